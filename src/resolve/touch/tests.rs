//! The survey against every pair of a naive expansion, and the measures of one pair against Manifold and closed forms.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::ControlFlow,
    sync::Arc,
};

use glam::DAffine3;

use super::Survey;
use crate::{
    geometry::{
        Mesh,
        meeting::{Meeting, Overlap, Posed},
        solid::{Combination, Operand},
    },
    model::{Assembly, Component, Document, Exception, Part, Pattern, Shape, Transform, Treatment, Use},
    product::joints::{describe, findings},
    resolve::tests::{
        document, evaluated,
        naive::{Flat, Tree},
        random::{Dice, for_many_seeds},
    },
};

/// The area or the volume of each pair, by its paths in order.
type Amounts = BTreeMap<[String; 2], f64>;

fn surveyed(document: &Document) -> Survey {
    evaluated(document).all.survey(0.0, &Default::default()).unwrap()
}

fn sorted(mut paths: [String; 2]) -> [String; 2] {
    paths.sort();
    paths
}

fn found(survey: &Survey, clashes: bool) -> Amounts {
    let mut amounts = Amounts::new();
    let _ = survey.each::<()>(clashes, &mut |trails, touch| {
        let paths = trails.each_ref().map(|trail| survey.blueprint.path(trail).to_string());
        *amounts.entry(sorted(paths)).or_default() += touch.amount().unwrap();
        ControlFlow::Continue(())
    });
    amounts
}

fn mesh_of(document: &Document, part: &Flat) -> Arc<Mesh> {
    let Component::Part(Part { shape, .. }) = &*document.components[&part.component] else { unreachable!() };
    Arc::new(Mesh::of_shape(shape, document))
}

/// Contacts, then clashes.
fn of_all_pairs(document: &Document, measure: impl Fn([Posed; 2]) -> [f64; 2]) -> [Amounts; 2] {
    let parts: Vec<_> = Tree::of(document).parts().into_iter().map(|part| (mesh_of(document, &part), part)).collect();
    let boxes: Vec<_> = parts.iter().map(|(mesh, part)| mesh.bounds.transformed(&part.pose).grown(1e-3)).collect();
    let mut all = [Amounts::new(), Amounts::new()];
    for [a, b] in
        (0..parts.len()).flat_map(|a| (0..a).map(move |b| [a, b])).filter(|[a, b]| boxes[*a].meets(&boxes[*b]))
    {
        let amounts = measure([a, b].map(|it| Posed { mesh: &parts[it].0, pose: parts[it].1.pose }));
        for (kind, amount) in all.iter_mut().zip(amounts).filter(|(_, amount)| *amount > 0.0) {
            kind.insert(sorted([a, b].map(|it| parts[it].1.path.clone())), amount);
        }
    }
    all
}

fn by_meeting(pair: [Posed; 2]) -> [f64; 2] {
    let Meeting { abutments, overlap } = Meeting::of(pair, Default::default());
    [abutments.iter().map(|it| it.area).sum(), if let Some(Overlap::Volume(volume)) = overlap { volume } else { 0.0 }]
}

/// For upright boxes, from their intervals alone.
fn by_intervals(pair: [Posed; 2]) -> [f64; 2] {
    let [a, b] = pair.map(|it| it.mesh.bounds.transformed(&it.pose));
    let mut common = (a.max.min(b.max) - a.min.max(b.min)).to_array().map(|length| (length * 1e6).round() / 1e6);
    common.sort_by(f64::total_cmp);
    if common[0] == 0.0 {
        [common[1] * common[2], 0.0]
    } else {
        [0.0, common[0].max(0.0) * common[1].abs() * common[2].abs()]
    }
}

/// Returns the number of pairs.
fn assert_agrees(document: &Document, expected: [Amounts; 2]) -> usize {
    let (survey, text) = (surveyed(document), crate::formats::ron::to_text(document).unwrap());
    let (groups, loose) = findings(&evaluated(document), &survey).unwrap();
    let parts_in = |select| Tree::of(document).selected(select).into_iter().map(|one| one.path);
    for (clashes, expected) in [false, true].into_iter().zip(&expected) {
        let found = found(&survey, clashes);
        for pair in found.keys().chain(expected.keys()) {
            let [ours, theirs] = [&found, expected].map(|amounts| amounts.get(pair).copied().unwrap_or(0.0));
            assert!(
                (ours - theirs).abs() < 1e-6 * (1.0 + theirs),
                "{pair:?}, clash {clashes}: {ours}, not {theirs}\n{text}"
            );
        }
        let own = || groups.iter().filter(|group| group.faces.is_none() == clashes);
        let named: BTreeSet<String> = own().flat_map(|group| &group.parts).flat_map(parts_in).collect();
        assert_eq!(named, found.keys().flatten().cloned().collect(), "{text}");
        assert!(!clashes || own().map(|group| group.count).sum::<u128>() == found.len() as u128, "{text}");
    }
    let connected: BTreeSet<_> =
        [false, true].into_iter().flat_map(|clashes| found(&survey, clashes).into_keys().flatten()).collect();
    let parts = Tree::of(document).parts().len();
    assert_eq!(
        loose.map_or(0, |loose| loose.count as usize),
        if parts > 1 { parts - connected.len() } else { 0 },
        "{text}"
    );
    expected.iter().map(Amounts::len).sum()
}

/// Boxes on a grid of halves, so that many faces meet, in patterns long enough to keep step.
fn blocks(dice: &mut Dice) -> Document {
    let mut document = Document::empty("");
    document.components.clear();
    for (name, size) in
        [("Cube", [1.0; 3]), ("Brick", [2.0, 1.0, 0.5]), ("Rail", [14.0, 1.0, 1.0]), ("Slab", [12.0, 9.0, 1.0])]
    {
        document.components.insert(name.into(), Arc::new(Component::Part(Part::new(Shape::Box { size }, None))));
    }
    let place = |dice: &mut Dice| Transform {
        translate: [(); 3].map(|()| *dice.one_of(&[0.0, 0.0, 0.0, 1.0, -1.0, 0.5, 2.0, -3.0])),
        rotate: [0.0, 0.0, *dice.one_of(&[0.0, 0.0, 0.0, 90.0, 180.0])],
        scale: [*dice.one_of(&[1.0, 1.0, 1.0, 1.0, -1.0, 2.0]), 1.0, 1.0],
        ..Transform::default()
    };
    for level in 0..2 {
        let mut assembly = Assembly::default();
        for slot in 0..1 + dice.below(3) {
            let known = document.components.len();
            let of = document
                .components
                .get_index(if slot == 0 && level > 0 { known - 1 } else { dice.below(known) })
                .unwrap()
                .0;
            let (count, mut step) = (*dice.one_of(&[2, 5, 9, 12]), [0.0; 3]);
            step[*dice.one_of(&[level, level, 2, 1 - level])] = *dice.one_of(&[1.0, 1.0, -1.0, 2.0, 3.0, 1.5]);
            let pattern =
                if dice.chance(0.1) { Pattern::ring(4, [1.0, 0.0, 0.0]) } else { Pattern::Linear { count, step } };
            let mut used = Use { place: place(dice), pattern: dice.chance(0.8).then_some(pattern), ..Use::new(of) };
            used.set_name(&assembly.free_name(of));
            assembly.uses.push(used);
        }
        document.root = format!("Level{level}");
        document.components.insert(document.root.clone(), Arc::new(Component::Assembly(assembly)));
        for _ in 0..dice.below(3) {
            let treat = if dice.chance(0.5) { Treatment::Delete } else { Treatment::moved(place(dice)) };
            let (root, rule) =
                (document.root.clone(), Exception::new(dice.selection(&document, &document.root), treat));
            document.assembly_mut(&root).unwrap().exceptions.push(rule);
        }
    }
    document
}

#[test]
fn boxes_meet_as_their_intervals_say_however_the_scene_is_turned() {
    let pairs = std::cell::Cell::new(0);
    for_many_seeds(80, |dice| {
        let mut document = blocks(dice);
        let expected = of_all_pairs(&document, by_intervals);
        let (root, turn) = (document.root.clone(), Transform::rotation(dice.triple(180.0)).matrix());
        if dice.chance(0.5) {
            document
                .assembly_mut(&root)
                .unwrap()
                .uses
                .iter_mut()
                .for_each(|used| *used = crate::edit::moved(used, turn));
        }
        pairs.set(pairs.get() + assert_agrees(&document, expected));
    });
    assert!(pairs.get() > 10_000, "{pairs:?}");
}

#[test]
fn any_scene_agrees_with_all_its_pairs() {
    let pairs = std::cell::Cell::new(0);
    for_many_seeds(80, |dice| {
        let document = dice.scene();
        if Tree::of(&document).parts().len() < 250 {
            pairs.set(pairs.get() + assert_agrees(&document, of_all_pairs(&document, by_meeting)));
        }
    });
    assert!(pairs.get() > 1000, "{pairs:?}");
}

#[test]
fn shared_volumes_are_those_of_the_boolean() {
    let shapes = [
        Shape::Box { size: [1.0, 2.0, 3.0] },
        Shape::Torus { radius: 1.0, tube_radius: 0.4, segments: 12 },
        Shape::Cone { radius: 1.0, height: 2.0, top_radius: 0.0, segments: 9 },
        Shape::Sphere { radius: 0.2, segments: 8 },
    ];
    for_many_seeds(100, |dice| {
        let pair = [(); 2].map(|()| {
            let pose = Transform { translate: dice.triple(0.6), ..dice.transform() }.matrix();
            Operand {
                mesh: Arc::new(Mesh::of_shape(dice.one_of(&shapes), &Document::empty("Scene"))),
                pose,
                first_face: 0,
            }
        });
        let [_, ours] = by_meeting(pair.each_ref().map(|it| Posed { mesh: &it.mesh, pose: it.pose }));
        let common = Combination { kept: pair.map(|one| vec![one]).into(), cut: Vec::new() }
            .evaluate(&Default::default())
            .unwrap();
        let theirs = if common.triangles.is_empty() { 0.0 } else { common.topology().unwrap().volume };
        assert!((ours - theirs).abs() < 1e-9, "{ours}, not {theirs}");
    });
}

#[test]
fn open_meshes_clash_only_where_they_cross() {
    let cube = Mesh::cuboid([1.0; 3]);
    let open = Mesh::from_triangles((1..12).map(|triangle| cube.corners(triangle)));
    let beside = |x: f64| {
        let pose = Transform::translation([x, 0.3, 0.2]).matrix();
        Meeting::of([Posed { mesh: &open, pose: DAffine3::IDENTITY }, Posed { mesh: &cube, pose }], Default::default())
    };
    assert_eq!(
        [0.6, 1.0, 1.5].map(|x| (beside(x).overlap, beside(x).abutments.len())),
        [(Some(Overlap::Crossing), 0), (None, 1), (None, 0)]
    );
}

fn in_words(components: &str) -> Vec<String> {
    let document = document(&format!(
        r#"Scene(version: 1, root: "All", components: {{ "Cube": Part(shape: Box(size: (1, 1, 1))), {components} }})"#
    ));
    surveyed(&document).groups().unwrap().iter().map(|group| describe(group, document.units)).collect()
}

#[test]
fn a_trillion_cubes_on_a_floor_fall_into_three_groups() {
    let words = in_words(
        r#""Floor": Part(shape: Box(size: (1e6, 1e6, 1))),
        "Row": Assembly(uses: [(of: "Cube", pattern: Linear(count: 1000000, step: (1, 0, 0)))]),
        "All": Assembly(uses: [(of: "Floor", place: (translate: (499999.5, 499999.5, -1))), (of: "Row", pattern: Linear(count: 1000000, step: (0, 1, 0)))]),"#,
    );
    assert_eq!(
        words,
        [
            "Floor touches Row[*]/Cube[*] (1000000000000 pairs, top on bottom, 1 m² each)",
            "Row[*]/Cube[1..999999] touches Row[*]/Cube[2..1000000] (999999000000 pairs, right on left, 1 m² each)",
            "Row[1..999999]/Cube[*] touches Row[2..1000000]/Cube[*] (999999000000 pairs, back on front, 1 m² each)",
        ]
    );
}

#[test]
fn long_patterns_with_different_pitches_and_rings_keep_step() {
    let fence = in_words(
        r#""All": Assembly(uses: [(of: "Cube", name: "Post", pattern: Linear(count: 100000000, step: (6, 0, 0))),
            (of: "Cube", name: "Picket", place: (translate: (0, 0.75, 0)), pattern: Linear(count: 300000000, step: (2, 0, 0)))]),"#,
    );
    assert_eq!(fence, ["Post[*] hits Picket[1..299999998:3] (100000000 pairs, 0.25 m³ each)"]);
    let rings = in_words(
        r#""All": Assembly(uses: [(of: "Cube", place: (translate: (4e6, 0, 0)), pattern: Circular(count: 10000000)),
            (of: "Cube", name: "Lid", place: (translate: (4e6, 0, 1)), pattern: Circular(count: 10000000))]),"#,
    );
    assert_eq!(rings, ["Cube[*] touches Lid[*] (10000000 pairs, top on bottom, 1 m² each)"]);
}

#[test]
fn a_peg_touches_the_wall_of_its_hole_once() {
    let words = in_words(
        r#""Peg": Part(shape: Cylinder(radius: 0.25, height: 2, segments: 24)),
        "Block": Assembly(uses: [(of: "Cube"), (of: "Peg", name: "Hole", cut: true)]),
        "All": Assembly(uses: [(of: "Block"), (of: "Peg")]),"#,
    );
    // The perimeter of the 24-gon, over a height of 1.
    let area = crate::model::rounded(24.0 * 0.5 * 7.5f64.to_radians().sin(), 6);
    assert_eq!(words, [format!("Block touches Peg (1 pair, Hole:side on side, {area} m²)")]);
}

/// The pairs that clash, and the pairs that touch or clash, within `gap`.
fn pairs_within(document: &Document, gap: f64) -> [BTreeSet<[String; 2]>; 2] {
    let survey = evaluated(document).all.survey(gap, &Default::default()).unwrap();
    let [clashes, contacts] = [true, false].map(|clashes| BTreeSet::from_iter(found(&survey, clashes).into_keys()));
    [clashes.clone(), &clashes | &contacts]
}

#[test]
fn a_larger_gap_loses_no_contact_and_no_clash() {
    let pairs = std::cell::Cell::new(0);
    for_many_seeds(60, |dice| {
        let document = if dice.chance(0.5) { blocks(dice) } else { dice.scene() };
        if Tree::of(&document).parts().len() > 120 {
            return;
        }
        let mut gaps = [0.0, dice.triple(0.1)[0].abs(), dice.triple(0.6)[0].abs(), dice.triple(2.0)[0].abs()];
        gaps.sort_by(f64::total_cmp);
        let all = gaps.map(|gap| pairs_within(&document, gap));
        for (narrow, wide) in all.iter().zip(&all[1..]).flat_map(|(narrow, wide)| narrow.iter().zip(wide)) {
            let lost = narrow.difference(wide).next();
            assert!(lost.is_none(), "{lost:?} among {gaps:?}\n{}", crate::formats::ron::to_text(&document).unwrap());
            pairs.set(pairs.get() + narrow.len());
        }
    });
    assert!(pairs.get() > 1000, "{pairs:?}");
}

#[test]
fn boxes_that_touch_do_so_at_any_gap() {
    let document = document(
        r#"Scene(version: 1, root: "All", components: { "Box": Part(shape: Box(size: (0.5, 0.4, 0.8))),
        "All": Assembly(uses: [(of: "Box", pattern: Linear(count: 2, step: (0.5, 0, 0)))]) })"#,
    );
    for gap in [0.0, 0.17, 0.2, 0.45, 3.0] {
        let survey = evaluated(&document).all.survey(gap, &Default::default()).unwrap();
        let areas = Vec::from_iter(found(&survey, false).into_values());
        assert!(matches!(areas[..], [area] if (area - 0.32).abs() < 1e-12), "{areas:?} at {gap}");
    }
}
