//! The window. `session` holds what the user is doing and knows no toolkit, `ui` shows it with
//! egui, and `engine` runs both under Bevy.

mod arithmetic;
mod engine;
mod gizmo;
mod session;
mod ui;

#[cfg(test)]
mod tests;

use std::path::Path;

use session::Session;

/// Runs the editor until its window is closed. With no file it shows the sample bar.
pub(crate) fn run(file: Option<&Path>) -> Result<(), String> {
    let session = file.map_or_else(|| Session::sample(0), Session::open)?;
    match engine::app(ui::Editor::new(session))?.run() {
        bevy::app::AppExit::Success => Ok(()),
        bevy::app::AppExit::Error(code) => Err(format!("the editor stopped with error {code}")),
    }
}
