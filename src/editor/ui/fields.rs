//! Input widgets that the panels share. Each returns whether the user changed its value.

use std::hash::Hash;

use egui::{
    Button, DragValue, Response, RichText, Ui, WidgetInfo,
    text::{CCursor, CCursorRange},
};

use super::layout::{AXIS_COLORS, rgb};
use crate::model::{Color, MAX_OCCURRENCES, Transform, arithmetic};

const LABEL_WIDTH: f32 = 62.0;
const SWATCHES: [(&str, [u8; 3]); 8] = [
    ("Red", [0xdd, 0x33, 0x33]),
    ("Orange", [0xee, 0x77, 0x22]),
    ("Yellow", [0xee, 0xcc, 0x33]),
    ("Green", [0x33, 0xaa, 0x55]),
    ("Blue", [0x33, 0x77, 0xdd]),
    ("Purple", [0x99, 0x55, 0xcc]),
    ("White", [0xf0, 0xf0, 0xf0]),
    ("Black", [0x22, 0x22, 0x22]),
];

/// A number for the gesture on the widgets that `key` names.
pub(super) fn gesture(key: impl Hash + std::fmt::Debug) -> u64 {
    egui::Id::new(key).value()
}

/// With thousands set apart.
pub(super) fn grouped(number: u64) -> String {
    let digits = number.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

/// Gives a widget that shows no name of its own one for screen readers and tests.
pub(super) fn named(response: Response, name: &str) -> Response {
    response.ctx.accesskit_node_builder(response.id, |node| node.set_label(name));
    response
}

/// With its middle left out, if it has more than `letters`.
pub(super) fn shortened(text: &str, letters: usize) -> String {
    let spare = text.chars().count().saturating_sub(letters);
    let (head, tail) = (text.chars().take(letters / 3), text.chars().skip(letters / 3 + spare));
    head.chain((spare > 0).then_some('…')).chain(tail).collect()
}

/// The row of subjects at the head of a tab, each with its name and purpose.
pub(super) fn subjects<T: Copy + PartialEq>(ui: &mut Ui, current: &mut T, all: &[(T, &str, &str)]) {
    ui.horizontal_wrapped(|ui| {
        (ui.spacing_mut().item_spacing.x, ui.spacing_mut().button_padding.x) = (1.0, 3.0);
        all.iter().for_each(|(subject, name, purpose)| {
            _ = ui.selectable_value(current, *subject, *name).on_hover_text(*purpose)
        });
    });
    ui.add_space(4.0);
}

/// A line with a label in the left column.
pub(super) fn row<R>(ui: &mut Ui, label: &str, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let line = ui.horizontal(|ui| {
        ui.allocate_ui_with_layout(
            egui::vec2(LABEL_WIDTH, 20.0),
            egui::Layout::left_to_right(egui::Align::Center),
            |ui| {
                ui.set_width(LABEL_WIDTH);
                ui.add(egui::Label::new(label).truncate());
            },
        );
        contents(ui)
    });
    line.inner
}

/// Dragged by `speed` a point, or typed as arithmetic.
fn drag_value<'a, Number: egui::emath::Numeric>(value: &'a mut Number, speed: f64) -> DragValue<'a> {
    // Six digits, but never fewer than four decimals, which a survey coordinate in metres needs.
    let short = |value: f64, _| {
        let text = if value.abs() < 100.0 { format!("{value:.5e}") } else { format!("{value:.4}") };
        text.parse().unwrap_or(value).to_string()
    };
    let field = DragValue::new(value).speed(speed).custom_parser(arithmetic::evaluate).update_while_editing(false);
    if Number::INTEGRAL { field } else { field.custom_formatter(short) }
}

pub(super) fn sized_number(ui: &mut Ui, name: &str, value: &mut f64, speed: f64, width: f32) -> (bool, Response) {
    let mut edited = *value;
    let response = named(ui.add_sized([width, 20.0], drag_value(&mut edited, speed)), name);
    // Entering and leaving a field reads its rounded text back, which must not count as an edit.
    let shown: f64 = format!("{value:.5e}").parse().unwrap_or(*value);
    let changed = response.changed() && edited != *value && edited != shown;
    *value = if changed { crate::model::tidy(edited) } else { *value };
    (changed, response)
}

pub(super) fn number(ui: &mut Ui, label: &str, value: &mut f64, speed: f64) -> bool {
    row(ui, label, |ui| sized_number(ui, label, value, speed, 70.0).0)
}

pub(super) fn whole_number(
    ui: &mut Ui,
    name: &str,
    value: &mut u64,
    range: std::ops::RangeInclusive<u64>,
    width: f32,
) -> Response {
    let speed = (*value as f64 / 200.0).max(0.1);
    named(ui.add_sized([width, 20.0], drag_value(value, speed).range(range).clamp_existing_to_range(false)), name)
}

pub(super) fn count(ui: &mut Ui, label: &str, value: &mut u64) -> bool {
    let before = *value;
    row(ui, label, |ui| {
        whole_number(ui, label, value, 0..=MAX_OCCURRENCES, 70.0);
        *value -= u64::from(ui.add_enabled(*value > 0, Button::new(" − ")).clicked());
        *value += u64::from(ui.button(" + ").clicked());
    });
    *value != before
}

/// Numbers side by side, underlined in the colours of their axes. `spare` is the width to leave free.
pub(super) fn numbers(ui: &mut Ui, name: &str, values: &mut [f64], speed: f64, spare: f32) -> bool {
    let width = ((ui.available_width() - spare) / values.len() as f32 - 6.0).clamp(40.0, 90.0);
    let one = |(axis, value): (usize, &mut f64)| {
        let (changed, response) = sized_number(ui, &format!("{name} {}", ["X", "Y", "Z"][axis]), value, speed, width);
        ui.painter().hline(
            response.rect.shrink(2.0).x_range(),
            response.rect.bottom() - 0.5,
            (1.0, rgb(AXIS_COLORS[axis]).gamma_multiply(0.8)),
        );
        changed
    };
    values.iter_mut().enumerate().map(one).filter(|changed| *changed).count() > 0
}

pub(super) fn triple(ui: &mut Ui, label: &str, values: &mut [f64; 3], speed: f64) -> bool {
    row(ui, label, |ui| numbers(ui, label, values, speed, 0.0))
}

/// `speed` is for lengths. Shear is shown only where there is some.
pub(super) fn transform(ui: &mut Ui, labels: [&str; 3], value: &mut Transform, speed: f64) -> bool {
    triple(ui, labels[0], &mut value.translate, speed)
        | triple(ui, labels[1], &mut value.rotate, 1.0)
        | triple(ui, labels[2], &mut value.scale, 0.01)
        | (value.shear != [0.0; 3] && triple(ui, "Shear", &mut value.shear, 0.01))
}

/// An editable list of points, which keeps at least `least`.
pub(super) fn points<const N: usize>(ui: &mut Ui, points: &mut Vec<[f64; N]>, least: usize, speed: f64) -> bool {
    let mut changed = false;
    for index in 0..points.len() {
        let count = points.len();
        let name = format!("Point {}", index + 1);
        let Some(mut point) = points.get(index).copied() else { break };
        row(ui, &name, |ui| {
            changed |= numbers(ui, &name, &mut point, speed, 46.0);
            points[index] = point;
            if ui.small_button("+").on_hover_text("Insert a point after this one").clicked() {
                let next = points[(index + 1) % count];
                points.insert(
                    index + 1,
                    std::array::from_fn(|axis| crate::model::tidy((point[axis] + next[axis]) / 2.0)),
                );
                changed = true;
            }
            if ui.add_enabled(count > least, Button::new("×").small()).on_hover_text("Remove this point").clicked() {
                points.remove(index);
                changed = true;
            }
        });
    }
    changed
}

/// A button that opens the full picker.
pub(super) fn color_button(ui: &mut Ui, value: &mut Color) -> bool {
    named(ui.color_edit_button_srgb(&mut value.0), "Colour picker")
        .on_hover_text(format!("{value}: click for any colour"))
        .changed()
}

/// The picker, then ready colours.
pub(super) fn color(ui: &mut Ui, value: &mut Color) -> bool {
    let mut changed = color_button(ui, value);
    ui.spacing_mut().item_spacing.x = 3.0;
    for (name, swatch) in SWATCHES {
        let response = ui.add(
            Button::new("")
                .fill(rgb(swatch))
                .stroke((1.0, egui::Color32::from_gray(90)))
                .min_size(egui::vec2(20.0, 20.0)),
        );
        response.widget_info(|| WidgetInfo::labeled(egui::WidgetType::Button, true, name));
        if response.on_hover_text(name).clicked() {
            (*value, changed) = (Color(swatch), true);
        }
    }
    changed
}

/// A field that shows `current` until it is typed in. Returns the new text when the user is done
/// with it, unless they pressed Esc or changed nothing.
pub(super) fn text(
    ui: &mut Ui,
    name: &str,
    current: &str,
    takes_focus: bool,
    style: impl FnOnce(egui::TextEdit) -> egui::TextEdit,
) -> Option<String> {
    let id = ui.id().with(name);
    // A draft belongs to the text that it started from, and is dropped when that changes.
    let draft = ui.data(|data| data.get_temp::<(String, String)>(id)).filter(|(from, _)| from == current);
    let mut text = draft.map_or_else(|| current.to_owned(), |(_, text)| text);
    let mut output = style(egui::TextEdit::singleline(&mut text).id(id).desired_width(ui.available_width())).show(ui);
    let response = named(output.response.response.clone(), name);
    if takes_focus {
        response.request_focus();
        output
            .state
            .cursor
            .set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()))));
        output.state.store(ui.ctx(), id);
    }
    if !response.lost_focus() {
        ui.data_mut(|data| data.insert_temp(id, (current.to_owned(), text)));
        return None;
    }
    ui.data_mut(|data| data.remove::<(String, String)>(id));
    (text != current && !ui.input(|input| input.key_pressed(egui::Key::Escape))).then_some(text)
}

/// A field whose text is used when a button is pressed. `name` shows while it is empty.
pub(super) fn draft(ui: &mut Ui, name: &str, text: &mut String, width: f32) -> Response {
    named(ui.add(egui::TextEdit::singleline(text).id_salt(name).hint_text(name).desired_width(width)), name)
}

/// A button that shows a sign, and says its purpose on hover.
pub(super) fn icon(ui: &mut Ui, sign: &str, purpose: &str) -> bool {
    named(ui.button(sign), purpose).on_hover_text(purpose).clicked()
}

/// A line with `buttons` from the right, and `title` in the room that is left. Returns whether that was clicked.
pub(super) fn with_buttons(ui: &mut Ui, buttons: impl FnOnce(&mut Ui), title: Button) -> bool {
    let line = ui.horizontal(|ui| {
        let from_right = ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            buttons(ui);
            ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| ui.add(title.truncate()).clicked())
                .inner
        });
        from_right.inner
    });
    line.inner
}

/// Puts refused text back into its field, so that it can be corrected.
pub(super) fn restore_text(ui: &Ui, name: &str, current: &str, refused: String) {
    let id = ui.id().with(name);
    ui.data_mut(|data| data.insert_temp(id, (current.to_owned(), refused)));
    ui.memory_mut(|memory| memory.request_focus(id));
}

/// A message, which starts in lower case, as a sentence of its own.
pub(super) fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

pub(super) fn note(ui: &mut Ui, text: impl Into<String>) {
    ui.add(egui::Label::new(RichText::new(text).weak()).wrap());
}

/// Monospaced, so that a caret stands under its place.
pub(super) fn error(ui: &mut Ui, message: &str) {
    let (summary, excerpt) = message.split_once('\n').unwrap_or((message, ""));
    ui.add(egui::Label::new(RichText::new(summary).color(ui.visuals().error_fg_color)).wrap());
    if !excerpt.is_empty() {
        egui::ScrollArea::horizontal().id_salt("excerpt").show(ui, |ui| {
            ui.add(egui::Label::new(RichText::new(excerpt).monospace().color(ui.visuals().error_fg_color)).extend())
        });
    }
}
