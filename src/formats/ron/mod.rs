//! The scene file.

mod comments;
mod meshes;
mod outline;
mod read;
mod write;

use std::path::Path;

use meshes::Shelf;
pub(crate) use meshes::path_of as mesh_path;
pub(crate) use read::read;
pub(crate) use write::to_text;

use super::{FileError, write_atomically};
use crate::model::Document;

/// The newest version of the format, which is the one written.
const VERSION: u32 = 1;

/// Meshes go first and are never overwritten with other contents, so a save that is cut short
/// leaves the old scene whole.
pub(super) fn save(document: &Document, path: &Path) -> Result<(), FileError> {
    write(document, path, path, Shelf::beside(path))
}

/// Writes to `path` a text that is to be read as if it were at `scene`. The meshes that would not be found from there go into `folder`.
pub(super) fn save_for(document: &Document, scene: &Path, path: &Path, folder: &Path) -> Result<(), FileError> {
    write(document, scene, path, Shelf::at(folder))
}

fn write(document: &Document, scene: &Path, path: &Path, mut shelf: Shelf) -> Result<(), FileError> {
    let text =
        shelf.stock(document, scene).and_then(|placed| to_text(&placed).map_err(|error| FileError::new(path, error)));
    text.and_then(|text| write_atomically(path, text.as_bytes())).inspect_err(|_| shelf.take_back())
}
