//! Recognises the header of a table of positions.

use super::Notation;
use crate::model::Units;

/// The names of the numeric columns, lower case and with only letters and digits left, in the order of a transform's fields.
const NUMBERS: [&[&str]; 12] = [
    &["x", "posx", "xpos", "positionx", "xposition", "midx", "centerx", "centrex", "locationx", "tx"],
    &["y", "posy", "ypos", "positiony", "yposition", "midy", "centery", "centrey", "locationy", "ty"],
    &["z", "posz", "zpos", "positionz", "zposition", "midz", "centerz", "centrez", "locationz", "tz"],
    &["rx", "rotx", "xrot", "rotatex", "rotationx", "xrotation", "anglex", "xangle", "ax", "roll"],
    &["ry", "roty", "yrot", "rotatey", "rotationy", "yrotation", "angley", "yangle", "ay", "pitch"],
    &[
        "rz",
        "rotz",
        "zrot",
        "rotatez",
        "rotationz",
        "zrotation",
        "anglez",
        "zangle",
        "az",
        "yaw",
        "angle",
        "rotation",
        "rot",
    ],
    &["sx", "scalex"],
    &["sy", "scaley"],
    &["sz", "scalez"],
    &["shearxy"],
    &["shearxz"],
    &["shearyz"],
];
/// The best first.
const PARTS: [&str; 12] = [
    "part",
    "partname",
    "partnumber",
    "partno",
    "component",
    "type",
    "item",
    "package",
    "footprint",
    "model",
    "object",
    "name",
];

/// Where each thing stands in a row.
#[derive(Debug, Default)]
pub(super) struct Columns {
    pub part: Option<usize>,
    pub numbers: [Option<usize>; 12],
    /// For each number, what its heading says that it is in.
    pub measures: [String; 12],
    pub color: Option<usize>,
    pub units: Option<usize>,
    pub unknown: Vec<String>,
    pub width: usize,
    pub is_named: bool,
}

/// The name, and the unit in brackets or as a last word.
fn heading(cell: &str) -> (String, String) {
    let cell = cell.trim().to_lowercase();
    let is_unit = |(_, unit): &(&str, &str)| {
        Units::named(unit).is_some() || ["deg", "degrees", "°", "rad", "radians"].contains(unit)
    };
    let (name, unit) =
        cell.split_once(['(', '[']).or(cell.rsplit_once([' ', '_', '/']).filter(is_unit)).unwrap_or((&cell, ""));
    (name.replace(|letter: char| !letter.is_alphanumeric(), ""), unit.trim_matches([')', ']', ' ']).to_owned())
}

impl Columns {
    /// `None` unless the row names an x and a y.
    pub fn named(row: &csv::StringRecord) -> Option<Self> {
        let headings: Vec<(String, String)> = row.iter().map(heading).collect();
        let find =
            |names: &[&str]| names.iter().find_map(|name| headings.iter().position(|heading| heading.0 == *name));
        let numbers = NUMBERS.map(find);
        let first_number = numbers[0].min(numbers[1])?;
        let mut columns = Self {
            // A column before the numbers names the parts, in whatever language.
            part: find(&PARTS).or((0..first_number).rev().find(|column| !numbers.contains(&Some(*column)))),
            measures: numbers.map(|column| column.map(|column| headings[column].1.clone()).unwrap_or_default()),
            numbers,
            color: find(&["color", "colour"]),
            units: find(&["units", "unit"]),
            unknown: Vec::new(),
            width: row.len(),
            is_named: true,
        };
        let known = [&numbers[..], &[columns.part, columns.color, columns.units, find(&["path"])]].concat();
        let unknown =
            row.iter().enumerate().filter(|(column, cell)| !cell.is_empty() && !known.contains(&Some(*column)));
        columns.unknown = unknown.map(|(_, cell)| cell.to_owned()).collect();
        Some(columns)
    }

    /// For a table with no header, from its first row: a part, x, y and z, then one angle about Z or all three.
    pub fn by_position(row: &csv::StringRecord) -> Option<Self> {
        let is_number = |cell: &str| ['.', ','].iter().any(|decimal| Notation::read(cell, *decimal).is_some());
        let places: &[usize] = match row.iter().skip(1).take_while(|cell| is_number(cell)).count() {
            3 => &[0, 1, 2],
            4 => &[0, 1, 2, 5],
            6 => &[0, 1, 2, 3, 4, 5],
            _ => return None,
        };
        let numbers = std::array::from_fn(|field| Some(1 + places.iter().position(|place| *place == field)?));
        Some(Self { part: Some(0), numbers, width: row.len(), ..Self::default() })
    }
}
