//! What reading and saving a scene keeps.

use std::fs;

use crate::{Desk, in_project};

#[test]
fn every_sample_is_valid_draws_and_is_saved_unchanged() {
    let desk = Desk::new();
    for sample in
        fs::read_dir(in_project("scenes")).unwrap().map(|entry| entry.unwrap().path().to_string_lossy().into_owned())
    {
        assert_eq!(desk.exits(0, &["check", &sample]).1, "", "{sample}");
        desk.run(&["convert", &sample, "copy.ron"]);
        assert_eq!(desk.read("copy.ron"), fs::read_to_string(&sample).unwrap());
        desk.run(&["render", &sample, "-o", "sample.png", "--size", "96x64"]);
        let (_, pixels) = crate::read_png(&desk.path("sample.png"));
        assert!(pixels.iter().filter(|pixel| **pixel != pixels[0]).count() > 200, "{sample} draws next to nothing");
    }
}

/// The fixture and its listing are frozen: they stand for the files that users already have.
#[test]
fn a_scene_of_format_version_1_opens_whole() {
    let (desk, fixture) = (Desk::new(), in_project("tests/fixtures/version_1.ron"));
    let expected: Vec<serde_json::Value> = fs::read_to_string(fixture.replace(".ron", ".jsonl"))
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    desk.run(&["convert", &fixture, "saved.ron"]);
    for scene in [fixture.as_str(), "saved.ron"] {
        let listed = desk.json(&["list", scene]);
        assert_eq!(listed.len(), expected.len());
        for (part, expected) in listed.iter().zip(&expected) {
            assert!(
                ["path", "component", "color", "attributes"].iter().all(|field| part[field] == expected[field]),
                "{part}"
            );
            assert!(
                crate::numbers(&part["matrix"])
                    .iter()
                    .zip(crate::numbers(&expected["matrix"]))
                    .all(|(a, b)| (a - b).abs() < 1e-9),
                "{part}"
            );
        }
    }
    let without_mesh = |text: &str| text.lines().filter(|line| !line.contains("Mesh(")).collect::<Vec<_>>().join("\n");
    assert_eq!(without_mesh(&desk.read("saved.ron")), without_mesh(&fs::read_to_string(&fixture).unwrap()));
    assert_eq!(desk.json(&["measure", "saved.ron"]), desk.json(&["measure", &fixture]));
    assert!(desk.exits(0, &["check", "saved.ron"]).1.contains("the view \"Brick\" is the same solid as \"Block\""));
}

#[test]
fn a_second_exception_adds_one_line() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "111", "--delete"]);
    let before = desk.read("bar.ron");
    desk.run(&["apply", "bar.ron", "1*304", "--color", "#dd3333"]);
    let line = "                (select: \"Floor[1]/Row[*]/Set[3]/Chair[4]\", treat: Color(\"#dd3333\")),\n";
    assert_eq!(desk.read("bar.ron").split_once(line).map(|(head, tail)| [head, tail].concat()), Some(before));
}

#[test]
fn digits_in_a_file_are_stored_as_names() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "12", "--delete"]);
    let by_names = desk.read("bar.ron");
    desk.write("digits.ron", by_names.replace("Floor[1]/Row[2]", "12"));
    desk.run(&["convert", "digits.ron", "digits.ron"]);
    assert_eq!(desk.read("digits.ron"), by_names);
}

#[test]
fn text_reads_the_same_however_an_editor_encoded_it() {
    let desk = Desk::new();
    let text = desk.read("bar.ron").replace("Chair", "Siège").replace('\n', "\r\n");
    let wide =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        text.chars().map(|letter| letter as u8).collect(),
    ] {
        desk.write("CAFÉ 1.RON", bytes);
        assert_eq!(desk.run(&["count", "CAFÉ 1.RON", "**/Siège"]), "120");
    }
    desk.write("stray.ron", [b"// 90\xb0\n", text.as_bytes()].concat());
    let (count, note) = desk.exits(0, &["count", "stray.ron", "**/Siège"]);
    assert!(count == "120" && note.contains("line 1 is not UTF-8"));
}

#[cfg(unix)]
#[test]
fn saving_keeps_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = Desk::new();
    fs::set_permissions(desk.path("bar.ron"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("bar.ron", desk.path("link.ron")).unwrap();
    desk.run(&["apply", "link.ron", "1", "--delete"]);
    assert!(desk.path("link.ron").is_symlink() && desk.read("bar.ron").contains("Delete"));
    assert_eq!(desk.path("bar.ron").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 2, "a temporary file was left behind");
}

#[test]
fn comments_stay_with_their_values_through_edits() {
    let desk = Desk::new();
    desk.write(
        "shelf.ron",
        r#"// Shelf, second draft
Scene(version: 1, root: "Shelf", components: {
    // Bought in
    "Jar": Part(shape: Cylinder(radius: 5, /* not 6 */
        height: 12)), "Url": Part(shape: Box(size: (1, 1, 1)), attributes: {"from": "http://example.org/*"}),
    "Shelf": Assembly(uses: [
        (of: "Url"), // goes soon
        /* Six fit,
           just. */
        (of: "Jar", pattern: Linear(count: 6, step: (14, 0, 0))), // jam
        // (of: "Lid"),
    ]),
})
// The end
"#,
    );
    desk.run(&["edit", "shelf.ron", "Shelf = 7 Jar", "-o", "fewer.ron"]);
    desk.run(&["edit", "fewer.ron", "--rename", "Jar=Pot"]);
    let expected = r#"// Shelf, second draft
Scene(
    version: 1,
    root: "Shelf",
    components: {
        // Bought in
        "Pot": Part(shape: Cylinder(radius: 5.0, height: 12.0)), /* not 6 */
        "Url": Part(shape: Box(size: (1.0, 1.0, 1.0)), attributes: {"from": "http://example.org/*"}),
        "Shelf": Assembly(
            uses: [
                /* Six fit,
           just. */
                (of: "Pot", pattern: Linear(count: 7, step: (14.0, 0.0, 0.0))), // jam
                // goes soon
                // (of: "Lid"),
            ],
        ),
    },
)
// The end
"#;
    assert_eq!(desk.read("fewer.ron"), expected);
    desk.run(&["convert", "fewer.ron", "fewer.ron"]);
    assert_eq!(desk.read("fewer.ron"), expected);
}

#[test]
fn a_missing_mesh_is_a_placeholder_whose_reference_is_saved() {
    let desk = Desk::new();
    let mesh = r#"Mesh(file: "parts/seat 1.stl")"#;
    desk.write("bar.ron", desk.read("bar.ron").replace("Box(size: (0.44, 0.44, 0.05))", mesh));
    let (count, warning) = desk.exits(0, &["count", "bar.ron", "**/Seat"]);
    assert!(count == "120" && warning.contains("warning: bar.ron: the mesh file \"parts/seat 1.stl\" is missing"));
    desk.run(&["apply", "bar.ron", "1", "--delete", "--recover", "-o", "other.ron"]);
    assert!(desk.read("other.ron").contains(mesh) && !desk.path("other.meshes").exists());

    fs::create_dir(desk.path("parts")).unwrap();
    fs::copy(in_project("tests/fixtures/version_1.stl"), desk.path("parts/seat 1.stl")).unwrap();
    assert_eq!(desk.exits(0, &["check", "other.ron"]).1, "");
}
