//! Descends two occurrences together to the parts that meet. Three things keep that short: occurrences that lie
//! alike are searched once; strands that keep step are searched once for each offset between them; and copies
//! along a stretch in which a large part does not change are searched once.

use std::{rc::Rc, sync::Arc};

use glam::{DAffine3, DMat3};
use rustc_hash::FxHashMap;

use super::{
    Branch, Leg, Pairs, Touch,
    strand::{Item, Span, Strand, Zone},
};
use crate::{
    geometry::{
        BoxTree, Mesh,
        meeting::{Allowance, Meeting, Posed},
        solid::Watch,
        stretch, tolerance,
    },
    model::{deeper, selection::Progression},
    resolve::{Blueprint, Hop, Kind, Namer, Occurrences, ResolveError, placement::Steps, variant::Variant},
};

/// Copies that are taken one by one, and pairs that are searched.
const MAX_WORK: u64 = 5_000_000;
/// No site lies farther from the origin of its grid. A scene that reaches farther is a lattice, whose steps are exact.
const FARTHEST_METERS: f64 = 2e7;
/// Up to this many copies are taken one by one in any case.
const FEW: u64 = 3;

type Found = Result<Option<Arc<Pairs>>, ResolveError>;
/// Two variants, and their poses in rounded numbers.
type Likeness = ([*const Variant; 2], Box<[u64]>);
type Done = Result<(), ResolveError>;

/// A variant's strands, in its own frame and with margins in its own units.
struct Contents<'a> {
    strands: Vec<Strand<'a>>,
    tree: BoxTree,
}

struct Search<'a> {
    blueprint: &'a Blueprint,
    watch: &'a Watch,
    allowance: Allowance,
    namer: Namer<'a>,
    /// To the two occurrences being searched.
    trails: [Vec<Hop>; 2],
    /// By variant, and by whether its pose keeps angles.
    contents: FxHashMap<(*const Variant, bool), Rc<Contents<'a>>>,
    /// The least and the greatest tolerance of the parts in a variant.
    slacks: FxHashMap<*const Variant, [f64; 2]>,
    known: FxHashMap<Likeness, Option<Arc<Pairs>>>,
    work: u64,
}

pub(super) fn all_pairs(all: &Occurrences, gap: f64, watch: &Watch) -> Found {
    let farthest = FARTHEST_METERS / all.blueprint.document.units.in_meters();
    let reach = all.root.bounds.reach().min(farthest);
    let mut search = Search {
        blueprint: &all.blueprint,
        watch,
        allowance: Allowance { gap, reach },
        namer: Namer::new(&all.blueprint),
        trails: Default::default(),
        contents: FxHashMap::default(),
        slacks: FxHashMap::default(),
        known: FxHashMap::default(),
        work: 0,
    };
    search.inside(Item { variant: &all.root, pose: DAffine3::IDENTITY, margin: 0.0, tolerance: 0.0, varies: false })
}

fn keeps_angles(map: &DMat3) -> bool {
    stretch(map) * stretch(&map.inverse()) < 1.0 + 1e-12
}

/// The rigid motion that takes `pose` to the origin, and leaves it no turn.
fn straightening(pose: &DAffine3) -> DAffine3 {
    let x = pose.matrix3.x_axis.normalize();
    let y = pose.matrix3.y_axis.reject_from_normalized(x).normalize();
    let z = x.cross(y) * pose.matrix3.determinant().signum();
    DAffine3::from_mat3(DMat3::from_cols(x, y, z).transpose()) * DAffine3::from_translation(-pose.translation)
}

/// `own` on `side`, and `other` on the other.
fn sided<T>(side: usize, own: T, other: T) -> [T; 2] {
    if side == 0 { [own, other] } else { [other, own] }
}

impl<'a> Search<'a> {
    fn spend(&mut self) -> Done {
        self.work += 1;
        self.watch.check().map_err(|_| ResolveError::Cancelled)?;
        if self.work > MAX_WORK { Err(ResolveError::TooIrregular) } else { Ok(()) }
    }

    fn slack(&mut self, variant: &Variant) -> [f64; 2] {
        if let Some(known) = variant
            .mesh
            .as_ref()
            .map(|mesh| [mesh.tolerance(); 2])
            .or_else(|| self.slacks.get(&std::ptr::from_ref(variant)).copied())
        {
            return known;
        }
        let mut all = [f64::MAX, 0.0];
        for (used, class) in variant.uses.iter().flat_map(|used| used.classes.iter().map(move |class| (used, class))) {
            let Some(child) = class.visible() else { continue };
            let moved = class
                .motion
                .as_ref()
                .map_or(1.0, |motion| stretch(&motion.before.matrix3) * stretch(&motion.after.matrix3));
            let scale = self.blueprint.placement(variant.component, used.slot).stretch() * moved;
            let [least, most] = deeper(|| self.slack(child)).map(|slack| slack * scale);
            all = [all[0].min(least), most.max(all[1])];
        }
        self.slacks.insert(variant, all);
        all
    }

    fn contents(&mut self, side: usize, item: &Item<'a>) -> Result<Rc<Contents<'a>>, ResolveError> {
        let (variant, blueprint) = (item.variant, self.blueprint);
        let key = (std::ptr::from_ref(variant), keeps_angles(&item.pose.matrix3));
        if let Some(known) = self.contents.get(&key).filter(|_| !item.varies) {
            return Ok(known.clone());
        }
        let mut strands = Vec::new();
        for used in &variant.uses {
            let placement = blueprint.placement(variant.component, used.slot);
            let segments = used.partition.segments.iter();
            for (segment, share) in
                segments.flat_map(|segment| segment.shares.iter().map(move |share| (segment, share)))
            {
                let class = &used.classes[share.class as usize];
                let Some(child) = class.visible() else { continue };
                let varies = (item.varies || class.frames_vary) && child.loose && child.reach > 0;
                let [before, after] = class.motion.as_ref().map_or([DAffine3::IDENTITY; 2], |it| [it.before, it.after]);
                let is_rigid = match placement.steps {
                    Steps::Line(_) => true,
                    Steps::Screw(_) => key.1 && keeps_angles(&before.matrix3),
                    Steps::Power(_) | Steps::Cloud(_) => false,
                };
                let slack = self.slack(child)[1];
                let mut add = |members: Progression, pose: DAffine3, pattern| {
                    let leg = Leg { assembly: variant.component, slot: used.slot, span: Span::of(members) };
                    let mut strand = Strand {
                        leg,
                        item: Item { variant: child, pose, margin: 0.0, tolerance: 0.0, varies },
                        pattern,
                    };
                    strand.item.margin = slack * stretch(&strand.member(0).pose.matrix3);
                    strands.push(strand);
                };
                for members in segment.progressions(share) {
                    self.spend()?;
                    if is_rigid && !varies && !class.is_loose() {
                        add(members, before, Some((placement, after)));
                        continue;
                    }
                    if members.len > MAX_WORK {
                        return Err(ResolveError::TooIrregular);
                    }
                    for index in (0..members.len).map(|member| members.nth(member)) {
                        self.spend()?;
                        self.trails[side].push(Hop { assembly: variant.component, slot: used.slot, index });
                        add(Progression::only(index), class.pose(blueprint, &self.trails[side]), None);
                        self.trails[side].pop();
                    }
                }
            }
        }
        let boxes: Vec<_> = strands.iter().map(|strand| strand.bounds(&DAffine3::IDENTITY)).collect();
        let contents = Rc::new(Contents { tree: BoxTree::new(&boxes, 1), strands });
        self.contents.extend((!item.varies).then(|| (key, contents.clone())));
        Ok(contents)
    }

    fn placed(&self, strand: &Strand<'a>, parent: &DAffine3) -> Strand<'a> {
        let own = strand.item.margin * stretch(&parent.matrix3);
        let tolerance = own.max(tolerance::of_arithmetic(self.allowance.reach));
        let margin = own.max(self.least_margin());
        Strand { item: Item { pose: *parent * strand.item.pose, margin, tolerance, ..strand.item }, ..*strand }
    }

    /// Parts that are this close may touch, however exact they are.
    fn least_margin(&self) -> f64 {
        self.allowance.gap.max(tolerance::of_arithmetic(self.allowance.reach))
    }

    /// The strands of `item` that may be near `zone`, in order.
    fn strands_near(&mut self, side: usize, item: &Item<'a>, zone: &Zone) -> Result<Vec<Strand<'a>>, ResolveError> {
        let contents = self.contents(side, item)?;
        let mut near: Vec<usize> = contents.tree.near(zone.seen(&item.pose.inverse(), item.margin)).collect();
        near.sort_unstable();
        Ok(near.into_iter().map(|strand| self.placed(&contents.strands[strand], &item.pose)).collect())
    }

    /// Runs `search` on the straightened items, unless it has been run on some that lie alike.
    fn once<const N: usize>(&mut self, items: [Item<'a>; N], search: fn(&mut Self, [Item<'a>; N]) -> Found) -> Found {
        let straighten = straightening(&items[0].pose);
        let items = items.map(|item| Item { pose: straighten * item.pose, ..item });
        let mut numbers = Vec::with_capacity(13 * N);
        for Item { variant, pose, .. } in &items {
            let scale = stretch(&pose.matrix3).log10().round();
            let grain = self.slack(variant)[0] * 10f64.powf(scale) * 1e-4;
            numbers.extend(pose.matrix3.to_cols_array().map(|entry| entry * 10f64.powf(13.0 - scale)));
            numbers.extend((pose.translation / grain).extend(scale).to_array());
        }
        let variants = [0, N - 1].map(|side| std::ptr::from_ref(items[side].variant));
        let key =
            (variants, numbers.into_iter().map(|number| (number.round() + 0.0).to_bits().rotate_left(20)).collect());
        let is_shared = items.iter().all(|item| !item.varies);
        if let Some(known) = self.known.get(&key).filter(|_| is_shared) {
            return Ok(known.clone());
        }
        self.spend()?;
        let found = deeper(|| search(self, items))?;
        self.known.extend(is_shared.then(|| (key, found.clone())));
        Ok(found)
    }

    /// Adds what `search` finds below the first copies of `legs`, as holding for all their copies.
    fn branch(
        &mut self,
        legs: [Option<Leg>; 2],
        out: &mut Vec<Branch>,
        search: impl FnOnce(&mut Self) -> Found,
    ) -> Done {
        let depths = self.trails.each_ref().map(Vec::len);
        (0..2).for_each(|side| self.trails[side].extend(legs[side].map(|leg| leg.hop(0))));
        let len = legs.iter().flatten().map(|leg| leg.span.len).min().unwrap_or(1);
        out.extend(search(self)?.map(|next| Branch { legs, len, next }));
        (0..2).for_each(|side| self.trails[side].truncate(depths[side]));
        Ok(())
    }

    fn inside(&mut self, item: Item<'a>) -> Found {
        if item.variant.is_part() {
            return Ok(None);
        }
        self.once([item], |search, [item]| {
            let (contents, mut out) = (search.contents(0, &item)?, Vec::new());
            let (into_own, margin) = (item.pose.inverse(), search.slack(item.variant)[1] * stretch(&item.pose.matrix3));
            for (number, strand) in contents.strands.iter().enumerate() {
                let strand = search.placed(strand, &item.pose);
                search.branch([Some(strand.leg); 2], &mut out, |search| search.inside(strand.member(0)))?;
                if strand.len() > 1 {
                    search.offsets(0, strand, strand.part(1, strand.len() - 1), &mut out)?;
                }
                let region = strand
                    .bounds(&into_own)
                    .grown(2.0 * margin.max(search.least_margin()) * stretch(&into_own.matrix3));
                let mut later: Vec<usize> = contents.tree.near(region).filter(|&other| other > number).collect();
                later.sort_unstable();
                for other in later {
                    search.strands([strand, search.placed(&contents.strands[other], &item.pose)], &mut out)?;
                }
            }
            Ok(Pairs::of(Vec::new(), out))
        })
    }

    fn between(&mut self, items: [Item<'a>; 2]) -> Found {
        if !items[0].zone().meets(&items[1].zone()) {
            return Ok(None);
        }
        self.once(items, |search, items| {
            let [a, b] = items.map(|item| item.variant.mesh.as_deref().map(|mesh| Posed { mesh, pose: item.pose }));
            let size = |item: &Item| item.variant.bounds.diagonal() * stretch(&item.pose.matrix3);
            let side = match (a, b) {
                (Some(a), Some(b)) => return Ok(search.parts(items, Meeting::of([a, b], search.allowance))),
                (None, None) => usize::from(size(&items[1]) > size(&items[0])),
                (a, _) => usize::from(a.is_some()),
            };
            let mut out = Vec::new();
            for strand in search.strands_near(side, &items[side], &items[1 - side].zone())? {
                search.against(side, strand, items[1 - side], &mut out)?;
            }
            Ok(Pairs::of(Vec::new(), out))
        })
    }

    fn parts(&mut self, items: [Item; 2], Meeting { abutments, overlap }: Meeting) -> Option<Arc<Pairs>> {
        let contacts = abutments.into_iter().map(|abutment| Touch::Contact {
            faces: [0, 1].map(|side| self.namer.of_triangle(Kind(items[side].variant), abutment.triangles[side])),
            area: abutment.area,
        });
        Pairs::of(contacts.chain(overlap.map(Touch::Clash)).collect(), Vec::new())
    }

    /// The pairs of the copies of a strand on `side` with an occurrence on the other.
    fn against(&mut self, side: usize, strand: Strand<'a>, item: Item<'a>, out: &mut Vec<Branch>) -> Done {
        let Some(strand) = strand.narrowed(&item.zone()) else { return Ok(()) };
        let mut alike = |search: &mut Self, copies: Strand<'a>| {
            search.branch(sided(side, Some(copies.leg), None), out, |search| {
                search.between(sided(side, copies.member(0), item))
            })
        };
        if strand.len() <= FEW {
            return (0..strand.len()).try_for_each(|member| alike(self, strand.part(member, 1)));
        }
        self.spend()?;
        let Some(mesh) = &item.variant.mesh else {
            let others = self.strands_near(1 - side, &item, &strand.zone())?;
            return others.into_iter().try_for_each(|other| deeper(|| self.strands(sided(side, strand, other), out)));
        };
        let (first, middle, last) =
            (strand.part(0, 1), strand.part(1, strand.len() - 2), strand.part(strand.len() - 1, 1));
        if is_even_along(mesh, &item, &strand) {
            alike(self, strand)
        } else if is_even_along(mesh, &item, &middle) {
            [first, middle, last].into_iter().try_for_each(|copies| alike(self, copies))
        } else {
            strand.halves().into_iter().try_for_each(|half| self.against(side, half, item, out))
        }
    }

    fn strands(&mut self, [mut a, mut b]: [Strand<'a>; 2], out: &mut Vec<Branch>) -> Done {
        if a.len().min(b.len()) > 1 {
            let Some(near) = a.narrowed(&b.zone()).and_then(|a| Some((a, b.narrowed(&a.zone())?))) else {
                return Ok(());
            };
            (a, b) = near;
        }
        if let Some(pairs) = (a.len().min(b.len()) > FEW).then(|| a.in_step(b)).flatten() {
            for [a, b] in pairs {
                self.offsets(0, a, b, out)?;
                (a.len() > 1).then(|| self.offsets(1, b, a.part(1, a.len() - 1), out)).transpose()?;
            }
            return Ok(());
        }
        let side = usize::from(b.len() < a.len());
        let [few, many] = sided(side, a, b);
        for one in (0..few.len()).map(|member| few.part(member, 1)) {
            (few.len() > 1).then(|| self.spend()).transpose()?;
            self.branch(sided(side, Some(one.leg), None), out, |search| {
                let mut inner = Vec::new();
                search.against(1 - side, many, one.member(0), &mut inner)?;
                Ok(Pairs::of(Vec::new(), inner))
            })?;
        }
        Ok(())
    }

    /// Of two strands that keep step: the pairs of each copy of `own`, on `side`, with those of `other` from the same position on.
    fn offsets(&mut self, side: usize, own: Strand<'a>, other: Strand<'a>, out: &mut Vec<Branch>) -> Done {
        let (first, mut waiting) = (own.member(0), vec![other]);
        while let Some(part) = waiting.pop() {
            let Some(near) = part.narrowed(&first.zone()) else { continue };
            if near.len() > 1 {
                waiting.extend(near.halves().into_iter().rev());
                continue;
            }
            self.spend()?;
            let offset = other.position_of(&near);
            let len = own.len().min(other.len() - offset);
            let legs = sided(side, Some(own.part(0, len).leg), Some(other.part(offset, len).leg));
            self.branch(legs, out, |search| search.between(sided(side, first, near.member(0))))?;
        }
        Ok(())
    }
}

/// Whether the part `item` is the same around every copy of the strand. It is if the strand's motion keeps
/// each plane of it in a box around them all, as a floor's or a rail's.
fn is_even_along(mesh: &Mesh, item: &Item, strand: &Strand) -> bool {
    let into_part = item.pose.inverse();
    let margin = item.margin.max(strand.item.margin) * stretch(&into_part.matrix3);
    let first = strand.member(0).zone();
    let corners = first.bounds.corners().map(|corner| first.frame.transform_point3(corner));
    let moves = [1, strand.len() - 1].map(|member| {
        let motion = strand.motion_to(member);
        corners.map(|corner| into_part.transform_vector3(motion.transform_point3(corner) - corner))
    });
    let allowed = 0.01 * item.tolerance.min(strand.item.tolerance) / stretch(&item.pose.matrix3);
    mesh.near(strand.bounds(&into_part).grown(2.0 * margin)).all(|triangle| {
        let normal = mesh.face_vector(triangle).normalize_or_zero();
        moves.as_flattened().iter().all(|moved| normal.dot(*moved).abs() <= allowed + 1e-14 * moved.length())
    })
}
