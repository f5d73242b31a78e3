//! An orbiting perspective camera in `f64`, and the lights that travel with it.

use glam::{DMat3, DVec2, DVec3};

use super::{Aabb, Ray};
use crate::model::sin_cos_degrees;

/// The tangent of half the vertical field of view.
const HALF_VIEW: f64 = 0.32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Camera {
    pub target: DVec3,
    pub distance: f64,
    /// In degrees. At 0 the camera looks along +Y; it moves counter-clockwise from there.
    pub yaw: f64,
    /// In degrees above the horizon.
    pub pitch: f64,
    /// Of the picture, in pixels.
    pub size: DVec2,
    pub section: Option<Section>,
    pub background: [u8; 3],
}

/// A plane across one axis. What lies on its high side, or if `flipped` on its low side, is not seen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    pub axis: usize,
    pub at: f64,
    pub flipped: bool,
}

impl Section {
    /// Points to the side that is cut away.
    pub fn normal(&self) -> DVec3 {
        DVec3::AXES[self.axis] * if self.flipped { -1.0 } else { 1.0 }
    }

    /// How far a point lies on the side that is cut away.
    pub fn beyond(&self, point: DVec3) -> f64 {
        (point[self.axis] - self.at) * self.normal()[self.axis]
    }

    /// The interval of `t` in which the ray is on the side that is kept.
    pub fn kept(&self, ray: &Ray) -> Option<(f64, f64)> {
        let (start, speed) = (self.beyond(ray.origin), self.normal().dot(ray.direction));
        match (start > 0.0, speed < 0.0) {
            (true, true) => Some((-start / speed, f64::MAX)),
            (true, false) => None,
            (false, true) => Some((0.0, f64::MAX)),
            (false, false) => Some((0.0, (-start / speed).abs().min(f64::MAX))),
        }
    }
}

impl Camera {
    /// Yaw and pitch of the view from above at an angle.
    pub const HOME: (f64, f64) = (28.0, 27.0);

    pub fn new(size: DVec2) -> Self {
        Self {
            target: DVec3::ZERO,
            distance: 10.0,
            yaw: Self::HOME.0,
            pitch: Self::HOME.1,
            size,
            section: None,
            background: Lighting::BACKGROUND,
        }
    }

    /// The columns point right, up and backwards.
    pub fn axes(&self) -> DMat3 {
        let ((sin_yaw, cos_yaw), (sin_pitch, cos_pitch)) = (sin_cos_degrees(self.yaw), sin_cos_degrees(self.pitch));
        let back = DVec3::new(sin_yaw * cos_pitch, -cos_yaw * cos_pitch, sin_pitch);
        let right = DVec3::new(cos_yaw, sin_yaw, 0.0);
        DMat3::from_cols(right, back.cross(right), back)
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.axes().z_axis * self.distance
    }

    /// How many pixels a length covers at the same depth as it is long.
    pub fn focal_length(&self) -> f64 {
        self.size.y / (2.0 * HALF_VIEW)
    }

    /// The ray through a pixel, counted from the top left. Its `t` is depth.
    pub fn ray(&self, pixel: DVec2) -> Ray {
        let slope = (pixel - self.size / 2.0) / self.focal_length();
        Ray { origin: self.eye(), direction: self.axes() * DVec3::new(slope.x, -slope.y, -1.0) }
    }

    /// Moves the camera, without turning it, until `bounds` fill most of the picture.
    pub fn frame(&mut self, bounds: Aabb) {
        const FILL: f64 = 0.9;
        let bounds = if bounds.is_empty() { Aabb::around(DVec3::ZERO, DVec3::new(4.0, 4.0, 1.0)) } else { bounds };
        let axes = self.axes();
        let corners = bounds.corners().map(|corner| axes.transpose() * (corner - bounds.center()));
        let slope = self.size / (2.0 * self.focal_length()) * FILL;
        // On each screen axis two planes of the frustum touch the box; the eye is where they meet.
        let touching = |side: f64| {
            corners
                .iter()
                .map(|corner| corner.truncate() * side + slope * corner.z)
                .fold(DVec2::NEG_INFINITY, DVec2::max)
        };
        let (high, low) = (touching(1.0), touching(-1.0));
        self.target = bounds.center() + axes * ((high - low) / 2.0).extend(0.0);
        self.distance = ((high + low) / (2.0 * slope)).max_element().max(bounds.diagonal() * 0.6).max(1e-6);
    }

    pub fn depth(&self, point: DVec3) -> f64 {
        (self.eye() - point).dot(self.axes().z_axis)
    }

    /// The pixel that shows a point; `None` behind the camera.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let seen = self.axes().transpose() * (point - self.eye());
        (seen.z < 0.0).then(|| self.size / 2.0 + DVec2::new(seen.x, -seen.y) * self.focal_length() / -seen.z)
    }

    /// Turns about `pivot`, which stays where it is in the picture.
    pub fn orbit(&mut self, pixels: DVec2, pivot: DVec3) {
        const DEGREES_A_PIXEL: f64 = 0.35;
        let offset = self.axes().transpose() * (self.target - pivot);
        self.yaw = (self.yaw - pixels.x * DEGREES_A_PIXEL).rem_euclid(360.0);
        self.pitch = (self.pitch + pixels.y * DEGREES_A_PIXEL).clamp(-90.0, 90.0);
        self.target = pivot + self.axes() * offset;
    }

    /// Slides the view so that things at `depth` follow the pointer.
    pub fn pan(&mut self, pixels: DVec2, depth: f64) {
        self.target += self.axes() * DVec3::new(-pixels.x, pixels.y, 0.0) * depth / self.focal_length();
    }

    /// Scales the distance to the point at `depth` under `pixel`, which stays under it.
    pub fn zoom(&mut self, factor: f64, pixel: DVec2, depth: f64) {
        let distance = (depth * factor).clamp(1e-6, 1e15);
        let eye = self.ray(pixel).at(depth - distance);
        (self.target, self.distance) = (eye - self.axes().z_axis * distance, distance);
    }
}

/// A key light over the viewer's left shoulder, a weak fill from the right, and sky from above.
/// The brightest faces show a part's colour almost exactly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lighting {
    /// Each points at its light and is as long as the light is strong.
    pub key: DVec3,
    pub fill: DVec3,
}

impl Lighting {
    pub const AMBIENT: f64 = 0.53;
    pub const SKY: f64 = 0.13;
    pub const BACKGROUND: [u8; 3] = [0x2a, 0x2e, 0x36];
    pub const SELECTED: [u8; 3] = [0xff, 0xb3, 0x1a];

    pub fn of(camera: &Camera) -> Self {
        let towards = |x: f64, y: f64, z: f64| camera.axes() * DVec3::new(x, y, z).normalize();
        Self { key: towards(-0.45, 0.6, 0.66) * 0.38, fill: towards(0.8, -0.1, 0.6) * 0.13 }
    }

    /// The factor on a colour's sRGB values, for a unit normal that faces the viewer.
    pub fn shade(&self, normal: DVec3) -> f64 {
        (Self::AMBIENT + Self::SKY * normal.z + normal.dot(self.key).max(0.0) + normal.dot(self.fill).max(0.0)).min(1.0)
    }
}
