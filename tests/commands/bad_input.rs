//! Each fault gets a message with its cause and place, the right exit code, and changes no file.

use crate::Desk;

#[test]
fn faults_in_a_scene_are_named_with_their_place() {
    let desk = Desk::new();
    let bar = desk.read("bar.ron");
    let faults: [(&str, &str, &[&str]); 16] = [
        ("version: 1,", "future: 3, version: 2,", &["version 2", "newer"]),
        ("whole: true", "hole: true", &["bad.ron:10:", "\"hole\"", "did you mean \"whole\"?"]),
        ("count: 5", "count: -5", &["bad.ron:22:"]),
        ("root: \"Bar\"", "root: \"Baz\"", &["root \"Baz\"", "did you mean \"Bar\"?"]),
        ("(of: \"Table\")", "(of: \"Tabel\")", &["bad.ron:19:9", "in \"Set\"", "did you mean \"Table\"?"]),
        ("(of: \"Table\")", "(of: \"Floor\")", &["Set → Floor → Row → Set"]),
        ("(of: \"Table\")", "(of: \"Chair\")", &["two uses are named \"Chair\""]),
        ("(of: \"Table\")", "(of: \"Table\", name: \" \")", &["cannot be a name"]),
        ("\"Post\": Part", "\"Leg\": Part", &["bad.ron:7:", "\"Leg\" is defined twice"]),
        ("#8a5a2b", "brown", &["bad.ron:18:", "\"brown\" is not a colour"]),
        ("translate: (0.95, 0.0, 0.0)", "scale: (1, 0, 1)", &["use \"Chair\"", "singular"]),
        ("(3.2, 0.0, 0.0)", "(NaN, 0.0, 0.0)", &["in \"Row\"", "not finite"]),
        ("Circular(count: 5)", "Circular(count: 5, axis: (0, 0, 0))", &["axis has no direction"]),
        ("Circular(count: 5)", "Circular(count: 900000000000000000)", &["more than 10^18"]),
        ("(0.44, 0.44, 0.05)", "(0.44, -1, 0.05)", &["in \"Seat\"", "positive"]),
        ("Box(size: (0.44, 0.44, 0.05))", "Mesh(file: \"bar.ron\")", &["bad.ron:6:", "a mesh file ends in"]),
    ];
    for (right, wrong, expected) in faults {
        desk.write("bad.ron", bar.replace(right, wrong));
        let (out, error) = desk.exits(1, &["check", "bad.ron"]);
        assert!(out.is_empty() && expected.iter().all(|part| error.contains(part)), "{wrong}: {error}");
    }
}

#[test]
fn faults_in_a_command_leave_the_scene_alone() {
    let desk = Desk::new();
    let before = desk.read("bar.ron");
    let faults: [(i32, &[&str], &str); 17] = [
        (
            1,
            &["apply", "bar.ron", "Floor/Rwo", "--delete"],
            "\"Floor\" has no use named \"Rwo\"; did you mean \"Row\"?",
        ),
        (1, &["apply", "bar.ron", "Floor[0]", "--delete"], "indices start at 1 (column 7)\n  Floor[0]\n        ^"),
        (1, &["apply", "bar.ron", "Floor/**", "--delete"], "cannot be the last step"),
        (1, &["apply", "bar.ron", "(Floor[1] | ", "--delete"], "column 13"),
        (1, &["apply", "bar.ron", "1001", "--delete"], "use 3 of \"Floor\", which has 1"),
        (1, &["apply", "bar.ron", "1", "--color", "red"], "not a colour"),
        (1, &["apply", "bar.ron", "1", "--replace", "Bar"], "cannot contain itself"),
        (1, &["apply", "bar.ron", "1", "--delete", "-o", "nowhere/out.ron"], "folder does not exist"),
        (1, &["edit", "bar.ron", "Row = 9 Set", "--root", "Nope"], "\"Nope\" is not a component"),
        (1, &["infer", "bar.ron", "11304", "19304"], "the count of \"Row\" is 3"),
        (1, &["infer", "bar.ron", "11304", "1*304"], "not one occurrence"),
        (1, &["pick", "bar.ron", "--origin", "0,0,0", "--direction", "0,0,0"], "not zero"),
        (1, &["count", "missing.ron"], "missing.ron: cannot read it"),
        (2, &["apply", "bar.ron", "1"], "--delete"),
        (2, &["apply", "bar.ron", "1", "--translate", "1,2"], "three finite numbers"),
        (2, &["infer", "bar.ron", "11304"], "PATH"),
        (2, &["cuont"], "did you mean \"count\"?"),
    ];
    for (code, arguments, expected) in faults {
        let (out, error) = desk.exits(code, arguments);
        assert!(out.is_empty() && error.contains(expected), "{arguments:?}: {error}");
    }
    assert_eq!(desk.read("bar.ron"), before);
}

#[test]
fn a_misspelt_rule_is_kept_and_fails_the_check() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "12", "--delete"]);
    desk.write("bar.ron", desk.read("bar.ron").replace("/Row[2]", "/Rows[2]"));
    assert!(
        desk.exits(1, &["check", "bar.ron"])
            .1
            .contains("exception 1 of \"Bar\": \"Floor\" has no use named \"Rows\"; did you mean \"Row\"?")
    );
    assert!(desk.exits(0, &["apply", "bar.ron", "2", "--delete"]).1.starts_with("warning: "));
    assert!(desk.read("bar.ron").contains("Floor[1]/Rows[2]"));
}

#[test]
fn no_truncation_of_a_scene_panics() {
    let desk = Desk::new();
    let bar = desk.read("bar.ron");
    for length in (0..bar.len() - 2).step_by(37) {
        desk.write("cut.ron", &bar[..length]);
        assert!(desk.exits(1, &["count", "cut.ron"]).1.starts_with("error: cut.ron:"));
    }
}

#[cfg(all(feature = "editor", target_os = "linux"))]
#[test]
fn with_no_display_or_driver_the_editor_names_the_cause_and_the_way_out() {
    let desk = Desk::new();
    let no_driver = [("DISPLAY", ":0"), ("VK_ICD_FILENAMES", "none.json"), ("VK_DRIVER_FILES", "none.json")];
    for (variables, cause) in [(&[][..], "there is no display"), (&no_driver, "graphics driver (on Debian")] {
        let output = desk.command(&[]).envs(variables.iter().copied()).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && error.contains(cause) && error.contains("render"), "{error}");
    }
}

#[test]
fn awkward_texts_are_refused_or_saved_faithfully() {
    let files: Vec<_> = std::fs::read_dir(crate::in_project("tests/fixtures/awkward")).unwrap().collect();
    assert!(files.len() > 4);
    files
        .into_iter()
        .for_each(|file| crate::any_text::try_out(&std::fs::read_to_string(file.unwrap().path()).unwrap()));
}
