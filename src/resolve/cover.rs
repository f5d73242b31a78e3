//! Gathers occurrences that run through the same uses into a few paths with ranges.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Blueprint, Hop};
use crate::model::{
    Path, Selection,
    selection::{Indices, Progression, Step},
};

/// Work that is quadratic in a number of paths or ranges is done only up to this many.
const FEW: usize = 64;
/// A range of up to this many indices may be tried index by index.
const MAX_TRIED: u64 = 100_000;

/// The assembly and the slot of each step.
pub(crate) type Route = Vec<(usize, usize)>;

/// Paths along one route, each with the indices of its steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cover(Vec<Vec<Vec<Progression>>>);

impl Cover {
    /// Of the occurrence that the route starts from.
    pub(super) fn itself() -> Self {
        Self(vec![Vec::new()])
    }

    /// The occurrences at the ends of `trails`, by their routes in the order of first appearance.
    pub fn by_route<'a>(trails: impl IntoIterator<Item = &'a [Hop]>) -> IndexMap<Route, Self> {
        let mut covers = IndexMap::<Route, Self>::new();
        for trail in trails {
            let indices = trail.iter().map(|hop| vec![Progression::only(hop.index)]).collect();
            covers.entry(trail.iter().map(|hop| (hop.assembly, hop.slot)).collect()).or_default().0.push(indices);
        }
        covers
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds the paths of `inner`, each after a step to `first` if there is one.
    pub(super) fn add(&mut self, first: Option<Progression>, inner: &Self) {
        let longer = |path: &Vec<_>| first.map(|first| vec![first]).into_iter().chain(path.iter().cloned()).collect();
        self.0.extend(inner.0.iter().map(longer));
    }

    /// Makes one path of those that differ only at `level`.
    pub(super) fn merge(&mut self, level: usize) {
        if self.0.len() < 2 || self.0[0].len() <= level {
            return self.0.truncate(if self.0.first().is_some_and(Vec::is_empty) { 1 } else { usize::MAX });
        }
        let mut merged = IndexMap::<_, Vec<Progression>, FxBuildHasher>::default();
        for mut path in self.0.drain(..) {
            let own = std::mem::take(&mut path[level]);
            merged.entry(path).or_default().extend(own);
        }
        for (mut path, indices) in merged {
            path[level] = joined(indices);
            self.0.push(path);
        }
    }

    pub fn paths(mut self, route: &Route, blueprint: &Blueprint) -> Vec<Path> {
        (0..route.len()).rev().for_each(|level| self.merge(level));
        let holds = |outer: &Vec<Vec<Progression>>, inner: &Vec<Vec<Progression>>| {
            let is_held = |own: &Progression, by: &[Progression]| by.iter().any(|by| by.intersect(own) == Some(*own));
            inner.iter().zip(outer).all(|(own, by)| by.len() <= FEW && own.iter().all(|own| is_held(own, by)))
        };
        for position in (0..self.0.len()).rev().filter(|_| self.0.len() <= FEW).collect::<Vec<_>>() {
            if (0..self.0.len()).any(|other| other != position && holds(&self.0[other], &self.0[position])) {
                self.0.remove(position);
            }
        }
        let step = |(&(assembly, slot), indices): (&(usize, usize), Vec<Progression>)| {
            let used = &blueprint.uses(assembly)[slot];
            match indices[..] {
                [all] if all.len == used.count() => Step::through(used, None),
                _ => Step::named(used.name(), Indices::of(&indices)),
            }
        };
        self.0.into_iter().map(|path| Path(route.iter().zip(path).map(step).collect())).collect()
    }

    /// `None` if it is empty, or the route is.
    pub fn selection(self, route: &Route, blueprint: &Blueprint) -> Option<Selection> {
        Selection::union_of(self.paths(route, blueprint)).filter(|_| !route.is_empty())
    }
}

/// The same indices in fewer progressions.
fn joined(mut pieces: Vec<Progression>) -> Vec<Progression> {
    pieces.sort_unstable();
    pieces.dedup();
    let union = |a: &Progression, b: &Progression| {
        let (cover, common) = (a.cover(b), a.intersect(b).map_or(0, |common| common.len));
        // Any two indices are a progression, but hardly a pattern.
        (cover.len == a.len + b.len - common && (cover.len > 2 || cover.stride == 1)).then_some(cover)
    };
    let mut result = Vec::<Progression>::new();
    for mut next in pieces {
        if let [.., a, b] = result[..]
            && a.len + b.len + next.len == 3
            && next.first.checked_sub(b.first) == b.first.checked_sub(a.first)
        {
            result.truncate(result.len() - 2);
            next = a.cover(&b).cover(&next);
        }
        while let Some(both) = result.last().and_then(|last| union(last, &next)) {
            (next, _) = (both, result.pop());
        }
        result.push(next);
    }
    // Interleaved strides may fill a range together, though no two of them do.
    let are_apart = || (0..result.len()).all(|a| (0..a).all(|b| result[a].intersect(&result[b]).is_none()));
    let fills = |all: &Progression| match all.len {
        ..=MAX_TRIED => (0..all.len).all(|member| result.iter().any(|piece| piece.contains(all.nth(member)))),
        len => are_apart() && len == result.iter().map(|piece| piece.len).sum::<u64>(),
    };
    let all = result.iter().copied().reduce(|a, b| a.cover(&b));
    all.filter(|all| (3..=FEW).contains(&result.len()) && fills(all)).map_or(result, |all| vec![all])
}
