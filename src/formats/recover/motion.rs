//! The motions that repeat: a slide, a turn with or without a rise, and a reflection.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::spots::is_rigid;
use crate::model::rotation_about;

#[derive(Clone, Copy, Debug)]
pub(super) enum Motion {
    Slide(DVec3),
    Turn { axis: DVec3, center: DVec3, degrees: f64, rise: f64 },
    Mirror { normal: DVec3, point: DVec3 },
}

/// The vector or its opposite, whichever points along its longest axis rather than against it.
fn forwards(vector: DVec3) -> DVec3 {
    vector * vector[(vector.abs() * DVec3::new(1.002, 1.001, 1.0)).max_position()].signum()
}

impl Motion {
    /// The slide that does what `map` or its inverse does at the point `at`.
    pub fn slide(map: &DAffine3, at: DVec3) -> Self {
        Self::Slide(forwards(map.transform_point3(at) - at))
    }

    /// The turn or reflection that does what `map` or its inverse does near the point `at`. A rise or
    /// glide within `tolerance` is dropped.
    pub fn turning(map: &DAffine3, at: DVec3, tolerance: f64) -> Option<Self> {
        let (linear, shift) = (Some(map.matrix3).filter(is_rigid)?, map.transform_point3(at) - at);
        if linear.determinant() < 0.0 {
            let away = DMat3::IDENTITY - linear;
            let normal = forwards(away.col(away.diagonal().max_position()).try_normalize()?);
            let is_reflection = (linear.diagonal().element_sum() - 1.0).abs() < 1e-2
                && shift.reject_from_normalized(normal).length() <= tolerance;
            return is_reflection.then_some(Self::Mirror { normal, point: at + shift / 2.0 });
        }
        let turn = DQuat::from_mat3(&linear).normalize();
        let turn = if turn.w < 0.0 { -turn } else { turn };
        let half_sine = Some(turn.xyz().length()).filter(|sine| *sine > 1e-6)?;
        let (axis, degrees) = (turn.xyz() / half_sine, 2.0 * half_sine.atan2(turn.w).to_degrees());
        let (across, rise) = (shift.reject_from_normalized(axis), shift.dot(axis));
        let center = at + (across + axis.cross(across) * turn.w / half_sine) / 2.0;
        // A helix is followed upwards, and a ring counter-clockwise.
        let (degrees, rise) =
            if rise.abs() <= tolerance { (degrees, 0.0) } else { (degrees * rise.signum(), rise.abs()) };
        Some(Self::Turn { axis: forwards(axis), center, degrees, rise })
    }

    /// Done `times` times over.
    pub fn power(&self, times: i64) -> DAffine3 {
        match *self {
            Self::Slide(step) => DAffine3::from_translation(step * times as f64),
            Self::Turn { axis, center, degrees, rise } => {
                let turn = rotation_about(axis, degrees * times as f64);
                DAffine3::from_mat3_translation(turn, center - turn * center + axis * rise * times as f64)
            }
            Self::Mirror { .. } if times % 2 == 0 => DAffine3::IDENTITY,
            Self::Mirror { normal, point } => {
                let [x, y, z] = DVec3::AXES.map(|axis| axis.reflect(normal));
                DAffine3::from_cols(x, y, z, 2.0 * normal * normal.dot(point))
            }
        }
    }

    pub fn is_helix(&self) -> bool {
        matches!(self, Self::Turn { rise, .. } if *rise != 0.0)
    }

    /// Whether `count` steps go once around.
    pub fn closes_after(&self, count: u64) -> bool {
        match *self {
            Self::Slide(_) => false,
            Self::Turn { degrees, rise, .. } => rise == 0.0 && (360.0 / degrees - count as f64).abs() < 0.01,
            Self::Mirror { .. } => count == 2,
        }
    }
}
