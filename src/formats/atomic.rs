//! Replaces a file so that, whatever happens, it holds either all of the old bytes or all of the new.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use super::{FileError, folder_of};

const DRAFT: [&str; 2] = [".octor-", ".draft"];
/// A draft that has not been written to for this long was left by a process that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Where symbolic links lead from `path`, whether or not a file is there.
pub(super) fn target_of(path: &Path) -> PathBuf {
    let links = std::iter::successors(Some(path.to_owned()), |link| Some(folder_of(link).join(link.read_link().ok()?)));
    links.take(MAX_LINKS).last().unwrap_or_else(|| path.to_owned())
}

/// Keeps the file's permissions, owner, access list and extended attributes, and writes through a symbolic link.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    stream_atomically(path, |out| out.write_all(bytes))
}

/// What a writer writes to.
pub(super) type Out<'a> = BufWriter<&'a mut File>;

/// As [`write_atomically`], for contents that are made as they are written.
pub(crate) fn stream_atomically(path: &Path, write: impl FnOnce(&mut Out) -> io::Result<()>) -> Result<(), FileError> {
    replace(&target_of(path), write).map_err(|error| {
        let kept = if path.is_file() { "; it is as it was" } else { "" };
        FileError::new(path, format!("cannot write it: {error}{kept}"))
    })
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
    let mut draft = tempfile::Builder::new()
        .prefix(DRAFT[0])
        .suffix(DRAFT[1])
        .make_in(folder_of(path), |path| File::create_new(path))?;
    if let Some(facts) = existing {
        // Only the superuser may give a file away; anyone else can at most keep its group.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(draft.as_file(), Some(facts.uid()), Some(facts.gid()))
                .or_else(|_| fchown(draft.as_file(), None, Some(facts.gid())));
        }
        draft.as_file().set_permissions(facts.permissions())?;
        #[cfg(unix)]
        copy_attributes(path, draft.as_file())?;
    }
    let mut out = BufWriter::with_capacity(1 << 16, draft.as_file_mut());
    write(&mut out)?;
    out.into_inner()?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    // Makes the rename durable where a folder can be synced; the data is safe either way.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    remove_abandoned_drafts(folder_of(path));
    Ok(())
}

/// Gives `draft` the extended attributes of the file at `path`. On Linux the access list is one of them.
#[cfg(unix)]
fn copy_attributes(path: &Path, draft: &File) -> io::Result<()> {
    use xattr::FileExt;
    const ACCESS_LIST: &str = "system.posix_acl_access";
    // A file system that cannot list attributes has none.
    let names: Vec<_> = xattr::list(path).into_iter().flatten().collect();
    if !names.iter().any(|name| name == ACCESS_LIST) {
        // The draft has one only if it took that from its folder, and it would then give others access.
        let _ = draft.remove_xattr(ACCESS_LIST);
    }
    for name in names {
        let copied = xattr::get(path, &name).and_then(|value| draft.set_xattr(&name, &value.unwrap_or_default()));
        // The system's own labels, such as SELinux's, may not be the user's to set, and it sets them itself.
        if let (Err(error), true) = (copied, name == ACCESS_LIST || name.as_encoded_bytes().starts_with(b"user.")) {
            return Err(io::Error::other(format!("its attribute {} cannot be kept: {error}", name.display())));
        }
    }
    Ok(())
}

fn remove_abandoned_drafts(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let is_draft =
            entry.file_name().to_str().is_some_and(|name| name.starts_with(DRAFT[0]) && name.ends_with(DRAFT[1]));
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if is_draft && age().is_some_and(|age| age > ABANDONED) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
