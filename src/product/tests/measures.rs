//! Faces and dimensions.

use glam::DVec3;

use super::resolved;
use crate::{
    edit::{Change, Edit, Workspace},
    geometry::Ray,
    model::{
        Document, Path,
        product::{Address, Measure},
    },
    product::{
        dimensions::{measure, read_all},
        faces,
    },
    resolve::tests::{document, evaluated, naive::Tree, random::for_many_seeds},
};

fn with_shape(shape: &str) -> Document {
    document(&format!(
        r#"Scene(version: 1, root: "Top", components: {{"It": Part(shape: {shape}), "Top": Assembly(uses: [(of: "It")])}})"#
    ))
}

fn face_along(scene: &Document, origin: [f64; 3], direction: DVec3) -> String {
    let (all, ray) = (evaluated(scene).all, Ray { origin: origin.into(), direction });
    let hit = all.pick(&ray).unwrap();
    Address::new(all.blueprint.path(&hit.trail), faces::hit(&all, &ray, &hit).as_deref()).to_string()
}

#[test]
fn faces_keep_their_names_at_any_size() {
    for (sizes, names) in [
        (["Box(size: (1, 2, 3))", "Box(size: (9, 0.5, 0.2))"], ["right", "top", "bottom"]),
        (
            ["Cylinder(radius: 1, height: 2, segments: 3)", "Cylinder(radius: 5, height: 0.1, segments: 64)"],
            ["side", "top", "bottom"],
        ),
        (
            ["Cone(radius: 1, height: 2, top_radius: 0.5)", "Cone(radius: 9, height: 0.1, top_radius: 1)"],
            ["side", "top", "bottom"],
        ),
        (
            [
                "Extrude(outline: [(-1, -1), (-1, 1), (2, 1), (1, -1)], height: 1)",
                "Extrude(outline: [(-5, -1), (-1, 3), (2, 1), (4, -1)], height: 7)",
            ],
            ["side3", "top", "bottom"],
        ),
        (
            [
                "Revolve(outline: [(0, -1), (2, -1), (1, 1), (0, 1)])",
                "Revolve(outline: [(0, -3), (1, -2), (4, 1), (0, 2)], segments: 5)",
            ],
            ["side2", "side3", "side1"],
        ),
    ] {
        for scene in sizes.map(with_shape) {
            let found =
                [DVec3::X, DVec3::Z, -DVec3::Z].map(|from| face_along(&scene, (from * 20.0 + 0.01).into(), -from));
            assert_eq!(found, names.map(|name| format!("It:{name}")), "{sizes:?}");
        }
    }
}

const PLATE: &str = r#"Scene(version: 1, root: "Plate", components: {
    "Blank": Part(shape: Box(size: (10, 6, 2))),
    "Hole": Part(shape: Cylinder(radius: 0.5, height: 2)),
    "Plate": Assembly(uses: [(of: "Blank"), (of: "Hole", cut: true, place: (translate: (1, 0, 0.5)), pattern: Linear(count: 2, step: (2, 0, 0)))]),
})"#;

#[test]
fn faces_keep_their_names_through_a_boolean_and_dimensions_follow_the_geometry() {
    let scene = document(PLATE);
    assert_eq!(face_along(&scene, [3.0, 0.1, 9.0], -DVec3::Z), "Hole[2]:bottom");
    assert_eq!(face_along(&scene, [3.0, 0.1, 0.5], DVec3::X), "Hole[2]:side");
    assert_eq!(face_along(&scene, [-3.0, 0.1, 9.0], -DVec3::Z), "Blank:top");
    let value = |kind: fn(Address, Address) -> Measure, a: &str, b: &str| {
        measure(&evaluated(&scene), &kind(a.parse().unwrap(), b.parse().unwrap())).map(|value| value.text)
    };
    assert_eq!(value(Measure::Distance, "Hole[2]:bottom", "Blank:top").unwrap(), "1.5");
    assert_eq!(value(Measure::Distance, "Blank:left", "Hole[2]:side").unwrap(), "8");
    assert_eq!(value(Measure::Distance, "Hole[1]:side", "Hole[2]").unwrap(), "2");
    assert_eq!(value(Measure::Angle, "Hole[2]:bottom", "Blank:top").unwrap(), "0");
    assert_eq!(value(Measure::Angle, "Blank:front", "Blank:top").unwrap(), "90");
    assert_eq!(
        value(Measure::Angle, "Hole[1]:top", "Blank:top").unwrap_err(),
        "nothing is left of Hole[1]:top in its solid"
    );
    assert!(value(Measure::Angle, "Blank:tpo", "Blank").unwrap_err().ends_with("did you mean \"top\"?"));
}

#[test]
fn distances_and_turns_are_those_of_the_expanded_poses() {
    for_many_seeds(100, |dice| {
        let scene = dice.scene();
        let all = Tree::of(&scene).occurrences();
        let Some([a, b]) = (!all.is_empty()).then(|| [(); 2].map(|()| dice.one_of(&all))) else { return };
        let value = |kind: fn(Address, Address) -> Measure| {
            let [a, b] = [a, b].map(|one| Address::new(one.path.parse::<Path>().unwrap(), None));
            measure(&resolved(&scene), &kind(a, b)).unwrap().text.parse::<f64>().unwrap()
        };
        let distance = a.pose.translation.distance(b.pose.translation);
        assert!((value(Measure::Distance) - distance).abs() <= 1e-6 * (1.0 + distance));
        let is_turn = |linear: glam::DMat3| {
            (linear.transpose() * linear).abs_diff_eq(glam::DMat3::IDENTITY, 1e-9) && linear.determinant() > 0.0
        };
        if is_turn(a.pose.matrix3) && is_turn(b.pose.matrix3) {
            let trace = (a.pose.matrix3.transpose() * b.pose.matrix3).diagonal().element_sum();
            assert!((1.0 + 2.0 * value(Measure::Angle).to_radians().cos() - trace).abs() < 1e-5);
        }
    });
}

#[test]
fn a_dimension_is_stale_from_a_change_until_it_is_accepted() {
    let mut workspace = Workspace::new(&document(PLATE)).unwrap();
    let change = |change| Edit::Product { component: "Plate".into(), change };
    let mut after = |edit: Edit| {
        workspace.perform(edit).unwrap();
        Vec::from_iter(read_all(workspace.resolved()).unwrap().iter().map(|reading| reading.status()))
    };
    let last: Address = "Hole[-1]:side".parse().unwrap();
    assert_eq!(
        after(change(Change::AddDimension(Measure::Distance("Blank:left".parse().unwrap(), last.clone())))),
        ["8 m"]
    );
    assert_eq!(after(Edit::RenameComponent { from: "Hole".into(), to: "Bore".into() }), ["8 m"]);
    assert_eq!(
        after(Edit::Group { assembly: "Plate".into(), uses: vec!["Bore".into()], name: "Bores".into() }),
        ["8 m"]
    );
    after(change(Change::AddDimension(Measure::Note("Bores/Bore[-1]:side".parse().unwrap(), "Ream".into()))));
    let moved = after(Edit::Formulas("Bores = 1 Bore".into()));
    assert_eq!(moved[0], "stale: was 8 m, is now 6 m");
    assert!(moved[1].starts_with("stale: was at 3,0,0.5, ") && moved[1].contains("is now at 1,0,0.5, "), "{moved:?}");
    assert_eq!(after(change(Change::Accept(0)))[0], "6 m");
    let gone = after(Edit::Formulas("Plate = Blank".into()));
    assert!(gone[0].starts_with("stale: was 6 m, but Bores/Bore") && gone[0].ends_with("is not there"), "{gone:?}");
}
