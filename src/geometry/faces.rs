//! The faces of a mesh: its stretches of surface between creases.

use rustc_hash::FxHashMap;

use super::{Aabb, DisjointSets, Mesh, shading::CREASE_DEGREES};
use crate::model::ColorRun;

#[derive(Debug)]
pub(crate) struct Faces {
    pub of_triangle: Vec<u32>,
    /// More than any face's number.
    pub count: u32,
}

impl Faces {
    pub(super) fn between_creases(mesh: &Mesh) -> Self {
        let normal = |triangle: usize| mesh.face_vector(triangle).normalize_or_zero();
        let threshold = CREASE_DEGREES.to_radians().cos();
        Self::joining(mesh, |a, b| normal(a).dot(normal(b)) > threshold)
    }

    pub(super) fn flat(mesh: &Mesh) -> Self {
        let (tolerance, faces) = (mesh.tolerance(), &mesh.faces().of_triangle);
        let width =
            |triangle: usize| mesh.face_vector(triangle).length() / Aabb::of_points(mesh.corners(triangle)).diagonal();
        Self::joining(mesh, |a, b| {
            let (wide, narrow) = if width(a) > width(b) { (a, b) } else { (b, a) };
            // A sliver along an edge lies in the planes on both sides, and must not join them.
            if width(narrow) < 4.0 * tolerance && faces[a] != faces[b] {
                return false;
            }
            let (normal, origin) = (mesh.face_vector(wide).normalize_or_zero(), mesh.corners(wide)[0]);
            mesh.corners(narrow).iter().all(|corner| normal.dot(*corner - origin).abs() <= 2.0 * tolerance)
        })
    }

    /// Each face is divided where the colour changes. The faces of one run are numbered in a row.
    pub(super) fn divided(&self, runs: &[ColorRun]) -> Self {
        let mut faces = indexmap::IndexSet::new();
        let mut of_triangle = Vec::with_capacity(self.of_triangle.len());
        for (run, ColorRun { triangles, .. }) in runs.iter().enumerate() {
            let undivided = triangles.clone().map(|triangle| self.of_triangle[triangle as usize]);
            of_triangle.extend(undivided.map(|face| faces.insert_full((run, face)).0 as u32));
        }
        Self { of_triangle, count: faces.len() as u32 }
    }

    /// Neighbours that are `alike` share a face. Faces are numbered in the order of their first triangles.
    fn joining(mesh: &Mesh, alike: impl Fn(usize, usize) -> bool) -> Self {
        let (mut joined, mut edges) = (DisjointSets::new(mesh.triangles.len()), FxHashMap::default());
        for (triangle, &[a, b, c]) in mesh.triangles.iter().enumerate() {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                match edges.remove(&(to, from)) {
                    Some(other) if alike(other, triangle) => joined.join(other, triangle),
                    Some(_) => {}
                    None => _ = edges.insert((from, to), triangle),
                }
            }
        }
        let (of_triangle, count) = joined.numbered();
        Self { of_triangle, count }
    }
}
