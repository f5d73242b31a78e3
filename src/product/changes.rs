//! Fingerprints of what each step of a plan installs: shapes, poses, colours and attributes, but no names.
//! They are sums over the classes, merged where those are alike, so rules that concern other steps leave them alone.

use std::hash::{DefaultHasher, Hash, Hasher};

use glam::DAffine3;
use indexmap::IndexMap;

use super::plan::{Followed, Mark, State};
use crate::{
    model::{Attributes, Component, Exception, Pattern, Treatment, product::Operation, selection::Progression},
    resolve::{Group, Hop, Marked, Node},
};

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn of_pose(pose: DAffine3) -> u64 {
    hash(pose.to_cols_array().map(|entry| ((entry * 1e8).round() + 0.0).to_bits()))
}

fn of_attributes(attributes: &Attributes) -> u64 {
    attributes.iter().map(hash).fold(0, u64::wrapping_add)
}

/// The hash of the colour or attribute that an exception gives.
pub(super) fn value_of(exception: &Exception) -> Option<u64> {
    match &exception.treat {
        Treatment::Color(color) => Some(hash(color)),
        Treatment::Set(key, value) => Some(hash((key, value))),
        _ => None,
    }
}

/// For each step; `None` if it installs nothing itself.
pub(super) fn fingerprints(marked: &Marked<Mark>, followed: &Followed) -> Vec<Option<u64>> {
    let nodes = &followed.sifted.nodes;
    // One path to each node, for the transforms that need one.
    let mut trails: Vec<Option<Vec<Hop>>> = vec![None; nodes.len()];
    for (number, node) in nodes.iter().enumerate().rev() {
        let trail = trails[number].get_or_insert_default().clone();
        for (group, inner) in &node.inside {
            trails[*inner].get_or_insert_with(|| [&trail[..], &[group.first()]].concat());
        }
    }
    let of_step = |position: usize| {
        let mut prints: Vec<Option<u64>> = Vec::with_capacity(nodes.len());
        for (node, trail) in nodes.iter().zip(trails.iter().flatten()) {
            let is_installed = node.is_leaf() && followed.turns(node).any(|turn| turn == position);
            prints.push(of_node(marked, node, trail, is_installed, &prints));
        }
        prints.pop().flatten()
    };
    let steps = followed.steps.iter().enumerate();
    steps
        .map(|(position, step)| matches!(step.operation, Operation::Install(_)).then(|| of_step(position)).flatten())
        .collect()
}

fn of_node(
    marked: &Marked<Mark>,
    node: &Node<State>,
    trail: &[Hop],
    is_installed: bool,
    prints: &[Option<u64>],
) -> Option<u64> {
    let (blueprint, id) = (&*marked.resolved.all.blueprint, node.kind.component());
    let assembly = match blueprint.component(id) {
        Component::Part(part) => {
            return is_installed.then(|| {
                hash((blueprint.mesh(id).map(|mesh| mesh.fingerprint()), part.color, of_attributes(&part.attributes)))
            });
        }
        Component::Assembly(assembly) => assembly,
    };
    let mut alike = IndexMap::<_, Vec<Group>>::new();
    for (group, inner) in node.inside.iter().filter(|(_, inner)| prints[*inner].is_some()) {
        let values =
            marked.on(*group).filter_map(|(_, mark)| if let Mark::Value(value) = mark { Some(*value) } else { None });
        let key = (prints[*inner], values.collect::<Vec<_>>(), group.motion().map(|motion| motion.map(of_pose)));
        alike.entry((group.slot(), key)).or_default().push(*group);
    }
    let of_copies = |((slot, key), groups): (&(usize, _), &Vec<Group>)| {
        let used = &assembly.uses[*slot];
        let pose = |index: u64| {
            let hop = groups[0].hop(index);
            node.kind.along(&[hop]).map(|group| of_pose(group[0].pose(blueprint, &[trail, &[hop]].concat())))
        };
        // A formula is fixed by two of its poses and its last; a list needs them all.
        let of_range = |range: &Progression| match used.pattern {
            Some(Pattern::Listed { .. } | Pattern::Along { .. }) => {
                hash(Vec::from_iter((0..range.len).map(|member| pose(range.nth(member)))))
            }
            _ => hash([0, 1, range.len].map(|member| pose(range.nth(member.min(range.len - 1))))),
        };
        let ranges = Group::members(groups, 1 << 20).unwrap_or_default();
        let count: u64 = groups.iter().map(|group| group.count()).sum();
        let poses = ranges.iter().map(of_range).fold(0, u64::wrapping_add);
        hash((key, count, poses, used.cut, used.color, of_attributes(&used.attributes)))
    };
    let sum = alike.iter().map(of_copies).reduce(u64::wrapping_add)?;
    Some(hash((sum, assembly.combine, of_attributes(&assembly.attributes))))
}
