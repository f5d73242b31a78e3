//! Triangle meshes, with the derived data that picking, shading and measuring need.

use std::sync::OnceLock;

use glam::{DMat3, DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::{Aabb, BoxTree, Ray, topology::Topology};

/// Faces that meet at a smaller angle than this are shaded as one curved surface.
const CREASE_DEGREES: f64 = 35.0;

/// Triangles wind counter-clockwise seen from outside, and share every vertex that they touch at.
#[derive(Debug)]
pub(crate) struct Mesh {
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    pub bounds: Aabb,
    pub area: f64,
    /// The mesh is exactly its bounds.
    pub is_box: bool,
    tree: OnceLock<BoxTree>,
    normals: OnceLock<Vec<[Vec3; 3]>>,
    topology: OnceLock<Option<Topology>>,
}

impl Mesh {
    /// Welds corners that are equal.
    pub fn from_triangles(corners: impl IntoIterator<Item = [DVec3; 3]>) -> Self {
        let (mut positions, mut known) = (Vec::new(), FxHashMap::default());
        let mut weld = |point: DVec3| {
            // Adding zero makes -0 and 0 one key.
            *known.entry((point + 0.0).to_array().map(|value| value.to_bits().rotate_right(29))).or_insert_with(|| {
                positions.push(point);
                positions.len() as u32 - 1
            })
        };
        let triangles = corners.into_iter().map(|triangle| triangle.map(&mut weld)).collect();
        let mut mesh = Self {
            bounds: Aabb::of_points(positions.iter().copied()),
            positions,
            triangles,
            area: 0.0,
            is_box: false,
            tree: OnceLock::new(),
            normals: OnceLock::new(),
            topology: OnceLock::new(),
        };
        mesh.area = mesh.area_under(&DMat3::IDENTITY);
        mesh
    }

    pub fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.positions[vertex as usize])
    }

    /// Twice the triangle's area, along its outward normal.
    pub fn face_vector(&self, triangle: usize) -> DVec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a)
    }

    pub fn area_under(&self, map: &DMat3) -> f64 {
        let [x, y, z] = [map.x_axis, map.y_axis, map.z_axis];
        let cofactors = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        (0..self.triangles.len()).map(|triangle| (cofactors * self.face_vector(triangle)).length()).sum::<f64>() / 2.0
    }

    /// `None` if the mesh is open.
    pub fn topology(&self) -> Option<Topology> {
        *self.topology.get_or_init(|| Topology::of(self))
    }

    /// The first surface that the ray meets before `limit`, from either side: its `t` and triangle.
    pub fn cast(&self, ray: &Ray, limit: f64) -> Option<(f64, usize)> {
        let tree = self.tree.get_or_init(|| {
            let boxes: Vec<Aabb> =
                (0..self.triangles.len()).map(|triangle| Aabb::of_points(self.corners(triangle))).collect();
            BoxTree::new(&boxes, 4)
        });
        let mut nearest = None;
        tree.cast(ray, limit, |triangle, limit| match self.meet(triangle, ray) {
            Some(t) if t < limit => nearest.insert((t, triangle)).0,
            _ => limit,
        });
        nearest
    }

    /// Möller and Trumbore's test, with a margin so that no ray slips through a shared edge.
    fn meet(&self, triangle: usize, ray: &Ray) -> Option<f64> {
        const MARGIN: f64 = 1e-10;
        let [a, b, c] = self.corners(triangle);
        let (ab, ac, offset) = (b - a, c - a, ray.origin - a);
        let (across, up) = (ray.direction.cross(ac), offset.cross(ab));
        let scale = 1.0 / ab.dot(across);
        let (u, v, t) = (offset.dot(across) * scale, ray.direction.dot(up) * scale, ac.dot(up) * scale);
        (u >= -MARGIN && v >= -MARGIN && u + v <= 1.0 + MARGIN && t >= 0.0).then_some(t)
    }

    /// A normal for each corner: smooth across gentle edges, sharp across creases.
    pub fn normals(&self) -> &[[Vec3; 3]] {
        self.normals.get_or_init(|| {
            // Beyond this many faces at a vertex (the middle of a cap), comparing all pairs is not worth it.
            const CROWD: usize = 64;
            let faces: Vec<DVec3> =
                (0..self.triangles.len()).map(|face| self.face_vector(face).normalize_or(DVec3::Z)).collect();
            let mut around = vec![Vec::new(); self.positions.len()];
            for (face, vertices) in self.triangles.iter().enumerate() {
                let points = self.corners(face);
                for corner in 0..3 {
                    let edge = |other: usize| (points[other % 3] - points[corner]).normalize_or_zero();
                    let angle = edge(corner + 1).dot(edge(corner + 2)).clamp(-1.0, 1.0).acos();
                    around[vertices[corner] as usize].push((face, angle));
                }
            }
            let threshold = CREASE_DEGREES.to_radians().cos();
            let smooth = |face: usize, vertex: u32| {
                let neighbours = Some(&around[vertex as usize]).filter(|all| all.len() <= CROWD).into_iter().flatten();
                let alike = neighbours.filter(|(other, _)| faces[*other].dot(faces[face]) > threshold);
                alike.map(|(other, angle)| faces[*other] * *angle).sum::<DVec3>().normalize_or(faces[face]).as_vec3()
            };
            self.triangles
                .iter()
                .enumerate()
                .map(|(face, vertices)| vertices.map(|vertex| smooth(face, vertex)))
                .collect()
        })
    }

    /// The shading normal at a point on a triangle.
    pub fn normal_at(&self, triangle: usize, point: DVec3) -> DVec3 {
        let (corners, normals) = (self.corners(triangle), self.normals()[triangle]);
        let weight =
            |corner: usize| (corners[(corner + 1) % 3] - point).cross(corners[(corner + 2) % 3] - point).length();
        (0..3).map(|corner| normals[corner].as_dvec3() * weight(corner)).sum::<DVec3>().normalize_or(DVec3::Z)
    }
}
