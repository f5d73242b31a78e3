//! The scene file.

mod meshes;
mod read;
mod write;

use std::path::Path;

pub(crate) use read::read;
pub(crate) use write::to_text;

use super::{FileError, write_atomically};
use crate::model::Document;

/// The newest version of the format, which is the one written.
const VERSION: u32 = 1;

/// Meshes go first and are never overwritten with other contents, so a save that is cut short
/// leaves the old scene whole.
pub(super) fn save(document: &Document, path: &Path) -> Result<(), FileError> {
    let text = to_text(&meshes::place_beside(document, path)?).map_err(|error| FileError::new(path, error))?;
    write_atomically(path, text.as_bytes())
}
