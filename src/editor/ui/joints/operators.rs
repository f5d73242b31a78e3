//! Mating faces, and decomposing, splitting and merging.

use egui::{Button, Ui};

use super::graph::join_choice;
use crate::{
    edit::{Joinery, joinery::Seat},
    editor::{
        session::Purpose,
        ui::{Command, Editor, fields},
    },
};

/// The plane to split by, in the picked component's frame.
pub(super) struct State {
    point: [f64; 3],
    normal: [f64; 3],
}

impl Default for State {
    fn default() -> Self {
        Self { point: [0.0; 3], normal: [1.0, 0.0, 0.0] }
    }
}

/// `speed` is for lengths.
pub(super) fn seat_fields(ui: &mut Ui, seat: &mut Seat, speed: f64) -> bool {
    fields::row(ui, "Along it", |ui| fields::numbers(ui, "Along it", &mut seat.shift, speed, 0.0))
        | fields::number(ui, "Turn °", &mut seat.turn, 1.0)
}

impl Editor {
    pub(super) fn operator_panel(&mut self, ui: &mut Ui) {
        let is_mating = self.session.gathering().is_some_and(|gathering| gathering.purpose == Purpose::Mate);
        self.command_button(ui, Button::new("Mate two faces…").selected(is_mating), Command::Mate);
        match self.session.adjustable().cloned() {
            Some(Joinery::Compose(mut mate)) => {
                fields::note(ui, format!("{} on {}", mate.moving, mate.fixed));
                let (speed, before) = (self.drag_speed(), mate.clone());
                fields::number(ui, "Offset", &mut mate.seat.offset, speed);
                seat_fields(ui, &mut mate.seat, speed);
                fields::row(ui, "It", |ui| {
                    ui.selectable_value(&mut mate.cuts, true, "cuts");
                    ui.selectable_value(&mut mate.cuts, false, "is added");
                    mate.join = (!mate.cuts)
                        .then(|| join_choice(ui, "How it is joined", Some(mate.join)))
                        .flatten()
                        .unwrap_or(mate.join);
                });
                if mate != before {
                    self.session.adjust(fields::gesture("mate"), Joinery::Compose(mate));
                }
            }
            _ => fields::note(ui, "Click the face that is to move, then the face that it goes on."),
        }
        ui.separator();
        self.command_button(ui, Button::new("Decompose"), Command::Decompose);
        fields::note(ui, "Separates the selected uses from the rest of their assembly. Nothing moves.");
        ui.separator();
        self.split_fields(ui);
        ui.separator();
        self.command_button(ui, Button::new("Merge"), Command::Merge);
        fields::note(ui, "Makes one of two selected components that meet at virtual faces only.");
    }

    fn split_fields(&mut self, ui: &mut Ui) {
        let (picked, speed) = (self.session.picked_component(), self.drag_speed());
        let label = format!("Split {}", picked.as_deref().unwrap_or("a component"));
        let is_clicked =
            ui.add_enabled(picked.is_some(), Button::new(label)).on_disabled_hover_text("Select it first").clicked();
        let State { point, normal } = &mut self.joints.operators;
        let [point, normal] = match self.session.section_in_picked() {
            Some(plane) => {
                fields::note(ui, "By the section plane. The solid stays the same.");
                plane
            }
            None => {
                fields::triple(ui, "Normal", normal, 0.01);
                fields::triple(ui, "Through", point, speed);
                fields::note(ui, "By this plane in its own frame, or by the section plane (C) while that is on.");
                [*point, *normal].map(Into::into)
            }
        };
        if let Some(component) = picked.filter(|_| is_clicked) {
            self.session.perform(Joinery::Split { component, point, normal }.into());
        }
    }
}
