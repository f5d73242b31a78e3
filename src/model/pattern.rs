//! The recipes by which a use repeats.

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::{MAX_OCCURRENCES, Transform, Triple, is_default};

/// Poses along a polyline are tabulated, so their number is bounded.
const MAX_ALONG: u64 = 1_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Pattern {
    Linear {
        count: u64,
        step: Triple,
    },
    Circular {
        count: u64,
        #[serde(default = "z_axis", skip_serializing_if = "is_z_axis")]
        axis: Triple,
        #[serde(default, skip_serializing_if = "is_default")]
        center: Triple,
        #[serde(default = "full_turn", skip_serializing_if = "is_full_turn")]
        span: f64,
    },
    Step {
        count: u64,
        by: Transform,
    },
    Mirror {
        normal: Triple,
        #[serde(default, skip_serializing_if = "is_default")]
        point: Triple,
    },
    Listed {
        poses: Arc<[Transform]>,
    },
    /// Evenly spaced along a polyline; with `turn`, each copy's X axis follows the line.
    Along {
        count: u64,
        points: Vec<Triple>,
        #[serde(default, skip_serializing_if = "is_default")]
        turn: bool,
    },
}

fn z_axis() -> Triple {
    [0.0, 0.0, 1.0]
}

fn is_z_axis(axis: &Triple) -> bool {
    *axis == z_axis()
}

fn full_turn() -> f64 {
    360.0
}

fn is_full_turn(span: &f64) -> bool {
    *span == full_turn()
}

impl Pattern {
    /// A full ring about a vertical axis.
    pub fn ring(count: u64, center: Triple) -> Self {
        Self::Circular { count, axis: z_axis(), center, span: full_turn() }
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Linear { count, .. }
            | Self::Circular { count, .. }
            | Self::Step { count, .. }
            | Self::Along { count, .. } => *count,
            Self::Mirror { .. } => 2,
            Self::Listed { poses } => poses.len() as u64,
        }
    }

    /// The count, where it is a free number and not implied by the rest.
    pub fn count_mut(&mut self) -> Option<&mut u64> {
        match self {
            Self::Linear { count, .. }
            | Self::Circular { count, .. }
            | Self::Step { count, .. }
            | Self::Along { count, .. } => Some(count),
            Self::Mirror { .. } | Self::Listed { .. } => None,
        }
    }

    /// Into how many equal angles a circular pattern divides its span.
    pub fn divisions(count: u64, span: f64) -> f64 {
        if span.abs() == full_turn() { count.max(1) as f64 } else { count.saturating_sub(1).max(1) as f64 }
    }

    /// Why the pattern cannot be evaluated, if it cannot.
    pub fn fault(&self) -> Option<String> {
        let finite = |triple: &Triple| DVec3::from(*triple).is_finite();
        let direction = |triple: &Triple| DVec3::from(*triple).try_normalize().is_some();
        let unless = |fine: bool, fault: &str| (!fine).then(|| fault.to_owned());
        if self.count() > MAX_OCCURRENCES {
            return Some("the count is above the limit of 10^18".into());
        }
        match self {
            Self::Linear { step, .. } => unless(finite(step), "the step is not finite"),
            Self::Circular { axis, center, span, .. } => unless(direction(axis), "the axis has no direction")
                .or(unless(finite(center) && span.is_finite(), "the center or span is not finite")),
            Self::Step { count, by } => by.fault().map(|fault| format!("the step {fault}")).or_else(|| {
                let growth = by.scale.iter().map(|factor| factor.abs().log10().abs()).fold(0.0, f64::max);
                let decades = growth * count.saturating_sub(1) as f64;
                unless(decades <= 100.0, "the step's scale, repeated, passes 10^±100; lower the count or the scale")
            }),
            Self::Mirror { normal, point } => unless(direction(normal), "the normal has no direction")
                .or(unless(finite(point), "the point is not finite")),
            Self::Listed { poses } => {
                poses.iter().enumerate().find_map(|(index, pose)| Some(format!("pose {} {}", index + 1, pose.fault()?)))
            }
            Self::Along { count, points, .. } => unless(points.iter().all(finite), "a point is not finite")
                .or(unless(points.windows(2).any(|pair| pair[0] != pair[1]), "the line needs two different points"))
                .or(unless(*count <= MAX_ALONG, "the count along a line is limited to 1,000,000")),
        }
    }
}
