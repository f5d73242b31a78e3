//! The formula panel. Its counts and signs can be clicked, and its text edited.

use egui::{Align, Button, Key, Layout, Modifiers, RichText, ScrollArea, Ui};

use super::{Command, Editor, Field, Tab, fields};
use crate::{
    edit::{Edit, UseRef, formula},
    editor::session::DragTarget,
    model::{Use, syntax::Quoted},
};

/// An imported model may have thousands of uses; the text holds them all.
const MAX_SHOWN_TERMS: usize = 300;

impl Editor {
    pub(super) fn edit_formulas(&mut self) {
        self.formula_draft
            .get_or_insert_with(|| (formula::print(self.session.document()).trim_end_matches('\n').to_owned(), None));
        self.focus = Some(Field::Formulas);
    }

    pub(super) fn formula_panel(&mut self, ui: &mut Ui) {
        let mut applies = false;
        ui.horizontal(|ui| {
            ui.heading("Formulas");
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if self.formula_draft.is_none() {
                    return self.command_button(ui, Button::new("Edit…"), Command::EditFormulas);
                }
                applies = ui.button("Apply").on_hover_text("Ctrl+Enter").clicked()
                    || ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Enter));
                let cancels = ui.button("Cancel").clicked();
                self.formula_draft.take_if(|_| cancels);
            });
        });
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            if self.formula_draft.is_some() { self.formula_text(ui, applies) } else { self.formula_terms(ui) }
        });
    }

    fn formula_text(&mut self, ui: &mut Ui, applies: bool) {
        let takes_focus = self.takes_focus(Field::Formulas);
        let Some((text, fault)) = &mut self.formula_draft else { return };
        fault.iter().for_each(|fault| fields::error(ui, fault));
        let editor = egui::TextEdit::multiline(text).id(egui::Id::new("formula text")).font(egui::TextStyle::Monospace);
        let field = fields::named(ui.add(editor.desired_width(f32::INFINITY).desired_rows(6)), "Formula text");
        if takes_focus {
            field.request_focus();
        }
        if applies && self.session.perform(Edit::Formulas(text.clone())) {
            self.formula_draft = None;
            self.session.keep_in_view();
        } else if applies {
            *fault = self.session.message.as_ref().map(|message| message.text.clone());
            ui.scroll_to_rect(egui::Rect::from_min_size(ui.min_rect().min, egui::Vec2::ZERO), Some(Align::TOP));
        }
    }

    fn formula_terms(&mut self, ui: &mut Ui) {
        let (resolved, current) = (self.session.view.resolved.clone(), self.session.target());
        let mut remaining = MAX_SHOWN_TERMS;
        ui.spacing_mut().item_spacing = egui::vec2(0.0, 0.0);
        ui.spacing_mut().button_padding.x = 3.0;
        for assembly in formula::order(resolved.document()) {
            if remaining == 0 {
                return fields::note(ui, "Edit shows the rest.");
            }
            let uses = resolved.document().uses(assembly);
            ui.horizontal_wrapped(|ui| {
                ui.add(egui::Label::new(RichText::new(format!("{} ", Quoted(assembly))).strong()).truncate());
                for (sign, used) in
                    resolved.document().assembly(assembly).into_iter().flat_map(formula::signed).take(remaining)
                {
                    let target = UseRef { assembly: assembly.to_owned(), name: used.name().to_owned() };
                    self.formula_term(ui, sign, used, &target, current.as_ref() == Some(&target));
                }
                if uses.is_empty() {
                    ui.label(" =");
                }
            });
            remaining = remaining.saturating_sub(uses.len().max(1));
        }
    }

    /// A sign stands for the use's placement, and a count for its step.
    fn formula_term(&mut self, ui: &mut Ui, sign: &str, used: &Use, target: &UseRef, is_current: bool) {
        let UseRef { assembly, name } = target;
        let count = used.pattern.as_ref().map(|pattern| {
            (pattern.count().to_string(), Some(DragTarget::Step), format!("Step of {name} in {assembly}"))
        });
        let tokens = [
            Some((sign.to_owned(), Some(DragTarget::Placement), format!("Placement of {name} in {assembly}"))),
            count,
            Some((
                formula::Printed(&Use { pattern: None, ..used.clone() }).to_string(),
                None,
                format!("Select every {name} in {assembly}"),
            )),
        ];
        for (text, drag, purpose) in tokens.into_iter().flatten() {
            let is_active =
                is_current && drag.is_none_or(|drag| drag == self.session.drag_target && self.gizmo().is_some());
            let text = if drag.is_some() && !is_active {
                RichText::new(text).color(ui.visuals().hyperlink_color)
            } else {
                RichText::new(text)
            };
            let button = Button::selectable(is_active, text);
            let response = ui.add(if name.len() > 24 && drag.is_none() {
                button.truncate()
            } else {
                button.wrap_mode(egui::TextWrapMode::Extend)
            });
            if fields::named(response, &purpose).on_hover_text(purpose).clicked() {
                self.session.select_use(target);
                if let Some(drag) = drag {
                    self.run(Command::Drag(drag));
                    self.tab = Tab::Use;
                }
            }
        }
    }
}
