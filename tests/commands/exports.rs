//! Exports, read back by Octor itself. `tests/readers` reads them with other people's tools.

use std::fs;

use crate::{Desk, in_project, numbers};

#[test]
fn three_chairs_keep_their_colour_in_every_format_that_has_colour() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "1*304", "--color", "#dd3333"]);
    desk.run(&["apply", "bar.ron", "2*304", "--delete"]);
    let census = |file: &str| {
        let parts = desk.json(&["list", file]);
        (parts.len(), parts.iter().filter(|part| part["color"] == "#dd3333").count())
    };
    let (expected, measured) = (census("bar.ron"), desk.json(&["measure", "bar.ron"]).remove(0));
    assert_eq!(expected.1.to_string(), desk.json(&["measure", "bar.ron", "1*304"])[0]["parts"].to_string());
    for export in
        [&["out.glb"][..], &["out.gltf"], &["flat.glb", "--gpu-instancing"], &["out.3mf"], &["out.obj"], &["out.csv"]]
    {
        desk.run(&[&["convert", "bar.ron"], export].concat());
        assert_eq!(census(export[0]), expected, "{export:?}");
        let back = &desk.json(&["measure", export[0]])[0];
        let is_same = |field: &str| {
            numbers(&back[field]).iter().zip(numbers(&measured[field])).all(|(a, b)| (a - b).abs() < 1e-5)
        };
        assert!(
            export[0] == "out.csv" || (is_same("min") && is_same("max") && back["triangles"] == measured["triangles"]),
            "{export:?}"
        );
    }
}

#[test]
fn a_mirrored_cube_has_a_positive_volume_in_the_stl() {
    let desk = Desk::new();
    desk.write(
        "cubes.ron",
        r#"Scene(version: 1, root: "Pair", components: {"Cube": Part(shape: Box(size: (1, 1, 1))),
        "Pair": Assembly(uses: [(of: "Cube", pattern: Mirror(normal: (1, 0, 0), point: (2, 0, 0)))])})"#,
    );
    desk.run(&["convert", "cubes.ron", "image.stl", "--select", "Cube[2]"]);
    let bytes = fs::read(desk.path("image.stl")).unwrap();
    let cone = |record: &[u8]| {
        let corner = |corner: usize| {
            glam::Vec3::from_array(
                [0, 4, 8].map(|at| f32::from_le_bytes(record[12 * corner + at..][..4].try_into().unwrap())),
            )
        };
        corner(1).dot(corner(2).cross(corner(3))) / 6.0
    };
    assert_eq!(bytes.len(), 84 + 12 * 50);
    assert!((bytes[84..].chunks(50).map(cone).sum::<f32>() - 1.0).abs() < 1e-5);
}

#[test]
fn a_billion_cubes_fit_in_usd_and_are_refused_as_stl() {
    let desk = Desk::new();
    desk.write(
        "big.ron",
        fs::read_to_string(in_project("scenes/lattice.ron")).unwrap().replace("count: 100,", "count: 1000,"),
    );
    assert_eq!(desk.run(&["count", "big.ron"]), "1000000000");
    desk.run(&["convert", "big.ron", "big.usda"]);
    assert!(fs::metadata(desk.path("big.usda")).unwrap().len() < 5_000_000);
    desk.write("big.stl", "precious");
    let (_, error) = desk.exits(1, &["convert", "big.ron", "big.stl"]);
    assert!(error.contains("about 600 GB") && error.contains(".usda (about"), "{error}");
    assert_eq!(desk.read("big.stl"), "precious");
}

#[test]
fn names_stay_text_and_come_back() {
    let desk = Desk::new();
    for name in ["=SUM(A1)", "a <b> & \"c\"", "Stühl, groß"] {
        desk.write("odd.ron", format!(r#"Scene(version: 1, root: "All", components: {{{name:?}: Part(shape: Box(size: (1, 1, 1))), "All": Assembly(uses: [(of: {name:?})])}})"#));
        for export in ["odd.csv", "odd.3mf", "odd.glb"] {
            desk.run(&["convert", "odd.ron", export]);
            assert_eq!(desk.json(&["list", export])[0]["component"], name, "{export}");
        }
        assert!(desk.read("odd.csv").lines().all(|row| !row.trim_start_matches('"').starts_with('=')));
    }
}
