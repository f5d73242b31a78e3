//! How two meshes meet: the faces at which they abut, and the volume that they share.
//!
//! The volume needs no Boolean. A point is inside a closed mesh by the signed number of triangles above it, so
//! the shared volume is a signed sum, over pairs of triangles, of the room between one and the other above it.
//! That is continuous in the vertices, so faces that touch need no special care.

use glam::{DAffine3, DVec3};
use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Aabb, DisjointSets, Mesh, Ray, Tolerance, shapes::edges, stretch};

/// Faces abut only if they are within a degree of facing each other.
const FACING_COSINE: f64 = -0.9998;
/// A thread is given at least this many triangles.
const BATCH: usize = 512;

#[derive(Clone, Copy)]
pub(crate) struct Posed<'a> {
    pub mesh: &'a Mesh,
    pub pose: DAffine3,
}

/// Two flat faces that lie on each other, or two curved ones whose facets do.
#[derive(Clone, Debug)]
pub(crate) struct Abutment {
    /// One of each face.
    pub triangles: [usize; 2],
    pub area: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Overlap {
    Volume(f64),
    /// The surfaces pass through each other, but one is open and so has no inside.
    Crossing,
}

pub(crate) struct Meeting {
    pub abutments: Vec<Abutment>,
    pub overlap: Option<Overlap>,
}

/// The triangles of the `guest` are looked up in the tree of the `host`, which has more.
struct Pair<'a> {
    host: Posed<'a>,
    guest: Posed<'a>,
    is_swapped: bool,
    into_host: DAffine3,
    /// Surfaces that are closer than this are in the same place.
    tolerance: f64,
}

/// What widens the tolerance of two meshes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Allowance {
    /// Faces that are this close abut. It forgives no overlap.
    pub gap: f64,
    /// How far from the origin their poses were worked out.
    pub reach: f64,
}

type Polygon = SmallVec<[DVec3; 8]>;

impl Posed<'_> {
    fn size(&self) -> f64 {
        self.mesh.bounds.diagonal() * stretch(&self.pose.matrix3)
    }

    fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.mesh.corners(triangle).map(|corner| self.pose.transform_point3(corner))
    }

    /// 1 if its corners run counter-clockwise from outside, otherwise -1.
    fn winding(&self) -> f64 {
        self.pose.matrix3.determinant().signum() * if self.mesh.is_inverted() { -1.0 } else { 1.0 }
    }
}

impl Meeting {
    /// A wider gap only ever adds abutments, and has no bearing on the overlap.
    pub fn of(meshes: [Posed; 2], Allowance { gap, reach }: Allowance) -> Self {
        let pair = Pair::new(meshes, reach);
        let flush = pair.abutments(0.0);
        let overlap = pair.overlap(flush.iter().map(|abutment| abutment.area).sum());
        Self { abutments: if gap > pair.tolerance { pair.abutments(gap) } else { flush }, overlap }
    }
}

pub(crate) fn abutting_area(meshes: [Posed; 2]) -> f64 {
    Pair::in_place(meshes).abutments(0.0).iter().map(|abutment| abutment.area).sum()
}

/// Of a flat polygon.
pub(super) fn polygon_area(polygon: &[DVec3]) -> f64 {
    edges(polygon).map(|(b, c)| (b - polygon[0]).cross(c - polygon[0])).sum::<DVec3>().length() / 2.0
}

fn normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a).normalize_or_zero()
}

/// The part of a convex polygon in which the linear function `inside` is not negative.
fn clipped(polygon: &[DVec3], inside: impl Fn(DVec3) -> f64) -> Polygon {
    let mut kept = Polygon::new();
    for (from, to) in edges(polygon) {
        let (here, there) = (inside(from), inside(to));
        kept.extend((here >= 0.0).then_some(from));
        kept.extend(((here >= 0.0) != (there >= 0.0)).then(|| from.lerp(to, here / (here - there))));
    }
    kept
}

/// The part of `triangle` that lies in front of or behind `window`, which runs counter-clockwise about `axis`.
pub(super) fn seen_through(triangle: [DVec3; 3], window: [DVec3; 3], axis: DVec3) -> Polygon {
    edges(&window).fold(Polygon::from_slice(&triangle), |polygon, (from, to)| {
        let inwards = axis.cross(to - from);
        clipped(&polygon, |point| inwards.dot(point - from))
    })
}

/// Whether an edge of `spear` passes through `shield`, by more than `margin` in every way.
fn pierces(spear: [DVec3; 3], shield: [DVec3; 3], margin: f64) -> bool {
    let up = normal(shield);
    edges(&spear).any(|(from, to)| {
        let [here, there] = [from, to].map(|end| up.dot(end - shield[0]));
        let point = from.lerp(to, here / (here - there));
        here.min(there) < -margin
            && here.max(there) > margin
            && edges(&shield).all(|(a, b)| up.cross(b - a).normalize_or_zero().dot(point - a) > margin)
    })
}

/// The volume between `low` and the part of `high` above it, signed by the ways that both face.
fn room_between(low: [DVec3; 3], high: [DVec3; 3]) -> f64 {
    let (up, range) = ((high[1] - high[0]).cross(high[2] - high[0]), Aabb::of_points(high));
    if up.z == 0.0 {
        return 0.0;
    }
    let mut common = seen_through(low, high, DVec3::Z * up.z.signum());
    for point in &mut common {
        // The clamp bounds the rounding of a nearly upright triangle.
        let height = high[0].z - up.truncate().dot((*point - high[0]).truncate()) / up.z;
        point.z = height.clamp(range.min.z, range.max.z) - point.z;
    }
    let room = clipped(&common, |point| point.z);
    let prism = |(b, c): (DVec3, DVec3)| (b - room[0]).cross(c - room[0]).z * (room[0].z + b.z + c.z) / 6.0;
    up.z.signum() * edges(&room).map(prism).sum::<f64>()
}

impl<'a> Pair<'a> {
    fn new([a, b]: [Posed<'a>; 2], reach: f64) -> Self {
        let is_swapped = a.mesh.triangles.len() < b.mesh.triangles.len();
        let (host, guest) = if is_swapped { (b, a) } else { (a, b) };
        let tolerance = Tolerance::of(a.mesh, &a.pose).with(Tolerance::of(b.mesh, &b.pose)).at(reach).length();
        Self { host, guest, is_swapped, into_host: host.pose.inverse() * guest.pose, tolerance }
    }

    /// For meshes that stand where their poses were worked out.
    fn in_place(meshes: [Posed<'a>; 2]) -> Self {
        Self::new(meshes, meshes[0].mesh.bounds.transformed(&meshes[0].pose).reach())
    }

    /// `flush_area` is that of the faces that lie on each other within the tolerance.
    fn overlap(&self, flush_area: f64) -> Option<Overlap> {
        if [self.host, self.guest].iter().any(|posed| posed.mesh.topology().is_none()) {
            return self.crosses().then_some(Overlap::Crossing);
        }
        let small = self.host.size().min(self.guest.size());
        let large = self.host.size().max(self.guest.size());
        // What faces, and edges, hold when they sink in by the tolerance; and the rounding of the sum.
        let touching =
            self.tolerance * flush_area + 20.0 * self.tolerance.powi(2) * small + 1e-12 * small * small * large;
        Some(self.volume()).filter(|volume| *volume > touching).map(Overlap::Volume)
    }

    fn guest_in_host(&self, triangle: usize) -> [DVec3; 3] {
        Posed { pose: self.into_host, ..self.guest }.corners(triangle)
    }

    /// The host's and the guest's triangles that may be within `distance` of each other.
    fn close(&self, distance: f64) -> impl ParallelIterator<Item = [usize; 2]> {
        let margin = distance * stretch(&self.host.pose.matrix3.inverse());
        (0..self.guest.mesh.triangles.len()).into_par_iter().with_min_len(BATCH).flat_map_iter(move |guest| {
            self.host.mesh.near(Aabb::of_points(self.guest_in_host(guest)).grown(margin)).map(move |host| [host, guest])
        })
    }

    fn crosses(&self) -> bool {
        self.close(self.tolerance).any(|[host, guest]| {
            let (host, guest) = (self.host.corners(host), self.guest.corners(guest));
            pierces(host, guest, self.tolerance) || pierces(guest, host, self.tolerance)
        })
    }

    fn volume(&self) -> f64 {
        let (mesh, guest) = (self.host.mesh, self.guest.mesh.bounds.transformed(&self.into_host));
        if !guest.meets(&mesh.bounds) || mesh.bounds.tightened(guest).size().min_element() == 0.0 {
            return 0.0;
        }
        let centred = |corners: [DVec3; 3]| corners.map(|corner| corner - guest.center());
        let above = |triangle: usize| {
            let low = self.guest_in_host(triangle);
            let mut column = Aabb::of_points(low);
            column.max.z = f64::MAX;
            mesh.near(column).map(|high| room_between(centred(low), centred(mesh.corners(high)))).sum::<f64>()
        };
        // Summed in order, so that the result does not depend on the threads.
        let rooms: Vec<f64> =
            (0..self.guest.mesh.triangles.len()).into_par_iter().with_min_len(BATCH).map(above).collect();
        (rooms.iter().sum::<f64>() * self.host.pose.matrix3.determinant()).abs()
    }

    /// Whether the face of the guest at `point`, which is `depth` behind a face of the host that looks along `outward`,
    /// has sunk into that. Otherwise the two are the far sides of thin walls.
    fn has_sunk_in(&self, point: DVec3, outward: DVec3, depth: f64) -> bool {
        let ray = Ray { origin: point + outward * self.tolerance, direction: outward };
        [self.host, self.guest].iter().all(|posed| {
            let between = depth - 2.0 * self.tolerance;
            posed.mesh.cast(&ray.transformed(&posed.pose.inverse()), between).is_none()
        })
    }

    /// The faces that are within `gap` of each other, or within the tolerance.
    fn abutments(&self, gap: f64) -> Vec<Abutment> {
        let distance = gap.max(self.tolerance);
        let winding = self.host.winding() * self.guest.winding();
        let abutting = |triangles: [usize; 2]| {
            let (host, guest) = (self.host.corners(triangles[0]), self.guest.corners(triangles[1]));
            let up = normal(host);
            let common = (up.dot(normal(guest)) * winding < FACING_COSINE).then(|| seen_through(guest, host, up))?;
            let area = polygon_area(&common);
            let outward = up * self.host.winding();
            let height = |point: &DVec3| outward.dot(*point - host[0]);
            if area == 0.0 || common.iter().any(|point| height(point).abs() > distance) {
                return None;
            }
            let middle = common.iter().sum::<DVec3>() / common.len() as f64;
            (-height(&middle) <= 2.0 * self.tolerance || self.has_sunk_in(middle, outward, -height(&middle)))
                .then(|| (Abutment { triangles, area }, Aabb::of_points(common)))
        };
        let mut by_flats = IndexMap::<_, (Abutment, Aabb, Vec<usize>), FxBuildHasher>::default();
        for (piece, bounds) in self.close(distance).filter_map(abutting).collect::<Vec<_>>() {
            let [host, guest] = piece.triangles;
            let flats = (self.host.mesh.flats().of_triangle[host], self.guest.mesh.flats().of_triangle[guest]);
            let (sum, all, hosts) =
                by_flats.entry(flats).or_insert((Abutment { area: 0.0, ..piece }, bounds, Vec::new()));
            // The face is named after a triangle that does more than graze the other.
            if piece.area > sum.area {
                sum.triangles = piece.triangles;
            }
            (sum.area, *all) = (sum.area + piece.area, all.union(bounds));
            hosts.push(host);
        }
        by_flats.retain(|_, (sum, bounds, _)| sum.area > 2.0 * self.tolerance * bounds.diagonal());
        self.with_facets_joined(by_flats.into_values().map(|(sum, _, hosts)| (sum, hosts)).collect())
    }

    /// Each of `flat` comes with the host's triangles in it.
    fn with_facets_joined(&self, flat: Vec<(Abutment, Vec<usize>)>) -> Vec<Abutment> {
        let (mut joined, mut at_vertex) = (DisjointSets::new(flat.len()), FxHashMap::default());
        for (number, (Abutment { triangles: [host, guest], .. }, hosts)) in flat.iter().enumerate() {
            let faces = (self.host.mesh.faces().of_triangle[*host], self.guest.mesh.faces().of_triangle[*guest]);
            let facing = self.host.mesh.flats().of_triangle[*host];
            for vertex in hosts.iter().flat_map(|&host| self.host.mesh.triangles[host]) {
                let (other, other_facing) = *at_vertex.entry((faces, vertex)).or_insert((number, facing));
                if other_facing != facing {
                    joined.join(other, number);
                }
            }
        }
        let whole = |facets: Vec<usize>| {
            let mut triangles = flat[facets[0]].0.triangles;
            triangles.rotate_left(usize::from(self.is_swapped));
            Abutment { triangles, area: facets.iter().map(|&facet| flat[facet].0.area).sum() }
        };
        joined.groups().into_iter().map(whole).collect()
    }
}
