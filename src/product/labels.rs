//! The labels that templates give occurrences.

use std::ops::ControlFlow;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::Finding;
use crate::{
    model::{Selection, deeper, product::Piece},
    resolve::{Group, Hop, Kind, Marked, Marking, ResolveError, Resolved, Sifted},
};

/// So many labelled occurrences are compared one by one in the search for labels that repeat.
const MAX_COMPARED: usize = 20_000;

/// An assembly's number, and a position among its labels.
type Rule = (usize, usize);

pub(crate) struct Labels(Option<Marked<Rule>>);

impl Labels {
    pub fn new(scene: &Resolved) -> Result<Self, ResolveError> {
        let components = &scene.document().components;
        if components.values().all(|component| component.product().labels.is_empty()) {
            return Ok(Self(None));
        }
        let mut marking = Marking::plain(scene.document());
        for (owner, (name, component)) in components.iter().enumerate() {
            for (position, label) in component.product().labels.iter().enumerate() {
                marking.mark(name, &label.select, (owner, position));
            }
        }
        Ok(Self(Some(marking.resolve(scene)?)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The outermost occurrences that have labels of their own.
    pub fn selection(&self) -> Result<Option<Selection>, ResolveError> {
        let Some(marked) = &self.0 else { return Ok(None) };
        let sifted = marked.resolved.all.sift(
            false,
            |_, group| marked.on(group).next().is_some(),
            |is_labelled, _| !is_labelled,
        )?;
        sifted.selection(|node| node.state)
    }

    /// The occurrences down to the parts, by the rule that labels them themselves.
    fn sifted(marked: &Marked<Rule>) -> Result<Sifted<'_, Option<Rule>>, ResolveError> {
        marked.resolved.all.sift(None, |_, group| winner(marked, group), |_, kind| !kind.is_part())
    }

    /// By its template: how many of the rules with that one label a part, or an assembly of parts.
    pub fn shown(&self) -> Result<IndexMap<String, u64>, ResolveError> {
        let Some(marked) = &self.0 else { return Ok(IndexMap::new()) };
        let sifted = Self::sifted(marked)?;
        let rules: indexmap::IndexSet<Rule> = sifted.nodes.iter().filter_map(|node| node.state).collect();
        let mut shown = IndexMap::new();
        for (owner, position) in rules {
            *shown.entry(sifted.blueprint.component(owner).product().labels[position].text.to_string()).or_default() +=
                1;
        }
        Ok(shown)
    }

    /// The rules that number their occurrences, and yet give several of them one label. A rule holds in every occurrence
    /// of its owner, so only those within one are compared, unless it prints an index from further out.
    pub fn repeats(&self) -> Result<Vec<Finding>, ResolveError> {
        let Some(marked) = &self.0 else { return Ok(Vec::new()) };
        let (sifted, blueprint) = (Self::sifted(marked)?, &marked.resolved.all.blueprint);
        let label = |(owner, position): Rule| &blueprint.component(owner).product().labels[position];
        let mut holds_labels = FxHashMap::default();
        let mut totals = IndexMap::<Rule, u64>::new();
        for node in &sifted.nodes {
            let holds = node
                .inside
                .iter()
                .any(|(group, inner)| sifted.nodes[*inner].state.is_some() || holds_labels[&group.child.id()]);
            holds_labels.insert(node.kind.id(), holds);
            if let Some(rule) = node.state.filter(|rule| label(*rule).text.uses().next().is_some()) {
                *totals.entry(rule).or_default() += node.count;
            }
        }
        let mut search = RepeatSearch {
            labels: self,
            marked,
            holds_labels: &holds_labels,
            trail: Vec::new(),
            compared: 0,
            seen: FxHashMap::default(),
            repeats: IndexMap::new(),
        };
        if !totals.is_empty() {
            let _ = search.visit(marked.top());
        }
        let document = &blueprint.document;
        let finding = |(rule, total): (Rule, u64)| {
            // Beyond those that were compared, more occurrences than the template has texts must share some.
            let counts = |name: &str| {
                document
                    .assemblies()
                    .flat_map(|(_, it)| &it.uses)
                    .filter(|used| used.name() == name)
                    .map(|used| used.count())
                    .max()
            };
            let texts = label(rule).text.uses().filter_map(counts).fold(1, u64::saturating_mul);
            let owners =
                sifted.nodes.iter().filter(|node| node.kind.component() == rule.0).map(|node| node.count).sum::<u64>();
            let example = match search.repeats.get(&rule) {
                Some([text, a, b]) => format!(", as {text:?} is on both {a} and {b}"),
                None if total > texts.saturating_mul(owners) => String::new(),
                None => return None,
            };
            let (number, owner) = (rule.1 + 1, blueprint.name(rule.0));
            Some(Finding::plain(format!(
                "label {number} of \"{owner}\" repeats{example}; its text \"{}\" lacks a level that tells them apart",
                label(rule).text
            )))
        };
        Ok(totals.into_iter().filter_map(finding).collect())
    }

    /// The label of the innermost labelled occurrence on `trail`, and how many steps lead to that.
    pub fn of(&self, trail: &[Hop]) -> Option<(String, usize)> {
        let marked = self.0.as_ref()?;
        let (groups, blueprint) = (marked.top().along(trail)?, &marked.resolved.all.blueprint);
        let (level, (owner, position)) =
            groups.iter().enumerate().rev().find_map(|(level, group)| Some((level, winner(marked, *group)?)))?;
        let label = &blueprint.component(owner).product().labels[position];
        let piece = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Index(name, numbering) => {
                match trail[..=level].iter().rposition(|hop| blueprint.use_at(hop).name() == name) {
                    Some(step) if label.skip_deleted => numbering.of(groups[step].rank(trail[step].index)),
                    Some(step) => numbering.of(trail[step].index),
                    None => "?".to_owned(),
                }
            }
        };
        Some((label.text.0.iter().map(piece).collect(), level + 1))
    }
}

/// The rule that labels the group's own occurrences: the last of the outermost owner.
fn winner<'a>(marked: &'a Marked<Rule>, group: Group<'a>) -> Option<Rule> {
    marked.on(group).max().map(|(_, rule)| *rule)
}

/// Walks the first labelled occurrences of a scene.
struct RepeatSearch<'a> {
    labels: &'a Labels,
    marked: &'a Marked<Rule>,
    /// By kind.
    holds_labels: &'a FxHashMap<usize, bool>,
    trail: Vec<Hop>,
    compared: usize,
    /// By rule, text, and the way to the outermost level that the rule concerns: the first occurrence with those.
    seen: FxHashMap<(Rule, String, Vec<Hop>), Vec<Hop>>,
    /// By rule: a text that repeats, and two paths that have it.
    repeats: IndexMap<Rule, [String; 3]>,
}

impl<'a> RepeatSearch<'a> {
    fn visit(&mut self, kind: Kind<'a>) -> ControlFlow<()> {
        let (marked, holds_labels) = (self.marked, self.holds_labels);
        let leads_to_label =
            |group: Group<'a>| winner(marked, group).is_some() || holds_labels.get(&group.child.id()) == Some(&true);
        let mut last = None;
        while let Some((hop, group)) = kind.step(last, true, leads_to_label) {
            last = Some(hop);
            self.trail.push(hop);
            if let Some(rule) = winner(marked, group) {
                self.compare(rule)?;
            }
            if !group.child.is_part() && holds_labels[&group.child.id()] {
                deeper(|| self.visit(group.child))?;
            }
            self.trail.pop();
        }
        ControlFlow::Continue(())
    }

    fn compare(&mut self, rule: Rule) -> ControlFlow<()> {
        let blueprint = &self.marked.resolved.all.blueprint;
        let template = &blueprint.component(rule.0).product().labels[rule.1].text;
        let is_concerned =
            |hop: &Hop| hop.assembly == rule.0 || template.uses().any(|name| blueprint.use_at(hop).name() == name);
        let outside = self.trail[..self.trail.iter().position(is_concerned).unwrap_or(0)].to_vec();
        let text = self.labels.of(&self.trail).unwrap_or_default().0;
        let first = self.seen.entry((rule, text.clone(), outside)).or_insert_with(|| self.trail.clone());
        if *first != self.trail {
            self.repeats
                .entry(rule)
                .or_insert_with(|| [text, blueprint.path(first).to_string(), blueprint.path(&self.trail).to_string()]);
        }
        self.compared += 1;
        if self.compared < MAX_COMPARED { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
