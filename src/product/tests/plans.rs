//! Accountability: what each step installs, and which steps a change affects.

use std::collections::{BTreeMap, BTreeSet};

use super::{hydraulics, is_within, joined, paths, resolved, rooted_at};
use crate::{
    model::{
        Document,
        product::{Operation, Plan},
    },
    product::plan::{account, play},
    resolve::tests::{
        document, listed,
        naive::{Flat, Tree},
        poses_agree,
        random::{Dice, for_many_seeds},
    },
};

/// Every assembly gets a plan. Nothing is replaced, so that a sub-assembly can be expanded on its own.
fn planned_scene(dice: &mut Dice) -> Document {
    dice.no_replacements = true;
    let mut scene = dice.scene();
    for (name, _) in scene.clone().assemblies() {
        let mut step = || {
            let step = match (dice.selection(&scene, name), dice.chance(0.4)) {
                (select, true) => Operation::Each { select, plan: "P".into() },
                (select, false) => Operation::Install(select),
            };
            if dice.chance(0.2) { Operation::Stage { name: "S".into(), steps: Plan(vec![step]) } } else { step }
        };
        let plan = Plan(vec![step(), step(), step()]);
        scene.assembly_mut(name).unwrap().product.plans.insert("P".into(), plan);
    }
    scene
}

/// The occurrences that each step installs, by its number and its sub-plan's assembly.
type Installed = BTreeMap<(String, Option<String>), Vec<String>>;

fn carry_out(scene: &Document, plan: &Plan, (number, at): (&str, &str), found: &mut Installed) {
    for (position, step) in (1..).zip(&plan.0) {
        let number = format!("{number}.{position}").trim_start_matches('.').to_owned();
        match step {
            Operation::Install(select) => {
                let key = (number, (!at.is_empty()).then(|| scene.root.clone()));
                found.entry(key).or_default().extend(paths(scene, Some(select)).iter().map(|path| joined(at, path)));
            }
            Operation::Stage { steps, .. } => carry_out(scene, steps, (&number, at), found),
            Operation::Each { select, plan } => {
                for one in Tree::of(scene).selected(select) {
                    if let Some(plan) = scene.components[&one.component].product().plans.get(plan) {
                        carry_out(&rooted_at(scene, &one.component), plan, (&number, &joined(at, &one.path)), found);
                    }
                }
            }
            _ => {}
        }
    }
}

/// The parts that each step installs, once for each time that it does.
fn installed(scene: &Document) -> BTreeMap<(String, Option<String>), Vec<Flat>> {
    let (mut found, parts) = (Installed::new(), Tree::of(scene).parts());
    carry_out(scene, &scene.components[&scene.root].product().plans["P"], ("", ""), &mut found);
    let inside = |outer: &String| parts.iter().filter(|part| is_within(&part.path, outer)).cloned().collect::<Vec<_>>();
    found.into_iter().map(|(key, outers)| (key, outers.iter().flat_map(inside).collect())).collect()
}

#[test]
fn a_plan_accounts_for_the_parts_as_carrying_it_out_does() {
    for_many_seeds(150, |dice| {
        let scene = planned_scene(dice);
        let (fast, expected) = (resolved(&scene), installed(&scene));
        let found = account(&fast, "P", None).unwrap();
        let mut times: BTreeMap<String, usize> =
            Tree::of(&scene).parts().into_iter().map(|part| (part.path, 0)).collect();
        expected.values().flatten().for_each(|part| *times.get_mut(&part.path).unwrap() += 1);
        for (start, is_meant) in [("never", 0..1), ("installed", 2..usize::MAX)] {
            let findings = found.findings.iter().filter(|finding| finding.text.starts_with(start));
            let meant: BTreeSet<String> =
                times.iter().filter(|(_, times)| is_meant.contains(times)).map(|(path, _)| path.clone()).collect();
            assert_eq!(findings.clone().map(|finding| finding.count).sum::<u64>(), meant.len() as u64);
            assert_eq!(BTreeSet::from_iter(findings.flat_map(|finding| paths(&scene, finding.select.as_ref()))), meant);
        }
        let (done, mut built) = (dice.below(found.steps.len() + 1), BTreeSet::new());
        for step in found.steps.iter().filter(|step| matches!(step.operation, Operation::Install(_))) {
            let parts = &expected[&(step.number.to_string(), step.inside.clone())];
            assert_eq!(step.parts, parts.len() as u64);
            built.extend(parts.iter().filter(|_| step.span.start < done).map(|part| part.path.clone()));
        }
        let shown = listed(&resolved(&play(&fast, "P", done, &(0..0)).unwrap().0).all);
        assert_eq!(BTreeSet::from_iter(shown.into_iter().map(|part| part.path)), built);
    });
}

#[test]
fn a_change_affects_the_steps_whose_parts_differ_and_hardly_any_others() {
    let (changed, spared, suspected) = Default::default();
    let count = |counter: &std::cell::Cell<u32>| counter.set(counter.get() + 1);
    for_many_seeds(150, |dice| {
        let before = planned_scene(dice);
        let (mut after, rule) = (before.clone(), dice.exception(&before, &before.root));
        after.assembly_mut(&before.root).unwrap().exceptions.push(rule);
        let (old, new) = (installed(&before), installed(&after));
        for step in account(&resolved(&after), "P", Some(&resolved(&before))).unwrap().steps {
            let key = (step.number.to_string(), step.inside);
            let (Some(old), Some(new)) = (old.get(&key).filter(|old| !old.is_empty()), new.get(&key)) else { continue };
            let is_same = |(a, b): (&Flat, &Flat)| {
                poses_agree(&a.pose, &b.pose) && (a.color, &a.attributes) == (b.color, &b.attributes)
            };
            if old.len() == new.len() && old.iter().zip(new).all(is_same) {
                count(if step.is_affected { &suspected } else { &spared });
            } else {
                assert!(step.is_affected, "{key:?}");
                count(&changed);
            }
        }
    });
    assert!(changed.get() > 30 && suspected.get() * 10 < spared.get(), "{changed:?} {spared:?} {suspected:?}");
}

#[test]
fn the_b_filters_go_in_last_and_dropping_that_step_is_reported() {
    let mut scene = hydraulics();
    let whole = account(&resolved(&scene), "Build", None).unwrap();
    let installs = whole.steps.iter().filter(|step| matches!(step.operation, Operation::Install(_)));
    assert_eq!(
        Vec::from_iter(installs.map(|step| format!("{} {}", step.number, step.parts))),
        ["2 1", "3.1.1 1", "3.1.2 1", "3.2.1 1", "3.2.2 1", "4.1 1", "4.2 1", "5 2"]
    );
    assert_eq!(whole.findings, []);
    let standing = |done| {
        Vec::from_iter(
            listed(&resolved(&play(&resolved(&scene), "Build", done, &(0..0)).unwrap().0).all)
                .into_iter()
                .map(|part| part.component),
        )
    };
    assert_eq!(
        (standing(0).len(), standing(2), standing(whole.steps.len()).len()),
        (0, vec!["tee".to_owned(), "stand".to_owned()], 9)
    );

    scene.assembly_mut("assy").unwrap().product.plans["Build"].0.truncate(4);
    let findings = account(&resolved(&scene), "Build", None).unwrap().findings;
    assert_eq!(
        Vec::from_iter(findings.iter().map(ToString::to_string)),
        ["never installed (2): sys_L/module/B | sys_R/module/B", "stand, put in by step 1, is never taken out"]
    );
}

#[test]
fn a_solid_is_one_part_unless_the_plan_builds_it() {
    let scene = |steps: &str| {
        document(&format!(
            r#"Scene(version: 1, root: "Top", components: {{
                "Bar": Part(shape: Box(size: (3, 1, 1))),
                "Cross": Assembly(combine: Union, uses: [(of: "Bar", pattern: Circular(count: 2, span: 90))]),
                "Top": Assembly(uses: [(of: "Cross", pattern: Linear(count: 1000000000000, step: (4, 0, 0)))], plans: {{"P": [{steps}]}}),
            }})"#
        ))
    };
    let findings = |steps| {
        Vec::from_iter(account(&resolved(&scene(steps)), "P", None).unwrap().findings.iter().map(ToString::to_string))
    };
    assert_eq!(findings(r#"Install("Cross[2..]")"#), ["never installed (1): Cross[1]"]);
    assert_eq!(findings(r#"Install("Cross/Bar[1]")"#), ["never installed (1000000000000): Cross[*]/Bar[2]"]);
}
