//! Chooses the versions that the baked scene needs, and names them.

use indexmap::{IndexMap, IndexSet};

use super::Version;
use crate::model::{Assembly, Component, Document, Product, Selection, Use, selection::Target};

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
    let named = names.iter().map(|(&version, name)| {
        let Version { body, keeps_paths, .. } = &versions[version];
        let mut body = body.clone();
        body.product_mut().view_of.take_if(|_| !document.components.contains_key(name));
        if let Component::Assembly(assembly) = &mut body {
            for used in &mut assembly.uses {
                let own = used.name().to_owned();
                used.of.clone_from(&names[&number(used)]);
                used.set_name(&own);
            }
            if drop_paths(assembly, |select| *keeps_paths && survives(select)) {
                notes
                    .push(format!("\"{name}\" loses the saved selections and product data whose paths baking changes"));
            }
        }
        (name.clone(), body)
    });
    named.collect()
}

/// Removes what has a selection that is not `kept`. Returns whether there was any.
fn drop_paths(assembly: &mut Assembly, kept: impl Fn(&Selection) -> bool) -> bool {
    let before: (usize, Product) = (assembly.selections.len(), assembly.product.clone());
    let product = &mut assembly.product;
    assembly.selections.retain(|_, select| kept(select));
    product.dimensions.retain_mut(|dimension| dimension.measure.selections_mut().all(|select| kept(select)));
    product.plans.retain(|_, plan| {
        plan.steps_mut().into_iter().filter_map(|step| step.selection_mut()).all(|select| kept(select))
    });
    product.rewrite(|select, _| kept(select).then(|| select.clone()));
    before.0 != assembly.selections.len() || before.1 != *product
}
