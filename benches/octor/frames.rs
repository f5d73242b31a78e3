//! Frame times in a real window: the editor itself, and Bevy with an entity for each cube.

use std::{
    path::Path,
    sync::{Arc, Mutex},
    time::Instant,
};

use bevy::{
    camera::Viewport, core_pipeline::tonemapping::Tonemapping, prelude::*, window::WindowResolution,
    winit::WinitSettings,
};
use serde_json::{Value, json};

use crate::{
    editor::{
        self,
        engine::{Budget, Open},
    },
    median,
    queries::{VIEW, framing},
    resolve::Resolved,
    scenes::Content,
};

/// Pipelines compile during the first frames.
const WARM_UP: usize = 25;
const FRAMES: usize = 40;
const DEGREES_A_FRAME: f32 = 0.5;

/// Runs the app without rest, and gives its median frame and the process's peak memory.
fn time_frames(mut app: App) -> Value {
    let moments = Arc::new(Mutex::new(Vec::new()));
    let noted = moments.clone();
    let note = move |mut exit: MessageWriter<AppExit>| {
        let mut moments = noted.lock().expect("no panic");
        moments.push(Instant::now());
        if moments.len() > WARM_UP + FRAMES {
            exit.write(AppExit::Success);
        }
    };
    app.insert_resource(WinitSettings::continuous()).add_systems(Last, note).run();
    let frames =
        moments.lock().expect("no panic")[WARM_UP..].windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let kibibytes: Option<f64> =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
    json!({"seconds": median(frames), "bytes": kibibytes.expect("a peak") * 1024.0})
}

/// `in_full` lifts the budget, so that no stand-in is drawn.
pub fn orbit(file: &Path, in_full: bool) -> Value {
    let mut app = editor::app(Some(file), Default::default(), None).expect("a window");
    if in_full {
        app.insert_resource(Budget { moving: u64::MAX, resting: u64::MAX });
    }
    app.add_systems(Update, |mut editor: ResMut<Open>| editor.session.camera.yaw += f64::from(DEGREES_A_FRAME));
    time_frames(app)
}

/// The lattice in the same window, view and framing, with Bevy's defaults but for anti-aliasing and tone mapping.
pub fn entity_per_cube(side: u32) -> Value {
    let view = framing(&Resolved::new(&Content::Lattice.scene(f64::from(side.pow(3))), None).expect("a lattice").all);
    let (eye, target) = (view.eye().as_vec3(), view.target.as_vec3());
    let field_of_view = 2.0 * (VIEW.y / 2.0 / view.focal_length()).atan() as f32;
    let build = move |mut commands: Commands,
                      mut meshes: ResMut<Assets<Mesh>>,
                      mut materials: ResMut<Assets<StandardMaterial>>| {
        let cube =
            (Mesh3d(meshes.add(Cuboid::default())), MeshMaterial3d(materials.add(Color::srgb_u8(0x7f, 0xb0, 0xd8))));
        let place = move |index: u32| {
            Transform::from_translation(
                UVec3::new(index % side, index / side % side, index / side / side).as_vec3() * 1.5,
            )
        };
        commands.spawn_batch((0..side.pow(3)).map(move |index| (cube.clone(), place(index))));
        commands.spawn(DirectionalLight::default());
        commands.spawn((
            Camera3d::default(),
            Camera { viewport: Some(Viewport { physical_size: VIEW.as_uvec2(), ..default() }), ..default() },
            Projection::Perspective(PerspectiveProjection { fov: field_of_view, ..default() }),
            (Msaa::Off, Tonemapping::None),
            Transform::from_translation(eye).looking_at(target, Vec3::Z),
        ));
    };
    let turn = move |mut camera: Single<&mut Transform, With<Camera>>| {
        camera.rotate_around(target, Quat::from_rotation_z(DEGREES_A_FRAME.to_radians()))
    };
    let window = Window { resolution: WindowResolution::new(1280, 720), ..default() };
    let mut app = App::new();
    app.add_plugins(DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }))
        .add_systems(Startup, build)
        .add_systems(Update, turn);
    time_frames(app)
}
