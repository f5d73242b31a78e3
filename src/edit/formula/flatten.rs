//! Gives the primitives and inner levels of formulas a component each, so that every term is a name.
//!
//! What an earlier formula made for the same assembly is used again. So applying a formula twice
//! changes nothing, and applying it with other sizes keeps the exceptions.

use indexmap::IndexMap;

use super::{Formula, Level, Operand, Spanned, Term, names};
use crate::model::{Combine, Component, Document, Part, Shape, deeper, syntax::SyntaxError, unique_name};

#[derive(Default)]
pub(super) struct Flat {
    pub formulas: Vec<Formula>,
    /// Each with the assembly that first uses it.
    pub parts: IndexMap<String, (Part, String)>,
}

struct Flattener<'a> {
    text: &'a str,
    document: &'a Document,
    parsed: &'a [Formula<Operand>],
    levels: Vec<String>,
    flat: Flat,
}

pub(super) fn flatten(text: &str, parsed: &[Formula<Operand>], document: &Document) -> Result<Flat, SyntaxError> {
    let mut flattener = Flattener { text, document, parsed, levels: Vec::new(), flat: Flat::default() };
    parsed.iter().try_for_each(|formula| flattener.level(formula.name.clone(), &formula.level))?;
    Ok(flattener.flat)
}

impl Flattener<'_> {
    fn level(&mut self, name: Spanned<String>, level: &Level<Operand>) -> Result<(), SyntaxError> {
        let (position, mut terms) = (self.flat.formulas.len(), Vec::new());
        for Term { cut, count, of: Spanned { value, span }, place, alias } in &level.terms {
            let value = match value {
                Operand::Component(component) => component.clone(),
                Operand::Primitive(shape) => match shape.fault() {
                    Some(fault) => return Err(SyntaxError::at(self.text, span.start, fault)),
                    None => self.part(&name.value, shape),
                },
                Operand::Level(inner) => {
                    let value = self.level_name(&name.value, inner);
                    deeper(|| self.level(Spanned { value: value.clone(), span: span.clone() }, inner))?;
                    value
                }
            };
            terms.push(Term {
                cut: *cut,
                count: count.clone(),
                of: Spanned { value, span: span.clone() },
                place: *place,
                alias: alias.clone(),
            });
        }
        self.flat.formulas.insert(position, Formula { name, level: Level { combine: level.combine, terms } });
        Ok(())
    }

    /// Whether this text has already given `name` a meaning.
    fn is_claimed(&self, name: &str) -> bool {
        names(self.parsed, name) || self.flat.parts.contains_key(name) || self.levels.iter().any(|level| level == name)
    }

    /// Whether `component` is used in `parent` and nowhere else.
    fn is_private(&self, component: &str, parent: &str) -> bool {
        let users =
            self.document.components.iter().filter(|(_, user)| user.dependencies().any(|other| other == component));
        users.map(|(name, _)| name).eq([parent])
    }

    fn level_name(&mut self, parent: &str, level: &Level<Operand>) -> String {
        let kind = match level.combine {
            _ if level.terms.iter().any(|term| term.cut) => "cut",
            Some(Combine::Union) => "union",
            Some(Combine::Intersect) => "common",
            Some(Combine::Collect) | None => "group",
        };
        let is_another = |name: &str| {
            self.document.components.contains_key(name)
                && !(self.document.assembly(name).is_some() && self.is_private(name, parent))
        };
        let name = unique_name(&format!("{parent}_{kind}"), |name| self.is_claimed(name) || is_another(name));
        self.levels.push_mut(name).clone()
    }

    fn part(&mut self, parent: &str, shape: &Shape) -> String {
        let kind = shape.kind();
        let is_in_text = |shape: &Shape| {
            let mut leaves = self.parsed.iter().flat_map(|formula| formula.level.leaves());
            leaves.any(|leaf| matches!(leaf, Operand::Primitive(other) if other == shape))
        };
        let earlier: Vec<(&str, &Part)> = (self.document.uses(parent).iter())
            .filter(|used| used.of.starts_with(kind) && !names(self.parsed, &used.of))
            .filter_map(|used| match &**self.document.components.get(&used.of)? {
                Component::Part(part) if part.shape.kind() == kind => Some((used.of.as_str(), part)),
                _ => None,
            })
            .collect();
        let same = earlier.iter().find(|(_, part)| part.shape == *shape);
        let shared = self.flat.parts.iter().find(|(_, (part, _))| part.shape == *shape).map(|(name, _)| name.clone());
        let resized = earlier
            .iter()
            .find(|(name, part)| !self.is_claimed(name) && !is_in_text(&part.shape) && self.is_private(name, parent));
        let (name, part) = match (same, shared, resized) {
            (None, Some(name), _) => return name,
            (Some((name, part)), ..) | (.., Some((name, part))) => {
                ((*name).to_owned(), Part { shape: shape.clone(), ..(*part).clone() })
            }
            _ => (
                unique_name(kind, |name| self.is_claimed(name) || self.document.components.contains_key(name)),
                Part::new(shape.clone(), None),
            ),
        };
        self.flat.parts.insert(name.clone(), (part, parent.to_owned()));
        name
    }
}
