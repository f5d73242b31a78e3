//! Reads selections and paths from text.

use std::str::FromStr;

use winnow::{
    Parser,
    ascii::{digit1, multispace0},
    combinator::{alt, opt, peek, preceded, separated},
    token::take_while,
};

use super::{IndexRange, Indices, Operand, Operator, Path, Selection, Step, Target};
use crate::model::syntax::{Parsed, SyntaxError, continues_identifier, name, parse_all, refuse, require, spaced};

/// Of parentheses.
const MAX_NESTING: usize = 100;
const LEFTOVER: &str = "expected /, |, &, - or the end; a name with spaces or signs goes in single quotes";

impl FromStr for Selection {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        parse_all(text, |input: &mut &str| selection(input, 0), LEFTOVER)
    }
}

impl FromStr for Path {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        parse_all(text, path, "expected / or the end of the path")
    }
}

fn selection(input: &mut &str, nesting: usize) -> Parsed<Selection> {
    let first = operand(input, nesting)?;
    let mut rest = Vec::new();
    let sign = || alt(('|'.value(Operator::Union), '&'.value(Operator::Intersection), '-'.value(Operator::Difference)));
    while let Some(operator) = opt(spaced(sign())).parse_next(input)? {
        rest.push((operator, operand(input, nesting)?));
    }
    Ok(Selection { first, rest })
}

fn operand(input: &mut &str, nesting: usize) -> Parsed<Operand> {
    if opt(spaced('(')).parse_next(input)?.is_none() {
        return path(input).map(Operand::Path);
    }
    if nesting == MAX_NESTING {
        return refuse(input, "parentheses are limited to 100 levels");
    }
    let group = selection(input, nesting + 1)?;
    (multispace0, require(')', "expected )")).parse_next(input)?;
    Ok(if group.rest.is_empty() { group.first } else { Operand::Group(Box::new(group)) })
}

fn path(input: &mut &str) -> Parsed<Path> {
    // `**304` is digits, while `**/Set` starts with any number of steps.
    let token = peek(take_while(0.., ('0'..='9', '*', '.'))).parse_next(input)?;
    let after = &input[token.len()..];
    let is_any_depth = token == "**" && after.trim_start().starts_with('/');
    if !token.is_empty() && !is_any_depth {
        if after.starts_with(continues_identifier) {
            return refuse(input, "a name that starts with a digit goes in single quotes");
        }
        let path = super::digits::read(token).or_else(|fault| refuse(input, fault))?;
        *input = after;
        return Ok(path);
    }
    let steps: Vec<Step> = separated(1.., step, spaced('/')).parse_next(input)?;
    if steps.last().is_some_and(|step| step.target == Target::Descendants) {
        return refuse(input, "** cannot be the last step; follow it with a name, as in **/@Screw");
    }
    Ok(Path(steps))
}

fn step(input: &mut &str) -> Parsed<Step> {
    if opt("**").parse_next(input)?.is_some() {
        return Ok(Step { target: Target::Descendants, indices: Indices::Bare });
    }
    let component = preceded('@', require(name, "expected a component's name after @")).map(Target::Component);
    let target =
        require(alt((component, name.map(Target::Use))), "expected a use's name, @, ** or digits").parse_next(input)?;
    if opt(spaced('[')).parse_next(input)?.is_none() {
        return Ok(Step { target, indices: Indices::Bare });
    }
    let indices =
        alt(('*'.value(Indices::All), separated(1.., range, spaced(',')).map(Indices::List))).parse_next(input)?;
    (multispace0, require(']', "expected ]")).parse_next(input)?;
    Ok(Step { target, indices })
}

fn range(input: &mut &str) -> Parsed<IndexRange> {
    let start = *input;
    let from = opt(number).parse_next(input)?;
    if opt(spaced("..")).parse_next(input)?.is_none() {
        return match from {
            Some(from) => Ok(IndexRange { from, to: Some(from), stride: 1 }),
            None => refuse(input, "expected an index, a range such as 2..5, or *"),
        };
    }
    let (from, to) = (from.unwrap_or(1), opt(number).parse_next(input)?);
    if to.is_some_and(|to| to < from && to.signum() == from.signum()) {
        *input = start;
        return refuse(input, "this range ends before it starts");
    }
    let stride = require(digit1.parse_to().verify(|stride: &u64| *stride > 0), "expected a stride of 1 or more");
    Ok(IndexRange { from, to, stride: opt(preceded(spaced(':'), stride)).parse_next(input)?.unwrap_or(1) })
}

fn number(input: &mut &str) -> Parsed<i64> {
    let digits = peek((opt('-'), digit1).take()).parse_next(input)?;
    match digits.parse() {
        Ok(0) => refuse(input, "indices start at 1"),
        Err(_) => refuse(input, "this index is too large"),
        Ok(number) => {
            *input = &input[digits.len()..];
            Ok(number)
        }
    }
}
