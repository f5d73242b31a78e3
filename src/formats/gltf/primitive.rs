//! The triangles of a glTF primitive, turned Z up.

use std::collections::BTreeSet;

use gltf::json::{
    mesh::{Mode, Primitive, Semantic},
    validation::Checked,
};

use super::{Triangles, accessor::Buffers};

pub(super) fn triangles(
    primitive: &Primitive,
    buffers: &Buffers,
    left_out: &mut BTreeSet<&'static str>,
) -> Result<Triangles, String> {
    let mode = match primitive.mode {
        Checked::Valid(mode @ (Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan)) => mode,
        Checked::Valid(_) => {
            left_out.insert("points and lines");
            return Ok(Vec::new());
        }
        Checked::Invalid => return Err("a primitive's mode is not one of glTF's".into()),
    };
    if primitive.targets.is_some() {
        left_out.insert("morph targets");
    }
    if primitive.attributes.contains_key(&Checked::Valid(Semantic::Colors(0))) {
        left_out.insert("vertex colours");
    }
    let Some(positions) = primitive.attributes.get(&Checked::Valid(Semantic::Positions)) else { return Ok(Vec::new()) };
    let positions = buffers.vectors::<3>(positions.value())?;
    let corner = |index: usize| {
        let [x, y, z] =
            *positions.get(index).ok_or_else(|| format!("it uses vertex {index}, but has only {}", positions.len()))?;
        Ok([x, 0.0 - z, y])
    };
    let corners: Vec<[f32; 3]> = match primitive.indices {
        Some(indices) => buffers
            .numbers(indices.value(), 1)?
            .into_iter()
            .map(|index| corner(index as usize))
            .collect::<Result<_, String>>()?,
        None => (0..positions.len()).map(corner).collect::<Result<_, String>>()?,
    };
    let strip = |(index, three): (usize, &[[f32; 3]])| [three[0], three[1 + index % 2], three[2 - index % 2]];
    Ok(match mode {
        Mode::TriangleStrip => corners.windows(3).enumerate().map(strip).collect(),
        Mode::TriangleFan => corners.windows(2).skip(1).map(|edge| [edge[0], edge[1], corners[0]]).collect(),
        _ => corners.as_chunks().0.to_vec(),
    })
}
