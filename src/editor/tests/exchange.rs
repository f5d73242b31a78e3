//! Importing, the offer of patterns, and exporting.

use egui::{Key, Modifiers};

use super::{Session, User};
use crate::{model::Pattern, scene::Scene};

#[test]
fn an_import_offers_its_patterns_and_undo_takes_them_back() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("racks.csv");
    let rows: String =
        (0..12).map(|rack| format!("Rack,{},{},0\n", rack * 5 % 12 % 4 * 2, rack * 5 % 12 / 4 * 3)).collect();
    std::fs::write(&table, format!("part,x,y,z\n{rows}")).unwrap();
    let mut user = User::with(Session::open(&table, Default::default()).unwrap());
    let is_listed =
        |user: &User| matches!(user.session().document().uses("racks")[0].pattern, Some(Pattern::Listed { .. }));
    user.wait_long().press("mm").wait_long();
    assert!(is_listed(&user) && user.session().document().units.symbol() == "mm");
    user.press("Use these patterns").click("Rack_row[2]/Rack[1]").click("Rack_row[2]/Rack[4]");
    assert_eq!(user.selection(), "Rack_row[2]/Rack[*]");

    let row = folder.path().join("row.glb");
    user.0.state_mut().session.export(&row, true, false);
    user.wait_long();
    assert_eq!(Scene::open(&row).unwrap().count(None).unwrap(), 4);
    assert!(is_listed(user.key(Modifiers::COMMAND, Key::Z)));

    user.0.state_mut().session.import(&row, Default::default()).unwrap();
    assert_eq!(user.wait_long().press("Z up").wait_long().session().view.shown.count(), 16);
    assert_eq!(user.key(Modifiers::COMMAND, Key::Z).session().view.shown.count(), 12);
}

#[test]
fn the_columns_units_and_encoding_of_a_table_can_be_chosen() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("pegs.csv");
    // The name is "Кол" in Windows-1251, and no heading says what its column holds.
    std::fs::write(&table, b"what,first,second\n\xca\xee\xeb,3000,1000\n").unwrap();
    let mut user = User::with(Session::empty().unwrap());
    user.0.state_mut().import(&table);
    user.wait().press("Column 1").press("part").press("Column 2").press("x").press("Column 3").press("y");
    user.press("Text encoding").press("Cyrillic (windows-1251)").press("mm").press("Read the table").wait_long();
    assert_eq!(user.position("pegs/Кол[1]").to_array(), [3.0, 1.0, 0.0]);

    user.press("Choose the columns…").press("Column 2").press("y").press("Read the table").wait_long();
    assert_eq!(user.position("pegs/Кол[1]").to_array(), [1.0, 3.0, 0.0]);
    assert_eq!(user.key(Modifiers::COMMAND, Key::Z).session().view.shown.count(), 0);
}
