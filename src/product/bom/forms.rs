//! Sorts the items of one article into forms that can stand in for each other, and says how the forms differ.
//!
//! Items of one component differ where exceptions reach into a solid, and where poses scale or mirror them. Those that
//! differ in that way are compared as surfaces, so a panel that lacks its first hole is one with a panel that lacks its
//! last, and a mirrored box with a plain one.

use std::{cell::OnceCell, collections::BTreeMap, ops::ControlFlow, sync::Arc};

use glam::DAffine3;
use indexmap::{IndexMap, IndexSet};

use super::distortion::Distortion;
use crate::{
    geometry::{Mesh, congruence::Figure},
    model::{Component, Part, Shape, deeper},
    resolve::{Blueprint, Hop, Kind},
};

/// An item is compared as a surface with at most so many others of its article.
const MAX_RIVALS: usize = 64;
/// A whole assembly is compared as a surface up to this many parts, and beyond that by its contents alone.
const MAX_PARTS: u64 = 1000;

/// Some occurrences of an item that are surely alike.
pub(super) struct Sample<'a> {
    pub kind: Kind<'a>,
    /// From the root to one of them.
    pub trail: &'a [Hop],
    pub distortion: Distortion,
    pub count: u64,
}

/// What an item is made of, before any distortion. Items with one key have one shape.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ShapeKey {
    /// Of its mesh, of the operands of its solid, or of its parts with their poses.
    fingerprint: u64,
    /// For a whole assembly: how many of each article it holds.
    contents: BTreeMap<String, u64>,
}

/// The samples that have one key and one distortion.
struct Candidate<'a, 'b> {
    blueprint: &'a Blueprint,
    first: &'b Sample<'a>,
    shape: ShapeKey,
    distortion: Distortion,
    count: u64,
    figure: OnceCell<Option<Figure>>,
}

/// For each sample of one article, what tells its form from the others, such as `mirrored`. That is empty for the
/// usual form, and the same for samples that can stand in for each other.
pub(super) fn describe<'a>(blueprint: &'a Blueprint, samples: &[Sample<'a>]) -> Vec<String> {
    let mut candidates = IndexMap::<(ShapeKey, Distortion), Candidate>::new();
    let mut keys = Vec::new();
    for sample in samples {
        let is_symmetric =
            sample.distortion.keeps_angles() && is_primitive(blueprint.component(sample.kind.component()));
        let distortion = if is_symmetric { sample.distortion.unmirrored() } else { sample.distortion };
        let shape = shape_key(blueprint, sample);
        let fresh = || Candidate {
            blueprint,
            first: sample,
            shape: shape.clone(),
            distortion,
            count: 0,
            figure: OnceCell::new(),
        };
        let candidate = candidates.entry((shape.clone(), distortion)).or_insert_with(fresh);
        candidate.count = candidate.count.saturating_add(sample.count);
        keys.push((shape, distortion));
    }
    // The plainest and commonest of a form comes first, and so names it.
    candidates
        .sort_by_cached_key(|_, it| (it.distortion.is_mirrored, it.distortion.words().is_some(), u64::MAX - it.count));
    let mut forms: Vec<&Candidate> = Vec::new();
    let mut form_of = Vec::new();
    for candidate in candidates.values() {
        let known = forms.iter().take(MAX_RIVALS).position(|form| form.can_stand_in_for(candidate));
        form_of.push(known.unwrap_or(forms.len()));
        forms.extend(known.is_none().then_some(candidate));
    }
    let shapes: IndexSet<&ShapeKey> = forms.iter().map(|form| &form.shape).collect();
    let scales_differ = forms.iter().any(|form| form.distortion.unmirrored() != forms[0].distortion.unmirrored());
    let words = |form: &&Candidate| {
        let variant =
            shapes.get_index_of(&form.shape).filter(|rank| *rank > 0).map(|rank| format!("variant {}", rank + 1));
        let scale = form.distortion.words().filter(|_| scales_differ);
        let hand = (form.distortion.is_mirrored && !form.is_own_mirror_image()).then(|| "mirrored".to_owned());
        [variant, scale, hand].into_iter().flatten().collect::<Vec<_>>().join("; ")
    };
    let words: Vec<String> = forms.iter().map(words).collect();
    keys.iter().filter_map(|key| candidates.get_index_of(key)).map(|rank| words[form_of[rank]].clone()).collect()
}

/// Every shape but a mesh has a plane of symmetry.
fn is_primitive(component: &Component) -> bool {
    matches!(component, Component::Part(Part { shape, .. }) if !matches!(shape, Shape::Mesh { .. }))
}

fn shape_key(blueprint: &Blueprint, sample: &Sample) -> ShapeKey {
    let mut contents = BTreeMap::new();
    if sample.kind.is_part() {
        return ShapeKey { fingerprint: sample.kind.fingerprint(), contents };
    }
    count_contents(blueprint, sample.kind, 1, &mut contents);
    let placed = parts_in(blueprint, sample).unwrap_or_default();
    let placed: Vec<_> =
        placed.iter().map(|(kind, pose)| (kind.fingerprint(), pose.to_cols_array().map(f64::to_bits))).collect();
    ShapeKey { fingerprint: std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, placed), contents }
}

fn count_contents(blueprint: &Blueprint, kind: Kind, copies: u64, contents: &mut BTreeMap<String, u64>) {
    let mut inside = IndexMap::<usize, (Kind, u64)>::new();
    for group in kind.groups().filter(|group| group.child.parts() > 0) {
        inside.entry(group.child.id()).or_insert((group.child, 0)).1 += group.count() * copies;
    }
    for (child, count) in inside.into_values() {
        match child.is_part() {
            true => *contents.entry(blueprint.article(child.component()).to_owned()).or_default() += count,
            false => deeper(|| count_contents(blueprint, child, count, contents)),
        }
    }
}

/// The parts of an item, with their poses in it; `None` if there are too many.
fn parts_in<'a>(blueprint: &Blueprint, sample: &Sample<'a>) -> Option<Vec<(Kind<'a>, DAffine3)>> {
    fn gather<'a>(
        blueprint: &Blueprint,
        kind: Kind<'a>,
        pose: DAffine3,
        trail: &mut Vec<Hop>,
        parts: &mut Vec<(Kind<'a>, DAffine3)>,
    ) {
        if kind.is_part() {
            return parts.push((kind, pose));
        }
        let _ = kind.each_copy::<()>(|hop, group| {
            trail.push(hop);
            deeper(|| gather(blueprint, group.child, pose * group.pose(blueprint, trail), trail, parts));
            trail.pop();
            ControlFlow::Continue(())
        });
    }
    let mut parts = Vec::new();
    (sample.kind.parts() <= MAX_PARTS).then(|| {
        gather(blueprint, sample.kind, DAffine3::IDENTITY, &mut sample.trail.to_vec(), &mut parts);
        parts
    })
}

impl Candidate<'_, '_> {
    /// `None` if the item has too many parts, or a solid that cannot be evaluated.
    fn figure_under(&self, distortion: Distortion) -> Option<Figure> {
        let map = DAffine3::from_mat3(distortion.matrix());
        let parts = parts_in(self.blueprint, self.first)?.into_iter();
        let meshes: Vec<(Arc<Mesh>, DAffine3)> =
            parts.map(|(kind, pose)| Some((kind.evaluated_mesh()?, map * pose))).collect::<Option<_>>()?;
        Some(Figure::of(meshes.iter().map(|(mesh, pose)| (&**mesh, *pose))))
    }

    fn figure(&self) -> Option<&Figure> {
        self.figure.get_or_init(|| self.figure_under(self.distortion)).as_ref()
    }

    fn can_stand_in_for(&self, other: &Self) -> bool {
        let volume_scale = |it: &Self| it.distortion.matrix().determinant().abs();
        // One shape under two scales is told apart without a look at its surface.
        let may_be_alike = self.shape != other.shape || (volume_scale(self) / volume_scale(other) - 1.0).abs() < 1e-4;
        may_be_alike
            && self.shape.contents == other.shape.contents
            && self.figure().zip(other.figure()).is_some_and(|(own, other)| own.is_congruent(other))
    }

    fn is_own_mirror_image(&self) -> bool {
        let plain = self.figure_under(self.distortion.unmirrored());
        self.figure().zip(plain).is_some_and(|(own, plain)| own.is_congruent(&plain))
    }
}
