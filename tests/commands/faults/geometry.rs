//! Flush faces, rounded corners and survey coordinates.

use super::{assert_bounds, assert_near, assert_says, assert_solid};
use crate::{Desk, is_red, read_png};

#[test]
fn flush_operands_make_one_solid() {
    let desk = Desk::with_inputs("geometry");
    // A hexagon of side 10 has an area of 150√3, and the tiles are 2 thick.
    let tiles = 16.0 * 300.0 * 3f64.sqrt();
    assert_solid(&desk.measured("wall.ron"), 6.0 * 20.0 * 10.0 * 6.0, 0);
    assert_solid(&desk.measured("tiles.ron"), tiles, 0);
    assert_solid(&desk.measured("honeycomb.ron"), 240.0 * 240.0 * 2.0 - tiles, 1);
    assert_solid(&desk.measured("drilled.ron"), 2930.307, 3);
}

#[test]
fn corners_that_differ_by_rounding_close() {
    let desk = Desk::with_inputs("geometry");
    for file in ["seam.stl", "near_zero.stl"] {
        assert_solid(&desk.measured(file), 1000.0, 0);
    }
}

#[test]
fn a_mesh_at_survey_coordinates_keeps_its_shape_when_read_and_saved() {
    let desk = Desk::with_inputs("geometry");
    for file in ["site.obj", "site.stl", "site.gltf"] {
        desk.output(&format!("convert {file} saved.ron"));
        for measured in [desk.measured(file), desk.measured("saved.ron")] {
            assert_solid(&measured, 0.024, 0);
            assert_bounds(&measured, [500_000.11, 5_400_000.02, 100.0], [500_000.51, 5_400_000.22, 100.3]);
        }
    }
}

#[test]
fn exports_keep_survey_coordinates() {
    let desk = Desk::with_inputs("geometry");
    for file in ["out.glb", "out.gltf", "out.obj", "out.3mf", "out.stl"] {
        let notes = desk.notes(&format!("convert site.ron {file}"));
        assert_eq!(notes.contains("binary STL cannot hold"), file == "out.stl", "{notes}");
        assert_solid(&desk.measured(file), 0.042, 0);
        assert_bounds(&desk.measured(file), [500_000.11, 5_400_000.023_4, 100.0], [500_000.81, 5_400_000.223_4, 100.3]);
    }
}

#[test]
fn a_note_gives_survey_coordinates_in_full() {
    let desk = Desk::with_inputs("geometry");
    desk.write(
        "site.ron",
        desk.read("site.ron").replace("combine: Union,", r#"dimensions: [(measure: Note("Marker[1]", "Peg"))],"#),
    );
    assert_says(&desk.output("dimension site.ron"), &["at 500000.31,5400000.1234,100.15"]);
}

#[test]
fn recovery_moves_no_pile_at_survey_coordinates() {
    let desk = Desk::with_inputs("geometry");
    desk.output("convert piles.csv out.ron --recover");
    assert_says(&desk.output("list out.ron --csv"), &[",Pile,500030,5400001,0,", ",Pile,500070,5400000,0,"]);
}

#[test]
fn a_tenth_of_a_millimetre_clashes_at_survey_coordinates() {
    let desk = Desk::with_inputs("geometry");
    let scene = r#"Scene(version: 1, root: "Site", components: { "Crate": Part(shape: Mesh(file: "site.obj")),
        "Site": Assembly(uses: [(of: "Crate", pattern: Linear(count: 2, step: (0, STEP, 0)))]) })"#;
    desk.write("touching.ron", scene.replace("STEP", "0.2"));
    desk.write("clashing.ron", scene.replace("STEP", "0.1999"));
    assert_says(&desk.output("contacts touching.ron"), &["Crate[1] touches Crate[2]", "0.12 m²"]);
    let clash = &desk.json(&["clashes", "clashing.ron"])[0];
    assert_near(&[clash["volume"].as_f64().unwrap()], &[0.4 * 0.0001 * 0.3], 1e-9);
}

#[test]
fn a_picture_at_survey_coordinates_is_the_picture_at_the_origin() {
    let desk = Desk::with_inputs("geometry");
    desk.output("apply site.ron Marker --color #dd3333");
    desk.write("near.ron", desk.read("site.ron").replace("500000.31", "0.31").replace("5400000.1234", "0.1234"));
    let [far, near] = ["site", "near"].map(|name| {
        desk.output(&format!("render {name}.ron -o {name}.png"));
        Vec::from_iter(read_png(&desk.path(&format!("{name}.png"))).1.into_iter().map(is_red))
    });
    let (covered, differing) =
        (near.iter().filter(|it| **it).count(), far.iter().zip(&near).filter(|(a, b)| a != b).count());
    assert!(covered > 10_000 && differing < covered / 1000, "{differing} of {covered}");
}

#[test]
fn neither_colours_nor_a_gap_hide_a_clash() {
    let desk = Desk::with_inputs("geometry");
    assert_eq!(desk.output("clashes inside.obj"), "Housing hits Insert (1 pair, 8 m³)");
    assert_eq!(desk.output("clashes gap.ron --gap 1"), "Cube[1] hits Cube[2] (1 pair, 300 mm³)");
}
