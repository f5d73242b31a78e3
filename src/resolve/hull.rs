//! Boxes along slanting axes. The upright box around a slanting row is nearly all air, and the one
//! around a stack of such rows lets no ray pass and looks like nothing that is in it.

use glam::{DAffine3, DMat3, DVec3};

use super::run::{Layout, Run};
use crate::geometry::{Aabb, stretch};

/// The points `axes · p`, for `p` in `bounds`.
#[derive(Clone, Copy)]
pub(super) struct Hull {
    /// Of unit length, but at any angles.
    pub axes: DMat3,
    pub bounds: Aabb,
}

/// The side of `item` that a line of copies, `step` apart, runs along most nearly for that side's length.
pub(super) fn side_along(item: &Aabb, step: DVec3) -> usize {
    (step.abs() / (item.size() + item.diagonal() * 1e-9)).max_position()
}

fn off_axis(vector: DVec3) -> f64 {
    vector.abs().element_sum() - vector.abs().max_element()
}

impl Hull {
    pub fn upright(bounds: Aabb) -> Self {
        Self { axes: DMat3::IDENTITY, bounds }
    }

    /// Follows the longest run, whose pattern has the step `heading`. `None` if that is hardly better than `upright`.
    pub fn around(runs: &[Run], upright: &Aabb, heading: impl Fn(&Run) -> DVec3) -> Option<Self> {
        let length = |run: &Run| run.bounds.size().length_squared();
        let longest = runs.iter().max_by(|a, b| length(a).total_cmp(&length(b)))?;
        let Layout::Line { first, inverse, .. } = &longest.layout else { return None };
        let (mut axes, heading) = (first.matrix3, heading(longest));
        if heading != DVec3::ZERO {
            *axes.col_mut(side_along(&longest.item, inverse.transform_vector3(heading))) = heading;
        }
        let [x, y, z] = [0, 1, 2].map(|axis| axes.col(axis).normalize_or_zero());
        let axes = DMat3::from_cols(x, y, z);
        if [x, y, z].into_iter().all(|axis| off_axis(axis) < 1e-9) || axes.determinant().abs() < 1e-3 {
            return None;
        }
        let into = DAffine3::from_mat3(axes.inverse());
        let bounds_of = |run: &Run| match &run.layout {
            Layout::Line { first, step, .. } => {
                let frame = into * *first;
                run.item.transformed(&frame).swept(frame.transform_vector3(*step) * (run.members.len - 1) as f64)
            }
            _ => run.bounds.transformed(&into),
        };
        let bounds = runs.iter().map(bounds_of).fold(Aabb::EMPTY, Aabb::union);
        let volume = |bounds: &Aabb| (bounds.size() + upright.diagonal() * 1e-6).element_product();
        let is_better = volume(&bounds) * axes.determinant().abs() < 0.7 * volume(upright);
        is_better.then(|| Self { axes, bounds: bounds.grown(bounds.reach() * 1e-13) })
    }

    /// How far the contents of `runs` may differ from the hull around them, were it solid.
    pub fn roughness(&self, runs: &[Run]) -> f64 {
        let size = self.bounds.size().max_element();
        let [run @ Run { layout: Layout::Line { first, step, .. }, .. }] = runs else { return size };
        let frame = self.axes.inverse() * first.matrix3;
        let edges = [0, 1, 2].map(|axis| frame.col(axis) * run.item.size()[axis]);
        let slant = edges.into_iter().map(off_axis).sum::<f64>() + off_axis(frame * *step) * run.members.len as f64;
        (run.roughness * stretch(&first.matrix3) + slant).min(size)
    }

    /// Its bounds along other axes.
    pub fn along(&self, axes: &DMat3) -> Aabb {
        if self.axes == *axes {
            self.bounds
        } else {
            self.bounds.transformed(&DAffine3::from_mat3(axes.inverse() * self.axes))
        }
    }
}
