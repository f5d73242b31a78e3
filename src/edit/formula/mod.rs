//! The scene as formulas such as `Set = Table + 5 Chair` and `Plate = Blank - 5 Ring`.

mod apply;
mod flatten;
mod parse;
mod relink;

use std::{fmt, ops::Range};

use glam::DAffine3;
use parse::parse;

use crate::model::{Assembly, Combine, Document, Shape, Use, syntax::Quoted};

/// A piece of the text with the bytes at which it stands.
#[derive(Clone, Debug)]
struct Spanned<T> {
    value: T,
    span: Range<usize>,
}

/// `What` is an [`Operand`] as parsed, and the name of a component once flattened.
#[derive(Clone, Debug)]
struct Formula<What = String> {
    name: Spanned<String>,
    level: Level<What>,
}

/// Terms under one operator, and those that are taken away from them.
#[derive(Clone, Debug)]
struct Level<What = String> {
    /// `None` if the text does not say.
    combine: Option<Combine>,
    terms: Vec<Term<What>>,
}

#[derive(Clone, Debug)]
struct Term<What = String> {
    cut: bool,
    count: Option<Spanned<u64>>,
    of: Spanned<What>,
    /// `None` leaves the placement as it is.
    place: Option<DAffine3>,
    alias: Option<Spanned<String>>,
}

#[derive(Clone, Debug)]
enum Operand {
    Component(String),
    Primitive(Shape),
    Level(Level<Operand>),
}

impl Formula<Operand> {
    /// Composes the accents of names as `document` does.
    fn respell(&mut self, document: &Document) {
        respell(&mut self.name.value, document);
        self.level.respell(document);
    }
}

fn respell(name: &mut String, document: &Document) {
    if !name.is_ascii() {
        *name = document.spelling(&Quoted(name).to_string()).into_owned();
    }
}

impl Level<Operand> {
    fn respell(&mut self, document: &Document) {
        for term in &mut self.terms {
            term.alias.iter_mut().for_each(|alias| respell(&mut alias.value, document));
            match &mut term.of.value {
                Operand::Component(name) => respell(name, document),
                Operand::Level(inner) => inner.respell(document),
                Operand::Primitive(_) => {}
            }
        }
    }

    /// Every operand that is no level, at any depth.
    fn leaves(&self) -> Vec<&Operand> {
        let of = |term| match term {
            &Term { of: Spanned { value: Operand::Level(ref inner), .. }, .. } => inner.leaves(),
            term => vec![&term.of.value],
        };
        self.terms.iter().flat_map(of).collect()
    }
}

fn names(formulas: &[Formula<Operand>], component: &str) -> bool {
    let is_it = |operand: &Operand| matches!(operand, Operand::Component(name) if name == component);
    formulas.iter().any(|formula| formula.name.value == component || formula.level.leaves().into_iter().any(is_it))
}

/// Whether well-formed `text` defines or uses `component`.
pub(crate) fn mentions(text: &str, component: &str) -> bool {
    parse(text).is_ok_and(|formulas| names(&formulas, component))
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

/// The uses as they are written, those that cut last, each with the sign before it.
pub(crate) fn signed(assembly: &Assembly) -> impl Iterator<Item = (&'static str, &Use)> {
    let (cut, kept): (Vec<&Use>, Vec<&Use>) = assembly.uses.iter().partition(|used| used.cut);
    // A lone term is given the sign, where nothing else would show that it makes a solid.
    let (first, rest) = match (assembly.combine, kept.len()) {
        (Combine::Collect, _) => ("=", "+"),
        (Combine::Union, 1) if cut.is_empty() => ("= |", "|"),
        (Combine::Union, _) => ("=", "|"),
        (Combine::Intersect, 1) => ("= &", "&"),
        (Combine::Intersect, _) => ("=", "&"),
    };
    let first_cut = if kept.is_empty() { "= -" } else { "-" };
    let signs = |first, rest| [first].into_iter().chain(std::iter::repeat(rest));
    signs(first, rest).zip(kept).chain(signs(first_cut, "-").zip(cut))
}

/// Every assembly, a line each.
pub(crate) fn print(document: &Document) -> String {
    let line = |name: &str| {
        let terms = document.assembly(name).into_iter().flat_map(signed);
        let terms: String = terms.map(|(sign, used)| format!(" {sign} {}", Printed(used))).collect();
        format!("{}{}\n", Quoted(name), if terms.is_empty() { " =" } else { &terms })
    };
    order(document).into_iter().map(line).collect()
}
