//! Recognises the header of a table of positions, as spreadsheets, surveyors and board houses write it.

use csv::StringRecord;

use super::{
    cell::{Unit, plain},
    roles::Role,
};

/// The names of columns, in lower case and with only letters and digits left. The best for each role comes first.
const NAMES: [(Role, &str); 16] = [
    (Role::X, "x posx xpos positionx xposition midx centerx centrex locationx tx xloc xcoord xcoordinate coordx"),
    (Role::Y, "y posy ypos positiony yposition midy centery centrey locationy ty yloc ycoord ycoordinate coordy"),
    (
        Role::Z,
        "z posz zpos positionz zposition midz centerz centrez locationz tz zloc zcoord zcoordinate coordz elevation elev",
    ),
    (Role::Rx, "rx rotx xrot rotatex rotationx xrotation anglex xangle ax roll"),
    (Role::Ry, "ry roty yrot rotatey rotationy yrotation angley yangle ay pitch"),
    (Role::Rz, "rz rotz zrot rotatez rotationz zrotation anglez zangle az yaw angle rotation rot rotate orientation"),
    (Role::Sx, "sx scalex"),
    (Role::Sy, "sy scaley"),
    (Role::Sz, "sz scalez"),
    (Role::ShearXy, "shearxy"),
    (Role::ShearXz, "shearxz"),
    (Role::ShearYz, "shearyz"),
    (Role::Part, "part partname partnumber partno component type item package footprint model object name"),
    (Role::Color, "color colour"),
    (Role::Units, "units unit"),
    (Role::Side, "side layer tb topbottom boardside"),
];
/// East, north and up are X, Y and Z of a right-handed frame, whichever letters a country's surveyors give them.
const EAST: &str = "easting eastings east rechtswert ostwert";
const NORTH: &str = "northing northings north hochwert nordwert";
/// These mean the elevation only in a survey. Elsewhere a height is the part's own.
const UP: &str = "h height level rl el altitude höhe hoehe";
/// What a surveyor calls the kind of thing at a point.
const DESCRIPTIONS: &str = "description desc rawdescription code featurecode feature";
/// These name each row, and so no kind of part.
const IDENTIFIERS: &str = "point pointno pointnumber pointid pointname pt p id no number nr";
const DESIGNATORS: &str = "designator ref refdes reference";

/// One cell of a header.
#[derive(Clone, Default)]
pub(super) struct Heading {
    /// As written.
    pub text: String,
    /// In lower case, with only letters and digits left, and without its unit.
    name: String,
    /// What it says that the column is in, which may be no unit that is known.
    pub measure: String,
    /// `X` for an easting and `Y` for a northing.
    direction: Option<Role>,
}

/// The trade that a table comes from, by its header.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Trade {
    #[default]
    Any,
    Survey,
    CircuitBoard,
}

pub(super) struct Header {
    pub headings: Vec<Heading>,
    pub roles: Vec<Role>,
    pub trade: Trade,
}

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

impl Heading {
    /// The unit stands in brackets or as a last word.
    pub fn of(cell: &str) -> Self {
        let lower = plain(cell).trim().to_lowercase();
        let mut words = lower.split(|letter: char| !letter.is_alphabetic());
        let direction = words.find_map(|word| match word {
            _ if is_among(word, EAST) => Some(Role::X),
            _ if is_among(word, NORTH) => Some(Role::Y),
            _ => None,
        });
        let mut pieces = lower.split(['(', '[']).map(|piece| piece.trim_matches([')', ']', ' ']));
        let bare = pieces.next().unwrap_or("");
        let is_axis =
            |piece: &&str| ["x", "y", "z", "e", "n"].contains(piece) || is_among(piece, EAST) || is_among(piece, NORTH);
        let last_word = bare.rsplit_once([' ', '_', '/', ',']).filter(|(_, unit)| Unit::named(unit).is_some());
        let (name, measure) =
            pieces.find(|piece| !is_axis(piece)).map(|unit| (bare, unit)).or(last_word).unwrap_or((bare, ""));
        let name = name.strip_suffix(" in").unwrap_or(name).replace(|letter: char| !letter.is_alphanumeric(), "");
        Self { text: cell.to_owned(), name, measure: measure.trim_start_matches("in ").to_owned(), direction }
    }

    pub fn is_called(&self, names: &str) -> bool {
        is_among(&self.name, names)
    }
}

impl Header {
    /// `None` unless the row names an x and a y.
    pub fn of(row: &StringRecord) -> Option<Self> {
        let headings: Vec<Heading> = row.iter().map(Heading::of).collect();
        let find = |names: &str| names.split(' ').find_map(|name| headings.iter().position(|it| it.name == name));
        let mut columns = NAMES.map(|(_, names)| find(names));
        // A heading such as "X (North)" goes by its direction, but beside a plain x and y one such as "East wall" is none.
        let towards = |role: Role| headings.iter().position(|heading| heading.direction == Some(role));
        let axes = columns[Role::X as usize].zip(columns[Role::Y as usize]);
        let compass = towards(Role::X).zip(towards(Role::Y)).or(find("e").zip(find("n")).filter(|_| axes.is_none()));
        let is_plain = |(x, y): (usize, usize)| headings[x].direction.is_none() && headings[y].direction.is_none();
        let compass = compass.filter(|_| !axes.is_some_and(is_plain));
        let (x, y) = compass.or(axes)?;
        columns[Role::X as usize] = Some(x);
        columns[Role::Y as usize] = Some(y);
        let trade = match find(DESIGNATORS).and(find("package footprint layer side")) {
            _ if compass.is_some() => Trade::Survey,
            Some(_) => Trade::CircuitBoard,
            None => Trade::Any,
        };
        let named = columns[Role::Part as usize];
        // A column before the numbers names the parts, in whatever language.
        let leading = (0..x.min(y)).rev().find(|column| !columns.contains(&Some(*column)));
        let is_identifier = |column: &usize| {
            headings[*column].is_called(IDENTIFIERS) || (trade == Trade::Survey && headings[*column].name == "name")
        };
        let part = named.or(leading);
        columns[Role::Part as usize] = part.filter(|column| !is_identifier(column)).or(find(DESCRIPTIONS)).or(part);
        if trade == Trade::Survey {
            columns[Role::Z as usize] = columns[Role::Z as usize].or(find(UP));
        }
        let role = |column: usize| {
            NAMES
                .iter()
                .zip(columns)
                .find(|(_, own)| *own == Some(column))
                .map_or(Role::Skipped, |((role, _), _)| *role)
        };
        Some(Self { roles: (0..row.len()).map(role).collect(), headings, trade })
    }

    /// Whether the row names places on the globe.
    pub fn is_geographic(row: &StringRecord) -> bool {
        let has = |names: &str| row.iter().any(|cell| Heading::of(cell).is_called(names));
        has("lat latitude") && has("lon long lng longitude")
    }
}

/// Whether a cell names the bottom of a circuit board, or else its top; `None` if it names neither.
pub(super) fn is_bottom(cell: &str) -> Option<bool> {
    let name = plain(cell).to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    match name.trim_end_matches("layer").trim_end_matches("side") {
        "bottom" | "bot" | "b" | "bcu" | "back" => Some(true),
        "top" | "t" | "fcu" | "f" | "front" => Some(false),
        _ => None,
    }
}
