//! What is known about a whole family of poses at once.

use std::ops::Mul;

use glam::{DAffine3, DMat3, DVec3};

use crate::geometry::stretch;

/// Bounds that hold for every pose of a family, and the parts of the pose that all of them share.
#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub linear: Option<DMat3>,
    pub origin: Option<DVec3>,
    /// The farthest that an origin lies from the parent's.
    pub distance: f64,
    /// The most that a pose, and its inverse, lengthens a vector.
    pub stretch: f64,
    pub shrink: f64,
}

impl Envelope {
    pub fn exact(pose: DAffine3) -> Self {
        Self {
            linear: Some(pose.matrix3),
            origin: Some(pose.translation),
            distance: pose.translation.length(),
            stretch: stretch(&pose.matrix3),
            shrink: stretch(&pose.matrix3.inverse()),
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            linear: self.linear.filter(|_| self.linear == other.linear),
            origin: self.origin.filter(|_| self.origin == other.origin),
            distance: self.distance.max(other.distance),
            stretch: self.stretch.max(other.stretch),
            shrink: self.shrink.max(other.shrink),
        }
    }

    pub fn inverse(self) -> Self {
        let linear = self.linear.map(|linear| linear.inverse());
        let origin = match (linear, self.origin) {
            (_, Some(DVec3::ZERO)) => Some(DVec3::ZERO),
            (Some(linear), Some(origin)) => Some(-(linear * origin)),
            _ => None,
        };
        let distance = origin.map_or(self.distance * self.shrink, DVec3::length);
        Self { linear, origin, distance, stretch: self.shrink, shrink: self.stretch }
    }

    /// Whether every pose keeps angles, and all scale by one factor.
    pub fn is_similar(&self) -> bool {
        self.stretch * self.shrink < 1.0 + 1e-10
    }

    /// A key by which equal envelopes are found.
    pub fn bits(&self) -> impl Iterator<Item = u64> {
        let linear = self.linear.unwrap_or(DMat3::NAN).to_cols_array();
        let origin = self.origin.unwrap_or(DVec3::NAN).to_array();
        linear.into_iter().chain(origin).chain([self.distance, self.stretch, self.shrink]).map(f64::to_bits)
    }
}

impl Mul for Envelope {
    type Output = Self;

    fn mul(self, inner: Self) -> Self {
        let origin = match (self.linear, self.origin, inner.origin) {
            (_, origin, Some(DVec3::ZERO)) => origin,
            (Some(linear), Some(origin), Some(offset)) => Some(origin + linear * offset),
            _ => None,
        };
        Self {
            linear: self.linear.zip(inner.linear).map(|(outer, inner)| outer * inner),
            origin,
            distance: origin.map_or(self.distance + self.stretch * inner.distance, DVec3::length),
            stretch: self.stretch * inner.stretch,
            shrink: self.shrink * inner.shrink,
        }
    }
}
