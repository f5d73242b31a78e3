//! The one notion of "the same place" that welding, Booleans, stamping, contacts and recovery share.
//!
//! Each mesh has a *rounding*: how far its source may have put a vertex from where it was meant. That is read off the
//! numbers themselves, so it is the same after saving. Two surfaces touch if they are closer than the larger of their
//! roundings, or than 3/10,000,000 of the smaller one's radius, which forgives sizes that were typed to seven digits.
//!
//! A plate of radius 25 from a binary STL file has a rounding of 7.5e-6, so a cutter that ends 5e-8 short of its top
//! goes through. The same plate as a `Box` has no rounding, and a cutter of radius 3 must come within 9e-7.

use glam::{DAffine3, DVec3};

use super::{Aabb, Mesh, stretch};

/// The rounding of a few operations in single precision, as a share of the numbers' size.
const SINGLE: f64 = 3e-7;
/// The rounding of a chain of poses in double precision, as a share of the numbers' size.
const DOUBLE: f64 = 4e-15;
/// No tolerance is more than this share of the smallest diagonal involved, so that no part is lost in it.
const MOST: f64 = 1e-3;
/// A file with fewer decimals than this holds round numbers, not rounded ones.
const ROUNDED_DECIMALS: i32 = 5;
/// The last digit that a file has written counts as rounding only up to this share of the mesh's diagonal.
const MOST_WRITTEN: f64 = 1e-4;

/// The precision of some meshes where they stand. Both lengths are in the frame that they stand in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    /// The largest of their roundings.
    pub rounding: f64,
    /// Half the diagonal of the smallest.
    radius: f64,
}

impl Tolerance {
    pub fn of(mesh: &Mesh, pose: &DAffine3) -> Self {
        let scale = stretch(&pose.matrix3);
        Self { rounding: mesh.rounding * scale, radius: mesh.bounds.diagonal() / 2.0 * scale }
    }

    pub fn with(self, other: Self) -> Self {
        Self { rounding: self.rounding.max(other.rounding), radius: self.radius.min(other.radius) }
    }

    /// For meshes whose poses were worked out as far as `reach` from the origin.
    pub fn at(self, reach: f64) -> Self {
        Self { rounding: self.rounding.max(of_arithmetic(reach)), ..self }
    }

    /// Surfaces that are closer than this touch.
    pub fn length(self) -> f64 {
        self.rounding.max(of_size(self.radius)).min(MOST * 2.0 * self.radius)
    }
}

/// What is forgiven in a thing of this radius, however exact its source.
pub(crate) fn of_size(radius: f64) -> f64 {
    SINGLE * radius
}

/// What double precision blurs at a distance of `reach` from the origin.
pub(crate) fn of_arithmetic(reach: f64) -> f64 {
    DOUBLE * reach
}

/// The rounding of a mesh file with these vertices.
pub(super) fn of_file(positions: &[DVec3], bounds: &Aabb) -> f64 {
    let in_single = SINGLE * bounds.reach();
    // Where single precision would have mangled the mesh, numbers that happen to fit it are exact, as whole metres are.
    let is_single = in_single <= MOST * bounds.diagonal() && positions.iter().all(|point| fits_single(*point));
    let binary = if is_single { in_single } else { of_arithmetic(bounds.reach()) };
    let is_written_with = |decimals: &i32| numbers(positions).all(|number| has_decimals(number, *decimals));
    let step = (0..=9).find(is_written_with).filter(|decimals| *decimals >= ROUNDED_DECIMALS);
    let step = step.map(|decimals| 10f64.powi(-decimals)).filter(|step| *step <= MOST_WRITTEN * bounds.diagonal());
    binary.max(step.unwrap_or(0.0))
}

/// One unit in the last place of the largest of these numbers, if they were written with six or seven significant digits,
/// as C's `%g` and `%e` do. Round numbers can look the same, so this serves only to close a mesh that is otherwise open.
pub(super) fn last_digit(positions: &[DVec3], bounds: &Aabb) -> Option<f64> {
    let exponent = |number: f64| number.abs().log10().floor().max(-30.0) as i32;
    let is_written_with =
        |digits: &i32| numbers(positions).all(|number| has_decimals(number, digits - 1 - exponent(number)));
    let digits = (5..=7).find(is_written_with).filter(|digits| *digits > 5)?;
    let largest = numbers(positions).map(f64::abs).fold(0.0, f64::max);
    Some(10f64.powi(exponent(largest) + 1 - digits)).filter(|step| *step <= MOST_WRITTEN * bounds.diagonal())
}

fn numbers(positions: &[DVec3]) -> impl Iterator<Item = f64> {
    positions.iter().flat_map(DVec3::to_array)
}

fn fits_single(point: DVec3) -> bool {
    point.as_vec3().as_dvec3() == point
}

/// Whether `number` is a decimal with so many places, or the nearest number to one in single precision.
fn has_decimals(number: f64, decimals: i32) -> bool {
    let scale = 10f64.powi(decimals);
    let short = (number * scale).round() / scale;
    (short - number).abs() <= 1e-15 * number.abs() || f64::from(short as f32) == number
}
