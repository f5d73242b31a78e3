//! Rewrites exceptions, frames, saved selections and product data so that they mean the same after the hierarchy changes.

mod labels;

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Draft, UseRef, stand_ins};
use crate::model::{
    Document, Exception, Frame, Path, Product, Selection, Use, deeper,
    product::{Aim, Operation, Plan},
    selection::{Indices, Scope, Step, Target},
};

/// A path with `**` that takes more steps than this to spell out is rewritten by names alone.
const MAX_SEARCH: usize = 50_000;

/// How the uses of an old document map to those of a new one.
#[derive(Default)]
pub(super) struct Remap {
    /// Old uses that are not there any more, each with the ways in which routes through it go on.
    /// With none, it was simply removed.
    pub gone: FxHashMap<UseRef, Vec<Reroute>>,
    /// New uses that stand for nothing old, by the new names.
    pub added: FxHashSet<UseRef>,
    /// A component's old and new name.
    pub renamed: Option<(String, String)>,
    pub absorbed: Option<Absorbed>,
}

/// A solid that is now the part that some of its operands were.
pub(super) struct Absorbed {
    pub solid: String,
    /// The names of those uses.
    pub operands: Vec<String>,
    /// It has one kept operand.
    pub is_alone: bool,
    /// It has that operand's frame too, so that it can be moved or replaced in its place.
    pub takes_place: bool,
}

impl Absorbed {
    /// `route` without its last step, if that leads to an operand for which the solid now stands.
    fn shortened<'r, 'a>(&self, route: &'r [Leg<'a>], aim: Aim) -> &'r [Leg<'a>] {
        let will_do = match aim {
            Aim::Description => true,
            Aim::Amount => self.is_alone,
            Aim::Contents | Aim::Occurrence => self.takes_place,
            Aim::Detail => false,
        };
        let is_operand = |leg: &Leg| {
            leg.assembly == self.solid
                && self.operands.iter().any(|name| name == leg.used.name())
                && leg.indices.within(1).count() > 0
        };
        match route {
            [outer @ .., last] if will_do && !outer.is_empty() && is_operand(last) => outer,
            _ => route,
        }
    }
}

/// The old uses `from`, in order downwards, are now reached through `to`.
#[derive(Clone)]
pub(super) struct Reroute {
    pub from: Vec<String>,
    /// Each new use, with the position in `from` of the step whose indices it takes over.
    pub to: Vec<(String, Option<usize>)>,
}

/// One step of a path with no `**` or `@` left.
#[derive(Clone)]
struct Leg<'a> {
    assembly: &'a str,
    used: &'a Use,
    indices: Indices,
}

struct Follower<'a> {
    remap: &'a Remap,
    old: Scope<'a>,
    new: Scope<'a>,
}

impl Reroute {
    pub fn renamed(from: &str, to: &str) -> Self {
        Self { from: vec![from.to_owned()], to: vec![(to.to_owned(), Some(0))] }
    }
}

impl Leg<'_> {
    fn key(&self) -> UseRef {
        UseRef { assembly: self.assembly.to_owned(), name: self.used.name().to_owned() }
    }

    fn step(&self) -> Step {
        Step::named(self.used.name(), if self.indices.is_all() { Indices::Bare } else { self.indices.clone() })
    }
}

impl Draft {
    /// The draft has the new structure, but its rules still speak of `old`. Returns a description of
    /// each rule that had to be dropped.
    pub(super) fn follow(&mut self, old: &Document, remap: &Remap) -> Vec<String> {
        let mut dropped = Vec::new();
        if remap.gone.is_empty() && remap.renamed.is_none() && remap.absorbed.is_none() {
            return dropped;
        }
        let unfollowed = self.document.clone();
        // Where replacements stand follows from the rules being rewritten, so any use may hold any of them.
        let follower =
            Follower { remap, old: Scope::new(old), new: Scope::new(&unfollowed).with_replacements_anywhere() };
        for (owner, assembly) in unfollowed.assemblies() {
            let was = remap.renamed.as_ref().filter(|(_, new)| new == owner).map_or(owner, |(old, _)| old);
            let mut followed = assembly.clone();
            self.notes.extend(assembly.exceptions.iter().filter_map(|rule| follower.forked_frame([was, owner], rule)));
            followed.exceptions.retain_mut(|exception| {
                let kept = follower.exception([was, owner], exception).map(|moved| *exception = moved).is_some();
                dropped.extend((!kept).then(|| {
                    format!("the {} exception on {} in \"{owner}\"", exception.treat.name(), exception.select)
                }));
                kept
            });
            followed.selections.retain(|name, selection| {
                let moved = selection
                    .map_paths(&mut |path| Selection::union_of(follower.path([was, owner], path, Aim::Contents)));
                dropped.extend(moved.is_none().then(|| format!("the saved selection \"{name}\" in \"{owner}\"")));
                moved.map(|moved| *selection = moved.without_repeats()).is_some()
            });
            let lost = follower.product([was, owner], &mut followed.product);
            self.notes.extend(follower.ambiguous_text(
                [was, owner],
                &assembly.product.labels,
                &followed.product.labels,
            ));
            dropped.extend(lost.into_iter().map(|lost| format!("{lost} in \"{owner}\"")));
            if followed != *assembly {
                self.document
                    .assembly_mut(owner)
                    .into_iter()
                    .for_each(|assembly| *assembly = std::mem::take(&mut followed));
            }
        }
        self.open_inserted_levels(remap);
        self.notes.extend(follower.shared_names());
        dropped
    }

    /// As [`Self::follow`], telling the user what was dropped.
    pub(super) fn follow_and_report(&mut self, old: &Document, remap: &Remap) {
        let dropped = self.follow(old, remap);
        self.notes.extend(dropped.into_iter().map(|rule| format!("removed {rule}, since what it refers to is gone")));
    }
}

impl<'a> Follower<'a> {
    /// A note for each use whose new name is that of a use in a rival of its assembly.
    fn shared_names(&self) -> BTreeSet<String> {
        let (mut notes, mut rivals) = (BTreeSet::new(), FxHashMap::default());
        for (UseRef { assembly, name: was }, reroutes) in &self.remap.gone {
            let names = reroutes.iter().filter_map(|reroute| reroute.to.first()).filter(|(name, _)| name != was);
            for (name, _) in names {
                let rivals = rivals.entry(assembly).or_insert_with(|| self.old.rivals(assembly));
                let sharing = rivals.iter().filter(|rival| self.old.document.find_use(rival, name).is_some());
                notes.extend(sharing.map(|rival| {
                    format!(
                        "{rival} can stand where {assembly} does and has a use {name} too; a path to one leads to both"
                    )
                }));
            }
        }
        notes
    }

    /// A note if a frame of the rule led through an assembly and its replacement alike, and now needs two paths.
    fn forked_frame(&self, owner: [&'a str; 2], rule: &Exception) -> Option<String> {
        let mut paths =
            rule.treat.frames().filter_map(|frame| if let Frame::Of(path) = frame { Some(path) } else { None });
        let forked = paths.find(|path| self.path(owner, path, Aim::Occurrence).len() > 1)?;
        Some(format!(
            "the frame {forked} of the exception on {} no longer leads through replacements, so parts in those may move",
            rule.select
        ))
    }

    /// Whether `frame` leads through a level that is going away, and on to a pattern with no index. For a rule on that level
    /// it means the first copy, but for the level's children it would mean each one's own.
    fn would_follow_children(&self, owner: &'a str, frame: &Frame) -> bool {
        let Frame::Of(path) = frame else { return false };
        let is_removed_level = |leg: &Leg| {
            self.remap.gone.get(&leg.key()).is_some_and(|reroutes| reroutes.iter().any(|it| it.from.len() > 1))
        };
        routes(&self.old, owner, path).into_iter().flatten().any(|route| {
            let mut below = route.iter().skip_while(|leg| !is_removed_level(leg)).skip(1);
            below.any(|leg| leg.indices.is_all() && leg.used.count() > 1)
        })
    }

    /// `owner` is its old and its new name.
    fn exception(&self, owner: [&'a str; 2], exception: &Exception) -> Option<Exception> {
        let would_drift = exception.treat.frames().any(|frame| self.would_follow_children(owner[0], frame));
        let aim = if would_drift { Aim::Occurrence } else { stand_ins::aim_of(&exception.treat) };
        let mut lost_level = !aim.children_will_do()
            && stand_ins::needs_removed_level(self.old.document, self.remap, owner[0], exception);
        let select = exception.select.map_paths(&mut |path| {
            let paths = self.path(owner, path, aim);
            lost_level |= !aim.children_will_do() && paths != self.path(owner, path, Aim::Contents);
            Selection::union_of(paths)
        });
        let mut followed = Exception { select: select.filter(|_| !lost_level)?.without_repeats(), ..exception.clone() };
        for frame in followed.treat.frames_mut() {
            if let Frame::Of(path) = frame {
                *path = self.path(owner, path, Aim::Occurrence).into_iter().next()?;
            }
        }
        Some(followed)
    }

    /// Returns a description of what had to be dropped. A dimension is kept as it is, and so becomes stale.
    fn product(&self, owner: [&'a str; 2], product: &mut Product) -> Vec<String> {
        let followed = |select: &Selection, aim: Aim| self.selection(owner, select, aim);
        let (labels, mut lost) = self.labels(owner, std::mem::take(&mut product.labels));
        for end in product.dimensions.iter_mut().flat_map(|dimension| dimension.measure.ends_mut()) {
            let new = end.select.as_ref().and_then(|select| followed(select, Aim::of(end, Aim::Occurrence)));
            end.select = new.or(end.select.take());
        }
        for step in product.plans.values_mut().flat_map(Plan::steps_mut) {
            if let (Operation::PutIn { tool, .. } | Operation::TakeOut(tool), Some((old, new))) =
                (step, &self.remap.renamed)
                && tool == old
            {
                tool.clone_from(new);
            }
        }
        lost.extend(product.rewrite(followed));
        product.labels = labels;
        lost
    }

    /// `None` if all that `select` named is gone.
    fn selection(&self, owner: [&'a str; 2], select: &Selection, aim: Aim) -> Option<Selection> {
        select.map_paths(&mut |path| Selection::union_of(self.path(owner, path, aim))).map(Selection::without_repeats)
    }

    /// The paths that together mean what `path` meant; none if all that it named is gone.
    fn path(&self, [was, owner]: [&'a str; 2], path: &Path, aim: Aim) -> Vec<Path> {
        let respelt = self.respell(was, path);
        let Some(routes) = routes(&self.old, was, path).filter(|routes| !routes.is_empty()) else {
            return vec![respelt];
        };
        let routes =
            routes.iter().map(|route| self.remap.absorbed.as_ref().map_or(&route[..], |it| it.shortened(route, aim)));
        let mut expected: IndexSet<Path> =
            routes.flat_map(|route| self.reroute(route, aim.children_will_do())).collect();
        expected.retain(|path| self.new.canonical_path(owner, path).is_ok());
        if expected.is_empty() {
            return Vec::new();
        }
        // The user's own spelling is kept wherever it still says the same.
        let says_the_same = self::routes(&self.new, owner, &respelt).is_some_and(|now| {
            let spelt = |route: &Vec<Leg>| Path(route.iter().map(Leg::step).collect());
            let is_new = |route: &Vec<Leg>| {
                route.iter().enumerate().any(|(level, leg)| {
                    self.remap.added.contains(&leg.key()) || (level > 0 && route[level - 1].used.of != leg.assembly)
                })
            };
            let all: FxHashSet<Path> = now.iter().map(spelt).collect();
            expected.iter().all(|path| all.contains(path))
                && now.iter().all(|route| is_new(route) || expected.contains(&spelt(route)))
        });
        if says_the_same {
            return vec![respelt];
        }
        expected.into_iter().map(|path| self.new.canonical_path(owner, &path).unwrap_or(path)).collect()
    }

    /// `path` with the new names of what was merely renamed.
    fn respell(&self, owner: &'a str, path: &Path) -> Path {
        let (mut respelt, mut parents) = (path.clone(), IndexSet::from([owner]));
        for step in &mut respelt.0 {
            if step.target == Target::Descendants {
                parents = self.old.below(parents);
                continue;
            }
            let matched: Vec<(&str, &Use)> = parents
                .iter()
                .flat_map(|&parent| self.old.matching(parent, &step.target).into_iter().map(move |used| (parent, used)))
                .collect();
            let new_name = |(assembly, used): &(&str, &Use)| match &self
                .remap
                .gone
                .get(&UseRef { assembly: (*assembly).to_owned(), name: used.name().to_owned() })?[..]
            {
                [Reroute { from, to }] if from.len() == 1 && to.len() == 1 => Some(to[0].0.clone()),
                _ => None,
            };
            match (&mut step.target, &self.remap.renamed) {
                (Target::Use(name), _) => matched.iter().find_map(new_name).into_iter().for_each(|new| *name = new),
                (Target::Component(name), Some((old, new))) if name == old => name.clone_from(new),
                _ => {}
            }
            parents = matched.into_iter().flat_map(|(_, used)| self.old.occupants(used)).collect();
        }
        respelt
    }

    fn reroute(&self, route: &[Leg], children_will_do: bool) -> Vec<Path> {
        let Some(first) = route.first() else { return vec![Path::default()] };
        let continued = |steps: Vec<Step>, rest: &[Leg]| {
            deeper(|| self.reroute(rest, children_will_do))
                .into_iter()
                .map(move |tail| Path([&steps[..], &tail.0[..]].concat()))
        };
        let Some(reroutes) = self.remap.gone.get(&first.key()) else {
            return continued(vec![first.step()], &route[1..]).collect();
        };
        let mut paths = Vec::new();
        for Reroute { from, to } in
            reroutes.iter().filter(|reroute| reroute.from.iter().zip(route).all(|(name, leg)| name == leg.used.name()))
        {
            let keeps = |level: usize| to.iter().any(|(_, source)| *source == Some(level));
            let covers_all =
                |leg: &Leg| leg.indices.within(leg.used.count()).any(|indices| indices.len == leg.used.count());
            // A level that is gone loses its step, unless the path ends there and that step was all it said.
            let loses_nothing = || route.iter().enumerate().all(|(level, leg)| keeps(level) || covers_all(leg));
            if route.len() < from.len() && !(children_will_do && !to.is_empty() && loses_nothing()) {
                continue;
            }
            // A dormant step on a use with one copy stays dormant.
            if route
                .iter()
                .take(from.len())
                .enumerate()
                .any(|(level, leg)| !keeps(level) && leg.used.count() == 1 && !covers_all(leg))
            {
                continue;
            }
            let indices = |source: &Option<usize>| {
                source.and_then(|level| route.get(level)).map_or(Indices::Bare, |leg| leg.step().indices)
            };
            let steps = to.iter().map(|(name, source)| Step::named(name, indices(source))).collect();
            paths.extend(continued(steps, route.get(from.len()..).unwrap_or_default()));
        }
        paths
    }
}

/// Every way in which `path` runs through uses; `None` if there are too many to list.
fn routes<'a>(scope: &Scope<'a>, owner: &'a str, path: &Path) -> Option<Vec<Vec<Leg<'a>>>> {
    let (mut found, mut pending) = (Vec::new(), vec![(owner, 0, Vec::<Leg>::new())]);
    for _ in 0..MAX_SEARCH {
        let Some((assembly, position, route)) = pending.pop() else {
            found.reverse();
            return Some(found);
        };
        let step = path.0.get(position)?;
        let any_depth = step.target == Target::Descendants;
        let candidates = if any_depth {
            scope.document.uses(assembly).iter().collect()
        } else {
            scope.matching(assembly, &step.target)
        };
        for used in candidates {
            let longer = [&route[..], &[Leg { assembly, used, indices: step.indices.clone() }]].concat();
            let next = position + usize::from(!any_depth);
            if next == path.0.len() {
                found.push(longer);
                continue;
            }
            // A replacement may hold the very use that it replaces, but it is made only once on a path.
            let fresh = |occupant: &&str| {
                *occupant == used.of || route.iter().filter(|leg| leg.assembly == *occupant).count() < 2
            };
            pending.extend(
                scope.occupants(used).into_iter().filter(fresh).map(|occupant| (occupant, next, longer.clone())),
            );
        }
        if any_depth {
            pending.push((assembly, position + 1, route));
        }
    }
    None
}
