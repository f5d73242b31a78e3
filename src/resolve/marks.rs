//! Follows many selections through the graph at once. Each is added to a copy of the document as a `Set`
//! exception, so that it splits the variants as rules do and holds in every occurrence of its owner.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::{Concern, Group, Hop, Kind, ResolveError, Resolved, Viewing};
use crate::model::{Document, Exception, Selection, Treatment, deeper};

pub(crate) struct Marking<M> {
    pub document: Document,
    /// By owner, and position among its exceptions.
    marks: FxHashMap<(usize, usize), M>,
}

pub(crate) struct Marked<M> {
    pub resolved: Resolved,
    marks: FxHashMap<(usize, usize), M>,
}

/// Finds the occurrences that bear one mark of one occurrence of its owner, in the order of their paths.
pub(crate) struct Seeker<'a, M> {
    marked: &'a Marked<M>,
    mark: M,
    /// By kind, and its depth below the owner: whether such an occurrence is inside.
    holds: RefCell<FxHashMap<(usize, usize), bool>>,
}

impl<M> Marking<M> {
    /// `Set` exceptions go, and so does any other that `becomes` gives a mark in its place. The marks keep their order.
    pub fn new(document: &Document, mut becomes: impl FnMut(&Exception, usize, usize) -> Option<M>) -> Self {
        let mut marking = Self { document: document.clone(), marks: FxHashMap::default() };
        for (owner, (name, component)) in document.components.iter().enumerate() {
            let mut kept = Vec::new();
            for (position, exception) in component.exceptions().iter().enumerate().filter(|(_, rule)| !rule.disabled) {
                match becomes(exception, owner, position) {
                    Some(mark) => {
                        marking.marks.insert((owner, kept.len()), mark);
                        kept.push(marker(exception.select.clone()));
                    }
                    None if matches!(exception.treat, Treatment::Set(..)) => {}
                    None => kept.push(exception.clone()),
                }
            }
            if kept != component.exceptions()
                && let Some(assembly) = marking.document.assembly_mut(name)
            {
                assembly.exceptions = kept;
            }
        }
        marking
    }

    pub fn plain(document: &Document) -> Self {
        Self::new(document, |_, _, _| None)
    }

    pub fn mark(&mut self, owner: &str, select: &Selection, mark: M) {
        if let (Some(number), Some(assembly)) =
            (self.document.components.get_index_of(owner), self.document.assembly_mut(owner))
        {
            self.marks.insert((number, assembly.exceptions.len()), mark);
            assembly.exceptions.push(marker(select.clone()));
        }
    }

    /// From the root of `scene`, with no places or bounds.
    pub fn resolve(self, scene: &Resolved) -> Result<Marked<M>, ResolveError> {
        self.viewed(Viewing::of(scene.root(), Concern::Attributes, scene))
    }

    /// From the root of `scene`, with places. Solids are plain collections, so nothing is evaluated.
    pub fn resolve_placed(self, scene: &Resolved) -> Result<Marked<M>, ResolveError> {
        let solids: Vec<String> =
            self.document.names().filter(|name| self.document.is_solid(name)).map(str::to_owned).collect();
        self.viewed(Viewing { unevaluated: &solids, ..Viewing::of(scene.root(), Concern::Everything, scene) })
    }

    pub fn viewed(self, viewing: Viewing) -> Result<Marked<M>, ResolveError> {
        Ok(Marked { resolved: Resolved::viewed(&self.document, viewing)?, marks: self.marks })
    }
}

fn marker(select: Selection) -> Exception {
    Exception::new(select, Treatment::Set(String::new(), String::new()))
}

impl<M> Marked<M> {
    pub fn top(&self) -> Kind<'_> {
        self.resolved.all.top()
    }

    /// The marks whose selections end at `group`, each with how many levels above the group's assembly its owner lies.
    pub fn on<'a>(&'a self, group: Group<'a>) -> impl Iterator<Item = (usize, &'a M)> {
        group.assignments().iter().filter_map(|rule| Some((rule.depth, self.marks.get(&(rule.owner, rule.position))?)))
    }

    pub fn seeker(&self, mark: M) -> Seeker<'_, M> {
        Seeker { marked: self, mark, holds: RefCell::default() }
    }
}

impl<'a, M: PartialEq> Seeker<'a, M> {
    /// The trail from `owner` to the marked occurrence after `from`, or before it. With no `from`, the first or the last.
    pub fn next(&self, owner: Kind<'a>, from: &[Hop], forward: bool) -> Option<Vec<Hop>> {
        let groups = owner.along(from)?;
        let mut turns = (0..from.len().max(1)).rev().filter_map(|depth| {
            let kind = depth.checked_sub(1).map_or(owner, |above| groups[above].child);
            Some((depth, kind.step(from.get(depth).copied(), forward, |group| self.leads(group, depth))?))
        });
        let (depth, (hop, mut group)) = turns.next()?;
        let mut trail = [&from[..depth], &[hop]].concat();
        while !self.bears(group, trail.len() - 1) {
            let (hop, inner) = group.child.step(None, forward, |inner| self.leads(inner, trail.len()))?;
            trail.push(hop);
            group = inner;
        }
        Some(trail)
    }

    fn bears(&self, group: Group<'a>, depth: usize) -> bool {
        self.marked.on(group).any(|(own, mark)| own == depth && *mark == self.mark)
    }

    fn leads(&self, group: Group<'a>, depth: usize) -> bool {
        let key = (group.child.id(), depth + 1);
        let known = self.holds.borrow().get(&key).copied();
        let holds = known.unwrap_or_else(|| deeper(|| group.child.groups().any(|inner| self.leads(inner, depth + 1))));
        self.holds.borrow_mut().insert(key, holds);
        holds || self.bears(group, depth)
    }
}
