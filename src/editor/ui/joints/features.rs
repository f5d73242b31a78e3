//! The library of features, the sizes of the picked one, and saving one's own.

use egui::{Button, TextEdit, Ui};

use super::operators::seat_fields;
use crate::{
    edit::Joinery,
    editor::{
        session::Purpose,
        ui::{Editor, fields},
    },
    formats::features,
    model::tidy,
};

const EXAMPLE: &str = "diameter = 8\nBore.radius = diameter / 2";

#[derive(Default)]
pub(super) struct State {
    /// Read when the panel is first shown, and after a feature is saved.
    library: Option<Vec<String>>,
    sizes: String,
}

/// A name from a file as words.
fn spoken(name: &str) -> String {
    fields::sentence(&name.replace("l_bracket", "L-bracket").replace('_', " ")).trim_end_matches('.').to_owned()
}

impl Editor {
    pub(super) fn feature_panel(&mut self, ui: &mut Ui) {
        fields::note(ui, "Choose one, then click a flat face.");
        let library = self.joints.features.library.get_or_insert_with(features::names).clone();
        ui.horizontal_wrapped(|ui| {
            for name in &library {
                let purpose = Purpose::Feature(name.clone());
                let is_chosen = self.session.gathering().is_some_and(|gathering| gathering.purpose == purpose);
                if ui.add(Button::new(spoken(name)).selected(is_chosen)).clicked() {
                    self.session.gather(purpose, true);
                }
            }
        });
        ui.separator();
        if let Some((name, scale)) = self.session.picked_feature() {
            self.size_fields(ui, &name, scale);
            if let Some(Ok(fit)) = self.session.fit().as_deref() {
                self.findings(ui, &fit.hanging, "Every feature lies on its support.");
            }
            ui.separator();
        }
        self.own_feature_fields(ui);
    }

    /// `scale` leads from the feature's units to the scene's.
    fn size_fields(&mut self, ui: &mut Ui, name: &str, scale: f64) {
        let (sizes, speed) =
            (self.session.document().feature(name).map(|feature| feature.sizes.clone()), self.drag_speed());
        let mut placing = match self.session.adjustable() {
            Some(Joinery::PlaceFeature(placing)) if placing.name == name => Some(placing.clone()),
            _ => None,
        };
        ui.strong(format!("{name}, in {}", self.session.document().units.symbol()));
        let mut changed = None;
        egui::Grid::new("sizes").show(ui, |ui| {
            for (size, value) in sizes.into_iter().flatten() {
                let mut length = tidy(value * scale);
                ui.label(spoken(&size));
                changed = fields::sized_number(ui, &spoken(&size), &mut length, speed, 70.0)
                    .0
                    .then_some((size, length))
                    .or(changed.take());
                ui.end_row();
            }
        });
        let is_moved = placing.as_mut().is_some_and(|placing| seat_fields(ui, &mut placing.seat, speed));
        match (placing, changed) {
            (Some(mut placing), changed) if is_moved || changed.is_some() => {
                placing.sizes.retain(|(size, _)| changed.as_ref().is_none_or(|(other, _)| other != size));
                placing.sizes.extend(changed);
                self.session.adjust(fields::gesture(name), Joinery::PlaceFeature(placing));
            }
            (_, Some((size, length))) => {
                let lines = vec![format!("{size} = {length}")];
                self.session.preview(
                    fields::gesture(name),
                    Joinery::SetFeature { component: name.into(), attach: Vec::new(), lines }.into(),
                );
            }
            _ => {}
        }
    }

    fn own_feature_fields(&mut self, ui: &mut Ui) {
        let document = self.session.document();
        let picked = self.session.picked_component().filter(|name| document.assembly(name).is_some());
        let is_feature = picked.as_ref().is_some_and(|name| document.feature(name).is_some());
        let face = self.session.face_in_picked().filter(|_| !is_feature);
        let Some(name) = picked.filter(|_| is_feature || face.is_some()) else {
            return fields::note(
                ui,
                "To save your own: click the face that it is attached by, then step up (Page Up) to its assembly.",
            );
        };
        if let Some(face) = &face {
            fields::note(
                ui,
                format!(
                    "{name} as a feature, attached by {face}. Sizes to be given when it is placed, and what they drive:"
                ),
            );
            let field =
                TextEdit::multiline(&mut self.joints.features.sizes).code_editor().desired_rows(3).hint_text(EXAMPLE);
            fields::named(ui.add(field.desired_width(f32::INFINITY)), "Sizes of the feature");
        }
        let is_there = features::own_file(&name).is_some_and(|file| file.exists());
        if ui
            .button(if is_there {
                format!("Replace {name} in my library")
            } else {
                format!("Save {name} to my library")
            })
            .clicked()
        {
            let lines = if is_feature { String::new() } else { self.joints.features.sizes.clone() };
            self.session.keep_feature(&name, Vec::from_iter(face), &lines);
            self.joints.features.library = None;
        }
    }
}
