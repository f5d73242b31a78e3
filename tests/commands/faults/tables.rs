//! Tables as surveyors, board houses and spreadsheets write them.

use super::{assert_near, assert_says};
use crate::{Desk, numbers};

/// A part, its place, and its turn about Z in degrees.
type Placed<'a> = (&'a str, [f64; 3], f64);

/// `table` is a file, and may go on with flags.
#[track_caller]
fn assert_table(table: &str, units: &str, expected: &[Placed]) {
    let desk = Desk::with_inputs("tables");
    let parts = desk.json(&Vec::from_iter(["list"].into_iter().chain(table.split(' '))));
    assert_eq!(parts.len(), expected.len());
    for (part, (name, [x, y, z], turn)) in parts.iter().zip(expected) {
        let (sin, cos) = turn.to_radians().sin_cos();
        assert_eq!(part["component"], *name);
        assert_near(&numbers(&part["matrix"]), &[cos, -sin, 0.0, *x, sin, cos, 0.0, *y, 0.0, 0.0, 1.0, *z], 1e-9);
    }
    assert!(desk.output(&format!("measure {table}")).ends_with(&format!(" {units}")));
}

#[test]
fn easting_is_x_and_northing_is_y() {
    let pegs = [
        ("PILE", [1300.25, 5200.5, 12.5], 0.0),
        ("PILE", [1306.25, 5200.5, 12.75], 0.0),
        ("POST", [1300.25, 5209.5, 13.0], 0.0),
    ];
    assert_table("survey_header.csv", "m", &pegs);
    assert_table("survey_bare.csv --columns PNEZD", "m", &pegs);
}

#[test]
fn what_is_ambiguous_is_said() {
    let desk = Desk::with_inputs("tables");
    assert_says(&desk.notes("list survey_bare.csv"), &["no header", "part, x, y, z", "PNEZD", "column 5"]);
    assert_says(&desk.notes("list pitch_alone.csv"), &["the column pitch is read as an angle"]);
}

#[test]
fn units_come_from_headings_cells_remarks_and_rows() {
    assert_table("pitch_length.csv", "m", &[0.0, 6.5, 13.0].map(|x| ("Tracker", [x, 0.0, 0.0], 0.0)));
    let in_mils =
        [("R0603", [25.4, 12.7, 0.0], 0.0), ("R0603", [38.1, 12.7, 0.0], 90.0), ("C0805", [50.8, 19.05, 0.0], 180.0)];
    assert_table("mil_header.csv", "mm", &in_mils);
    let board =
        [("R0603", [12.5, 4.0, 0.0], 0.0), ("R0603", [17.5, 4.0, 0.0], 90.0), ("C0805", [30.0, 9.25, 0.0], 180.0)];
    assert_table("mm_cells.csv", "mm", &board);
    assert_table("unit_above.csv", "mm", &board);
    let shelves = [(0.0, 0.0, 0.0), (900.0, 0.0, 0.0), (1800.0, 600.0, 90.0)];
    assert_table("units_row.csv", "mm", &shelves.map(|(x, y, turn)| ("Shelf", [x, y, 400.0], turn)));
}

#[test]
fn a_board_has_two_sides() {
    let board = [
        ("C_0805", [30.0, -9.25, 0.0], 180.0),
        ("R_0603", [12.5, -4.0, 0.0], 0.0),
        ("R_0603", [17.5, -4.0, 0.0], 90.0),
    ];
    assert_table("board.pos", "mm", &board);
    let desk = Desk::with_inputs("tables");
    assert_says(&desk.notes("list bottom_side.csv"), &["turned over about their own Y axis"]);
    for (part, (x, up)) in desk.json(&["list", "bottom_side.csv"]).iter().zip([(10.0, 1.0), (10.0, -1.0), (20.0, 1.0)])
    {
        assert_near(&numbers(&part["matrix"]), &[up, 0.0, 0.0, x, 0.0, 1.0, 0.0, 5.0, 0.0, 0.0, up, 0.0], 1e-9);
    }
}

#[test]
fn encodings_are_found_and_named() {
    let desk = Desk::with_inputs("tables");
    for (file, encoding, rows) in [
        ("cp1251.csv", "Windows-1251", ["Стеллаж паллетный,2", "Упаковочный стол,1"]),
        ("gbk.csv", "GBK", ["光伏支架,2", "组串式逆变器,1"]),
        ("cp932.csv", "Shift_JIS", ["折りたたみ椅子,2", "表示ボード,1"]),
    ] {
        assert_eq!(desk.rows(&format!("bom {file}")), rows);
        assert_says(&desk.notes(&format!("bom {file}")), &[encoding]);
    }
}

#[test]
fn names_and_digits_that_look_alike_are_alike() {
    assert_eq!(Desk::with_inputs("tables").rows("bom nfd.csv"), ["Stütze,3"]);
    let seats = [[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [3.0, -2.0, 0.0]];
    assert_table("full_width.csv", "m", &seats.map(|place| ("Seat", place, 0.0)));
    let fenced = [("Chair", [0.0; 3], 0.0), ("Chair", [0.6, 0.0, 0.0], 0.0), ("Table", [3.0, 2.0, 0.0], 0.0)];
    assert_table("fence.csv", "m", &fenced);
}

#[test]
fn a_row_with_only_a_remark_and_the_colours_of_a_terminal_are_passed_over() {
    let desk = Desk::new();
    desk.write("seats.csv", "part,x,y,remark\n,,,checked\nSeat,\u{1b}[32m30\u{1b}[0m,4,\n");
    assert_eq!(desk.rows("list seats.csv --csv"), [",Seat,Seat,30,4,0,"]);
    assert_says(&desk.notes("list seats.csv"), &["line 2, with no part and no position"]);
}

#[test]
fn a_name_that_a_scene_stores_decomposed_is_found_in_either_spelling() {
    let (desk, composed, decomposed) = (Desk::new(), "St\u{fc}tze", "Stu\u{308}tze");
    let scene = r#"Scene(version: 1, root: "Hall", components: { "NAME": Part(shape: Box(size: (1, 1, 1))),
        "Hall": Assembly(uses: [(of: "NAME", pattern: Linear(count: 3, step: (2, 0, 0)))],
            exceptions: [(select: "'NAME'[2]", treat: Delete)]) })"#;
    desk.write("hall.ron", scene.replace("NAME", decomposed));
    for name in [composed, decomposed] {
        assert_eq!(desk.output(&format!("count hall.ron '{name}'")), "2");
    }
}
