//! Follows a build plan through the scene: what each step installs, and what none does or several do.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{Finding, ProductError, changes};
use crate::{
    model::{
        Document, Exception, Path, Selection, Treatment, Use, deeper,
        product::{Operation, StepNumber},
        selection::Step as PathStep,
        suggestion,
    },
    resolve::{Group, Kind, Marked, Marking, Node, ResolveError, Resolved, Sifted},
};

/// A plan with its sub-plans written out.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Account {
    pub steps: Vec<Step>,
    pub findings: Vec<Finding>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub number: StepNumber,
    pub operation: Operation,
    /// The assembly whose plan holds it, if that is a sub-plan.
    pub inside: Option<String>,
    /// The positions in the account of this step and of those within it.
    pub span: Range<usize>,
    /// How many parts those install.
    pub parts: u64,
    /// What it installs differs from the earlier design that was compared.
    pub is_affected: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    /// A plan's number, and a position among its numbered steps.
    Step(usize, usize),
    /// The hash of a colour or an attribute that an exception gives.
    Value(u64),
}

/// A step of one run of a plan: the run's number, and the position among the plan's numbered steps.
type Turn = (usize, usize);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// The runs under way, each with how many levels above this its assembly lies.
    running: Vec<(usize, usize)>,
    /// The steps that install this occurrence or one around it, or that put it in as a tool.
    turns: Vec<Turn>,
    is_tool: bool,
}

/// The plans that one plan may call on, itself first.
struct Plans<'a> {
    document: &'a Document,
    /// By component and name.
    steps: IndexMap<(usize, &'a str), Vec<(StepNumber, &'a Operation)>>,
}

/// A plan followed through a scene.
pub(super) struct Followed<'a> {
    pub sifted: Sifted<'a, State>,
    pub steps: Vec<Step>,
    positions: FxHashMap<Turn, usize>,
    /// Steps that ask a component for a plan that it lacks, each with the component.
    unplanned: IndexSet<(Turn, usize)>,
}

impl<'a> Plans<'a> {
    fn new(scene: &'a Resolved, name: &str) -> Result<Self, ProductError> {
        let (document, mut steps) = (scene.document(), IndexMap::new());
        let (root, _, component) = document.components.get_full(scene.root()).expect("the root is a component");
        let plans = &component.product().plans;
        let Some((name, plan)) = plans.get_key_value(name) else {
            let hint = suggestion(name, plans.keys().map(String::as_str));
            return Err(ProductError::Refused(format!("\"{}\" has no plan \"{name}\"{hint}", scene.root())));
        };
        steps.insert((root, name.as_str()), plan.numbered());
        for (owner, component) in document.components.values().enumerate().filter(|(owner, _)| *owner != root) {
            steps
                .extend(component.product().plans.iter().map(|(name, plan)| ((owner, name.as_str()), plan.numbered())));
        }
        Ok(Self { document, steps })
    }

    fn name(&self, component: usize) -> &'a str {
        self.document.components.get_index(component).map_or("", |(name, _)| name)
    }

    fn outline(&self) -> Vec<(&StepNumber, std::mem::Discriminant<Operation>)> {
        self.steps.values().flatten().map(|(number, step)| (number, std::mem::discriminant(*step))).collect()
    }

    /// Each step with its owner and its mark.
    fn each(&self) -> impl Iterator<Item = (&'a str, &'a Operation, Mark)> {
        self.steps.iter().enumerate().flat_map(move |(plan, ((owner, _), steps))| {
            steps
                .iter()
                .enumerate()
                .map(move |(step, (_, operation))| (self.name(*owner), *operation, Mark::Step(plan, step)))
        })
    }

    fn mark(&self, marking: &mut Marking<Mark>) {
        for (owner, operation, mark) in self.each() {
            if let Operation::Install(select) | Operation::Each { select, .. } = operation {
                marking.mark(owner, select, mark);
            }
        }
    }

    /// The document with a use for each tool that can be shown, and the paths of those with their owners and marks.
    fn with_tools(&self) -> (Document, Vec<(&'a str, Selection, Mark)>) {
        let (mut document, mut tools) = (self.document.clone(), Vec::new());
        for (owner, operation, mark) in self.each() {
            if let Operation::PutIn { tool, place } = operation
                && document.components.contains_key(tool)
                && !document.is_solid(owner)
                && !document.reachable([tool.as_str()]).contains(owner)
                && let Some(assembly) = document.assembly_mut(owner)
            {
                let mut used = Use { place: *place, ..Use::new(tool) };
                used.set_name(&assembly.free_name(&format!("{tool} (tool)")));
                tools.push((owner, Path(vec![PathStep::through(&used, None)]).into(), mark));
                assembly.uses.push(used);
            }
        }
        (document, tools)
    }

    /// A solid is one part, unless it is not installed whole and the plan names something inside it.
    fn follow<'m>(&self, marked: &'m Marked<Mark>) -> Result<Followed<'m>, ResolveError> {
        // Each run of a plan, as the turn that starts it and the plan's number.
        let (mut runs, mut unplanned) = (IndexSet::<(Option<Turn>, usize)>::from([(None, 0)]), IndexSet::new());
        let enter = |outer: &State, group: Group<'m>| {
            let is_tool = group.slot() >= self.document.components[group.assembly].uses().len();
            let running = outer.running.iter().map(|&(run, depth)| (run, depth + 1)).collect();
            let mut state = State { running, turns: if is_tool { Vec::new() } else { outer.turns.clone() }, is_tool };
            for (depth, mark) in marked.on(group) {
                let Mark::Step(plan, step) = *mark else { continue };
                for &(run, _) in outer.running.iter().filter(|running| running.1 == depth) {
                    match self.steps[plan][step].1 {
                        operation if runs[run].1 != plan || is_tool != matches!(operation, Operation::PutIn { .. }) => {
                        }
                        Operation::Each { plan, .. } => {
                            match self.steps.get_index_of(&(group.child.component(), plan.as_str())) {
                                Some(inner) => state.running.push((runs.insert_full((Some((run, step)), inner)).0, 0)),
                                None => _ = unplanned.insert(((run, step), group.child.component())),
                            }
                        }
                        _ => state.turns.push((run, step)),
                    }
                }
            }
            state
        };
        let mut known = FxHashMap::default();
        let opens = |state: &State, kind: Kind<'m>| {
            !state.is_tool && (!kind.is_part() || (state.turns.is_empty() && has_steps(marked, kind, &mut known)))
        };
        let sifted = marked.resolved.all.sift(State { running: vec![(0, 0)], ..State::default() }, enter, opens)?;
        let mut followed = Followed { sifted, steps: Vec::new(), positions: FxHashMap::default(), unplanned };
        let mut started = FxHashMap::<Turn, Vec<(usize, usize)>>::default();
        for (run, (turn, plan)) in runs.into_iter().enumerate() {
            turn.into_iter().for_each(|turn| started.entry(turn).or_default().push((run, plan)));
        }
        self.write_out((0, 0), &StepNumber::default(), &started, &mut followed);
        Ok(followed)
    }

    fn write_out(
        &self,
        (run, plan): (usize, usize),
        outer: &StepNumber,
        started: &FxHashMap<Turn, Vec<(usize, usize)>>,
        followed: &mut Followed,
    ) {
        let (first, owner) = (followed.steps.len(), self.steps.get_index(plan).map_or(0, |(key, _)| key.0));
        for (position, (own, operation)) in self.steps[plan].iter().enumerate() {
            let (number, here) = (outer.then(own), followed.steps.len());
            followed.positions.insert((run, position), here);
            followed.steps.push(Step {
                number: number.clone(),
                operation: (*operation).clone(),
                inside: (run > 0).then(|| self.name(owner).to_owned()),
                span: here..here + 1,
                parts: 0,
                is_affected: false,
            });
            for &inner in started.get(&(run, position)).into_iter().flatten() {
                deeper(|| self.write_out(inner, &number, started, followed));
            }
            let end = followed.steps.len();
            let around = followed.steps[first..=here].iter_mut().filter(|step| number.0.starts_with(&step.number.0));
            around.for_each(|step| step.span.end = end);
        }
    }
}

fn has_steps<'a>(marked: &'a Marked<Mark>, kind: Kind<'a>, known: &mut FxHashMap<usize, bool>) -> bool {
    let found = known.get(&kind.id()).copied().unwrap_or_else(|| {
        let is_named = |group| marked.on(group).any(|(_, mark)| matches!(mark, Mark::Step(..)));
        kind.groups().any(|group| is_named(group) || deeper(|| has_steps(marked, group.child, known)))
    });
    known.insert(kind.id(), found);
    found
}

impl Followed<'_> {
    /// The positions of the steps that install the node's occurrences.
    pub fn turns(&self, node: &Node<State>) -> impl Iterator<Item = usize> {
        node.state.turns.iter().map(|turn| self.positions[turn])
    }

    fn is_in(&self, node: &Node<State>, span: &Range<usize>) -> bool {
        node.is_leaf() && !node.state.is_tool && self.turns(node).any(|position| span.contains(&position))
    }

    /// For each step that puts a tool in, the position of the one that takes it out.
    fn tools(&self) -> (FxHashMap<usize, usize>, Vec<Finding>) {
        let (mut ends, mut findings, mut standing) = (FxHashMap::default(), Vec::new(), Vec::<(usize, &String)>::new());
        for (position, step) in self.steps.iter().enumerate() {
            match &step.operation {
                Operation::PutIn { tool, .. } => standing.push((position, tool)),
                Operation::TakeOut(tool) => match standing.iter().rposition(|(_, other)| *other == tool) {
                    Some(found) => _ = ends.insert(standing.remove(found).0, position),
                    None => findings.push(format!("step {} takes out {tool}, which is not in", step.number)),
                },
                _ => {}
            }
        }
        let left = standing.iter().map(|(position, tool)| {
            format!("{tool}, put in by step {}, is never taken out", self.steps[*position].number)
        });
        (ends, findings.into_iter().chain(left).map(Finding::plain).collect())
    }

    fn account(&self) -> Account {
        let mut steps = self.steps.clone();
        for step in &mut steps {
            step.parts = self.sifted.leaves().filter(|node| self.is_in(node, &step.span)).map(|node| node.count).sum();
        }
        let is_missed = |node: &Node<State>| node.is_leaf() && node.state.turns.is_empty();
        let mut findings = Vec::from_iter(Finding::among(&self.sifted, "never installed".into(), is_missed));
        let sorted = |node: &Node<State>| std::collections::BTreeSet::from_iter(self.turns(node));
        let repeats: IndexSet<_> = self.sifted.leaves().map(sorted).filter(|turns| turns.len() > 1).collect();
        for turns in repeats {
            let numbers =
                Vec::from_iter(turns.iter().map(|&position| steps[position].number.to_string())).join(" and ");
            let text =
                format!("installed {}, by steps {numbers}", if turns.len() == 2 { "twice" } else { "more than twice" });
            findings.extend(Finding::among(&self.sifted, text, |node| node.is_leaf() && sorted(node) == turns));
        }
        for (turn, component) in &self.unplanned {
            if let Step { number, operation: Operation::Each { plan, .. }, .. } = &steps[self.positions[turn]] {
                let name = self.sifted.blueprint.name(*component);
                findings.push(Finding::plain(format!(
                    "step {number} needs a plan \"{plan}\" in \"{name}\", which has none of that name"
                )));
            }
        }
        let idle = steps
            .iter()
            .filter(|step| step.parts == 0 && matches!(step.operation, Operation::Install(_) | Operation::Each { .. }));
        findings.extend(idle.map(|step| Finding::plain(format!("step {} installs nothing", step.number))));
        findings.extend(self.tools().1);
        Account { steps, findings }
    }
}

/// The plan `name` of the scene's root. `earlier` is a design to compare with, which has the plan too.
pub(crate) fn account(scene: &Resolved, name: &str, earlier: Option<&Resolved>) -> Result<Account, ProductError> {
    let (plans, mut marking) = (Plans::new(scene, name)?, Marking::plain(scene.document()));
    plans.mark(&mut marking);
    let mut account = plans.follow(&marking.resolve(scene)?)?.account();
    if let Some(earlier) = earlier {
        let old = Plans::new(earlier, name)
            .map_err(|error| ProductError::Refused(format!("in the earlier design, {error}")))?;
        // Once steps are added or removed, their numbers no longer pair them, and only their contents can.
        let is_numbered_alike = old.outline() == plans.outline();
        let (old, new) = (fingerprints(earlier, &old)?, fingerprints(scene, &plans)?);
        for step in account.steps.iter_mut().filter(|step| matches!(step.operation, Operation::Install(_))) {
            let key = (step.number.clone(), step.inside.clone());
            step.is_affected = match new.get(&key).copied().flatten() {
                print if is_numbered_alike && old.contains_key(&key) => old[&key] != print,
                Some(print) => !old.values().any(|other| *other == Some(print)),
                None => old.get(&key).is_some_and(Option::is_some),
            };
        }
    }
    Ok(account)
}

/// Of what each step installs, by its number and its sub-plan's assembly.
type Fingerprints = FxHashMap<(StepNumber, Option<String>), Option<u64>>;

fn fingerprints(scene: &Resolved, plans: &Plans) -> Result<Fingerprints, ProductError> {
    let mut marking = Marking::new(scene.document(), |exception, _, _| changes::value_of(exception).map(Mark::Value));
    plans.mark(&mut marking);
    let marked = marking.resolve_placed(scene)?;
    let followed = plans.follow(&marked)?;
    let prints = changes::fingerprints(&marked, &followed);
    Ok(followed.steps.iter().map(|step| (step.number.clone(), step.inside.clone())).zip(prints).collect())
}

/// The scene as it stands once the first `done` steps of its account are, with the tools that are in then. The
/// selection is of what the steps in `latest` install.
pub(crate) fn play(
    scene: &Resolved,
    name: &str,
    done: usize,
    latest: &Range<usize>,
) -> Result<(Document, Option<Selection>), ProductError> {
    let plans = Plans::new(scene, name)?;
    let (mut document, tools) = plans.with_tools();
    let mut marking = Marking::plain(&document);
    plans.mark(&mut marking);
    tools.into_iter().for_each(|(owner, select, mark)| marking.mark(owner, &select, mark));
    let marked = marking.resolve(scene)?;
    let followed = plans.follow(&marked)?;
    let ends = followed.tools().0;
    let is_there = |position: usize| position < done && ends.get(&position).is_none_or(|end| *end >= done);
    let absent = followed.sifted.selection(|node| node.is_leaf() && !followed.turns(node).any(is_there))?;
    if let (Some(root), Some(absent)) = (document.assembly_mut(scene.root()), absent) {
        root.exceptions.push(Exception::new(absent, Treatment::Delete));
    }
    Ok((document, followed.sifted.selection(|node| followed.is_in(node, latest))?))
}
