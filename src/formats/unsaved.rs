//! Copies of unsaved work. Each editor has a folder of its own, and holds a lock in it for as long as it runs, so a
//! folder whose lock is free was left by a crash.

use std::{
    fs::File,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use serde::{Deserialize, Serialize};

use super::{FileError, read, ron, text, write_atomically};
use crate::model::{Document, MeshFile, Origin};

const SCENE: &str = "scene.ron";
const HEADING: &str = "heading.ron";

/// Which scene the work is on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Heading {
    pub name: String,
    pub file: Option<PathBuf>,
}

pub(crate) struct Locker {
    folder: PathBuf,
    lock: File,
}

/// What a crash left.
pub(crate) struct Orphan {
    pub heading: Heading,
    pub time: SystemTime,
    pub locker: Locker,
}

fn all_lockers(settings: &Path) -> PathBuf {
    settings.join("unsaved")
}

impl Locker {
    pub fn new(settings: &Path) -> Result<Self, FileError> {
        let all = all_lockers(settings);
        let folder =
            std::fs::create_dir_all(&all).and_then(|()| tempfile::Builder::new().prefix("work-").tempdir_in(&all));
        folder
            .and_then(|folder| Self::take(folder.keep()))
            .map_err(|error| FileError::io(&all, "create a folder there", &error))
    }

    fn take(folder: PathBuf) -> std::io::Result<Self> {
        let lock = File::create(folder.join("lock"))?;
        lock.try_lock()?;
        Ok(Self { folder, lock })
    }

    /// Its meshes are found as they are from the scene's own file.
    fn home(&self, heading: &Heading) -> PathBuf {
        heading.file.clone().unwrap_or_else(|| self.folder.join(SCENE))
    }

    pub fn keep(&self, heading: &Heading, document: &Document) -> Result<(), FileError> {
        // A path that is no text cannot be written, and the work then comes back without its file.
        let heading = Heading { file: heading.file.clone().filter(|file| file.to_str().is_some()), ..heading.clone() };
        let path = self.folder.join(HEADING);
        write_atomically(&path, ::ron::to_string(&heading).map_err(|error| FileError::new(&path, error))?.as_bytes())?;
        ron::save_for(document, &self.home(&heading), &self.folder.join(SCENE), &self.folder)
    }

    pub fn remove(self) {
        let _ = std::fs::remove_file(self.folder.join(SCENE));
        drop(self.lock);
        let _ = std::fs::remove_dir_all(self.folder);
    }
}

impl Orphan {
    /// The newest first. No other editor offers them for as long as these are held.
    pub fn all(settings: &Path) -> Vec<Self> {
        let orphan = |entry: std::fs::DirEntry| {
            let time = entry.path().join(SCENE).metadata().and_then(|facts| facts.modified()).ok()?;
            let heading = ::ron::from_str(&std::fs::read_to_string(entry.path().join(HEADING)).ok()?).ok()?;
            Some(Self { heading, time, locker: Locker::take(entry.path()).ok()? })
        };
        let mut all: Vec<Self> =
            all_lockers(settings).read_dir().into_iter().flatten().flatten().filter_map(orphan).collect();
        all.sort_by_key(|orphan| std::cmp::Reverse(orphan.time));
        all
    }

    pub fn document(&self) -> Result<Document, FileError> {
        let folder = &self.locker.folder;
        let mut document =
            ron::read(&text::decode(&read(&folder.join(SCENE))?).text, &self.locker.home(&self.heading))?.document;
        // The folder is about to go, so the next save must write these anew.
        for (_, mesh) in document
            .meshes
            .iter_mut()
            .filter(|(file, mesh)| Path::new(file).starts_with(folder) && mesh.origin != Origin::Missing)
        {
            *mesh = Arc::new(MeshFile { origin: Origin::Made, ..(**mesh).clone() });
        }
        Ok(document)
    }
}
