//! The window. `session` holds what the user is doing and knows no toolkit, `ui` shows it with
//! egui, and `engine` runs both under Bevy.

pub(crate) mod engine;
mod gizmo;
mod keeper;
mod session;
mod ui;

#[cfg(test)]
mod tests;

use std::path::Path;

use bevy::app::{App, AppExit};
use session::Session;

use crate::formats::Reading;

/// The editor on `file`, or with none on the sample bar. `recovery` holds the tolerance to find patterns with at once, if that is wanted.
pub(crate) fn app(file: Option<&Path>, reading: Reading, recovery: Option<Option<f64>>) -> Result<App, String> {
    let mut session = file.map_or_else(|| Session::sample(0), |file| Session::open(file, reading))?;
    recovery.into_iter().for_each(|tolerance| session.recover_now(tolerance));
    let mut editor = ui::Editor::new(session);
    crate::formats::settings_folder().into_iter().for_each(|settings| editor.remember_in(settings));
    if file.is_none() {
        editor.run(ui::Command::Welcome);
    }
    engine::app(editor)
}

/// Runs the editor until its window is closed.
pub(crate) fn run(file: Option<&Path>, reading: Reading, recovery: Option<Option<f64>>) -> Result<(), String> {
    match app(file, reading, recovery)?.run() {
        AppExit::Success => Ok(()),
        AppExit::Error(code) => Err(format!("the editor stopped with error {code}")),
    }
}
