//! Rewrites labels, whose texts name uses as their paths do.
//!
//! If the use `Seat` is renamed `Chair`, the text `{Row:A}{Seat}` becomes `{Row:A}{Chair}`. If a unique copy of the row
//! still calls it `Seat`, the label becomes two, each with the paths that its text suits.

use indexmap::IndexMap;

use super::{Follower, Leg, Reroute, routes};
use crate::{
    edit::UseRef,
    model::{
        Path, Selection,
        product::{Aim, Label, Piece, Template},
        selection::{Operator, Scope},
    },
};

impl<'a> Follower<'a> {
    /// Returns the new labels, and a description of each old one that had to be dropped.
    pub(super) fn labels(&self, owner: [&'a str; 2], mut labels: Vec<Label>) -> (Vec<Label>, Vec<String>) {
        // Labels that pass from a level to its children still give way to those that the children have.
        labels.sort_by_cached_key(|label| {
            let [strictly, loosely] =
                [Aim::Occurrence, Aim::Contents].map(|aim| self.selection(owner, &label.select, aim));
            self.remap.absorbed.is_some() || strictly == loosely
        });
        let mut followed = Vec::new();
        let mut lost = Vec::new();
        for label in labels {
            match self.selection(owner, &label.select, Aim::Description) {
                Some(select) => followed.extend(self.label(owner, label, select)),
                None => lost.push(format!("the labels on {}", label.select)),
            }
        }
        (followed, lost)
    }

    /// `select` is the new form of the label's selection.
    fn label(&self, [was, owner]: [&'a str; 2], label: Label, select: Selection) -> Vec<Label> {
        let mut paths_by_text = IndexMap::<String, (Template, Vec<Path>)>::new();
        for route in label.select.paths().into_iter().filter_map(|path| routes(&self.old, was, path)).flatten() {
            let route = self.remap.absorbed.as_ref().map_or(&route[..], |it| it.shortened(&route, Aim::Description));
            for path in self.reroute(route, true) {
                let text = self.template(was, route, &label.text);
                paths_by_text.entry(text.to_string()).or_insert((text, Vec::new())).1.push(path);
            }
        }
        if paths_by_text.len() < 2 {
            let text = paths_by_text.into_values().next().map_or(label.text, |(text, _)| text);
            return vec![Label { select, text, ..label }];
        }
        let all_paths: Vec<Path> = paths_by_text.values().flat_map(|(_, paths)| paths.clone()).collect();
        let canonical = |path: &Path| self.new.canonical_path(owner, path).ok();
        let outermost = |path: &Path| {
            let own = Selection::from(canonical(path)?);
            Some(match Selection::union_of(path.outer_among(&all_paths).iter().filter_map(canonical)) {
                Some(outer) => own.combined(Operator::Difference, outer),
                None => own,
            })
        };
        let own_label = |(text, paths): (Template, Vec<Path>)| {
            let own = paths.iter().filter_map(outermost).reduce(|all, one| all.combined(Operator::Union, one))?;
            let own = own.without_repeats();
            let select = if select.is_union() { own } else { select.clone().combined(Operator::Intersection, own) };
            Some(Label { select, text, skip_deleted: label.skip_deleted })
        };
        paths_by_text.into_values().filter_map(own_label).collect()
    }

    /// The `text` for what stood at the end of an `old` route. The index of a level that is gone becomes a 1.
    fn template(&self, owner: &'a str, old: &[Leg], text: &Template) -> Template {
        Template::of(text.0.iter().map(|piece| {
            let Piece::Index(name, numbering) = piece else { return piece.clone() };
            let heir = match old.iter().rposition(|leg| leg.used.name() == name) {
                Some(level) => self.heir_on(old, level),
                None => self.heir_above(owner, name).or(Some(name)),
            };
            heir.map_or_else(|| Piece::Text(numbering.of(0)), |heir| Piece::Index(heir.to_owned(), *numbering))
        }))
    }

    /// The use that now has the indices of the one at `level` of `route`; `None` if no use has them.
    fn heir_on<'r>(&'r self, route: &'r [Leg], level: usize) -> Option<&'r str> {
        // The reroute that holds the use may start further up.
        for start in 0..=level {
            let reroutes = self.remap.gone.get(&route[start].key()).into_iter().flatten();
            let is_taken =
                |it: &&Reroute| it.from.iter().zip(&route[start..]).all(|(name, leg)| name == leg.used.name());
            let holding: Vec<&Reroute> = reroutes.filter(is_taken).filter(|it| start + it.from.len() > level).collect();
            if !holding.is_empty() {
                return holding.into_iter().find_map(|reroute| reroute.heir(level - start));
            }
        }
        Some(route[level].used.name())
    }

    /// The use that has taken over the indices of one called `name` above `owner`.
    fn heir_above(&self, owner: &'a str, name: &str) -> Option<&'a str> {
        let is_above = |gone: &UseRef| {
            gone.assembly != owner && self.old.document.reachable([gone.assembly.as_str()]).contains(owner)
        };
        let mut above = self.remap.gone.iter().filter(|(gone, _)| is_above(gone)).flat_map(|(_, reroutes)| reroutes);
        above.find_map(|reroute| reroute.heir(reroute.from.iter().position(|old| old == name)?))
    }

    /// A note if the text of one of the `new` labels names a use that more levels of its paths are called than before.
    pub(super) fn ambiguous_text(&self, [was, owner]: [&'a str; 2], old: &[Label], new: &[Label]) -> Option<String> {
        let before = old.iter().map(|label| namesakes(&self.old, was, label)).max()?.max(1);
        let label = new.iter().find(|label| namesakes(&self.new, owner, label) > before)?;
        Some(format!(
            "the label \"{}\" names a use that is now on several levels, and numbers by the innermost",
            label.text
        ))
    }
}

impl Reroute {
    /// The new use that takes over the indices of the old one at `level`.
    fn heir(&self, level: usize) -> Option<&str> {
        self.to.iter().find(|(_, source)| *source == Some(level)).map(|(name, _)| name.as_str())
    }
}

/// The most levels of one route of the label that share a name which its text uses.
fn namesakes<'a>(scope: &Scope<'a>, owner: &'a str, label: &Label) -> usize {
    let all = label.select.paths().into_iter().filter_map(|path| routes(scope, owner, path)).flatten();
    let most_on = |route: Vec<Leg>| {
        label.text.uses().map(|name| route.iter().filter(|leg| leg.used.name() == name).count()).max()
    };
    all.filter_map(most_on).max().unwrap_or(0)
}
