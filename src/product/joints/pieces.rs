//! Lists the operands of solids, and the parts outside them, one by one.

use std::{ops::ControlFlow, sync::Arc};

use glam::DAffine3;
use rustc_hash::FxHashMap;

use crate::{
    geometry::{
        Aabb, Mesh,
        solid::{Combination, Operand, Watch, regularised},
    },
    model::{Assembly, Selection, deeper},
    product::ProductError,
    resolve::{Hop, Kind, Occurrences, Resolved},
};

#[derive(Clone)]
pub(super) struct Piece<'a> {
    pub trail: Vec<Hop>,
    pub kind: Kind<'a>,
    pub mesh: &'a Arc<Mesh>,
    /// The pose of the outermost solid that it is in, and its own in that. Booleans are done in that frame.
    pub frame: DAffine3,
    pub pose: DAffine3,
    pub cuts: bool,
    /// After how many steps of its trail each solid around it is reached, outermost first.
    pub solids: Vec<usize>,
}

/// Lists what is at and below the end of `start`. A solid is one piece unless `opens` says otherwise, which is told
/// whether that lies in another. `None` if there are more than `limit`.
pub(super) fn list<'a>(
    all: &'a Occurrences,
    start: &[Hop],
    limit: usize,
    opens: impl Fn(&Assembly, bool) -> bool,
) -> Option<Vec<Piece<'a>>> {
    let kind = all.top().at(start)?;
    let mut lister = Lister { all, opens, limit, trail: start.to_vec(), solids: Vec::new(), pieces: Vec::new() };
    let ended = lister.visit(kind, all.pose_and_color(start).0, DAffine3::IDENTITY, false);
    ended.is_continue().then_some(lister.pieces)
}

struct Lister<'a, Opens> {
    all: &'a Occurrences,
    opens: Opens,
    limit: usize,
    trail: Vec<Hop>,
    solids: Vec<usize>,
    pieces: Vec<Piece<'a>>,
}

impl<'a, Opens: Fn(&Assembly, bool) -> bool> Lister<'a, Opens> {
    fn visit(&mut self, kind: Kind<'a>, frame: DAffine3, pose: DAffine3, cuts: bool) -> ControlFlow<()> {
        let (blueprint, around) = (&*self.all.blueprint, self.solids.len());
        let assembly = blueprint.component(kind.component()).assembly();
        if kind.is_part() && (cuts || !assembly.is_some_and(|assembly| (self.opens)(assembly, around > 0))) {
            let mesh = kind.mesh().filter(|mesh| !mesh.triangles.is_empty());
            let (trail, solids) = (self.trail.clone(), self.solids.clone());
            self.pieces.extend(mesh.map(|mesh| Piece { trail, kind, mesh, frame, pose, cuts, solids }));
            return if self.pieces.len() > self.limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        }
        self.solids.extend(kind.is_solid().then_some(self.trail.len()));
        let in_solid = !self.solids.is_empty();
        kind.each_copy(|hop, group| {
            self.trail.push(hop);
            let step = group.pose(blueprint, &self.trail);
            let (frame, pose) = if in_solid { (frame, pose * step) } else { (frame * step, pose) };
            deeper(|| self.visit(group.child, frame, pose, cuts || (in_solid && blueprint.use_at(&hop).cut)))?;
            self.trail.pop();
            ControlFlow::Continue(())
        })?;
        self.solids.truncate(around);
        ControlFlow::Continue(())
    }
}

impl Piece<'_> {
    pub fn bounds(&self) -> Aabb {
        self.mesh.bounds.transformed(&(self.frame * self.pose))
    }

    /// The trail to the `level`-th solid around it.
    pub fn solid(&self, level: usize) -> Option<&[Hop]> {
        Some(&self.trail[..*self.solids.get(level)?])
    }

    /// The trail to the part that it is, or is in.
    pub fn part(&self) -> &[Hop] {
        self.solid(0).unwrap_or(&self.trail)
    }
}

/// The union of those of `pieces` that are kept, less the others. They share a frame, and their faces are numbered through.
pub(super) fn combined<'a>(
    pieces: impl IntoIterator<Item = &'a Piece<'a>>,
    watch: &Watch,
) -> Result<Mesh, ProductError> {
    let (mut combination, mut first_face) = (Combination { kept: vec![Vec::new()], cut: Vec::new() }, 0);
    for piece in pieces {
        let mesh = if piece.mesh.is_inverted() { regularised(piece.mesh, watch)? } else { piece.mesh.clone() };
        if piece.cuts { &mut combination.cut } else { &mut combination.kept[0] }.push(Operand {
            mesh,
            pose: piece.pose,
            first_face,
        });
        first_face += piece.mesh.faces().count;
    }
    Ok(combination.evaluate(watch)?)
}

/// Tells whether occurrences lie in the selections that assemblies hold.
pub(super) struct Membership<'a> {
    scene: &'a Resolved,
    known: FxHashMap<(usize, &'a Selection), Option<Occurrences>>,
    owners: FxHashMap<usize, Option<Resolved>>,
}

impl<'a> Membership<'a> {
    pub fn new(scene: &'a Resolved) -> Self {
        Self { scene, known: FxHashMap::default(), owners: FxHashMap::default() }
    }

    /// After how many steps `trail` reaches what `select` selects, if it does. Both start at the same assembly.
    pub fn depth(&mut self, select: &'a Selection, trail: &[Hop]) -> Option<usize> {
        self.selected(select, trail)?.selected_depth(trail)
    }

    /// Whether `trail` leads to something selected, into it, or to something that holds it.
    pub fn meets(&mut self, select: &'a Selection, trail: &[Hop]) -> bool {
        self.selected(select, trail).is_some_and(|selected| selected.holds(trail))
    }

    fn selected(&mut self, select: &'a Selection, trail: &[Hop]) -> Option<&Occurrences> {
        let (scene, owner) = (self.scene, trail.first()?.assembly);
        let selected = self.known.entry((owner, select)).or_insert_with(|| {
            let resolve = || Resolved::rooted_at(scene.document(), scene.all.blueprint.name(owner), Some(scene)).ok();
            self.owners.entry(owner).or_insert_with(resolve).as_ref()?.select(select).ok()
        });
        selected.as_ref()
    }
}
