//! Keeps the resolved scene current under edits, and each of them undoable.

use std::sync::Arc;

use super::{Edit, EditError};
use crate::{
    model::Document,
    resolve::{ResolveError, Resolved},
};

/// Snapshots share all that they have in common, so a step costs only what it changed.
struct Snapshot {
    document: Document,
    label: &'static str,
}

pub(crate) struct Workspace {
    resolved: Arc<Resolved>,
    past: Vec<Snapshot>,
    future: Vec<Snapshot>,
    /// The state before the gesture that is under way.
    gesture: Option<Snapshot>,
}

impl Workspace {
    /// `document` is valid.
    pub fn new(document: &Document) -> Result<Self, ResolveError> {
        Ok(Self {
            resolved: Arc::new(Resolved::new(document, None)?),
            past: Vec::new(),
            future: Vec::new(),
            gesture: None,
        })
    }

    pub fn resolved(&self) -> &Arc<Resolved> {
        &self.resolved
    }

    pub fn document(&self) -> &Document {
        self.resolved.document()
    }

    /// The document that the next preview starts from.
    pub fn settled(&self) -> &Document {
        self.gesture.as_ref().map_or(self.document(), |start| &start.document)
    }

    /// Makes an edit as one undo step, and returns notes for the user. A failed edit changes nothing.
    #[cfg(test)]
    pub fn perform(&mut self, edit: Edit) -> Result<Vec<String>, EditError> {
        self.commit();
        let notes = self.preview(edit)?;
        self.commit();
        Ok(notes)
    }

    /// Shows `edit` in place of the gesture's previous preview. [`Self::commit`] makes the last one an undo step.
    pub fn preview(&mut self, edit: Edit) -> Result<Vec<String>, EditError> {
        let start = Snapshot { document: self.settled().clone(), label: edit.label() };
        let (document, notes) = edit.applied_to(&start.document, &self.resolved)?;
        self.show(&document)?;
        self.gesture = Some(start);
        Ok(notes)
    }

    /// Makes the last undo step the gesture under way again, so that the next preview takes its place.
    pub fn reopen(&mut self) {
        self.gesture = self.gesture.take().or_else(|| self.past.pop());
    }

    /// Ends the gesture. One that changed nothing is no undo step.
    pub fn commit(&mut self) {
        if let Some(start) = self.gesture.take().filter(|start| !start.document.is_identical(self.resolved.document()))
        {
            self.past.push(start);
            self.future.clear();
        }
    }

    pub fn cancel(&mut self) {
        if let Some(start) = self.gesture.take() {
            self.restore(start);
        }
    }

    /// Returns the label of the step undone.
    pub fn undo(&mut self) -> Option<&'static str> {
        self.commit();
        let step = self.past.pop()?;
        let undone = self.restore(step);
        Some(self.future.push_mut(undone).label)
    }

    pub fn redo(&mut self) -> Option<&'static str> {
        self.commit();
        let step = self.future.pop()?;
        let redone = self.restore(step);
        Some(self.past.push_mut(redone).label)
    }

    /// The labels of what Undo and Redo would do.
    pub fn next_steps(&self) -> [Option<&'static str>; 2] {
        [self.gesture.as_ref().or(self.past.last()), self.future.last()].map(|step| step.map(|step| step.label))
    }

    /// Returns the state that was left, under the same label.
    fn restore(&mut self, snapshot: Snapshot) -> Snapshot {
        let left = Snapshot { document: self.document().clone(), label: snapshot.label };
        self.show(&snapshot.document).expect("resolving is deterministic, and this document resolved before");
        left
    }

    fn show(&mut self, document: &Document) -> Result<(), ResolveError> {
        if !document.is_identical(self.document()) {
            self.resolved = Arc::new(Resolved::new(document, Some(&self.resolved))?);
        }
        Ok(())
    }
}
