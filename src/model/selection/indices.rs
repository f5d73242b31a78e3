//! The bracketed part of a step, and the arithmetic progressions that it stands for.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Indices {
    /// No brackets, which means every index.
    Bare,
    /// `[*]`
    All,
    List(Vec<IndexRange>),
}

/// An inclusive range as written: from 1, with negative numbers counted from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IndexRange {
    pub from: i64,
    /// `None` runs to the end.
    pub to: Option<i64>,
    pub stride: u64,
}

/// The `len` indices `first`, `first + stride`, …, counted from 0. Never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Progression {
    pub first: u64,
    pub stride: u64,
    pub len: u64,
}

impl Indices {
    /// `index` counts from 0.
    pub fn one(index: u64) -> Self {
        let number = index as i64 + 1;
        Self::List(vec![IndexRange { from: number, to: Some(number), stride: 1 }])
    }

    /// Rising indices from 0, with neighbours joined into ranges.
    pub fn listing(indices: &[u64]) -> Self {
        let range = |stretch: &[u64]| IndexRange {
            from: stretch[0] as i64 + 1,
            to: stretch.last().map(|&last| last as i64 + 1),
            stride: 1,
        };
        Self::List(indices.chunk_by(|a, b| a + 1 == *b).map(range).collect())
    }

    pub fn of(progressions: &[Progression]) -> Self {
        let range = |members: &Progression| IndexRange {
            from: members.first as i64 + 1,
            to: Some(members.last() as i64 + 1),
            stride: members.stride,
        };
        Self::List(progressions.iter().map(range).collect())
    }

    pub fn is_all(&self) -> bool {
        !matches!(self, Self::List(_))
    }

    /// The number as written, if there is only one.
    pub fn single(&self) -> Option<i64> {
        match self {
            Self::List(ranges) if ranges.len() == 1 && ranges[0].to == Some(ranges[0].from) => Some(ranges[0].from),
            _ => None,
        }
    }

    /// The indices that exist in a pattern of `count` copies.
    pub fn within(&self, count: u64) -> impl Iterator<Item = Progression> {
        let ranges = match self {
            Self::List(ranges) => ranges.as_slice(),
            Self::Bare | Self::All => &[IndexRange { from: 1, to: None, stride: 1 }],
        };
        ranges.iter().filter_map(move |range| {
            let count = i128::from(count);
            let position = |number: i64| if number < 0 { count + i128::from(number) } else { i128::from(number) - 1 };
            let (from, stride) = (position(range.from), i128::from(range.stride));
            let first = if from < 0 { from.rem_euclid(stride) } else { from };
            let last = range.to.map_or(count - 1, position).min(count - 1);
            (first <= last).then(|| Progression::between(first as u64, last as u64, range.stride))
        })
    }
}

impl Progression {
    /// From `first` up to no further than `last`.
    pub fn between(first: u64, last: u64, stride: u64) -> Self {
        let len = (last - first) / stride + 1;
        Self { first, stride: if len == 1 { 1 } else { stride }, len }
    }

    pub fn only(index: u64) -> Self {
        Self::between(index, index, 1)
    }

    pub fn nth(&self, position: u64) -> u64 {
        self.first + position * self.stride
    }

    pub fn last(&self) -> u64 {
        self.nth(self.len - 1)
    }

    pub fn contains(&self, index: u64) -> bool {
        (self.first..=self.last()).contains(&index) && (index - self.first).is_multiple_of(self.stride)
    }

    /// The smallest member that is at least `index`.
    pub fn next_from(&self, index: u64) -> Option<u64> {
        let position = index.saturating_sub(self.first).div_ceil(self.stride);
        (position < self.len).then(|| self.nth(position))
    }

    /// The largest member that is at most `index`.
    pub fn last_until(&self, index: u64) -> Option<u64> {
        Some(self.nth((index.checked_sub(self.first)? / self.stride).min(self.len - 1)))
    }

    /// The common members, by the Chinese remainder theorem.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let last = self.last().min(other.last());
        let start = i128::from(self.next_from(other.first)?);
        let (own, foreign) = (i128::from(self.stride), i128::from(other.stride));
        let (divisor, inverse) = bezout(own, foreign);
        let gap = i128::from(other.first) - start;
        if gap % divisor != 0 {
            return None;
        }
        let cycle = foreign / divisor;
        let first = start + own * (gap / divisor * inverse).rem_euclid(cycle);
        let stride = u64::try_from(own * cycle).unwrap_or(u64::MAX);
        (first <= i128::from(last)).then(|| Self::between(first as u64, last, stride))
    }

    /// The sparsest progression that holds both.
    pub fn cover(&self, other: &Self) -> Self {
        let spacing = |progression: &Self| if progression.len == 1 { 0 } else { progression.stride };
        let stride = Self::gcd(Self::gcd(spacing(self), spacing(other)), self.first.abs_diff(other.first));
        Self::between(self.first.min(other.first), self.last().max(other.last()), stride.max(1))
    }

    pub fn gcd(a: u64, b: u64) -> u64 {
        if b == 0 { a } else { Self::gcd(b, a % b) }
    }
}

/// The greatest common divisor `g` of `a` and `b`, and an `x` with `a·x ≡ g (mod b)`.
fn bezout(a: i128, b: i128) -> (i128, i128) {
    let (mut this, mut next) = ((a, 1), (b, 0));
    while next.0 != 0 {
        let times = this.0 / next.0;
        (this, next) = (next, (this.0 - times * next.0, this.1 - times * next.1));
    }
    this
}

impl fmt::Display for Indices {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let ranges = match self {
            Self::Bare => return Ok(()),
            Self::All => return out.write_str("[*]"),
            Self::List(ranges) => ranges,
        };
        for (position, range) in ranges.iter().enumerate() {
            write!(out, "{}{}", if position == 0 { '[' } else { ',' }, range.from)?;
            match range.to {
                Some(to) if to == range.from && range.stride == 1 => {}
                Some(to) => write!(out, "..{to}")?,
                None => out.write_str("..")?,
            }
            if range.stride != 1 {
                write!(out, ":{}", range.stride)?;
            }
        }
        out.write_str("]")
    }
}
