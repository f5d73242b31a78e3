//! Copies that one rigid motion carries each into the next, so that what holds between two holds between many.

use glam::{DAffine3, DVec3};

use super::Leg;
use crate::{
    geometry::{Aabb, stretch},
    model::selection::Progression,
    resolve::{
        hull::side_along,
        placement::{Placement, Steps},
        variant::Variant,
    },
};

/// Two strands keep step only if that takes no more interleaved pairs of them than this.
const MAX_INTERLEAVED: u64 = 4096;

/// The indices `first`, `first + stride`, …, which may fall. Never empty.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub first: u64,
    pub stride: i64,
    pub len: u64,
}

/// A box in a frame of its own. What is within `margin` of it, in the outer frame, is near.
#[derive(Clone, Copy)]
pub(super) struct Zone {
    pub frame: DAffine3,
    pub bounds: Aabb,
    pub margin: f64,
}

/// An occurrence, in a frame in which lengths are true.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub variant: &'a Variant,
    pub pose: DAffine3,
    /// No part in it touches another from farther away than this.
    pub margin: f64,
    /// The margin as it would be with no gap. Copies lie alike only if they differ by far less than this.
    pub tolerance: f64,
    /// The poses in it depend on the way to it.
    pub varies: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Strand<'a> {
    pub leg: Leg,
    /// Its pose comes before that from `pattern`.
    pub item: Item<'a>,
    /// With what comes after each of its poses; `None` for one copy that is posed already.
    pub pattern: Option<(&'a Placement, DAffine3)>,
}

impl Span {
    pub fn of(members: Progression) -> Self {
        Self { first: members.first, stride: members.stride as i64, len: members.len }
    }

    pub fn nth(&self, member: u64) -> u64 {
        self.first.wrapping_add_signed(self.stride * member as i64)
    }

    pub fn rising(&self) -> Progression {
        let last = self.nth(self.len - 1);
        Progression::between(self.first.min(last), self.first.max(last), self.stride.unsigned_abs())
    }
}

impl Zone {
    /// Bounds on all that is near it, and `margin` more, in the frame that `view` leads into.
    pub fn seen(&self, view: &DAffine3, margin: f64) -> Aabb {
        self.bounds.transformed(&(*view * self.frame)).grown((self.margin + margin) * stretch(&view.matrix3))
    }

    pub fn meets(&self, other: &Self) -> bool {
        let is_seen = |a: &Self, b: &Self| b.seen(&a.frame.inverse(), a.margin).meets(&a.bounds);
        is_seen(self, other) && is_seen(other, self)
    }
}

impl Item<'_> {
    pub fn zone(&self) -> Zone {
        let hull = self.variant.hull();
        Zone { frame: self.pose * DAffine3::from_mat3(hull.axes), bounds: hull.bounds, margin: self.margin }
    }
}

/// The numbers of steps after which `moving` meets `target`.
fn steps_meeting(moving: Aabb, step: DVec3, target: Aabb) -> [f64; 2] {
    (0..3).fold([f64::MIN, f64::MAX], |[from, to], axis| {
        let (low, high) = (target.min[axis] - moving.max[axis], target.max[axis] - moving.min[axis]);
        match step[axis] {
            0.0 if low <= 0.0 && high >= 0.0 => [from, to],
            0.0 => [f64::MAX, f64::MIN],
            step => [from.max((low / step).min(high / step)), to.min((low / step).max(high / step))],
        }
    })
}

impl<'a> Strand<'a> {
    pub fn len(&self) -> u64 {
        self.leg.span.len
    }

    pub fn member(&self, member: u64) -> Item<'a> {
        let Some((placement, after)) = self.pattern else { return self.item };
        Item { pose: self.item.pose * placement.pose(self.leg.span.nth(member)) * after, ..self.item }
    }

    /// `len` of its members, `stride` apart from the `first`-th on.
    fn every(mut self, first: u64, stride: i64, len: u64) -> Self {
        let span = self.leg.span;
        self.leg.span = Span { first: span.nth(first), stride: if len == 1 { 1 } else { span.stride * stride }, len };
        self
    }

    pub fn part(self, first: u64, len: u64) -> Self {
        self.every(first, 1, len)
    }

    pub fn halves(self) -> [Self; 2] {
        let half = self.len() / 2;
        [self.part(0, half), self.part(half, self.len() - half)]
    }

    /// The move from each member to the next, unless they turn.
    fn step(&self) -> Option<DVec3> {
        match self.pattern.filter(|_| self.len() > 1).map(|(placement, _)| &placement.steps) {
            Some(Steps::Line(step)) => Some(self.item.pose.transform_vector3(*step) * self.leg.span.stride as f64),
            Some(_) => None,
            None => Some(DVec3::ZERO),
        }
    }

    /// Bounds on its members, with no margin, in the frame that `view` leads into.
    pub fn bounds(&self, view: &DAffine3) -> Aabb {
        if let (None, Some((placement @ Placement { steps: Steps::Screw(screw), .. }, after))) =
            (self.step(), self.pattern)
        {
            let Zone { frame, bounds, .. } = Item { pose: placement.place * after, ..self.item }.zone();
            let corners = bounds.corners().map(|corner| frame.transform_point3(corner));
            return screw.sweep(corners, self.leg.span.rising(), &(*view * self.item.pose));
        }
        let (first, step) = (self.member(0).zone(), self.step().unwrap_or_default());
        first.bounds.transformed(&(*view * first.frame)).swept(view.transform_vector3(step) * (self.len() - 1) as f64)
    }

    pub fn zone(&self) -> Zone {
        let (mut zone, step) = (self.member(0).zone(), self.step());
        if let Some(step) = step.filter(|step| *step != DVec3::ZERO) {
            // One axis is laid along the line, since the upright box around a slanting row is nearly all air.
            let own = zone.frame.inverse().transform_vector3(step).normalize();
            let side = side_along(&zone.bounds, own);
            if own[side].abs() > 1e-3 {
                *zone.frame.matrix3.col_mut(side) = zone.frame.transform_vector3(own);
            }
        }
        Zone { bounds: self.bounds(&zone.frame.inverse()), ..zone }
    }

    /// From the first of its members that is near `zone` to the last.
    pub fn narrowed(self, zone: &Zone) -> Option<Self> {
        let (into_zone, last) = (zone.frame.inverse(), self.len() - 1);
        let target = zone.bounds.grown((zone.margin + self.item.margin) * stretch(&into_zone.matrix3));
        let (from, to) = match self.step() {
            Some(step) => {
                let first = self.member(0).zone();
                let into_own = first.frame.inverse();
                let [a, b] =
                    steps_meeting(self.part(0, 1).bounds(&into_zone), into_zone.transform_vector3(step), target);
                let [c, d] =
                    steps_meeting(first.bounds, into_own.transform_vector3(step), zone.seen(&into_own, first.margin));
                let (from, to) = (a.max(c).max(0.0).ceil(), b.min(d).floor());
                (from <= to).then_some((from as u64, (to as u64).min(last)))?
            }
            None => {
                let is_near = |part: &Self| part.bounds(&into_zone).meets(&target);
                (self.first_where(&is_near)?, last - self.every(last, -1, last + 1).first_where(&is_near)?)
            }
        };
        (from <= to).then(|| self.part(from, to - from + 1))
    }

    fn first_where(self, may_hold: &impl Fn(&Self) -> bool) -> Option<u64> {
        match self.len() {
            _ if !may_hold(&self) => None,
            1 => Some(0),
            len => {
                let [low, high] = self.halves();
                low.first_where(may_hold).or_else(|| Some(len / 2 + high.first_where(may_hold)?))
            }
        }
    }

    /// The position among its members of the first of `part`, which is a part of it.
    pub fn position_of(&self, part: &Self) -> u64 {
        part.leg.span.first.abs_diff(self.leg.span.first) / self.leg.span.stride.unsigned_abs()
    }

    /// The motion from its first member to another.
    pub fn motion_to(&self, member: u64) -> DAffine3 {
        match self.step() {
            Some(step) => DAffine3::from_translation(step * member as f64),
            None => self.member(member).pose * self.member(0).pose.inverse(),
        }
    }

    /// The length of its step, or else the angle.
    fn pace(&self) -> f64 {
        match (self.step(), self.pattern.map(|(placement, _)| &placement.steps)) {
            (None, Some(Steps::Screw(screw))) => screw.degrees(self.leg.span.stride.unsigned_abs()).abs(),
            (step, _) => step.unwrap_or_default().length(),
        }
    }

    fn interleaved(self, ways: u64) -> impl Iterator<Item = Self> + Clone {
        (0..ways).map(move |first| self.every(first, ways as i64, (self.len() - first).div_ceil(ways)))
    }

    /// Pairs of parts of the two, such that the same motion carries both on, and every two members are in one pair.
    pub fn in_step(self, other: Self) -> Option<Vec<[Self; 2]>> {
        let (ratio, room) = (other.pace() / self.pace(), self.len().min(other.len()).min(MAX_INTERLEAVED));
        let fits = |theirs: u64| {
            let own = (ratio * theirs as f64).round();
            (own >= 1.0 && own * (theirs as f64) < room as f64 && (own / theirs as f64 / ratio - 1.0).abs() < 1e-6)
                .then_some((own as u64, theirs))
        };
        let (own, theirs) = (1..room).find_map(fits)?;
        let keeps_step = |other: &Self| {
            let (a, b) = (self.interleaved(own).next()?, other.interleaved(theirs).next()?);
            let Zone { frame, bounds, .. } = b.member(0).zone();
            let agree = |member: u64| {
                bounds.corners().map(|corner| frame.transform_point3(corner)).iter().all(|corner| {
                    let [one, two] = [a, b].map(|strand| strand.motion_to(member).transform_point3(*corner));
                    one.distance(two) <= 0.01 * b.item.tolerance.min(a.item.tolerance) + 1e-14 * one.length()
                })
            };
            (agree(1) && agree(a.len().min(b.len()) - 1)).then_some(*other)
        };
        let other = [other, other.every(other.len() - 1, -1, other.len())].iter().find_map(keeps_step)?;
        Some(self.interleaved(own).flat_map(|a| other.interleaved(theirs).map(move |b| [a, b])).collect())
    }
}
