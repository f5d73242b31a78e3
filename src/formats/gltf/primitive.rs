//! The triangles of a glTF primitive as a viewer shows them at rest: morphed by the default weights, then skinned.

use std::collections::BTreeSet;

use glam::{DAffine3, DVec3};

use super::{
    Triangles, UPRIGHT,
    accessor::Buffers,
    compression::DracoMesh,
    schema::{Primitive, Whole},
};

const TRIANGLES: usize = 4;
const STRIP: usize = 5;
const FAN: usize = 6;

/// What a node does to the vertices of its mesh.
pub(super) struct Deformation<'a> {
    /// By morph target.
    pub weights: &'a [f64],
    /// By joint: from the mesh's bind pose to the node's frame. Empty if it has no skin.
    pub joints: Vec<DAffine3>,
}

/// A primitive's attributes, from its Draco data if it has any.
struct Vertices<'a, 'file> {
    primitive: &'a Primitive,
    buffers: &'a Buffers<'file>,
    draco: Option<DracoMesh>,
}

/// Turned Z up.
pub(super) fn triangles(
    primitive: &Primitive,
    buffers: &Buffers,
    deformation: &Deformation,
    left_out: &mut BTreeSet<&'static str>,
) -> Result<Triangles, String> {
    let mode = match primitive.mode.map_or(TRIANGLES, |Whole(mode)| mode) {
        mode @ (TRIANGLES | STRIP | FAN) => mode,
        0..TRIANGLES => {
            left_out.insert("points and lines");
            return Ok(Vec::new());
        }
        _ => return Err("a primitive's mode is not one of glTF's".into()),
    };
    if primitive.attributes.contains_key("COLOR_0") {
        left_out.insert("vertex colours");
    }
    let draco = primitive.extensions.draco.as_ref().map(|draco| DracoMesh::decode(buffers.view(draco.buffer_view.0)?));
    let vertices = Vertices { primitive, buffers, draco: draco.transpose()? };
    let Some(positions) = vertices.positions(deformation)? else { return Ok(Vec::new()) };
    let (indices, mode) = match (&vertices.draco, primitive.indices) {
        (Some(draco), _) => (draco.indices(), TRIANGLES),
        (None, Some(Whole(accessor))) => {
            (buffers.numbers(accessor, 1)?.into_iter().map(|at| at as usize).collect(), mode)
        }
        (None, None) => ((0..positions.len()).collect(), mode),
    };
    let corner = |index: usize| match positions.get(index) {
        Some(position) => Ok(UPRIGHT * *position + 0.0),
        None => Err(format!("it uses vertex {index}, but has only {}", positions.len())),
    };
    let corners: Vec<DVec3> = indices.into_iter().map(corner).collect::<Result<_, _>>()?;
    let strip = |(index, three): (usize, &[DVec3])| [three[0], three[1 + index % 2], three[2 - index % 2]];
    let mut triangles: Triangles = match mode {
        STRIP => corners.windows(3).enumerate().map(strip).collect(),
        FAN => corners.windows(2).skip(1).map(|edge| [edge[0], edge[1], corners[0]]).collect(),
        _ => corners.as_chunks().0.to_vec(),
    };
    if deformation.joints.first().is_some_and(|joint| joint.matrix3.determinant() < 0.0) {
        triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
    }
    Ok(triangles)
}

impl Vertices<'_, '_> {
    /// `None` if the primitive has no such attribute.
    fn attribute<const N: usize>(&self, name: &str) -> Result<Option<Vec<[f64; N]>>, String> {
        let Some(&Whole(accessor)) = self.primitive.attributes.get(name) else { return Ok(None) };
        let id = self.primitive.extensions.draco.as_ref().and_then(|draco| draco.attributes.get(name));
        let numbers = match self.draco.as_ref().zip(id) {
            Some((draco, id)) => self.buffers.normalised(accessor, draco.attribute(id.0, N)?)?,
            None => self.buffers.numbers(accessor, N)?,
        };
        Ok(Some(numbers.as_chunks().0.to_vec()))
    }

    fn positions(&self, deformation: &Deformation) -> Result<Option<Vec<DVec3>>, String> {
        let Some(positions) = self.attribute::<3>("POSITION")? else { return Ok(None) };
        let mut positions: Vec<DVec3> = positions.into_iter().map(DVec3::from).collect();
        for (target, weight) in self.primitive.targets.iter().zip(deformation.weights).filter(|(_, it)| **it != 0.0) {
            let Some(&Whole(accessor)) = target.get("POSITION") else { continue };
            let offsets = self.buffers.vectors::<3>(accessor)?;
            if offsets.len() != positions.len() {
                return Err("a morph target has another number of vertices than its primitive".into());
            }
            for (position, offset) in positions.iter_mut().zip(offsets) {
                *position += DVec3::from(offset) * *weight;
            }
        }
        if !deformation.joints.is_empty() {
            self.skin(&mut positions, &deformation.joints)?;
        }
        match positions.iter().all(|position| position.is_finite()) {
            true => Ok(Some(positions)),
            false => Err("its morph targets or its skin put a vertex out of range".into()),
        }
    }

    /// Moves each vertex to the weighted mean of where its joints take it.
    fn skin(&self, positions: &mut [DVec3], joints: &[DAffine3]) -> Result<(), String> {
        let mut sums = vec![(DVec3::ZERO, 0.0); positions.len()];
        for set in 0.. {
            let numbers = self.attribute::<4>(&format!("JOINTS_{set}"))?;
            let Some((numbers, weights)) = numbers.zip(self.attribute::<4>(&format!("WEIGHTS_{set}"))?) else { break };
            if numbers.len() != positions.len() || weights.len() != positions.len() {
                return Err("its joints or weights are not one set for each vertex".into());
            }
            for (vertex, (sum, total)) in sums.iter_mut().enumerate() {
                for (number, weight) in numbers[vertex].into_iter().zip(weights[vertex]).filter(|(_, it)| *it != 0.0) {
                    let missing = || format!("it uses joint {number}, but its skin has only {}", joints.len());
                    *sum +=
                        joints.get(number as usize).ok_or_else(missing)?.transform_point3(positions[vertex]) * weight;
                    *total += weight;
                }
            }
        }
        for (position, (sum, total)) in positions.iter_mut().zip(sums).filter(|(_, (_, total))| *total > 0.0) {
            *position = sum / total;
        }
        Ok(())
    }
}
