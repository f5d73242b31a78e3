//! Redefines assemblies from formulas, keeping all that a formula does not say.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{
    Formula, Level, Term,
    flatten::{Flat, flatten},
    parse,
};
use crate::{
    edit::{
        Draft, EditError, UseRef,
        follow::{Remap, Reroute},
        suggest,
    },
    model::{
        Assembly, Combine, Component, Document, Pattern, Transform, Use, suggestion, syntax::SyntaxError, unique_name,
        validate,
    },
    resolve::Resolved,
};

/// Stands for a pattern that has its count, but no spacing yet.
pub(super) fn unspaced(count: u64) -> Pattern {
    Pattern::Linear { count, step: [0.0; 3] }
}

/// The uses that formulas introduced, each with whether it still needs a placement.
pub(super) type Fresh = IndexMap<UseRef, bool>;

impl Draft {
    pub(in crate::edit) fn formulas(&mut self, text: &str) -> Result<(), EditError> {
        let old = self.document.clone();
        let mut parsed = parse(text)?;
        parsed.iter_mut().for_each(|formula| formula.respell(&old));
        let Flat { formulas, parts } = flatten(text, &parsed, &old)?;
        for (name, (part, user)) in parts {
            match self.document.components.get_mut(&name) {
                Some(component) => *component = Arc::new(Component::Part(part)),
                None => self.define(&name, Component::Part(part), &user)?,
            }
        }
        check_names(text, &formulas, &self.document)?;
        let (mut remap, mut fresh, mut places) = (Remap::default(), Fresh::new(), Vec::new());
        for formula in &formulas {
            let name = &formula.name.value;
            let mut assembly = old.assembly(name).cloned().unwrap_or_default();
            let uses = redefine(text, formula, old.uses(name), &mut remap, &mut fresh)?;
            for (used, place) in
                uses.iter().zip(&formula.level.terms).filter_map(|(used, term)| Some((used, term.place?)))
            {
                places.push((UseRef { assembly: name.clone(), name: used.name().to_owned() }, place));
            }
            // Cuts are written last wherever they stand, so that alone is no reason to reorder them.
            if !super::signed(&assembly).map(|(_, used)| used).eq(&uses) {
                assembly.uses = uses;
            }
            assembly.combine = formula.level.combine_after(assembly.combine);
            if let Some(Component::Part(part)) = old.components.get(name).map(|component| &**component) {
                assembly.attributes = part.attributes.clone();
                assembly.product = part.product.clone();
                self.notes.push(format!("\"{name}\" was a part and is now an assembly"));
            }
            if old.assembly(name) != Some(&assembly) {
                self.put(name, assembly, &formulas);
            }
        }
        validate(&self.document, Some(&old))?;
        self.relink(&old, &mut remap, &mut fresh);
        for (target, place) in places {
            let (assembly, slot) = self.find(&target)?;
            assembly.uses[slot].place = Transform::from_matrix(place);
        }
        self.choose_root(&old, &formulas);
        self.follow_and_report(&old, &remap);
        self.space_out(&fresh);
        Ok(())
    }

    /// A new definition goes just above the first formula that uses it.
    fn put(&mut self, name: &str, assembly: Assembly, formulas: &[Formula]) {
        let components = &mut self.document.components;
        let users = formulas.iter().filter(|formula| formula.level.terms.iter().any(|term| term.of.value == name));
        let position =
            components.get_index_of(name).or(users.filter_map(|user| components.get_index_of(&user.name.value)).min());
        components.shift_insert(
            position.unwrap_or(components.len()),
            name.to_owned(),
            Arc::new(Component::Assembly(assembly)),
        );
    }

    /// A new assembly around the root becomes the root, as does the top of what is defined in an empty scene.
    fn choose_root(&mut self, old: &Document, formulas: &[Formula]) {
        let document = &self.document;
        let was_empty =
            document.assembly(&old.root).is_some_and(|root| root.uses.is_empty()) && old.uses(&old.root).is_empty();
        let is_top = |name: &&String| {
            !old.components.contains_key(*name)
                && !document.components.values().any(|component| component.dependencies().any(|other| other == *name))
                && (was_empty || document.reachable([name.as_str()]).contains(old.root.as_str()))
        };
        if let [top] = formulas.iter().map(|formula| &formula.name.value).filter(is_top).collect::<Vec<_>>()[..] {
            self.notes.push(format!("\"{top}\" is now the root"));
            self.document.root.clone_from(top);
        }
    }

    /// Gives new rows their spacing, innermost first, since each depends on the size of what it repeats.
    /// A row that took over its spacing keeps that, unless a new row inside it would make its copies overlap.
    fn space_out(&mut self, fresh: &Fresh) {
        let mut waiting: Vec<(&UseRef, &bool)> = fresh.iter().collect();
        waiting.sort_by_cached_key(|(target, _)| self.document.reachable([target.assembly.as_str()]).len());
        let (meshes, mut spaced) = (Resolved::new(&self.document, Some(&self.earlier)).ok(), Vec::new());
        for (target, &is_unplaced) in waiting {
            let document = &self.document;
            let Some(used) = document.find_use(&target.assembly, &target.name) else { continue };
            let extent = || suggest::extent_of(document, &used.of, meshes.as_ref()).transformed(&used.place.matrix());
            let pattern = match used.pattern {
                Some(_) if is_unplaced => suggest::row(document, &target.assembly, used, extent(), used.count()),
                Some(Pattern::Linear { count, step })
                    if document.reachable([used.of.as_str()]).iter().any(|inner| spaced.contains(inner)) =>
                {
                    Pattern::Linear { count, step: suggest::clearing(step.into(), extent()).into() }
                }
                _ => continue,
            };
            spaced.push(target.assembly.as_str());
            if let Ok((assembly, slot)) = self.find(target) {
                assembly.uses[slot].pattern = Some(pattern);
            }
        }
    }
}

impl Level {
    /// With cuts, a lone term says the same whether it is collected or united, and no term says nothing.
    fn combine_after(&self, old: Combine) -> Combine {
        let kept = self.terms.iter().filter(|term| !term.cut).count();
        let is_unsaid = kept == 0 || (kept < self.terms.len() && old == Combine::Union);
        self.combine.unwrap_or(if is_unsaid { old } else { Combine::Collect })
    }
}

fn check_names(text: &str, formulas: &[Formula], document: &Document) -> Result<(), SyntaxError> {
    let known = || document.names().chain(formulas.iter().map(|formula| formula.name.value.as_str()));
    for (position, Formula { name, level: Level { terms, .. } }) in formulas.iter().enumerate() {
        if formulas[..position].iter().any(|earlier| earlier.name.value == name.value) {
            return Err(SyntaxError::at(text, name.span.start, format!("\"{}\" is defined twice", name.value)));
        }
        for (position, Term { of, alias, .. }) in terms.iter().enumerate() {
            if !document.components.contains_key(&of.value) && !known().any(|name| name == of.value) {
                let message = format!("there is no component \"{}\"{}", of.value, suggestion(&of.value, known()));
                return Err(SyntaxError::at(text, of.span.start, message));
            }
            if let Some(alias) = alias.as_ref().filter(|alias| {
                terms[..position].iter().flat_map(|term| &term.alias).any(|earlier| earlier.value == alias.value)
            }) {
                return Err(SyntaxError::at(text, alias.span.start, format!("two uses are named \"{}\"", alias.value)));
            }
        }
    }
    Ok(())
}

/// For each term, the position of the old use that it keeps. Surer matches are made first.
fn match_terms(terms: &[Term], old: &[Use]) -> Vec<Option<usize>> {
    let unnamed_twice =
        |term: &Term| terms.iter().filter(|other| other.alias.is_none() && other.of.value == term.of.value).count() > 1;
    let same_count = |term: &Term, used: &Use| term.count.as_ref().map_or(1, |count| count.value) == used.count();
    let name = |term: &Term| term.alias.as_ref().unwrap_or(&term.of).value.clone();
    type Test<'a> = &'a dyn Fn(&Term, &Use) -> bool;
    // Where some uses of a component go, the count says better than the usual name which of them stay.
    let loses_some = |term: &Term| {
        terms.iter().filter(|other| other.of.value == term.of.value).count()
            < old.iter().filter(|used| used.of == term.of.value).count()
    };
    let is_named =
        |term: &Term, used: &Use| name(term) == used.name() && (term.alias.is_some() || !unnamed_twice(term));
    let tests: [Test; 6] = [
        &|term, used| is_named(term, used) && (term.alias.is_some() || !loses_some(term) || same_count(term, used)),
        &|term, used| loses_some(term) && same_count(term, used) && term.cut == used.cut,
        &is_named,
        &|term, used| same_count(term, used) && term.cut == used.cut,
        &same_count,
        &|_, _| true,
    ];
    let (mut kept, mut taken) = (vec![None; terms.len()], vec![false; old.len()]);
    for test in tests {
        for (term, kept) in terms.iter().zip(&mut kept).filter(|(_, kept)| kept.is_none()) {
            *kept =
                (0..old.len()).find(|&slot| !taken[slot] && old[slot].of == term.of.value && test(term, &old[slot]));
            kept.iter().for_each(|&slot| taken[slot] = true);
        }
    }
    kept
}

fn redefine(
    text: &str,
    formula: &Formula,
    old: &[Use],
    remap: &mut Remap,
    fresh: &mut Fresh,
) -> Result<Vec<Use>, SyntaxError> {
    let key = |name: &str| UseRef { assembly: formula.name.value.clone(), name: name.to_owned() };
    let terms = &formula.level.terms;
    let kept = match_terms(terms, old);
    // Names given with "as" come first, then those that kept uses had, then the components' own.
    let mut names: Vec<Option<String>> =
        terms.iter().map(|term| term.alias.as_ref().map(|alias| alias.value.clone())).collect();
    for keeping in [true, false] {
        for position in (0..names.len()).filter(|&position| kept[position].is_some() == keeping) {
            let wanted = kept[position].map_or(terms[position].of.value.as_str(), |slot| old[slot].name());
            if names[position].is_none() {
                names[position] = Some(unique_name(wanted, |name| names.iter().flatten().any(|taken| taken == name)));
            }
        }
    }
    let mut uses = Vec::new();
    for ((term, kept), name) in terms.iter().zip(&kept).zip(names.into_iter().flatten()) {
        let mut used = kept.map_or_else(|| Use::new(&term.of.value), |slot| old[slot].clone());
        if kept.is_some() && name != used.name() {
            remap.gone.insert(key(used.name()), vec![Reroute::renamed(used.name(), &name)]);
        }
        used.set_name(&name);
        used.cut = term.cut;
        let count = term.count.as_ref().map(|count| count.value);
        match (&mut used.pattern, count) {
            (Some(pattern), _) if pattern.count() == count.unwrap_or(1) => {}
            (Some(pattern), _) => {
                let message = format!(
                    "the count of \"{name}\" follows from its mirror or its list of poses, and is {}",
                    pattern.count()
                );
                let place = term.count.as_ref().map_or(&term.of.span, |count| &count.span).start;
                *pattern.count_mut().ok_or_else(|| SyntaxError::at(text, place, message))? = count.unwrap_or(1);
            }
            (None, Some(1) | None) => {}
            (None, Some(count)) => used.pattern = Some(unspaced(count)),
        }
        if kept.is_none_or(|slot| old[slot].pattern.is_none() && used.pattern.is_some()) {
            fresh.insert(key(&name), true);
        }
        if kept.is_none() {
            remap.added.insert(key(&name));
        }
        uses.push(used);
    }
    let lost = (0..old.len()).filter(|slot| !kept.contains(&Some(*slot)));
    remap.gone.extend(lost.map(|slot| (key(old[slot].name()), Vec::new())));
    Ok(uses)
}
