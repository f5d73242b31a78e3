//! Scenes far too large to expand. A query that expanded them would never finish.

use glam::DVec3;

use super::{document, listed, select};
use crate::{
    geometry::Ray,
    resolve::{ResolveError, Resolved},
};

pub(crate) fn lattice_text(side: u64, exceptions: &str) -> String {
    format!(
        r#"Scene(version: 1, root: "Lattice", components: {{
            "Cube": Part(shape: Box(size: (1, 1, 1))),
            "Row": Assembly(uses: [(of: "Cube", pattern: Linear(count: {side}, step: (2, 0, 0)))]),
            "Layer": Assembly(uses: [(of: "Row", pattern: Linear(count: {side}, step: (0, 2, 0)))]),
            "Lattice": Assembly(uses: [(of: "Layer", pattern: Linear(count: {side}, step: (0, 0, 2)))], exceptions: [{exceptions}]),
        }})"#
    )
}

fn one_use(pattern: &str, exceptions: &str) -> Resolved {
    let text = format!(
        r#"Scene(version: 1, root: "All", components: {{
            "Cube": Part(shape: Box(size: (1, 1, 1))),
            "All": Assembly(uses: [(of: "Cube", place: (translate: (10, 0, 0)), pattern: {pattern})], exceptions: [{exceptions}]),
        }})"#
    );
    Resolved::new(&document(&text), None).unwrap()
}

#[test]
fn a_trillion_cubes_are_counted_picked_and_measured() {
    let rules = r#"(select: "Layer[-1]/Row[1..:2]", treat: Delete),
        (select: "**/Cube[7]", treat: Transform(by: (translate: (0, 0, 0.25)), axes: Owner))"#;
    let resolved = Resolved::new(&document(&lattice_text(10_000, rules)), None).unwrap();
    let parts = 1_000_000_000_000 - 5000 * 10_000;
    assert_eq!(resolved.all.count(), parts);
    assert_eq!(select(&resolved, "Layer/Row[3]/Cube[2..:3]").count(), 9999 * 3333);
    let hit = resolved.all.pick(&Ray { origin: DVec3::new(12.0, 8000.0, 1e5), direction: DVec3::NEG_Z }).unwrap();
    assert_eq!(resolved.all.blueprint.path(&hit.trail).to_string(), "Layer[9999]/Row[4001]/Cube[7]");
    assert_eq!(hit.t, 1e5 - 2.0 * 9998.0 - 0.75);
    let measured = resolved.all.measure();
    assert_eq!((measured.volume, measured.max), (Some(parts as f64), Some([19_998.5, 19_998.5, 19_998.75])));
}

#[test]
fn strides_with_an_enormous_common_period_stay_ranges() {
    let count: u64 = 1_000_000_000_000_000;
    let resolved = one_use(&format!("Linear(count: {count}, step: (2, 0, 0))"), "");
    let [a, b, c] = [2, 999_983, 1_000_003];
    let union =
        count / a + count / b + count / c - count / (a * b) - count / (a * c) - count / (b * c) + count / (a * b * c);
    assert_eq!(select(&resolved, &format!("Cube[{a}..:{a}] | Cube[{b}..:{b}] | Cube[{c}..:{c}]")).count(), union);
    let common = listed(&select(&resolved, &format!("Cube[{b}..:{b}] & Cube[{c}..:{c}] - Cube[{a}..:{a}]")));
    assert_eq!((common.len(), common[1].path.clone()), (500, format!("Cube[{}]", 3 * b * c)));
}

#[test]
fn the_millionth_copy_does_not_drift() {
    let helix = one_use("Step(count: 1200001, by: (translate: (0, 0, 0.25), rotate: (0, 0, 30)))", "");
    let last = listed(&select(&helix, "Cube[-1]"))[0].pose.translation;
    assert!(last.distance(DVec3::new(10.0, 0.0, 300_000.0)) < 1e-9, "{last}");
    let hit = helix.all.pick(&Ray { origin: DVec3::new(0.0, 0.0, 150_000.75), direction: DVec3::Y }).unwrap();
    assert_eq!(hit.trail[0].index, 600_003);
}

#[test]
fn many_single_rules_each_reach_their_occurrence() {
    let rules: Vec<String> = (0..20_000)
        .map(|n| {
            format!(r#"(select: "Layer[{}]/Row[{}]/Cube[{}]", treat: Delete)"#, n % 997 + 1, n % 991 + 1, n % 983 + 1)
        })
        .collect();
    assert_eq!(
        Resolved::new(&document(&lattice_text(1000, &rules.join(","))), None).unwrap().all.count(),
        1_000_000_000 - 20_000
    );
}

#[test]
fn more_parts_than_the_limit_are_refused() {
    let refusal = Resolved::new(&document(&lattice_text(1_000_001, "")), None).err();
    assert_eq!(refusal, Some(ResolveError::TooManyOccurrences("Lattice".into())));
}

#[test]
fn a_thousand_levels_resolve_on_a_small_stack() {
    let levels: String = (1..=1000)
        .map(|level| format!(r#""L{level}": Assembly(uses: [(of: "L{}", place: (translate: (1, 0, 0)))]),"#, level - 1))
        .collect();
    let scene = document(&format!(
        r#"Scene(version: 1, root: "L1000", components: {{ "L0": Part(shape: Box(size: (1, 1, 1))), {levels} }})"#
    ));
    let resolved = Resolved::new(&scene, None).unwrap();
    assert_eq!(select(&resolved, "L999 - **/L0").count(), 0);
    assert_eq!(resolved.all.measure().max, Some([1000.5, 0.5, 0.5]));
    assert_eq!(resolved.all.pick(&Ray { origin: DVec3::ZERO, direction: DVec3::X }).map(|hit| hit.t), Some(999.5));
}
