//! The library's public face. Selections and paths are text here, exactly as in files and commands.

use std::{
    collections::BTreeMap,
    ops::ControlFlow,
    path::Path as FilePath,
    sync::{Arc, Mutex, PoisonError},
};

use glam::DVec3;
use serde::Serialize;

use crate::{
    edit::{Edit, EditError, UseRef, formula},
    formats::{self, FileError, Reading, export, recover::recover},
    geometry::{Ray, solid::Watch},
    model::{
        self, Document, Path, Selection, Transform,
        product::Address,
        selection::{Digits, NameError, Scope},
        syntax::SyntaxError,
        tidy,
    },
    product::{Labels, ProductError, faces},
    resolve::{Concern, LocateError, Measurements, Occurrences, ResolveError, Resolved, Viewing, Visited},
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
reported!(FileError, EditError, ResolveError, LocateError, NameError, SyntaxError, ProductError);

/// A scene with its exceptions applied. A method that fails leaves it unchanged.
pub struct Scene {
    /// For counting, and the holder of the document.
    counted: Arc<Resolved>,
    /// For the latest query that needed more.
    latest: Mutex<Option<(Concern, Arc<Resolved>)>>,
    /// An export adds to them, though it changes nothing else.
    notes: Mutex<Vec<String>>,
    pub(crate) watch: Arc<Watch>,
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
    /// Its label, or else that of the nearest labelled sub-assembly around it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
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
        let scene = Self::open_with(path.as_ref(), Reading::default())?;
        scene.tell(formats::warnings(scene.document()));
        Ok(scene)
    }

    /// Reads the text of a scene file. Any mesh files are looked for from the current folder.
    ///
    /// ```
    /// let fence = octor::Scene::from_ron(
    ///     r#"Scene(version: 1, root: "Fence", components: {
    ///         "Post": Part(shape: Box(size: (0.1, 0.1, 1))),
    ///         "Fence": Assembly(uses: [(of: "Post", pattern: Linear(count: 1000000000, step: (2, 0, 0)))]),
    ///     })"#,
    /// )?;
    /// assert_eq!(fence.count(Some("Post[1..:2]"))?, 500_000_000);
    /// assert_eq!(fence.pick([14.0, -5.0, 0.0], [0.0, 1.0, 0.0])?.as_deref(), Some("Post[8]"));
    /// # Ok::<(), octor::Error>(())
    /// ```
    pub fn from_ron(text: &str) -> Result<Self, Error> {
        let document = formats::ron::read(text, "the scene".as_ref())?.document;
        Ok(Self { notes: formats::warnings(&document).into(), ..Self::of(&document, None)? })
    }

    /// The text of its scene file. Unlike [`Self::save`], this writes no meshes.
    pub fn to_ron(&self) -> Result<String, Error> {
        formats::ron::to_text(self.document()).map_err(|error| Error(error.to_string()))
    }

    pub(crate) fn open_with(path: &FilePath, reading: Reading) -> Result<Self, Error> {
        let loaded = formats::load(path, reading)?;
        let scene = Self::of(&loaded.document, None).map_err(|error| Error(format!("{}: {error}", path.display())))?;
        Ok(Self { notes: loaded.all_notes(None).into(), ..scene })
    }

    /// `document` is valid, and `earlier` lends its meshes and solids.
    pub(crate) fn of(document: &Document, earlier: Option<&Resolved>) -> Result<Self, ResolveError> {
        Ok(Self {
            counted: count_only(document, earlier)?,
            latest: Mutex::default(),
            notes: Mutex::default(),
            watch: Arc::default(),
        })
    }

    /// Adds a model or another scene to the root. `recovery` holds the tolerance to find its patterns with, if that is wanted.
    pub(crate) fn add(
        &mut self,
        path: &FilePath,
        reading: Reading,
        recovery: Option<Option<f64>>,
    ) -> Result<(), Error> {
        let document = self.document();
        let loaded = formats::load(path, Reading { scene_units: Some(document.units), ..reading })?;
        let notes = loaded.all_notes(Some(document));
        let (edit, name) = loaded.into_edit(document, &document.root, path, Transform::default());
        self.perform(edit)?;
        self.tell(notes);
        let scale = self.document().uses(&self.document().root).last().map_or(1.0, |used| used.place.scale[0]);
        recovery.map_or(Ok(()), |tolerance| self.recover_in(&name, tolerance.map(|tolerance| tolerance / scale)))
    }

    /// Finds the copies and patterns in what is only listed, and tells of them in the notes. No point moves
    /// by more than `tolerance`, which is in the scene's units, and by default suits its size.
    pub fn recover(&mut self, tolerance: Option<f64>) -> Result<(), Error> {
        self.recover_in(&self.document().root.clone(), tolerance)
    }

    fn recover_in(&mut self, top: &str, tolerance: Option<f64>) -> Result<(), Error> {
        if tolerance.is_some_and(|tolerance| !(tolerance > 0.0 && tolerance.is_finite())) {
            return Err(Error("the tolerance must be a positive number".into()));
        }
        let recovery = recover(self.document(), top, tolerance)?;
        let notes = recovery.notes();
        self.perform(Edit::Recover(Box::new(recovery.document)))?;
        self.tell(notes);
        Ok(())
    }

    /// Writes the selection, or everything, with all exceptions applied. The extension gives the format:
    /// `.glb`, `.gltf`, `.3mf`, `.usda`, `.stl`, `.obj` or `.csv`.
    pub fn export(&self, path: impl AsRef<FilePath>, selection: Option<&str>) -> Result<(), Error> {
        self.export_with(path.as_ref(), selection, false)
    }

    /// With `is_instanced`, glTF uses `EXT_mesh_gpu_instancing`.
    pub(crate) fn export_with(
        &self,
        path: &FilePath,
        selection: Option<&str>,
        is_instanced: bool,
    ) -> Result<(), Error> {
        export::check(&self.select(selection, Concern::Everything)?, path, is_instanced)?;
        self.tell(export::write(&self.sound(selection, Concern::Everything)?, path, is_instanced, &self.watch)?);
        Ok(())
    }

    /// Writes a `.ron` file atomically, with any meshes in a folder beside it.
    pub fn save(&self, path: impl AsRef<FilePath>) -> Result<(), Error> {
        Ok(formats::save(self.document(), path.as_ref())?)
    }

    /// Returns and forgets what the user should be told: what an import left out, an edit removed or an export rounded.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(self.notes.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn tell(&self, notes: impl IntoIterator<Item = String>) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).extend(notes);
    }

    /// The number of selected occurrences, or with no selection of all parts.
    pub fn count(&self, selection: Option<&str>) -> Result<u64, Error> {
        Ok(self.select(selection, Concern::Counts)?.count())
    }

    /// Calls `visit` for the occurrences that [`Self::count`] counts, depth first, until it breaks.
    ///
    /// ```
    /// let (bar, mut heights) = (octor::Scene::open("scenes/bar.ron")?, Vec::new());
    /// bar.list(Some("Floor"), |floor| {
    ///     heights.push((floor.path, floor.matrix[11] > 0.0));
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(heights, [("Floor[1]".into(), false), ("Floor[2]".into(), true)]);
    /// # Ok::<(), octor::Error>(())
    /// ```
    pub fn list(
        &self,
        selection: Option<&str>,
        mut visit: impl FnMut(Occurrence) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let labels = Labels::new(&self.counted)?;
        let _ = self.select(selection, Concern::Everything)?.each(|visited| visit(Occurrence::of(visited, &labels)));
        Ok(())
    }

    /// The selection that the picked occurrences span.
    pub fn infer(&self, picks: &[impl AsRef<str>]) -> Result<String, Error> {
        Ok(self.inferred(picks)?.to_string())
    }

    /// The path of the first part that the ray hits. In a solid, that is the operand that made the face.
    pub fn pick(&self, origin: [f64; 3], direction: [f64; 3]) -> Result<Option<String>, Error> {
        self.pick_with(origin, direction, false)
    }

    /// With `names_face`, the path is followed by a colon and the name of the face.
    pub(crate) fn pick_with(
        &self,
        origin: [f64; 3],
        direction: [f64; 3],
        names_face: bool,
    ) -> Result<Option<String>, Error> {
        let (origin, direction) = (DVec3::from(origin), DVec3::from(direction));
        let direction = (direction / direction.abs().max_element()).try_normalize().filter(|_| origin.is_finite());
        let direction =
            direction.ok_or_else(|| Error("a ray needs a finite origin and a direction that is not zero".into()))?;
        let all = self.evaluated(None, Concern::Shapes)?;
        let ray = Ray { origin, direction };
        Ok(all.pick(&ray).map(|hit| {
            let face = names_face.then(|| faces::hit(&all, &ray, &hit)).flatten();
            Address::new(all.blueprint.path(&hit.trail), face.as_deref()).to_string()
        }))
    }

    /// Totals over the selection, or over everything. Fails if a solid in it cannot be evaluated.
    pub fn measure(&self, selection: Option<&str>) -> Result<Measurements, Error> {
        Ok(self.sound(selection, Concern::Shapes)?.measure())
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
            Treatment::Replace(component) => model::Treatment::Replace(self.spelt(&component)),
            Treatment::Set(key, value) => model::Treatment::Set(key, value),
        };
        let matched = self.count(Some(selection))?;
        self.perform(Edit::Treat { owner: self.document().root.clone(), select: selection.parse()?, treat })?;
        self.tell(
            (matched == 0)
                .then(|| format!("{selection} selects nothing at present; the exception is kept for when it does")),
        );
        Ok(())
    }

    /// Redefines components by formulas such as `Row = 4 Group; Group = 3 Set`. Exceptions follow.
    ///
    /// ```
    /// let mut plate = octor::Scene::open("scenes/fuselage_plate.ron")?;
    /// plate.apply("Ring[2]/Hole[1]", octor::Treatment::Delete)?;
    /// plate.edit("Plate = Blank - 3 Ring")?;
    /// assert_eq!(plate.measure(None)?.genus, Some(3 * 6 - 1));
    /// # Ok::<(), octor::Error>(())
    /// ```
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
        let (document, one_use) = (self.document(), self.use_named(old));
        let (old, new) = (&self.spelt(old), &self.spelt(new));
        let uses = document
            .assemblies()
            .flat_map(|(assembly, found)| found.uses.iter().map(move |used| (assembly, used.name())));
        let named = uses.filter(|(assembly, name)| {
            name == old || one_use.as_ref().is_some_and(|it| (&*it.assembly, &*it.name) == (assembly, name))
        });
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
        self.perform(Edit::SetRoot(self.spelt(component)))
    }

    /// Turns the named solid into a mesh part. Exceptions on its operands take effect for good, and go.
    pub fn freeze(&mut self, solid: &str) -> Result<(), Error> {
        self.perform(Edit::Freeze(self.spelt(solid)))
    }

    /// As [`Self::freeze`], into an assembly with a mesh part for each piece.
    pub fn separate(&mut self, solid: &str) -> Result<(), Error> {
        self.perform(Edit::Separate(self.spelt(solid)))
    }

    pub(crate) fn resolved(&self, concern: Concern) -> Result<Arc<Resolved>, Error> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        match &*latest {
            _ if concern == Concern::Counts => Ok(self.counted.clone()),
            Some((covered, resolved)) if covered.covers(concern) => Ok(resolved.clone()),
            _ => {
                let viewing = Viewing { concern, earlier: Some(&self.counted), ..Viewing::default() };
                Ok(latest.insert((concern, Arc::new(Resolved::viewed(self.document(), viewing)?))).1.clone())
            }
        }
    }

    /// For counting, from the root or from another component.
    pub(crate) fn seen_from(&self, component: Option<&str>) -> Result<Arc<Resolved>, Error> {
        let Some(name) = &component.map(|typed| self.spelt(typed)) else { return Ok(self.counted.clone()) };
        if !self.document().components.contains_key(name) {
            return Err(NameError::NoComponent {
                name: name.into(),
                hint: model::suggestion(name, self.document().names()),
            }
            .into());
        }
        let viewing = Viewing::of(name, Concern::Counts, &self.counted);
        Ok(Arc::new(Resolved::viewed(self.document(), viewing)?))
    }

    /// The name that the user means, who may have typed it in the quotes that Octor prints.
    pub(crate) fn spelt(&self, typed: &str) -> String {
        self.document().spelling(typed).into_owned()
    }

    /// The use that `Assembly/Use` means, which need not exist. Names may hold slashes, so each way of reading it is tried.
    pub(crate) fn use_named(&self, typed: &str) -> Option<UseRef> {
        let document = self.document();
        let readings = typed
            .match_indices('/')
            .map(|(slash, _)| UseRef { assembly: self.spelt(&typed[..slash]), name: self.spelt(&typed[slash + 1..]) });
        let readings = readings.filter(|it| document.components.contains_key(&it.assembly));
        readings.min_by_key(|it| document.find_use(&it.assembly, &it.name).is_none())
    }

    pub(crate) fn document(&self) -> &Document {
        self.counted.document()
    }

    pub(crate) fn select(&self, selection: Option<&str>, concern: Concern) -> Result<Occurrences, Error> {
        let resolved = self.resolved(concern)?;
        let Some(text) = selection else { return Ok(resolved.all.clone()) };
        Ok(resolved.select(&Scope::new(self.document()).canonical(&self.document().root, &text.parse()?)?)?)
    }

    /// As [`Self::select`], with the solids evaluated. One that cannot be is there as the operands that it keeps.
    pub(crate) fn evaluated(&self, selection: Option<&str>, concern: Concern) -> Result<Occurrences, Error> {
        let selected = self.select(selection, concern)?;
        let pending = selected.pending();
        if pending.is_empty() {
            return Ok(selected);
        }
        pending.evaluate(&self.watch);
        self.watch.check().map_err(|_| Error("cancelled".into()))?;
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = None;
        self.select(selection, concern)
    }

    /// As [`Self::evaluated`], failing if a solid cannot be.
    pub(crate) fn sound(&self, selection: Option<&str>, concern: Concern) -> Result<Occurrences, Error> {
        let selected = self.evaluated(selection, concern)?;
        selected.faults().into_iter().next().map_or(Ok(selected), |fault| Err(Error(fault)))
    }

    /// [`Self::infer`] in the paper's digits, or by names where digits cannot say it.
    pub(crate) fn infer_digits(&mut self, picks: &[impl AsRef<str>]) -> Result<String, Error> {
        let (selection, document) = (self.inferred(picks)?, self.document());
        let digits = |path: &Path| Some(Digits::of(document, &document.root, path)?.to_string());
        let Some(paths) = selection.paths().into_iter().map(digits).collect::<Option<Vec<_>>>() else {
            self.tell(["digits cannot express this selection, so it is printed with names".into()]);
            return Ok(selection.to_string());
        };
        Ok(paths.join(" | "))
    }

    fn inferred(&self, picks: &[impl AsRef<str>]) -> Result<Selection, Error> {
        let (scope, all) = (Scope::new(self.document()), &self.counted.all);
        let locate = |text: &str| Ok(all.locate(&scope.bind(&self.document().root, &text.parse()?)?)?.trail);
        let trails = picks.iter().map(|pick| locate(pick.as_ref())).collect::<Result<Vec<_>, Error>>()?;
        all.blueprint
            .infer(&trails.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .ok_or_else(|| Error("inference needs at least one pick".into()))
    }

    pub(crate) fn perform(&mut self, edit: Edit) -> Result<(), Error> {
        let (document, notes) = edit.applied_to(self.document(), &self.counted)?;
        // What is saved must open in the editor, which resolves everything.
        let whole = Arc::new(Resolved::new(&document, Some(&self.counted))?);
        (self.counted, self.latest) =
            (count_only(&document, Some(&whole))?, Mutex::new(Some((Concern::Everything, whole))));
        self.tell(notes);
        Ok(())
    }
}

fn count_only(document: &Document, earlier: Option<&Resolved>) -> Result<Arc<Resolved>, ResolveError> {
    Resolved::viewed(document, Viewing { concern: Concern::Counts, earlier, ..Viewing::default() }).map(Arc::new)
}

impl Occurrence {
    pub(crate) fn of(visited: &Visited, labels: &Labels) -> Self {
        let columns = visited.pose.to_cols_array();
        Self {
            path: visited.blueprint.path(&visited.trail).to_string(),
            component: visited.blueprint.name(visited.component).to_owned(),
            color: visited.color.map(String::from),
            matrix: std::array::from_fn(|entry| tidy(columns[entry % 4 * 3 + entry / 4])),
            attributes: visited.attributes().into_iter().collect(),
            label: labels.of(&visited.trail).map(|(label, _)| label),
        }
    }
}
