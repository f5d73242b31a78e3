//! Unions, intersections and differences of closed meshes. Every triangle of a result keeps the
//! number of the face that it lies on.
//!
//! The general Boolean is Manifold's. It takes quadratic time over a face with many holes, so
//! features that only pass through flat, parallel faces are stamped into those instead. Either
//! way, faces that are within the [`Tolerance`] of each other are flush, and leave no film.

mod body;
mod general;
mod heal;
mod overlap;
mod pieces;
mod resurface;
mod stamp;
mod watch;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use body::Body;
use general::Operation;
pub(crate) use general::regularised;
use glam::{DAffine3, DVec3};
use overlap::Overlaps;
pub(crate) use pieces::pieces;
use rayon::prelude::*;
use stamp::Host;
pub(crate) use watch::{Progress, Watch};

use super::{Aabb, Mesh, Tolerance};

/// An operand that meets this many others is no feature.
const MANY: usize = 12;
/// A solid is far from the origin at this many times its own size.
const FAR: f64 = 4.0;
/// Overlapping operands are merged into one feature up to this many.
const MAX_CLUSTER: usize = 32;

/// A closed mesh with outward faces, somewhere in the solid.
pub(crate) struct Operand {
    pub mesh: Arc<Mesh>,
    pub pose: DAffine3,
    /// Added to the numbers of its faces.
    pub first_face: u32,
}

/// The intersection of the unions of each of `kept`, less all of `cut`.
#[derive(Default)]
pub(crate) struct Combination {
    pub kept: Vec<Vec<Operand>>,
    pub cut: Vec<Operand>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Halt {
    Cancelled,
    /// With the Boolean library's name for the cause.
    Failed(String),
}

/// What the steps of one evaluation share.
#[derive(Clone, Copy)]
struct Bench<'a> {
    watch: &'a Watch,
    /// How far the solid reaches from the point that it is evaluated around.
    scale: f64,
    /// Points that are closer than this touch.
    tolerance: f64,
    /// Off only to test the stamping against.
    stamps: bool,
}

impl Combination {
    pub fn evaluate(&self, watch: &Watch) -> Result<Mesh, Halt> {
        self.evaluate_with(true, watch)
    }

    fn evaluate_with(&self, stamps: bool, watch: &Watch) -> Result<Mesh, Halt> {
        let bounds = |operand: &Operand| operand.mesh.bounds.transformed(&operand.pose);
        let extent = self.kept.iter().flatten().map(bounds).fold(Aabb::EMPTY, Aabb::union);
        let matters = |operand: &&Operand| bounds(operand).meets(&extent);
        let all = || self.kept.iter().flatten().chain(&self.cut).filter(matters);
        let each = all().map(|operand| Tolerance::of(&operand.mesh, &operand.pose));
        let Some(precision) = each.reduce(Tolerance::with).map(|precision| precision.at(extent.reach())) else {
            return Ok(Body::default().into_mesh(0.0));
        };
        // Manifold's own tolerance grows with the distance from the origin, so a solid on a far site is evaluated nearby.
        let origin = if extent.reach() > FAR * extent.diagonal() { extent.center() } else { DVec3::ZERO };
        let scale = Aabb { min: extent.min - origin, max: extent.max - origin }.reach();
        let thinnest = all().map(Operand::thickness).fold(f64::MAX, f64::min);
        let tolerance = precision.length().min(thinnest / 100.0).max(scale * 1e-12);
        let bench = Bench { watch, scale, tolerance, stamps };
        let body = |operand: &Operand| {
            let pose = DAffine3 { translation: operand.pose.translation - origin, ..operand.pose };
            Body::of(&Operand { mesh: operand.mesh.clone(), pose, ..*operand }, scale)
        };
        let bodies = |operands: &[Operand]| operands.par_iter().filter(matters).map(body).collect::<Vec<Body>>();
        watch.enter("placing the operands");
        let groups = self.kept.iter().map(|group| bench.apply(Body::default(), bodies(group), Operation::Add));
        let kept = bench.intersection(groups.collect::<Result<_, _>>()?)?;
        Ok(bench.apply(kept, bodies(&self.cut), Operation::Subtract)?.moved(origin).into_mesh(precision.rounding))
    }
}

impl Operand {
    /// The least side of its own box, which must not vanish in the tolerance however wide the operand is.
    fn thickness(&self) -> f64 {
        let sides = self.mesh.bounds.size();
        let distance = |axis: usize| sides[axis] / self.pose.matrix3.inverse().row(axis).length();
        (0..3).map(distance).fold(f64::MAX, f64::min)
    }
}

impl Bench<'_> {
    /// Adds all of `tools` to `body`, or takes them away.
    fn apply(self, body: Body, tools: Vec<Body>, operation: Operation) -> Result<Body, Halt> {
        if !self.stamps || tools.is_empty() {
            return self.boolean(body, tools, operation);
        }
        let overlaps = Overlaps::among(&tools, self)?;
        let largest =
            (0..tools.len()).max_by(|&a, &b| tools[a].bounds.diagonal().total_cmp(&tools[b].bounds.diagonal()));
        let is_feature = |tool: usize| overlaps.degree(tool) < MANY && !(body.is_empty() && Some(tool) == largest);
        let mut tools: Vec<Option<Body>> = tools.into_iter().map(Some).collect();
        let clusters = overlaps.clusters(is_feature).into_iter().filter(|cluster| cluster.len() <= MAX_CLUSTER);
        let clusters: Vec<Vec<Body>> =
            clusters.map(|cluster| cluster.into_iter().filter_map(|tool| tools[tool].take()).collect()).collect();
        let bulk = tools.into_iter().flatten();
        if clusters.is_empty() {
            return self.boolean(body, bulk.chain(clusters.into_iter().flatten()).collect(), operation);
        }
        let body = self.boolean(body, bulk.collect(), operation)?;
        let merge = |cluster: Vec<Body>| self.boolean(Body::default(), cluster, Operation::Add);
        self.stamp_all(body, clusters.into_par_iter().map(merge).collect::<Result<_, _>>()?, operation)
    }

    /// `features` do not touch each other.
    fn stamp_all(self, mut body: Body, mut features: Vec<Body>, operation: Operation) -> Result<Body, Halt> {
        // What cannot be stamped goes first, while the faces are still simple. That changes them, so the rest is fitted again.
        for is_last_round in [false, true] {
            self.watch.enter("fitting the features");
            let host = Host::new(&body, self.tolerance);
            let fit = |feature: &Body| self.watch.check().map(|()| host.fit(feature, operation));
            let stamps: Vec<_> = features.par_iter().map(fit).collect::<Result<_, _>>()?;
            if stamps.iter().all(Option::is_none) {
                break;
            }
            let mut fits = stamps.iter().map(Option::is_some);
            let (fitted, awkward): (Vec<Body>, Vec<Body>) =
                features.into_iter().partition(|_| fits.next() == Some(true));
            if !awkward.is_empty() && !is_last_round {
                (body, features) = (self.boolean(body, awkward, operation)?, fitted);
                continue;
            }
            self.watch.enter("triangulating the faces");
            return match host.stamped(stamps.into_iter().flatten().collect()) {
                Some(stamped) => self.boolean(stamped.snapped(self.scale), awkward, operation),
                None => self.boolean(body, fitted.into_iter().chain(awkward).collect(), operation),
            };
        }
        self.boolean(body, features, operation)
    }
}
