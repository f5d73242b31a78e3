//! What an edit must keep, and what a bill must tell apart.

use super::{assert_near, assert_says, assert_solid};
use crate::Desk;

/// The least and the greatest x of `what`.
fn span(desk: &Desk, what: &str) -> [f64; 2] {
    let measured = desk.measured(what);
    ["min", "max"].map(|end| measured[end][0].as_f64().unwrap())
}

#[test]
fn formulas_keep_the_right_use_and_take_commas() {
    let desk = Desk::with_inputs("edits");
    assert_says(&desk.notes("edit two_rings.ron D=T+6C -o out.ron"), &["removed the Color exception on C[2]"]);
    let rows = desk.rows("list out.ron --csv");
    assert!(rows.len() == 7 && rows[4].ends_with("[4],C,-2,0,0,#0000ff"), "{rows:?}");
    desk.run(&["edit", "seats.ron", "Row=4Group, Group=3Seat"]);
    assert_eq!(desk.output("count seats.ron"), "24");
}

#[test]
fn a_quoted_name_works_as_the_bare_one_does() {
    let desk = Desk::with_inputs("edits");
    for command in [
        &["attribute", "spaces.ron", "'Bar stool'", "mass=2"][..],
        &["split", "spaces.ron", "'High table'", "--normal", "1,0,0"],
        &["decompose", "spaces.ron", "'Bar stool'"],
        &["apply", "spaces.ron", "Bar stool[1]", "--replace", "'High table'"],
        &["edit", "spaces.ron", "--rename", "'Bar stool'=Stool"],
    ] {
        let spelt = |quote: &str| {
            let argument = |it: &&str| it.replace('\'', quote).replace("Bar stool[", "'Bar stool'[");
            let arguments: Vec<String> = command.iter().chain(&["-o", "out.ron"]).map(argument).collect();
            desk.run(&Vec::from_iter(arguments.iter().map(String::as_str)));
            desk.read("out.ron")
        };
        assert_eq!(spelt("'"), spelt(""), "{command:?}");
    }
    assert_eq!(desk.run(&["bom", "spaces.ron", "--in", "'Coffee bar'"]), desk.output("bom spaces.ron"));
}

#[test]
fn a_feature_is_resized_alone_and_in_the_scenes_units() {
    let desk = Desk::with_inputs("edits");
    desk.output("feature plate_mm.ron rivet_hole --on Plate:top -o out.ron");
    desk.output("edit out.ron Job=2Plate");
    desk.output("unique out.ron Plate[2]/RivetHole --name Wide");
    desk.output("feature out.ron Wide --size diameter=8");
    assert_near(&span(&desk, "out.ron Plate[1]/RivetHole/Bore"), &[-2.5, 2.5], 1e-9);
    let [low, high] = span(&desk, "out.ron Plate[2]/RivetHole/Bore");
    assert_near(&[high - low], &[8.0], 1e-9);

    desk.output("feature plate_cm.ron rivet_hole --on Plate:top --size diameter=0.8 -o out.ron");
    desk.output("feature out.ron RivetHole --size diameter=0.8");
    assert_near(&span(&desk, "out.ron Plate/RivetHole/Bore"), &[-0.4, 0.4], 1e-9);
}

#[test]
fn the_dimension_of_an_added_scene_keeps_its_length() {
    let desk = Desk::with_inputs("edits");
    desk.output("edit bench_m.ron --add gauge_mm.ron");
    assert!(desk.output("dimension bench_m.ron").ends_with(": 0.25 m"));
}

#[test]
fn a_merge_keeps_the_solid_or_is_refused() {
    let desk = Desk::with_inputs("edits");
    desk.output("merge bracket.ron Foot Hole");
    let measured = desk.measured("bracket.ron");
    assert_solid(&measured, 13_840.0, 1);
    assert_near(&[measured["area"].as_f64().unwrap()], &[4728.0], 1e-6);
    assert_says(&desk.ends(1, "merge seam.ron Left Drain").1, &["the cut also reaches other components"]);
}

#[test]
fn check_finds_a_view_that_lacks_a_hole_and_data_that_is_dead() {
    let desk = Desk::with_inputs("edits");
    assert_says(&desk.ends(1, "check sheet_view.ron").1, &["\"Shop\" does not match \"Design\"", "156.07"]);
    let (out, error) = desk.ends(0, "check dead.ron");
    assert_says(&(out + &error), &["joint 1", "do not meet", "link 2", "Cell[5]", "label 1", "selects nothing"]);
}

#[test]
fn a_row_of_the_bill_is_parts_that_can_stand_in_for_each_other() {
    let desk = Desk::with_inputs("edits");
    assert_eq!(desk.rows("bom panels.ron"), ["Panel,3", "Panel (variant 2),1"]);
    assert_eq!(desk.rows("bom handed.ron"), ["Crank,1", "Crank (mirrored),1", "Pad,2"]);
    desk.output("compose boards.ron Notch:top Board[1]:top --cut");
    assert_eq!(desk.rows("bom boards.ron"), ["Board_cut,1", "Board,2"]);
    for command in ["bom stools.ron", "bom stools.ron --indented"] {
        assert_says(&desk.notes(command), &["Stool, and leaves out its own cost of 7"]);
    }
}

#[test]
fn baking_and_flattening_keep_the_data() {
    let desk = Desk::with_inputs("edits");
    desk.output("bake yard.ron -o yard.ron");
    assert_eq!(desk.rows("bom yard.ron"), ["Post,5", "Shed,1", "Tank,1"]);
    assert!(desk.output("dimension yard.ron").ends_with("(distance from Shed to Tank): 4 m"));
    assert_eq!(desk.rows("list yard.ron Shed --csv"), ["Tools,Shed,Shed,0,5,0,"]);
    desk.output("edit racks.ron Store=3Bin");
    let rows = desk.rows("list racks.ron --csv");
    assert!(
        rows.len() == 3 && rows.iter().all(|row| row.starts_with("R1,") && row.ends_with(",Acme,cold")),
        "{rows:?}"
    );
}

#[test]
fn cutting_splitting_and_features_keep_the_data() {
    let desk = Desk::with_inputs("edits");
    desk.output("compose block.ron Key:top Block:top --cut -o out.ron");
    assert_eq!(desk.rows("list out.ron --csv")[0], "B1,Block_cut,Block_cut,0,0,0,,12,A7,steel,ground");
    assert_says(&desk.notes("bom out.ron"), &["the total cost is 15"]);
    for edit in ["split block.ron Block --normal 1,0,0", "feature block.ron rivet_hole --on Block:top"] {
        desk.output(&format!("{edit} -o out.ron"));
        assert_eq!(desk.output("find out.ron top:finish=ground"), "Block");
    }
}

#[test]
fn merging_and_separating_keep_the_data() {
    let desk = Desk::with_inputs("edits");
    desk.output("merge rail.ron Near Far");
    assert_eq!(desk.rows("list rail.ron --csv")[0], "R1,Near_Far,Near_Far,0,0,0,,8,steel");
    assert_says(&desk.notes("bom rail.ron"), &["the total cost is 9"]);
    desk.output("edit sawn.ron --separate Sawn");
    assert_eq!(desk.rows("bom sawn.ron --by material"), ["Sawn_piece_1,1,oak,4,4", "Sawn_piece_2,1,oak,4,4"]);
}

#[test]
fn labels_that_come_to_repeat_are_named() {
    let desk = Desk::with_inputs("edits");
    assert_says(&desk.notes("edit seats.ron Row=4Group;Group=3Seat"), &["label 1 of \"Hall\" repeats"]);
    let (out, error) = desk.ends(0, "check seats.ron");
    assert_says(&(out + &error), &["label 1 of \"Hall\" repeats"]);
}

#[test]
fn no_scene_or_plan_is_replaced_unasked() {
    let desk = Desk::with_inputs("edits");
    let [seats, plan] = ["seats.ron", "crate.ron"].map(|file| desk.read(file));
    desk.output("feature plate_mm.ron rivet_hole --on Plate:top");
    assert_says(&desk.ends(1, "feature plate_mm.ron RivetHole --save seats.ron").1, &["--replace"]);
    assert_says(&desk.ends(1, "graph crate.ron --plan Build").1, &["already a plan \"Build\"", "--replace"]);
    assert_eq!([desk.read("seats.ron"), desk.read("crate.ron")], [seats.clone(), plan.clone()]);
    desk.output("feature plate_mm.ron RivetHole --save seats.ron --replace");
    desk.output("graph crate.ron --plan Build --replace");
    assert!(desk.read("seats.ron") != seats && desk.read("crate.ron") != plan);
}

#[test]
fn a_line_that_is_closed_up_to_rounding_has_no_double_post() {
    let desk = Desk::with_inputs("edits");
    let places = ["1,0", "0,1", "-1,0", "0,-1"].iter().zip(1..);
    let expected: Vec<String> = places.map(|(place, number)| format!(",Post[{number}],Post,{place},0,")).collect();
    assert_eq!(desk.rows("list loop.ron --csv"), expected);
}
