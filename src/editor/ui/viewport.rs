//! The 3D view as a widget: it shows the picture, and tells clicks from drags.

use egui::{Color32, Event, Modifiers, PointerButton, Pos2, Rect, Response, Sense, Ui};
use glam::{DVec2, DVec3};

use super::{Command, Editor, handles::Grab, layout::rgb};
use crate::{editor::session::Click, model::Path};

/// A press that moves farther than this, in points, is a drag.
const CLICK_SLOP: f64 = 4.0;
const DOUBLE_CLICK_SECONDS: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quality {
    Refining,
    Settled,
    /// Even the coarsest picture is over the budget.
    CutShort,
}

pub(crate) struct Viewport {
    pub rect: Rect,
    pub pixels_per_point: f32,
    pub picture: Option<egui::TextureId>,
    pub quality: Quality,
    /// The part under the pointer, as the picking backend found it.
    pub hovered: Option<Path>,
    /// A pointer button is down.
    pub is_busy: bool,
    /// As of the last frame: egui ends both on Esc before any shortcut sees the key.
    pub(super) was_typing: bool,
    pub(super) had_popup: bool,
    /// A command, and the frame in which to run it.
    pub(super) deferred: Option<(Command, u64)>,
    press: Option<Press>,
    /// When and where.
    last_click: Option<(f64, DVec2)>,
}

struct Press {
    button: PointerButton,
    start: DVec2,
    last: DVec2,
    is_drag: bool,
    action: Action,
}

enum Action {
    Orbit(DVec3),
    /// At this depth.
    Pan(f64),
    Gizmo(Box<Grab>),
    Cancelled,
}

impl Default for Viewport {
    fn default() -> Self {
        Self {
            rect: Rect::ZERO,
            pixels_per_point: 1.0,
            picture: None,
            quality: Quality::Settled,
            hovered: None,
            is_busy: false,
            was_typing: false,
            had_popup: false,
            deferred: None,
            press: None,
            last_click: None,
        }
    }
}

impl Viewport {
    pub(super) fn local(&self, position: Pos2) -> DVec2 {
        let offset = position - self.rect.min;
        DVec2::new(offset.x.into(), offset.y.into())
    }

    /// A position in the window as one in the view, if it is in there.
    pub fn inside(&self, position: Pos2) -> Option<DVec2> {
        self.rect.contains(position).then(|| self.local(position))
    }

    pub fn in_window(&self, point: DVec2) -> Pos2 {
        self.rect.min + egui::vec2(point.x as f32, point.y as f32)
    }

    pub(super) fn is_dragging(&self) -> bool {
        self.press.as_ref().is_some_and(|press| press.is_drag)
    }

    pub(super) fn grab(&self) -> Option<&Grab> {
        match &self.press {
            Some(Press { action: Action::Gizmo(grab), is_drag: true, .. }) => Some(grab),
            _ => None,
        }
    }
}

pub(super) fn click_with(modifiers: Modifiers) -> Click {
    match (modifiers.alt, modifiers.command, modifiers.shift) {
        (true, ..) | (_, true, true) => Click::Subtract,
        (_, true, _) => Click::Add,
        (.., true) => Click::Extend,
        _ => Click::Plain,
    }
}

impl Editor {
    pub(super) fn viewport(&mut self, ui: &mut Ui) {
        let (rect, response) =
            ui.allocate_exact_size(ui.available_size().max(egui::Vec2::splat(1.0)), Sense::CLICK | Sense::DRAG);
        (self.view.rect, self.view.pixels_per_point) = (rect, ui.pixels_per_point());
        self.session.camera.background = self.layout.background();
        self.session.camera.size = self.view.local(rect.max);
        if std::mem::take(&mut self.session.wants_framing) {
            self.session.frame_all();
        }
        match self.view.picture {
            Some(picture) => {
                ui.painter().image(picture, rect, Rect::from_min_max(Pos2::ZERO, Pos2::new(1.0, 1.0)), Color32::WHITE)
            }
            None => ui.painter().rect_filled(rect, 0.0, rgb(self.layout.background())),
        };
        for event in ui.input(|input| input.events.clone()) {
            self.follow_event(ui, &response, &event);
        }
        let pointer = response.hover_pos().map(|position| self.view.local(position));
        if let Some(pointer) = pointer {
            let factor = f64::from(ui.input(|input| (-input.smooth_scroll_delta.y / 250.0).exp() / input.zoom_delta()));
            if factor != 1.0 {
                let depth = self.session.depth_at(pointer).unwrap_or(self.session.camera.distance);
                self.session.camera.zoom(factor, pointer, depth);
            }
        }
        let aiming = pointer.filter(|&pointer| !self.view.is_dragging() && self.handle_at(pointer).is_none());
        let aimed = aiming.and_then(|pointer| self.session.marked(pointer).or_else(|| self.view.hovered.clone()));
        let aimed = aimed.filter(|_| self.session.gathering().is_none_or(|gathering| !gathering.on_faces));
        self.session.hover(aimed, click_with(ui.input(|input| input.modifiers)));
        let painter = ui.painter_at(rect);
        self.paint_data(&painter, aiming);
        self.paint_marks(&painter);
        self.paint_gizmo(&painter, pointer);
        self.paint_axes(&painter);
        self.paint_preview(&painter, pointer);
        self.banners(ui);
        (self.view.was_typing, self.view.had_popup) = (ui.ctx().egui_wants_keyboard_input(), ui.ctx().any_popup_open());
    }

    fn follow_event(&mut self, ui: &Ui, response: &Response, event: &Event) {
        match *event {
            // A press that closes a menu, or lands on a panel's edge, is not the view's.
            Event::PointerButton { pos, button, pressed: true, modifiers }
                if (response.is_pointer_button_down_on() || response.hovered()) && !self.view.had_popup =>
            {
                self.start_press(self.view.local(pos), button, modifiers);
            }
            Event::PointerMoved(position) => {
                self.move_press(self.view.local(position), ui.input(|input| input.modifiers))
            }
            Event::PointerButton { button, pressed: false, modifiers, .. } => {
                if let Some(press) = self
                    .view
                    .press
                    .take_if(|press| press.button == button)
                    .filter(|press| !press.is_drag && button == PointerButton::Primary)
                {
                    let now = ui.input(|input| input.time);
                    let repeats = |(time, place): (f64, DVec2)| {
                        now - time < DOUBLE_CLICK_SECONDS && place.distance(press.start) < CLICK_SLOP
                    };
                    let is_double =
                        self.view.last_click.replace((now, press.start)).is_some_and(repeats) && modifiers.is_none();
                    self.session.click_at(press.start, if is_double { Click::Double } else { click_with(modifiers) });
                }
            }
            Event::Key { key: egui::Key::Escape, pressed: true, .. } if self.view.grab().is_some() => {
                self.session.cancel();
                self.view.press.iter_mut().for_each(|press| press.action = Action::Cancelled);
            }
            _ => {}
        }
    }

    fn start_press(&mut self, at: DVec2, button: PointerButton, modifiers: Modifiers) {
        let (camera, depth) = (self.session.camera, self.session.hit(at).map(|hit| hit.t));
        let action = match self.grab_at(at) {
            _ if button != PointerButton::Primary || modifiers.shift => {
                Action::Pan(self.session.depth_at(at).unwrap_or(camera.distance))
            }
            Some(grab) => Action::Gizmo(Box::new(grab)),
            None => Action::Orbit(depth.map_or(camera.target, |depth| camera.ray(at).at(depth))),
        };
        self.view.press.get_or_insert(Press { button, start: at, last: at, is_drag: false, action });
    }

    fn move_press(&mut self, to: DVec2, modifiers: Modifiers) {
        let Some(press) =
            self.view.press.as_mut().filter(|press| press.is_drag || press.start.distance(to) > CLICK_SLOP)
        else {
            return;
        };
        let moved = to - std::mem::replace(&mut press.last, to);
        press.is_drag = true;
        match &mut press.action {
            Action::Orbit(pivot) => self.session.camera.orbit(moved, *pivot),
            Action::Pan(depth) => self.session.camera.pan(moved, *depth),
            Action::Gizmo(grab) => grab.follow(&mut self.session, press.start, to, modifiers.command),
            Action::Cancelled => {}
        }
    }
}
