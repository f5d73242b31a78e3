//! Whether parts fit: what touches, what collides, how it is joined, and whether features lie on their supports.

mod graph;
mod order;
mod pieces;
mod support;
pub(crate) mod views;

pub(crate) use graph::{Graph, Joining};
use indexmap::IndexSet;
pub(crate) use support::hanging;

use super::{Finding, ProductError};
use crate::{
    model::{
        Path, Selection, Treatment, Units, rounded,
        selection::{Indices, Operator, Step},
    },
    resolve::{
        Resolved,
        touch::{PairGroup, Survey},
    },
};

/// So many groups, each of so many paths, are worth the work of spelling them more shortly.
const WORTH_SHORTENING: usize = 100;

/// The groups of a survey of `scene`, and its parts that are connected to nothing.
pub(crate) fn findings(scene: &Resolved, survey: &Survey) -> Result<(Vec<PairGroup>, Option<Finding>), ProductError> {
    let mut groups = survey.groups()?;
    let has_holes =
        scene.document().components.values().flat_map(|it| it.exceptions()).any(|rule| rule.treat == Treatment::Delete);
    let shorten = |select: &mut Selection| *select = with_holes(scene, select).unwrap_or_else(|| select.clone());
    groups.iter_mut().take(WORTH_SHORTENING).filter(|_| has_holes).flat_map(|group| &mut group.parts).for_each(shorten);
    let mut loose = unconnected(scene, &groups)?;
    loose.iter_mut().filter(|_| has_holes).flat_map(|loose| &mut loose.select).for_each(shorten);
    Ok((groups, loose))
}

/// The same occurrences, with every index on each level where that adds only deleted ones.
fn with_holes(scene: &Resolved, select: &Selection) -> Option<Selection> {
    let mut paths: IndexSet<Path> = select.paths().into_iter().cloned().collect();
    let count = |paths: &IndexSet<Path>| Some(scene.select(&Selection::union_of(paths.iter().cloned())?).ok()?.count());
    let (wanted, depth) =
        ((paths.len() <= WORTH_SHORTENING).then(|| count(&paths))??, paths.iter().map(|path| path.0.len()).max()?);
    for level in 0..depth.min(WORTH_SHORTENING) {
        let free = |mut path: Path| {
            path.0
                .get_mut(level)
                .filter(|step| !step.indices.is_all())
                .into_iter()
                .for_each(|step| step.indices = Indices::All);
            path
        };
        let freed: IndexSet<Path> = paths.iter().cloned().map(free).collect();
        if freed != paths && count(&freed)? == wanted {
            paths = freed;
        }
    }
    Selection::union_of(paths)
}

/// A group in words. `units` are the scene's.
pub(crate) fn describe(group @ PairGroup { parts: [a, b], faces, .. }: &PairGroup, units: Units) -> String {
    format!("{a} {} {b} ({})", if faces.is_some() { "touches" } else { "hits" }, measures(group, units))
}

/// How many pairs a group has, where they meet and by how much.
pub(crate) fn measures(PairGroup { faces, count, amounts, .. }: &PairGroup, units: Units) -> String {
    let pairs = format!("{count} {}", if *count == 1 { "pair" } else { "pairs" });
    let unit = format!("{}{}", units.symbol(), if faces.is_some() { '²' } else { '³' });
    let amount = match amounts.map(|range| range.map(|amount| rounded(amount, 6))) {
        Some([least, most]) if least != most => format!("{least} to {most} {unit}"),
        Some([each, _]) => format!("{each} {unit}{}", if *count > 1 { " each" } else { "" }),
        None => "an open mesh, so no volume".to_owned(),
    };
    let at = faces.as_ref().map_or(String::new(), |faces| {
        let [a, b] = faces.each_ref().map(|face| face.to_string().trim_start_matches(':').to_owned());
        format!("{a} on {b}, ")
    });
    format!("{pairs}, {at}{amount}")
}

/// The parts that are in none of `groups`. A scene of one part has nothing to be connected to.
fn unconnected(scene: &Resolved, groups: &[PairGroup]) -> Result<Option<Finding>, ProductError> {
    let uses = scene.document().uses(scene.root()).iter().map(|used| Path(vec![Step::through(used, None)]));
    let Some(all) = Selection::union_of(uses).filter(|_| scene.all.count() > 1) else { return Ok(None) };
    let paths = groups.iter().flat_map(|group| &group.parts).flat_map(Selection::paths);
    let connected = Selection::union_of(paths.collect::<IndexSet<_>>().into_iter().cloned());
    let rest = scene.select(&connected.into_iter().fold(all, |all, some| all.combined(Operator::Difference, some)))?;
    let count = rest.every_part().count();
    let sifted = rest.sift(false, |_, group| group.is_selected(), |is_selected, _| !is_selected)?;
    let select = sifted.selection(|node| node.state && node.kind.parts() > 0).ok().flatten();
    Ok((count > 0).then(|| Finding { text: "connected to nothing".into(), count, select }))
}
