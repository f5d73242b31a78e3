//! Making solids, looking into them, and evaluating them in the background.

use std::sync::Arc;

use super::{Session, background::Job};
use crate::{
    edit::{Edit, UseRef},
    geometry::{Section, solid::Progress},
    model::{
        Combine, Path, Selection, Use,
        selection::{Indices, Step},
    },
    resolve::{Occurrences, Resolved, solid::Pending},
};

#[derive(Default)]
pub(super) enum Evaluation {
    #[default]
    Idle,
    Running(Arc<Pending>, Job<()>),
    /// These are not started again until the user asks, or an edit calls for others.
    Cancelled(Arc<Pending>),
}

impl Session {
    /// Starts on the solids that the view is waiting for. Returns whether they are ready already.
    pub(super) fn evaluate_solids(&mut self) -> bool {
        let wanted = self.view.shown.pending().with(self.view.resolved.all.pending());
        match &self.evaluation {
            _ if wanted.is_empty() => self.evaluation = Evaluation::Idle,
            Evaluation::Running(solids, _) | Evaluation::Cancelled(solids) if solids.includes(&wanted) => {}
            _ => {
                let solids = Arc::new(wanted);
                let shared = solids.clone();
                let job = Job::start(Arc::default(), move |watch| {
                    shared.evaluate(watch);
                    shared.prepare(watch);
                    Ok(())
                });
                let is_done = job.is_finished();
                self.evaluation = if is_done { Evaluation::Idle } else { Evaluation::Running(solids, job) };
                return is_done;
            }
        }
        false
    }

    /// Shows what has been evaluated since the last frame.
    pub(super) fn collect_solids(&mut self) {
        if matches!(&self.evaluation, Evaluation::Running(_, job) if job.is_finished()) {
            self.resume_evaluation();
        }
    }

    /// `None` unless something is being evaluated.
    pub fn evaluation_progress(&self) -> Option<Progress> {
        if let Evaluation::Running(_, job) = &self.evaluation { Some(job.watch.progress()) } else { None }
    }

    pub fn is_evaluation_cancelled(&self) -> bool {
        matches!(self.evaluation, Evaluation::Cancelled(_))
    }

    pub fn cancel_evaluation(&mut self) {
        if let Evaluation::Running(solids, _) = &self.evaluation {
            self.evaluation = Evaluation::Cancelled(solids.clone());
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
            let reached = document.reachable([*name]);
            // A feature's cutters are ghosted wherever it occurs, so every solid with a feature shows its operands.
            let shares = |inner: &&str| {
                document.feature(inner).is_some()
                    && self.as_operands.iter().any(|open| document.reachable([open.as_str()]).contains(inner))
            };
            document.is_solid(name)
                && (reached.iter().any(shares)
                    || reached.iter().any(|inner| self.is_shown_as_operands(inner) && document.is_solid(inner)))
        };
        document.names().filter(|_| self.shows_operands()).filter(holds_one).map(str::to_owned).collect()
    }

    pub(super) fn cutters(&self, solids: &[String]) -> Vec<UseRef> {
        let document = self.document();
        let inside = document.reachable(solids.iter().map(String::as_str).chain([self.context()]));
        let is_open = |name: &&str| solids.iter().any(|solid| solid == name);
        let shows_features = !solids.is_empty() || document.feature(self.context()).is_some();
        let opened =
            inside.into_iter().filter(|name| is_open(name) || (shows_features && document.feature(name).is_some()));
        let uses = opened.flat_map(|solid| document.uses(solid).iter().map(move |used| (solid, used)));
        uses.filter(|(_, used)| used.cut)
            .map(|(solid, used)| UseRef { assembly: solid.to_owned(), name: used.name().to_owned() })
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
