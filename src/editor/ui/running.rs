//! When each command can run, and what it does.

use super::{
    Command, Editor, Field, Tab,
    commands::{ALIASES, Entry, entries},
    dialogs::{Discarding, Purpose},
    joints::Subject,
    palette,
};
use crate::{
    edit::Edit,
    editor::{
        gizmo::Tool,
        session::{Awaiting, Choice, DragTarget, Lens, Purpose as Gathered},
    },
};

impl Editor {
    pub(super) fn follow_shortcuts(&mut self, context: &egui::Context) {
        let is_typing = context.egui_wants_keyboard_input() || self.view.was_typing;
        let is_covered = self.dialogs.is_open() || self.palette.is_some() || self.shows_help;
        let pressed = context.input(|input| {
            let press = |event: &egui::Event| {
                if let egui::Event::Key { key, pressed: true, modifiers, .. } = event {
                    Some((*key, *modifiers))
                } else {
                    None
                }
            };
            input.events.iter().filter_map(press).collect::<Vec<_>>()
        });
        for (key, modifiers) in pressed.into_iter().filter(|_| !is_covered) {
            let is_pressed = |entry: &&Entry| {
                entry
                    .shortcut
                    .is_some_and(|shortcut| shortcut.logical_key == key && modifiers.matches_exact(shortcut.modifiers))
            };
            match entries().map(|(_, entry)| entry).chain(&ALIASES).find(is_pressed).map(|entry| entry.command) {
                // What is being typed is entered first, which takes this frame.
                Some(
                    command @ (Command::Save
                    | Command::SaveAs
                    | Command::Open
                    | Command::New
                    | Command::Quit
                    | Command::Palette),
                ) if is_typing => {
                    context.memory_mut(egui::Memory::stop_text_input);
                    self.view.deferred = Some((command, context.cumulative_frame_nr() + 2));
                }
                Some(Command::Escape) if context.any_popup_open() || self.view.had_popup || self.view.is_dragging() => {
                }
                Some(command) if !is_typing && !self.view.is_dragging() => self.run(command),
                _ => {}
            }
        }
        if let Some((command, _)) = self.view.deferred.take_if(|(_, frame)| context.cumulative_frame_nr() >= *frame) {
            self.run(command);
        } else if self.view.deferred.is_some() {
            context.request_repaint();
        }
    }

    pub(super) fn can_run(&self, command: Command) -> bool {
        use Command::*;
        let session = &self.session;
        let picks_assembly =
            || session.picked_component().is_some_and(|name| session.document().assembly(&name).is_some());
        match command {
            Undo => session.next_steps()[0].is_some(),
            Redo => session.next_steps()[1].is_some(),
            DropLens => *session.lens() != Lens::default(),
            MergeBack => {
                session.choice().is_some()
                    && session.document().components.values().any(|it| it.exceptions().iter().any(|rule| rule.unique))
            }
            Bake => session.document().components.values().any(|it| !it.exceptions().is_empty()),
            Delete | MakeUnique => session.view.selected.as_ref().is_some_and(|selected| selected.count() > 0),
            Duplicate | Group | Reorder(_) | RemoveUse | Pattern(_) | RepeatAgain | CenterUse | Hide | Subtract
            | Decompose => session.target().is_some(),
            Export => session.export_progress().is_none(),
            Merge => session.view.selected.as_ref().is_some_and(|selected| selected.count() == 2),
            ShowOperands => session.solid().is_some(),
            ShowEvaluated => session.shows_operands(),
            Freeze | Separate => session.solid().is_some() && session.evaluation_progress().is_none(),
            CancelEvaluation => session.evaluation_progress().is_some(),
            ResumeEvaluation => session.is_evaluation_cancelled(),
            Ungroup | OpenComponent | MakeRoot => picks_assembly(),
            StepUp => session.choice().and_then(Choice::stepped_up).is_some(),
            StepDown => session.choice().and_then(Choice::stepped_down).is_some(),
            MoveMask => session.choice().is_some_and(|choice| choice.term.as_path().is_some()),
            Isolate => session.choice().is_some() || session.view.isolated.is_some(),
            ShowAll => session.has_hidden() || session.view.isolated.is_some(),
            CloseComponent => session.context() != session.document().root,
            _ => true,
        }
    }

    pub fn run(&mut self, command: Command) {
        use Command::*;
        if !self.can_run(command) {
            return;
        }
        let session = &mut self.session;
        let target = session.target_use();
        match (command, target) {
            (New, _) => self.discard(Discarding::New),
            (Open, _) => self.choose_file(Purpose::Open),
            (Sample(index), _) => self.discard(Discarding::Sample(index)),
            (Save, _) => self.save(None),
            (SaveAs, _) => self.choose_file(Purpose::SaveAs(None)),
            (Import, _) => self.choose_file(Purpose::Import),
            (Export, _) => self.ask_how_to_export(),
            (CancelExport, _) => session.cancel_export(),
            (FindPatterns, _) => {
                let context = session.context().to_owned();
                session.offer_patterns(&context, None);
            }
            (Quit, _) => self.discard(Discarding::Quit),
            (Undo, _) => session.undo(),
            (Redo, _) => session.redo(),
            (Delete, _) => session.delete(),
            (Duplicate, _) => session.duplicate(),
            (Rename, _) => (self.tab, self.focus) = (Tab::Component, Some(Field::ComponentName)),
            (Group, _) => {
                session.group(false);
                (self.tab, self.focus) = (Tab::Component, Some(Field::ComponentName));
            }
            (Ungroup, Some((target, _))) => _ = session.perform(Edit::Ungroup(target)),
            (Reorder(offset), _) => session.reorder(offset),
            (RemoveUse, Some((target, _))) => _ = session.perform(Edit::RemoveUse(target)),
            (EditFormulas, _) => self.edit_formulas(),
            (AddShape(shape), _) => {
                session.add_shape(shape);
                (self.tab, session.drag_target) = (Tab::Component, DragTarget::Placement);
            }
            (AddMesh, _) => self.choose_file(Purpose::AddMesh),
            (Pattern(pattern), _) => {
                session.set_pattern(pattern);
                self.tab = Tab::Use;
            }
            (RepeatAgain, _) => {
                session.group(true);
                self.tab = Tab::Use;
            }
            (CenterUse, _) => session.center_use(),
            (CombineBy(combine), _) => session.combine(combine),
            (Subtract, _) => session.subtract(),
            (ShowOperands, _) => session.solid().into_iter().for_each(|solid| session.toggle_operands(&solid)),
            (ShowEvaluated, _) => session.show_evaluated(),
            (ToggleSection, _) => session.toggle_section(),
            (Freeze, _) => _ = session.solid().map(|solid| session.perform(Edit::Freeze(solid))),
            (Separate, _) => _ = session.solid().map(|solid| session.perform(Edit::Separate(solid))),
            (CancelEvaluation, _) => session.cancel_evaluation(),
            (ResumeEvaluation, _) => session.resume_evaluation(),
            (MakeUnique, _) => {
                session.make_unique();
                self.tab = Tab::Component;
            }
            (MergeBack, _) => session.merge_back(),
            (Bake, _) => _ = session.perform(Edit::Bake),
            (ShowData(topic), _) => (self.tab, self.data.topic) = (Tab::Data, topic),
            (ShowJoints(subject), _) => (self.tab, self.joints.subject) = (Tab::Joints, subject),
            (Mate, _) => {
                session.gather(Gathered::Mate, true);
                (self.tab, self.joints.subject) = (Tab::Joints, Subject::Operators);
            }
            (Decompose, _) => session.decompose(),
            (Merge, _) => session.merge(),
            (ExportBom, _) => self.choose_file(Purpose::Sheet("bom", Self::export_bom)),
            (ExportList, _) => self.choose_file(Purpose::Sheet("list", Self::export_list)),
            (DropLens, _) => session.look_through(Lens::default()),
            (SelectAll, _) => session.select_all(),
            (Escape, _) => session.escape(),
            (StepUp, _) => session.choose(session.choice().and_then(Choice::stepped_up)),
            (StepDown, _) => session.choose(session.choice().and_then(Choice::stepped_down)),
            (MoveMask, _) => session.awaiting = Some(Awaiting::MaskTarget),
            (TypeSelection, _) => self.focus = Some(Field::Selection),
            (Search, _) => self.focus = Some(Field::Search),
            (UseTool(tool), _) => session.tool = tool,
            (Drag(target), _) => {
                session.drag_target = target;
                session.tool = if session.tool == Tool::Select { Tool::Move } else { session.tool };
            }
            (ToggleSnap, _) => session.snap.on ^= true,
            (FrameSelection, _) => session.frame_selection(),
            (FrameAll, _) => session.frame_all(),
            (Look(yaw, pitch), _) => {
                (session.camera.yaw, session.camera.pitch) = (yaw, pitch);
                session.frame_all();
            }
            (Isolate, _) => session.toggle_isolation(),
            (Hide, Some((target, _))) => {
                session.choose(None);
                session.toggle_hidden(target);
            }
            (ShowAll, _) => session.show_all(),
            (OpenComponent, _) => session.open_component(session.picked_component().as_deref()),
            (CloseComponent, _) => session.open_component(None),
            (MakeRoot, _) => session.picked_component().into_iter().for_each(|name| session.make_root(&name)),
            (SwitchTheme, _) => (self.layout.is_light, self.is_styled) = (!self.layout.is_light, false),
            (Welcome, _) => {
                session.choose(None);
                (self.shows_welcome, self.tab) = (true, Tab::Treat);
            }
            (Palette, _) => self.palette = Some(palette::Palette::default()),
            (Help, _) => self.shows_help = true,
            (Ungroup | RemoveUse | Hide, None) => {}
        }
    }

    /// A button that runs a command, with the command's name and keys as its tooltip.
    pub(super) fn command_button(&mut self, ui: &mut egui::Ui, button: egui::Button, command: Command) {
        let response = ui.add_enabled(self.can_run(command), button);
        let tooltip = |ui: &mut egui::Ui| {
            for (_, entry) in entries().filter(|(_, entry)| entry.command == command) {
                ui.label(entry.shortcut.map_or(entry.label.to_owned(), |keys| {
                    format!("{} ({})", entry.label, ui.ctx().format_shortcut(&keys))
                }));
            }
        };
        if response.on_hover_ui(tooltip).clicked() {
            self.run(command);
        }
    }
}
