//! The Treat tab: exceptions on the selection.

use egui::{Button, ComboBox, Ui};

use super::{Command, Editor, fields};
use crate::{
    editor::{gizmo::round_length, session::Awaiting},
    model::{Document, Frame, Treatment},
};

pub(super) fn frame_name(frame: &Frame) -> String {
    match frame {
        Frame::Own => "Its own".into(),
        Frame::Owner => "The owner's".into(),
        Frame::Fixed(_) => "Fixed".into(),
        Frame::Of(path) => format!("Of {path}"),
    }
}

/// Offers every component that `owner` can hold without containing itself.
pub(super) fn replacement_menu(ui: &mut Ui, document: &Document, owner: &str, shown: &str) -> Option<String> {
    let mut chosen = None;
    let menu = ComboBox::from_id_salt("replacement").selected_text(shown).truncate().width(120.0).show_ui(ui, |ui| {
        for name in document.names().filter(|name| !document.reachable([*name]).contains(owner)) {
            if ui.selectable_label(name == shown, name).clicked() {
                chosen = Some(name.to_owned());
            }
        }
    });
    fields::named(menu.response, "Replace with");
    chosen
}

impl Editor {
    /// How far a length changes for each point that its field is dragged.
    pub(super) fn drag_speed(&self) -> f64 {
        round_length(self.session.camera.distance / self.session.camera.focal_length())
    }

    pub(super) fn treatment_panel(&mut self, ui: &mut Ui) {
        let Some((owner, _)) = self.session.owned_selection() else {
            return fields::note(
                ui,
                "Colour, move, replace or delete what you select. Each becomes an exception, which survives later edits.",
            );
        };
        let mut color = self.session.current_color();
        if fields::row(ui, "Colour", |ui| fields::color(ui, &mut color)) {
            self.session.treat(fields::gesture("colour"), Treatment::Color(color));
        }
        let mut by = self.session.current_transform();
        if fields::transform(ui, ["Translate", "Rotate", "Scale"], &mut by, self.drag_speed()) {
            self.session.set_transform(fields::gesture("transform"), by);
        }
        self.frame_menu(ui, "Centre", Awaiting::Center);
        self.frame_menu(ui, "Axes", Awaiting::Axes);
        fields::row(ui, "Replace", |ui| {
            if let Some(component) = replacement_menu(ui, self.session.document(), &owner, "with…") {
                self.session.treat(fields::gesture("replace"), Treatment::Replace(component));
            }
            ui.add_space(12.0);
            self.command_button(ui, Button::new("🗑 Delete"), Command::Delete);
        });
        self.owner_menu(ui, &owner);
    }

    fn frame_menu(&mut self, ui: &mut Ui, label: &str, which: Awaiting) {
        let ancestors = self.session.ancestor_frames();
        let (is_awaited, speed) = (self.session.awaiting == Some(which), self.drag_speed());
        let session = &mut self.session;
        let frame = if which == Awaiting::Center { &mut session.treating.center } else { &mut session.treating.axes };
        let of_ancestor = |name: &str| format!("Its {name}'s");
        let shown = ancestors
            .iter()
            .find(|(_, ancestor)| ancestor == frame)
            .map_or_else(|| frame_name(frame), |(name, _)| of_ancestor(name));
        fields::row(ui, label, |ui| {
            let menu = ComboBox::from_id_salt(label).selected_text(shown).truncate().width(120.0).show_ui(ui, |ui| {
                ui.selectable_value(frame, Frame::Own, frame_name(&Frame::Own));
                ancestors
                    .iter()
                    .for_each(|(name, ancestor)| _ = ui.selectable_value(frame, ancestor.clone(), of_ancestor(name)));
                [Frame::Owner, Frame::Fixed(Box::default())]
                    .into_iter()
                    .for_each(|other| _ = ui.selectable_value(frame, other.clone(), frame_name(&other)));
            });
            fields::named(menu.response, &format!("{label} frame"));
            ui.add_space(12.0);
            let pick = fields::named(
                ui.add(Button::new("Pick…").selected(is_awaited)),
                &format!("Pick the {}", label.to_lowercase()),
            );
            if pick.on_hover_text("Take it from an occurrence that you click in the view").clicked() {
                session.awaiting = (!is_awaited).then_some(which);
            }
        });
        match (frame, which) {
            (Frame::Fixed(fixed), Awaiting::Center) => _ = fields::triple(ui, "   at", &mut fixed.translate, speed),
            (Frame::Fixed(fixed), _) => _ = fields::triple(ui, "   turned", &mut fixed.rotate, 1.0),
            _ => {}
        }
    }

    fn owner_menu(&mut self, ui: &mut Ui, owner: &str) {
        let (owners, mut level) = (self.session.owners(), self.session.owner_level());
        fields::row(ui, "Owner", |ui| {
            let menu = ComboBox::from_id_salt("owner").selected_text(owner).truncate().width(120.0).show_ui(ui, |ui| {
                owners
                    .iter()
                    .enumerate()
                    .for_each(|(candidate, name)| _ = ui.selectable_value(&mut level, candidate, name));
            });
            fields::named(menu.response, "Owner of the exception")
                .on_hover_text("The assembly that holds the exception. It applies wherever that assembly occurs.");
        });
        if level != self.session.owner_level() {
            self.session.set_owner_level(level);
        }
    }
}
