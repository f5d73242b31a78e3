//! Attributes, bills of materials and labels.

use std::collections::{BTreeMap, BTreeSet};

use super::{hydraulics, is_within, paths, resolved};
use crate::{
    model::{
        Document, Exception, Treatment,
        product::{Label, Numbering, Template},
    },
    product::{
        Labels, attributes,
        bom::{Bom, Layout},
    },
    resolve::tests::{
        document, listed,
        naive::Tree,
        random::{Dice, for_many_seeds},
    },
};

/// With masses on parts, on a use and in an exception, and more exceptions on the usual keys.
fn weighed_scene(dice: &mut Dice) -> Document {
    let mut scene = dice.scene();
    for name in scene.clone().names() {
        let mass = dice.below(9).to_string();
        if scene.assembly(name).is_none() {
            scene.component_mut(name).unwrap().attributes_mut().insert("mass".into(), mass);
            continue;
        }
        let rules = ["mass", "material", "finish"].map(|key| {
            Exception::new(dice.selection(&scene, name), Treatment::Set(key.into(), dice.below(3).to_string()))
        });
        let assembly = scene.assembly_mut(name).unwrap();
        assembly.exceptions.extend(rules.into_iter().filter(|_| dice.chance(0.5)));
        assembly.uses[0].attributes.extend(dice.chance(0.2).then(|| ("mass".into(), mass)));
    }
    scene
}

#[test]
fn a_flat_bill_counts_weighs_and_selects_as_the_expansion_does() {
    for_many_seeds(200, |dice| {
        let scene = weighed_scene(dice);
        let by: Vec<String> = ["material", "finish"].into_iter().filter(|_| dice.chance(0.6)).map(Into::into).collect();
        let mut expected = BTreeMap::<_, (BTreeSet<String>, f64)>::new();
        for part in Tree::of(&scene).parts() {
            let row = expected
                .entry((part.component, Vec::from_iter(by.iter().map(|key| part.attributes.get(key).cloned()))))
                .or_default();
            row.1 += part.attributes["mass"].parse::<f64>().unwrap();
            row.0.insert(part.path);
        }
        let bom = Bom::new(&resolved(&scene), &Layout { by, ..Layout::default() }, |_| true).unwrap();
        assert_eq!(bom.totals[0].unwrap_or(0.0), expected.values().map(|row| row.1).sum::<f64>());
        let poses: BTreeMap<String, _> = Tree::of(&scene).parts().into_iter().map(|it| (it.path, it.pose)).collect();
        let mut found = BTreeMap::<_, (BTreeSet<String>, f64)>::new();
        for row in bom.rows {
            let parts = paths(&scene, row.select.as_ref());
            assert_eq!(row.quantity, parts.len() as u64);
            // Parts that can stand in for each other have one volume.
            let volumes = Vec::from_iter(parts.iter().map(|path| poses[path].matrix3.determinant().abs()));
            assert!(volumes.iter().all(|volume| (volume / volumes[0] - 1.0).abs() < 1e-3), "{row:?}: {volumes:?}");
            let article = found.entry((row.article, row.values)).or_default();
            assert!(article.0.is_disjoint(&parts));
            article.0.extend(parts);
            article.1 += row.totals[0].unwrap();
        }
        assert_eq!(found, expected);
    });
}

#[test]
fn an_indented_bill_has_a_row_for_each_way_down_under_that_of_its_parent() {
    for_many_seeds(100, |dice| {
        let scene = weighed_scene(dice);
        let tree = Tree::of(&scene);
        let (all, parts, mut expected) = (tree.occurrences(), tree.parts(), BTreeMap::<Vec<String>, (u64, f64)>::new());
        for one in all.iter().filter(|one| parts.iter().any(|part| is_within(&part.path, &one.path))) {
            let way = all.iter().filter(|outer| is_within(&one.path, &outer.path)).map(|outer| outer.component.clone());
            let inside = parts.iter().filter(|part| is_within(&part.path, &one.path));
            let row = expected.entry(way.collect()).or_default();
            *row = (row.0 + 1, row.1 + inside.map(|part| part.attributes["mass"].parse::<f64>().unwrap()).sum::<f64>());
        }
        let (bom, mut way) = (
            Bom::new(&resolved(&scene), &Layout { indented: true, ..Layout::default() }, |_| false).unwrap(),
            Vec::new(),
        );
        let mut found = BTreeMap::<Vec<String>, (u64, f64)>::new();
        for row in bom.rows {
            way.truncate(row.level - 1);
            way.push(row.article);
            let sums = found.entry(way.clone()).or_default();
            *sums = (sums.0 + row.quantity, sums.1 + row.totals[0].unwrap());
        }
        assert_eq!(found, expected);
    });
}

#[test]
fn selecting_colouring_and_explaining_agree_with_the_expansion() {
    for_many_seeds(150, |dice| {
        let (mut scene, key) = (weighed_scene(dice), *dice.one_of(&["material", "finish"]));
        let (fast, parts) = (resolved(&scene), Tree::of(&scene).parts());
        let (legend, colors) = attributes::coloring(&fast, key).unwrap();
        scene.assembly_mut(fast.root()).unwrap().exceptions.extend(colors);
        let colored: BTreeMap<_, _> =
            listed(&resolved(&scene).all).into_iter().map(|part| (part.path, part.color)).collect();
        assert_eq!(legend.iter().map(|share| share.count).sum::<u64>(), parts.len() as u64);
        for share in legend {
            let alike: BTreeSet<String> = parts
                .iter()
                .filter(|part| part.attributes.get(key) == share.value.as_ref())
                .map(|part| part.path.clone())
                .collect();
            let found = attributes::find(&fast, key, |value| value == share.value.as_deref()).unwrap();
            assert_eq!((paths(&scene, found.as_ref()), share.count), (alike.clone(), alike.len() as u64));
            assert!(alike.iter().all(|path| colored[path] == Some(share.color)));
        }
        for part in parts.iter().take(20) {
            let explained =
                attributes::explain(&fast.all, &fast.all.locate(&part.path.parse().unwrap()).unwrap().trail);
            assert_eq!(
                BTreeMap::from_iter(explained.into_iter().map(|own| (own.key, own.holds.value))),
                part.attributes
            );
        }
    });
}

#[test]
fn sealant_goes_on_all_filters_on_the_b_filters_or_on_one() {
    let scene = hydraulics();
    let with = |wanted: fn(&str) -> bool| {
        Vec::from_iter(paths(
            &scene,
            attributes::find(&resolved(&scene), "bottom:sealant", |value| value.is_some_and(wanted)).unwrap().as_ref(),
        ))
    };
    assert_eq!(with(|_| true), ["sys_L/module/A", "sys_L/module/B", "sys_R/module/A", "sys_R/module/B"]);
    assert_eq!(with(|value| value != "standard"), ["sys_L/module/B", "sys_R/module/B"]);
    assert_eq!(with(|value| value == "fuel-proof"), ["sys_L/module/B"]);
}

const HUGE: &str = r#"Scene(version: 1, root: "All", components: {
    "Leg": Part(shape: Box(size: (1, 1, 1)), attributes: {"mass": "0.5", "cost": "dear"}),
    "Cap": Part(shape: Box(size: (1, 1, 1))),
    "Stool": Assembly(whole: true, attributes: {"cost": "30"}, uses: [(of: "Leg", pattern: Circular(count: 3)), (of: "Cap")]),
    "Row": Assembly(uses: [(of: "Stool", pattern: Linear(count: 1000000, step: (2, 0, 0)))]),
    "All": Assembly(
        uses: [(of: "Row", pattern: Linear(count: 1000000, step: (0, 2, 0)))],
        exceptions: [(select: "Row[2..:2]/Stool[1..10]", treat: Delete), (select: "Row/Stool[12..:1009] | Row/Stool[13..:1013]", treat: Delete)],
        labels: [(select: "Row/Stool", text: "{Row:A}{Stool}", skip_deleted: true)],
    ),
})"#;

#[test]
fn bills_and_labels_need_no_expansion() {
    let struck =
        |up_to: u64| (12..=up_to).filter(|k| (k - 12) % 1009 == 0 || (*k >= 13 && (k - 13) % 1013 == 0)).count() as u64;
    let (scene, stools) = (resolved(&document(HUGE)), 1_000_000 * (1_000_000 - struck(1_000_000)) - 5_000_000);
    let flat = Bom::new(&scene, &Layout::default(), |_| false).unwrap();
    assert_eq!(
        Vec::from_iter(flat.rows.iter().map(|row| (row.article.as_str(), row.quantity))),
        [("Leg", 3 * stools), ("Cap", stools)]
    );
    assert_eq!(flat.totals, [Some(1.5 * stools as f64), None]);
    assert_eq!(
        flat.warnings,
        [
            "the total leaves out what has no mass: Cap",
            "the cost of Leg is \"dear\", which is no number and is left out",
            "the total counts the parts of the assembly Stool, and leaves out its own cost of 30"
        ]
    );
    let whole = Bom::new(&scene, &Layout { whole: true, ..Layout::default() }, |_| false).unwrap();
    assert_eq!((whole.rows.len(), whole.rows[0].quantity, whole.rows[0].each), (1, stools, [Some(1.5), Some(30.0)]));
    let trail = scene.all.locate(&"Row[28]/Stool[900000]/Cap".parse().unwrap()).unwrap().trail;
    assert_eq!(Labels::new(&scene).unwrap().of(&trail), Some((format!("AB{}", 900_000 - 10 - struck(900_000)), 2)));
}

#[test]
fn labels_number_the_copies_that_the_expansion_has() {
    for_many_seeds(200, |dice| {
        let (mut scene, skip_deleted) = (dice.scene(), dice.chance(0.7));
        let (root, select) = (scene.root.clone(), dice.selection(&scene, &scene.root.clone()));
        let name = dice.one_of(scene.uses(&root)).name().to_owned();
        let label = Label { select: select.clone(), text: format!("#{{{name}}}").parse().unwrap(), skip_deleted };
        scene.assembly_mut(&root).unwrap().product.labels.push(label);
        let (fast, labelled, parts) = (resolved(&scene), paths(&scene, Some(&select)), Tree::of(&scene).parts());
        let labels = Labels::new(&fast).unwrap();
        for part in parts.iter().step_by(parts.len() / 30 + 1) {
            let expected = labelled.iter().find(|outer| is_within(&part.path, outer)).map(|outer| {
                let path: crate::model::Path = outer.parse().unwrap();
                let Some(level) = path.0.iter().rposition(|step| step.use_name() == Some(&name)) else {
                    return "#?".to_owned();
                };
                let counts = |index: &i64| {
                    let mut sibling = path.prefix(level + 1);
                    sibling.0[level].indices = crate::model::selection::Indices::one(*index as u64 - 1);
                    let sibling = sibling.to_string();
                    !skip_deleted || parts.iter().any(|part| is_within(&part.path, &sibling))
                };
                format!("#{}", 1 + (1..path.0[level].indices.single().unwrap_or(1)).filter(counts).count())
            });
            let trail = fast.all.locate(&part.path.parse().unwrap()).unwrap().trail;
            assert_eq!(labels.of(&trail).map(|label| label.0), expected, "{}", part.path);
        }
    });
}

#[test]
fn templates_read_back_and_letters_run_as_spreadsheet_columns_do() {
    for text in ["{Row:A}-{Seat:03}", "{{{a b:a}}}", r"{x\:y\}}", ""] {
        assert_eq!(text.parse::<Template>().unwrap().to_string(), text);
    }
    for (text, column) in [("a{Row", 2), ("}", 1), ("{}", 1), ("ab{Row:x}", 3), ("{Row:999}", 1)] {
        assert_eq!(text.parse::<Template>().unwrap_err().column, column, "{text}");
    }
    assert_eq!(
        [0, 25, 26, 701, 702, 16383].map(|index| Numbering::Capitals.of(index)),
        ["A", "Z", "AA", "ZZ", "AAA", "XFD"]
    );
}
