//! Evaluates a use's pattern: the pose of any copy, directly from its index.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::envelope::Envelope;
use crate::{
    geometry::{Aabb, Tree, stretch, tolerance},
    model::{Pattern, Triple, Use, rotation_about, selection::Progression, sin_cos_degrees, tidy},
};

pub(crate) struct Placement {
    pub(super) steps: Steps,
    pub place: DAffine3,
    pub count: u64,
    /// Of all copies' steps, and of their poses.
    pub(super) step_envelope: Envelope,
    envelope: Envelope,
}

pub(super) enum Steps {
    Line(DVec3),
    Screw(Screw),
    Power(DAffine3),
    Cloud(Arc<Cloud>),
}

/// A turn of `span / divisions` degrees about an axis, with a rise along it.
pub(super) struct Screw {
    axis: DVec3,
    center: DVec3,
    span: f64,
    divisions: f64,
    rise: f64,
}

/// Poses with no formula.
pub(super) struct Cloud {
    pub poses: Vec<DAffine3>,
    envelope: Envelope,
    /// Built on first use. It does not depend on what is placed, so it outlives every other edit.
    tree: OnceLock<(Tree, Vec<PoseRange>)>,
}

/// Bounds on each entry of some poses: the three axes, then the origin.
#[derive(Clone, Copy)]
pub(super) struct PoseRange([Aabb; 4]);

impl Placement {
    /// A pose list that `used` shares with an `earlier` use is taken over.
    pub fn new(used: &Use, earlier: Option<(&Use, &Self)>) -> Self {
        let kept = earlier.and_then(|(before, placement)| match (&placement.steps, &before.pattern, &used.pattern) {
            (Steps::Cloud(cloud), Some(Pattern::Listed { poses: old }), Some(Pattern::Listed { poses: new })) => {
                Arc::ptr_eq(old, new).then(|| cloud.clone())
            }
            (Steps::Cloud(cloud), old, new) => (old == new).then(|| cloud.clone()),
            _ => None,
        });
        let steps =
            kept.map_or_else(|| used.pattern.as_ref().map_or(Steps::Line(DVec3::ZERO), Steps::of), Steps::Cloud);
        let (place, count) = (used.place.matrix(), used.count());
        let step_envelope = steps.envelope(count);
        Self { step_envelope, envelope: step_envelope * Envelope::exact(place), steps, place, count }
    }

    /// The pattern's map for the copy `index`, from 0.
    pub fn step(&self, index: u64) -> DAffine3 {
        match &self.steps {
            Steps::Line(step) => DAffine3::from_translation(*step * index as f64),
            Steps::Screw(screw) => {
                let turn = rotation_about(screw.axis, screw.degrees(index));
                let offset = screw.center - turn * screw.center + screw.axis * (screw.rise * index as f64);
                DAffine3::from_mat3_translation(turn, offset)
            }
            Steps::Power(by) => power(*by, index),
            Steps::Cloud(cloud) => cloud.poses[index as usize],
        }
    }

    pub fn pose(&self, index: u64) -> DAffine3 {
        self.step(index) * self.place
    }

    /// The most that any copy's pose lengthens a vector.
    pub fn stretch(&self) -> f64 {
        self.envelope.stretch
    }

    /// The envelope of one copy's pose, or of them all.
    pub(super) fn envelope(&self, only: Option<u64>) -> Envelope {
        only.map_or(self.envelope, |index| Envelope::exact(self.pose(index)))
    }
}

fn power(mut base: DAffine3, mut exponent: u64) -> DAffine3 {
    let mut result = DAffine3::IDENTITY;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result *= base;
        }
        (base, exponent) = (base * base, exponent >> 1);
    }
    result
}

impl Steps {
    fn of(pattern: &Pattern) -> Self {
        match *pattern {
            Pattern::Linear { step, .. } => Self::Line(step.into()),
            Pattern::Circular { count, axis, center, span } => Self::Screw(Screw {
                axis: DVec3::from(axis).normalize(),
                center: center.into(),
                span,
                divisions: Pattern::divisions(count, span),
                rise: 0.0,
            }),
            Pattern::Step { by, .. } => match by.matrix() {
                by if by.matrix3 == DMat3::IDENTITY => Self::Line(by.translation),
                by => Screw::of(by).map_or(Self::Power(by), Self::Screw),
            },
            Pattern::Mirror { normal, point } => {
                let normal = DVec3::from(normal).normalize();
                let [x, y, z] = DVec3::AXES.map(|axis| axis.reflect(normal));
                Self::Power(DAffine3::from_cols(x, y, z, 2.0 * normal * normal.dot(point.into())))
            }
            Pattern::Listed { ref poses } => Self::cloud(poses.iter().map(|pose| pose.matrix()).collect()),
            Pattern::Along { count, ref points, turn } => Self::cloud(along(count, points, turn)),
        }
    }

    fn cloud(poses: Vec<DAffine3>) -> Self {
        let envelope = poses.iter().map(|pose| Envelope::exact(*pose)).reduce(Envelope::union);
        let envelope = envelope.unwrap_or(Envelope::exact(DAffine3::IDENTITY));
        Self::Cloud(Arc::new(Cloud { poses, envelope, tree: OnceLock::new() }))
    }

    fn envelope(&self, count: u64) -> Envelope {
        let (rest, last) = (Envelope::exact(DAffine3::IDENTITY), count.saturating_sub(1));
        match self {
            Self::Cloud(cloud) => cloud.envelope,
            _ if last == 0 => rest,
            Self::Line(step) => rest.union(Envelope::exact(DAffine3::from_translation(*step * last as f64))),
            Self::Screw(screw) => {
                let distance =
                    2.0 * screw.center.reject_from_normalized(screw.axis).length() + screw.rise.abs() * last as f64;
                Envelope { linear: None, origin: (distance == 0.0).then_some(DVec3::ZERO), distance, ..rest }
            }
            // Each round adds the copies that lie one jump beyond those covered so far.
            Self::Power(by) => {
                let (mut envelope, mut covered) = (rest, 1);
                while covered < count {
                    let jump = covered.min(count - covered);
                    envelope = envelope.union(Envelope::exact(power(*by, jump)) * envelope);
                    covered += jump;
                }
                envelope
            }
        }
    }
}

impl Screw {
    /// Chasles: every rigid motion is a screw. `None` if `by` is not rigid, or hardly turns.
    fn of(by: DAffine3) -> Option<Self> {
        let rigid = (stretch(&by.matrix3) - 1.0).abs() < 1e-14 && (by.matrix3.determinant() - 1.0).abs() < 1e-14;
        let turn = DQuat::from_mat3(&by.matrix3);
        let half_sine = turn.xyz().length();
        (rigid && half_sine > 1e-5).then(|| {
            let axis = turn.xyz() / half_sine;
            let across = by.translation.reject_from_normalized(axis);
            let center = (across + axis.cross(across) * turn.w / half_sine) / 2.0;
            let span = tidy(2.0 * half_sine.atan2(turn.w).to_degrees());
            Self { axis, center, span, divisions: 1.0, rise: axis.dot(by.translation) }
        })
    }

    pub fn degrees(&self, index: u64) -> f64 {
        index as f64 * self.span / self.divisions
    }

    /// Bounds, after `view`, on the helices that the points follow from the first of `members` to the last.
    pub fn sweep(&self, points: [DVec3; 8], members: Progression, view: &DAffine3) -> Aabb {
        let (from, to) = (self.degrees(members.first), self.degrees(members.last()));
        let (low, width) = (from.min(to), (to - from).abs());
        let rise = view.transform_vector3(self.axis * self.rise);
        let arcs = points.into_iter().map(|point| {
            let spoke = (point - self.center).reject_from_normalized(self.axis);
            let hub = view.transform_point3(point - spoke) + rise * members.first as f64;
            let (u, v) = (view.transform_vector3(spoke), view.transform_vector3(self.axis.cross(spoke)));
            let mut arc = Aabb::of_points([from, to].map(sin_cos_degrees).map(|(sin, cos)| hub + u * cos + v * sin));
            for axis in 0..3 {
                let (radius, peak) = (u[axis].hypot(v[axis]), v[axis].atan2(u[axis]).to_degrees());
                if (peak - low).rem_euclid(360.0) <= width {
                    arc.max[axis] = hub[axis] + radius;
                }
                if (peak + 180.0 - low).rem_euclid(360.0) <= width {
                    arc.min[axis] = hub[axis] - radius;
                }
            }
            arc
        });
        arcs.fold(Aabb::EMPTY, Aabb::union).swept(rise * (members.last() - members.first) as f64)
    }
}

impl Cloud {
    /// How far from its middle a point of `item` can be, under any of the poses.
    pub fn radius_of(&self, item: &Aabb) -> f64 {
        self.envelope.stretch * item.diagonal() * (0.5 + 1e-9)
    }

    pub fn tree(&self) -> &(Tree, Vec<PoseRange>) {
        self.tree.get_or_init(|| {
            let point = |at: DVec3| Aabb { min: at, max: at };
            let tree = Tree::new(&self.poses.iter().map(|pose| point(pose.translation)).collect::<Vec<_>>(), 8);
            let one = |index: usize| {
                let DAffine3 { matrix3: axes, translation } = self.poses[index];
                PoseRange([axes.x_axis, axes.y_axis, axes.z_axis, translation].map(point))
            };
            let merge =
                |a: PoseRange, b: PoseRange| PoseRange(std::array::from_fn(|column| a.0[column].union(b.0[column])));
            let ranges = tree.fold(PoseRange([Aabb::EMPTY; 4]), one, merge);
            (tree, ranges)
        })
    }
}

impl PoseRange {
    /// Bounds on `item` under any of the poses, none of which takes a point of it farther than `radius` from its middle.
    pub fn bounds(&self, item: &Aabb, radius: f64) -> Aabb {
        let (middle, half) = (item.center(), item.size() / 2.0);
        let (mut center, mut spread, mut reach) = (self.0[3], DVec3::ZERO, DVec3::ZERO);
        for (column, axis) in self.0[..3].iter().enumerate() {
            let shift = axis.center() * middle[column];
            (center.min, center.max) = (center.min + shift, center.max + shift);
            spread += axis.size() * (middle[column].abs() / 2.0);
            reach += axis.max.max(-axis.min) * half[column];
        }
        let margin = spread + reach.min(DVec3::splat(radius));
        Aabb { min: center.min - margin, max: center.max + margin }
    }
}

/// Poses at equal distances along a polyline. A closed line gets no copy on top of the first.
fn along(count: u64, points: &[Triple], turn: bool) -> Vec<DAffine3> {
    let legs: Vec<(DVec3, DVec3)> = points
        .windows(2)
        .filter(|ends| ends[0] != ends[1])
        .map(|ends| (ends[0].into(), DVec3::from(ends[1]) - DVec3::from(ends[0])))
        .collect();
    let length: f64 = legs.iter().map(|(_, leg)| leg.length()).sum();
    // A line that a script has worked out ends where it starts only up to rounding.
    let ends = [points[0], points[points.len() - 1]].map(DVec3::from);
    let is_closed =
        ends[0].distance(ends[1]) <= tolerance::of_size(length / 2.0).max(tolerance::of_arithmetic(ends[0].length()));
    let gaps = if is_closed { count } else { count.saturating_sub(1) }.max(1);
    let (mut leg, mut passed) = (0, 0.0);
    let pose = |index: u64| {
        let distance = length * index as f64 / gaps as f64;
        // A copy on a corner belongs to the leg that leaves it.
        while leg + 1 < legs.len() && passed + legs[leg].1.length() <= distance + length * 1e-12 {
            (leg, passed) = (leg + 1, passed + legs[leg].1.length());
        }
        let (start, ahead) = (legs[leg].0, legs[leg].1.normalize_or(DVec3::X));
        let left = DVec3::Z.cross(ahead).normalize_or(DVec3::Y);
        let axes = if turn { DMat3::from_cols(ahead, left, ahead.cross(left)) } else { DMat3::IDENTITY };
        DAffine3::from_mat3_translation(axes, start + ahead * (distance - passed))
    };
    (0..count).map(pose).collect()
}
