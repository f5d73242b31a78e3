//! Keeps product data with the parts that they describe, whichever edit changes the structure.
//!
//! Paths are rewritten by [`follow`](super::follow). What is left is the change of what counts as a part: when steel
//! `Block` becomes an operand of `Block_cut`, the bill has the solid, so the solid must be steel and bear the label. That is
//! done here for every new solid. Last, the bill before the edit is held against the one after it, and whatever has not
//! followed is named.

use std::ops::ControlFlow;

use indexmap::{IndexMap, IndexSet};

use super::{
    Draft, EditError,
    follow::{Absorbed, Remap},
};
use crate::{
    model::{Attributes, Combine, Document, Path, Selection, rounded, selection::Step},
    product::{
        Labels,
        attributes::{self, Inventory},
        bom::SUMMED,
    },
    resolve::{Concern, Resolved, Viewing},
};

/// At most so many lost values are named.
const MAX_NAMED: usize = 8;

/// What an edit of the structure is meant to do to the bill.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Intent {
    /// The same things are there, perhaps divided in another way.
    Keep,
    /// It may add and remove parts.
    Redefine,
}

/// Whether anything in the document could be lost or carried.
pub(super) fn has_data(document: &Document) -> bool {
    !attributes::keys(document).is_empty() || document.components.values().any(|it| !it.product().labels.is_empty())
}

impl Draft {
    /// Follows an edit that made the draft out of `old`.
    pub(super) fn carry_data(&mut self, old: &Document, intent: Intent) -> Result<(), EditError> {
        if !has_data(old) {
            return Ok(());
        }
        let document = self.document.clone();
        let is_operand = |name: &str| {
            let users = || document.assemblies().filter(|(_, it)| it.uses.iter().any(|used| used.of == name));
            users().next().is_some() && users().all(|(_, it)| it.is_solid() || it.product.feature.is_some())
        };
        // A solid that was a part, or is a copy of a solid, has its own data already.
        let was_collection = |name: &str| old.assembly(name).is_some_and(|it| !it.is_solid());
        let is_new =
            |name: &str| was_collection(name) || (intent == Intent::Redefine && !old.components.contains_key(name));
        for (name, _) in document.assemblies().filter(|(name, it)| it.is_solid() && is_new(name) && !is_operand(name)) {
            let values = self.values_of_operands(name)?;
            self.absorb(name, values, false)?;
        }
        self.name_dissolved(old);
        self.name_losses(old, intent);
        Ok(())
    }

    /// The attributes of an assembly that only collects its uses reach none of them.
    fn name_dissolved(&mut self, old: &Document) {
        for (name, assembly) in self.document.assemblies().filter(|(_, it)| !it.is_solid()) {
            let is_handed_on = |key: &String| {
                assembly.uses.iter().all(|used| self.document.components[&used.of].attributes().contains_key(key))
            };
            let keys: Vec<&str> =
                assembly.attributes.keys().filter(|key| !is_handed_on(key)).map(String::as_str).collect();
            if !keys.is_empty() && old.assembly(name).is_some_and(|it| it.is_solid()) {
                self.notes.push(format!("{name} is no longer one solid, so its parts lack its {}", keys.join(", ")));
            }
        }
    }

    /// The attributes that the kept operands of the solid `name` give it.
    fn values_of_operands(&mut self, name: &str) -> Result<Attributes, EditError> {
        let assembly = self.assembly(name)?;
        // Each operand of an intersection holds all of it, so the first speaks for them.
        let count = if assembly.combine == Combine::Intersect { 1 } else { usize::MAX };
        let kept = assembly.uses.iter().filter(|used| !used.cut).take(count);
        let kept = Selection::union_of(kept.map(|used| Path(vec![Step::through(used, None)])));
        kept.map_or(Ok(Attributes::new()), |kept| self.joint_values(name, &kept))
    }

    /// The attributes of one part that is made of the parts in `select`, which starts at `owner`. Masses and costs add
    /// up. Of any other attribute the first value holds, and a note names those that give way.
    pub(super) fn joint_values(&mut self, owner: &str, select: &Selection) -> Result<Attributes, EditError> {
        let unevaluated = [owner.to_owned()];
        let viewing = Viewing { unevaluated: &unevaluated, ..Viewing::of(owner, Concern::Attributes, &self.earlier) };
        let parts = Resolved::viewed(&self.document, viewing)?.select(select)?.every_part();
        let (mut values, mut lost) = (Attributes::new(), IndexSet::new());
        let mut remaining = 0..crate::resolve::solid::MAX_OPERANDS;
        let _ = parts.each(|part| {
            for (key, value) in part.attributes() {
                let number = |text: &String| attributes::amount(text).filter(|_| SUMMED.contains(&key.as_str()));
                match values.get_mut(&key) {
                    Some(sum) if let Some((a, b)) = number(sum).zip(number(&value)) => {
                        *sum = rounded(a + b, 13).to_string()
                    }
                    Some(first) if *first != value => _ = lost.insert(format!("{key} = {first:?} and not {value:?}")),
                    Some(_) => {}
                    None => _ = values.insert(key, value),
                }
            }
            remaining.next().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
        });
        let lost = lost.into_iter().take(MAX_NAMED);
        self.notes.extend(
            lost.map(|choice| format!("the parts that are joined in \"{owner}\" differ, and the solid has {choice}")),
        );
        Ok(values)
    }

    /// Gives the solid `name` those of `values` that it lacks, and the labels and the attribute rules of its operands.
    /// With `takes_place`, it stands exactly where its one kept operand stood, and takes over every rule on that.
    pub(super) fn absorb(&mut self, name: &str, values: Attributes, takes_place: bool) -> Result<(), EditError> {
        let assembly = self.assembly(name)?;
        for (key, value) in values {
            assembly.attributes.entry(key).or_insert(value);
        }
        let kept = || assembly.uses.iter().filter(|used| !used.cut);
        let absorbed = Absorbed {
            solid: name.to_owned(),
            operands: kept().filter(|used| used.count() == 1).map(|used| used.name().to_owned()).collect(),
            is_alone: kept().count() == 1,
            takes_place,
        };
        self.follow_and_report(&self.document.clone(), &Remap { absorbed: Some(absorbed), ..Remap::default() });
        Ok(())
    }

    /// A scene that is past a limit of resolving has no bill, and so nothing to compare.
    fn name_losses(&mut self, old: &Document, intent: Intent) {
        let survey = |document: &Document| {
            let root = Some(&old.root).filter(|root| document.components.contains_key(*root)).unwrap_or(&document.root);
            let scene = Resolved::viewed(document, Viewing::of(root, Concern::Counts, &self.earlier)).ok()?;
            let labels = Labels::new(&scene).ok()?;
            Some((Inventory::of(&scene).ok()?, labels.shown().ok()?, labels.repeats().ok()?))
        };
        let (Some((before, shown, repeats)), Some((after, now_shown, now_repeat))) =
            (survey(old), survey(&self.document))
        else {
            return;
        };
        let mut notes = Vec::new();
        for ((key, was), is) in SUMMED.iter().zip(before.totals).zip(after.totals).filter(|_| intent == Intent::Keep) {
            let [was, is] = [was, is].map(|total| rounded(total, 10));
            notes.extend((was != is).then(|| format!("the total {key} was {was}, and is now {is}")));
        }
        let still_used = self.document.reachable([self.document.root.as_str()]);
        let is_lost = |(value, holders): &(&(String, String), &IndexSet<String>)| {
            let is_meant = intent == Intent::Redefine && holders.iter().all(|part| !still_used.contains(part.as_str()));
            let is_in_total = SUMMED.contains(&value.0.as_str()) && after.values.keys().any(|(key, _)| *key == value.0);
            !after.values.contains_key(*value) && !is_meant && !is_in_total
        };
        for ((key, value), holders) in before.values.iter().filter(is_lost).take(MAX_NAMED) {
            notes.push(format!("no part has {key} = {value:?} any more, as {} did", holders[0]));
        }
        let count = |shown: &IndexMap<String, u64>| shown.values().sum::<u64>();
        let is_told = self.notes.iter().any(|note| note.contains("the labels on"));
        if count(&now_shown) < count(&shown) && !is_told {
            let gone = shown.keys().filter(|text| !now_shown.contains_key(*text)).take(MAX_NAMED);
            notes.extend(gone.map(|text| format!("no part has the label {text:?} any more")));
        }
        notes.extend(now_repeat.into_iter().skip(repeats.len()).map(|repeat| repeat.to_string()));
        self.notes.append(&mut notes);
    }
}
