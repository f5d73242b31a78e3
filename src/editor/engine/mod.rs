//! Runs a session under Bevy, with one plugin a job.

mod budget;
mod drawing;
mod environment;
mod grid;
mod input;
mod mirror;
mod picking;
mod pipelines;
mod refine;
mod renderer;
mod shell;
mod surfaces;

#[cfg(test)]
mod tests;

use bevy::{
    log::{Level, LogPlugin},
    prelude::*,
    render::pipelined_rendering::PipelinedRenderingPlugin,
    window::WindowResolution,
};

pub(crate) use budget::Budget;

use super::ui::Editor;

/// The session and its panels. The document inside it is the one source of truth.
#[derive(Resource, Deref, DerefMut)]
pub(crate) struct Open(pub Editor);

/// What follows the panels in each frame, in this order.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum Stage {
    Mirror,
    Draw,
}

/// Fails with a message for the user if there is no display or no graphics driver.
pub(super) fn app(editor: Editor) -> Result<App, String> {
    let window = Window {
        title: editor.session.title(),
        name: Some("octor".into()),
        resolution: WindowResolution::new(1280, 720),
        ..default()
    };
    let mut app = App::new();
    environment::explain_failure(|| {
        let plugins = DefaultPlugins.build();
        // Only the benchmark's peer uses Bevy's materials and lights. Parts are drawn by the instancing pipeline.
        #[cfg(feature = "benchmark")]
        let plugins = plugins.disable::<bevy::pbr::PbrPlugin>().disable::<bevy::light::LightPlugin>();
        app.add_plugins(
            plugins
                .set(WindowPlugin { primary_window: Some(window), close_when_requested: false, ..default() })
                .set(LogPlugin { level: Level::ERROR, filter: String::new(), ..default() })
                // A frame is shown as soon as it is made, not one frame later.
                .disable::<PipelinedRenderingPlugin>(),
        );
    })?;
    app.insert_resource(Open(editor))
        .configure_sets(PostUpdate, (Stage::Mirror, Stage::Draw).chain().after(bevy_egui::EguiPostUpdateSet::EndPass))
        .add_plugins((shell::plugin, input::plugin, mirror::plugin, picking::plugin, drawing::plugin));
    Ok(app)
}
