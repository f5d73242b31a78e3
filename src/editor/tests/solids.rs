//! Making solids and looking into them.

use egui::{Key, Modifiers};

use super::{Session, User};
use crate::edit::{Edit, formula};

impl User {
    fn with_formulas(text: &str) -> Self {
        let mut session = Session::empty().unwrap();
        assert!(session.perform(Edit::Formulas(text.into())));
        let mut user = Self::with(session);
        user.wait_long();
        user
    }

    fn volume(&mut self) -> f64 {
        (self.wait_long().session().view.shown.measure().volume.unwrap() * 1e9).round() / 1e9
    }

    fn formulas(&self) -> String {
        formula::print(self.session().document())
    }
}

#[test]
fn selected_uses_are_subtracted_united_and_intersected_as_one_step_each() {
    let mut user = User::with_formulas("Scene = A + B + C; A = box(2); B = box(2) * mx 1 * mz 1; C = box(1) * mx 5");
    user.click("A/Box").click_with(Modifiers::COMMAND, "B/Box").menu("Solid", "Subtract");
    assert!(user.formulas().starts_with("Scene = Solid + C\nSolid = A - B\n"), "{}", user.formulas());
    assert_eq!(user.volume(), 7.0);
    user.key(Modifiers::COMMAND, Key::Z).key(Modifiers::NONE, Key::Escape);
    user.click("A/Box").click_with(Modifiers::COMMAND, "B/Box").menu("Solid", "Intersect");
    assert_eq!(user.volume(), 3.0);
    user.key(Modifiers::COMMAND, Key::Z).key(Modifiers::COMMAND, Key::A).key(Modifiers::NONE, Key::U);
    assert!(user.formulas().starts_with("Scene = A | B | C\n"));
    assert_eq!((user.volume(), user.session().view.shown.count()), (15.0, 1));
}

#[test]
fn a_buried_cutter_is_picked_as_a_ghost_and_through_a_section() {
    let mut user = User::with_formulas("Scene = box(4) - sphere(1)");
    let middle =
        user.0.state().view.in_window(user.session().camera.project(glam::DVec3::new(0.0, 0.0, -0.2)).unwrap());
    assert_eq!(user.click_at(middle, Modifiers::NONE).selection(), "Box");
    let whole = user.volume();
    user.key(Modifiers::NONE, Key::X).wait().wait();
    assert_eq!((user.click_at(middle, Modifiers::NONE).selection(), user.volume()), ("Sphere".into(), 64.0));
    user.press_containing("Show the result").key(Modifiers::NONE, Key::Escape);
    assert_eq!(user.volume(), whole);
    user.key(Modifiers::NONE, Key::C).wait().wait();
    assert_eq!(user.click_at(middle, Modifiers::NONE).selection(), "Sphere");
}

#[test]
fn an_evaluation_can_be_cancelled_and_taken_up_again() {
    let mut user = User::with_formulas("Scene = box(4) - sphere(2.5)");
    let before = user.volume();
    let session = &mut user.0.state_mut().session;
    session.perform(Edit::Formulas("Scene = box(4) - sphere(2.4, 400)".into()));
    session.cancel_evaluation();
    assert_eq!(user.volume(), before);
    assert!(user.press_containing("Evaluate now").volume() > before + 1.0);
}

#[test]
fn grouping_and_ungrouping_keep_the_solid() {
    let mut user = User::with_formulas("Scene = box(9, 9, 1) - 3 Hole; Hole = box(1, 1, 2)");
    let before = (user.volume(), user.formulas());
    user.0.state_mut().session.select(&"Hole".parse().unwrap()).unwrap();
    user.key(Modifiers::COMMAND, Key::G).key(Modifiers::NONE, Key::Enter);
    assert_eq!((user.formulas().lines().next(), user.volume()), (Some("Scene = Box - Group"), before.0));
    user.menu("Edit", "Ungroup");
    assert_eq!((user.volume(), user.formulas()), before);
}

#[test]
fn a_plate_is_perforated_from_nothing_and_its_units_are_set_on_the_way_out() {
    let mut user = User::with(Session::empty().unwrap());
    user.key(Modifiers::COMMAND, Key::E).write("box(100, 60, 4) - 4 Line; Line = 8 cylinder(3, 10)");
    user.key(Modifiers::COMMAND, Key::Enter).wait_long();
    assert!(user.session().view.shown.measure().genus < Some(32));
    user.fill("Selection text", "Line").menu("Pattern", "Centre the pattern").wait_long();
    assert_eq!(user.session().view.shown.measure().genus, Some(32));
    assert!(user.menu("File", "Export").sees("It measures 100 × 60 × 4"));
    assert_eq!(user.press("mm").session().document().units.symbol(), "mm");
}
