//! Chooses the versions that the baked scene needs, and names them.

use indexmap::{IndexMap, IndexSet};

use super::{Version, paths::Rewriter};
use crate::model::{Component, Document, Path, Selection, Use, product::Label, selection::Target};

/// The version that a use of a version names.
pub(super) fn number(used: &Use) -> usize {
    used.of.parse().expect("versions name each other by number")
}

/// `plain` holds each component's version under its own rules. That one keeps the name, if it is needed.
pub(super) fn components(
    document: &Document,
    versions: Vec<Version>,
    plain: &[usize],
    notes: &mut Vec<String>,
) -> IndexMap<String, Component> {
    let (mut needed, mut by_original) = (IndexSet::new(), vec![Vec::new(); plain.len()]);
    // The root comes first, and then whatever it leaves unused, users before what they use.
    let mut tops: Vec<usize> = (0..plain.len()).collect();
    tops.sort_by_key(|&id| {
        std::cmp::Reverse((document.components.get_index_of(&document.root) == Some(id), plain[id]))
    });
    for top in tops {
        let mut waiting = Vec::from_iter(by_original[top].is_empty().then_some(plain[top]));
        while let Some(version) = waiting.pop() {
            if needed.insert(version) {
                by_original[versions[version].original].push(version);
                waiting.extend(versions[version].body.uses().iter().rev().map(number));
            }
        }
    }
    let mut names = IndexMap::new();
    for (id, (name, own)) in document.names().zip(&mut by_original).enumerate() {
        own.sort_by_key(|&version| version != plain[id]);
        let free =
            (2..).map(|number| format!("{name}_{number}")).filter(|name| !document.components.contains_key(name));
        names.extend(own.iter().copied().zip([name.to_owned()].into_iter().chain(free)));
    }
    let has_copies = |name: &str| document.components.get_index_of(name).is_some_and(|id| by_original[id].len() > 1);
    let replaces = document.components.values().any(|it| it.dependencies().count() > it.uses().len());
    // `@` goes by the component that a use names, which baking may change.
    let survives = |select: &Selection| {
        let mut steps = select.paths().into_iter().flat_map(|path| &path.0);
        !steps.any(|step| matches!(&step.target, Target::Component(name) if replaces || has_copies(name)))
    };
    let rewriter = Rewriter { document, versions: &versions, survives: &survives };
    let split_uses: IndexSet<&str> =
        needed.iter().flat_map(|&version| split_uses(document, &versions[version])).collect();
    // A label can print the index of a use above its owner. If that use is split, only the root can still tell the index.
    let is_lifted = |owner: &str, label: &Label| {
        let inside = document.reachable([owner]);
        let is_inside = |name: &str| inside.iter().any(|assembly| document.find_use(assembly, name).is_some());
        owner != document.root && label.text.uses().any(|name| split_uses.contains(name) && !is_inside(name))
    };
    let lifted = document.assemblies().flat_map(|(owner, assembly)| {
        let labels = assembly.product.labels.iter().filter(move |label| is_lifted(owner, label));
        labels.map(|label| Label { select: label.select.below(&Path::default().then_every(owner)), ..label.clone() })
    });
    let mut lifted: Vec<Label> = lifted.collect();
    let mut lost = IndexSet::new();
    let named = names.iter().map(|(&number_of_version, name)| {
        let version = &versions[number_of_version];
        let original = document.components.get_index(version.original).map_or(name, |(original, _)| original);
        let mut body = version.body.clone();
        if name != original {
            body.product_mut().view_of = None;
            body.product_mut().article.get_or_insert_with(|| original.clone());
        }
        if let Component::Assembly(assembly) = &mut body {
            for used in &mut assembly.uses {
                let own = used.name().to_owned();
                used.of.clone_from(&names[&number(used)]);
                used.set_name(&own);
            }
            assembly.product.labels.retain(|label| !is_lifted(original, label));
            if *name == document.root {
                assembly.product.labels.splice(0..0, std::mem::take(&mut lifted));
            }
            lost.extend(rewriter.rewrite(version, assembly).into_iter().map(|what| format!("{what} in \"{name}\"")));
        }
        (name.clone(), body)
    });
    let named = named.collect();
    notes.extend(
        lost.into_iter()
            .map(|what| format!("removed {what}, which cannot follow the uses that baking splits or removes")),
    );
    named
}

/// The names of the uses whose copies have other indices in this version.
fn split_uses<'a>(document: &'a Document, version: &Version) -> Vec<&'a str> {
    let uses = document.components[version.original].uses().iter().zip(&version.pieces);
    let is_split =
        |pieces: &std::ops::Range<usize>| pieces.len() > 1 || pieces.clone().any(|it| !version.members[it].is_prefix());
    uses.filter(|(_, pieces)| is_split(pieces)).map(|(used, _)| used.name()).collect()
}
