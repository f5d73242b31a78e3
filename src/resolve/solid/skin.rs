//! A solid's surface under one variant's rules: which operand made each face, and in what colour. A mesh part in several
//! colours has one too.

use std::{
    ops::{ControlFlow, Range},
    sync::Arc,
};

use indexmap::IndexMap;

use super::Surface;
use crate::{
    geometry::Mesh,
    model::{Color, ColorRun, deeper},
    resolve::{
        Blueprint, Hop,
        variant::{Tint, Variant},
    },
};

/// A colour inside a solid, which may still depend on where the solid occurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Paint {
    /// From a class, so that nothing further out overrides it.
    fixed: Option<Color>,
    /// The part's.
    own: Option<Color>,
}

/// The triangles of a surface that have one colour.
pub(crate) struct Patch {
    pub surface: Arc<Surface>,
    pub paint: Paint,
    pub ranges: Vec<Range<u32>>,
    pub triangles: u64,
}

pub(in crate::resolve) struct Skin {
    pub surface: Arc<Surface>,
    pub patches: Vec<Arc<Patch>>,
    pub tint: Tint,
    features: Arc<Features>,
    /// By feature; `None` if all are shown.
    shown: Option<Vec<bool>>,
}

/// Every part in a solid, in the order of their paths. One in several colours comes once for each.
#[derive(Default)]
struct Features {
    list: Vec<Feature>,
    /// Their trails from the solid, end to end.
    hops: Vec<Hop>,
}

struct Feature {
    faces: Range<u32>,
    /// The first face of its part.
    first_face: u32,
    hops: Range<usize>,
    paint: Paint,
}

/// What made a triangle.
pub(in crate::resolve) struct Origin<'a> {
    /// From the solid to the part.
    pub trail: &'a [Hop],
    /// Among the part's own faces.
    pub face: u32,
    pub paint: Paint,
}

impl Paint {
    pub fn under(self, outer: Option<Color>) -> Option<Color> {
        self.fixed.or(outer).or(self.own)
    }

    pub(super) fn of_first_operand(blueprint: &Blueprint, solid: &Variant) -> Self {
        let (mut variant, mut fixed) = (solid, None);
        loop {
            let kept = variant.uses.iter().filter(|used| !blueprint.uses(variant.component)[used.slot].cut);
            let filled = kept
                .flat_map(|used| &used.classes)
                .find_map(|class| Some((class.child.as_deref().filter(|child| child.parts > 0)?, class.color)));
            let Some((child, color)) = filled else { return Self { fixed, own: variant.color } };
            (variant, fixed) = (child, color.or(fixed));
        }
    }
}

impl Features {
    /// Adds the part at the end of `trail`. `paint` is given the colour that the mesh's file has for some of its faces.
    fn add(&mut self, mesh: &Mesh, trail: &[Hop], paint: impl Fn(Option<Color>) -> Paint) {
        let first_face = self.list.last().map_or(0, |last| last.faces.end);
        let hops = self.hops.len()..self.hops.len() + trail.len();
        self.hops.extend_from_slice(trail);
        let faces = mesh.faces();
        let start = |triangle: u32| first_face + faces.of_triangle.get(triangle as usize).unwrap_or(&faces.count);
        let whole = ColorRun { color: None, triangles: 0..mesh.triangles.len() as u32 };
        for ColorRun { color, triangles } in mesh.colors.iter().chain(mesh.colors.is_empty().then_some(&whole)) {
            let faces = start(triangles.start)..start(triangles.end);
            self.list.push(Feature { faces, first_face, hops: hops.clone(), paint: paint(*color) });
        }
    }

    /// What has no colour at all takes `usual`, so that the wall of a hole looks like the material that it is in.
    fn gather(&mut self, variant: &Variant, trail: &mut Vec<Hop>, fixed: Option<Color>, usual: Paint) {
        if let Some(mesh) = variant.mesh.as_ref().filter(|_| variant.solid.is_none()) {
            let paint = |of_faces: Option<Color>| {
                let paint = Paint { fixed, own: variant.color.or(of_faces) };
                if paint == Paint::default() { usual } else { paint }
            };
            return self.add(mesh, trail, paint);
        }
        let usual =
            variant.solid.as_ref().map(|solid| solid.paint).filter(|paint| *paint != Paint::default()).unwrap_or(usual);
        let _ = variant.each_filled::<()>(|hop, class, child| {
            trail.push(hop);
            deeper(|| self.gather(child, trail, class.color.or(fixed), usual));
            trail.pop();
            ControlFlow::Continue(())
        });
    }
}

impl Skin {
    /// `paint` is the solid's own.
    pub(super) fn new(surface: Arc<Surface>, solid: &Variant, paint: Paint) -> Arc<Self> {
        let mut features = Features::default();
        features.gather(solid, &mut Vec::new(), None, paint);
        Self::showing(surface, Arc::new(features), None)
    }

    /// `None` unless the mesh has several colours.
    pub(in crate::resolve) fn of_part(mesh: &Arc<Mesh>) -> Option<Arc<Self>> {
        mesh.colors.first()?;
        let mut features = Features::default();
        features.add(mesh, &[], |own| Paint { fixed: None, own });
        Some(Self::showing(Arc::new(Surface::new(mesh.clone())), Arc::new(features), None))
    }

    /// The faces of the parts whose trails are `wanted`.
    pub(super) fn only(&self, wanted: impl Fn(&[Hop]) -> bool) -> Arc<Self> {
        let shown = self.features.list.iter().map(|feature| wanted(&self.features.hops[feature.hops.clone()]));
        Self::showing(self.surface.clone(), self.features.clone(), Some(shown.collect()))
    }

    fn showing(surface: Arc<Surface>, features: Arc<Features>, shown: Option<Vec<bool>>) -> Arc<Self> {
        let (mut by_paint, mut tint) = (IndexMap::<Paint, Vec<Range<u32>>>::new(), Tint::default());
        for (number, Feature { faces, paint, .. }) in features.list.iter().enumerate() {
            let (triangles, area) = surface.stretch(faces.clone());
            if triangles.is_empty() || shown.as_ref().is_some_and(|shown| !shown[number]) {
                continue;
            }
            tint = tint.plus(Tint::of(paint.own, area).under(paint.fixed));
            let ranges = by_paint.entry(*paint).or_default();
            match ranges.last_mut() {
                Some(last) if last.end == triangles.start => last.end = triangles.end,
                _ => ranges.push(triangles),
            }
        }
        let patch = |(paint, ranges): (Paint, Vec<Range<u32>>)| {
            let triangles = ranges.iter().map(|range| range.len() as u64).sum();
            Arc::new(Patch { surface: surface.clone(), paint, ranges, triangles })
        };
        Arc::new(Self { patches: by_paint.into_iter().map(patch).collect(), surface, tint, features, shown })
    }

    fn feature_of(&self, triangle: usize) -> (usize, u32) {
        let face = self.surface.mesh.faces().of_triangle[triangle];
        (self.features.list.partition_point(|feature| feature.faces.end <= face), face)
    }

    /// Whether anything is left of some `faces` of the part at the end of `trail`.
    pub(super) fn keeps(&self, trail: &[Hop], mut faces: impl Iterator<Item = u32>) -> bool {
        let feature = self.features.list.iter().find(|feature| self.features.hops[feature.hops.clone()] == *trail);
        feature.is_some_and(|Feature { first_face, .. }| {
            faces.any(|face| !self.surface.stretch(first_face + face..first_face + face + 1).0.is_empty())
        })
    }

    pub fn shows(&self, triangle: usize) -> bool {
        self.shown.as_ref().is_none_or(|shown| shown[self.feature_of(triangle).0])
    }

    pub fn source(&self, triangle: usize) -> Origin<'_> {
        let (number, face) = self.feature_of(triangle);
        let Feature { first_face, hops, paint, .. } = &self.features.list[number];
        Origin { trail: &self.features.hops[hops.clone()], face: face - first_face, paint: *paint }
    }
}
