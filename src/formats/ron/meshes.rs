//! Keeps a saved scene self-contained: every mesh that it names is in or below its folder.

use std::{path::Path, sync::Arc};

use crate::{
    formats::{FileError, folder_of, stem, stl, write_atomically},
    model::{Component, Document, MeshFile, Part, Shape},
};

/// Returns `document` as it must be written at `scene`. A mesh whose reference already leads to its
/// file stays; any other is written to the folder `<scene>.meshes`, under a name that tells its contents.
pub(super) fn place_beside(document: &Document, scene: &Path) -> Result<Document, FileError> {
    let mut placed = document.clone();
    for component in placed.components.values_mut() {
        let Component::Part(part @ Part { shape: Shape::Mesh { file }, .. }) = &**component else { continue };
        let Some(mesh) = document.meshes.get(file) else { continue };
        if mesh.source.is_none() || folder_of(scene).join(file).canonicalize().ok() != mesh.source {
            let file = store(mesh, file, scene)?;
            *component = Arc::new(Component::Part(Part { shape: Shape::Mesh { file }, ..part.clone() }));
        }
    }
    Ok(placed)
}

fn store(mesh: &MeshFile, reference: &str, scene: &Path) -> Result<String, FileError> {
    let bytes = stl::write(&mesh.triangles).map_err(|error| FileError::new(scene, error))?;
    let fingerprint = format!("-{:012x}", fnv(&bytes) >> 16);
    let name = stem(Path::new(reference));
    let portable = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' };
    let name: String = name.strip_suffix(&fingerprint).unwrap_or(&name).chars().map(portable).take(48).collect();
    let file = format!("{}.meshes/{name}{fingerprint}.stl", stem(scene));
    let path = folder_of(scene).join(&file);
    if std::fs::read(&path).ok().as_ref() != Some(&bytes) {
        let folder = folder_of(&path);
        if !folder.is_dir() {
            std::fs::create_dir(folder)
                .map_err(|error| FileError::io(folder, "create the folder for the scene's meshes", &error))?;
        }
        write_atomically(&path, &bytes)?;
    }
    Ok(file)
}

/// FNV-1a. Unlike the standard hashers it never changes, so neither do the names of mesh files.
fn fnv(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
