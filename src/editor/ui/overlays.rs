//! What is written and drawn over the 3D view.

use egui::{Align2, Button, Color32, FontId, Painter, Pos2, Ui, vec2};
use glam::{DVec2, DVec3};

use super::{
    AXIS_COLORS, Command, Editor, fields,
    layout::{ACCENT, rgb},
};
use crate::editor::session::Lens;

pub(super) const MARK: Color32 = Color32::from_rgb(0x4f, 0xd8, 0xff);

/// Text on a dark plate, centred under `top` and kept inside the view.
pub(super) fn tag(painter: &Painter, top: Pos2, text: &str, color: Color32) {
    let room = painter.clip_rect().shrink(8.0);
    let galley = painter.layout(text.to_owned(), FontId::proportional(13.0), color, room.width().clamp(50.0, 460.0));
    let corner = (top - vec2(galley.size().x / 2.0, 0.0)).min(room.max - galley.size()).max(room.min);
    painter.rect_filled(
        egui::Rect::from_min_size(corner, galley.size()).expand2(vec2(6.0, 3.0)),
        4.0,
        Color32::from_black_alpha(215),
    );
    painter.galley(corner, galley, color);
}

impl Editor {
    /// The picks, and the refinement set.
    pub(super) fn paint_marks(&self, painter: &Painter) {
        let place = |point: &DVec3| Some(self.view.in_window(self.session.camera.project(*point)?));
        for at in self.session.view.marks.iter().filter_map(|(_, middle)| place(middle)) {
            painter.circle(at, 4.0, MARK, (1.5, Color32::from_black_alpha(220)));
        }
        for (number, at) in
            (1..).zip(self.session.view.picks.iter().filter(|_| self.gizmo().is_none()).filter_map(place))
        {
            let above = at - vec2(0.0, 24.0);
            painter.line_segment([at, above], (1.5, ACCENT));
            painter.circle(above, 7.5, ACCENT, (1.0, Color32::BLACK));
            painter.text(above, Align2::CENTER_CENTER, number, FontId::monospace(11.0), Color32::BLACK);
        }
    }

    pub(super) fn paint_axes(&self, painter: &Painter) {
        let (origin, into_view) =
            (self.view.rect.left_bottom() + vec2(42.0, -42.0), self.session.camera.axes().transpose());
        let mut axes = [0, 1, 2].map(|axis| (axis, into_view * DVec3::AXES[axis]));
        axes.sort_by(|a, b| a.1.z.total_cmp(&b.1.z));
        for (axis, direction) in axes {
            let (tip, color) = (origin + vec2(direction.x as f32, -direction.y as f32) * 28.0, rgb(AXIS_COLORS[axis]));
            painter.line_segment([origin, tip], (2.0, color));
            painter.circle_filled(tip, 7.5, color);
            painter.text(tip, Align2::CENTER_CENTER, ["X", "Y", "Z"][axis], FontId::monospace(11.0), Color32::BLACK);
        }
    }

    /// What a click would select, and how many that is.
    pub(super) fn paint_preview(&self, painter: &Painter, pointer: Option<DVec2>) {
        if let (Some(pointer), Some((selection, found))) = (pointer, &self.session.view.preview)
            && self.session.selection().as_ref() != Some(selection)
        {
            let text = selection.to_string();
            let text = if text.chars().count() > 120 { "in all".to_owned() } else { text };
            tag(
                painter,
                self.view.in_window(pointer) + vec2(0.0, 30.0),
                &format!("{} ×  {text}", fields::grouped(found.count())),
                Color32::WHITE,
            );
        }
    }

    /// Reminders that the view shows less than the whole scene, each with the way back.
    pub(super) fn banners(&mut self, ui: &mut Ui) {
        let inside = format!("Working in {}. Back to {}", self.session.context(), self.session.document().root);
        let partial = if self.session.has_hidden() {
            "Some uses are hidden. Show everything"
        } else {
            "Isolated. Show everything"
        };
        let mut corner = ui.new_child(egui::UiBuilder::new().max_rect(self.view.rect.shrink(8.0)));
        let lens = match self.session.lens() {
            Lens { playing: Some(_), .. } => "Playing the build. Show the finished design".to_owned(),
            Lens { color_by, .. } => {
                format!("Coloured by {}. Show the true colours", color_by.as_deref().unwrap_or_default())
            }
        };
        let reminders = [
            (Command::DropLens, lens.as_str()),
            (Command::CloseComponent, inside.as_str()),
            (Command::ShowAll, partial),
            (Command::ShowEvaluated, "Showing operands, with cutters ghosted. Show the result"),
            (Command::ResumeEvaluation, "Some solids are out of date. Evaluate now"),
        ];
        for (command, text) in reminders {
            if self.can_run(command) {
                self.command_button(&mut corner, Button::new(text).stroke((1.0, ACCENT)), command);
            }
        }
        self.keeping_banners(&mut corner);
        self.solid_banners(&mut corner);
        self.export_banner(&mut corner);
    }
}
