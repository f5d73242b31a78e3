//! The `check` command: what is wrong with a scene, and what deserves a look.

use std::{io::Write, path::Path};

use super::{Failure, Import, progress, read, tell};
use crate::{
    Error,
    geometry::solid::Watch,
    model::selection::Scope,
    product::{Labels, dead, dimensions, joints, nets, plan},
    resolve::{Concern, Idle, Resolved},
};

pub(super) fn run(file: &Path, import: Import, out: &mut impl Write) -> Result<(), Failure> {
    let scene = read(file, import)?;
    let document = scene.document();
    let in_file = |error: Error| Error(format!("{}: {error}", file.display()));
    let all = progress::shown(&scene.watch, || scene.evaluated(None, Concern::Everything)).map_err(in_file)?;
    let resolved = scene.resolved(Concern::Everything)?;
    let dormant = dormant(&resolved);
    dormant.iter().chain(&product_warnings(&resolved).map_err(in_file)?).for_each(|warning| tell("warning", warning));
    let views = progress::shown(&scene.watch, || joints::views::compare_all(&resolved, &scene.watch));
    let (unlike, alike): (Vec<_>, _) = views.into_iter().partition(|view| view.fault.is_some());
    alike.iter().for_each(|view| tell("note", &view.to_string()));
    let faults =
        Scope::new(document).misspelt().into_iter().chain(all.faults()).chain(unlike.iter().map(ToString::to_string));
    let faults: Vec<String> = faults.map(|fault| format!("{}: {fault}", file.display())).collect();
    if !faults.is_empty() {
        return Err(Error(faults.join("\nerror: ")).into());
    }
    let exceptions: usize = document.assemblies().map(|(_, assembly)| assembly.exceptions.len()).sum();
    let dormant = if dormant.is_empty() { String::new() } else { format!(" ({} dormant)", dormant.len()) };
    let (components, parts) = (document.components.len(), scene.count(None)?);
    Ok(writeln!(out, "ok: components {components}, parts {parts}, exceptions {exceptions}{dormant}")?)
}

fn dormant(scene: &Resolved) -> Vec<String> {
    let mut warnings = Vec::new();
    for (owner, assembly) in scene.document().assemblies() {
        for (index, exception) in assembly.exceptions.iter().enumerate() {
            let (number, treat, select) = (index + 1, exception.treat.name(), &exception.select);
            let idle = scene.idle(owner, index).filter(|idle| *idle != Idle::Disabled);
            warnings
                .extend(idle.map(|idle| format!("exception {number} of \"{owner}\" ({treat} on {select}) is {idle}")));
        }
    }
    warnings
}

fn product_warnings(scene: &Resolved) -> Result<Vec<String>, Error> {
    let stale = dimensions::read_all(scene)?.into_iter().filter(dimensions::Reading::is_stale);
    let mut warnings: Vec<String> = stale.map(|reading| reading.to_string()).collect();
    for name in scene.document().components[scene.root()].product().plans.keys() {
        let findings = plan::account(scene, name, None)?.findings;
        warnings.extend(findings.iter().map(|finding| format!("in the plan \"{name}\", {finding}")));
    }
    warnings.extend(nets::audit(scene)?.iter().map(ToString::to_string));
    warnings.extend(dead::find(scene, &Watch::default())?.iter().map(ToString::to_string));
    warnings.extend(Labels::new(scene)?.repeats()?.iter().map(ToString::to_string));
    // A solid that cannot be evaluated is reported as an error of its own.
    if let Ok(evaluated) = Resolved::evaluated(scene.document(), scene.root(), scene, &Watch::default()) {
        warnings.extend(joints::hanging(&evaluated, &Watch::default())?.iter().map(ToString::to_string));
    }
    Ok(warnings)
}
