//! Numbers and units as people type them into cells.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::model::Units;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// In metres.
    Length(f64),
    /// In degrees.
    Angle(f64),
}

/// A cell's number as text, and the unit after it.
pub(super) struct Quantity {
    digits: String,
    pub unit: Option<Unit>,
}

/// How the numbers of one table are written.
pub(super) struct Notation {
    /// `None` while every number so far can be read both ways.
    decimal: Option<char>,
}

const US_SURVEY_FOOT: f64 = 1200.0 / 3937.0;

impl Unit {
    /// By symbol or by name, bare or in brackets.
    pub fn named(text: &str) -> Option<Self> {
        let name = plain(text).to_lowercase().replace(|letter: char| "()[]. _-".contains(letter), "");
        Some(match name.replace("metre", "meter").as_str() {
            "mil" | "mils" | "thou" => Self::Length(0.000_025_4),
            "um" | "µm" | "μm" | "micron" | "microns" | "micrometer" | "micrometers" => Self::Length(1e-6),
            "dm" => Self::Length(0.1),
            "km" | "kilometer" | "kilometers" => Self::Length(1000.0),
            "yd" | "yard" | "yards" => Self::Length(0.9144),
            "ftus" | "usft" | "usfeet" | "sft" | "ussurveyfeet" | "ussurveyfoot" | "surveyfeet" | "ussurveyft" => {
                Self::Length(US_SURVEY_FOOT)
            }
            "\"" | "″" => Self::Length(Units::Inches.in_meters()),
            "'" | "′" => Self::Length(Units::Feet.in_meters()),
            "мм" => Self::Length(0.001),
            "м" => Self::Length(1.0),
            "°" | "º" | "deg" | "degs" | "degree" | "degrees" => Self::Angle(1.0),
            "rad" | "rads" | "radian" | "radians" => Self::Angle(1f64.to_degrees()),
            "gon" | "gons" => Self::Angle(0.9),
            name => Self::Length(Units::named(name)?.in_meters()),
        })
    }

    pub fn meters(self) -> Option<f64> {
        if let Self::Length(meters) = self { Some(meters) } else { None }
    }
}

/// The scene's units that are nearest in kind to a length of so many metres.
pub(super) fn units_for(meters: f64) -> Units {
    match Units::ALL.into_iter().find(|units| units.in_meters() == meters) {
        Some(units) => units,
        None if meters < 0.001 => Units::Millimeters,
        None if (0.3..1.0).contains(&meters) => Units::Feet,
        None => Units::Meters,
    }
}

/// `text` with the digits and signs of other scripts, and their full-width forms, as ASCII. Superscripts and fractions
/// are left alone, since 10² is not 102.
pub(super) fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let mut plain = String::new();
    for letter in text.chars() {
        match letter {
            '\u{3000}' | '\u{3380}'..='\u{33df}' | '\u{ff00}'..='\u{ffef}' => plain.extend([letter].into_iter().nfkc()),
            // Arabic, Persian and Devanagari digits. The first of the last set is six past a multiple of sixteen.
            '\u{660}'..='\u{669}' | '\u{6f0}'..='\u{6f9}' => plain.extend(char::from_digit(letter as u32 % 16, 10)),
            '\u{966}'..='\u{96f}' => plain.extend(char::from_digit(letter as u32 % 16 - 6, 10)),
            '\u{66b}' => plain.push('.'),
            '−' | '–' | '‐' | '‑' => plain.push('-'),
            '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}' => {}
            _ => plain.push(letter),
        }
    }
    plain.into()
}

impl Quantity {
    pub fn of(cell: &str) -> Self {
        let cell = plain(cell);
        // Spreadsheets keep a number as text by an apostrophe before it, or as a formula such as ="1.5".
        let cell = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(&cell);
        let cell = cell.trim_matches(|letter: char| letter.is_whitespace() || letter == '\0').trim_start_matches('\'');
        if let Some(inches) = in_feet_and_inches(cell) {
            return Self { digits: inches, unit: Unit::named("in") };
        }
        let (sign, cell) =
            match (cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')), cell.strip_suffix('-')) {
                (Some(amount), _) | (_, Some(amount)) => ("-", amount),
                _ => ("", cell),
            };
        let end = cell.rfind(|letter: char| letter.is_ascii_digit()).map_or(0, |last| last + 1);
        let unit = Some(&cell[end..]).filter(|rest| !rest.is_empty()).and_then(Unit::named);
        Self { digits: format!("{sign}{}", if unit.is_some() { &cell[..end] } else { cell }), unit }
    }

    /// Its value if `decimal` is the decimal sign.
    fn read(&self, decimal: char) -> Option<f64> {
        let (whole, fraction) = self.digits.split_once(decimal).unwrap_or((&self.digits, ""));
        let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '’', '\u{a0}', '\u{2009}', '\u{202f}']).collect();
        let lead = groups[0].trim_start_matches(['-', '+']);
        let is_grouped =
            (1..=3).contains(&lead.len()) && !lead.starts_with('0') && groups[1..].iter().all(|group| group.len() == 3);
        let plain = if fraction.is_empty() { groups.concat() } else { format!("{}.{fraction}", groups.concat()) };
        plain.parse().ok().filter(|number: &f64| number.is_finite() && (groups.len() == 1 || is_grouped))
    }

    pub fn is_number(&self) -> bool {
        self.read('.').or(self.read(',')).is_some()
    }
}

/// A length such as `5'-6"` or `5' 6.5"` in inches, written with the cell's own decimal sign.
fn in_feet_and_inches(cell: &str) -> Option<String> {
    let (feet, inches) = cell.strip_suffix(['"', '″'])?.split_once(['\'', '′'])?;
    let (sign, feet) = feet.strip_prefix('-').map_or(("", feet), |feet| ("-", feet));
    let inches = inches.trim_start_matches([' ', '-']);
    let (whole, fraction) = inches.split_at(inches.find(['.', ',']).unwrap_or(inches.len()));
    Some(format!(
        "{sign}{}{fraction}",
        12 * u64::from(feet.parse::<u32>().ok()?) + u64::from(whole.parse::<u8>().ok()?)
    ))
}

impl Notation {
    /// One number that can be read in only one way settles it for the table. `cells` are those that hold numbers.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone, delimiter: u8) -> Self {
        let settled = cells.clone().filter(|cell| !cell.bytes().all(|byte| byte.is_ascii_digit())).find_map(|cell| {
            let quantity = Quantity::of(cell);
            match ['.', ','].map(|decimal| quantity.read(decimal).is_some()) {
                [true, false] => Some('.'),
                [false, true] => Some(','),
                _ => None,
            }
        });
        // Spreadsheets separate by semicolons where the comma is the decimal sign, and group digits only if told to.
        let by_delimiter = || match cells.into_iter().any(|cell| plain(cell).contains(',')) {
            true => (delimiter == b';').then_some(','),
            false => Some('.'),
        };
        Self { decimal: settled.or_else(by_delimiter) }
    }

    /// The number in a cell, and any unit after it.
    pub fn read(&self, cell: &str) -> Result<(f64, Option<Unit>), String> {
        let quantity = Quantity::of(cell);
        let with_point = quantity.read(self.decimal.unwrap_or('.'));
        let with_comma = if self.decimal.is_some() { with_point } else { quantity.read(',') };
        match (with_point, with_comma) {
            (Some(a), Some(b)) if a == b => Ok((a, quantity.unit)),
            (Some(a), Some(b)) => Err(format!(
                "\"{cell}\" is ambiguous: it may be {a} or {b}; save the numbers with no thousands separator, and a point for decimals"
            )),
            _ if quantity.is_number() => Err(format!("\"{cell}\" has another decimal sign than the numbers before it")),
            _ => Err(format!("\"{cell}\" is not a number")),
        }
    }
}
