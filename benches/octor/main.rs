//! Octor's side of the benchmark, and the Bevy peer. `benches/run` calls it once for each
//! measurement, and it prints one JSON object.
//!
//! It compiles the library's modules in, since what it measures is deliberately not public.

#![allow(dead_code, unused_imports, reason = "it uses a part of each of the library's modules")]

#[path = "../../src/edit/mod.rs"]
mod edit;
#[path = "../../src/editor/mod.rs"]
mod editor;
#[path = "../../src/formats/mod.rs"]
mod formats;
#[path = "../../src/geometry/mod.rs"]
mod geometry;
#[path = "../../src/model/mod.rs"]
mod model;
#[path = "../../src/product/mod.rs"]
mod product;
#[path = "../../src/resolve/mod.rs"]
mod resolve;
#[path = "../../src/scene.rs"]
mod scene;

mod frames;
mod heap;
mod joints;
mod queries;
mod scenes;
mod solids;

use std::{path::Path, time::Instant};

use scenes::Content;

/// The median seconds of `work` over about half a second, and at least three runs.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < 3 || start.elapsed().as_secs_f64() < 0.5 {
        let run = Instant::now();
        std::hint::black_box(work());
        runs.push(run.elapsed().as_secs_f64());
    }
    median(runs)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let scene = |content: &str, parts: &str| Content::named(content).scene(parts.parse().expect("a number of parts"));
    let figures = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["count", content, parts] => queries::count(&scene(content, parts)),
        ["pick", content, parts] => queries::pick(&scene(content, parts)),
        ["edit", content, parts] => queries::edit(&scene(content, parts)),
        ["emit", content, parts] => queries::emit(&scene(content, parts)),
        ["rules", kind, count, purpose] => queries::rules(kind, count.parse().expect("a number of rules"), purpose),
        ["recover", content, parts] => queries::recover(content, parts.parse().expect("a number of parts")),
        ["contacts", content, parts] => joints::survey(content, parts.parse().expect("a number of parts")),
        ["solid", case, size] => solids::evaluate(case, size.parse().expect("a size")),
        ["export", content, parts, folder] => queries::export(&scene(content, parts), Path::new(folder)),
        ["save", content, parts, file] => formats::save(&scene(content, parts), Path::new(file))
            .map(|()| serde_json::json!({}))
            .expect("a writable file"),
        ["orbit", file] => frames::orbit(Path::new(file), false),
        ["orbit-in-full", file] => frames::orbit(Path::new(file), true),
        ["entities", side] => frames::entity_per_cube(side.parse().expect("a number of cubes")),
        _ => return eprintln!("This is a part of the benchmark; run benches/run."),
    };
    println!("{figures}");
}
