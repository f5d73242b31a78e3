//! Writes a set of occurrences back as plain paths.

use indexmap::IndexMap;

use super::{Group, Node, Occurrences, ResolveError, Sifted};
use crate::model::{
    Path, Selection, Use,
    selection::{Indices, Step},
};

/// Of paths, and of ranges in one step.
const LIMIT: usize = 100_000;

impl Occurrences {
    /// Paths with no `**` or `@` for the selected occurrences of the `wanted` uses, each given with
    /// its assembly's name. `None` if they would be too many.
    pub fn spelt_out(&self, wanted: impl Fn(&str, &Use) -> bool) -> Option<Vec<Path>> {
        let is_wanted = |group: Group| {
            wanted(self.blueprint.name(group.assembly), &self.blueprint.uses(group.assembly)[group.slot()])
        };
        let sifted =
            self.sift(None, |_, group| group.is_selected().then(|| is_wanted(group)), |state, _| state.is_none());
        sifted.ok()?.paths(|node| node.state == Some(true), false).ok()
    }
}

impl<'a, S> Sifted<'a, S> {
    /// The outermost occurrences of the `wanted` nodes below the root; `None` if there are none. It may also
    /// name deleted ones, where that is shorter.
    pub fn selection(&self, wanted: impl Fn(&Node<'a, S>) -> bool) -> Result<Option<Selection>, ResolveError> {
        self.paths(wanted, true).map(Selection::union_of)
    }

    fn paths(&self, wanted: impl Fn(&Node<'a, S>) -> bool, with_absent: bool) -> Result<Vec<Path>, ResolveError> {
        // For each node, the ways from it to what is wanted.
        let mut ways: Vec<Vec<Path>> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            if node.number + 1 < self.nodes.len() && wanted(node) {
                ways.push(vec![Path::default()]);
                continue;
            }
            let mut own = Vec::new();
            for of_one_use in node.inside.chunk_by(|a, b| a.0.slot() == b.0.slot()) {
                let mut by_rest = IndexMap::<&Path, Vec<Group>>::new();
                for (group, inner) in of_one_use {
                    ways[*inner].iter().for_each(|rest| by_rest.entry(rest).or_default().push(*group));
                }
                let used = &self.blueprint.uses(node.kind.component())[of_one_use[0].0.slot()];
                for (rest, groups) in by_rest {
                    let count: u64 = groups.iter().map(|group| group.count()).sum();
                    let step = match count == used.count() || (with_absent && groups.len() == of_one_use.len()) {
                        true => Step::through(used, None),
                        false => Step::named(
                            used.name(),
                            Indices::of(&Group::members(&groups, LIMIT).ok_or(ResolveError::TooScattered)?),
                        ),
                    };
                    own.push(Path([&[step], &rest.0[..]].concat()));
                }
                if own.len() > LIMIT {
                    return Err(ResolveError::TooScattered);
                }
            }
            ways.push(own);
        }
        Ok(ways.pop().unwrap_or_default())
    }
}
