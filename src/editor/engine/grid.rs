//! The ground grid and the axes, as lines in the camera's frame.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3};

use crate::{editor::ui::AXIS_COLORS, geometry::Camera};

/// Cells on each side of the middle.
const REACH: i32 = 40;
/// Each line is cut into this many pieces, so that it can fade towards the rim.
const PIECES: i32 = 8;
const GREY: [u8; 3] = [0x8a, 0x92, 0xa0];

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct LineVertex {
    position: [f32; 3],
    color: [u8; 4],
}

/// Two grids a power of ten apart; the finer fades out as the camera backs away.
pub(super) fn lines(camera: &Camera) -> Vec<LineVertex> {
    let (eye, into_view) = (camera.eye(), camera.axes().transpose());
    let decades = (camera.distance.max(eye.z.abs()) / 4.0).log10();
    let mut vertices = Vec::new();
    for (cell, strength) in [(0.0, 0.22 * (1.0 - decades.rem_euclid(1.0)) + 0.06), (1.0, 0.28)]
        .map(|(up, strength)| (10f64.powf(decades.floor() + up), strength))
    {
        let middle = (camera.target.truncate() / cell).round();
        for (axis, line) in (0..2).flat_map(|axis| (-REACH..=REACH).map(move |line| (axis, line))) {
            let across = middle[1 - axis] + f64::from(line);
            let ([red, green, blue], strength) =
                if across == 0.0 { (AXIS_COLORS[axis], 0.55) } else { (GREY, strength) };
            let vertex = |piece: i32| {
                let along = middle[axis] + f64::from(REACH * (2 * piece - PIECES) / PIECES);
                let point = DVec2::AXES[axis] * along + DVec2::AXES[1 - axis] * across;
                let fade = (1.0 - point.distance(middle) / f64::from(REACH)).max(0.0);
                let position = (into_view * (DVec3::from((point * cell, 0.0)) - eye)).as_vec3().into();
                LineVertex { position, color: [red, green, blue, (255.0 * strength * fade) as u8] }
            };
            vertices.extend((0..PIECES).flat_map(|piece| [vertex(piece), vertex(piece + 1)]));
        }
    }
    vertices
}
