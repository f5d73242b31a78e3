//! Inputs that invite a silently wrong answer, each with the right one. The inputs are in `tests/faults`.

mod edits;
mod files;
mod geometry;
mod tables;

use std::fs;

use serde_json::Value;

use crate::{Desk, in_project, numbers};

impl Desk {
    fn with_inputs(folder: &str) -> Self {
        let desk = Self::new();
        for entry in fs::read_dir(in_project(&format!("tests/faults/{folder}"))).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
        }
        desk
    }

    /// Runs a command none of whose arguments holds a space, and returns its standard output and standard error.
    fn ends(&self, code: i32, command: &str) -> (String, String) {
        self.exits(code, &Vec::from_iter(command.split(' ')))
    }

    fn output(&self, command: &str) -> String {
        self.ends(0, command).0
    }

    fn notes(&self, command: &str) -> String {
        self.ends(0, command).1
    }

    /// The rows of a CSV report, without its header.
    fn rows(&self, command: &str) -> Vec<String> {
        self.output(command).lines().skip(1).map(str::to_owned).collect()
    }

    /// `what` is a file, and may go on with a selection.
    fn measured(&self, what: &str) -> Value {
        serde_json::from_str(&self.output(&format!("measure {what} --json"))).unwrap()
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(agrees, "{found:?} is not {expected:?}");
}

/// One shell of this volume, to a millionth, and this genus.
#[track_caller]
fn assert_solid(measured: &Value, volume: f64, genus: u64) {
    assert_near(&[measured["volume"].as_f64().unwrap()], &[volume], 1e-6 * volume);
    assert_eq!((measured["shells"].as_u64(), measured["genus"].as_u64()), (Some(1), Some(genus)), "{measured}");
}

/// To 0.1 mm, where the units are metres.
#[track_caller]
fn assert_bounds(measured: &Value, min: [f64; 3], max: [f64; 3]) {
    assert_near(&[numbers(&measured["min"]), numbers(&measured["max"])].concat(), &[min, max].concat(), 1e-4);
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}\nlacks one of {phrases:?}");
}
