//! Writes a set of occurrences back as plain paths.

use std::ops::ControlFlow;

use super::{
    Occurrences,
    variant::{ResolvedUse, Variant},
};
use crate::model::{
    Path, Use, deeper,
    selection::{IndexRange, Indices, Step},
};

/// Of classes visited, and of indices in one step.
const LIMIT: usize = 5000;

impl Occurrences {
    /// Paths with no `**` or `@` for the selected occurrences of the `wanted` uses, each given with
    /// its assembly's name. `None` if they would be too many.
    pub fn spelt_out(&self, wanted: impl Fn(&str, &Use) -> bool) -> Option<Vec<Path>> {
        let mut paths = Vec::new();
        self.spell(&self.root, &mut Path::default(), &wanted, &mut paths, &mut 0).map(|()| paths)
    }

    fn spell(
        &self,
        variant: &Variant,
        way: &mut Path,
        wanted: &impl Fn(&str, &Use) -> bool,
        paths: &mut Vec<Path>,
        visited: &mut usize,
    ) -> Option<()> {
        for resolved in &variant.uses {
            let used = &self.blueprint.uses(variant.component)[resolved.slot];
            for (number, class) in (0..).zip(&resolved.classes) {
                let Some(child) = class
                    .child
                    .as_ref()
                    .filter(|_| !class.selected || wanted(self.blueprint.name(variant.component), used))
                else {
                    continue;
                };
                *visited = Some(*visited + 1).filter(|visited| *visited <= LIMIT)?;
                way.0.push(if class.count == used.count() {
                    Step::through(used, None)
                } else {
                    Step::named(used.name(), indices_of(resolved, number)?)
                });
                if class.selected {
                    paths.push(way.clone());
                } else {
                    deeper(|| self.spell(child, way, wanted, paths, visited))?;
                }
                way.0.pop();
            }
        }
        Some(())
    }
}

fn indices_of(used: &ResolvedUse, class: u32) -> Option<Indices> {
    let shares =
        || used.partition.segments.iter().flat_map(|segment| &segment.shares).filter(|share| share.class == class);
    if shares().all(|share| share.count == share.hull.len) {
        let ranges = shares().map(|share| IndexRange {
            from: share.hull.first as i64 + 1,
            to: Some(share.hull.last() as i64 + 1),
            stride: share.hull.stride,
        });
        return Some(Indices::List(ranges.collect()));
    }
    let mut indices = Vec::new();
    let listed = used.partition.each(
        |other| other == class,
        |index, _| {
            indices.push(index);
            if indices.len() < LIMIT { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        },
    );
    listed.is_continue().then(|| Indices::listing(&indices))
}
