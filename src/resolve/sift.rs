//! Sorts all occurrences by a state that is carried down their paths. Those of one kind in one state are
//! one node, so they are counted and named without being listed.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Blueprint, Group, Kind, Occurrences, ResolveError};
use crate::model::deeper;

const MAX_NODES: usize = 4_000_000;

pub(crate) struct Sifted<'a, S> {
    pub blueprint: &'a Blueprint,
    /// Each comes after those inside it, so the root is last.
    pub nodes: Vec<Node<'a, S>>,
}

pub(crate) struct Node<'a, S> {
    pub number: usize,
    pub kind: Kind<'a>,
    pub state: S,
    pub count: u64,
    /// Whether the sifting went into it.
    pub is_open: bool,
    /// Each group in it, with the number of its node.
    pub inside: Vec<(Group<'a>, usize)>,
}

struct Sifter<'a, S, Enter, Opens> {
    sifted: Sifted<'a, S>,
    known: FxHashMap<(usize, S), usize>,
    enter: Enter,
    opens: Opens,
}

impl Occurrences {
    /// `enter` gives the state of a group from that of its parent, and `opens` says whether to go on inside.
    pub fn sift<'a, S: Clone + Eq + Hash>(
        &'a self,
        start: S,
        enter: impl FnMut(&S, Group<'a>) -> S,
        opens: impl FnMut(&S, Kind<'a>) -> bool,
    ) -> Result<Sifted<'a, S>, ResolveError> {
        let sifted = Sifted { blueprint: &self.blueprint, nodes: Vec::new() };
        let mut sifter = Sifter { sifted, known: FxHashMap::default(), enter, opens };
        let root = sifter.visit(self.top(), start)?;
        let nodes = &mut sifter.sifted.nodes;
        nodes[root].count = 1;
        for number in (0..nodes.len()).rev() {
            let (below, [node, ..]) = nodes.split_at_mut(number) else { continue };
            for (group, inner) in &node.inside {
                below[*inner].count = below[*inner].count.saturating_add(node.count.saturating_mul(group.count()));
            }
        }
        Ok(sifter.sifted)
    }
}

impl<'a, S, Enter, Opens> Sifter<'a, S, Enter, Opens>
where
    S: Clone + Eq + Hash,
    Enter: FnMut(&S, Group<'a>) -> S,
    Opens: FnMut(&S, Kind<'a>) -> bool,
{
    fn visit(&mut self, kind: Kind<'a>, state: S) -> Result<usize, ResolveError> {
        let key = (kind.id(), state);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        if self.sifted.nodes.len() > MAX_NODES {
            return Err(ResolveError::TooManyClasses(self.sifted.blueprint.name(kind.component()).to_owned()));
        }
        let (is_open, mut inside) = ((self.opens)(&key.1, kind), Vec::new());
        for group in kind.groups().take_while(|_| is_open) {
            let state = (self.enter)(&key.1, group);
            inside.push((group, deeper(|| self.visit(group.child, state))?));
        }
        let number = self.sifted.nodes.len();
        self.sifted.nodes.push(Node { number, kind, state: key.1.clone(), count: 0, is_open, inside });
        self.known.insert(key, number);
        Ok(number)
    }
}

impl<'a, S> Sifted<'a, S> {
    /// The nodes that the sifting ended at, but for empty ones.
    pub fn leaves(&self) -> impl Iterator<Item = &Node<'a, S>> {
        self.nodes.iter().filter(|node| node.is_leaf())
    }

    /// The numbers of the nodes, in the order in which a walk from the root first meets them.
    pub fn in_order(&self) -> Vec<usize> {
        let (mut order, mut seen, mut waiting) =
            (Vec::new(), vec![false; self.nodes.len()], vec![self.nodes.len() - 1]);
        while let Some(number) = waiting.pop() {
            if !std::mem::replace(&mut seen[number], true) {
                order.push(number);
                waiting.extend(self.nodes[number].inside.iter().rev().map(|(_, inner)| *inner));
            }
        }
        order
    }
}

impl<S> Node<'_, S> {
    pub fn is_leaf(&self) -> bool {
        !self.is_open && self.kind.parts() > 0
    }
}
