//! Turns what a camera sees into instances. Ranges outside the view are never opened, and a block
//! that differs from its box by less than a tolerance is drawn as that box, in its mean colour.

use std::{ops::ControlFlow, sync::Arc};

use glam::{DAffine3, DMat3, DVec2, DVec3};

use super::{
    Blueprint, Hop, Occurrences,
    hull::side_along,
    placement::Steps,
    run::{Block, Copies, Layout, Opened, Run},
    solid::Skin,
    stencil::Stencil,
    variant::{Tint, Variant},
};
pub(crate) use super::{
    batch::{Batch, Instance},
    detail::Detail,
};
use crate::{
    geometry::{Aabb, Camera, Node, Tree},
    model::{Color, deeper},
};

/// What a box costs, and the least that any instance does, in triangles.
pub(super) const BOX_COST: u64 = 12;
/// Beyond this tolerance the first copy of each mesh is free, so that a large model with few repeats keeps its looks.
const FIRST_COPIES_FREE_FROM: f64 = 10.0;

struct Emitter<'a> {
    blueprint: &'a Blueprint,
    /// Half the frustum's width and height at depth 1.
    slopes: DVec2,
    /// The detail, as lengths at depth 1.
    tolerance: f64,
    least_size: f64,
    first_copies_are_free: bool,
    trail: Vec<Hop>,
    batch: &'a mut Batch,
    /// When the batch costs this much, it is handed to `full`.
    limit: u64,
    full: &'a mut dyn FnMut(&mut Batch) -> ControlFlow<()>,
}

/// What holds for everything below a point of the traversal.
#[derive(Clone, Copy)]
struct Place {
    pose: DAffine3,
    color: Option<Color>,
    /// It lies wholly in the frustum.
    inside: bool,
}

/// A box in the camera's frame.
struct Seen {
    /// Takes the cube from −1 to 1 to the box.
    cube: DAffine3,
    near: f64,
    far: f64,
    inside: bool,
}

impl Occurrences {
    /// Hands `full` the batch whenever it reaches `limit` triangles. The rest stays in the batch.
    pub fn emit(
        &self,
        camera: &Camera,
        detail: Detail,
        batch: &mut Batch,
        limit: u64,
        full: &mut dyn FnMut(&mut Batch) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        batch.clear();
        let pixel = camera.focal_length().recip();
        let mut emitter = Emitter {
            blueprint: &self.blueprint,
            slopes: camera.size / 2.0 * pixel,
            tolerance: detail.tolerance * pixel,
            least_size: detail.least_size * pixel,
            first_copies_are_free: detail.tolerance >= FIRST_COPIES_FREE_FROM,
            trail: Vec::new(),
            batch,
            limit,
            full,
        };
        let pose = DAffine3::from_mat3(camera.axes().transpose()) * DAffine3::from_translation(-camera.eye());
        if self.root.bounds.is_empty() {
            ControlFlow::Continue(())
        } else {
            emitter.variant(&self.root, &Place { pose, color: None, inside: false })
        }
    }

    /// Fills `batch` at the first detail from `start` on that fits `budget` triangles. Returns that
    /// detail, or `None` if even the coarsest does not fit, and the batch shows only a part.
    pub fn emit_within(&self, camera: &Camera, start: Detail, budget: u64, batch: &mut Batch) -> Option<Detail> {
        start
            .and_coarser()
            .find(|detail| self.emit(camera, *detail, batch, budget, &mut |_| ControlFlow::Break(())).is_continue())
    }

    /// As [`Self::emit_within`], in little memory and keeping no instances. Gives up when `wanted` turns false.
    pub fn finest_within(&self, camera: &Camera, budget: u64, wanted: impl Fn() -> bool) -> Option<Detail> {
        const STRIDE: u64 = 1 << 16;
        let mut batch = Batch::default();
        Detail::EXACT.and_coarser().take_while(|_| wanted()).find(|detail| {
            let mut spent = 0;
            let mut tally = |batch: &mut Batch| {
                spent += batch.cost;
                batch.clear();
                if spent < budget && wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            self.emit(camera, *detail, &mut batch, STRIDE, &mut tally).is_continue()
        })
    }
}

pub(super) fn cube_of(pose: &DAffine3, bounds: &Aabb) -> DAffine3 {
    let half = bounds.size() * 0.5;
    DAffine3::from_cols(
        pose.x_axis * half.x,
        pose.y_axis * half.y,
        pose.z_axis * half.z,
        pose.transform_point3(bounds.center()),
    )
}

fn axis_lengths(linear: &DMat3) -> DVec3 {
    DVec3::new(linear.x_axis.length(), linear.y_axis.length(), linear.z_axis.length())
}

fn longest_axis(linear: &DMat3) -> f64 {
    linear.x_axis.length_squared().max(linear.y_axis.length_squared()).max(linear.z_axis.length_squared()).sqrt()
}

impl Emitter<'_> {
    fn spend(&mut self, cost: u64) -> ControlFlow<()> {
        self.batch.cost += cost;
        if self.batch.cost < self.limit { ControlFlow::Continue(()) } else { (self.full)(self.batch) }
    }

    /// `None` if the box is outside the view.
    fn look(&self, pose: &DAffine3, bounds: &Aabb, known_inside: bool) -> Option<Seen> {
        let cube = cube_of(pose, bounds);
        let rows = cube.matrix3.transpose();
        let (depth, thickness) = (-cube.translation.z, rows.z_axis.abs().element_sum());
        let mut inside = true;
        for (axis, side) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)].into_iter().filter(|_| !known_inside) {
            let beyond = side * cube.translation[axis] - self.slopes[axis] * depth;
            let radius = (rows.col(axis) * side + rows.z_axis * self.slopes[axis]).abs().element_sum();
            if beyond > radius || depth + thickness < 0.0 {
                return None;
            }
            inside &= beyond < -radius;
        }
        Some(Seen { cube, near: depth - thickness, far: depth + thickness, inside })
    }

    /// Whether a difference of `length` is too small to see anywhere in the box.
    fn is_negligible(&self, length: f64, seen: &Seen) -> bool {
        length < self.tolerance * seen.near
    }

    fn stand_in(&mut self, mut cube: DAffine3, color: Color) -> ControlFlow<()> {
        let (least, halves) = (self.least_size * -cube.translation.z / 2.0, axis_lengths(&cube.matrix3));
        // The thinnest side is left alone, so that a sheet stays behind what lies on it.
        for axis in (0..3)
            .filter(|&axis| halves[axis] < least && (axis != halves.min_position() || halves.max_element() < least))
        {
            *cube.matrix3.col_mut(axis) = cube.matrix3.col(axis).normalize_or(DVec3::AXES[axis]) * least;
        }
        self.batch.boxes.push(Instance::new(&cube, color));
        self.spend(BOX_COST)
    }

    /// The list that a part goes to, its pose there and its cost, unless it is too small to draw as it is.
    fn list_for(&mut self, part: &Variant, pose: &DAffine3, far: f64) -> Option<(&mut Vec<Instance>, DAffine3, u64)> {
        let (mesh, cube) = (part.mesh.as_ref().filter(|_| part.skin.is_none())?, cube_of(pose, &part.bounds));
        let least = if mesh.is_box { self.least_size } else { self.least_size.max(self.tolerance) };
        if least > 0.0 && 2.0 * longest_axis(&cube.matrix3) < least * far {
            return None;
        }
        if mesh.is_box {
            return Some((&mut self.batch.boxes, cube, BOX_COST));
        }
        let cost = BOX_COST.max(mesh.triangles.len() as u64);
        Some((self.batch.list(Some(part.component)), mesh.anchored(pose), cost))
    }

    fn solid(&mut self, skin: &Skin, place: &Place) -> ControlFlow<()> {
        let pose = skin.surface.mesh.anchored(&place.pose);
        let mut cost = 0;
        for patch in &skin.patches {
            let entry =
                self.batch.patches.entry(Arc::as_ptr(patch).addr()).or_insert_with(|| (patch.clone(), Vec::new()));
            entry.1.push_mut(Instance::new(&pose, patch.paint.under(place.color).unwrap_or(Color::UNSET))).color[3] = 0;
            cost +=
                if self.first_copies_are_free && entry.1.len() == 1 { BOX_COST } else { BOX_COST.max(patch.triangles) };
        }
        self.spend(cost)
    }

    fn variant(&mut self, variant: &Variant, place: &Place) -> ControlFlow<()> {
        let seen = match variant.slanted.as_ref().filter(|_| variant.skin.is_none()) {
            Some(hull) => self.look(&(place.pose * DAffine3::from_mat3(hull.axes)), &hull.bounds, place.inside),
            None => self.look(&place.pose, &variant.bounds, place.inside),
        };
        let Some(seen) = seen else { return self.spend(1) };
        if let Some(skin) = &variant.skin {
            return match 2.0 * longest_axis(&seen.cube.matrix3) < self.least_size.max(self.tolerance) * seen.near {
                true => self.stand_in(seen.cube, skin.tint.under(place.color).mean()),
                false => self.solid(skin, place),
            };
        }
        if variant.mesh.is_some() {
            let color = place.color.or(variant.color).unwrap_or(Color::UNSET);
            let Some((list, pose, cost)) = self.list_for(variant, &place.pose, seen.near) else {
                return self.stand_in(seen.cube, color);
            };
            list.push(Instance::new(&pose, color));
            let is_free = list.len() == 1 && self.first_copies_are_free;
            return self.spend(if is_free { BOX_COST } else { cost });
        }
        if self.is_negligible(variant.roughness * longest_axis(&place.pose.matrix3), &seen) {
            return self.stand_in(seen.cube, variant.tint.under(place.color).mean());
        }
        if let Some(stencil) =
            (seen.inside && self.is_exact()).then(|| variant.stencil.once_worth_it(self.blueprint, variant)).flatten()
        {
            return self.stamp(stencil, place);
        }
        let place = Place { inside: seen.inside, ..*place };
        deeper(|| match variant.run_tree() {
            Some(_) => self.node(variant, Tree::ROOT, &place),
            None => variant.runs.iter().try_for_each(|run| self.run(variant, run, &place)),
        })
    }

    fn is_exact(&self) -> bool {
        self.tolerance == 0.0 && self.least_size == 0.0
    }

    fn stamp(&mut self, stencil: &Stencil, place: &Place) -> ControlFlow<()> {
        stencil.stamp(&place.pose, place.color, self.batch);
        self.spend(stencil.cost)
    }

    /// Writes a block of parts that are all in view with no test for each. `None` if it is not of plain parts.
    fn parts(&mut self, copies: Copies, block: Block, place: &Place) -> Option<ControlFlow<()>> {
        const CHUNK: usize = 64;
        let class = copies.uniform().filter(|class| !class.is_loose())?;
        let part = class.visible()?;
        let (_, shape, cost) = self.list_for(part, &DAffine3::IDENTITY, 0.0)?;
        let list = part.mesh.as_ref().filter(|mesh| !mesh.is_box).map(|_| part.component);
        let color = class.color.or(place.color).or(part.color).unwrap_or(Color::UNSET);
        let Some(indices) = copies.listed(block) else {
            // Any stretch of a ladder is a moved copy of its first.
            let (into_first, len) = (copies.pose(0).inverse(), block.len.min(CHUNK as u64));
            let stretch: Vec<Instance> =
                (0..len).map(|member| Instance::new(&(into_first * copies.pose(member) * shape), color)).collect();
            return Some((0..block.len).step_by(CHUNK).try_for_each(|done| {
                let outer = Instance::new(&(place.pose * copies.pose(block.first + done)), color);
                let stretch = &stretch[..len.min(block.len - done) as usize];
                self.batch.list(list).extend(stretch.iter().map(|inner| outer.times(inner)));
                self.spend(cost * stretch.len() as u64)
            }));
        };
        let (before, after) = copies.around_listed();
        let Steps::Cloud(cloud) = &copies.placement.steps else { return None };
        // Positions are taken from one of them, so that single precision is enough.
        let origin = cloud.poses[indices[0] as usize].translation;
        let (outer, inner) =
            ((place.pose * before * DAffine3::from_translation(origin)).as_affine3a(), (after * shape).as_affine3a());
        let color = Instance::new(&shape, color).color;
        let instance = |pose: &DAffine3| {
            Instance::of_columns(
                outer * DAffine3 { translation: pose.translation - origin, ..*pose }.as_affine3a() * inner,
                color,
            )
        };
        let is_all = indices.len() as u64 == copies.run.members.len && copies.run.members.len == copies.placement.count;
        Some((0..).step_by(1024).zip(indices.chunks(1024)).try_for_each(|(done, chunk)| {
            let list = self.batch.list(list);
            let start = list.len();
            match is_all {
                // In their own order they are read from memory far faster.
                true => list.extend(cloud.poses[done..done + chunk.len()].iter().map(instance)),
                false => {
                    let own = chunk.iter().filter(|&&index| copies.run.members.contains(index.into()));
                    list.extend(own.map(|&index| instance(&cloud.poses[index as usize])))
                }
            }
            let written = (list.len() - start) as u64;
            self.spend(cost * written + 1)
        }))
    }

    fn node(&mut self, variant: &Variant, node: usize, place: &Place) -> ControlFlow<()> {
        let Some((boxes, tints)) = variant.run_tree() else { return ControlFlow::Continue(()) };
        let Some(seen) = self.look(&place.pose, &boxes.bounds[node], place.inside) else {
            return ControlFlow::Continue(());
        };
        if self.is_negligible(2.0 * longest_axis(&seen.cube.matrix3), &seen) {
            return self.stand_in(seen.cube, tints[node].under(place.color).mean());
        }
        let place = Place { inside: seen.inside, ..*place };
        match boxes.tree.node(node) {
            Node::Inner(children) => {
                children.into_iter().try_for_each(|child| deeper(|| self.node(variant, child, &place)))
            }
            Node::Leaf(runs) => runs.iter().try_for_each(|&run| self.run(variant, &variant.runs[run as usize], &place)),
        }
    }

    fn run(&mut self, variant: &Variant, run: &Run, place: &Place) -> ControlFlow<()> {
        let used = &variant.uses[run.used];
        let copies = Copies { run, used, placement: self.blueprint.placement(variant.component, used.slot) };
        match &run.layout {
            Layout::Line { first, step, .. } => {
                self.line(variant, copies, (&(place.pose * *first), *step), 0..run.members.len, place)
            }
            _ => self.block(variant, copies, copies.whole(), place),
        }
    }

    /// `start` is the pose of the run's first member, and `step` is in its frame.
    fn line(
        &mut self,
        variant: &Variant,
        copies: Copies,
        (start, step): (&DAffine3, DVec3),
        members: std::ops::Range<u64>,
        place: &Place,
    ) -> ControlFlow<()> {
        let (run, len) = (copies.run, members.end - members.start);
        let pose_of = |member: u64| DAffine3 { translation: start.transform_point3(step * member as f64), ..*start };
        let (first, sweep) = (pose_of(members.start), step * (len - 1) as f64);
        let is_pose = |_: &DAffine3| !matches!(run.layout, Layout::Line { is_slanted: true, .. });
        if len == 1 {
            return self.copy(variant, copies, run.members.nth(members.start), Some(first).filter(is_pose), place);
        }
        let Some(seen) = self.look(&first, &run.item.swept(sweep), place.inside) else {
            return ControlFlow::Continue(());
        };
        let roughness = run.roughness * longest_axis(&start.matrix3);
        if self.is_negligible(roughness, &seen) {
            // Sheared along the line, so that a slanting row is a thin bar and not the box around one.
            let (mut bar, along) = (cube_of(&first, &run.item), side_along(&run.item, step));
            *bar.matrix3.col_mut(along) += first.transform_vector3(sweep) * (0.5 * step[along].signum());
            bar.translation = seen.cube.translation;
            return self.stand_in(bar, run.tint.under(place.color).mean());
        }
        let place = &Place { inside: seen.inside, ..*place };
        // Halving pays only while it may cull or merge something, and there is much to cull.
        if (!seen.inside || roughness < self.tolerance * seen.far) && len > 3 {
            let middle = members.start + len / 2;
            self.line(variant, copies, (start, step), members.start..middle, place)?;
            return self.line(variant, copies, (start, step), middle..members.end, place);
        }
        let mut next = members.start;
        if let Some((class, part)) =
            copies.uniform().filter(|class| !class.is_loose()).and_then(|class| Some((class, class.visible()?)))
        {
            let (color, stride) =
                (class.color.or(place.color).or(part.color).unwrap_or(Color::UNSET), start.transform_vector3(step));
            while next < members.end
                && let Some((list, pose, cost)) = self.list_for(part, &pose_of(next), seen.far)
            {
                let (count, template) = ((members.end - next).min(1024), Instance::new(&pose, color));
                list.extend((0..count as u32).map(|member| {
                    let (mut instance, origin) = (template, pose.translation + stride * f64::from(member));
                    (0..3).for_each(|row| instance.rows[row][3] = origin[row] as f32);
                    instance
                }));
                next += count;
                self.spend(cost * count)?;
            }
        }
        (next..members.end).try_for_each(|member| {
            self.copy(variant, copies, run.members.nth(member), Some(pose_of(member)).filter(is_pose), place)
        })
    }

    fn block(&mut self, variant: &Variant, copies: Copies, block: Block, place: &Place) -> ControlFlow<()> {
        let opened = copies.open(block);
        let mut place = *place;
        if !matches!(opened, Opened::One(_)) && (self.tolerance > 0.0 || !place.inside) {
            let (frame, bounds) = copies.volume(block);
            let pose = place.pose * frame;
            let Some(seen) = self.look(&pose, &bounds, place.inside) else { return ControlFlow::Continue(()) };
            let size = axis_lengths(&seen.cube.matrix3) * 2.0;
            // A stretch of a curve is as good as its box once that is thin; scattered poses only once it is small.
            let roughness = match copies.run.layout {
                Layout::Cloud => size.max_element(),
                _ => (size.element_sum() - size.max_element() - size.min_element())
                    .max(copies.run.roughness * longest_axis(&pose.matrix3)),
            };
            if let Some(tint) = self.is_negligible(roughness, &seen).then(|| Self::tint_of(copies, block)).flatten() {
                return self.stand_in(seen.cube, tint.under(place.color).mean());
            }
            place.inside = seen.inside;
        }
        if let Some(flow) =
            (place.inside && self.is_exact() && block.len > 2).then(|| self.parts(copies, block, &place)).flatten()
        {
            return flow;
        }
        match opened {
            Opened::One(index) => self.copy(variant, copies, index, None, &place),
            Opened::Few(indices) => {
                indices.iter().try_for_each(|&index| self.copy(variant, copies, index.into(), None, &place))
            }
            Opened::Halves(halves) => {
                halves.into_iter().try_for_each(|half| deeper(|| self.block(variant, copies, half, &place)))
            }
        }
    }

    /// A node of listed poses may hold any mix of classes, so it is sampled. `None` if no sample is in the run.
    fn tint_of(copies: Copies, block: Block) -> Option<Tint> {
        let Some(indices) = copies
            .listed(block)
            .filter(|_| copies.uniform().is_none() || copies.run.members.len < copies.placement.count)
        else {
            return Some(copies.run.tint);
        };
        let samples = indices.iter().step_by(indices.len().div_ceil(4)).filter_map(|&index| copies.class(index.into()));
        samples.filter_map(|class| Some(class.visible()?.tint.under(class.color))).reduce(Tint::plus)
    }

    /// `pose` is the copy's in the camera's frame before any loose move, where that is at hand.
    fn copy(
        &mut self,
        variant: &Variant,
        copies: Copies,
        index: u64,
        pose: Option<DAffine3>,
        parent: &Place,
    ) -> ControlFlow<()> {
        let Some((class, child)) = copies.class(index).and_then(|class| Some((class, class.visible()?))) else {
            return self.spend(1);
        };
        self.trail.push(Hop { assembly: variant.component, slot: copies.used.slot, index });
        let pose =
            pose.filter(|_| !class.is_loose()).unwrap_or_else(|| parent.pose * class.pose(self.blueprint, &self.trail));
        let flow = self.variant(child, &Place { pose, color: class.color.or(parent.color), inside: parent.inside });
        self.trail.pop();
        flow
    }
}
