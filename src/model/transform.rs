//! Affine maps in the form that people edit: translate, rotate, shear and scale.

use glam::{DAffine3, DMat3, DVec3};
use serde::{Deserialize, Serialize};

use super::is_default;

pub(crate) type Triple = [f64; 3];

/// The matrix `T · Rz · Ry · Rx · H · S`, with angles in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Transform {
    #[serde(skip_serializing_if = "is_default")]
    pub translate: Triple,
    #[serde(skip_serializing_if = "is_default")]
    pub rotate: Triple,
    #[serde(skip_serializing_if = "is_unit")]
    pub scale: Triple,
    /// The xy, xz and yz entries of the upper unit triangular `H`.
    #[serde(skip_serializing_if = "is_default")]
    pub shear: Triple,
}

fn is_unit(scale: &Triple) -> bool {
    *scale == [1.0; 3]
}

impl Default for Transform {
    fn default() -> Self {
        Self { translate: [0.0; 3], rotate: [0.0; 3], scale: [1.0; 3], shear: [0.0; 3] }
    }
}

impl Transform {
    pub fn translation(translate: Triple) -> Self {
        Self { translate, ..Self::default() }
    }

    pub fn rotation(rotate: Triple) -> Self {
        Self { rotate, ..Self::default() }
    }

    pub fn matrix(&self) -> DAffine3 {
        let [xy, xz, yz] = self.shear;
        let [x, y, z] = self.scale;
        let mut linear = DMat3::from_cols(DVec3::X * x, DVec3::new(xy, 1.0, 0.0) * y, DVec3::new(xz, yz, 1.0) * z);
        for (axis, degrees) in DVec3::AXES.into_iter().zip(self.rotate) {
            if degrees != 0.0 {
                linear = rotation_about(axis, degrees) * linear;
            }
        }
        DAffine3::from_mat3_translation(linear, self.translate.into())
    }

    /// Factors an invertible map. A reflection becomes one negative scale, on the axis that
    /// leaves the smallest rotation.
    pub fn from_matrix(matrix: DAffine3) -> Self {
        let DMat3 { x_axis: a, y_axis: b, z_axis: c } = matrix.matrix3;
        let x = a.normalize();
        let y = b.reject_from_normalized(x).normalize();
        let mut axes = [x, y, x.cross(y)];
        if axes[2].dot(c) < 0.0 {
            axes[2] = -axes[2];
            let flipped = DVec3::new(axes[0].x, axes[1].y, axes[2].z).min_position();
            axes[flipped] = -axes[flipped];
        }
        let [x, y, z] = axes;
        let scale = [x.dot(a), y.dot(b), z.dot(c)];
        let shear = [x.dot(b) / scale[1], x.dot(c) / scale[2], y.dot(c) / scale[2]];
        // The roll is read after undoing the yaw, which keeps it right near a pitch of 90°.
        let level = x.x.hypot(x.y);
        let yaw = if level < 1e-13 { 0.0 } else { x.y.atan2(x.x) };
        let (sin, cos) = yaw.sin_cos();
        let roll = (sin * z.x - cos * z.y).atan2(cos * y.y - sin * y.x);
        let rotate = [roll, (-x.z).atan2(level), yaw].map(f64::to_degrees);
        Self {
            translate: matrix.translation.to_array().map(tidy),
            rotate: rotate.map(tidy),
            scale: scale.map(|factor| if factor.abs() < 1e-6 { factor } else { tidy(factor) }),
            shear: shear.map(tidy),
        }
    }

    /// Why this is no invertible map, if it is none.
    pub fn fault(&self) -> Option<&'static str> {
        let numbers = [self.translate, self.rotate, self.scale, self.shear];
        if !numbers.as_flattened().iter().all(|number| number.is_finite()) {
            Some("holds a number that is not finite")
        } else if !self.scale.iter().product::<f64>().is_normal() {
            Some("is singular: its scale is zero or out of range")
        } else {
            None
        }
    }
}

/// Removes the rounding noise that arithmetic leaves on a short decimal, such as 0.1 + 0.2.
pub(crate) fn tidy(value: f64) -> f64 {
    let short = (value * 1e7).round() / 1e7;
    // Adding zero turns -0 into 0.
    if (short - value).abs() <= 1e-13 * value.abs().clamp(1.0, 1e3) { short + 0.0 } else { value }
}

/// `value` with at most so many significant digits.
pub(crate) fn rounded(value: f64, digits: i32) -> f64 {
    match digits - 1 - value.abs().log10().floor().max(-99.0) as i32 {
        decimals @ 0..=22 => (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals),
        _ => value,
    }
}

/// Exact at multiples of 90°.
pub(crate) fn sin_cos_degrees(degrees: f64) -> (f64, f64) {
    let quarters = (degrees / 90.0).round();
    let (sin, cos) = (degrees - 90.0 * quarters).to_radians().sin_cos();
    match quarters as i64 & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

/// A right-handed turn about the unit vector `axis`.
pub(crate) fn rotation_about(axis: DVec3, degrees: f64) -> DMat3 {
    let (sin, cos) = sin_cos_degrees(degrees);
    let turn = |v: DVec3| {
        let along = axis * axis.dot(v);
        along + (v - along) * cos + axis.cross(v) * sin
    };
    DMat3::from_cols(turn(DVec3::X), turn(DVec3::Y), turn(DVec3::Z))
}
