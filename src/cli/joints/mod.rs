//! The commands for joints and features.

mod arguments;
mod reports;

use std::io::Write;

pub(super) use arguments::Command;

use super::{Failure, Import, open, product::Within, progress, rewrite, tell};
use crate::{
    Error, Scene,
    edit::{
        Change, Edit, Joinery,
        joinery::{Mate, Placing},
    },
    formats::features,
    model::{arithmetic, product::Joint},
    product::joints::Graph,
    resolve::Resolved,
};

/// The component that the command works in, with every solid evaluated.
fn evaluated(scene: &Scene, within: &Within) -> Result<Resolved, Error> {
    let counted = scene.seen_from(within.component.as_deref())?;
    Ok(progress::shown(&scene.watch, || Resolved::evaluated(scene.document(), counted.root(), &counted, &scene.watch))?)
}

fn graph(scene: &Scene, within: &Within) -> Result<Graph, Error> {
    let resolved = evaluated(scene, within)?;
    Ok(progress::shown(&scene.watch, || Graph::new(&resolved, &[], &scene.watch))?)
}

pub(super) fn execute(command: Command, import: Import, out: &mut impl Write) -> Result<(), Failure> {
    let perform = |files, joinery: &dyn Fn(&Scene) -> Result<Joinery, Error>| {
        rewrite(files, import, |scene| scene.perform(joinery(scene)?.into()))
    };
    match &command {
        Command::Contacts(asked) => reports::survey(&open(&asked.file, import)?, asked, false, out)?,
        Command::Clashes(asked) => reports::survey(&open(&asked.file, import)?, asked, true, out)?,
        Command::Graph { files, within, json, base: None, plan: None, .. } => {
            reports::graph(&graph(&open(&files.file, import)?, within)?, *json, out)?
        }
        Command::Graph { files, within, base, plan, replace, .. } => rewrite(files, import, |scene| {
            within.change(
                scene,
                base.as_ref().map(|base| base.parse()).transpose()?.map(|base| Change::SetBase(Some(base))),
            )?;
            plan.iter().try_for_each(|name| {
                let new = graph(scene, within)?.plan();
                let old = scene.document().components[&within.name(scene)].product().plans.get(name);
                if old.is_some_and(|old| *old != new) && !replace {
                    return Err(Error(format!(
                        "there is already a plan \"{name}\"; choose another name, or add --replace to lose its steps"
                    )));
                }
                within.change(scene, [Change::SetPlan(name.clone(), new)])
            })
        })?,
        Command::Joint { files, within, ends, join, remove } => match (&ends[..], *join, remove) {
            ([a, b], Some(join), _) => {
                let joint = Joint { a: a.parse()?, b: b.parse()?, join };
                rewrite(files, import, |scene| within.change(scene, [Change::SetJoint(joint)]))?
            }
            (.., Some(number)) => {
                rewrite(files, import, |scene| within.change(scene, [Change::RemoveJoint(*number as usize - 1)]))?
            }
            _ => {
                let owner = open(&files.file, import)?.seen_from(within.component.as_deref())?;
                let joints = &owner.document().components[owner.root()].product().joints;
                (1..).zip(joints).try_for_each(|(number, joint)| writeln!(out, "joint {number}: {joint}"))?
            }
        },
        Command::Compose { files, within, moving, fixed, seating, offset, cut, join } => perform(files, &|scene| {
            let (moving, fixed, seat) = (moving.parse()?, fixed.parse()?, seating.seat(*offset));
            Ok(Joinery::Compose(Mate { owner: within.name(scene), moving, fixed, seat, cuts: *cut, join: *join }))
        })?,
        Command::Decompose { files, within, uses } => perform(files, &|scene| {
            Ok(Joinery::Decompose {
                assembly: within.name(scene),
                uses: uses.iter().map(|typed| scene.spelt(typed)).collect(),
            })
        })?,
        Command::Split { files, name, normal, point } => perform(files, &|scene| {
            Ok(Joinery::Split { component: scene.spelt(name), point: (*point).into(), normal: (*normal).into() })
        })?,
        Command::Merge { files, within, a, b } => {
            perform(files, &|scene| Ok(Joinery::Merge { owner: within.name(scene), nodes: [a.parse()?, b.parse()?] }))?
        }
        Command::View { files, name, of } => rewrite(files, import, |scene| {
            let of = of.as_ref().map_or_else(|| scene.document().root.clone(), |typed| scene.spelt(typed));
            let name = &scene.spelt(name);
            scene.perform(match scene.document().components.contains_key(name) {
                true => Edit::Product { component: name.clone(), change: Change::SetViewOf(Some(of)) },
                false => Joinery::AddView { of, name: name.clone() }.into(),
            })
        })?,
        Command::Features => reports::library(out)?,
        Command::Feature { files, within, name, on: Some(face), seating, size, .. } => perform(files, &|scene| {
            let sizes = size.iter().map(|text| {
                let size = text
                    .split_once('=')
                    .and_then(|(name, value)| Some((name.trim().into(), arithmetic::evaluate(value)?)));
                size.ok_or_else(|| Error(format!("expected a size and its length, such as diameter=8, not \"{text}\"")))
            });
            let (feature, owner) = (features::open(name)?, within.name(scene));
            let name = scene.document().free_name(&feature.root, &owner);
            let (face, sizes) = (face.parse()?, sizes.collect::<Result<_, _>>()?);
            Ok(Joinery::PlaceFeature(Placing { owner, face, feature, name, seat: seating.seat(0.0), sizes }))
        })?,
        Command::Feature { files, name, size, attach, save, replace, .. } => {
            let attach: Vec<_> = attach.iter().map(|face| face.parse()).collect::<Result<_, _>>()?;
            let define = |scene: &Scene| Joinery::SetFeature {
                component: scene.spelt(name),
                attach: attach.clone(),
                lines: size.clone(),
            };
            let Some(file) = save else { return Ok(perform(files, &|scene| Ok(define(scene)))?) };
            let mut scene = open(&files.file, import)?;
            scene.perform(define(&scene).into())?;
            tell("note", &features::keep(&scene.document().extract(&scene.spelt(name)), file.as_deref(), *replace)?);
        }
    }
    Ok(())
}
