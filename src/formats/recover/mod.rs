//! Recovers the patterns in a model that only lists its copies, so that two clicks work on it.
//!
//! Components are taken from the parts up. Each is first compared with those before it, and if it is
//! one of them moved, its uses become uses of that one. Then each assembly that remains is searched.

mod chains;
mod congruence;
mod levels;
mod motion;
mod rebuild;
mod search;
mod shells;
mod spots;

#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, sync::Arc};

use congruence::{Likeness, spread};
use glam::DVec3;
use rebuild::{Copies, Rebuilt, rebuild};
use rustc_hash::FxHashSet;
use spots::{Gauge, Spot};

use super::{articles::Articles, assemble::Names};
use crate::{
    geometry::{Aabb, stretch, tolerance::of_arithmetic},
    model::{
        Assembly, Color, Component, Document, Exception, Origin, Part, Pattern, Shape, Transform, Treatment, Use,
        deeper, rounded, validate,
    },
    resolve::{Blueprint, Concern, ResolveError, Resolved, Viewing},
};

/// The usual tolerance is the smaller of these shares of the model's size and of its smallest part's.
const OF_MODEL: f64 = 2e-5;
const OF_PART: f64 = 1e-2;
/// A model that is more than this many metres from the origin is on a survey grid.
const SURVEY_METERS: f64 = 10_000.0;
/// Its coordinates may be staked out, so the usual tolerance is at most this many metres.
const ON_A_SURVEY: f64 = 1e-4;
/// A component is compared with at most so many others of its size.
const MAX_RIVALS: usize = 24;

pub(crate) struct Recovery {
    pub document: Document,
    /// A line for each pattern, and one for the copies. None if the document is as it was.
    pub findings: Vec<String>,
    pub tolerance: f64,
    /// No point of any part has moved farther than this, which is within the tolerance.
    pub error: f64,
}

/// One attempt, on components by their numbers.
struct Pass<'a> {
    blueprint: &'a Blueprint,
    bounds: &'a [Aabb],
    /// Those that rules reach into, or solids. They stay as they are.
    locked: &'a FxHashSet<usize>,
    articles: &'a Articles,
    /// In each component's own units.
    tolerances: Vec<f64>,
    errors: Vec<f64>,
    /// The component that takes its place.
    originals: Vec<Option<(usize, Likeness)>>,
    /// By what congruent ones must share exactly, then by their spread: the components that remain, with their copies.
    kept: BTreeMap<(Vec<u64>, u64, usize), Copies>,
    document: Document,
    new_components: Vec<(usize, String, Arc<Component>)>,
    names: Names,
    findings: Vec<String>,
}

/// Looks for patterns in and below the component `top` of a valid document.
pub(crate) fn recover(document: &Document, top: &str, tolerance: Option<f64>) -> Result<Recovery, ResolveError> {
    let first = recover_parts(document, top, tolerance)?;
    let locked = locked(document);
    let is_mesh =
        |name: &&str| matches!(&*document.components[*name], Component::Part(Part { shape: Shape::Mesh { .. }, .. }));
    let inside = document.reachable([top]);
    let is_flat = first.findings.is_empty()
        && inside.iter().flat_map(|name| document.uses(name)).all(|used| used.pattern.is_none());
    let meshes: Vec<&str> = inside.into_iter().filter(is_mesh).filter(|name| !locked.contains(name)).collect();
    let Some(apart) = is_flat.then(|| shells::taken_apart(document, &meshes)).flatten() else { return Ok(first) };
    let second = recover_parts(&apart, top, tolerance)?;
    Ok(if second.findings.is_empty() { first } else { second })
}

fn recover_parts(document: &Document, top: &str, tolerance: Option<f64>) -> Result<Recovery, ResolveError> {
    let resolved =
        Resolved::viewed(document, Viewing { root: Some(top), concern: Concern::Shapes, ..Viewing::default() })?;
    let (blueprint, top) = (&*resolved.all.blueprint, resolved.all.blueprint.id(resolved.root()).unwrap_or(0));
    let (mut order, mut bounds, mut scales) =
        (Vec::new(), vec![Aabb::EMPTY; blueprint.len()], vec![0f64; blueprint.len()]);
    children_first(blueprint, top, &mut vec![false; blueprint.len()], &mut order);
    // Parts with no colour come first, since a copy can be given a colour but not lose one.
    order.sort_by_key(|&id| match blueprint.component(id) {
        Component::Part(part) => u8::from(part.color.is_some()),
        Component::Assembly(_) => 2,
    });
    scales[top] = 1.0;
    for &id in order.iter().rev() {
        bounds[id] = resolved.bounds_of(id)?;
        for slot in 0..blueprint.uses(id).len() {
            let child = blueprint.child(id, slot);
            scales[child] = scales[child].max(scales[id] * blueprint.placement(id, slot).stretch());
        }
    }
    let whole = resolved.all.rough_extent();
    let parts = || order.iter().filter_map(|&id| Some((blueprint.mesh(id)?, scales[id])));
    let smallest = parts().map(|(mesh, scale)| mesh.bounds.diagonal() * scale).fold(f64::MAX, f64::min);
    let meters = document.units.in_meters();
    let is_on_a_survey = whole.is_remote() && whole.reach() * meters > SURVEY_METERS;
    let usual = (whole.diagonal() * OF_MODEL).min(smallest * OF_PART);
    let usual = if is_on_a_survey { usual.min(ON_A_SURVEY / meters) } else { usual };
    // Each of two copies may be off by the rounding of its source, and the other way.
    let rounding = parts().map(|(mesh, scale)| mesh.rounding * scale).fold(of_arithmetic(whole.reach()), f64::max);
    let usual = usual.max(2.0 * rounding);
    let tolerance = tolerance.unwrap_or(if usual.is_normal() { rounded(usual, 2) } else { 1e-9 });

    let locked = locked(document).into_iter().filter_map(|name| blueprint.id(name)).collect();
    let articles = Articles::among(document.names());
    // The errors of several levels add up, so each may have to keep to a part of the tolerance.
    for share in [1.0, 0.4, 0.1] {
        let mut pass = Pass::new(
            blueprint,
            &bounds,
            &locked,
            &articles,
            scales.iter().map(|scale| share * tolerance / scale.max(1e-100)).collect(),
        );
        order.iter().for_each(|&id| pass.visit(id, id == top));
        let error = pass.errors[top];
        let (recovered, findings) = pass.finish();
        if error <= tolerance && !findings.is_empty() && validate(&recovered, None).is_ok() {
            return Ok(Recovery { document: recovered, findings, tolerance, error });
        }
        if findings.is_empty() {
            break;
        }
    }
    Ok(Recovery { document: document.clone(), findings: Vec::new(), tolerance, error: 0.0 })
}

fn children_first(blueprint: &Blueprint, id: usize, seen: &mut [bool], order: &mut Vec<usize>) {
    if !std::mem::replace(&mut seen[id], true) {
        (0..blueprint.uses(id).len())
            .for_each(|slot| deeper(|| children_first(blueprint, blueprint.child(id, slot), seen, order)));
        order.push(id);
    }
}

/// Whether a use only lists copies, with nothing to lose if they are regrouped.
fn gives_copies(used: &Use) -> bool {
    matches!(used.pattern, None | Some(Pattern::Listed { .. })) && used.count() > 0 && used.attributes.is_empty()
}

/// The slot, the indices and the colour of an exception that only colours some copies of one use, as imports make them.
fn as_coloring(assembly: &Assembly, exception: &Exception) -> Option<(usize, Vec<u64>, Color)> {
    let (Treatment::Color(color), [step], false) =
        (&exception.treat, &exception.select.as_path()?.0[..], exception.disabled)
    else {
        return None;
    };
    let slot = assembly.slot(step.use_name()?).filter(|&slot| gives_copies(&assembly.uses[slot]))?;
    let indices = step
        .indices
        .within(assembly.uses[slot].count())
        .flat_map(|range| (0..range.len).map(move |member| range.nth(member)));
    Some((slot, indices.collect(), *color)).filter(|(_, indices, _): &(_, Vec<u64>, _)| !indices.is_empty())
}

fn locked(document: &Document) -> indexmap::IndexSet<&str> {
    let has_rules = |assembly: &Assembly| {
        assembly.is_solid()
            || !assembly.selections.is_empty()
            || assembly.exceptions.iter().any(|rule| as_coloring(assembly, rule).is_none())
    };
    let is_locked = |component: &Component| match component {
        _ if !component.product().is_empty() => true,
        Component::Assembly(assembly) => has_rules(assembly),
        // The stand-ins for missing meshes are all alike, which the meshes are not.
        Component::Part(Part { shape: Shape::Mesh { file }, .. }) => {
            document.meshes.get(file).is_some_and(|mesh| mesh.origin == Origin::Missing)
        }
        Component::Part(_) => false,
    };
    document.reachable(document.names().filter(|name| is_locked(&document.components[*name])))
}

impl Recovery {
    /// What the user is told.
    pub fn notes(&self) -> Vec<String> {
        const SHOWN: usize = 12;
        let unit = self.document.units.symbol();
        if self.findings.is_empty() {
            let ruled = if locked(&self.document).is_empty() {
                ""
            } else {
                "; solids, and what exceptions reach into, are not searched"
            };
            return vec![format!("found no pattern within the tolerance of {} {unit}{ruled}", self.tolerance)];
        }
        let more =
            self.findings.len().checked_sub(SHOWN).filter(|more| *more > 0).map(|more| format!("found {more} more"));
        let moved =
            format!("nothing moved by more than {:.1e} {unit}; the tolerance is {} {unit}", self.error, self.tolerance);
        self.findings.iter().take(SHOWN).map(|finding| format!("found {finding}")).chain(more).chain([moved]).collect()
    }
}

impl<'a> Pass<'a> {
    fn new(
        blueprint: &'a Blueprint,
        bounds: &'a [Aabb],
        locked: &'a FxHashSet<usize>,
        articles: &'a Articles,
        tolerances: Vec<f64>,
    ) -> Self {
        let (kept, new_components, mut names, findings): (_, _, Names, _) = Default::default();
        blueprint.document.names().for_each(|name| _ = names.claim(name));
        let (errors, originals, document) =
            (vec![0.0; blueprint.len()], vec![None; blueprint.len()], blueprint.document.clone());
        Self {
            blueprint,
            bounds,
            locked,
            articles,
            tolerances,
            errors,
            originals,
            kept,
            document,
            new_components,
            names,
            findings,
        }
    }

    fn gauge(&self, id: usize) -> Gauge<'a> {
        Gauge { bounds: self.bounds, tolerance: self.tolerances[id] }
    }

    fn visit(&mut self, id: usize, is_top: bool) {
        let blueprint = self.blueprint;
        match (blueprint.component(id), blueprint.mesh(id)) {
            _ if self.locked.contains(&id) || self.bounds[id].is_empty() => {}
            (Component::Part(Part { shape: Shape::Mesh { .. }, .. }), Some(mesh)) => {
                let (key, tolerance) =
                    (vec![0, mesh.positions.len() as u64, mesh.triangles.len() as u64], self.tolerances[id] / 2.0);
                let compare = |other: usize, _: &Copies| congruence::of_meshes(blueprint.mesh(other)?, mesh, tolerance);
                self.compare(id, key, spread(&mesh.positions), &Copies::default(), compare);
            }
            (Component::Assembly(assembly), _) => {
                let (copies, gauge) = (self.copies(id, assembly), self.gauge(id));
                if !is_top && assembly.uses.iter().all(gives_copies) && !copies.spots.is_empty() {
                    let code = |(spot, color): (&Spot, &Option<Color>)| {
                        (spot.kind as u64) << 32
                            | color
                                .map_or(0, |Color([red, green, blue])| u32::from_le_bytes([red, green, blue, 1]).into())
                    };
                    let mut key: Vec<u64> = copies.spots.iter().zip(&copies.colors).map(code).collect();
                    key.sort_unstable();
                    key.insert(0, 1 + u64::from(assembly.whole));
                    let middles: Vec<DVec3> = copies.spots.iter().map(|spot| gauge.middle(spot)).collect();
                    self.compare(id, key, spread(&middles), &copies, |_, others| {
                        congruence::of_sets(others, &copies, gauge)
                    });
                }
                if self.originals[id].is_none() {
                    self.search(id, assembly, &copies);
                }
            }
            _ => {}
        }
    }

    /// Finds the component's original among those with its `key` and about its `spread`, or else keeps it.
    fn compare(
        &mut self,
        id: usize,
        mut key: Vec<u64>,
        spread: f64,
        copies: &Copies,
        likeness: impl Fn(usize, &Copies) -> Option<Likeness>,
    ) {
        // Things of one shape stand in for each other only if they are one article.
        key.extend(self.articles.article(self.blueprint.name(id)).bytes().map(u64::from));
        // The bits of numbers that are not negative are ordered as the numbers are.
        let [low, high] = [-1.0, 1.0].map(|side| (spread + side * self.tolerances[id]).max(0.0).to_bits());
        let rivals = self.kept.range((key.clone(), low, 0)..=(key.clone(), high, usize::MAX)).take(MAX_RIVALS);
        let mut rivals = rivals.filter(|((.., other), _)| {
            self.blueprint.component(*other).attributes() == self.blueprint.component(id).attributes()
        });
        self.originals[id] = rivals.find_map(|((.., other), others)| Some((*other, likeness(*other, others)?)));
        match self.originals[id] {
            Some((original, Likeness { map, error })) => {
                self.errors[id] = error + stretch(&map.matrix3) * self.errors[original]
            }
            None => _ = self.kept.insert((key, spread.to_bits(), id), copies.clone()),
        }
    }

    /// The colour that a use of `id` must give that component's original.
    fn own_color(&self, id: usize) -> Option<Color> {
        let color =
            |id: usize| if let Component::Part(part) = self.blueprint.component(id) { part.color } else { None };
        color(id).filter(|own| self.originals[id].is_some_and(|(original, _)| color(original) != Some(*own)))
    }

    fn copies(&self, id: usize, assembly: &Assembly) -> Copies {
        let (mut copies, mut starts) = (Copies::default(), Vec::new());
        for (slot, used) in assembly.uses.iter().enumerate() {
            let (child, placement) = (self.blueprint.child(id, slot), self.blueprint.placement(id, slot));
            let (original, color) = (self.originals[child], used.color.or(self.own_color(child)));
            starts.push(copies.spots.len());
            for pose in
                (0..placement.count).take_while(|_| self.is_itemised(id, slot)).map(|index| placement.pose(index))
            {
                let moved = |(kind, likeness): (usize, Likeness)| Spot { kind, pose: pose * likeness.map };
                copies.spots.push(original.map_or(Spot { kind: child, pose }, moved));
                copies.colors.push(color);
                copies.errors.push(self.errors[child]);
                copies.slots.push(original.is_none().then_some(slot));
            }
        }
        for (slot, indices, color) in assembly.exceptions.iter().filter_map(|rule| as_coloring(assembly, rule)) {
            let indices = indices.into_iter().filter(|_| self.is_itemised(id, slot));
            indices.for_each(|index| copies.colors[starts[slot] + index as usize] = Some(color));
        }
        copies
    }

    fn is_itemised(&self, id: usize, slot: usize) -> bool {
        gives_copies(&self.blueprint.uses(id)[slot]) && !self.bounds[self.blueprint.child(id, slot)].is_empty()
    }

    fn search(&mut self, id: usize, old: &Assembly, copies: &Copies) {
        let (blueprint, gauge) = (self.blueprint, self.gauge(id));
        let others: Vec<usize> = (0..old.uses.len()).filter(|&slot| !self.is_itemised(id, slot)).collect();
        let Rebuilt { assembly: found, staying, new_components, findings, mut error } =
            rebuild(&blueprint.document, copies, gauge, &mut self.names, (old, others));
        let mut assembly = Assembly { uses: Vec::new(), ..old.clone() };
        assembly
            .exceptions
            .retain(|rule| as_coloring(old, rule).is_some_and(|(slot, ..)| staying.binary_search(&slot).is_ok()));
        for &slot in &staying {
            let (child, mut used) = (blueprint.child(id, slot), old.uses[slot].clone());
            error = error.max(blueprint.placement(id, slot).stretch() * self.errors[child]);
            if let Some((original, Likeness { map, .. })) = self.originals[child] {
                let name = used.name().to_owned();
                (used.of, used.color) = (blueprint.name(original).to_owned(), used.color.or(self.own_color(child)));
                used.place = Transform::from_matrix(used.place.matrix() * map);
                used.set_name(&name);
            }
            assembly.uses.push(used);
        }
        assembly.uses.extend(found.uses);
        assembly.exceptions.extend(found.exceptions);
        (self.errors[id], self.document.components[id]) = (error, Arc::new(Component::Assembly(assembly)));
        self.new_components.extend(new_components.into_iter().map(|(name, component)| (id, name, component)));
        self.findings.extend(findings);
    }

    /// New assemblies go just above their users, and components whose originals have taken all their places go.
    fn finish(mut self) -> (Document, Vec<String>) {
        self.new_components.sort_by_key(|(user, ..)| *user);
        let (old, mut new) =
            (std::mem::take(&mut self.document.components), self.new_components.into_iter().peekable());
        for (id, (name, component)) in old.into_iter().enumerate() {
            self.document.components.extend(
                std::iter::from_fn(|| new.next_if(|(user, ..)| *user == id)).map(|(_, name, made)| (name, made)),
            );
            self.document.components.insert(name, component);
        }
        let is_copy = |name: &str| self.blueprint.id(name).is_some_and(|id| self.originals[id].is_some());
        let roots = self.document.names().filter(|name| !is_copy(name) || *name == self.document.root);
        let wanted: FxHashSet<String> = self.document.reachable(roots).into_iter().map(str::to_owned).collect();
        self.document.components.retain(|name, _| wanted.contains(name));
        match self.originals.iter().flatten().count() {
            0 => {}
            1 => self.findings.insert(0, "1 component that is a copy of another".into()),
            copies => self.findings.insert(0, format!("{copies} components that are copies of others")),
        }
        (self.document, self.findings)
    }
}
