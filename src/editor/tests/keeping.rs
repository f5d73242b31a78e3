//! Unsaved work, and files that change beside the window.

use std::path::{Path, PathBuf};

use egui::{Key, Modifiers};
use tempfile::TempDir;

use super::{Session, User};
use crate::editor::ui::Command;

const BAR: &str = include_str!("../../../scenes/bar.ron");

fn bar_on_disk() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("bar.ron");
    std::fs::write(&file, BAR).unwrap();
    (folder, file)
}

fn started(session: Result<Session, String>, folder: &Path) -> User {
    let mut user = User::with(session.unwrap());
    user.0.state_mut().remember_in(folder.join("settings"));
    user.wait();
    user
}

fn delete_a_chair(user: &mut User) -> &mut User {
    user.fill("Selection text", "11305").key(Modifiers::NONE, Key::Delete)
}

#[test]
fn the_window_follows_the_file_and_keeps_the_last_good_scene() {
    let (folder, file) = bar_on_disk();
    let mut user = started(Session::open(&file, Default::default()), folder.path());
    std::fs::write(&file, BAR.replace("count: 5", "count: 10")).unwrap();
    assert_eq!((user.wait().count("**/@Chair"), user.session().view.is_unsaved), (240, false));
    std::fs::write(&file, BAR.replace("count: 5", "count: five")).unwrap();
    assert!(user.wait().sees("bar.ron:22:") && user.count("**/@Chair") == 240);
    std::fs::write(&file, BAR).unwrap();
    assert!(!user.wait().sees("bar.ron:22:") && user.count("**/@Chair") == 120);
    std::fs::remove_file(&file).unwrap();
    assert!(user.wait().session().view.is_unsaved && user.sees("cannot read it"));
    user.key(Modifiers::COMMAND, Key::S);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), BAR);
}

#[test]
fn edits_on_both_sides_are_asked_about_and_neither_is_lost() {
    let (folder, file) = bar_on_disk();
    let mut user = started(Session::open(&file, Default::default()), folder.path());
    delete_a_chair(&mut user);
    std::fs::write(&file, BAR.replace("count: 5", "count: 10")).unwrap();
    assert_eq!(user.wait().count("**/@Chair"), 119);
    assert_eq!(user.press("Reload").count("**/@Chair"), 240);
    assert_eq!(user.key(Modifiers::COMMAND, Key::Z).count("**/@Chair"), 119);

    let theirs = BAR.replace("count: 5", "count: 100");
    std::fs::write(&file, &theirs).unwrap();
    user.wait().press("Keep mine").key(Modifiers::COMMAND, Key::S);
    assert!(std::fs::read_to_string(&file).unwrap().contains("Delete"));
    assert_eq!(std::fs::read_to_string(folder.path().join("bar_on_disk.ron")).unwrap(), theirs);
}

#[test]
fn work_that_was_not_saved_comes_back_with_its_meshes() {
    let (folder, file) = bar_on_disk();
    let mut crashed = started(Session::open(&file, Default::default()), folder.path());
    let mesh = folder.path().join("elsewhere/flake.stl");
    std::fs::create_dir(mesh.parent().unwrap()).unwrap();
    std::fs::write(&mesh, include_bytes!("../../../tests/fixtures/version_1.stl")).unwrap();
    delete_a_chair(&mut crashed).0.state_mut().session.add_mesh(&mesh);
    let before = crashed.wait().session().view.shown.measure();
    assert!(
        !started(Session::empty(), folder.path()).sees("was not saved"),
        "another editor's work is not offered while that runs"
    );
    drop(crashed);
    std::fs::remove_file(mesh).unwrap();

    let mut user = started(Session::sample(0), folder.path());
    assert!(user.sees("Work on bar from a moment ago was not saved"));
    assert!(user.press("Restore").session().view.is_unsaved && user.session().view.shown.measure() == before);
    user.key(Modifiers::COMMAND, Key::S).key(Modifiers::COMMAND, Key::Q);
    assert_eq!(std::fs::read_dir(folder.path().join("settings/unsaved")).unwrap().count(), 0);
    assert_eq!(crate::scene::Scene::open(&file).unwrap().measure(None).unwrap(), before);
}

#[test]
fn the_welcome_lists_recent_files_and_gives_way_to_a_selection() {
    let (folder, file) = bar_on_disk();
    started(Session::open(&file, Default::default()), folder.path()).menu("View", "Light or dark theme");
    let mut user = started(Session::sample(0), folder.path());
    user.0.state_mut().run(Command::Welcome);
    assert!(user.wait().sees("Welcome to Octor") && !user.click("11305").sees("Welcome to Octor"));
    assert!(user.session().camera.background[1] > 200);
    assert_eq!(user.menu("File", "Samples and recent files").press_containing("bar.ron").session().file, Some(file));
    assert_eq!(user.menu("File", "Samples and recent files").press("Fence").session().name, "fence");
}
