//! Replaces a file so that, whatever happens, it holds either all of the old bytes or all of the new.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use super::{FileError, folder_of};

/// Keeps the file's permissions, and writes through a symbolic link.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    stream_atomically(path, |out| out.write_all(bytes))
}

/// What a writer writes to.
pub(super) type Out<'a> = BufWriter<&'a mut File>;

/// As [`write_atomically`], for contents that are made as they are written.
pub(crate) fn stream_atomically(path: &Path, write: impl FnOnce(&mut Out) -> io::Result<()>) -> Result<(), FileError> {
    replace(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), write)
        .map_err(|error| FileError::io(path, "write it", &error))
}

fn replace(path: &Path, write: impl FnOnce(&mut Out) -> io::Result<()>) -> io::Result<()> {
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
    let mut out = BufWriter::with_capacity(1 << 16, draft.as_file_mut());
    write(&mut out)?;
    out.into_inner()?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    // Makes the rename durable where a folder can be synced; the data is safe either way.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}
