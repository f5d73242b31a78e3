//! A closed surface in the solid's own frame, on its way through an evaluation.

use glam::{DMat3, DVec3};

use super::Operand;
use crate::geometry::{Aabb, Faces, Mesh};

#[derive(Clone)]
pub(super) struct Body {
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    /// The number of each triangle's face.
    pub faces: Vec<u32>,
    pub bounds: Aabb,
    /// The normals of the sides of the operand's own box, along which it is likely to be clear of others.
    pub sides: DMat3,
}

impl Default for Body {
    fn default() -> Self {
        Self::new(Vec::new(), Vec::new(), Vec::new())
    }
}

impl Body {
    pub fn new(positions: Vec<DVec3>, triangles: Vec<[u32; 3]>, faces: Vec<u32>) -> Self {
        Self { bounds: Aabb::of_points(positions.iter().copied()), positions, triangles, faces, sides: DMat3::IDENTITY }
    }

    /// `scale` is the size of the whole solid.
    pub fn of(Operand { mesh, pose, first_face }: &Operand, scale: f64) -> Self {
        let is_mirrored = pose.matrix3.determinant() < 0.0;
        let body = Self::new(
            mesh.positions.iter().map(|position| pose.transform_point3(*position)).collect(),
            mesh.triangles.iter().map(|&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }).collect(),
            mesh.faces().of_triangle.iter().map(|face| first_face + face).collect(),
        );
        Self { sides: pose.matrix3.inverse().transpose(), ..body.snapped(scale) }
    }

    /// Coordinates that miss a short decimal by rounding alone are put on it, so that faces meant to
    /// be flush, such as 0.1 + 0.2 and 0.3, leave no film between them.
    pub fn snapped(mut self, scale: f64) -> Self {
        let grid = 10f64.powf(9.0 - scale.log10().ceil());
        for point in &mut self.positions {
            let rounded = (*point * grid).round() / grid;
            *point = DVec3::select((rounded - *point).abs().cmplt(DVec3::splat(scale * 1e-14)), rounded, *point);
        }
        Self { bounds: Aabb::of_points(self.positions.iter().copied()), ..self }
    }

    pub fn moved(mut self, offset: DVec3) -> Self {
        for point in &mut self.positions {
            *point += offset;
        }
        Self { bounds: Aabb { min: self.bounds.min + offset, max: self.bounds.max + offset }, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    pub fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.positions[vertex as usize])
    }

    /// Twice the triangle's area, along its outward normal.
    pub fn face_vector(&self, triangle: usize) -> DVec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a)
    }

    /// Adds the triangles of a body that is apart from this one.
    pub fn append(&mut self, other: &Self) {
        let offset = self.positions.len() as u32;
        self.positions.extend_from_slice(&other.positions);
        self.triangles.extend(other.triangles.iter().map(|corners| corners.map(|corner| corner + offset)));
        self.faces.extend_from_slice(&other.faces);
        self.bounds = self.bounds.union(other.bounds);
    }

    /// Its triangles are in the order of their faces.
    pub fn into_mesh(self, rounding: f64) -> Mesh {
        let mut order: Vec<u32> = (0..self.triangles.len() as u32).collect();
        order.sort_by_key(|&triangle| self.faces[triangle as usize]);
        let of_triangle: Vec<u32> = order.iter().map(|&triangle| self.faces[triangle as usize]).collect();
        let faces = Faces { count: of_triangle.last().map_or(0, |last| last + 1), of_triangle };
        let triangles = order.iter().map(|&triangle| self.triangles[triangle as usize]);
        let mut mesh = Mesh::indexed(&self.positions, triangles, Some(faces));
        mesh.rounding = rounding;
        mesh
    }
}
