//! Making solids, looking into them, and evaluating them in the background.

use std::{
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use super::Session;
use crate::{
    edit::{Edit, UseRef},
    geometry::{
        Section,
        solid::{Progress, Watch},
    },
    model::{
        Combine, Path, Selection, Use,
        selection::{Indices, Step},
    },
    resolve::{Occurrences, Resolved, solid::Pending},
};

/// An evaluation that ends this soon is shown in the same frame as its edit.
const AT_ONCE: Duration = Duration::from_millis(12);

#[derive(Default)]
pub(super) enum Evaluation {
    #[default]
    Idle,
    Running(Job),
    /// These are not started again until the user asks, or an edit calls for others.
    Cancelled(Arc<Pending>),
}

/// Dropping it stops the work.
pub(super) struct Job {
    solids: Arc<Pending>,
    watch: Arc<Watch>,
    thread: JoinHandle<()>,
}

impl Job {
    fn start(solids: Pending) -> Self {
        let (solids, watch) = (Arc::new(solids), Arc::<Watch>::default());
        let shared = (solids.clone(), watch.clone());
        let thread = std::thread::spawn(move || {
            let (solids, watch) = shared;
            solids.evaluate(&watch);
            solids.prepare(&watch);
        });
        Self { solids, watch, thread }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.watch.cancel();
    }
}

impl Session {
    /// Starts on the solids that the view is waiting for. Returns whether they are ready already.
    pub(super) fn evaluate_solids(&mut self) -> bool {
        let wanted = self.view.shown.pending().with(self.view.resolved.all.pending());
        match &self.evaluation {
            _ if wanted.is_empty() => self.evaluation = Evaluation::Idle,
            Evaluation::Running(Job { solids, .. }) | Evaluation::Cancelled(solids) if solids.includes(&wanted) => {}
            _ => {
                let (job, start) = (Job::start(wanted), Instant::now());
                while !job.thread.is_finished() && start.elapsed() < AT_ONCE {
                    std::thread::sleep(Duration::from_micros(300));
                }
                let is_done = job.thread.is_finished();
                self.evaluation = if is_done { Evaluation::Idle } else { Evaluation::Running(job) };
                return is_done;
            }
        }
        false
    }

    /// Shows what has been evaluated since the last frame.
    pub(super) fn collect_solids(&mut self) {
        if matches!(&self.evaluation, Evaluation::Running(job) if job.thread.is_finished()) {
            self.resume_evaluation();
        }
    }

    /// `None` unless something is being evaluated.
    pub fn evaluation_progress(&self) -> Option<Progress> {
        if let Evaluation::Running(job) = &self.evaluation { Some(job.watch.progress()) } else { None }
    }

    pub fn is_evaluation_cancelled(&self) -> bool {
        matches!(self.evaluation, Evaluation::Cancelled(_))
    }

    pub fn cancel_evaluation(&mut self) {
        if let Evaluation::Running(job) = &self.evaluation {
            self.evaluation = Evaluation::Cancelled(job.solids.clone());
        }
    }

    pub fn resume_evaluation(&mut self) {
        self.evaluation = Evaluation::Idle;
        self.refresh();
    }

    /// The solid that commands mean: what is picked, or else the innermost one around that, or the context.
    pub fn solid(&self) -> Option<String> {
        let blueprint = &self.view.resolved.all.blueprint;
        let picked = self.located_anchor().map_or(Vec::new(), |anchor| anchor.components);
        let mut outwards = picked.into_iter().rev().map(|component| blueprint.name(component)).chain([self.context()]);
        outwards.find(|name| self.document().is_solid(name)).map(str::to_owned)
    }

    pub fn is_shown_as_operands(&self, solid: &str) -> bool {
        self.as_operands.iter().any(|name| name == solid)
    }

    pub fn shows_operands(&self) -> bool {
        self.as_operands.iter().any(|name| self.document().is_solid(name))
    }

    pub fn toggle_operands(&mut self, solid: &str) {
        if self.as_operands.extract_if(.., |name| name == solid).count() == 0 {
            self.as_operands.push(solid.to_owned());
        }
        self.refresh();
    }

    pub fn show_evaluated(&mut self) {
        self.as_operands.clear();
        self.refresh();
    }

    /// The solids that are shown as their operands, and those that hold them, which would hide them otherwise.
    pub(super) fn unevaluated(&self) -> Vec<String> {
        let document = self.document();
        let holds_one = |name: &&str| {
            document.is_solid(name)
                && document
                    .reachable([*name])
                    .iter()
                    .any(|inner| self.is_shown_as_operands(inner) && document.is_solid(inner))
        };
        document.names().filter(|_| self.shows_operands()).filter(holds_one).map(str::to_owned).collect()
    }

    pub(super) fn cutters(&self, solids: &[String]) -> Vec<UseRef> {
        let uses = solids.iter().flat_map(|solid| self.document().uses(solid).iter().map(move |used| (solid, used)));
        uses.filter(|(_, used)| used.cut)
            .map(|(solid, used)| UseRef { assembly: solid.clone(), name: used.name().to_owned() })
            .collect()
    }

    pub(super) fn ghosts(&self, resolved: &Resolved, cutters: &[UseRef]) -> Option<Occurrences> {
        let path = |UseRef { assembly, name }: &UseRef| {
            let mut path =
                if assembly == resolved.root() { Path::default() } else { Path::default().then_every(assembly) };
            path.0.push(Step::named(name, Indices::Bare));
            path
        };
        resolved.select(&Selection::union_of(cutters.iter().filter(|cutter| !self.is_hidden(cutter)).map(path))?).ok()
    }

    /// Cuts through the middle of the selection, or of the scene, across the axis that is most nearly looked along.
    pub fn toggle_section(&mut self) {
        let back = self.camera.axes().z_axis;
        self.camera.section = self.camera.section.is_none().then(|| self.section_across(back.abs().max_position()));
    }

    /// It cuts away the side that faces the camera.
    pub fn section_across(&self, axis: usize) -> Section {
        let picked = self.located_anchor().and_then(|anchor| self.middle_of(&anchor.trail));
        let middle = picked.unwrap_or_else(|| self.view.shown.rough_extent().center());
        let at = Some(middle[axis]).filter(|at| at.is_finite()).unwrap_or(0.0);
        Section { axis, at, flipped: self.camera.eye()[axis] < at }
    }

    /// Combines the selected uses, or unless there are several all those of the assembly in hand.
    pub fn combine(&mut self, combine: Combine) {
        let (assembly, uses) = self.selected_uses().unwrap_or_else(|| (self.context().to_owned(), Vec::new()));
        self.in_own_level(&assembly, uses, |name| vec![Edit::SetCombine { name: name.to_owned(), combine }]);
    }

    /// Takes all but the first of several selected uses away from it. One alone starts or stops cutting the rest.
    pub fn subtract(&mut self) {
        let Some((assembly, uses)) = self.selected_uses() else { return };
        let tools =
            uses.iter().skip(usize::from(uses.len() > 1)).filter_map(|name| self.document().find_use(&assembly, name));
        let tools: Vec<Use> = tools.map(|used| Use { cut: uses.len() > 1 || !used.cut, ..used.clone() }).collect();
        self.in_own_level(&assembly, uses, |name| {
            tools.into_iter().map(|used| Edit::SetUse { assembly: name.to_owned(), used }).collect()
        });
    }

    /// Makes the edits for the assembly that holds `uses`, after grouping them if they are several, but not all that it keeps.
    fn in_own_level(&mut self, assembly: &str, uses: Vec<String>, edits: impl FnOnce(&str) -> Vec<Edit>) {
        let leaves_some =
            self.document().uses(assembly).iter().any(|used| !used.cut && !uses.iter().any(|name| name == used.name()));
        if uses.len() < 2 || !leaves_some {
            self.perform(Edit::Together(edits(assembly)));
            return;
        }
        let name = self.document().free_name("Solid", assembly);
        let group = Edit::Group { assembly: assembly.to_owned(), uses, name: name.clone() };
        self.build(Edit::Together([group].into_iter().chain(edits(&name)).collect()), assembly, &name);
    }
}
