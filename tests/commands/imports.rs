//! 3MF, OBJ and CSV as other programs and people write them.

use std::io::{Cursor, Write};

use serde_json::json;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{Desk, numbers};

const CORE: &str = r#"xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02""#;
const TETRAHEDRON: &str = r#"<mesh><vertices><vertex x="0" y="0" z="0"/><vertex x="1" y="0" z="0"/><vertex x="0" y="1" z="0"/>
    <vertex x="0" y="0" z="1"/></vertices><triangles><triangle v1="0" v2="2" v3="1"/><triangle v1="0" v2="1" v3="3"/>
    <triangle v1="1" v2="2" v3="3"/><triangle v1="0" v2="3" v3="2"/></triangles></mesh>"#;

/// A root model in millimetres, under an unusual name, that places an object in centimetres from another part.
fn package(change: impl Fn(String) -> String) -> Vec<u8> {
    let parts = [
        ("_rels/.rels", r#"<Relationships><Relationship Target="/3D/My%20Plate.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>"#.to_owned()),
        ("3D/My Plate.model", format!(r#"<model {CORE} xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06" requiredextensions="p">
            <resources><object id="1" name="R&amp;D"><components><component p:path="/3D/Objects/tip.model" objectid="1"/></components></object></resources>
            <build><item objectid="1"/><item objectid="1" transform="0 1 0 -1 0 0 0 0 1 50 0 0"/></build></model>"#)),
        ("3D/Objects/Tip.model", format!(r##"<model {CORE} unit="centimeter"><resources><m:colorgroup id="5"><m:color color="#000000"/><m:color color="#FF8000FF"/></m:colorgroup>
            <object id="1" name="Tip" pid="5" pindex="1">{TETRAHEDRON}</object></resources><build/></model>"##)),
    ];
    let mut package = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        package.start_file(name, SimpleFileOptions::default()).unwrap();
        package.write_all(change(text).as_bytes()).unwrap();
    }
    package.finish().unwrap().into_inner()
}

impl Desk {
    fn bounds(&self, arguments: &[&str]) -> [Vec<f64>; 2] {
        let measured = &self.json(&[&["measure"], arguments].concat())[0];
        ["min", "max"].map(|corner| numbers(&measured[corner]))
    }

    /// Each part's component and position.
    fn positions(&self, file: &str) -> Vec<(String, [f64; 3])> {
        let place = |part: &serde_json::Value| {
            (part["component"].as_str().unwrap().to_owned(), [3, 7, 11].map(|entry| numbers(&part["matrix"])[entry]))
        };
        self.json(&["list", file]).iter().map(place).collect()
    }
}

#[test]
fn a_3mf_package_is_followed_through_its_parts() {
    let desk = Desk::new();
    desk.write("plate.3MF", package(|text| text));
    let parts = desk.json(&["list", "plate.3MF"]);
    assert_eq!((parts.len(), &parts[1]["path"], &parts[1]["color"]), (2, &json!("'R&D'[2]/Tip"), &json!("#ff8000")));
    assert_eq!(desk.bounds(&["plate.3MF", "'R&D'[2]"]), [[40.0, 0.0, 0.0], [50.0, 10.0, 10.0]]);
    assert!(desk.run(&["measure", "plate.3MF"]).contains("333.3333333 mm³"));
    assert!(desk.run(&["measure", "plate.3MF", "--units", "in"]).contains("333.3333333 in³"));
    assert_eq!(desk.bounds(&["plate.3MF", "'R&D'[1]", "--up", "y"]), [[0.0, -10.0, 0.0], [10.0, 0.0, 10.0]]);
}

#[test]
fn faulty_and_unsupported_3mf_files_are_refused_by_cause() {
    let desk = Desk::new();
    let faults = [
        (
            "production/2015/06",
            "beamlattice/2017/02",
            "requires the extension http://schemas.microsoft.com/3dmanufacturing/beamlattice",
        ),
        (r#"p:path="/3D/Objects/tip.model""#, "", "object 1 of /3d/my plate.model contains itself"),
        ("Objects/tip.model", "gone.model", "no part /3d/gone.model"),
        (r#"v3="3""#, r#"v3="9""#, "triangle 2 uses vertex 9"),
        (r#"x="1""#, r#"x="1,5""#, r#"x="1,5" is not a valid number"#),
        ("1 50 0 0", "1 50 0", "twelve finite numbers"),
        ("centimeter", "furlong", "furlong"),
        ("</build></model>", "", "cut short"),
    ];
    for (right, wrong, expected) in faults {
        desk.write("bad.3mf", package(|text| text.replace(right, wrong)));
        let (_, error) = desk.exits(1, &["count", "bad.3mf"]);
        assert!(error.contains(expected), "{wrong}: {error}");
    }
    desk.write("part.STEP", "ISO-10303-21;");
    assert!(
        desk.exits(1, &["count", "part.STEP"])
            .1
            .contains("STEP file, whose exact surfaces Octor cannot read; export it")
    );
}

#[test]
fn obj_groups_materials_and_concave_faces_are_read() {
    let desk = Desk::new();
    desk.write("my colours.mtl", "newmtl red paint\r\nKa spectral x\r\nKd 1 0 0\r\nmap_Kd rust.png\r\n");
    let l_shape =
        "v 2 0 0\nv 2 1 0 # a remark\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nf -6/1 -5/1 -4/1 \\\n -3/1 -2/1 -1/1";
    desk.write(
        "l.obj",
        format!(
            "mtllib my colours.mtl\ng Ell\nusemtl red paint\n{l_shape}\nl 1 2\ng Ell\n{}",
            l_shape.replace(" 0\n", " 5\n").replace(" 0 #", " 5 #")
        ),
    );
    let (_, notes) = desk.exits(0, &["count", "l.obj"]);
    assert_eq!(notes, "note: left out of the import: points and lines, textures");
    let measured = &desk.json(&["measure", "l.obj"])[0];
    assert_eq!([&measured["parts"], &measured["triangles"], &measured["area"]], [&json!(2), &json!(8), &json!(6.0)]);
    assert_eq!(desk.json(&["list", "l.obj"])[1]["color"], "#ff0000");

    for (text, expected) in [
        ("v 0 0 0\nv 1,5 0 0", "bad.obj:2:1: a vertex needs"),
        ("v 0 0 0\n\nf 1 2 3", "bad.obj:3:1: the face uses vertex 3"),
        ("v 0 0 0", "no faces"),
    ] {
        desk.write("bad.obj", text);
        assert!(desk.exits(1, &["count", "bad.obj"]).1.contains(expected), "{text}");
    }
}

#[test]
fn tables_are_read_however_a_spreadsheet_saved_them() {
    let desk = Desk::new();
    let expected = [("Stühl".to_owned(), [1.5, -2.0, 1200.25]), ("Stühl".to_owned(), [0.0, 0.125, 3.0])];
    let utf16 =
        |text: &str| [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let tables: [Vec<u8>; 7] = [
        "part,x,y,z\nStühl,1.5,-2,1200.25\nStühl,0,0.125,3".into(),
        "\u{feff}Seating plan,,,\r\n,,,\r\nZ (m),Part Name,X (m),Y (m)\r\n\"1,200.25\",Stühl,1.5,-2\r\n3,Stühl,0,0.125\r\n,,,\r\n".into(),
        b"sep=;\rTeil;X;Y;Z\rSt\xfchl;1,5;-2;1.200,25\rSt\xfchl;0;0,125;3\r".into(),
        utf16("part\tx\ty\tz\trz\r\nStühl\t1.5\t-2\t1200.25\t90\r\nStühl\t0\t0.125\t3\t\r\n"),
        "part,x,y,z\nStühl,\"1,5\",-2,\"1200,25\"\nStühl,0,\"0,125\",3".into(),
        "Stühl, 1.5, −2, 1.20025E+03\n\nStühl, 0, .125, 3".into(),
        "part,x (m),y [mm],z\nStühl,1.5,-2000,1200.25\nStühl,0,125,3".into(),
    ];
    for table in tables {
        desk.write("seats.csv", &table);
        assert_eq!(desk.positions("seats.csv"), expected, "{}", String::from_utf8_lossy(&table));
    }
    let faults = [
        ("part,x,y,z\nA,1,2,3\n\nA,1,two,3", "seats.csv:4:1: in column y: \"two\" is not a number"),
        ("part,x,y,z\nA,\"1,200\",2,3", "\"1,200\" is ambiguous"),
        ("part,x,y,z\nA,1,5,2,3", "more cells than the header"),
        ("part,x,y,z\nA,1,2", "z is missing"),
        ("part,left,top\nA,1,2", "no header with the columns"),
    ];
    for (table, expected) in faults {
        desk.write("seats.csv", table);
        let (_, error) = desk.exits(1, &["count", "seats.csv"]);
        assert!(error.contains(expected), "{table}: {error}");
    }
}

#[test]
fn what_is_added_to_a_scene_takes_its_units_and_its_components() {
    let desk = Desk::new();
    desk.write("Set.3mf", package(|text| text.replace("name=\"Tip\"", "name=\"Chair\"")));
    desk.write("extra.csv", "part,x (cm),y (cm),z (cm)\nChair,-500,0,0\nChair,-600,0,0");
    let chair = desk.json(&["measure", "bar.ron", "11101"])[0]["volume"].as_f64().unwrap();
    desk.run(&["edit", "bar.ron", "--add", "Set.3mf", "--add", "extra.csv"]);
    assert_eq!(desk.bounds(&["bar.ron", "Set_2"])[1], [0.05, 0.01, 0.01]);
    assert_eq!(desk.run(&["count", "bar.ron", "**/@Chair"]), "122");
    assert!((desk.json(&["measure", "bar.ron", "extra"])[0]["volume"].as_f64().unwrap() - 2.0 * chair).abs() < 1e-9);
    assert_eq!(desk.json(&["list", "bar.ron", "extra/Chair[2]"])[0]["matrix"][3], -6.0);
}

#[test]
fn the_bar_comes_back_from_every_flat_export() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "21304", "--delete"]);
    for flat in ["flat.csv", "flat.obj", "flat.stl"] {
        desk.run(&["convert", "bar.ron", flat, "--select", "**/@Seat"]);
        let (_, notes) = desk.exits(0, &["convert", flat, "found.ron", "--recover"]);
        assert!(
            notes.contains("found 2 × 3 × 4 × a ring of 5 × ") && notes.contains("with 1 missing"),
            "{flat}: {notes}"
        );
        assert_eq!(desk.run(&["count", "found.ron"]), "119");
    }
}

#[test]
fn a_3mf_that_unpacks_to_one_endless_text_is_refused() {
    let desk = Desk::new();
    desk.write(
        "endless.3mf",
        package(|text| text.replace("<resources", &format!("{}<resources", " ".repeat(33 << 20)))),
    );
    assert!(desk.exits(1, &["count", "endless.3mf"]).1.contains("longer than 32 MiB"));
}
