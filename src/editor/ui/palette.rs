//! Two views of the command list: the searchable palette and the help overlay.

use egui::{Button, Context, Key, Modal, ScrollArea};

use super::{Editor, commands::entries, fields};

const MOUSE: [(&str, &str); 10] = [
    ("Click", "Select one occurrence"),
    ("Click a second", "Select the pattern that the two span"),
    ("Shift+click", "Add a pick to the pattern"),
    ("Ctrl+click", "Add an occurrence"),
    ("Alt+click", "Take one away (or Ctrl+Shift+click)"),
    ("Double click", "Start again from this one"),
    ("Drag", "Orbit"),
    ("Right, middle or Shift drag", "Pan"),
    ("Scroll", "Zoom to the cursor"),
    ("Ctrl and + or −", "Make the interface larger or smaller"),
];

#[derive(Default)]
pub(super) struct Palette {
    query: String,
    highlighted: usize,
}

impl Editor {
    pub(super) fn show_palette(&mut self, context: &Context) {
        let Some(mut palette) = self.palette.take() else { return };
        let mut chosen = None;
        let id = egui::Id::new("palette");
        let modal = Modal::new(id).area(Modal::default_area(id).anchor(egui::Align2::CENTER_TOP, [0.0, 70.0])).show(
            context,
            |ui| {
                ui.set_width(400.0);
                let [up, down, enter] = [Key::ArrowUp, Key::ArrowDown, Key::Enter]
                    .map(|key| ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key)));
                let field = fields::named(
                    ui.add(
                        egui::TextEdit::singleline(&mut palette.query)
                            .hint_text("Type part of a command")
                            .desired_width(f32::INFINITY),
                    ),
                    "Command",
                );
                field.request_focus();
                let query = palette.query.to_lowercase();
                let matches = |text: String| query.split_whitespace().all(|word| text.to_lowercase().contains(word));
                let mut found: Vec<_> =
                    entries().filter(|(menu, entry)| matches(format!("{menu} {}", entry.label))).collect();
                found.sort_by_key(|(_, entry)| {
                    (!self.can_run(entry.command), !entry.label.to_lowercase().starts_with(&query))
                });
                let moved = (palette.highlighted + usize::from(down)).saturating_sub(usize::from(up));
                palette.highlighted = if field.changed() { 0 } else { moved.min(found.len().saturating_sub(1)) };
                ScrollArea::vertical().max_height(320.0).min_scrolled_height(320.0).show(ui, |ui| {
                    for (position, (menu, entry)) in found.iter().enumerate() {
                        let (is_highlighted, keys) = (
                            position == palette.highlighted,
                            entry.shortcut.map_or(String::new(), |keys| context.format_shortcut(&keys)),
                        );
                        let row = Button::selectable(is_highlighted, format!("{menu}: {}", entry.label))
                            .shortcut_text(keys)
                            .min_size(egui::vec2(ui.available_width(), 0.0));
                        let response = ui.add_enabled(self.can_run(entry.command), row);
                        if is_highlighted && (up || down) {
                            response.scroll_to_me(None);
                        }
                        if response.clicked() || (is_highlighted && enter) {
                            chosen = Some(entry.command);
                        }
                    }
                    if found.is_empty() {
                        ui.weak("No command has these words.");
                    }
                });
            },
        );
        match chosen {
            Some(command) => self.run(command),
            None if modal.should_close() => {}
            None => return self.palette = Some(palette),
        }
        context.memory_mut(egui::Memory::stop_text_input);
        context.request_repaint();
    }

    pub(super) fn show_help(&mut self, context: &Context) {
        if !self.shows_help {
            return;
        }
        let keys = entries().filter_map(|(_, entry)| Some((context.format_shortcut(&entry.shortcut?), entry.label)));
        let rows: Vec<(String, &str)> =
            MOUSE.into_iter().map(|(input, effect)| (input.to_owned(), effect)).chain(keys).collect();
        let modal = Modal::new("help".into()).show(context, |ui| {
            ui.set_width((context.content_rect().width() - 60.0).min(1020.0));
            ui.heading("Mouse and keys");
            ScrollArea::both().max_height(context.content_rect().height() - 130.0).min_scrolled_height(460.0).show(
                ui,
                |ui| {
                    ui.horizontal_top(|ui| {
                        for (column, rows) in rows.chunks(rows.len().div_ceil(3)).enumerate() {
                            egui::Grid::new(column).striped(true).show(ui, |ui| {
                                for (input, effect) in rows {
                                    ui.strong(input);
                                    ui.label(*effect);
                                    ui.end_row();
                                }
                            });
                            ui.add_space(12.0);
                        }
                    });
                },
            );
            ui.button("Close").clicked()
        });
        self.shows_help = !(modal.inner || modal.should_close());
    }
}
