//! Reads formulas. From loose to tight the operators are `+` and `-`, `|`, `&`, and `*`, as Braid has them.

use glam::{DAffine3, DVec3};
use winnow::{
    Parser,
    ascii::{digit0, digit1, multispace0, space0, space1},
    combinator::{alt, delimited, opt, peek, preceded, terminated},
    token::{one_of, take_while},
};

use super::{Formula, Level, Operand, Spanned, Term};
use crate::model::{
    Combine, Shape, Transform,
    syntax::{Parsed, SyntaxError, name, parse_all, refuse, require},
};

const MAX_NESTING: usize = 100;

type Expression = Level<Operand>;

/// `length` is that of the whole text, from which positions follow.
#[derive(Clone, Copy)]
struct Reader {
    length: usize,
    nesting: usize,
}

/// Formulas are separated by semicolons, commas or line breaks.
pub(super) fn parse(text: &str) -> Result<Vec<Formula<Operand>>, SyntaxError> {
    let formulas = |input: &mut &str| {
        let mut formulas = Vec::new();
        loop {
            take_while(0.., |letter: char| letter.is_whitespace() || matches!(letter, ';' | ',')).parse_next(input)?;
            if input.is_empty() {
                return Ok(formulas);
            }
            formulas.push(Reader { length: text.len(), nesting: 0 }.formula(input)?);
        }
    };
    parse_all(text, formulas, "expected another formula")
}

fn at_end(input: &str) -> bool {
    input.is_empty() || input.starts_with([';', ',', '\n', '\r'])
}

/// A line may break before or after an operator.
fn operator(input: &mut &str, signs: &[char]) -> Parsed<Option<char>> {
    opt(delimited(multispace0, one_of(|sign| signs.contains(&sign)), multispace0)).parse_next(input)
}

fn number(input: &mut &str) -> Parsed<f64> {
    let digits = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let text = (opt(one_of(['+', '-'])), digits, opt((one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1))).take();
    require(text.parse_to().verify(|number: &f64| number.is_finite()), "expected a number").parse_next(input)
}

impl Expression {
    fn cuts(&self) -> bool {
        self.terms.iter().any(|term| term.cut)
    }

    /// The expression as one term, which is a new level unless it is a term already.
    fn into_term(mut self) -> Term<Operand> {
        if self.combine.is_none() && !self.cuts() && self.terms.len() == 1 {
            return self.terms.remove(0);
        }
        self.into_level()
    }

    fn into_level(self) -> Term<Operand> {
        let span = self.terms.first().map_or(0..0, |first| first.of.span.clone());
        Term { cut: false, count: None, of: Spanned { value: Operand::Level(self), span }, place: None, alias: None }
    }

    /// The expression under the operator `combine`. It becomes a level of its own only if it has another.
    fn under(self, combine: Combine) -> Self {
        let fits = self.combine.is_none_or(|own| own == combine) && !self.cuts();
        Self { combine: Some(combine), terms: if fits { self.terms } else { vec![self.into_level()] } }
    }

    fn joined(self, combine: Combine, other: Self) -> Self {
        let mut joined = self.under(combine);
        joined.terms.extend(other.under(combine).terms);
        joined
    }

    fn less(mut self, other: Self) -> Self {
        self.terms.push(Term { cut: true, ..other.into_term() });
        self
    }
}

impl Reader {
    fn spanned<T>(self, input: &mut &str, parser: impl FnOnce(&mut &str) -> Parsed<T>) -> Parsed<Spanned<T>> {
        let start = self.length - input.len();
        Ok(Spanned { value: parser(input)?, span: start..self.length - input.len() })
    }

    fn name(self, input: &mut &str, expected: &'static str) -> Parsed<Spanned<String>> {
        self.spanned(input, |input| require(name, expected).parse_next(input))
    }

    fn formula(self, input: &mut &str) -> Parsed<Formula<Operand>> {
        let name = self.name(input, "expected a component's name, as in Row = 4 Set")?;
        (space0, require('=', "expected =; a name with spaces or signs goes in single quotes"), space0)
            .parse_next(input)?;
        let level = if at_end(input) { Level { combine: None, terms: Vec::new() } } else { self.sum(input)? };
        space0.parse_next(input)?;
        if !at_end(input) {
            return refuse(input, "expected +, -, |, &, \"as\" and a name, or the end of the formula");
        }
        Ok(Formula { name, level })
    }

    /// A sign before the first term says how its copies combine, where there is no second term to say it.
    fn sum(self, input: &mut &str) -> Parsed<Expression> {
        let leading = operator(input, &['+', '-', '−', '|', '&'])?;
        let first = self.chain(input, '|')?;
        let mut sum = match leading {
            None => first,
            Some('+') => first.under(Combine::Collect),
            Some('|') => first.under(Combine::Union),
            Some('&') => first.under(Combine::Intersect),
            Some(_) => Level { combine: None, terms: Vec::new() }.less(first),
        };
        let mut levels = 0;
        while let Some(sign) = operator(input, &['+', '-', '−'])? {
            levels += usize::from(sign == '+' && sum.cuts());
            if levels > MAX_NESTING {
                return refuse(input, "a formula changes between + and - at most 100 times");
            }
            let next = self.chain(input, '|')?;
            sum = if sign == '+' { sum.joined(Combine::Collect, next) } else { sum.less(next) };
        }
        Ok(sum)
    }

    /// Terms joined by `sign`, which is `|` or `&`.
    fn chain(self, input: &mut &str, sign: char) -> Parsed<Expression> {
        let link = |input: &mut &str| if sign == '|' { self.chain(input, '&') } else { self.factor(input) };
        let mut chain = link(input)?;
        while operator(input, &[sign])?.is_some() {
            chain = chain.joined(if sign == '|' { Combine::Union } else { Combine::Intersect }, link(input)?);
        }
        Ok(chain)
    }

    fn factor(self, input: &mut &str) -> Parsed<Expression> {
        let mut count = None;
        if opt(peek(digit1)).parse_next(input)?.is_some() {
            count = Some(
                self.spanned(input, |input| require(digit1.parse_to(), "this count is too large").parse_next(input))?,
            );
            (space0, opt(one_of(['*', '×'])), space0).parse_next(input)?;
        }
        let inner = self.operand(input)?;
        let mut place: Option<DAffine3> = None;
        while opt((space0, '*', space0)).parse_next(input)?.is_some() {
            place = Some(transform(input)? * place.unwrap_or(DAffine3::IDENTITY));
        }
        let alias =
            preceded((space1, "as", space1), |input: &mut &str| self.name(input, "expected a name for the use"));
        let alias = opt(alias).parse_next(input)?;
        if count.is_none() && place.is_none() && alias.is_none() {
            return Ok(inner);
        }
        // A use has one pattern, and moving all its copies is not the same as moving its first.
        let is_repeated = inner.terms.iter().any(|term| term.count.is_some()) && (count.is_some() || place.is_some());
        let term = if is_repeated { inner.into_level() } else { inner.into_term() };
        let place = place.map(|outer| outer * term.place.unwrap_or(DAffine3::IDENTITY)).or(term.place);
        let term = Term { count: count.or(term.count), place, alias: alias.or(term.alias), ..term };
        Ok(Level { combine: None, terms: vec![term] })
    }

    fn operand(self, input: &mut &str) -> Parsed<Expression> {
        if input.starts_with('(') && self.nesting == MAX_NESTING {
            return refuse(input, "parentheses are nested at most 100 deep");
        }
        if opt(('(', multispace0)).parse_next(input)?.is_some() {
            let inner = |input: &mut &str| Self { nesting: self.nesting + 1, ..self }.sum(input);
            return terminated(inner, (multispace0, require(')', "expected +, -, |, & or )"))).parse_next(input);
        }
        let start = *input;
        let word = self.name(input, "expected a component's name, with a whole number before it to repeat it")?;
        let value = match opt((space0, '(')).parse_next(input)? {
            Some(_) => Operand::Primitive(primitive(input, &word.value, start)?),
            None => Operand::Component(word.value),
        };
        let term = Term { cut: false, count: None, of: Spanned { value, span: word.span }, place: None, alias: None };
        Ok(Level { combine: None, terms: vec![term] })
    }
}

/// Reads on from the opening parenthesis. A fault is reported at `start`, where the word `kind` begins.
fn primitive<'a>(input: &mut &'a str, kind: &str, start: &'a str) -> Parsed<Shape> {
    let mut sizes = vec![delimited(multispace0, number, multispace0).parse_next(input)?];
    while require(one_of([',', ')']), "expected a comma or )").parse_next(input)? == ',' {
        sizes.push(delimited(multispace0, number, multispace0).parse_next(input)?);
    }
    // A fraction becomes 0, which is then refused with the allowed range.
    let segments = |rest: &[f64]| {
        rest.first().map_or(Shape::USUAL_SEGMENTS, |count| if count.fract() == 0.0 { *count as u32 } else { 0 })
    };
    Ok(match (kind.to_lowercase().as_str(), &sizes[..]) {
        ("box" | "cube", &[side]) => Shape::Box { size: [side; 3] },
        ("box" | "cube", &[x, y, z]) => Shape::Box { size: [x, y, z] },
        ("cylinder", &[radius, height, ref rest @ ..]) if rest.len() < 2 => {
            Shape::Cylinder { radius, height, segments: segments(rest) }
        }
        ("cone", &[radius, height, ref rest @ ..]) if rest.len() < 2 => {
            Shape::Cone { radius, height, top_radius: 0.0, segments: segments(rest) }
        }
        ("sphere", &[radius, ref rest @ ..]) if rest.len() < 2 => Shape::Sphere { radius, segments: segments(rest) },
        ("torus", &[radius, tube_radius, ref rest @ ..]) if rest.len() < 2 => {
            Shape::Torus { radius, tube_radius, segments: segments(rest) }
        }
        _ => {
            *input = start;
            return refuse(
                input,
                "expected box(x, y, z), cylinder(radius, height), cone(radius, height), sphere(radius) or torus(radius, tube radius)",
            );
        }
    })
}

/// Such as `mx 3`, `ry 45` or `sz(2)`.
fn transform(input: &mut &str) -> Parsed<DAffine3> {
    let word = (one_of(['m', 'r', 's']), one_of(['x', 'y', 'z']));
    let (kind, axis) = require(word, "expected mx, my or mz to move, rx, ry or rz to turn, or sx, sy or sz to scale")
        .parse_next(input)?;
    let amount =
        preceded(space0, alt((delimited(('(', space0), number, (space0, require(')', "expected )"))), number)))
            .parse_next(input)?;
    let along = DVec3::AXES[axis as usize - 'x' as usize];
    Ok(match kind {
        'm' => DAffine3::from_translation(along * amount),
        'r' => Transform::rotation((along * amount).into()).matrix(),
        _ if amount == 0.0 => return refuse(input, "a scale cannot be zero"),
        _ => DAffine3::from_scale(DVec3::ONE - along + along * amount),
    })
}
