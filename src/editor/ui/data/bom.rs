//! The bill of materials.

use std::path::Path;

use egui::{Align2, ComboBox, FontId, ScrollArea, Sense, Ui, WidgetInfo, WidgetType, vec2};

use crate::{
    editor::ui::{Command, Editor, fields, memo::Memo},
    formats::{sheet, stream_atomically},
    model::rounded,
    product::{
        attributes,
        bom::{Bom, Layout, SUMMED},
    },
    resolve::ResolveError,
};

const ROW_HEIGHT: f32 = 18.0;
const FONT: f32 = 12.5;

#[derive(Default)]
pub(super) struct State {
    layout: Layout,
    bom: Memo<Layout, Result<Bom, ResolveError>>,
}

/// In few enough characters for a narrow column.
fn amount(sum: Option<f64>) -> String {
    sum.map_or(String::new(), |sum| match sum.abs() {
        1e15.. => format!("{sum:.2e}"),
        1e12.. => format!("{} T", rounded(sum / 1e12, 4)),
        1e9.. => format!("{} G", rounded(sum / 1e9, 4)),
        1e6.. => format!("{} M", rounded(sum / 1e6, 4)),
        _ => rounded(sum, 6).to_string(),
    })
}

/// A name, and then numbers against the right edges of columns of these `widths`.
fn line(ui: &mut Ui, name: &str, level: usize, numbers: &[String], widths: &[f32], sense: Sense) -> egui::Response {
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), sense);
    response.widget_info(|| WidgetInfo::labeled(WidgetType::Button, true, format!("{name} × {}", numbers[0])));
    let color = if sense.senses_click() { ui.visuals().strong_text_color() } else { ui.visuals().weak_text_color() };
    if response.hovered() && sense.senses_click() {
        ui.painter().rect_filled(rect, 2.0, ui.visuals().widgets.hovered.weak_bg_fill);
    }
    let mut right = rect.right_center();
    for (number, width) in numbers.iter().zip(widths).rev() {
        ui.painter().text(right, Align2::RIGHT_CENTER, number, FontId::proportional(FONT), color);
        right.x -= width;
    }
    let start = rect.left_center() + vec2(2.0 + 8.0 * level.min(10) as f32, 0.0);
    ui.painter_at(rect.with_max_x(right.x)).text(start, Align2::LEFT_CENTER, name, FontId::proportional(FONT), color);
    response
}

impl Editor {
    pub(super) fn bom_panel(&mut self, ui: &mut Ui) {
        let (scene, layout) = (self.session.view.resolved.clone(), &mut self.data.bom.layout);
        ui.horizontal(|ui| {
            ui.checkbox(&mut layout.indented, "Indented").on_hover_text("With a row for each sub-assembly");
            ui.checkbox(&mut layout.whole, "Whole items")
                .on_hover_text("What is picked as one thing counts as one item");
            let by = if layout.by.is_empty() { "Group by…".to_owned() } else { layout.by.join(", ") };
            let menu = ComboBox::from_id_salt("group by").selected_text(by).truncate().width(90.0).show_ui(ui, |ui| {
                for key in attributes::keys(scene.document()) {
                    if ui.selectable_label(layout.by.iter().any(|by| by == key), key).clicked()
                        && layout.by.extract_if(.., |by| by == key).count() == 0
                    {
                        layout.by.push(key.into());
                    }
                }
            });
            fields::named(menu.response, "Attributes to group by");
        });
        let layout = layout.clone();
        match &*self.data.bom.bom.get(&scene, layout, |layout| Bom::new(&scene, layout, |_| false)) {
            Ok(bom) => self.bom_table(ui, bom),
            Err(error) => fields::error(ui, &error.to_string()),
        }
        self.command_button(ui, egui::Button::new("Save as CSV…"), Command::ExportBom);
    }

    fn bom_table(&mut self, ui: &mut Ui, bom: &Bom) {
        let summed: Vec<usize> = (0..SUMMED.len()).filter(|&key| bom.totals[key].is_some()).collect();
        let numbers = |first: String, sums: [String; 2]| {
            Vec::from_iter([first].into_iter().chain(summed.iter().map(|&key| sums[key].clone())))
        };
        let (titles, totals) =
            (numbers("quantity".into(), SUMMED.map(String::from)), numbers(String::new(), bom.totals.map(amount)));
        let most = fields::grouped(bom.rows.iter().map(|row| row.quantity).max().unwrap_or(0)).len();
        let widths: Vec<f32> = (0..titles.len())
            .map(|column| if column == 0 { most } else { totals[column].len() }.max(7) as f32 * 6.4 + 6.0)
            .collect();
        line(ui, "part", 0, &titles, &widths, Sense::hover());
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let rows = ScrollArea::vertical()
                .id_salt("bom")
                .max_height(16.0 * ROW_HEIGHT)
                .min_scrolled_height(16.0 * ROW_HEIGHT);
            rows.show_rows(ui, ROW_HEIGHT, bom.rows.len(), |ui, visible| {
                for (number, row) in bom.rows.iter().enumerate().skip(visible.start).take(visible.len()) {
                    let name = Vec::from_iter(
                        [&row.part()].into_iter().chain(row.values.iter().flatten()).map(String::as_str),
                    )
                    .join(", ");
                    let cells = numbers(fields::grouped(row.quantity), row.totals.map(amount));
                    if line(ui, &name, row.level - 1, &cells, &widths, Sense::click()).on_hover_text(&name).clicked() {
                        let named = Bom::new(&self.session.view.resolved, &bom.layout, |other| other == number);
                        self.session.select_found(
                            named.map(|named| named.rows.into_iter().nth(number).and_then(|row| row.select)),
                        );
                    }
                }
            });
        });
        if !summed.is_empty() {
            line(ui, "total", 0, &totals, &widths, Sense::hover());
        }
        bom.warnings.iter().for_each(|warning| fields::note(ui, fields::sentence(warning)));
    }

    pub(in crate::editor) fn export_bom(&self, path: &Path) -> Result<(), String> {
        let bom = Bom::new(&self.session.view.resolved, &self.data.bom.layout, |_| false)
            .map_err(|error| error.to_string())?;
        stream_atomically(path, |out| sheet::write_bom(&bom, out)).map_err(|error| error.to_string())
    }
}
