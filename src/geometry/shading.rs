//! Normals that are smooth across gentle edges, and sharp across creases and between a solid's faces.

use glam::{DVec3, Vec3};

use super::Mesh;

/// Triangles that meet at a smaller angle than this belong to one curved surface.
pub(super) const CREASE_DEGREES: f64 = 35.0;
/// Beyond this many triangles of one face at a vertex (the middle of a cap), comparing all pairs is not worth it.
const CROWD: usize = 64;

/// A mesh as a GPU takes it. A vertex is repeated for each normal that it has.
#[derive(Debug)]
pub(crate) struct Shading {
    /// Position from the mesh's anchor, then normal.
    pub vertices: Vec<[[f32; 3]; 2]>,
    /// Three for each of the mesh's triangles, in their order.
    pub indices: Vec<u32>,
}

impl Shading {
    /// Triangles with different `face` numbers never share a normal.
    pub(super) fn of(mesh: &Mesh, face: impl Fn(usize) -> u32) -> Self {
        let flat: Vec<Vec3> = (0..mesh.triangles.len())
            .map(|triangle| mesh.face_vector(triangle).normalize_or_zero().as_vec3())
            .collect();
        let corners = mesh.triangles.as_flattened();
        let mut by_vertex: Vec<(u32, u32, u32)> =
            (0..).zip(corners).map(|(corner, &vertex)| (vertex, face(corner as usize / 3), corner)).collect();
        by_vertex.sort_unstable();
        let angle = |corner: usize| {
            let points = mesh.corners(corner / 3);
            let edge = |other: usize| (points[other % 3] - points[corner % 3]).normalize_or_zero();
            edge(corner + 1).dot(edge(corner + 2)).clamp(-1.0, 1.0).acos() as f32
        };
        let anchor = mesh.anchor();
        let threshold = CREASE_DEGREES.to_radians().cos() as f32;
        let (mut shading, mut weighted) = (Self { vertices: Vec::new(), indices: vec![0; corners.len()] }, Vec::new());
        for fan in by_vertex.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let own = |entry: &(u32, u32, u32)| flat[entry.2 as usize / 3];
            let is_flat = fan.iter().all(|entry| own(entry).abs_diff_eq(own(&fan[0]), 1e-6));
            weighted.clear();
            if !is_flat && fan.len() <= CROWD {
                weighted.extend(fan.iter().map(|entry| (own(entry), angle(entry.2 as usize))));
            }
            let (position, first) =
                ((mesh.positions[fan[0].0 as usize] - anchor).as_vec3().to_array(), shading.vertices.len());
            for entry in fan {
                let alike = weighted.iter().filter(|(other, _)| other.dot(own(entry)) > threshold);
                let fallback = own(if is_flat { &fan[0] } else { entry }).normalize_or(Vec3::Z);
                let vertex =
                    [position, alike.map(|(other, angle)| other * angle).sum::<Vec3>().normalize_or(fallback).into()];
                let known = shading.vertices[first..].iter().take(CROWD).position(|known| *known == vertex);
                shading.indices[entry.2 as usize] = known.map_or(shading.vertices.len(), |known| first + known) as u32;
                shading.vertices.extend(known.is_none().then_some(vertex));
            }
        }
        shading
    }

    pub(super) fn normal(&self, triangle: usize, corner: usize) -> DVec3 {
        Vec3::from(self.vertices[self.indices[3 * triangle + corner] as usize][1]).as_dvec3()
    }
}
