//! Product data under random sequences of edits that divide a scene anew.

use std::{cell::Cell, collections::BTreeMap};

use glam::DVec3;

use super::harmless_edit;
use crate::{
    edit::{
        Edit, Joinery, Workspace,
        joinery::{Mate, Placing, Seat},
    },
    formats::{features, ron::to_text},
    model::{
        Document, Path, Selection,
        product::{Address, Join, Label},
    },
    product::{
        Labels,
        bom::{Bom, Layout},
    },
    resolve::{
        Resolved,
        tests::{
            document, listed,
            naive::{Flat, Tree},
            poses_agree,
            random::{Dice, for_many_seeds},
        },
    },
};

/// From the notes on what names cannot say: a path through a replacement, or a label's level among its namesakes.
const CANNOT_FOLLOW: [&str; 3] = ["no longer leads through replacements", "leads to both", "now on several levels"];

/// A part, with what is said of it.
#[derive(Debug)]
struct Described {
    part: Flat,
    label: Option<String>,
    is_in_saved_selection: bool,
}

/// With a mass on each part, and a saved selection and a label in the root.
fn described_scene(dice: &mut Dice) -> Document {
    dice.no_replacements = true;
    let mut scene = dice.scene();
    for (name, mass) in [("Block", "1"), ("Drum", "1000"), ("a wedge's tip", "1000000")] {
        scene.component_mut(name).unwrap().attributes_mut().insert("mass".into(), mass.into());
    }
    let root = scene.root.clone();
    let [saved, labelled] = [(); 2].map(|()| Selection::from(dice.selection(&scene, &root).paths()[0].clone()));
    let level = labelled.paths()[0].0.iter().rev().find_map(|step| step.use_name());
    let text = level.map_or("#".into(), |name| format!("#{{{name}}}")).parse().unwrap();
    let assembly = scene.assembly_mut(&root).unwrap();
    assembly.selections.insert("Saved".into(), saved);
    assembly.product.labels.push(Label { select: labelled.clone(), text, skip_deleted: dice.chance(0.5) });
    scene
}

fn described(scene: &Document) -> Vec<Described> {
    let (tree, fast) = (Tree::of(scene), Resolved::new(scene, None).unwrap());
    let labels = Labels::new(&fast).unwrap();
    let saved = scene.assembly(&scene.root).unwrap().selections.get("Saved");
    let saved: Vec<String> = saved.into_iter().flat_map(|it| tree.selected(it)).map(|it| it.path + "/").collect();
    let describe = |part: Flat| Described {
        label: labels.of(&fast.all.locate(&part.path.parse().unwrap()).unwrap().trail).map(|label| label.0),
        is_in_saved_selection: saved.iter().any(|outer| format!("{}/", part.path).starts_with(outer)),
        part,
    };
    tree.parts().into_iter().map(describe).collect()
}

/// The quantity, the mass and the cost for each material.
fn totals(scene: &Resolved) -> BTreeMap<Option<String>, [f64; 3]> {
    let mut totals = BTreeMap::<_, [f64; 3]>::new();
    for row in Bom::new(scene, &Layout { by: vec!["material".into()], ..Layout::default() }, |_| false).unwrap().rows {
        let (sums, [mass, cost]) = (totals.entry(row.values[0].clone()).or_default(), row.totals);
        *sums = [sums[0] + row.quantity as f64, sums[1] + mass.unwrap_or(0.0), sums[2] + cost.unwrap_or(0.0)];
    }
    totals
}

#[test]
fn attributes_labels_selections_and_totals_stay_with_their_parts() {
    let (made, labelled) = (Cell::new(0), Cell::new(0));
    for_many_seeds(200, |dice| {
        let mut work = Workspace::new(&described_scene(dice)).unwrap();
        for _ in 0..4 {
            let (before, bill) = (work.document().clone(), totals(work.resolved()));
            if before.assemblies().any(|(_, assembly)| assembly.uses.is_empty()) {
                return;
            }
            let select = Selection::from(dice.selection(&before, &before.root).paths()[0].clone());
            let edit = match dice.below(5) {
                0 => Some(Edit::Bake),
                1 => Some(Edit::MakeUnique { owner: before.root.clone(), select, name: None }),
                _ => harmless_edit(dice, &before),
            };
            let small = |_: &Edit| work.resolved().all.count() < 400;
            let Some(Ok(notes)) = edit.filter(small).map(|edit| work.perform(edit)) else { continue };
            let both = || format!("{notes:?}\n{}{}", to_text(&before).unwrap(), to_text(work.document()).unwrap());
            assert_eq!(totals(work.resolved()), bill, "{}", both());
            if notes.iter().any(|note| CANNOT_FOLLOW.iter().any(|words| note.contains(words))) {
                return;
            }
            let mut remaining = described(work.document());
            for old in described(&before) {
                let is_same = |new: &Described| {
                    poses_agree(&new.part.pose, &old.part.pose)
                        && (&new.part.attributes, &new.label) == (&old.part.attributes, &old.label)
                        && new.is_in_saved_selection == old.is_in_saved_selection
                };
                let position = remaining.iter().position(is_same);
                remaining.swap_remove(position.unwrap_or_else(|| panic!("{old:?} is gone or changed: {}", both())));
                labelled.set(labelled.get() + usize::from(old.label.is_some()));
            }
            made.set(made.get() + 1);
        }
    });
    assert!(made.get() > 400 && labelled.get() > 1000, "{made:?} edits, {labelled:?} labels");
}

const SHOP: &str = r#"Scene(version: 1, units: Millimeters, root: "Shop", components: {
    "Plate": Part(shape: Box(size: (100, 60, 8)), attributes: {"material": "steel", "mass": "3", "cost": "12"}),
    "Board": Part(shape: Box(size: (80, 40, 18)), attributes: {"material": "oak", "mass": "0.5"}),
    "Pin": Part(shape: Box(size: (6, 6, 30)), attributes: {"material": "brass", "cost": "1"}),
    "Saw": Part(shape: Box(size: (2, 300, 40))),
    "Stack": Assembly(uses: [(of: "Board", pattern: Linear(count: 3, step: (0, 0, 100)), attributes: {"cost": "7"})]),
    "Shop": Assembly(
        uses: [
            (of: "Plate", pattern: Linear(count: 2, step: (0, 400, 0))),
            (of: "Stack", place: (translate: (300, 0, 0))),
            (of: "Pin", place: (translate: (600, 0, 0))),
            (of: "Saw", place: (translate: (900, 0, 0))),
        ],
        exceptions: [(select: "Plate[2]", treat: Set("cost", "20"))],
    ),
})"#;

/// An edit that works on some part of the scene, but neither adds nor removes material of any worth.
fn workshop_edit(dice: &mut Dice, work: &Workspace) -> Option<Edit> {
    let (scene, parts) = (work.document(), listed(&work.resolved().all));
    let part = dice.one_of(&parts);
    let (path, owner): (Path, _) = (part.path.parse().unwrap(), scene.root.clone());
    let top = Address::new(path.clone(), Some("top"));
    Some(match dice.below(8) {
        0 => {
            let normal = *dice.one_of(&DVec3::AXES);
            Joinery::Split { component: part.component.clone(), point: dice.triple(0.9).into(), normal }.into()
        }
        1 => {
            let (feature, name) = (features::open("rivet_hole").unwrap(), scene.free_name("Hole", &owner));
            Joinery::PlaceFeature(Placing { owner, face: top, feature, name, seat: Seat::default(), sizes: Vec::new() })
                .into()
        }
        2 => {
            let (moving, seat) = ("Saw:top".parse().unwrap(), Seat::default());
            Joinery::Compose(Mate { owner, moving, fixed: top, seat, cuts: true, join: Join::Virtual }).into()
        }
        3 => Edit::Separate(part.component.clone()),
        4 => Edit::Freeze(part.component.clone()),
        5 => Edit::MakeUnique { owner, select: path.into(), name: None },
        6 => Edit::Bake,
        _ => return harmless_edit(dice, scene),
    })
}

#[test]
fn the_mass_and_cost_of_each_material_hold_through_work_on_solids() {
    let made = Cell::new(0);
    for_many_seeds(60, |dice| {
        let mut work = Workspace::new(&document(SHOP)).unwrap();
        for _ in 0..5 {
            let before = work.document().clone();
            let Some(Ok(notes)) = workshop_edit(dice, &work).map(|edit| work.perform(edit)) else { continue };
            if notes.iter().any(|note| note.contains("is no longer one solid, so its parts lack its material")) {
                return;
            }
            let totals = totals(work.resolved());
            for (material, expected) in [("steel", [6.0, 32.0]), ("oak", [1.5, 21.0]), ("brass", [0.0, 1.0])] {
                let [_, mass, cost] = totals.get(&Some(material.into())).copied().unwrap_or_default();
                assert!(
                    (mass - expected[0]).abs() + (cost - expected[1]).abs() < 1e-8,
                    "{totals:?} {notes:?}\n{}{}",
                    to_text(&before).unwrap(),
                    to_text(work.document()).unwrap()
                );
            }
            made.set(made.get() + 1);
        }
    });
    assert!(made.get() > 120, "only {made:?} edits were accepted");
}
