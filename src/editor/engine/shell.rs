//! The window around the panels: the egui pass, the title, closing, and the remembered layout.

use bevy::{
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    prelude::*,
    window::{PrimaryWindow, RequestRedraw, WindowCloseRequested},
};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass};

use super::Open;
use crate::editor::ui::{Command, Layout};

/// Pipelines compile in the background at start, and nothing else would wake the window when they are done.
const WARM_UP_SECONDS: f32 = 1.5;
const WARM_UP_FRAMES: u32 = 20;

pub(super) fn plugin(app: &mut App) {
    // Binding arrays cost a software rasteriser dearly, and there are only two textures.
    app.add_plugins(EguiPlugin { bindless_mode_array_size: None })
        .add_systems(Startup, start)
        .add_systems(Update, (ask_before_closing, warm_up))
        .add_systems(EguiPrimaryContextPass, (show_panels, follow_session).chain());
}

fn start(mut commands: Commands, mut editor: ResMut<Open>) {
    commands.spawn((Camera2d, Msaa::Off, Tonemapping::None, DebandDither::Disabled));
    editor.layout = Layout::load();
}

fn warm_up(time: Res<Time<Real>>, mut frames: Local<u32>, mut redraw: MessageWriter<RequestRedraw>) {
    *frames = frames.saturating_add(1);
    if *frames < WARM_UP_FRAMES || time.elapsed_secs() < WARM_UP_SECONDS {
        redraw.write(RequestRedraw);
    }
}

fn ask_before_closing(
    mut requests: MessageReader<WindowCloseRequested>,
    mut editor: ResMut<Open>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    if requests.read().count() > 0 {
        editor.run(Command::Quit);
        redraw.write(RequestRedraw);
    }
}

fn show_panels(mut contexts: EguiContexts, mut editor: ResMut<Open>) -> Result {
    let context = contexts.ctx_mut()?;
    let whole_window = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    editor.show(&mut egui::Ui::new(context.clone(), "window".into(), whole_window));
    Ok(())
}

fn follow_session(
    editor: Res<Open>,
    mut window: Single<&mut Window, With<PrimaryWindow>>,
    mut stored: Local<Option<Layout>>,
    mut exit: MessageWriter<AppExit>,
) {
    let title = editor.session.title();
    if window.title != title {
        window.title = title;
    }
    if !editor.view.is_busy && stored.replace(editor.layout).is_some_and(|before| before != editor.layout) {
        editor.layout.store();
    }
    if editor.has_quit {
        exit.write(AppExit::Success);
    }
}
