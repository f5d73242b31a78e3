//! Finds nested patterns from the outside in: the motion that carries the most copies into others is the
//! outermost, and the first members of its chains are searched again for what repeats inside.

use std::cmp::Reverse;

use glam::{DMat3, DVec3};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{
    chains::{Plan, plans},
    motion::Motion,
    spots::{Gauge, Index, Spot, spatial_order},
};

/// Motions are tried from a copy to this many of its nearest like.
const MAX_CANDIDATES: usize = 3000;
/// Of those, the most promising are tried on every copy.
const FINALISTS: usize = 6;
/// A kind is taken to be irregular after this many of its copies in a row led to nothing.
const MAX_FAILURES: u32 = 8;
/// The cost of a pattern that is taken without a second opinion.
const TIDY: u64 = 14;
/// Up to this many copies fit in the processor's cache, in whatever order they come.
const CACHED: usize = 4000;
/// How many times finer than a ring the rings in it are looked for.
const MAX_DIVISOR: usize = 64;

#[derive(Clone, Debug)]
pub(super) enum Piece {
    One(Spot),
    Repeat(Repeat),
}

#[derive(Clone, Debug)]
pub(super) struct Repeat {
    pub motion: Motion,
    pub count: u64,
    /// The first copy.
    pub content: Vec<Piece>,
    /// How far the copies were seen to stray from it.
    pub noise: f64,
    /// Of this level alone.
    missing: u64,
}

pub(super) struct Search<'a> {
    gauge: Gauge<'a>,
    /// Copies that may still be looked at. When it is spent, what is left stays as it is.
    effort: usize,
}

/// The copies of one level, and which of them no pattern has taken yet.
struct Field<'a> {
    spots: &'a [Spot],
    index: Index<'a>,
    free: Vec<usize>,
    is_free: Vec<bool>,
}

/// A pattern that may be taken.
struct Find {
    plan: Plan,
    repeat: Repeat,
}

/// How much it takes to write the pieces down.
fn cost(pieces: &[Piece]) -> u64 {
    pieces.iter().map(|piece| if let Piece::Repeat(repeat) = piece { repeat.cost() } else { 1 }).sum()
}

/// The find that says the most for its length. Leaving out copies that another holds costs about one more pattern.
fn best(finds: Vec<Find>) -> Option<Find> {
    let most = finds.iter().map(|find| find.plan.covered).max()?;
    let worth =
        |Find { plan, repeat }: &Find| plan.covered as f64 / (repeat.cost() + (most - plan.covered).min(2)) as f64;
    finds.into_iter().rev().max_by(|a, b| worth(a).total_cmp(&worth(b)))
}

/// The `count` items with the least keys, least first.
fn least<T>(items: impl Iterator<Item = (f64, T)>, count: usize) -> impl Iterator<Item = T> {
    let mut items: Vec<(f64, T)> = items.collect();
    if items.len() > count {
        items.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
        items.truncate(count);
    }
    items.sort_by(|a, b| a.0.total_cmp(&b.0));
    items.into_iter().map(|(_, item)| item)
}

fn difference(a: &DMat3, b: &DMat3) -> f64 {
    (0..3).map(|axis| a.col(axis).normalize().distance(b.col(axis).normalize())).sum()
}

impl Field<'_> {
    /// Rings of 12 and of 18 about one axis look like one ring of 6. This is the fullest such ring in `plan`.
    fn finer_ring(&self, plan: &Plan) -> Option<Plan> {
        let Motion::Turn { axis, center, degrees, rise } = plan.motion else { return None };
        let divisors = (2..=plan.chains.len().min(MAX_DIVISOR)).rev().filter(|_| plan.is_closed());
        divisors
            .map(|divisor| (Motion::Turn { axis, center, degrees: degrees / divisor as f64, rise }, divisor))
            .find_map(|(motion, divisor)| {
                let map = motion.power(1);
                let mut heads = plan.chains.iter().take(4 * MAX_DIVISOR).map(|chain| chain.members[0].1);
                heads.find(|&head| {
                    self.index
                        .find(&self.spots[head].moved(&map), |other| other != head && self.is_free[other])
                        .is_some()
                })?;
                let is_ring = |finer: &Plan| finer.count == plan.count * divisor as u64 && finer.missing() == 0;
                plans(self.spots, &self.index, &self.free, &self.is_free, motion).into_iter().find(is_ring)
            })
    }

    /// `None` if the plan is not worth a closer look, and otherwise whether it holds most of the copies of its kinds.
    fn judge(&self, plan: &Plan) -> Option<bool> {
        let kinds: rustc_hash::FxHashSet<usize> = plan.chains.iter().map(|chain| chain.kind).collect();
        let of_those_kinds = self.free.iter().filter(|&&spot| kinds.contains(&self.spots[spot].kind)).count() as u64;
        // Any two things are some motion apart, so a pair needs more to show for it.
        let is_plain = matches!(plan.motion, Motion::Slide(_)) || plan.is_closed();
        let is_evident = plan.count > 2
            || plan.chains.len() > 2
            || (is_plain && (plan.chains.len() > 1 || plan.covered == of_those_kinds));
        let is_dominant =
            2 * plan.covered >= of_those_kinds || (plan.is_closed() && plan.count > 2 && plan.missing() == 0);
        (is_evident && (is_dominant || plan.covered >= 8)).then_some(is_dominant)
    }
}

impl<'a> Search<'a> {
    /// Every copy is in one of the pieces, which may also hold a few that are missing.
    pub fn run(spots: &[Spot], gauge: Gauge<'a>) -> Vec<Piece> {
        let order = if spots.len() > CACHED { spatial_order(spots, gauge) } else { (0..spots.len()).collect() };
        let sorted: Vec<Spot> = order.iter().map(|&spot| spots[spot]).collect();
        let mut pieces = Self { gauge, effort: 20_000_000 + 200 * spots.len() }.pieces(&sorted);
        for piece in &mut pieces {
            if let Piece::Repeat(repeat) = piece {
                repeat.count += u64::from(repeat.count >= 4 && repeat.motion.closes_after(repeat.count + 1));
                repeat.sort_levels(gauge);
            }
        }
        pieces
    }

    fn pieces(&mut self, spots: &[Spot]) -> Vec<Piece> {
        let index = Index::new(spots, self.gauge);
        let mut field = Field { spots, index, free: (0..spots.len()).collect(), is_free: vec![true; spots.len()] };
        let (mut pieces, mut failures, mut sizes) =
            (Vec::new(), FxHashMap::<usize, u32>::default(), FxHashMap::<usize, usize>::default());
        spots.iter().for_each(|spot| *sizes.entry(spot.kind).or_default() += 1);
        // The rarest kinds repeat on the outermost levels only. Within a kind the order is scrambled, to sample it evenly.
        let mut anchors: Vec<usize> = (0..spots.len()).filter(|&spot| sizes[&spots[spot].kind] > 1).collect();
        anchors.sort_by_key(|&spot| (sizes[&spots[spot].kind], (spot as u32).wrapping_mul(0x9e37_79b9)));
        for (position, &anchor) in anchors.iter().enumerate() {
            let failed = failures.entry(spots[anchor].kind).or_default();
            if !field.is_free[anchor] || *failed >= MAX_FAILURES || self.effort == 0 {
                continue;
            }
            *failed += 1;
            while let Some(Find { plan, repeat }) =
                field.is_free[anchor].then(|| self.pattern_at(&field, &anchors[position..])).flatten()
            {
                plan.chains
                    .iter()
                    .flat_map(|chain| &chain.members)
                    .for_each(|&(_, member)| field.is_free[member] = false);
                field.free.retain(|&spot| field.is_free[spot]);
                pieces.push(Piece::Repeat(repeat));
                *failed = 0;
            }
        }
        pieces.extend(field.free.iter().map(|&spot| Piece::One(spots[spot])));
        pieces
    }

    /// A pattern through the first of `anchors`. If its contents are untidy, it may be no more than
    /// a symmetry that several patterns share, so those through the next anchors compete with it.
    fn pattern_at(&mut self, field: &Field, anchors: &[usize]) -> Option<Find> {
        let first = self.pattern_through(field, anchors[0])?;
        let rivals = anchors[1..].iter().filter(|&&anchor| field.is_free[anchor]).take(if first.repeat.cost() > TIDY {
            4
        } else {
            0
        });
        best([first].into_iter().chain(rivals.filter_map(|&anchor| self.pattern_through(field, anchor))).collect())
    }

    fn pattern_through(&mut self, field: &Field, anchor: usize) -> Option<Find> {
        let motions = if self.effort > 0 { self.promising(field, anchor) } else { return None };
        self.effort = self.effort.saturating_sub(field.free.len() * (1 + 3 * motions.len()));
        let all = motions
            .into_iter()
            .flat_map(|motion| plans(field.spots, &field.index, &field.free, &field.is_free, motion));
        let mut found: Vec<(Plan, bool)> =
            all.filter_map(|plan| field.judge(&plan).map(|is_dominant| (plan, is_dominant))).collect();
        found.sort_by_key(|(plan, _)| Reverse(plan.merit()));
        if let Some(finer) = field.finer_ring(&found.first()?.0) {
            found = vec![(finer, true)];
        }
        // A ring has no first member, so a helix around it is found whole only if it is taken first.
        let (top, open) = (&found[0].0, found.iter().find(|(plan, _)| !plan.is_closed()));
        let is_as_good = |(plan, _): &&(Plan, bool)| {
            plan.motion.is_helix() && plan.count > 2 && plan.covered >= top.covered && plan.missing() == 0
        };
        if let Some(helix) = open.filter(|_| top.is_closed()).filter(is_as_good) {
            found = vec![helix.clone()];
        }
        // Besides the one that covers most, the longest is tried, and the best that lacks nothing.
        let longest = found.iter().map(|(plan, _)| plan.count).max()?;
        let tests: [&dyn Fn(&Plan) -> bool; 3] =
            [&|_| true, &|plan| plan.count == longest, &|plan| plan.missing() == 0];
        let chosen: IndexSet<usize> =
            tests.iter().filter_map(|test| found.iter().position(|(plan, _)| test(plan))).collect();
        let work_out = |position: usize| {
            let (mut plan, is_dominant) = found[position].clone();
            plan.refine(field.spots, self.gauge);
            let repeat = self.repeat(&plan, field.spots);
            // Among copies on round coordinates, some are in line by chance.
            (is_dominant || 4 * repeat.cost() <= plan.covered).then_some(Find { plan, repeat })
        };
        best(chosen.into_iter().filter_map(work_out).collect())
    }

    /// The motions from the anchor to its like that also suit a sample of the other copies, or make a long chain.
    fn promising(&mut self, field: &Field, anchor: usize) -> Vec<Motion> {
        let (gauge, spots, own) = (self.gauge, field.spots, &field.spots[anchor]);
        let (at, inverse, radius) = (gauge.middle(own), own.pose.inverse(), gauge.radius(own));
        let others = || {
            field
                .free
                .iter()
                .copied()
                .filter(|&spot| spot != anchor)
                .map(|spot| (gauge.middle(&spots[spot]).distance(at), spot))
        };
        let spread = field.free.iter().copied().step_by(field.free.len().div_ceil(12));
        let samples: Vec<usize> = least(others(), 8).chain(spread).filter(|&spot| spot != anchor).collect();
        let like = others().filter(|&(_, spot)| spots[spot].kind == own.kind);
        let like = like.map(|(distance, spot)| {
            (distance + radius * difference(&spots[spot].pose.matrix3, &own.pose.matrix3), spot)
        });
        let motions = least(like, MAX_CANDIDATES).flat_map(|other| {
            let map = spots[other].pose * inverse;
            let is_parallel = difference(&map.matrix3, &DMat3::IDENTITY) * radius <= 3.0 * gauge.tolerance;
            let slide = (is_parallel && map.transform_point3(at).distance(at) > 4.0 * gauge.tolerance)
                .then(|| Motion::slide(&map, at));
            slide.into_iter().chain(Motion::turning(&map, at, gauge.tolerance))
        });
        let score = |motion: Motion| {
            let maps = [1, -1].map(|steps| motion.power(steps));
            let image = |spot: usize, map| {
                field.index.find(&spots[spot].moved(map), |other| other != spot && field.is_free[other])
            };
            let suited = samples.iter().filter(|&&spot| maps.iter().any(|map| image(spot, map).is_some())).count();
            let chain = |map| {
                std::iter::successors(image(anchor, map), move |&spot| image(spot, map).filter(|&next| next != anchor))
                    .take(12)
                    .count()
            };
            (suited, maps.iter().map(chain).sum::<usize>(), motion)
        };
        let is_hopeful = |&(suited, length, _): &(usize, usize, Motion)| {
            length > 1 || (length == 1 && (suited > 1 || field.free.len() < 200))
        };
        let mut scored: Vec<(usize, usize, Motion)> = motions.map(score).filter(is_hopeful).collect();
        self.effort = self.effort.saturating_sub(scored.len() * samples.len());
        // The sorts are stable, so of equals the shortest motion wins.
        scored.sort_by_key(|&(suited, length, _)| Reverse((suited, length)));
        // A ring has many multiples, which would crowd out a helix that it is wound along.
        let is_level = |motion: &Motion| matches!(motion, Motion::Turn { rise: 0.0, .. } | Motion::Mirror { .. });
        let helix = scored.iter().position(|(.., motion)| !is_level(motion)).filter(|&rank| rank >= FINALISTS);
        let helix = helix.map(|rank| scored[rank].2).filter(Motion::is_helix);
        let mut rest = scored.split_off(scored.len().min(FINALISTS));
        rest.sort_by_key(|&(_, length, _)| Reverse(length));
        scored.into_iter().chain(rest.into_iter().take(2)).map(|(.., motion)| motion).chain(helix).collect()
    }

    fn repeat(&mut self, plan: &Plan, spots: &[Spot]) -> Repeat {
        let (heads, noises): (Vec<Spot>, Vec<f64>) =
            plan.chains.iter().map(|chain| plan.head(chain, spots, self.gauge)).unzip();
        let content = if plan.is_closed() {
            let [near, alike] = [false, true].map(|by_orientation| self.sector(plan, &heads, by_orientation));
            let differ = near.iter().zip(&alike).any(|(a, b)| a.pose != b.pose);
            let choices =
                [Some(near), differ.then_some(alike)].into_iter().flatten().map(|firsts| self.pieces(&firsts));
            choices.min_by_key(|content| cost(content)).unwrap_or_default()
        } else {
            self.pieces(&self.firsts(plan, &heads))
        };
        Repeat {
            motion: plan.motion,
            count: plan.count,
            missing: plan.missing(),
            content,
            noise: noises.into_iter().fold(0.0, f64::max),
        }
    }

    /// A short chain lacks members at one end or the other. Its first place is the one that fits in with the others' firsts.
    fn firsts(&self, plan: &Plan, heads: &[Spot]) -> Vec<Spot> {
        let (gauge, chains) = (self.gauge, || plan.chains.iter().zip(heads));
        let sure: Vec<Spot> = chains().filter(|(chain, _)| chain.span == plan.count).map(|(_, head)| *head).collect();
        let (index, mut guessed) = (Index::new(&sure, gauge), Vec::<Spot>::new());
        for (chain, head) in chains().filter(|(chain, _)| chain.span < plan.count) {
            let misfit = |first: &Spot| {
                let distances = sure.iter().map(|other| (gauge.middle(other).distance(gauge.middle(first)), other));
                let nearest: Vec<&Spot> = least(distances.filter(|(_, other)| other.kind == first.kind), 6).collect();
                let continues =
                    |other: &&Spot| index.find(&other.moved(&(other.pose * first.pose.inverse())), |_| true).is_some();
                let distance =
                    nearest.iter().map(|other| gauge.middle(other).distance(gauge.middle(first))).sum::<f64>();
                (!nearest.iter().any(continues), distance)
            };
            let lacking = (plan.count - chain.span) as i64;
            let candidates = (0..=lacking)
                .filter(|steps| *steps < 8 || *steps == lacking)
                .map(|steps| head.moved(&plan.motion.power(-steps)));
            let best = candidates
                .map(|first| (misfit(&first), first))
                .min_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)));
            let is_known = |first: &Spot| {
                index.find(first, |_| true).is_some()
                    || guessed
                        .iter()
                        .any(|other| other.kind == first.kind && gauge.deviation(other, &first.pose) <= gauge.tolerance)
            };
            let first = best.map(|(_, first)| first).filter(|first| !is_known(first));
            guessed.extend(first);
        }
        [sure, guessed].concat()
    }

    /// A ring has no first member, so one is chosen from each such that they stand together, or face alike.
    fn sector(&self, plan: &Plan, heads: &[Spot], by_orientation: bool) -> Vec<Spot> {
        let (gauge, maps) = (self.gauge, Vec::from_iter((0..plan.count as i64).map(|steps| plan.motion.power(steps))));
        let choose = |head: &Spot, misfit: &dyn Fn(&Spot) -> f64| {
            least(maps.iter().map(|map| head.moved(map)).map(|spot| (misfit(&spot), spot)), 1).next().unwrap_or(*head)
        };
        let first = choose(&heads[0], &|spot| {
            f64::from(spot.pose.matrix3.determinant() < 0.0) * 9.0 + difference(&spot.pose.matrix3, &DMat3::IDENTITY)
        });
        let (mut reference, mut chosen) = (gauge.middle(&first), Vec::new());
        for _ in 0..3 {
            let mut facing = FxHashMap::from_iter([(first.kind, first.pose.matrix3)]);
            let nearest = |head: &Spot| {
                let wanted = facing.get(&head.kind).filter(|_| by_orientation);
                let is_alike = |spot: &Spot| wanted.is_some_and(|wanted| difference(&spot.pose.matrix3, wanted) < 1e-3);
                let spot =
                    choose(head, &|spot| if is_alike(spot) { -1.0 } else { gauge.middle(spot).distance(reference) });
                facing.entry(head.kind).or_insert(spot.pose.matrix3);
                spot
            };
            chosen = heads.iter().map(nearest).collect();
            reference = chosen.iter().map(|spot| gauge.middle(spot)).sum::<DVec3>() / chosen.len() as f64;
        }
        chosen
    }
}

impl Repeat {
    /// All that is missing is one exception. In pairs it is suspect, since any copy could be half of one.
    fn cost(&self) -> u64 {
        let gaps = self.missing.checked_ilog2().map_or(0, |doublings| u64::from(doublings) + 1);
        1 + gaps * if self.count == 2 { 4 } else { 1 } + cost(&self.content)
    }

    /// Levels that commute can be nested either way. Of two slides, X goes inside and Z outside, and along
    /// one axis the shorter inside. A slide goes outside a turn that moves things less far than it does.
    fn sort_levels(&mut self, gauge: Gauge) {
        for piece in &mut self.content {
            if let Piece::Repeat(inner) = piece {
                inner.sort_levels(gauge);
            }
        }
        let (outer, first) = (self.motion, self.first_spot().map_or(DVec3::ZERO, |spot| gauge.middle(spot)));
        let [Piece::Repeat(inner @ Repeat { motion: Motion::Slide(_), .. })] = &mut self.content[..] else { return };
        let (step, map) = (inner.motion.power(1).translation, outer.power(1));
        let rank = |step: DVec3| (step.abs().max_position(), step.length());
        let belongs_outside = match outer {
            Motion::Slide(own) => rank(step) > rank(own),
            _ => {
                let commutes = map.transform_vector3(step).distance(step) * inner.count as f64 <= gauge.tolerance / 8.0;
                commutes && step.length() > map.transform_point3(first).distance(first)
            }
        };
        if belongs_outside {
            std::mem::swap(&mut self.motion, &mut inner.motion);
            std::mem::swap(&mut self.count, &mut inner.count);
            (self.noise, inner.noise) = (self.noise.max(inner.noise), self.noise.max(inner.noise));
            inner.sort_levels(gauge);
        }
        // Pairs that follow each other without a gap are one row.
        if let (Motion::Slide(own), Motion::Slide(step)) = (self.motion, inner.motion)
            && own.distance(step * inner.count as f64) <= gauge.tolerance / 8.0
        {
            (self.motion, self.count) = (Motion::Slide(own / inner.count as f64), self.count * inner.count);
            self.content = std::mem::take(&mut inner.content);
        }
    }

    fn first_spot(&self) -> Option<&Spot> {
        match self.content.first()? {
            Piece::One(spot) => Some(spot),
            Piece::Repeat(inner) => inner.first_spot(),
        }
    }
}
