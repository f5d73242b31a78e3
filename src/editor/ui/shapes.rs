//! The Component tab: a part's shape and colour, or what can be done with an assembly.

use egui::{Button, Ui};

use super::{Command, Editor, Field, fields, inspector::optional_color};
use crate::{
    edit::Edit,
    model::{Component, Shape, Units},
};

impl Editor {
    /// With nothing selected it shows the assembly being worked in.
    pub(super) fn component_panel(&mut self, ui: &mut Ui) {
        let picked = self.session.picked_component();
        let name = picked.clone().unwrap_or_else(|| self.session.context().to_owned());
        let Some(component) = self.session.document().components.get(&name).cloned() else { return };
        let takes_focus = self.takes_focus(Field::ComponentName);
        if let Some(to) =
            fields::row(ui, "Name", |ui| fields::text(ui, "Component's name", &name, takes_focus, |field| field))
        {
            return self.session.rename(Edit::RenameComponent { from: name, to: to.trim().to_owned() });
        }
        match &*component {
            Component::Part(part) => {
                let mut part = part.clone();
                if shape_fields(ui, &mut part.shape, self.drag_speed())
                    | optional_color(ui, &mut part.color, "Give the part a colour")
                {
                    self.session.preview(fields::gesture(&name), Edit::SetPart { name: name.clone(), part });
                }
            }
            Component::Assembly(assembly) if picked.is_some() => {
                let mut whole = assembly.whole;
                if ui
                    .checkbox(&mut whole, "Pick it as one thing")
                    .on_hover_text("A click selects all of it; Down still steps inside")
                    .changed()
                {
                    self.session.perform(Edit::SetWhole { name: name.clone(), whole });
                }
                ui.horizontal_wrapped(|ui| {
                    for (command, name) in [
                        (Command::OpenComponent, "Work in it"),
                        (Command::Ungroup, "Ungroup"),
                        (Command::MakeRoot, "Make it the root"),
                    ] {
                        self.command_button(ui, Button::new(name), command);
                    }
                });
            }
            Component::Assembly(_) => self.units_menu(ui),
        }
        if picked.is_some() {
            fields::note(ui, format!("Changes apply to every {name}."));
            ui.horizontal(|ui| {
                self.command_button(ui, Button::new("Make unique"), Command::MakeUnique);
                self.command_button(ui, Button::new("Merge back"), Command::MergeBack);
            });
        }
    }

    fn units_menu(&mut self, ui: &mut Ui) {
        let mut units = self.session.document().units;
        fields::row(ui, "Units", |ui| {
            for choice in [Units::Meters, Units::Centimeters, Units::Millimeters, Units::Inches, Units::Feet] {
                ui.selectable_value(&mut units, choice, choice.symbol())
                    .on_hover_text("What the scene's numbers mean; they stay as they are");
            }
        });
        if units != self.session.document().units {
            self.session.perform(Edit::SetUnits(units));
        }
    }
}

fn segment_field(ui: &mut Ui, segments: &mut u32) -> bool {
    let mut count = u64::from(*segments);
    fields::row(ui, "Segments", |ui| fields::whole_number(ui, "Segments", &mut count, 3..=1024, 70.0));
    std::mem::replace(segments, count as u32) != count as u32
}

fn shape_fields(ui: &mut Ui, shape: &mut Shape, speed: f64) -> bool {
    let length = |ui: &mut Ui, label: &str, value: &mut f64| fields::number(ui, label, value, speed);
    match shape {
        Shape::Box { size } => fields::triple(ui, "Size", size, speed),
        Shape::Cylinder { radius, height, segments } => {
            length(ui, "Radius", radius) | length(ui, "Height", height) | segment_field(ui, segments)
        }
        Shape::Cone { radius, height, top_radius, segments } => {
            length(ui, "Radius", radius)
                | length(ui, "Top radius", top_radius)
                | length(ui, "Height", height)
                | segment_field(ui, segments)
        }
        Shape::Sphere { radius, segments } => length(ui, "Radius", radius) | segment_field(ui, segments),
        Shape::Torus { radius, tube_radius, segments } => {
            length(ui, "Radius", radius) | length(ui, "Tube", tube_radius) | segment_field(ui, segments)
        }
        Shape::Extrude { outline, height } => {
            let changed = length(ui, "Height", height);
            fields::note(ui, "The outline's corners, as x and y:");
            changed | fields::points(ui, outline, 3, speed)
        }
        Shape::Revolve { outline, segments } => {
            let changed = segment_field(ui, segments);
            fields::note(ui, "The outline's corners, as radius and height:");
            changed | fields::points(ui, outline, 3, speed)
        }
        Shape::Mesh { .. } => {
            fields::note(ui, "A mesh. Scale it in the Use tab.");
            false
        }
    }
}
