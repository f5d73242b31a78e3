//! Occurrences with the name of a face or a port on them: `Module/B:top`.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::model::{
    Selection,
    syntax::{self, Quoted, SyntaxError, stored_as_text},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Address {
    /// `None` is the component that holds the address.
    pub select: Option<Selection>,
    pub name: Option<String>,
}

impl Address {
    pub fn new(select: impl Into<Selection>, name: Option<&str>) -> Self {
        Self { select: Some(select.into()), name: name.map(str::to_owned) }
    }
}

/// The first colon that is neither in a quoted name nor before a stride.
fn separator(text: &str) -> Option<usize> {
    let (mut quoted, mut bracketed) = (false, false);
    text.find(|letter| {
        quoted ^= letter == '\'';
        bracketed = !quoted && (letter == '[' || (bracketed && letter != ']'));
        letter == ':' && !quoted && !bracketed
    })
}

impl FromStr for Address {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let Some(colon) = separator(text) else { return Ok(Self { select: Some(text.parse()?), name: None }) };
        let message = "expected the name of a face or a port after the colon";
        let name = syntax::parse_all(&text[colon + 1..], syntax::name, message)
            .map_err(|_| SyntaxError::at(text, colon + 1, message))?;
        let select = Some(&text[..colon]).filter(|select| !select.trim().is_empty()).map(str::parse).transpose()?;
        Ok(Self { select, name: Some(name) })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.select.iter().try_for_each(|select| select.fmt(out))?;
        self.name.iter().try_for_each(|name| write!(out, ":{}", Quoted(name)))
    }
}

stored_as_text!(Address);
