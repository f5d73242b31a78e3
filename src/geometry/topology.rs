//! Whether a mesh is closed, and if so its volume, shells and genus.
//!
//! Corner `3t + k` of a list of triangles also stands for the half-edge that leaves it. Where more than two triangles
//! share an edge, each is paired with the one on the other side of the same wedge of material. So two cubes that touch
//! along an edge are two shells, in whatever order their triangles come.

use std::f64::consts::TAU;

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{DisjointSets, Mesh};

/// Triangles around an edge that are less than this many radians apart lie on each other.
const COINCIDENT: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Topology {
    pub volume: f64,
    /// Its faces point inwards.
    pub is_inverted: bool,
    pub shells: u64,
    /// Summed over the shells.
    pub genus: u64,
}

/// A closed surface with each half-edge paired.
pub(crate) struct HalfEdges<'a> {
    positions: &'a [DVec3],
    triangles: &'a [[u32; 3]],
    /// By corner. A triangle that has a vertex twice takes no part, and each of its corners is its own twin.
    twins: Vec<u32>,
    /// The pairs on edges that have more than one, each by one of its corners.
    crowded: Vec<usize>,
}

impl Topology {
    /// `None` unless every edge is run through as often one way as the other.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let center = mesh.bounds.center();
        let cone = |triangle: usize| (mesh.corners(triangle)[0] - center).dot(mesh.face_vector(triangle));
        let volume = (0..mesh.triangles.len()).map(cone).sum::<f64>() / 6.0;
        let edges = HalfEdges::new(&mesh.positions, &mesh.triangles, volume < 0.0)?;
        // A triangle that takes no part is a shell of its own to these counts, with three vertices.
        let idle = mesh.triangles.iter().filter(|corners| is_collapsed(corners)).count() as i64;
        let shells = i64::from(edges.shells().numbered().1) - idle;
        let vertices = i64::from(edges.fans().numbered().1) - 3 * idle;
        // Euler: V − E + F = 2 (shells − genus), with E = 3F / 2.
        let characteristic = vertices - (mesh.triangles.len() as i64 - idle) / 2;
        Some(Self {
            volume: volume.abs(),
            is_inverted: volume < 0.0,
            shells: shells as u64,
            genus: (shells - characteristic / 2).max(0) as u64,
        })
    }
}

/// Whether a triangle has one vertex twice.
pub(crate) fn is_collapsed([a, b, c]: &[u32; 3]) -> bool {
    a == b || b == c || c == a
}

fn next(corner: usize) -> usize {
    corner - corner % 3 + (corner + 1) % 3
}

impl<'a> HalfEdges<'a> {
    /// `None` if the surface is open. If it `is_inverted`, the material is in front of the triangles.
    pub fn new(positions: &'a [DVec3], triangles: &'a [[u32; 3]], is_inverted: bool) -> Option<Self> {
        let vertices = triangles.as_flattened();
        let mut around = FxHashMap::<(u32, u32), SmallVec<[u32; 2]>>::default();
        around.reserve(vertices.len() / 2);
        for corner in (0..vertices.len()).filter(|corner| !is_collapsed(&triangles[corner / 3])) {
            let [from, to] = [vertices[corner], vertices[next(corner)]];
            around.entry((from.min(to), from.max(to))).or_default().push(corner as u32);
        }
        let mut edges = Self { positions, triangles, twins: (0..vertices.len() as u32).collect(), crowded: Vec::new() };
        for mut corners in around.into_values() {
            let is_crowded = corners.len() > 2;
            if is_crowded {
                corners = edges.in_wedges(&corners, is_inverted).unwrap_or(corners);
            }
            let mut waiting = SmallVec::<[u32; 2]>::new();
            for corner in corners {
                match waiting.last().filter(|other| vertices[**other as usize] != vertices[corner as usize]) {
                    Some(&twin) => {
                        waiting.pop();
                        edges.twins.swap(corner as usize, twin as usize);
                        edges.crowded.extend(is_crowded.then_some(corner as usize));
                    }
                    None => waiting.push(corner),
                }
            }
            if !waiting.is_empty() {
                return None;
            }
        }
        edges.crowded.sort_unstable();
        Some(edges)
    }

    /// The half-edges of one edge, ordered so that each two bound a wedge of material. `None` if material and air
    /// do not take turns around the edge, as where two shells overlap.
    fn in_wedges(&self, corners: &[u32], is_inverted: bool) -> Option<SmallVec<[u32; 2]>> {
        let vertices = self.triangles.as_flattened();
        let point = |corner: usize| self.positions[vertices[corner] as usize];
        let first = corners[0] as usize;
        let axis = (point(next(first)) - point(first)).try_normalize()?;
        let (x, y) = axis.any_orthonormal_pair();
        // Turning about the axis, material starts at a triangle that runs against it.
        let opens = |corner: u32| (vertices[corner as usize] != vertices[first]) != is_inverted;
        let angle = |corner: u32| {
            let wing = point(next(next(corner as usize))) - point(first);
            // Of two triangles that lie on each other, the one that ends a wedge comes first.
            let nudge = if opens(corner) { COINCIDENT } else { 0.0 };
            (wing.dot(y).atan2(wing.dot(x)) + nudge).rem_euclid(TAU)
        };
        let mut sorted = SmallVec::<[u32; 2]>::from_slice(corners);
        sorted.sort_by(|a, b| angle(*a).total_cmp(&angle(*b)));
        let start = usize::from(!opens(sorted[0]));
        sorted.rotate_left(start);
        sorted.iter().enumerate().all(|(rank, corner)| opens(*corner) == (rank % 2 == 0)).then_some(sorted)
    }

    /// The triangles, by the shell that they are in.
    pub fn shells(&self) -> DisjointSets {
        let mut shells = DisjointSets::new(self.triangles.len());
        for (corner, &twin) in self.twins.iter().enumerate() {
            shells.join(corner / 3, twin as usize / 3);
        }
        shells
    }

    /// The corners, by the fan of triangles around a vertex that they are in.
    fn fans(&self) -> DisjointSets {
        let mut fans = DisjointSets::new(self.twins.len());
        for (corner, &twin) in self.twins.iter().enumerate().filter(|(corner, twin)| *corner != **twin as usize) {
            fans.join(corner, next(twin as usize));
        }
        fans
    }

    /// The same triangles with a vertex for each fan, so that shells which only touch share none.
    pub fn unpinched(&self) -> (Vec<DVec3>, Vec<[u32; 3]>) {
        let (fan_of, count) = self.fans().numbered();
        let mut positions = vec![DVec3::ZERO; count as usize];
        for (&fan, &vertex) in fan_of.iter().zip(self.triangles.as_flattened()) {
            positions[fan as usize] = self.positions[vertex as usize];
        }
        (positions, fan_of.as_chunks().0.to_vec())
    }

    /// As [`Self::unpinched`], and with exactly two triangles at every edge. Where a shell touches itself along an edge
    /// whose ends are one fan each, that takes a vertex in its middle. Each triangle comes with the one that it is part of.
    pub fn manifold(&self) -> (Vec<DVec3>, Vec<(usize, [u32; 3])>) {
        let (mut positions, triangles) = self.unpinched();
        let vertices = triangles.as_flattened();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut middles = FxHashMap::default();
        for &corner in &self.crowded {
            let [from, to] = [vertices[corner], vertices[next(corner)]];
            if !seen.insert((from.min(to), from.max(to))) {
                let middle = positions.len() as u32;
                positions.push(positions[from as usize].midpoint(positions[to as usize]));
                middles.extend([(corner, middle), (self.twins[corner] as usize, middle)]);
            }
        }
        let mut pieces = Vec::with_capacity(triangles.len());
        for triangle in (0..triangles.len()).filter(|&triangle| !is_collapsed(&self.triangles[triangle])) {
            let corners = 3 * triangle..3 * triangle + 3;
            let ring = corners.clone().flat_map(|corner| [Some(vertices[corner]), middles.get(&corner).copied()]);
            let mut ring: SmallVec<[u32; 6]> = ring.flatten().collect();
            // A fan from a new vertex has no triangle without area.
            let start = corners.clone().position(|corner| middles.contains_key(&corner)).map_or(0, |side| side + 1);
            ring.rotate_left(start);
            pieces.extend(ring[1..].windows(2).map(|pair| (triangle, [ring[0], pair[0], pair[1]])));
        }
        (positions, pieces)
    }
}
