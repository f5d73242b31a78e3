//! A scene's mesh files: finding them, and writing those that are not yet where it will look.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    formats::{FileError, atomic::target_of, export, folder_of, read_mesh, stem, stl, write_atomically},
    geometry::Mesh,
    model::{Component, Document, MeshFile, Origin, Part, Shape, Units},
};

/// The side of the cube that stands for a missing mesh.
const PLACEHOLDER_METERS: f64 = 0.1;

/// Where a scene looks for a mesh. If the scene is a link, that is beside the file that it leads to.
pub(crate) fn path_of(scene: &Path, reference: &str) -> PathBuf {
    let folder = folder_of(&target_of(scene)).to_owned();
    // A scene that was typed on Windows may have backslashes.
    Some(folder.join(reference))
        .filter(|path| path.exists())
        .unwrap_or_else(|| folder.join(reference.replace('\\', "/")))
}

pub(super) fn find(scene: &Path, reference: &str, units: Units) -> Result<MeshFile, FileError> {
    let path = path_of(scene, reference);
    if path.try_exists().is_ok_and(|exists| !exists) {
        let cube = Mesh::cuboid([PLACEHOLDER_METERS / units.in_meters(); 3]).to_file();
        return Ok(MeshFile { origin: Origin::Missing, ..cube });
    }
    read_mesh(&path)
}

/// Writes meshes into one folder, under names that tell their contents, so that none is ever overwritten with others.
pub(super) struct Shelf {
    folder: PathBuf,
    /// The folder as the scene names it.
    reference: String,
    /// What it has added, to be taken back if the save fails.
    added: Vec<PathBuf>,
}

impl Shelf {
    pub fn beside(scene: &Path) -> Self {
        let scene = target_of(scene);
        let reference = format!("{}.meshes", stem(&scene));
        Self { folder: folder_of(&scene).join(&reference), reference, added: Vec::new() }
    }

    /// `folder` is absolute.
    pub fn at(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), reference: folder.to_string_lossy().into_owned(), added: Vec::new() }
    }

    /// Returns `document` as it must be written to be read as `scene`. A reference that leads to its file from there stays, as does one that led to none.
    pub fn stock(&mut self, document: &Document, scene: &Path) -> Result<Document, FileError> {
        let mut placed = document.clone();
        for component in placed.components.values_mut() {
            let Component::Part(part @ Part { shape: Shape::Mesh { file }, .. }) = &**component else { continue };
            let Some(mesh) = document.meshes.get(file).filter(|mesh| mesh.origin != Origin::Missing) else { continue };
            if !path_of(scene, file).canonicalize().is_ok_and(|there| mesh.origin == Origin::File(there)) {
                let file = self.store(mesh, file, document.units)?;
                *component = Arc::new(Component::Part(Part { shape: Shape::Mesh { file }, ..part.clone() }));
            }
        }
        Ok(placed)
    }

    /// Binary STL has neither colours nor double precision, so a mesh that needs either is kept as 3MF.
    fn store(&mut self, mesh: &MeshFile, reference: &str, units: Units) -> Result<String, FileError> {
        let (bytes, extension) = match mesh.colors.is_empty() && mesh.is_single() {
            true => (stl::write(&mesh.triangles), "stl"),
            false => (export::exact_mesh(mesh, units), "3mf"),
        };
        let bytes = bytes.map_err(|error| FileError::new(&self.folder, error))?;
        let fingerprint = format!("-{:012x}", fnv(&bytes) >> 16);
        let name = stem(Path::new(reference));
        let portable = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' };
        let name: String = name.strip_suffix(&fingerprint).unwrap_or(&name).chars().map(portable).take(48).collect();
        let file = format!("{name}{fingerprint}.{extension}");
        let path = self.folder.join(&file);
        if !self.folder.is_dir() {
            std::fs::create_dir(&self.folder)
                .map_err(|error| FileError::io(&self.folder, "create the folder for the scene's meshes", &error))?;
            self.added.push(self.folder.clone());
        }
        let existing = std::fs::read(&path).ok();
        if existing.as_ref() != Some(&bytes) {
            write_atomically(&path, &bytes)?;
            self.added.extend(existing.is_none().then_some(path));
        }
        Ok(format!("{}/{file}", self.reference))
    }

    pub fn take_back(self) {
        self.added.iter().rev().for_each(|path| _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir(path)));
    }
}

/// FNV-1a. Unlike the standard hashers it never changes, so neither do the names of mesh files.
fn fnv(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
