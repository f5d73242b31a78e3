//! Lets another thread follow long work, and end it.

use std::sync::{Mutex, PoisonError};

use manifold_rust::cancel::CancelToken;

use super::Halt;

#[derive(Default)]
pub(crate) struct Watch {
    pub(super) token: CancelToken,
    progress: Mutex<Progress>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    /// Such as "Evaluating Plate"; empty while nothing is under way.
    pub task: String,
    pub stage: &'static str,
    /// In whatever the task counts.
    pub done: u64,
    pub total: u64,
}

impl Watch {
    pub fn cancel(&self) {
        self.token.cancel();
    }

    pub fn check(&self) -> Result<(), Halt> {
        if self.token.is_cancelled() { Err(Halt::Cancelled) } else { Ok(()) }
    }

    pub fn progress(&self) -> Progress {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn update(&self, change: impl FnOnce(&mut Progress)) {
        change(&mut self.progress.lock().unwrap_or_else(PoisonError::into_inner));
    }

    pub fn enter(&self, stage: &'static str) {
        self.update(|progress| progress.stage = stage);
    }
}

impl std::fmt::Display for Progress {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.task)?;
        if self.stage.is_empty() { Ok(()) } else { write!(out, ": {}", self.stage) }
    }
}
