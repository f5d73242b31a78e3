//! Splits a pattern's indices into the classes that a set of progressions cannot tell apart,
//! without listing the indices.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::ControlFlow,
};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::model::selection::Progression;

/// The labels of the progressions that hold an index, sorted.
pub(super) type Labels = SmallVec<[u32; 4]>;

/// Covers every index of a pattern with segments, in rising order.
#[derive(Debug, Default)]
pub(super) struct Partition {
    pub segments: Vec<Segment>,
}

/// An interval in which no progression starts or ends, so that classes follow from remainders.
#[derive(Debug)]
pub(super) struct Segment {
    start: u64,
    pub shares: SmallVec<[Share; 1]>,
    lookup: Lookup,
}

/// Members of one class in one segment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Share {
    pub class: u32,
    pub count: u64,
    /// Holds those members, and perhaps others.
    pub hull: Progression,
}

#[derive(Debug)]
enum Lookup {
    Uniform,
    /// The classes of one period.
    Table(Box<[u32]>),
    /// For periods too long to tabulate: the class by which of the strides hold an index.
    Sieve(Box<(Vec<Progression>, FxHashMap<Labels, u32>)>),
}

pub(super) struct IndexClass {
    pub labels: Labels,
    pub count: u64,
    /// The index, if it is the only one.
    pub only: Option<u64>,
    /// No member comes before this index, which is nearly always one.
    pub first: u64,
}

/// The allowance of work ran out.
pub(super) struct Exhausted;

/// Takes `amount` from an allowance of elementary steps.
pub(super) fn spend(allowance: &mut u64, amount: u64) -> Result<(), Exhausted> {
    *allowance = allowance.checked_sub(amount).ok_or(Exhausted)?;
    Ok(())
}

struct Splitter<'a> {
    classes: IndexMap<Labels, (u64, Progression), FxBuildHasher>,
    allowance: &'a mut u64,
}

impl Partition {
    /// `pieces` lie within `0..count`, and each has a label.
    pub fn split(
        count: u64,
        pieces: &[(Progression, u32)],
        allowance: &mut u64,
    ) -> Result<(Self, Vec<IndexClass>), Exhausted> {
        let ends =
            |(piece, (indices, _)): (usize, &(Progression, u32))| [(indices.first, piece), (indices.last() + 1, piece)];
        let mut events: Vec<(u64, usize)> = pieces.iter().enumerate().flat_map(ends).collect();
        events.sort_unstable();
        let mut events = events.into_iter().peekable();
        let mut splitter = Splitter { classes: IndexMap::default(), allowance };
        let (mut segments, mut open, mut start) = (Vec::new(), BTreeSet::new(), 0);
        while start < count {
            while let Some((_, piece)) = events.next_if(|event| event.0 == start) {
                if !open.remove(&piece) {
                    open.insert(piece);
                }
            }
            let end = events.peek().map_or(count, |event| event.0);
            spend(splitter.allowance, open.len() as u64)?;
            segments.push(
                splitter.segment(Progression::between(start, end - 1, 1), open.iter().map(|&piece| pieces[piece]))?,
            );
            start = end;
        }
        let class = |(labels, (count, hull)): (Labels, (u64, Progression))| IndexClass {
            labels,
            count,
            only: (hull.len == 1).then_some(hull.first),
            first: hull.first,
        };
        Ok((Self { segments }, splitter.classes.into_iter().map(class).collect()))
    }

    /// `index` is within the pattern.
    pub fn class_of(&self, index: u64) -> Option<u32> {
        let after = self.segments.partition_point(|segment| segment.start <= index);
        Some(self.segments.get(after.checked_sub(1)?)?.class_of(index))
    }

    /// Visits the members of the `wanted` classes in rising order, skipping over the rest.
    pub fn each<B>(
        &self,
        wanted: impl Fn(u32) -> bool,
        mut visit: impl FnMut(u64, u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        for segment in &self.segments {
            let hulls: SmallVec<[Progression; 2]> =
                segment.shares.iter().filter(|share| wanted(share.class)).map(|share| share.hull).collect();
            let mut from = 0;
            while let Some(index) = hulls.iter().filter_map(|hull| hull.next_from(from)).min() {
                let class = segment.class_of(index);
                if wanted(class) {
                    visit(index, class)?;
                }
                from = index + 1;
            }
        }
        ControlFlow::Continue(())
    }

    /// The member of a `wanted` class that is nearest to `from`, at or after it if `forward`, else at or before it.
    pub fn nearest(&self, wanted: impl Fn(u32) -> bool, from: u64, forward: bool) -> Option<u64> {
        let here = self.segments.partition_point(|segment| segment.start <= from).checked_sub(1)?;
        let within = |segment: &Segment| {
            let mut from = from;
            loop {
                let hulls = segment.shares.iter().filter(|share| wanted(share.class)).map(|share| share.hull);
                let index = match forward {
                    true => hulls.filter_map(|hull| hull.next_from(from)).min(),
                    false => hulls.filter_map(|hull| hull.last_until(from)).max(),
                }?;
                if wanted(segment.class_of(index)) {
                    return Some(index);
                }
                from = if forward { index + 1 } else { index.checked_sub(1)? };
            }
        };
        if forward {
            self.segments[here..].iter().find_map(within)
        } else {
            self.segments[..=here].iter().rev().find_map(within)
        }
    }

    /// How many members of the `wanted` classes come before `index`.
    pub fn count_before(&self, wanted: impl Fn(u32) -> bool, index: u64) -> u64 {
        let count = |segment: &Segment| -> u64 {
            if segment.range().last() < index {
                return segment.shares.iter().filter(|share| wanted(share.class)).map(|share| share.count).sum();
            }
            let before = Progression::between(segment.start, index - 1, 1);
            match &segment.lookup {
                Lookup::Uniform => before.len * u64::from(wanted(segment.shares[0].class)),
                Lookup::Table(period) => (0..before.len)
                    .zip(period)
                    .filter(|(_, class)| wanted(**class))
                    .map(|(offset, _)| residue(before, offset, period.len() as u64).len)
                    .sum(),
                Lookup::Sieve(sieve) => {
                    // The whole segment was tallied within an allowance, and a part of it is no harder.
                    let mut splitter = Splitter { classes: IndexMap::default(), allowance: &mut { u64::MAX } };
                    let counts = splitter.tally(before, &sieve.0, 0).unwrap_or_default();
                    counts.into_iter().filter(|(held, _)| wanted(sieve.1[held])).map(|(_, count)| count).sum()
                }
            }
        };
        self.segments.iter().take_while(|segment| segment.start < index).map(count).sum()
    }

    /// The members of the `wanted` classes as progressions that share none; `None` if that takes more than `limit`.
    pub fn members(&self, wanted: impl Fn(u32) -> bool, limit: usize) -> Option<Vec<Progression>> {
        let mut found = Vec::<Progression>::new();
        let mut add = |next: Progression| {
            let stride = |last: &Progression| if last.len == 1 { next.stride } else { last.stride };
            match found.last_mut() {
                Some(last)
                    if last.last() + stride(last) == next.first && (next.len == 1 || next.stride == stride(last)) =>
                {
                    *last = Progression::between(last.first, next.last(), stride(last))
                }
                _ => found.push(next),
            }
            (found.len() <= limit).then_some(())
        };
        for segment in &self.segments {
            let (range, shares) = (segment.range(), || segment.shares.iter().filter(|share| wanted(share.class)));
            let Some(cover) = shares().map(|share| share.hull).reduce(|a, b| a.cover(&b)) else { continue };
            match &segment.lookup {
                _ if shares().map(|share| share.count).sum::<u64>() == cover.len => add(cover)?,
                _ if shares().all(|share| share.count == share.hull.len) => {
                    shares().try_for_each(|share| add(share.hull))?
                }
                Lookup::Table(period) => (0..)
                    .zip(period)
                    .filter(|(_, class)| wanted(**class))
                    .try_for_each(|(offset, _)| add(residue(range, offset, period.len() as u64)))?,
                _ if cover.len > 1000 * limit as u64 => return None,
                _ => (0..cover.len)
                    .map(|member| cover.nth(member))
                    .filter(|&index| wanted(segment.class_of(index)))
                    .try_for_each(|index| add(Progression::only(index)))?,
            }
        }
        Some(found)
    }
}

impl Segment {
    /// The members of one of its shares, as progressions that have none in common.
    pub fn progressions<'a>(&'a self, share: &'a Share) -> Box<dyn Iterator<Item = Progression> + 'a> {
        match &self.lookup {
            _ if share.count == share.hull.len => Box::new(std::iter::once(share.hull)),
            Lookup::Table(period) => {
                let offsets = (0..).zip(period).filter(|(_, class)| **class == share.class);
                Box::new(offsets.map(|(offset, _)| residue(self.range(), offset, period.len() as u64)))
            }
            _ => {
                let indices = (0..share.hull.len).map(|member| share.hull.nth(member));
                Box::new(indices.filter(|&index| self.class_of(index) == share.class).map(Progression::only))
            }
        }
    }

    fn range(&self) -> Progression {
        Progression { first: self.start, stride: 1, len: self.shares.iter().map(|share| share.count).sum() }
    }

    pub fn class_of(&self, index: u64) -> u32 {
        match &self.lookup {
            Lookup::Uniform => self.shares[0].class,
            Lookup::Table(period) => period[((index - self.start) % period.len() as u64) as usize],
            Lookup::Sieve(sieve) => sieve.1[&holding(&sieve.0, 0, index)],
        }
    }
}

/// The positions, from `skip` on, of the strides that hold `index`.
fn holding(strides: &[Progression], skip: usize, index: u64) -> Labels {
    (skip..strides.len()).filter(|&stride| strides[stride].contains(index)).map(|stride| stride as u32).collect()
}

/// After how many members of `range` the strides repeat, if stepping through that many is cheaper
/// than intersecting them.
fn short_period(range: Progression, strides: &[Progression]) -> Option<u64> {
    let period = strides.iter().fold(1, |period: u64, stride| {
        let cycle =
            if stride.len == 1 { range.len } else { stride.stride / Progression::gcd(stride.stride, range.stride) };
        (period / Progression::gcd(period, cycle)).saturating_mul(cycle).min(range.len)
    });
    (period <= 8 << strides.len().min(13)).then_some(period)
}

/// The members of `range` at `offset` in each period.
fn residue(range: Progression, offset: u64, period: u64) -> Progression {
    Progression::between(range.nth(offset), range.last(), range.stride.saturating_mul(period))
}

impl Splitter<'_> {
    fn segment(
        &mut self,
        range: Progression,
        open: impl Iterator<Item = (Progression, u32)>,
    ) -> Result<Segment, Exhausted> {
        let (mut throughout, mut strided) = (Labels::new(), BTreeMap::<Progression, Labels>::new());
        for (indices, label) in open {
            match if indices.stride == 1 { Some(range) } else { indices.intersect(&range) } {
                Some(common) if common == range => throughout.push(label),
                Some(common) => strided.entry(common).or_default().push(label),
                None => {}
            }
        }
        if strided.is_empty() {
            let share = self.share(throughout, range.len, range);
            return Ok(Segment { start: range.first, shares: [share].into(), lookup: Lookup::Uniform });
        }
        let (strides, labels): (Vec<Progression>, Vec<Labels>) = strided.into_iter().unzip();
        let labels_of = |held: &Labels| {
            held.iter().flat_map(|&stride| &labels[stride as usize]).chain(&throughout).copied().collect()
        };
        let Some(period) = short_period(range, &strides) else {
            let (mut shares, mut classes) = (SmallVec::new(), FxHashMap::default());
            for (held, count) in self.tally(range, &strides, 0)? {
                let hull =
                    held.iter().fold(range, |hull, &stride| hull.intersect(&strides[stride as usize]).unwrap_or(hull));
                let share = self.share(labels_of(&held), count, hull);
                classes.insert(held, share.class);
                shares.push(share);
            }
            return Ok(Segment { start: range.first, shares, lookup: Lookup::Sieve(Box::new((strides, classes))) });
        };
        spend(self.allowance, period * strides.len() as u64)?;
        let mut shares = BTreeMap::<u32, Share>::new();
        let table = (0..period).map(|offset| {
            let members = residue(range, offset, period);
            let share = self.share(labels_of(&holding(&strides, 0, members.first)), members.len, members);
            let widen = |known: &mut Share| {
                (known.count, known.hull) = (known.count + share.count, known.hull.cover(&share.hull))
            };
            shares.entry(share.class).and_modify(widen).or_insert(share).class
        });
        let lookup = Lookup::Table(table.collect());
        Ok(Segment { start: range.first, shares: shares.into_values().collect(), lookup })
    }

    fn share(&mut self, mut labels: Labels, count: u64, hull: Progression) -> Share {
        labels.sort_unstable();
        labels.dedup();
        let entry = self.classes.entry(labels);
        let class = entry.index() as u32;
        entry.and_modify(|known| *known = (known.0 + count, known.1.cover(&hull))).or_insert((count, hull));
        Share { class, count, hull }
    }

    /// How many members of `range` each combination of the strides from `skip` on holds, by
    /// inclusion and exclusion. Combinations that hold none are left out.
    fn tally(
        &mut self,
        range: Progression,
        strides: &[Progression],
        skip: usize,
    ) -> Result<BTreeMap<Labels, u64>, Exhausted> {
        let mut counts = BTreeMap::new();
        let rest = &strides[skip..];
        if let Some(period) = short_period(range, rest) {
            spend(self.allowance, (period + 20) * (rest.len() as u64 + 1))?;
            for members in (0..period).map(|offset| residue(range, offset, period)) {
                *counts.entry(holding(strides, skip, members.first)).or_default() += members.len;
            }
            return Ok(counts);
        }
        counts = crate::model::deeper(|| self.tally(range, strides, skip + 1))?;
        let Some(common) = range.intersect(&strides[skip]) else { return Ok(counts) };
        for (mut held, count) in self.tally(common, strides, skip + 1)? {
            spend(self.allowance, 50)?;
            match counts.get_mut(&held) {
                Some(outside) if *outside > count => *outside -= count,
                _ => _ = counts.remove(&held),
            }
            held.insert(0, skip as u32);
            counts.insert(held, count);
        }
        Ok(counts)
    }
}
