//! CSV for spreadsheets: bills of materials, and lists of occurrences with their labels.

use std::{
    borrow::Cow,
    io::{self, Write},
    ops::ControlFlow,
};

use super::table::FORMULA_STARTS;
use crate::{
    model::{Document, Treatment, rounded, tidy},
    product::{
        Labels, attributes,
        bom::{Bom, SUMMED},
    },
    resolve::Occurrences,
};

/// A spreadsheet would run text that starts like a formula.
pub(super) fn as_text(text: &str) -> Cow<'_, str> {
    if text.trim_start_matches('\'').trim_start().starts_with(FORMULA_STARTS) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// As [`as_text`], but a signed number stays a number.
fn as_value(text: Option<&String>) -> String {
    let text = text.map_or("", String::as_str);
    if text.parse().is_ok_and(f64::is_finite) { text.to_owned() } else { as_text(text).into_owned() }
}

/// Without the mark Excel reads a legacy code page; plain ASCII needs none, and scripts are spared it.
pub(super) fn begin<W: Write>(mut out: W, is_ascii: bool) -> io::Result<csv::Writer<W>> {
    if !is_ascii {
        out.write_all("\u{feff}".as_bytes())?;
    }
    Ok(csv::Writer::from_writer(out))
}

/// Keeps the kind of the error, by which a closed pipe is known.
fn write_row(table: &mut csv::Writer<impl Write>, cells: impl IntoIterator<Item = String>) -> io::Result<()> {
    table.write_record(cells).map_err(|error| match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => io::Error::other(error),
    })
}

pub(crate) fn write_bom(bom: &Bom, out: impl Write) -> io::Result<()> {
    let summed: Vec<usize> =
        (0..SUMMED.len()).filter(|&key| bom.rows.iter().any(|row| row.totals[key].is_some())).collect();
    let has_selections = bom.rows.iter().any(|row| row.select.is_some());
    let mut header = vec!["part".to_owned(), "quantity".to_owned()];
    header.extend(bom.layout.indented.then(|| "level".to_owned()));
    header.extend(bom.layout.by.iter().map(|key| as_text(key).into_owned()));
    header.extend(summed.iter().flat_map(|&key| [SUMMED[key].to_owned(), format!("total_{}", SUMMED[key])]));
    header.extend(has_selections.then(|| "selection".to_owned()));
    let mut lines = vec![header];
    for row in &bom.rows {
        let cells = lines.push_mut(vec![as_text(&row.part()).into_owned(), row.quantity.to_string()]);
        cells.extend(bom.layout.indented.then(|| row.level.to_string()));
        cells.extend(row.values.iter().map(|value| as_value(value.as_ref())));
        let sums = summed.iter().flat_map(|&key| [row.each[key], row.totals[key]]);
        cells.extend(sums.map(|sum| sum.map_or(String::new(), |sum| rounded(sum, 13).to_string())));
        cells.extend(has_selections.then(|| as_value(row.select.as_ref().map(ToString::to_string).as_ref())));
    }
    let mut table = begin(out, lines.iter().flatten().all(|cell| cell.is_ascii()))?;
    lines.into_iter().try_for_each(|cells| write_row(&mut table, cells))?;
    table.flush()
}

/// Whether all the text that a list can hold is ASCII.
pub(super) fn is_ascii(document: &Document) -> bool {
    document.components.iter().all(|(name, component)| {
        let maps = component.uses().iter().map(|used| &used.attributes).chain([component.attributes()]);
        let set = component
            .exceptions()
            .iter()
            .filter_map(|rule| if let Treatment::Set(key, value) = &rule.treat { Some((key, value)) } else { None });
        name.is_ascii()
            && component.uses().iter().all(|used| used.name().is_ascii())
            && maps.flatten().chain(set).all(|(key, value)| key.is_ascii() && value.is_ascii())
            && component.product().labels.iter().all(|label| label.text.to_string().is_ascii())
    })
}

/// A row for each of the first `limit` occurrences, with a column for each attribute in the scene.
pub(crate) fn write_list(listed: &Occurrences, labels: &Labels, limit: u64, out: impl Write) -> io::Result<()> {
    let document = &listed.blueprint.document;
    let (keys, mut table, mut rows) = (attributes::keys(document), begin(out, is_ascii(document))?, 0..limit);
    let fixed = ["label", "path", "component", "x", "y", "z", "color"];
    write_row(&mut table, fixed.iter().chain(&keys).map(|title| as_text(title).into_owned()))?;
    let ended = listed.each(|one| {
        if rows.next().is_none() {
            return ControlFlow::Break(Ok(()));
        }
        let (label, values) = (labels.of(&one.trail).unwrap_or_default().0, one.attributes());
        let texts = [label, one.blueprint.path(&one.trail).to_string(), one.blueprint.name(one.component).to_owned()];
        let cells = (texts.iter().map(|text| as_text(text).into_owned()))
            .chain(one.pose.translation.to_array().map(|entry| rounded(tidy(entry), 13).to_string()))
            .chain([one.color.map(String::from).unwrap_or_default()])
            .chain(keys.iter().map(|key| as_value(values.get(*key))));
        write_row(&mut table, cells).map_or_else(|error| ControlFlow::Break(Err(error)), ControlFlow::Continue)
    });
    ended.break_value().unwrap_or(Ok(()))?;
    table.flush()
}
