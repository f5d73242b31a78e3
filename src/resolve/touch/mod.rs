//! Which parts touch or overlap. The answer is a graph too: pairs that lie alike are found, and stored, once.

mod groups;
mod search;
mod strand;

#[cfg(test)]
mod tests;

use std::{ops::ControlFlow, sync::Arc};

pub(crate) use groups::PairGroup;
use strand::Span;

use super::{Blueprint, FaceName, Hop, Occurrences, ResolveError};
use crate::{
    geometry::{meeting::Overlap, solid::Watch},
    model::deeper,
};

/// Every pair of parts that meet.
pub(crate) struct Survey {
    pub blueprint: Arc<Blueprint>,
    root: Option<Arc<Pairs>>,
}

/// One way in which two parts meet.
#[derive(Clone, Debug)]
pub(crate) enum Touch {
    Contact { faces: [FaceName; 2], area: f64 },
    Clash(Overlap),
}

/// The pairs with a part in each of two occurrences, or with both in one.
#[derive(Default)]
struct Pairs {
    /// Of the two occurrences themselves, if they are parts.
    touches: Vec<Touch>,
    branches: Vec<Branch>,
    /// Whether there are any contacts, and any clashes, in and below it.
    holds: [bool; 2],
}

/// For each k, the k-th copy of each leg leads on to `next`. A side with no leg stays where it is.
struct Branch {
    legs: [Option<Leg>; 2],
    len: u64,
    next: Arc<Pairs>,
}

#[derive(Clone, Copy)]
struct Leg {
    assembly: usize,
    slot: usize,
    span: Span,
}

impl Touch {
    pub fn is_clash(&self) -> bool {
        matches!(self, Self::Clash(_))
    }

    /// Its area or its volume; `None` where an open mesh is passed through.
    pub fn amount(&self) -> Option<f64> {
        match *self {
            Self::Contact { area: amount, .. } | Self::Clash(Overlap::Volume(amount)) => Some(amount),
            Self::Clash(Overlap::Crossing) => None,
        }
    }
}

impl Leg {
    fn hop(&self, member: u64) -> Hop {
        Hop { assembly: self.assembly, slot: self.slot, index: self.span.nth(member) }
    }
}

impl Pairs {
    /// `None` if there are none.
    fn of(touches: Vec<Touch>, branches: Vec<Branch>) -> Option<Arc<Self>> {
        let holds = [false, true].map(|clashes| {
            touches.iter().any(|touch| touch.is_clash() == clashes)
                || branches.iter().any(|branch| branch.next.holds[usize::from(clashes)])
        });
        holds.contains(&true).then(|| Arc::new(Self { touches, branches, holds }))
    }

    fn each<B>(&self, clashes: bool, trails: &mut [Vec<Hop>; 2], visit: &mut Visit<B>) -> ControlFlow<B> {
        self.touches.iter().filter(|touch| touch.is_clash() == clashes).try_for_each(|touch| visit(trails, touch))?;
        let depths = trails.each_ref().map(Vec::len);
        for Branch { legs, len, next } in self.branches.iter().filter(|branch| branch.next.holds[usize::from(clashes)])
        {
            for member in 0..*len {
                (0..2).for_each(|side| trails[side].extend(legs[side].map(|leg| leg.hop(member))));
                deeper(|| next.each(clashes, trails, visit))?;
                (0..2).for_each(|side| trails[side].truncate(depths[side]));
            }
        }
        ControlFlow::Continue(())
    }
}

type Visit<'a, B> = dyn FnMut(&[Vec<Hop>; 2], &Touch) -> ControlFlow<B> + 'a;

impl Occurrences {
    /// Its solids are evaluated. Faces that are closer than `gap` abut.
    pub fn survey(&self, gap: f64, watch: &Watch) -> Result<Survey, ResolveError> {
        watch.update(|progress| progress.task = "Looking for what touches".into());
        Ok(Survey { root: search::all_pairs(self, gap, watch)?, blueprint: self.blueprint.clone() })
    }
}

impl Survey {
    /// Visits every clash, or else every contact, with the trails to its two parts.
    pub fn each<B>(&self, clashes: bool, visit: &mut Visit<B>) -> ControlFlow<B> {
        self.root.iter().try_for_each(|root| root.each(clashes, &mut Default::default(), visit))
    }
}
