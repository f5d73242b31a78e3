//! Runs the `octor` program as a script would.

mod any_text;
mod bad_input;
mod cases;
#[cfg(unix)]
mod docs;
mod exports;
mod faults;
mod files;
mod imports;
mod joints;
#[cfg(unix)]
mod mishaps;
mod models;
mod product;
mod solids;
#[cfg(all(feature = "editor", target_os = "linux"))]
mod window;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder, in which commands run.
struct Desk(TempDir);

fn in_project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).to_string_lossy().into_owned()
}

impl Desk {
    /// It starts with a copy of the bar.
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::copy(in_project("scenes/bar.ron"), desk.path("bar.ron")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_octor"));
        command.args(arguments).current_dir(self.0.path()).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command.env("OCTOR_HOME", self.path("settings"));
        command
    }

    /// Checks the exit code, and returns standard output and standard error.
    fn exits(&self, code: i32, arguments: &[&str]) -> (String, String) {
        let output = self.command(arguments).output().unwrap();
        let [out, error] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap().trim_end().to_owned());
        assert_eq!(output.status.code(), Some(code), "{arguments:?}: {error}");
        (out, error)
    }

    fn run(&self, arguments: &[&str]) -> String {
        self.exits(0, arguments).0
    }

    fn json(&self, arguments: &[&str]) -> Vec<Value> {
        self.run(&[arguments, &["--json"]].concat()).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// The width, and every pixel.
fn read_png(path: &Path) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width;
    (width as usize, bytes.as_chunks().0.to_vec())
}

/// Nothing in the bar is as red as `#dd3333`, however it is lit.
fn is_red([red, green, blue]: [u8; 3]) -> bool {
    red > 85 && green < red / 3 && blue < red / 3
}
