//! Builds variants: one for each component and list of rules alive in it.

use std::{ops::ControlFlow, sync::Arc};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Blueprint, Concern, Hop, Idle, Occurrences, ResolveError, Viewing,
    automaton::State,
    matcher::{Alive, Branch, Effect, Frontier, Matcher, Rule},
    motion::{Carry, Edge, Motion},
    solid::Solid,
    variant::{Assignment, Class, ResolvedUse, Variant},
};
use crate::model::{MAX_DEPTH, Selection, deeper};

/// Copies of a solid in one pattern that an exception may give each a shape of its own.
const MAX_SINGLED: u64 = 100_000;

/// Beyond one for each component. Each takes up to about 2 kB.
const MAX_VARIANTS: usize = 500_000;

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
    concern: Concern,
    /// By component.
    is_solid: Vec<bool>,
    /// One of the paths to the variant being built.
    trail: Vec<Hop>,
    on_screen: Option<Occurrences>,
}

impl Key {
    fn is_queried(&self) -> bool {
        self.alive.last().is_some_and(|last| last.rule == Alive::QUERY)
    }
}

impl Resolver {
    pub fn new(blueprint: Arc<Blueprint>, viewing: Viewing) -> Result<Self, ResolveError> {
        let is_solid =
            |name: &str| blueprint.document.is_solid(name) && !viewing.unevaluated.iter().any(|other| other == name);
        let is_solid = blueprint.document.names().map(is_solid).collect();
        let matcher = Matcher::new(blueprint, viewing.concern)?;
        Ok(Self {
            live: vec![None; matcher.rules.len()],
            matcher,
            variants: FxHashMap::default(),
            queried: FxHashMap::default(),
            carries: [(Carry::default().bits(), Carry::default())].into_iter().collect(),
            concern: viewing.concern,
            is_solid,
            trail: Vec::new(),
            on_screen: None,
        })
    }

    /// The component under its own rules alone.
    pub fn plain(&mut self, component: usize, on_screen: Option<&Occurrences>) -> Result<Arc<Variant>, ResolveError> {
        self.on_screen = on_screen.cloned();
        let result = self.variant(Key { component, painted: false, alive: Vec::new() });
        self.on_screen = None;
        result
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
        if self.trail.len() > MAX_DEPTH {
            return Err(ResolveError::TooDeep(self.matcher.blueprint.name(key.component).to_owned()));
        }
        if self.variants.len().max(self.queried.len()) > MAX_VARIANTS + self.is_solid.len() {
            return Err(ResolveError::TooManyVariants(self.matcher.blueprint.name(key.component).to_owned()));
        }
        let variant = Arc::new(deeper(|| self.build(&key))?);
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
            let used = self.resolve_use(key, &frontier, slot, &[])?;
            let singled = self.unlike_solids(key, &used)?;
            resolved.push(if singled.is_empty() { used } else { self.resolve_use(key, &frontier, slot, &singled)? });
        }
        let is_query_root = key.is_queried() && blueprint.mesh(key.component).is_some();
        let mut variant = Variant::new(&blueprint, key.component, resolved, !is_query_root, self.concern)?;
        if !self.is_solid[key.component] {
            return Ok(variant);
        }
        if !key.is_queried() {
            let solid = Solid::new(&blueprint, &variant, self.concern, &mut self.trail, self.on_screen.as_ref());
            variant.become_solid(&blueprint, solid);
        } else if self.concern == Concern::Everything && variant.selected > 0 {
            let whole = self.variant(Key { alive: key.alive[..key.alive.len() - 1].to_vec(), ..*key })?;
            variant.become_selected_faces(whole.solid.as_ref().and_then(|solid| solid.selected_faces(&variant)));
        } else {
            variant.become_selected_faces(None);
        }
        Ok(variant)
    }

    fn resolve_use(
        &mut self,
        key: &Key,
        frontier: &Frontier,
        slot: usize,
        singled: &[u64],
    ) -> Result<ResolvedUse, ResolveError> {
        let split = self.matcher.split(frontier, slot, key.is_queried(), singled)?;
        let mut classes = Vec::with_capacity(split.branches.len());
        for branch in split.branches {
            classes.push(self.class(key, branch)?);
        }
        Ok(ResolvedUse { slot, partition: split.partition, classes })
    }

    /// The indices whose solids cannot be shared, since something in them is moved in a frame that
    /// differs from copy to copy.
    fn unlike_solids(&self, key: &Key, used: &ResolvedUse) -> Result<Vec<u64>, ResolveError> {
        let differs = |class: &Class| {
            class.count > 1 && class.frames_vary && class.child.as_ref().is_some_and(|child| child.solid_reach > 0)
        };
        let count: u64 = used.classes.iter().filter(|class| differs(class)).map(|class| class.count).sum();
        let mut singled = Vec::new();
        if count > MAX_SINGLED {
            return Err(ResolveError::TooManyShapes(self.matcher.blueprint.name(key.component).to_owned()));
        }
        if count > 0 {
            let _ = used.partition.each::<()>(
                |class| differs(&used.classes[class as usize]),
                |index, _| {
                    singled.push(index);
                    ControlFlow::Continue(())
                },
            );
        }
        Ok(singled)
    }

    fn class(&mut self, parent: &Key, branch: Branch) -> Result<Class, ResolveError> {
        let Branch { edge, count, first, component, alive } = branch;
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
                let carry = self.carried(&rule, edge);
                let is_exact = |carry: u32| self.carries[carry as usize].is_exact();
                class.frames_vary |= carry != 0 && is_exact(rule.carry) && !is_exact(carry);
                pending.push(Alive { carry, ..rule });
                continue;
            }
            self.live[rule.rule as usize] = Some(true);
            let carry = &self.carries[rule.carry as usize];
            match self.matcher.effect(&rule) {
                Effect::Query => class.selected = true,
                Effect::Color(color) => (class.color, overridden) = (Some(*color), pending.len()),
                Effect::Delete => deleted = true,
                Effect::Move(rule) => moves.push((rule.clone(), *carry)),
                Effect::Set => {
                    let Rule { owner, position, .. } = self.matcher.rules[rule.rule as usize];
                    class.assignments.push(Assignment { depth: carry.depth, owner, position });
                }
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
        self.trail.push(Hop { assembly: edge.assembly, slot: edge.slot, index: first });
        let child = self.variant(Key { component, painted, alive: pending });
        self.trail.pop();
        let child = child?;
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
