//! Exceptions under edits: named scenarios, then random sequences held against the naive expansion.

mod data;
mod joinery;
mod scenarios;
mod singling;

use super::{Edit, UseRef, Workspace, formula};
use crate::{
    formats::ron::to_text,
    model::{Document, Exception, Treatment, Use},
    resolve::tests::{
        document,
        naive::{Flat, Tree},
        poses_agree,
        random::{Dice, for_many_seeds},
    },
};

fn any_use(dice: &mut Dice, document: &Document) -> Option<(UseRef, Use)> {
    let all: Vec<_> =
        document.assemblies().flat_map(|(name, assembly)| assembly.uses.iter().map(move |used| (name, used))).collect();
    let (assembly, used) = *(!all.is_empty()).then(|| dice.one_of(&all))?;
    Some((UseRef { assembly: assembly.to_owned(), name: used.name().to_owned() }, used.clone()))
}

/// An edit after which every part must look as it did.
fn harmless_edit(dice: &mut Dice, document: &Document) -> Option<Edit> {
    let (target, used) = any_use(dice, document)?;
    let name = (*dice.one_of(&["Shared", "Block", "Level0", "New", "other's name", "Näme_2"])).to_owned();
    Some(match dice.below(7) {
        0 => Edit::RenameUse { target, to: name },
        1 => Edit::RenameComponent { from: if dice.chance(0.7) { used.of } else { target.assembly }, to: name },
        2 => Edit::MoveUse { target, to: dice.below(3) },
        3 => {
            let siblings = document.uses(&target.assembly).iter().map(Use::name);
            let uses = siblings.filter(|other| *other == target.name || dice.chance(0.4)).map(str::to_owned).collect();
            Edit::Group { name: document.free_name(&name, &target.assembly), assembly: target.assembly, uses }
        }
        4 => Edit::Ungroup(target),
        5 => Edit::Formulas(formula::print(document)),
        // The use moves down into a new level, by formula.
        _ => {
            let level = document.free_name("Inserted", &target.assembly);
            let term = |other: &Use| if *other == used { level.clone() } else { formula::Printed(other).to_string() };
            let terms: Vec<String> = document.uses(&target.assembly).iter().map(term).collect();
            Edit::Formulas(format!(
                "{} = {}; {level} = {}",
                crate::model::syntax::Quoted(&target.assembly),
                terms.join(" + "),
                formula::Printed(&used)
            ))
        }
    })
}

fn any_edit(dice: &mut Dice, document: &Document) -> Option<Edit> {
    let (target, mut used) = any_use(dice, document)?;
    let owner = target.assembly.clone();
    Some(match dice.below(10) {
        0 | 1 => {
            dice.no_replacements = true;
            let Exception { select, treat, .. } = dice.exception(document, &owner);
            Edit::Treat { owner, select, treat }
        }
        2 => Edit::RemoveUse(target),
        3 => Edit::Duplicate { target, place: dice.transform() },
        4 => {
            let count = dice.below(5) as u64;
            used.pattern = Some(dice.pattern(count));
            Edit::SetUse { assembly: owner, used }
        }
        5 => Edit::MoveException { owner, from: dice.below(3), to: dice.below(3) },
        6 => Edit::SaveSelection {
            name: format!("Saved \"{}\"", dice.below(2)),
            select: Some(dice.selection(document, &owner)),
            owner,
        },
        _ => return harmless_edit(dice, document),
    })
}

/// Paths and component names may differ; what can be seen may not.
fn assert_looks_the_same(before: &Document, after: &Document) {
    let shape = |document: &Document, part: &Flat| document.components[&part.component].clone();
    let (mut remaining, context) =
        (Tree::of(after).parts(), || format!("{}\nbecame\n{}", to_text(before).unwrap(), to_text(after).unwrap()));
    // Most edits keep the order, so from the back each part is found at once.
    for old in Tree::of(before).parts().into_iter().rev() {
        let is_same = |new: &Flat| {
            new.color == old.color && poses_agree(&new.pose, &old.pose) && shape(after, new) == shape(before, &old)
        };
        remaining.remove(
            remaining
                .iter()
                .rposition(is_same)
                .unwrap_or_else(|| panic!("{} is gone or changed in\n{}", old.path, context())),
        );
    }
    assert!(remaining.is_empty(), "{} is new in\n{}", remaining[0].path, context());
}

#[test]
fn meaning_preserving_edits_leave_every_pose_and_colour_alone() {
    let made = std::cell::Cell::new(0);
    for_many_seeds(500, |dice| {
        dice.no_replacements = dice.chance(0.6);
        let mut workspace = Workspace::new(&dice.scene()).unwrap();
        for _ in 0..4 {
            let before = workspace.document().clone();
            if harmless_edit(dice, &before).is_some_and(|edit| workspace.perform(edit).is_ok()) {
                assert_looks_the_same(&before, workspace.document());
                made.set(made.get() + 1);
            }
        }
    });
    assert!(made.get() > 1000, "only {} edits were accepted", made.get());
}

#[test]
fn undo_and_redo_restore_exactly_and_saving_loses_nothing() {
    for_many_seeds(300, |dice| {
        let mut workspace = Workspace::new(&dice.scene()).unwrap();
        let mut states = vec![to_text(workspace.document()).unwrap()];
        for _ in 0..12 {
            let accepted = any_edit(dice, workspace.document()).is_some_and(|edit| workspace.perform(edit).is_ok());
            let text = to_text(workspace.document()).unwrap();
            assert!(document(&text).is_identical(workspace.document()), "{text}");
            assert!(accepted || states.last() == Some(&text), "a refused edit changed the scene");
            states.push(text);
            states.dedup();
        }
        for state in states.iter().rev().skip(1) {
            assert!(workspace.undo().is_some());
            assert_eq!(&to_text(workspace.document()).unwrap(), state);
        }
        assert_eq!(workspace.undo(), None);
        for state in &states[1..] {
            workspace.redo();
            assert_eq!(&to_text(workspace.document()).unwrap(), state);
        }
    });
}

#[test]
fn treating_a_selection_again_comes_to_the_same_as_adding_an_exception() {
    let updates = std::cell::Cell::new(0);
    for_many_seeds(800, |dice| {
        let scene = dice.scene();
        let root = scene.root.clone();
        let rules = scene.components[&root].exceptions().to_vec();
        let Some(Exception { select, mut treat, .. }) = (!rules.is_empty()).then(|| dice.one_of(&rules).clone()) else {
            return;
        };
        match &mut treat {
            Treatment::Color(color) => *color = dice.color(),
            Treatment::Transform { by, .. } => *by = dice.transform(),
            _ => {}
        }
        let mut added = scene.clone();
        added.assembly_mut(&root).unwrap().exceptions.push(Exception::new(select.clone(), treat.clone()));
        let mut workspace = Workspace::new(&scene).unwrap();
        workspace.perform(Edit::Treat { owner: root.clone(), select, treat }).unwrap();
        assert_looks_the_same(&added, workspace.document());
        updates
            .set(updates.get() + u32::from(workspace.document().components[&root].exceptions().len() == rules.len()));
    });
    assert!(updates.get() > 300, "only {} exceptions were updated", updates.get());
}
