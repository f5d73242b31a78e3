//! Contacts and clashes in regular scenes.

use std::path::Path;

use serde_json::{Value, json};

use crate::{formats::ron, product::joints, resolve::Resolved, seconds};

/// From the text of the scene to its findings as selections.
pub fn survey(content: &str, parts: f64) -> Value {
    let line = |of: &str, count: f64, step: &str| {
        format!(r#"(of: "{of}", pattern: Linear(count: {}, step: ({step})))"#, count.round())
    };
    let (side, rows) = (parts.cbrt(), (parts / 5.0).sqrt());
    let components = match content {
        "stack" => format!(
            r#""Row": Assembly(uses: [{}]), "Layer": Assembly(uses: [{}]), "All": Assembly(uses: [{}])"#,
            line("Cube", side, "1, 0, 0"),
            line("Row", side, "0, 1, 0"),
            line("Layer", side, "0.25, 0, 0.9")
        ),
        _ => format!(
            r#""Floor": Part(shape: Box(size: (9000, 9000, 1))), "Table": Part(shape: Cylinder(radius: 1.6, height: 1)),
            "Set": Assembly(uses: [(of: "Table"), (of: "Cube", place: (translate: (2, 0, 0)), pattern: Circular(count: 4))]),
            "Row": Assembly(uses: [{}]), "Hall": Assembly(uses: [{}]),
            "All": Assembly(uses: [(of: "Hall", place: (rotate: (0, 0, 30))), (of: "Floor", place: (translate: (0, 0, -1)))])"#,
            line("Set", rows, "5, 0, 0"),
            line("Row", rows, "0, 6, 0")
        ),
    };
    let text = format!(
        r#"Scene(version: 1, root: "All", components: {{ "Cube": Part(shape: Box(size: (1, 1, 1))), {components} }})"#
    );
    let groups = || {
        let document = ron::read(&text, Path::new("bench.ron")).expect("a valid scene").document;
        let scene = Resolved::new(&document, None).expect("a scene within the limits");
        let survey = scene.all.survey(0.0, &Default::default()).expect("a regular scene");
        joints::findings(&scene, &survey).expect("a few groups").0
    };
    json!({"seconds": seconds(groups), "groups": groups().len()})
}
