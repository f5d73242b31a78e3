//! Uses the panels as a person would, with no window: click, type, drag, undo.

mod building;
mod exchange;
mod joints;
mod keeping;
mod monkey;
mod product;
mod selecting;
mod solids;

use egui::{Event, Key, Modifiers, PointerButton, Pos2, accesskit::Role};
use egui_kittest::{Harness, kittest::Queryable};
use glam::DVec3;

use super::{gizmo::Handle, session::Session, ui::Editor};
use crate::{
    model::{Exception, selection::Scope},
    resolve::tests::select,
};

struct User(Harness<'static, Editor>);

impl User {
    fn with(session: Session) -> Self {
        let builder = Harness::builder().with_size([1280.0, 720.0]).with_step_dt(0.05);
        let mut user = Self(builder.build_ui_state(|ui, editor: &mut Editor| editor.show(ui), Editor::new(session)));
        user.wait();
        user
    }

    fn in_bar() -> Self {
        Self::with(Session::sample(0).unwrap())
    }

    fn wait(&mut self) -> &mut Self {
        self.0.run_steps(5);
        self
    }

    /// Until the work in the background is done.
    fn wait_long(&mut self) -> &mut Self {
        while self.session().is_busy() {
            std::thread::sleep(std::time::Duration::from_millis(5));
            self.0.step();
        }
        self.wait()
    }

    fn session(&self) -> &Session {
        &self.0.state().session
    }

    fn press(&mut self, label: &str) -> &mut Self {
        self.0.get_all_by_label(label).last().unwrap().click();
        self.wait()
    }

    fn press_containing(&mut self, label: &str) -> &mut Self {
        self.0.get_all_by_label_contains(label).last().unwrap().click();
        self.wait()
    }

    fn menu(&mut self, menu: &str, entry: &str) -> &mut Self {
        self.0.get_all_by_label(menu).next().unwrap().click();
        self.wait().press_containing(entry)
    }

    fn key(&mut self, modifiers: Modifiers, key: Key) -> &mut Self {
        self.0.key_press_modifiers(modifiers, key);
        self.wait()
    }

    fn write(&mut self, text: &str) -> &mut Self {
        self.0.event(Event::Text(text.to_owned()));
        self.wait()
    }

    fn enter(&mut self, text: &str) -> &mut Self {
        self.key(Modifiers::COMMAND, Key::A).write(text).key(Modifiers::NONE, Key::Enter)
    }

    fn fill(&mut self, field: &str, text: &str) -> &mut Self {
        let is_field = |node: &egui_kittest::Node| {
            matches!(egui_kittest::kittest::NodeT::accesskit_node(node).role(), Role::SpinButton | Role::TextInput)
        };
        self.0.get_all_by_label(field).find(is_field).unwrap().click();
        self.wait().enter(text)
    }

    fn button(&mut self, pos: Pos2, pressed: bool, modifiers: Modifiers) {
        self.0.event_modifiers(
            Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers },
            modifiers,
        );
    }

    fn click_at(&mut self, at: Pos2, modifiers: Modifiers) -> &mut Self {
        self.0.hover_at(at);
        self.button(at, true, modifiers);
        self.button(at, false, modifiers);
        self.wait().wait()
    }

    /// A place on screen where the occurrence is in front, and no other's mark lies.
    fn place_of(&self, path: &str) -> Pos2 {
        let (session, all) = (self.session(), &self.session().view.shown);
        let path = Scope::new(session.document()).bind(session.context(), &path.parse().unwrap()).unwrap();
        let trail = all.locate(&path).unwrap().trail;
        let middle = session
            .camera
            .project(all.pose_and_color(&trail).0.transform_point3(all.bounds_at(&trail).unwrap().center()))
            .unwrap();
        let mut nearby: Vec<_> = (0..41 * 41)
            .map(|cell| middle + glam::DVec2::new(f64::from(cell % 41 - 20), f64::from(cell / 41 - 20)))
            .collect();
        nearby.sort_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)));
        let shows_it = |point: &glam::DVec2| {
            session.hit(*point).is_some_and(|hit| hit.trail.starts_with(&trail))
                && session.marked(*point).is_none_or(|marked| marked == path)
        };
        self.0.state().view.in_window(nearby.into_iter().find(shows_it).unwrap_or_else(|| panic!("{path} is hidden")))
    }

    fn click_with(&mut self, modifiers: Modifiers, path: &str) -> &mut Self {
        self.click_at(self.place_of(path), modifiers)
    }

    fn click(&mut self, path: &str) -> &mut Self {
        self.click_with(Modifiers::NONE, path)
    }

    /// Presses and moves, and does not let go.
    fn pull(&mut self, from: Pos2, to: Pos2) -> &mut Self {
        self.0.hover_at(from);
        self.button(from, true, Modifiers::NONE);
        (1..=4).for_each(|step| self.0.hover_at(from.lerp(to, step as f32 / 4.0)));
        self.wait()
    }

    fn drag(&mut self, from: Pos2, to: Pos2) -> &mut Self {
        self.pull(from, to).button(to, false, Modifiers::NONE);
        self.wait()
    }

    /// Where to take hold of a handle, and where that point goes under `by`, in the gizmo's frame.
    fn handle_way(&self, handle: Handle, by: glam::DAffine3) -> (Pos2, Pos2) {
        let (editor, gizmo) = (self.0.state(), self.0.state().gizmo().unwrap());
        let grip = match handle {
            Handle::Ring(axis) => (DVec3::ONE - DVec3::AXES[axis]).normalize() * 0.85,
            Handle::Arrow(axis) | Handle::Stretch(axis) => DVec3::AXES[axis] * 0.9,
            other => panic!("no grip on {other:?}"),
        } * gizmo.arms();
        [grip, by.transform_point3(grip)]
            .map(|point| editor.view.in_window(gizmo.camera.project(gizmo.frame.transform_point3(point)).unwrap()))
            .into()
    }

    fn drag_handle(&mut self, handle: Handle, by: glam::DAffine3) -> &mut Self {
        let (from, to) = self.handle_way(handle, by);
        self.drag(from, to)
    }

    fn selection(&self) -> String {
        self.session().selection().map_or(String::new(), |selection| selection.to_string())
    }

    fn count(&self, selection: &str) -> u64 {
        select(&self.session().view.resolved, selection).count()
    }

    fn rules(&self, owner: &str) -> &[Exception] {
        self.session().document().components[owner].exceptions()
    }

    fn position(&self, path: &str) -> DVec3 {
        crate::resolve::tests::listed(&select(&self.session().view.resolved, path))[0].pose.translation
    }
}
