//! The selection language: paths through uses, combined by set operators.

mod digits;
mod indices;
mod names;
mod parse;

use std::fmt;

pub(crate) use digits::Digits;
pub(crate) use indices::{IndexRange, Indices, Progression};
pub(crate) use names::{NameError, Scope};
use serde::{Deserialize, Serialize};

use super::{
    Use,
    syntax::{Quoted, stored_as_text},
};

/// Operands combined from left to right.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Selection {
    pub first: Operand,
    pub rest: Vec<(Operator, Operand)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Path(Path),
    Group(Box<Selection>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Union,
    Intersection,
    Difference,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Path(pub Vec<Step>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub target: Target,
    pub indices: Indices,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// The use with this name.
    Use(String),
    /// `@`: any use of this component.
    Component(String),
    /// `**`: zero or more steps of any kind.
    Descendants,
    /// The use at this position, as digits give it. [`Scope::bind`] turns it into a name.
    Slot(usize),
}

impl Target {
    pub fn matches(&self, used: &Use) -> bool {
        match self {
            Self::Use(name) => used.name() == name,
            Self::Component(name) => used.of == *name,
            Self::Descendants | Self::Slot(_) => false,
        }
    }
}

impl Step {
    pub fn named(name: &str, indices: Indices) -> Self {
        Self { target: Target::Use(name.to_owned()), indices }
    }

    /// The step to one copy (from 0) or all copies of a use, with brackets only if it is patterned.
    pub fn through(used: &Use, index: Option<u64>) -> Self {
        let indices = if used.pattern.is_some() { index.map_or(Indices::All, Indices::one) } else { Indices::Bare };
        Self::named(used.name(), indices)
    }

    pub fn use_name(&self) -> Option<&str> {
        match &self.target {
            Target::Use(name) => Some(name),
            _ => None,
        }
    }
}

impl Path {
    /// `self/**/@component`.
    pub fn then_every(mut self, component: &str) -> Self {
        let targets = [Target::Descendants, Target::Component(component.to_owned())];
        self.0.extend(targets.map(|target| Step { target, indices: Indices::Bare }));
        self
    }

    pub fn prefix(&self, steps: usize) -> Self {
        Self(self.0.iter().take(steps).cloned().collect())
    }

    /// Those of `others` that lead through the same uses and end sooner. In one selection with it, they would hide it.
    pub fn outer_among<'a>(&self, others: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let is_outer = |other: &&Self| {
            other.0.len() < self.0.len() && other.0.iter().zip(&self.0).all(|(outer, own)| outer.target == own.target)
        };
        others.into_iter().filter(is_outer).cloned().collect()
    }

    /// Whether every step names a use, with no `**` or `@`.
    pub fn is_explicit(&self) -> bool {
        self.0.iter().all(|step| step.use_name().is_some())
    }

    pub fn can_be_frame(&self) -> bool {
        self.is_explicit() && self.0.iter().all(|step| step.indices.is_all() || step.indices.single().is_some())
    }
}

impl From<Path> for Selection {
    fn from(path: Path) -> Self {
        Self { first: Operand::Path(path), rest: Vec::new() }
    }
}

impl Selection {
    /// `None` if there are no paths.
    pub fn union_of(paths: impl IntoIterator<Item = Path>) -> Option<Self> {
        paths.into_iter().map(Self::from).reduce(|union, path| union.combined(Operator::Union, path))
    }

    pub fn combined(mut self, operator: Operator, other: Self) -> Self {
        let operand = if other.rest.is_empty() { other.first } else { Operand::Group(Box::new(other)) };
        self.rest.push((operator, operand));
        self
    }

    /// The path, if the selection is no more than one.
    pub fn as_path(&self) -> Option<&Path> {
        match &self.first {
            Operand::Path(path) if self.rest.is_empty() => Some(path),
            _ => None,
        }
    }

    pub fn paths(&self) -> Vec<&Path> {
        let operands = [&self.first].into_iter().chain(self.rest.iter().map(|(_, operand)| operand));
        operands
            .flat_map(|operand| match operand {
                Operand::Path(path) => vec![path],
                Operand::Group(group) => group.paths(),
            })
            .collect()
    }

    pub fn has_difference(&self) -> bool {
        let inside = |operand: &Operand| matches!(operand, Operand::Group(group) if group.has_difference());
        inside(&self.first)
            || self.rest.iter().any(|(operator, operand)| *operator == Operator::Difference || inside(operand))
    }

    /// Whether it is one path, or paths joined by `|` alone.
    pub fn is_union(&self) -> bool {
        let is_union = |operand: &Operand| match operand {
            Operand::Path(_) => true,
            Operand::Group(group) => group.is_union(),
        };
        is_union(&self.first) && self.rest.iter().all(|(sign, operand)| *sign == Operator::Union && is_union(operand))
    }

    /// A union with each of its paths once; anything else as it is.
    pub fn without_repeats(self) -> Self {
        let is_path = |operand: &Operand| matches!(operand, Operand::Path(_));
        let is_union = self.is_union() && is_path(&self.first) && self.rest.iter().all(|(_, operand)| is_path(operand));
        let distinct = || self.paths().into_iter().collect::<indexmap::IndexSet<_>>().into_iter().cloned();
        is_union.then(|| Self::union_of(distinct())).flatten().unwrap_or(self)
    }

    /// Replaces each path by a selection, where `None` is the empty set, and simplifies.
    pub fn map_paths(&self, replace: &mut impl FnMut(&Path) -> Option<Self>) -> Option<Self> {
        let mut map = |operand: &Operand| match operand {
            Operand::Path(path) => replace(path),
            Operand::Group(group) => group.map_paths(replace),
        };
        let mut result = map(&self.first);
        for (operator, operand) in &self.rest {
            result = match (result, operator, map(operand)) {
                (Some(left), _, Some(right)) => Some(left.combined(*operator, right)),
                (left, Operator::Union, right) => left.or(right),
                (left, Operator::Difference, _) => left,
                (_, Operator::Intersection, _) => None,
            };
        }
        result
    }

    /// The same selection as seen from an assembly that reaches its owner by `prefix`.
    pub fn below(&self, prefix: &Path) -> Self {
        let mut prefixed = |path: &Path| Some(Path([&prefix.0[..], &path.0[..]].concat()).into());
        self.map_paths(&mut prefixed).unwrap_or_else(|| self.clone())
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (position, Step { target, indices }) in self.0.iter().enumerate() {
            out.write_str(if position == 0 { "" } else { "/" })?;
            match target {
                Target::Use(name) => write!(out, "{}{indices}", Quoted(name))?,
                Target::Component(name) => write!(out, "@{}{indices}", Quoted(name))?,
                Target::Descendants => out.write_str("**")?,
                Target::Slot(slot) => write!(out, "(use {}){indices}", slot + 1)?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Path(path) => path.fmt(out),
            Self::Group(group) => write!(out, "({group})"),
        }
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.first.fmt(out)?;
        self.rest.iter().try_for_each(|(operator, operand)| {
            let sign = match operator {
                Operator::Union => '|',
                Operator::Intersection => '&',
                Operator::Difference => '-',
            };
            write!(out, " {sign} {operand}")
        })
    }
}

stored_as_text!(Selection);
stored_as_text!(Path);
