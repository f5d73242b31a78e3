//! Dimensions and notes: their list, and their lines in the view.

use std::{ops::ControlFlow, sync::Arc};

use egui::{Button, Color32, Painter, RichText, Ui, vec2};
use glam::{DAffine3, DVec3};

use crate::{
    edit::{Change, Edit},
    editor::{
        session::{Purpose, Session},
        ui::{Editor, fields, layout::ERROR, memo::Memo, overlays::tag},
    },
    model::{Selection, product::Measure, selection::Operator},
    product::dimensions::{self, Reading},
};

/// With its ends in the context's frame, if it is in there.
type Placed = (Reading, Option<[DVec3; 2]>);

#[derive(Default)]
pub(super) struct State {
    note: String,
    is_between_occurrences: bool,
    is_hidden: bool,
    readings: Memo<(), Vec<Placed>>,
}

/// A dimension is drawn in the first occurrence of its owner.
fn placed(session: &Session, reading: &Reading) -> Option<[DVec3; 2]> {
    let way = session.way_to(&reading.owner)?;
    let pose = match way.0.is_empty() {
        true => DAffine3::IDENTITY,
        false => session
            .view
            .resolved
            .select(&way.into())
            .ok()?
            .each(|first| ControlFlow::Break(first.pose))
            .break_value()?,
    };
    Some(reading.value.as_ref().ok()?.ends.map(|end| pose.transform_point3(end)))
}

impl Editor {
    fn readings(&mut self) -> Arc<Vec<Placed>> {
        let session = &self.session;
        self.data.dimensions.readings.get(&session.view.resolved, (), |()| {
            let readings = dimensions::read_all(&session.view.resolved).unwrap_or_default();
            readings.into_iter().map(|reading| (reading.clone(), placed(session, &reading))).collect()
        })
    }

    pub(super) fn dimension_panel(&mut self, ui: &mut Ui) {
        let State { note, is_between_occurrences, is_hidden, .. } = &mut self.data.dimensions;
        fields::row(ui, "Between", |ui| {
            ui.selectable_value(is_between_occurrences, false, "faces");
            ui.selectable_value(is_between_occurrences, true, "occurrences");
        });
        ui.horizontal(|ui| {
            let active = self.session.gathering().map(|gathering| gathering.purpose.clone());
            for (name, purpose) in
                [("Distance", Purpose::Distance), ("Angle", Purpose::Angle), ("Note", Purpose::Note(note.clone()))]
            {
                let button = Button::new(name).selected(active.as_ref() == Some(&purpose));
                if ui
                    .add_enabled(purpose != Purpose::Note(String::new()), button)
                    .on_disabled_hover_text("Type the note's text first")
                    .clicked()
                {
                    self.session.gather(purpose, !*is_between_occurrences);
                }
            }
            fields::draft(ui, "Text of the note", note, ui.available_width() - 8.0);
        });
        let mut is_shown = !*is_hidden;
        ui.checkbox(&mut is_shown, "Show them in the view");
        *is_hidden = !is_shown;
        ui.separator();
        for (number, (reading, _)) in (1..).zip(self.readings().iter()) {
            self.dimension_row(ui, number, reading);
        }
    }

    fn dimension_row(&mut self, ui: &mut Ui, number: usize, reading: &Reading) {
        let buttons = |ui: &mut Ui| {
            let removal = fields::icon(ui, "🗑", &format!("Remove dimension {number}"))
                .then_some(Change::RemoveDimension(reading.position));
            let is_accepted = reading.is_stale()
                && reading.value.is_ok()
                && ui.button("Accept").on_hover_text("The new value is right").clicked();
            if let Some(change) = removal.or(is_accepted.then_some(Change::Accept(reading.position))) {
                self.session.perform(Edit::Product { component: reading.owner.clone(), change });
            }
        };
        let measure = &reading.dimension.measure;
        let title = RichText::new(reading.caption());
        let title = if reading.is_stale() { title.color(ui.visuals().error_fg_color) } else { title.strong() };
        if fields::with_buttons(ui, buttons, Button::new(title).frame_when_inactive(false)) {
            let ends = measure.ends().into_iter().filter_map(|end| end.select.clone());
            let both = ends.reduce(|a: Selection, b| a.combined(Operator::Union, b));
            both.into_iter().for_each(|both| _ = self.session.select_in(&reading.owner, &both));
        }
        let status = if reading.is_stale() { format!("; {}", reading.status()) } else { String::new() };
        ui.indent(number, |ui| fields::note(ui, format!("{measure}, in {}{status}", reading.owner)));
    }

    pub(super) fn paint_dimensions(&mut self, painter: &Painter) {
        if self.data.dimensions.is_hidden {
            return;
        }
        for (reading, ends) in self.readings().iter() {
            let Some([Some(from), Some(to)]) = ends.map(|ends| ends.map(|end| self.session.camera.project(end))) else {
                continue;
            };
            let ([from, to], color) = (
                [from, to].map(|end| self.view.in_window(end)),
                if reading.is_stale() { ERROR } else { Color32::WHITE },
            );
            let middle = from.lerp(to, 0.5);
            let top = middle
                - vec2(0.0, if matches!(reading.dimension.measure, Measure::Distance(..)) { 24.0 } else { 56.0 });
            let line = match reading.dimension.measure {
                Measure::Distance(..) => vec![from, to],
                _ => vec![from, top + vec2(0.0, 18.0), to],
            };
            for (width, shade) in [(3.5, Color32::from_black_alpha(160)), (1.5, color)] {
                line.windows(2).for_each(|ends| _ = painter.line_segment([ends[0], ends[1]], (width, shade)));
                [from, to].into_iter().for_each(|end| _ = painter.circle_filled(end, width / 2.0 + 2.2, shade));
            }
            if painter.clip_rect().contains(middle) {
                tag(painter, top, &reading.caption(), color);
            }
        }
    }
}
