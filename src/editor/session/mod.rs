//! What the user is doing: the open scene, the view of it and the selection. Panels read this and
//! call its verbs; none of them holds the document.

mod background;
mod building;
mod choice;
pub(super) mod disk;
mod dragging;
mod exchange;
mod files;
mod joints;
mod picking;
mod product;
mod solids;
mod treating;

use std::{path::PathBuf, sync::Arc};

pub(super) use building::{NewPattern, NewShape};
pub(super) use choice::{Choice, Click, Level};
pub(super) use dragging::DragTarget;
pub(super) use exchange::{Import, Patterns};
pub(super) use files::SAMPLES;
use glam::{DVec2, DVec3};
pub(super) use picking::Awaiting;
pub(super) use product::{Lens, Purpose};
pub(super) use treating::Treating;

use super::gizmo::{Snap, Tool};
use crate::{
    edit::{Edit, UseRef, Workspace},
    geometry::Camera,
    model::{
        Document, Exception, Path, Selection, Treatment,
        selection::{Indices, Scope, Step},
    },
    product::attributes::Share,
    resolve::{Occurrences, Resolved, Viewing},
};

pub(crate) struct Session {
    workspace: Workspace,
    /// Where Save writes; `None` for a sample, an import or a new scene.
    pub file: Option<PathBuf>,
    /// For the title, and as the first name that Save As offers.
    pub name: String,
    saved: Document,
    pub disk: disk::Disk,
    /// The widget whose previews make up the gesture under way.
    gesture: u64,

    /// Its size is in points.
    pub camera: Camera,
    /// The camera is to frame the whole scene as soon as the view has a size.
    pub wants_framing: bool,
    /// The sub-assembly being worked in, in place of the root.
    opened: Option<String>,
    hidden: Vec<UseRef>,
    /// Everything else is faded, and cannot be clicked.
    isolated: Option<Selection>,
    /// Solids that are shown as their operands.
    as_operands: Vec<String>,
    evaluation: solids::Evaluation,
    lens: Lens,
    joints: joints::State,

    choice: Option<Choice>,
    /// Set while the next click means something other than "select".
    pub awaiting: Option<Awaiting>,
    gathering: Option<product::Gathering>,
    /// The part that the last click was on, and its face there.
    pub face: Option<(Path, String)>,
    pub treating: Treating,
    pub tool: Tool,
    pub drag_target: DragTarget,
    pub snap: Snap,

    pub offer: Option<exchange::Offer>,
    export: Option<exchange::Export>,

    pub message: Option<Message>,
    pub view: View,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub text: String,
    pub is_error: bool,
}

/// What follows from the rest of the session.
pub(crate) struct View {
    /// The scene from the assembly being worked in.
    pub resolved: Arc<Resolved>,
    /// Its parts, but for those hidden.
    pub shown: Occurrences,
    pub isolated: Option<Occurrences>,
    /// The cutters of the solids that are shown as their operands.
    pub ghosts: Option<Occurrences>,
    /// Why some solids cannot be evaluated.
    pub faults: Vec<String>,
    /// Of the attribute that the view is coloured by.
    pub legend: Vec<Share>,
    pub selected: Option<Occurrences>,
    /// What a click would select.
    pub preview: Option<(Selection, Occurrences)>,
    /// The refinement set: good second picks, each with its middle.
    pub marks: Vec<(Path, DVec3)>,
    /// The middles of the picks that span the selection, if there are several.
    pub picks: Vec<DVec3>,
    pub is_unsaved: bool,
}

impl Session {
    fn new(document: &Document, name: String, file: Option<PathBuf>) -> Result<Self, String> {
        let workspace = Workspace::new(document).map_err(|error| format!("{name}: {error}"))?;
        let resolved = workspace.resolved().clone();
        let mut session = Self {
            view: View {
                shown: resolved.all.clone(),
                resolved,
                isolated: None,
                ghosts: None,
                faults: Vec::new(),
                legend: Vec::new(),
                selected: None,
                preview: None,
                marks: Vec::new(),
                picks: Vec::new(),
                is_unsaved: false,
            },
            workspace,
            file,
            name,
            saved: document.clone(),
            disk: disk::Disk::default(),
            gesture: 0,
            camera: Camera::new(DVec2::new(800.0, 600.0)),
            wants_framing: true,
            opened: None,
            hidden: Vec::new(),
            isolated: None,
            as_operands: Vec::new(),
            evaluation: solids::Evaluation::default(),
            choice: None,
            awaiting: None,
            lens: Lens::default(),
            joints: joints::State::default(),
            gathering: None,
            face: None,
            treating: Treating::default(),
            tool: Tool::Select,
            drag_target: DragTarget::Selection,
            snap: Snap::default(),
            offer: None,
            export: None,
            message: None,
        };
        session.disk = disk::Disk::of(session.watched());
        session.refresh();
        Ok(session)
    }

    pub fn document(&self) -> &Document {
        self.workspace.document()
    }

    /// The assembly being worked in, which paths start from.
    pub fn context(&self) -> &str {
        self.view.resolved.root()
    }

    /// Differs whenever something that the panels show does.
    pub fn stamp(&self) -> impl PartialEq + use<> {
        (
            Arc::as_ptr(&self.view.shown.blueprint),
            self.selection(),
            (self.message.clone(), self.disk.fault.clone(), self.disk.is_asking()),
            self.treating.clone(),
            (self.awaiting, self.gathering.clone(), self.face.clone()),
            self.tool,
            self.drag_target,
            self.camera,
        )
    }

    pub fn tell(&mut self, text: impl Into<String>) {
        self.message = Some(Message { text: text.into(), is_error: false });
    }

    pub fn complain(&mut self, error: impl ToString) {
        self.message = Some(Message { text: error.to_string(), is_error: true });
    }

    /// Makes an edit as one undo step, or says why not. Returns whether it was made.
    pub fn perform(&mut self, edit: Edit) -> bool {
        self.commit();
        let made = self.preview(0, edit);
        self.commit();
        made
    }

    /// Shows an edit as part of the gesture on the widget `gesture`, in place of its previous one.
    pub fn preview(&mut self, gesture: u64, edit: Edit) -> bool {
        self.begin(gesture);
        let outcome = self.workspace.preview(edit);
        match &outcome {
            Ok(notes) if notes.is_empty() => self.message = None,
            Ok(notes) => self.tell(format!("Note: {}.", notes.join("; "))),
            Err(error) => self.complain(error),
        }
        self.refresh();
        outcome.is_ok()
    }

    fn begin(&mut self, gesture: u64) {
        if std::mem::replace(&mut self.gesture, gesture) != gesture {
            self.commit();
        }
    }

    pub fn commit(&mut self) {
        self.workspace.commit();
    }

    /// Takes back the gesture under way.
    pub fn cancel(&mut self) {
        self.workspace.cancel();
        self.refresh();
    }

    pub fn undo(&mut self) {
        self.workspace.undo().into_iter().for_each(|label| self.tell(format!("Undone: {label}")));
        self.refresh();
    }

    pub fn redo(&mut self) {
        self.workspace.redo().into_iter().for_each(|label| self.tell(format!("Redone: {label}")));
        self.refresh();
    }

    /// The labels of what Undo and Redo would do.
    pub fn next_steps(&self) -> [Option<&'static str>; 2] {
        self.workspace.next_steps()
    }

    /// Works in a component as if it were the root, or with `None` in the root again.
    pub fn open_component(&mut self, name: Option<&str>) {
        (self.opened, self.choice, self.isolated, self.wants_framing) = (name.map(str::to_owned), None, None, true);
        self.refresh();
    }

    pub fn make_root(&mut self, name: &str) {
        if self.perform(Edit::SetRoot(name.to_owned())) {
            self.open_component(None);
        }
    }

    pub fn is_hidden(&self, target: &UseRef) -> bool {
        self.hidden.contains(target)
    }

    pub fn has_hidden(&self) -> bool {
        !self.hidden.is_empty()
    }

    /// Hiding changes the view alone, and is not saved.
    pub fn toggle_hidden(&mut self, target: UseRef) {
        if self.hidden.extract_if(.., |hidden| *hidden == target).count() == 0 {
            self.hidden.push(target);
        }
        self.refresh();
    }

    pub fn show_all(&mut self) {
        (self.hidden, self.isolated) = (Vec::new(), None);
        self.refresh();
    }

    /// Fades all but every occurrence of the components at the ends of the selection's paths.
    pub fn toggle_isolation(&mut self) {
        let Some(selection) = self.selection().filter(|_| self.isolated.is_none()) else { return self.isolate(None) };
        let ends = selection.paths().into_iter().filter_map(|path| self.route(path).pop()).chain(self.target());
        let components: indexmap::IndexSet<String> =
            ends.filter_map(|end| Some(self.document().find_use(&end.assembly, &end.name)?.of.clone())).collect();
        self.isolate(Selection::union_of(components.iter().map(|component| Path::default().then_every(component))));
    }

    pub fn isolate(&mut self, selection: Option<Selection>) {
        self.isolated = selection;
        self.refresh();
    }

    pub fn frame_all(&mut self) {
        self.camera.frame(self.view.shown.rough_extent());
    }

    pub fn frame_selection(&mut self) {
        let extent = self.view.selected.as_ref().map(Occurrences::rough_extent).filter(|extent| !extent.is_empty());
        self.camera.frame(
            extent.map_or_else(|| self.view.shown.rough_extent(), |extent| extent.grown(extent.diagonal() * 0.1)),
        );
    }

    /// Brings the view up to date with the document.
    fn refresh(&mut self) {
        self.resolve_view();
        if self.evaluate_solids() {
            self.resolve_view();
        }
        self.refresh_selection();
    }

    fn resolve_view(&mut self) {
        let whole = self.workspace.resolved().clone();
        let document = whole.document();
        self.opened.take_if(|opened| !document.components.contains_key(opened) || *opened == document.root);
        self.hidden.retain(|target| document.find_use(&target.assembly, &target.name).is_some());
        let unevaluated = self.unevaluated();
        let opened = self.opened.clone();
        let viewing =
            Viewing { root: opened.as_deref(), unevaluated: &unevaluated, earlier: Some(&whole), ..Viewing::default() };
        let is_whole = self.opened.is_none() && unevaluated.is_empty() && whole.all.pending().is_empty();
        let own = (!is_whole)
            .then(|| Resolved::viewed(document, Viewing { on_screen: Some(&self.view.resolved.all), ..viewing }));
        let resolved = own.and_then(Result::ok).map_or_else(|| whole.clone(), Arc::new);

        let cutters = self.cutters(&unevaluated);
        let (altered, legend) = self.through_lens(&resolved);
        let is_reduced = altered.is_some() || self.has_hidden() || !cutters.is_empty();
        let mut without_hidden = altered.unwrap_or_else(|| document.clone());
        for UseRef { assembly, name } in self.hidden.iter().chain(&cutters) {
            let hide = Exception::new(Path(vec![Step::named(name, Indices::Bare)]).into(), Treatment::Delete);
            without_hidden
                .assembly_mut(assembly)
                .into_iter()
                .for_each(|assembly| assembly.exceptions.push(hide.clone()));
        }
        let reduced = is_reduced
            .then(|| Resolved::viewed(&without_hidden, Viewing { on_screen: Some(&self.view.shown), ..viewing }).ok())
            .flatten();
        let shown = reduced.as_ref().unwrap_or(&resolved);

        let scope = Scope::new(document);
        let is_stale = |selection: &Selection| scope.canonical(resolved.root(), selection).is_err();
        self.isolated.take_if(|isolated| is_stale(isolated));
        self.choice.take_if(|choice| is_stale(&choice.selection()));
        self.view.isolated = self.isolated.as_ref().and_then(|isolated| shown.select(isolated).ok());
        self.view.ghosts = self.ghosts(&resolved, &cutters);
        (self.view.faults, self.view.legend) = (shown.all.faults(), legend);
        (self.view.shown, self.view.is_unsaved) = (shown.all.clone(), self.is_unsaved());
        self.view.resolved = resolved.clone();
    }
}
