//! Where colours and attributes go when there are no exceptions to hold them.
//!
//! On uses alone the outermost value wins, or for a locked key the innermost. A value stays on its use if that
//! gives the same result. If an exception overrides it somewhere below, it moves down to the uses beside that.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::{
    model::{Attributes, Color, Exception, Treatment, deeper},
    resolve::{Group, Kind, Marked},
};

/// An attribute's; `None` stands for the colour.
type Key<'a> = Option<&'a str>;
/// How far out a value is given: levels above the occurrence, then 0 for a use or an exception's number.
type Rank = (usize, usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Value<'a> {
    Color([u8; 3]),
    Text(&'a str),
}

/// New values; `None` removes one.
pub(super) type Given<'a> = BTreeMap<Key<'a>, Option<Value<'a>>>;

/// A colour or attribute exception, with its position among its owner's.
pub(super) struct Setting(Treatment, usize);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Carried<'a> {
    /// Values that are still to be put somewhere.
    pushed: BTreeMap<Key<'a>, (Rank, Value<'a>)>,
    /// Exceptions from further out than this have lost already.
    bars: BTreeMap<Key<'a>, Rank>,
}

#[derive(Default)]
pub(super) struct Placed<'a> {
    pub on_use: Given<'a>,
    /// For the part's own copy.
    pub on_part: Given<'a>,
}

pub(super) struct Values<'a> {
    marked: &'a Marked<Setting>,
    /// By kind: for each key, the rank of the outermost exception that reaches into it from outside.
    intruders: FxHashMap<usize, BTreeMap<Key<'a>, Rank>>,
}

impl Setting {
    pub fn of(exception: &Exception, position: usize) -> Option<Self> {
        matches!(exception.treat, Treatment::Color(_) | Treatment::Set(..))
            .then(|| Self(exception.treat.clone(), position))
    }
}

pub(super) fn put(given: &Given, color: &mut Option<Color>, attributes: &mut Attributes) {
    for (key, value) in given {
        match (key, value) {
            (Some(key), Some(Value::Text(text))) => _ = attributes.insert((*key).to_owned(), (*text).to_owned()),
            (Some(key), _) => _ = attributes.shift_remove(*key),
            (None, Some(Value::Color(channels))) => *color = Some(Color(*channels)),
            (None, _) => *color = None,
        }
    }
}

fn raised((depth, order): Rank) -> Rank {
    (depth + 1, order)
}

impl<'a> Values<'a> {
    pub fn new(marked: &'a Marked<Setting>) -> Self {
        Self { marked, intruders: FxHashMap::default() }
    }

    fn rules(&self, group: Group<'a>) -> impl Iterator<Item = (Key<'a>, Rank, Value<'a>)> + use<'a> {
        self.marked.on(group).filter_map(|(depth, Setting(treat, position))| match treat {
            Treatment::Color(color) => Some((None, (depth + 1, position + 1), Value::Color(color.0))),
            Treatment::Set(key, value) => Some((Some(key.as_str()), (depth + 1, position + 1), Value::Text(value))),
            _ => None,
        })
    }

    fn intruders(&mut self, kind: Kind<'a>) -> BTreeMap<Key<'a>, Rank> {
        if let Some(known) = self.intruders.get(&kind.id()) {
            return known.clone();
        }
        let mut found = BTreeMap::<Key, Rank>::new();
        for group in kind.groups() {
            let own: Vec<_> = self.rules(group).map(|(key, rank, _)| (key, rank)).collect();
            for (key, (depth, order)) in
                deeper(|| self.intruders(group.child)).into_iter().chain(own).filter(|(_, rank)| rank.0 > 1)
            {
                let best = found.entry(key).or_default();
                *best = (*best).max((depth - 1, order));
            }
        }
        self.intruders.insert(kind.id(), found.clone());
        found
    }

    /// What the group's use and part get, and what is carried on into the group.
    pub fn enter(&mut self, outer: &Carried<'a>, group: Group<'a>) -> (Placed<'a>, Carried<'a>) {
        let blueprint = &*self.marked.resolved.all.blueprint;
        let (used, intruders) = (&blueprint.uses(group.assembly)[group.slot()], self.intruders(group.child));
        let texts = used.attributes.iter().map(|(key, value)| (Some(key.as_str()), Value::Text(value)));
        let authored: BTreeMap<Key, Value> =
            texts.chain(used.color.map(|color| (None, Value::Color(color.0)))).collect();
        let rules: Vec<_> = self.rules(group).collect();
        let keys =
            authored.keys().chain(outer.pushed.keys()).chain(outer.bars.keys()).chain(rules.iter().map(|rule| &rule.0));
        let (mut placed, mut inner) = (Placed::default(), Carried::default());
        for &key in keys.collect::<BTreeSet<_>>() {
            let (own, mut bar) = (authored.get(&key).copied(), outer.bars.get(&key).copied().map(raised));
            let live = rules.iter().filter(|rule| rule.0 == key && bar.is_none_or(|bar| rule.1 < bar));
            let claims = live
                .map(|rule| (rule.1, rule.2, true))
                .chain(own.map(|value| ((1, 0), value, false)))
                .chain(outer.pushed.get(&key).map(|(rank, value)| (raised(*rank), *value, false)));
            let is_locked = key.is_some_and(|key| blueprint.document.locked.iter().any(|locked| locked == key));
            let on_use = match if is_locked { claims.min() } else { claims.max() } {
                None => None,
                Some((rank, value, _)) if is_locked => {
                    bar = Some(rank);
                    Some(value)
                }
                Some((_, value, true)) if blueprint.mesh(group.child.component()).is_some() => {
                    placed.on_part.insert(key, Some(value));
                    None
                }
                Some((rank, value, _)) if intruders.get(&key).is_some_and(|intruder| *intruder > rank) => {
                    inner.pushed.insert(key, (rank, value));
                    None
                }
                Some((_, value, _)) => {
                    bar = Some((1, 0));
                    Some(value)
                }
            };
            placed.on_use.extend((on_use != own).then_some((key, on_use)));
            inner.bars.extend(bar.filter(|_| intruders.contains_key(&key)).map(|bar| (key, bar)));
        }
        (placed, inner)
    }
}
