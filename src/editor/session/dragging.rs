//! What the gizmo stands on, and the edit that a drag of it makes.

use glam::{DAffine3, DMat3, DVec3};

use super::Session;
use crate::{
    edit::Edit,
    model::{Frame, Pattern, Transform, Use, tidy},
    resolve::{Hop, Placement, Reference},
};

/// Previews of a drag belong to this gesture.
const GIZMO: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DragTarget {
    /// Makes an exception.
    Selection,
    /// The use's placement, in every occurrence of its assembly.
    Placement,
    /// The way from one copy to the next.
    Step,
}

impl Session {
    /// The frame, in the context, in which a drag acts; `None` if there is nothing to drag.
    pub fn gizmo_frame(&self) -> Option<DAffine3> {
        let (all, trail) = (&self.view.resolved.all, self.gizmo_trail()?);
        let (last, parents) = trail.split_last()?;
        let (parent, placement) = (all.pose_and_color(parents).0, all.blueprint.placement(last.assembly, last.slot));
        match (self.drag_target, &all.blueprint.use_at(last).pattern) {
            (DragTarget::Placement, _) | (DragTarget::Step, Some(Pattern::Listed { .. })) => {
                Some(parent * placement.pose(last.index))
            }
            (DragTarget::Step, None | Some(Pattern::Along { .. })) => None,
            (DragTarget::Step, _) => Some(parent * placement.pose(1)),
            (DragTarget::Selection, _) => {
                let from_owner = trail.get(self.owner_level()..).filter(|rest| !rest.is_empty())?;
                let frame = |frame: &Frame| {
                    let reference = Reference::new(&all.blueprint, from_owner[0].assembly, frame).ok()?;
                    Some(reference.map_or(all.pose_and_color(&trail).0, |reference| {
                        parent * reference.in_parent(&all.blueprint, from_owner)
                    }))
                };
                Some(DAffine3::from_mat3_translation(
                    frame(&self.treating.axes)?.matrix3,
                    frame(&self.treating.center)?.translation,
                ))
            }
        }
    }

    /// The anchor; for an exception, the selected occurrence that holds it, or else the first.
    fn gizmo_trail(&self) -> Option<Vec<Hop>> {
        let anchor = self.located_anchor().map(|anchor| anchor.trail);
        if self.drag_target != DragTarget::Selection {
            return anchor;
        }
        let selected = self.view.selected.as_ref()?;
        anchor
            .and_then(|trail| Some(trail[..selected.selected_depth(&trail)?].to_vec()))
            .or_else(|| selected.each(|first| std::ops::ControlFlow::Break(first.trail.clone())).break_value())
    }

    /// In words, what a drag will change.
    pub fn drag_description(&self) -> Option<String> {
        let (target, used) = self.target_use()?;
        let (name, assembly) = (&target.name, &target.assembly);
        Some(match (self.drag_target, &used.pattern) {
            (DragTarget::Selection, _) => {
                format!("Exception: only the {} selected", self.view.selected.as_ref()?.count())
            }
            (DragTarget::Placement, _) => format!("Placement: every {name} in every {assembly}"),
            (DragTarget::Step, Some(Pattern::Listed { .. })) => format!("Listed pose: this {name} in every {assembly}"),
            (DragTarget::Step, Some(Pattern::Along { .. })) => {
                format!("{name} follows a line; edit its points in the Use tab")
            }
            (DragTarget::Step, None) => format!("{name} has no pattern, so no step"),
            (DragTarget::Step, _) => format!("Step: the second {name}, and the rest follow"),
        })
    }

    /// Previews the drag so far, which is `by` in the gizmo's frame at its start.
    pub fn drag(&mut self, by: Transform) {
        self.begin(GIZMO);
        if self.drag_target == DragTarget::Selection {
            self.treat(GIZMO, self.transform(by));
        } else if let Some(edit) = self.dragged_use(by) {
            self.preview(GIZMO, edit);
        }
    }

    fn dragged_use(&self, by: Transform) -> Option<Edit> {
        let (target, index) = (self.target()?, self.located_anchor()?.trail.last()?.index);
        let mut used = self.workspace.settled().find_use(&target.assembly, &target.name)?.clone();
        match self.drag_target {
            _ if by == Transform::default() => {}
            DragTarget::Step => used.pattern = Some(dragged_pattern(&used, index, by.matrix())?),
            _ => used.place = Transform::from_matrix(used.place.matrix() * by.matrix()),
        }
        Some(Edit::SetUse { assembly: target.assembly, used })
    }
}

/// The pattern after its second copy, or the listed pose `index`, is moved by `by` in its own frame.
fn dragged_pattern(used: &Use, index: u64, by: DAffine3) -> Option<Pattern> {
    let place = used.place.matrix();
    let change = place * by * place.inverse();
    if let Some(Pattern::Listed { poses }) = &used.pattern {
        let mut poses = poses.to_vec();
        poses[index as usize] = Transform::from_matrix(poses[index as usize].matrix() * change);
        return Some(Pattern::Listed { poses: poses.into() });
    }
    let old = Placement::new(used, None).step(1);
    let (step, only_moves) = (old * change, by.matrix3 == DMat3::IDENTITY);
    Some(match used.pattern.as_ref()? {
        Pattern::Linear { count, .. } if only_moves => {
            Pattern::Linear { count: *count, step: step.translation.to_array().map(tidy) }
        }
        // The image follows the drag along the normal, so the plane moves half as far.
        Pattern::Mirror { normal, point } if only_moves => {
            let shift = (step.translation - old.translation).project_onto((*normal).into()) / 2.0;
            Pattern::Mirror { normal: *normal, point: (DVec3::from(*point) + shift).to_array().map(tidy) }
        }
        other => Pattern::Step { count: other.count(), by: Transform::from_matrix(step) },
    })
}
