//! Steps many rules through an assembly at once: which rules stay alive for which indices of each use.

use std::{collections::BTreeMap, sync::Arc};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    Blueprint, Concern, Idle, ResolveError,
    automaton::{Automaton, State, Term},
    motion::{Edge, Move},
    partition::{Partition, spend},
};
use crate::model::{
    Color, Exception, Treatment, deeper,
    selection::{Progression, Target},
};

/// Elementary steps that one resolve or query may take; a class costs [`CLASS_COST`] of them.
const ALLOWANCE: u64 = 400_000_000;
const CLASS_COST: u64 = 100;

/// A rule on its way down. In a list of them, later ones win.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Alive {
    pub rule: u32,
    pub state: State,
    /// The number of its [`super::motion::Carry`].
    pub carry: u32,
}

impl Alive {
    /// The rule that stands for a selection being asked about. It is always last in its list.
    pub const QUERY: u32 = 0;

    pub fn query(state: State) -> Self {
        Self { rule: Self::QUERY, state, carry: 0 }
    }
}

pub(super) enum Effect {
    Query,
    Color(Color),
    Delete,
    Move(Arc<Move>),
    Replace(usize),
    Set,
    Idle(Idle),
}

pub(super) struct Rule {
    pub effect: Effect,
    pub start: State,
    pub owner: usize,
    /// Its position among its owner's exceptions.
    pub position: usize,
}

/// One use's indices, split by what the rules make of them.
pub(super) struct Split {
    pub partition: Partition,
    pub branches: Vec<Branch>,
}

pub(super) struct Branch {
    pub edge: Edge,
    pub count: u64,
    /// An index that can stand for the rest.
    pub first: u64,
    /// What stands there after replacements.
    pub component: usize,
    /// Rules that select these occurrences are in [`State::ALL`].
    pub alive: Vec<Alive>,
}

/// The rules in one assembly, indexed by the uses that their next steps name.
pub(super) struct Frontier<'a> {
    assembly: usize,
    alive: &'a [Alive],
    /// Positions in `alive` of the rules that outlive a step that they do not name.
    persistent: Vec<u32>,
    /// By use: positions in `alive` with the atoms that name that use, sorted.
    tests: BTreeMap<usize, Vec<(u32, State)>>,
}

pub(super) struct Matcher {
    pub blueprint: Arc<Blueprint>,
    pub automaton: Automaton,
    pub rules: Vec<Rule>,
    /// The number of each component's first rule, and then the number of rules.
    first_rules: Vec<u32>,
    replace_rules: Vec<Vec<Alive>>,
    reached: FxHashMap<(usize, Vec<Alive>), bool>,
    allowance: u64,
}

impl Frontier<'_> {
    /// The uses that the query, which is the last rule, can outlive.
    pub fn query_slots(&self, uses: usize) -> Vec<usize> {
        let query = self.alive.len() as u32 - 1;
        if self.persistent.last() == Some(&query) {
            return (0..uses).collect();
        }
        self.tests
            .iter()
            .filter(|(_, tests)| tests.last().is_some_and(|test| test.0 == query))
            .map(|(slot, _)| *slot)
            .collect()
    }
}

impl Matcher {
    pub fn new(blueprint: Arc<Blueprint>, concern: Concern) -> Result<Self, ResolveError> {
        let mut automaton = Automaton::new();
        let mut rules = vec![Rule { effect: Effect::Query, start: State::NONE, owner: 0, position: 0 }];
        let (mut first_rules, mut replace_rules) = (vec![1], Vec::new());
        for owner in 0..blueprint.len() {
            let mut replacing = Vec::new();
            for (position, exception) in blueprint.component(owner).exceptions().iter().enumerate() {
                let least = match exception.treat {
                    Treatment::Delete | Treatment::Replace(_) => Concern::Counts,
                    Treatment::Transform { .. } => Concern::Shapes,
                    Treatment::Set(..) => Concern::Attributes,
                    Treatment::Color(_) => Concern::Everything,
                };
                let rule = match concern.covers(least) {
                    true => Rule {
                        effect: effect(&blueprint, owner, exception),
                        start: automaton.compile(&exception.select)?,
                        owner,
                        position,
                    },
                    false => Rule { effect: Effect::Idle(Idle::Disabled), start: State::NONE, owner, position },
                };
                if let Effect::Replace(_) = rule.effect {
                    replacing.push(Alive { rule: rules.len() as u32, state: rule.start, carry: 0 });
                }
                rules.push(rule);
            }
            first_rules.push(rules.len() as u32);
            replace_rules.push(replacing);
        }
        Ok(Self {
            blueprint,
            automaton,
            rules,
            first_rules,
            replace_rules,
            reached: FxHashMap::default(),
            allowance: ALLOWANCE,
        })
    }

    pub fn renew_allowance(&mut self) {
        self.allowance = ALLOWANCE;
    }

    pub fn rules_of(&self, owner: usize) -> std::ops::Range<u32> {
        self.first_rules[owner]..self.first_rules[owner + 1]
    }

    pub fn effect(&self, alive: &Alive) -> &Effect {
        &self.rules[alive.rule as usize].effect
    }

    pub fn frontier<'a>(&mut self, assembly: usize, alive: &'a [Alive]) -> Frontier<'a> {
        let mut frontier = Frontier { assembly, alive, persistent: Vec::new(), tests: BTreeMap::new() };
        for (position, rule) in (0..).zip(alive) {
            if self.automaton.advance(rule.state, &[]) != State::NONE {
                frontier.persistent.push(position);
            }
            for &atom in self.automaton.atoms(rule.state).iter() {
                let Term::Step(step, _) = self.automaton.term(atom) else { continue };
                let slots: SmallVec<[usize; 2]> = match &step.target {
                    Target::Use(name) => self.blueprint.slot(assembly, name).into_iter().collect(),
                    target => (0..)
                        .zip(self.blueprint.uses(assembly))
                        .filter(|(_, used)| target.matches(used))
                        .map(|found| found.0)
                        .collect(),
                };
                for slot in slots {
                    frontier.tests.entry(slot).or_default().push((position, atom));
                }
            }
        }
        frontier
    }

    /// With `only_queried`, branches that the query does not outlive are left with no rules.
    /// Each index in `singled` gets a branch of its own.
    pub fn split(
        &mut self,
        frontier: &Frontier,
        slot: usize,
        only_queried: bool,
        singled: &[u64],
    ) -> Result<Split, ResolveError> {
        let (assembly, blueprint) = (frontier.assembly, self.blueprint.clone());
        let exhausted = |_| ResolveError::TooManyClasses(blueprint.name(assembly).to_owned());
        let count = blueprint.placement(assembly, slot).count;
        let tests = frontier.tests.get(&slot).map_or(&[][..], Vec::as_slice);
        let (mut throughout, mut pieces) = (Vec::new(), Vec::new());
        for (label, test) in (0..).zip(tests) {
            let Term::Step(step, _) = self.automaton.term(test.1) else { continue };
            for indices in step.indices.within(count) {
                if indices.len == count { throughout.push(*test) } else { pieces.push((indices, label)) }
            }
        }
        pieces.extend(singled.iter().map(|&index| Progression::only(index)).zip(tests.len() as u32..));
        let (partition, classes) = Partition::split(count, &pieces, &mut self.allowance).map_err(exhausted)?;

        // What holds for every index is worked out once; a class then adds only the rules that single it out.
        let mut common = [&frontier.persistent[..], &throughout.iter().map(|test| test.0).collect::<Vec<_>>()].concat();
        common.sort_unstable();
        common.dedup();
        let common: Vec<(u32, State)> =
            common.into_iter().map(|position| (position, self.advance(frontier, position, &throughout, &[]))).collect();
        let mut branches = Vec::with_capacity(classes.len());
        for class in classes {
            spend(&mut self.allowance, CLASS_COST + (common.len() + class.labels.len()) as u64).map_err(exhausted)?;
            let singled: SmallVec<[(u32, State); 4]> =
                class.labels.iter().filter_map(|&label| tests.get(label as usize).copied()).collect();
            let mut states: Vec<(u32, State)> = singled
                .chunk_by(|a, b| a.0 == b.0)
                .map(|own| (own[0].0, self.advance(frontier, own[0].0, &throughout, own)))
                .collect();
            states.extend_from_slice(&common);
            // The sort is stable, so a rule's state for this class comes before its common one.
            states.sort_by_key(|entry| entry.0);
            states.dedup_by_key(|entry| entry.0);
            let surviving = states.into_iter().filter(|entry| entry.1 != State::NONE);
            let mut alive: Vec<Alive> =
                surviving.map(|(position, state)| Alive { state, ..frontier.alive[position as usize] }).collect();
            if only_queried && alive.last().is_none_or(|last| last.rule != Alive::QUERY) {
                alive.clear();
            }
            let component = self.enter(blueprint.child(assembly, slot), &mut alive)?;
            branches.push(Branch {
                edge: Edge { assembly, slot, only: class.only },
                count: class.count,
                first: class.first,
                component,
                alive,
            });
        }
        Ok(Split { partition, branches })
    }

    /// The next state of the rule at `position`, given the tests that hold for all indices and its own that hold here.
    fn advance(
        &mut self,
        frontier: &Frontier,
        position: u32,
        throughout: &[(u32, State)],
        own: &[(u32, State)],
    ) -> State {
        let shared = throughout[throughout.partition_point(|test| test.0 < position)..]
            .iter()
            .take_while(|test| test.0 == position);
        let mut matched: SmallVec<[State; 4]> = shared.chain(own).map(|test| test.1).collect();
        matched.sort_unstable();
        self.automaton.advance(frontier.alive[position as usize].state, &matched)
    }

    /// Makes the replacements, and settles every difference against what then stands there.
    fn enter(&mut self, authored: usize, alive: &mut Vec<Alive>) -> Result<usize, ResolveError> {
        let (mut component, mut replacing) = (authored, Vec::new());
        for rule in alive.iter_mut() {
            if let Effect::Replace(replacement) = *self.effect(rule) {
                rule.state = self.settle(rule.state, authored, &[])?;
                match rule.state {
                    State::ALL => component = replacement,
                    State::NONE => {}
                    _ => replacing.push(*rule),
                }
            }
        }
        for rule in alive.iter_mut() {
            if self.automaton.has_difference(rule.state) && !matches!(self.effect(rule), Effect::Replace(_)) {
                rule.state = self.settle(rule.state, component, &replacing)?;
            }
        }
        let has_inside = !self.blueprint.uses(component).is_empty();
        alive.retain(|rule| rule.state == State::ALL || (has_inside && rule.state != State::NONE));
        Ok(component)
    }

    /// A selected occurrence is split into its children only if the difference removes something inside it.
    fn settle(&mut self, state: State, component: usize, replacing: &[Alive]) -> Result<State, ResolveError> {
        if !self.automaton.has_difference(state) {
            return Ok(state);
        }
        let term = self.automaton.term(state).clone();
        let mut settle = |state| deeper(|| self.settle(state, component, replacing));
        Ok(match term {
            Term::Union(members) => {
                let members = members.iter().map(|member| settle(*member)).collect::<Result<Vec<_>, _>>()?;
                self.automaton.union(members)
            }
            Term::Both(a, b) => {
                let (a, b) = (settle(a)?, settle(b)?);
                self.automaton.both(a, b)
            }
            Term::Except(kept, removed) => {
                let (kept, removed) = (settle(kept)?, settle(removed)?);
                let untouched = kept == State::ALL && !self.reaches(removed, component, replacing)?;
                if untouched { State::ALL } else { self.automaton.except(kept, removed) }
            }
            _ => state,
        })
    }

    /// Whether `state` selects anything in `component`, deleted or not, under the outer Replace rules.
    pub fn reaches(&mut self, state: State, component: usize, replacing: &[Alive]) -> Result<bool, ResolveError> {
        if state == State::ALL || state == State::NONE {
            return Ok(state == State::ALL);
        }
        let key = (component, [replacing, &[Alive::query(state)]].concat());
        if let Some(known) = self.reached.get(&key) {
            return Ok(*known);
        }
        let alive = [&self.replace_rules[component], &key.1[..]].concat();
        let frontier = self.frontier(component, &alive);
        let mut found = false;
        'uses: for slot in frontier.query_slots(self.blueprint.uses(component).len()) {
            for mut branch in self.split(&frontier, slot, true, &[])?.branches {
                let Some(query) = branch.alive.pop_if(|last| last.rule == Alive::QUERY) else { continue };
                branch.alive.retain(|rule| rule.state != State::ALL);
                if deeper(|| self.reaches(query.state, branch.component, &branch.alive))? {
                    found = true;
                    break 'uses;
                }
            }
        }
        self.reached.insert(key, found);
        Ok(found)
    }
}

fn effect(blueprint: &Blueprint, owner: usize, exception: &Exception) -> Effect {
    match &exception.treat {
        _ if exception.disabled => Effect::Idle(Idle::Disabled),
        Treatment::Color(color) => Effect::Color(*color),
        Treatment::Delete => Effect::Delete,
        Treatment::Transform { by, center, axes } => Move::new(blueprint, owner, by, center, axes)
            .map_or(Effect::Idle(Idle::NoFrame), |rule| Effect::Move(Arc::new(rule))),
        Treatment::Replace(name) => blueprint.id(name).map_or(Effect::Idle(Idle::NoMatch), Effect::Replace),
        Treatment::Set(..) => Effect::Set,
    }
}
