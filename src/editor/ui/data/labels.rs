//! Labels: their templates, and the tags in the view.

use std::{path::Path, sync::Arc};

use egui::{Align2, Button, Color32, FontId, Painter, Rect, RichText, Ui, vec2};
use glam::DVec2;

use crate::{
    edit::{Change, Edit},
    editor::{
        session::Session,
        ui::{Command, Editor, fields, memo::Memo},
    },
    formats::{sheet, stream_atomically},
    geometry::Camera,
    model::{
        Selection,
        product::{Label, Numbering, Piece, Template},
        selection::Indices,
    },
    product::Labels,
    resolve::ResolveError,
};

/// In points: the spacing of the rays that look for labelled occurrences, and the least size of one that gets a tag.
const PITCH: f64 = 14.0;
const LEGIBLE: f64 = 34.0;
/// What a spreadsheet holds.
const MAX_ROWS: u64 = 1_048_575;

#[derive(Default)]
pub(super) struct State {
    template: String,
    skip_deleted: bool,
    is_hidden: bool,
    labels: Memo<(), Result<Labels, ResolveError>>,
    /// By the camera, and the address of what is shown.
    tags: Memo<(Camera, usize), Vec<(DVec2, String)>>,
}

/// Letters for the last level but one, and numbers for the others.
fn usual_template(select: &Selection) -> String {
    let patterned = select.paths()[0].0.iter().filter(|step| step.indices != Indices::Bare);
    let names: Vec<&str> = patterned.filter_map(|step| step.use_name()).collect();
    let pieces = names.iter().enumerate().flat_map(|(level, name)| {
        let numbering = if level + 2 == names.len() { Numbering::Capitals } else { Numbering::Digits(1) };
        [Piece::Index((*name).into(), numbering)]
            .into_iter()
            .chain((level + 2 < names.len()).then(|| Piece::Text("-".into())))
    });
    Template(pieces.collect()).to_string()
}

/// The labelled occurrences that are in sight and large enough, the nearest first.
fn tags(session: &Session, labels: &Labels) -> Vec<(DVec2, String)> {
    let (camera, all, grid) = (&session.camera, &session.view.resolved.all, (session.camera.size / PITCH).as_uvec2());
    let points = (0..grid.y).flat_map(|y| (0..grid.x).map(move |x| (DVec2::new(x.into(), y.into()) + 0.5) * PITCH));
    let mut seen = indexmap::IndexMap::new();
    for hit in points.filter_map(|point| session.hit(point)) {
        seen.extend(labels.of(&hit.trail).map(|(text, depth)| (hit.trail[..depth].to_vec(), text)));
    }
    let place = |(trail, text): (Vec<_>, String)| {
        let bounds = all.bounds_at(&trail)?.transformed(&all.pose_and_color(&trail).0);
        let depth = camera.depth(bounds.center());
        (bounds.diagonal() * camera.focal_length() > LEGIBLE * depth).then_some((
            depth,
            camera.project(bounds.center())?,
            text,
        ))
    };
    let mut tags: Vec<_> = seen.into_iter().filter_map(place).collect();
    tags.sort_by(|a, b| a.0.total_cmp(&b.0));
    tags.into_iter().map(|(_, at, text)| (at, text)).collect()
}

impl Editor {
    fn labels(&mut self) -> Arc<Result<Labels, ResolveError>> {
        let scene = &self.session.view.resolved;
        self.data.labels.labels.get(scene, (), |()| Labels::new(scene))
    }

    pub(super) fn label_panel(&mut self, ui: &mut Ui) {
        let (scene, labels) = (self.session.view.resolved.clone(), self.labels());
        for (owner, assembly) in scene.document().assemblies() {
            for (position, label) in assembly.product.labels.iter().enumerate() {
                let remove = |ui: &mut Ui| {
                    if fields::icon(ui, "🗑", &format!("Remove the label {}", label.text)) {
                        self.session
                            .perform(Edit::Product { component: owner.into(), change: Change::RemoveLabel(position) });
                    }
                };
                let title = RichText::new(format!("{}  on {}", label.text, label.select)).monospace();
                if fields::with_buttons(ui, remove, Button::new(title).frame_when_inactive(false)) {
                    self.session.treating.owner_level = self.session.select_in(owner, &label.select);
                    (self.data.labels.template, self.data.labels.skip_deleted) =
                        (label.text.to_string(), label.skip_deleted);
                }
            }
        }
        match (&*labels, self.session.located_anchor()) {
            (Err(error), _) => fields::error(ui, &error.to_string()),
            (Ok(labels), Some(anchor)) => labels
                .of(&anchor.trail)
                .into_iter()
                .for_each(|(text, _)| _ = ui.label(format!("The first pick is {text}."))),
            _ => {}
        }
        self.label_form(ui);
        ui.separator();
        let mut is_shown = !self.data.labels.is_hidden;
        ui.checkbox(&mut is_shown, "Show labels in the view").on_hover_text("They appear where they have room");
        self.data.labels.is_hidden = !is_shown;
        self.command_button(ui, Button::new("Save the list as CSV…"), Command::ExportList);
        fields::note(
            ui,
            "The list has a row for each selected occurrence. With no selection, it has those that are labelled.",
        );
    }

    fn label_form(&mut self, ui: &mut Ui) {
        let Some((component, select)) = self.session.owned_selection() else {
            return fields::note(ui, "Select a pattern to label it, or a label above to change it.");
        };
        let (State { template, skip_deleted, .. }, usual) = (&mut self.data.labels, usual_template(&select));
        fields::row(ui, "Template", |ui| {
            fields::named(ui.add(egui::TextEdit::singleline(template).hint_text(&usual)), "Label template")
        });
        fields::note(ui, "{Use} is the index at that use, {Use:A} a letter, and {Use:03} has three digits.");
        ui.horizontal(|ui| {
            let is_asked = ui.button("Label the selection").clicked();
            ui.checkbox(skip_deleted, "Skip deleted ones");
            match is_asked.then(|| if template.is_empty() { &usual } else { &*template }.parse()) {
                Some(Ok(text)) => {
                    let change = Change::SetLabel(Label { select, text, skip_deleted: *skip_deleted });
                    self.session.perform(Edit::Product { component, change });
                }
                Some(Err(error)) => self.session.complain(error),
                None => {}
            }
        });
    }

    pub(super) fn paint_labels(&mut self, painter: &Painter) {
        let (labels, session) = (self.labels(), &self.session);
        let Some(labels) =
            labels.as_ref().as_ref().ok().filter(|labels| !labels.is_empty() && !self.data.labels.is_hidden)
        else {
            return;
        };
        let (key, mut taken) = ((session.camera, session.view.shown.top().id()), Vec::<Rect>::new());
        for (at, text) in self.data.labels.tags.get(&session.view.resolved, key, |_| tags(session, labels)).iter() {
            let galley = painter.layout_no_wrap(text.clone(), FontId::proportional(11.0), Color32::WHITE);
            let plate = Align2::CENTER_CENTER.anchor_size(self.view.in_window(*at), galley.size() + vec2(4.0, 0.0));
            if !taken.iter().any(|other| other.intersects(plate)) {
                painter.rect_filled(*taken.push_mut(plate), 3.0, Color32::from_black_alpha(170));
                painter.galley(plate.min + vec2(2.0, 0.0), galley, Color32::WHITE);
            }
        }
    }

    /// Of the selection, or else of what is labelled, or else of all parts.
    pub(in crate::editor) fn export_list(&self, path: &Path) -> Result<(), String> {
        let (view, text) = (&self.session.view, |error: ResolveError| error.to_string());
        let labels = Labels::new(&view.resolved).map_err(text)?;
        let listed = match (&view.selected, labels.selection().map_err(text)?) {
            (Some(selected), _) => selected.clone(),
            (None, Some(labelled)) => view.resolved.select(&labelled).map_err(text)?,
            (None, None) => view.resolved.all.clone(),
        };
        if listed.count() > MAX_ROWS {
            return Err(format!(
                "{} rows are more than a spreadsheet holds; select fewer occurrences",
                fields::grouped(listed.count())
            ));
        }
        stream_atomically(path, |out| sheet::write_list(&listed, &labels, MAX_ROWS, out))
            .map_err(|error| error.to_string())
    }
}
