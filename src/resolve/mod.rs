//! Folds a document's exceptions into a graph of shared variants, and answers queries on it.

mod automaton;
mod batch;
mod blueprint;
mod cover;
mod detail;
mod envelope;
mod extent;
mod hull;
mod infer;
mod kind;
mod list;
mod locate;
mod marks;
mod matcher;
mod measure;
mod motion;
mod naming;
mod partition;
mod pick;
mod placement;
mod resolver;
mod run;
pub(crate) mod shared;
mod sift;
pub(crate) mod solid;
mod spell;
mod stencil;
pub(crate) mod touch;
mod variant;
pub(crate) mod visible;

#[cfg(test)]
pub(crate) mod tests;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use blueprint::{Blueprint, Hop};
pub(crate) use cover::{Cover, Route};
pub(crate) use kind::{Group, Kind};
pub(crate) use list::{Source, Visited};
pub(crate) use locate::{LocateError, Located};
pub(crate) use marks::{Marked, Marking, Seeker};
pub use measure::Measurements;
pub(crate) use motion::Reference;
pub(crate) use naming::{FaceName, Namer};
pub(crate) use pick::Hit;
pub(crate) use placement::Placement;
use resolver::Resolver;
pub(crate) use sift::{Node, Sifted};
use variant::Variant;

use crate::{
    geometry::solid::Watch,
    model::{Document, Selection},
};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum ResolveError {
    #[error("\"{0}\" holds more than 10^18 occurrences, which is the limit")]
    TooManyOccurrences(String),
    #[error(
        "the exceptions that overlap in \"{0}\" split the scene into more than 4,000,000 different classes of \
         occurrences, which is the limit; merge or remove some wildcard or strided rules"
    )]
    TooManyClasses(String),
    #[error(
        "the exceptions that overlap in \"{0}\" make more than 500,000 different variants of the components, which is \
         the limit; merge or remove some wildcard or strided rules"
    )]
    TooManyVariants(String),
    #[error("\"{0}\" is nested more than 1000 levels deep once replacements are made, which is the limit")]
    TooDeep(String),
    #[error("the poses in \"{0}\" multiply to sizes or distances that are out of range")]
    OutOfRange(String),
    #[error(
        "a transform exception gives more than 100,000 copies of a solid in \"{0}\" each a shape of its own, which is \
         the limit; let it use its own frame, or one inside the solid"
    )]
    TooManyShapes(String),
    #[error("the selection switches between |, & and - more than 1000 times, which is the limit")]
    TooIntricate,
    #[error("the result falls into more than 100,000 separate paths, which is the limit")]
    TooScattered,
    #[error(
        "parts lie beside each other in more than 5,000,000 different ways, which is the limit; check one sub-assembly at a time"
    )]
    TooIrregular,
    #[error("cancelled")]
    Cancelled,
    #[error("{0}")]
    Unevaluated(String),
}

/// A document with its exceptions folded in, seen from one component.
pub(crate) struct Resolved {
    /// Every part that is not deleted.
    pub all: Occurrences,
    resolver: Mutex<Resolver>,
}

/// A set of occurrences as a graph: the whole scene, or a selection from it. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Occurrences {
    pub blueprint: Arc<Blueprint>,
    root: Arc<Variant>,
    /// Whether the set is the classes marked as selected, rather than all parts.
    is_selection: bool,
}

/// How much of a document a query depends on. Overlapping rules multiply variants, so those that
/// cannot change its answer are best left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Concern {
    /// Which occurrences there are. Nothing has a place or bounds.
    Counts,
    /// Those, and their attributes.
    Attributes,
    /// Those, and where they stand.
    Shapes,
    /// All of that, and colours.
    #[default]
    Everything,
}

impl Concern {
    pub fn covers(self, other: Self) -> bool {
        self == other || self == Self::Everything || other == Self::Counts
    }
}

/// How to look at a document.
#[derive(Clone, Copy, Default)]
pub(crate) struct Viewing<'a> {
    /// In place of the document's root, if there is such a component.
    pub root: Option<&'a str>,
    pub concern: Concern,
    /// Solids to be taken as plain collections of their operands.
    pub unevaluated: &'a [String],
    /// Its meshes, pose lists and evaluated solids are taken over.
    pub earlier: Option<&'a Resolved>,
    /// A solid that is not yet evaluated borrows the surface that stands in its place here.
    pub on_screen: Option<&'a Occurrences>,
}

impl<'a> Viewing<'a> {
    /// From the component `root`, as far as `concern` needs, with the work of `earlier` taken over.
    pub fn of(root: &'a str, concern: Concern, earlier: &'a Resolved) -> Self {
        Self { root: Some(root), concern, earlier: Some(earlier), ..Self::default() }
    }
}

/// Why an exception has no effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Idle {
    Disabled,
    NoMatch,
    NoFrame,
}

impl Resolved {
    /// Resolves a valid document from its root. Meshes and pose lists are taken over from `earlier`.
    pub fn new(document: &Document, earlier: Option<&Self>) -> Result<Self, ResolveError> {
        Self::viewed(document, Viewing { earlier, ..Viewing::default() })
    }

    /// As [`Self::new`], from the component `root`.
    pub fn rooted_at(document: &Document, root: &str, earlier: Option<&Self>) -> Result<Self, ResolveError> {
        Self::viewed(document, Viewing { root: Some(root), earlier, ..Viewing::default() })
    }

    pub fn viewed(document: &Document, viewing: Viewing) -> Result<Self, ResolveError> {
        let blueprint = Arc::new(Blueprint::new(document, viewing.earlier.map(|earlier| &*earlier.all.blueprint)));
        let component = viewing.root.and_then(|root| blueprint.id(root)).or(blueprint.id(&document.root)).unwrap_or(0);
        let mut resolver = Resolver::new(blueprint.clone(), viewing)?;
        let root = resolver.plain(component, viewing.on_screen)?;
        Ok(Self { all: Occurrences { blueprint, root, is_selection: false }, resolver: Mutex::new(resolver) })
    }

    /// The shapes of `root` with every solid evaluated, those inside others too. Fails if one cannot be.
    pub fn evaluated(document: &Document, root: &str, earlier: &Self, watch: &Watch) -> Result<Self, ResolveError> {
        let viewing = Viewing::of(root, Concern::Shapes, earlier);
        let mut resolved = Self::viewed(document, viewing)?;
        if resolved.all.waiting(true).evaluate(watch) > 0 {
            watch.check().map_err(|_| ResolveError::Cancelled)?;
            resolved = Self::viewed(document, viewing)?;
        }
        resolved.all.faults().into_iter().next().map_or(Ok(resolved), |fault| Err(ResolveError::Unevaluated(fault)))
    }

    pub fn document(&self) -> &Document {
        &self.all.blueprint.document
    }

    /// The name of the component that paths start from.
    pub fn root(&self) -> &str {
        self.all.blueprint.name(self.all.root.component)
    }

    /// `selection` holds names, not digits.
    pub fn select(&self, selection: &Selection) -> Result<Occurrences, ResolveError> {
        let root = self.resolver().select(self.all.root.component, selection)?;
        Ok(Occurrences { blueprint: self.all.blueprint.clone(), root, is_selection: true })
    }

    /// Bounds on a component under its own rules, in its own frame.
    pub fn bounds_of(&self, component: usize) -> Result<crate::geometry::Aabb, ResolveError> {
        Ok(self.resolver().plain(component, None)?.bounds)
    }

    /// A component under its own rules alone.
    pub fn within(&self, component: usize) -> Result<Occurrences, ResolveError> {
        Ok(Occurrences { root: self.resolver().plain(component, None)?, ..self.all.clone() })
    }

    /// Why the `index`-th exception of `owner` has no effect; `None` if it is live.
    pub fn idle(&self, owner: &str, index: usize) -> Option<Idle> {
        self.resolver().idle(self.all.blueprint.id(owner)?, index)
    }

    fn resolver(&self) -> MutexGuard<'_, Resolver> {
        // The resolver holds only caches, each entry of which is complete or absent.
        self.resolver.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Occurrences {
    pub fn count(&self) -> u64 {
        if self.is_selection { self.root.selected } else { self.root.parts }
    }

    /// Whether both are clones of one result, and so need not be drawn again.
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.root, &other.root)
    }

    /// The parts in and below the occurrences.
    pub fn every_part(&self) -> Self {
        Self { is_selection: false, ..self.clone() }
    }
}

impl std::fmt::Display for Idle {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(match self {
            Self::Disabled => "disabled",
            Self::NoMatch => "dormant: it matches no occurrence",
            Self::NoFrame => "dormant: the occurrence that gives its frame does not exist",
        })
    }
}
