//! Some of a use's copies, as patterns of their own.

use glam::DAffine3;

use crate::{
    edit::moved,
    model::{Pattern, Transform, Use, selection::Progression, tidy},
    resolve::Placement,
};

/// The lines that it takes in a file.
pub(super) fn size(used: &Use) -> usize {
    if let Some(Pattern::Listed { poses }) = &used.pattern { poses.len() + 1 } else { 1 }
}

/// Uses whose copies stand at `before · pose · after`, for the poses of the members. Each comes with its first index.
pub(super) fn members(
    used: &Use,
    placement: &Placement,
    members: &[Progression],
    [before, after]: [DAffine3; 2],
) -> Vec<(u64, Use)> {
    let count: u64 = members.iter().map(|range| range.len).sum();
    let pieces = match &used.pattern {
        _ if count == used.count() => vec![(0, used.clone())],
        Some(Pattern::Listed { .. } | Pattern::Along { .. }) if count > 1 => {
            let mut indices: Vec<u64> =
                members.iter().flat_map(|range| (0..range.len).map(|member| range.nth(member))).collect();
            indices.sort_unstable();
            let poses = indices.iter().map(|&index| Transform::from_matrix(placement.step(index))).collect();
            vec![(indices[0], Use { pattern: Some(Pattern::Listed { poses }), ..used.clone() })]
        }
        _ => members.iter().map(|range| (range.first, stretch(used, placement, range))).collect(),
    };
    let posed = |(first, piece): (u64, Use)| {
        let piece = moved(&piece, before);
        let place = if after == DAffine3::IDENTITY {
            piece.place
        } else {
            Transform::from_matrix(piece.place.matrix() * after)
        };
        (first, Use { place, ..piece })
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
