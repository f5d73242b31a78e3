//! Importing models: real files with published figures, and small ones written here.

use std::{collections::BTreeSet, fs, path::PathBuf};

use base64::Engine;
use serde_json::{Value, json};

use crate::{Desk, in_project, numbers};

/// The real models are other people's work, and are kept outside the project.
fn real_models() -> Option<PathBuf> {
    let folder = PathBuf::from(in_project("../shared/models"));
    if !folder.is_dir() {
        // Written past the test harness, which hides what passing tests print.
        let _ = std::io::Write::write_all(&mut std::io::stderr(), b"skipped: there is no folder ../shared/models\n");
    }
    folder.is_dir().then_some(folder)
}

#[test]
fn real_models_have_their_published_figures_before_and_after_saving_and_recovery() {
    let (Some(folder), desk) = (real_models(), Desk::new()) else { return };
    let table = fs::read_to_string(folder.join("MODELS.tsv")).unwrap();
    let rows = table.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows.skip(1).collect();
    assert!(rows.len() >= 25);
    for row in rows {
        let model = folder.join(row[0]).to_string_lossy().into_owned();
        desk.run(&["convert", &model, "saved.ron"]);
        desk.run(&["convert", &model, "recovered.ron", "--recover"]);
        for file in [model.as_str(), "saved.ron", "recovered.ron"] {
            let measured = &desk.json(&["measure", file])[0];
            let mut extents: Vec<f64> =
                numbers(&measured["max"]).iter().zip(numbers(&measured["min"])).map(|(max, min)| max - min).collect();
            extents.sort_by(f64::total_cmp);
            let figures = [measured["area"].as_f64().unwrap()].into_iter().chain(extents);
            let published = [row[2]].into_iter().chain(row[3].split(',')).map(|figure| figure.parse::<f64>().ok());
            assert_eq!(measured["triangles"].to_string(), row[1], "{}", row[0]);
            assert!(
                figures
                    .zip(published)
                    .all(|(ours, theirs)| theirs.is_none_or(|theirs| (ours - theirs).abs() <= 1e-5 * theirs + 1e-9)),
                "{}: {measured}",
                row[0]
            );
        }
    }
}

#[test]
fn a_spacer_of_each_servo_selects_all_sixteen() {
    let (Some(folder), desk) = (real_models(), Desk::new()) else { return };
    let arm = folder.join("robot_arm.glb").to_string_lossy().into_owned();
    let parts = desk.json(&["list", &arm]);
    let components: BTreeSet<&str> = parts.iter().map(|part| part["component"].as_str().unwrap()).collect();
    assert_eq!((parts.len(), components.len()), (161, 32));
    let spacers: Vec<&str> = parts
        .iter()
        .filter(|part| part["component"] == "DC11_A01_SPACER_DUMMY")
        .map(|part| part["path"].as_str().unwrap())
        .collect();
    desk.run(&[
        "apply",
        &arm,
        &desk.run(&["infer", &arm, spacers[1], spacers[12]]),
        "--color",
        "#dd3333",
        "-o",
        "arm.ron",
    ]);
    let red: Vec<Value> =
        desk.json(&["list", "arm.ron"]).into_iter().filter(|part| part["color"] == "#dd3333").collect();
    assert_eq!((red.len(), red.iter().map(|part| part["path"].as_str().unwrap()).collect()), (16, spacers));
}

#[test]
fn real_models_give_up_their_patterns_and_near_misses_do_not() {
    let (Some(folder), desk) = (real_models(), Desk::new()) else { return };
    let patterns = |model: &str| {
        desk.run(&["convert", &folder.join(model).to_string_lossy(), "found.ron", "--recover"]);
        let scene = desk.read("found.ron");
        let after = scene
            .lines()
            .filter_map(|line| line.split_once("pattern: "))
            .map(|(_, pattern)| pattern.trim_end_matches([')', ',']));
        after.map(str::to_owned).collect::<Vec<_>>()
    };
    let line = |count: u32, step: &str| format!("Linear(count: {count}, step: ({step}");
    assert_eq!(
        patterns("christmas_challenge/christmas_challenge.gltf"),
        [line(10, "60.0, 0.0, 0.0"), line(10, "0.0, 60.0, 0.0")]
    );
    assert_eq!(patterns("multiple_cylinders.3mf"), [line(3, "21.0, 0.0, 0.0"), line(2, "0.0, 20.7964, 0.0")]);
    assert_eq!(patterns("hundred_cubes.obj"), [line(10, "2.0, 0.0, 0.0"), line(10, "0.0, 2.0, 0.0")]);
    for near_miss in ["WagonWithWheels.3mf", "SimpleInstancing.glb"] {
        assert_eq!(patterns(near_miss), ["Listed(poses: ["]);
    }
    assert!(
        matches!(&patterns("pins.glb")[..], [ring] if ring.starts_with("Circular(count: 6, axis: (0.0, 1.0, 0.0)"))
    );
    let pins: Vec<Vec<f64>> =
        desk.json(&["list", "found.ron"]).iter().skip(1).map(|pin| numbers(&pin["matrix"])).collect();
    assert!(((pins[0][3] - pins[3][3]).hypot(pins[0][11] - pins[3][11]) - 2.0 * 63.5).abs() < 1e-3);
}

/// One right triangle, as two meshes in two colours, under a parent that is moved up glTF's Y axis.
fn small_model() -> Value {
    let corners: Vec<u8> =
        [0f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 2.0, 0.0].into_iter().flat_map(f32::to_le_bytes).collect();
    let mesh = |material: u32| json!({"primitives": [{"attributes": {"POSITION": 0}, "material": material}]});
    let fin = |name: &str, mesh: u32, z: f64| json!({"name": name, "mesh": mesh, "translation": [0, 0, z]});
    json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "Tail", "translation": [0, 10, 0], "children": [1, 2, 3]}, fin("Fin.001", 0, 0.1), fin("Fin.002", 1, 0.2), fin("Fin.003", 0, 0.3)],
        "meshes": [mesh(0), mesh(1)],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [1, 0.2158605, 0, 1]}}, {}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": format!("data:;base64,{}", base64::engine::general_purpose::STANDARD.encode(corners))}],
    })
}

#[test]
fn an_import_is_upright_keeps_colours_and_can_be_moved_once_saved() {
    let desk = Desk::new();
    desk.write("plane.gltf", small_model().to_string());
    fs::create_dir(desk.path("here")).unwrap();
    desk.run(&["convert", "plane.gltf", "here/plane.ron"]);
    fs::remove_file(desk.path("plane.gltf")).unwrap();
    fs::rename(desk.path("here"), desk.path("there")).unwrap();
    // Saving elsewhere takes the meshes along.
    desk.run(&["convert", "there/plane.ron", "copy.ron"]);
    fs::remove_dir_all(desk.path("there")).unwrap();
    let parts: Vec<String> = desk
        .json(&["list", "copy.ron"])
        .iter()
        .map(|part| format!("{} {}", part["path"], part["color"]).replace('"', ""))
        .collect();
    assert_eq!(parts, ["Tail/Fin[1] #ff8000", "Tail/Fin[2] #ffffff", "Tail/Fin[3] #ff8000"]);
    let measured = &desk.json(&["measure", "copy.ron"])[0];
    assert_eq!(
        [&measured["min"], &measured["max"], &measured["volume"]],
        [&json!([0.0, -0.3, 10.0]), &json!([1.0, -0.1, 12.0]), &Value::Null]
    );
    let saved = desk.read("copy.ron");
    desk.run(&["convert", "copy.ron", "copy.ron"]);
    assert_eq!(desk.read("copy.ron"), saved);
}

#[test]
fn damaged_and_unsupported_models_are_refused_by_cause() {
    let desk = Desk::new();
    let faults = [
        ("/accessors/0/count", json!(4), "accessor 0: it reaches past the end"),
        ("/accessors/0/type", json!("VEC2"), "2 numbers an element"),
        ("/nodes/0/children/0", json!(0), "node 0 is reached twice"),
        ("/nodes/1/mesh", json!(7), "mesh 7, but has only 2"),
        ("/buffers/0/uri", json!("https://example.invalid/a.bin"), "never downloads"),
        ("/buffers/0/uri", json!("gone.bin"), "gone.bin: cannot read it"),
        ("/asset/version", json!("1.0"), "glTF 1.0"),
        ("/extensionsRequired", json!(["KHR_gaussian_splatting"]), "KHR_gaussian_splatting"),
    ];
    for (place, value, expected) in faults {
        let mut model = small_model();
        model["extensionsRequired"] = json!([]);
        *model.pointer_mut(place).unwrap() = value;
        desk.write("bad.gltf", model.to_string());
        let (_, error) = desk.exits(1, &["count", "bad.gltf"]);
        assert!(error.contains(expected), "{place}: {error}");
    }
    for bytes in [&b"glTF\x02\0\0\0\x04\0\0\0"[..], b"glTF", b""] {
        desk.write("bad.glb", bytes);
        assert!(desk.exits(1, &["count", "bad.glb"]).1.starts_with("error: bad.glb: "));
    }
}
