//! The operators keep what they promise to keep, on random parts and poses.

use std::sync::Arc;

use glam::DVec3;

use crate::{
    edit::{
        Change, Edit, Joinery, Workspace,
        joinery::{Mate, Placing, Seat},
    },
    formats::features,
    model::{
        Assembly, Component, Document, Part, Pattern, Shape, Transform, Treatment, Use,
        product::{Join, Joint},
    },
    product::{
        faces::Site,
        joints::{self, Graph},
    },
    resolve::{
        Measurements, Resolved,
        tests::{
            document, evaluated, listed, poses_agree,
            random::{Dice, for_many_seeds},
        },
    },
};

fn deeply(document: &Document) -> Resolved {
    Resolved::evaluated(document, &document.root, &evaluated(document), &Default::default()).unwrap()
}

fn graph(document: &Document) -> Graph {
    Graph::new(&deeply(document), &[], &Default::default()).unwrap()
}

fn measure(document: &Document) -> Measurements {
    deeply(document).all.measure()
}

fn assert_same_solid(a: &Measurements, b: &Measurements) {
    assert!(
        (a.volume.unwrap() / b.volume.unwrap() - 1.0).abs() < 1e-9 && (a.area / b.area - 1.0).abs() < 1e-6,
        "{a:?}\n{b:?}"
    );
    assert_eq!((a.parts, a.shells, a.genus), (b.parts, b.shells, b.genus));
}

fn merge(owner: &str, a: &str, b: &str) -> Edit {
    Joinery::Merge { owner: owner.into(), nodes: [a, b].map(|path| path.parse().unwrap()) }.into()
}

fn mortise_and_tenon() -> Document {
    document(include_str!("../../../scenes/mortise_and_tenon.ron"))
}

/// `Top` holds a thing, which is a part or a drilled block.
fn one_thing(dice: &mut Dice) -> Document {
    let things = [
        "Part(shape: Box(size: (1, 2, 3)), color: \"#336699\", attributes: {\"mass\": \"2\"})",
        "Part(shape: Cylinder(radius: 1, height: 2, segments: 11))",
        "Part(shape: Torus(radius: 1, tube_radius: 0.4, segments: 12))",
        "Assembly(uses: [(of: \"Block\"), (of: \"Hole\", place: (translate: (-0.6, 0, 0)), pattern: Linear(count: 3, step: (0.6, 0, 0)), cut: true)])",
    ];
    let thing = dice.one_of(&things);
    let rule = if thing.starts_with('A') { r#"(select: "Thing/Hole[2]", treat: Delete)"# } else { "" };
    document(&format!(
        r#"Scene(version: 1, root: "Top", components: {{ "Block": Part(shape: Box(size: (2, 2, 2))),
        "Hole": Part(shape: Cylinder(radius: 0.2, height: 3, segments: 8)), "Thing": {thing},
        "Top": Assembly(uses: [(of: "Thing")], exceptions: [{rule}]) }})"#
    ))
}

#[test]
fn split_then_merge_keeps_the_solid_and_gives_the_component_back() {
    for_many_seeds(40, |dice| {
        let before = one_thing(dice);
        let normal = if dice.chance(0.3) { *dice.one_of(&DVec3::AXES) } else { DVec3::from(dice.triple(1.0)) + 0.005 };
        let mut work = Workspace::new(&before).unwrap();
        work.perform(Joinery::Split { component: "Thing".into(), point: dice.triple(0.15).into(), normal }.into())
            .unwrap();
        assert_same_solid(&measure(work.document()), &measure(&before));
        let halves = graph(work.document());
        assert_eq!(halves.nodes.len(), 2);
        assert!(
            !halves.arcs.is_empty() && halves.arcs.iter().all(|arc| arc.is_virtual() && !arc.cuts && arc.area > 0.0)
        );

        work.perform(merge("Top", "Thing/Thing_1", "Thing/Thing_2")).unwrap();
        assert_same_solid(&measure(work.document()), &measure(&before));
        assert!(work.document().is_identical(&before), "{:#?}", work.document());
    });
}

#[test]
fn the_base_stays_the_base_when_it_is_split() {
    let mut work = Workspace::new(&mortise_and_tenon()).unwrap();
    work.perform(Joinery::Split { component: "Mortise".into(), point: DVec3::Z * 30.0, normal: DVec3::Z }.into())
        .unwrap();
    assert_eq!(graph(work.document()).nodes[0].path.to_string(), "Mortise/Mortise_1");
}

#[test]
fn compose_mates_the_faces_and_decompose_moves_nothing() {
    let faces = ["left", "right", "front", "back", "bottom", "top"];
    for_many_seeds(60, |dice| {
        let mut document = Document::empty("Top");
        for (name, size) in [("Base", [9.0; 3]), ("Brick", [1.0, 2.0, 3.0]), ("Pebble", [0.1; 3])] {
            document.components.insert(name.into(), Arc::new(Component::Part(Part::new(Shape::Box { size }, None))));
        }
        let mut posed = |of: &str| Use { place: Transform { shear: [0.0; 3], ..dice.transform() }, ..Use::new(of) };
        let pair = Assembly::of(vec![posed("Brick"), posed("Pebble")]);
        document.components.insert("Pair".into(), Arc::new(Component::Assembly(pair)));
        document.assembly_mut("Top").unwrap().uses =
            vec![posed("Base"), posed("Pebble"), posed("Pair"), posed("Brick")];
        document.assembly_mut("Top").unwrap().uses[2].place.scale = [1.0; 3];
        document.assembly_mut("Top").unwrap().uses[2].pattern = dice.chance(0.5).then(|| dice.pattern(2));

        let [moving, fixed] =
            ["Pair[1]/Brick", "Base"].map(|path| format!("{path}:{}", dice.one_of(&faces)).parse().unwrap());
        let [x, y, offset] = dice.triple(1.0);
        let seat = Seat { shift: [x, y], offset, turn: dice.triple(180.0)[0] };
        let mate = Mate { owner: "Top".into(), moving, fixed, seat, cuts: false, join: Join::Welded };
        let mut work = Workspace::new(&document).unwrap();
        work.perform(Joinery::Compose(mate.clone()).into()).unwrap();
        let [own, other] = [&mate.moving, &mate.fixed].map(|face| Site::of(work.resolved(), face).unwrap());
        let (normal, apart) = (other.normal().unwrap(), own.point() - other.point());
        assert!(own.normal().unwrap().abs_diff_eq(-normal, 1e-9));
        assert!(
            (apart.dot(normal) - offset).abs() < 1e-9 && (apart.reject_from(normal).length() - x.hypot(y)).abs() < 1e-9
        );

        let mated = listed(&work.resolved().all);
        work.perform(Joinery::Decompose { assembly: "Top".into(), uses: vec!["Base".into(), "Pebble".into()] }.into())
            .unwrap();
        let top = work.document().assembly("Top").unwrap();
        assert!(top.uses.iter().map(Use::name).eq(["Top_1", "Top_2"]) && top.product.joints.is_empty());
        let apart = listed(&work.resolved().all);
        assert!(
            mated.len() == apart.len()
                && mated.iter().zip(&apart).all(|(a, b)| b.path.ends_with(&a.path) && poses_agree(&a.pose, &b.pose))
        );
    });
}

#[test]
fn the_mortise_and_tenon_is_the_graph_of_figure_1() {
    let figure = graph(&mortise_and_tenon());
    let names: Vec<String> =
        figure.nodes.iter().map(|node| format!("{}{}", if node.cuts { '-' } else { '+' }, node.path)).collect();
    assert_eq!(names, ["+Mortise/A", "-Mortise/B", "+Tenon/E", "-Tenon/C", "-Tenon/D"]);
    let areas = |ends: [usize; 2]| {
        let mut areas: Vec<u32> =
            figure.arcs.iter().filter(|arc| arc.ends == ends).map(|arc| arc.area.round() as u32).collect();
        areas.sort_unstable();
        areas
    };
    // The end and the shoulders are 20 by 40, and the cheeks 30 by 40.
    assert_eq!(areas([0, 2]), [800, 800, 800, 1200, 1200]);
    assert_eq!(
        [areas([0, 1]), areas([2, 3]), areas([2, 4])],
        [vec![800, 1200, 1200], vec![800, 1200], vec![800, 1200]]
    );
    assert!(
        figure.arcs.len() == 12
            && figure.arcs.iter().all(|arc| arc.join == if arc.cuts { Join::Virtual } else { Join::Glued })
    );
}

#[test]
fn merging_is_refused_with_its_reason_or_keeps_the_solid() {
    let mut work = Workspace::new(&mortise_and_tenon()).unwrap();
    let refusal = |work: &mut Workspace, edit: Edit| work.perform(edit).unwrap_err().to_string();
    assert!(refusal(&mut work, merge("Joint", "Mortise/A", "Tenon/E")).contains("a real face (glued)"));
    assert!(refusal(&mut work, merge("Joint", "Mortise/B", "Tenon/C")).contains("share no connection face"));
    let apart =
        |assembly: &str, used: &str| Joinery::Decompose { assembly: assembly.into(), uses: vec![used.into()] }.into();
    assert!(refusal(&mut work, apart("Tenon", "C")).contains("node group"));

    let joint = Joint { join: Join::Virtual, ..work.document().components["Joint"].product().joints[0].clone() };
    work.perform(Edit::Product { component: "Joint".into(), change: Change::SetJoint(joint) }).unwrap();
    assert!(refusal(&mut work, merge("Joint", "Mortise/A", "Tenon/E")).contains("different node groups"));
    assert!(refusal(&mut work, apart("Joint", "Tenon")).contains("virtual face"));

    for (a, b, nodes) in [("Mortise/A", "Mortise/B", 4), ("Tenon/E", "Tenon/C", 3)] {
        work.perform(merge("Joint", a, b)).unwrap();
        assert_eq!(graph(work.document()).nodes.len(), nodes);
        assert_same_solid(&measure(work.document()), &measure(&mortise_and_tenon()));
    }
}

#[test]
fn every_node_is_built_on_an_earlier_one_and_the_plan_installs_each_part_once() {
    for_many_seeds(20, |dice| {
        let (base, gap) = ([dice.below(4) + 1, dice.below(5) + 1], [dice.below(2) + 2, dice.below(3) + 2]);
        let text = format!(
            r#"Scene(version: 1, root: "Wall", components: {{ "Brick": Part(shape: Box(size: (2, 1, 1))),
            "Row": Assembly(uses: [(of: "Brick", pattern: Linear(count: 5, step: (2, 0, 0)))]),
            "Wall": Assembly(uses: [(of: "Row", pattern: Linear(count: 4, step: (0, 0, 1)))], base: "Row[{}]/Brick[{}]",
                exceptions: [(select: "Row[{}]/Brick[{}]", treat: Delete, disabled: {})]) }})"#,
            base[0],
            base[1],
            gap[0],
            gap[1],
            base == gap
        );
        let mut work = Workspace::new(&document(&text)).unwrap();
        let wall = graph(work.document());
        assert_eq!(wall.nodes[0].path.to_string(), format!("Row[{}]/Brick[{}]", base[0], base[1]));
        let cell = |node: usize| [0, 1].map(|level| wall.nodes[node].trail[level].index);
        let are_neighbours = |a: [u64; 2], b: [u64; 2]| a[0].abs_diff(b[0]) + a[1].abs_diff(b[1]) == 1;
        assert!((1..wall.nodes.len()).all(|node| (0..node).any(|earlier| are_neighbours(cell(node), cell(earlier)))));
        work.perform(Edit::Product { component: "Wall".into(), change: Change::SetPlan("Up".into(), wall.plan()) })
            .unwrap();
        assert_eq!(crate::product::plan::account(work.resolved(), "Up", None).unwrap().findings, []);
    });
}

/// A plate 100 by 60 by 8 with a wall along its back, turned by `rotate`.
fn plate(units: &str, scale: f64, [x, y, z]: [f64; 3]) -> Workspace {
    let [a, b, c, d, e, f] = [100.0, 60.0, 8.0, 40.0, 34.0, 16.0].map(|length| length * scale);
    let text = format!(
        r#"Scene(version: 1, units: {units}, root: "Top", components: {{
        "Blank": Part(shape: Box(size: ({a}, {b}, {c}))), "Wall": Part(shape: Box(size: ({a}, {c}, {d}))),
        "Angle": Assembly(uses: [(of: "Blank"), (of: "Wall", place: (translate: (0, {e}, {f})))]),
        "Plate": Assembly(combine: Union, uses: [(of: "Angle", place: (rotate: ({x}, {y}, {z})))]),
        "Top": Assembly(uses: [(of: "Plate")]) }})"#
    );
    Workspace::new(&document(&text)).unwrap()
}

fn place(name: &str, shift: [f64; 2], sizes: &[(&str, f64)]) -> Edit {
    Edit::from(Joinery::PlaceFeature(Placing {
        owner: "Top".into(),
        face: "Plate/Angle/Blank:top".parse().unwrap(),
        feature: features::open(name).unwrap(),
        name: "Mine".into(),
        seat: Seat { shift, ..Seat::default() },
        sizes: sizes.iter().map(|(size, value)| ((*size).to_owned(), *value)).collect(),
    }))
}

fn hanging(work: &Workspace) -> Vec<String> {
    joints::hanging(&deeply(work.document()), &Default::default()).unwrap().iter().map(ToString::to_string).collect()
}

#[test]
fn each_feature_of_the_library_adds_and_cuts_its_own_volume() {
    let disc = |diameter: f64| 16.0 * 11.25f64.to_radians().sin() * diameter * diameter / 4.0;
    let cases = [
        ("rivet_hole", ("diameter", 4.0), disc(12.0) * 1.5 - disc(4.0) * 9.5, 1),
        ("countersunk_hole", ("diameter", 4.0), -(disc(12.0) * 6.0 - disc(4.0) * 2.0) / 3.0 - disc(4.0) * 4.0, 1),
        ("slot", ("length", 30.0), -(24.0 * 6.0 + disc(6.0)) * 8.0, 1),
        ("boss", ("height", 15.0), disc(12.0) * 15.0 - disc(4.0) * 8.0, 0),
        ("l_bracket", ("height", 25.0), 16.0 * 3.0 * (20.0 + 22.0), 0),
    ];
    for (units, scale, turn) in [("Millimeters", 1.0, [0.0; 3]), ("Meters", 0.001, [0.0, 90.0, 0.0])] {
        for (name, (size, value), change, genus) in cases {
            let mut work = plate(units, scale, turn);
            let before = measure(work.document()).volume.unwrap();
            work.perform(place(name, [20.0 * scale, -5.0 * scale], &[(size, value * scale)])).unwrap();
            let after = measure(work.document());
            let made = (after.volume.unwrap() - before) / scale.powi(3);
            assert!((made - change).abs() < 1e-6, "{name} in {units}: {made}, not {change}");
            assert_eq!(
                (after.parts, after.shells, after.genus, hanging(&work)),
                (1, Some(1), Some(genus), vec![]),
                "{name} in {units}"
            );
        }
    }
}

#[test]
fn features_pierce_a_slanting_face_cleanly() {
    for_many_seeds(12, |dice| {
        let mut work = plate("Millimeters", 1.0, dice.triple(180.0));
        let name = dice.one_of(&["rivet_hole", "countersunk_hole", "slot"]);
        let before = measure(work.document());
        work.perform(place(name, [dice.triple(20.0)[0], 0.0], &[])).unwrap();
        let after = measure(work.document());
        assert_eq!(
            (after.shells, after.genus, hanging(&work)),
            (before.shells, before.genus.map(|genus| genus + 1), vec![]),
            "{name}"
        );
    });
}

#[test]
fn copies_of_a_feature_that_run_off_the_support_are_named() {
    let mut work = plate("Millimeters", 1.0, [0.0; 3]);
    work.perform(place("rivet_hole", [0.0; 2], &[])).unwrap();
    let pattern = Some(Pattern::Linear { count: 6, step: [15.0, 0.0, 0.0] });
    let used = Use { pattern, ..work.document().find_use("Plate", "Mine").unwrap().clone() };
    work.perform(Edit::SetUse { assembly: "Plate".into(), used }).unwrap();
    // The fourth pad reaches to 51, and the plate to 50.
    assert_eq!(hanging(&work), ["a feature hangs off its support at Pad:bottom (3): Plate/Mine[4..6]"]);
    work.perform(Edit::Treat {
        owner: "Top".into(),
        select: "Plate/Mine[4..6]".parse().unwrap(),
        treat: Treatment::Delete,
    })
    .unwrap();
    assert_eq!((hanging(&work), measure(work.document()).genus), (vec![], Some(3)));
    work.perform(Edit::AddUse { assembly: "Top".into(), used: Use::new("Mine") }).unwrap();
    assert_eq!(hanging(&work), ["a feature is in no solid, so it has no support (1): Mine"]);
}
