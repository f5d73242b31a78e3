//! Holds product data against a naive expansion of random scenes.

mod attributes;
mod measures;
mod nets;
mod plans;

use std::collections::BTreeSet;

use crate::{
    model::{Document, Selection, Treatment},
    resolve::{
        Resolved,
        tests::{document, naive::Tree},
    },
};

fn hydraulics() -> Document {
    document(include_str!("../../../scenes/hydraulics.ron"))
}

fn resolved(document: &Document) -> Resolved {
    Resolved::new(document, None).unwrap()
}

fn is_within(path: &str, outer: &str) -> bool {
    outer.is_empty() || path.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn joined(outer: &str, inner: &str) -> String {
    if outer.is_empty() { inner.to_owned() } else { format!("{outer}/{inner}") }
}

/// The paths that a selection names, by the naive expander.
fn paths(document: &Document, select: Option<&Selection>) -> BTreeSet<String> {
    select.into_iter().flat_map(|select| Tree::of(document).selected(select)).map(|one| one.path).collect()
}

fn rooted_at(document: &Document, root: &str) -> Document {
    Document { root: root.to_owned(), ..document.clone() }
}

fn without_deletes(document: &Document) -> Document {
    let mut whole = document.clone();
    for (name, _) in document.assemblies() {
        whole.assembly_mut(name).unwrap().exceptions.retain(|rule| rule.treat != Treatment::Delete);
    }
    whole
}
