//! Where sessions come from and go to.

use std::path::Path;

use super::{Session, exchange::Import};
use crate::{
    formats::{self, Format, Reading},
    model::{Document, selection::Scope},
};

/// Built in, so that they are there wherever the program is installed. The first is shown at start.
const SAMPLES: [(&str, &str); 13] = [
    ("bar", include_str!("../../../scenes/bar.ron")),
    ("cabin", include_str!("../../../scenes/cabin.ron")),
    ("fence", include_str!("../../../scenes/fence.ron")),
    ("two_rings", include_str!("../../../scenes/two_rings.ron")),
    ("spiral_stair", include_str!("../../../scenes/spiral_stair.ron")),
    ("theatre", include_str!("../../../scenes/theatre.ron")),
    ("lattice", include_str!("../../../scenes/lattice.ron")),
    ("warehouse", include_str!("../../../scenes/warehouse.ron")),
    ("solar_farm", include_str!("../../../scenes/solar_farm.ron")),
    ("fuselage_plate", include_str!("../../../scenes/fuselage_plate.ron")),
    ("speaker_grille", include_str!("../../../scenes/speaker_grille.ron")),
    ("hydraulics", include_str!("../../../scenes/hydraulics.ron")),
    ("mortise_and_tenon", include_str!("../../../scenes/mortise_and_tenon.ron")),
];

impl Session {
    pub fn empty() -> Result<Self, String> {
        Self::new(&Document::empty("Scene"), "untitled".into(), None)
    }

    pub fn sample(index: usize) -> Result<Self, String> {
        let (name, text) = SAMPLES[index];
        Self::new(
            &formats::ron::read(text, name.as_ref()).map_err(|error| error.to_string())?.document,
            name.into(),
            None,
        )
    }

    pub fn open(path: &Path, reading: Reading) -> Result<Self, String> {
        let loaded = formats::load(path, reading).map_err(|error| error.to_string())?;
        let (mut notes, document) = (loaded.all_notes(None), loaded.document);
        let file = (Format::of(path) == Some(Format::Scene))
            .then(|| std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        let mut session = Self::new(&document, formats::stem(path), file)?;
        if session.file.is_none() {
            session
                .offer_patterns(&document.root, Some(Import::of(path, reading, document.units, false, notes.clone())));
        }
        notes.extend(Scope::new(&document).misspelt());
        if !notes.is_empty() {
            session.tell(format!("Note: {}", notes.join("; ")));
        }
        Ok(session)
    }

    pub fn save_as(&mut self, path: &Path) -> Result<(), String> {
        self.commit();
        formats::save(self.document(), path).map_err(|error| error.to_string())?;
        (self.saved, self.view.is_unsaved) = (self.document().clone(), false);
        (self.file, self.name) = (Some(path.to_owned()), formats::stem(path));
        self.tell(format!("Saved {}", path.display()));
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
