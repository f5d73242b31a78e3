//! The faces of a mesh: its stretches of surface between creases.

use rustc_hash::FxHashMap;

use super::{DisjointSets, Mesh, shading::CREASE_DEGREES};

#[derive(Debug)]
pub(crate) struct Faces {
    pub of_triangle: Vec<u32>,
    /// More than any face's number.
    pub count: u32,
}

impl Faces {
    /// Faces are numbered in the order of their first triangles.
    pub(super) fn between_creases(mesh: &Mesh) -> Self {
        let normal = |triangle: usize| mesh.face_vector(triangle).normalize_or_zero();
        let (mut joined, mut edges) = (DisjointSets::new(mesh.triangles.len()), FxHashMap::default());
        let threshold = CREASE_DEGREES.to_radians().cos();
        for (triangle, &[a, b, c]) in mesh.triangles.iter().enumerate() {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                match edges.remove(&(to, from)) {
                    Some(other) if normal(other).dot(normal(triangle)) > threshold => joined.join(other, triangle),
                    Some(_) => {}
                    None => _ = edges.insert((from, to), triangle),
                }
            }
        }
        let (of_triangle, count) = joined.numbered();
        Self { of_triangle, count }
    }
}
