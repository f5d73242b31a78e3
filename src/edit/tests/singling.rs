//! Making unique, merging back and baking, with the figures of Rappoport's paper.

use crate::{
    edit::{Edit, UseRef, Workspace},
    formats::ron::to_text,
    model::{Component, Document, Exception, Selection, Treatment},
    resolve::tests::{
        bar, document, evaluated, listed,
        naive::{Flat, Tree},
        poses_agree,
        random::for_many_seeds,
        select,
    },
};

fn baked(scene: &Document) -> Document {
    let mut workspace = Workspace::new(scene).unwrap();
    workspace.perform(Edit::Bake).unwrap();
    assert!(workspace.document().components.values().all(|component| component.exceptions().is_empty()));
    workspace.document().clone()
}

/// Each part of one scene is exactly one of the other.
fn assert_same_parts(before: &Document, after: &Document) {
    let shape = |scene: &Document, part: &Flat| match &*scene.components[&part.component] {
        Component::Part(part) => part.shape.clone(),
        Component::Assembly(_) => unreachable!(),
    };
    let (mut remaining, both) = (Tree::of(after).parts(), || to_text(before).unwrap() + &to_text(after).unwrap());
    // The order is mostly kept, so from the back each part is soon found.
    for old in Tree::of(before).parts().into_iter().rev() {
        let is_same = |new: &Flat| {
            poses_agree(&new.pose, &old.pose)
                && (new.color, &new.attributes, shape(after, new)) == (old.color, &old.attributes, shape(before, &old))
        };
        remaining
            .remove(remaining.iter().rposition(is_same).unwrap_or_else(|| panic!("{old:?} is not in\n{}", both())));
    }
    assert!(remaining.is_empty(), "{}", both());
}

fn figure_4(exceptions: &str) -> Document {
    document(&format!(
        r#"Scene(version: 1, root: "A", components: {{
            "C": Part(shape: Box(size: (1, 1, 1))),
            "B": Assembly(uses: [(of: "C", pattern: Linear(count: 4, step: (2, 0, 0)))]),
            "A": Assembly(uses: [(of: "B", pattern: Linear(count: 3, step: (0, 2, 0)))], exceptions: [{exceptions}]),
        }})"#
    ))
}

#[test]
fn singling_one_path_keeps_every_path_once_and_adds_two_nodes() {
    let scene = figure_4(r##"(select: "B[1]/C[1]", treat: Color("#ff0000"))"##);
    assert_same_parts(&scene, &baked(&scene));
    assert_eq!(Vec::from_iter(baked(&scene).names()), ["C", "C_2", "B", "B_2", "A"]);
}

#[test]
fn baking_copies_only_what_must_differ() {
    for (exceptions, components) in [
        ("", 3),
        (r#"(select: "B[2]", treat: Delete)"#, 3),
        (r##"(select: "B[2]", treat: Color("#ff0000"))"##, 3),
        (r#"(select: "B/C[2]", treat: Transform(by: (translate: (0, 0, 1))))"#, 3),
        (r#"(select: "B[1]/C[2]", treat: Delete), (select: "B[3]/C[2]", treat: Delete)"#, 4),
    ] {
        assert_eq!(baked(&figure_4(exceptions)).components.len(), components, "{exceptions}");
    }
    assert!(baked(&figure_4("")).is_identical(&figure_4("")));
}

#[test]
fn a_baked_scene_has_the_same_parts_poses_colours_and_attributes() {
    for_many_seeds(400, |dice| {
        let mut scene = dice.scene();
        for (name, _) in scene.clone().assemblies() {
            let rules = ["material", "finish"].map(|key| {
                Exception::new(dice.selection(&scene, name), Treatment::Set(key.into(), dice.below(9).to_string()))
            });
            scene.assembly_mut(name).unwrap().exceptions.extend(rules.into_iter().filter(|_| dice.chance(0.5)));
        }
        assert_same_parts(&scene, &baked(&scene));
    });
}

#[test]
fn baking_expands_neither_a_billion_parts_nor_solids() {
    for text in [include_str!("../../../scenes/solar_farm.ron"), include_str!("../../../scenes/fuselage_plate.ron")] {
        let (scene, baked) = (document(text), baked(&document(text)));
        let [old, new] = [&scene, &baked].map(|scene| evaluated(scene).all.measure());
        assert_eq!((old.parts, old.genus), (new.parts, new.genus));
        assert!(
            (old.volume.unwrap() / new.volume.unwrap() - 1.0).abs() < 1e-9 && to_text(&baked).unwrap().len() < 20_000
        );
    }
}

fn unique(owner: &str, select: &str) -> Edit {
    Edit::MakeUnique { owner: owner.into(), select: select.parse().unwrap(), name: None }
}

fn merge(owner: &str, select: &str) -> Edit {
    Edit::MergeBack { owner: owner.into(), select: select.parse().unwrap() }
}

#[test]
fn merging_one_occurrence_back_leaves_the_others_singled() {
    let mut workspace = Workspace::new(&figure_4("")).unwrap();
    let mut after = |edit: Edit| {
        workspace.perform(edit).unwrap();
        let standing = |text: &str| listed(&select(workspace.resolved(), text)).into_iter().map(|one| one.component);
        (Vec::from_iter(standing("B").chain(standing("B[1]/C[1]"))).join(" "), workspace.document().components.len())
    };
    assert_eq!(after(unique("A", "B[1]")), ("B_2 B B C".into(), 4));
    assert_eq!(after(unique("A", "B[2..3]")), ("B_2 B_3 B_3 C".into(), 5));
    assert_eq!(after(unique("B_2", "C[1]")), ("B_2 B_3 B_3 C_2".into(), 6));
    assert_eq!(after(merge("A", "B[1]")), ("B B_3 B_3 C_2".into(), 5));
    assert_eq!(after(merge("A", "B[3]")), ("B B_3 B C_2".into(), 5));
    assert_eq!(after(merge("A", "B | B[1]/C")), ("B B B C_2".into(), 4));
    after(merge("A", "B[1]/C[1]"));
    assert!(workspace.document().is_identical(&figure_4("")));
    assert!(workspace.perform(merge("A", "B[1]")).unwrap_err().to_string().starts_with("nothing that B[1] selects"));
}

#[test]
fn what_is_unique_in_a_sub_assembly_goes_wherever_that_is_used() {
    let mut workspace = Workspace::new(&bar()).unwrap();
    workspace.perform(unique("Set", "Chair[2]")).unwrap();
    assert_eq!(
        Tree::of(workspace.document()).occurrences().iter().filter(|one| one.component == "Chair_2").count(),
        24
    );
    assert!(workspace.perform(merge("Bar", "11102")).unwrap_err().to_string().contains("unique in every \"Set\""));
}

#[test]
fn making_unique_changes_no_path_and_merging_back_restores_the_scene() {
    for_many_seeds(200, |dice| {
        dice.no_replacements = true;
        let scene = dice.scene();
        let select = Selection::from(dice.selection(&scene, &scene.root).paths()[0].clone()).to_string();
        let mut workspace = Workspace::new(&scene).unwrap();
        if let Err(error) = workspace.perform(unique(&scene.root, &select)) {
            return assert!(error.to_string().ends_with("selects nothing"), "{error}");
        }
        let [old, new] = [&scene, workspace.document()]
            .map(|scene| Vec::from_iter(Tree::of(scene).parts().into_iter().map(|part| part.path)));
        assert_eq!(old, new);
        assert_same_parts(&scene, workspace.document());
        let mut poses = listed(&workspace.resolved().all).into_iter().zip(Tree::of(&scene).parts());
        assert!(poses.all(|(new, old)| poses_agree(&new.pose, &old.pose)));
        assert!(
            Tree::of(workspace.document())
                .selected(&select.parse().unwrap())
                .iter()
                .all(|one| !scene.components.contains_key(&one.component))
        );
        workspace.perform(merge(&scene.root, &select)).unwrap();
        assert!(workspace.document().is_identical(&scene));
    });
}

#[test]
fn a_frame_follows_its_copy_into_a_unique_assembly() {
    let scene = figure_4(r#"(select: "B/C", treat: Transform(by: (rotate: (0, 0, 90)), center: Of("B/C")))"#);
    let mut workspace = Workspace::new(&scene).unwrap();
    workspace.perform(unique("A", "B[2]")).unwrap();
    // Each turns about its own centre, which stays where the two patterns put it.
    let turned = listed(&select(workspace.resolved(), "B[2]/C[4]")).remove(0).pose;
    assert!(turned.translation.abs_diff_eq([6.0, 2.0, 0.0].into(), 1e-12), "{turned}");
}

#[test]
fn ungrouping_takes_no_name_that_a_replacement_has() {
    let scene = document(
        r#"Scene(version: 1, root: "Hall", components: {
            "Lamp": Part(shape: Box(size: (1, 1, 1))),
            "Fitting": Assembly(uses: [(of: "Lamp")]),
            "Bay": Assembly(uses: [(of: "Fitting")]),
            "Hall": Assembly(uses: [(of: "Bay", pattern: Linear(count: 2, step: (5, 0, 0)))], exceptions: [
                (select: "Bay[2]", treat: Replace("Fitting")), (select: "Bay/Fitting/Lamp", treat: Delete)]),
        })"#,
    );
    let mut workspace = Workspace::new(&scene).unwrap();
    workspace.perform(Edit::Ungroup(UseRef { assembly: "Bay".into(), name: "Fitting".into() })).unwrap();
    assert_eq!(Vec::from_iter(listed(&workspace.resolved().all).into_iter().map(|part| part.path)), ["Bay[2]/Lamp"]);
}

#[test]
fn ungrouping_refuses_to_turn_each_child_about_itself() {
    let scene = document(
        r#"Scene(version: 1, root: "A", components: {
            "C": Part(shape: Box(size: (1, 1, 1))),
            "B": Assembly(uses: [(of: "C", pattern: Linear(count: 4, step: (2, 0, 0)))]),
            "A": Assembly(uses: [(of: "B")], exceptions: [
                (select: "B", treat: Transform(by: (rotate: (0, 0, 90)), center: Of("B/C"), axes: Owner))]),
        })"#,
    );
    let ungroup = Edit::Ungroup(UseRef { assembly: "A".into(), name: "B".into() });
    assert!(
        Workspace::new(&scene).unwrap().perform(ungroup).unwrap_err().to_string().contains("depends on that level")
    );
}
