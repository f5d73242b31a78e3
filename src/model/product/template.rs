//! The text of a label, with places for indices: `{Row:A}-{Seat:02}`.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::model::syntax::{SyntaxError, stored_as_text};

const MAX_WIDTH: usize = 19;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Template(pub Vec<Piece>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    Text(String),
    /// The index at the innermost use of this name on the occurrence's path.
    Index(String, Numbering),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Numbering {
    /// Padded with zeros to this width.
    Digits(usize),
    Capitals,
    Letters,
}

impl Numbering {
    /// `index` counts from 0. After Z comes AA.
    pub fn of(self, index: u64) -> String {
        let first = match self {
            Self::Digits(width) => return format!("{:0width$}", index + 1),
            Self::Capitals => b'A',
            Self::Letters => b'a',
        };
        let places: Vec<u64> = std::iter::successors(Some(index), |rest| (rest / 26).checked_sub(1)).collect();
        places.into_iter().rev().map(|place| char::from(first + (place % 26) as u8)).collect()
    }

    fn named(text: &str) -> Option<Self> {
        match text {
            "A" => Some(Self::Capitals),
            "a" => Some(Self::Letters),
            _ => text.parse().ok().filter(|width| (1..=MAX_WIDTH).contains(width)).map(Self::Digits),
        }
    }
}

impl Template {
    /// Texts in a row become one, as they are when a template is read.
    pub fn of(pieces: impl IntoIterator<Item = Piece>) -> Self {
        let mut joined = Vec::new();
        for piece in pieces {
            match (joined.last_mut(), piece) {
                (Some(Piece::Text(last)), Piece::Text(text)) => *last += &text,
                (_, piece) => joined.push(piece),
            }
        }
        Self(joined)
    }

    /// The names of the uses whose indices it prints.
    pub fn uses(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|piece| if let Piece::Index(name, _) = piece { Some(name.as_str()) } else { None })
    }
}

impl FromStr for Template {
    type Err = SyntaxError;

    /// A doubled brace is a brace, and between braces a backslash makes the next character part of the name.
    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let (mut pieces, mut letters) = (Vec::new(), text.char_indices().peekable());
        while let Some((start, letter)) = letters.next() {
            let is_brace = matches!(letter, '{' | '}');
            if !is_brace || letters.next_if(|next| next.1 == letter).is_some() {
                match pieces.last_mut() {
                    Some(Piece::Text(text)) => text.push(letter),
                    _ => pieces.push(Piece::Text(letter.into())),
                }
                continue;
            }
            let fault = |message: &str| SyntaxError::at(text, start, message);
            let (mut name, mut style) = (String::new(), None::<String>);
            loop {
                match (letters.next().filter(|_| letter == '{').map(|next| next.1), &mut style) {
                    (None, _) => return Err(fault("this brace has no partner; double it to print it")),
                    (Some('}'), _) => break,
                    (Some(next), Some(style)) => style.push(next),
                    (Some(':'), None) => style = Some(String::new()),
                    (Some('\\'), None) => name.extend(letters.next().map(|next| next.1)),
                    (Some(next), None) => name.push(next),
                }
            }
            if name.is_empty() {
                return Err(fault("expected the name of a use between the braces"));
            }
            let numbering = style.map_or(Some(Numbering::Digits(1)), |style| Numbering::named(&style));
            let numbering = numbering.ok_or_else(|| fault("expected A, a or a width such as 03 after the colon"))?;
            pieces.push(Piece::Index(name, numbering));
        }
        Ok(Self(pieces))
    }
}

impl fmt::Display for Template {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => out.write_str(&text.replace('{', "{{").replace('}', "}}")),
            Piece::Index(name, numbering) => {
                let name = ["\\", "{", "}", ":"]
                    .iter()
                    .fold(name.clone(), |name, sign| name.replace(sign, &format!("\\{sign}")));
                match numbering {
                    Numbering::Digits(1) => write!(out, "{{{name}}}"),
                    Numbering::Digits(width) => write!(out, "{{{name}:0{width}}}"),
                    Numbering::Capitals => write!(out, "{{{name}:A}}"),
                    Numbering::Letters => write!(out, "{{{name}:a}}"),
                }
            }
        })
    }
}

stored_as_text!(Template);
