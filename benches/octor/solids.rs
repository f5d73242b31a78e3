//! Solids, from the document to the finished mesh. `peers.py` gives Manifold the same operands.

use std::time::Instant;

use serde_json::{Value, json};

use crate::{
    edit::{Edit, Workspace},
    formats,
    model::{Document, Transform, Treatment},
    resolve::Resolved,
    seconds,
};

/// A blank less `side` × `side` cutters, but for the balls, of which there are `side` in each of three rings.
fn scene(case: &str, side: u32) -> Document {
    let plate = |pitch: f64, cutter: &str| {
        let (width, start) = (pitch * f64::from(side - 1) + 4.0, -pitch * f64::from(side - 1) / 2.0);
        format!(
            r#""Blank": Part(shape: Box(size: ({width}, {width}, 2))), "Tool": Part(shape: {cutter}),
            "Row": Assembly(uses: [(of: "Tool", place: (translate: ({start}, {start}, 0)), pattern: Linear(count: {side}, step: ({pitch}, 0, 0)))]),
            "Solid": Assembly(uses: [(of: "Blank"), (of: "Row", cut: true, pattern: Linear(count: {side}, step: (0, {pitch}, 0)))])"#
        )
    };
    let components = match case {
        "holes" => plate(2.0, "Cylinder(radius: 0.5, height: 4)"),
        "overlapping" => plate(1.9, "Sphere(radius: 1.2)"),
        _ => format!(
            r#""Blank": Part(shape: Sphere(radius: 10, segments: 256)), "Tool": Part(shape: Sphere(radius: 0.7)),
            "Row": Assembly(uses: [(of: "Tool", place: (translate: (10, 0, 0), rotate: (10, 20, 0)), pattern: Circular(count: {side}))]),
            "Solid": Assembly(uses: [(of: "Blank"), (of: "Row", cut: true, pattern: Circular(count: 3, axis: (1, 0, 0), span: 120))])"#
        ),
    };
    let text = format!(r#"Scene(version: 1, root: "Solid", components: {{ {components} }})"#);
    formats::ron::read(&text, "solid.ron".as_ref()).expect("a valid scene").document
}

fn evaluated(waiting: &Resolved) -> Resolved {
    waiting.all.pending().evaluate(&Default::default());
    Resolved::new(waiting.document(), Some(waiting)).expect("a scene within the limits")
}

/// `move` is the time from moving one cutter to the new mesh, and `shown` to that mesh being ready to draw and pick.
pub fn evaluate(case: &str, side: u32) -> Value {
    let document = scene(case, side);
    let whole = seconds(|| evaluated(&Resolved::new(&document, None).expect("a scene within the limits")));
    let mut workspace = Workspace::new(&document).expect("a scene within the limits");
    let measured = evaluated(workspace.resolved()).all.measure();

    let (start, treat) = (Instant::now(), Treatment::moved(Transform::translation([0.3, 0.1, 0.0])));
    let select = "Row[2]/Tool[3]".parse().expect("a selection");
    workspace.preview(Edit::Treat { owner: document.root.clone(), select, treat }).expect("an edit");
    let pending = workspace.resolved().all.pending();
    evaluated(workspace.resolved());
    let moved = start.elapsed().as_secs_f64();
    pending.prepare(&Default::default());
    json!({"seconds": whole, "move": moved, "shown": start.elapsed().as_secs_f64(), "volume": measured.volume})
}
