//! The nodes of the resolved graph. Queries read these, and know nothing of exceptions.

use std::{
    ops::ControlFlow,
    sync::{Arc, OnceLock},
};

use glam::{DAffine3, DVec3};

use super::{
    Blueprint, Concern, Hop, ResolveError,
    hull::Hull,
    motion::Motion,
    partition::Partition,
    placement::Steps,
    run::Run,
    solid::{Skin, Solid},
    stencil::LazyStencil,
};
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
    /// Of a part, or of a solid that has a surface to show.
    pub mesh: Option<Arc<Mesh>>,
    /// Of a solid with all its operands. It counts as one part.
    pub solid: Option<Box<Solid>>,
    /// What is drawn and picked: a solid's surface, the faces of it that are selected, or a part in several colours.
    pub skin: Option<Arc<Skin>>,
    /// It is a solid, or holds one.
    pub has_solids: bool,
    /// It is a solid or a part in several colours, or holds one.
    pub has_skins: bool,
    /// How many levels above it the farthest owner of a loose move lies: of any, and of one inside a solid.
    pub reach: usize,
    pub solid_reach: usize,
    /// A part's own colour, which any class on the way to it overrides.
    pub color: Option<Color>,
    pub parts: u64,
    /// Occurrences below that are marked as selected.
    pub selected: u64,
    /// Holds everything in the variant, not always tightly.
    pub bounds: Aabb,
    /// Holds it all too, where slanting axes do that much more tightly.
    pub slanted: Option<Box<Hull>>,
    pub tint: Tint,
    /// How far the contents may differ from their hull, were it solid.
    pub roughness: f64,
    /// Every visible copy, in groups that can be bounded and bisected.
    pub runs: Vec<Run>,
    /// Something below moves in a way that depends on the path to this variant.
    pub loose: bool,
    /// Something below turns or scales in such a way.
    pub turning: bool,
    /// Within each class below, all poses keep angles and scale alike.
    pub similar: bool,
    pub stencil: LazyStencil,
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
    /// The frame of a transform further down differs from copy to copy of this class.
    pub frames_vary: bool,
    pub motion: Option<Box<Motion>>,
    pub assignments: Vec<Assignment>,
}

/// A `Set` exception: the one at `position` in `owner`, which lies `depth` levels above the class's parent.
#[derive(Clone, Copy)]
pub(crate) struct Assignment {
    pub depth: usize,
    pub owner: usize,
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
    /// Of a surface whose colour a class may override.
    pub fn of(color: Option<Color>, area: f64) -> Self {
        let weight = area.max(1e-100);
        Self { painted: DVec3::ZERO, own: channels(color.unwrap_or(Color::UNSET)) * weight, own_weight: weight, weight }
    }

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
        Self {
            count,
            child: None,
            color: None,
            selected: false,
            frames_vary: false,
            motion: None,
            assignments: Vec::new(),
        }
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
    /// With `filled` false, a part is left empty.
    pub fn new(
        blueprint: &Blueprint,
        component: usize,
        uses: Vec<ResolvedUse>,
        filled: bool,
        concern: Concern,
    ) -> Result<Self, ResolveError> {
        let mut variant = Self {
            component,
            uses: Vec::new(),
            mesh: blueprint.mesh(component).filter(|_| filled).cloned(),
            solid: None,
            skin: None,
            has_solids: false,
            has_skins: false,
            reach: 0,
            solid_reach: 0,
            color: None,
            parts: 0,
            selected: 0,
            bounds: Aabb::EMPTY,
            slanted: None,
            stencil: LazyStencil::default(),
            tint: Tint::default(),
            roughness: 0.0,
            runs: Vec::new(),
            loose: false,
            turning: false,
            similar: true,
            run_tree: OnceLock::new(),
        };
        if let (Component::Part(part), Some(mesh)) = (blueprint.component(component), &variant.mesh) {
            variant.skin = blueprint.face_colors(component).filter(|_| part.color.is_none()).cloned();
            variant.has_skins = variant.skin.is_some();
            variant.tint = variant.skin.as_ref().map_or(Tint::of(part.color, mesh.area), |skin| skin.tint);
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
                variant.has_solids |= child.has_solids;
                variant.has_skins |= child.has_skins;
                let own_reach = class.motion.as_ref().map_or(0, |motion| motion.reach());
                variant.reach = variant.reach.max(own_reach).max(child.reach.saturating_sub(1));
                variant.solid_reach = variant.solid_reach.max(child.solid_reach.saturating_sub(1));
                variant.loose |= child.loose || class.is_loose();
                variant.turning |= child.turning || class.motion.as_ref().is_some_and(|motion| motion.turns);
                variant.similar &= child.similar
                    && class.motion.as_ref().map_or(placement.envelope(None).is_similar(), |motion| motion.similar);
            }
            if concern.covers(Concern::Shapes) {
                Run::gather(placement, used, position, &mut variant.runs);
            }
        }
        let name = || blueprint.name(component).to_owned();
        if parts.max(selected) > u128::from(MAX_OCCURRENCES) {
            return Err(ResolveError::TooManyOccurrences(name()));
        }
        if !variant.runs.iter().all(|run| run.bounds.min.is_finite() && run.bounds.max.is_finite()) {
            return Err(ResolveError::OutOfRange(name()));
        }
        variant.uses = uses;
        variant.sum_up_runs(blueprint);
        Ok(Self { parts: parts as u64, selected: selected as u64, ..variant })
    }

    fn sum_up_runs(&mut self, blueprint: &Blueprint) {
        self.runs.shrink_to_fit();
        self.bounds = self.runs.iter().map(|run| run.bounds).fold(Aabb::EMPTY, Aabb::union);
        self.tint = self.runs.iter().map(|run| run.tint).fold(Tint::default(), Tint::plus);
        let heading = |run: &Run| match blueprint.placement(self.component, self.uses[run.used].slot).steps {
            Steps::Line(step) => step,
            _ => DVec3::ZERO,
        };
        self.slanted = Hull::around(&self.runs, &self.bounds, heading).map(Box::new);
        self.roughness = self.hull().roughness(&self.runs);
    }

    pub fn hull(&self) -> Hull {
        self.slanted.as_deref().copied().unwrap_or(Hull::upright(self.bounds))
    }

    /// A solid with no surface to show is shown as the operands that it keeps. One with no operands is no part.
    pub fn become_solid(&mut self, blueprint: &Blueprint, solid: Solid) {
        (self.parts, self.has_solids, self.solid_reach) = (self.parts.min(1), true, self.reach);
        self.has_skins = true;
        let uses = blueprint.uses(self.component);
        self.runs.retain(|run| solid.skin.is_none() && !uses[self.uses[run.used].slot].cut);
        self.sum_up_runs(blueprint);
        if let Some(skin) = &solid.skin {
            let mesh = &skin.surface.mesh;
            (self.bounds, self.tint, self.roughness) = (mesh.bounds, skin.tint, mesh.bounds.size().max_element());
            (self.loose, self.turning, self.similar) = (false, false, true);
            (self.mesh, self.skin) = (Some(mesh.clone()), Some(skin.clone()));
        }
        self.solid = Some(Box::new(solid));
    }

    /// For some of a solid's operands. They are listed and measured as parts, but drawn as the faces that they made.
    pub fn become_selected_faces(&mut self, skin: Option<Arc<Skin>>) {
        (self.skin, self.has_solids, self.solid_reach) = (skin, true, self.reach);
        self.has_skins = true;
    }

    /// Whether it counts as one part.
    pub fn is_part(&self) -> bool {
        self.mesh.is_some() || self.solid.is_some()
    }

    /// A part's colour, given that of the innermost class on the way to it. A solid has that of its first operand.
    pub fn color_under(&self, outer: Option<Color>) -> Option<Color> {
        self.solid.as_ref().map_or(outer.or(self.color), |solid| solid.paint.under(outer))
    }

    /// Visits, in order, each occurrence directly in it that is or holds a part.
    pub fn each_filled<'a, B>(
        &'a self,
        visit: impl FnMut(Hop, &'a Class, &'a Self) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.each_where(|child| child.parts > 0, visit)
    }

    pub fn each_where<'a, B>(
        &'a self,
        wanted: fn(&Self) -> bool,
        mut visit: impl FnMut(Hop, &'a Class, &'a Self) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.uses.iter().try_for_each(|used| {
            let child = |class: u32| used.classes[class as usize].child.as_deref().filter(|child| wanted(child));
            used.partition.each(
                |class| child(class).is_some(),
                |index, class| {
                    let hop = Hop { assembly: self.component, slot: used.slot, index };
                    child(class)
                        .map_or(ControlFlow::Continue(()), |child| visit(hop, &used.classes[class as usize], child))
                },
            )
        })
    }

    /// What stands at the end of `trail`, which starts here.
    pub fn at(&self, trail: &[Hop]) -> Option<&Self> {
        trail.iter().try_fold(self, |variant, hop| variant.class_at(hop.slot, hop.index)?.child.as_deref())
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
