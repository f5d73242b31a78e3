//! The commands for product data. One with flags that change something rewrites the scene; without them it reports.

mod arguments;
mod reports;

use std::io::Write;

pub(super) use arguments::{Command, Within};
use arguments::{DimensionFlags, LinkFlags, PlanFlags};
pub(super) use reports::color_by;

use super::{Failure, Import, Rewrite, open, rewrite};
use crate::{
    Error, Scene,
    edit::{Change, Edit, Holder},
    model::{
        Transform,
        product::{Label, Link, Measure, Operation, Plan},
        selection::Scope,
    },
    product::{bom::Layout, dimensions},
};

impl Within {
    pub fn name(&self, scene: &Scene) -> String {
        self.component.as_ref().map_or_else(|| scene.document().root.clone(), |typed| scene.spelt(typed))
    }

    pub fn change(&self, scene: &mut Scene, changes: impl IntoIterator<Item = Change>) -> Result<(), Error> {
        let edits = changes.into_iter().map(|change| Edit::Product { component: self.name(scene), change });
        scene.perform(Edit::Together(edits.collect()))
    }

    fn plan(&self, scene: &Scene, name: Option<String>) -> String {
        let first = || scene.document().components.get(&self.name(scene))?.product().plans.keys().next().cloned();
        name.or_else(first).unwrap_or_else(|| Plan::USUAL_NAME.into())
    }
}

pub(super) fn execute(command: Command, import: Import, out: &mut impl Write) -> Result<(), Failure> {
    match command {
        Command::Bom { file, within, indented, whole, by, selections } => reports::bom(
            &*open(&file, import)?.seen_from(within.component.as_deref())?,
            &Layout { indented, whole, by },
            selections,
            out,
        )?,
        Command::Find { file, attribute } => reports::find(&open(&file, import)?, &attribute, out)?,
        Command::Inspect { file, path } => reports::inspect(&open(&file, import)?, &path, out)?,
        Command::Attribute { files, holder, set, unset } => rewrite(&files, import, |scene| {
            let holder = holder_named(scene, &holder);
            let values =
                unset.into_iter().map(|key| (key, None)).chain(set.into_iter().map(|(key, value)| (key, Some(value))));
            scene.perform(Edit::Together(
                values.map(|(key, value)| Edit::SetAttribute { holder: holder.clone(), key, value }).collect(),
            ))
        })?,
        Command::Lock { files, key, release } => {
            rewrite(&files, import, |scene| scene.perform(Edit::SetLocked { key, locked: !release }))?
        }
        Command::Label { files, within, selection, template: Some(template), skip_deleted, .. } => {
            let label = Label { select: selection.parse()?, text: template.parse()?, skip_deleted };
            rewrite(&files, import, |scene| within.change(scene, [Change::SetLabel(label)]))?
        }
        Command::Label { files, within, selection, .. } => rewrite(&files, import, |scene| {
            let (owner, scope) = (scene.seen_from(within.component.as_deref())?, Scope::new(scene.document()));
            let select = scope.canonical(owner.root(), &selection.parse()?)?;
            let labels = &owner.document().components[owner.root()].product().labels;
            let position =
                labels.iter().position(|label| scope.canonical(owner.root(), &label.select).as_ref() == Ok(&select));
            let position = position.ok_or_else(|| Error(format!("\"{}\" has no label on {select}", owner.root())))?;
            within.change(scene, [Change::RemoveLabel(position)])
        })?,
        Command::Unique { files, within, selection, name, merge_back } => rewrite(&files, import, |scene| {
            let (owner, select) = (within.name(scene), selection.parse()?);
            scene.perform(if merge_back {
                Edit::MergeBack { owner, select }
            } else {
                Edit::MakeUnique { owner, select, name: name.map(|typed| scene.spelt(&typed)) }
            })
        })?,
        Command::Bake { file, output } => {
            rewrite(&Rewrite { file, output: Some(output) }, import, |scene| scene.perform(Edit::Bake))?
        }
        Command::Dimension { files, change: DimensionFlags { accept_all: true, .. }, .. } => {
            rewrite(&files, import, |scene| {
                let readings = dimensions::read_all(&*scene.seen_from(None)?)?.into_iter();
                let stale = readings.filter(|reading| reading.is_stale() && reading.value.is_ok());
                scene.perform(Edit::Together(
                    stale
                        .map(|it| Edit::Product { component: it.owner, change: Change::Accept(it.position) })
                        .collect(),
                ))
            })?
        }
        Command::Dimension { files, within, change } => match change.parsed()? {
            Some(change) => rewrite(&files, import, |scene| within.change(scene, [change]))?,
            None => reports::dimensions(&open(&files.file, import)?, within.component.as_deref(), out)?,
        },
        Command::Plan { files, within, name, since, json, after, change } => {
            match (change.step()?, change.remove, change.remove_plan) {
                (None, None, false) => {
                    let seen = |scene: &Scene| scene.seen_from(within.component.as_deref());
                    let (scene, earlier) =
                        (open(&files.file, import)?, since.map(|old| seen(&open(&old, import)?)).transpose()?);
                    reports::plan(&*seen(&scene)?, &within.plan(&scene, name), earlier.as_deref(), json, out)?
                }
                (step, number, _) => rewrite(&files, import, |scene| {
                    let plan = within.plan(scene, name);
                    let change = match (step, number) {
                        (Some(step), _) => Change::AddStep { plan, after, step },
                        (_, Some(number)) => Change::RemoveStep { plan, number },
                        _ => Change::RemovePlan(plan),
                    };
                    within.change(scene, [change])
                })?,
            }
        }
        Command::Net { file, within, port } => {
            reports::net(&*open(&file, import)?.seen_from(within.component.as_deref())?, port.as_deref(), out)?
        }
        Command::Link { files, within, change } => match change.parsed()? {
            changes if changes.is_empty() => {
                reports::links(&*open(&files.file, import)?.seen_from(within.component.as_deref())?, out)?
            }
            changes => rewrite(&files, import, |scene| within.change(scene, changes))?,
        },
    }
    Ok(())
}

fn holder_named(scene: &Scene, typed: &str) -> Holder {
    let component = scene.spelt(typed);
    let one_use = scene.use_named(typed).filter(|_| !scene.document().components.contains_key(&component));
    one_use.map_or(Holder::Component(component), Holder::Use)
}

impl DimensionFlags {
    fn parsed(self) -> Result<Option<Change>, Error> {
        Ok(Some(Change::AddDimension(match (&self.distance[..], &self.angle[..], &self.note[..]) {
            ([a, b], ..) => Measure::Distance(a.parse()?, b.parse()?),
            (_, [a, b], _) => Measure::Angle(a.parse()?, b.parse()?),
            (.., [at, text]) => Measure::Note(at.parse()?, text.clone()),
            _ => return Ok(self.accept.map(Change::Accept).or(self.remove.map(Change::RemoveDimension))),
        })))
    }
}

impl PlanFlags {
    fn step(&self) -> Result<Option<Operation>, Error> {
        Ok(match (&self.install, &self.each[..]) {
            (Some(select), _) => Some(Operation::Install(select.parse()?)),
            (_, [select, plan]) => Some(Operation::Each { select: select.parse()?, plan: plan.clone() }),
            _ => (self.put_in.clone().map(|tool| Operation::PutIn { tool, place: Transform::default() }))
                .or(self.take_out.clone().map(Operation::TakeOut))
                .or(self.stage.clone().map(|name| Operation::Stage { name, steps: Plan::default() })),
        })
    }
}

impl LinkFlags {
    fn parsed(self) -> Result<Vec<Change>, Error> {
        let link = match (&self.chain[..], &self.join[..]) {
            ([select, from, to], _) => {
                Some(Link::Chain { select: select.parse()?, from: from.clone(), to: to.clone() })
            }
            (_, []) => None,
            (_, ends) => Some(Link::Join(ends.iter().map(|end| end.parse()).collect::<Result<_, _>>()?)),
        };
        let others =
            [link.map(Change::AddLink), self.remove.map(Change::RemoveLink), self.remove_port.map(Change::RemovePort)];
        Ok(self.port.into_iter().map(Change::AddPort).chain(others.into_iter().flatten()).collect())
    }
}
