//! What must hold for any text at all. The fuzzer shares it.

use std::ops::ControlFlow;

use octor::{Scene, Treatment};

const HOST: &str = r##"Scene(version: 1, root: "Bar", components: {
    "Table": Part(shape: Cylinder(radius: 1, height: 1, segments: 4)), "Chair": Part(shape: Box(size: (1, 1, 1))),
    "Set": Assembly(uses: [(of: "Table"), (of: "Chair", place: (translate: (2, 0, 0)), pattern: Circular(count: 5))]),
    "Row": Assembly(uses: [(of: "Set", pattern: Linear(count: 4000000000, step: (6, 0, 0)))]),
    "Bar": Assembly(uses: [(of: "Row", pattern: Linear(count: 3, step: (0, 6, 0)))],
        exceptions: [(select: "Row[2]/Set[3..:2]/Chair[4]", treat: Color("#dd3333"))]) })"##;

/// After `?` it is a selection and after `=` formulas; otherwise it is a scene. Nothing may panic, and
/// whatever is accepted must be saved as a text that reads back as the same.
pub fn try_out(text: &str) {
    let host = || Scene::from_ron(HOST).unwrap();
    let changed = |change: &dyn Fn(&mut Scene) -> Result<(), octor::Error>| {
        let mut scene = host();
        change(&mut scene).map(|()| scene)
    };
    let scene = match text.split_at_checked(1) {
        Some(("?", selection)) => changed(&|scene| scene.apply(selection, Treatment::Delete)),
        Some(("=", formulas)) => changed(&|scene| scene.edit(formulas)),
        // A mesh would make the fuzzer read whatever file it happens to name.
        _ if text.contains("Mesh") => return,
        _ => Scene::from_ron(text),
    };
    let Ok(scene) = scene else { return };
    let saved = scene.to_ron().unwrap();
    let again = Scene::from_ron(&saved).unwrap_or_else(|error| panic!("{error}\n{saved}"));
    assert_eq!(again.to_ron().unwrap(), saved);
    assert_eq!(again.count(None).unwrap(), scene.count(None).unwrap());
    let _ = (scene.formulas(), scene.list(None, |_| ControlFlow::Break(())));
}
