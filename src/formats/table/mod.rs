//! Imports a table of positions, as spreadsheets, surveyors and board houses write it.

mod cell;
mod headings;
mod layout;
mod parts;
mod roles;

use std::path::Path;

use cell::{Notation, Quantity, Unit, units_for};
use csv::StringRecord;
use glam::DAffine3;
use headings::{Trade, is_bottom};
use layout::{Choice, Layout};
use parts::Shapes;
pub(crate) use roles::{MAX_CHOSEN, Role, Roles};

use super::{FileError, Loaded, Reading, clean_name, read, text};
use crate::model::{Color, Transform, Units, rounded};

/// A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
pub(super) const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

struct Row {
    part: String,
    pose: DAffine3,
    color: Option<Color>,
}

/// One column of a table, for the user to see and choose the role of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnPreview {
    pub heading: String,
    /// Its first cell.
    pub sample: String,
    pub role: Role,
}

/// Turns the records of a table into rows.
struct Parser<'a> {
    layout: &'a Layout,
    notation: Notation,
    /// By column: the unit that its heading or a remark states.
    units: Vec<Option<Unit>>,
    /// In metres: the unit of a length that states none, and the unit of the result.
    usual: f64,
    wanted: f64,
}

/// The columns of a table as they would be read. If none are recognised, they come without roles.
pub(crate) fn preview(path: &Path, reading: Reading) -> Option<Vec<ColumnPreview>> {
    let bytes = read(path).ok()?;
    let source = text::detect(&bytes, reading.encoding).text;
    let choice = reading.columns.map_or(Choice::Recognised, Choice::Given);
    let layout = Layout::of(&source, choice).or_else(|_| Layout::of(&source, Choice::Open)).ok()?;
    let column = |(number, column): (usize, &layout::Column)| ColumnPreview {
        heading: column.heading.text.clone(),
        sample: layout.cells(number).next().unwrap_or("").to_owned(),
        role: column.role,
    };
    Some(layout.columns.iter().enumerate().take(MAX_CHOSEN).map(column).collect())
}

pub(super) fn import(source: &str, path: &Path, reading: Reading) -> Result<Loaded, FileError> {
    let fault = |message: String| FileError::new(path, message);
    let mut layout = Layout::of(source, reading.columns.map_or(Choice::Recognised, Choice::Given)).map_err(fault)?;
    if layout.records.is_empty() {
        return Err(fault("the table has a header but no rows".into()));
    }
    let mut notes = std::mem::take(&mut layout.notes);
    let names: Vec<String> = layout.records.iter().map(|record| part_name(&layout, &record.cells)).collect();
    notes.extend(mixed_values(&layout, &names));
    let shapes = Shapes::beside(path, names.iter().map(String::as_str))?;
    let column_units = column_units(&layout).map_err(fault)?;
    let stated = stated_unit(&layout, &column_units).map_err(fault)?;
    let units = reading.units.or(stated.map(units_for)).unwrap_or_else(|| {
        let (units, note) = assumed_units(layout.trade, reading.scene_units, &shapes);
        notes.extend(note);
        units
    });
    let numbers = layout.columns.iter().enumerate().filter(|(_, column)| column.role.field().is_some());
    let cells = layout.records.iter().flat_map(|record| numbers.clone().filter_map(|(at, _)| record.cells.get(at)));
    let usual = stated.unwrap_or(units.in_meters());
    // The user's word on the units goes before the table's, whose x is then taken as it stands.
    let wanted = if reading.units.is_some() { usual } else { units.in_meters() };
    let parser =
        Parser { layout: &layout, notation: Notation::of(cells, layout.delimiter), units: column_units, usual, wanted };
    let parse = |(record, part): (&layout::Record, String)| {
        parser.row(&record.cells, part).map_err(|message| FileError::at_line(path, record.line, message))
    };
    let rows: Vec<Row> = layout.records.iter().zip(names).map(parse).collect::<Result<_, _>>()?;
    if layout.column(Role::Side).is_some_and(|side| layout.cells(side).any(|cell| is_bottom(cell) == Some(true))) {
        notes.push(
            "parts on the bottom side are turned over about their own Y axis, and their rotation is taken as seen from the top"
                .into(),
        );
    }
    let mut loaded = shapes.placed(&rows, units, path);
    loaded.notes.splice(0..0, notes);
    Ok(loaded)
}

fn cell(layout: &Layout, record: &StringRecord, role: Role) -> Option<String> {
    record.get(layout.column(role)?).filter(|cell| !cell.is_empty()).map(str::to_owned)
}

fn part_name(layout: &Layout, record: &StringRecord) -> String {
    let name = cell(layout, record, Role::Part).unwrap_or_default();
    let is_formula = |rest: &&str| rest.trim_start_matches('\'').trim_start().starts_with(FORMULA_STARTS);
    clean_name(name.strip_prefix('\'').filter(is_formula).unwrap_or(&name)).unwrap_or_else(|| "Part".into())
}

/// A note if a board has several values in one package, which a bill by packages would not tell apart.
fn mixed_values(layout: &Layout, parts: &[String]) -> Option<String> {
    let is_value =
        |column: &layout::Column| column.role == Role::Skipped && column.heading.is_called("val value comment");
    let column = layout.columns.iter().position(is_value).filter(|_| layout.trade == Trade::CircuitBoard)?;
    let mut first_values = rustc_hash::FxHashMap::default();
    let mut rows = parts.iter().zip(&layout.records).map(|(part, record)| (part, record.cells.get(column)));
    let (part, _) = rows.find(|(part, value)| first_values.entry(*part).or_insert(*value) != value)?;
    let heading = &layout.columns[column].heading.text;
    Some(format!(
        "the part {part} stands for several of {heading}, which its row in a bill does not tell apart; to order by \
         {heading}, choose that column as the part (--columns)"
    ))
}

fn length_named(name: &str) -> Result<f64, String> {
    let unknown = || format!("the unit \"{name}\" is none of m, cm, mm, µm, km, in, mil, ft, US survey ft and yd");
    Unit::named(name).and_then(Unit::meters).ok_or_else(unknown)
}

/// By column: the unit that its heading states, or else a remark above the header.
fn column_units(layout: &Layout) -> Result<Vec<Option<Unit>>, String> {
    let remarked = |is_length: bool| layout.remarked.iter().copied().find(|unit| unit.meters().is_some() == is_length);
    let unit = |column: &layout::Column| match (column.role, column.heading.measure.as_str()) {
        (role, "") if role.is_length() || role.is_angle() => Ok(remarked(role.is_length())),
        (role, name) if role.is_length() => length_named(name).map(|meters| Some(Unit::Length(meters))),
        (role, name) if role.is_angle() => Ok(Unit::named(name).filter(|unit| unit.meters().is_none())),
        _ => Ok(None),
    };
    layout.columns.iter().map(unit).collect()
}

/// The unit in metres that the table states for its first x, if it does.
fn stated_unit(layout: &Layout, column_units: &[Option<Unit>]) -> Result<Option<f64>, String> {
    let first = &layout.records[0].cells;
    let x = layout.column(Role::X).unwrap_or(0);
    let in_cell = layout.cells(x).find_map(|cell| Quantity::of(cell).unit?.meters());
    let in_row = cell(layout, first, Role::Units).map(|name| length_named(&name)).transpose()?;
    Ok(in_row.or(column_units[x].and_then(Unit::meters)).or(in_cell))
}

/// For a table that states none, with a note if those may come as a surprise.
fn assumed_units(trade: Trade, of_scene: Option<Units>, shapes: &Shapes) -> (Units, Option<String>) {
    let (units, reason) = match (trade, of_scene, shapes.first_units()) {
        (Trade::CircuitBoard, ..) => (Units::Millimeters, ", as circuit boards usually are".to_owned()),
        (Trade::Any, Some(units), _) => return (units, None),
        (Trade::Any, None, Some((part, units))) if units != Units::Meters => {
            (units, format!(", as the model of {part} is"))
        }
        (Trade::Any, ..) => return (Units::Meters, None),
        (Trade::Survey, ..) => (of_scene.unwrap_or(Units::Meters), String::new()),
    };
    let symbol = units.symbol();
    (
        units,
        Some(format!("the table states no units, so it is read in {symbol}{reason}; otherwise choose them (--units)")),
    )
}

impl Parser<'_> {
    fn row(&self, record: &StringRecord, part: String) -> Result<Row, String> {
        let columns = &self.layout.columns;
        // Where spaces separate the columns, a remark at the end of a row falls into many cells.
        let may_run_on = self.layout.delimiter == b' ' && columns.last().is_some_and(|last| last.role == Role::Skipped);
        if !may_run_on && record.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
            return Err(
                "the row has more cells than the header; a decimal comma or a comma in a name needs quotes around it"
                    .into(),
            );
        }
        let of_row = cell(self.layout, record, Role::Units).map(|name| length_named(&name)).transpose()?;
        let mut numbers = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0];
        for (column, role) in columns.iter().map(|column| column.role).enumerate() {
            let Some(field) = role.field() else { continue };
            match record.get(column).filter(|cell| !cell.is_empty()) {
                Some(text) => {
                    let number = self.number(text, column, of_row);
                    numbers[field] = number.map_err(|fault| format!("in column {}: {fault}", role.name()))?;
                }
                None if role.is_length() => return Err(format!("{} is missing", role.name())),
                None => {}
            }
        }
        let [translate, rotate, scale, shear] = std::array::from_fn(|field| numbers.as_chunks().0[field]);
        let transform = Transform { translate, rotate, scale, shear };
        transform.fault().map_or(Ok(()), |fault| Err(format!("the pose {fault}")))?;
        let side =
            |side: String| is_bottom(&side).ok_or_else(|| format!("the side \"{side}\" is neither top nor bottom"));
        let pose = match cell(self.layout, record, Role::Side).map(side).transpose()? {
            Some(true) => transform.matrix() * Transform::rotation([0.0, 180.0, 0.0]).matrix(),
            _ => transform.matrix(),
        };
        let color = cell(self.layout, record, Role::Color).map(|color| color.parse::<Color>());
        Ok(Row { part, pose, color: color.transpose().map_err(|error| error.to_string())? })
    }

    /// In the wanted unit, or in degrees. A cell's own unit goes before that of its row, and that before its column's.
    fn number(&self, text: &str, column: usize, of_row: Option<f64>) -> Result<f64, String> {
        let (number, own) = self.notation.read(text)?;
        let role = self.layout.columns[column].role;
        let of_row = of_row.filter(|_| role.is_length()).map(Unit::Length);
        let factor = match own.or(of_row).or(self.units[column]) {
            Some(Unit::Length(meters)) if role.is_length() => rounded(meters / self.wanted, 15),
            Some(Unit::Angle(degrees)) if role.is_angle() => degrees,
            Some(_) => return Err(format!("\"{text}\" has a unit that does not suit the column")),
            None if role.is_length() => rounded(self.usual / self.wanted, 15),
            None => 1.0,
        };
        Ok(number * factor)
    }
}
