//! Flattens patterns, disturbs them as files do, and expects them back.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{Recovery, recover};
use crate::{
    formats::assemble::Builder,
    model::{Assembly, Color, Component, Document, Pattern, Transform, Treatment, Use},
    resolve::{
        Resolved,
        tests::{
            document, listed,
            naive::{Flat, Tree},
            random::{Dice, for_many_seeds},
        },
    },
};

const BAR: &str = r#"Scene(version: 1, root: "Bar", components: {
    "Table": Part(shape: Cylinder(radius: 0.6, height: 0.75)),
    "Chair": Part(shape: Extrude(outline: [(0, 0), (0.4, 0.1), (0.1, 0.3)], height: 0.9)),
    "Set": Assembly(uses: [(of: "Table"), (of: "Chair", place: (translate: (1.1, 0, 0)), pattern: Circular(count: 5))]),
    "Row": Assembly(uses: [(of: "Set", pattern: Linear(count: 4, step: (3.5, 0, 0)))]),
    "Floor": Assembly(uses: [(of: "Row", pattern: Linear(count: 3, step: (0, 3.5, 0)))]),
    "Bar": Assembly(uses: [(of: "Floor", pattern: Linear(count: 2, step: (0, 0, 4)))]),
})"#;

fn shuffled(dice: &mut Dice, mut parts: Vec<Flat>) -> Vec<Flat> {
    (1..parts.len()).for_each(|last| parts.swap(last, dice.below(last + 1)));
    parts
}

/// The parts of `source` as single uses of a new root, with their poses in single precision.
fn flat(source: &Document, parts: &[Flat]) -> Document {
    let single = |(number, part): (usize, &Flat)| Use {
        name: Some(format!("n{number}")),
        place: Transform::from_matrix(part.pose.as_affine3a().as_daffine3()),
        color: part.color,
        ..Use::new(&part.component)
    };
    let mut document = Document { root: "Flat".into(), ..source.clone() };
    document.components.retain(|_, component| component.assembly().is_none());
    document.components.insert(
        "Flat".into(),
        Arc::new(Component::Assembly(Assembly::of(parts.iter().enumerate().map(single).collect()))),
    );
    document
}

fn world_triangles(document: &Document) -> Vec<(Vec<[DVec3; 3]>, Option<Color>)> {
    let all = Resolved::new(document, None).unwrap().all;
    let triangles = |part: Flat| {
        let mesh = all.blueprint.mesh(all.blueprint.id(&part.component).unwrap()).unwrap();
        let placed = |triangle| mesh.corners(triangle).map(|corner| part.pose.transform_point3(corner));
        let outward = |[a, b, c]: [DVec3; 3]| if part.pose.matrix3.determinant() < 0.0 { [a, c, b] } else { [a, b, c] };
        ((0..mesh.triangles.len()).map(placed).map(outward).collect(), part.color)
    };
    listed(&all).into_iter().map(triangles).collect()
}

/// As a file has them that knows no instancing: every part a mesh of its own, where it stands.
fn baked(source: &Document) -> Document {
    let mut builder = Builder::verbatim();
    let part = |(triangles, color): (Vec<[DVec3; 3]>, _)| {
        let rounded = triangles.iter().map(|corners| corners.map(|corner| corner.as_vec3().as_dvec3()));
        builder.part("Body", "", crate::model::MeshFile::plain(rounded.collect()), color)
    };
    let items = world_triangles(source).into_iter().map(part).collect();
    builder.finish("Flat", items)
}

/// Recovers, and checks by brute force that every part is still there, in its colour and within the stated error.
fn recovered(before: &Document) -> Recovery {
    let recovery = recover(before, &before.root, None).unwrap();
    assert!(recovery.error <= recovery.tolerance);
    let (mut expected, actual) = (world_triangles(before), world_triangles(&recovery.document));
    assert_eq!(actual.len(), expected.len());
    for (triangles, color) in actual {
        let is_same = |(others, other_color): &(Vec<[DVec3; 3]>, Option<Color>)| {
            let is_near = |corner: &DVec3| {
                others.as_flattened().iter().any(|other| other.distance(*corner) <= recovery.error + 1e-9)
            };
            *other_color == color && others.len() == triangles.len() && triangles.as_flattened().iter().all(is_near)
        };
        expected.swap_remove(expected.iter().position(is_same).expect("a part has moved or changed its colour"));
    }
    recovery
}

/// The counts from the root down, through the last use of each assembly.
fn counts(document: &Document) -> Vec<u64> {
    std::iter::successors(document.uses(&document.root).last(), |used| document.uses(&used.of).last())
        .map(Use::count)
        .collect()
}

fn rules(document: &Document) -> &[crate::model::Exception] {
    document.components[&document.root].exceptions()
}

#[test]
fn the_bars_chairs_come_back_with_one_delete_whichever_is_missing() {
    let bar = document(BAR);
    for_many_seeds(150, |dice| {
        let mut chairs = shuffled(dice, Tree::of(&bar).parts());
        chairs.retain(|part| part.component == "Chair");
        chairs.pop();
        let found = recovered(&flat(&bar, &chairs)).document;
        assert_eq!((counts(&found), found.uses("Flat").len()), (vec![2, 3, 4, 5], 1));
        assert!(matches!(rules(&found), [only] if only.treat == Treatment::Delete && only.select.paths().len() == 1));
        assert_eq!(found.uses("Flat")[0].pattern, Some(Pattern::Linear { count: 2, step: [0.0, 0.0, 4.0] }));
    });
}

#[test]
fn baked_tables_and_chairs_repeat_together_and_keep_an_odd_colour() {
    let red = r##"4)))], exceptions: [(select: "Floor[1]/Row[1]/Set[1]/Chair[1]", treat: Color("#dd3333"))])"##;
    let recovery = recovered(&baked(&document(&BAR.replace("4)))])", red))));
    assert_eq!(
        recovery.findings,
        ["142 components that are copies of others", "2 × 3 × 4 × (Body + a ring of 5 × Body_3)"]
    );
    assert!(matches!(rules(&recovery.document), [only] if only.treat == Treatment::Color(Color([0xdd, 0x33, 0x33]))));
}

#[test]
fn one_mesh_of_many_things_is_taken_apart() {
    let triangles = world_triangles(&document(BAR)).into_iter().flat_map(|(triangles, _)| triangles);
    let mut builder = Builder::verbatim();
    let rounded = triangles.map(|corners| corners.map(|corner| corner.as_vec3().as_dvec3()));
    let part = builder.part("Soup", "", crate::model::MeshFile::plain(rounded.collect()), None);
    let soup = builder.finish("Flat", vec![part]);
    let found = recover(&soup, "Flat", None).unwrap().document;
    assert_eq!(counts(&found), [1, 2, 3, 4, 5]);
    let [before, after] = [&soup, &found].map(|document| Resolved::new(document, None).unwrap().all.measure());
    assert!(before.triangles == after.triangles && (before.area / after.area - 1.0).abs() < 1e-5);
}

/// Each level is far larger than the one inside it, so that there is one right answer.
fn nested(dice: &mut Dice) -> (Document, Vec<u64>) {
    let (mut scene, mut size, mut counts) = (document(BAR), 1.0, Vec::new());
    let mut of = "Chair".to_owned();
    for level in 0..1 + dice.below(3) {
        let direction = (DVec3::from(dice.triple(1.0)) + 0.003).normalize();
        let (count, beside) = (3 + dice.below(5) as u64, direction.any_orthonormal_vector() * size * 5.0);
        let turn = DAffine3::from_translation(beside + direction * size)
            * DAffine3::from_axis_angle(direction, 0.7)
            * DAffine3::from_translation(-beside);
        let pattern = match dice.below(6) {
            0 | 1 => Pattern::Linear { count, step: (direction * size * 2.5).into() },
            2 => Pattern::Circular { count, axis: direction.into(), center: beside.into(), span: 360.0 },
            3 => Pattern::Circular { count, axis: direction.into(), center: beside.into(), span: 170.0 },
            4 => Pattern::Step { count, by: Transform::from_matrix(turn) },
            _ => Pattern::Mirror { normal: direction.into(), point: (direction * size * 2.0).into() },
        };
        counts.push(pattern.count());
        let used = Use { place: Transform::rotation(dice.triple(180.0)), pattern: Some(pattern), ..Use::new(&of) };
        of = format!("Level{level}");
        scene.components.insert(of.clone(), Arc::new(Component::Assembly(Assembly::of(vec![used]))));
        let reach = Tree::of(&Document { root: of.clone(), ..scene.clone() })
            .parts()
            .into_iter()
            .map(|part| part.pose.translation.length());
        size = reach.fold(size, f64::max) + 1.0;
    }
    (Document { root: of, ..scene }, counts)
}

#[test]
fn nested_patterns_of_every_kind_come_back_from_shuffled_poses() {
    for_many_seeds(200, |dice| {
        let (scene, mut expected) = nested(dice);
        let found = recovered(&flat(&scene, &shuffled(dice, Tree::of(&scene).parts()))).document;
        let mut actual = counts(&found);
        actual.sort_unstable();
        expected.sort_unstable();
        assert_eq!(
            (actual, found.uses("Flat").len(), rules(&found).len()),
            (expected, 1, 0),
            "{}",
            crate::formats::ron::to_text(&scene).unwrap()
        );
    });
}

#[test]
fn no_scene_is_changed_by_more_than_the_stated_error() {
    for_many_seeds(200, |dice| {
        let scene = dice.scene();
        let parts = shuffled(dice, Tree::of(&scene).parts());
        if (1..300).contains(&parts.len()) {
            recovered(&flat(&scene, &parts));
            recovered(&baked(&scene));
            recovered(&scene);
        }
    });
}

#[test]
fn scattered_and_nearly_regular_copies_stay_listed() {
    let bar = document(BAR);
    for_many_seeds(30, |dice| {
        let mut parts = Tree::of(&bar).parts();
        let reach = *dice.one_of(&[0.05, 5.0]);
        parts.iter_mut().for_each(|part| part.pose.translation += DVec3::from(dice.triple(100.0)) * reach / 100.0);
        assert_eq!(recovered(&flat(&bar, &parts)).findings, Vec::<String>::new());
    });
}

#[test]
fn aisles_are_levels_and_gaps_are_exceptions() {
    let (bar, chair) = (document(BAR), Tree::of(&document(BAR)).parts().remove(1));
    let row = |places: Vec<u32>| {
        let at = |place: u32| Flat { pose: DAffine3::from_translation(DVec3::X * f64::from(place)), ..chair.clone() };
        recovered(&flat(&bar, &places.into_iter().map(at).collect::<Vec<_>>())).findings
    };
    assert_eq!(row((0..14).filter(|place| place % 5 != 4).collect()), ["3 × 4 × Chair"]);
    assert_eq!(row((0..14).filter(|place| *place != 4).collect()), ["14 × Chair, with 1 missing"]);
}

#[test]
fn separate_patterns_are_not_forced_into_one() {
    let (bar, chair) = (document(BAR), Tree::of(&document(BAR)).parts().remove(1));
    let findings = |poses: Vec<DAffine3>| {
        let mut findings =
            recovered(&flat(&bar, &poses.into_iter().map(|pose| Flat { pose, ..chair.clone() }).collect::<Vec<_>>()))
                .findings;
        findings.sort();
        findings
    };
    let at = |x: f64, y: f64| DAffine3::from_translation(DVec3::new(x, y, 0.0));
    let grid = |columns: u32, rows: u32, start: f64, pitch: f64| {
        (0..columns * rows)
            .map(move |cell| at(start + pitch * f64::from(cell % columns), pitch * f64::from(cell / columns)))
    };
    assert_eq!(
        findings(grid(4, 5, 0.0, 1.0).chain(grid(6, 3, 20.0, 1.3)).chain([at(-7.0, 3.3)]).collect()),
        ["3 × 6 × Chair", "5 × 4 × Chair"]
    );
    let staggered = (0..100)
        .filter(|cell| cell % 20 != 19)
        .map(|cell| at(f64::from(cell % 10) + f64::from(cell / 10 % 2) / 2.0, f64::from(cell / 10)));
    assert_eq!(findings(staggered.collect()), ["5 × 2 × 10 × Chair, with 5 missing"]);
    let ring = |count: u32| {
        (0..count).map(move |k| {
            DAffine3::from_rotation_z(std::f64::consts::TAU * f64::from(k) / f64::from(count))
                * at(f64::from(count), 0.0)
        })
    };
    assert_eq!(
        findings([12, 18, 24, 36].into_iter().flat_map(ring).collect()),
        [12, 18, 24, 36].map(|count| format!("a ring of {count} × Chair"))
    );
}

#[test]
fn a_helix_of_rings_is_found_whole() {
    // The helix turns by less than the ring's step, so no choice of first members lies on a helix for long.
    let source = document(
        r#"Scene(version: 1, root: "Tower", components: { "Peg": Part(shape: Box(size: (1, 1, 1))),
        "Ring": Assembly(uses: [(of: "Peg", place: (translate: (12, 0, 0)), pattern: Circular(count: 47))]),
        "Tower": Assembly(uses: [(of: "Ring", pattern: Step(count: 30, by: (translate: (0, 0, 9), rotate: (0, 0, 7))))]) })"#,
    );
    let listed = flat(&source, &Tree::of(&source).parts());
    assert_eq!(recover(&listed, "Flat", None).unwrap().findings, ["a helix of 30 × a ring of 47 × Peg"]);
}
