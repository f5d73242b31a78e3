//! Reading and writing files.

mod assemble;
mod atomic;
mod gltf;
pub(crate) mod picture;
pub(crate) mod ron;
mod stl;
mod text;

use std::{
    io,
    path::{Path, PathBuf},
};

pub(crate) use atomic::write_atomically;

use crate::model::{Document, MeshFile, validate};

/// Larger files are refused before they are read.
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
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Scene,
    Gltf,
    Stl,
}

impl FileError {
    fn new(path: &Path, message: impl ToString) -> Self {
        Self { path: path.to_owned(), place: None, message: message.to_string() }
    }

    fn io(path: &Path, action: &str, error: &io::Error) -> Self {
        Self::new(path, format!("cannot {action}: {error}"))
    }
}

impl Format {
    pub const EXTENSIONS: [(&str, Self); 4] =
        [("ron", Self::Scene), ("glb", Self::Gltf), ("gltf", Self::Gltf), ("stl", Self::Stl)];

    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::EXTENSIONS.into_iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|(_, format)| format)
    }
}

/// Opens a scene or a model, by its extension.
pub(crate) fn load(path: &Path) -> Result<Loaded, FileError> {
    let bytes = read(path)?;
    let loaded = match Format::of(path) {
        Some(Format::Scene) => return ron::read(&text::decode(&bytes), path),
        Some(Format::Gltf) => gltf::import(&bytes, path).map_err(|message| FileError::new(path, message))?,
        Some(Format::Stl) => {
            let mut builder = assemble::Builder::default();
            let part =
                builder.part(&stem(path), stl::read(&bytes).map_err(|message| FileError::new(path, message))?, None);
            Loaded { document: builder.finish("Scene", vec![part]), notes: Vec::new() }
        }
        None => {
            let known: Vec<String> = Format::EXTENSIONS.iter().map(|(extension, _)| format!(".{extension}")).collect();
            return Err(FileError::new(
                path,
                format!("Octor cannot read this kind of file; it reads {}", known.join(", ")),
            ));
        }
    };
    validate(&loaded.document, None).map_err(|invalid| FileError::new(path, invalid))?;
    Ok(loaded)
}

/// Writes a scene file, and beside it the meshes that are not yet where it expects them.
pub(crate) fn save(document: &Document, path: &Path) -> Result<(), FileError> {
    if Format::of(path) != Some(Format::Scene) {
        return Err(FileError::new(path, "a scene is saved to a file that ends in .ron"));
    }
    ron::save(document, path)
}

/// The triangles of a mesh file. A glTF file gives all of its parts as one mesh.
pub(crate) fn read_mesh(path: &Path) -> Result<MeshFile, FileError> {
    let triangles = match Format::of(path) {
        Some(Format::Stl) => stl::read(&read(path)?),
        Some(Format::Gltf) => gltf::flatten(&load(path)?.document),
        _ => Err("a mesh file ends in .stl, .glb or .gltf".into()),
    };
    Ok(MeshFile {
        triangles: triangles.map_err(|message| FileError::new(path, message))?,
        source: path.canonicalize().ok(),
    })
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

/// The folder that paths in the file at `path` are relative to.
fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file's name without its extension, fit to name a component.
pub(crate) fn stem(path: &Path) -> String {
    clean_name(&path.file_stem().unwrap_or_default().to_string_lossy()).unwrap_or_else(|| "Model".into())
}

/// `name` without the characters that no name may hold; `None` if nothing is left.
fn clean_name(name: &str) -> Option<String> {
    Some(name.replace(char::is_control, " ").trim().to_owned()).filter(|name| !name.is_empty())
}
