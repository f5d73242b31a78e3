//! The Use tab: the placement and pattern of the picked use.

use egui::{Button, Ui};

use super::{Command, Editor, fields};
use crate::{
    edit::Edit,
    editor::session::NewPattern,
    model::{Color, Pattern},
};

const KINDS: [(NewPattern, &str); 6] = [
    (NewPattern::Single, "Single"),
    (NewPattern::Linear, "Linear"),
    (NewPattern::Circular, "Circular"),
    (NewPattern::Helix, "Helix"),
    (NewPattern::Mirror, "Mirror"),
    (NewPattern::Along, "Along"),
];

impl Editor {
    pub(super) fn use_panel(&mut self, ui: &mut Ui) {
        let Some((target, mut used)) = self.session.target_use() else {
            return fields::note(ui, "Select something to place it, or to repeat it in a pattern.");
        };
        fields::note(ui, format!("{} in {}. Changes apply in every {1}.", used.of, target.assembly));
        let (current, speed) = (NewPattern::of(used.pattern.as_ref()), self.drag_speed());
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            for (kind, name) in KINDS {
                if ui.add(Button::new(name).selected(current == Some(kind))).clicked() && current != Some(kind) {
                    self.run(Command::Pattern(kind));
                }
            }
        });
        let picked = self.session.located_anchor().and_then(|anchor| Some(anchor.trail.last()?.index as usize));
        let repeats = used.pattern.as_mut().is_some_and(|pattern| pattern_fields(ui, pattern, picked, speed));
        ui.separator();
        let mut changed = repeats | fields::transform(ui, ["Position", "Rotation", "Scale"], &mut used.place, speed);
        changed |= optional_color(ui, &mut used.color, "Colour all its copies");
        if let Some(to) =
            fields::row(ui, "Use name", |ui| fields::text(ui, "Use's name", used.name(), false, |field| field))
        {
            self.session.rename(Edit::RenameUse { target: target.clone(), to: to.trim().to_owned() });
        }
        ui.horizontal_wrapped(|ui| {
            for (command, name) in [
                (Command::RepeatAgain, "Group and repeat"),
                (Command::CenterUse, "Centre it"),
                (Command::Duplicate, "Duplicate"),
                (Command::RemoveUse, "Remove"),
            ] {
                self.command_button(ui, Button::new(name), command);
            }
        });
        if changed {
            self.session.preview(fields::gesture(&target), Edit::SetUse { assembly: target.assembly, used });
            if repeats && !ui.input(|input| input.pointer.any_down()) {
                self.session.keep_in_view();
            }
        }
    }
}

pub(super) fn optional_color(ui: &mut Ui, color: &mut Option<Color>, purpose: &str) -> bool {
    fields::row(ui, "Colour", |ui| {
        let (mut is_set, mut value) = (color.is_some(), color.unwrap_or(Color::UNSET));
        let toggled = fields::named(ui.checkbox(&mut is_set, ""), purpose).on_hover_text(purpose).changed();
        let picked = fields::color_button(ui, &mut value);
        *color = (is_set || picked).then_some(value);
        toggled || picked
    })
}

/// `picked` is the index of the picked copy.
fn pattern_fields(ui: &mut Ui, pattern: &mut Pattern, picked: Option<usize>, speed: f64) -> bool {
    let counted = pattern.count_mut().is_some_and(|count| fields::count(ui, "Count", count));
    let shaped = match pattern {
        Pattern::Linear { step, .. } => fields::triple(ui, "Step", step, speed),
        Pattern::Circular { axis, center, span, .. } => {
            fields::number(ui, "Span °", span, 1.0)
                | fields::triple(ui, "Centre", center, speed)
                | fields::triple(ui, "Axis", axis, 0.01)
        }
        Pattern::Step { by, .. } => fields::transform(ui, ["Step", "Step turn", "Step scale"], by, speed),
        Pattern::Mirror { normal, point } => {
            fields::triple(ui, "Normal", normal, 0.01) | fields::triple(ui, "Through", point, speed)
        }
        Pattern::Along { points, turn, .. } => {
            fields::points(ui, points, 2, speed) | ui.checkbox(turn, "Turn each copy along the line").changed()
        }
        Pattern::Listed { poses } => {
            let Some((index, mut pose)) = picked.and_then(|index| Some((index, *poses.get(index)?))) else {
                return false;
            };
            fields::note(ui, format!("A list of {} poses. Pose {}:", fields::grouped(poses.len() as u64), index + 1));
            let changed = fields::transform(ui, ["Offset", "Turn", "Stretch"], &mut pose, speed);
            if changed {
                std::sync::Arc::make_mut(poses)[index] = pose;
            }
            changed
        }
    };
    counted || shaped
}
