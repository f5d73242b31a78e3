//! Which operands may touch. Only a plane between two of them proves that they do not.

use glam::DVec3;
use rayon::prelude::*;

use super::{Bench, Body, Halt};
use crate::geometry::{BoxTree, DisjointSets};

/// Bodies with more vertices are told apart by their boxes alone.
const MAX_COMPARED: usize = 4000;
/// A body's neighbours are not listed beyond this many, since all pairs could be billions.
const MAX_NEIGHBOURS: usize = 256;

/// For each body, the others that it may touch; `None` if there are too many.
pub(super) struct Overlaps(Vec<Option<Vec<u32>>>);

/// Whether more than `gap` lies between the two sets of points along one of the `directions`.
pub(super) fn are_apart(a: &[DVec3], b: &[DVec3], directions: impl IntoIterator<Item = DVec3>, gap: f64) -> bool {
    directions.into_iter().filter_map(DVec3::try_normalize).any(|direction| {
        let span = |points: &[DVec3]| {
            let heights = points.iter().map(|point| point.dot(direction));
            heights.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), height| (low.min(height), high.max(height)))
        };
        let (a, b) = (span(a), span(b));
        a.1 + gap < b.0 || b.1 + gap < a.0
    })
}

fn may_touch(a: &Body, b: &Body, gap: f64) -> bool {
    let between = b.bounds.center() - a.bounds.center();
    let sides = |body: &Body| [0, 1, 2].map(|side| body.sides.col(side));
    let across = sides(a).map(|side| between.reject_from(side));
    let directions = [between].into_iter().chain(across).chain(sides(a)).chain(sides(b));
    a.positions.len().max(b.positions.len()) > MAX_COMPARED || !are_apart(&a.positions, &b.positions, directions, gap)
}

impl Overlaps {
    pub fn among(bodies: &[Body], bench: Bench) -> Result<Self, Halt> {
        let gap = 4.0 * bench.tolerance;
        let tree = BoxTree::new(&bodies.iter().map(|body| body.bounds).collect::<Vec<_>>(), 1);
        let neighbours = |own: usize| {
            bench.watch.check()?;
            let near = tree.near(bodies[own].bounds.grown(gap)).filter(|&other| other != own);
            // Both bodies of a pair ask in the same order, and so get the same answer.
            let touching = near.filter(|&other| may_touch(&bodies[own.min(other)], &bodies[own.max(other)], gap));
            let listed: Vec<u32> = touching.take(MAX_NEIGHBOURS).map(|other| other as u32).collect();
            Ok((listed.len() < MAX_NEIGHBOURS).then_some(listed))
        };
        (0..bodies.len()).into_par_iter().map(neighbours).collect::<Result<_, _>>().map(Self)
    }

    pub fn degree(&self, body: usize) -> usize {
        self.0[body].as_ref().map_or(MAX_NEIGHBOURS, Vec::len)
    }

    fn neighbours(&self, body: usize) -> impl Iterator<Item = usize> {
        self.0[body].iter().flatten().map(|&other| other as usize)
    }

    /// The connected groups among the `wanted` bodies, all of whose neighbours must be listed.
    pub fn clusters(&self, wanted: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut joined = DisjointSets::new(self.0.len());
        for body in (0..self.0.len()).filter(|&body| wanted(body)) {
            self.neighbours(body).filter(|&other| wanted(other)).for_each(|other| joined.join(body, other));
        }
        joined.groups().into_iter().filter(|group| wanted(group[0])).collect()
    }

    /// Sorts the bodies into few layers, within each of which none touches another.
    pub fn layers(&self) -> Vec<Vec<usize>> {
        let (mut layers, mut layer_of) = (Vec::<Vec<usize>>::new(), vec![usize::MAX; self.0.len()]);
        let (listed, crowded): (Vec<usize>, Vec<usize>) = (0..self.0.len()).partition(|&body| self.0[body].is_some());
        for body in listed {
            let mut taken = [false; MAX_NEIGHBOURS];
            self.neighbours(body)
                .map(|other| layer_of[other])
                .filter(|&layer| layer < MAX_NEIGHBOURS)
                .for_each(|layer| taken[layer] = true);
            layer_of[body] = taken.iter().take_while(|taken| **taken).count();
            layers.resize(layers.len().max(layer_of[body] + 1), Vec::new());
            layers[layer_of[body]].push(body);
        }
        layers.extend(crowded.into_iter().map(|body| vec![body]));
        layers
    }
}
