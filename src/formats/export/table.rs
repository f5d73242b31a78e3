//! CSV with a row for each part, which a spreadsheet opens and Octor reads back.

use std::{
    borrow::Cow,
    io::{self, Write},
    ops::ControlFlow,
};

use crate::{
    formats::table::FORMULA_STARTS,
    model::{Transform, rounded},
    resolve::Occurrences,
};

const COLUMNS: [&str; 16] = [
    "part", "x", "y", "z", "rx", "ry", "rz", "sx", "sy", "sz", "shear_xy", "shear_xz", "shear_yz", "color", "units",
    "path",
];

/// A spreadsheet would run text that starts like a formula.
fn as_text(text: &str) -> Cow<'_, str> {
    if text.trim_start_matches('\'').trim_start().starts_with(FORMULA_STARTS) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub(super) fn write(parts: &Occurrences, out: &mut impl Write) -> io::Result<()> {
    let document = &parts.blueprint.document;
    let use_names = document.assemblies().flat_map(|(_, assembly)| &assembly.uses).map(|used| used.name());
    // Without the mark Excel reads a legacy code page; plain ASCII needs none, and scripts are spared it.
    if !document.names().chain(use_names).all(str::is_ascii) {
        out.write_all("\u{feff}".as_bytes())?;
    }
    let mut table = csv::Writer::from_writer(out);
    table.write_record(COLUMNS)?;
    let ended = parts.each(|part| {
        let Transform { translate, rotate, scale, shear } = Transform::from_matrix(part.pose);
        let numbers =
            [translate, rotate, scale, shear].into_iter().flatten().map(|number| rounded(number, 13).to_string());
        let cells = [as_text(part.blueprint.name(part.component)).into_owned()].into_iter().chain(numbers).chain([
            part.color.map(String::from).unwrap_or_default(),
            document.units.symbol().to_owned(),
            as_text(&part.blueprint.path(&part.trail).to_string()).into_owned(),
        ]);
        table.write_record(cells).map_or_else(ControlFlow::Break, ControlFlow::Continue)
    });
    ended.break_value().map_or(Ok(()), Err)?;
    table.flush()
}
