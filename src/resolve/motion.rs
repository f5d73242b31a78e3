//! Transform exceptions. One whose frame is the same for a whole class folds into two constant
//! matrices; any other is worked out for each occurrence, and bounded by how far it can move things.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::{Blueprint, Hop, envelope::Envelope};
use crate::{
    geometry::stretch,
    model::{Frame, Transform},
};

/// Keeps bounds finite when a conservative estimate is not.
const MAX_SLACK: f64 = 1e60;

/// A compiled transform exception.
pub(crate) struct Move {
    by: DAffine3,
    /// The centre, then the axes; `None` is the occurrence's own frame.
    frames: [Option<Reference>; 2],
}

/// A frame as a path from the owner, then a fixed offset.
pub(crate) struct Reference {
    steps: Vec<ReferenceStep>,
    offset: DAffine3,
}

struct ReferenceStep {
    assembly: usize,
    slot: usize,
    /// `None` follows the selected occurrence.
    index: Option<u64>,
}

/// The occurrence that a frame names does not exist.
pub(crate) struct MissingFrame;

/// What a rule has learnt of its frames on the way down from its owner.
#[derive(Clone, Copy, Default)]
pub(super) struct Carry {
    /// Levels below the owner.
    pub depth: usize,
    tracks: [Option<Track>; 2],
}

#[derive(Clone, Copy)]
struct Track {
    /// Takes the reference's frame after `passed` steps to the current assembly's. `None` while they are one.
    relative: Option<Envelope>,
    passed: usize,
}

/// A use, and the index of the class being entered if it has only one.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub assembly: usize,
    pub slot: usize,
    pub only: Option<u64>,
}

/// The effect of all transforms on one class: `before · pose · after`, then the `loose` moves.
pub(super) struct Motion {
    pub before: DAffine3,
    pub after: DAffine3,
    /// Each with the number of levels between its owner and the class's parent.
    loose: Vec<(Arc<Move>, usize)>,
    /// No loose move carries a point farther than this, in the parent's units.
    pub slack: f64,
    /// A loose move changes more than positions.
    pub turns: bool,
    /// The poses keep angles, and all scale by one factor.
    pub similar: bool,
}

impl ReferenceStep {
    /// Whether the use at `slot` of `assembly` is this step's, or its namesake in a unique copy of the assembly.
    fn runs_through(&self, blueprint: &Blueprint, assembly: usize, slot: usize) -> bool {
        let is_namesake = || {
            blueprint.is_unique_copy(assembly)
                && blueprint.uses(assembly)[slot].name() == blueprint.uses(self.assembly)[self.slot].name()
                && self.index.is_none_or(|index| index < blueprint.placement(assembly, slot).count)
        };
        (self.assembly, self.slot) == (assembly, slot) || is_namesake()
    }
}

impl Reference {
    /// `None` for [`Frame::Own`].
    pub fn new(blueprint: &Blueprint, owner: usize, frame: &Frame) -> Result<Option<Self>, MissingFrame> {
        let mut reference = Self { steps: Vec::new(), offset: DAffine3::IDENTITY };
        match frame {
            Frame::Own => return Ok(None),
            Frame::Owner => {}
            Frame::Fixed(frame) => reference.offset = frame.matrix(),
            Frame::Of(path) => {
                let mut assembly = owner;
                for step in &path.0 {
                    let slot = step.use_name().and_then(|name| blueprint.slot(assembly, name)).ok_or(MissingFrame)?;
                    let existing =
                        step.indices.within(blueprint.placement(assembly, slot).count).next().ok_or(MissingFrame)?;
                    reference.steps.push(ReferenceStep {
                        assembly,
                        slot,
                        index: step.indices.single().map(|_| existing.first),
                    });
                    assembly = blueprint.child(assembly, slot);
                }
            }
        }
        Ok(Some(reference))
    }

    /// The frame, in the parent's frame of the occurrence that `trail` reaches from the owner.
    pub fn in_parent(&self, blueprint: &Blueprint, trail: &[Hop]) -> DAffine3 {
        let mut following = true;
        let resolve = |(level, step): (usize, &ReferenceStep)| {
            let beside =
                trail.get(level).filter(|hop| following && step.runs_through(blueprint, hop.assembly, hop.slot));
            following = beside.is_some();
            let hop = beside.copied().unwrap_or(Hop { assembly: step.assembly, slot: step.slot, index: 0 });
            Hop { index: step.index.unwrap_or(hop.index), ..hop }
        };
        let own: smallvec::SmallVec<[Hop; 6]> = self.steps.iter().enumerate().map(resolve).collect();
        let parent = &trail[..trail.len() - 1];
        let shared = parent.iter().zip(&own).take_while(|(a, b)| a == b).count();
        blueprint.pattern_pose(&parent[shared..]).inverse() * blueprint.pattern_pose(&own[shared..]) * self.offset
    }

    /// The steps from `passed` on, once the two paths have parted.
    fn remainder(&self, blueprint: &Blueprint, passed: usize) -> Envelope {
        let pose = |step: &ReferenceStep| blueprint.placement(step.assembly, step.slot).pose(step.index.unwrap_or(0));
        Envelope::exact(self.steps[passed..].iter().map(pose).fold(DAffine3::IDENTITY, |all, next| all * next))
    }

    /// The reference's next step, if it runs through the same use as `edge`.
    fn step_beside(&self, blueprint: &Blueprint, track: &Track, edge: Edge) -> Option<&ReferenceStep> {
        self.steps.get(track.passed).filter(|step| step.runs_through(blueprint, edge.assembly, edge.slot))
    }

    /// Takes the reference's side of `edge`, staying in the current assembly's frame.
    fn extend(&self, blueprint: &Blueprint, track: &Track, edge: Edge) -> (Envelope, usize) {
        let (taken, passed) = match self.step_beside(blueprint, track, edge) {
            Some(step) => {
                (blueprint.placement(edge.assembly, edge.slot).envelope(step.index.or(edge.only)), track.passed + 1)
            }
            None => (self.remainder(blueprint, track.passed), self.steps.len()),
        };
        (track.relative.map_or(taken, |relative| relative * taken), passed)
    }

    fn descend(&self, blueprint: &Blueprint, track: &Track, edge: Edge) -> Track {
        let same_copy = self
            .step_beside(blueprint, track, edge)
            .is_some_and(|step| step.index.is_none() || step.index == edge.only);
        if same_copy && track.relative.is_none() {
            return Track { relative: None, passed: track.passed + 1 };
        }
        let (relative, passed) = self.extend(blueprint, track, edge);
        Track {
            relative: Some(blueprint.placement(edge.assembly, edge.slot).envelope(edge.only).inverse() * relative),
            passed,
        }
    }

    /// The frames of all occurrences in the class that `edge` enters, in their parent's frame.
    fn envelope(&self, blueprint: &Blueprint, track: &Track, edge: Edge) -> Envelope {
        let (relative, passed) = self.extend(blueprint, track, edge);
        relative * self.remainder(blueprint, passed) * Envelope::exact(self.offset)
    }
}

impl Track {
    const AT_OWNER: Self = Self { relative: None, passed: 0 };
}

impl Move {
    pub fn new(
        blueprint: &Blueprint,
        owner: usize,
        by: &Transform,
        center: &Frame,
        axes: &Frame,
    ) -> Result<Self, MissingFrame> {
        let by = by.matrix();
        // A pure translation has no use for its centre.
        let center = Reference::new(blueprint, owner, center)?.filter(|_| by.matrix3 != DMat3::IDENTITY);
        Ok(Self { by, frames: [center, Reference::new(blueprint, owner, axes)?] })
    }

    pub(super) fn is_in_own_frame(&self) -> bool {
        self.frames.iter().all(Option::is_none)
    }

    fn about(&self, axes: DMat3, center: DVec3) -> DAffine3 {
        let frame = DAffine3::from_mat3_translation(axes, center);
        frame * self.by * frame.inverse()
    }

    /// Moves `pose`, which is that of the occurrence that `trail` reaches from the owner.
    fn apply(&self, blueprint: &Blueprint, trail: &[Hop], pose: DAffine3) -> DAffine3 {
        let [center, axes] =
            self.frames.each_ref().map(|frame| frame.as_ref().map_or(pose, |frame| frame.in_parent(blueprint, trail)));
        self.about(axes.matrix3, center.translation) * pose
    }
}

impl Carry {
    /// What is known one level further down. `rule` is `None` for a rule that needs only its depth.
    pub fn descend(&self, blueprint: &Blueprint, rule: Option<&Move>, edge: Edge) -> Self {
        let track = |frame: usize| {
            Some(rule?.frames[frame].as_ref()?.descend(blueprint, &self.tracks[frame].unwrap_or(Track::AT_OWNER), edge))
        };
        Self { depth: self.depth + 1, tracks: [track(0), track(1)] }
    }

    /// Whether the rule's frames are the same from here on, whichever path led here.
    pub fn is_exact(&self) -> bool {
        let [center, axes] = self.tracks.map(|track| track.and_then(|track| track.relative));
        center.is_none_or(|center| center.linear.is_some() && center.origin.is_some())
            && axes.is_none_or(|axes| axes.linear.is_some())
    }

    /// A key by which equal carries are found.
    pub fn bits(&self) -> Vec<u64> {
        let mut bits = vec![self.depth as u64];
        for track in &self.tracks {
            bits.push(track.map_or(0, |track| 2 * track.passed as u64 + 1 + u64::from(track.relative.is_some())));
            bits.extend(track.iter().flat_map(|track| &track.relative).flat_map(Envelope::bits));
        }
        bits
    }
}

impl Motion {
    /// Composes `moves` on the class that `edge` enters, whose contents lie within `radius` of their origin.
    pub fn new(blueprint: &Blueprint, edge: Edge, moves: &[(Arc<Move>, Carry)], radius: f64) -> Self {
        let patterned = blueprint.placement(edge.assembly, edge.slot).envelope(edge.only);
        let (mut before, mut after) = (DAffine3::IDENTITY, DAffine3::IDENTITY);
        let posed = |before, after| Envelope::exact(before) * patterned * Envelope::exact(after);
        let frames = |(rule, carry): &(Arc<Move>, Carry)| {
            [0, 1].map(|frame| {
                Some(rule.frames[frame].as_ref()?.envelope(
                    blueprint,
                    &carry.tracks[frame].unwrap_or(Track::AT_OWNER),
                    edge,
                ))
            })
        };
        let mut folded = 0;
        for entry @ (rule, _) in moves {
            let (own, [center, axes]) = (posed(before, after), frames(entry));
            let pivot =
                if rule.by.matrix3 == DMat3::IDENTITY { Some(DVec3::ZERO) } else { center.unwrap_or(own).origin };
            match (axes.unwrap_or(own).linear, pivot, own.linear) {
                _ if rule.is_in_own_frame() => after *= rule.by,
                (Some(axes), _, Some(own)) if center.is_none() => {
                    after *= rule.about(own.inverse() * axes, DVec3::ZERO)
                }
                (Some(axes), Some(pivot), _) => before = rule.about(axes, pivot) * before,
                _ => break,
            }
            folded += 1;
        }

        let mut own = posed(before, after);
        let (mut radius, mut slack, mut turns) = (radius * own.stretch, 0.0, false);
        for entry @ (rule, _) in &moves[folded..] {
            // A point x moves by (A·B·A⁻¹ − I)(x − c) + A·t, for axes A, centre c and `by` = (B, t).
            let [center, axes] = frames(entry);
            let axes = axes.unwrap_or(own);
            let condition = axes.stretch * axes.shrink;
            let bend = condition * stretch(&(rule.by.matrix3 - DMat3::IDENTITY));
            let arm = center.map_or(0.0, |center| center.distance + own.distance);
            let shift = bend * arm + axes.stretch * rule.by.translation.length();
            slack += bend * radius + shift;
            own.distance += shift;
            if bend != 0.0 {
                let by = Envelope::exact(rule.by);
                radius *= condition * by.stretch;
                (own.stretch, own.shrink, turns) =
                    (own.stretch * condition * by.stretch, own.shrink * condition * by.shrink, true);
            }
        }
        let loose = moves[folded..].iter().map(|(rule, carry)| (rule.clone(), carry.depth)).collect();
        Self { before, after, loose, slack: slack.min(MAX_SLACK), turns, similar: own.is_similar() }
    }

    /// How many levels above the class's parent the farthest owner of a loose move lies.
    pub fn reach(&self) -> usize {
        self.loose.iter().map(|(_, depth)| *depth).max().unwrap_or(0)
    }

    pub fn is_loose(&self) -> bool {
        !self.loose.is_empty()
    }

    /// The pose of the occurrence at the end of `trail`, given the one that its pattern gives it.
    pub fn apply(&self, blueprint: &Blueprint, trail: &[Hop], patterned: DAffine3) -> DAffine3 {
        let from_owner = |depth: usize| &trail[trail.len() - 1 - depth..];
        self.loose.iter().fold(self.before * patterned * self.after, |pose, (rule, depth)| {
            rule.apply(blueprint, from_owner(*depth), pose)
        })
    }
}
