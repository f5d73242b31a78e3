//! Evaluates recipes, and keeps the results for as long as an undo is likely to want them.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::recipe::{Recipe, Source};
use crate::{
    geometry::{
        Mesh,
        solid::{Combination, Halt, Operand, Watch, regularised},
    },
    model::{Component, Part, Shape},
};

/// Of the results that nothing shows. A triangle takes about 100 bytes once it can be drawn and picked.
const SPARE_TRIANGLES: usize = 4_000_000;

/// An evaluated solid, or a mesh part in several colours.
pub(crate) struct Surface {
    /// A solid's triangles are in the order of their faces. A part's are so only from one colour to the next.
    pub mesh: Arc<Mesh>,
    /// For each face and one past the last: its first triangle, and the area of the faces before it.
    starts: Vec<(u32, f64)>,
}

/// Holds no names, since recipes that differ in those alone share it.
#[derive(Clone)]
pub(super) enum Fault {
    /// The ingredient at this position is an open mesh.
    Open(usize),
    Inner(usize, Box<Fault>),
    Boolean(String),
}

type Outcome = Result<Arc<Surface>, Fault>;

#[derive(Default)]
pub(in crate::resolve) struct Store(Mutex<Shelves>);

#[derive(Default)]
struct Shelves {
    /// By fingerprint, each with the time of its last use.
    outcomes: FxHashMap<u64, (Outcome, u64)>,
    clock: u64,
    /// Imported meshes that were found fit to be operands as they are.
    regular: rustc_hash::FxHashSet<u64>,
}

/// Solids that are waiting to be evaluated, each once.
#[derive(Default)]
pub(crate) struct Pending(IndexMap<u64, Arc<Recipe>>);

impl Surface {
    pub(super) fn new(mesh: Arc<Mesh>) -> Self {
        let (mut starts, mut area) = (Vec::new(), 0.0);
        for (triangle, &face) in mesh.faces().of_triangle.iter().enumerate() {
            starts.resize(starts.len().max(face as usize + 1), (triangle as u32, area));
            area += mesh.face_vector(triangle).length() / 2.0;
        }
        starts.push((mesh.triangles.len() as u32, area));
        Self { mesh, starts }
    }

    /// The triangles of a range of faces, and their area.
    pub(super) fn stretch(&self, faces: std::ops::Range<u32>) -> (std::ops::Range<u32>, f64) {
        let [from, to] = [faces.start, faces.end].map(|face| self.starts[(face as usize).min(self.starts.len() - 1)]);
        (from.0..to.0, to.1 - from.1)
    }
}

impl Fault {
    pub fn describe(&self, recipe: &Recipe) -> String {
        let name = recipe.name();
        let source = |position: &usize| &recipe.ingredients[*position].source;
        match self {
            Self::Open(position) if let Source::Part(part) = source(position) => format!(
                "the solid \"{name}\" cannot be evaluated: its operand \"{}\" is an open mesh, which has no inside; \
                 close its holes, or use it outside the solid",
                recipe.blueprint.name(*part)
            ),
            Self::Inner(position, fault) if let Source::Solid(inner) = source(position) => fault.describe(inner),
            Self::Boolean(cause) => {
                format!("the solid \"{name}\" cannot be evaluated: the Boolean failed with {cause}")
            }
            _ => format!("the solid \"{name}\" cannot be evaluated"),
        }
    }
}

impl Store {
    fn shelves(&self) -> MutexGuard<'_, Shelves> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn outcome(&self, recipe: &Recipe) -> Option<Outcome> {
        let Shelves { outcomes, clock, .. } = &mut *self.shelves();
        let (outcome, last_use) = outcomes.get_mut(&recipe.fingerprint)?;
        *clock += 1;
        *last_use = *clock;
        Some(outcome.clone())
    }

    /// Forgets the results that have gone unused the longest.
    fn make_room(&self) {
        let outcomes = &mut self.shelves().outcomes;
        let unused = outcomes.iter().filter_map(|(fingerprint, (outcome, last_use))| {
            let surface = outcome.as_ref().ok().filter(|surface| Arc::strong_count(surface) == 1)?;
            Some((std::cmp::Reverse(*last_use), *fingerprint, surface.mesh.triangles.len()))
        });
        let (mut unused, mut kept) = (unused.collect::<Vec<_>>(), 0);
        unused.sort_unstable();
        for (_, fingerprint, triangles) in unused {
            if kept > SPARE_TRIANGLES {
                outcomes.remove(&fingerprint);
            }
            kept += triangles + 100;
        }
    }

    /// The solids inside `recipe` are evaluated. `None` if it was cancelled.
    fn evaluate(&self, recipe: &Recipe, watch: &Watch) -> Option<Outcome> {
        let (mut combination, mut parts) = (Combination::default(), FxHashMap::default());
        let halted = |halt: Halt| match halt {
            Halt::Cancelled => None,
            Halt::Failed(cause) => Some(Err(Fault::Boolean(cause))),
        };
        for (position, ingredient) in recipe.ingredients.iter().enumerate() {
            let mesh = match &ingredient.source {
                Source::Solid(inner) => match self.outcome(inner)? {
                    Ok(surface) => surface.mesh.clone(),
                    Err(fault) => return Some(Err(Fault::Inner(position, Box::new(fault)))),
                },
                Source::Part(part) => match parts.entry(*part).or_insert_with(|| self.operand(recipe, *part, watch)) {
                    Ok(Some(mesh)) => Arc::clone(mesh),
                    Ok(None) => return Some(Err(Fault::Open(position))),
                    Err(halt) => return halted(halt.clone()),
                },
            };
            let operand = Operand { mesh, pose: ingredient.pose, first_face: ingredient.first_face };
            match ingredient.group {
                Some(group) if group < combination.kept.len() => combination.kept[group].push(operand),
                Some(_) => combination.kept.push(vec![operand]),
                None => combination.cut.push(operand),
            }
        }
        combination.evaluate(watch).map_or_else(halted, |mesh| Some(Ok(Arc::new(Surface::new(Arc::new(mesh))))))
    }

    /// `None` if the part's mesh is open.
    fn operand(&self, recipe: &Recipe, part: usize, watch: &Watch) -> Result<Option<Arc<Mesh>>, Halt> {
        let Some(mesh) = recipe.blueprint.mesh(part).filter(|mesh| mesh.topology().is_some()) else { return Ok(None) };
        let is_imported =
            matches!(recipe.blueprint.component(part), Component::Part(Part { shape: Shape::Mesh { .. }, .. }));
        if !is_imported || self.shelves().regular.contains(&mesh.fingerprint()) {
            return Ok(Some(mesh.clone()));
        }
        let regular = regularised(mesh, watch)?;
        self.shelves().regular.extend(Arc::ptr_eq(&regular, mesh).then(|| mesh.fingerprint()));
        Ok(Some(regular))
    }
}

impl FromIterator<Arc<Recipe>> for Pending {
    fn from_iter<T: IntoIterator<Item = Arc<Recipe>>>(recipes: T) -> Self {
        Self(recipes.into_iter().map(|recipe| (recipe.fingerprint, recipe)).collect())
    }
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn with(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.0.keys().all(|fingerprint| self.0.contains_key(fingerprint))
    }

    /// Evaluates them and what they need, innermost first, until `watch` is cancelled. Returns how many that were.
    pub fn evaluate(&self, watch: &Watch) -> usize {
        let Some(store) = self.0.values().next().map(|recipe| &recipe.blueprint.solids) else { return 0 };
        store.make_room();
        let mut needed = self.0.clone();
        needed.retain(|_, recipe| store.outcome(recipe).is_none());
        let mut next = 0;
        while let Some(recipe) = needed.get_index(next).map(|(_, recipe)| recipe.clone()) {
            for ingredient in &recipe.ingredients {
                if let Source::Solid(inner) = &ingredient.source
                    && store.outcome(inner).is_none()
                {
                    needed.entry(inner.fingerprint).or_insert_with(|| inner.clone());
                }
            }
            next += 1;
        }
        let mut needed: Vec<Arc<Recipe>> = needed.into_values().collect();
        needed.sort_by_key(|recipe| recipe.height);
        watch.update(|progress| (progress.done, progress.total) = (0, needed.len() as u64));
        let evaluate = |recipe: &Arc<Recipe>| {
            watch.check().ok()?;
            watch.update(|progress| progress.task = format!("Evaluating {}", recipe.name()));
            // A fault in the Boolean library must not take the user's unsaved work with it.
            let outcome = catch_unwind(AssertUnwindSafe(|| store.evaluate(recipe, watch)))
                .unwrap_or_else(|_| Some(Err(Fault::Boolean("an internal error".into()))))?;
            store.shelves().outcomes.insert(recipe.fingerprint, (outcome, u64::MAX));
            watch.update(|progress| progress.done += 1);
            Some(())
        };
        for level in needed.chunk_by(|a, b| a.height == b.height) {
            let _ = level.par_iter().try_for_each(evaluate);
        }
        watch.update(|progress| *progress = Default::default());
        needed.len()
    }

    /// Readies their surfaces for drawing and picking.
    pub fn prepare(&self, watch: &Watch) {
        for recipe in self.0.values().take_while(|_| watch.check().is_ok()) {
            watch.update(|progress| {
                (progress.task, progress.stage) = (format!("Evaluating {}", recipe.name()), "shading")
            });
            recipe.blueprint.solids.outcome(recipe).into_iter().flatten().for_each(|surface| surface.mesh.prepare());
        }
    }
}
