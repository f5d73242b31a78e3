//! Triangulates a flat face with any number of holes, by `spade`'s constrained Delaunay method.

use glam::DVec3;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation, handles::FixedVertexHandle, mitigate_underflow};

/// Covers what lies on the left of the `outline`'s edges, seen against `normal`, with no new vertex.
/// `None` if the edges cross, pass through a vertex, or do not bound a region.
pub(super) fn fill(positions: &[DVec3], outline: &[[u32; 2]], normal: DVec3) -> Option<Vec<[u32; 3]>> {
    // Leaving out a coordinate, unlike turning the plane, rounds nothing.
    let along = normal.abs().max_position();
    let [x, y] = if normal[along] > 0.0 { [1, 2] } else { [2, 1] }.map(|offset| (along + offset) % 3);
    let mut vertices = IndexSet::<u32, FxBuildHasher>::default();
    let edges: Vec<[usize; 2]> = outline.iter().map(|ends| ends.map(|end| vertices.insert_full(end).0)).collect();
    // The corners of a round hole lie on one circle, which only exact arithmetic can tell. On an ellipse they do not.
    let point = |&vertex: &u32| {
        mitigate_underflow(Point2::new(positions[vertex as usize][x], 2.0 * positions[vertex as usize][y]))
    };
    let (points, mut crosses) = (vertices.iter().map(point).collect(), false);
    let mesh =
        ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(points, edges.clone(), |_| crosses = true)
            .ok()?;
    if crosses || mesh.num_vertices() != vertices.len() {
        return None;
    }

    let (mut inside, mut pending, mut outside) = (vec![false; mesh.num_all_faces()], Vec::new(), Vec::new());
    for [from, to] in edges {
        let edge =
            mesh.get_edge_from_neighbors(FixedVertexHandle::from_index(from), FixedVertexHandle::from_index(to))?;
        pending.push(edge.face().fix());
        outside.push(edge.rev().face().fix().index());
    }
    let mut triangles = Vec::new();
    while let Some(face) = pending.pop() {
        if !std::mem::replace(&mut inside[face.index()], true) {
            let face = mesh.face(face).as_inner()?;
            triangles.push(face.vertices().map(|vertex| vertices[vertex.fix().index()]));
            let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
            pending.extend(open.map(|edge| edge.rev().face().fix()));
        }
    }
    outside.into_iter().all(|face| !inside[face]).then_some(triangles)
}
