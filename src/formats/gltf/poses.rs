//! Where nodes, their instances and the joints of their skins stand. All are in glTF's frame, with Y up.

use glam::{DAffine3, DMat4, DQuat};

use super::{
    INSTANCING,
    accessor::Buffers,
    entry,
    schema::{Node, Root, Whole},
};
use crate::model::MAX_DEPTH;

/// A number is changed by at most this much to make it a short decimal. As a length it is a micrometre.
const MAX_SHORTENING: f64 = 1e-6;

/// The decimal that the exporter meant by a number in single precision, so that 0.1 stays 0.1 in the scene.
fn as_meant(number: f64) -> f64 {
    let single = number as f32;
    // Nine digits are enough to print any number in single precision.
    let is_single = (f64::from(single) - number).abs() <= 5e-9 * number.abs();
    let short = is_single.then(|| single.to_string().parse::<f64>().ok()).flatten();
    short.filter(|short| (short - number).abs() <= MAX_SHORTENING).unwrap_or(number)
}

fn pose(translation: [f64; 3], rotation: [f64; 4], scale: [f64; 3]) -> DAffine3 {
    let rotation = DQuat::from_array(rotation);
    let rotation = if rotation.length_squared() > 0.0 { rotation.normalize() } else { DQuat::IDENTITY };
    DAffine3::from_scale_rotation_translation(scale.map(as_meant).into(), rotation, translation.map(as_meant).into())
}

/// In its parent.
pub(super) fn of_node(node: &Node) -> DAffine3 {
    match node.matrix {
        Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(&matrix.map(as_meant))),
        None => pose(node.translation, node.rotation, node.scale.unwrap_or([1.0; 3])),
    }
}

/// Of the copies of its mesh, in the node.
pub(super) fn of_instances(node: &Node, buffers: &Buffers) -> Result<Vec<DAffine3>, String> {
    let Some(instancing) = &node.extensions.instancing else { return Ok(vec![DAffine3::IDENTITY]) };
    let accessor = |name: &str| instancing.attributes.get(name).map(|index| index.0);
    let translations = accessor("TRANSLATION").map(|index| buffers.vectors::<3>(index)).transpose()?;
    let rotations = accessor("ROTATION").map(|index| buffers.vectors::<4>(index)).transpose()?;
    let scales = accessor("SCALE").map(|index| buffers.vectors::<3>(index)).transpose()?;
    let counts = [translations.as_ref().map(Vec::len), rotations.as_ref().map(Vec::len), scales.as_ref().map(Vec::len)];
    let count = counts.into_iter().flatten().next().unwrap_or(1);
    if counts.into_iter().flatten().any(|other| other != count) {
        return Err(format!("the attributes of {INSTANCING} differ in length"));
    }
    let instance = |index: usize| {
        pose(
            translations.as_ref().map_or([0.0; 3], |all| all[index]),
            rotations.as_ref().map_or([0.0; 4], |all| all[index]),
            scales.as_ref().map_or([1.0; 3], |all| all[index]),
        )
    };
    Ok((0..count).map(instance).collect())
}

/// Finds the poses of nodes in the scene, wherever they are in the hierarchy.
pub(super) struct Skeleton<'a> {
    root: &'a Root,
    parents: Vec<Option<usize>>,
}

impl<'a> Skeleton<'a> {
    pub fn new(root: &'a Root) -> Self {
        let mut parents = vec![None; root.nodes.len()];
        for (parent, node) in root.nodes.iter().enumerate() {
            for &Whole(child) in node.children.iter().filter(|child| child.0 < root.nodes.len()) {
                parents[child] = Some(parent);
            }
        }
        Self { root, parents }
    }

    pub fn is_top(&self, node: usize) -> bool {
        self.parents[node].is_none()
    }

    fn in_scene(&self, node: usize) -> Result<DAffine3, String> {
        entry(&self.root.nodes, node, "node")?;
        let upwards = std::iter::successors(Some(node), |&node| self.parents[node]).take(MAX_DEPTH);
        Ok(upwards.fold(DAffine3::IDENTITY, |inner, node| of_node(&self.root.nodes[node]) * inner))
    }

    /// For each joint of the node's skin, the map from the bind pose to the node's frame. A skinned mesh stands where its
    /// joints put it, so the node's own pose is taken out again.
    pub fn joints(&self, node: usize, buffers: &Buffers) -> Result<Vec<DAffine3>, String> {
        let Some(Whole(skin)) = self.root.nodes[node].skin else { return Ok(Vec::new()) };
        let skin = entry(&self.root.skins, skin, "skin")?;
        let unbinds = skin.inverse_bind_matrices.map(|accessor| buffers.vectors::<16>(accessor.0)).transpose()?;
        let own = self.in_scene(node)?;
        if !own.matrix3.determinant().is_normal() {
            return Ok(Vec::new());
        }
        let joint = |(number, &Whole(joint)): (usize, &Whole)| {
            let unbind = match &unbinds {
                Some(all) => DAffine3::from_mat4(DMat4::from_cols_array(entry(all, number, "inverse bind matrix")?)),
                None => DAffine3::IDENTITY,
            };
            Ok(own.inverse() * self.in_scene(joint)? * unbind)
        };
        skin.joints.iter().enumerate().map(joint).collect()
    }
}
