//! The nodes of the resolved graph. Queries read these, and know nothing of exceptions.

use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec3};

use super::{Blueprint, Hop, ResolveError, motion::Motion, partition::Partition, run::Run};
use crate::{
    geometry::{Aabb, BoxTree, Mesh},
    model::{Color, Component, MAX_OCCURRENCES},
};

/// Up to this many runs are tried one by one, with no tree.
const FEW_RUNS: usize = 6;

/// A component as it is wherever one list of rules is alive in it.
pub(super) struct Variant {
    pub component: usize,
    /// In order. In a selection, uses that hold nothing selected may be missing.
    pub uses: Vec<ResolvedUse>,
    /// Of a part.
    pub mesh: Option<Arc<Mesh>>,
    /// A part's own colour, which any class on the way to it overrides.
    pub color: Option<Color>,
    pub parts: u64,
    /// Occurrences below that are marked as selected.
    pub selected: u64,
    /// Holds everything in the variant, not always tightly.
    pub bounds: Aabb,
    pub tint: Tint,
    /// How far the contents may differ from a solid box of `bounds`.
    pub roughness: f64,
    /// Every visible copy, in groups that can be bounded and bisected.
    pub runs: Vec<Run>,
    /// Something below moves in a way that depends on the path to this variant.
    pub loose: bool,
    /// Something below turns or scales in such a way.
    pub turning: bool,
    /// Within each class below, all poses keep angles and scale alike.
    pub similar: bool,
    run_tree: OnceLock<(BoxTree, Vec<Tint>)>,
}

pub(super) struct ResolvedUse {
    pub slot: usize,
    pub partition: Partition,
    pub classes: Vec<Class>,
}

/// Copies of a use that every rule treats alike.
pub(super) struct Class {
    pub count: u64,
    /// `None` if they are deleted, or outside the selection.
    pub child: Option<Arc<Variant>>,
    /// Overrides colours from further out; those that would lose were dropped when resolving.
    pub color: Option<Color>,
    pub selected: bool,
    pub motion: Option<Box<Motion>>,
    pub assignments: Vec<Assignment>,
}

/// A `Set` exception: the one at `position` in the assembly `depth` levels above the class's parent.
#[derive(Clone, Copy)]
pub(super) struct Assignment {
    pub depth: usize,
    pub position: usize,
}

/// The colours of some parts, weighted by area.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tint {
    /// Of the parts that a class has coloured.
    painted: DVec3,
    /// Of the rest, which a colour from further out would override.
    own: DVec3,
    own_weight: f64,
    weight: f64,
}

fn channels(color: Color) -> DVec3 {
    DVec3::from(color.0.map(f64::from))
}

impl Tint {
    pub fn plus(self, other: Self) -> Self {
        Self {
            painted: self.painted + other.painted,
            own: self.own + other.own,
            own_weight: self.own_weight + other.own_weight,
            weight: self.weight + other.weight,
        }
    }

    pub fn times(self, count: u64) -> Self {
        let count = count as f64;
        Self {
            painted: self.painted * count,
            own: self.own * count,
            own_weight: self.own_weight * count,
            weight: self.weight * count,
        }
    }

    pub fn under(self, color: Option<Color>) -> Self {
        let Some(color) = color else { return self };
        Self { painted: self.painted + channels(color) * self.own_weight, own: DVec3::ZERO, own_weight: 0.0, ..self }
    }

    pub fn mean(self) -> Color {
        Color(((self.painted + self.own) / self.weight + 0.5).to_array().map(|channel| channel as u8))
    }
}

impl Class {
    pub fn empty(count: u64) -> Self {
        Self { count, child: None, color: None, selected: false, motion: None, assignments: Vec::new() }
    }

    /// The child, if it has anything to show.
    pub fn visible(&self) -> Option<&Variant> {
        self.child.as_deref().filter(|child| !child.bounds.is_empty())
    }

    pub fn is_loose(&self) -> bool {
        self.motion.as_ref().is_some_and(|motion| motion.is_loose())
    }

    /// The pose in its parent of the member at the end of `trail`.
    pub fn pose(&self, blueprint: &Blueprint, trail: &[Hop]) -> DAffine3 {
        let patterned =
            trail.last().map_or(DAffine3::IDENTITY, |hop| blueprint.placement(hop.assembly, hop.slot).pose(hop.index));
        self.motion.as_ref().map_or(patterned, |motion| motion.apply(blueprint, trail, patterned))
    }
}

impl Variant {
    /// With `solid` false, a part is left empty.
    pub fn new(
        blueprint: &Blueprint,
        component: usize,
        uses: Vec<ResolvedUse>,
        solid: bool,
    ) -> Result<Self, ResolveError> {
        let mut variant = Self {
            component,
            uses: Vec::new(),
            mesh: blueprint.mesh(component).filter(|_| solid).cloned(),
            color: None,
            parts: 0,
            selected: 0,
            bounds: Aabb::EMPTY,
            tint: Tint::default(),
            roughness: 0.0,
            runs: Vec::new(),
            loose: false,
            turning: false,
            similar: true,
            run_tree: OnceLock::new(),
        };
        if let (Component::Part(part), Some(mesh)) = (blueprint.component(component), &variant.mesh) {
            let weight = mesh.area.max(1e-100);
            let own = channels(part.color.unwrap_or(Color::UNSET)) * weight;
            variant.tint = Tint { painted: DVec3::ZERO, own, own_weight: weight, weight };
            (variant.color, variant.parts, variant.bounds) = (part.color, 1, mesh.bounds);
            variant.roughness = if mesh.is_box { 0.0 } else { mesh.bounds.size().max_element() };
            return Ok(variant);
        }

        let (mut parts, mut selected) = (0u128, 0u128);
        for (position, used) in uses.iter().enumerate() {
            let placement = blueprint.placement(component, used.slot);
            for class in &used.classes {
                let Some(child) = &class.child else { continue };
                parts = parts.saturating_add(u128::from(class.count) * u128::from(child.parts));
                selected = selected
                    .saturating_add(u128::from(class.count) * u128::from(child.selected + u64::from(class.selected)));
                variant.loose |= child.loose || class.is_loose();
                variant.turning |= child.turning || class.motion.as_ref().is_some_and(|motion| motion.turns);
                variant.similar &= child.similar
                    && class.motion.as_ref().map_or(placement.envelope(None).is_similar(), |motion| motion.similar);
            }
            Run::gather(placement, used, position, &mut variant.runs);
        }
        let name = || blueprint.name(component).to_owned();
        if parts.max(selected) > u128::from(MAX_OCCURRENCES) {
            return Err(ResolveError::TooManyOccurrences(name()));
        }
        if !variant.runs.iter().all(|run| run.bounds.min.is_finite() && run.bounds.max.is_finite()) {
            return Err(ResolveError::OutOfRange(name()));
        }
        variant.runs.shrink_to_fit();
        variant.bounds = variant.runs.iter().map(|run| run.bounds).fold(Aabb::EMPTY, Aabb::union);
        variant.tint = variant.runs.iter().map(|run| run.tint).fold(Tint::default(), Tint::plus);
        variant.roughness = Run::roughness_of_all(&variant.runs, &variant.bounds);
        Ok(Self { uses, parts: parts as u64, selected: selected as u64, ..variant })
    }

    pub fn class_at(&self, slot: usize, index: u64) -> Option<&Class> {
        let used = &self.uses[self.uses.binary_search_by_key(&slot, |used| used.slot).ok()?];
        used.classes.get(used.partition.class_of(index)? as usize)
    }

    /// A tree over the runs with each node's tint, if there are many.
    pub fn run_tree(&self) -> Option<&(BoxTree, Vec<Tint>)> {
        (self.runs.len() > FEW_RUNS).then(|| {
            self.run_tree.get_or_init(|| {
                let boxes = BoxTree::new(&self.runs.iter().map(|run| run.bounds).collect::<Vec<_>>(), 2);
                let tints = boxes.tree.fold(Tint::default(), |run| self.runs[run].tint, Tint::plus);
                (boxes, tints)
            })
        })
    }
}
