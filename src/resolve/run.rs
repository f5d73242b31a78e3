//! A pattern as its own bounding hierarchy: the box of any block of copies follows from the formula.

use std::{ops::ControlFlow, sync::OnceLock};

use glam::{DAffine3, DVec3};

use super::{
    hull::side_along,
    motion::Motion,
    partition::Share,
    placement::{Placement, Steps},
    variant::{Class, ResolvedUse, Tint},
};
use crate::{
    geometry::{Aabb, Node, Tree, stretch},
    model::selection::Progression,
};

/// A class of listed poses with no more members than this gets a run for each.
const FEW_LISTED: u64 = 32;
/// Blocks of up to this many copies are bounded copy by copy.
const FEW_COPIES: u64 = 16;

/// Copies of one use that the same motion applies to.
pub(super) struct Run {
    /// The position of its use in the variant.
    pub used: usize,
    /// Holds the indices of all its copies, and perhaps others.
    pub members: Progression,
    filter: Filter,
    /// Holds any one copy, in that copy's frame or along the axes of its hull.
    pub item: Aabb,
    /// Holds them all, in the assembly's frame.
    pub bounds: Aabb,
    pub tint: Tint,
    /// How far a straight stretch of copies may differ from the box around it, in a copy's frame.
    pub roughness: f64,
    pub layout: Layout,
}

/// Which of a run's members are its own.
#[derive(Clone, Copy)]
enum Filter {
    /// All of them, and they are of this class.
    Uniform(u32),
    Class(u32),
    Unmoved,
    /// Unmoved, and not in a class small enough for runs of its own.
    Crowd,
}

pub(super) enum Layout {
    /// Each copy lies `step` beyond the last, in the frame `first` of the first. That has the axes of
    /// the copy's hull if it `is_slanted`, and otherwise is the copy's pose.
    Line { first: DAffine3, inverse: DAffine3, step: DVec3, is_slanted: bool },
    /// Each block is a moved copy of one of a few rungs.
    Ladder(OnceLock<Vec<Rung>>),
    /// The placement's tree over its listed poses.
    Cloud,
}

/// A block of `len` copies in the frame of its first. The last rung of a ladder is the whole run.
pub(super) struct Rung {
    len: u64,
    pub bounds: Aabb,
    halves: [usize; 2],
    /// From the block's frame to that of its second half.
    pub into_second: DAffine3,
}

/// Some of a run's members: `len` of them from the `first`-th on, or a node of a cloud's tree.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub first: u64,
    pub len: u64,
    pub node: usize,
}

pub(super) enum Opened<'a> {
    Halves([Block; 2]),
    One(u64),
    Few(&'a [u32]),
}

/// A run with what its blocks are computed from.
#[derive(Clone, Copy)]
pub(super) struct Copies<'a> {
    pub run: &'a Run,
    pub used: &'a ResolvedUse,
    pub placement: &'a Placement,
}

impl Run {
    /// Adds the runs of the use at `position`.
    pub fn gather(placement: &Placement, used: &ResolvedUse, position: usize, runs: &mut Vec<Self>) {
        let class = |share: &Share| &used.classes[share.class as usize];
        let mut add =
            |shares: &[Share], mixed: Filter| runs.extend(Self::new(placement, used, position, shares, mixed));
        if !matches!(placement.steps, Steps::Cloud(_)) {
            for segment in &used.partition.segments {
                let (moved, unmoved): (smallvec::SmallVec<[Share; 2]>, _) =
                    segment.shares.iter().copied().partition(|share| class(share).motion.is_some());
                add(&unmoved, Filter::Unmoved);
                moved.into_iter().for_each(|share| add(&[share], Filter::Class(share.class)));
            }
            return;
        }
        // The tree over listed poses ignores their order, so runs here span segments.
        let _ = used.partition.each::<()>(
            |class| used.classes[class as usize].count <= FEW_LISTED,
            |index, class| {
                add(&[Share { class, count: 1, hull: Progression::only(index) }], Filter::Class(class));
                ControlFlow::Continue(())
            },
        );
        let shares = used
            .partition
            .segments
            .iter()
            .flat_map(|segment| &segment.shares)
            .filter(|share| class(share).count > FEW_LISTED);
        let (mut moved, unmoved): (Vec<Share>, _) = shares.partition(|share| class(share).motion.is_some());
        add(&unmoved, Filter::Crowd);
        moved.sort_by_key(|share| share.class);
        moved.chunk_by(|a, b| a.class == b.class).for_each(|shares| add(shares, Filter::Class(shares[0].class)));
    }

    /// `None` if the shares hold nothing to see. `mixed` is the filter if they are not one whole progression.
    fn new(
        placement: &Placement,
        used: &ResolvedUse,
        position: usize,
        shares: &[Share],
        mixed: Filter,
    ) -> Option<Self> {
        let visible = || {
            shares.iter().filter_map(|share| {
                Some((share, &used.classes[share.class as usize], used.classes[share.class as usize].visible()?))
            })
        };
        let members = visible().map(|(share, ..)| share.hull).reduce(|a, b| a.cover(&b))?;
        let (first_share, first_class, first_child) = visible().next()?;
        let motion = first_class.motion.as_deref();
        let uniform = first_share.count == members.len;
        let mut run = Self {
            used: position,
            members,
            filter: if uniform { Filter::Uniform(first_share.class) } else { mixed },
            item: visible().map(|(.., child)| child.bounds).fold(Aabb::EMPTY, Aabb::union),
            bounds: Aabb::EMPTY,
            tint: visible()
                .map(|(share, class, child)| child.tint.under(class.color).times(share.count))
                .fold(Tint::default(), Tint::plus),
            roughness: visible().map(|(.., child)| child.roughness).fold(0.0, f64::max),
            layout: Layout::Cloud,
        };
        let step = match placement.steps {
            _ if members.len == 1 => Some(DVec3::ZERO),
            Steps::Line(step) => {
                Some(motion.map_or(step, |motion| motion.before.transform_vector3(step)) * members.stride as f64)
            }
            _ => None,
        };
        let (pose, slack) = (folded_pose(placement, motion, members.first), motion.map_or(0.0, |motion| motion.slack));
        let unslacked = run.item;
        let slant = first_child.slanted.as_ref().map(|hull| hull.axes).filter(|_| step.is_some() && slack == 0.0);
        let first = slant.map_or(pose, |axes| pose * DAffine3::from_mat3(axes));
        if let Some(axes) = &slant {
            run.item = visible().map(|(.., child)| child.hull().along(axes)).fold(Aabb::EMPTY, Aabb::union);
        }
        if let Some(motion) = motion.filter(|_| slack > 0.0) {
            let only = (members.len == 1).then_some(members.first);
            let shrink = stretch(&motion.before.matrix3.inverse())
                * placement.envelope(only).shrink
                * stretch(&motion.after.matrix3.inverse());
            run.item = run.item.grown((slack * shrink).min(1e60));
        }
        if !uniform || slack > 0.0 || slant.is_some() != first_child.slanted.is_some() {
            run.roughness = run.item.size().max_element();
        }
        let inverse = first.inverse();
        let pitch = match step {
            Some(step) => inverse.transform_vector3(step),
            None => inverse.transform_vector3(
                folded_pose(placement, motion, members.nth(1)).transform_point3(run.item.center())
                    - first.transform_point3(run.item.center()),
            ),
        };
        let along = side_along(&run.item, pitch);
        let gap = pitch[along].abs() - if uniform { run.item.size()[along] } else { 0.0 };
        let spacing = members.len as f64 / visible().map(|(share, ..)| share.count).sum::<u64>() as f64;
        run.roughness = run.roughness.max(gap * spacing).max(pitch.abs().element_sum() - pitch[along].abs());

        run.layout = match (step, &placement.steps) {
            (Some(_), _) => Layout::Line { first, inverse, step: pitch, is_slanted: slant.is_some() },
            (None, Steps::Cloud(_)) => Layout::Cloud,
            (None, _) => Layout::Ladder(OnceLock::new()),
        };
        let copies = Copies { run: &run, used, placement };
        run.bounds = match (step, copies.sweep(unslacked, members, &DAffine3::IDENTITY)) {
            (Some(step), _) => unslacked.transformed(&pose).swept(step * (members.len - 1) as f64).grown(slack),
            (None, Some(swept)) => swept.grown(slack),
            (None, None) => {
                let (frame, bounds) = copies.volume(copies.whole());
                bounds.transformed(&frame)
            }
        };
        Some(run)
    }
}

/// A copy's pose after the part of its motion that is the same for its whole class.
fn folded_pose(placement: &Placement, motion: Option<&Motion>, index: u64) -> DAffine3 {
    motion.map_or_else(|| placement.pose(index), |motion| motion.before * placement.pose(index) * motion.after)
}

impl<'a> Copies<'a> {
    /// The class of all members, if they have one.
    pub fn uniform(&self) -> Option<&'a Class> {
        match self.run.filter {
            Filter::Uniform(class) => Some(&self.used.classes[class as usize]),
            _ => None,
        }
    }

    /// The class of `index`, if that is a visible copy of this run.
    pub fn class(&self, index: u64) -> Option<&'a Class> {
        if matches!(self.run.layout, Layout::Cloud) && !self.run.members.contains(index) {
            return None;
        }
        if let Some(class) = self.uniform() {
            return Some(class);
        }
        let number = self.used.partition.class_of(index)?;
        let class = &self.used.classes[number as usize];
        let is_own = match self.run.filter {
            Filter::Uniform(own) | Filter::Class(own) => own == number,
            Filter::Unmoved => class.motion.is_none(),
            Filter::Crowd => class.motion.is_none() && class.count > FEW_LISTED,
        };
        (is_own && class.visible().is_some()).then_some(class)
    }

    /// The pose of the run's `member`-th copy, but for any loose move.
    pub fn pose(&self, member: u64) -> DAffine3 {
        folded_pose(self.placement, self.motion(), self.run.members.nth(member))
    }

    /// What comes before and after each listed pose.
    pub fn around_listed(&self) -> (DAffine3, DAffine3) {
        let place = self.placement.place;
        self.motion().map_or((DAffine3::IDENTITY, place), |motion| (motion.before, place * motion.after))
    }

    fn motion(&self) -> Option<&'a Motion> {
        match self.run.filter {
            Filter::Uniform(class) | Filter::Class(class) => self.used.classes[class as usize].motion.as_deref(),
            Filter::Unmoved | Filter::Crowd => None,
        }
    }

    pub fn whole(&self) -> Block {
        let node = if matches!(self.run.layout, Layout::Ladder(_)) { self.ladder().len() - 1 } else { Tree::ROOT };
        Block { first: 0, len: self.run.members.len, node }
    }

    pub fn open(&self, block: Block) -> Opened<'a> {
        if let (Layout::Cloud, Steps::Cloud(cloud)) = (&self.run.layout, &self.placement.steps) {
            return match cloud.tree().0.node(block.node) {
                Node::Inner(children) => Opened::Halves(children.map(|node| Block { node, ..block })),
                Node::Leaf(indices) => Opened::Few(indices),
            };
        }
        if block.len == 1 {
            return Opened::One(self.run.members.nth(block.first));
        }
        let half = block.len / 2;
        let [low, high] =
            if matches!(self.run.layout, Layout::Ladder(_)) { self.ladder()[block.node].halves } else { [0; 2] };
        Opened::Halves([
            Block { first: block.first, len: half, node: low },
            Block { first: block.first + half, len: block.len - half, node: high },
        ])
    }

    /// The indices below a block of listed poses, whether or not they are the run's.
    pub fn listed(&self, block: Block) -> Option<&'a [u32]> {
        match (&self.run.layout, &self.placement.steps) {
            (Layout::Cloud, Steps::Cloud(cloud)) => Some(cloud.tree().0.items(block.node)),
            _ => None,
        }
    }

    /// A frame in the assembly, and a box in that frame which holds the block.
    pub fn volume(&self, block: Block) -> (DAffine3, Aabb) {
        let run = self.run;
        match (&run.layout, &self.placement.steps) {
            (Layout::Line { first, step, .. }, _) => {
                let frame = DAffine3 { translation: first.transform_point3(*step * block.first as f64), ..*first };
                (frame, run.item.swept(*step * (block.len - 1) as f64))
            }
            (Layout::Cloud, Steps::Cloud(cloud)) => {
                let (before, after) = self.around_listed();
                let item = run.item.transformed(&after);
                (before, cloud.tree().1[block.node].bounds(&item, cloud.radius_of(&item)))
            }
            _ => (self.pose(block.first), self.ladder()[block.node].bounds),
        }
    }

    /// Bounds, after `view`, on `item` at each of `members`, where there is a direct way to find them.
    fn sweep(&self, item: Aabb, members: Progression, view: &DAffine3) -> Option<Aabb> {
        let (placement, motion) = (self.placement, self.motion());
        let one_by_one = || {
            (0..members.len)
                .map(|member| item.transformed(&(*view * folded_pose(placement, motion, members.nth(member)))))
        };
        match (&self.run.layout, &placement.steps) {
            (Layout::Ladder(_), Steps::Screw(screw)) if members.len > FEW_COPIES => {
                let (view, place) = motion
                    .map_or((*view, placement.place), |motion| (*view * motion.before, placement.place * motion.after));
                Some(screw.sweep(item.corners().map(|corner| place.transform_point3(corner)), members, &view))
            }
            // Boxes of boxes grow at each rung, so a general step is bounded directly for longer.
            (Layout::Ladder(_), _) if members.len <= FEW_COPIES * FEW_COPIES => {
                Some(one_by_one().fold(Aabb::EMPTY, Aabb::union))
            }
            _ => None,
        }
    }

    pub fn ladder(&self) -> &'a [Rung] {
        let Layout::Ladder(rungs) = &self.run.layout else { return &[] };
        rungs.get_or_init(|| {
            let mut rungs =
                vec![Rung { len: 1, bounds: self.run.item, halves: [0; 2], into_second: DAffine3::IDENTITY }];
            self.add_rung(
                &mut rungs,
                self.run.members.len,
                &folded_pose(self.placement, self.motion(), self.run.members.first).inverse(),
            );
            rungs
        })
    }

    /// Halving gives at most two lengths a level, so a ladder is logarithmic in the run's length.
    fn add_rung(&self, rungs: &mut Vec<Rung>, len: u64, into_first: &DAffine3) -> usize {
        if let Some(known) = rungs.iter().position(|rung| rung.len == len) {
            return known;
        }
        let halves = [len / 2, len - len / 2].map(|half| self.add_rung(rungs, half, into_first));
        let jump = *into_first * folded_pose(self.placement, self.motion(), self.run.members.nth(len / 2));
        let joined = rungs[halves[0]].bounds.union(rungs[halves[1]].bounds.transformed(&jump));
        let swept = self.sweep(self.run.item, Progression { len, ..self.run.members }, into_first);
        let bounds = swept.map_or(joined, |swept| joined.tightened(swept));
        // Other blocks match this one only up to the rounding of their poses.
        rungs.push(Rung { len, bounds: bounds.grown(bounds.reach() * 1e-12), halves, into_second: jump.inverse() });
        rungs.len() - 1
    }
}
