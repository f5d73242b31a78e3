//! The window. `session` holds what the user is doing and knows no toolkit, `ui` shows it with
//! egui, and `engine` runs both under Bevy.

mod arithmetic;
pub(crate) mod engine;
mod gizmo;
mod session;
mod ui;

#[cfg(test)]
mod tests;

use std::path::Path;

use bevy::app::{App, AppExit};
use session::Session;

/// The editor on `file`, or with none on the sample bar.
pub(crate) fn app(file: Option<&Path>) -> Result<App, String> {
    engine::app(ui::Editor::new(file.map_or_else(|| Session::sample(0), Session::open)?))
}

/// Runs the editor until its window is closed.
pub(crate) fn run(file: Option<&Path>) -> Result<(), String> {
    match app(file)?.run() {
        AppExit::Success => Ok(()),
        AppExit::Error(code) => Err(format!("the editor stopped with error {code}")),
    }
}
