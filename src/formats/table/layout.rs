//! Finds the table in a file: its delimiter, its header, its rows, and the units that are stated around them.

use csv::StringRecord;

use super::{
    cell::{Quantity, Unit, plain},
    headings::{Header, Heading, Trade, is_bottom},
    roles::{Role, Roles},
};
use crate::formats::text;

/// How many rows of titles and remarks may stand above the header.
const MAX_PREAMBLE: usize = 50;
/// In the order in which they are tried. A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b"\t;,| ";
const TOTALS: [&str; 8] = ["total", "totals", "sum", "grand total", "summe", "gesamt", "итого", "合计"];
/// A column headed "unit" may say what a quantity counts.
const COUNTS: [&str; 9] = ["pc", "pcs", "piece", "pieces", "ea", "each", "set", "st", "stk"];

pub(super) struct Record {
    /// From 1.
    pub line: usize,
    pub cells: StringRecord,
}

pub(super) struct Column {
    /// Empty if the table has no header.
    pub heading: Heading,
    pub role: Role,
}

pub(super) struct Layout {
    pub delimiter: u8,
    pub columns: Vec<Column>,
    /// Those that hold positions.
    pub records: Vec<Record>,
    pub trade: Trade,
    /// The units of length and of angle that remarks above the header state.
    pub remarked: Vec<Unit>,
    /// What was taken where the table is ambiguous, and what was left out.
    pub notes: Vec<String>,
}

/// Where a table starts among the first records of a file.
struct Start {
    delimiter: u8,
    header: Option<Header>,
    roles: Vec<Role>,
    /// How many records come before the first position, the header included.
    skipped: usize,
}

/// How the columns get their roles.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// By the header, or else by their positions.
    Recognised,
    Given(Roles),
    /// None gets one. This finds any table of numbers, for the user to choose from.
    Open,
}

fn is_number(cell: &str) -> bool {
    Quantity::of(cell).is_number()
}

/// The records of `source`, with their lines.
fn records(source: &str, delimiter: u8, limit: usize) -> Result<Vec<Record>, csv::Error> {
    let tabulated: String;
    let (source, delimiter) = match delimiter {
        b' ' => {
            tabulated = source.lines().take(limit.saturating_mul(4)).map(|line| with_tabs(line) + "\n").collect();
            (tabulated.as_str(), b'\t')
        }
        _ => (source, delimiter),
    };
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let numbered = |cells: StringRecord| {
        // The reader's position is that of the blank lines before a record, if there are any.
        let blank =
            |position: &csv::Position| source[position.byte() as usize..].bytes().take_while(|byte| *byte == b'\n');
        Record { line: cells.position().map_or(0, |at| at.line() as usize + blank(at).count()), cells }
    };
    builder.from_reader(source.as_bytes()).into_records().take(limit).map(|record| record.map(numbered)).collect()
}

/// A line whose columns are lined up with spaces, with a tab between them.
fn with_tabs(line: &str) -> String {
    let mut cells: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        let is_axis = word.trim_end_matches(|letter: char| !"XYZ".contains(letter)).len() == 1;
        match cells.last_mut() {
            Some(last) if last.starts_with('"') && last.matches('"').count() % 2 == 1 => *last += &format!(" {word}"),
            Some(last) if is_axis && ["Mid", "Ref", "Pad", "Center", "Position"].contains(&last.as_str()) => {
                *last += word
            }
            _ => cells.push(word.to_owned()),
        }
    }
    // KiCad's header follows a # that heads no column.
    if cells.len() > 2 && cells[0] == "#" {
        cells.remove(0);
        cells[0].insert(0, '#');
    }
    cells.join("\t")
}

impl Start {
    fn find(source: &str, choice: Choice) -> Result<Self, String> {
        let heads =
            DELIMITERS.map(|delimiter| (delimiter, records(source, delimiter, MAX_PREAMBLE).unwrap_or_default()));
        let all = || heads.iter().flat_map(|(delimiter, head)| (0..head.len()).map(move |row| (*delimiter, head, row)));
        let named = all().find_map(|(delimiter, head, row)| {
            let header = Header::of(&head[row].cells)?;
            let roles =
                if let Choice::Given(roles) = choice { roles.as_slice().to_vec() } else { header.roles.clone() };
            Some(Self { delimiter, header: Some(header), roles, skipped: row + 1 })
        });
        let is_geographic = || all().any(|(_, head, row)| Header::is_geographic(&head[row].cells));
        if named.is_none() && matches!(choice, Choice::Recognised) && is_geographic() {
            return Err("latitude and longitude are angles, not lengths; export the points on a map grid, with the \
                        columns Easting and Northing"
                .into());
        }
        let unnamed = |(delimiter, head, row): (u8, &Vec<Record>, usize)| {
            let cells = &head[row].cells;
            let roles = roles_by_position(cells, choice)?;
            // A row of words just above is a header all the same, though not one that is known.
            let above = row.checked_sub(1).map(|above| &head[above].cells);
            let above = above.filter(|above| above.len() >= cells.len() && !above.iter().any(is_number));
            let header = above.map(|above| Header {
                headings: above.iter().map(Heading::of).collect(),
                roles: Vec::new(),
                trade: Trade::Any,
            });
            Some(Self { delimiter, header, roles, skipped: row })
        };
        named.or_else(|| all().find_map(unnamed)).ok_or_else(|| match choice {
            Choice::Given(_) => "no row has numbers in the columns that are given as x and y".to_owned(),
            _ if source.trim().is_empty() => "the file is empty".to_owned(),
            _ => "no header with the columns part, x, y and z was found; rx, ry and rz may follow, in degrees. For \
                  other headings, choose the columns (--columns part,x,y)"
                .to_owned(),
        })
    }
}

/// The roles, if `row` can be the first position of a table with no known header. Unless the user has chosen, that is a
/// part, x, y and z, then one angle about Z or all three.
fn roles_by_position(row: &StringRecord, choice: Choice) -> Option<Vec<Role>> {
    use Role::{Part, Rx, Ry, Rz, X, Y, Z};
    match choice {
        Choice::Given(roles) => {
            let is_filled =
                |(column, role): (usize, &Role)| ![X, Y].contains(role) || row.get(column).is_some_and(is_number);
            roles.as_slice().iter().enumerate().all(is_filled).then(|| roles.as_slice().to_vec())
        }
        Choice::Open => (row.iter().filter(|cell| is_number(cell)).count() > 1).then(Vec::new),
        Choice::Recognised => match row.iter().skip(1).take_while(|cell| is_number(cell)).count() {
            3 => Some(vec![Part, X, Y, Z]),
            4 => Some(vec![Part, X, Y, Z, Rz]),
            6 => Some(vec![Part, X, Y, Z, Rx, Ry, Rz]),
            _ => None,
        },
    }
}

impl Layout {
    pub fn of(source: &str, choice: Choice) -> Result<Self, String> {
        // In Markdown, the table is what stands between the fences.
        let is_fence = |line: &&str| line.trim_start().starts_with("```");
        let end =
            text::lines(source).enumerate().filter(|(_, line)| is_fence(line)).nth(1).map_or(usize::MAX, |it| it.0);
        let lines = text::lines(source).take(end).map(|line| if is_fence(&line) { "" } else { line });
        let source = lines.map(text::without_color_codes).collect::<Vec<_>>().join("\n");
        let Start { delimiter, header, roles, skipped } = Start::find(&source, choice)?;
        let mut records = records(&source, delimiter, usize::MAX).map_err(|error| error.to_string())?;
        let mut preamble: Vec<Record> = records.drain(..skipped).collect();
        let header_cells = preamble.pop_if(|_| header.is_some()).map(|record| record.cells);
        let is_named = header.as_ref().is_some_and(|header| !header.roles.is_empty());
        let (headings, trade) = header.map_or((Vec::new(), Trade::Any), |header| (header.headings, header.trade));
        let width = if is_named { headings.len() } else { records.first().map_or(0, |first| first.cells.len()) };
        let width = width.max(roles.iter().rposition(|role| *role != Role::Skipped).map_or(0, |last| last + 1));
        let column = |column: usize| Column {
            heading: headings.get(column).cloned().unwrap_or_default(),
            role: roles.get(column).copied().unwrap_or(Role::Skipped),
        };
        let columns = (0..width).map(column).collect();
        let remarked = preamble.iter().flat_map(|record| remarked_units(&record.cells)).collect();
        let mut layout = Self { delimiter, columns, records, trade, remarked, notes: Vec::new() };
        layout.keep_positions(header_cells.as_ref());
        if matches!(choice, Choice::Recognised) {
            layout.question_roles();
            layout.explain(is_named);
        }
        Ok(layout)
    }

    pub fn column(&self, role: Role) -> Option<usize> {
        self.columns.iter().position(|column| column.role == role)
    }

    /// The cells of a column that are not empty.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.records.iter().filter_map(move |record| record.cells.get(column)).filter(|cell| !cell.is_empty())
    }

    /// Takes out blank rows, remarks, the header where a new page repeats it, a row of units and a row of totals.
    fn keep_positions(&mut self, header: Option<&StringRecord>) {
        let x = self.column(Role::X).unwrap_or(0);
        self.records.retain(|Record { cells, .. }| {
            let is_remark = cells.get(0).is_some_and(|first| first.starts_with('#') || first.starts_with("//"));
            let is_remark = is_remark && !cells.get(x).is_some_and(is_number);
            // A rule is a row of dashes, as under the header of a table in Markdown.
            let is_rule = cells.iter().all(|cell| cell.chars().all(|letter| "-:=\u{1a}".contains(letter)));
            !is_remark && !is_rule && Some(cells) != header
        });
        let has_roles = self.column(Role::X).is_some();
        let is_empty = |record: &mut Record| {
            has_roles
                && self
                    .columns
                    .iter()
                    .zip(&record.cells)
                    .all(|(column, cell)| column.role == Role::Skipped || cell.is_empty())
        };
        let empty: Vec<Record> = self.records.extract_if(.., is_empty).collect();
        if let Some(first) = empty.first() {
            let more = if empty.len() > 1 { format!(" and {} more like it", empty.len() - 1) } else { String::new() };
            self.notes.push(format!("left out of the import: line {}{more}, with no part and no position", first.line));
        }
        let states_units = |first: &Record| {
            let mut measured =
                self.columns.iter().zip(&first.cells).filter(|(column, _)| column.role.field().is_some());
            let is_blank = |cell: &str| cell.chars().all(|letter| "-()[]".contains(letter));
            first.cells.get(x).is_some_and(|cell| Unit::named(cell).is_some())
                && measured.all(|(_, cell)| is_blank(cell) || Unit::named(cell).is_some())
        };
        if self.records.first().is_some_and(states_units) {
            let units = self.records.remove(0).cells;
            for (column, cell) in self.columns.iter_mut().zip(&units).filter(|(_, cell)| Unit::named(cell).is_some()) {
                column.heading.measure = cell.to_owned();
            }
        }
        let is_sum = |record: &mut Record| {
            record.cells.iter().any(|cell| TOTALS.contains(&cell.trim_end_matches(':').to_lowercase().as_str()))
        };
        if self.records.pop_if(is_sum).is_some() {
            self.notes.push("left out of the import: the last row, which holds totals".into());
        }
    }

    /// Takes back the roles that a heading suggested and the column's contents deny.
    fn question_roles(&mut self) {
        let has_other_turns = self.columns.iter().any(|column| column.heading.is_called("roll yaw"));
        for number in 0..self.columns.len() {
            let Column { heading, role } = &self.columns[number];
            let first = self.cells(number).next().unwrap_or("");
            let unit = Quantity::of(first).unit.or(Unit::named(&heading.measure));
            let is_denied = match role {
                Role::Side => !self.cells(number).all(|cell| is_bottom(cell).is_some()),
                Role::Units => is_number(first) || COUNTS.contains(&first.to_lowercase().trim_end_matches('.')),
                Role::Rz if heading.is_called("orientation") && !is_number(first) => true,
                _ => role.is_angle() && matches!(unit, Some(Unit::Length(_))),
            };
            if *role == Role::Ry && heading.is_called("pitch") && unit.is_none() && !has_other_turns {
                self.notes.push(format!(
                    "the column {} is read as an angle about Y, in degrees; if it is a spacing, give it a unit of length or \
                     choose the columns (--columns {})",
                    heading.text,
                    self.as_choice().replace("ry", "skip")
                ));
            }
            if is_denied {
                self.columns[number].role = Role::Skipped;
            }
        }
    }

    /// The roles as the user would give them.
    fn as_choice(&self) -> String {
        self.columns.iter().map(|column| column.role.name()).collect::<Vec<_>>().join(",")
    }

    fn explain(&mut self, is_named: bool) {
        let is_left_out = |(number, column): &(usize, &Column)| {
            let has_contents =
                if is_named { !column.heading.text.is_empty() } else { self.cells(*number).next().is_some() };
            // Octor's own tables have each part's path, which an import makes anew.
            column.role == Role::Skipped && has_contents && !column.heading.is_called("path")
        };
        let name = |(number, column): (usize, &Column)| match is_named {
            true => column.heading.text.trim_start_matches('#').to_owned(),
            false => (number + 1).to_string(),
        };
        let left_out: Vec<String> = self.columns.iter().enumerate().filter(is_left_out).map(name).collect();
        if !is_named {
            self.notes.push(format!(
                "no header names x and y, so the columns are read as {} from line {} on; survey files (PNEZD) put the \
                 northing first, and for those or any other order choose the columns (--columns pnezd)",
                self.as_choice().trim_end_matches(",skip").replace(',', ", "),
                self.records.first().map_or(1, |first| first.line)
            ));
        }
        if !left_out.is_empty() {
            let plural = match (left_out.len(), is_named) {
                (1, true) => "the column",
                (1, false) => "column",
                _ => "the columns",
            };
            self.notes.push(format!("left out of the import: {plural} {}", left_out.join(", ")));
        }
    }
}

/// The units in a remark such as `Unit = mm, Angle = deg`, `All dimensions in inches` or `Position (mm)`.
fn remarked_units(cells: &StringRecord) -> Vec<Unit> {
    const CUES: [&str; 9] =
        ["unit", "units", "einheit", "einheiten", "unité", "unités", "dimensions", "coordinates", "angle"];
    let line = plain(&cells.iter().collect::<Vec<_>>().join(" ")).to_lowercase();
    let words: Vec<&str> =
        line.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut units = Vec::new();
    for (position, _) in words.iter().enumerate().filter(|(_, word)| CUES.contains(word)) {
        let following: Vec<&str> =
            words[position + 1..].iter().copied().take_while(|word| !CUES.contains(word)).collect();
        // "in" is the inch only where no word follows it.
        let stated = following.iter().position(|word| !["used", "are", "in", "is"].contains(word));
        let stated = &following[stated.unwrap_or(following.len().saturating_sub(1))..];
        units.extend((1..=stated.len().min(3)).rev().find_map(|length| Unit::named(&stated[..length].concat())));
    }
    let bracketed = line.split(['(', '[']).skip(1).filter_map(|rest| Unit::named(rest.split_once([')', ']'])?.0));
    units.extend(bracketed);
    units
}
