//! Whether one mesh is another, moved rigidly.
//!
//! A rigid motion keeps the middle of a set of points and their distances from it. So it takes two far points of one set
//! to a like pair of the other, and each such pair proposes a motion, which is then tried on all points.

use glam::{DAffine3, DMat3, DVec3};
use smallvec::SmallVec;

use super::{Aabb, Mesh, Ray};

/// Correspondences that are tried before two things are taken to differ.
pub(crate) const MAX_TRIALS: usize = 200;
/// Triangles whose normals are closer than this many radians lie in one plane.
const COPLANAR: f64 = 1e-4;

pub(crate) fn mean(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len() as f64
}

/// The motions, then the reflections, that take two far points of `original` to a like pair in `copy`.
pub(crate) fn alignments(original: &[DVec3], copy: &[DVec3], tolerance: f64) -> impl Iterator<Item = DAffine3> + use<> {
    let (from, to) = (mean(original), mean(copy));
    let arms = |points: &[DVec3], middle: DVec3| points.iter().map(|point| point - middle).collect::<Vec<_>>();
    let (ours, theirs) = (arms(original, from), arms(copy, to));
    let farthest = |measure: &dyn Fn(DVec3) -> f64| {
        ours.iter().copied().max_by(|a, b| measure(*a).total_cmp(&measure(*b))).unwrap_or_default()
    };
    let first = farthest(&DVec3::length);
    let second = farthest(&|arm| arm.cross(first).length());
    let as_long = |wanted: DVec3| {
        theirs.iter().copied().filter(move |arm| (arm.length() - wanted.length()).abs() <= 2.0 * tolerance)
    };
    let seconds: Vec<DVec3> = as_long(second).collect();
    let pairs = as_long(first).take(MAX_TRIALS).flat_map(|a| seconds.iter().map(move |b| (a, *b)));
    let pairs: Vec<_> = pairs
        .filter(|(a, b)| (a.distance(*b) - first.distance(second)).abs() <= 2.0 * tolerance)
        .take(MAX_TRIALS)
        .collect();
    let frame = |(a, b): (DVec3, DVec3), hand: f64| {
        let (x, z) = (a.normalize(), a.cross(b).normalize());
        DMat3::from_cols(x, z.cross(x), z * hand)
    };
    let turns = [1.0, -1.0].into_iter().flat_map(move |hand| {
        pairs.clone().into_iter().map(move |pair| frame(pair, hand) * frame((first, second), 1.0).transpose())
    });
    turns.filter(DMat3::is_finite).map(move |turn| DAffine3::from_mat3_translation(turn, to - turn * from))
}

/// Whether `map` takes the middle of each triangle of `original` onto a face of `copy` that looks the same way.
pub(crate) fn lies_on(original: &Mesh, copy: &Mesh, map: DAffine3, tolerance: f64) -> bool {
    (0..original.triangles.len()).all(|triangle| {
        let (outward, corners) = (map.matrix3 * original.face_vector(triangle), original.corners(triangle));
        let is_sliver =
            outward.length() < 8.0 * tolerance * corners[0].distance(corners[1]).max(corners[1].distance(corners[2]));
        let (middle, normal) = (map.transform_point3(mean(&corners)), outward.normalize_or_zero());
        let ray = Ray { origin: middle + normal * tolerance, direction: -normal };
        is_sliver || copy.cast_among(&ray, 2.0 * tolerance, |other| copy.face_vector(other).dot(normal) > 0.0).is_some()
    })
}

/// A surface made ready for comparing, whichever way its faces are cut into triangles.
pub(crate) struct Figure {
    mesh: Mesh,
    /// The vertices at which three planes or more meet. A flat sheet has none, and all its vertices stand in.
    corners: Vec<DVec3>,
    tolerance: f64,
}

impl Figure {
    /// Of the surfaces of some meshes, each under its map.
    pub fn of<'a>(meshes: impl IntoIterator<Item = (&'a Mesh, DAffine3)>) -> Self {
        let (mut triangles, mut rounding) = (Vec::new(), 0f64);
        for (mesh, map) in meshes {
            let is_mirrored = map.matrix3.determinant() < 0.0;
            rounding = rounding.max(mesh.rounding * super::stretch(&map.matrix3));
            triangles.extend((0..mesh.triangles.len()).map(|triangle| {
                let [a, b, c] = mesh.corners(triangle).map(|corner| map.transform_point3(corner));
                if is_mirrored { [a, c, b] } else { [a, b, c] }
            }));
        }
        let mut mesh = Mesh::from_triangles(triangles);
        mesh.rounding = rounding;
        let mut planes = vec![SmallVec::<[DVec3; 3]>::new(); mesh.positions.len()];
        for (triangle, vertices) in mesh.triangles.iter().enumerate() {
            let Some(normal) = mesh.face_vector(triangle).try_normalize() else { continue };
            for &vertex in vertices {
                let known = &mut planes[vertex as usize];
                if known.len() < 3 && known.iter().all(|other| other.distance(normal) > COPLANAR) {
                    known.push(normal);
                }
            }
        }
        let corners = mesh.positions.iter().zip(planes).filter(|(_, planes)| planes.len() == 3);
        let corners: Vec<DVec3> = corners.map(|(position, _)| *position).collect();
        // Where parts or shells touch, one has a corner just where the other does, but for rounding.
        let tolerance = 4.0 * mesh.tolerance();
        let leaders = super::weld::leaders(&corners, tolerance);
        let corners: Vec<DVec3> =
            (0..).zip(corners).filter(|(own, _)| leaders[*own as usize] == *own).map(|it| it.1).collect();
        Self { corners: if corners.len() < 3 { mesh.positions.clone() } else { corners }, tolerance, mesh }
    }

    /// Whether a turn and a move, with no reflection, take one onto the other.
    pub fn is_congruent(&self, other: &Self) -> bool {
        let tolerance = self.tolerance.max(other.tolerance);
        let blur = 100.0 * tolerance / self.mesh.bounds.diagonal();
        if self.corners.len() != other.corners.len() || (self.mesh.area - other.mesh.area).abs() > blur * self.mesh.area
        {
            return false;
        }
        let has_vertex_at = |point: DVec3| {
            let mut near = other.mesh.near(Aabb::around(point, DVec3::splat(tolerance)));
            near.any(|triangle| other.mesh.corners(triangle).iter().any(|corner| corner.distance(point) <= tolerance))
        };
        let mut motions =
            alignments(&self.corners, &other.corners, tolerance).filter(|map| map.matrix3.determinant() > 0.0);
        self.corners.is_empty()
            || motions.any(|map| {
                self.corners.iter().all(|corner| has_vertex_at(map.transform_point3(*corner)))
                    && lies_on(&self.mesh, &other.mesh, map, tolerance)
            })
    }
}
