//! The Face-to-Face Composition graph: a node for each component, and an arc for each pair of faces that connect two.

use std::sync::Arc;

use glam::DAffine3;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

use super::{
    order,
    pieces::{self, Membership, Piece},
};
use crate::{
    geometry::{
        BoxTree, Mesh,
        meeting::{Allowance, Meeting, Posed},
        solid::Watch,
    },
    model::{
        Combine, Path, Selection,
        product::{Address, Join, Operation, Plan},
    },
    product::ProductError,
    resolve::{Blueprint, Cover, FaceName, Hop, Namer, ResolveError, Resolved},
};

const MAX_NODES: usize = 20_000;

pub(crate) struct Graph {
    pub blueprint: Arc<Blueprint>,
    /// In an order in which they can be built.
    pub nodes: Vec<Node>,
    pub arcs: Vec<Joining>,
    /// The solids. Each comes after the one that it is in.
    pub groups: Vec<Path>,
    /// The joints that hold at some arc, even if others win there: each by its assembly and its position.
    pub live_joints: IndexSet<(usize, usize)>,
}

pub(crate) struct Node {
    pub trail: Vec<Hop>,
    pub path: Path,
    pub component: usize,
    pub cuts: bool,
    /// The groups that it is in, outermost first.
    pub groups: Vec<usize>,
    /// `None` for an open mesh.
    pub shells: Option<u64>,
    /// It is built on nothing that comes before it.
    pub is_root: bool,
    /// The steps of its trail that lead to the part that it is, or is in.
    part_depth: usize,
    /// How many parts lie between that and the base; those that the base does not reach come later.
    wave: (bool, usize),
}

/// An arc.
pub(crate) struct Joining {
    /// The node that is built first, then the other.
    pub ends: [usize; 2],
    /// The face of each end. A cut has only the cutter's, and operands that overlap have none.
    pub faces: [Option<Address>; 2],
    pub area: f64,
    pub cuts: bool,
    pub join: Join,
}

/// What is left of a kept piece after all that cuts it.
struct Material {
    mesh: Arc<Mesh>,
    pose: DAffine3,
    /// The piece and its cutters, each with the number of its first face.
    makers: Vec<(usize, u32)>,
}

struct Builder<'a> {
    blueprint: &'a Blueprint,
    pieces: &'a [Piece<'a>],
    namer: Namer<'a>,
    membership: Membership<'a>,
    live_joints: IndexSet<(usize, usize)>,
}

impl Graph {
    /// Of what stands at the end of `start`. All solids of `scene` are evaluated.
    pub fn new(scene: &Resolved, start: &[Hop], watch: &Watch) -> Result<Self, ProductError> {
        watch.update(|progress| progress.task = "Finding the joints".into());
        let blueprint = &*scene.all.blueprint;
        let pieces =
            pieces::list(&scene.all, start, MAX_NODES, |solid, _| !solid.whole && solid.combine != Combine::Intersect);
        let pieces = pieces.ok_or_else(|| {
            ProductError::Refused(format!(
                "\"{}\" has more than 20,000 components, which is the limit for a graph; take one of its sub-assemblies",
                scene.root()
            ))
        })?;
        let mut builder = Builder {
            blueprint,
            pieces: &pieces,
            namer: Namer::new(blueprint),
            membership: Membership::new(scene),
            live_joints: IndexSet::new(),
        };
        let mut arcs = builder.arcs(watch)?;

        let base = blueprint.component(scene.all.top().component()).product().base.as_ref();
        let is_base = |piece: &Piece| base.is_some_and(|base| builder.membership.meets(base, &piece.trail));
        let order = order::arrange(&pieces, &arcs, &pieces.iter().map(is_base).collect::<Vec<_>>());
        let mut rank = vec![0; pieces.len()];
        order.iter().enumerate().for_each(|(position, (piece, _))| rank[*piece] = position);
        let mut groups = IndexSet::new();
        let mut nodes: Vec<Node> = (order.iter().map(|(piece, wave)| (&pieces[*piece], *wave)))
            .map(|(piece, wave)| Node {
                trail: piece.trail.clone(),
                path: blueprint.path(&piece.trail),
                component: piece.kind.component(),
                cuts: piece.cuts,
                groups: piece.solids.iter().map(|&depth| groups.insert_full(&piece.trail[..depth]).0).collect(),
                shells: piece.mesh.topology().map(|closed| closed.shells),
                is_root: true,
                part_depth: piece.part().len(),
                wave,
            })
            .collect();
        for arc in &mut arcs {
            arc.ends = arc.ends.map(|piece| rank[piece]);
            if arc.ends[0] > arc.ends[1] {
                arc.ends.reverse();
                arc.faces.reverse();
            }
            nodes[arc.ends[1]].is_root = false;
        }
        arcs.sort_by_key(|arc| (arc.ends[1], arc.ends[0]));
        let groups = groups.into_iter().map(|trail| blueprint.path(trail)).collect();
        Ok(Self { blueprint: scene.all.blueprint.clone(), nodes, arcs, groups, live_joints: builder.live_joints })
    }

    /// Installs the base, then all that touches it, and so on.
    pub fn plan(&self) -> Plan {
        let mut nodes: Vec<&Node> = self.nodes.iter().collect();
        nodes.sort_by_key(|node| node.wave);
        let steps = nodes.chunk_by(|a, b| a.wave == b.wave).flat_map(|wave| {
            let covers = Cover::by_route(wave.iter().map(|node| &node.trail[..node.part_depth]));
            covers.into_iter().filter_map(|(route, cover)| cover.selection(&route, &self.blueprint))
        });
        Plan(steps.map(Operation::Install).collect())
    }

    /// The node that is, or holds, what stands at the end of `trail`.
    pub fn node_at(&self, trail: &[Hop]) -> Option<usize> {
        self.nodes.iter().position(|node| trail.starts_with(&node.trail))
    }

    /// Its two nodes as selections.
    pub fn ends_of(&self, arc: &Joining) -> [Selection; 2] {
        arc.ends.map(|end| self.nodes[end].path.clone().into())
    }

    /// The component's name stands for the root, which has no path.
    pub fn name_of(&self, node: &Node) -> String {
        if node.trail.is_empty() { self.blueprint.name(node.component).to_owned() } else { node.path.to_string() }
    }
}

impl Joining {
    pub fn is_virtual(&self) -> bool {
        self.join == Join::Virtual
    }
}

impl<'a> Builder<'a> {
    /// Their ends are the numbers of pieces.
    fn arcs(&mut self, watch: &Watch) -> Result<Vec<Joining>, ProductError> {
        let pieces = self.pieces;
        let grown = |piece: &Piece| piece.bounds().grown(1e-3 * piece.bounds().diagonal());
        let boxes: Vec<_> = pieces.iter().map(grown).collect();
        let tree = BoxTree::new(&boxes, 1);
        let near = |piece: usize| {
            let mut near: Vec<usize> = tree.near(boxes[piece]).collect();
            near.sort_unstable();
            near.into_iter()
        };
        let material = |kept: usize| {
            let piece = &pieces[kept];
            let acts = |cutter: &Piece| {
                cutter.cuts
                    && cutter.solids.last().is_some_and(|&depth| piece.trail.starts_with(&cutter.trail[..depth]))
            };
            let makers: Vec<usize> =
                [kept].into_iter().chain(near(kept).filter(|&other| acts(&pieces[other]))).collect();
            let (mesh, pose) = match makers.len() {
                1 => (piece.mesh.clone(), piece.frame * piece.pose),
                _ => (Arc::new(pieces::combined(makers.iter().map(|&maker| &pieces[maker]), watch)?), piece.frame),
            };
            let numbered = |first: &mut u32, maker: usize| {
                Some((maker, std::mem::replace(first, *first + pieces[maker].mesh.faces().count)))
            };
            Ok::<_, ProductError>(Material { mesh, pose, makers: makers.into_iter().scan(0, numbered).collect() })
        };
        let materials =
            (0..pieces.len()).into_par_iter().map(|piece| (!pieces[piece].cuts).then(|| material(piece)).transpose());
        let materials = materials.collect::<Result<Vec<_>, _>>()?;
        let kept = |piece: usize| materials[piece].as_ref().filter(|material| !material.mesh.triangles.is_empty());

        let mut arcs = Vec::new();
        materials.iter().flatten().for_each(|material| arcs.extend(self.cuts(material)));
        let pairs: Vec<_> =
            (0..pieces.len()).flat_map(|a| near(a).filter(move |&b| b > a).map(move |b| [a, b])).collect();
        let meet = |ends: [usize; 2]| {
            let both = [kept(ends[0])?, kept(ends[1]).filter(|_| watch.check().is_ok())?];
            let allowance = Allowance { gap: 0.0, reach: pieces[ends[0]].bounds().reach() };
            Some((
                ends,
                both,
                Meeting::of(both.map(|material| Posed { mesh: &material.mesh, pose: material.pose }), allowance),
            ))
        };
        for (ends, both, Meeting { abutments, overlap }) in pairs.into_par_iter().filter_map(meet).collect::<Vec<_>>() {
            for abutment in &abutments {
                let faces = [0, 1].map(|side| Some(self.face(both[side], abutment.triangles[side])));
                arcs.push(self.arc(ends, faces, abutment.area));
            }
            if abutments.is_empty() && overlap.is_some() && pieces[ends[0]].part() == pieces[ends[1]].part() {
                arcs.push(self.arc(ends, [None, None], 0.0));
            }
        }
        watch.check().map_err(|_| ResolveError::Cancelled)?;
        Ok(arcs)
    }

    /// The piece that made a triangle of `material`, and its face.
    fn face(&mut self, material: &Material, triangle: usize) -> (usize, FaceName) {
        if let [(only, _)] = material.makers[..] {
            return (only, self.namer.of_triangle(self.pieces[only].kind, triangle));
        }
        let face = material.mesh.faces().of_triangle[triangle];
        let (maker, first) = material.makers[material.makers.partition_point(|(_, first)| *first <= face) - 1];
        (maker, self.namer.of_face(self.pieces[maker].kind, face - first))
    }

    /// An arc for each face that a cutter has left in `material`.
    fn cuts(&mut self, material: &Material) -> Vec<Joining> {
        let (mut areas, kept) = (IndexMap::<_, f64>::new(), material.makers[0].0);
        for triangle in (0..material.mesh.triangles.len()).filter(|_| material.makers.len() > 1) {
            let [a, b, c] = material.mesh.corners(triangle).map(|corner| material.pose.transform_point3(corner));
            *areas.entry(self.face(material, triangle)).or_default() += (b - a).cross(c - a).length() / 2.0;
        }
        let is_cut =
            |((maker, _), area): &((usize, FaceName), f64)| *maker != kept && *area > 1e-12 * material.mesh.area;
        areas
            .into_iter()
            .filter(is_cut)
            .map(|(face, area)| self.arc([kept, face.0], [None, Some(face)], area))
            .collect()
    }

    fn arc(&mut self, ends: [usize; 2], faces: [Option<(usize, FaceName)>; 2], area: f64) -> Joining {
        let [a, b] = ends.map(|end| &self.pieces[end]);
        let trails = faces
            .each_ref()
            .map(|face| face.as_ref().map(|(maker, face)| [&self.pieces[*maker].trail[..], &face.operand].concat()));
        let mut names = |end: &'a Address, side: usize, level: usize| {
            let Some(select) = &end.select else { return false };
            let on_face = trails[side]
                .as_ref()
                .zip(faces[side].as_ref())
                .filter(|(_, (_, face))| end.name.as_ref().is_none_or(|name| *name == face.name));
            let own = end.name.is_none().then_some(&[a, b][side].trail);
            let owner = &a.trail[..level];
            let mut candidates =
                own.into_iter().chain(on_face.map(|(trail, _)| trail)).filter_map(|trail| trail.strip_prefix(owner));
            candidates.any(|trail| self.membership.depth(select, trail).is_some())
        };
        // As with exceptions, outer assemblies win, and in each the later joint.
        let shared = a.trail.iter().zip(&b.trail).take_while(|(a, b)| a == b).count();
        let mut stated = None;
        for level in 0..=shared.min(a.trail.len() - 1) {
            let assembly = a.trail[level].assembly;
            for (position, joint) in self.blueprint.component(assembly).product().joints.iter().enumerate().rev() {
                if [0, 1].into_iter().any(|side| names(&joint.a, side, level) && names(&joint.b, 1 - side, level)) {
                    self.live_joints.insert((assembly, position));
                    stated = stated.or(Some(joint));
                }
            }
        }
        let usual = if a.part() == b.part() { Join::Virtual } else { Join::Touching };
        let address =
            |(maker, face): (usize, FaceName)| face.on(self.blueprint.path(&self.pieces[maker].trail), self.blueprint);
        Joining {
            ends,
            faces: faces.map(|face| face.map(address)),
            area,
            cuts: b.cuts,
            join: stated.map_or(usual, |joint| joint.join),
        }
    }
}
