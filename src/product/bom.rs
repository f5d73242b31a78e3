//! Bills of materials.

use indexmap::{IndexMap, IndexSet};

use super::attributes::{Claims, Values};
use crate::{
    model::Selection,
    resolve::{Kind, Node, ResolveError, Resolved, Sifted},
};

/// The attributes that are summed.
pub(crate) const SUMMED: [&str; 2] = ["mass", "cost"];

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Layout {
    /// With a row for each sub-assembly, above those for what it holds.
    pub indented: bool,
    /// An assembly that is picked as one thing is one item.
    pub whole: bool,
    /// Items with different values of these attributes get different rows.
    pub by: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bom {
    pub layout: Layout,
    pub rows: Vec<Row>,
    /// By [`SUMMED`], as are the sums of a row; `None` if no item has the attribute.
    pub totals: [Option<f64>; 2],
    /// What the sums leave out.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub part: String,
    /// In the whole scene.
    pub quantity: u64,
    /// From 1.
    pub level: usize,
    pub values: Vec<Option<String>>,
    /// Of one occurrence, if all have the same.
    pub each: [Option<f64>; 2],
    pub totals: [Option<f64>; 2],
    pub select: Option<Selection>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State<'a> {
    claims: Claims<'a>,
    /// The number of the components that lead here, in an indented bill.
    route: Option<usize>,
    is_item: bool,
    is_in_item: bool,
}

impl Bom {
    /// The rows whose numbers are `named` come with their selections.
    pub fn new(scene: &Resolved, layout: &Layout, named: impl Fn(usize) -> bool) -> Result<Self, ResolveError> {
        let keys: Vec<&str> = SUMMED.into_iter().chain(layout.by.iter().map(String::as_str)).collect();
        let (values, mut routes) = (Values::new(scene, &keys)?, IndexSet::new());
        let (all, blueprint) = (values.all(), &*values.all().blueprint);
        let is_whole =
            |kind: Kind| layout.whole && blueprint.component(kind.component()).assembly().is_some_and(|it| it.whole);
        let start = State { claims: values.start(), route: None, is_item: all.top().is_part(), is_in_item: false };
        let sifted = all.sift(
            start,
            |outer, group| {
                let is_in_item = outer.is_item || outer.is_in_item;
                State {
                    claims: values.enter(&outer.claims, group),
                    route: (layout.indented && !is_in_item)
                        .then(|| routes.insert_full((outer.route, group.child.component())).0),
                    is_item: !is_in_item && (group.child.is_part() || is_whole(group.child)),
                    is_in_item,
                }
            },
            |_, kind| !kind.is_part(),
        )?;
        let mut warnings = Vec::new();
        let sums = [0, 1].map(|key| roll_up(&sifted, &values, key, &mut warnings));

        let key_of = |node: &Node<State>| {
            let is_row = node.kind.parts() > 0 && (node.state.is_item || node.state.route.is_some());
            let value = |key| {
                values.value(&node.state.claims, node.kind, key).filter(|_| node.state.is_item).map(str::to_owned)
            };
            is_row.then(|| {
                (node.state.route, node.kind.component(), Vec::from_iter((SUMMED.len()..keys.len()).map(value)))
            })
        };
        let way = |route: Option<usize>| std::iter::successors(route, |&inner| routes[inner].0);
        let mut rows = IndexMap::new();
        for number in sifted.in_order() {
            let (node, each) = (&sifted.nodes[number], sums.each_ref().map(|sums| sums[number]));
            let Some(key) = key_of(node) else { continue };
            let (part, level) = (blueprint.name(key.1).to_owned(), way(key.0).count().max(1));
            let fresh = Row { part, quantity: 0, level, values: key.2.clone(), each, totals: [None; 2], select: None };
            let row = rows.entry(key).or_insert(fresh);
            row.quantity += node.count;
            for (key, each) in each.into_iter().enumerate() {
                row.each[key].take_if(|known| Some(*known) != each);
                row.totals[key] = plus(row.totals[key], each, node.count);
            }
        }
        let firsts: IndexSet<usize> = rows.keys().map(|key| key.1).collect();
        rows.sort_by_cached_key(|key, _| {
            (Vec::from_iter(Vec::from_iter(way(key.0)).into_iter().rev()), firsts.get_index_of(&key.1))
        });
        for (_, (key, row)) in rows.iter_mut().enumerate().filter(|(number, _)| named(*number)) {
            row.select =
                sifted.selection(|node| node.kind.component() == key.1 && key_of(node).as_ref() == Some(key))?;
        }
        let totals = sums.map(|sums| sums[sums.len() - 1]);
        Ok(Self { layout: layout.clone(), rows: rows.into_values().collect(), totals, warnings })
    }
}

fn plus(sum: Option<f64>, each: Option<f64>, count: u64) -> Option<f64> {
    each.map(|each| sum.unwrap_or(0.0) + each * count as f64).or(sum)
}

/// For each node, the sum over one occurrence. An item's own value stands for all that it holds.
fn roll_up<'a>(
    sifted: &Sifted<'a, State<'a>>,
    values: &'a Values,
    key: usize,
    warnings: &mut Vec<String>,
) -> Vec<Option<f64>> {
    let (mut sums, mut lacking, mut unreadable) = (Vec::<Option<f64>>::new(), IndexSet::new(), IndexSet::new());
    for node in &sifted.nodes {
        let name = sifted.blueprint.name(node.kind.component());
        let is_counted = node.kind.parts() > 0 && (node.state.is_item || node.kind.is_part());
        let text = values.value(&node.state.claims, node.kind, key).filter(|_| is_counted);
        let own = text.and_then(|text| text.trim().parse().ok()).filter(|number: &f64| number.is_finite());
        let inside = || node.inside.iter().fold(None, |sum, (group, inner)| plus(sum, sums[*inner], group.count()));
        let sum = own.or_else(inside);
        match text {
            Some(text) if own.is_none() => {
                unreadable
                    .insert(format!("the {} of {name} is {text:?}, which is no number and is left out", SUMMED[key]));
            }
            None if is_counted && node.state.is_item && sum.is_none() => _ = lacking.insert(name),
            _ => {}
        }
        sums.push(sum);
    }
    warnings.extend(unreadable.into_iter().take(10));
    if sums[sums.len() - 1].is_some() && !lacking.is_empty() {
        let more = if lacking.len() > 5 { " and others" } else { "" };
        let names = Vec::from_iter(lacking.into_iter().take(5)).join(", ");
        warnings.push(format!("the total leaves out what has no {}: {names}{more}", SUMMED[key]));
    }
    sums
}
