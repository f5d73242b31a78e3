//! Nets, against a list of every wire.

use std::collections::{BTreeMap, BTreeSet};

use super::{hydraulics, is_within, joined, paths, resolved, rooted_at, without_deletes};
use crate::{
    model::{
        Document,
        product::{Address, Link},
    },
    product::nets::{audit, trace},
    resolve::tests::{
        document,
        naive::Tree,
        random::{Dice, for_many_seeds},
    },
};

type Port = (String, String);

fn wired_scene(dice: &mut Dice) -> Document {
    dice.no_replacements = true;
    let mut scene = dice.scene();
    for name in scene.clone().names() {
        let mut links =
            Vec::from_iter(dice.chance(0.4).then(|| Link::Join([":a", ":b"].map(|end| end.parse().unwrap()).into())));
        for _ in 0..if scene.assembly(name).is_some() { 2 } else { 0 } {
            let mut end = || Address {
                select: dice.chance(0.8).then(|| dice.selection(&scene, name)),
                name: Some((*dice.one_of(&["a", "b"])).into()),
            };
            let join = Link::Join(vec![end(), end()]);
            links.push(if dice.chance(0.5) {
                join
            } else {
                Link::Chain { select: dice.selection(&scene, name), from: "a".into(), to: "b".into() }
            });
        }
        let product = scene.component_mut(name).unwrap().product_mut();
        (product.ports, product.links) = (vec!["a".into(), "b".into()], links);
    }
    scene
}

/// Each set of ports that a link joins, with the path of its owner. Deleted occurrences are among the ports.
fn wires(scene: &Document) -> Vec<(String, Vec<Port>)> {
    let (whole, mut wires, mut known) = (without_deletes(scene), Vec::new(), BTreeMap::new());
    let owners = Tree::of(scene).occurrences().into_iter().map(|one| (one.path, one.component));
    for (at, name) in owners.chain([(String::new(), scene.root.clone())]) {
        let mut members = |select: &crate::model::Selection| -> Vec<String> {
            let expand = || Tree::of(&rooted_at(&whole, &name)).selected(select);
            known
                .entry((name.clone(), select.to_string()))
                .or_insert_with(expand)
                .iter()
                .map(|one| joined(&at, &one.path))
                .collect()
        };
        for link in &scene.components[&name].product().links {
            match link {
                Link::Join(ends) => {
                    let ports = ends.iter().flat_map(|end| {
                        let paths = end.select.as_ref().map_or(vec![at.clone()], &mut members);
                        paths.into_iter().map(|path| (path, end.name.clone().unwrap()))
                    });
                    wires.push((at.clone(), ports.collect()));
                }
                Link::Chain { select, from, to } => wires.extend(
                    members(select)
                        .windows(2)
                        .map(|pair| (at.clone(), vec![(pair[0].clone(), from.clone()), (pair[1].clone(), to.clone())])),
                ),
            }
        }
    }
    wires
}

#[test]
fn nets_open_ports_and_broken_links_are_those_of_the_wire_list() {
    for_many_seeds(150, |dice| {
        let scene = wired_scene(dice);
        let (fast, wires) = (resolved(&scene), wires(&scene));
        let there: Vec<String> = Tree::of(&scene).occurrences().into_iter().map(|one| one.path).collect();
        let present: BTreeSet<&str> = there.iter().map(String::as_str).chain([""]).collect();
        let from_outside: BTreeSet<&Port> =
            wires.iter().flat_map(|(owner, ports)| ports.iter().filter(move |port| port.0 != *owner)).collect();

        let findings = audit(&fast).unwrap();
        for port in ["a", "b"] {
            let open = findings.iter().filter(|finding| finding.text.starts_with(&format!("the port {port} ")));
            let expected: BTreeSet<String> =
                there.iter().filter(|path| !from_outside.contains(&((*path).clone(), port.into()))).cloned().collect();
            assert_eq!(open.clone().map(|finding| finding.count).sum::<u64>(), expected.len() as u64);
            assert_eq!(BTreeSet::from_iter(open.flat_map(|finding| paths(&scene, finding.select.as_ref()))), expected);
        }
        let broken = findings.iter().filter(|finding| finding.text.ends_with("broken by a Delete"));
        let deleted = from_outside.iter().map(|port| port.0.clone()).filter(|path| !present.contains(path.as_str()));
        let deleted: BTreeSet<String> = deleted.collect();
        // A selection names the outermost of them.
        let named =
            BTreeSet::from_iter(broken.flat_map(|finding| paths(&without_deletes(&scene), finding.select.as_ref())));
        assert!(
            named.is_subset(&deleted) && deleted.iter().all(|path| named.iter().any(|outer| is_within(path, outer)))
        );

        let Some(start) = (!there.is_empty()).then(|| dice.one_of(&there).clone()) else { return };
        let mut reached = BTreeSet::from([(start.clone(), "a".to_owned())]);
        let mut waiting: Vec<&Vec<Port>> = wires.iter().map(|(_, ports)| ports).collect();
        loop {
            let is_live = |port: &Port| present.contains(port.0.as_str()) && reached.contains(port);
            let met: Vec<Port> = waiting.extract_if(.., |ports| ports.iter().any(is_live)).flatten().cloned().collect();
            if met.is_empty() {
                break;
            }
            reached.extend(met);
        }
        let net = trace(&fast, Some(&start.parse().unwrap()), "a").unwrap();
        let named = |ports: Vec<_>| {
            BTreeSet::from_iter(
                ports.into_iter().map(|(trail, port): (Vec<_>, _)| (fast.all.blueprint.path(&trail).to_string(), port)),
            )
        };
        assert_eq!(
            (named(net.ports), named(net.breaks)),
            reached.into_iter().partition(|port| present.contains(port.0.as_str()))
        );
    });
}

#[test]
fn the_supply_reaches_every_part_of_the_hydraulics() {
    let scene = hydraulics();
    let net = trace(&resolved(&scene), None, "supply").unwrap();
    assert_eq!(
        paths(&scene, net.select.as_ref()),
        Tree::of(&scene).parts().into_iter().map(|part| part.path).collect()
    );
}

#[test]
fn a_deleted_panel_breaks_its_string_in_a_farm_of_a_billion_parts() {
    let broken = r#"(select: "Strip[2]/Block[3]/Row[4]/Table[1]/Panel[7]", treat: Delete), (select: "Strip[30..35]"#;
    let farm = resolved(&document(
        &include_str!("../../../scenes/solar_farm.ron").replace(r#"(select: "Strip[30..35]"#, broken),
    ));
    assert_eq!(
        Vec::from_iter(audit(&farm).unwrap().iter().map(ToString::to_string)),
        [
            "link 1 of \"Table\" (chain Panel[*], each plus to the next minus) is broken by a Delete (1): Strip[2]/Block[3]/Row[4]/Table[1]/Panel[7]"
        ]
    );
    let net = trace(&farm, Some(&"Strip[2]/Block[3]/Inverter".parse().unwrap()), "plus").unwrap();
    // 177 tables with two ports and 28 panels each, the inverter's two, less the deleted panel's.
    assert_eq!((net.ports.len(), net.breaks.len()), (177 * (2 + 2 * 28) + 2 - 2, 2));
    assert_eq!(farm.select(&net.select.unwrap()).unwrap().count(), 177 * 28);
}
