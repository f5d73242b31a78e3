//! What a newcomer sees beside the bar: how to start, recent files and samples.

use egui::{Button, RichText, Ui};

use super::{Command, Editor, dialogs::Discarding, fields};
use crate::editor::session::SAMPLES;

impl Editor {
    pub(super) fn welcome_panel(&mut self, ui: &mut Ui) {
        ui.add_space(6.0);
        ui.label(RichText::new("Welcome to Octor").size(20.0).strong());
        ui.label("Click a chair, then the same chair at another table. Octor selects the pattern that the two span, for you to colour, move or delete.");
        ui.add_space(6.0);
        ui.horizontal_wrapped(|ui| {
            for (name, command) in
                [("New scene", Command::New), ("Open a scene or model…", Command::Open), ("Keys", Command::Help)]
            {
                self.command_button(ui, Button::new(name), command);
            }
        });
        let recent: Vec<_> = self.layout.recent.iter().filter(|file| file.exists()).cloned().collect();
        if !recent.is_empty() {
            ui.add_space(10.0);
            ui.heading("Recent");
        }
        for file in recent {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            let folder = fields::shortened(&file.parent().unwrap_or(&file).to_string_lossy(), 26);
            let button =
                Button::new(name).shortcut_text(folder).truncate().min_size(egui::vec2(ui.available_width(), 0.0));
            if ui.add(button).on_hover_text(file.to_string_lossy()).clicked() {
                self.discard(Discarding::Open(file.clone()));
            }
        }
        ui.add_space(10.0);
        ui.heading("Samples");
        let size = egui::vec2((ui.available_width() - ui.spacing().item_spacing.x) / 2.0, 24.0).floor();
        for (row, pair) in SAMPLES.chunks(2).enumerate() {
            ui.horizontal(|ui| {
                for (column, sample) in pair.iter().enumerate() {
                    if ui.add_sized(size, Button::new(sample.title)).clicked() {
                        self.run(Command::Sample(2 * row + column));
                    }
                }
            });
        }
    }
}
