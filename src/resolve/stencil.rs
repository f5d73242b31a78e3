//! A small assembly that is drawn many times is flattened once, so that each of its parts then costs one product.

use std::{
    ops::ControlFlow,
    sync::{
        OnceLock,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use glam::{DAffine3, DVec3};
use indexmap::IndexMap;

use super::{
    Blueprint, Hop,
    batch::{Batch, Instance},
    run::Layout,
    variant::Variant,
    visible::{BOX_COST, cube_of},
};
use crate::model::{Color, deeper};

const MAX_PARTS: u64 = 1024;
/// After this many occurrences have been drawn. It keeps stencils to a fraction of the instances' memory.
const WORTH_IT_FROM: u32 = 16;

#[derive(Default)]
pub(super) struct LazyStencil {
    requests: AtomicU32,
    stencil: OnceLock<Box<Stencil>>,
}

pub(super) struct Stencil {
    /// Positions are taken from here, so that single precision is enough.
    middle: DVec3,
    /// By [`Batch::list`], and by whether a class has coloured them.
    lists: IndexMap<(Option<usize>, bool), Vec<Instance>>,
    /// In triangles.
    pub cost: u64,
}

impl LazyStencil {
    pub fn once_worth_it(&self, blueprint: &Blueprint, variant: &Variant) -> Option<&Stencil> {
        // A row of parts is quick as it is.
        let is_row = || variant.runs.iter().all(|run| matches!(run.layout, Layout::Line { .. }) && run.members.len > 8);
        let suits = variant.parts <= MAX_PARTS && !variant.loose && !variant.has_skins && !is_row();
        let is_due = self.stencil.get().is_some() || (suits && self.requests.fetch_add(1, Relaxed) >= WORTH_IT_FROM);
        is_due.then(|| {
            &**self.stencil.get_or_init(|| {
                let mut stencil = Stencil { middle: variant.bounds.center(), lists: IndexMap::new(), cost: 0 };
                stencil.gather(blueprint, variant, DAffine3::from_translation(-stencil.middle), None, &mut Vec::new());
                Box::new(stencil)
            })
        })
    }
}

impl Stencil {
    fn gather(
        &mut self,
        blueprint: &Blueprint,
        variant: &Variant,
        pose: DAffine3,
        color: Option<Color>,
        trail: &mut Vec<Hop>,
    ) {
        if let Some(mesh) = &variant.mesh {
            let (list, pose) = if mesh.is_box {
                (None, cube_of(&pose, &mesh.bounds))
            } else {
                (Some(variant.component), mesh.anchored(&pose))
            };
            self.cost += BOX_COST.max(mesh.triangles.len() as u64);
            let instance = Instance::new(&pose, color.or(variant.color).unwrap_or(Color::UNSET));
            return self.lists.entry((list, color.is_some())).or_default().push(instance);
        }
        let _ = variant.each_filled::<()>(|hop, class, child| {
            trail.push(hop);
            deeper(|| self.gather(blueprint, child, pose * class.pose(blueprint, trail), class.color.or(color), trail));
            trail.pop();
            ControlFlow::Continue(())
        });
    }

    /// `color` is from further out.
    pub fn stamp(&self, pose: &DAffine3, color: Option<Color>, batch: &mut Batch) {
        let outer = Instance::new(&(*pose * DAffine3::from_translation(self.middle)), color.unwrap_or(Color::UNSET));
        for (&(list, is_painted), instances) in &self.lists {
            let overrides = color.is_some() && !is_painted;
            let placed = |inner: &Instance| Instance {
                color: if overrides { outer.color } else { inner.color },
                ..outer.times(inner)
            };
            batch.list(list).extend(instances.iter().map(placed));
        }
    }
}
