//! Evaluates what is typed into a numeric field, such as `360 / 7` or `2 * (0.4 + 0.05)`.

use winnow::{
    Parser,
    ascii::float,
    combinator::{alt, delimited, opt, preceded},
    token::one_of,
};

use crate::model::syntax::{Parsed, parse_all, spaced};

/// Bounds the depth of the recursion.
const MAX_LENGTH: usize = 200;

/// `None` unless the text is well formed and its value is finite. A comma is a decimal point.
pub(super) fn evaluate(text: &str) -> Option<f64> {
    let text = text.replace(',', ".").replace('−', "-");
    (text.len() <= MAX_LENGTH).then(|| parse_all(&text, sum, "").ok())?.filter(|value| value.is_finite())
}

fn sum(input: &mut &str) -> Parsed<f64> {
    let mut value = product(input)?;
    while let Some(sign) = opt(one_of(['+', '-'])).parse_next(input)? {
        value += product(input)? * if sign == '+' { 1.0 } else { -1.0 };
    }
    Ok(value)
}

fn product(input: &mut &str) -> Parsed<f64> {
    let mut value = power(input)?;
    while let Some(sign) = opt(one_of(['*', '/'])).parse_next(input)? {
        let operand = power(input)?;
        value = if sign == '*' { value * operand } else { value / operand };
    }
    Ok(value)
}

fn power(input: &mut &str) -> Parsed<f64> {
    if opt(spaced('-')).parse_next(input)?.is_some() {
        return Ok(-power(input)?);
    }
    let group = || delimited('(', sum, ')');
    let base =
        spaced(alt((group(), preceded("sqrt", group()).map(f64::sqrt), "pi".value(std::f64::consts::PI), float)))
            .parse_next(input)?;
    Ok(opt(preceded('^', power)).parse_next(input)?.map_or(base, |exponent| base.powf(exponent)))
}

#[cfg(test)]
mod tests {
    use super::evaluate;

    #[test]
    fn follows_the_usual_precedence() {
        let texts = ["1 + 2 * 3", "(1+2)*3", "-2^2", "2^3^2", "360/8/5", "1,5 - -1", "sqrt(16) + 1e3"];
        assert_eq!(texts.map(evaluate), [7.0, 9.0, -4.0, 512.0, 9.0, 2.5, 1004.0].map(Some));
    }

    #[test]
    fn refuses_what_has_no_finite_value() {
        assert_eq!(["", "1 +", "1/0", "(2", "nan", "2 apples"].map(evaluate), [None; 6]);
    }
}
