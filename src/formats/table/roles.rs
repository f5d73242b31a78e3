//! What a column of a table of positions can hold, and the user's choice of that for each.

use std::str::FromStr;

use crate::model::suggestion;

/// Columns beyond this many cannot be chosen. The bound keeps a choice cheap to copy.
pub(crate) const MAX_CHOSEN: usize = 64;

/// The first twelve are the numbers of a transform, in the order of its fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    X,
    Y,
    Z,
    Rx,
    Ry,
    Rz,
    Sx,
    Sy,
    Sz,
    ShearXy,
    ShearXz,
    ShearYz,
    Part,
    Color,
    Units,
    /// The side of a circuit board that the part is on.
    Side,
    Skipped,
}

/// A role for each column, from the left. It has an x and a y, and no other role but `Skipped` twice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Roles([Role; MAX_CHOSEN]);

impl Role {
    /// Each with its name, in the order of the variants.
    pub const ALL: [(Self, &str); 17] = [
        (Self::X, "x"),
        (Self::Y, "y"),
        (Self::Z, "z"),
        (Self::Rx, "rx"),
        (Self::Ry, "ry"),
        (Self::Rz, "rz"),
        (Self::Sx, "sx"),
        (Self::Sy, "sy"),
        (Self::Sz, "sz"),
        (Self::ShearXy, "shear_xy"),
        (Self::ShearXz, "shear_xz"),
        (Self::ShearYz, "shear_yz"),
        (Self::Part, "part"),
        (Self::Color, "color"),
        (Self::Units, "units"),
        (Self::Side, "side"),
        (Self::Skipped, "skip"),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// Its place among the twelve numbers of a transform.
    pub(super) fn field(self) -> Option<usize> {
        Some(self as usize).filter(|field| *field < 12)
    }

    pub(super) fn is_length(self) -> bool {
        matches!(self, Self::X | Self::Y | Self::Z)
    }

    pub(super) fn is_angle(self) -> bool {
        matches!(self, Self::Rx | Self::Ry | Self::Rz)
    }
}

impl Roles {
    pub fn new(roles: &[Role]) -> Result<Self, String> {
        let count = |role: Role| roles.iter().filter(|other| **other == role).count();
        if let Some(twice) = roles.iter().find(|role| **role != Role::Skipped && count(**role) > 1) {
            return Err(format!("two columns are given as {}", twice.name()));
        }
        if count(Role::X) == 0 || count(Role::Y) == 0 {
            return Err("one column must be x and one y".into());
        }
        if roles.iter().skip(MAX_CHOSEN).any(|role| *role != Role::Skipped) {
            return Err(format!("only the first {MAX_CHOSEN} columns can be chosen"));
        }
        Ok(Self(std::array::from_fn(|column| roles.get(column).copied().unwrap_or(Role::Skipped))))
    }

    pub(super) fn as_slice(&self) -> &[Role] {
        &self.0
    }
}

impl FromStr for Roles {
    type Err = String;

    /// Names with commas between them, or the letters by which surveyors name their files: the point's number,
    /// northing, easting, elevation and description, as in `PNEZD`.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        if !text.is_empty() && text.chars().all(|letter| "pnezd".contains(letter)) {
            let role = |letter: char| match letter {
                'n' => Role::Y,
                'e' => Role::X,
                'z' => Role::Z,
                'p' if text.contains('d') => Role::Skipped,
                _ => Role::Part,
            };
            return Self::new(&text.chars().map(role).collect::<Vec<_>>());
        }
        let role = |name: &str| match name.trim() {
            "" | "-" | "_" => Ok(Role::Skipped),
            name => Role::ALL.into_iter().find(|(_, known)| *known == name).map(|(role, _)| role).ok_or_else(|| {
                format!("no column can be \"{name}\"{}", suggestion(name, Role::ALL.map(|(_, known)| known)))
            }),
        };
        Self::new(&text.split(',').map(role).collect::<Result<Vec<_>, _>>()?)
    }
}
