//! Finds the product data that say nothing: labels and links on no occurrence, and joints of parts that do not meet.

use super::{Finding, ProductError, joints::Graph};
use crate::{
    geometry::solid::Watch,
    model::{
        Assembly, Selection,
        product::{Address, Joint},
        selection::{Operator, Scope},
    },
    resolve::{Concern, Resolved, Viewing, touch::PairGroup},
};

/// Each is judged in its owner, under that one's own exceptions.
pub(crate) fn find(scene: &Resolved, watch: &Watch) -> Result<Vec<Finding>, ProductError> {
    let (document, scope) = (scene.document(), Scope::new(scene.document()));
    let mut findings = Vec::new();
    for (owner, assembly) in document.assemblies() {
        let mut selections: Vec<(String, Selection)> = assembly
            .selections
            .iter()
            .map(|(name, it)| (format!("the saved selection \"{name}\""), it.clone()))
            .collect();
        let mut product = assembly.product.clone();
        // A stale dimension is reported with its old value.
        selections.extend(product.selections_mut(false).into_iter().map(|(holder, it)| (holder, it.clone())));
        if selections.is_empty() {
            continue;
        }
        let inside = Resolved::viewed(document, Viewing::of(owner, Concern::Counts, scene))?;
        // A name that is misspelt is an error of its own.
        for (holder, select) in selections.iter().filter(|(_, select)| scope.canonical(owner, select).is_ok()) {
            if inside.select(select)?.count() == 0 {
                findings.push(Finding::plain(format!("{holder} of \"{owner}\" names {select}, which selects nothing")));
            }
        }
        for (number, joint) in idle_joints(&inside, assembly, watch)? {
            let (a, b) = (&joint.a, &joint.b);
            findings
                .push(Finding::plain(format!("joint {number} of \"{owner}\" joins {a} and {b}, which do not meet")));
        }
    }
    Ok(findings)
}

/// With their numbers. `counted` is the scene as seen from `assembly`.
fn idle_joints<'a>(
    counted: &Resolved,
    assembly: &'a Assembly,
    watch: &Watch,
) -> Result<Vec<(usize, &'a Joint)>, ProductError> {
    if assembly.product.joints.is_empty() {
        return Ok(Vec::new());
    }
    // A solid that cannot be evaluated is an error of its own.
    let Ok(scene) = Resolved::evaluated(counted.document(), counted.root(), counted, watch) else {
        return Ok(Vec::new());
    };
    // The graph knows faces and operands, but has a limit and leaves out clashes. The survey is the other way round.
    let graph = Graph::new(&scene, &[], watch).ok();
    let groups = scene.all.survey(0.0, watch)?.groups()?;
    let count = |select: Selection| counted.select(&select).map_or(0, |selected| selected.count());
    let is_there = |end: &Address| end.select.clone().is_some_and(|select| count(select) > 0);
    let holds = |end: &Address, parts: &Selection| {
        end.select.clone().is_some_and(|select| count(select.combined(Operator::Intersection, parts.clone())) > 0)
    };
    let is_between = |joint: &Joint, PairGroup { parts: [one, other], .. }: &PairGroup| {
        (holds(&joint.a, one) && holds(&joint.b, other)) || (holds(&joint.a, other) && holds(&joint.b, one))
    };
    let owner = scene.all.top().component();
    let is_idle = |(number, joint): &(usize, &Joint)| {
        let mut surveyed = groups.iter().filter(|group| graph.is_none() || group.faces.is_none());
        is_there(&joint.a)
            && is_there(&joint.b)
            && !graph.iter().any(|graph| graph.live_joints.contains(&(owner, number - 1)))
            && !surveyed.any(|group| is_between(joint, group))
    };
    Ok((1..).zip(&assembly.product.joints).filter(is_idle).collect())
}
