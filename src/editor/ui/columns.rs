//! The dialog in which the user says what each column of a table holds.

use std::path::{Path, PathBuf};

use egui::{Button, ComboBox, Context, Grid, Modal, RichText, ScrollArea, Ui};

use super::{Editor, fields};
use crate::{
    editor::session::{Import, Session},
    formats::{
        Format, Reading,
        table::{self, ColumnPreview, Role, Roles},
        text::{Encoding, encoding_named},
    },
    model::Units,
};

/// The encodings that spreadsheets write, each with the script or region that it is for.
const ENCODINGS: [(&str, &str); 13] = [
    ("UTF-8", "Unicode"),
    ("windows-1252", "Western European"),
    ("windows-1250", "Central European"),
    ("windows-1251", "Cyrillic"),
    ("windows-1253", "Greek"),
    ("windows-1254", "Turkish"),
    ("windows-1255", "Hebrew"),
    ("windows-1256", "Arabic"),
    ("windows-1257", "Baltic"),
    ("Shift_JIS", "Japanese"),
    ("GBK", "Simplified Chinese"),
    ("Big5", "Traditional Chinese"),
    ("EUC-KR", "Korean"),
];

/// What becomes of the table once its columns are chosen.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    Opened,
    Added,
    /// It takes the place of the import that is on offer.
    Again,
}

pub(super) struct ColumnChoice {
    path: PathBuf,
    destination: Destination,
    reading: Reading,
    columns: Vec<ColumnPreview>,
    /// Why the last reading failed.
    error: Option<String>,
}

impl ColumnChoice {
    /// `None` unless the file is a table with at least two columns.
    pub fn new(path: &Path, reading: Reading, destination: Destination, error: Option<String>) -> Option<Self> {
        Format::of(path).filter(|format| format.is_table())?;
        let columns = table::preview(path, reading).filter(|columns| columns.len() > 1)?;
        Some(Self { path: path.to_owned(), destination, reading, columns, error })
    }

    pub fn again(import: &Import) -> Option<Self> {
        Self::new(&import.path, import.reading, Destination::Again, None)
    }

    fn roles(&self) -> Result<Roles, String> {
        Roles::new(&Vec::from_iter(self.columns.iter().map(|column| column.role)))
    }

    fn show_fields(&mut self, ui: &mut Ui) {
        ScrollArea::vertical().max_height(320.0).show(ui, |ui| {
            Grid::new("columns").striped(true).min_col_width(150.0).show(ui, |ui| self.show_columns(ui));
        });
        ui.separator();
        fields::row(ui, "Units", |ui| {
            ui.selectable_value(&mut self.reading.units, None, "As stated");
            Units::ALL.map(|units| ui.selectable_value(&mut self.reading.units, Some(units), units.symbol()))
        });
        let earlier = self.reading.encoding;
        encoding_field(ui, &mut self.reading.encoding, None);
        if self.reading.encoding != earlier {
            let decoded = table::preview(&self.path, self.reading).unwrap_or_default();
            for (column, decoded) in self.columns.iter_mut().zip(decoded) {
                *column = ColumnPreview { role: column.role, ..decoded };
            }
        }
    }

    fn show_columns(&mut self, ui: &mut Ui) {
        for title in ["Heading", "First row", "Holds"] {
            ui.label(RichText::new(title).strong());
        }
        ui.end_row();
        for number in 0..self.columns.len() {
            let ColumnPreview { heading, sample, role } = &self.columns[number];
            ui.label(fields::shortened(heading, 24));
            ui.label(RichText::new(fields::shortened(sample, 20)).monospace());
            let (earlier, mut chosen) = (*role, *role);
            let menu = ComboBox::from_id_salt(number).selected_text(chosen.name()).height(400.0).show_ui(ui, |ui| {
                for (role, name) in Role::ALL {
                    ui.selectable_value(&mut chosen, role, name);
                }
            });
            fields::named(menu.response, &format!("Column {}", number + 1));
            ui.end_row();
            // The column that had the role takes this one's, so that one choice swaps x and y.
            let rival = self.columns.iter_mut().find(|other| other.role == chosen);
            if let Some(rival) = rival.filter(|_| chosen != earlier && chosen != Role::Skipped) {
                rival.role = earlier;
            }
            self.columns[number].role = chosen;
        }
    }
}

/// `detected` is what the file is read in while none is `chosen`, if that is known.
pub(super) fn encoding_field(ui: &mut Ui, chosen: &mut Option<&'static Encoding>, detected: Option<&'static Encoding>) {
    let shown = chosen.or(detected).map_or("Detected", Encoding::name);
    let menu = fields::row(ui, "Encoding", |ui| {
        ComboBox::from_id_salt("encoding").selected_text(shown).height(400.0).show_ui(ui, |ui| {
            ui.selectable_value(chosen, None, "Detected");
            for (name, script) in ENCODINGS {
                ui.selectable_value(chosen, encoding_named(name), format!("{script} ({name})"));
            }
        })
    });
    fields::named(menu.response, "Text encoding");
}

impl Editor {
    /// Reports why a file was not read. For a table, the report comes with the means to read it another way.
    pub(super) fn fail_to_read(&mut self, path: &Path, destination: Destination, error: String) {
        self.dialogs.columns = ColumnChoice::new(path, Reading::default(), destination, Some(error.clone()));
        match destination {
            _ if self.dialogs.columns.is_some() => {}
            Destination::Opened => self.dialogs.fail("The file was not opened", error),
            Destination::Added | Destination::Again => self.dialogs.fail("The file was not imported", error),
        }
    }

    pub(super) fn show_column_choice(&mut self, context: &Context) {
        let Some(mut choice) = self.dialogs.columns.take() else { return };
        let modal = Modal::new("columns".into()).show(context, |ui| {
            ui.set_width(480.0);
            ui.heading(format!("The columns of {}", choice.path.file_name().unwrap_or_default().display()));
            choice.error.iter().for_each(|error| fields::error(ui, error));
            choice.show_fields(ui);
            let fault = choice.roles().err();
            fault.iter().for_each(|fault| fields::note(ui, fields::sentence(fault)));
            ui.add_space(6.0);
            let read = Button::new("Read the table");
            ui.horizontal(|ui| [ui.add_enabled(fault.is_none(), read).clicked(), ui.button("Cancel").clicked()]).inner
        });
        match modal.inner {
            [true, _] => {
                choice.error = self.read_table(&choice).err();
                self.dialogs.columns = choice.error.is_some().then_some(choice);
            }
            [_, cancel] if cancel || modal.should_close() => {}
            _ => self.dialogs.columns = Some(choice),
        }
    }

    fn read_table(&mut self, choice: &ColumnChoice) -> Result<(), String> {
        let reading = Reading { columns: Some(choice.roles()?), ..choice.reading };
        match choice.destination {
            Destination::Opened => Session::open(&choice.path, reading).map(|session| self.start(session)),
            Destination::Added => self.session.import(&choice.path, reading),
            Destination::Again => self.session.reimport(reading),
        }
    }
}
