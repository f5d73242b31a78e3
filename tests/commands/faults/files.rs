//! Identity, and the corners of the glTF and 3MF specifications. `tests/readers` holds the exports against validators.

use serde_json::Value;

use super::{assert_bounds, assert_near, assert_says, assert_solid};
use crate::Desk;

#[test]
fn articles_and_sizes_in_names_survive_an_export() {
    let desk = Desk::with_inputs("files");
    for file in ["out.glb", "out.3mf", "out.obj"] {
        desk.output(&format!("convert screws.ron {file}"));
        // OBJ has no instances, so its copies are separate meshes until they are recovered.
        assert!(file == "out.obj" || desk.rows(&format!("bom {file}")) == ["M4x10,3", "M4x12,2"], "{file}");
        desk.output(&format!("convert {file} recovered.ron --recover"));
        assert_eq!(desk.rows("bom recovered.ron"), ["M4x10,3", "M4x12,2"], "{file}");
        desk.output(&format!("convert names.ron {file}"));
        assert_eq!(desk.rows(&format!("bom {file}")), ["Shim_0.125,1", "Gear_1:20,1", "Bolt_1/4,1"], "{file}");
    }
}

#[test]
fn a_mesh_in_two_colours_stays_one_closed_part() {
    let desk = Desk::with_inputs("files");
    for file in ["out.ron", "out.3mf", "out.glb"] {
        desk.output(&format!("convert lid.obj {file}"));
        assert_solid(&desk.measured(file), 1000.0, 0);
        assert_eq!(desk.rows(&format!("bom {file}")), ["Box,1"]);
        desk.output(&format!("convert {file} again.obj"));
        assert_eq!(desk.read("again.mtl").matches("newmtl").count(), 2, "{file}");
    }
}

#[test]
fn a_slicers_negative_volume_cuts_and_its_modifier_is_no_material() {
    let desk = Desk::with_inputs("files");
    for file in ["prusa.3mf", "bambu.3mf"] {
        assert_solid(&desk.measured(file), (20.0 * 20.0 - 4.0 * 4.0) * 10.0, 1);
    }
    assert_solid(&desk.measured("foreign.3mf"), 1000.0, 0);
}

#[test]
fn valid_gltf_is_read_as_it_is_shown() {
    let desk = Desk::with_inputs("files");
    for file in ["empty_scene.gltf", "pointer.gltf", "extras.gltf", "whole_number.gltf", "chunk.glb", "hidden.gltf"] {
        assert_eq!(desk.output(&format!("count {file}")), "1", "{file}");
    }
    for file in ["draco.gltf", "meshopt.gltf"] {
        assert_solid(&desk.measured(file), 8.0, 0);
    }
    assert_solid(&desk.measured("morph.gltf"), 16.0, 0);
    assert_bounds(&desk.measured("morph.gltf"), [-1.0; 3], [1.0, 1.0, 3.0]);
    assert_bounds(&desk.measured("skin.gltf"), [9.0, -1.0, -1.0], [11.0, 1.0, 1.0]);
    assert_eq!(desk.json(&["list", "gloss.gltf"])[0]["color"], "#ff0000");
}

#[test]
fn exported_materials_show_both_sides_of_a_pane_and_are_no_metal() {
    let desk = Desk::with_inputs("files");
    let material = || serde_json::from_str::<Value>(&desk.read("out.gltf")).unwrap()["materials"][0].clone();
    assert_says(&desk.notes("convert pane.gltf out.gltf"), &["left out", "alpha"]);
    assert_eq!(material()["doubleSided"], true);
    desk.output("convert plain.ron out.gltf");
    assert_eq!(material()["pbrMetallicRoughness"]["metallicFactor"], 0);
}

#[test]
fn an_obj_export_spares_another_programs_mtl() {
    let desk = Desk::with_inputs("files");
    let theirs = desk.read("table.mtl");
    assert_says(&desk.notes("convert peg.ron table.obj"), &["table_2.mtl"]);
    assert_eq!(desk.read("table.mtl"), theirs);
    assert_says(&desk.read("table.obj"), &["mtllib table_2.mtl"]);
}

#[test]
fn a_model_beside_a_table_keeps_its_size() {
    let measured = Desk::with_inputs("files").measured("store.csv");
    let found = [&measured["volume"], &measured["max"][0]].map(|figure| figure.as_f64().unwrap());
    assert_near(&found, &[2.0 * 0.6 * 0.4 * 0.3, 1.3], 1e-6);
}

#[cfg(target_os = "linux")]
#[test]
fn saving_keeps_access_lists_and_extended_attributes() {
    // The kernel's form of `user::rw- user:nobody:rw- group::r-- mask::rw- other::r--`: a version, then for each
    // entry its tag, its rights and its user.
    let entries = [(1u16, 6u16, u32::MAX), (2, 6, 65534), (4, 4, u32::MAX), (16, 6, u32::MAX), (32, 4, u32::MAX)];
    let mut list = 2u32.to_le_bytes().to_vec();
    for (tag, rights, user) in entries {
        list.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &user.to_le_bytes()].concat());
    }
    let desk = Desk::with_inputs("files");
    let file = desk.path("plain.ron");
    let wanted = [("user.note", b"hall".to_vec()), ("system.posix_acl_access", list)];
    for (name, value) in &wanted {
        match xattr::set(&file, name, value) {
            Err(error) if error.kind() == std::io::ErrorKind::Unsupported => {
                return eprintln!("skipped: the file system has no {name}");
            }
            outcome => outcome.unwrap(),
        }
    }
    desk.output("apply plain.ron Block --color #ff0000");
    assert_says(&desk.read("plain.ron"), &["#ff0000"]);
    for (name, value) in wanted {
        assert_eq!(xattr::get(&file, name).unwrap(), Some(value), "{name}");
    }
}
