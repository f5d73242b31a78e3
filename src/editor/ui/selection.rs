//! The selection panel: its text, its digits and mask, and a breadcrumb with a toggle for each level.

use egui::{Align, Button, Layout, RichText, Ui};

use super::{Command, Editor, Field, fields};
use crate::{
    edit::Edit,
    editor::session::{Awaiting, Choice, Level},
    model::{
        Path, Selection,
        selection::{Digits, Indices},
    },
};

const FIELD: &str = "Selection text";

impl Editor {
    pub(super) fn selection_panel(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.heading("Selection");
            if let Some(selected) = &self.session.view.selected {
                ui.label(
                    RichText::new(format!("{} selected", fields::grouped(selected.count())))
                        .color(ui.visuals().warn_fg_color),
                );
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.saved_selections(ui));
        });
        self.selection_text(ui);
        // The lists there change the selection, and must not move under the pointer when they do.
        if self.tab.has_lists() {
            return self.selection_buttons(ui);
        }
        let Some(choice) = self.session.choice().cloned() else {
            return fields::note(ui, "Click two occurrences to select the pattern that they span.");
        };
        let digits = self
            .session
            .selection()
            .and_then(|whole| Digits::of(self.session.document(), self.session.context(), whole.as_path()?));
        if let Some(digits) = digits {
            ui.horizontal_wrapped(|ui| {
                ui.weak("Digits");
                ui.monospace(digits.to_string());
                ui.weak("  Mask");
                ui.monospace(digits.mask()).on_hover_text("1 where the index is fixed, 0 where it is free");
            });
        }
        if let Some(path) = choice.term.as_path() {
            self.breadcrumb(ui, &choice, path);
        }
        self.selection_buttons(ui);
    }

    fn selection_buttons(&mut self, ui: &mut Ui) {
        ui.horizontal_wrapped(|ui| {
            self.command_button(ui, Button::new("↑ Up"), Command::StepUp);
            self.command_button(ui, Button::new("↓ Down"), Command::StepDown);
            self.command_button(
                ui,
                Button::new("Move mask").selected(self.session.awaiting == Some(Awaiting::MaskTarget)),
                Command::MoveMask,
            );
            self.command_button(
                ui,
                Button::new("Isolate").selected(self.session.view.isolated.is_some()),
                Command::Isolate,
            );
            self.command_button(ui, Button::new("Frame"), Command::FrameSelection);
        });
    }

    fn selection_text(&mut self, ui: &mut Ui) {
        let current = self.session.selection().map_or(String::new(), |selection| selection.to_string());
        let takes_focus = self.takes_focus(Field::Selection);
        let typed = fields::text(ui, FIELD, &current, takes_focus, |field| {
            field.font(egui::TextStyle::Monospace).hint_text("Row[*]/Seat[2..5], or digits")
        });
        let fault = ui.id().with("fault");
        match typed {
            Some(text) if text.trim().is_empty() => self.session.choose(None),
            Some(text) => {
                let outcome = text
                    .parse::<Selection>()
                    .map_err(|error| error.to_string())
                    .and_then(|selection| self.session.select(&selection));
                if let Some(error) = outcome.err().filter(|_| ui.input(|input| input.key_pressed(egui::Key::Enter))) {
                    fields::restore_text(ui, FIELD, &current, text);
                    ui.data_mut(|data| data.insert_temp(fault, error));
                }
            }
            None => {}
        }
        match ui.data(|data| data.get_temp::<String>(fault)) {
            Some(error) if ui.memory(|memory| memory.has_focus(ui.id().with(FIELD))) => fields::error(ui, &error),
            _ => ui.data_mut(|data| data.remove::<String>(fault)),
        }
    }

    fn breadcrumb(&mut self, ui: &mut Ui, choice: &Choice, path: &Path) {
        for (level, step) in path.0.iter().enumerate() {
            let name = step.use_name().map_or_else(|| Path(vec![step.clone()]).to_string(), str::to_owned);
            fields::row(ui, &name, |ui| {
                ui.spacing_mut().item_spacing.x = 3.0;
                if step.indices == Indices::Bare {
                    let meaning = if step.use_name().is_some() {
                        "not repeated"
                    } else if name == "**" {
                        "at any depth"
                    } else {
                        "every use of it"
                    };
                    ui.weak(meaning);
                    return;
                }
                let mut shown = false;
                for kind in [Level::One, Level::All, Level::Between, Level::Spaced] {
                    let Some(indices) = choice.indices_for(level, kind) else { continue };
                    let ranges = if let Indices::List(ranges) = &indices { &ranges[..] } else { &[] };
                    let (label, purpose) = match (kind, ranges) {
                        (Level::One, [only]) => (only.from.to_string(), "This one"),
                        (Level::Between, [range]) => {
                            (format!("{} to {}", range.from, range.to.unwrap_or(-1)), "Between the two picks")
                        }
                        (Level::Spaced, [range]) => {
                            (format!("1 in {}", range.stride), "Every n-th, as the picks are spaced")
                        }
                        _ => ("all".into(), "All of them"),
                    };
                    shown |= indices == step.indices;
                    let toggle =
                        ui.add(Button::new(&label).selected(indices == step.indices).min_size(egui::vec2(34.0, 0.0)));
                    if fields::named(toggle, &format!("{name}: {label}")).on_hover_text(purpose).clicked() {
                        let mut changed = choice.clone();
                        changed.set_level(level, indices);
                        self.session.choose(Some(changed));
                    }
                }
                if !shown {
                    ui.add(Button::new(step.indices.to_string()).selected(true).truncate());
                }
            });
        }
    }

    fn saved_selections(&mut self, ui: &mut Ui) {
        let stays_open =
            egui::containers::menu::MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
        egui::containers::menu::MenuButton::new("Saved…").config(stays_open).ui(ui, |ui| {
            ui.set_width(230.0);
            let document = self.session.document().clone();
            for (owner, assembly) in document.assemblies() {
                for (name, selection) in &assembly.selections {
                    ui.horizontal(|ui| {
                        if fields::named(ui.small_button("×"), &format!("Forget {name}"))
                            .on_hover_text("Forget it")
                            .clicked()
                        {
                            self.session.perform(Edit::SaveSelection {
                                owner: owner.to_owned(),
                                name: name.clone(),
                                select: None,
                            });
                        }
                        if ui.button(name).on_hover_text(format!("{selection} in {owner}")).clicked() {
                            self.session.select_in(owner, selection);
                            ui.close();
                        }
                    });
                }
            }
            let Some(select) = self.session.selection() else {
                return fields::note(ui, "Select something to save it under a name.");
            };
            if let Some(name) =
                fields::text(ui, "Name to save under", "", false, |field| field.hint_text("Save the selection as…"))
            {
                self.session.perform(Edit::SaveSelection {
                    owner: self.session.context().to_owned(),
                    name: name.trim().to_owned(),
                    select: Some(select),
                });
                ui.close();
            }
        });
    }
}
