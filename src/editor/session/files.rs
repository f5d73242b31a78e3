//! Where sessions come from and go to.

use std::path::Path;

use super::{Session, disk::Disk, exchange::Import};
use crate::{
    formats::{
        self, Format, Reading,
        unsaved::{Heading, Orphan},
    },
    model::{Document, selection::Scope},
};

macro_rules! samples {
    ($($name:literal: $title:literal,)*) => {
        [$(Sample { name: $name, title: $title, text: include_str!(concat!("../../../scenes/", $name, ".ron")) }),*]
    };
}

pub(crate) struct Sample {
    name: &'static str,
    pub title: &'static str,
    text: &'static str,
}

/// Built in, so that they are there wherever the program is installed. The first is shown at start.
pub(crate) const SAMPLES: [Sample; 13] = samples![
    "bar": "Bar",
    "cabin": "Aircraft cabin",
    "fence": "Fence",
    "two_rings": "Two rings of chairs",
    "spiral_stair": "Spiral stair",
    "theatre": "Theatre",
    "lattice": "A million cubes",
    "warehouse": "Warehouse",
    "solar_farm": "Solar farm",
    "fuselage_plate": "Fuselage plate",
    "speaker_grille": "Speaker grille",
    "hydraulics": "Hydraulics",
    "mortise_and_tenon": "Mortise and tenon",
];

impl Session {
    pub fn empty() -> Result<Self, String> {
        Self::new(&Document::empty("Scene"), "untitled".into(), None)
    }

    pub fn sample(index: usize) -> Result<Self, String> {
        let Sample { name, text, .. } = SAMPLES[index];
        Self::new(
            &formats::ron::read(text, name.as_ref()).map_err(|error| error.to_string())?.document,
            name.into(),
            None,
        )
    }

    pub fn open(path: &Path, reading: Reading) -> Result<Self, String> {
        let loaded = formats::load(path, reading).map_err(|error| error.to_string())?;
        let import = Import::of(path, reading, &loaded, None);
        let (mut notes, document) = (import.notes.clone(), loaded.document);
        let file = (Format::of(path) == Some(Format::Scene))
            .then(|| std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        let mut session = Self::new(&document, formats::stem(path), file)?;
        if session.file.is_none() {
            session.offer_patterns(&document.root, Some(import));
        }
        notes.extend(formats::warnings(&document).into_iter().chain(Scope::new(&document).misspelt()));
        if !notes.is_empty() {
            session.tell(format!("Note: {}", notes.join("; ")));
        }
        Ok(session)
    }

    /// The work that a crash left, as unsaved changes to its file.
    pub fn restore(orphan: &Orphan) -> Result<Self, String> {
        let Heading { name, file } = orphan.heading.clone();
        let mut session = Self::new(&orphan.document().map_err(|error| error.to_string())?, name, file.clone())?;
        let on_disk = file.as_ref().and_then(|file| formats::load(file, Reading::default()).ok());
        session.saved = on_disk.map_or_else(|| Document::empty("Scene"), |loaded| loaded.document);
        session.disk.is_foreign = file.and_then(|file| file.metadata().ok()?.modified().ok()) > Some(orphan.time);
        session.refresh();
        session.tell("The unsaved work is back. Save it to keep it.");
        Ok(session)
    }

    pub fn save_as(&mut self, path: &Path) -> Result<(), String> {
        self.commit();
        let kept = self.keep_foreign_version(path)?;
        formats::save(self.document(), path).map_err(|error| error.to_string())?;
        (self.saved, self.view.is_unsaved) = (self.document().clone(), false);
        (self.file, self.name) =
            (Some(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())), formats::stem(path));
        self.disk = Disk::of(self.watched());
        let kept = kept.map_or(String::new(), |kept| format!("; what was there is kept as {}", kept.display()));
        self.tell(format!("Saved {}{kept}", path.display()));
        Ok(())
    }

    pub fn title(&self) -> String {
        let name = self
            .file
            .as_ref()
            .and_then(|file| file.file_name())
            .map_or(self.name.as_str().into(), |name| name.to_string_lossy());
        format!("{name}{} - Octor", if self.view.is_unsaved { " *" } else { "" })
    }
}
