//! The values of attributes: where those of one occurrence come from, and which parts have which.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};

use super::bom::SUMMED;
use crate::{
    model::{Color, Document, Exception, Selection, Treatment},
    resolve::{
        Blueprint, Concern, Group, Hop, Kind, Marked, Marking, Node, Occurrences, ResolveError, Resolved, Sifted,
        Source, Viewing,
    },
};

/// Okabe and Ito's colours, which stay apart for most colour-blind eyes, and two of Tol's.
const PALETTE: [[u8; 3]; 9] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0x56, 0xb4, 0xe9],
    [0xf0, 0xe4, 0x42],
    [0x88, 0x22, 0x55],
    [0xe6, 0x9f, 0x00],
    [0x33, 0x22, 0x88],
];
const NO_VALUE: Color = Color([0x8a, 0x8d, 0x93]);

/// A `Set` exception with this key gives no value, and only keeps its occurrences in groups of their own.
pub(super) const SPLITTING_KEY: &str = "\0split";

/// One attribute of one occurrence.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Explained {
    pub key: String,
    pub is_locked: bool,
    pub holds: Given,
    /// The values that lose, from the inside out.
    pub others: Vec<Given>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Given {
    pub value: String,
    pub source: Source,
    /// The source in words.
    pub from: String,
}

/// A value on its way down, with how far out it was given: levels above the occurrence, then 0 for a use or
/// an exception's number.
type Claim<'a> = ((usize, usize), &'a str);
/// For each key, the claim that wins so far.
pub(super) type Claims<'a> = Vec<Option<Claim<'a>>>;

/// A scene, resolved to tell its occurrences apart by some keys.
pub(super) struct Values {
    /// Each mark is a key's number, the exception's position and its value.
    marked: Marked<(usize, usize, String)>,
    /// Each with whether it is locked.
    keys: Vec<(String, bool)>,
}

/// The parts that have one value of an attribute, or with `None` lack it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Share {
    pub value: Option<String>,
    pub count: u64,
    pub color: Color,
}

/// All that attributes say of a scene's parts, for telling whether an edit has lost any of it.
pub(crate) struct Inventory {
    /// By key and value: the components of the parts that have it.
    pub values: IndexMap<(String, String), IndexSet<String>>,
    /// By [`SUMMED`].
    pub totals: [f64; 2],
}

impl Inventory {
    pub fn of(scene: &Resolved) -> Result<Self, ResolveError> {
        let mut inventory = Self { values: IndexMap::new(), totals: [0.0; 2] };
        // Key by key, since the rules of different keys would multiply the variants.
        for key in keys(scene.document()) {
            let values = Values::new(scene, &[key])?;
            let parts = values.parts()?;
            for (node, value) in parts.leaves().filter_map(|node| Some((node, values.first(node)?))) {
                let holders = inventory.values.entry((key.to_owned(), value.to_owned())).or_default();
                holders.insert(parts.blueprint.name(node.kind.component()).to_owned());
                if let Some((summed, each)) = SUMMED.iter().position(|it| *it == key).zip(amount(value)) {
                    inventory.totals[summed] += each * node.count as f64;
                }
            }
        }
        Ok(inventory)
    }
}

/// The number that a mass or a cost is, if it is one.
pub(crate) fn amount(value: &str) -> Option<f64> {
    value.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// Every key that the document sets anywhere.
pub(crate) fn keys(document: &Document) -> BTreeSet<&str> {
    let mut keys = BTreeSet::new();
    for component in document.components.values() {
        let maps = component.uses().iter().map(|used| &used.attributes).chain([component.attributes()]);
        keys.extend(maps.flat_map(|map| map.keys().map(String::as_str)));
        keys.extend(component.exceptions().iter().filter_map(|exception| match &exception.treat {
            Treatment::Set(key, _) => Some(key.as_str()),
            _ => None,
        }));
    }
    keys
}

fn describe(blueprint: &Blueprint, source: Source) -> String {
    match source {
        Source::Component(id) if blueprint.mesh(id).is_some() => format!("the part {}", blueprint.name(id)),
        Source::Component(id) => format!("the assembly {}", blueprint.name(id)),
        Source::Use { assembly, slot } => {
            format!("the use {} in {}", blueprint.uses(assembly)[slot].name(), blueprint.name(assembly))
        }
        Source::Exception { owner, position } => format!("exception {} of {}", position + 1, blueprint.name(owner)),
    }
}

/// The attributes of the occurrence at the end of `trail`, by key.
pub(crate) fn explain(all: &Occurrences, trail: &[Hop]) -> Vec<Explained> {
    let mut by_key = std::collections::BTreeMap::<&String, Vec<Given>>::new();
    for (key, value, source) in all.claims_at(trail).unwrap_or_default() {
        by_key.entry(key).or_default().push(Given {
            value: value.clone(),
            source,
            from: describe(&all.blueprint, source),
        });
    }
    let settle = |(key, mut others): (&String, Vec<Given>)| {
        let is_locked = all.blueprint.document.locked.contains(key);
        Explained {
            key: key.clone(),
            is_locked,
            holds: others.remove(if is_locked { 0 } else { others.len() - 1 }),
            others,
        }
    };
    by_key.into_iter().map(settle).collect()
}

impl Explained {
    /// What becomes of one of the other values.
    pub fn fate(&self, other: &Given) -> String {
        match self.is_locked {
            true => format!(
                "{:?} from {} has no effect, since {} is locked and its first value holds",
                other.value, other.from, self.key
            ),
            false => format!("overrides {:?} from {}", other.value, other.from),
        }
    }
}

impl Values {
    pub fn new(scene: &Resolved, keys: &[&str]) -> Result<Self, ResolveError> {
        Self::of(scene.document(), Viewing::of(scene.root(), Concern::Attributes, scene), keys)
    }

    pub fn of(document: &Document, viewing: Viewing, keys: &[&str]) -> Result<Self, ResolveError> {
        let marking = Marking::new(document, |exception, _, position| match &exception.treat {
            Treatment::Set(key, _) if key == SPLITTING_KEY => Some((keys.len(), position, String::new())),
            Treatment::Set(key, value) => Some((keys.iter().position(|known| known == key)?, position, value.clone())),
            _ => None,
        });
        let keys = keys.iter().map(|&key| (key.to_owned(), document.locked.iter().any(|locked| locked == key)));
        Ok(Self { marked: marking.viewed(viewing)?, keys: keys.collect() })
    }

    pub fn all(&self) -> &Occurrences {
        &self.marked.resolved.all
    }

    pub fn start(&self) -> Claims<'_> {
        vec![None; self.keys.len()]
    }

    pub fn enter<'a>(&'a self, outer: &Claims<'a>, group: Group<'a>) -> Claims<'a> {
        let used = &self.all().blueprint.uses(group.assembly)[group.slot()];
        let winner = |(number, (key, is_locked)): (usize, &(String, bool))| {
            let carried = outer[number].map(|((depth, order), value)| ((depth + 1, order), value));
            let rules =
                self.marked.on(group).filter(|(_, mark)| self.keys.get(mark.0).is_some_and(|(own, _)| own == key));
            let rules = rules.map(|(depth, (_, position, value))| ((depth + 1, position + 1), value.as_str()));
            let claims = rules.chain(carried).chain(used.attributes.get(key).map(|value| ((1, 0), value.as_str())));
            if *is_locked { claims.min() } else { claims.max() }
        };
        self.keys.iter().enumerate().map(winner).collect()
    }

    pub fn value<'a>(&'a self, claims: &Claims<'a>, kind: Kind<'a>, number: usize) -> Option<&'a str> {
        let (key, is_locked) = &self.keys[number];
        let own = self.all().blueprint.component(kind.component()).attributes().get(key).map(String::as_str);
        let claimed = claims[number].map(|(_, value)| value);
        if *is_locked { own.or(claimed) } else { claimed.or(own) }
    }

    fn parts(&self) -> Result<Sifted<'_, Claims<'_>>, ResolveError> {
        self.all().sift(self.start(), |outer, group| self.enter(outer, group), |_, kind| !kind.is_part())
    }

    fn first<'a>(&'a self, node: &Node<'a, Claims<'a>>) -> Option<&'a str> {
        self.value(&node.state, node.kind, 0)
    }
}

/// The parts whose attribute `key` has a value that is `wanted`.
pub(crate) fn find(
    scene: &Resolved,
    key: &str,
    wanted: impl Fn(Option<&str>) -> bool,
) -> Result<Option<Selection>, ResolveError> {
    let values = Values::new(scene, &[key])?;
    values.parts()?.selection(|node| node.is_leaf() && wanted(values.first(node)))
}

/// For each value of `key` that parts of the `component` have, those parts.
pub(crate) fn holders(scene: &Resolved, key: &str, component: &str) -> Result<Vec<(String, Selection)>, ResolveError> {
    let values = Values::new(scene, &[key])?;
    let parts = values.parts()?;
    let value_of = |node| {
        values.first(node).filter(|_| node.is_leaf() && parts.blueprint.name(node.kind.component()) == component)
    };
    let mut holders = Vec::new();
    for value in parts.leaves().filter_map(value_of).collect::<IndexSet<&str>>() {
        let select = parts.selection(|node| value_of(&parts.nodes[node.number]) == Some(value))?;
        holders.extend(select.map(|select| (value.to_owned(), select)));
    }
    Ok(holders)
}

/// The values of `key` in order, and exceptions for the root that give each part its value's colour.
pub(crate) fn coloring(scene: &Resolved, key: &str) -> Result<(Vec<Share>, Vec<Exception>), ResolveError> {
    let values = Values::new(scene, &[key])?;
    let (parts, mut counts) = (values.parts()?, IndexMap::<Option<&str>, u64>::new());
    parts.leaves().for_each(|node| *counts.entry(values.first(node)).or_default() += node.count);
    let number = |value: &Option<&str>| value.and_then(|value| value.parse().ok()).unwrap_or(f64::INFINITY);
    counts.sort_by(|a, _, b, _| number(a).total_cmp(&number(b)).then((a.is_none(), a).cmp(&(b.is_none(), b))));
    let color = |value: Option<&str>| {
        counts
            .get_index_of(&value)
            .filter(|_| value.is_some())
            .map_or(NO_VALUE, |rank| Color(PALETTE[rank % PALETTE.len()]))
    };
    let mut exceptions = Vec::new();
    for shown in PALETTE.map(Color).into_iter().take(counts.len()).chain([NO_VALUE]) {
        let select = parts.selection(|node| node.is_leaf() && color(values.first(node)) == shown)?;
        exceptions.extend(select.map(|select| Exception::new(select, Treatment::Color(shown))));
    }
    let shares =
        counts.iter().map(|(&value, &count)| Share { value: value.map(str::to_owned), count, color: color(value) });
    Ok((shares.collect(), exceptions))
}
