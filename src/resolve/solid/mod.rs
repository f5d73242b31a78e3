//! Solids in the graph. Resolving only says what each is made of, and looks the result up. Evaluating
//! is a step of its own, after which the document is resolved again.

mod recipe;
mod skin;
mod store;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use indexmap::IndexMap;
pub(crate) use recipe::MAX_OPERANDS;
use recipe::Recipe;
use rustc_hash::FxHashSet;
pub(super) use skin::Skin;
pub(crate) use skin::{Paint, Patch};
pub(super) use store::Store;
pub(crate) use store::{Pending, Surface};

use super::{Blueprint, Concern, Hop, Occurrences, variant::Variant};
use crate::{
    geometry::{Mesh, solid::Watch},
    model::Color,
};

/// A solid's mesh, and the colour of its first operand.
pub(crate) type Evaluated = (Arc<Mesh>, Option<Color>);

pub(super) struct Solid {
    state: State,
    /// Borrowed from an earlier picture while the state is [`State::Waiting`].
    pub skin: Option<Arc<Skin>>,
    /// That of its first operand.
    pub paint: Paint,
}

enum State {
    /// Only counts are wanted.
    Unasked,
    Waiting(Arc<Recipe>),
    Evaluated(Arc<Recipe>),
    /// With the message for the user.
    Failed(String),
}

impl Solid {
    /// `trail` leads from the root to `variant`, and is left as it is.
    pub fn new(
        blueprint: &Arc<Blueprint>,
        variant: &Variant,
        concern: Concern,
        trail: &mut Vec<Hop>,
        on_screen: Option<&Occurrences>,
    ) -> Self {
        let paint = Paint::of_first_operand(blueprint, variant);
        let (state, skin) = match concern.covers(Concern::Shapes).then(|| Recipe::new(blueprint, variant, trail)) {
            None => (State::Unasked, None),
            Some(Err(fault)) => (State::Failed(fault), None),
            Some(Ok(recipe)) => match blueprint.solids.outcome(&recipe) {
                Some(Ok(surface)) => (State::Evaluated(recipe), Some(Skin::new(surface, variant, paint))),
                Some(Err(fault)) => (State::Failed(fault.describe(&recipe)), None),
                None => {
                    let earlier = on_screen.and_then(|before| {
                        let there = before.root.at(trail).filter(|there| there.solid.is_some())?;
                        there.skin.clone().filter(|_| before.blueprint.name(there.component) == recipe.name())
                    });
                    (State::Waiting(recipe), earlier)
                }
            },
        };
        Self { state, skin, paint }
    }

    /// The faces made by the operands that `selection`, a variant of the same solid, holds; `None` if there are none.
    pub fn selected_faces(&self, selection: &Variant) -> Option<Arc<Skin>> {
        let skin = self.skin.as_ref().filter(|_| matches!(self.state, State::Evaluated(_)))?;
        Some(skin.only(|trail| selection.at(trail).is_some())).filter(|skin| !skin.patches.is_empty())
    }

    /// `None` if shapes were not asked for, or the solid is past a limit.
    pub fn fingerprint(&self) -> Option<u64> {
        self.recipe().ok().map(|recipe| recipe.fingerprint)
    }

    pub fn evaluated_mesh(&self) -> Option<Arc<Mesh>> {
        let recipe = self.recipe().ok()?;
        Pending::from_iter([recipe.clone()]).evaluate(&Watch::default());
        Some(recipe.blueprint.solids.outcome(recipe)?.ok()?.mesh.clone())
    }

    fn recipe(&self) -> Result<&Arc<Recipe>, String> {
        match &self.state {
            State::Waiting(recipe) | State::Evaluated(recipe) => Ok(recipe),
            State::Failed(fault) => Err(fault.clone()),
            State::Unasked => Err("solids are left out when counting".into()),
        }
    }
}

impl Occurrences {
    /// Every variant that is a solid: those inside others only if `nested`.
    fn solids(&self, nested: bool) -> Vec<(&Variant, &Solid)> {
        let (mut found, mut seen, mut waiting) = (Vec::new(), FxHashSet::default(), vec![&*self.root]);
        while let Some(variant) = waiting.pop() {
            found.extend(variant.solid.as_deref().map(|solid| (variant, solid)));
            let is_open = nested || variant.solid.is_none();
            let children =
                variant.uses.iter().filter(|_| is_open).flat_map(|used| &used.classes).flat_map(|class| &class.child);
            waiting.extend(
                children.filter(|child| child.has_solids && seen.insert(Arc::as_ptr(child))).map(|child| &**child),
            );
        }
        found
    }

    /// The solids among them that are not yet evaluated.
    pub fn pending(&self) -> Pending {
        self.waiting(false)
    }

    pub(super) fn waiting(&self, nested: bool) -> Pending {
        let waiting = self.solids(nested).into_iter().filter_map(|(_, solid)| match &solid.state {
            State::Waiting(recipe) => Some(recipe.clone()),
            _ => None,
        });
        waiting.collect()
    }

    /// False if the part at the end of `trail` is in an evaluated solid, in which nothing is left of its `triangles`.
    pub fn shows_any(&self, trail: &[Hop], triangles: &[usize]) -> bool {
        let solid = (0..trail.len()).find_map(|depth| Some((depth, self.root.at(&trail[..depth])?.solid.as_ref()?)));
        match (solid, self.root.at(trail).and_then(|part| part.mesh.as_ref())) {
            (Some((depth, solid)), Some(mesh)) if matches!(solid.state, State::Evaluated(_)) => {
                let faces = triangles.iter().map(|&triangle| mesh.faces().of_triangle[triangle]);
                solid.skin.as_ref().is_some_and(|skin| skin.keeps(&trail[depth..], faces))
            }
            _ => true,
        }
    }

    /// Why some solids among them cannot be evaluated.
    pub fn faults(&self) -> Vec<String> {
        let faults = self.solids(false).into_iter().filter_map(|(_, solid)| match &solid.state {
            State::Failed(fault) => Some(fault.clone()),
            _ => None,
        });
        faults.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// Each shape that the solid `name` takes among them, with its colour. They are evaluated if need be.
    pub fn shapes_of(&self, name: &str) -> Result<Vec<Evaluated>, String> {
        let mut distinct = IndexMap::new();
        for (_, solid) in
            self.solids(true).into_iter().filter(|(variant, _)| self.blueprint.name(variant.component) == name)
        {
            let recipe = solid.recipe()?;
            distinct.entry(recipe.fingerprint).or_insert((recipe.clone(), solid.paint.under(None)));
        }
        distinct.values().map(|(recipe, _)| recipe.clone()).collect::<Pending>().evaluate(&Watch::default());
        let shape = |(recipe, color): (Arc<Recipe>, Option<Color>)| match self.blueprint.solids.outcome(&recipe) {
            Some(Ok(surface)) => Ok((surface.mesh.clone(), color)),
            Some(Err(fault)) => Err(fault.describe(&recipe)),
            None => Err(format!("\"{name}\" was not evaluated")),
        };
        distinct.into_values().map(shape).collect()
    }
}
