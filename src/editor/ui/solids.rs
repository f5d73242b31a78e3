//! The Solid tab, and what the view says of evaluation and of the section plane.

use egui::{Button, Frame, Slider, Ui};

use super::{Command, Editor, fields, layout::ACCENT};
use crate::{edit::Edit, model::Combine};

const COMBINES: [(Combine, &str, &str); 3] = [
    (Combine::Collect, "Collect", "Its uses stay separate parts, unless one of them cuts"),
    (Combine::Union, "Union", "One solid of all that its uses cover"),
    (Combine::Intersect, "Intersect", "One solid of what every copy of every use has in common"),
];

pub(super) fn plate<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) {
    let frame = Frame::new().fill(ui.visuals().panel_fill).stroke((1.0, ACCENT)).corner_radius(4).inner_margin(5);
    frame.show(ui, |ui| ui.horizontal(contents));
}

impl Editor {
    pub(super) fn solid_panel(&mut self, ui: &mut Ui) {
        let target = self.session.target_use();
        let name = target.as_ref().map_or(self.session.context(), |(target, _)| &target.assembly).to_owned();
        let Some(current) = self.session.document().assembly(&name).map(|assembly| assembly.combine) else {
            return fields::note(ui, "This is a part. Solids are made of the uses of an assembly.");
        };
        fields::note(ui, format!("How {name} combines its uses:"));
        ui.horizontal(|ui| {
            for (combine, label, purpose) in COMBINES {
                if ui.add(Button::new(label).selected(combine == current)).on_hover_text(purpose).clicked() {
                    self.session.perform(Edit::SetCombine { name: name.clone(), combine });
                }
            }
        });
        if let Some((_, mut used)) = target {
            let label = format!("Subtract {} from the rest", used.name());
            if ui.checkbox(&mut used.cut, label).changed() {
                self.session.perform(Edit::SetUse { assembly: name, used });
            }
        }
        ui.separator();
        if let Some(solid) = self.session.solid() {
            if ui
                .checkbox(&mut self.session.is_shown_as_operands(&solid), format!("Show {solid} as its operands"))
                .changed()
            {
                self.run(Command::ShowOperands);
            }
            ui.horizontal_wrapped(|ui| {
                self.command_button(ui, Button::new("Freeze into a mesh"), Command::Freeze);
                self.command_button(ui, Button::new("Separate into pieces"), Command::Separate);
            });
        }
        if ui.checkbox(&mut self.session.camera.section.is_some(), "Section plane").changed() {
            self.run(Command::ToggleSection);
        }
    }

    pub(super) fn solid_banners(&mut self, ui: &mut Ui) {
        if let Some(progress) = self.session.evaluation_progress() {
            plate(ui, |ui| {
                let mut text = if progress.task.is_empty() { "Evaluating".to_owned() } else { progress.to_string() };
                if progress.total > 1 {
                    text += &format!(" ({} of {} done)", progress.done, progress.total);
                }
                self.command_button(ui, Button::new("Cancel"), Command::CancelEvaluation);
                ui.label(text + "…");
            });
        }
        for fault in self.session.view.faults.iter().take(3) {
            plate(ui, |ui| {
                ui.add(
                    egui::Label::new(egui::RichText::new(fields::sentence(fault)).color(ui.visuals().error_fg_color))
                        .wrap(),
                )
            });
        }
        if self.session.camera.section.is_some() {
            plate(ui, |ui| self.section_fields(ui));
        }
    }

    fn section_fields(&mut self, ui: &mut Ui) {
        let Some(mut section) = self.session.camera.section else { return };
        ui.label("Section");
        for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            if fields::named(ui.selectable_label(section.axis == axis, name), &format!("Section across {name}"))
                .clicked()
            {
                section = self.session.section_across(axis);
            }
        }
        let extent = self.session.view.shown.rough_extent();
        if !extent.is_empty() {
            let range = extent.min[section.axis]..=extent.max[section.axis];
            ui.add(Slider::new(&mut section.at, range).clamping(egui::SliderClamping::Never));
        }
        section.flipped ^= ui.button("Flip").clicked();
        self.session.camera.section = (!ui.button("Close").clicked()).then_some(section);
    }
}
