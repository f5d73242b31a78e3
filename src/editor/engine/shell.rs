//! The window around the panels: the egui pass, the title, closing, and waking.

use std::time::Duration;

use bevy::{
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    prelude::*,
    window::{PrimaryWindow, RequestRedraw, WindowCloseRequested},
    winit::{EventLoopProxyWrapper, UpdateMode, WinitSettings, WinitUserEvent},
};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass};

use super::Open;
use crate::editor::{keeper::Watcher, ui::Command};

/// Pipelines compile in the background at start, and nothing else would wake the window when they are done.
const WARM_UP_SECONDS: f32 = 1.5;
const WARM_UP_FRAMES: u32 = 20;
/// How long the window sleeps when nothing wakes it.
const AT_REST: Duration = Duration::from_secs(3600);
const WHILE_BUSY: Duration = Duration::from_millis(100);

pub(super) fn plugin(app: &mut App) {
    // Binding arrays cost a software rasteriser dearly, and there are only two textures.
    app.add_plugins(EguiPlugin { bindless_mode_array_size: None })
        .insert_resource(waking_every(AT_REST))
        .add_systems(Startup, start)
        .add_systems(Update, (ask_before_closing, warm_up))
        .add_systems(EguiPrimaryContextPass, (show_panels, follow_session, follow_background_work).chain());
}

fn waking_every(wait: Duration) -> WinitSettings {
    let mode = UpdateMode::reactive_low_power(wait);
    WinitSettings { focused_mode: mode, unfocused_mode: mode }
}

/// Looks in on work in the background now and then, rather than taking its processor to draw without rest.
fn follow_background_work(editor: Res<Open>, mut was_busy: Local<bool>, mut settings: ResMut<WinitSettings>) {
    let is_busy = editor.session.is_busy();
    if std::mem::replace(&mut *was_busy, is_busy) != is_busy {
        *settings = waking_every(if is_busy { WHILE_BUSY } else { AT_REST });
    }
}

#[derive(Resource, Deref, DerefMut)]
struct Watching(Watcher);

fn start(mut commands: Commands, event_loop: Res<EventLoopProxyWrapper>) {
    commands.spawn((Camera2d, Msaa::Off, Tonemapping::None, DebandDither::Disabled));
    let event_loop = (**event_loop).clone();
    commands.insert_resource(Watching(Watcher::start(move || _ = event_loop.send_event(WinitUserEvent::WakeUp))));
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
    mut watcher: ResMut<Watching>,
    mut exit: MessageWriter<AppExit>,
) {
    let title = editor.session.title();
    if window.title != title {
        window.title = title;
    }
    watcher.watch(&editor.session.disk.paths);
    if editor.has_quit {
        exit.write(AppExit::Success);
    }
}
