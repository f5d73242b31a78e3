//! Finds nested patterns from the outside in: the motion that carries the most copies into others is the
//! outermost, and the first members of its chains are searched again for what repeats inside.

use std::cmp::Reverse;

use glam::{DMat3, DVec3};
use rustc_hash::FxHashMap;

use super::{
    chains::{Plan, plans},
    motion::Motion,
    spots::{Gauge, Index, Spot},
};

/// Motions are tried from a copy to this many of its nearest like.
const MAX_CANDIDATES: usize = 3000;
/// Of those, the most promising are tried on every copy.
const FINALISTS: usize = 6;
/// A kind is taken to be irregular after this many of its copies in a row led to nothing.
const MAX_FAILURES: u32 = 8;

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

/// How much it takes to write the pieces down.
fn cost(pieces: &[Piece]) -> u64 {
    pieces.iter().map(|piece| if let Piece::Repeat(repeat) = piece { 1 + cost(&repeat.content) } else { 1 }).sum()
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

impl<'a> Search<'a> {
    /// Every copy is in one of the pieces, which may also hold a few that are missing.
    pub fn run(spots: &[Spot], gauge: Gauge<'a>) -> Vec<Piece> {
        let mut pieces = Self { gauge, effort: 20_000_000 + 200 * spots.len() }.pieces(spots);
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
        for anchor in anchors {
            let failed = failures.entry(spots[anchor].kind).or_default();
            if !field.is_free[anchor] || *failed >= MAX_FAILURES || self.effort == 0 {
                continue;
            }
            *failed += 1;
            while let Some((plan, repeat)) = field.is_free[anchor].then(|| self.pattern_at(&field, anchor)).flatten() {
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

    fn pattern_at(&mut self, field: &Field, anchor: usize) -> Option<(Plan, Repeat)> {
        let motions = self.promising(field, anchor);
        self.effort = self.effort.saturating_sub(field.free.len() * (1 + 3 * motions.len()));
        let mut found: Vec<Plan> = motions
            .into_iter()
            .flat_map(|motion| plans(field.spots, &field.index, &field.free, &field.is_free, motion))
            .collect();
        found.sort_by_key(|plan| Reverse(plan.merit()));
        found.into_iter().take(3).find_map(|mut plan| {
            let kinds: rustc_hash::FxHashSet<usize> = plan.chains.iter().map(|chain| chain.kind).collect();
            let of_those_kinds =
                field.free.iter().filter(|&&spot| kinds.contains(&field.spots[spot].kind)).count() as u64;
            // Any two things are some motion apart, so a pair needs more to show for it.
            let is_plain = matches!(plan.motion, Motion::Slide(_)) || plan.is_closed();
            let is_evident = plan.count > 2
                || plan.chains.len() > 2
                || (is_plain && (plan.chains.len() > 1 || plan.covered == of_those_kinds));
            let is_dominant =
                2 * plan.covered >= of_those_kinds || (plan.is_closed() && plan.count > 2 && plan.missing() == 0);
            if !is_evident || self.effort == 0 || (!is_dominant && plan.covered < 8) {
                return None;
            }
            plan.refine(field.spots, self.gauge);
            let repeat = self.repeat(&plan, field.spots);
            // Among copies on round coordinates, some are in line by chance.
            (is_dominant || 4 * (1 + cost(&repeat.content)) <= plan.covered).then_some((plan, repeat))
        })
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
        let mut scored: Vec<(usize, usize, Motion)> = motions.map(score).filter(|(_, length, _)| *length > 0).collect();
        self.effort = self.effort.saturating_sub(scored.len() * samples.len());
        // The sorts are stable, so of equals the shortest motion wins.
        scored.sort_by_key(|&(suited, length, _)| Reverse((suited, length)));
        let mut rest = scored.split_off(scored.len().min(FINALISTS));
        rest.sort_by_key(|&(_, length, _)| Reverse(length));
        scored.into_iter().chain(rest.into_iter().take(2)).map(|(.., motion)| motion).collect()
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
        Repeat { motion: plan.motion, count: plan.count, content, noise: noises.into_iter().fold(0.0, f64::max) }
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
    }

    fn first_spot(&self) -> Option<&Spot> {
        match self.content.first()? {
            Piece::One(spot) => Some(spot),
            Piece::Repeat(inner) => inner.first_spot(),
        }
    }
}
