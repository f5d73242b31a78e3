//! The labels that templates give occurrences.

use crate::{
    model::{Selection, product::Piece},
    resolve::{Hop, Marked, Marking, ResolveError, Resolved},
};

/// Each mark is an assembly's number, and a position among its labels.
pub(crate) struct Labels(Option<Marked<(usize, usize)>>);

impl Labels {
    pub fn new(scene: &Resolved) -> Result<Self, ResolveError> {
        let components = &scene.document().components;
        if components.values().all(|component| component.product().labels.is_empty()) {
            return Ok(Self(None));
        }
        let mut marking = Marking::plain(scene.document());
        for (owner, (name, component)) in components.iter().enumerate() {
            for (position, label) in component.product().labels.iter().enumerate() {
                marking.mark(name, &label.select, (owner, position));
            }
        }
        Ok(Self(Some(marking.resolve(scene)?)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The outermost occurrences that have labels of their own.
    pub fn selection(&self) -> Result<Option<Selection>, ResolveError> {
        let Some(marked) = &self.0 else { return Ok(None) };
        let sifted = marked.resolved.all.sift(
            false,
            |_, group| marked.on(group).next().is_some(),
            |is_labelled, _| !is_labelled,
        )?;
        sifted.selection(|node| node.state)
    }

    /// The label of the innermost labelled occurrence on `trail`, and how many steps lead to that.
    pub fn of(&self, trail: &[Hop]) -> Option<(String, usize)> {
        let marked = self.0.as_ref()?;
        let (groups, blueprint) = (marked.top().along(trail)?, &marked.resolved.all.blueprint);
        let (level, (_, &(owner, position))) =
            groups.iter().enumerate().rev().find_map(|(level, group)| Some((level, marked.on(*group).max()?)))?;
        let label = &blueprint.component(owner).product().labels[position];
        let piece = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Index(name, numbering) => {
                match trail[..=level].iter().rposition(|hop| blueprint.use_at(hop).name() == name) {
                    Some(step) if label.skip_deleted => numbering.of(groups[step].rank(trail[step].index)),
                    Some(step) => numbering.of(trail[step].index),
                    None => "?".to_owned(),
                }
            }
        };
        Some((label.text.0.iter().map(piece).collect(), level + 1))
    }
}
