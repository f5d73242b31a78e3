//! The gizmo's geometry: where its handles are on screen, and what dragging one means.

use glam::{DAffine3, DVec2, DVec3};

use crate::{
    geometry::Camera,
    model::{Transform, sin_cos_degrees, tidy},
};

/// Lengths on screen, in points.
const ARM: f64 = 84.0;
const GRAB_DISTANCE: f64 = 9.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tool {
    Select,
    Move,
    Rotate,
    Scale,
}

/// Each number is an axis; a plane and a ring are named by their normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Handle {
    Arrow(usize),
    Plane(usize),
    Ring(usize),
    Stretch(usize),
    Resize,
}

/// The steps that a drag rounds to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Snap {
    pub on: bool,
    /// Zero chooses a round length of a few points on screen.
    pub length: f64,
    pub degrees: f64,
    pub factor: f64,
}

impl Default for Snap {
    fn default() -> Self {
        Self { on: true, length: 0.0, degrees: 5.0, factor: 0.05 }
    }
}

/// A frame as a camera sees it.
#[derive(Clone, Copy)]
pub(crate) struct Gizmo {
    pub frame: DAffine3,
    pub camera: Camera,
}

impl Gizmo {
    /// How far along each of the frame's axes an arm reaches.
    pub fn arms(&self) -> DVec3 {
        let length = ARM * self.camera.depth(self.frame.translation) / self.camera.focal_length();
        DVec3::from([0, 1, 2].map(|axis| length / self.frame.matrix3.col(axis).length()))
    }

    /// The screen position of a point given in arms.
    fn on_screen(&self, point: DVec3) -> Option<DVec2> {
        self.camera.project(self.frame.transform_point3(point * self.arms()))
    }

    fn around(axis: usize, degrees: f64) -> DVec3 {
        let (sin, cos) = sin_cos_degrees(degrees);
        DVec3::AXES[(axis + 1) % 3] * cos + DVec3::AXES[(axis + 2) % 3] * sin
    }

    /// Each handle as a line on screen. Those seen too nearly end-on to be dragged are left out.
    pub fn handles(&self, tool: Tool) -> Vec<(Handle, Vec<DVec2>)> {
        let line =
            |points: Vec<DVec3>| points.into_iter().map(|point| self.on_screen(point)).collect::<Option<Vec<_>>>();
        let arm = |axis: usize| {
            line(vec![DVec3::AXES[axis] * 0.18, DVec3::AXES[axis]]).filter(|ends| ends[0].distance(ends[1]) > 14.0)
        };
        let square = |axis: usize| {
            let corners = [(0.28, 0.28), (0.46, 0.28), (0.46, 0.46), (0.28, 0.46), (0.28, 0.28)];
            let corners = corners.map(|(u, v)| Self::around(axis, 0.0) * u + Self::around(axis, 90.0) * v);
            line(corners.to_vec())
                .filter(|corners| (corners[1] - corners[0]).perp_dot(corners[3] - corners[0]).abs() > 50.0)
        };
        let ring = |axis: usize| line((0..=72).map(|step| Self::around(axis, 5.0 * f64::from(step)) * 0.85).collect());
        let per_axis = (0..3).flat_map(|axis| match tool {
            Tool::Select => vec![],
            Tool::Move => vec![(Handle::Arrow(axis), arm(axis)), (Handle::Plane(axis), square(axis))],
            Tool::Rotate => vec![(Handle::Ring(axis), ring(axis))],
            Tool::Scale => vec![(Handle::Stretch(axis), arm(axis))],
        });
        let middle = (tool == Tool::Scale).then(|| (Handle::Resize, line(vec![DVec3::ZERO; 2])));
        per_axis.chain(middle).filter_map(|(handle, points)| Some((handle, points?))).collect()
    }

    pub fn handle_at(&self, tool: Tool, pointer: DVec2) -> Option<Handle> {
        let distance = |ends: &[DVec2]| {
            let along = ends[1] - ends[0];
            let share = ((pointer - ends[0]).dot(along) / along.length_squared().max(1e-9)).clamp(0.0, 1.0);
            pointer.distance(ends[0] + along * share)
        };
        let distances = self
            .handles(tool)
            .into_iter()
            .map(|(handle, line)| (handle, line.windows(2).map(distance).fold(f64::INFINITY, f64::min)));
        distances.filter(|found| found.1 < GRAB_DISTANCE).min_by(|a, b| a.1.total_cmp(&b.1)).map(|found| found.0)
    }

    /// The transform, in the gizmo's frame, that a drag between two screen positions asks for.
    pub fn drag(&self, handle: Handle, from: DVec2, to: DVec2, snap: Snap) -> Option<Transform> {
        // With snapping off, values still round to what a pixel can mean.
        let round = |value: f64, step: f64| {
            let step = if snap.on { step } else { step / 100.0 };
            tidy((value / step).round() * step)
        };
        let length_step = if snap.length > 0.0 { snap.length } else { round_length(self.arms().min_element() / 14.0) };
        let factor = |ratio: f64| round(ratio, snap.factor).max(snap.factor);
        let by = match handle {
            Handle::Arrow(axis) => Transform::translation(
                (DVec3::AXES[axis] * round(self.along(axis, to)? - self.along(axis, from)?, length_step))
                    .map(tidy)
                    .into(),
            ),
            Handle::Plane(axis) => Transform::translation(
                (self.on_plane(axis, to)? - self.on_plane(axis, from)?)
                    .to_array()
                    .map(|offset| round(offset, length_step)),
            ),
            Handle::Ring(axis) => Transform::rotation(
                (DVec3::AXES[axis] * round(self.turn(axis, from, to)?, snap.degrees)).map(tidy).into(),
            ),
            Handle::Stretch(axis) => {
                let mut scale = [1.0; 3];
                scale[axis] = factor(self.along(axis, to)? / self.along(axis, from)?);
                Transform { scale, ..Transform::default() }
            }
            Handle::Resize => {
                Transform { scale: [factor(((to.x - from.x + from.y - to.y) / ARM).exp2()); 3], ..Transform::default() }
            }
        };
        by.fault().is_none().then_some(by)
    }

    /// The coordinate of the point on an axis that is nearest the pointer's ray.
    fn along(&self, axis: usize, pointer: DVec2) -> Option<f64> {
        let (ray, direction) = (self.camera.ray(pointer), self.frame.matrix3.col(axis));
        let across = direction.reject_from(ray.direction);
        let coordinate = (ray.origin - self.frame.translation).dot(across) / direction.dot(across);
        (self.camera.depth(self.frame.translation + direction * coordinate) > 0.0).then_some(coordinate)
    }

    fn on_plane(&self, normal: usize, pointer: DVec2) -> Option<DVec3> {
        let ray = self.camera.ray(pointer).transformed(&self.frame.inverse());
        let t = -ray.origin[normal] / ray.direction[normal];
        (t > 0.0).then(|| ray.at(t) * (DVec3::ONE - DVec3::AXES[normal]))
    }

    /// In degrees. A ring seen edge-on is rolled like a wheel.
    fn turn(&self, axis: usize, from: DVec2, to: DVec2) -> Option<f64> {
        let eye = (self.frame.inverse().transform_point3(self.camera.eye()) / self.arms()).normalize();
        if eye[axis].abs() < 0.2 {
            let rolling = (self.on_screen(DVec3::AXES[axis].cross(eye))? - self.on_screen(DVec3::ZERO)?).normalize();
            return Some(((to - from).dot(rolling) / ARM).to_degrees());
        }
        let (from, to) = (self.on_plane(axis, from)?, self.on_plane(axis, to)?);
        Some(from.cross(to)[axis].atan2(from.dot(to)).to_degrees())
    }
}

/// The largest of 1, 2 or 5 times a power of ten that is no more than `length`.
pub(super) fn round_length(length: f64) -> f64 {
    let decade = 10f64.powf(length.log10().floor());
    [5.0, 2.0].into_iter().map(|digit| digit * decade).find(|round| *round <= length).unwrap_or(decade)
}
