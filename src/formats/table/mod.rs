//! Imports a CSV table of positions, as spreadsheets save it.

mod columns;

use std::path::Path;

use columns::Columns;
use csv::StringRecord;
use indexmap::IndexMap;

use super::{
    FileError, Format, Loaded,
    assemble::{Builder, Item},
    clean_name, folder_of, read_mesh, stem, text,
};
use crate::{
    edit::suggest::round_up,
    model::{Color, Document, Transform, Units},
};

/// A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
pub(super) const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// How many rows of titles and remarks may stand above the header.
const MAX_PREAMBLE: usize = 50;

struct Row {
    part: String,
    pose: Transform,
    color: Option<Color>,
}

/// How the numbers of one table are written.
struct Notation {
    /// `None` while every number so far can be read both ways.
    decimal: Option<char>,
}

/// `usual_units` hold unless the table names others.
pub(super) fn import(source: &str, path: &Path, usual_units: Units) -> Result<Loaded, FileError> {
    let source = text::lines(source).collect::<Vec<_>>().join("\n");
    let (delimiter, columns, skipped) = layout(&source).ok_or_else(|| {
        FileError::new(
            path,
            "no header with the columns part, x, y and z was found; rx, ry and rz may follow, in degrees",
        )
    })?;
    let mut records = Vec::new();
    for record in reader(&source, delimiter).into_records().skip(skipped) {
        records.push(record.map_err(|error| FileError::new(path, error))?);
    }
    records.retain(|record| record.iter().any(|cell| !cell.is_empty()));
    let is_sum = |record: &mut StringRecord| {
        ["total", "totals", "sum"].iter().any(|word| record[0].trim_end_matches(':').eq_ignore_ascii_case(word))
    };
    let had_sum = records.pop_if(is_sum).is_some();
    let notation = Notation::of(&records, &columns, delimiter);
    let stated = records.first().zip(columns.units).and_then(|(record, column)| record.get(column));
    let units = stated.or(Some(&columns.measures[0])).filter(|name| !name.is_empty());
    let units = units.map(|name| {
        Units::named(name)
            .ok_or_else(|| FileError::new(path, format!("the unit \"{name}\" is none of m, cm, mm, in and ft")))
    });
    let units = units.transpose()?.unwrap_or(usual_units);
    let parse = |record: &StringRecord| {
        // The reader's position is that of the blank lines before a record, if there are any.
        let place = record.position().map_or(0, |position| {
            position.line() as usize
                + source[position.byte() as usize..].bytes().take_while(|byte| *byte == b'\n').count()
        });
        row(record, &columns, &notation, units).map_err(|message| FileError::at_line(path, place, message))
    };
    let rows: Vec<Row> = records.iter().map(parse).collect::<Result<_, _>>()?;
    if rows.is_empty() {
        return Err(FileError::new(path, "the table has a header but no rows"));
    }
    let mut loaded = assemble(&rows, units, path)?;
    loaded.notes.extend(had_sum.then(|| "left out of the import: the last row, which holds totals".into()));
    loaded.notes.extend((!columns.is_named && skipped > 0).then(|| {
        format!(
            "no header names x and y, so the columns are read as part, x, y, z and angles, from row {} on",
            skipped + 1
        )
    }));
    loaded.notes.extend(
        (!columns.unknown.is_empty())
            .then(|| format!("left out of the import: the columns {}", columns.unknown.join(", "))),
    );
    Ok(loaded)
}

fn reader(source: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(source.as_bytes())
}

/// The delimiter, the columns, and the number of rows before the first position.
fn layout(source: &str) -> Option<(u8, Columns, usize)> {
    let search = |recognise: fn(&StringRecord) -> Option<Columns>, header_rows: usize| {
        b"\t;,|".iter().find_map(|&delimiter| {
            let mut rows = reader(source, delimiter).into_records().take(MAX_PREAMBLE).enumerate();
            rows.find_map(|(position, row)| Some((delimiter, recognise(&row.ok()?)?, position + header_rows)))
        })
    };
    search(Columns::named, 1).or_else(|| search(Columns::by_position, 0))
}

impl Notation {
    /// One number that can be read in only one way settles it for the table.
    fn of(records: &[StringRecord], columns: &Columns, delimiter: u8) -> Self {
        let cells =
            || records.iter().flat_map(|record| columns.numbers.iter().filter_map(|column| record.get((*column)?)));
        let settled = cells().find_map(|cell| match ['.', ','].map(|decimal| Self::read(cell, decimal).is_some()) {
            [true, false] => Some('.'),
            [false, true] => Some(','),
            _ => None,
        });
        // Spreadsheets separate by semicolons where the comma is the decimal sign, and group digits only if told to.
        let has_commas = cells().any(|cell| cell.contains(','));
        Self { decimal: settled.or(if has_commas { (delimiter == b';').then_some(',') } else { Some('.') }) }
    }

    fn read(cell: &str, decimal: char) -> Option<f64> {
        let cell = cell.replace('−', "-");
        let (whole, fraction) =
            cell.trim_end_matches('°').split_once(decimal).unwrap_or((cell.trim_end_matches('°'), ""));
        let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '’', '\u{a0}', '\u{202f}']).collect();
        let lead = groups[0].trim_start_matches(['-', '+']);
        let is_grouped =
            (1..=3).contains(&lead.len()) && !lead.starts_with('0') && groups[1..].iter().all(|group| group.len() == 3);
        let plain = if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) };
        plain.parse().ok().filter(|number: &f64| number.is_finite() && (groups.len() == 1 || is_grouped))
    }

    fn number(&self, cell: &str) -> Result<f64, String> {
        let [with_point, with_comma] = ['.', ','].map(|decimal| Self::read(cell, self.decimal.unwrap_or(decimal)));
        match (with_point, with_comma) {
            (Some(a), Some(b)) if a == b => Ok(a),
            (Some(a), Some(b)) => Err(format!(
                "\"{cell}\" is ambiguous: it may be {a} or {b}; save the numbers with no thousands separator, and a point for decimals"
            )),
            _ if ['.', ','].iter().any(|decimal| Self::read(cell, *decimal).is_some()) => {
                Err(format!("\"{cell}\" has another decimal sign than the numbers before it"))
            }
            _ => Err(format!("\"{cell}\" is not a number")),
        }
    }
}

fn row(record: &StringRecord, columns: &Columns, notation: &Notation, units: Units) -> Result<Row, String> {
    const NAMES: [&str; 12] = ["x", "y", "z", "rx", "ry", "rz", "sx", "sy", "sz", "shear_xy", "shear_xz", "shear_yz"];
    let cell = |column: Option<usize>| record.get(column?).filter(|cell| !cell.is_empty());
    if record.iter().skip(columns.width).any(|cell| !cell.is_empty()) {
        return Err(
            "the row has more cells than the header; a decimal comma or a comma in a name needs quotes around it"
                .into(),
        );
    }
    let mut numbers = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0];
    for (field, number) in numbers.iter_mut().enumerate() {
        let Some(text) = cell(columns.numbers[field]) else {
            if field < 3 && columns.numbers[field].is_some() {
                return Err(format!("{} is missing", NAMES[field]));
            }
            continue;
        };
        let stated = cell(columns.units).unwrap_or(&columns.measures[field]);
        let factor = match field {
            0..3 if stated.is_empty() => 1.0,
            0..3 => {
                Units::named(stated)
                    .ok_or_else(|| format!("the unit \"{stated}\" is none of m, cm, mm, in and ft"))?
                    .in_meters()
                    / units.in_meters()
            }
            3..6 if columns.measures[field].starts_with("rad") => 1f64.to_degrees(),
            _ => 1.0,
        };
        *number = factor * notation.number(text).map_err(|fault| format!("in column {}: {fault}", NAMES[field]))?;
    }
    let [translate, rotate, scale, shear] = std::array::from_fn(|field| numbers.as_chunks().0[field]);
    let pose = Transform { translate, rotate, scale, shear };
    pose.fault().map_or(Ok(()), |fault| Err(format!("the pose {fault}")))?;
    let name = cell(columns.part).map(|name| {
        name.strip_prefix('\'')
            .filter(|rest| rest.trim_start_matches('\'').trim_start().starts_with(FORMULA_STARTS))
            .unwrap_or(name)
    });
    Ok(Row {
        part: name.and_then(clean_name).unwrap_or_else(|| "Part".into()),
        pose,
        color: cell(columns.color).map(str::parse).transpose().map_err(|error| format!("{error}"))?,
    })
}

/// A part is the mesh file of its name beside the table, or else a cube.
fn assemble(rows: &[Row], units: Units, path: &Path) -> Result<Loaded, FileError> {
    let (mut builder, mut kinds, mut placeholders) = (Builder::default(), IndexMap::<&str, Item>::new(), Vec::new());
    let size = placeholder_size(rows);
    for Row { part, .. } in rows {
        if kinds.contains_key(part.as_str()) {
            continue;
        }
        let files = Format::EXTENSIONS.iter().map(|(extension, _)| format!("{part}.{extension}")).chain([part.clone()]);
        let mut files = files.filter(|_| !part.contains(['/', '\\', ':'])).map(|file| folder_of(path).join(file));
        // A model of the table's own name is an export of the same scene, not a part of it.
        let file = files.find(|file| {
            Format::of(file).is_some_and(Format::holds_meshes) && file.file_stem() != path.file_stem() && file.is_file()
        });
        let item = match file {
            Some(file) => builder.part(part, read_mesh(&file)?.triangles, None),
            None => builder.placeholder(placeholders.push_mut(part.clone()), size),
        };
        kinds.insert(part, Item { name: part.clone(), ..item });
    }
    let item = |row: &Row| Item { pose: row.pose.matrix(), color: row.color, ..kinds[row.part.as_str()].clone() };
    let document = Document { units, ..builder.finish(&stem(path), rows.iter().map(item).collect()) };
    Ok(Loaded { document, notes: Vec::new(), placeholders })
}

/// Small enough that typical neighbours do not touch.
fn placeholder_size(rows: &[Row]) -> f64 {
    let position = |row: &Row| glam::DVec3::from(row.pose.translate);
    let gap = |own: &Row| {
        rows.iter().map(|other| position(other).distance(position(own))).filter(|gap| *gap > 0.0).reduce(f64::min)
    };
    let mut gaps: Vec<f64> = rows.iter().step_by(rows.len().div_ceil(31)).filter_map(gap).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len() / 2).map_or(1.0, |gap| round_up(gap * 0.4))
}
