//! Says in plain words why a window cannot be opened.

use std::panic::{self, AssertUnwindSafe};

const COMMANDS: &str = "These commands need neither a display nor a graphics driver: \
    octor count, list, infer, pick, apply, edit, check, measure, convert, and render, which draws a picture. \
    See `octor --help`.";

/// Runs `connect`, which opens the connection to the display. Bevy can report a failure there only
/// by panicking, and a process may connect only once, so it cannot be tried beforehand.
pub(super) fn explain_failure(connect: impl FnOnce()) -> Result<(), String> {
    let explain = |cause: &str| format!("cannot open the editor: {cause}\n{COMMANDS}");
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos")))
        && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
    {
        return Err(explain("there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set)."));
    }
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    if bevy::tasks::block_on(instance.request_adapter(&wgpu::RequestAdapterOptions::default())).is_err() {
        return Err(explain(
            "there is no Vulkan, Metal or DirectX 12 graphics driver (on Debian, install mesa-vulkan-drivers and libvulkan1).",
        ));
    }
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(connect));
    panic::set_hook(usual_hook);
    outcome.map_err(|payload| {
        let detail = payload.downcast_ref::<String>().map_or("", String::as_str);
        let display =
            ["WAYLAND_DISPLAY", "DISPLAY"].into_iter().find_map(|name| std::env::var(name).ok()).unwrap_or_default();
        let unreachable = detail.contains("XOpenDisplayFailed") || detail.contains("NoCompositor");
        explain(&if unreachable {
            format!("the display \"{display}\" does not answer.")
        } else {
            format!("the display cannot be used: {detail}")
        })
    })
}
