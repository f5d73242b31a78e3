//! Gives an assembly the patterns found among its copies. Each pattern is expanded as the scene will
//! expand it, and takes only the copies that it is seen to hold within the tolerance.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use indexmap::IndexMap;

use super::{
    levels::{Inside, Level, Scribe},
    search::{Piece, Search},
    spots::{Gauge, Index, Spot},
};
use crate::{
    formats::assemble::Names,
    geometry::stretch,
    model::{
        Assembly, Color, Component, Document, Exception, Path, Pattern, Selection, Treatment, Use,
        selection::{Indices, Step},
    },
    resolve::Placement,
};

/// The copies in one assembly.
#[derive(Clone, Default)]
pub(super) struct Copies {
    pub spots: Vec<Spot>,
    /// Where it overrides the component's.
    pub colors: Vec<Option<Color>>,
    /// How far the component's own points are already from those that it stands for.
    pub errors: Vec<f64>,
    /// The use that each comes from; `None` if it is now of another component.
    pub slots: Vec<Option<usize>>,
}

/// Slots and indices, down from the assembly.
type Trail = Vec<(usize, u64)>;

/// What the places of a level turned out to hold.
#[derive(Default)]
struct Seating {
    /// Each with its copy.
    taken: Vec<(Trail, usize)>,
    /// The outermost ones with nothing in them.
    empty: Vec<Trail>,
    places: usize,
    error: f64,
}

pub(super) struct Rebuilt {
    /// To take the place of the uses that gave the copies, but for those whose slots are `staying`.
    pub assembly: Assembly,
    pub staying: Vec<usize>,
    /// Inner ones first.
    pub new_components: Vec<(String, Arc<Component>)>,
    pub findings: Vec<String>,
    /// No point has moved farther.
    pub error: f64,
}

struct Usher<'a> {
    copies: &'a Copies,
    gauge: Gauge<'a>,
    index: Index<'a>,
    is_free: Vec<bool>,
}

impl Usher<'_> {
    fn seat(&mut self, level: &Level, slot: usize, outer: DAffine3, trail: &mut Trail, seating: &mut Seating) {
        let placement = Placement::new(&level.used, None);
        for index in 0..placement.count {
            let (pose, before) = (outer * placement.pose(index), (seating.taken.len(), seating.empty.len()));
            trail.push((slot, index));
            match &level.inside {
                Inside::Levels(levels) => {
                    (0..).zip(levels).for_each(|(slot, inner)| self.seat(inner, slot, pose, trail, seating))
                }
                &Inside::Kind(kind) => {
                    seating.places += 1;
                    if let Some(copy) = self.index.find(&Spot { kind, pose }, |copy| self.is_free[copy]) {
                        self.take(copy, &pose, trail, seating);
                    }
                }
            }
            if seating.taken.len() == before.0 {
                seating.empty.splice(before.1.., [trail.clone()]);
            }
            trail.pop();
        }
    }

    fn take(&mut self, copy: usize, pose: &DAffine3, trail: &Trail, seating: &mut Seating) {
        let spot = &self.copies.spots[copy];
        self.is_free[copy] = false;
        seating.error = seating
            .error
            .max(self.gauge.deviation(spot, pose) + stretch(&spot.pose.matrix3) * self.copies.errors[copy]);
        seating.taken.push((trail.clone(), copy));
    }
}

/// `copies` are those of the assembly `old` but for the slots `staying`, and `names` holds the names of all components.
pub(super) fn rebuild(
    document: &Document,
    copies: &Copies,
    gauge: Gauge,
    names: &mut Names,
    (old, mut staying): (&Assembly, Vec<usize>),
) -> Rebuilt {
    let name = |kind: usize| document.components.get_index(kind).map_or("", |(name, _)| name.as_str());
    let mut usher =
        Usher { copies, gauge, index: Index::new(&copies.spots, gauge), is_free: vec![true; copies.spots.len()] };
    let (scribe, mut levels, mut findings) =
        (Scribe { gauge, origin: DVec3::ZERO, noise: 0.0 }, Vec::new(), Vec::new());
    let mut all = Seating::default();
    for piece in Search::run(&copies.spots, gauge) {
        let Piece::Repeat(repeat) = piece else { continue };
        let (level, mut seating) = (scribe.repeat(&repeat), Seating::default());
        usher.seat(&level, levels.len(), DAffine3::IDENTITY, &mut Vec::new(), &mut seating);
        if 3 * seating.taken.len() < 2 * seating.places {
            seating.taken.iter().for_each(|(_, copy)| usher.is_free[*copy] = true);
            continue;
        }
        let missing = Some(seating.places - seating.taken.len()).filter(|missing| *missing > 0);
        findings
            .push(level.summary(&name) + &missing.map_or(String::new(), |missing| format!(", with {missing} missing")));
        levels.push(level);
        all.error = all.error.max(seating.error);
        all.taken.extend(seating.taken);
        all.empty.extend(seating.empty);
    }

    // Kinds that nothing has happened to keep their uses, names and all.
    let mut by_kind = IndexMap::<usize, Vec<usize>>::new();
    copies.spots.iter().enumerate().for_each(|(copy, spot)| by_kind.entry(spot.kind).or_default().push(copy));
    for mut members in by_kind.into_values() {
        if members.iter().all(|&copy| usher.is_free[copy] && copies.slots[copy].is_some()) {
            staying.extend(members.iter().filter_map(|&copy| copies.slots[copy]));
            continue;
        }
        members.retain(|&copy| usher.is_free[copy]);
        if !members.is_empty() {
            let level = scribe.listed(&members.iter().map(|&copy| copies.spots[copy]).collect::<Vec<_>>());
            let placement = Placement::new(&level.used, None);
            (0..).zip(members).for_each(|(index, copy)| {
                usher.take(copy, &placement.pose(index), &vec![(levels.len(), index)], &mut all)
            });
            levels.push(level);
        }
    }
    staying.sort_unstable();
    staying.dedup();

    let mut use_names = Names::default();
    staying.iter().for_each(|&slot| _ = use_names.claim(old.uses[slot].name()));
    let recolored = color(document, &mut levels, copies, all.taken);
    let mut new_components = Vec::new();
    let uses = christen(&mut levels, &name, names, use_names, &mut new_components);
    let treated = [(Treatment::Delete, all.empty)]
        .into_iter()
        .chain(recolored.into_iter().map(|(color, trails)| (Treatment::Color(color), trails)));
    let exceptions =
        treated.filter_map(|(treat, trails)| Some(Exception::new(selection(&levels, &trails)?, treat))).collect();
    Rebuilt {
        assembly: Assembly { exceptions, ..Assembly::of(uses) },
        staying,
        new_components,
        findings,
        error: all.error,
    }
}

/// Gives each innermost use the colour that most of its copies have, and returns the places of the others.
fn color(
    document: &Document,
    levels: &mut [Level],
    copies: &Copies,
    taken: Vec<(Trail, usize)>,
) -> IndexMap<Color, Vec<Trail>> {
    let own = |copy: usize| match &*document.components[copies.spots[copy].kind] {
        Component::Part(part) => part.color,
        Component::Assembly(_) => None,
    };
    let mut by_use = IndexMap::<Vec<usize>, (Option<Color>, IndexMap<Option<Color>, Vec<Trail>>)>::new();
    for (trail, copy) in taken {
        let entry = by_use.entry(trail.iter().map(|(slot, _)| *slot).collect()).or_insert((own(copy), IndexMap::new()));
        entry.1.entry(copies.colors[copy].or(own(copy))).or_default().push(trail);
    }
    let mut recolored = IndexMap::<Color, Vec<Trail>>::new();
    for (slots, (own, by_color)) in by_use {
        // No exception can take a colour away, so where some have none, that is the usual one.
        let usual = by_color
            .iter()
            .max_by_key(|(color, trails)| (color.is_none(), trails.len(), **color == own))
            .and_then(|(color, _)| *color);
        let mut level = &mut levels[slots[0]];
        for slot in &slots[1..] {
            let Inside::Levels(inner) = &mut level.inside else { unreachable!("trails follow the levels") };
            level = &mut inner[*slot];
        }
        level.used.color = usual.filter(|_| usual != own);
        for (color, trails) in
            by_color.into_iter().filter_map(|(color, trails)| Some((color.filter(|_| color != usual)?, trails)))
        {
            recolored.entry(color).or_default().extend(trails);
        }
    }
    recolored
}

/// Names the uses, and defines an assembly for each level that holds others.
fn christen<'a>(
    levels: &mut [Level],
    name: &impl Fn(usize) -> &'a str,
    names: &mut Names,
    mut use_names: Names,
    defined: &mut Vec<(String, Arc<Component>)>,
) -> Vec<Use> {
    let named = |level: &mut Level| {
        let (part, mut rows, mut inside) = (name(level.first_kind()), 0, &level.inside);
        while let Inside::Levels(inner) = inside
            && let [Level { used: Use { pattern: Some(Pattern::Linear { .. }), .. }, inside: deeper }] = &inner[..]
        {
            (rows, inside) = (rows + 1, deeper);
        }
        level.used.of = match &mut level.inside {
            Inside::Kind(_) => part.to_owned(),
            Inside::Levels(inner) => {
                let word = match (&inner[..], rows) {
                    (_, 1) => "row",
                    (_, 2) => "grid",
                    (_, 3..) => "block",
                    ([Level { used: Use { pattern: Some(Pattern::Circular { .. }), .. }, .. }], _) => "ring",
                    ([Level { used: Use { pattern: Some(Pattern::Step { .. }), .. }, .. }], _) => "helix",
                    ([Level { used: Use { pattern: Some(Pattern::Mirror { .. }), .. }, .. }], _) => "pair",
                    _ => "set",
                };
                let uses = christen(inner, name, names, Names::default(), defined);
                defined
                    .push_mut((
                        names.claim(&format!("{part}_{word}")),
                        Arc::new(Component::Assembly(Assembly::of(uses))),
                    ))
                    .0
                    .clone()
            }
        };
        level.used.set_name(&use_names.claim(&level.used.of));
        level.used.clone()
    };
    levels.iter_mut().map(named).collect()
}

/// Trails that differ in their last index alone become one path.
fn selection(levels: &[Level], trails: &[Trail]) -> Option<Selection> {
    let are_siblings =
        |a: &Trail, b: &Trail| a.split_last().zip(b.split_last()).is_some_and(|(a, b)| a.1 == b.1 && a.0.0 == b.0.0);
    let path = |siblings: &[Trail]| {
        let (mut inside, mut steps) = (levels, Vec::new());
        for &(slot, index) in &siblings[0] {
            steps.push(Step::through(&inside[slot].used, Some(index)));
            if let Inside::Levels(inner) = &inside[slot].inside {
                inside = inner;
            }
        }
        let indices: Vec<u64> = siblings.iter().filter_map(|trail| Some(trail.last()?.1)).collect();
        steps
            .last_mut()
            .filter(|_| indices.len() > 1)
            .into_iter()
            .for_each(|last| last.indices = Indices::listing(&indices));
        Path(steps)
    };
    Selection::union_of(trails.chunk_by(are_siblings).map(path))
}
