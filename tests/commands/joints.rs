//! Contacts, clashes, the graph, its operators, views and features.

use serde_json::json;

use crate::{Desk, in_project};

fn with_joint() -> Desk {
    let desk = Desk::new();
    std::fs::copy(in_project("scenes/mortise_and_tenon.ron"), desk.path("joint.ron")).unwrap();
    desk
}

fn with_crate() -> Desk {
    let desk = Desk::new();
    desk.write(
        "crate.ron",
        r#"Scene(version: 1, units: Millimeters, root: "All", components: {
            "Crate": Part(shape: Box(size: (100, 80, 20))), "Lid": Part(shape: Box(size: (40, 10, 4))),
            "All": Assembly(uses: [(of: "Crate"), (of: "Lid", place: (translate: (200, 0, 0), rotate: (10, 20, 30)))]) })"#,
    );
    desk
}

fn volume(desk: &Desk, file: &str) -> f64 {
    (desk.json(&["measure", file])[0]["volume"].as_f64().unwrap() * 1e6).round() / 1e6
}

#[test]
fn the_joint_has_five_contacts_until_it_is_pushed_in_or_pulled_out() {
    let desk = with_joint();
    let contacts = desk.json(&["contacts", "joint.ron"]);
    assert!(contacts.iter().all(|pair| (&pair["a"], &pair["b"]) == (&json!("Mortise"), &json!("Tenon"))));
    assert_eq!((contacts.len(), contacts.iter().map(|pair| pair["area"].as_f64().unwrap()).sum::<f64>()), (5, 4800.0));
    assert!(contacts.iter().any(|pair| pair["a_face"] == "Mortise/B:bottom" && pair["b_face"] == "Tenon/E:bottom"));
    assert_eq!(
        (desk.json(&["clashes", "joint.ron"]), desk.run(&["clashes", "joint.ron"])),
        (vec![], "no parts overlap".into())
    );

    desk.run(&["apply", "joint.ron", "Tenon", "--translate", "0,0,-1"]);
    assert_eq!(desk.json(&["clashes", "joint.ron"]), [json!({"a": "Mortise", "b": "Tenon", "volume": 2400.0})]);
    desk.run(&["apply", "joint.ron", "Tenon", "--translate", "0,0,1.05"]);
    assert_eq!(
        [&[][..], &["--gap", "0.1"]].map(|gap| desk.json(&[&["contacts", "joint.ron"], gap].concat()).len()),
        [2, 5]
    );
    desk.run(&["apply", "joint.ron", "Tenon", "--translate", "0,0,100"]);
    assert_eq!(desk.run(&["contacts", "joint.ron"]), "no faces abut\nconnected to nothing (2): Mortise | Tenon");
}

#[test]
fn one_exception_fixes_a_clash_that_repeats() {
    let desk = Desk::new();
    desk.write(
        "hall.ron",
        r#"Scene(version: 1, root: "Hall", components: { "Table": Part(shape: Box(size: (1, 1, 1))), "Chair": Part(shape: Box(size: (0.5, 0.5, 0.5))),
            "Set": Assembly(uses: [(of: "Table"), (of: "Chair", place: (translate: (0.75, 0, 0)), pattern: Circular(count: 4))],
                exceptions: [(select: "Chair[3]", treat: Transform(by: (translate: (-0.1, 0, 0))))]),
            "Hall": Assembly(uses: [(of: "Set", pattern: Linear(count: 1000000000, step: (3, 0, 0)))]) })"#,
    );
    assert_eq!(
        desk.run(&["clashes", "hall.ron"]),
        "Set[*]/Table hits Set[*]/Chair[3] (1000000000 pairs, 0.025 m³ each)"
    );
    assert_eq!(desk.json(&["clashes", "hall.ron", "--limit", "2"])[1]["b"], "Set[2]/Chair[3]");
    desk.run(&["apply", "hall.ron", "Set[*]/Chair[3]", "--translate", "0.1,0,0"]);
    assert_eq!(desk.run(&["clashes", "hall.ron"]), "no parts overlap");
}

#[test]
fn the_base_decides_the_order_which_becomes_a_plan() {
    let desk = with_joint();
    desk.run(&["graph", "joint.ron", "--base", "Tenon", "--plan", "Glue up"]);
    desk.run(&["joint", "joint.ron", "Mortise/B:bottom", "Tenon", "--join", "press-fit"]);
    let graph = desk.json(&["graph", "joint.ron"]);
    assert!(graph.iter().filter_map(|line| line["node"].as_str()).eq([
        "Tenon/E",
        "Tenon/C",
        "Tenon/D",
        "Mortise/A",
        "Mortise/B"
    ]));
    let joins = |join: &str| graph.iter().filter(|line| line["join"] == join && line["sign"] == "+").count();
    assert_eq!((joins("glued"), joins("press fit")), (4, 1));
    assert_eq!(
        desk.run(&["plan", "joint.ron"]),
        "1  Install Tenon (1 part)\n2  Install Mortise (1 part)\nevery part is installed once"
    );
    desk.run(&["edit", "joint.ron", "--rename", "Tenon=Tongue"]);
    assert_eq!(
        desk.run(&["joint", "joint.ron"]),
        "joint 1: Mortise and Tongue, glued\njoint 2: Mortise/B:bottom and Tongue, press fit"
    );
}

#[test]
fn a_face_is_put_on_a_face_to_add_or_to_cut() {
    let desk = with_crate();
    desk.run(&[
        "compose",
        "crate.ron",
        "Lid:bottom",
        "Crate:top",
        "--at",
        "45,0",
        "--turn",
        "90",
        "--join",
        "welded",
        "-o",
        "added.ron",
    ]);
    assert_eq!(desk.run(&["contacts", "added.ron"]), "Crate touches Lid (1 pair, top on bottom, 400 mm²)");
    assert!(
        desk.exits(0, &["decompose", "added.ron", "Lid"])
            .1
            .contains("undid the joint of Crate:top and Lid:bottom, welded")
    );
    desk.run(&["compose", "crate.ron", "Lid:top", "Crate:top", "--cut", "--offset", "1", "-o", "cut.ron"]);
    assert_eq!(volume(&desk, "cut.ron"), 160_000.0 - 400.0 * 3.0);
    assert!(desk.exits(1, &["compose", "crate.ron", "Lid:top", "Lid:left"]).1.contains("belong to one use"));
    assert!(desk.exits(1, &["compose", "crate.ron", "Lid:tpo", "Crate:top"]).1.contains("did you mean \"top\""));
}

#[test]
fn a_view_may_be_divided_but_must_stay_the_same_solid() {
    let desk = with_joint();
    desk.run(&["view", "joint.ron", "Shop"]);
    desk.run(&["split", "joint.ron", "Tenon_2", "--normal", "1,1,0", "--point", "0,0,40"]);
    desk.run(&["merge", "joint.ron", "--in", "Shop", "Mortise_2/A_2", "Mortise_2/B_2"]);
    assert!(desk.exits(0, &["check", "joint.ron"]).1.contains("the view \"Shop\" is the same solid as \"Joint\""));
    desk.run(&["apply", "joint.ron", "Mortise/B", "--translate", "0,0,-1"]);
    assert!(desk.exits(1, &["check", "joint.ron"]).1.contains("it has 800 mm³ that the other lacks, and lacks 0 mm³"));
    assert!(
        desk.exits(1, &["split", "joint.ron", "A", "--normal", "0,0,1", "--point", "0,0,40"])
            .1
            .contains("the plane misses it")
    );
}

#[test]
fn a_feature_is_placed_resized_and_picked_as_one_thing() {
    let desk = with_crate();
    desk.run(&["dimension", "crate.ron", "--distance", "Crate:top", "Crate:bottom"]);
    desk.run(&["feature", "crate.ron", "slot", "--on", "Crate:top", "--at", "10,5", "--size", "width=10"]);
    assert_eq!(desk.json(&["measure", "crate.ron"])[0]["genus"], 1);
    assert_eq!(desk.run(&["pick", "crate.ron", "--origin", "10,5,0", "--direction", "0,1,0"]), "Crate/Slot/Middle");
    let before = volume(&desk, "crate.ron");
    desk.run(&["feature", "crate.ron", "Slot", "--size", "length=34"]);
    assert!((before - volume(&desk, "crate.ron") - 10.0 * 10.0 * 20.0).abs() < 1e-5);
    assert_eq!(desk.exits(0, &["check", "crate.ron"]).1, "");
    desk.run(&["apply", "crate.ron", "Crate/Slot", "--translate", "30,0,0"]);
    assert!(desk.exits(0, &["check", "crate.ron"]).1.contains("hangs off its support at End[*]:top (1): Crate/Slot"));
    assert!(
        desk.exits(1, &["feature", "crate.ron", "Slot", "--size", "lenght=3"]).1.contains("did you mean \"length\"")
    );
    assert!(
        desk.exits(1, &["feature", "crate.ron", "Slot", "--size", "length=3"]).1.contains("do not suit \"Middle\"")
    );
}

#[test]
fn an_assembly_is_saved_as_a_feature_with_sizes_of_its_own() {
    let desk = with_crate();
    desk.run(&["edit", "crate.ron", "Rib = Lid", "-o", "rib.ron"]);
    desk.run(&[
        "feature",
        "rib.ron",
        "Rib",
        "--attach",
        "Lid:bottom",
        "--size",
        "length=40",
        "--size",
        "Lid.size_x=length",
        "--save",
    ]);
    assert!(desk.run(&["features"]).ends_with("rib                length 40 mm"));
    desk.run(&["feature", "crate.ron", "rib", "--on", "Crate:front", "--size", "length=70"]);
    assert_eq!(volume(&desk, "crate.ron"), 160_000.0 + 1600.0 + 2800.0);
    assert_eq!(desk.exits(0, &["check", "crate.ron"]).1, "");
}

#[test]
fn no_sample_has_a_clash() {
    let desk = Desk::new();
    for sample in std::fs::read_dir(in_project("scenes")).unwrap().map(|entry| entry.unwrap().path()) {
        let report = desk.run(&["clashes", &sample.to_string_lossy()]);
        assert!(report.starts_with("no parts overlap"), "{}: {report}", sample.display());
    }
}
