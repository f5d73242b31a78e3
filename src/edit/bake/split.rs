//! Some of a use's copies, as patterns of their own.

use glam::DAffine3;

use crate::{
    edit::moved,
    model::{
        Pattern, Transform, Use,
        selection::{Indices, Progression},
        tidy,
    },
    resolve::Placement,
};

/// Which copies of a use a piece of it holds, by their old indices in its own order.
#[derive(Clone)]
pub(super) enum Members {
    All,
    Range(Progression),
    /// Rising.
    Listed(Vec<u64>),
}

impl Members {
    pub fn first(&self) -> u64 {
        match self {
            Self::All => 0,
            Self::Range(range) => range.first,
            Self::Listed(indices) => indices[0],
        }
    }

    /// Whether each has the index that it had.
    pub fn is_prefix(&self) -> bool {
        match self {
            Self::All => true,
            Self::Range(range) => range.last() + 1 == range.len,
            Self::Listed(indices) => indices[indices.len() - 1] + 1 == indices.len() as u64,
        }
    }

    pub fn count_before(&self, index: u64) -> u64 {
        match self {
            Self::All => index,
            Self::Range(range) => index.saturating_sub(range.first).div_ceil(range.stride.max(1)).min(range.len),
            Self::Listed(indices) => indices.partition_point(|own| *own < index) as u64,
        }
    }

    /// Those that `wanted` names among the `count` old copies: by their old indices, and by their new ones. `None` if
    /// there are none, unless the use is whole, where indices beyond its count stay dormant.
    pub fn among(&self, wanted: &Indices, count: u64) -> Option<(Vec<Progression>, Indices)> {
        let ranges: Vec<Progression> = wanted.within(count).collect();
        let taken: Vec<Progression> = match self {
            Self::All => return Some((ranges, wanted.clone())),
            Self::Range(own) => ranges.iter().filter_map(|range| range.intersect(own)).collect(),
            Self::Listed(own) => {
                let is_wanted = |index: &&u64| ranges.iter().any(|range| range.contains(**index));
                own.iter().filter(is_wanted).map(|index| Progression::only(*index)).collect()
            }
        };
        let renumbered = |range: &Progression| {
            let first = self.count_before(range.first);
            let stride = if range.len > 1 { self.count_before(range.nth(1)) - first } else { 1 };
            Progression { first, stride, len: range.len }
        };
        let indices =
            if wanted.is_all() { Indices::All } else { Indices::of(&Vec::from_iter(taken.iter().map(renumbered))) };
        (!taken.is_empty()).then_some((taken, indices))
    }
}

/// The lines that it takes in a file.
pub(super) fn size(used: &Use) -> usize {
    if let Some(Pattern::Listed { poses }) = &used.pattern { poses.len() + 1 } else { 1 }
}

/// Uses whose copies stand at `before · pose · after`, for the poses of the members.
pub(super) fn members(
    used: &Use,
    placement: &Placement,
    members: &[Progression],
    [before, after]: [DAffine3; 2],
) -> Vec<(Members, Use)> {
    let count: u64 = members.iter().map(|range| range.len).sum();
    let pieces = match &used.pattern {
        _ if count == used.count() => vec![(Members::All, used.clone())],
        Some(Pattern::Listed { .. } | Pattern::Along { .. }) if count > 1 => {
            let mut indices: Vec<u64> =
                members.iter().flat_map(|range| (0..range.len).map(|member| range.nth(member))).collect();
            indices.sort_unstable();
            let poses = indices.iter().map(|&index| Transform::from_matrix(placement.step(index))).collect();
            vec![(Members::Listed(indices), Use { pattern: Some(Pattern::Listed { poses }), ..used.clone() })]
        }
        _ => members.iter().map(|range| (Members::Range(*range), stretch(used, placement, range))).collect(),
    };
    let posed = |(members, piece): (Members, Use)| {
        let piece = moved(&piece, before);
        let place = if after == DAffine3::IDENTITY {
            piece.place
        } else {
            Transform::from_matrix(piece.place.matrix() * after)
        };
        (members, Use { place, ..piece })
    };
    pieces.into_iter().map(posed).collect()
}

fn stretch(used: &Use, placement: &Placement, range: &Progression) -> Use {
    let (count, stride) = (range.len, range.stride as f64);
    let any_step = || Pattern::Step { count, by: Transform::from_matrix(placement.step(range.stride)) };
    let pattern = used.pattern.as_ref().filter(|_| count > 1).map(|pattern| match *pattern {
        Pattern::Linear { step, .. } => Pattern::Linear { count, step: step.map(|entry| tidy(entry * stride)) },
        Pattern::Circular { count: all, axis, center, span } => {
            match tidy(span / Pattern::divisions(all, span) * stride * (count - 1) as f64) {
                // A span of a full turn would stop one copy short.
                span if span.abs() == 360.0 => any_step(),
                span => Pattern::Circular { count, axis, center, span },
            }
        }
        _ => any_step(),
    });
    let place = if placement.step(range.first) == DAffine3::IDENTITY {
        used.place
    } else {
        Transform::from_matrix(placement.pose(range.first))
    };
    Use { place, pattern, ..used.clone() }
}
