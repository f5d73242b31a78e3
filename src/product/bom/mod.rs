//! Bills of materials. A row is items of one article that can stand in for each other.

mod distortion;
mod forms;

use std::rc::Rc;

use distortion::{Distortion, Divided};
use forms::Sample;
use indexmap::{IndexMap, IndexSet};

use super::attributes::{Claims, Values, amount};
use crate::{
    model::Selection,
    resolve::{Hop, Kind, Node, ResolveError, Resolved, Sifted, Viewing},
};

/// Beyond this many different scales, a bill stops telling them apart and says so.
const MAX_DISTORTIONS: usize = 20_000;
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
    pub article: String,
    /// What tells these from others of the article, such as `mirrored`; empty for the usual form.
    pub form: String,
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
    distortion: Distortion,
    trail: AnyTrail,
}

/// The way to one of the occurrences that are in a state. It is no part of what tells states apart.
#[derive(Clone, Default)]
struct AnyTrail(Rc<[Hop]>);

impl PartialEq for AnyTrail {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for AnyTrail {}

impl std::hash::Hash for AnyTrail {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

/// What the occurrences of one row share.
#[derive(PartialEq, Eq, Hash)]
struct RowKey<'a> {
    route: Option<usize>,
    article: &'a str,
    form: &'a str,
    values: Vec<Option<String>>,
}

impl Row {
    /// What the bill calls it.
    pub fn part(&self) -> String {
        if self.form.is_empty() { self.article.clone() } else { format!("{} ({})", self.article, self.form) }
    }
}

impl Bom {
    /// The rows whose numbers are `named` come with their selections.
    pub fn new(scene: &Resolved, layout: &Layout, named: impl Fn(usize) -> bool) -> Result<Self, ResolveError> {
        let keys: Vec<&str> = SUMMED.into_iter().chain(layout.by.iter().map(String::as_str)).collect();
        let divided = Divided::new(&scene.all.blueprint, layout.whole);
        let values = Values::of(&divided.document, Viewing::of(scene.root(), divided.concern, scene), &keys)?;
        let (all, blueprint) = (values.all(), &*values.all().blueprint);
        let (mut routes, mut distortions) = (IndexSet::new(), IndexSet::new());
        let is_whole =
            |kind: Kind| layout.whole && blueprint.component(kind.component()).assembly().is_some_and(|it| it.whole);
        let start = State {
            claims: values.start(),
            route: None,
            is_item: all.top().is_part(),
            is_in_item: false,
            distortion: Distortion::none(),
            trail: AnyTrail::default(),
        };
        let sifted = all.sift(
            start,
            |outer, group| {
                let is_in_item = outer.is_item || outer.is_in_item;
                let trail: Rc<[Hop]> = outer.trail.0.iter().copied().chain([group.first()]).collect();
                let distortion = match is_in_item || distortions.len() > MAX_DISTORTIONS {
                    true => Distortion::none(),
                    false => Distortion::of(outer.distortion.matrix() * group.pose(blueprint, &trail).matrix3),
                };
                distortions.insert(distortion);
                State {
                    distortion,
                    trail: AnyTrail(trail),
                    claims: values.enter(&outer.claims, group),
                    route: (layout.indented && !is_in_item)
                        .then(|| routes.insert_full((outer.route, blueprint.article(group.child.component()))).0),
                    is_item: !is_in_item && (group.child.is_part() || is_whole(group.child)),
                    is_in_item,
                }
            },
            |_, kind| !kind.is_part(),
        )?;
        let mut warnings = Vec::new();
        let sums = [0, 1].map(|key| roll_up(&sifted, &values, key, &mut warnings));
        if !divided.is_complete || distortions.len() > MAX_DISTORTIONS {
            warnings
                .push("the parts have too many different scales to tell apart, so a row may hold several sizes".into());
        }

        let forms = forms_of(&sifted);
        let key_of = |node: &Node<State>| {
            let is_row = node.kind.parts() > 0 && (node.state.is_item || node.state.route.is_some());
            let value = |key| {
                values.value(&node.state.claims, node.kind, key).filter(|_| node.state.is_item).map(str::to_owned)
            };
            is_row.then(|| RowKey {
                route: node.state.route,
                article: blueprint.article(node.kind.component()),
                form: &forms[node.number],
                values: (SUMMED.len()..keys.len()).map(value).collect(),
            })
        };
        let way = |route: Option<usize>| std::iter::successors(route, |&inner| routes[inner].0);
        let mut rows = IndexMap::new();
        for number in sifted.in_order() {
            let (node, each) = (&sifted.nodes[number], sums.each_ref().map(|sums| sums[number]));
            let Some(key) = key_of(node) else { continue };
            let fresh = Row {
                article: key.article.to_owned(),
                form: key.form.to_owned(),
                quantity: 0,
                level: way(key.route).count().max(1),
                values: key.values.clone(),
                each,
                totals: [None; 2],
                select: None,
            };
            let row = rows.entry(key).or_insert(fresh);
            row.quantity += node.count;
            for (key, each) in each.into_iter().enumerate() {
                row.each[key].take_if(|known| Some(*known) != each);
                row.totals[key] = plus(row.totals[key], each, node.count);
            }
        }
        let firsts: IndexSet<&str> = rows.keys().map(|key| key.article).collect();
        rows.sort_by_cached_key(|key, _| {
            let from_the_root = Vec::from_iter(Vec::from_iter(way(key.route)).into_iter().rev());
            (from_the_root, firsts.get_index_of(key.article), !key.form.is_empty())
        });
        for (_, (key, row)) in rows.iter_mut().enumerate().filter(|(number, _)| named(*number)) {
            row.select = sifted.selection(|node| {
                blueprint.article(node.kind.component()) == key.article && key_of(node).as_ref() == Some(key)
            })?;
        }
        let totals = sums.map(|sums| sums[sums.len() - 1]);
        Ok(Self { layout: layout.clone(), rows: rows.into_values().collect(), totals, warnings })
    }
}

/// By node: the form of an item, as [`Row::form`] has it.
fn forms_of<'a>(sifted: &'a Sifted<'a, State<'a>>) -> Vec<String> {
    let mut by_article = IndexMap::<&str, Vec<&Node<State>>>::new();
    for node in sifted.in_order().into_iter().map(|number| &sifted.nodes[number]) {
        if node.state.is_item && node.kind.parts() > 0 {
            by_article.entry(sifted.blueprint.article(node.kind.component())).or_default().push(node);
        }
    }
    let mut forms = vec![String::new(); sifted.nodes.len()];
    let is_plain = |nodes: &[&Node<State>]| matches!(nodes, [only] if !only.state.distortion.is_mirrored);
    for nodes in by_article.into_values().filter(|nodes| !is_plain(nodes)) {
        let sample = |node: &&'a Node<'a, State>| Sample {
            kind: node.kind,
            trail: &node.state.trail.0,
            distortion: node.state.distortion,
            count: node.count,
        };
        let samples: Vec<Sample> = nodes.iter().map(sample).collect();
        for (node, form) in nodes.iter().zip(forms::describe(sifted.blueprint, &samples)) {
            forms[node.number] = form;
        }
    }
    forms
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
    let (mut sums, mut lacking, mut uncounted) = (Vec::<Option<f64>>::new(), IndexSet::new(), IndexSet::new());
    for node in &sifted.nodes {
        let name = sifted.blueprint.article(node.kind.component());
        let is_counted = node.kind.parts() > 0 && (node.state.is_item || node.kind.is_part());
        let text = values.value(&node.state.claims, node.kind, key).filter(|_| is_counted);
        let own = text.and_then(amount);
        let inside = || node.inside.iter().fold(None, |sum, (group, inner)| plus(sum, sums[*inner], group.count()));
        let sum = own.or_else(inside);
        match text {
            Some(text) if own.is_none() => {
                uncounted
                    .insert(format!("the {} of {name} is {text:?}, which is no number and is left out", SUMMED[key]));
            }
            None if is_counted && node.state.is_item && sum.is_none() => _ = lacking.insert(name),
            _ => {}
        }
        let of_assembly = sifted.blueprint.component(node.kind.component()).attributes().get(SUMMED[key]);
        if let Some(own) = of_assembly.filter(|_| !is_counted && !node.state.is_in_item && node.kind.parts() > 0) {
            uncounted.insert(format!(
                "the total counts the parts of the assembly {name}, and leaves out its own {} of {own}",
                SUMMED[key]
            ));
        }
        sums.push(sum);
    }
    warnings.extend(uncounted.into_iter().take(10));
    if sums[sums.len() - 1].is_some() && !lacking.is_empty() {
        let more = if lacking.len() > 5 { " and others" } else { "" };
        let names = Vec::from_iter(lacking.into_iter().take(5)).join(", ");
        warnings.push(format!("the total leaves out what has no {}: {names}{more}", SUMMED[key]));
    }
    sums
}
