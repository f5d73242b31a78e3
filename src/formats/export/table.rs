//! CSV with a row for each part, which a spreadsheet opens and Octor reads back.

use std::{
    io::{self, Write},
    ops::ControlFlow,
};

use crate::{
    formats::sheet::{self, as_text},
    model::{Transform, rounded},
    resolve::Occurrences,
};

const COLUMNS: [&str; 16] = [
    "part", "x", "y", "z", "rx", "ry", "rz", "sx", "sy", "sz", "shear_xy", "shear_xz", "shear_yz", "color", "units",
    "path",
];

pub(super) fn write(parts: &Occurrences, out: &mut impl Write) -> io::Result<()> {
    let document = &parts.blueprint.document;
    let mut table = sheet::begin(out, sheet::is_ascii(document))?;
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
