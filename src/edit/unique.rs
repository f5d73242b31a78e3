//! Giving some occurrences their own copy of a component, and taking it away again. The copy stands in by a
//! Replace exception, so no path changes, and each singling is independent of the others.

use indexmap::IndexSet;

use super::{Draft, EditError};
use crate::{
    model::{
        Exception, Selection, Treatment,
        selection::{Operator, Scope},
    },
    resolve::{Concern, Marked, Marking, Node},
};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Mark {
    /// Stands for a Delete, since deleted occurrences may come back.
    Ignored,
    Selected,
    /// An exception that makes something unique: its owner, and its position there.
    Unique(usize, usize),
}

/// An occurrence that is selected or unique.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    is_selected: bool,
    /// The owners and positions of the exceptions that make it unique; the last one holds.
    rules: Vec<(usize, usize)>,
    /// The component that its use names.
    authored: usize,
}

impl Draft {
    fn marked(&self, owner: &str, select: &Selection) -> Result<Marked<Mark>, EditError> {
        let mut marking = Marking::new(&self.document, |exception, _, _| {
            (exception.treat == Treatment::Delete).then_some(Mark::Ignored)
        });
        marking.mark(owner, select, Mark::Selected);
        for (id, (name, component)) in self.document.components.iter().enumerate() {
            let unique = component.exceptions().iter().enumerate().filter(|(_, rule)| rule.unique && !rule.disabled);
            unique.for_each(|(position, rule)| marking.mark(name, &rule.select, Mark::Unique(id, position)));
        }
        Ok(marking.resolve(&self.seen_from(owner, Concern::Counts)?)?)
    }

    /// `name` is for the copy, if there is only one.
    pub(super) fn make_unique(&mut self, owner: &str, select: Selection, name: Option<&str>) -> Result<(), EditError> {
        let select = self.canonical(owner, Exception::new(select, Treatment::Delete))?.select;
        let marked = self.marked(owner, &select)?;
        let sifted = sift(&marked)?;
        let components: IndexSet<usize> =
            sifted.nodes.iter().filter(|node| node.state.is_selected).map(|node| node.kind.component()).collect();
        match components.len() {
            0 => return Err(EditError::Refused(format!("{select} selects nothing"))),
            2.. if name.is_some() => {
                return Err(EditError::Refused(format!("{select} holds several components, so one name will not do")));
            }
            _ => {}
        }
        for &id in &components {
            let original = sifted.blueprint.name(id);
            let is_it = |node: &Node<State>| node.state.is_selected && node.kind.component() == id;
            let Some(select) = (if components.len() == 1 { Some(select.clone()) } else { sifted.selection(is_it)? })
            else {
                continue;
            };
            let copy = name.map_or_else(|| self.document.free_name(original, owner), str::to_owned);
            let mut body = (*self.document.components[original]).clone();
            body.product_mut().view_of = None;
            body.product_mut().article = None;
            self.define(&copy, body, owner)?;
            self.notes.push(format!("{copy} is the copy of {original} that stands at {select}"));
            let rule = Exception { unique: true, ..Exception::new(select, Treatment::Replace(copy)) };
            self.assembly(owner)?.exceptions.push(rule);
        }
        Ok(())
    }

    pub(super) fn merge_back(&mut self, owner: &str, select: Selection) -> Result<(), EditError> {
        let select = self.canonical(owner, Exception::new(select, Treatment::Delete))?.select;
        let (marked, old) = (self.marked(owner, &select)?, self.document.clone());
        let (sifted, id) = (sift(&marked)?, marked.top().component());
        let merged_from = |node: &Node<State>| node.state.rules.last().copied().filter(|_| node.state.is_selected);
        let mut rules: Vec<(usize, usize)> =
            sifted.nodes.iter().filter_map(merged_from).collect::<IndexSet<_>>().into_iter().collect();
        rules.sort_unstable();
        if let Some((other, _)) = rules.iter().find(|(other, _)| *other != id) {
            let other = sifted.blueprint.name(*other);
            return Err(EditError::Refused(format!(
                "{select} is unique in every \"{other}\"; merge it back in that assembly"
            )));
        }
        if rules.is_empty() {
            return Err(EditError::Refused(format!("nothing that {select} selects has been made unique")));
        }
        let mut copies = Vec::new();
        for &rule in rules.iter().rev() {
            let is_merged = |node: &Node<State>| merged_from(node) == Some(rule);
            let (Some(merged), Some(one)) =
                (sifted.selection(is_merged)?, sifted.nodes.iter().find(|node| is_merged(node)))
            else {
                continue;
            };
            let [copy, original] = [one.kind.component(), one.state.authored].map(|id| sifted.blueprint.name(id));
            let list = &mut self.assembly(owner)?.exceptions;
            // What was made unique inside the copy stays so.
            let inner = old.components[copy]
                .exceptions()
                .iter()
                .filter(|inner| inner.unique && !old.components[original].exceptions().contains(inner));
            for (inner, way) in inner.flat_map(|inner| merged.paths().into_iter().map(move |way| (inner, way))) {
                list.insert(rule.1 + 1, Exception { select: inner.select.below(way), ..inner.clone() });
            }
            match sifted.nodes.iter().any(|node| node.state.rules.contains(&rule) && !is_merged(node)) {
                true => list[rule.1].select = list[rule.1].select.clone().combined(Operator::Difference, merged),
                false => _ = list.remove(rule.1),
            }
            copies.push(copy);
        }
        for copy in copies {
            if self.remove_component(copy).is_ok() {
                self.notes.push(format!("removed {copy}, which nothing uses any more"));
            }
        }
        let after = Scope::new(&self.document).misspelt();
        match after.last().filter(|_| after.len() > Scope::new(&old).misspelt().len()) {
            Some(fault) => {
                Err(EditError::Refused(format!("something depends on the copy; change or remove it first: {fault}")))
            }
            None => Ok(()),
        }
    }
}

fn sift(marked: &Marked<Mark>) -> Result<crate::resolve::Sifted<'_, State>, EditError> {
    let all = &marked.resolved.all;
    let enter = |_: &State, group| {
        let mut marks: Vec<(usize, Mark)> = marked.on(group).map(|(depth, mark)| (depth, *mark)).collect();
        marks.sort_unstable();
        let rules = marks.iter().filter_map(|(_, mark)| {
            if let Mark::Unique(owner, position) = *mark { Some((owner, position)) } else { None }
        });
        State {
            is_selected: marks.iter().any(|(_, mark)| *mark == Mark::Selected),
            rules: rules.collect(),
            authored: all.blueprint.child(group.assembly, group.slot()),
        }
    };
    Ok(all.sift(State::default(), enter, |_, _| true)?)
}
