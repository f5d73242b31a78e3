//! Feeds the pointer and the keyboard to egui in order, one action a frame.
//!
//! `bevy_egui` gives all of a frame's events the modifiers held at its end, and egui merges the
//! clicks of one frame. In a slow frame, a quick Ctrl+S would arrive as S, and two clicks as one.

use std::collections::VecDeque;

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
    window::{RequestRedraw, WindowEvent},
};
use bevy_egui::{EguiClipboard, EguiContext, EguiGlobalSettings, EguiInput, EguiPreUpdateSet, helpers};
use egui::{Event, Modifiers, PointerButton, Pos2};

pub(super) fn plugin(app: &mut App) {
    let built_in = &mut app.world_mut().resource_mut::<EguiGlobalSettings>().input_system_settings;
    built_in.run_write_window_pointer_moved_messages = false;
    built_in.run_write_pointer_button_messages = false;
    built_in.run_write_keyboard_input_messages_system = false;
    app.add_systems(PreUpdate, feed_egui.after(EguiPreUpdateSet::ProcessInput));
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Event>,
    /// As of the last event queued.
    pointer: Pos2,
    modifiers: Modifiers,
}

fn feed_egui(
    mut events: MessageReader<WindowEvent>,
    mut queue: Local<Queue>,
    egui: Single<(&mut EguiInput, &mut EguiContext)>,
    editor: Res<super::Open>,
    mut clipboard: ResMut<EguiClipboard>,
    mut redraw: MessageWriter<RequestRedraw>,
) {
    let (mut input, mut context) = egui.into_inner();
    let zoom = context.get_mut().zoom_factor();
    for event in events.read() {
        queue.push(event, zoom, &mut clipboard);
    }
    input.events.retain(|event| !matches!(event, Event::ModifiersChanged(_)));
    input.events.splice(0..0, queue.next_action(editor.view.rect));
    if !queue.waiting.is_empty() {
        redraw.write(RequestRedraw);
    }
}

impl Queue {
    fn push(&mut self, event: &WindowEvent, zoom: f32, clipboard: &mut EguiClipboard) {
        match event {
            WindowEvent::CursorMoved(moved) => {
                self.pointer = helpers::vec2_into_egui_pos2(moved.position / zoom);
                self.waiting.push_back(Event::PointerMoved(self.pointer));
            }
            WindowEvent::MouseButtonInput(input) => {
                let button = match input.button {
                    MouseButton::Left => PointerButton::Primary,
                    MouseButton::Right => PointerButton::Secondary,
                    MouseButton::Middle => PointerButton::Middle,
                    _ => return,
                };
                self.waiting.push_back(Event::PointerButton {
                    pos: self.pointer,
                    button,
                    pressed: input.state.is_pressed(),
                    modifiers: self.modifiers,
                });
            }
            WindowEvent::KeyboardInput(input) => self.push_key(input, clipboard),
            WindowEvent::KeyboardFocusLost(_) => {
                self.modifiers = Modifiers::NONE;
                self.waiting.push_back(Event::ModifiersChanged(self.modifiers));
            }
            _ => {}
        }
    }

    fn push_key(&mut self, input: &KeyboardInput, clipboard: &mut EguiClipboard) {
        let (pressed, before) = (input.state.is_pressed(), self.modifiers);
        match input.logical_key {
            Key::Shift => self.modifiers.shift = pressed,
            Key::Control => self.modifiers.ctrl = pressed,
            Key::Super if cfg!(target_os = "macos") => self.modifiers.mac_cmd = pressed,
            // With Shift held, X11 reports the Alt key as Meta.
            Key::Alt | Key::Meta => self.modifiers.alt = pressed,
            _ => {}
        }
        self.modifiers.command = if cfg!(target_os = "macos") { self.modifiers.mac_cmd } else { self.modifiers.ctrl };
        let modifiers = self.modifiers;
        if modifiers != before {
            return self.waiting.push_back(Event::ModifiersChanged(modifiers));
        }
        let physical_key = helpers::bevy_to_egui_physical_key(&input.key_code);
        let key = helpers::bevy_to_egui_key(&input.logical_key).or(physical_key);
        // Ctrl with Alt is how Windows reports AltGr, which types.
        let is_shortcut = modifiers.command && !modifiers.alt;
        self.waiting.extend(match key.filter(|_| pressed && is_shortcut) {
            Some(egui::Key::C) => Some(Event::Copy),
            Some(egui::Key::X) => Some(Event::Cut),
            Some(egui::Key::V) => clipboard.get_text().map(Event::Paste),
            _ => key.map(|key| Event::Key { key, physical_key, pressed, repeat: false, modifiers }),
        });
        let text = input.text.as_ref().filter(|text| pressed && !is_shortcut && !text.contains(char::is_control));
        self.waiting.extend(text.map(|text| Event::Text(text.to_string())));
    }

    /// The events up to the end of the next click, drag stage or command key. Typing passes in one go.
    fn next_action(&mut self, view: egui::Rect) -> Vec<Event> {
        let (mut action, mut moved, mut pressed, mut typed) = (Vec::new(), false, false, false);
        while let Some(event) = self.waiting.pop_front() {
            let is_typing = matches!(self.waiting.front(), Some(Event::Text(_)));
            let (waits, ends) = match &event {
                Event::PointerMoved(_) => (pressed, false),
                Event::PointerButton { pressed: true, .. } => (typed, false),
                // A slider takes no notice of a tap that begins and ends in one frame.
                Event::PointerButton { pos, .. } => (if pressed { !view.contains(*pos) } else { moved }, true),
                Event::Key { pressed: true, .. } => (pressed || (typed && !is_typing), !is_typing),
                _ => (false, false),
            };
            if waits {
                self.waiting.push_front(event);
                break;
            }
            moved |= matches!(event, Event::PointerMoved(_));
            pressed |= matches!(event, Event::PointerButton { pressed: true, .. });
            typed |= matches!(event, Event::Text(_));
            action.push(event);
            if ends {
                break;
            }
        }
        action
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clicks_and_drags_that_arrive_together_are_spread_over_frames() {
        let at = |x: f32| Pos2::new(x, 0.0);
        let button = |x: f32, pressed| Event::PointerButton {
            pos: at(x),
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        let click = |x: f32| vec![Event::PointerMoved(at(x)), button(x, true), button(x, false)];
        let frames = [
            click(1.0),
            click(2.0),
            vec![button(2.0, true)],
            vec![Event::PointerMoved(at(50.0))],
            vec![button(50.0, false)],
        ];
        let mut queue = Queue { waiting: frames.concat().into(), ..default() };
        assert_eq!([(); 5].map(|()| queue.next_action(egui::Rect::EVERYTHING)), frames);
        queue.waiting = click(1.0).into();
        assert_eq!([(); 2].map(|()| queue.next_action(egui::Rect::NOTHING).len()), [2, 1]);
    }
}
