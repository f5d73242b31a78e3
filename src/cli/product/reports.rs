//! Product data as text.

use std::io::Write;

use serde_json::json;

use crate::{
    Error, Scene,
    cli::{Failure, print_json, tell},
    formats::sheet,
    model::{
        Document,
        product::{Address, Operation},
        rounded,
        selection::Scope,
        suggestion,
    },
    product::{
        Labels, attributes,
        bom::{Bom, Layout, SUMMED},
        dimensions, nets, plan,
    },
    resolve::{Concern, Resolved},
};

fn warn_if_unknown(document: &Document, key: &str) {
    let keys = attributes::keys(document);
    if !keys.contains(key) {
        tell("warning", &format!("nothing in the scene has the attribute \"{key}\"{}", suggestion(key, keys)));
    }
}

pub(super) fn bom(
    scene: &Resolved,
    layout: &Layout,
    with_selections: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    layout.by.iter().for_each(|key| warn_if_unknown(scene.document(), key));
    let bom = Bom::new(scene, layout, |_| with_selections)?;
    sheet::write_bom(&bom, out)?;
    for (key, total) in SUMMED.iter().zip(bom.totals) {
        total.into_iter().for_each(|total| tell("note", &format!("the total {key} is {}", rounded(total, 13))));
    }
    bom.warnings.iter().for_each(|warning| tell("warning", warning));
    Ok(())
}

pub(super) fn find(scene: &Scene, attribute: &str, out: &mut impl Write) -> Result<(), Failure> {
    let (key, wanted) = attribute.split_once('=').map_or((attribute, None), |(key, value)| (key, Some(value)));
    warn_if_unknown(scene.document(), key);
    let found = attributes::find(&*scene.seen_from(None)?, key, |value| {
        value.is_some() && (wanted.is_none() || value == wanted)
    })?;
    Ok(found.iter().try_for_each(|select| writeln!(out, "{select}"))?)
}

/// Recolours `scene`, which is then only fit to be drawn, and prints the legend.
pub(in crate::cli) fn color_by(scene: &mut Scene, key: &str, out: &mut impl Write) -> Result<(), Failure> {
    warn_if_unknown(scene.document(), key);
    let (plain, mut document) = (scene.seen_from(None)?, scene.document().clone());
    let (shares, colors) = attributes::coloring(&plain, key)?;
    document.assembly_mut(plain.root()).into_iter().for_each(|root| root.exceptions.extend_from_slice(&colors));
    *scene = Scene::of(&document, Some(&plain))?;
    for share in shares {
        writeln!(out, "{}  {}  ({})", share.color, share.value.as_deref().unwrap_or("no value"), share.count)?;
    }
    Ok(())
}

pub(super) fn inspect(scene: &Scene, path: &str, out: &mut impl Write) -> Result<(), Failure> {
    let resolved = scene.resolved(Concern::Attributes)?;
    let (all, blueprint) = (&resolved.all, &*resolved.all.blueprint);
    let found = all.locate(&Scope::new(scene.document()).bind(resolved.root(), &path.parse()?)?)?;
    let path = blueprint.path(&found.trail);
    let &component =
        found.components.last().filter(|_| found.present).ok_or_else(|| Error(format!("{path} is deleted")))?;
    let facts = [
        ("path", path.to_string()),
        ("component", blueprint.name(component).to_owned()),
        ("label", Labels::new(&resolved)?.of(&found.trail).unwrap_or_default().0),
        ("faces", blueprint.faces(component).map_or(String::new(), |faces| faces.names().join(", "))),
        ("ports", blueprint.component(component).product().ports.join(", ")),
    ];
    facts
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .try_for_each(|(name, value)| writeln!(out, "{name:<10} {value}"))?;
    for own in attributes::explain(all, &found.trail) {
        writeln!(out, "{} = {:?} from {}", own.key, own.holds.value, own.holds.from)?;
        own.others.iter().try_for_each(|other| writeln!(out, "    {}", own.fate(other)))?;
    }
    Ok(())
}

pub(super) fn dimensions(scene: &Scene, owner: Option<&str>, out: &mut impl Write) -> Result<(), Failure> {
    scene.evaluated(None, Concern::Shapes)?;
    let readings = dimensions::read_all(&*scene.seen_from(None)?)?;
    let owner = owner.map(|typed| scene.seen_from(Some(typed))).transpose()?;
    let mut wanted = readings.iter().filter(|reading| owner.as_ref().is_none_or(|owner| owner.root() == reading.owner));
    Ok(wanted.try_for_each(|reading| writeln!(out, "{reading}"))?)
}

pub(super) fn plan(
    scene: &Resolved,
    name: &str,
    earlier: Option<&Resolved>,
    as_json: bool,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let account = plan::account(scene, name, earlier)?;
    for step in &account.steps {
        let (number, text) = (step.number.to_string(), step.operation.to_string());
        if as_json {
            print_json(
                &json!({"step": number, "text": text, "in": step.inside, "parts": step.parts, "affected": step.is_affected}),
                out,
            )?;
            continue;
        }
        let parts = match (&step.operation, step.parts) {
            (Operation::PutIn { .. } | Operation::TakeOut(_), _) => String::new(),
            (_, 1) => " (1 part)".to_owned(),
            (_, parts) => format!(" ({parts} parts)"),
        };
        let (indent, affected) =
            (2 * (step.number.0.len() - 1), if step.is_affected { ", affected by the change" } else { "" });
        writeln!(out, "{:indent$}{number}  {text}{parts}{affected}", "")?;
    }
    for finding in &account.findings {
        let select = finding.select.as_ref().map(ToString::to_string);
        match as_json {
            true => print_json(&json!({"finding": finding.text, "parts": finding.count, "selection": select}), out)?,
            false => writeln!(out, "{finding}")?,
        }
    }
    if account.findings.is_empty() && !as_json {
        writeln!(out, "every part is installed once")?;
    }
    Ok(())
}

pub(super) fn net(scene: &Resolved, port: Option<&str>, out: &mut impl Write) -> Result<(), Failure> {
    let Some(text) = port else {
        let findings = nets::audit(scene)?;
        findings.iter().try_for_each(|finding| writeln!(out, "{finding}"))?;
        if findings.is_empty() {
            writeln!(out, "no port is open, and no link is broken")?;
        }
        return Ok(());
    };
    let Address { select, name } = text.parse()?;
    let expected = || Error(format!("\"{text}\" is not one port; write it as PATH:PORT"));
    let path = select.as_ref().map(|select| select.as_path().ok_or_else(expected)).transpose()?;
    let path = path.map(|path| Scope::new(scene.document()).bind(scene.root(), path)).transpose()?;
    let net = nets::trace(scene, path.as_ref(), &name.ok_or_else(expected)?)?;
    let address = |(trail, port): &nets::Port| Address::new(scene.all.blueprint.path(trail), Some(port));
    net.ports.iter().try_for_each(|port| writeln!(out, "{}", address(port)))?;
    net.breaks
        .iter()
        .for_each(|port| tell("warning", &format!("the net breaks off at {}, which is deleted", address(port))));
    Ok(())
}

pub(super) fn links(scene: &Resolved, out: &mut impl Write) -> Result<(), Failure> {
    let product = scene.document().components[scene.root()].product();
    product.ports.iter().try_for_each(|port| writeln!(out, "port {port}"))?;
    Ok((1..).zip(&product.links).try_for_each(|(number, link)| writeln!(out, "link {number}: {link}"))?)
}
