//! What an engineer orders and builds from: attributes, bills of materials, labels, dimensions, plans, nets and joints.
//! Each is read off the variant graph.

pub(crate) mod attributes;
pub(crate) mod bom;
mod changes;
pub(crate) mod dead;
pub(crate) mod dimensions;
pub(crate) mod faces;
pub(crate) mod joints;
mod labels;
pub(crate) mod nets;
pub(crate) mod plan;

#[cfg(test)]
mod tests;

pub(crate) use labels::Labels;

use crate::{
    geometry::solid::Halt,
    model::{Selection, selection::NameError},
    resolve::{LocateError, Node, ResolveError, Sifted},
};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum ProductError {
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    #[error(transparent)]
    Locate(#[from] LocateError),
    #[error(transparent)]
    Name(#[from] NameError),
    #[error("{0}")]
    Refused(String),
}

impl From<Halt> for ProductError {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Cancelled => ResolveError::Cancelled.into(),
            Halt::Failed(cause) => Self::Refused(format!("a Boolean failed with {cause}")),
        }
    }
}

/// Something to look at, and the occurrences that it is true of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Finding {
    pub text: String,
    pub count: u64,
    /// `None` if there are none, or they are too scattered to name.
    pub select: Option<Selection>,
}

impl Finding {
    fn plain(text: String) -> Self {
        Self { text, count: 0, select: None }
    }

    /// `None` if no node is `wanted`.
    fn among<'a, S>(sifted: &Sifted<'a, S>, text: String, wanted: impl Fn(&Node<'a, S>) -> bool) -> Option<Self> {
        let count = sifted.nodes.iter().filter(|node| wanted(node)).fold(0, |sum, node| node.count.saturating_add(sum));
        (count > 0).then(|| Self { text, count, select: sifted.selection(wanted).ok().flatten() })
    }
}

impl std::fmt::Display for Finding {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.text)?;
        if self.count > 0 {
            write!(out, " ({})", self.count)?;
        }
        self.select.iter().try_for_each(|select| write!(out, ": {select}"))
    }
}
