//! Building and restructuring.

use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;
use glam::{DAffine3, DVec3};

use super::User;
use crate::{
    edit::formula,
    editor::{
        gizmo::Handle,
        session::{NewPattern, NewShape, Session},
    },
    model::Pattern,
};

const BARE: Modifiers = Modifiers::NONE;
const CTRL: Modifiers = Modifiers::COMMAND;

/// The steps of docs/tutorial.md.
#[test]
fn the_bar_is_built_from_nothing() {
    let mut user = User::in_bar();
    user.menu("File", "New").menu("Add", "Cylinder").fill("Component's name", "Table");
    user.menu("Add", "Box").fill("Component's name", "Chair").fill("Size Z", "0.9");
    user.menu("Pattern", "Circular pattern").fill("Count", "5").fill("Position Z", "0.9/2");
    user.key(CTRL, Key::A).key(CTRL, Key::G).enter("Set").menu("Pattern", "Linear pattern").fill("Count", "4");
    user.key(CTRL, Key::R).key(BARE, Key::F2).enter("Row");
    user.key(CTRL, Key::R).fill("Count", "2").key(BARE, Key::F2).enter("Floor");
    assert_eq!(
        formula::print(user.session().document()),
        "Scene = 2 Floor\nFloor = 3 Row\nRow = 4 Set\nSet = Table + 5 Chair\n"
    );
    assert_eq!((user.count("**/@Chair"), user.count("**/@Table")), (120, 24));
    let steps = ["1121", "1211", "2111"].map(|table| (user.position(table) - user.position("1111")).normalize());
    assert_eq!(steps, DVec3::AXES, "each level takes the next free axis");

    user.key(BARE, Key::Escape).click("11305").click("12305").press("Treat").press("Red");
    user.key(CTRL, Key::E).key(CTRL, Key::A).write("Row = 4 Group; Group = 3 Set").key(CTRL, Key::Enter);
    assert_eq!(user.rules("Scene")[0].select.to_string(), "Floor[1]/Row[*]/Group[3]/Set[*]/Chair[5]");
    assert!(user.position("11211").x > user.position("11131").x + 2.0, "the groups stand clear of each other");
    while user.session().next_steps()[0].is_some() {
        user.key(CTRL, Key::Z);
    }
    assert_eq!(formula::print(user.session().document()), "Scene =\n");
}

#[test]
fn every_shape_takes_every_pattern_without_overlapping_itself() {
    use {NewPattern::*, NewShape::*};
    for shape in [Box, Cylinder, Cone, Sphere, Torus, Extrusion, Revolution] {
        for pattern in [Linear, Circular, Helix, Mirror, Along] {
            let mut session = Session::empty().unwrap();
            session.add_shape(shape);
            let size = session.view.shown.extent().size();
            session.set_pattern(pattern);
            let copies = crate::resolve::tests::listed(&session.view.shown);
            let gap = copies[0].pose.translation.distance(copies[1].pose.translation);
            assert!(gap >= size.x && gap < 4.0 * size.max_element(), "{shape:?} in {pattern:?}: {gap} apart");
        }
    }
}

#[test]
fn a_count_in_a_formula_selects_the_step_and_a_sign_the_placement() {
    let mut user = User::in_bar();
    user.press("Step of Set in Row");
    assert_eq!(user.0.state().gizmo().unwrap().frame.translation, user.position("112"));
    user.drag_handle(Handle::Arrow(0), DAffine3::from_translation(DVec3::X));
    assert_eq!(
        user.session().document().uses("Row")[0].pattern,
        Some(Pattern::Linear { count: 4, step: [4.2, 0.0, 0.0] })
    );
    user.press("Placement of Chair in Set").drag_handle(Handle::Arrow(0), DAffine3::from_translation(DVec3::X * 0.6));
    assert!((user.position("23404").distance(user.position("2341")) - 1.55).abs() < 1e-9);
    user.key(BARE, Key::R).drag_handle(Handle::Stretch(2), DAffine3::from_scale(DVec3::new(1.0, 1.0, 1.5)));
    assert_eq!((user.session().document().uses("Set")[1].place.scale, user.rules("Bar").len()), ([1.0, 1.0, 1.5], 0));
}

#[test]
fn lifting_the_second_copy_of_a_ring_makes_a_helix() {
    let mut user = User::in_bar();
    let flat = user.position("11104");
    user.press("Step of Chair in Set").drag_handle(Handle::Arrow(2), DAffine3::from_translation(DVec3::Z * 0.4));
    assert!(user.position("11104").distance(flat + DVec3::Z * 1.2) < 1e-9);
}

#[test]
fn a_faulty_formula_stays_in_its_field_with_its_place() {
    let mut user = User::in_bar();
    user.press("Edit…").key(CTRL, Key::A).write("Set = Table + 5Chiar").press("Apply");
    assert!(user.0.get_all_by_label_contains("did you mean \"Chair\"? (column 16)").count() > 0);
    assert_eq!(user.0.get_by_label("Formula text").value().as_deref(), Some("Set = Table + 5Chiar"));
}

#[test]
fn uses_are_opened_duplicated_reordered_ungrouped_and_removed() {
    let mut user = User::in_bar();
    let line = |user: &User, name: &str| {
        formula::print(user.session().document()).lines().find(|line| line.starts_with(name)).unwrap().to_owned()
    };
    user.press("Pick Set").key(BARE, Key::O);
    assert_eq!((user.session().context(), user.session().view.shown.count()), ("Set", 41));
    user.click("Table").key(CTRL, Key::D).menu("Edit", "Move use down");
    assert_eq!(line(&user, "Set"), "Set = Table + 5 Chair + Table as Table_2");
    user.key(CTRL, Key::G).enter("Extra");
    assert_eq!(line(user.key(CTRL | Modifiers::SHIFT, Key::G), "Set"), "Set = Table + 5 Chair + Table as Table_2");
    user.click("Table_2").press("Treat").press("Red").key(Modifiers::SHIFT, Key::Delete);
    assert!(user.session().message.as_ref().unwrap().text.contains("removed the Color exception on Table_2"));
    assert_eq!(user.press_containing("Back to Bar").session().view.shown.count(), 984);
}

#[test]
fn the_palette_runs_what_the_menus_offer() {
    let mut user = User::in_bar();
    user.press("Pick Row").key(CTRL, Key::K).write("the root make").key(BARE, Key::Enter);
    assert_eq!(user.session().document().root, "Row");
    assert!(user.key(BARE, Key::F1).0.query_by_label("Group and repeat").is_some());
}
