//! Exact bounds, by branch and bound over the graph's conservative ones.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::{
    Blueprint, Hop, Occurrences,
    run::{Block, Copies, Layout, Opened},
    variant::Variant,
};
use crate::{geometry::Aabb, model::deeper};

/// Searches for how far things reach along a direction.
struct Search<'a> {
    blueprint: &'a Blueprint,
    trail: Vec<Hop>,
    /// By variant and direction: the reach if it was found, or a value that it was shown not to pass.
    known: FxHashMap<(*const Variant, [u64; 3]), (f64, bool)>,
    /// Differences smaller than this are not searched.
    tolerance: f64,
    /// Copies that may still be opened. Once it is spent, conservative bounds are taken as they are.
    effort: u64,
}

impl Occurrences {
    /// The smallest box around all vertices.
    pub fn extent(&self) -> Aabb {
        self.search_extent(1e-13, u64::MAX)
    }

    /// A box that is good enough to aim a camera at, found within a few milliseconds.
    pub fn rough_extent(&self) -> Aabb {
        self.search_extent(1e-3, 2000)
    }

    fn search_extent(&self, precision: f64, effort: u64) -> Aabb {
        let bounds = self.root.bounds;
        if bounds.is_empty() {
            return bounds;
        }
        let reach = |direction: DVec3| {
            let mut search = Search {
                blueprint: &self.blueprint,
                trail: Vec::new(),
                known: FxHashMap::default(),
                tolerance: 0.0,
                effort,
            };
            // Conservative bounds can be far too large to scale a tolerance by; any real point is not.
            search.tolerance = f64::INFINITY;
            let somewhere = search.variant(&self.root, direction, f64::NEG_INFINITY);
            let scale = (somewhere + search.variant(&self.root, -direction, f64::NEG_INFINITY)).abs();
            (search.tolerance, search.known) = (scale * precision + somewhere.abs() * 1e-14, FxHashMap::default());
            search.variant(&self.root, direction, somewhere)
        };
        Aabb { min: -DVec3::from(DVec3::AXES.map(|axis| reach(-axis))), max: DVec3::AXES.map(reach).into() }
    }
}

impl Search<'_> {
    fn may_pass(&self, bound: f64, best: f64) -> bool {
        best == f64::NEG_INFINITY || bound > best + self.tolerance
    }

    /// The greater of `best` and the variant's reach.
    fn variant(&mut self, variant: &Variant, direction: DVec3, best: f64) -> f64 {
        let bound = variant.bounds.support(direction);
        if !self.may_pass(bound, best) {
            return best;
        }
        let key = (std::ptr::from_ref(variant), (direction + 0.0).to_array().map(f64::to_bits));
        match self.known.get(&key) {
            Some(&(reach, exact)) if exact || !self.may_pass(reach, best) => {
                return if exact { reach.max(best) } else { best };
            }
            _ => {}
        }
        let reach = match &variant.mesh {
            Some(mesh) => mesh.positions.iter().map(|vertex| vertex.dot(direction)).fold(best, f64::max),
            None => {
                let mut runs: Vec<_> = variant.runs.iter().map(|run| (run.bounds.support(direction), run)).collect();
                runs.sort_by(|a, b| b.0.total_cmp(&a.0));
                runs.into_iter().fold(best, |best, (bound, run)| {
                    let used = &variant.uses[run.used];
                    let copies =
                        Copies { run, used, placement: self.blueprint.placement(variant.component, used.slot) };
                    if self.may_pass(bound, best) {
                        deeper(|| self.run(variant, copies, direction, best))
                    } else {
                        best
                    }
                })
            }
        };
        if !variant.loose {
            self.known.insert(key, (reach, reach > best));
        }
        reach
    }

    fn run(&mut self, variant: &Variant, copies: Copies, direction: DVec3, best: f64) -> f64 {
        let alike = copies
            .uniform()
            .is_some_and(|class| !class.is_loose() && class.visible().is_some_and(|child| !child.loose));
        match &copies.run.layout {
            Layout::Line { first, step, .. } if alike => {
                let members = copies.run.members;
                let index =
                    if first.transform_vector3(*step).dot(direction) > 0.0 { members.last() } else { members.first };
                self.copy(variant, copies, index, direction, best)
            }
            _ => self.block(variant, copies, copies.whole(), direction, best),
        }
    }

    fn block(&mut self, variant: &Variant, copies: Copies, block: Block, direction: DVec3, best: f64) -> f64 {
        match copies.open(block) {
            Opened::One(index) => self.copy(variant, copies, index, direction, best),
            Opened::Few(indices) => {
                indices.iter().fold(best, |best, &index| self.copy(variant, copies, index.into(), direction, best))
            }
            Opened::Halves(halves) => {
                let mut halves = halves.map(|half| {
                    let (frame, bounds) = copies.volume(half);
                    (frame.translation.dot(direction) + bounds.support(frame.matrix3.transpose() * direction), half)
                });
                halves.sort_by(|a, b| b.0.total_cmp(&a.0));
                halves.into_iter().fold(best, |best, (bound, half)| match self.may_pass(bound, best) {
                    false => best,
                    true if self.effort == 0 => bound.min(copies.run.bounds.support(direction)).max(best),
                    true => deeper(|| self.block(variant, copies, half, direction, best)),
                })
            }
        }
    }

    fn copy(&mut self, variant: &Variant, copies: Copies, index: u64, direction: DVec3, best: f64) -> f64 {
        let Some((class, child)) = copies.class(index).and_then(|class| Some((class, class.visible()?))) else {
            return best;
        };
        self.effort = self.effort.saturating_sub(1);
        self.trail.push(Hop { assembly: variant.component, slot: copies.used.slot, index });
        let DAffine3 { matrix3, translation } = class.pose(self.blueprint, &self.trail);
        let offset = translation.dot(direction);
        let inside = self.variant(child, matrix3.transpose() * direction, best - offset);
        self.trail.pop();
        if inside > best - offset { inside + offset } else { best }
    }
}
