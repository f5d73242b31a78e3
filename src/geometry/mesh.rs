//! Triangle meshes, with the derived data that picking, shading and measuring need.

use std::{
    hash::{DefaultHasher, Hasher},
    sync::OnceLock,
};

use glam::{DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::{Aabb, BoxTree, Faces, Ray, shading::Shading, topology::Topology};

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
    /// Given to the result of a Boolean, whose faces stay distinct however gently they meet.
    given_faces: Option<Faces>,
    found_faces: OnceLock<Faces>,
    flats: OnceLock<Faces>,
    shading: OnceLock<Shading>,
    fingerprint: OnceLock<u64>,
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
        Self::new(positions, triangles, None)
    }

    /// Keeps the vertices that the triangles use, and welds nothing.
    pub fn indexed(positions: &[DVec3], triangles: impl Iterator<Item = [u32; 3]>, faces: Option<Faces>) -> Self {
        let (mut used, mut renumbered) = (Vec::new(), vec![u32::MAX; positions.len()]);
        let mut renumber = |vertex: u32| {
            if renumbered[vertex as usize] == u32::MAX {
                renumbered[vertex as usize] = used.len() as u32;
                used.push(positions[vertex as usize]);
            }
            renumbered[vertex as usize]
        };
        let triangles = triangles.map(|corners| corners.map(&mut renumber)).collect();
        Self::new(used, triangles, faces)
    }

    fn new(positions: Vec<DVec3>, triangles: Vec<[u32; 3]>, given_faces: Option<Faces>) -> Self {
        let mut mesh = Self {
            bounds: Aabb::of_points(positions.iter().copied()),
            positions,
            triangles,
            area: 0.0,
            is_box: false,
            tree: OnceLock::new(),
            given_faces,
            found_faces: OnceLock::new(),
            flats: OnceLock::new(),
            shading: OnceLock::new(),
            fingerprint: OnceLock::new(),
            topology: OnceLock::new(),
        };
        mesh.area = mesh.area_under(&DMat3::IDENTITY);
        mesh
    }

    pub fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.positions[vertex as usize])
    }

    /// The triangles as mesh files hold them.
    pub fn single_precision(&self) -> Vec<[[f32; 3]; 3]> {
        (0..self.triangles.len())
            .map(|triangle| self.corners(triangle).map(|corner| corner.as_vec3().to_array()))
            .collect()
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

    /// Whether it is closed, and its triangles face inwards.
    pub fn is_inverted(&self) -> bool {
        self.topology().is_some_and(|closed| closed.is_inverted)
    }

    pub fn faces(&self) -> &Faces {
        self.given_faces.as_ref().unwrap_or_else(|| self.found_faces.get_or_init(|| Faces::between_creases(self)))
    }

    /// Its connected stretches of surface that lie in one plane.
    pub fn flats(&self) -> &Faces {
        self.flats.get_or_init(|| Faces::flat(self))
    }

    /// How far a vertex may be from where it was meant to be, had it been stored in single precision.
    pub fn slack(&self) -> f64 {
        3e-7 * self.bounds.reach()
    }

    /// The triangles whose boxes meet `region`.
    pub fn near(&self, region: Aabb) -> impl Iterator<Item = usize> {
        self.tree().near(region).filter(move |&triangle| Aabb::of_points(self.corners(triangle)).meets(&region))
    }

    /// Equal for equal meshes, within one run of the program.
    pub fn fingerprint(&self) -> u64 {
        *self.fingerprint.get_or_init(|| {
            let mut hasher = DefaultHasher::new();
            self.positions.iter().for_each(|position| hasher.write(bytemuck::bytes_of(&position.to_array())));
            hasher.write(bytemuck::cast_slice(&self.triangles));
            hasher.finish()
        })
    }

    /// Works out now what drawing and picking would otherwise work out on first use.
    pub fn prepare(&self) {
        rayon::join(|| self.shading(), || self.tree());
    }

    fn tree(&self) -> &BoxTree {
        self.tree.get_or_init(|| {
            let boxes: Vec<Aabb> =
                (0..self.triangles.len()).map(|triangle| Aabb::of_points(self.corners(triangle))).collect();
            BoxTree::new(&boxes, 4)
        })
    }

    /// The first surface that the ray meets before `limit`, from either side: its `t` and triangle.
    pub fn cast(&self, ray: &Ray, limit: f64) -> Option<(f64, usize)> {
        self.cast_among(ray, limit, |_| true)
    }

    /// As [`Self::cast`], passing through all but the `wanted` triangles.
    pub fn cast_among(&self, ray: &Ray, limit: f64, wanted: impl Fn(usize) -> bool) -> Option<(f64, usize)> {
        let mut nearest = None;
        self.tree().cast(ray, limit, |triangle, limit| match self.meet(triangle, ray) {
            Some(t) if t < limit && wanted(triangle) => nearest.insert((t, triangle)).0,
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

    pub fn shading(&self) -> &Shading {
        let face = |triangle: usize| self.given_faces.as_ref().map_or(0, |faces| faces.of_triangle[triangle]);
        self.shading.get_or_init(|| Shading::of(self, face))
    }

    /// The shading normal at a point on a triangle.
    pub fn normal_at(&self, triangle: usize, point: DVec3) -> DVec3 {
        let (corners, shading) = (self.corners(triangle), self.shading());
        let weight =
            |corner: usize| (corners[(corner + 1) % 3] - point).cross(corners[(corner + 2) % 3] - point).length();
        (0..3).map(|corner| shading.normal(triangle, corner) * weight(corner)).sum::<DVec3>().normalize_or(DVec3::Z)
    }
}
