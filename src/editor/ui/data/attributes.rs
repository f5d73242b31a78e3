//! The attributes of the picked occurrence, and colouring and selecting by one.

use egui::{Button, ComboBox, RichText, Ui};

use crate::{
    edit::{Edit, Holder, UseRef},
    editor::{
        session::Lens,
        ui::{Editor, fields, layout::rgb},
    },
    model::{Path, Treatment},
    product::attributes::{self, Explained},
    resolve::{Blueprint, Source},
};

#[derive(Default)]
pub(super) struct State {
    key: String,
    value: String,
    is_on_face: bool,
}

/// The edit that takes a value away where it is written.
fn removal(blueprint: &Blueprint, source: Source, key: &str) -> Edit {
    let holder = match source {
        Source::Component(id) => Holder::Component(blueprint.name(id).into()),
        Source::Use { assembly, slot } => Holder::Use(UseRef {
            assembly: blueprint.name(assembly).into(),
            name: blueprint.uses(assembly)[slot].name().into(),
        }),
        Source::Exception { owner, position } => {
            return Edit::RemoveException { owner: blueprint.name(owner).into(), index: position };
        }
    };
    Edit::SetAttribute { holder, key: key.into(), value: None }
}

impl Editor {
    pub(super) fn attribute_panel(&mut self, ui: &mut Ui) {
        self.color_by_menu(ui);
        ui.separator();
        let (scene, Some(anchor)) = (self.session.view.resolved.clone(), self.session.located_anchor()) else {
            return fields::note(ui, "Select something to see its attributes, or to give it some.");
        };
        for own in attributes::explain(&scene.all, &anchor.trail) {
            ui.push_id(&own.key, |ui| self.attribute_row(ui, &scene.all.blueprint, &own));
            ui.add_space(3.0);
        }
        let faces = anchor.components.last().and_then(|&id| scene.all.blueprint.faces(id));
        self.attribute_form(ui, faces.as_ref().map_or(&[], |faces| faces.names()));
    }

    fn color_by_menu(&mut self, ui: &mut Ui) {
        let mut chosen = self.session.lens().color_by.clone();
        fields::row(ui, "Colour by", |ui| {
            let menu = ComboBox::from_id_salt("colour by")
                .selected_text(chosen.as_deref().unwrap_or("nothing"))
                .truncate()
                .show_ui(ui, |ui| {
                    ui.selectable_value(&mut chosen, None, "nothing");
                    attributes::keys(self.session.document())
                        .into_iter()
                        .for_each(|key| _ = ui.selectable_value(&mut chosen, Some(key.into()), key));
                });
            fields::named(menu.response, "Attribute to colour by");
        });
        if chosen != self.session.lens().color_by {
            self.session.look_through(Lens { color_by: chosen.clone(), ..self.session.lens().clone() });
        }
        for share in self.session.view.legend.iter().take(30).cloned().collect::<Vec<_>>() {
            let text = format!("{} ({})", share.value.as_deref().unwrap_or("no value"), fields::grouped(share.count));
            let button =
                Button::new((RichText::new("⏹").color(rgb(share.color.0)), text)).truncate().frame_when_inactive(false);
            if let (true, Some(key)) = (ui.add(button).on_hover_text("Select these parts").clicked(), &chosen) {
                self.session.select_by(key, share.value.as_deref());
            }
        }
    }

    fn attribute_row(&mut self, ui: &mut Ui, blueprint: &Blueprint, own: &Explained) {
        let (key, value) = (&own.key, &own.holds.value);
        let is_taken_up = fields::with_buttons(
            ui,
            |ui| {
                if fields::icon(ui, "🗑", &format!("Remove this value of {key}")) {
                    self.session.perform(removal(blueprint, own.holds.source, key));
                }
                let lock = fields::named(ui.add(Button::selectable(own.is_locked, "🔒")), &format!("Lock {key}"));
                if lock.on_hover_text("Locked, the first value holds: nothing further out overrides it").clicked() {
                    self.session.perform(Edit::SetLocked { key: key.clone(), locked: !own.is_locked });
                }
                if fields::icon(ui, "🔍", &format!("Select the parts with this {key}")) {
                    self.session.select_by(key, Some(value));
                }
            },
            Button::new(RichText::new(format!("{key} = {value}")).strong()).frame_when_inactive(false),
        );
        if is_taken_up {
            self.data.attributes = State { key: key.clone(), value: value.clone(), is_on_face: false };
        }
        ui.indent("sources", |ui| {
            fields::note(ui, format!("from {}", own.holds.from));
            for other in &own.others {
                let text = RichText::new(own.fate(other));
                ui.add(
                    egui::Label::new(if own.is_locked { text.color(ui.visuals().warn_fg_color) } else { text.weak() })
                        .wrap(),
                );
            }
        });
    }

    /// The face of the anchor that a new attribute would be for.
    pub(super) fn attributed_face(&self) -> Option<(Path, String)> {
        self.session
            .anchor()
            .zip(self.session.face.clone().map(|(_, face)| face))
            .filter(|_| self.data.attributes.is_on_face)
    }

    fn attribute_form(&mut self, ui: &mut Ui, faces: &[String]) {
        let (State { key, value, is_on_face }, session) = (&mut self.data.attributes, &mut self.session);
        ui.horizontal(|ui| {
            fields::draft(ui, "Key", key, 110.0);
            ui.label("=");
            fields::draft(ui, "Value", value, ui.available_width() - 8.0);
        });
        let clicked = session.face.as_ref().map(|(_, face)| face).filter(|face| faces.contains(face));
        let mut face = clicked.or(faces.first()).cloned();
        if let Some(face) = &mut face {
            ui.horizontal(|ui| {
                ui.checkbox(is_on_face, "Only on the face").on_hover_text("A click in the view chooses the face");
                ComboBox::from_id_salt("face").selected_text(&*face).show_ui(ui, |ui| {
                    faces.iter().take(500).for_each(|name| _ = ui.selectable_value(face, name.clone(), name));
                });
            });
            session.face = session.anchor().map(|anchor| (anchor, face.clone()));
        }
        let is_named = !key.trim().is_empty();
        let key =
            face.filter(|_| *is_on_face).map_or_else(|| key.trim().to_owned(), |face| format!("{face}:{}", key.trim()));
        let set = |holder| Edit::SetAttribute { holder, key: key.clone(), value: Some(value.clone()) };
        let treat = |(owner, select)| Edit::Treat { owner, select, treat: Treatment::Set(key.clone(), value.clone()) };
        let choices = [
            session
                .owned_selection()
                .map(|owned| ("the selection", "Just these occurrences, as an exception".to_owned(), treat(owned))),
            session.target().map(|target| {
                ("the use", format!("{} in every {}", target.name, target.assembly), set(Holder::Use(target)))
            }),
            session
                .picked_component()
                .map(|name| ("the component", format!("Every {name}"), set(Holder::Component(name)))),
        ];
        ui.horizontal_wrapped(|ui| {
            ui.label("Set on");
            for (name, purpose, edit) in choices.into_iter().flatten() {
                if ui
                    .add_enabled(is_named, Button::new(name))
                    .on_hover_text(purpose)
                    .on_disabled_hover_text("Type a key first")
                    .clicked()
                {
                    session.perform(edit);
                }
            }
        });
    }
}
