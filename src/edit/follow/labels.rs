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
        selection::Operator,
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
                let text = self.template(was, route, &path, &label.text);
                paths_by_text.entry(text.to_string()).or_insert((text, Vec::new())).1.push(path);
            }
        }
        if paths_by_text.len() < 2 {
            let text = paths_by_text.into_values().next().map_or(label.text, |(text, _)| text);
            return vec![Label { select, text, ..label }];
        }
        let own_label = |(text, paths): (Template, Vec<Path>)| {
            let own = Selection::union_of(paths.iter().filter_map(|path| self.new.canonical_path(owner, path).ok()))?;
            let own = own.without_repeats();
            let select = if select.is_union() { own } else { select.clone().combined(Operator::Intersection, own) };
            Some(Label { select, text, skip_deleted: label.skip_deleted })
        };
        paths_by_text.into_values().filter_map(own_label).collect()
    }

    /// The `text` for an `old` route that is now the path `new`. The index of a level that is gone becomes a 1.
    fn template(&self, owner: &'a str, old: &[Leg], new: &Path, text: &Template) -> Template {
        Template::of(text.0.iter().map(|piece| {
            let Piece::Index(name, numbering) = piece else { return piece.clone() };
            let heir = self.index_holder(owner, old, name).unwrap_or(name);
            let was_passed = old.iter().any(|leg| leg.used.name() == name);
            let is_passed = new.0.iter().any(|step| step.use_name() == Some(heir));
            match was_passed && !is_passed {
                true => Piece::Text(numbering.of(0)),
                false => Piece::Index(heir.to_owned(), *numbering),
            }
        }))
    }

    /// The use that has taken over the indices of the innermost one called `name`, on `route` or above its owner.
    fn index_holder(&self, owner: &'a str, route: &[Leg], name: &str) -> Option<&'a str> {
        let heir = |Reroute { from, to }: &'a Reroute, level: usize| {
            let holder = to.iter().find(|(_, source)| *source == Some(level) && from[level] == name);
            holder.map(|(new, _)| new.as_str())
        };
        if let Some(level) = route.iter().rposition(|leg| leg.used.name() == name) {
            // The reroute that holds the use may start further up.
            return (0..=level).find_map(|start| {
                let is_taken =
                    |it: &&Reroute| it.from.iter().zip(&route[start..]).all(|(name, leg)| name == leg.used.name());
                let reroutes = self.remap.gone.get(&route[start].key())?;
                reroutes.iter().filter(is_taken).find_map(|reroute| heir(reroute, level - start))
            });
        }
        let is_above = |gone: &UseRef| {
            gone.assembly != owner && self.old.document.reachable([gone.assembly.as_str()]).contains(owner)
        };
        let mut above = self.remap.gone.iter().filter(|(gone, _)| is_above(gone)).flat_map(|(_, reroutes)| reroutes);
        above.find_map(|reroute| (0..reroute.from.len()).find_map(|level| heir(reroute, level)))
    }
}
