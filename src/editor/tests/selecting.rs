//! Selecting and treating.

use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use glam::{DAffine3, DVec3};

use super::User;
use crate::{
    editor::{
        gizmo::Handle,
        session::{Click, Session},
    },
    model::{Color, Frame, Transform, Treatment},
};

const BARE: Modifiers = Modifiers::NONE;

#[test]
fn plain_clicks_pick_infer_replace_and_start_again() {
    let mut user = User::in_bar();
    assert_eq!(user.click("11305").selection(), "Floor[1]/Row[1]/Set[3]/Chair[5]");
    assert_eq!(user.session().view.marks.len(), 15);
    assert_eq!(user.click("12305").selection(), "Floor[1]/Row[*]/Set[3]/Chair[5]");
    assert_eq!(user.click("11405").selection(), "Floor[1]/Row[1]/Set[*]/Chair[5]");
    assert_eq!(user.click_with(Modifiers::SHIFT, "21305").selection(), "Floor[*]/Row[1]/Set[*]/Chair[5]");
    assert_eq!(user.click("1121").selection(), "Floor[1]/Row[1]/Set[2]/Table");
    let table = user.place_of("1141");
    user.0.hover_at(table);
    [true, false, true, false].into_iter().for_each(|pressed| {
        user.0.event(egui::Event::PointerButton {
            pos: table,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: BARE,
        })
    });
    assert_eq!(user.wait().selection(), "Floor[1]/Row[1]/Set[4]/Table");
    assert_eq!(user.key(BARE, Key::Escape).selection(), "");
    let sky = user.0.state().view.rect.left_top() + vec2(20.0, 20.0);
    assert_eq!(user.click("1141").click_at(sky, BARE).selection(), "");
}

#[test]
fn drags_and_clicks_on_panels_never_select() {
    let mut user = User::in_bar();
    let (table, yaw) = (user.click("11305").place_of("1141"), user.session().camera.yaw);
    user.pull(table, table + vec2(30.0, 0.0)).0.hover_at(table + vec2(2.0, 0.0));
    user.button(table + vec2(2.0, 0.0), false, BARE);
    assert_ne!(user.wait().session().camera.yaw, yaw);
    user.click_at(egui::pos2(1200.0, 660.0), BARE).press("File").click_at(table, BARE);
    assert_eq!(user.selection(), "Floor[1]/Row[1]/Set[3]/Chair[5]");
}

#[test]
fn zooming_keeps_the_point_under_the_cursor() {
    let mut user = User::in_bar();
    let at = user.place_of("1141");
    let under = |user: &User| {
        let pixel = user.0.state().view.inside(at).unwrap();
        let depth = user.session().hit(pixel).unwrap().t;
        (user.session().camera.ray(pixel).at(depth), depth)
    };
    let (point, depth) = under(&user);
    user.0.hover_at(at);
    user.0.event(egui::Event::MouseWheel {
        unit: egui::MouseWheelUnit::Line,
        delta: vec2(0.0, 5.0),
        phase: egui::TouchPhase::Move,
        modifiers: BARE,
    });
    let (zoomed, nearer) = under(user.wait());
    assert!(point.distance(zoomed) < 1e-9 && nearer < 0.8 * depth);
}

#[test]
fn hovering_previews_the_click_and_changes_nothing() {
    let mut user = User::in_bar();
    let session = &mut user.click("11305").0.state_mut().session;
    session.hover(Some("Floor[2]/Row[3]/Set[3]/Chair[5]/Seat".parse().unwrap()), Click::Plain);
    assert_eq!(
        [session.view.preview.as_ref().unwrap().1.count(), session.view.selected.as_ref().unwrap().count()],
        [6, 1]
    );
}

#[test]
fn the_breadcrumb_frees_limits_and_spaces_a_level_and_steps_through_them() {
    let mut user = User::in_bar();
    user.click("11205").click("11405");
    assert_eq!(user.press("Set: 2 to 4").selection(), "Floor[1]/Row[1]/Set[2..4]/Chair[5]");
    assert_eq!(user.press("Set: 1 in 2").press("Floor: all").selection(), "Floor[*]/Row[1]/Set[2..:2]/Chair[5]");
    assert_eq!(user.press("↑ Up").press("↑ Up").selection(), "Floor[*]/Row[1]");
    assert_eq!(user.press("↓ Down").press("↓ Down").press("Set: 2").selection(), "Floor[*]/Row[1]/Set[2]/Chair[5]");
    assert!(
        user.press("↓ Down").selection().starts_with("Floor[*]/Row[1]/Set[2]/Chair[5]/"),
        "a whole chair can be entered"
    );
    // After stepping up, a second click picks at the same level.
    assert_eq!(
        user.key(BARE, Key::Escape).click("11205").press("↑ Up").click("1221").selection(),
        "Floor[1]/Row[*]/Set[2]"
    );
}

#[test]
fn modifier_clicks_add_and_take_away_and_a_mask_moves_in_one_click() {
    let mut user = User::in_bar();
    user.click("11305").click("12305");
    assert_eq!(user.press("Move mask").click("21101").selection(), "Floor[2]/Row[*]/Set[1]/Chair[1]");
    user.click_with(Modifiers::COMMAND, "1141").click_with(Modifiers::ALT, "21101");
    assert_eq!(
        user.selection(),
        "Floor[2]/Row[*]/Set[1]/Chair[1] | Floor[1]/Row[1]/Set[4]/Table - Floor[2]/Row[1]/Set[1]/Chair[1]"
    );
    let selection = user.selection();
    user.press("Saved…").fill("Name to save under", "Mine").key(BARE, Key::Escape);
    assert_eq!(user.selection(), "");
    assert_eq!(user.press("Saved…").press("Mine").selection(), selection);
}

#[test]
fn typed_selections_are_read_and_their_faults_shown() {
    let mut user = User::in_bar();
    assert_eq!(user.fill("Selection text", "**304").selection(), "Floor[*]/Row[*]/Set[3]/Chair[4]");
    user.fill("Selection text", "Floor/Rwo");
    assert!(user.0.query_by_label_contains("did you mean \"Row\"?").is_some());
    assert_eq!(user.enter("Floor/Row[-1]").selection(), "Floor[*]/Row[-1]");
}

#[test]
fn a_dragged_field_is_live_and_one_undo_step() {
    let mut user = User::in_bar();
    let field = user.click("11305").click("12305").press("Red").0.get_by_label("Translate Z").rect().center();
    assert!(
        user.pull(field, field + vec2(40.0, 0.0)).position("13305").z > 0.0,
        "it moves before the button is let go"
    );
    user.button(field + vec2(40.0, 0.0), false, BARE);
    assert_eq!(user.wait().fill("Translate Z", "3/2 + 1").position("13305").z, 2.5);
    assert_eq!((user.rules("Bar").len(), user.session().title().as_str()), (2, "bar * - Octor"));
    user.key(Modifiers::COMMAND, Key::Z).key(Modifiers::COMMAND, Key::Z);
    assert_eq!(
        user.rules("Bar").iter().map(|rule| &rule.treat).collect::<Vec<_>>(),
        [&Treatment::Color(Color([0xdd, 0x33, 0x33]))]
    );
    assert_eq!(user.key(Modifiers::COMMAND, Key::Z).session().title(), "bar - Octor");
}

#[test]
fn the_exception_list_selects_disables_reorders_reselects_and_removes() {
    let mut user = User::in_bar();
    user.fill("Selection text", "1").press("Red").fill("Selection text", "1*304").press("Blue");
    let colour = |user: &User| {
        crate::resolve::tests::listed(&crate::resolve::tests::select(
            &user.session().view.resolved,
            "Floor[1]/Row[2]/Set[3]/Chair[4]/Seat",
        ))[0]
            .color
            .unwrap()
            .to_string()
    };
    assert_eq!(colour(&user), "#3377dd");
    assert_eq!(colour(user.press("Raise exception 2")), "#dd3333");
    assert_eq!(colour(user.press("Enable exception 2")), "#3377dd");
    assert_eq!(user.press("Floor[1]").selection(), "Floor[1]");
    assert_eq!(user.press("Give the present selection to exception 1").rules("Bar")[0].select.to_string(), "Floor[1]");
    assert_eq!(user.press("Remove exception 1").press("Remove exception 1").rules("Bar"), []);
}

#[test]
fn an_exception_can_be_owned_further_down_and_can_replace() {
    let mut user = User::in_bar();
    user.click("11305").press("Owner of the exception").press("Set").press("Replace with").press("Table");
    assert_eq!(
        (user.rules("Set")[0].select.to_string().as_str(), &user.rules("Set")[0].treat),
        ("Chair[5]", &Treatment::Replace("Table".into()))
    );
    assert_eq!((user.session().view.selected.as_ref().unwrap().count(), user.count("**/@Seat")), (24, 96));
}

#[test]
fn chairs_turn_about_their_own_table_with_the_gizmo_there() {
    let mut user = User::in_bar();
    let before = user.click("11305").click("12305").position("13305") - user.position("1331");
    user.press("Pick the centre").click("1131").key(BARE, Key::E);
    assert_eq!(user.0.state().gizmo().unwrap().frame.translation, user.position("1131"));
    user.drag_handle(Handle::Ring(2), DAffine3::from_rotation_z(30f64.to_radians()));
    let center = Frame::Of("Floor/Row/Set/Table".parse().unwrap());
    assert_eq!(
        user.rules("Bar")[0].treat,
        Treatment::Transform { by: Transform::rotation([0.0, 0.0, 30.0]), center, axes: Frame::Own }
    );
    assert!((user.position("13305") - user.position("1331")).distance(before.rotate_z(30f64.to_radians())) < 1e-9);
}

#[test]
fn escape_takes_back_a_drag() {
    let mut user = User::in_bar();
    let (from, to) =
        user.click("11305").key(BARE, Key::W).handle_way(Handle::Arrow(2), DAffine3::from_translation(DVec3::Z));
    assert_eq!(user.pull(from, to).position("11305").z, 1.0);
    user.key(BARE, Key::Escape).button(to, false, BARE);
    assert_eq!(
        (user.wait().rules("Bar").len(), user.session().next_steps(), user.selection().is_empty()),
        (0, [None, None], false)
    );
}

#[test]
fn the_outliner_reaches_hidden_copies_and_hides_and_isolates() {
    let mut user = User::with(Session::sample(6).unwrap());
    user.fill("Copy of Layer", "50").fill("Copy of Row", "100/4").press("Pick Cube");
    assert_eq!(user.selection(), "Layer[50]/Row[25]/Cube[1]");
    let mut user = User::in_bar();
    assert_eq!(user.press("Hide Table").session().view.shown.count(), 984 - 24);
    user.press_containing("Show everything").click("1131").press("Isolate");
    assert_eq!((user.session().view.isolated.as_ref().unwrap().count(), user.session().view.is_unsaved), (24, false));
    user.key(BARE, Key::Escape).fill("Search", "leg");
    assert!(user.0.query_by_label("Pick Table").is_none());
    assert_eq!(user.press("Pick Leg").selection(), "Floor[1]/Row[1]/Set[3]/Chair[1]/Leg[1]");
}

#[test]
fn unsaved_work_is_asked_about_and_saved_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("bar.ron");
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/bar.ron"), &file).unwrap();
    let mut user = User::with(Session::open(&file, Default::default()).unwrap());
    user.click("11305").click("12305").key(BARE, Key::Delete);
    assert_eq!(user.key(Modifiers::COMMAND, Key::N).press("Cancel").count("**/@Chair"), 117);
    assert!(!user.key(Modifiers::COMMAND, Key::Q).0.state().has_quit);
    assert!(user.press("Save").0.state().has_quit);
    assert_eq!(User::with(Session::open(&file, Default::default()).unwrap()).count("**/@Chair"), 117);
}

#[test]
fn a_dropped_file_opens_and_a_broken_one_leaves_the_scene() {
    #[derive(Debug)]
    struct Dropped(std::path::PathBuf);

    impl egui::DroppedFile for Dropped {
        fn path(&self) -> &std::path::Path {
            &self.0
        }

        fn bytes(&self) -> Result<Vec<u8>, String> {
            Err("the editor reads by path".into())
        }
    }
    let mut user = User::in_bar();
    for file in ["scenes/fence.ron", "Cargo.toml"] {
        user.0
            .input_mut()
            .dropped_files
            .push(std::sync::Arc::new(Dropped(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(file))));
        assert_eq!(user.wait().session().title(), "fence.ron - Octor");
    }
    assert!(user.0.query_by_label_contains("cannot read this kind of file").is_some());
}
