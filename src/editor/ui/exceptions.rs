//! The list of exceptions, in the order in which each owner applies them.

use egui::{Align, Button, Layout, RichText, ScrollArea, Ui};

use super::{
    Editor, Tab, fields,
    treatments::{frame_name, replacement_menu},
};
use crate::{
    edit::Edit,
    model::{Document, Exception, Treatment, selection::Scope},
    resolve::Idle,
};

const ROW_HEIGHT: f32 = 20.0;

impl Editor {
    pub(super) fn exception_panel(&mut self, ui: &mut Ui) {
        let resolved = self.session.view.resolved.clone();
        let document = resolved.document();
        let rows = || {
            document
                .assemblies()
                .flat_map(|(owner, assembly)| (0..assembly.exceptions.len()).map(move |index| (owner, assembly, index)))
        };
        let total = document.assemblies().map(|(_, assembly)| assembly.exceptions.len()).sum();
        ui.horizontal(|ui| {
            ui.heading("Exceptions");
            ui.weak(if total == 0 {
                "None yet. Treat a selection to make one.".into()
            } else {
                format!("{}, later ones win", fields::grouped(total as u64))
            });
        });
        ScrollArea::vertical().auto_shrink(false).stick_to_bottom(true).show_rows(
            ui,
            ROW_HEIGHT,
            total,
            |ui, visible| {
                for (row, (owner, assembly, index)) in rows().enumerate().skip(visible.start).take(visible.len()) {
                    let place =
                        Place { owner, index, number: row + 1, is_last: index + 1 == assembly.exceptions.len() };
                    ui.push_id((owner, index), |ui| {
                        ui.horizontal(|ui| self.exception_row(ui, document, &place, &assembly.exceptions[index]))
                    });
                }
            },
        );
    }

    fn exception_row(&mut self, ui: &mut Ui, document: &Document, place: &Place, exception: &Exception) {
        let (owner, index, number) = (place.owner, place.index, place.number);
        let (mut edited, mut enabled) = (exception.clone(), !exception.disabled);
        fields::named(ui.checkbox(&mut enabled, ""), &format!("Enable exception {number}"))
            .on_hover_text("Whether it applies");
        edited.disabled = !enabled;
        let width = if matches!(exception.treat, Treatment::Set(..)) { 220.0 } else { 124.0 };
        ui.allocate_ui_with_layout(egui::vec2(width, ROW_HEIGHT), Layout::left_to_right(Align::Center), |ui| {
            ui.set_width(width);
            self.treatment_editor(ui, document, owner, &mut edited.treat);
        });
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            let mut button = |enabled: bool, sign: &str, purpose: &str| {
                fields::named(ui.add_enabled(enabled, Button::new(sign)), &format!("{purpose} exception {number}"))
                    .on_hover_text(format!("{purpose} this exception"))
                    .clicked()
            };
            let moved = |to| Edit::MoveException { owner: owner.to_owned(), from: index, to };
            let reselected = self.session.selection_for(owner).filter(|select| *select != exception.select);
            let edits = [
                button(true, "🗑", "Remove").then(|| Edit::RemoveException { owner: owner.to_owned(), index }),
                button(!place.is_last, "↓", "Lower").then(|| moved(index + 1)),
                button(index > 0, "↑", "Raise").then(|| moved(index - 1)),
            ];
            if button(reselected.is_some(), "Reselect", "Give the present selection to") {
                edited.select = reselected.unwrap_or_else(|| exception.select.clone());
            }
            edits.into_iter().flatten().for_each(|edit| _ = self.session.perform(edit));
            ui.add(egui::Label::new(
                RichText::new(format!("in {} ", owner.chars().take(16).collect::<String>())).weak(),
            ));
            if let Some(idle) = self.session.view.resolved.idle(owner, index).filter(|idle| *idle != Idle::Disabled) {
                ui.colored_label(ui.visuals().warn_fg_color, "dormant ").on_hover_ui(|ui| {
                    let misspelt = Scope::new(document).fault(owner, exception);
                    ui.label(misspelt.map_or_else(
                        || format!("It is {idle}. It applies again when its occurrences return."),
                        |fault| fault.to_string(),
                    ));
                });
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let is_current = self.session.selection_for(owner).as_ref() == Some(&exception.select);
                let text = RichText::new(exception.select.to_string()).monospace();
                if ui
                    .add(
                        Button::selectable(is_current, if enabled { text } else { text.weak().strikethrough() })
                            .truncate(),
                    )
                    .clicked()
                {
                    self.session.select_exception(owner, exception);
                    self.tab = Tab::Treat;
                }
            });
        });
        if edited != *exception {
            self.session.preview(
                fields::gesture((owner, index)),
                Edit::SetException { owner: owner.to_owned(), index, exception: edited },
            );
        }
    }

    fn treatment_editor(&self, ui: &mut Ui, document: &Document, owner: &str, treat: &mut Treatment) {
        match treat {
            Treatment::Color(color) => {
                fields::color_button(ui, color);
                ui.monospace(color.to_string());
            }
            Treatment::Delete => _ = ui.label("Delete"),
            Treatment::Transform { by, center, axes } => {
                let stays_open = egui::containers::menu::MenuConfig::new()
                    .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
                egui::containers::menu::MenuButton::new("Transform…").config(stays_open).ui(ui, |ui| {
                    ui.set_width(300.0);
                    fields::transform(ui, ["Translate", "Rotate", "Scale"], by, self.drag_speed());
                    for (label, frame) in [("Centre", center), ("Axes", axes)] {
                        fields::row(ui, label, |ui| ui.label(frame_name(frame)));
                    }
                });
            }
            Treatment::Replace(name) => {
                replacement_menu(ui, document, owner, name).into_iter().for_each(|other| *name = other)
            }
            Treatment::Set(key, value) => {
                ui.label(format!("{} =", key.chars().take(18).collect::<String>()))
                    .on_hover_text(format!("Sets the attribute {key}"));
                fields::text(ui, "Attribute value", value, false, |field| field)
                    .into_iter()
                    .for_each(|other| *value = other);
            }
        }
    }
}

/// Where an exception stands: in its owner's list from 0, and in the whole list from 1.
struct Place<'a> {
    owner: &'a str,
    index: usize,
    number: usize,
    is_last: bool,
}
