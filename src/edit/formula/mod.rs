//! The scene as formulas such as `Set = Table + 5 Chair`.

mod apply;
mod relink;

use std::{fmt, ops::Range};

use winnow::{
    Parser,
    ascii::{digit1, multispace0, space0, space1},
    combinator::{opt, peek, preceded},
    token::{one_of, take_while},
};

use crate::model::{
    Document, Use,
    syntax::{Parsed, Quoted, SyntaxError, name, parse_all, refuse, require},
};

/// A piece of the text with the bytes at which it stands.
#[derive(Clone, Debug)]
pub(crate) struct Spanned<T> {
    pub value: T,
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub name: Spanned<String>,
    pub terms: Vec<Term>,
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub count: Option<Spanned<u64>>,
    pub of: Spanned<String>,
    pub alias: Option<Spanned<String>>,
}

/// Formulas are separated by semicolons or line breaks.
pub(crate) fn parse(text: &str) -> Result<Vec<Formula>, SyntaxError> {
    let formulas = |input: &mut &str| {
        let mut formulas = Vec::new();
        loop {
            take_while(0.., |letter: char| letter.is_whitespace() || letter == ';').parse_next(input)?;
            if input.is_empty() {
                return Ok(formulas);
            }
            formulas.push(formula(input, text.len())?);
        }
    };
    parse_all(text, formulas, "expected another formula")
}

/// Whether well-formed `text` defines or uses `component`.
pub(crate) fn mentions(text: &str, component: &str) -> bool {
    let named = |formula: &Formula| {
        formula.name.value == component || formula.terms.iter().any(|term| term.of.value == component)
    };
    parse(text).is_ok_and(|formulas| formulas.iter().any(named))
}

/// `length` is that of the whole text, from which positions follow.
fn spanned<T>(input: &mut &str, length: usize, parser: impl FnOnce(&mut &str) -> Parsed<T>) -> Parsed<Spanned<T>> {
    let start = length - input.len();
    Ok(Spanned { value: parser(input)?, span: start..length - input.len() })
}

fn at_end(input: &str) -> bool {
    input.is_empty() || input.starts_with([';', '\n', '\r'])
}

fn formula(input: &mut &str, length: usize) -> Parsed<Formula> {
    let defined = spanned(input, length, |input| {
        require(name, "expected a component's name, as in Row = 4 Set").parse_next(input)
    })?;
    (space0, require('=', "expected =; a name with spaces or signs goes in single quotes"), space0)
        .parse_next(input)?;
    let mut terms = Vec::new();
    while !terms.is_empty() || !at_end(input) {
        terms.push(term(input, length)?);
        if opt((multispace0, '+', multispace0)).parse_next(input)?.is_none() {
            space0.parse_next(input)?;
            break;
        }
    }
    if !at_end(input) {
        return refuse(input, "expected +, \"as\" and a name, or the end of the formula");
    }
    Ok(Formula { name: defined, terms })
}

fn term(input: &mut &str, length: usize) -> Parsed<Term> {
    let mut count = None;
    if opt(peek(digit1)).parse_next(input)?.is_some() {
        count = Some(spanned(input, length, |input| {
            require(digit1.parse_to(), "this count is too large").parse_next(input)
        })?);
        (space0, opt(one_of(['*', '×'])), space0).parse_next(input)?;
    }
    let of = spanned(input, length, |input| {
        require(name, "expected a component's name, with a whole number before it to repeat it").parse_next(input)
    })?;
    let alias = opt(preceded((space1, "as", space1), |input: &mut &str| {
        spanned(input, length, |input| require(name, "expected a name for the use").parse_next(input))
    }));
    Ok(Term { count, of, alias: { alias }.parse_next(input)? })
}

/// Prints a use as a term.
pub(crate) struct Printed<'a>(pub &'a Use);

impl fmt::Display for Printed<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let used = self.0;
        if used.pattern.is_some() {
            write!(out, "{} ", used.count())?;
        }
        Quoted(&used.of).fmt(out)?;
        if used.name() == used.of { Ok(()) } else { write!(out, " as {}", Quoted(used.name())) }
    }
}

/// The assemblies from the root down, then those that it does not use.
pub(crate) fn order(document: &Document) -> Vec<&str> {
    let mut names = document.reachable([document.root.as_str()]);
    names.extend(document.names());
    names.into_iter().filter(|name| document.assembly(name).is_some()).collect()
}

/// Every assembly, a line each.
pub(crate) fn print(document: &Document) -> String {
    let line = |name: &str| {
        let terms: Vec<String> = document.uses(name).iter().map(|used| format!(" {}", Printed(used))).collect();
        format!("{} ={}\n", Quoted(name), terms.join(" +"))
    };
    order(document).into_iter().map(line).collect()
}
