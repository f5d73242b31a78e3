//! The variant graph as other modules may read it: kinds of occurrences, and the groups of copies in each.

use std::{ops::ControlFlow, sync::Arc};

use glam::DAffine3;

use super::{
    Blueprint, Hop, Occurrences,
    variant::{Assignment, Class, ResolvedUse, Variant},
};
use crate::{geometry::Mesh, model::selection::Progression};

/// All occurrences of a component that the same rules reach into.
#[derive(Clone, Copy)]
pub(crate) struct Kind<'a>(pub(super) &'a Variant);

/// Copies of one use of a kind that every rule treats alike, and that are not deleted.
#[derive(Clone, Copy)]
pub(crate) struct Group<'a> {
    pub assembly: usize,
    pub child: Kind<'a>,
    pub(super) used: &'a ResolvedUse,
    pub(super) number: u32,
}

impl Occurrences {
    pub fn top(&self) -> Kind<'_> {
        Kind(&self.root)
    }
}

impl<'a> Kind<'a> {
    pub fn component(self) -> usize {
        self.0.component
    }

    /// Tells kinds apart, for as long as their graph lives.
    pub fn id(self) -> usize {
        std::ptr::from_ref(self.0) as usize
    }

    /// Whether it counts as one part, as a solid does.
    pub fn is_part(self) -> bool {
        self.0.is_part()
    }

    pub fn parts(self) -> u64 {
        self.0.parts
    }

    /// How many steps of the path to an occurrence the poses inside it can depend on.
    pub fn reach(self) -> usize {
        self.0.reach
    }

    /// Of a part, or of a solid that is evaluated.
    pub fn mesh(self) -> Option<&'a Arc<Mesh>> {
        self.0.mesh.as_ref()
    }

    /// As [`Self::mesh`], evaluating the solid now if need be; `None` if that cannot be done.
    pub fn evaluated_mesh(self) -> Option<Arc<Mesh>> {
        self.0.solid.as_ref().map_or_else(|| self.0.mesh.clone(), |solid| solid.evaluated_mesh())
    }

    /// Equal for parts with equal meshes, and for solids with equal operands. It needs no solid to be evaluated.
    pub fn fingerprint(self) -> u64 {
        match &self.0.solid {
            Some(solid) => solid.fingerprint().unwrap_or(self.0.component as u64),
            None => self.0.mesh.as_ref().map_or(0, |mesh| mesh.fingerprint()),
        }
    }

    pub fn is_solid(self) -> bool {
        self.0.solid.is_some()
    }

    /// Visits, in order, each copy directly in it that is or holds a part.
    pub fn each_copy<B>(self, mut visit: impl FnMut(Hop, Group<'a>) -> ControlFlow<B>) -> ControlFlow<B> {
        self.0.uses.iter().try_for_each(|used| {
            let filled = |number: u32| self.group(used, number).filter(|group| group.child.parts() > 0);
            used.partition.each(
                |number| filled(number).is_some(),
                |index, number| {
                    filled(number).map_or(ControlFlow::Continue(()), |group| visit(group.hop(index), group))
                },
            )
        })
    }

    /// Use by use.
    pub fn groups(self) -> impl Iterator<Item = Group<'a>> {
        self.0
            .uses
            .iter()
            .flat_map(move |used| (0..used.classes.len() as u32).filter_map(move |number| self.group(used, number)))
    }

    fn group(self, used: &'a ResolvedUse, number: u32) -> Option<Group<'a>> {
        let child = Kind(used.classes[number as usize].child.as_deref()?);
        Some(Group { assembly: self.0.component, child, used, number })
    }

    /// The group at each step of `trail`, which starts here; `None` if the occurrence is not there.
    pub fn along(mut self, trail: &[Hop]) -> Option<Vec<Group<'a>>> {
        let step = |hop: &Hop| {
            let used = &self.0.uses[self.0.uses.binary_search_by_key(&hop.slot, |used| used.slot).ok()?];
            let group = self.group(used, used.partition.class_of(hop.index)?)?;
            self = group.child;
            Some(group)
        };
        trail.iter().map(step).collect()
    }

    /// The kind at the end of `trail`, which starts here; `None` if the occurrence is not there.
    pub fn at(self, trail: &[Hop]) -> Option<Self> {
        self.0.at(trail).map(Kind)
    }

    /// Of the copies directly in it that are in a `wanted` group, the next after `from` or the one before it.
    /// With no `from`, the first or the last.
    pub fn step(
        self,
        from: Option<Hop>,
        forward: bool,
        wanted: impl Fn(Group<'a>) -> bool,
    ) -> Option<(Hop, Group<'a>)> {
        let within = |used: &'a ResolvedUse| {
            let start = match from {
                Some(from) if from.slot == used.slot => from.index.checked_add_signed(if forward { 1 } else { -1 })?,
                Some(from) if (used.slot > from.slot) != forward => return None,
                _ if forward => 0,
                _ => u64::MAX,
            };
            let index =
                used.partition.nearest(|number| self.group(used, number).is_some_and(&wanted), start, forward)?;
            let group = self.group(used, used.partition.class_of(index)?)?;
            Some((group.hop(index), group))
        };
        if forward { self.0.uses.iter().find_map(within) } else { self.0.uses.iter().rev().find_map(within) }
    }
}

impl<'a> Group<'a> {
    fn class(self) -> &'a Class {
        &self.used.classes[self.number as usize]
    }

    pub fn slot(self) -> usize {
        self.used.slot
    }

    pub fn count(self) -> u64 {
        self.class().count
    }

    pub fn hop(self, index: u64) -> Hop {
        Hop { assembly: self.assembly, slot: self.used.slot, index }
    }

    pub fn first(self) -> Hop {
        self.hop(self.used.partition.nearest(|number| number == self.number, 0, true).unwrap_or(0))
    }

    pub fn is_selected(self) -> bool {
        self.class().selected
    }

    /// The `Set` exceptions that select these very occurrences.
    pub(super) fn assignments(self) -> &'a [Assignment] {
        &self.class().assignments
    }

    /// The indices of `groups`, which are of one use; `None` if they take more than `limit` progressions.
    pub fn members(groups: &[Self], limit: usize) -> Option<Vec<Progression>> {
        let numbers: rustc_hash::FxHashSet<u32> = groups.iter().map(|group| group.number).collect();
        groups.first()?.used.partition.members(|number| numbers.contains(&number), limit)
    }

    /// How many copies before `index`, of this group's use, are not deleted and hold something that is not.
    pub fn rank(self, index: u64) -> u64 {
        let is_there =
            |number: u32| self.used.classes[number as usize].child.as_ref().is_some_and(|child| child.parts > 0);
        self.used.partition.count_before(is_there, index)
    }

    /// The pose in its parent of the member at the end of `trail`, which starts at the root.
    pub fn pose(self, blueprint: &Blueprint, trail: &[Hop]) -> DAffine3 {
        self.class().pose(blueprint, trail)
    }

    /// What comes before and after the pattern's pose; `None` if that differs from member to member.
    pub fn motion(self) -> Option<[DAffine3; 2]> {
        match &self.class().motion {
            Some(motion) => (!motion.is_loose()).then_some([motion.before, motion.after]),
            None => Some([DAffine3::IDENTITY; 2]),
        }
    }

    /// Whether a transform further down has another frame in each member.
    pub fn frames_vary(self) -> bool {
        self.class().frames_vary
    }
}
