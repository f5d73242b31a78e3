//! Turning the selection into exceptions.

use super::{Awaiting, Session};
use crate::{
    edit::{Edit, updatable},
    model::{
        Color, Exception, Frame, Path, Selection, Transform, Treatment,
        selection::{Indices, Step},
    },
};

/// How the next exception is made.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Treating {
    /// How many steps down the selection's paths its owner lies; 0 is the context.
    pub owner_level: usize,
    /// Both start at the owner.
    pub center: Frame,
    pub axes: Frame,
}

/// `selection` as seen from the assembly `levels` steps down its paths.
fn from_level(selection: &Selection, levels: usize) -> Option<Selection> {
    selection.map_paths(&mut |path| Some(Path(path.0.get(levels..).filter(|rest| !rest.is_empty())?.to_vec()).into()))
}

impl Session {
    /// The assemblies that could own an exception on the selection, from the context down.
    pub fn owners(&self) -> Vec<String> {
        let mut owners = vec![self.context().to_owned()];
        let Some(selection) = self.selection() else { return owners };
        let paths = selection.paths();
        for (level, step) in paths[0].0.iter().enumerate() {
            // A combination must treat every occurrence of the owner alike for the owner to hold it.
            let shared = paths.iter().all(|path| path.0.len() > level + 1 && path.0[level] == *step);
            let Some(used) =
                step.use_name().filter(|_| shared).and_then(|name| self.document().find_use(&owners[level], name))
            else {
                break;
            };
            owners.push(used.of.clone());
        }
        owners
    }

    /// An exception applies in every occurrence of its owner, so the selection widens to show that.
    pub fn set_owner_level(&mut self, level: usize) {
        let widen = &mut |path: &Path| {
            let mut path = path.clone();
            path.0
                .iter_mut()
                .take(level)
                .filter(|step| step.indices != Indices::Bare)
                .for_each(|step| step.indices = Indices::All);
            Some(path.into())
        };
        if let Some(widened) = self
            .selection()
            .and_then(|selection| selection.map_paths(widen))
            .filter(|widened| Some(widened) != self.selection().as_ref())
        {
            self.select(&widened).unwrap_or_else(|error| self.complain(error));
        }
        self.treating = Treating { owner_level: level, ..Treating::default() };
    }

    /// The owner's level, as far as the selection still covers all of its occurrences.
    pub fn owner_level(&self) -> usize {
        let selection = self.selection();
        let wide = selection
            .as_ref()
            .map_or(0, |selection| selection.paths()[0].0.iter().take_while(|step| step.indices.is_all()).count());
        self.treating.owner_level.min(wide).min(self.owners().len() - 1)
    }

    /// The owner of the next exception, and the selection as it sees it.
    pub fn owned_selection(&self) -> Option<(String, Selection)> {
        let level = self.owner_level();
        Some((self.owners().swap_remove(level), from_level(&self.selection()?, level)?))
    }

    /// The selection as `owner` sees it, if that lies on its paths.
    pub fn selection_for(&self, owner: &str) -> Option<Selection> {
        from_level(&self.selection()?, self.owners().iter().position(|name| name == owner)?)
    }

    pub fn treat(&mut self, gesture: u64, treat: Treatment) -> bool {
        self.owned_selection()
            .is_some_and(|(owner, select)| self.preview(gesture, Edit::Treat { owner, select, treat }))
    }

    pub fn delete(&mut self) {
        let count = self.view.selected.as_ref().map_or(0, |selected| selected.count());
        self.commit();
        if count > 0 && self.treat(0, Treatment::Delete) {
            self.choose(None);
            self.tell(format!("Deleted {count}. Ctrl+Z, or removing the exception, brings them back."));
        }
    }

    pub fn transform(&self, by: Transform) -> Treatment {
        Treatment::Transform { by, center: self.treating.center.clone(), axes: self.treating.axes.clone() }
    }

    /// What the selection's own exception, in the chosen frames, does so far.
    pub fn current_transform(&self) -> Transform {
        let found = self.owned_selection().and_then(|(owner, select)| {
            let index = updatable(self.document(), &owner, &select, &self.transform(Transform::default()))?;
            Some(&self.document().assembly(&owner)?.exceptions[index].treat)
        });
        if let Some(Treatment::Transform { by, .. }) = found { *by } else { Transform::default() }
    }

    /// Makes that exception do `by` in all.
    pub fn set_transform(&mut self, gesture: u64, by: Transform) {
        self.begin(gesture);
        let (Some((owner, select)), treat) = (self.owned_selection(), self.transform(by)) else { return };
        let edit = match updatable(self.workspace.settled(), &owner, &select, &treat) {
            Some(index) if by == Transform::default() => Edit::RemoveException { owner, index },
            Some(index) => Edit::SetException { owner, index, exception: Exception::new(select, treat) },
            None => Edit::Treat { owner, select, treat },
        };
        self.preview(gesture, edit);
    }

    /// The colour of the first part in the selection.
    pub fn current_color(&self) -> Color {
        let parts = self.view.selected.as_ref().map(|selected| selected.every_part());
        parts
            .and_then(|parts| parts.each(|part| std::ops::ControlFlow::Break(part.color)).break_value()?)
            .unwrap_or(Color::UNSET)
    }

    /// The frames of the anchor's ancestors below the owner, each with its use's name.
    pub fn ancestor_frames(&self) -> Vec<(String, Frame)> {
        let steps = self.anchor().map_or(Vec::new(), |anchor| anchor.0.into_iter().skip(self.owner_level()).collect());
        let bare: Vec<Step> = steps.into_iter().map(|step| Step { indices: Indices::Bare, ..step }).collect();
        let frame =
            |depth: usize| Some((bare[depth - 1].use_name()?.to_owned(), Frame::Of(Path(bare[..depth].to_vec()))));
        (1..bare.len()).rev().filter_map(frame).collect()
    }

    /// Takes a frame from a picked occurrence. Where it shares the anchor's index, each selected
    /// occurrence gets its own: a click on the anchor's table means "each chair's table".
    pub(super) fn take_frame(&mut self, which: Awaiting, picked: &Path) {
        let (anchor, level) = (self.anchor().unwrap_or_default(), self.owner_level());
        let same_uses = picked.0.iter().zip(&anchor.0).take_while(|(a, b)| a.target == b.target).count();
        if same_uses < level || picked.0.len() <= level {
            return self.complain("Pick an occurrence inside the assembly that owns the exception.");
        }
        let mut path = picked.clone();
        path.0
            .iter_mut()
            .zip(&anchor.0)
            .take_while(|(a, b)| **a == **b)
            .for_each(|(step, _)| step.indices = Indices::Bare);
        path.0.drain(..level);
        *if which == Awaiting::Center { &mut self.treating.center } else { &mut self.treating.axes } = Frame::Of(path);
    }

    /// Selects what an exception selects, with its owner and frames, so that treating goes on from it.
    pub fn select_exception(&mut self, owner: &str, exception: &Exception) {
        let owner_level = self.select_in(owner, &exception.select);
        let mut frames = exception.treat.frames().cloned();
        self.treating = Treating {
            owner_level,
            center: frames.next().unwrap_or_default(),
            axes: frames.next().unwrap_or_default(),
        };
    }
}
