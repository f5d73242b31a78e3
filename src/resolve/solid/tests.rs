//! Solids in scenes: against point samples of a naive expansion, set identities and the cache.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use crate::{
    edit::{Edit, Workspace},
    geometry::Ray,
    model::{Color, Combine, Component, Document, Treatment},
    resolve::{
        Occurrences, Resolved, Viewing,
        tests::{
            document, evaluated, listed,
            naive::{Flat, Tree},
            random::for_many_seeds,
            select,
        },
    },
};

const PLATES: &str = r##"Scene(version: 1, root: "Stack", components: {
    "Blank": Part(shape: Box(size: (20, 4, 1)), color: "#7fb0d8"),
    "Hole": Part(shape: Box(size: (0.5, 0.5, 2))),
    "Slot": Part(shape: Box(size: (1, 0.25, 2))),
    "Ring": Assembly(uses: [(of: "Hole", place: (translate: (1, 0, 0)), pattern: Circular(count: 6))]),
    "Plate": Assembly(uses: [(of: "Blank"),
        (of: "Ring", place: (translate: (-8, 0, 0)), pattern: Linear(count: 5, step: (4, 0, 0)), cut: true)]),
    "Stack": Assembly(uses: [(of: "Plate", pattern: Linear(count: 1000, step: (0, 5, 0)))]),
})"##;

fn treat(select: &str, treat: Treatment) -> Edit {
    Edit::Treat { owner: "Stack".into(), select: select.parse().unwrap(), treat }
}

/// Makes the edit, and returns how many solids that made it evaluate.
fn evaluations_after(workspace: &mut Workspace, edit: Edit) -> usize {
    workspace.perform(edit).unwrap();
    workspace.resolved().all.pending().evaluate(&Default::default())
}

fn current(workspace: &Workspace) -> Resolved {
    Resolved::new(workspace.document(), Some(workspace.resolved())).unwrap()
}

fn volume(all: &Occurrences) -> f64 {
    (all.measure().volume.unwrap() * 1e6).round() / 1e6
}

#[test]
fn an_edit_evaluates_only_the_shapes_that_are_new() {
    let mut workspace = Workspace::new(&document(PLATES)).unwrap();
    assert_eq!(workspace.resolved().all.pending().evaluate(&Default::default()), 1);
    assert_eq!(evaluations_after(&mut workspace, treat("Plate[7]/Ring[2]", Treatment::Color(Color([255, 0, 0])))), 0);
    assert_eq!(evaluations_after(&mut workspace, Edit::RenameComponent { from: "Hole".into(), to: "Bore".into() }), 0);
    assert_eq!(evaluations_after(&mut workspace, treat("Plate[1..:2]/Ring[2]", Treatment::Delete)), 1);
    assert_eq!(volume(&current(&workspace).all), 1000.0 * 72.5 + 500.0 * 1.5);
    workspace.undo();
    assert!(workspace.resolved().all.pending().is_empty());
    assert_eq!(volume(&workspace.resolved().all), 72_500.0);
}

#[test]
fn a_solid_is_one_part_and_paths_reach_inside() {
    let resolved = evaluated(&document(PLATES));
    assert_eq!((resolved.all.count(), select(&resolved, "Plate[1]/Ring/Hole").count()), (1000, 30));
    let first = &listed(&resolved.all)[0];
    assert_eq!((&*first.path, &*first.component, first.color), ("Plate[1]", "Plate", Some(Color([0x7f, 0xb0, 0xd8]))));
    let measured = select(&resolved, "Plate[2..3]").measure();
    assert_eq!((measured.parts, measured.shells, measured.genus), (2, Some(2), Some(60)));
    assert_eq!(volume(&select(&resolved, "Plate[1]/Ring[1]")), 3.0);
}

#[test]
fn a_face_knows_its_operand_and_takes_its_colour() {
    let mut workspace = Workspace::new(&document(PLATES)).unwrap();
    workspace.perform(treat("Plate[2]/Ring[3]/Hole[1]", Treatment::Color(Color([255, 0, 0])))).unwrap();
    let all = evaluated(workspace.document()).all;
    let seen = |origin: [f64; 3], direction: DVec3| {
        let hit = all.pick(&Ray { origin: origin.into(), direction })?;
        Some((all.blueprint.path(&hit.trail).to_string(), all.surface(&hit), hit.source_face?))
    };
    let (blue, red) = (Color([0x7f, 0xb0, 0xd8]), Color([255, 0, 0]));
    assert_eq!(seen([1.0, 5.0, 9.0], -DVec3::Z), None);
    let walls = [DVec3::X, -DVec3::X, DVec3::Y].map(|direction| seen([1.0, 5.0, 0.1], direction).unwrap());
    assert_eq!((&*walls[0].0, walls[0].1), ("Plate[2]/Ring[3]/Hole[1]", (red, -DVec3::X)));
    assert!(walls[0].2 != walls[1].2 && walls[1].2 != walls[2].2 && walls.iter().all(|wall| wall.2 < 6));
    assert_eq!(seen([1.0, 0.0, 0.1], DVec3::X).unwrap().1.0, blue);
    assert_eq!(
        seen([0.0, 5.0, 9.0], -DVec3::Z).map(|(path, surface, _)| (path, surface)),
        Some(("Plate[2]/Blank".into(), (blue, DVec3::Z)))
    );
}

#[test]
fn the_last_good_surface_stays_until_the_next_is_ready() {
    let mut workspace = Workspace::new(&document(PLATES)).unwrap();
    workspace.resolved().all.pending().evaluate(&Default::default());
    let before = current(&workspace);
    workspace.perform(treat("Plate/Ring[3]", Treatment::Delete)).unwrap();
    let viewing = Viewing { earlier: Some(&before), on_screen: Some(&before.all), ..Viewing::default() };
    let waiting = Resolved::viewed(workspace.document(), viewing).unwrap().all;
    assert!(!waiting.pending().is_empty());
    let wall = waiting.pick(&Ray { origin: DVec3::new(1.0, 0.0, 0.1), direction: DVec3::X }).unwrap();
    assert_eq!((wall.t, waiting.blueprint.path(&wall.trail).to_string()), (0.25, "Plate[1]".into()));
}

#[test]
fn set_identities_hold_on_random_solids() {
    for_many_seeds(40, |dice| {
        let shapes =
            ["box(2, 1.5, 2.5)", "sphere(1.3, 12)", "cylinder(0.9, 3, 9)", "cone(1.4, 2, 7)", "torus(1, 0.4, 10)"];
        let [a, b, c] = [(); 3].map(|()| {
            let ([x, y, z], [turn, tilt, _]) = (dice.triple(0.8), dice.triple(90.0));
            format!(
                "{} * sx {} * rx {turn} * ry {tilt} * mx {x} * my {y} * mz {z}",
                dice.one_of(&shapes),
                dice.one_of(&[1, -1])
            )
        });
        let measure = |formula: &str| {
            let mut workspace = Workspace::new(&Document::empty("X")).unwrap();
            workspace.perform(Edit::Formulas(format!("X = {formula}; A = {a}; B = {b}; C = {c}"))).unwrap();
            evaluated(workspace.document()).all.measure().volume.unwrap()
        };
        let identities = [
            (measure("A | B") + measure("A & B"), measure("A + B")),
            (measure("A - B") + measure("A & B"), measure("A")),
            (measure("A - B - C"), measure("(A - B) & (A - C)")),
            (measure("A & (B | C)"), measure("A & B | A & C")),
            (measure("A - B & C"), measure("(A - B) | (A - C)")),
            (measure("A - A"), 0.0),
        ];
        assert!(identities.iter().all(|(left, right)| (left - right).abs() < 1e-7), "{identities:?}");
    });
}

/// The fixtures' three shapes are convex.
fn is_in_part(all: &Occurrences, part: &Flat, point: DVec3) -> bool {
    let mesh = all.blueprint.mesh(all.blueprint.id(&part.component).unwrap()).unwrap();
    let local = DAffine3::inverse(&part.pose).transform_point3(point);
    (0..mesh.triangles.len()).all(|triangle| (local - mesh.corners(triangle)[0]).dot(mesh.face_vector(triangle)) < 0.0)
}

/// `parts` are those below one occurrence of `component`, each with the rest of its path.
fn is_in(document: &Document, component: &str, parts: &[(Vec<&str>, bool)]) -> bool {
    let Some(assembly) = document.assembly(component) else { return parts[0].1 };
    let (mut kept, mut is_cut) = (Vec::new(), false);
    for child in parts.chunk_by(|a, b| a.0[0] == b.0[0]) {
        let step: crate::model::Path = child[0].0[0].parse().unwrap();
        let used = document.find_use(component, step.0[0].use_name().unwrap()).unwrap();
        let below: Vec<_> = child.iter().map(|(steps, inside)| (steps[1..].to_vec(), *inside)).collect();
        let inside = is_in(document, &used.of, &below);
        if used.cut { is_cut |= inside } else { kept.push(inside) }
    }
    !is_cut
        && if assembly.combine == Combine::Intersect {
            !kept.is_empty() && !kept.contains(&false)
        } else {
            kept.contains(&true)
        }
}

#[test]
fn random_scenes_hold_the_points_that_their_naive_expansions_do() {
    for_many_seeds(250, |dice| {
        dice.no_replacements = true;
        let mut document = dice.scene();
        let parts = Tree::of(&document).parts();
        if parts.is_empty() || parts.len() > 60 {
            return;
        }
        for component in document.components.values_mut() {
            if let Component::Assembly(assembly) = Arc::make_mut(component) {
                assembly.combine = *dice.one_of(&[
                    Combine::Collect,
                    Combine::Collect,
                    Combine::Union,
                    Combine::Union,
                    Combine::Intersect,
                ]);
                assembly.uses.iter_mut().skip(1).for_each(|used| used.cut = dice.chance(0.4));
            }
        }
        let all = evaluated(&document).all;
        assert_eq!(all.faults(), Vec::<String>::new());
        assert!(all.measure().volume.is_some());
        for _ in 0..30 {
            let point = dice.one_of(&parts).pose.transform_point3(DVec3::from(dice.triple(0.6)) + 1.234e-3);
            let marked: Vec<_> =
                parts.iter().map(|part| (part.path.split('/').collect(), is_in_part(&all, part, point))).collect();
            // From inside a part, the first face met is seen from behind.
            let mut depth = 0;
            let _ = all.each(|part| {
                let (mesh, ray) =
                    (part.mesh().unwrap(), Ray { origin: point, direction: DVec3::new(0.31, 0.57, 0.76) });
                let local = ray.transformed(&part.pose.inverse());
                let first = mesh.cast(&local, f64::MAX).map(|(_, triangle)| mesh.face_vector(triangle));
                depth += i32::from(first.is_some_and(|normal| normal.dot(local.direction) > 0.0));
                std::ops::ControlFlow::<()>::Continue(())
            });
            assert_eq!(depth > 0, is_in(&document, &document.root, &marked), "{point}");
        }
    });
}

#[test]
fn a_frame_outside_a_solid_gives_each_copy_its_own_shape() {
    let scene = PLATES.replace(
        "Linear(count: 1000, step: (0, 5, 0)))]",
        r#"Circular(count: 4, center: (0, 30, 0)))],
        exceptions: [(select: "Plate/Ring", treat: Transform(by: (translate: (4, 0, 0)), axes: Owner))]"#,
    );
    let resolved = evaluated(&document(&scene));
    // Along the first and third plate one ring leaves at the end, and across the others all do.
    let genus = |plate: u32| select(&resolved, &format!("Plate[{plate}]")).measure().genus.unwrap();
    assert_eq!([1, 2, 3, 4].map(genus), [24, 0, 24, 0]);
}
