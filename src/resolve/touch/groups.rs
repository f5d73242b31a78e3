//! Sorts the pairs of a survey by the uses that lead to them, and spells each sort as two selections.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Pairs, Survey, Touch};
use crate::{
    model::{Path, Selection, deeper, product::Address, selection::Step},
    resolve::{Cover, ResolveError, Route},
};

/// Steps of paths that are held on the way.
const MAX_STEPS: usize = 50_000_000;

/// Pairs whose parts are reached through the same uses, and that meet at the same faces or else overlap.
#[derive(Clone, Debug)]
pub(crate) struct PairGroup {
    pub parts: [Selection; 2],
    /// From the parts on; `None` for a clash.
    pub faces: Option<[Address; 2]>,
    pub count: u128,
    /// The least and the greatest area or volume; `None` if there are only open meshes.
    pub amounts: Option<[f64; 2]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Sort {
    routes: [Route; 2],
    /// The route on to an operand, and its face.
    faces: Option<[(Route, String); 2]>,
}

#[derive(Default)]
struct Tally {
    count: u128,
    amounts: Option<[f64; 2]>,
    covers: [Cover; 2],
}

type Sorted = IndexMap<Sort, Tally, FxBuildHasher>;

#[derive(Default)]
struct Sorter {
    known: FxHashMap<*const Pairs, Rc<Sorted>>,
    steps: usize,
}

impl Tally {
    fn add(&mut self, count: u128, amounts: Option<[f64; 2]>) {
        self.count = self.count.saturating_add(count);
        self.amounts = self.amounts.into_iter().chain(amounts).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    }
}

impl Sorter {
    fn sort(&mut self, pairs: &Pairs) -> Result<Rc<Sorted>, ResolveError> {
        if let Some(known) = self.known.get(&std::ptr::from_ref(pairs)) {
            return Ok(known.clone());
        }
        let mut sorted = Sorted::default();
        for touch in &pairs.touches {
            let faces = if let Touch::Contact { faces, .. } = touch { Some(faces.clone()) } else { None };
            let faces = faces.map(|faces| {
                faces.map(|face| (face.operand.iter().map(|hop| (hop.assembly, hop.slot)).collect(), face.name))
            });
            let tally = sorted.entry(Sort { routes: Default::default(), faces }).or_default();
            tally.add(1, touch.amount().map(|amount| [amount; 2]));
            tally.covers = [Cover::itself(), Cover::itself()];
        }
        for branch in &pairs.branches {
            for (sort, inner) in deeper(|| self.sort(&branch.next))?.iter() {
                let mut sort = sort.clone();
                for (side, route) in sort.routes.iter_mut().enumerate() {
                    route.splice(..0, branch.legs[side].map(|leg| (leg.assembly, leg.slot)));
                    self.steps += inner.covers[side].len() * route.len();
                }
                if self.steps > MAX_STEPS {
                    return Err(ResolveError::TooScattered);
                }
                let tally = sorted.entry(sort).or_default();
                tally.add(inner.count.saturating_mul(branch.len.into()), inner.amounts);
                (0..2).for_each(|side| {
                    tally.covers[side].add(branch.legs[side].map(|leg| leg.span.rising()), &inner.covers[side])
                });
            }
        }
        sorted.values_mut().flat_map(|tally| &mut tally.covers).for_each(|cover| cover.merge(0));
        Ok(self.known.entry(pairs).insert_entry(Rc::new(sorted)).get().clone())
    }
}

impl Survey {
    pub fn groups(&self) -> Result<Vec<PairGroup>, ResolveError> {
        let Some(root) = &self.root else { return Ok(Vec::new()) };
        let face = |(route, name): (Route, String)| {
            let steps = route.iter().map(|&(assembly, slot)| Step::through(&self.blueprint.uses(assembly)[slot], None));
            Address { select: (!route.is_empty()).then(|| Path(steps.collect()).into()), name: Some(name) }
        };
        let group = |(sort, tally): (&Sort, &Tally)| {
            let [a, b] = [0, 1].map(|side| tally.covers[side].clone().selection(&sort.routes[side], &self.blueprint));
            let faces = sort.faces.clone().map(|faces| faces.map(face));
            Some(PairGroup { parts: [a?, b?], faces, count: tally.count, amounts: tally.amounts })
        };
        Ok(Sorter::default().sort(root)?.iter().filter_map(group).collect())
    }
}
