//! Evaluates arithmetic, such as `360 / 7` in a numeric field or `diameter / 2` in a feature.

use winnow::{
    Parser,
    ascii::float,
    combinator::{alt, delimited, opt, preceded},
    token::one_of,
};

use super::syntax::{Parsed, name, parse_all, spaced};

/// Bounds the depth of the recursion.
const MAX_LENGTH: usize = 200;

type Names<'a> = &'a dyn Fn(&str) -> Option<f64>;

/// `None` unless the text is well formed and its value is finite. A comma is a decimal point.
pub(crate) fn evaluate(text: &str) -> Option<f64> {
    evaluate_with(text, &|_| None)
}

/// As [`evaluate`], where `names` gives the values of names.
pub(crate) fn evaluate_with(text: &str, names: Names) -> Option<f64> {
    let text = text.replace(',', ".").replace('−', "-");
    let whole = |input: &mut &str| sum(input, names);
    (text.len() <= MAX_LENGTH).then(|| parse_all(&text, whole, "").ok())?.filter(|value| value.is_finite())
}

fn sum(input: &mut &str, names: Names) -> Parsed<f64> {
    let mut value = product(input, names)?;
    while let Some(sign) = opt(one_of(['+', '-'])).parse_next(input)? {
        value += product(input, names)? * if sign == '+' { 1.0 } else { -1.0 };
    }
    Ok(value)
}

fn product(input: &mut &str, names: Names) -> Parsed<f64> {
    let mut value = power(input, names)?;
    while let Some(sign) = opt(one_of(['*', '/'])).parse_next(input)? {
        let operand = power(input, names)?;
        value = if sign == '*' { value * operand } else { value / operand };
    }
    Ok(value)
}

fn power(input: &mut &str, names: Names) -> Parsed<f64> {
    if opt(spaced('-')).parse_next(input)?.is_some() {
        return Ok(-power(input, names)?);
    }
    let group = || delimited('(', |input: &mut &str| sum(input, names), ')');
    let named = name.verify_map(|name| names(&name).or((name == "pi").then_some(std::f64::consts::PI)));
    let base = spaced(alt((group(), preceded("sqrt", group()).map(f64::sqrt), named, float))).parse_next(input)?;
    let exponent = opt(preceded('^', |input: &mut &str| power(input, names))).parse_next(input)?;
    Ok(exponent.map_or(base, |exponent| base.powf(exponent)))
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
