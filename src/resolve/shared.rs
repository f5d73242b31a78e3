//! The graph as files with instancing want it: every copy listed in its parent, and equal contents stored once.

use std::{
    ops::{ControlFlow, Range},
    sync::Arc,
};

use glam::{DAffine3, DMat3, DVec3};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Blueprint, Hop, Occurrences, variant::Variant};
use crate::{
    geometry::Mesh,
    model::{Color, deeper},
};

/// No pose in it mirrors: that is done to the shapes, so that their faces point outwards in every reader.
pub(crate) struct Shared {
    pub blueprint: Arc<Blueprint>,
    pub shapes: Vec<Shape>,
    /// Children come before their parents.
    pub groups: Vec<Group>,
    /// `None` if there is nothing to see.
    pub root: Option<Node>,
    /// Where the root's own frame stands. It is the origin, unless that is far from all that the root holds.
    pub origin: DVec3,
}

/// What the poses of a format can hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Poses {
    /// A scale, a turn and a move.
    Unsheared,
    Affine,
    /// Any affine map, but readers may round it to single precision. What is far from the origin is put there by a
    /// round offset.
    SinglePrecision,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Node {
    Shape(usize),
    Group(usize),
}

/// A part or a solid, in its final colours.
pub(crate) struct Shape {
    pub component: usize,
    pub mesh: Arc<Mesh>,
    /// To be applied to the mesh, once that is taken from its anchor.
    pub map: DMat3,
    /// Its triangles, by colour.
    pub coats: Vec<(Option<Color>, Vec<Range<u32>>)>,
}

pub(crate) struct Group {
    pub component: usize,
    pub members: Vec<Member>,
}

pub(crate) struct Member {
    pub hop: Hop,
    pub pose: DAffine3,
    pub node: Node,
}

/// How much there is to write.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    /// With everything expanded.
    pub occurrences: f64,
    pub parts: f64,
    pub triangles: f64,
    /// With equal contents stored once.
    pub shared_members: f64,
    pub shared_triangles: f64,
}

type Key = (*const Variant, Option<Color>, [u64; 9]);

struct Sharer {
    shared: Shared,
    known: IndexMap<Key, Node, FxBuildHasher>,
    trail: Vec<Hop>,
    poses: Poses,
}

impl Occurrences {
    /// Takes as long as there are variants, however large the answer.
    pub fn extent_of_export(&self) -> Extent {
        let mut shared = Extent::default();
        let expanded = tally(&self.root, None, &mut FxHashMap::default(), &mut shared);
        Extent {
            shared_members: shared.shared_members + expanded.shared_members,
            shared_triangles: shared.shared_triangles,
            ..expanded
        }
    }

    pub fn shared(&self, poses: Poses) -> Shared {
        let blueprint = self.blueprint.clone();
        let shared = Shared { blueprint, shapes: Vec::new(), groups: Vec::new(), root: None, origin: DVec3::ZERO };
        let mut sharer = Sharer { shared, known: IndexMap::default(), trail: Vec::new(), poses };
        let root = (!self.root.bounds.is_empty()).then(|| sharer.node(&self.root, None, DMat3::IDENTITY));
        Shared { root, origin: sharer.anchor(&self.root), ..sharer.shared }
    }
}

/// Adds what is stored once to `shared`. The result's `shared_members` are those that each copy repeats, being loose.
fn tally(
    variant: &Variant,
    color: Option<Color>,
    known: &mut FxHashMap<(*const Variant, Option<Color>), Extent>,
    shared: &mut Extent,
) -> Extent {
    if let Some(extent) = known.get(&(std::ptr::from_ref(variant), color)) {
        return *extent;
    }
    let mut extent = Extent::default();
    if let Some(mesh) = &variant.mesh {
        (extent.parts, extent.triangles) = (1.0, mesh.triangles.len() as f64);
        shared.shared_triangles += extent.triangles;
    }
    for class in variant.uses.iter().filter(|_| variant.mesh.is_none()).flat_map(|used| &used.classes) {
        let Some(child) = class.visible() else { continue };
        let (inner, copies) = (deeper(|| tally(child, class.color.or(color), known, shared)), class.count as f64);
        extent.occurrences += copies * (1.0 + inner.occurrences);
        extent.parts += copies * inner.parts;
        extent.triangles += copies * inner.triangles;
        extent.shared_members += copies * (1.0 + inner.shared_members);
    }
    if !depends_on_path(variant) {
        shared.shared_members += std::mem::take(&mut extent.shared_members);
    }
    known.insert((std::ptr::from_ref(variant), color), extent);
    extent
}

fn depends_on_path(variant: &Variant) -> bool {
    variant.loose && variant.reach > 0
}

impl Sharer {
    /// The point of a variant that becomes the origin of its node.
    fn anchor(&self, variant: &Variant) -> DVec3 {
        // Single precision has steps of 0.06 mm at 1 km.
        let is_far = || variant.bounds.reach() * self.shared.blueprint.document.units.in_meters() > 1000.0;
        match &variant.mesh {
            Some(mesh) => mesh.anchor(),
            None if self.poses == Poses::SinglePrecision && variant.bounds.is_remote() && is_far() => {
                variant.bounds.round_center()
            }
            None => DVec3::ZERO,
        }
    }

    /// `map` is what the poses above could not hold.
    fn node(&mut self, variant: &Variant, color: Option<Color>, map: DMat3) -> Node {
        // Rounded, so that maps which differ by noise alone share their meshes.
        let key = (std::ptr::from_ref(variant), color, map.to_cols_array().map(|entry| (entry + 0.0).to_bits() >> 8));
        if let Some(node) = self.known.get(&key) {
            return *node;
        }
        let node = match &variant.mesh {
            Some(mesh) => self.shape(variant, mesh, color, map),
            None => deeper(|| self.group(variant, color, map)),
        };
        if !depends_on_path(variant) {
            self.known.insert(key, node);
        }
        node
    }

    fn shape(&mut self, variant: &Variant, mesh: &Arc<Mesh>, color: Option<Color>, map: DMat3) -> Node {
        let mut coats = IndexMap::<Option<Color>, Vec<Range<u32>>>::new();
        match &variant.skin {
            Some(skin) => skin
                .patches
                .iter()
                .for_each(|patch| coats.entry(patch.paint.under(color)).or_default().extend(patch.ranges.clone())),
            None => coats.entry(color.or(variant.color)).or_default().push(0..mesh.triangles.len() as u32),
        }
        self.shared.shapes.push(Shape {
            component: variant.component,
            mesh: mesh.clone(),
            map,
            coats: coats.into_iter().collect(),
        });
        Node::Shape(self.shared.shapes.len() - 1)
    }

    fn group(&mut self, variant: &Variant, color: Option<Color>, map: DMat3) -> Node {
        let mut members = Vec::new();
        let origin = map * self.anchor(variant);
        let _ = variant.each_where::<()>(
            |child| !child.bounds.is_empty(),
            |hop, class, child| {
                self.trail.push(hop);
                let mut pose = DAffine3::from_mat3(map) * class.pose(&self.shared.blueprint, &self.trail);
                pose.translation = pose.transform_point3(self.anchor(child)) - origin;
                let rest;
                (pose.matrix3, rest) = self.split(pose.matrix3);
                members.push(Member { hop, pose, node: self.node(child, class.color.or(color), rest) });
                self.trail.pop();
                ControlFlow::Continue(())
            },
        );
        self.shared.groups.push(Group { component: variant.component, members });
        Node::Group(self.shared.groups.len() - 1)
    }

    /// A map that a pose can hold, and the one to apply before it.
    fn split(&self, linear: DMat3) -> (DMat3, DMat3) {
        let [x, y, z] = [0, 1, 2].map(|axis| linear.col(axis).normalize());
        if self.poses == Poses::Unsheared && [x.dot(y), y.dot(z), z.dot(x)].iter().any(|cosine| cosine.abs() > 1e-9) {
            let across = y.reject_from_normalized(x).normalize();
            let turn = DMat3::from_cols(x, across, x.cross(across));
            let rest = (turn.transpose() * linear).to_cols_array().map(crate::model::tidy);
            return (turn, DMat3::from_cols_array(&rest));
        }
        let mirror = DMat3::from_diagonal(DVec3::new(linear.determinant().signum(), 1.0, 1.0));
        (linear * mirror, mirror)
    }
}

impl Shape {
    /// The corners' vertices, counter-clockwise from outside once mapped.
    pub fn triangles<'a>(&'a self, ranges: &'a [Range<u32>]) -> impl Iterator<Item = [u32; 3]> + 'a {
        self.wound(ranges, &self.mesh.triangles)
    }

    /// As [`Self::triangles`], for the vertices of [`Self::shaded`].
    pub fn shaded_triangles<'a>(&'a self, ranges: &'a [Range<u32>]) -> impl Iterator<Item = [u32; 3]> + 'a {
        self.wound(ranges, self.mesh.shading().indices.as_chunks().0)
    }

    fn wound<'a>(&self, ranges: &'a [Range<u32>], all: &'a [[u32; 3]]) -> impl Iterator<Item = [u32; 3]> + use<'a> {
        let is_mirrored = self.map.determinant() < 0.0;
        let listed = ranges.iter().flat_map(|range| &all[range.start as usize..range.end as usize]);
        listed.map(move |&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] })
    }

    pub fn positions(&self) -> impl Iterator<Item = DVec3> {
        let anchor = self.mesh.anchor();
        self.mesh.positions.iter().map(move |position| self.map * (*position - anchor))
    }

    /// Positions with unit normals. One on a crease comes once for each side.
    pub fn shaded(&self) -> impl Iterator<Item = [DVec3; 2]> {
        let normals = self.map.inverse().transpose();
        self.mesh.shading().vertices.iter().map(move |vertex| {
            let [position, normal] = vertex.map(|vector| glam::Vec3::from(vector).as_dvec3());
            [self.map * position, (normals * normal).normalize_or(DVec3::Z)]
        })
    }
}

impl Shared {
    pub fn name(&self, node: Node) -> &str {
        self.blueprint.name(match node {
            Node::Shape(shape) => self.shapes[shape].component,
            Node::Group(group) => self.groups[group].component,
        })
    }

    /// Such as `Chair[3]`, or the use's name alone if it has no pattern.
    pub fn label(&self, hop: &Hop) -> String {
        let used = self.blueprint.use_at(hop);
        if used.pattern.is_some() { format!("{}[{}]", used.name(), hop.index + 1) } else { used.name().to_owned() }
    }

    /// Visits every occurrence of a shape, with its number, its pose in the root's frame and its trail.
    pub fn each_shape<E>(&self, visit: &mut impl FnMut(usize, &DAffine3, &[Hop]) -> Result<(), E>) -> Result<(), E> {
        self.root
            .map_or(Ok(()), |root| self.descend(root, DAffine3::from_translation(self.origin), &mut Vec::new(), visit))
    }

    fn descend<E>(
        &self,
        node: Node,
        pose: DAffine3,
        trail: &mut Vec<Hop>,
        visit: &mut impl FnMut(usize, &DAffine3, &[Hop]) -> Result<(), E>,
    ) -> Result<(), E> {
        match node {
            Node::Shape(shape) => visit(shape, &pose, trail),
            Node::Group(group) => self.groups[group].members.iter().try_for_each(|member| {
                trail.push(member.hop);
                deeper(|| self.descend(member.node, pose * member.pose, trail, visit))?;
                trail.pop();
                Ok(())
            }),
        }
    }
}
