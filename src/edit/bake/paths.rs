//! Carries saved selections and product data through a bake, which splits uses and so changes paths.
//!
//! If `Post[3]` of five is red, the posts become `Post` (the old 1 and 2), `Post_2` (the old 3) and `Post_3`. The path
//! `Post[2..4]` then reads `Post[2] | Post_2 | Post_3[1]`. A label that prints the index of a split use would print the
//! new one, so it is written out for each old index.

use std::ops::Range;

use super::{Version, naming::number, split::Members};
use crate::model::{
    Assembly, Document, Path, Selection, Use,
    product::{Label, Link, Piece, Template},
    selection::{Indices, Operator, Progression, Step, Target},
};

/// Steps that are tried for one path, and labels that are written for one label.
const MAX_WORK: usize = 100_000;

pub(super) struct Rewriter<'a> {
    pub document: &'a Document,
    pub versions: &'a [Version],
    /// Whether a selection means what it did, wherever no use on its paths is split.
    pub survives: &'a dyn Fn(&Selection) -> bool,
}

/// One step of a path through the baked scene.
#[derive(Clone)]
struct Leg<'a> {
    version: &'a Version,
    old: &'a Use,
    /// The positions in the version of all the uses that the old one has become, and of this one.
    pieces: Range<usize>,
    piece: usize,
    /// The old indices that it takes, and the same among the piece's copies.
    taken: Vec<Progression>,
    indices: Indices,
}

impl Leg<'_> {
    fn step(&self) -> Step {
        let used = &self.version.body.uses()[self.piece];
        match used.pattern.is_none() && !self.taken.is_empty() {
            true => Step::through(used, None),
            false => Step::named(used.name(), self.indices.clone()),
        }
    }

    /// Whether the piece has the old name, and its copies the old indices.
    fn keeps_indices(&self) -> bool {
        self.piece == self.pieces.start && self.version.members[self.piece].is_prefix()
    }
}

fn path_of(way: &[Leg]) -> Path {
    Path(way.iter().map(Leg::step).collect())
}

impl<'a> Rewriter<'a> {
    /// Rewrites the data of `assembly`, which is the body of the version `own`. Returns what had to be dropped.
    pub fn rewrite(&self, own: &'a Version, assembly: &mut Assembly) -> Vec<String> {
        let mut lost = Vec::new();
        assembly.selections.retain(|name, select| {
            let kept = self.selection(own, select).map(|new| *select = new).is_some();
            lost.extend((!kept).then(|| format!("the saved selection \"{name}\"")));
            kept
        });
        let product = &mut assembly.product;
        let mut labels = Vec::new();
        for label in std::mem::take(&mut product.labels) {
            match self.labels(own, &label) {
                Some(new) => labels.extend(new),
                None => lost.push(format!("the labels on {}", label.select)),
            }
        }
        product.dimensions.retain_mut(|dimension| {
            let described = format!("the {}", dimension.measure);
            let kept =
                dimension.measure.selections_mut().all(|end| self.first(own, end).map(|new| *end = new).is_some());
            lost.extend((!kept).then_some(described));
            kept
        });
        // A chain goes by the order of its occurrences, and breaks at a deleted one. Splitting keeps neither.
        let is_broken = |link: &mut Link| matches!(link, Link::Chain { select, .. } if self.is_split(own, select));
        lost.extend(product.links.extract_if(.., is_broken).map(|link| format!("the {link}")));
        lost.extend(product.rewrite(|select, _| self.selection(own, select)));
        product.labels = labels;
        lost
    }

    fn is_unchanged(&self, own: &Version, select: &Selection) -> bool {
        own.keeps_paths && (self.survives)(select)
    }

    fn is_split(&self, own: &'a Version, select: &Selection) -> bool {
        let is_whole = |leg: &Leg| matches!(leg.version.members[leg.piece], Members::All);
        let is_kept = |path: &&Path| self.ways(own, path).is_some_and(|ways| ways.iter().flatten().all(is_whole));
        !self.is_unchanged(own, select) && !select.paths().iter().all(is_kept)
    }

    /// `None` if nothing of it is left, or if it would be too long.
    fn selection(&self, own: &'a Version, select: &Selection) -> Option<Selection> {
        if self.is_unchanged(own, select) {
            return Some(select.clone());
        }
        let mut is_whole = true;
        let new = select.map_paths(&mut |path| {
            let ways = self.ways(own, path);
            is_whole &= ways.is_some();
            Selection::union_of(ways?.iter().map(|way| path_of(way)))
        });
        new.filter(|_| is_whole).map(Selection::without_repeats)
    }

    /// For the end of a dimension, which means the first occurrence that it selects.
    fn first(&self, own: &'a Version, select: &Selection) -> Option<Selection> {
        let Some(path) = select.as_path().filter(|_| self.is_split(own, select)) else {
            return self.selection(own, select);
        };
        let order = |way: &&Vec<Leg>| {
            Vec::from_iter(way.iter().map(|leg| (leg.pieces.start, leg.taken.iter().map(|it| it.first).min())))
        };
        Some(path_of(self.ways(own, path)?.iter().min_by_key(order)?).into())
    }

    /// Every way in which `path` runs through the pieces; `None` if there are too many.
    fn ways(&self, own: &'a Version, path: &Path) -> Option<Vec<Vec<Leg<'a>>>> {
        let (mut found, mut pending) = (Vec::new(), vec![(own, 0, Vec::<Leg>::new())]);
        for _ in 0..MAX_WORK {
            let Some((version, position, way)) = pending.pop() else { return Some(found) };
            let Some(step) = path.0.get(position) else {
                found.push(way);
                continue;
            };
            let is_any_depth = step.target == Target::Descendants;
            let olds = self.document.components[version.original].uses().iter().zip(&version.pieces);
            for (old, pieces) in olds.rev().filter(|(old, _)| is_any_depth || step.target.matches(old)) {
                for piece in pieces.clone().rev() {
                    let Some((taken, indices)) = version.members[piece].among(&step.indices, old.count()) else {
                        continue;
                    };
                    let leg = Leg { version, old, pieces: pieces.clone(), piece, taken, indices };
                    let child = &self.versions[number(&version.body.uses()[piece])];
                    pending.push((child, position + usize::from(!is_any_depth), [&way[..], &[leg]].concat()));
                }
            }
            if is_any_depth {
                pending.push((version, position + 1, way));
            }
        }
        None
    }

    /// Labels that together give each occurrence the text that `label` gave it.
    fn labels(&self, own: &'a Version, label: &Label) -> Option<Vec<Label>> {
        let select = self.selection(own, &label.select)?;
        let level_of = |way: &[Leg], name: &str| way.iter().rposition(|leg| leg.old.name() == name);
        let changed_levels = |way: &[Leg]| {
            let levels = label.text.uses().filter_map(|name| level_of(way, name));
            levels.filter(|level| !way[*level].keeps_indices()).collect::<std::collections::BTreeSet<usize>>()
        };
        let paths = label.select.paths().into_iter().take_while(|_| !own.keeps_paths);
        let ways: Vec<Vec<Leg>> = paths.map(|path| self.ways(own, path)).collect::<Option<Vec<_>>>()?.concat();
        if ways.iter().all(|way| changed_levels(way).is_empty()) {
            return Some(vec![Label { select, ..label.clone() }]);
        }
        let all_paths: Vec<Path> = ways.iter().map(|way| path_of(way)).collect();
        let mut labels = Vec::new();
        for way in ways {
            let outer = Selection::union_of(path_of(&way).outer_among(&all_paths));
            let mut singled = vec![way.clone()];
            for level in changed_levels(&way) {
                let leg = &way[level];
                let count: u64 = leg.taken.iter().map(|range| range.len).sum();
                (count.saturating_mul(singled.len() as u64) <= (MAX_WORK - labels.len().min(MAX_WORK)) as u64)
                    .then_some(())?;
                let narrowed = |way: Vec<Leg<'a>>| {
                    let indices = leg.taken.iter().flat_map(|range| (0..range.len).map(|member| range.nth(member)));
                    indices.filter_map(move |index| {
                        let (taken, indices) =
                            leg.version.members[leg.piece].among(&Indices::one(index), leg.old.count())?;
                        let mut way = way.clone();
                        way[level] = Leg { taken, indices, ..leg.clone() };
                        Some(way)
                    })
                };
                singled = singled.into_iter().flat_map(narrowed).collect();
            }
            for way in singled {
                let written = |piece: &Piece| match piece {
                    Piece::Index(name, numbering)
                        if let Some(leg) =
                            level_of(&way, name).map(|level| &way[level]).filter(|leg| !leg.keeps_indices()) =>
                    {
                        let index = leg.taken[0].first;
                        Piece::Text(numbering.of(if label.skip_deleted { self.rank(leg, index) } else { index }))
                    }
                    _ => piece.clone(),
                };
                let mut own = Selection::from(path_of(&way));
                if let Some(outer) = &outer {
                    own = own.combined(Operator::Difference, outer.clone());
                }
                if !label.select.is_union() {
                    own = own.combined(Operator::Intersection, select.clone());
                }
                labels.push(Label { select: own, text: Template::of(label.text.0.iter().map(written)), ..*label });
            }
        }
        Some(labels)
    }

    /// How many copies of the old use before `index` are there and hold something.
    fn rank(&self, leg: &Leg, index: u64) -> u64 {
        let is_filled = |piece: &usize| self.versions[number(&leg.version.body.uses()[*piece])].has_parts;
        leg.pieces.clone().filter(is_filled).map(|piece| leg.version.members[piece].count_before(index)).sum()
    }
}
