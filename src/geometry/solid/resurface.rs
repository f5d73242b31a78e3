//! Triangulates flat faces with any number of holes, by `spade`'s constrained Delaunay method.

use glam::DVec3;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation, handles::FixedVertexHandle, mitigate_underflow};

/// An edge on the rim of a face.
#[derive(Clone, Copy)]
pub(super) struct Rim {
    pub ends: [u32; 2],
    pub face: u32,
    /// How often the rim runs from the first end to the second, less how often it runs back.
    pub times: i32,
}

/// A triangulation of the ends of some edges, which holds those edges.
struct Constrained {
    mesh: ConstrainedDelaunayTriangulation<Point2<f64>>,
    /// The vertex that each of the triangulation's stands for.
    vertices: IndexSet<u32, FxBuildHasher>,
    /// In the triangulation's numbers.
    edges: Vec<[usize; 2]>,
}

/// How often the rim of each face winds around a point. Faces that do not are left out.
type Windings = SmallVec<[(u32, i32); 2]>;

impl Constrained {
    /// Triangles are counter-clockwise seen against `normal`. `None` if edges cross, or two vertices are seen as one.
    fn new(positions: &[DVec3], edges: impl Iterator<Item = [u32; 2]>, normal: DVec3) -> Option<Self> {
        // Leaving out a coordinate, unlike turning the plane, rounds nothing.
        let along = normal.abs().max_position();
        let [x, y] = if normal[along] > 0.0 { [1, 2] } else { [2, 1] }.map(|offset| (along + offset) % 3);
        let mut vertices = IndexSet::<u32, FxBuildHasher>::default();
        let edges: Vec<[usize; 2]> = edges.map(|ends| ends.map(|end| vertices.insert_full(end).0)).collect();
        // The corners of a round hole lie on one circle, which only exact arithmetic can tell. On an ellipse they do not.
        let point = |&vertex: &u32| {
            mitigate_underflow(Point2::new(positions[vertex as usize][x], 2.0 * positions[vertex as usize][y]))
        };
        let points = vertices.iter().map(point).collect();
        let mut crosses = false;
        let mesh =
            ConstrainedDelaunayTriangulation::try_bulk_load_cdt(points, edges.clone(), |_| crosses = true).ok()?;
        (!crosses && mesh.num_vertices() == vertices.len()).then_some(Self { mesh, vertices, edges })
    }
}

/// Triangles whose edges add up to the closed `rims`, each with its face. Where faces that look opposite ways lie on each
/// other there are none. The rims lie in a plane with this `normal`.
pub(super) fn cover(positions: &[DVec3], rims: &[Rim], normal: DVec3) -> Vec<([u32; 3], u32)> {
    let Some(apex) = rims.first().map(|rim| rim.ends[0]) else { return Vec::new() };
    cover_by_windings(positions, rims, normal).unwrap_or_else(|| {
        // Rims that cross within the tolerance bound no region. A cone over them still leaves the surface closed.
        let cone = |&Rim { ends: [from, to], face, times }: &Rim| {
            let corners = if times > 0 { [apex, from, to] } else { [apex, to, from] };
            std::iter::repeat_n((corners, face), times.unsigned_abs() as usize)
        };
        rims.iter().filter(|rim| !rim.ends.contains(&apex)).flat_map(cone).collect()
    })
}

/// Floods the triangulation from outside, counting the rims that it crosses.
fn cover_by_windings(positions: &[DVec3], rims: &[Rim], normal: DVec3) -> Option<Vec<([u32; 3], u32)>> {
    let Constrained { mesh, vertices, edges } = Constrained::new(positions, rims.iter().map(|rim| rim.ends), normal)?;
    // By directed edge: what the windings on its left have more than those on its right.
    let mut steps = FxHashMap::<usize, Windings>::default();
    for ([from, to], rim) in edges.into_iter().zip(rims) {
        let edge =
            mesh.get_edge_from_neighbors(FixedVertexHandle::from_index(from), FixedVertexHandle::from_index(to))?;
        steps.entry(edge.fix().index()).or_default().push((rim.face, rim.times));
        steps.entry(edge.rev().fix().index()).or_default().push((rim.face, -rim.times));
    }
    let mut is_reached = vec![false; mesh.num_all_faces()];
    // Each is an edge with a triangle on its left, and the windings on its right.
    let mut pending: Vec<_> = mesh.convex_hull().map(|edge| (edge.rev(), Windings::new())).collect();
    let mut triangles = Vec::new();
    while let Some((edge, mut windings)) = pending.pop() {
        let Some(triangle) = edge.face().as_inner() else { continue };
        if std::mem::replace(&mut is_reached[triangle.fix().index()], true) {
            continue;
        }
        for &(face, times) in steps.get(&edge.fix().index()).into_iter().flatten() {
            match windings.iter_mut().find(|(known, _)| *known == face) {
                Some((_, winding)) => *winding += times,
                None => windings.push((face, times)),
            }
        }
        windings.retain(|(_, winding)| *winding != 0);
        let net: i32 = windings.iter().map(|(_, winding)| winding).sum();
        if let Some(&(face, _)) = windings.iter().find(|(_, winding)| winding * net > 0) {
            let [a, b, c] = triangle.vertices().map(|vertex| vertices[vertex.fix().index()]);
            let corners = if net > 0 { [a, b, c] } else { [a, c, b] };
            triangles.extend(std::iter::repeat_n((corners, face), net.unsigned_abs() as usize));
        }
        pending.extend([edge.next(), edge.prev()].map(|side| (side.rev(), windings.clone())));
    }
    Some(triangles)
}

/// Covers what lies on the left of the `outline`'s edges, seen against `normal`, with no new vertex.
/// `None` if the edges cross, pass through a vertex, or do not bound a region.
pub(super) fn fill(positions: &[DVec3], outline: &[[u32; 2]], normal: DVec3) -> Option<Vec<[u32; 3]>> {
    let Constrained { mesh, vertices, edges } = Constrained::new(positions, outline.iter().copied(), normal)?;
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
