//! How the faces at which parts meet are joined.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::Address;

/// Holds wherever a part in `a` meets one in `b`, and if they name faces only at those.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Joint {
    pub a: Address,
    pub b: Address,
    pub join: Join,
}

/// All but the first are real.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Join {
    /// A division made for convenience, which the finished object does not have.
    Virtual,
    #[default]
    Touching,
    Welded,
    Glued,
    Soldered,
    PressFit,
    Fastened,
}

impl Join {
    pub const NAMES: [(Self, &str); 7] = [
        (Self::Virtual, "virtual"),
        (Self::Touching, "touching"),
        (Self::Welded, "welded"),
        (Self::Glued, "glued"),
        (Self::Soldered, "soldered"),
        (Self::PressFit, "press fit"),
        (Self::Fastened, "fastened"),
    ];
}

impl fmt::Display for Join {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(Self::NAMES[*self as usize].1)
    }
}

impl FromStr for Join {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let letters = |text: &str| text.replace([' ', '-', '_'], "").to_lowercase();
        let found = Self::NAMES.into_iter().find(|(_, name)| letters(name) == letters(text));
        let expected = || format!("expected one of {}", Self::NAMES.map(|(_, name)| name.replace(' ', "-")).join(", "));
        found.map(|(join, _)| join).ok_or_else(expected)
    }
}

impl Joint {
    pub fn is_between(&self, a: &Address, b: &Address) -> bool {
        [(a, b), (b, a)].contains(&(&self.a, &self.b))
    }
}

impl fmt::Display for Joint {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} and {}, {}", self.a, self.b, self.join)
    }
}
