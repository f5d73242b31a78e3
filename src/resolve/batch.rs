//! Instances as the GPU takes them.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, DAffine3, Mat4, Vec4};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::solid::Patch;
use crate::model::Color;

/// A pose in the camera's frame, by rows, so that `f32` is precise wherever the camera is.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub(crate) struct Instance {
    pub rows: [[f32; 4]; 3],
    /// The last byte is 0 for a patch of a solid, and otherwise 255.
    pub color: [u8; 4],
}

#[derive(Default)]
pub(crate) struct Batch {
    /// Box parts and stand-ins, as poses of the cube from −1 to 1.
    pub boxes: Vec<Instance>,
    /// By component.
    pub meshes: Vec<Vec<Instance>>,
    /// Stretches of solids' surfaces, by their addresses.
    pub patches: IndexMap<usize, (Arc<Patch>, Vec<Instance>), FxBuildHasher>,
    /// In triangles.
    pub(super) cost: u64,
}

impl Instance {
    #[inline]
    pub fn new(pose: &DAffine3, Color([red, green, blue]): Color) -> Self {
        let [x, y, z, origin] = [pose.x_axis, pose.y_axis, pose.z_axis, pose.translation];
        Self {
            rows: [0, 1, 2].map(|row| [x[row], y[row], z[row], origin[row]].map(|entry| entry as f32)),
            color: [red, green, blue, 255],
        }
    }

    /// As [`Self::new`], from columns that are in single precision already.
    #[inline]
    pub(super) fn of_columns(pose: Affine3A, color: [u8; 4]) -> Self {
        let [x, y, z, origin] =
            [pose.x_axis, pose.y_axis, pose.z_axis, pose.translation].map(|column| column.extend(0.0));
        let [first, second, third, _] = Mat4::from_cols(x, y, z, origin).transpose().to_cols_array_2d();
        Self { rows: [first, second, third], color }
    }

    /// The product of the two poses, in the colour of `inner`.
    #[inline]
    pub(super) fn times(&self, inner: &Self) -> Self {
        let [x, y, z] = inner.rows.map(Vec4::from_array);
        let row = |[a, b, c, d]: [f32; 4]| (x * a + y * b + z * c + Vec4::W * d).to_array();
        Self { rows: [row(self.rows[0]), row(self.rows[1]), row(self.rows[2])], color: inner.color }
    }
}

impl Batch {
    /// The list for the meshes of a component, or with `None` for boxes.
    pub(super) fn list(&mut self, component: Option<usize>) -> &mut Vec<Instance> {
        let Some(component) = component else { return &mut self.boxes };
        if self.meshes.len() <= component {
            self.meshes.resize_with(component + 1, Vec::new);
        }
        &mut self.meshes[component]
    }

    /// Keeps the memory.
    pub fn clear(&mut self) {
        self.boxes.clear();
        self.meshes.iter_mut().for_each(Vec::clear);
        self.patches.clear();
        self.cost = 0;
    }
}
