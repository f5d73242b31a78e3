//! What one motion makes of a set of copies: the chains that it carries along, and the pattern that they suggest.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::{
    motion::Motion,
    spots::{Gauge, Index, Spot, fitted},
};

/// The most steps from one member of a chain to the next.
const MAX_STRIDE: i64 = 3;

/// Copies that the motion takes into each other, each with the number of steps from the first.
#[derive(Clone)]
pub(super) struct Chain {
    pub members: Vec<(i64, usize)>,
    /// The places in it, the empty ones included.
    pub span: u64,
    pub kind: usize,
}

/// Some chains, read as one pattern.
#[derive(Clone)]
pub(super) struct Plan {
    pub motion: Motion,
    pub count: u64,
    pub chains: Vec<Chain>,
    pub covered: u64,
}

/// The best plans for `motion` among the copies that are `free`: one without gaps in its chains, and one with.
pub(super) fn plans(spots: &[Spot], index: &Index, free: &[usize], is_free: &[bool], motion: Motion) -> Vec<Plan> {
    let (mut next, mut has_previous) = (vec![None; spots.len()], vec![false; spots.len()]);
    let mut link = |next: &mut [Option<(i64, usize)>], steps: i64| {
        let (map, mut linked) = (motion.power(steps), false);
        for &from in free {
            let is_open = |to: usize| to != from && is_free[to] && !has_previous[to];
            if let Some(to) = next[from].is_none().then(|| index.find(&spots[from].moved(&map), is_open)).flatten() {
                (next[from], has_previous[to], linked) = (Some((steps, to)), true, true);
            }
        }
        linked
    };
    link(&mut next, 1);
    let tight = Plan::best(motion, chains(spots, free, &next, &motion));
    let has_gaps = !matches!(motion, Motion::Mirror { .. })
        && (2..=MAX_STRIDE).fold(false, |any, steps| link(&mut next, steps) | any);
    tight
        .into_iter()
        .chain(has_gaps.then(|| Plan::best(motion, chains(spots, free, &next, &motion))).flatten())
        .collect()
}

/// Cycles that go round more than once are left out: a smaller turn describes them.
fn chains(spots: &[Spot], free: &[usize], next: &[Option<(i64, usize)>], motion: &Motion) -> Vec<Chain> {
    let (mut has_previous, mut seen, mut chains) = (vec![false; next.len()], vec![false; next.len()], Vec::new());
    next.iter().flatten().for_each(|(_, to)| has_previous[*to] = true);
    for &first in free.iter().filter(|&&spot| !has_previous[spot]).chain(free) {
        let (mut members, mut here) = (Vec::new(), Some((0, first)));
        while let Some((offset, spot)) = here.filter(|(_, spot)| !seen[*spot]) {
            seen[spot] = true;
            members.push((offset, spot));
            here = next[spot].map(|(steps, to)| (offset + steps, to));
        }
        match (members.last(), here) {
            (Some(&(last, _)), None) => chains.push(Chain { members, span: last as u64 + 1, kind: spots[first].kind }),
            (Some(_), Some((period, _))) if motion.closes_after(period as u64) => {
                chains.push(Chain { members, span: period as u64, kind: spots[first].kind })
            }
            _ => {}
        }
    }
    chains
}

impl Plan {
    fn best(motion: Motion, mut chains: Vec<Chain>) -> Option<Self> {
        let mut held = FxHashMap::<u64, usize>::default();
        chains
            .iter()
            .filter(|chain| chain.span > 1)
            .for_each(|chain| *held.entry(chain.span).or_default() += chain.members.len());
        let mut counts: Vec<u64> = held.keys().copied().collect();
        counts.sort_by_key(|count| std::cmp::Reverse((held[count], *count)));
        chains.sort_by_key(|chain| std::cmp::Reverse(chain.members.len()));
        counts.into_iter().take(3).filter_map(|count| Self::of_count(motion, count, &chains)).max_by_key(Self::merit)
    }

    /// `chains` come fullest first. A few that fall short are taken to lack members at their ends.
    fn of_count(motion: Motion, count: u64, chains: &[Chain]) -> Option<Self> {
        let mut plan = Self { motion, count, chains: Vec::new(), covered: 0 };
        let take = |plan: &mut Self, chain: &Chain| {
            let (covered, places) = (plan.covered + chain.members.len() as u64, (plan.chains.len() as u64 + 1) * count);
            if 5 * covered >= 4 * places {
                plan.covered = covered;
                plan.chains.push(chain.clone());
            }
        };
        chains.iter().filter(|chain| chain.span == count).for_each(|chain| take(&mut plan, chain));
        // Each full chain of a kind vouches for a third of a short one.
        let (mut vouchers, mut short) = (FxHashMap::<usize, usize>::default(), FxHashMap::<usize, usize>::default());
        plan.chains.iter().for_each(|chain| *vouchers.entry(chain.kind).or_insert(usize::from(count > 2)) += 1);
        let is_short = |chain: &&Chain| chain.span < count && 2 * chain.members.len() as u64 >= count;
        chains.iter().filter(is_short).for_each(|chain| *short.entry(chain.kind).or_default() += 1);
        // Any single copy could be half of a pair, so those are taken only if all of them can be.
        vouchers.retain(|kind, vouchers| count > 2 || short.get(kind).is_some_and(|short| 3 * short <= *vouchers));
        for chain in chains.iter().filter(is_short) {
            if let Some(vouchers) = vouchers.get_mut(&chain.kind).filter(|vouchers| **vouchers >= 3) {
                *vouchers -= 3;
                take(&mut plan, chain);
            }
        }
        (plan.covered > 0).then_some(plan)
    }

    pub fn missing(&self) -> u64 {
        self.count * self.chains.len() as u64 - self.covered
    }

    /// The outermost level of a pattern covers the most. After that, long chains with few gaps are best.
    pub fn merit(&self) -> (u64, i64) {
        (self.covered, -(self.chains.len() as i64) - 3 * self.missing() as i64)
    }

    pub fn is_closed(&self) -> bool {
        self.motion.closes_after(self.count)
    }

    /// Fits the motion, which came from one pair of copies, to all of them.
    pub fn refine(&mut self, spots: &[Spot], gauge: Gauge) {
        let middle = |number: usize| gauge.middle(&spots[number]);
        if let Motion::Slide(step) = &mut self.motion {
            let ends = self.chains.iter().filter_map(|chain| Some((chain.members.first()?, chain.members.last()?)));
            let (way, steps) = ends.fold((DVec3::ZERO, 0), |sum, (first, last)| {
                (sum.0 + middle(last.1) - middle(first.1), sum.1 + last.0 - first.0)
            });
            *step = way / steps as f64;
            return;
        }
        let is_closed = self.is_closed();
        let links =
            self.chains.iter().flat_map(|chain| chain.members.windows(2)).filter(|pair| pair[1].0 - pair[0].0 == 1);
        let points = |number: usize| {
            let (spot, center) = (&spots[number], middle(number));
            [0, 1, 2]
                .map(|axis| spot.pose.matrix3.col(axis).normalize() * gauge.radius(spot))
                .into_iter()
                .flat_map(move |arm| [center + arm, center - arm])
        };
        let map = fitted(links.clone().flat_map(|pair| points(pair[0].1).zip(points(pair[1].1))));
        let at = links.clone().map(|pair| middle(pair[0].1)).sum::<DVec3>() / links.count() as f64;
        let rise_tolerance = if is_closed { f64::MAX } else { gauge.tolerance / self.count as f64 };
        let before = self.motion;
        match (map.and_then(|map| Motion::turning(&map, at, rise_tolerance)), before) {
            (
                Some(Motion::Turn { axis, center, degrees, rise }),
                Motion::Turn { axis: old_axis, degrees: old_degrees, .. },
            ) => {
                // The chains are numbered in the first motion's direction.
                let sign = (axis.dot(old_axis) * degrees * old_degrees).signum();
                let degrees = if is_closed { 360.0 / self.count as f64 } else { degrees };
                self.motion = Motion::Turn {
                    axis: if is_closed { axis * sign } else { axis },
                    center,
                    degrees: if is_closed { degrees } else { degrees * sign },
                    rise: rise * sign,
                };
            }
            (Some(mirror @ Motion::Mirror { .. }), Motion::Mirror { .. }) => self.motion = mirror,
            _ => {}
        }
    }

    /// Where a chain's first member stands by the evidence of all its members, and how far they disagree.
    pub fn head(&self, chain: &Chain, spots: &[Spot], gauge: Gauge) -> (Spot, f64) {
        let returned =
            || chain.members.iter().map(|&(offset, number)| spots[number].moved(&self.motion.power(-offset)));
        let (linear, origin) = returned().fold((glam::DMat3::ZERO, DVec3::ZERO), |sum, spot| {
            (sum.0 + spot.pose.matrix3, sum.1 + spot.pose.translation)
        });
        let share = (chain.members.len() as f64).recip();
        let pose = DAffine3::from_mat3_translation(linear * share, origin * share);
        (
            Spot { pose, ..spots[chain.members[0].1] },
            returned().map(|spot| gauge.deviation(&spot, &pose)).fold(0.0, f64::max),
        )
    }
}
