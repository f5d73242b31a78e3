//! Whether one mesh, or one set of copies, is another moved rigidly.

use glam::{DAffine3, DMat3, DVec3};

use super::{
    rebuild::Copies,
    spots::{Gauge, Grid, Index, fitted, is_rigid},
};
use crate::geometry::{
    Mesh,
    congruence::{MAX_TRIALS, alignments, lies_on, mean},
    stretch,
};

/// A triangle's corners as they were, and the three ways to turn a mirrored one outwards again.
const WINDINGS: [[usize; 3]; 4] = [[0, 1, 2], [0, 2, 1], [2, 1, 0], [1, 0, 2]];

/// Takes the original to the copy, and leaves no point farther than `error` from its counterpart.
#[derive(Clone, Copy)]
pub(super) struct Likeness {
    pub map: DAffine3,
    pub error: f64,
}

/// The root mean square distance from the middle, which no rigid motion changes.
pub(super) fn spread(points: &[DVec3]) -> f64 {
    let middle = mean(points);
    (points.iter().map(|point| point.distance_squared(middle)).sum::<f64>() / points.len() as f64).sqrt()
}

/// Both have as many vertices, and as many triangles.
pub(super) fn of_meshes(original: &Mesh, copy: &Mesh, tolerance: f64) -> Option<Likeness> {
    if original.colors != copy.colors {
        return None;
    }
    let (from, to) = (mean(&original.positions), mean(&copy.positions));
    let shift = DAffine3::from_translation(to - from);
    // Exporters nearly always keep the order of triangles, which then says how a symmetric part is turned.
    let in_order = WINDINGS.into_iter().find_map(|winding| by_order(original, copy, winding, shift, tolerance));
    // Only the order of the triangles shows that colours fall on the same faces.
    if in_order.is_some() || !original.colors.is_empty() {
        return in_order;
    }
    if (original.area - copy.area).abs() > original.area * 1e-2 {
        return None;
    }
    let grid = Grid::new(copy.positions.iter().map(|position| (0, *position)), tolerance);
    [shift]
        .into_iter()
        .chain(alignments(&original.positions, &copy.positions, tolerance))
        .find_map(|map| overlay(original, copy, &grid, map, tolerance))
}

/// Takes each triangle to be the one in its place in `copy`, with its corners in the order of `winding`.
fn by_order(original: &Mesh, copy: &Mesh, winding: [usize; 3], shift: DAffine3, tolerance: f64) -> Option<Likeness> {
    let mut twins = vec![None; original.positions.len()];
    for (ours, theirs) in original.triangles.iter().zip(&copy.triangles) {
        (0..3)
            .all(|corner| {
                *twins[ours[corner] as usize].get_or_insert(theirs[winding[corner]]) == theirs[winding[corner]]
            })
            .then_some(())?;
    }
    let pairs = original
        .positions
        .iter()
        .zip(&twins)
        .filter_map(|(position, twin)| Some((*position, copy.positions[(*twin)? as usize])));
    let judge = |map: DAffine3| {
        let error = pairs.clone().map(|(from, to)| map.transform_point3(from).distance(to)).fold(0.0, f64::max);
        (error <= tolerance && (map.matrix3.determinant() > 0.0) == (winding == WINDINGS[0]))
            .then_some(Likeness { map, error })
    };
    judge(shift).or_else(|| {
        // A point off the surface gives a flat mesh its third dimension.
        let area = |triangle: &usize| original.face_vector(*triangle).length();
        let largest = (0..original.triangles.len()).max_by(|a, b| area(a).total_cmp(&area(b)))?;
        let above =
            |mesh: &Mesh| mean(&mesh.positions) + mesh.face_vector(largest).normalize_or_zero() * area(&largest).sqrt();
        judge(fitted(pairs.clone().chain([(above(original), above(copy))]))?)
    })
}

/// Whether `map` takes each vertex to a vertex, and the middle of each triangle onto a face that looks the same way.
fn overlay(original: &Mesh, copy: &Mesh, grid: &Grid, map: DAffine3, tolerance: f64) -> Option<Likeness> {
    let mut error = 0f64;
    for position in original.positions.iter().map(|position| map.transform_point3(*position)) {
        let distances = grid.near(0, position).map(|vertex| copy.positions[vertex].distance(position));
        error = error.max(distances.reduce(f64::min).filter(|distance| *distance <= tolerance)?);
    }
    lies_on(original, copy, map, tolerance).then_some(Likeness { map, error })
}

/// Both hold as many copies of each kind and colour. The error includes that within the copies of `copy`.
pub(super) fn of_sets(original: &Copies, copy: &Copies, gauge: Gauge) -> Option<Likeness> {
    let (index, anchor) = (
        Index::new(&copy.spots, gauge),
        original.spots.iter().max_by(|a, b| gauge.radius(a).total_cmp(&gauge.radius(b)))?,
    );
    let maps = copy.spots.iter().filter(|spot| spot.kind == anchor.kind).map(|spot| spot.pose * anchor.pose.inverse());
    let mut maps: Vec<DAffine3> = maps.filter(|map| is_rigid(&map.matrix3)).collect();
    maps.sort_by_key(|map| !map.matrix3.abs_diff_eq(DMat3::IDENTITY, 1e-4));
    maps.into_iter().take(MAX_TRIALS).find_map(|map| {
        let (mut is_free, mut error) = (vec![true; copy.spots.len()], 0f64);
        for (spot, color) in original.spots.iter().map(|spot| spot.moved(&map)).zip(&original.colors) {
            let found = index.find(&spot, |other| is_free[other] && copy.colors[other] == *color)?;
            is_free[found] = false;
            error = error.max(
                gauge.deviation(&copy.spots[found], &spot.pose) + stretch(&spot.pose.matrix3) * copy.errors[found],
            );
        }
        Some(Likeness { map, error })
    })
}
