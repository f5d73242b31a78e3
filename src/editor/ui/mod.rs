//! The panels, as functions of the session. They need egui alone, so tests run them with no window.

mod columns;
mod commands;
mod data;
mod dialogs;
mod exceptions;
mod exchange;
mod fields;
mod formulas;
mod handles;
mod inspector;
mod joints;
mod keeping;
mod layout;
mod memo;
mod menus;
mod outliner;
mod overlays;
mod palette;
mod running;
mod selection;
mod shapes;
mod solids;
mod treatments;
mod viewport;
mod welcome;

pub(super) use commands::Command;
#[cfg(test)]
pub(super) use commands::entries;
use egui::{Panel, ScrollArea, Ui};
pub(super) use layout::AXIS_COLORS;
use layout::Layout;
pub(super) use viewport::Quality;

use super::session::Session;

pub(crate) struct Editor {
    pub session: Session,
    pub view: viewport::Viewport,
    pub layout: Layout,
    pub has_quit: bool,
    tab: Tab,
    dialogs: dialogs::Dialogs,
    palette: Option<palette::Palette>,
    shows_help: bool,
    outliner: outliner::Outliner,
    data: data::Data,
    joints: joints::Joints,
    keeping: keeping::Keeping,
    /// It takes the place of the right-hand panel until something is selected.
    shows_welcome: bool,
    /// The formulas being typed, and what was wrong when they were last applied.
    formula_draft: Option<(String, Option<String>)>,
    /// The text field that is to take the keyboard when it is next shown.
    focus: Option<Field>,
    is_styled: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Tab {
    Treat,
    Use,
    Component,
    Solid,
    Data,
    Joints,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Selection,
    ComponentName,
    Formulas,
    Search,
}

impl Tab {
    fn has_lists(self) -> bool {
        matches!(self, Self::Data | Self::Joints)
    }
}

impl Editor {
    pub fn new(session: Session) -> Self {
        Self {
            session,
            view: viewport::Viewport::default(),
            layout: Layout::default(),
            has_quit: false,
            tab: Tab::Treat,
            dialogs: dialogs::Dialogs::default(),
            palette: None,
            shows_help: false,
            outliner: outliner::Outliner::default(),
            data: data::Data::default(),
            joints: joints::Joints::default(),
            keeping: keeping::Keeping::default(),
            shows_welcome: false,
            formula_draft: None,
            focus: None,
            is_styled: false,
        }
    }

    /// One frame of the whole window.
    pub fn show(&mut self, ui: &mut Ui) {
        let context = ui.ctx().clone();
        if !std::mem::replace(&mut self.is_styled, true) {
            self.layout.apply(&context);
        }
        let before = self.session.stamp();
        self.session.collect_background_work().unwrap_or_else(|error| self.dialogs.fail("Nothing was exported", error));
        self.follow_shortcuts(&context);
        let Layout { left, right, exceptions, formulas, .. } = self.layout;
        Panel::top("menus").show(ui, |ui| self.menu_bar(ui));
        Panel::bottom("status").show(ui, |ui| self.status_bar(ui));
        let left =
            Panel::left("structure").resizable(true).default_size(left).size_range(170.0..=600.0).show(ui, |ui| {
                let frame = egui::Frame::NONE.inner_margin(egui::Margin::symmetric(0, 4));
                let panel = Panel::bottom("formulas")
                    .frame(frame)
                    .resizable(true)
                    .default_size(formulas)
                    .size_range(70.0..=ui.available_height().max(170.0) - 90.0);
                self.layout.formulas = panel.show(ui, |ui| self.formula_panel(ui)).response.rect.height();
                self.outliner_panel(ui);
            });
        let right =
            Panel::right("selection").resizable(true).default_size(right).size_range(300.0..=600.0).show(ui, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.side_panel(ui));
            });
        let bottom = Panel::bottom("exceptions")
            .resizable(true)
            .default_size(exceptions)
            .size_range(54.0..=ui.available_height().max(200.0) - 120.0)
            .show(ui, |ui| self.exception_panel(ui));
        (self.layout.left, self.layout.right) = (left.response.rect.width(), right.response.rect.width());
        (self.layout.exceptions, self.layout.zoom) = (bottom.response.rect.height(), context.zoom_factor());
        egui::CentralPanel::no_frame().show(ui, |ui| self.viewport(ui));
        self.show_offer(&context);
        self.show_palette(&context);
        self.show_help(&context);
        self.show_dialogs(&context);

        self.view.is_busy = context.input(|input| input.pointer.any_down());
        if !self.view.is_busy {
            self.session.commit();
            self.keep_work();
        }
        // Panels drawn early in the frame have not seen what later ones did.
        if self.session.stamp() != before || !self.is_styled {
            context.request_repaint();
        }
    }

    fn side_panel(&mut self, ui: &mut Ui) {
        self.shows_welcome &=
            self.session.choice().is_none() && self.tab == Tab::Treat && self.focus != Some(Field::Selection);
        if self.shows_welcome {
            return self.welcome_panel(ui);
        }
        self.selection_panel(ui);
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            let tabs = [
                (Tab::Treat, "Treat", "Colour, move, replace or delete just the selection"),
                (Tab::Use, "Use", "The placement and pattern of the picked use"),
                (Tab::Component, "Component", "The picked component, wherever it occurs"),
                (Tab::Solid, "Solid", "Unite, intersect or subtract uses, and look inside the result"),
                (Tab::Data, "Data", "Attributes, the bill of materials, labels, dimensions, plans and nets"),
                (Tab::Joints, "Joints", "What touches and collides, mating faces, and features"),
            ];
            for (tab, name, purpose) in tabs {
                ui.selectable_value(&mut self.tab, tab, egui::RichText::new(name).size(14.0)).on_hover_text(purpose);
            }
        });
        ui.separator();
        match self.tab {
            Tab::Treat => self.treatment_panel(ui),
            Tab::Use => self.use_panel(ui),
            Tab::Component => self.component_panel(ui),
            Tab::Solid => self.solid_panel(ui),
            Tab::Data => self.data_panel(ui),
            Tab::Joints => self.joints_panel(ui),
        }
    }

    /// Whether `field` is to take the keyboard now.
    fn takes_focus(&mut self, field: Field) -> bool {
        self.focus.take_if(|wanted| *wanted == field).is_some()
    }
}
