//! Triangle meshes, with the derived data that picking, shading and measuring need.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::OnceLock,
};

use glam::{DAffine3, DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::{Aabb, BoxTree, Faces, Ray, Tolerance, shading::Shading, tolerance, topology::Topology, weld};
use crate::model::{ColorRun, MeshFile};

/// Triangles wind counter-clockwise seen from outside, and share every vertex that they touch at.
#[derive(Debug)]
pub(crate) struct Mesh {
    pub positions: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    pub bounds: Aabb,
    pub area: f64,
    /// The mesh is exactly its bounds.
    pub is_box: bool,
    /// How far its source may have put a vertex from where it was meant. See [`tolerance`].
    pub rounding: f64,
    /// Empty unless it comes from a file in several colours.
    pub colors: Vec<ColorRun>,
    anchor: OnceLock<DVec3>,
    tree: OnceLock<BoxTree>,
    /// Given to the result of a Boolean, whose faces stay distinct however gently they meet.
    given_faces: Option<Faces>,
    between_creases: OnceLock<Faces>,
    painted_faces: OnceLock<Faces>,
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

    /// Welds corners that are equal, and those that differ by the file's rounding if that closes the mesh.
    pub fn of_file(file: &MeshFile) -> Self {
        let mut mesh = Self::from_triangles(file.triangles.iter().copied());
        mesh.rounding = tolerance::of_file(&mesh.positions, &mesh.bounds);
        if let Some(closed) = weld::closed(&mesh.positions, &mesh.triangles, mesh.tolerance()) {
            // Scenes name faces by their numbers, which therefore go by the file alone and not by what is welded.
            let between_creases = Faces::between_creases(&mesh).into();
            let rounding = mesh.rounding.max(closed.moved);
            mesh = Self {
                rounding,
                between_creases,
                ..Self::indexed(&mesh.positions, closed.triangles.into_iter(), None)
            };
        }
        Self { colors: file.colors.clone(), ..mesh }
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
            rounding: 0.0,
            colors: Vec::new(),
            anchor: OnceLock::new(),
            tree: OnceLock::new(),
            given_faces,
            between_creases: OnceLock::new(),
            painted_faces: OnceLock::new(),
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

    /// Its triangles, for a mesh part that an edit makes.
    pub fn to_file(&self) -> MeshFile {
        let triangles = (0..self.triangles.len()).map(|triangle| self.corners(triangle)).collect();
        MeshFile { colors: self.colors.clone(), ..MeshFile::plain(triangles) }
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

    /// The faces that Booleans keep track of. Each has one colour.
    pub fn faces(&self) -> &Faces {
        match &self.given_faces {
            Some(given) => given,
            None if self.colors.is_empty() => self.between_creases(),
            None => self.painted_faces.get_or_init(|| self.between_creases().divided(&self.colors)),
        }
    }

    /// The faces that users name, whatever their colours.
    pub fn between_creases(&self) -> &Faces {
        self.between_creases.get_or_init(|| Faces::between_creases(self))
    }

    /// Its connected stretches of surface that lie in one plane.
    pub fn flats(&self) -> &Faces {
        self.flats.get_or_init(|| Faces::flat(self))
    }

    /// Two points of it that are closer than this are the same.
    pub fn tolerance(&self) -> f64 {
        Tolerance::of(self, &DAffine3::IDENTITY).length()
    }

    /// The point from which its vertices are taken wherever they become single precision. That is the origin, unless the
    /// mesh is far from it and more exact than single precision is there.
    pub fn anchor(&self) -> DVec3 {
        *self.anchor.get_or_init(|| {
            let is_exact = self.rounding < f64::from(f32::EPSILON) * self.bounds.reach();
            if is_exact && self.bounds.is_remote() { self.bounds.round_center() } else { DVec3::ZERO }
        })
    }

    /// The pose at which to draw its [`Self::shading`], for it to stand at `pose`.
    pub fn anchored(&self, pose: &DAffine3) -> DAffine3 {
        DAffine3 { translation: pose.transform_point3(self.anchor()), ..*pose }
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
            self.rounding.to_bits().hash(&mut hasher);
            self.colors.iter().for_each(|run| run.triangles.hash(&mut hasher));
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
