//! Contacts, clashes, the graph and the library as text.

use std::{io::Write, ops::ControlFlow};

use serde_json::json;

use super::arguments::Surveying;
use crate::{
    Scene,
    cli::{Failure, print_json, progress, tell},
    formats::features,
    model::rounded,
    product::joints::{self, Graph},
    resolve::touch::Touch,
};

/// The digits that areas and volumes have beyond their rounding.
const DIGITS: i32 = 12;

pub(super) fn survey(scene: &Scene, asked: &Surveying, clashes: bool, out: &mut impl Write) -> Result<(), Failure> {
    let resolved = super::evaluated(scene, &asked.within)?;
    let survey = progress::shown(&scene.watch, || resolved.all.survey(asked.gap.unwrap_or(0.0), &scene.watch))?;
    let mut room = 0..asked.limit.unwrap_or(u64::MAX);
    if asked.json {
        let ended = survey.each(clashes, &mut |trails, touch| {
            let [a, b] = trails.each_ref().map(|trail| survey.blueprint.path(trail));
            let amount = touch.amount().map(|amount| rounded(amount, DIGITS));
            let pair = match touch {
                _ if room.next().is_none() => return ControlFlow::Break(Ok(())),
                Touch::Clash(_) => json!({"a": a, "b": b, "volume": amount}),
                Touch::Contact { faces, .. } => {
                    let [on_a, on_b] =
                        [(0, &a), (1, &b)].map(|(side, part)| faces[side].on(part.clone(), &survey.blueprint));
                    json!({"a": a, "b": b, "area": amount, "a_face": on_a, "b_face": on_b})
                }
            };
            print_json(&pair, out).err().map_or(ControlFlow::Continue(()), |error| ControlFlow::Break(Err(error)))
        });
        ended.break_value().transpose()?;
    }
    let (groups, loose) = joints::findings(&resolved, &survey)?;
    if asked.json {
        loose.iter().for_each(|loose| tell("warning", &loose.to_string()));
        return Ok(());
    }
    let mut wanted = groups.iter().filter(|group| group.faces.is_none() == clashes).peekable();
    if wanted.peek().is_none() {
        writeln!(out, "{}", if clashes { "no parts overlap" } else { "no faces abut" })?;
    }
    wanted.zip(room).try_for_each(|(group, _)| writeln!(out, "{}", joints::describe(group, scene.document().units)))?;
    Ok(loose.iter().try_for_each(|loose| writeln!(out, "{loose}"))?)
}

pub(super) fn graph(graph: &Graph, as_json: bool, out: &mut impl Write) -> Result<(), Failure> {
    let (unit, mut arcs) = (graph.blueprint.document.units.symbol(), graph.arcs.iter().peekable());
    for node in graph.nodes.iter().filter(|node| node.shells.is_some_and(|shells| shells > 1)).take(5) {
        tell("warning", &format!("{} is in several shells, and stands as one node", graph.name_of(node)));
    }
    if as_json {
        graph.groups.iter().try_for_each(|group| print_json(&json!({"group": group}), out))?;
        for node in &graph.nodes {
            let (component, group) =
                (graph.blueprint.name(node.component), node.groups.last().map(|&group| &graph.groups[group]));
            print_json(
                &json!({"node": node.path, "component": component, "cut": node.cuts, "in": group, "root": node.is_root}),
                out,
            )?;
        }
        for arc in arcs {
            let ([from, to], [from_face, to_face]) = (graph.ends_of(arc), &arc.faces);
            let (sign, area) = (if arc.cuts { "-" } else { "+" }, rounded(arc.area, DIGITS));
            let arc = json!({"from": from, "to": to, "sign": sign, "virtual": arc.is_virtual(), "join": arc.join.to_string(), "area": area, "from_face": from_face, "to_face": to_face});
            print_json(&arc, out)?;
        }
        return Ok(());
    }
    for (number, node) in graph.nodes.iter().enumerate() {
        let role = match (node.is_root, node.cuts) {
            (true, true) => " (cuts nothing)",
            (true, false) if number == 0 => " (the base)",
            (true, false) => " (on nothing before it)",
            _ => "",
        };
        writeln!(out, "{}  {} {}{role}", number + 1, if node.cuts { "cut" } else { "add" }, graph.name_of(node))?;
        while let Some(arc) = arcs.next_if(|arc| arc.ends[1] == number) {
            let (earlier, area) = (&graph.nodes[arc.ends[0]].path, rounded(arc.area, 6));
            match &arc.faces {
                [Some(under), Some(own)] => writeln!(out, "     + {own} on {under}, {}, {area} {unit}²", arc.join)?,
                [_, Some(own)] => writeln!(out, "     - {own} in {earlier}, {}, {area} {unit}²", arc.join)?,
                _ => writeln!(out, "     + overlaps {earlier}, {}", arc.join)?,
            }
        }
    }
    Ok(())
}

pub(super) fn library(out: &mut impl Write) -> Result<(), Failure> {
    for name in features::names() {
        match features::open(&name) {
            Ok(document) => {
                let sizes = document.feature(&document.root).into_iter().flat_map(|feature| &feature.sizes);
                let sizes: Vec<String> =
                    sizes.map(|(size, value)| format!("{size} {value} {}", document.units.symbol())).collect();
                writeln!(out, "{name:<18} {}", sizes.join(", "))?;
            }
            Err(error) => tell("warning", &error.to_string()),
        }
    }
    Ok(())
}
