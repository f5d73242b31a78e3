//! Solids from the command line, against volumes in closed form.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use crate::{Desk, in_project};

const EMPTY: &str = r#"Scene(version: 1, root: "Part", components: {"Part": Assembly()})"#;

/// The area of the 32-gon that stands for a circle.
fn disc(radius: f64) -> f64 {
    16.0 * radius * radius * (TAU / 32.0).sin()
}

impl Desk {
    /// Volume, shells and genus.
    fn solid(&self, arguments: &[&str]) -> (f64, Value, Value) {
        let measured = &self.json(&[&["measure"], arguments].concat())[0];
        (measured["volume"].as_f64().unwrap(), measured["shells"].clone(), measured["genus"].clone())
    }

    fn expect_solid(&self, arguments: &[&str], volume: f64, shells: u64, genus: u64) {
        let found = self.solid(arguments);
        assert!((found.0 - volume).abs() <= 1e-6 * volume, "{arguments:?}: {} is not {volume}", found.0);
        assert_eq!((found.1, found.2), (json!(shells), json!(genus)), "{arguments:?}");
    }

    fn with_plate() -> Self {
        let desk = Self::new();
        std::fs::copy(in_project("scenes/fuselage_plate.ron"), desk.path("plate.ron")).unwrap();
        desk
    }

    fn make(&self, formulas: &str) {
        self.write("part.ron", EMPTY);
        self.run(&["edit", "part.ron", formulas]);
    }
}

const BLANK: f64 = (520.0 * 140.0 - 2.0 * 20.0 * 20.0) * 20.0;

#[test]
fn the_fuselage_plate_is_one_part_whose_holes_can_be_picked_and_changed() {
    let desk = Desk::with_plate();
    desk.expect_solid(&["plate.ron"], BLANK - 30.0 * 20.0 * disc(12.0), 1, 30);
    assert_eq!([desk.run(&["count", "plate.ron"]), desk.run(&["count", "plate.ron", "Ring/Hole"])], ["1", "30"]);
    let pick =
        |origin: &str, direction: &str| desk.run(&["pick", "plate.ron", "--origin", origin, "--direction", direction]);
    assert_eq!([pick("30,0,99", "0,0,-1"), pick("0,0,99", "0,0,-1")], ["", "Blank"]);
    let ring = desk.run(&["infer", "plate.ron", &pick("30,0,10", "1,0.1,0"), &pick("-30,0,10", "1,0.1,0")]);
    assert_eq!(ring, "Ring[3]/Hole[*]");

    desk.run(&["apply", "plate.ron", &ring, "--delete"]);
    desk.expect_solid(&["plate.ron"], BLANK - 24.0 * 20.0 * disc(12.0), 1, 24);
    // Raised by 10, a hole is 8 short of the bottom.
    desk.run(&["apply", "plate.ron", "Ring[1]/Hole[1]", "--translate", "0,0,10"]);
    desk.expect_solid(&["plate.ron"], BLANK - (24.0 * 20.0 - 8.0) * disc(12.0), 1, 23);
    desk.run(&["edit", "plate.ron", "Square = box(10, 10, 30)"]);
    desk.run(&["apply", "plate.ron", "Ring[5]/Hole", "--replace", "Square"]);
    desk.expect_solid(&["plate.ron"], BLANK - (18.0 * 20.0 - 8.0) * disc(12.0) - 6.0 * 2000.0, 1, 23);
}

#[test]
fn formulas_follow_braids_precedence_and_make_few_levels() {
    let desk = Desk::new();
    let parts = "A = box(2); B = box(2) * mx 1; C = box(2) * my 1; D = box(1)";
    let cases = [
        ("A | B | C", "A | B | C", 16.0),
        ("A | (B | C) - D", "A | B | C - D", 15.0),
        ("A - B - C", "A - B - C", 2.0),
        ("A & B - C", "A & B - C", 2.0),
        ("D + A | B & (C - D)", "D + Part_union", 1.0 + 8.0),
        ("A - B + C", "Part_cut + C", 12.0),
        ("A - (B | C)", "A - Part_union", 2.0),
        ("| 1 A", "| A", 8.0),
    ];
    for (typed, printed, volume) in cases {
        desk.make(&format!("Part = {typed}; {parts}"));
        let (formulas, saved) = (desk.run(&["edit", "part.ron"]), desk.read("part.ron"));
        assert_eq!(formulas.lines().next(), Some(&*format!("Part = {printed}")));
        assert!((desk.solid(&["part.ron"]).0 - volume).abs() < 1e-9, "{typed}");
        for again in [formulas, format!("Part = {typed}; {parts}")] {
            desk.run(&["edit", "part.ron", &again]);
            assert_eq!(desk.read("part.ron"), saved, "{again}");
        }
    }
}

#[test]
fn primitives_and_transforms_stand_in_line() {
    let desk = Desk::new();
    desk.make("Part = box(6, 6, 2) - cylinder(0.5, 3) * sz 2 * rx 45");
    // A slanting bore is √2 times as long as the plate is thick.
    desk.expect_solid(&["part.ron"], 72.0 - disc(0.5) * 2.0 * 2f64.sqrt(), 1, 1);
    desk.run(&["apply", "part.ron", "Cylinder", "--color", "#dd3333"]);
    desk.run(&["edit", "part.ron", "Part = box(6, 6, 2) - cylinder(0.25, 3) * sz 2 * rx 45"]);
    desk.expect_solid(&["part.ron"], 72.0 - disc(0.25) * 2.0 * 2f64.sqrt(), 1, 1);
    assert_eq!(desk.json(&["list", "part.ron", "Cylinder"])[0]["color"], "#dd3333");

    // Steinmetz's solid, less a ball inside it.
    desk.make("Part = cylinder(1, 3, 512) & cylinder(1, 3, 512) * rx 90 - sphere(0.5, 256)");
    let (volume, shells, genus) = desk.solid(&["part.ron"]);
    assert!((volume - (16.0 / 3.0 - PI / 6.0)).abs() < 1e-3 && shells == 2 && genus == 0, "{volume}");

    for (faulty, message) in [
        ("box(1, 2)", "expected box(x, y, z)"),
        ("sphere(-1)", "positive"),
        ("(box(1) | box(2)", "or )"),
        ("box(1) * tx 2", "mx, my or mz"),
    ] {
        let (_, error) = desk.exits(1, &["edit", "part.ron", &format!("Part = {faulty}")]);
        assert!(error.contains(message) && error.contains("column"), "{error}");
    }
}

#[test]
fn a_solid_can_be_frozen_and_its_pieces_separated() {
    let desk = Desk::with_plate();
    desk.run(&["edit", "plate.ron", "Pair = 2 Plate"]);
    desk.run(&["apply", "plate.ron", "Plate[1]/Ring[2]", "--delete", "-o", "unlike.ron"]);
    assert!(desk.exits(1, &["edit", "unlike.ron", "--freeze", "Plate"]).1.contains("several shapes"));
    desk.run(&["apply", "plate.ron", "Plate/Ring[2]", "--delete"]);
    assert!(desk.exits(0, &["edit", "plate.ron", "--freeze", "Plate"]).1.contains("removed the Delete exception"));
    assert!(desk.read("plate.ron").contains(r#""Plate": Part(shape: Mesh("#));
    desk.expect_solid(&["plate.ron"], 2.0 * (BLANK - 24.0 * 20.0 * disc(12.0)), 2, 48);
    // A frozen solid is a closed mesh, and so an operand like any other.
    desk.run(&["edit", "plate.ron", "Pair = Plate - box(10, 200, 99) * mx 50"]);
    desk.run(&["edit", "plate.ron", "--separate", "Pair"]);
    assert_eq!(desk.run(&["list", "plate.ron"]), "Pair_piece_1\nPair_piece_2");
    desk.expect_solid(&["plate.ron", "Pair_piece_2"], (205.0 * 140.0 - 400.0 - 12.0 * disc(12.0)) * 20.0, 1, 12);
}

#[test]
fn an_open_operand_is_named_and_the_rest_still_works() {
    let desk = Desk::new();
    desk.write(
        "sheet.stl",
        "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid",
    );
    desk.write("open.ron", EMPTY.replace("{\"Part\"", r#"{"Sheet": Part(shape: Mesh(file: "sheet.stl")), "Part""#));
    desk.run(&["edit", "open.ron", "Part = Broken + Sound * mx 9; Broken = box(2) - Sheet; Sound = box(2) - box(1)"]);
    for command in ["measure", "check"] {
        assert!(desk.exits(1, &[command, "open.ron"]).1.contains(r#"its operand "Sheet" is an open mesh"#));
    }
    assert_eq!(desk.run(&["list", "open.ron"]), "Broken\nSound");
    desk.expect_solid(&["open.ron", "Sound"], 7.0, 2, 0);
    let (path, warning) = desk.exits(0, &["pick", "open.ron", "--origin", "9,0,9", "--direction", "0,0,-1"]);
    assert!(path.starts_with("Sound/") && warning.contains("Sheet"));
}

#[test]
fn a_solid_of_too_many_operands_is_counted_but_not_evaluated() {
    let desk = Desk::with_plate();
    desk.run(&["edit", "plate.ron", "Plate = Blank - 1000000000 Ring"]);
    assert_eq!(desk.run(&["count", "plate.ron", "**/@Hole"]), "6000000000");
    assert!(desk.exits(1, &["measure", "plate.ron"]).1.contains("1,000,000 operands"));
}
