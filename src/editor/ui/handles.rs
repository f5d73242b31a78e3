//! Draws the gizmo, and follows a drag of one of its handles.

use egui::{Color32, Painter, Pos2, Shape, Stroke};
use glam::DVec2;

use super::{
    AXIS_COLORS, Editor,
    layout::{ACCENT, rgb},
    overlays::tag,
};
use crate::{
    editor::{
        gizmo::{Gizmo, Handle, Snap, Tool},
        session::{DragTarget, Session},
    },
    model::Transform,
};

/// A handle being dragged. The gizmo is as it was at the start.
pub(super) struct Grab {
    gizmo: Gizmo,
    handle: Handle,
    by: Transform,
}

impl Grab {
    pub fn follow(&mut self, session: &mut Session, from: DVec2, to: DVec2, switches_snap: bool) {
        let snap = Snap { on: session.snap.on != switches_snap, ..session.snap };
        if let Some(by) = self.gizmo.drag(self.handle, from, to, snap).filter(|by| *by != self.by) {
            self.by = by;
            session.drag(by);
        }
    }

    fn reading(&self, unit: &str) -> String {
        let Transform { translate: [x, y, z], rotate, scale, .. } = self.by;
        match self.handle {
            Handle::Arrow(axis) => format!("{} {unit}", self.by.translate[axis]),
            Handle::Plane(_) => format!("{x}, {y}, {z} {unit}"),
            Handle::Ring(axis) => format!("{}°", rotate[axis]),
            Handle::Stretch(axis) => format!("× {}", scale[axis]),
            Handle::Resize => format!("× {}", scale[0]),
        }
    }
}

impl Editor {
    pub(crate) fn gizmo(&self) -> Option<Gizmo> {
        let frame = (self.session.tool != Tool::Select && self.session.awaiting.is_none())
            .then(|| self.session.gizmo_frame())??;
        Some(Gizmo { frame, camera: self.session.camera })
    }

    pub(super) fn handle_at(&self, pointer: DVec2) -> Option<Handle> {
        self.gizmo()?.handle_at(self.session.tool, pointer)
    }

    pub(super) fn grab_at(&self, pointer: DVec2) -> Option<Grab> {
        Some(Grab { handle: self.handle_at(pointer)?, gizmo: self.gizmo()?, by: Transform::default() })
    }

    pub(super) fn paint_gizmo(&self, painter: &Painter, pointer: Option<DVec2>) {
        let Some(description) = self.session.drag_description().filter(|_| self.session.tool != Tool::Select) else {
            return;
        };
        let kind_color = match self.session.drag_target {
            DragTarget::Selection => ACCENT,
            DragTarget::Placement => Color32::from_rgb(0x8f, 0xd8, 0xff),
            DragTarget::Step => Color32::from_rgb(0xe3, 0xa8, 0xff),
        };
        let grab = self.view.grab();
        let text = grab.map_or(description.clone(), |grab| {
            format!("{description}   {}", grab.reading(self.session.document().units.symbol()))
        });
        let Some((gizmo, middle)) = self
            .gizmo()
            .and_then(|gizmo| Some((gizmo, self.view.in_window(gizmo.camera.project(gizmo.frame.translation)?))))
        else {
            return tag(painter, self.view.rect.center_bottom() - egui::vec2(0.0, 30.0), &text, kind_color);
        };
        let active = grab.map(|grab| grab.handle).or_else(|| gizmo.handle_at(self.session.tool, pointer?));
        for (handle, line) in gizmo.handles(self.session.tool) {
            let color = match handle {
                _ if active == Some(handle) => Color32::WHITE,
                Handle::Arrow(axis) | Handle::Plane(axis) | Handle::Ring(axis) | Handle::Stretch(axis) => {
                    rgb(AXIS_COLORS[axis])
                }
                Handle::Resize => kind_color,
            };
            let points: Vec<Pos2> = line.into_iter().map(|point| self.view.in_window(point)).collect();
            let (tip, along) = (points[1], (points[1] - points[0]).normalized());
            painter.line(points.clone(), Stroke::new(4.5, Color32::from_black_alpha(130)));
            painter
                .line(points.clone(), Stroke::new(if matches!(handle, Handle::Plane(_)) { 1.5 } else { 2.5 }, color));
            // Letters tell the axes apart where red and green do not.
            if let Handle::Arrow(axis) | Handle::Stretch(axis) | Handle::Ring(axis) = handle {
                let at = if matches!(handle, Handle::Ring(_)) {
                    middle.lerp(points[points.len() / 8], 1.15)
                } else {
                    tip + along * 18.0
                };
                for (offset, shade) in [(1.0, Color32::BLACK), (0.0, color)] {
                    let font = egui::FontId::monospace(13.0);
                    painter.text(
                        at + egui::Vec2::splat(offset),
                        egui::Align2::CENTER_CENTER,
                        ["X", "Y", "Z"][axis],
                        font,
                        shade,
                    );
                }
            }
            match handle {
                Handle::Arrow(_) => painter.add(Shape::convex_polygon(
                    vec![
                        tip + along * 9.0,
                        tip - along * 5.0 + along.rot90() * 6.0,
                        tip - along * 5.0 - along.rot90() * 6.0,
                    ],
                    color,
                    Stroke::NONE,
                )),
                Handle::Plane(_) => {
                    painter.add(Shape::convex_polygon(points[..4].to_vec(), color.gamma_multiply(0.45), Stroke::NONE))
                }
                Handle::Stretch(_) | Handle::Resize => {
                    painter.rect_filled(egui::Rect::from_center_size(tip, egui::Vec2::splat(11.0)), 1.0, color)
                }
                Handle::Ring(_) => continue,
            };
        }
        painter.circle(middle, 4.0, kind_color, (1.0, Color32::BLACK));
        tag(painter, middle + egui::vec2(0.0, 96.0), &text, kind_color);
    }
}
