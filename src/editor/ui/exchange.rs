//! The offer that follows an import, and the choices and progress of an export.

use std::path::PathBuf;

use egui::{Align2, Button, Context, Modal, ProgressBar, RichText, ScrollArea, Ui};

use super::{
    Command, Editor,
    columns::{ColumnChoice, encoding_field},
    dialogs::{Purpose, completed},
    fields,
    solids::plate,
};
use crate::{
    edit::Edit,
    edit::formula,
    editor::session::{Import, Patterns},
    formats::{Format, Reading, Up},
    model::Units,
};

const FORMATS: [(&str, &str); 7] = [
    ("glb", "GLB: for Blender, game engines and the web"),
    ("gltf", "glTF: the same, as text"),
    ("3mf", "3MF: for slicers, with colours and units"),
    ("usda", "USD: keeps the instancing at any size"),
    ("stl", "STL: triangles alone"),
    ("obj", "OBJ: triangles, with colours in an MTL file"),
    ("csv", "CSV: a row for each part"),
];
/// A model may have thousands of assemblies, of which the first show what it will be like.
const PREVIEWED_LINES: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct ExportChoice {
    pub extension: &'static str,
    only_selection: bool,
    is_instanced: bool,
}

impl Editor {
    pub(super) fn show_offer(&mut self, context: &Context) {
        let Some(offer) = &self.session.offer else { return };
        let title = offer.import.as_ref().map_or("Patterns".into(), |import| {
            format!("Imported {}", import.path.file_name().unwrap_or_default().display())
        });
        let chosen = offer.import.as_ref().map(|import| import.reading);
        let (mut reading, mut accepts, mut closes, mut asks_for_columns) = (chosen, false, false, false);
        let window =
            egui::Window::new(title).id("offer".into()).collapsible(false).resizable(false).default_width(296.0);
        window
            .pivot(Align2::RIGHT_BOTTOM)
            .default_pos(context.content_rect().right_bottom() - egui::vec2(6.0, 32.0))
            .show(context, |ui| {
                if let Some((reading, import)) = reading.as_mut().zip(offer.import.as_ref()) {
                    reading_fields(ui, reading, import);
                    if Format::of(&import.path).is_some_and(Format::is_table) {
                        asks_for_columns = fields::row(ui, "", |ui| ui.button("Choose the columns…").clicked());
                    }
                    import.notes.iter().for_each(|note| fields::note(ui, fields::sentence(note)));
                    ui.separator();
                }
                let can_accept = preview(ui, &offer.patterns);
                ui.horizontal(|ui| {
                    accepts = can_accept && ui.button(RichText::new("Use these patterns").strong()).clicked();
                    closes = ui.button(if can_accept { "Keep it as it is" } else { "Close" }).clicked();
                });
            });
        match reading.filter(|_| reading != chosen) {
            Some(reading) => self
                .session
                .reimport(reading)
                .unwrap_or_else(|error| self.dialogs.fail("The file was not imported", error)),
            None if asks_for_columns => self.dialogs.columns = offer.import.as_ref().and_then(ColumnChoice::again),
            None if accepts => self.session.accept_patterns(),
            None if closes => self.session.offer = None,
            None => return,
        }
        context.request_repaint();
    }

    pub(super) fn ask_how_to_export(&mut self) {
        self.dialogs.export =
            Some(ExportChoice { extension: FORMATS[0].0, only_selection: false, is_instanced: false });
    }

    pub(super) fn show_export_choice(&mut self, context: &Context) {
        let Some(mut choice) = self.dialogs.export.take() else { return };
        let selected = self.session.view.selected.as_ref().map_or(0, |selected| selected.count());
        let modal = Modal::new("export".into()).show(context, |ui| {
            ui.heading("Export");
            FORMATS
                .into_iter()
                .for_each(|(extension, purpose)| _ = ui.radio_value(&mut choice.extension, extension, purpose));
            ui.separator();
            let label = format!("Only the selection ({})", fields::grouped(selected));
            ui.add_enabled(selected > 0, egui::Checkbox::new(&mut choice.only_selection, label));
            let instancing =
                egui::Checkbox::new(&mut choice.is_instanced, "GPU instancing: smaller, but with no hierarchy");
            ui.add_enabled(choice.extension.starts_with("gl"), instancing);
            ui.separator();
            self.export_size(ui, choice);
            ui.add_space(6.0);
            ui.horizontal(|ui| ["Choose the file…", "Cancel"].map(|answer| ui.button(answer).clicked())).inner
        });
        match modal.inner {
            [choose, _]
                if choose || context.input_mut(|input| input.consume_key(egui::Modifiers::NONE, egui::Key::Enter)) =>
            {
                self.choose_file(Purpose::Export(choice))
            }
            [_, cancel] if cancel || modal.should_close() => {}
            _ => self.dialogs.export = Some(choice),
        }
    }

    /// Wrong units show only in the slicer, so the size is put before the user here.
    fn export_size(&mut self, ui: &mut Ui, choice: ExportChoice) {
        let (view, units) = (&self.session.view, self.session.document().units);
        let extent =
            view.selected.as_ref().filter(|_| choice.only_selection).unwrap_or(&view.resolved.all).rough_extent();
        ui.horizontal(|ui| {
            let size = if extent.is_empty() { [0.0; 3] } else { extent.size().to_array() };
            ui.label(format!(
                "It measures {}",
                size.map(|side| crate::model::rounded(side, 3).to_string()).join(" × ")
            ));
            for other in
                Units::ALL.into_iter().filter(|other| ui.selectable_label(*other == units, other.symbol()).clicked())
            {
                self.session.perform(Edit::SetUnits(other));
            }
        });
        if choice.extension == "stl" && units != Units::Millimeters {
            fields::note(ui, "Slicers take an STL's numbers as millimetres.");
        }
    }

    /// An extension that was typed wins over the format that was chosen.
    pub(super) fn export_to(&mut self, typed: PathBuf, choice: ExportChoice) {
        let path = match completed(typed, choice.extension, |_| true) {
            Ok(path) => path,
            Err(error) => return self.dialogs.fail("Nothing was exported", error),
        };
        let is_gltf = matches!(Format::of(&path), Some(Format::Glb | Format::Gltf));
        self.session.export(&path, choice.only_selection, choice.is_instanced && is_gltf);
    }

    pub(super) fn export_banner(&mut self, ui: &mut Ui) {
        let Some(progress) = self.session.export_progress() else { return };
        plate(ui, |ui| {
            self.command_button(ui, Button::new("Cancel"), Command::CancelExport);
            ui.label(if progress.task.is_empty() { "Exporting…".to_owned() } else { format!("{progress}…") });
            if progress.total > 1 {
                ui.add(ProgressBar::new(progress.done as f32 / progress.total as f32).desired_width(140.0));
            }
        });
    }
}

/// Shows how a model was read, and puts in `reading` what the user changes of that.
fn reading_fields(ui: &mut Ui, reading: &mut Reading, import: &Import) {
    fields::row(ui, "Units", |ui| {
        for units in Units::ALL {
            if ui.selectable_label(units == import.units, units.symbol()).clicked() {
                reading.units = Some(units);
            }
        }
    });
    fields::row(ui, "Up", |ui| {
        for up in [Up::X, Up::Y, Up::Z] {
            if ui.selectable_label(up == import.up, format!("{up:?} up")).clicked() {
                reading.up = Some(up);
            }
        }
    });
    if import.encoding.is_some() {
        encoding_field(ui, &mut reading.encoding, import.encoding);
    }
}

/// What was found, and the formulas that the scene would have. Returns whether there is anything to accept.
fn preview(ui: &mut Ui, patterns: &Patterns) -> bool {
    let Patterns::Searched(searched) = patterns else {
        ui.label("Looking for patterns…");
        return false;
    };
    let recovery = match &**searched {
        Ok(recovery) => recovery,
        Err(error) => {
            fields::error(ui, error);
            return false;
        }
    };
    ScrollArea::vertical().max_height(260.0).show(ui, |ui| {
        recovery.notes().iter().for_each(|note| _ = ui.label(fields::sentence(note)));
        if !recovery.findings.is_empty() {
            ui.collapsing("The scene would read", |ui| {
                let formulas = formula::print(&recovery.document);
                formulas
                    .lines()
                    .take(PREVIEWED_LINES)
                    .for_each(|line| _ = ui.add(egui::Label::new(RichText::new(line).monospace()).truncate()));
            });
        }
    });
    !recovery.findings.is_empty()
}
