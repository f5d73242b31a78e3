//! Axis-aligned boxes and rays.

use glam::{DAffine3, DMat3, DVec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Aabb {
    pub min: DVec3,
    pub max: DVec3,
}

/// The points `origin + t · direction`. The direction is never normalised on the way down the
/// hierarchy, so `t` means the same in every frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray {
    pub origin: DVec3,
    pub direction: DVec3,
}

/// A ray made ready to be tested against many boxes.
pub(crate) struct Probe {
    origin: DVec3,
    /// The reciprocal of the direction.
    slowness: DVec3,
}

impl Probe {
    pub fn of(ray: &Ray) -> Self {
        Self { origin: ray.origin, slowness: ray.direction.recip() }
    }
}

impl Aabb {
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    pub fn around(center: DVec3, half: DVec3) -> Self {
        Self { min: center - half, max: center + half }
    }

    pub fn of_points(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }

    pub fn is_empty(&self) -> bool {
        self.min.x > self.max.x
    }

    /// Touching counts.
    pub fn meets(&self, other: &Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    pub fn holds(&self, point: DVec3) -> bool {
        self.meets(&Self { min: point, max: point })
    }

    pub fn center(&self) -> DVec3 {
        (self.min + self.max) * 0.5
    }

    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    pub fn diagonal(&self) -> f64 {
        self.size().length()
    }

    /// The greatest distance of a point in the box from the origin.
    pub fn reach(&self) -> f64 {
        self.min.abs().max(self.max.abs()).length()
    }

    /// A point near its middle that single precision holds exactly.
    pub fn round_center(&self) -> DVec3 {
        let grid = self.diagonal().max(self.reach() * 2.0 * f64::from(f32::EPSILON)).log2().floor().exp2();
        (self.center() / grid).round() * grid
    }

    /// Whether it is so far from the origin that coordinates spend most of their digits on the distance.
    pub fn is_remote(&self) -> bool {
        self.diagonal().is_normal() && self.reach() > 4.0 * self.diagonal()
    }

    /// The greatest value of `direction · point` in the box.
    pub fn support(&self, direction: DVec3) -> f64 {
        (self.min * direction).max(self.max * direction).element_sum()
    }

    pub fn corners(&self) -> [DVec3; 8] {
        let pick = |corner: usize| glam::BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
        std::array::from_fn(|corner| DVec3::select(pick(corner), self.max, self.min))
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// For two boxes that hold the same things: the tighter box that holds them too.
    pub fn tightened(self, other: Self) -> Self {
        let (min, max) = (self.min.max(other.min), self.max.min(other.max));
        Self { min: min.min(max), max: max.max(min) }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// All that the box passes through while moving by `offset`.
    pub fn swept(self, offset: DVec3) -> Self {
        Self { min: self.min + offset.min(DVec3::ZERO), max: self.max + offset.max(DVec3::ZERO) }
    }

    pub fn transformed(self, pose: &DAffine3) -> Self {
        if self.is_empty() {
            return self;
        }
        Self::around(pose.transform_point3(self.center()), pose.matrix3.abs() * (self.size() * 0.5))
    }

    /// The interval of `t` in which the ray is inside, clipped to `0..=limit`.
    pub fn crossing(&self, ray: &Ray, limit: f64) -> Option<(f64, f64)> {
        self.probe(&Probe::of(ray), limit)
    }

    /// As [`Self::crossing`].
    #[inline]
    pub fn probe(&self, ray: &Probe, limit: f64) -> Option<(f64, f64)> {
        let (mut enter, mut leave) = (0.0, limit);
        for axis in 0..3 {
            let slowness = ray.slowness[axis];
            let [low, high] = [self.min[axis], self.max[axis]].map(|side| (side - ray.origin[axis]) * slowness);
            let (near, far) = if slowness > 0.0 { (low, high) } else { (high, low) };
            // A ray that runs along a side gives NaN, which these comparisons pass over.
            enter = if near > enter { near } else { enter };
            leave = if far < leave { far } else { leave };
        }
        // The margin keeps a flat box, such as one triangle's, from being lost to rounding.
        (enter * (1.0 - 1e-13) <= leave).then_some((enter, leave))
    }
}

impl Ray {
    pub fn at(&self, t: f64) -> DVec3 {
        self.origin + self.direction * t
    }

    pub fn transformed(&self, map: &DAffine3) -> Self {
        Self { origin: map.transform_point3(self.origin), direction: map.transform_vector3(self.direction) }
    }
}

/// An upper bound on how much `map` lengthens a vector, exact for a rotation times a scale along
/// the axes. It is Gershgorin's bound on the largest eigenvalue of `mapᵀ · map`.
pub(crate) fn stretch(map: &DMat3) -> f64 {
    ((map.transpose() * *map).abs() * DVec3::ONE).max_element().sqrt()
}
