//! The faces of a part as users know them. Their names follow from the kind of shape, not from its size.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::Mesh;
use crate::model::Shape;

const BOX_FACES: [&str; 6] = ["left", "right", "front", "back", "bottom", "top"];

pub(crate) struct NamedFaces<'a> {
    mesh: &'a Mesh,
    names: Vec<String>,
    of_triangle: Vec<usize>,
}

/// In the part's frame.
#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub triangles: Vec<usize>,
    pub center: DVec3,
    pub area: f64,
    /// Outward, if the face is flat.
    pub normal: Option<DVec3>,
}

fn distance_to_edge(point: DVec2, outline: &[[f64; 2]], edge: usize) -> f64 {
    let (from, to) = (DVec2::from(outline[edge]), DVec2::from(outline[(edge + 1) % outline.len()]));
    let along = ((point - from).dot(to - from) / (to - from).length_squared()).clamp(0.0, 1.0);
    if from == to { f64::MAX } else { point.distance(from.lerp(to, along)) }
}

impl<'a> NamedFaces<'a> {
    /// `mesh` is that of `shape`.
    pub fn new(shape: &Shape, mesh: &'a Mesh) -> Self {
        let (mut last, margin) = (0, 1e-12 * mesh.bounds.reach());
        // An edge's triangles come together, so the last edge is tried first.
        let mut side = |outline: &[[f64; 2]], point: DVec2| {
            let distance = |edge: &usize| distance_to_edge(point, outline, *edge);
            if distance(&last) > margin {
                last = (0..outline.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            }
            format!("side{}", last + 1)
        };
        let mut name = |triangle: usize| {
            let (corners, normal) = (mesh.corners(triangle), mesh.face_vector(triangle));
            let mean = |map: fn(DVec3) -> DVec2| corners.map(map).iter().sum::<DVec2>() / 3.0;
            let axis = normal.abs().max_position();
            let facing = || BOX_FACES[2 * axis + usize::from(normal[axis] > 0.0)].to_owned();
            match shape {
                Shape::Sphere { .. } | Shape::Torus { .. } => "surface".to_owned(),
                Shape::Mesh { .. } => format!("face{}", mesh.between_creases().of_triangle[triangle] + 1),
                Shape::Revolve { outline, .. } => side(outline, mean(|at| DVec2::new(at.truncate().length(), at.z))),
                Shape::Box { .. } => facing(),
                _ if corners.iter().all(|corner| corner.z == corners[0].z) => facing(),
                Shape::Extrude { outline, .. } => side(outline, mean(DVec3::truncate)),
                Shape::Cylinder { .. } | Shape::Cone { .. } => "side".to_owned(),
            }
        };
        let mut names = indexmap::IndexSet::new();
        let of_triangle = (0..mesh.triangles.len()).map(|triangle| names.insert_full(name(triangle)).0).collect();
        Self { mesh, names: names.into_iter().collect(), of_triangle }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn name_of(&self, triangle: usize) -> &str {
        &self.names[self.of_triangle[triangle]]
    }

    /// The face nearest to a point that is on or close to the surface.
    pub fn name_at(&self, point: DVec3) -> Option<&str> {
        let distance = |triangle: &usize| {
            let (corners, normal) =
                (self.mesh.corners(*triangle), self.mesh.face_vector(*triangle).normalize_or_zero());
            let beyond = |edge: usize| {
                (corners[(edge + 1) % 3] - corners[edge]).cross(normal).normalize_or_zero().dot(point - corners[edge])
            };
            let distance = (0..3).map(beyond).fold(normal.dot(point - corners[0]).abs(), f64::max);
            if normal == DVec3::ZERO { f64::MAX } else { distance }
        };
        (0..self.of_triangle.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map(|triangle| self.name_of(triangle))
    }

    pub fn face(&self, name: &str) -> Option<Face> {
        let number = self.names.iter().position(|known| known == name)?;
        let triangles: Vec<usize> =
            (0..self.of_triangle.len()).filter(|&triangle| self.of_triangle[triangle] == number).collect();
        let (mut moment, mut area, mut vector) = (DVec3::ZERO, 0.0, DVec3::ZERO);
        for &triangle in &triangles {
            let own = self.mesh.face_vector(triangle) / 2.0;
            moment += self.mesh.corners(triangle).iter().sum::<DVec3>() / 3.0 * own.length();
            (area, vector) = (area + own.length(), vector + own);
        }
        let normal = vector.try_normalize().filter(|_| vector.length() > area * (1.0 - 1e-9));
        Some(Face { triangles, center: moment / area.max(f64::MIN_POSITIVE), area, normal })
    }
}

impl Face {
    /// The edges that only one of its triangles has.
    pub fn rim(&self, mesh: &Mesh) -> Vec<[DVec3; 2]> {
        let mut open = FxHashMap::default();
        for [a, b, c] in self.triangles.iter().map(|&triangle| mesh.triangles[triangle]) {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                if open.remove(&(to, from)).is_none() {
                    open.insert((from, to), [from, to].map(|vertex| mesh.positions[vertex as usize]));
                }
            }
        }
        open.into_values().collect()
    }
}
