//! Clashes, contacts and loose parts by pattern, and whether views are the same solid.

use egui::{Button, CollapsingHeader, RichText, Ui};

use crate::{
    edit::{Change, Edit, Joinery},
    editor::ui::{Editor, fields},
    model::selection::Operator,
    product::joints,
    resolve::touch::PairGroup,
};

const MAX_ROWS: usize = 60;

impl Editor {
    pub(super) fn fit_panel(&mut self, ui: &mut Ui) {
        let fit = self.session.fit();
        self.show_latest(ui, fit, |editor, ui, fit| {
            let (clashes, contacts): (Vec<&PairGroup>, _) = fit.groups.iter().partition(|group| group.faces.is_none());
            let pairs = |groups: &[&PairGroup]| {
                let all = groups.iter().fold(0, |sum, group| group.count.saturating_add(sum));
                fields::grouped(u64::try_from(all).unwrap_or(u64::MAX))
            };
            match clashes.is_empty() {
                true => fields::note(ui, "No parts overlap."),
                false => {
                    _ = ui.label(
                        RichText::new(format!("⚠ Clashes: {}", pairs(&clashes))).color(ui.visuals().error_fg_color),
                    )
                }
            }
            editor.pair_rows(ui, &clashes);
            let findings: Vec<_> = fit.hanging.iter().chain(&fit.unconnected).cloned().collect();
            editor.findings(ui, &findings, "Every part is connected, and every feature is supported.");
            let header = CollapsingHeader::new(format!("Contacts: {}", pairs(&contacts))).id_salt("contacts");
            header.default_open(true).show_unindented(ui, |ui| editor.pair_rows(ui, &contacts));
        });
    }

    /// Either side can be selected, so that one exception treats it all.
    fn pair_rows(&mut self, ui: &mut Ui, groups: &[&PairGroup]) {
        for group in groups.iter().take(MAX_ROWS) {
            let [a, b] = &group.parts;
            let mut chosen = None;
            ui.horizontal_wrapped(|ui| {
                for (select, verb) in [(a, if group.faces.is_some() { "touches" } else { "hits" }), (b, "")] {
                    let (text, whole) = (fields::shortened(&select.to_string(), 44), format!("Select {select}"));
                    chosen = fields::icon(ui, &text, &whole).then(|| select.clone()).or(chosen.take());
                    ui.label(verb);
                }
            });
            let measures = RichText::new(joints::measures(group, self.session.document().units)).weak();
            if ui
                .add(Button::new(measures).frame_when_inactive(false).wrap())
                .on_hover_text("Select both sides")
                .clicked()
            {
                chosen = Some(a.clone().combined(Operator::Union, b.clone()));
            }
            chosen.into_iter().for_each(|select| self.session.select_found(Ok::<_, String>(Some(select))));
            ui.separator();
        }
        if groups.len() > MAX_ROWS {
            fields::note(
                ui,
                format!("{} more groups; `octor contacts` and `octor clashes` list them all.", groups.len() - MAX_ROWS),
            );
        }
    }

    pub(super) fn view_panel(&mut self, ui: &mut Ui) {
        let design = self.session.context().to_owned();
        fields::note(
            ui,
            "A view is a copy that you split, merge and regroup, for the workshop say. It must stay the same solid.",
        );
        if ui.button(format!("Add a view of {design}")).clicked() {
            let name = self.session.document().free_name(&format!("{design}_production"), &design);
            if self.session.perform(Joinery::AddView { of: design, name: name.clone() }.into()) {
                self.session.open_component(Some(&name));
            }
        }
        let views = self.session.views();
        self.show_latest(ui, views, |editor, ui, views| {
            for compared in views {
                let end = |ui: &mut Ui| {
                    if fields::icon(ui, "🗑", &format!("Keep {}, but not as a view", compared.view)) {
                        editor.session.perform(Edit::Product {
                            component: compared.view.clone(),
                            change: Change::SetViewOf(None),
                        });
                    }
                };
                if fields::with_buttons(ui, end, Button::new(format!("Work in {}", compared.view))) {
                    editor.session.open_component(Some(&compared.view));
                }
                let verdict = fields::sentence(&compared.to_string());
                if compared.fault.is_some() { fields::error(ui, &verdict) } else { fields::note(ui, verdict) }
            }
        });
    }
}
