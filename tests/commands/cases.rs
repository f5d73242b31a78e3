//! Worked answers from an independent brute-force implementation, and answers derived by hand.

use std::{f64::consts::PI, fs, io::Read, process::Stdio};

use serde_json::{Value, json};

use crate::{Desk, in_project, is_red, numbers, read_png};

fn case_names() -> Vec<String> {
    let names = ["basic", "full"]
        .into_iter()
        .flat_map(|kind| ["1", "2", "3", "4", "5", "6", "bar"].map(|case| format!("{kind}_{case}")));
    names.map(|name| in_project(&format!("tests/cases/{name}"))).collect()
}

#[test]
fn every_part_has_its_worked_path_colour_and_pose() {
    let desk = Desk::new();
    for case in case_names() {
        let expected: Vec<Value> = fs::read_to_string(format!("{case}.parts.jsonl"))
            .unwrap()
            .lines()
            .map(|line| line.parse().unwrap())
            .collect();
        let listed = desk.json(&["list", &format!("{case}.ron")]);
        assert_eq!(listed.len(), expected.len(), "{case}");
        for (part, expected) in listed.iter().zip(&expected) {
            assert_eq!(
                ["path", "component", "color"].map(|field| &part[field]),
                ["path", "component", "color"].map(|field| &expected[field]),
                "{case}"
            );
            let error = numbers(&part["matrix"])
                .iter()
                .zip(numbers(&expected["matrix"]))
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max);
            assert!(error < 1e-6, "{case}: {part} is not {expected}");
        }
    }
}

#[test]
fn every_selection_has_its_worked_count() {
    let desk = Desk::new();
    for case in case_names() {
        for line in fs::read_to_string(format!("{case}.counts.tsv")).unwrap().lines() {
            let (selection, count) = line.split_once('\t').unwrap();
            assert_eq!(desk.run(&["count", &format!("{case}.ron"), selection]), count, "{case}: {selection}");
        }
    }
}

#[test]
fn two_rays_lead_to_a_pattern_that_is_coloured_and_drawn() {
    let desk = Desk::new();
    // The first chair of the third set stands at x = 2 × 3.2 + 0.95, under the upper floor.
    let pick = |y: &str| desk.run(&["pick", "bar.ron", "--origin", &format!("7.35,{y},3"), "--direction", "-0,0,-1"]);
    assert_eq!(pick("0"), "Floor[1]/Row[1]/Set[3]/Chair[1]/Seat");
    assert_eq!(pick("-50"), "");
    let [first, second] = ["0", "3.2"].map(|y| pick(y).replace("/Seat", ""));
    assert_eq!(desk.run(&["infer", "bar.ron", &first, &second, "--digits"]), "1*301");
    let red_pixels = || {
        desk.run(&["render", "bar.ron", "-o", "bar.png", "--size", "480x320"]);
        read_png(&desk.path("bar.png")).1.into_iter().filter(|pixel| is_red(*pixel)).count()
    };
    assert_eq!(red_pixels(), 0);
    desk.run(&["apply", "bar.ron", &desk.run(&["infer", "bar.ron", &first, &second]), "--color", "#DD3333"]);
    assert_eq!(desk.json(&["list", "bar.ron", "**/Seat"]).iter().filter(|seat| seat["color"] == "#dd3333").count(), 3);
    assert!(red_pixels() > 60);
}

#[test]
fn every_treatment_has_a_flag() {
    let desk = Desk::new();
    for flags in [["--translate", "-1,0,2"], ["--rotate", "0,0,-90"], ["--replace", "Leg"], ["--set", "note=a=b"]] {
        desk.run(&[&["apply", "bar.ron", "1111"][..], &flags].concat());
    }
    let matrix = [0.0, 1.0, 0.0, -1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0];
    let expected = json!({"path": "Floor[1]/Row[1]/Set[1]/Table", "component": "Leg", "color": "#8d939c", "matrix": matrix, "attributes": {"note": "a=b"}});
    assert_eq!(desk.json(&["list", "bar.ron", "--limit", "1"]), [expected]);
    desk.run(&["apply", "bar.ron", "1", "--delete", "-o", "half.ron"]);
    assert_eq!([desk.run(&["count", "half.ron"]), desk.run(&["count", "bar.ron"])], ["492", "984"]);
}

#[test]
fn edit_takes_formulas_renames_and_a_root() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "1*304", "--delete"]);
    desk.run(&["edit", "bar.ron", "Set = Table + 3 Stool", "--rename", "Chair=Stool", "--rename", "Bar/Floor=Storey"]);
    assert!(
        desk.run(&["edit", "bar.ron"])
            .starts_with("Bar = 2 Floor as Storey\nFloor = 3 Row\nRow = 4 Set\nSet = Table + 3 Stool\n")
    );
    let (_, warnings) = desk.exits(0, &["check", "bar.ron"]);
    assert!(warnings.contains("Storey[1]/Row[*]/Set[3]/Stool[4]) is dormant"), "{warnings}");
    desk.run(&["edit", "bar.ron", "--root", "Row"]);
    assert_eq!(desk.run(&["count", "bar.ron", "**/@Stool"]), "12");
}

#[test]
fn shapes_are_closed_and_have_the_volumes_of_their_polygons() {
    let desk = Desk::new();
    let polygon = |sides: f64| sides / 2.0 * (2.0 * PI / sides).sin();
    // A polygonal sweep has Pappus's volume, with the polygon's area in place of π.
    let shapes = [
        ("Box(size: (1, 2, 3))", 6.0, 0),
        ("Cylinder(radius: 2, height: 3)", polygon(32.0) * 4.0 * 3.0, 0),
        ("Cone(radius: 2, height: 3, segments: 6)", polygon(6.0) * 4.0, 0),
        ("Cone(radius: 2, top_radius: 1, height: 3, segments: 6)", polygon(6.0) * (4.0 + 2.0 + 1.0), 0),
        ("Sphere(radius: 3, segments: 4)", 4.0 / 3.0 * 27.0, 0),
        ("Torus(radius: 5, tube_radius: 1, segments: 16)", 2.0 * polygon(16.0) * 5.0 * polygon(8.0), 1),
        ("Extrude(outline: [(0, 0), (0, 2), (1, 2), (1, 1), (2, 1), (2, 0), (1, 0), (0, 0)], height: 2)", 6.0, 0),
        ("Revolve(outline: [(1, 0), (2, 0), (2, 1), (1, 1)], segments: 5)", polygon(5.0) * 3.0, 1),
    ];
    for (shape, volume, genus) in shapes {
        let mirrored = r#""Two": Assembly(uses: [(of: "One", pattern: Mirror(normal: (1, 1, 0), point: (9, 0, 0)))])"#;
        desk.write(
            "shape.ron",
            format!(r#"Scene(version: 1, root: "Two", components: {{ "One": Part(shape: {shape}), {mirrored} }})"#),
        );
        let measured = &desk.json(&["measure", "shape.ron"])[0];
        assert!((measured["volume"].as_f64().unwrap() - 2.0 * volume).abs() < 1e-9, "{shape}: {measured}");
        assert_eq!((&measured["shells"], &measured["genus"]), (&json!(2), &json!(2 * genus)), "{shape}");
    }
}

#[test]
fn a_mirrored_cube_is_lit_like_the_cube_itself() {
    let desk = Desk::new();
    let picture = |scale: &str| {
        let uses = format!(r#"[(of: "Cube", place: (scale: {scale}))]"#);
        desk.write("cube.ron", format!(r#"Scene(version: 1, root: "All", components: {{ "Cube": Part(shape: Cylinder(radius: 1, height: 1, segments: 4)), "All": Assembly(uses: {uses}) }})"#));
        desk.run(&["render", "cube.ron", "-o", "cube.png", "--size", "64x64"]);
        read_png(&desk.path("cube.png"))
    };
    assert!(picture("(1, 1, 1)") == picture("(-1, 1, 1)"));
}

#[test]
fn a_listing_of_a_billion_parts_streams_and_ends_with_its_reader() {
    let mut listing = Desk::new().command(&["list", &in_project("scenes/solar_farm.ron")]);
    let mut child = listing.current_dir(in_project("")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut start = [0; 8];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((&start, ended.status.code(), ended.stderr.len()), (b"Strip[1]", Some(0), 0));
}
