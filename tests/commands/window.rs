//! Drives the real window under Xvfb with real mouse and key events, and looks at its pixels.

use std::{
    io::{BufRead, BufReader},
    ops::Range,
    process::{Child, Command, Stdio},
    sync::{Mutex, MutexGuard, PoisonError},
    thread::sleep,
    time::{Duration, Instant},
};

use crate::{Desk, in_project, is_red};

type Point = (usize, usize);
type Area = (Range<usize>, Range<usize>);

/// The 3D view and the right-hand panel of a 1280 × 720 window, at the usual sizes.
const VIEW: Area = (330..950, 30..585);
const PANEL: Area = (960..1280, 30..690);
/// The first button of the library, in the Joints tab.
const FIRST_FEATURE: Point = (995, 193);
/// The first button of the first banner.
const RESTORE: Point = (275, 48);
/// Only a bound on how long a broken editor is waited for.
const PATIENCE: Duration = Duration::from_secs(120);

/// Software rendering is slow enough without two windows competing.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Window<'a> {
    editor: Running,
    _server: Running,
    _turn: MutexGuard<'static, ()>,
    desk: &'a Desk,
    display: String,
}

impl<'a> Window<'a> {
    fn open(desk: &'a Desk, file: &str) -> Self {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let mut xvfb = Command::new("Xvfb");
        xvfb.args(["-displayfd", "1", "-noreset", "-screen", "0", "1280x720x24", "-fbdir"])
            .arg(desk.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut server = Running(xvfb.spawn().expect("Xvfb is needed; scripts/test installs it"));
        let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        let editor = Running(desk.command(&[file]).env("DISPLAY", &display).spawn().unwrap());
        let window = Self { editor, _server: server, _turn: turn, desk, display };
        window.wait_for("the window", || !window.title().is_empty());
        // With no window manager, nothing else gives it the keyboard.
        window.xdotool("search --name Octor windowmove 0 0 windowfocus");
        window.wait_for("the scene", || window.find(VIEW, |[red, _, blue]| red.max(blue) > 130).len() > 5000);
        window
    }

    fn xdotool(&self, arguments: &str) -> String {
        let output = Command::new("xdotool").args(arguments.split(' ')).env("DISPLAY", &self.display).output();
        String::from_utf8_lossy(&output.expect("xdotool is needed; scripts/test installs it").stdout).trim().to_owned()
    }

    fn title(&self) -> String {
        self.xdotool("search --name Octor getwindowname")
    }

    fn wait_for(&self, what: &str, is_so: impl Fn() -> bool) {
        let start = Instant::now();
        while !is_so() {
            assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
            sleep(Duration::from_millis(100));
        }
    }

    /// The matching pixels in an area of the screen, which Xvfb keeps in a file as rows of BGRX.
    fn find(&self, (columns, rows): Area, matches: impl Fn([u8; 3]) -> bool) -> Vec<Point> {
        let dump = std::fs::read(self.desk.path("Xvfb_screen0")).unwrap();
        let pixels = dump[dump.len() - 1280 * 720 * 4..].as_chunks::<4>().0;
        let is_match = |&(x, y): &Point| matches([2, 1, 0].map(|channel| pixels[y * 1280 + x][channel]));
        rows.flat_map(|y| columns.clone().map(move |x| (x, y))).filter(is_match).collect()
    }

    /// A matching pixel with matching ones all around it, nearest the middle of those.
    fn spot(&self, area: Area, matches: impl Fn([u8; 3]) -> bool) -> Point {
        let solid = || {
            let found = self.find(area.clone(), &matches);
            found
                .iter()
                .copied()
                .filter(|&(x, y)| {
                    [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)].iter().all(|near| found.contains(near))
                })
                .collect::<Vec<_>>()
        };
        self.wait_for("something to click", || !solid().is_empty());
        let solid = solid();
        solid[solid.len() / 2]
    }

    fn click(&self, (x, y): Point) {
        self.xdotool(&format!("mousemove {x} {y} click 1"));
    }

    fn save(&self) -> String {
        self.wait_for("the unsaved mark", || self.title().ends_with(".ron * - Octor"));
        self.xdotool("key ctrl+s");
        self.wait_for("the save", || self.title().ends_with(".ron - Octor"));
        self.desk.read(self.title().trim_end_matches(" - Octor"))
    }
}

fn is_close(pixel: [u8; 3], color: [u8; 3]) -> bool {
    pixel.iter().zip(color).all(|(a, b)| a.abs_diff(b) <= 3)
}

fn is_outline(pixel: [u8; 3]) -> bool {
    is_close(pixel, [0xff, 0xb3, 0x1a])
}

#[test]
fn click_click_colour_move_undo_redo_delete_and_save() {
    let desk = Desk::new();
    // Two chairs are marked, so that they can be found on screen.
    desk.run(&["apply", "bar.ron", "11305", "--color", "#00ff00"]);
    desk.run(&["apply", "bar.ron", "12305", "--color", "#ff00ff"]);
    let window = Window::open(&desk, "bar.ron");
    let first = window.spot(VIEW, |[red, green, blue]| green > 100 && red.max(blue) < 20);
    let second = window.spot(VIEW, |[red, green, blue]| red.min(blue) > 100 && green < 20);
    let chairs = || window.find(VIEW, is_red);
    let height = || {
        Some(chairs())
            .filter(|pixels| pixels.len() > 300)
            .map(|pixels| pixels.iter().map(|pixel| pixel.1).sum::<usize>() / pixels.len())
    };
    assert_eq!((chairs().len(), window.find(VIEW, is_outline).len()), (0, 0));

    window.click(first);
    window.click(second);
    window.wait_for("the selection's outline", || window.find(VIEW, is_outline).len() > 200);
    window.click(window.spot(PANEL, |pixel| is_close(pixel, [0xdd, 0x33, 0x33])));
    window.wait_for("red chairs", || height().is_some());
    let selection = r#"(select: "Floor[1]/Row[*]/Set[3]/Chair[5]", treat: "#;
    assert!(window.save().contains(&format!("{selection}Color(\"#dd3333\"))")));
    let standing = height().unwrap();

    window.xdotool("key w");
    let (x, y) = window
        .spot((first.0 - 15..first.0 + 15, first.1 - 110..first.1 - 30), |pixel| is_close(pixel, [0x5a, 0x9b, 0xff]));
    window.xdotool(&format!(
        "mousemove {x} {y} mousedown 1 mousemove {x} {} mousemove {x} {} mouseup 1 key q",
        y - 20,
        y - 45
    ));
    let is_lifted = || height().is_some_and(|height| height + 25 < standing);
    window.wait_for("lifted chairs", is_lifted);
    window.xdotool("key ctrl+z");
    window.wait_for("the undo", || height().is_some_and(|height| height.abs_diff(standing) < 6));
    window.xdotool("key ctrl+shift+z");
    window.wait_for("the redo", is_lifted);
    window.xdotool("key Delete");
    window.wait_for("the chairs to go", || chairs().is_empty());

    let saved = window.save();
    assert!(
        saved.contains(&format!("{selection}Transform(by: (translate: (0.0, 0.0, 1."))
            && saved.contains(&format!("{selection}Delete)")),
        "{saved}"
    );
    assert_eq!(desk.run(&["count", "bar.ron", "**/@Chair"]), "117");
    let mut window = window;
    window.xdotool("key ctrl+q");
    window.wait_for("the window to close", || window.title().is_empty());
    assert!(window.editor.0.wait().unwrap().success());
}

#[test]
fn a_million_cubes_are_drawn_hovered_and_picked() {
    let desk = Desk::new();
    std::fs::copy(in_project("scenes/lattice.ron"), desk.path("lattice.ron")).unwrap();
    let window = Window::open(&desk, "lattice.ron");
    let label = || window.find((520..700, 440..480), |pixel| pixel.iter().all(|channel| *channel > 235)).len();
    assert_eq!(label(), 0);
    window.xdotool("mousemove 600 420");
    window.wait_for("the hover preview's label", || label() > 30);
    window.click((600, 420));
    window.xdotool("key Prior key Delete");
    assert!(window.save().contains("treat: Delete"));
    assert_eq!(desk.run(&["count", "lattice.ron"]), "999900");
}

#[test]
fn two_clicks_on_hole_walls_delete_a_ring_of_holes() {
    let desk = Desk::new();
    std::fs::copy(in_project("scenes/fuselage_plate.ron"), desk.path("plate.ron")).unwrap();
    desk.run(&["apply", "plate.ron", "Ring[4]/Hole[1]", "--color", "#00ff00"]);
    desk.run(&["apply", "plate.ron", "Ring[4]/Hole[4]", "--color", "#ff00ff"]);
    let window = Window::open(&desk, "plate.ron");
    let is_green = |[red, green, blue]: [u8; 3]| green > 100 && red.max(blue) < 20;
    let second = window.spot(VIEW, |[red, green, blue]| red.min(blue) > 100 && green < 20);
    window.click(window.spot(VIEW, is_green));
    window.click(second);
    window.wait_for("the selection's outline", || window.find(VIEW, is_outline).len() > 150);
    window.xdotool("key Delete");
    window.wait_for("the holes to close", || window.find(VIEW, is_green).is_empty());
    assert!(window.save().contains(r#"(select: "Ring[4]/Hole[*]", treat: Delete)"#));
    assert_eq!(desk.json(&["measure", "plate.ron"])[0]["genus"], 24);
    window.xdotool("key ctrl+z");
    window.wait_for("the holes to open again", || !window.find(VIEW, is_green).is_empty());
}

#[test]
fn two_faces_are_mated_and_a_feature_is_dropped_on_one() {
    let desk = Desk::new();
    desk.write(
        "crate.ron",
        r##"Scene(version: 1, units: Millimeters, root: "All", components: {
            "Crate": Part(shape: Box(size: (100, 100, 2)), color: "#ff00ff"), "Lid": Part(shape: Box(size: (30, 30, 2)), color: "#00ff00"),
            "All": Assembly(uses: [(of: "Crate"), (of: "Lid", place: (translate: (90, 0, 0)))]) })"##,
    );
    let window = Window::open(&desk, "crate.ron");
    let is_green = |[red, green, blue]: [u8; 3]| green > 100 && red.max(blue) < 20;
    let middle = |pixels: Vec<Point>| {
        let (x, y) = pixels.iter().fold((0, 0), |sum, pixel| (sum.0 + pixel.0, sum.1 + pixel.1));
        (x / pixels.len().max(1), y / pixels.len().max(1))
    };
    let lid = middle(window.find(VIEW, is_green));
    let top = middle(window.find(VIEW, |[red, green, blue]| red.min(blue) > 100 && green < 20));
    window.xdotool("key j");
    window.click(lid);
    window.click(top);
    // Under the pointer the lid would be tinted.
    window.xdotool("mousemove 600 560");
    window.wait_for("the lid to move", || middle(window.find(VIEW, is_green)).0.abs_diff(top.0) < 45);
    assert!(window.save().contains(r#"(a: "Crate:top", b: "Lid:top", join: Touching)"#));
    assert_eq!(desk.run(&["contacts", "crate.ron"]), "Crate touches Lid (1 pair, top on top, 900 mm²)");

    window.xdotool("key shift+j");
    window.click(FIRST_FEATURE);
    window.click((top.0 - 125, top.1));
    window.wait_for("the selection's outline", || window.find(VIEW, is_outline).len() > 50);
    assert!(window.save().contains(r#"(of: "RivetHole", place: "#));
    assert_eq!(desk.json(&["measure", "crate.ron"])[0]["genus"], 1);
}

#[test]
fn a_resting_window_follows_its_file_and_a_killed_one_gives_its_work_back() {
    let desk = Desk::new();
    let window = Window::open(&desk, "bar.ron");
    // It must be at rest, so that only the change of the file can wake it.
    sleep(Duration::from_secs(3));
    desk.run(&["apply", "bar.ron", "Floor[1]", "--color", "#dd3333"]);
    window.wait_for("the red floor", || window.find(VIEW, is_red).len() > 1000);
    window.xdotool("key ctrl+a key Delete");
    let is_kept = |entry: std::fs::DirEntry| entry.path().join("scene.ron").exists();
    window
        .wait_for("the copy", || desk.path("settings/unsaved").read_dir().is_ok_and(|all| all.flatten().any(is_kept)));
    drop(window);

    let window = Window::open(&desk, "bar.ron");
    window.click(RESTORE);
    assert!(window.save().contains("Delete"));
    assert_eq!(desk.run(&["count", "bar.ron"]), "0");
}
