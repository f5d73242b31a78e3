//! Turns what a camera sees into instances. Ranges outside the view are never opened, and a block
//! that differs from its box by less than a tolerance is drawn as that box, in its mean colour.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat3, DVec2, DVec3};

use super::{
    Blueprint, Hop, Occurrences,
    run::{Block, Copies, Layout, Opened, Run},
    variant::{Tint, Variant},
};
use crate::{
    geometry::{Aabb, Camera, Node, Tree},
    model::{Color, deeper},
};

/// What a box costs, and the least that any instance does, in triangles.
const BOX_COST: u64 = 12;
/// Tolerances in pixels: the first above exact, and the last before a picture is cut short.
const FINEST: f64 = 0.7;
const COARSEST: f64 = 4096.0;
/// Beyond this tolerance only instances are rationed: a few large meshes are worth their triangles.
const MESHES_FREE_FROM: f64 = 10.0;

/// A pose in the camera's frame, by rows, so that `f32` is precise wherever the camera is.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub(crate) struct Instance {
    pub rows: [[f32; 4]; 3],
    pub color: [u8; 4],
}

#[derive(Default)]
pub(crate) struct Batch {
    /// Box parts and stand-ins, as poses of the cube from −1 to 1.
    pub boxes: Vec<Instance>,
    /// By component.
    pub meshes: Vec<Vec<Instance>>,
    /// In triangles.
    cost: u64,
}

/// How a picture may depart from the exact one, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Detail {
    /// Zero draws every part.
    pub tolerance: f64,
    /// Smaller things are drawn this large, so that they cannot fall between pixels.
    pub least_size: f64,
}

struct Emitter<'a> {
    blueprint: &'a Blueprint,
    /// Half the frustum's width and height at depth 1.
    slopes: DVec2,
    /// The detail, as lengths at depth 1.
    tolerance: f64,
    least_size: f64,
    ration_triangles: bool,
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

impl Instance {
    pub fn new(pose: &DAffine3, Color([red, green, blue]): Color) -> Self {
        let [x, y, z, origin] = [pose.x_axis, pose.y_axis, pose.z_axis, pose.translation];
        Self {
            rows: [0, 1, 2].map(|row| [x[row], y[row], z[row], origin[row]].map(|entry| entry as f32)),
            color: [red, green, blue, 255],
        }
    }
}

impl Batch {
    /// Keeps the memory.
    pub fn clear(&mut self) {
        self.boxes.clear();
        self.meshes.iter_mut().for_each(Vec::clear);
        self.cost = 0;
    }
}

impl Detail {
    pub const EXACT: Self = Self { tolerance: 0.0, least_size: 0.0 };

    /// For a selection's outline, on a screen with `scale` pixels a point. Nothing in it is too small to see.
    pub fn highlight(scale: f64) -> Self {
        Self { tolerance: scale, least_size: 2.0 * scale }
    }

    pub fn no_finer_than(self, limit: Self) -> Self {
        Self { tolerance: self.tolerance.max(limit.tolerance), least_size: self.least_size.max(limit.least_size) }
    }

    pub fn finer(self) -> Self {
        if self.tolerance <= FINEST {
            Self { tolerance: 0.0, least_size: if self.least_size > FINEST { self.least_size } else { 0.0 } }
        } else {
            Self { tolerance: self.tolerance / 1.5, ..self }
        }
    }

    /// Where to start for the next frame, given what this detail cost: finer if there was room to spare.
    pub fn next_start(self, batch: &Batch, budget: u64) -> Self {
        if batch.cost < budget / 3 { self.finer() } else { self }
    }

    fn coarser(self) -> Self {
        Self { tolerance: (self.tolerance * 1.5).max(FINEST), least_size: self.least_size.max(FINEST) }
    }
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
            ration_triangles: detail.tolerance < MESHES_FREE_FROM,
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
        details(start)
            .find(|detail| self.emit(camera, *detail, batch, budget, &mut |_| ControlFlow::Break(())).is_continue())
    }

    /// As [`Self::emit_within`], in little memory and keeping no instances. Gives up when `wanted` turns false.
    pub fn finest_within(&self, camera: &Camera, budget: u64, wanted: impl Fn() -> bool) -> Option<Detail> {
        const STRIDE: u64 = 1 << 16;
        let mut batch = Batch::default();
        details(Detail::EXACT).take_while(|_| wanted()).find(|detail| {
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

fn details(start: Detail) -> impl Iterator<Item = Detail> {
    std::iter::successors(Some(start), |detail| Some(detail.coarser()).filter(|next| next.tolerance < COARSEST))
}

fn cube_of(pose: &DAffine3, bounds: &Aabb) -> DAffine3 {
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
        let (mesh, cube) = (part.mesh.as_ref()?, cube_of(pose, &part.bounds));
        let least = if mesh.is_box { self.least_size } else { self.least_size.max(self.tolerance) };
        if least > 0.0 && 2.0 * longest_axis(&cube.matrix3) < least * far {
            return None;
        }
        if mesh.is_box {
            return Some((&mut self.batch.boxes, cube, BOX_COST));
        }
        if self.batch.meshes.len() <= part.component {
            self.batch.meshes.resize_with(self.blueprint.len(), Vec::new);
        }
        let cost = if self.ration_triangles { BOX_COST.max(mesh.triangles.len() as u64) } else { BOX_COST };
        Some((&mut self.batch.meshes[part.component], *pose, cost))
    }

    fn variant(&mut self, variant: &Variant, place: &Place) -> ControlFlow<()> {
        let Some(seen) = self.look(&place.pose, &variant.bounds, place.inside) else { return self.spend(1) };
        if variant.mesh.is_some() {
            let color = place.color.or(variant.color).unwrap_or(Color::UNSET);
            let Some((list, pose, cost)) = self.list_for(variant, &place.pose, seen.near) else {
                return self.stand_in(seen.cube, color);
            };
            list.push(Instance::new(&pose, color));
            return self.spend(cost);
        }
        if self.is_negligible(variant.roughness * longest_axis(&place.pose.matrix3), &seen) {
            return self.stand_in(seen.cube, variant.tint.under(place.color).mean());
        }
        let place = Place { inside: seen.inside, ..*place };
        deeper(|| match variant.run_tree() {
            Some(_) => self.node(variant, Tree::ROOT, &place),
            None => variant.runs.iter().try_for_each(|run| self.run(variant, run, &place)),
        })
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
        if len == 1 {
            return self.copy(variant, copies, run.members.nth(members.start), Some(first), place);
        }
        let Some(seen) = self.look(&first, &run.item.swept(sweep), place.inside) else {
            return ControlFlow::Continue(());
        };
        let roughness = run.roughness * longest_axis(&start.matrix3);
        if self.is_negligible(roughness, &seen) {
            // Sheared along the line, so that a slanting row is a thin bar and not the box around one.
            let (mut bar, along) = (cube_of(&first, &run.item), step.abs().max_position());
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
        (next..members.end)
            .try_for_each(|member| self.copy(variant, copies, run.members.nth(member), Some(pose_of(member)), place))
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
