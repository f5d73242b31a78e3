//! Follows the scene's file when another program changes it.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use super::Session;
use crate::{
    edit::Edit,
    formats::{self, Reading},
    model::{Document, unique_name},
};

/// Of a scene's mesh files, so many are watched too.
const MAX_WATCHED: usize = 100;

/// The time and the size of each file; `None` where there is none.
pub(crate) type Stamps = Vec<Option<(SystemTime, u64)>>;

#[derive(Default)]
pub(crate) struct Disk {
    pub paths: Vec<PathBuf>,
    stamps: Stamps,
    /// Why the file cannot be read as it is now.
    pub fault: Option<String>,
    /// Its new contents, while the user is asked whether they are to replace the unsaved edits.
    waiting: Option<Document>,
    /// It holds something that the session has not taken up, and that a save must not destroy.
    pub(super) is_foreign: bool,
}

pub(crate) fn stamps(paths: &[PathBuf]) -> Stamps {
    paths
        .iter()
        .map(|path| path.metadata().ok().and_then(|facts| Some((facts.modified().ok()?, facts.len()))))
        .collect()
}

impl Disk {
    pub(super) fn of(paths: Vec<PathBuf>) -> Self {
        Self { stamps: stamps(&paths), paths, ..Self::default() }
    }

    pub fn is_asking(&self) -> bool {
        self.waiting.is_some()
    }
}

impl Session {
    /// The scene's file, then those of its meshes.
    pub(super) fn watched(&self) -> Vec<PathBuf> {
        let with_meshes = |file: &PathBuf| {
            let meshes = self.saved.meshes.keys().take(MAX_WATCHED).map(|mesh| formats::ron::mesh_path(file, mesh));
            [file.clone()].into_iter().chain(meshes).collect()
        };
        self.file.as_ref().map(with_meshes).unwrap_or_default()
    }

    /// Reloads the file if it has changed, unless there are unsaved edits; then the user is to be asked.
    pub fn follow_disk(&mut self) {
        let now = stamps(&self.disk.paths);
        let Some(file) = self.file.as_ref().filter(|_| now != self.disk.stamps) else { return };
        self.disk =
            Disk { paths: std::mem::take(&mut self.disk.paths), stamps: now, is_foreign: true, ..Disk::default() };
        match formats::load(file, Reading::default()) {
            Err(error) => self.disk.fault = Some(error.to_string()),
            Ok(loaded) if loaded.document.is_identical(&self.saved) => self.disk.is_foreign = false,
            Ok(loaded) => {
                self.disk.waiting = Some(loaded.document);
                if self.document().is_identical(&self.saved) {
                    self.reload();
                }
            }
        }
        self.view.is_unsaved = self.is_unsaved();
    }

    /// A scene whose file has gone exists only here.
    pub(super) fn is_unsaved(&self) -> bool {
        self.disk.stamps.first() == Some(&None) || !self.document().is_identical(&self.saved)
    }

    /// Takes the file's new contents, as an edit that can be undone.
    pub fn reload(&mut self) {
        let Some(document) = self.disk.waiting.take() else { return };
        if !self.perform(Edit::Reload(Box::new(document.clone()))) {
            return self.disk.fault = self.message.take().map(|message| message.text);
        }
        let warnings = formats::warnings(&document).into_iter().map(|warning| format!("; {warning}"));
        self.tell(format!("Reloaded, since the file has changed{}.", warnings.collect::<String>()));
        (self.saved, self.view.is_unsaved, self.disk.is_foreign) = (document, false, false);
        let paths = self.watched();
        if paths != self.disk.paths {
            self.disk = Disk::of(paths);
        }
    }

    pub fn keep_own_version(&mut self) {
        self.disk.waiting = None;
    }

    /// Copies the session's file, if `path` is that and it holds changes from elsewhere. Returns where to.
    pub(super) fn keep_foreign_version(&self, path: &Path) -> Result<Option<PathBuf>, String> {
        let has_changed = self.disk.is_foreign || stamps(&self.disk.paths).first() != self.disk.stamps.first();
        let is_own = self.file.as_ref().is_some_and(|file| file.canonicalize().ok() == path.canonicalize().ok());
        if !(has_changed && is_own && path.is_file()) {
            return Ok(None);
        }
        let named = |stem: &str| path.with_file_name(format!("{stem}.ron"));
        let copy = named(&unique_name(&format!("{}_on_disk", formats::stem(path)), |stem| named(stem).exists()));
        let failed =
            |error| format!("{}: cannot keep the changes that another program made to it: {error}", path.display());
        formats::write_atomically(&copy, &std::fs::read(path).map_err(|error| failed(error.to_string()))?)
            .map_err(|error| failed(error.to_string()))?;
        Ok(Some(copy))
    }
}
