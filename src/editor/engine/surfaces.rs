//! Evaluated solids on the GPU. Each surface is uploaded once; colours and highlights only choose
//! among its triangles.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use super::renderer::{Draw, GpuMesh, InstanceBuffer, Renderer};
use crate::resolve::{
    solid::{Patch, Surface},
    visible::Batch,
};

/// By their addresses, which the weak references keep from being used again.
#[derive(Default)]
pub(super) struct Surfaces(FxHashMap<usize, (Weak<Surface>, GpuMesh)>);

/// The instances of solids in one layer.
#[derive(Default)]
pub(super) struct Patches(Vec<(Arc<Patch>, InstanceBuffer)>);

impl Surfaces {
    pub fn upload(&mut self, renderer: &Renderer, batch: &Batch, layer: &mut Patches) {
        let mut spare = std::mem::take(&mut layer.0);
        for (patch, instances) in batch.patches.values() {
            let upload = || (Arc::downgrade(&patch.surface), renderer.upload_mesh(&patch.surface.mesh));
            self.0.entry(Arc::as_ptr(&patch.surface).addr()).or_insert_with(upload);
            let mut buffer = spare.pop().map(|(_, buffer)| buffer).unwrap_or_default();
            renderer.upload_instances(&mut buffer, instances);
            layer.0.push((patch.clone(), buffer));
        }
        self.0.retain(|_, (surface, _)| surface.strong_count() > 0);
    }

    pub fn draws<'a>(&'a self, layer: &'a Patches) -> impl Iterator<Item = Draw<'a>> {
        layer.0.iter().filter_map(|(patch, instances)| {
            let (_, mesh) = self.0.get(&Arc::as_ptr(&patch.surface).addr())?;
            Some(Draw { mesh: Some(mesh), triangles: Some(&patch.ranges), instances })
        })
    }
}
