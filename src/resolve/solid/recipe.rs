//! What a solid is made of: its operands, each with its pose. Equal recipes give equal solids.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    ops::ControlFlow,
    sync::Arc,
};

use glam::DAffine3;

use crate::{
    model::{Combine, deeper},
    resolve::{Blueprint, Hop, variant::Variant},
};

pub(crate) const MAX_OPERANDS: u64 = 1_000_000;
const MAX_TRIANGLES: u64 = 30_000_000;

pub(super) struct Recipe {
    pub blueprint: Arc<Blueprint>,
    component: usize,
    /// Depends on shapes and poses alone, so a change of colour or name evaluates nothing.
    pub fingerprint: u64,
    /// In the order of their paths.
    pub ingredients: Vec<Ingredient>,
    /// Levels of solids inside it.
    pub height: usize,
    /// Of all the parts in it, those of inner solids included.
    faces: u32,
    triangles: u64,
}

pub(super) struct Ingredient {
    pub source: Source,
    pub pose: DAffine3,
    /// The faces of all parts in a solid are numbered through, in the order of their paths.
    pub first_face: u32,
    /// The groups are intersected, and the members of each united. `None` cuts.
    pub group: Option<usize>,
}

pub(super) enum Source {
    /// By its component.
    Part(usize),
    Solid(Arc<Recipe>),
}

impl Recipe {
    /// Fails with a message for the user. `trail` leads to `variant`, and is left as it is.
    pub fn new(blueprint: &Arc<Blueprint>, variant: &Variant, trail: &mut Vec<Hop>) -> Result<Arc<Self>, String> {
        let mut recipe = Self {
            blueprint: blueprint.clone(),
            component: variant.component,
            fingerprint: 0,
            ingredients: Vec::new(),
            height: 0,
            faces: 0,
            triangles: 0,
        };
        if variant.parts > MAX_OPERANDS {
            return Err(recipe.too_large("1,000,000 operands"));
        }
        let intersects =
            blueprint.component(variant.component).assembly().is_some_and(|own| own.combine == Combine::Intersect);
        let (depth, mut groups) = (trail.len(), 0..);
        let outcome = each_child(blueprint, variant, DAffine3::IDENTITY, trail, &mut |child, pose, trail| {
            let is_kept = !blueprint.use_at(&trail[depth]).cut;
            let group = is_kept.then(|| if intersects { groups.next().unwrap_or(0) } else { 0 });
            recipe.add(child, pose, trail, group)
        });
        trail.truncate(depth);
        outcome.break_value().map_or(Ok(()), Err)?;

        let mut hasher = DefaultHasher::new();
        for Ingredient { source, pose, group, .. } in &recipe.ingredients {
            let shape = match source {
                Source::Part(part) => blueprint.mesh(*part).map_or(0, |mesh| mesh.fingerprint()),
                Source::Solid(inner) => inner.fingerprint,
            };
            (shape, group, pose.to_cols_array().map(|entry| (entry + 0.0).to_bits())).hash(&mut hasher);
        }
        Ok(Arc::new(Self { fingerprint: hasher.finish(), ..recipe }))
    }

    pub fn name(&self) -> &str {
        self.blueprint.name(self.component)
    }

    fn too_large(&self, limit: &str) -> String {
        format!("the solid \"{}\" is made of more than {limit}, which is the limit", self.name())
    }

    fn add(
        &mut self,
        variant: &Variant,
        pose: DAffine3,
        trail: &mut Vec<Hop>,
        group: Option<usize>,
    ) -> ControlFlow<String> {
        let (source, faces, triangles) = match (variant.solid.as_ref().map(|solid| solid.recipe()), &variant.mesh) {
            (Some(Ok(inner)), _) => {
                self.height = self.height.max(inner.height + 1);
                (Source::Solid(inner.clone()), inner.faces, inner.triangles)
            }
            (Some(Err(fault)), _) => return ControlFlow::Break(fault),
            (None, Some(mesh)) => (Source::Part(variant.component), mesh.faces().count, mesh.triangles.len() as u64),
            (None, None) => {
                let blueprint = self.blueprint.clone();
                let mut add = |child: &Variant, pose, trail: &mut Vec<Hop>| {
                    // Only in a feature does a use cut without making a solid of its own assembly.
                    let cuts = trail.last().is_some_and(|hop| blueprint.use_at(hop).cut);
                    self.add(child, pose, trail, group.filter(|_| !cuts))
                };
                return deeper(|| each_child(&blueprint, variant, pose, trail, &mut add));
            }
        };
        self.ingredients.push(Ingredient { source, pose, first_face: self.faces, group });
        (self.faces, self.triangles) = (self.faces + faces, self.triangles + triangles);
        match self.triangles > MAX_TRIANGLES {
            true => ControlFlow::Break(self.too_large("30,000,000 triangles")),
            false => ControlFlow::Continue(()),
        }
    }
}

type Visit<'a> = dyn FnMut(&Variant, DAffine3, &mut Vec<Hop>) -> ControlFlow<String> + 'a;

/// Visits each occurrence directly in `variant` that holds a part, with its pose after `pose` and with its step on `trail`.
fn each_child(
    blueprint: &Blueprint,
    variant: &Variant,
    pose: DAffine3,
    trail: &mut Vec<Hop>,
    visit: &mut Visit,
) -> ControlFlow<String> {
    variant.each_filled(|hop, class, child| {
        trail.push(hop);
        visit(child, pose * class.pose(blueprint, trail), trail)?;
        trail.pop();
        ControlFlow::Continue(())
    })
}
