//! Works out where the uses that formulas dropped have gone: below an inserted level, or up
//! through a removed one. Their rules and placements go there too.

use super::apply::{Fresh, unspaced};
use crate::{
    edit::{
        Draft, UseRef,
        follow::{Remap, Reroute},
        levels::{moved, override_attributes},
    },
    model::{Document, Use},
};

/// How many levels one edit may insert or remove for rules to follow it.
const MAX_LEVELS: usize = 6;
/// Uses looked at in the search for one component.
const MAX_SEARCH: usize = 20_000;

/// Uses in order downwards, each with its assembly.
type Route = Vec<(UseRef, Use)>;

fn step(assembly: &str, used: &Use) -> (UseRef, Use) {
    (UseRef { assembly: assembly.to_owned(), name: used.name().to_owned() }, used.clone())
}

impl Draft {
    pub(super) fn relink(&mut self, old: &Document, remap: &mut Remap, fresh: &mut Fresh) {
        for (parent, assembly) in old.assemblies() {
            for (slot, used) in assembly.uses.iter().enumerate() {
                let (key, _) = step(parent, used);
                if !remap.gone.get(&key).is_some_and(Vec::is_empty) {
                    continue;
                }
                let mut links = Vec::new();
                self.link(old, remap, vec![step(parent, used)], &mut links);
                if links.is_empty() {
                    self.substitute(old, (&key, slot), remap, fresh);
                    continue;
                }
                if links.iter().any(|(from, _)| from.len() > 1) {
                    self.lift_levels(old, &links);
                }
                let reroutes = links.iter().map(|(from, to)| self.inherit(from, to, fresh)).collect();
                remap.gone.insert(key, reroutes);
            }
        }
    }

    /// Pairs `from` with the new routes to its component, or failing that each of its continuations.
    fn link(&self, old: &Document, remap: &Remap, from: Route, links: &mut Vec<(Route, Route)>) {
        let (parent, last) = (&from[0].0.assembly, &from[from.len() - 1].1);
        let mut routes = self.new_routes(remap, parent, &last.of);
        let same_name = |route: &Route| route[route.len() - 1].1.name() == last.name();
        if routes.iter().any(same_name) {
            routes.retain(same_name);
        }
        if routes.is_empty() && from.len() < MAX_LEVELS && links.len() < MAX_SEARCH {
            for inner in old.uses(&last.of) {
                self.link(old, remap, [&from[..], &[step(&last.of, inner)]].concat(), links);
            }
        }
        links.extend(routes.into_iter().map(|to| (from.clone(), to)));
    }

    /// The shortest routes from `parent` to a use of `component` that pass through a new use.
    fn new_routes(&self, remap: &Remap, parent: &str, component: &str) -> Vec<Route> {
        let mut level: Vec<Route> = vec![Vec::new()];
        for _ in 0..MAX_LEVELS {
            let longer = |route: &Route| {
                let assembly = route.last().map_or(parent, |(_, used)| &used.of);
                self.document
                    .uses(assembly)
                    .iter()
                    .map(|used| [&route[..], &[step(assembly, used)]].concat())
                    .collect::<Vec<_>>()
            };
            level = level.iter().flat_map(longer).take(MAX_SEARCH).collect();
            let arrives = |route: &&Route| {
                route[route.len() - 1].1.of == component && route.iter().any(|(key, _)| remap.added.contains(key))
            };
            let found: Vec<Route> = level.iter().filter(arrives).cloned().collect();
            if !found.is_empty() {
                return found;
            }
        }
        Vec::new()
    }

    /// A new use in the very place of a lost one takes over its placement; under its name, its rules too.
    fn substitute(&mut self, old: &Document, (lost, slot): (&UseRef, usize), remap: &mut Remap, fresh: &mut Fresh) {
        let uses = self.document.uses(&lost.assembly);
        let namesake = uses.iter().find(|used| used.name() == lost.name);
        let Some(heir) = namesake
            .or(uses.get(slot))
            .map(|used| step(&lost.assembly, used))
            .filter(|(key, _)| remap.added.contains(key))
        else {
            return;
        };
        let is_namesake = namesake.is_some();
        let reroute = self.inherit(&vec![step(&lost.assembly, &old.uses(&lost.assembly)[slot])], &vec![heir], fresh);
        if is_namesake {
            remap.gone.insert(lost.clone(), vec![reroute]);
        }
    }

    /// The rules that removed levels own move up to the parent, the innermost first in its list.
    fn lift_levels(&mut self, old: &Document, links: &[(Route, Route)]) {
        let mut levels: Vec<&[(UseRef, Use)]> = Vec::new();
        for (from, to) in links {
            let removed = (1..from.len())
                .map(|depth| &from[..depth])
                .filter(|level| to.iter().all(|(_, used)| used.of != level[level.len() - 1].1.of));
            for level in removed {
                if !levels.contains(&level) {
                    levels.push(level);
                }
            }
        }
        levels.sort_by_key(|level| level.len());
        for level in levels {
            let lost =
                self.lift_rules(old, &level[0].0.assembly, &level.iter().map(|(_, used)| used).collect::<Vec<_>>());
            self.notes
                .extend(lost.into_iter().map(|rule| format!("{rule} no longer applies, since its level is gone")));
        }
    }

    /// Decides which new step takes each old one's index, and hands that step the old placement.
    fn inherit(&mut self, from: &Route, to: &Route, fresh: &mut Fresh) -> Reroute {
        let (old_last, new_last) = (from.len() - 1, to.len() - 1);
        let mut sources = vec![None; to.len()];
        if old_last == 0 {
            // The parent's own use keeps its index and the inserted level gets a wildcard, unless
            // the counts show that the old pattern moved down whole.
            let kept_count = to.iter().position(|(_, used)| used.count() == from[0].1.count());
            let heir = if from[0].1.pattern.is_none() {
                Some(new_last)
            } else {
                kept_count.or(to.iter().position(|(_, used)| used.pattern.is_some()))
            };
            sources[heir.unwrap_or(0)] = Some(0);
        } else {
            (0..old_last.min(new_last)).for_each(|level| sources[level] = Some(level));
            // A plain use that rose out of a pattern, and now repeats, has taken that pattern over.
            let patterned = from
                .iter()
                .rposition(|(_, used)| used.pattern.is_some())
                .filter(|level| *level >= new_last && to[new_last].1.pattern.is_some());
            sources[new_last] = Some(patterned.unwrap_or(old_last));
        }
        for (level, ((key, _), source)) in to.iter().zip(&sources).enumerate() {
            let Some(source) = *source else { continue };
            let (above, below) = if level == new_last {
                (&from[level.min(source)..source], &from[source + 1..])
            } else {
                (&[][..], &[][..])
            };
            let product = |steps: &[(UseRef, Use)]| {
                steps.iter().fold(glam::DAffine3::IDENTITY, |all, (_, used)| all * used.place.matrix())
            };
            let mut model = moved(&from[source].1, product(above));
            if !below.is_empty() {
                model.place = crate::model::Transform::from_matrix(model.place.matrix() * product(below));
            }
            model.color = above.iter().chain([&from[source]]).chain(below).find_map(|(_, used)| used.color);
            model.attributes.clear();
            for (_, used) in above.iter().chain([&from[source]]).chain(below).rev() {
                override_attributes(&mut model.attributes, &used.attributes, &self.document.locked);
            }
            self.adopt(key, model, fresh);
        }
        Reroute {
            from: from.iter().map(|(key, _)| key.name.clone()).collect(),
            to: to.iter().zip(sources).map(|((key, _), source)| (key.name.clone(), source)).collect(),
        }
    }

    /// Makes the new use `heir` like `model`, but for its component, name and count.
    fn adopt(&mut self, heir: &UseRef, mut model: Use, fresh: &mut Fresh) {
        let (Some(unplaced @ true), Ok((assembly, slot))) = (fresh.get_mut(heir), self.find(heir)) else { return };
        let used = &mut assembly.uses[slot];
        let count = used.count();
        model.pattern.iter_mut().filter_map(|pattern| pattern.count_mut()).for_each(|old| *old = count);
        *unplaced = model.count() != count;
        let pattern = if *unplaced { (count != 1).then(|| unspaced(count)) } else { model.pattern.take() };
        *used = Use { of: used.of.clone(), name: used.name.clone(), pattern, cut: used.cut, ..model };
    }
}
