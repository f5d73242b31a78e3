//! Builds variants: one for each component and list of rules alive in it.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Blueprint, Idle, ResolveError,
    automaton::State,
    matcher::{Alive, Branch, Effect, Matcher},
    motion::{Carry, Edge, Motion},
    variant::{Assignment, Class, ResolvedUse, Variant},
};
use crate::model::{MAX_DEPTH, Selection, deeper};

#[derive(PartialEq, Eq, Hash)]
struct Key {
    component: usize,
    /// A colour from further out overrides every colour that the component gives its own contents.
    painted: bool,
    /// The rules of outer owners.
    alive: Vec<Alive>,
}

pub(super) struct Resolver {
    matcher: Matcher,
    variants: FxHashMap<Key, Arc<Variant>>,
    /// Variants that the current query is alive in. They are of no use to the next one.
    queried: FxHashMap<Key, Arc<Variant>>,
    carries: IndexMap<Vec<u64>, Carry, FxBuildHasher>,
    /// For each rule, whether it selects anything, where that is known.
    live: Vec<Option<bool>>,
    depth: usize,
}

impl Key {
    fn is_queried(&self) -> bool {
        self.alive.last().is_some_and(|last| last.rule == Alive::QUERY)
    }
}

impl Resolver {
    pub fn new(blueprint: Arc<Blueprint>) -> Result<Self, ResolveError> {
        let matcher = Matcher::new(blueprint)?;
        Ok(Self {
            live: vec![None; matcher.rules.len()],
            matcher,
            variants: FxHashMap::default(),
            queried: FxHashMap::default(),
            carries: [(Carry::default().bits(), Carry::default())].into_iter().collect(),
            depth: 0,
        })
    }

    /// The component under its own rules alone.
    pub fn plain(&mut self, component: usize) -> Result<Arc<Variant>, ResolveError> {
        self.variant(Key { component, painted: false, alive: Vec::new() })
    }

    /// The component with everything left out that is neither selected nor on the way to something selected.
    pub fn select(&mut self, component: usize, selection: &Selection) -> Result<Arc<Variant>, ResolveError> {
        self.matcher.renew_allowance();
        let query = Alive::query(self.matcher.automaton.compile(selection)?);
        let result = self.variant(Key { component, painted: false, alive: vec![query] });
        self.queried.clear();
        result
    }

    pub fn idle(&mut self, owner: usize, position: usize) -> Option<Idle> {
        let number = self.matcher.rules_of(owner).nth(position)? as usize;
        let rule = &self.matcher.rules[number];
        if let Effect::Idle(reason) = rule.effect {
            return Some(reason);
        }
        // A rule that never fired may be overridden, or aim inside something deleted, and yet match.
        let start = rule.start;
        self.matcher.renew_allowance();
        let live = *self.live[number].get_or_insert_with(|| self.matcher.reaches(start, owner, &[]).unwrap_or(true));
        (!live).then_some(Idle::NoMatch)
    }

    fn variant(&mut self, key: Key) -> Result<Arc<Variant>, ResolveError> {
        if let Some(known) = if key.is_queried() { &self.queried } else { &self.variants }.get(&key) {
            return Ok(known.clone());
        }
        if self.depth > MAX_DEPTH {
            return Err(ResolveError::TooDeep(self.matcher.blueprint.name(key.component).to_owned()));
        }
        self.depth += 1;
        let built = deeper(|| self.build(&key));
        self.depth -= 1;
        let variant = Arc::new(built?);
        if key.is_queried() { &mut self.queried } else { &mut self.variants }.insert(key, variant.clone());
        Ok(variant)
    }

    fn build(&mut self, key: &Key) -> Result<Variant, ResolveError> {
        let blueprint = self.matcher.blueprint.clone();
        let uses = blueprint.uses(key.component);
        let own = self.matcher.rules_of(key.component).filter_map(|number| {
            let rule = &self.matcher.rules[number as usize];
            let applies = match rule.effect {
                Effect::Idle(_) => false,
                Effect::Color(_) => !key.painted,
                _ => true,
            };
            applies.then_some(Alive { rule: number, state: rule.start, carry: 0 })
        });
        let alive: Vec<Alive> = own.chain(key.alive.iter().copied()).collect();
        let frontier = self.matcher.frontier(key.component, &alive);
        let slots = if key.is_queried() { frontier.query_slots(uses.len()) } else { (0..uses.len()).collect() };
        let mut resolved = Vec::with_capacity(slots.len());
        for slot in slots {
            let split = self.matcher.split(&frontier, slot, key.is_queried())?;
            let classes = split.branches.into_iter().map(|branch| self.class(key, branch)).collect::<Result<_, _>>()?;
            resolved.push(ResolvedUse { slot, partition: split.partition, classes });
        }
        let is_query_root = key.is_queried() && blueprint.mesh(key.component).is_some();
        Variant::new(&blueprint, key.component, resolved, !is_query_root)
    }

    fn class(&mut self, parent: &Key, branch: Branch) -> Result<Class, ResolveError> {
        let Branch { edge, count, component, alive } = branch;
        let blueprint = self.matcher.blueprint.clone();
        let mut class = Class::empty(count);
        if parent.is_queried() && alive.last().is_none_or(|last| last.rule != Alive::QUERY) {
            return Ok(class);
        }
        class.color = blueprint.uses(edge.assembly)[edge.slot].color.filter(|_| !parent.painted);
        let (mut pending, mut moves, mut deleted) = (Vec::<Alive>::new(), Vec::new(), false);
        // Colour rules before this many pending ones are overridden here and below.
        let mut overridden = 0;
        for rule in alive {
            if rule.state != State::ALL {
                pending.push(Alive { carry: self.carried(&rule, edge), ..rule });
                continue;
            }
            self.live[rule.rule as usize] = Some(true);
            let carry = &self.carries[rule.carry as usize];
            match self.matcher.effect(&rule) {
                Effect::Query => class.selected = true,
                Effect::Color(color) => (class.color, overridden) = (Some(*color), pending.len()),
                Effect::Delete => deleted = true,
                Effect::Move(rule) => moves.push((rule.clone(), *carry)),
                Effect::Set => class
                    .assignments
                    .push(Assignment { depth: carry.depth, position: self.matcher.rules[rule.rule as usize].position }),
                Effect::Replace(_) | Effect::Idle(_) => {}
            }
        }
        if deleted {
            return Ok(Class::empty(count));
        }
        let mut position = 0..;
        pending.retain(|rule| {
            position.next() >= Some(overridden) || !matches!(self.matcher.effect(rule), Effect::Color(_))
        });
        let painted = (parent.painted || class.color.is_some()) && !blueprint.uses(component).is_empty();
        let child = self.variant(Key { component, painted, alive: pending })?;
        if parent.is_queried() && !class.selected && child.selected == 0 {
            return Ok(Class::empty(count));
        }
        if !moves.is_empty() {
            let radius = if child.bounds.is_empty() { 0.0 } else { child.bounds.reach() };
            class.motion = Some(Box::new(Motion::new(&blueprint, edge, &moves, radius)));
        }
        class.child = Some(child);
        Ok(class)
    }

    /// The rule's carry one level down. Rules that need none keep the first, so their variants stay shared.
    fn carried(&mut self, rule: &Alive, edge: Edge) -> u32 {
        let moved = match self.matcher.effect(rule) {
            Effect::Move(rule) if !rule.is_in_own_frame() => Some(&**rule),
            Effect::Set => None,
            _ => return 0,
        };
        let carry = self.carries[rule.carry as usize].descend(&self.matcher.blueprint, moved, edge);
        self.carries.insert_full(carry.bits(), carry).0 as u32
    }
}
