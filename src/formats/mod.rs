//! Reading and writing files.

mod articles;
mod assemble;
mod atomic;
pub(crate) mod export;
pub(crate) mod features;
mod gltf;
mod import;
mod obj;
pub(crate) mod picture;
pub(crate) mod recover;
pub(crate) mod ron;
pub(crate) mod sheet;
mod stl;
pub(crate) mod table;
pub(crate) mod text;
mod three_mf;
pub(crate) mod unsaved;

use std::{
    io,
    path::{Path, PathBuf},
};

pub(crate) use atomic::{stream_atomically, write_atomically};

pub(crate) use import::{Reading, Up, load, read_mesh};
use unicode_normalization::UnicodeNormalization;

use crate::{
    edit::Edit,
    model::{Document, Transform},
};

/// How Octor signs its exports. The names in those are taken as they stand.
const GENERATOR: &str = "Octor";
/// Larger files are refused before they are read or written.
const MAX_FILE_BYTES: u64 = 2 << 30;

/// A fault in a file, or in reaching it.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {message}", path.display(), place.map_or(String::new(), |(line, column)| format!(":{line}:{column}")))]
pub(crate) struct FileError {
    path: PathBuf,
    /// Line and column, from 1.
    place: Option<(usize, usize)>,
    message: String,
}

/// A valid document, and what the user should know about how it was read.
pub(crate) struct Loaded {
    pub document: Document,
    pub notes: Vec<String>,
    /// The parts of which the file gives only names, so that they are drawn as cubes.
    pub placeholders: Vec<String>,
    /// That of a model that is text.
    pub encoding: Option<&'static text::Encoding>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Scene,
    Glb,
    Gltf,
    ThreeMf,
    Stl,
    Obj,
    Csv,
    /// A table of positions under another extension, which Octor reads and does not write.
    Positions,
    Usda,
    /// Known, so that it can be refused with advice.
    Step,
}

impl FileError {
    fn new(path: &Path, message: impl ToString) -> Self {
        Self { path: path.to_owned(), place: None, message: message.to_string() }
    }

    fn at_line(path: &Path, line: usize, message: impl ToString) -> Self {
        Self { place: Some((line, 1)), ..Self::new(path, message) }
    }

    fn io(path: &Path, action: &str, error: &io::Error) -> Self {
        Self::new(path, format!("cannot {action}: {error}"))
    }
}

impl Loaded {
    /// The edit that adds it to `assembly`, and the name of the new use.
    pub fn into_edit(self, scene: &Document, assembly: &str, path: &Path, place: Transform) -> (Edit, String) {
        let wanted =
            if self.document.root == "Scene" { format!("{}_model", stem(path)) } else { self.document.root.clone() };
        let name = scene.free_name(&wanted, assembly);
        let Self { document, placeholders, .. } = self;
        (
            Edit::Import {
                assembly: assembly.to_owned(),
                name: name.clone(),
                model: Box::new(document),
                placeholders,
                place,
            },
            name,
        )
    }

    /// The notes, with one for the placeholders that the `scene` it joins has no component for.
    pub fn all_notes(&self, scene: Option<&Document>) -> Vec<String> {
        let is_unknown = |name: &&str| scene.is_none_or(|scene| !scene.components.contains_key(&*scene.spelling(name)));
        let unknown: Vec<&str> = self.placeholders.iter().map(String::as_str).filter(is_unknown).collect();
        let more = if unknown.len() > 5 { " and others" } else { "" };
        let shapeless = unknown.first().map(|first| {
            let names = unknown[..unknown.len().min(5)].join(", ");
            format!(
                "cubes stand for {names}{more}; a mesh file such as {first}.stl beside the table gives a part its shape"
            )
        });
        self.notes.iter().cloned().chain(shapeless).collect()
    }

    fn leaving_out<'a>(document: Document, left_out: impl IntoIterator<Item = &'a str>) -> Self {
        let left_out: Vec<&str> = left_out.into_iter().collect();
        let note = (!left_out.is_empty()).then(|| format!("left out of the import: {}", left_out.join(", ")));
        Self { document, notes: note.into_iter().collect(), placeholders: Vec::new(), encoding: None }
    }
}

impl Format {
    pub const EXTENSIONS: [(&str, Self); 13] = [
        ("ron", Self::Scene),
        ("glb", Self::Glb),
        ("gltf", Self::Gltf),
        ("3mf", Self::ThreeMf),
        ("stl", Self::Stl),
        ("obj", Self::Obj),
        ("csv", Self::Csv),
        ("tsv", Self::Positions),
        ("txt", Self::Positions),
        ("pos", Self::Positions),
        ("usda", Self::Usda),
        ("step", Self::Step),
        ("stp", Self::Step),
    ];

    pub fn is_read(self) -> bool {
        !matches!(self, Self::Usda | Self::Step)
    }

    pub fn is_exported(self) -> bool {
        !matches!(self, Self::Scene | Self::Positions | Self::Step)
    }

    pub fn holds_meshes(self) -> bool {
        self.is_read() && self != Self::Scene && !self.is_table()
    }

    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Positions)
    }

    /// The extensions of the `wanted` formats, for a message.
    fn listed(wanted: fn(Self) -> bool) -> String {
        let extensions = Self::EXTENSIONS.into_iter().filter(|(_, format)| wanted(*format));
        extensions.map(|(extension, _)| format!(".{extension}")).collect::<Vec<_>>().join(", ")
    }

    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::EXTENSIONS.into_iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|(_, format)| format)
    }
}

/// What is amiss in a document that opens all the same.
pub(crate) fn warnings(document: &Document) -> Vec<String> {
    let missing: indexmap::IndexSet<&str> = document.missing_meshes().collect();
    let missing =
        missing.into_iter().map(|file| format!("the mesh file \"{file}\" is missing, so a cube stands in for it"));
    missing.collect()
}

/// Writes a scene file, and beside it the meshes that are not yet where it expects them.
pub(crate) fn save(document: &Document, path: &Path) -> Result<(), FileError> {
    if Format::of(path) != Some(Format::Scene) {
        return Err(FileError::new(path, "a scene is saved to a file that ends in .ron"));
    }
    ron::save(document, path)
}

/// Only plain files are read: a device or a pipe named in a scene might never end.
fn read(path: &Path) -> Result<Vec<u8>, FileError> {
    let failed = |error: io::Error| FileError::io(path, "read it", &error);
    let facts = path.metadata().map_err(failed)?;
    if !facts.is_file() {
        return Err(FileError::new(path, "this is not a file"));
    }
    if facts.len() > MAX_FILE_BYTES {
        return Err(FileError::new(path, "the file is larger than 2 GiB, which is the limit"));
    }
    std::fs::read(path).map_err(failed)
}

/// Where the user's layout, features and unsaved work are kept. `OCTOR_HOME` names another place.
pub(crate) fn settings_folder() -> Option<PathBuf> {
    std::env::var_os("OCTOR_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(dirs::config_dir()?.join("octor")))
        .and_then(|folder| std::path::absolute(folder).ok())
}

/// The folder that paths in the file at `path` are relative to.
fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file's name without its extension, fit to name a component.
pub(crate) fn stem(path: &Path) -> String {
    clean_name(&path.file_stem().unwrap_or_default().to_string_lossy()).unwrap_or_else(|| "Model".into())
}

/// A name from another program's file, as a scene keeps it: without what cannot be seen, and with its accents composed
/// (NFC), so that names which look alike are alike. `None` if nothing is left.
fn clean_name(name: &str) -> Option<String> {
    let plain = text::without_color_codes(name);
    let letters = plain.chars();
    let visible = letters.filter(|letter| !matches!(letter, '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{ad}'));
    let spaced = visible.map(|letter| if letter.is_control() || letter == '\u{a0}' { ' ' } else { letter });
    Some(spaced.nfc().collect::<String>().trim().to_owned()).filter(|name| !name.is_empty())
}
