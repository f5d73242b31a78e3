//! What the small languages (selections, formulas, arithmetic) share: names and error reports.

use std::fmt;

use winnow::{
    ModalResult, Parser,
    ascii::multispace0,
    combinator::{alt, cut_err, delimited, eof, fail, preceded, repeat, terminated},
    error::{ContextError, ErrMode},
    token::{none_of, one_of, take_while},
};

pub(crate) type Failure = ErrMode<ContextError<&'static str>>;
pub(crate) type Parsed<T> = ModalResult<T, ContextError<&'static str>>;

/// A fault in typed text, shown with a caret under its place.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SyntaxError {
    pub message: String,
    /// Both count from 1; the column counts characters.
    pub line: usize,
    pub column: usize,
    source_line: String,
    multiline: bool,
}

impl SyntaxError {
    /// `offset` is in bytes.
    pub fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &text[..offset];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self {
            message: message.into(),
            line: before.matches('\n').count() + 1,
            column: before[line_start..].chars().count() + 1,
            source_line: text[line_start..].lines().next().unwrap_or("").replace('\t', " "),
            multiline: text.trim_end().contains('\n'),
        }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const CONTEXT: usize = 50;
        write!(out, "{} (", self.message)?;
        if self.multiline {
            write!(out, "line {}, ", self.line)?;
        }
        let skipped = self.column.saturating_sub(CONTEXT);
        let excerpt: String = self.source_line.chars().skip(skipped).take(2 * CONTEXT).collect();
        write!(out, "column {})\n  {excerpt}\n  {:>2$}", self.column, "^", self.column - skipped)
    }
}

impl std::error::Error for SyntaxError {}

/// Runs `parser` on all of `text`; `leftover` is the message for text that remains.
pub(crate) fn parse_all<'a, T>(
    text: &'a str,
    parser: impl Parser<&'a str, T, Failure>,
    leftover: &'static str,
) -> Result<T, SyntaxError> {
    delimited(multispace0, parser, (multispace0, require(eof, leftover))).parse(text).map_err(|error| {
        let message = error.inner().context().next().copied().unwrap_or(leftover);
        SyntaxError::at(text, error.offset(), message)
    })
}

/// Ends the parse with `message` unless `parser` matches.
pub(crate) fn require<'a, T>(
    parser: impl Parser<&'a str, T, Failure>,
    message: &'static str,
) -> impl Parser<&'a str, T, Failure> {
    cut_err(parser.context(message))
}

/// Ends the parse here with `message`.
pub(crate) fn refuse<T>(input: &mut &str, message: &'static str) -> Parsed<T> {
    require(fail, message).parse_next(input)
}

/// `parser` with any white space around it.
pub(crate) fn spaced<'a, T>(parser: impl Parser<&'a str, T, Failure>) -> impl Parser<&'a str, T, Failure> {
    delimited(multispace0, parser, multispace0)
}

fn starts_identifier(letter: char) -> bool {
    letter.is_alphabetic() || letter == '_'
}

pub(crate) fn continues_identifier(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// An identifier, or any text in single quotes, in which a quote is doubled.
pub(crate) fn name(input: &mut &str) -> Parsed<String> {
    let identifier = (one_of(starts_identifier), take_while(0.., continues_identifier)).take();
    let letters = repeat(1.., alt((none_of('\''), "''".value('\''))));
    let quoted = terminated(require(letters, "expected a name in the quotes"), require('\'', "expected a closing '"));
    alt((identifier.map(str::to_owned), preceded('\'', quoted))).parse_next(input)
}

/// Prints a name so that [`name`] reads it back.
pub(crate) struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.0.starts_with(starts_identifier) && self.0.chars().all(continues_identifier) {
            out.write_str(self.0)
        } else {
            write!(out, "'{}'", self.0.replace('\'', "''"))
        }
    }
}

/// The conversions that let serde store a type as the string that it parses from and prints as.
macro_rules! stored_as_text {
    ($name:ty) => {
        impl TryFrom<String> for $name {
            type Error = <$name as std::str::FromStr>::Err;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> String {
                value.to_string()
            }
        }
    };
}
pub(crate) use stored_as_text;
