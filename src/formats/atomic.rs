//! Replaces a file so that, whatever happens, it holds either all of the old bytes or all of the new.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
};

use super::{FileError, folder_of};

/// Keeps the file's permissions, and writes through a symbolic link.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    replace(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), bytes)
        .map_err(|error| FileError::io(path, "write it", &error))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = path.metadata().ok();
    match &existing {
        Some(facts) if !facts.is_file() => return Err(io::Error::other("it is not a file")),
        Some(facts) if facts.permissions().readonly() => return Err(io::Error::other("it is read-only")),
        _ if !folder_of(path).is_dir() => return Err(io::Error::other("its folder does not exist")),
        _ => {}
    }
    // Created like any other file, so that a new scene gets the user's usual permissions.
    let mut draft =
        tempfile::Builder::new().prefix(".octor-").make_in(folder_of(path), |path| File::create_new(path))?;
    if let Some(facts) = existing {
        draft.as_file().set_permissions(facts.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    // Makes the rename durable where a folder can be synced; the data is safe either way.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}
