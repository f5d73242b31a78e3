//! The library's public face. Selections and paths are text here, exactly as in files and commands.

use std::{collections::BTreeMap, ops::ControlFlow, path::Path as FilePath};

use glam::DVec3;
use serde::Serialize;

use crate::{
    edit::{Edit, EditError, UseRef, Workspace, formula},
    formats::{self, FileError},
    geometry::Ray,
    model::{
        self, Document, Path, Selection, Transform,
        selection::{Digits, NameError, Scope},
        syntax::SyntaxError,
        tidy,
    },
    resolve::{LocateError, Measurements, Occurrences, ResolveError, Resolved, Visited},
};

/// Bad input. Its message names the cause and the place, and is meant for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

macro_rules! reported {
    ($($source:ty),*) => {$(
        #[doc(hidden)]
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self(error.to_string())
            }
        }
    )*};
}
reported!(FileError, EditError, ResolveError, LocateError, NameError, SyntaxError);

/// A scene with its exceptions applied. A method that fails leaves it unchanged.
pub struct Scene {
    workspace: Workspace,
    notes: Vec<String>,
}

/// One part or sub-assembly.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Occurrence {
    /// Its path from the root.
    pub path: String,
    /// The component that stands there.
    pub component: String,
    /// `#rrggbb`; `None` for an assembly, and for a part that nothing colours.
    pub color: Option<String>,
    /// Its pose in the root's frame, 3×4 by rows.
    pub matrix: [f64; 12],
    /// Its attributes, after every override.
    pub attributes: BTreeMap<String, String>,
}

/// What an exception does to the occurrences that it selects.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Treatment {
    /// Colours every part in them, as `#rrggbb`.
    Color(String),
    /// Removes them; no other index changes.
    Delete,
    /// Moves each along its own axes.
    Translate([f64; 3]),
    /// Turns each about its own X, Y and Z axes in that order, in degrees.
    Rotate([f64; 3]),
    /// Puts the named component in their place.
    Replace(String),
    /// Sets the attribute with the given key to the given value.
    Set(String, String),
}

impl Scene {
    /// Opens a scene file, or imports a model.
    pub fn open(path: impl AsRef<FilePath>) -> Result<Self, Error> {
        let formats::Loaded { document, notes } = formats::load(path.as_ref())?;
        let workspace =
            Workspace::new(&document).map_err(|error| Error(format!("{}: {error}", path.as_ref().display())))?;
        Ok(Self { workspace, notes })
    }

    /// Writes a `.ron` file atomically, with any meshes in a folder beside it.
    pub fn save(&self, path: impl AsRef<FilePath>) -> Result<(), Error> {
        Ok(formats::save(self.document(), path.as_ref())?)
    }

    /// Returns and forgets what the user should be told: what an import left out, or an edit removed.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// The number of selected occurrences, or with no selection of all parts.
    pub fn count(&self, selection: Option<&str>) -> Result<u64, Error> {
        Ok(self.select(selection)?.count())
    }

    /// Calls `visit` for the occurrences that [`Self::count`] counts, depth first, until it breaks.
    pub fn list(
        &self,
        selection: Option<&str>,
        mut visit: impl FnMut(Occurrence) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let _ = self.select(selection)?.each(|visited| visit(Occurrence::of(visited)));
        Ok(())
    }

    /// The selection that the picked occurrences span.
    pub fn infer(&self, picks: &[impl AsRef<str>]) -> Result<String, Error> {
        Ok(self.inferred(picks)?.to_string())
    }

    /// The path of the first part that the ray hits.
    pub fn pick(&self, origin: [f64; 3], direction: [f64; 3]) -> Result<Option<String>, Error> {
        let (origin, direction) = (DVec3::from(origin), DVec3::from(direction));
        let direction = (direction / direction.abs().max_element()).try_normalize().filter(|_| origin.is_finite());
        let direction =
            direction.ok_or_else(|| Error("a ray needs a finite origin and a direction that is not zero".into()))?;
        let all = &self.resolved().all;
        Ok(all.pick(&Ray { origin, direction }).map(|hit| all.blueprint.path(&hit.trail).to_string()))
    }

    /// Totals over the selection, or over everything.
    pub fn measure(&self, selection: Option<&str>) -> Result<Measurements, Error> {
        Ok(self.select(selection)?.measure())
    }

    /// Adds an exception to the root, or updates one where that has the same result.
    pub fn apply(&mut self, selection: &str, treatment: Treatment) -> Result<(), Error> {
        let treat = match treatment {
            Treatment::Color(color) => {
                model::Treatment::Color(color.parse().map_err(|error| Error(format!("{error}")))?)
            }
            Treatment::Delete => model::Treatment::Delete,
            Treatment::Translate(offset) => model::Treatment::moved(Transform::translation(offset)),
            Treatment::Rotate(degrees) => model::Treatment::moved(Transform::rotation(degrees)),
            Treatment::Replace(component) => model::Treatment::Replace(component),
            Treatment::Set(key, value) => model::Treatment::Set(key, value),
        };
        let matched = self.count(Some(selection))?;
        self.perform(Edit::Treat { owner: self.document().root.clone(), select: selection.parse()?, treat })?;
        self.notes.extend(
            (matched == 0)
                .then(|| format!("{selection} selects nothing at present; the exception is kept for when it does")),
        );
        Ok(())
    }

    /// Redefines components by formulas such as `Row = 4 Group; Group = 3 Set`. Exceptions follow.
    pub fn edit(&mut self, formulas: &str) -> Result<(), Error> {
        self.perform(Edit::Formulas(formulas.to_owned()))
    }

    /// Every assembly as a formula, a line each.
    pub fn formulas(&self) -> String {
        formula::print(self.document())
    }

    /// Renames a component. If there is none called `old`, renames the uses of that name, or with
    /// `Assembly/Use` the one use. Exceptions follow.
    pub fn rename(&mut self, old: &str, new: &str) -> Result<(), Error> {
        let document = self.document();
        let uses = document
            .assemblies()
            .flat_map(|(assembly, found)| found.uses.iter().map(move |used| (assembly, used.name())));
        let named = uses.filter(|(assembly, name)| *name == old || format!("{assembly}/{name}") == old);
        let rename = |(assembly, name): (&str, &str)| Edit::RenameUse {
            target: UseRef { assembly: assembly.into(), name: name.into() },
            to: new.into(),
        };
        let edits: Vec<Edit> = named.map(rename).collect();
        if edits.is_empty() || document.components.contains_key(old) {
            return self.perform(Edit::RenameComponent { from: old.into(), to: new.into() });
        }
        self.perform(Edit::Together(edits))
    }

    /// Makes the named component the root.
    pub fn set_root(&mut self, component: &str) -> Result<(), Error> {
        self.perform(Edit::SetRoot(component.to_owned()))
    }

    pub(crate) fn resolved(&self) -> &Resolved {
        self.workspace.resolved()
    }

    pub(crate) fn document(&self) -> &Document {
        self.workspace.document()
    }

    pub(crate) fn select(&self, selection: Option<&str>) -> Result<Occurrences, Error> {
        let Some(text) = selection else { return Ok(self.resolved().all.clone()) };
        let selection = Scope::new(self.document()).canonical(&self.document().root, &text.parse()?)?;
        Ok(self.resolved().select(&selection)?)
    }

    /// [`Self::infer`] in the paper's digits, or by names where digits cannot say it.
    pub(crate) fn infer_digits(&mut self, picks: &[impl AsRef<str>]) -> Result<String, Error> {
        let (selection, document) = (self.inferred(picks)?, self.document());
        let digits = |path: &Path| Some(Digits::of(document, &document.root, path)?.to_string());
        let Some(paths) = selection.paths().into_iter().map(digits).collect::<Option<Vec<_>>>() else {
            self.notes.push("digits cannot express this selection, so it is printed with names".into());
            return Ok(selection.to_string());
        };
        Ok(paths.join(" | "))
    }

    fn inferred(&self, picks: &[impl AsRef<str>]) -> Result<Selection, Error> {
        let (scope, all) = (Scope::new(self.document()), &self.resolved().all);
        let locate = |text: &str| Ok(all.locate(&scope.bind(&self.document().root, &text.parse()?)?)?.trail);
        let trails = picks.iter().map(|pick| locate(pick.as_ref())).collect::<Result<Vec<_>, Error>>()?;
        all.blueprint
            .infer(&trails.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .ok_or_else(|| Error("inference needs at least one pick".into()))
    }

    fn perform(&mut self, edit: Edit) -> Result<(), Error> {
        self.notes.extend(self.workspace.perform(edit)?);
        Ok(())
    }
}

impl Occurrence {
    pub(crate) fn of(visited: &Visited) -> Self {
        let columns = visited.pose.to_cols_array();
        Self {
            path: visited.blueprint.path(&visited.trail).to_string(),
            component: visited.blueprint.name(visited.component).to_owned(),
            color: visited.color.map(String::from),
            matrix: std::array::from_fn(|entry| tidy(columns[entry % 4 * 3 + entry / 4])),
            attributes: visited.attributes().into_iter().collect(),
        }
    }
}
