//! Finds the first part that a ray hits, by descending the graph.

use glam::DVec3;
use smallvec::SmallVec;

use super::{
    Blueprint, Hop, Occurrences,
    placement::{Cloud, Steps},
    run::{Block, Copies, Layout, Opened, Run},
    solid::Skin,
    variant::Variant,
};
use crate::{
    geometry::{Aabb, Mesh, Ray},
    model::{Color, deeper},
};

#[derive(Clone, Debug)]
pub(crate) struct Hit {
    pub trail: SmallVec<[Hop; 6]>,
    pub t: f64,
    /// The face that was hit, of the part or operand at the end of the trail; `None` on a part.
    pub source_face: Option<u32>,
    /// How many steps of the trail lead to the part or the solid that was hit.
    depth: usize,
    /// The hit in that one's frame, and the triangle unless it is a box.
    local: DVec3,
    triangle: Option<usize>,
}

struct Caster<'a> {
    blueprint: &'a Blueprint,
    trail: SmallVec<[Hop; 6]>,
    nearest: Option<Hit>,
    /// The nearest hit's `t`.
    limit: f64,
}

impl Occurrences {
    pub fn pick(&self, ray: &Ray) -> Option<Hit> {
        self.pick_between(ray, (0.0, f64::MAX))
    }

    /// The first hit in an interval of `t`.
    pub fn pick_between(&self, ray: &Ray, (near, far): (f64, f64)) -> Option<Hit> {
        let mut caster =
            Caster { blueprint: &self.blueprint, trail: SmallVec::new(), nearest: None, limit: far - near };
        caster.variant(&self.root, &Ray { origin: ray.at(near), ..*ray });
        caster.nearest.map(|hit| Hit { t: hit.t + near, ..hit })
    }

    /// The colour and the unit normal, in the root's frame, where `hit` is.
    pub fn surface(&self, hit: &Hit) -> (Color, DVec3) {
        let (pose, mut color) = self.pose_and_color(&hit.trail[..hit.depth]);
        let variant = self.root.at(&hit.trail[..hit.depth]);
        let mut mesh = variant.and_then(|variant| variant.mesh.as_ref());
        if let Some((skin, triangle)) = variant.and_then(|variant| variant.skin.as_ref()).zip(hit.triangle) {
            (color, mesh) = (skin.source(triangle).paint.under(color), Some(&skin.surface.mesh));
        }
        let normal = mesh.map_or(DVec3::Z, |mesh| match hit.triangle {
            Some(triangle) => mesh.normal_at(triangle, hit.local),
            None => DVec3::AXES[(hit.local / mesh.bounds.size()).abs().max_position()] * hit.local.signum(),
        });
        (color.unwrap_or(Color::UNSET), (pose.matrix3.inverse().transpose() * normal).normalize_or(DVec3::Z))
    }
}

impl Caster<'_> {
    fn variant(&mut self, variant: &Variant, ray: &Ray) {
        if let Some(skin) = &variant.skin {
            return self.solid(variant, skin, ray);
        }
        if let Some(mesh) = &variant.mesh {
            return self.part(mesh, ray);
        }
        match variant.run_tree() {
            Some((boxes, _)) => boxes.cast(ray, self.limit, |run, _| {
                self.run(variant, &variant.runs[run], ray);
                self.limit
            }),
            None => variant.runs.iter().for_each(|run| self.run(variant, run, ray)),
        }
    }

    fn part(&mut self, mesh: &Mesh, ray: &Ray) {
        let Some((enter, leave)) = mesh.bounds.crossing(ray, self.limit) else { return };
        let found = match mesh.is_box {
            true => Some((if enter > 0.0 { enter } else { leave }, None)),
            false => mesh.cast(ray, self.limit).map(|(t, triangle)| (t, Some(triangle))),
        };
        if let Some((t, triangle)) = found.filter(|(t, _)| *t < self.limit) {
            self.record(t, triangle, ray);
        }
    }

    fn record(&mut self, t: f64, triangle: Option<usize>, ray: &Ray) -> &mut Hit {
        self.limit = t;
        let (trail, depth) = (self.trail.clone(), self.trail.len());
        self.nearest.insert(Hit { trail, t, source_face: None, depth, local: ray.at(t), triangle })
    }

    /// The hit is on the operand that made the face.
    fn solid(&mut self, variant: &Variant, skin: &Skin, ray: &Ray) {
        let found = skin.surface.mesh.cast_among(ray, self.limit, |triangle| skin.shows(triangle));
        let Some((t, triangle)) = found else { return };
        let (hit, source) = (self.record(t, Some(triangle), ray), skin.source(triangle));
        // A surface that is out of date may name operands that are gone.
        let is_there = source.trail.iter().try_fold(variant, |variant, hop| {
            variant.class_at(hop.slot, hop.index)?.child.as_deref().filter(|_| variant.component == hop.assembly)
        });
        if is_there.is_some() && !source.trail.is_empty() {
            hit.trail.extend_from_slice(source.trail);
            hit.source_face = Some(source.face);
        }
    }

    fn run(&mut self, variant: &Variant, run: &Run, ray: &Ray) {
        let used = &variant.uses[run.used];
        let copies = Copies { run, used, placement: self.blueprint.placement(variant.component, used.slot) };
        match (&run.layout, &copies.placement.steps) {
            (Layout::Line { inverse, step, is_slanted, .. }, _) => {
                self.line(variant, copies, ray, &ray.transformed(inverse), (*step, *is_slanted))
            }
            _ if run.bounds.crossing(ray, self.limit).is_none() => {}
            (Layout::Cloud, Steps::Cloud(cloud)) => self.cloud(variant, copies, cloud, ray),
            _ => self.block(variant, copies, ray, &ray.transformed(&copies.pose(0).inverse()), copies.whole()),
        }
    }

    fn cloud(&mut self, variant: &Variant, copies: Copies, cloud: &Cloud, ray: &Ray) {
        let ((before, after), (tree, ranges)) = (copies.around_listed(), cloud.tree());
        let (local, item) = (ray.transformed(&before.inverse()), copies.run.item.transformed(&after));
        let radius = cloud.radius_of(&item);
        let test = |index: usize, _| {
            // The ball around a copy turns most rays away for less than it costs to invert its pose.
            let to_copy = copies.placement.step(index as u64).transform_point3(item.center()) - local.origin;
            if to_copy.cross(local.direction).length_squared() <= radius * radius * local.direction.length_squared() {
                self.copy(variant, copies, index as u64, ray, None);
            }
            self.limit
        };
        tree.cast(&local, f64::MAX, |node| ranges[node].bounds(&item, radius), test);
    }

    /// Walks along the copies that the ray meets, in the order that it meets them.
    fn line(&mut self, variant: &Variant, copies: Copies, ray: &Ray, local: &Ray, (step, is_slanted): (DVec3, bool)) {
        let Run { item, members, .. } = copies.run;
        let (mut low, mut high) = (0, members.len - 1);
        let mut limit = f64::NAN;
        let mut rising = true;
        while low <= high {
            if limit != self.limit {
                limit = self.limit;
                let Some(met) = copies_met(item, step, members.len, local, limit) else { return };
                (low, high, rising) = (low.max(met.low), high.min(met.high), met.rising);
                continue;
            }
            let member = if rising { low } else { high };
            let shifted = Ray { origin: local.origin - step * member as f64, ..*local };
            self.copy(variant, copies, members.nth(member), ray, (!is_slanted).then_some(&shifted));
            if low == high || step == DVec3::ZERO && copies.uniform().is_some_and(|class| !class.is_loose()) {
                return;
            }
            if rising { low += 1 } else { high -= 1 }
        }
    }

    /// A block of a ladder. `local` is the ray in the block's frame, which is good enough for boxes but not for hits.
    fn block(&mut self, variant: &Variant, copies: Copies, ray: &Ray, local: &Ray, block: Block) {
        let (ladder, Opened::Halves([low, high])) = (copies.ladder(), copies.open(block)) else {
            return self.copy(variant, copies, copies.run.members.nth(block.first), ray, None);
        };
        let second = local.transformed(&ladder[block.node].into_second);
        let mut met = [(low, local), (high, &second)].map(|(half, local)| {
            (
                ladder[half.node].bounds.crossing(local, self.limit).map_or(f64::INFINITY, |(enter, _)| enter),
                half,
                local,
            )
        });
        if met[1].0 < met[0].0 {
            met.swap(0, 1);
        }
        for (enter, half, local) in met {
            if enter <= self.limit {
                self.block(variant, copies, ray, local, half);
            }
        }
    }

    /// `local` is the ray in the copy's frame before any loose move, where that is at hand.
    fn copy(&mut self, variant: &Variant, copies: Copies, index: u64, ray: &Ray, local: Option<&Ray>) {
        let Some((class, child)) = copies.class(index).and_then(|class| Some((class, class.child.as_deref()?))) else {
            return;
        };
        self.trail.push(Hop { assembly: variant.component, slot: copies.used.slot, index });
        let local = local
            .filter(|_| !class.is_loose())
            .copied()
            .unwrap_or_else(|| ray.transformed(&class.pose(self.blueprint, &self.trail).inverse()));
        if self.trail.len().is_multiple_of(4) {
            deeper(|| self.variant(child, &local))
        } else {
            self.variant(child, &local)
        }
        self.trail.pop();
    }
}

struct Met {
    low: u64,
    high: u64,
    /// The ray meets low members first.
    rising: bool,
}

/// The `k` below `len` for which the ray meets `item + k · step` before `limit`.
///
/// On each axis `t · direction − k · step` must lie in the box, which confines `t` to an interval
/// whose ends are linear in `k`. Requiring every start to precede every end leaves an interval of `k`.
fn copies_met(item: &Aabb, step: DVec3, len: u64, ray: &Ray, limit: f64) -> Option<Met> {
    const MARGIN: f64 = 1e-7;
    let (enter, leave) = item.swept(step * (len - 1) as f64).crossing(ray, limit)?;
    if len == 1 {
        return Some(Met { low: 0, high: 0, rising: true });
    }
    let (mut low, mut high) = (0.0, (len - 1) as f64);
    // Requires k · slope ≤ room.
    let mut require = |slope: f64, room: f64| {
        let bound = room / slope;
        if slope > 0.0 && bound < high {
            high = bound;
        } else if slope < 0.0 && bound > low {
            low = bound;
        }
    };
    // Axes along which the copies stand still are already in `enter` and `leave`.
    let mut windows = SmallVec::<[(f64, f64, f64); 3]>::new();
    for axis in (0..3).filter(|&axis| step[axis] != 0.0) {
        let (near, far, speed) =
            (item.min[axis] - ray.origin[axis], item.max[axis] - ray.origin[axis], ray.direction[axis]);
        let (from, to) = (enter * speed, leave * speed);
        require(step[axis], from.max(to) - near);
        require(-step[axis], far - from.min(to));
        // A step that is off an axis only by rounding says nothing more, and would say it badly.
        if speed != 0.0 && step[axis].abs() > 1e-9 * step.abs().max_element() {
            windows.push(((near / speed).min(far / speed), (near / speed).max(far / speed), step[axis] / speed));
        }
    }
    for (start, _, drift) in &windows {
        windows.iter().for_each(|(_, end, other)| require(drift - other, end - start));
    }
    let (low, high) = ((low - MARGIN).ceil(), (high + MARGIN).floor());
    (low <= high).then(|| Met {
        low: low as u64,
        high: (high as u64).min(len - 1),
        rising: ray.direction.dot(step) >= 0.0,
    })
}
