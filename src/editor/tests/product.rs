//! The Data tab.

use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;

use super::{Session, User};
use crate::{editor::ui::Command, product::Labels, resolve::tests::listed};

impl User {
    fn in_hydraulics(topic: &str) -> Self {
        let mut user = Self::with(Session::sample(11).unwrap());
        user.menu("Product", topic);
        user
    }

    pub(super) fn sees(&self, text: &str) -> bool {
        self.0.query_all_by_label_contains(text).next().is_some()
    }

    pub(super) fn selected(&self) -> u64 {
        self.session().view.selected.as_ref().map_or(0, |selected| selected.count())
    }
}

#[test]
fn attributes_are_set_on_three_levels_explained_and_shown_in_colour() {
    let mut user = User::in_hydraulics("Attributes");
    user.click("sys_R/module/B").fill("Key", "paint").fill("Value", "grey").press("the component");
    user.fill("Value", "blue").press("the use").fill("Value", "red").press("the selection");
    assert!(user.sees("paint = red") && user.sees("overrides \"blue\" from the use B in module"));
    user.press("Lock paint");
    assert!(
        user.sees("paint = grey") && user.sees("\"red\" from exception 2 of assy has no effect, since paint is locked")
    );
    user.press("Lock paint").press("Only on the face").press("the component");
    assert_eq!(user.session().document().components["filter"].attributes()["side:paint"], "red");

    user.press("Attribute to colour by").press("paint").press_containing("grey (2)");
    assert_eq!(user.selection(), "sys_L/module/A | sys_R/module/A");
    let colors = |user: &User| {
        listed(&user.session().view.shown)
            .iter()
            .filter(|part| part.component == "filter")
            .map(|part| part.color.unwrap().0)
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    assert_eq!(colors(&user), 3);
    assert_eq!(colors(user.press_containing("Show the true colours")), 1);
}

#[test]
fn a_row_of_the_bill_selects_its_parts_and_the_bill_is_saved() {
    let mut user = User::in_hydraulics("Bill of materials");
    assert_eq!(user.press("filter × 4").selected(), 4);
    assert_eq!(user.press("Indented").press("module × 1").selection(), "sys_R/module");
    let file = tempfile::NamedTempFile::new().unwrap();
    user.0.state().export_bom(file.path()).unwrap();
    assert!(
        std::fs::read_to_string(file.path())
            .unwrap()
            .starts_with("part,quantity,level,mass,total_mass,cost,total_cost\nsys_L,1,1,2.73,2.73,332,332\n")
    );
}

#[test]
fn a_pattern_is_labelled_listed_and_made_unique() {
    let mut user = User::in_bar();
    user.click("11305")
        .click("12305")
        .menu("Product", "Labels")
        .fill("Label template", "{Row:A}{Chair}")
        .press("Label the selection");
    let scene = user.session().view.resolved.clone();
    assert_eq!(
        Labels::new(&scene)
            .unwrap()
            .of(&scene.all.locate(&"Floor[1]/Row[3]/Set[3]/Chair[5]".parse().unwrap()).unwrap().trail)
            .unwrap()
            .0,
        "C5"
    );
    user.key(Modifiers::COMMAND, Key::U).fill("Component's name", "Throne");
    let file = tempfile::NamedTempFile::new().unwrap();
    user.0.state().export_list(file.path()).unwrap();
    assert!(std::fs::read_to_string(file.path()).unwrap().contains("\nB5,Floor[1]/Row[2]/Set[3]/Chair[5],Throne,"));
    user.0.state_mut().run(Command::MergeBack);
    assert!(user.rules("Bar").is_empty() && !user.session().document().components.contains_key("Throne"));
}

#[test]
fn a_dimension_is_clicked_together_goes_stale_and_is_accepted() {
    let mut user = User::in_hydraulics("Dimensions and notes");
    user.press("Distance").click("sys_R/module/A").click("sys_R/module/B");
    assert!(user.sees("64 mm") && user.sees("distance from sys_R/module/A:side to sys_R/module/B:side"));
    user.click("sys_R/module/B").press("Treat").fill("Translate X", "6").press("Data");
    assert!(user.sees("stale: was 64 mm, is now 70 mm"));
    assert!(!user.press("Accept").sees("stale"));
}

#[test]
fn a_plan_is_played_and_its_gaps_are_filled() {
    let mut user = User::in_hydraulics("Build plan");
    user.fill("Steps done", "4");
    // The stand, the tee, and the left module without its B filter.
    assert_eq!((user.session().view.shown.count(), user.selection()), (4, "sys_L/module/A".into()));
    user.press_containing("Show the finished design").press_containing("2  Install tee").press("Remove this step");
    assert_eq!(user.key(Modifiers::NONE, Key::Escape).press_containing("1 × Never installed").selection(), "tee");
    assert!(user.press("Install the selection").sees("Every part is installed once"));
}

#[test]
fn ports_are_linked_and_a_net_is_traced() {
    let mut user = User::in_hydraulics("Ports and nets");
    assert_eq!(user.press("Trace the net of supply").selected(), 9);
    user.key(Modifiers::NONE, Key::Escape).press("Remove link 3");
    assert_eq!(user.press("Trace the net of supply").selected(), 5);
    user.press_containing("The port right of tee is open").press("Start a link at right");
    user.press_containing("The port in of sys_R is open").press("Join it to in");
    assert!(user.sees("No port is open") && user.sees("join tee:right, sys_R:in"));
}
