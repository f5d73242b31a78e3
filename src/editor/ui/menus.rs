//! The menu bar, the gizmo's toolbar and the status line.

use egui::{Align, Button, Layout, RichText, Ui};

use super::{
    Command, Editor, Quality,
    commands::{Entry, MENUS},
    fields,
};
use crate::editor::{
    gizmo::Tool,
    session::{Awaiting, DragTarget, Purpose},
};

impl Editor {
    pub(super) fn menu_bar(&mut self, ui: &mut Ui) {
        egui::MenuBar::new().ui(ui, |ui| {
            for (menu, groups) in MENUS {
                ui.menu_button(menu, |ui| {
                    for (position, group) in groups.iter().enumerate() {
                        if position > 0 {
                            ui.separator();
                        }
                        group.iter().for_each(|entry| self.menu_entry(ui, entry));
                    }
                });
            }
            ui.separator();
            self.toolbar(ui);
        });
    }

    pub(super) fn menu_entry(&mut self, ui: &mut Ui, entry: &Entry) {
        let [undo, redo] = self.session.next_steps();
        let label = match (entry.command, undo, redo) {
            (Command::Undo, Some(step), _) | (Command::Redo, _, Some(step)) => format!("{}: {step}", entry.label),
            _ => entry.label.to_owned(),
        };
        let keys = entry.shortcut.map_or(String::new(), |keys| ui.ctx().format_shortcut(&keys));
        if ui.add_enabled(self.can_run(entry.command), Button::new(label).shortcut_text(keys)).clicked() {
            self.run(entry.command);
        }
    }

    fn toolbar(&mut self, ui: &mut Ui) {
        ui.spacing_mut().button_padding.x = 6.0;
        ui.spacing_mut().item_spacing.x = 2.0;
        for (tool, name) in
            [(Tool::Select, "Pick"), (Tool::Move, "Move"), (Tool::Rotate, "Rotate"), (Tool::Scale, "Scale")]
        {
            self.command_button(ui, Button::selectable(self.session.tool == tool, name), Command::UseTool(tool));
        }
        if self.session.tool == Tool::Select {
            return;
        }
        ui.separator();
        ui.weak("A drag changes ");
        for (target, name) in [
            (DragTarget::Selection, "the selection"),
            (DragTarget::Placement, "the placement"),
            (DragTarget::Step, "the step"),
        ] {
            self.command_button(
                ui,
                Button::selectable(self.session.drag_target == target, name),
                Command::Drag(target),
            );
        }
        ui.separator();
        self.command_button(ui, Button::selectable(self.session.snap.on, "Snap"), Command::ToggleSnap);
        let stays_open =
            egui::containers::menu::MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
        egui::containers::menu::MenuButton::new("Steps…").config(stays_open).ui(ui, |ui| {
            let snap = &mut self.session.snap;
            fields::number(ui, "Length", &mut snap.length, 0.01);
            fields::number(ui, "Degrees", &mut snap.degrees, 0.5);
            fields::number(ui, "Factor", &mut snap.factor, 0.005);
            (snap.length, snap.degrees, snap.factor) =
                (snap.length.max(0.0), snap.degrees.max(0.01), snap.factor.max(0.001));
            ui.weak("A length of 0 follows the zoom.");
        });
    }

    pub(super) fn status_bar(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let parts = self.session.view.shown.count();
                let (noun, unit) = (if parts == 1 { "part" } else { "parts" }, self.session.document().units.symbol());
                ui.weak(format!("{} {noun}, in {unit}", fields::grouped(parts)))
                    .on_hover_text("To change the units, open the Component tab with nothing selected");
                match self.view.quality {
                    Quality::Refining if parts > 20_000 => _ = ui.weak("refining…"),
                    Quality::CutShort => {
                        _ = ui.colored_label(ui.visuals().error_fg_color, "too much overlaps here to draw it all")
                    }
                    _ => {}
                }
                let text = match &self.session.message {
                    Some(message) if message.is_error => RichText::new(message.text.lines().next().unwrap_or_default())
                        .color(ui.visuals().error_fg_color),
                    Some(message) => RichText::new(&message.text).strong(),
                    None => RichText::new(self.hint()),
                };
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(egui::Label::new(text).truncate()));
            });
        });
    }

    /// What a newcomer should do next.
    fn hint(&self) -> String {
        let session = &self.session;
        let picked = session.target_use().map_or(String::new(), |(_, used)| used.of);
        match (session.awaiting, session.choice()) {
            (Some(Awaiting::MaskTarget), _) => "Click the occurrence to move the mask to. Esc cancels.".into(),
            _ if let Some(gathering) = session.gathering() => {
                let (which, what) = (if gathering.first.is_some() { "the other" } else { "a" }, if gathering.on_faces { "face" } else { "thing" });
                match (&gathering.purpose, &gathering.first) {
                    (Purpose::Mate, None) => "Click the flat face that is to move. Esc cancels.".into(),
                    (Purpose::Mate, _) => "Now click the flat face that it goes on. Esc cancels.".into(),
                    (Purpose::Feature(_), _) => "Click a flat face where the feature is to go. Esc cancels.".into(),
                    _ => format!("Click {which} {what} in the view. Esc cancels."),
                }
            }
            (Some(_), _) => "Click the occurrence that gives the frame. Esc cancels.".into(),
            _ if session.document().uses(session.context()).is_empty() => "The scene is empty. Choose a part from the Add menu, or drop a model on the window.".into(),
            (_, None) => "Click something to select it. Drag to orbit, right-drag to pan, scroll to zoom. F1 lists the keys.".into(),
            _ if session.tool != Tool::Select && session.gizmo_frame().is_some() => "Drag a handle of the gizmo. Holding Ctrl switches snapping; Esc cancels the drag.".into(),
            _ if !session.view.marks.is_empty() => format!("Now click a second {picked} to select the pattern that the two span. The dots mark one for each pattern."),
            (_, Some(choice)) if choice.is_open && choice.picks.len() > 1 => {
                format!("Colour, move or delete the selection on the right. Another {picked} replaces the second pick; Shift+click adds one; Esc starts again.")
            }
            _ => "Treat the selection on the right, or repeat it from the Pattern menu. Ctrl+click adds, Alt+click takes away, Esc clears.".into(),
        }
    }
}
