//! The Joints tab.

use egui::{Key, Modifiers};
use glam::DVec3;

use super::{Session, User};
use crate::{edit::Joinery, editor::ui::Command};

fn in_joint(entry: &str) -> User {
    let mut user = User::with(Session::sample(12).unwrap());
    user.menu("Joints", entry).wait_long();
    user
}

#[test]
fn the_graph_and_the_view_select_each_other() {
    let mut user = in_joint("Graph of joints");
    assert_eq!(user.press("Node Tenon/C").selection(), "Tenon/C");
    assert!(
        user.key(Modifiers::NONE, Key::Escape).click("Mortise").sees("+ Tenon/E") && user.sees("5 faces, 4800 mm²")
    );
    user.press("Joint with Tenon/E").press("welded").wait_long().press("Merge it with Tenon/E");
    assert!(user.sees("they meet at a real face (welded)"));
    assert!(user.press("Merge it with Mortise/B").wait_long().sees("Node Mortise") && !user.sees("Node Mortise/B"));
    user.press("Node Tenon/E").press("Make it the base").wait_long().press("Make a build plan");
    assert!(user.sees("1  Install Tenon") && user.sees("Every part is installed once"));
}

#[test]
fn a_clash_is_selected_from_the_list() {
    let mut user = in_joint("Clashes and contacts");
    assert!(user.sees("No parts overlap") && user.sees("Contacts: 5"));
    user.press("Select Tenon").press("Treat").fill("Translate Z", "-2").press("Joints").wait_long();
    assert!(user.sees("Clashes: 1") && user.sees("1 pair, 4800 mm³"));
}

#[test]
fn a_mate_is_adjusted_within_one_undo_step() {
    let mut user = in_joint("Mate two faces");
    let before = user.session().document().clone();
    user.click("Tenon").click("Mortise").wait_long();
    let mated = user.position("Tenon");
    assert!((user.fill("Offset", "7").position("Tenon").distance(mated) - 7.0).abs() < 1e-9);
    assert_eq!(user.press("cuts").wait_long().session().view.shown.count(), 1);
    assert!(user.key(Modifiers::COMMAND, Key::Z).session().document().is_identical(&before));
}

#[test]
fn a_feature_is_dropped_sized_patterned_and_selected_with_two_clicks() {
    let mut user = User::with(Session::empty().unwrap());
    user.menu("Add", "Box")
        .fill("Size X", "3")
        .fill("Size Y", "2")
        .key(Modifiers::NONE, Key::Escape)
        .key(Modifiers::NONE, Key::Home);
    user.menu("Joints", "Place a feature").press("Boss").click("Box").wait_long();
    user.fill("Along it X", "-1").fill("Along it Y", "0").fill("Height", "0.3").wait_long();
    let measured = user.session().view.shown.measure();
    assert_eq!((measured.parts, measured.max.unwrap()[2], user.selection()), (1, 0.8, "Box/Boss".into()));
    assert!(user.sees("Every feature lies on its support"));
    user.menu("Pattern", "Linear pattern").wait_long().key(Modifiers::NONE, Key::Escape);
    assert_eq!(user.click("Box/Boss[1]").click("Box/Boss[3]").selection(), "Box/Boss[*]");
}

#[test]
fn a_view_is_split_by_the_section_plane_and_merged_again() {
    let mut user = in_joint("Design and production views");
    user.press("Add a view of Joint").wait_long().click("Mortise_2").key(Modifiers::NONE, Key::C);
    user.press("Mate and split").press("Split A_2").wait_long().key(Modifiers::NONE, Key::C);
    assert!(user.press("Views").wait_long().sees("\"Joint_production\" is the same solid as \"Joint\""));
    user.fill("Selection text", "Mortise_2/A_2/A_2_1 | Mortise_2/A_2/A_2_2").0.state_mut().run(Command::Merge);
    assert!(user.session().document().assembly("A_2").is_none(), "{:?}", user.session().message);
}

#[test]
fn after_a_split_a_click_with_control_picks_a_half() {
    let mut user = User::with(Session::empty().unwrap());
    user.menu("Add", "Box");
    let split = Joinery::Split { component: "Box".into(), point: DVec3::ZERO, normal: DVec3::X };
    assert!(user.0.state_mut().session.perform(split.into()));
    assert_eq!(user.wait_long().selection(), "Box");
    assert_eq!(user.click_with(Modifiers::COMMAND, "Box/Box_1").selection(), "Box/Box_1");
    assert_eq!(user.click_with(Modifiers::COMMAND, "Box/Box_2").selection(), "Box/Box_1 | Box/Box_2");
}
