//! Placed copies, how far apart two placements are, and an index that finds a copy by its pose.

use glam::{DAffine3, DMat3, DVec3, I64Vec3};
use rustc_hash::FxHashMap;

use crate::geometry::Aabb;

/// More copies than this with one middle are not all looked at.
const MAX_CROWD: usize = 512;
const END: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    /// The component's number.
    pub kind: usize,
    pub pose: DAffine3,
}

#[derive(Clone, Copy)]
pub(super) struct Gauge<'a> {
    /// By component.
    pub bounds: &'a [Aabb],
    pub tolerance: f64,
}

/// Points in cells a few tolerances wide. It is kept small, since looking up is bound by the processor's cache.
pub(super) struct Grid {
    /// By the hash of a kind and a cell, the first point in it.
    firsts: FxHashMap<u32, u32>,
    /// By point, the next with the same hash.
    next: Vec<u32>,
    kinds: Vec<u32>,
    tolerance: f64,
}

pub(super) struct Index<'a> {
    spots: &'a [Spot],
    gauge: Gauge<'a>,
    grid: Grid,
}

impl Spot {
    pub fn moved(self, by: &DAffine3) -> Self {
        Self { pose: *by * self.pose, ..self }
    }
}

impl Gauge<'_> {
    pub fn middle(&self, spot: &Spot) -> DVec3 {
        spot.pose.transform_point3(self.bounds[spot.kind].center())
    }

    /// Of the ball around a copy.
    pub fn radius(&self, spot: &Spot) -> f64 {
        (spot.pose.matrix3.abs() * self.bounds[spot.kind].size()).length() / 2.0
    }

    /// No point of the copy lies farther than this from where it would under `other`.
    pub fn deviation(&self, spot: &Spot, other: &DAffine3) -> f64 {
        let (bounds, change) = (self.bounds[spot.kind], spot.pose.matrix3 - other.matrix3);
        let middle = (change * bounds.center() + spot.pose.translation - other.translation).length();
        (0..3).map(|axis| change.col(axis).length() * bounds.size()[axis] / 2.0).sum::<f64>() + middle
    }
}

impl Grid {
    /// Each point comes with its kind, and is found by its position in the list.
    pub fn new(points: impl Iterator<Item = (usize, DVec3)>, tolerance: f64) -> Self {
        let mut grid = Self { firsts: FxHashMap::default(), next: Vec::new(), kinds: Vec::new(), tolerance };
        let hashes: Vec<u32>;
        (hashes, grid.kinds) = points.map(|(kind, point)| (Self::hash(kind, grid.cell(point)), kind as u32)).unzip();
        grid.next = vec![END; hashes.len()];
        grid.firsts.reserve(hashes.len());
        for (number, hash) in hashes.into_iter().enumerate().rev() {
            grid.next[number] = grid.firsts.insert(hash, number as u32).unwrap_or(END);
        }
        grid
    }

    fn hash(kind: usize, cell: I64Vec3) -> u32 {
        let mixed = |hash: u64, entry: i64| (hash.rotate_left(29) ^ entry as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (cell.to_array().into_iter().fold(mixed(0, kind as i64), mixed) >> 32) as u32
    }

    /// The offset keeps round numbers away from the cells' walls.
    fn cell(&self, point: DVec3) -> I64Vec3 {
        (point / (16.0 * self.tolerance) + 0.371).floor().as_i64vec3()
    }

    /// Every point within the tolerance, and some others.
    pub fn near(&self, kind: usize, point: DVec3) -> impl Iterator<Item = usize> {
        let (low, high) = (self.cell(point - self.tolerance), self.cell(point + self.tolerance));
        let cells = (low.x..=high.x).flat_map(move |x| {
            (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| I64Vec3::new(x, y, z)))
        });
        let in_cell = move |cell| {
            let first = self.firsts.get(&Self::hash(kind, cell)).copied();
            std::iter::successors(first, |&number| Some(self.next[number as usize]).filter(|next| *next != END))
        };
        cells
            .flat_map(in_cell)
            .map(|number| number as usize)
            .filter(move |&number| self.kinds[number] as usize == kind)
            .take(MAX_CROWD)
    }
}

impl<'a> Index<'a> {
    pub fn new(spots: &'a [Spot], gauge: Gauge<'a>) -> Self {
        Self {
            spots,
            gauge,
            grid: Grid::new(spots.iter().map(|spot| (spot.kind, gauge.middle(spot))), gauge.tolerance),
        }
    }

    /// The first copy that `is_free` and stands within the tolerance of `wanted`.
    pub fn find(&self, wanted: &Spot, is_free: impl Fn(usize) -> bool) -> Option<usize> {
        let fits = |&number: &usize| {
            is_free(number) && self.gauge.deviation(&self.spots[number], &wanted.pose) <= self.gauge.tolerance
        };
        self.grid.near(wanted.kind, self.gauge.middle(wanted)).find(fits)
    }
}

/// The numbers of the spots along Morton's curve, on which neighbours in space are mostly neighbours in memory.
pub(super) fn spatial_order(spots: &[Spot], gauge: Gauge) -> Vec<usize> {
    let all = Aabb::of_points(spots.iter().map(|spot| gauge.middle(spot)));
    let mut order: Vec<usize> = (0..spots.len()).collect();
    order.sort_by_cached_key(|&spot| {
        let cell = ((gauge.middle(&spots[spot]) - all.min) / all.size().max_element() * 1023.0).as_uvec3();
        (0..30).fold(0, |code, bit| code | (cell[bit % 3] >> (bit / 3) & 1) << bit)
    });
    order
}

pub(super) fn is_rigid(linear: &DMat3) -> bool {
    (linear.transpose() * *linear).abs_diff_eq(DMat3::IDENTITY, 1e-2)
}

/// The rigid motion or reflection that takes the first points of `pairs` nearest to the second ones,
/// by least squares. `None` if they lie in a plane.
pub(super) fn fitted(pairs: impl Iterator<Item = (DVec3, DVec3)> + Clone) -> Option<DAffine3> {
    let sums = pairs
        .clone()
        .fold((DVec3::ZERO, DVec3::ZERO, 0.0), |sums, (from, to)| (sums.0 + from, sums.1 + to, sums.2 + 1.0));
    let (source, target) = (sums.0 / sums.2, sums.1 / sums.2);
    let outer = |(from, to): (DVec3, DVec3)| {
        let (from, to) = (from - source, to - target);
        DMat3::from_cols(to * from.x, to * from.y, to * from.z)
    };
    // Higham's scaled Newton iteration finds the orthogonal factor of the covariance.
    let norm = |matrix: &DMat3| matrix.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let mut turn: DMat3 = pairs.map(outer).sum();
    for _ in 0..12 {
        let inverse = turn.inverse().transpose();
        let balance = (norm(&inverse) / norm(&turn)).sqrt();
        turn = (turn * balance + inverse * balance.recip()) * 0.5;
    }
    is_rigid(&turn).then(|| DAffine3::from_mat3_translation(turn, target - turn * source))
}
