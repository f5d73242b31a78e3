//! Makes one vertex of several that differ by rounding alone.

use glam::DVec3;
use rayon::slice::ParallelSliceMut;

use super::{Aabb, tolerance};

/// A unit vector that no row of vertices is likely to stand square to.
const SWEEP: DVec3 = DVec3::new(0.438_217_563_1, 0.569_840_291_0, 0.695_159_980_8);

/// For each point, the one that takes its place: itself, or another within `tolerance`. Points are gathered around
/// leaders and not in chains, so none moves farther than that.
pub(super) fn leaders(points: &[DVec3], tolerance: f64) -> Vec<u32> {
    let mut sorted: Vec<(f64, u32)> = points.iter().map(|point| point.dot(SWEEP)).zip(0..).collect();
    sorted.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut leaders: Vec<u32> = (0..points.len() as u32).collect();
    for (rank, &(height, leader)) in sorted.iter().enumerate() {
        if leaders[leader as usize] != leader {
            continue;
        }
        for &(_, other) in sorted[rank + 1..].iter().take_while(|(other, _)| other - height <= tolerance) {
            let is_free = leaders[other as usize] == other;
            if is_free && points[other as usize].distance(points[leader as usize]) <= tolerance {
                leaders[other as usize] = leader;
            }
        }
    }
    leaders
}

/// The triangles of an open mesh, closed.
pub(super) struct Closed {
    /// In their old order. One that lay along a crack may have a corner twice.
    pub triangles: Vec<[u32; 3]>,
    /// The farthest that a vertex has moved.
    pub moved: f64,
}

/// Welds the vertices along the cracks of a mesh whose file has this `rounding`. `None` if it has no cracks, or if
/// that would not close it.
pub(super) fn closed(positions: &[DVec3], triangles: &[[u32; 3]], rounding: f64) -> Option<Closed> {
    let border = border_vertices(positions.len(), triangles);
    if border.is_empty() {
        return None;
    }
    let points: Vec<DVec3> = border.iter().map(|&vertex| positions[vertex as usize]).collect();
    let weld = |rounding: f64| {
        let mut welded: Vec<u32> = (0..positions.len() as u32).collect();
        let mut moved = 0f64;
        // Each of two vertices may be off, and the other way.
        for (own, leader) in leaders(&points, 2.0 * rounding).into_iter().enumerate() {
            welded[border[own] as usize] = border[leader as usize];
            moved = moved.max(points[own].distance(points[leader as usize]));
        }
        let triangles: Vec<[u32; 3]> =
            triangles.iter().map(|corners| corners.map(|corner| welded[corner as usize])).collect();
        border_vertices(positions.len(), &triangles).is_empty().then_some(Closed { triangles, moved })
    };
    weld(rounding).or_else(|| weld(tolerance::last_digit(positions, &Aabb::of_points(positions.iter().copied()))?))
}

/// The ends of the edges that are run through more often one way than the other.
fn border_vertices(vertices: usize, triangles: &[[u32; 3]]) -> Vec<u32> {
    // Each vertex adds a hash of where its edges go and subtracts one of where they come from, which needs no map of edges.
    let hash = |vertex: u32| {
        let mixed = (u64::from(vertex) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ (mixed >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29)
    };
    let mut balances = vec![0u64; vertices];
    for &[a, b, c] in triangles {
        for [before, own, after] in [[a, b, c], [b, c, a], [c, a, b]] {
            let balance = &mut balances[own as usize];
            *balance = balance.wrapping_add(hash(after)).wrapping_sub(hash(before));
        }
    }
    (0..vertices as u32).filter(|&vertex| balances[vertex as usize] != 0).collect()
}
