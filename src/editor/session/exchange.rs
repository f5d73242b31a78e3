//! Models in and out: adding one to the scene, the offer of its patterns, and exporting.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Session, background::Job};
use crate::{
    edit::{Edit, suggest},
    formats::{
        self, Format, Loaded, Reading, Up,
        recover::{Recovery, recover},
        text::Encoding,
    },
    geometry::solid::{Progress, Watch},
    model::{Document, Transform, Units},
    scene::Scene,
};

/// What may follow an import, or a request to find patterns. It lapses when the document changes.
pub(crate) struct Offer {
    pub import: Option<Import>,
    pub patterns: Patterns,
    document: Document,
}

/// How a model was read, so that it can be read again another way.
pub(crate) struct Import {
    pub path: PathBuf,
    /// What the user has chosen so far.
    pub reading: Reading,
    /// What it was read with, whether chosen, stated or guessed. Only a file that is text has an encoding.
    pub units: Units,
    pub up: Up,
    pub encoding: Option<&'static Encoding>,
    pub notes: Vec<String>,
    /// It joined a scene, rather than becoming one.
    was_added: bool,
}

pub(crate) enum Patterns {
    Searching(Job<Recovery>),
    Searched(Box<Result<Recovery, String>>),
}

pub(super) struct Export {
    path: PathBuf,
    /// Ends with what the user should know about the file.
    job: Job<Vec<String>>,
}

impl Import {
    /// `scene` is the one that the model joins, if any.
    pub(super) fn of(path: &Path, reading: Reading, loaded: &Loaded, scene: Option<&Document>) -> Self {
        Self {
            path: path.to_owned(),
            reading,
            units: loaded.document.units,
            up: reading.up.or(Format::of(path).map(Up::of)).unwrap_or(Up::Z),
            encoding: loaded.encoding,
            notes: loaded.all_notes(scene),
            was_added: scene.is_some(),
        }
    }
}

impl Session {
    /// Adds a model or another scene to the context, beside what is there. A table's positions are kept as they are.
    pub fn import(&mut self, path: &Path, reading: Reading) -> Result<(), String> {
        let (scene, assembly, format) = (self.document(), self.context().to_owned(), Format::of(path));
        let loaded = formats::load(path, Reading { scene_units: Some(scene.units), ..reading })
            .map_err(|error| error.to_string())?;
        let (units, import) = (loaded.document.units, Import::of(path, reading, &loaded, Some(scene)));
        let scale = glam::DAffine3::from_scale(glam::DVec3::splat(units.in_meters() / scene.units.in_meters()));
        let beside =
            || self.free_place(suggest::extent_of(&loaded.document, &loaded.document.root, None).transformed(&scale));
        let place = if format.is_some_and(Format::is_table) { Transform::default() } else { beside() };
        let (edit, name) = loaded.into_edit(scene, &assembly, path, place);
        self.build(edit, &assembly, &name);
        if self.document().components.contains_key(&name) && format != Some(Format::Scene) {
            self.offer_patterns(&name, Some(import));
        }
        Ok(())
    }

    /// Reads the model of the present offer again, in its place. If that fails, the model and the offer stay.
    pub fn reimport(&mut self, reading: Reading) -> Result<(), String> {
        let Some(Import { path, was_added, .. }) = self.offer.as_ref().and_then(|offer| offer.import.as_ref()) else {
            return Ok(());
        };
        let path = path.clone();
        if !was_added {
            return Self::open(&path, reading).map(|session| *self = session);
        }
        self.undo();
        self.import(&path, reading).inspect_err(|_| self.redo())
    }

    /// Starts looking for patterns in and below the component `top`.
    pub fn offer_patterns(&mut self, top: &str, import: Option<Import>) {
        let (document, top) = (self.document().clone(), top.to_owned());
        let searched = document.clone();
        let job =
            Job::start(Arc::default(), move |_| recover(&searched, &top, None).map_err(|error| error.to_string()));
        self.offer = Some(Offer { import, patterns: Patterns::Searching(job), document });
    }

    pub fn accept_patterns(&mut self) {
        if let Some(Offer { patterns: Patterns::Searched(searched), .. }) = self.offer.take() {
            self.adopt(*searched);
        }
    }

    pub fn recover_now(&mut self, tolerance: Option<f64>) {
        self.offer = None;
        self.adopt(recover(self.document(), self.context(), tolerance).map_err(|error| error.to_string()));
    }

    fn adopt(&mut self, searched: Result<Recovery, String>) {
        match searched {
            Ok(Recovery { findings, .. }) if findings.is_empty() => self.tell("No pattern was found."),
            Ok(Recovery { document, .. }) => {
                self.choose(None);
                if self.perform(Edit::Recover(Box::new(document))) {
                    self.tell(
                        "The patterns are in place: click two copies to select one. Undo lists the copies again.",
                    );
                }
            }
            Err(error) => self.complain(error),
        }
    }

    /// Writes the context, or only the selection, in the background. Hidden uses are written too.
    pub fn export(&mut self, path: &Path, only_selection: bool, is_instanced: bool) {
        let document = Document { root: self.context().to_owned(), ..self.document().clone() };
        let selection = self.selection().filter(|_| only_selection).map(|selection| selection.to_string());
        match Scene::of(&document, Some(&self.view.resolved)) {
            Ok(mut scene) => {
                let (watch, target) = (scene.watch.clone(), path.to_owned());
                let write = move |_: &Watch| {
                    scene
                        .export_with(&target, selection.as_deref(), is_instanced)
                        .map_err(|error| error.to_string())?;
                    Ok(scene.take_notes())
                };
                self.export = Some(Export { path: path.to_owned(), job: Job::start(watch, write) });
            }
            Err(error) => self.complain(error),
        }
    }

    pub fn export_progress(&self) -> Option<Progress> {
        Some(self.export.as_ref()?.job.watch.progress())
    }

    /// The file is left as it was.
    pub fn cancel_export(&mut self) {
        if self.export.take().is_some() {
            self.tell("The export was cancelled.");
        }
    }

    pub fn is_busy(&self) -> bool {
        let is_searching = matches!(self.offer, Some(Offer { patterns: Patterns::Searching(_), .. }));
        is_searching || self.export.is_some() || self.evaluation_progress().is_some() || self.is_checking_joints()
    }

    /// Takes up what has ended in the background. Fails if that was an export that failed.
    pub fn collect_background_work(&mut self) -> Result<(), String> {
        self.collect_solids();
        self.collect_joints();
        self.offer =
            self.offer.take().filter(|offer| offer.document.is_identical(self.workspace.document())).map(|offer| {
                match offer.patterns {
                    Patterns::Searching(job) if job.is_finished() => {
                        Offer { patterns: Patterns::Searched(Box::new(job.outcome())), ..offer }
                    }
                    _ => offer,
                }
            });
        let Some(Export { path, job }) = self.export.take_if(|export| export.job.is_finished()) else {
            return Ok(());
        };
        let notes = job.outcome()?;
        self.tell([format!("Exported {}", path.display())].into_iter().chain(notes).collect::<Vec<_>>().join("; "));
        Ok(())
    }
}
