//! Unpacks the two ways in which glTF is compressed: meshopt for a buffer view, and Draco for a primitive.

use draco_core::{DecoderBuffer, MeshDecoder};
use meshoptimizer_rs::{Workspace, codec};

use super::schema::Meshopt;
use crate::formats::MAX_FILE_BYTES;

/// The bytes of a buffer view, from those that `packed` refers to.
pub(super) fn meshopt(packed: &Meshopt, source: &[u8]) -> Result<Vec<u8>, String> {
    let (count, stride) = (packed.count.0, packed.byte_stride.0);
    if count.saturating_mul(stride) as u64 > MAX_FILE_BYTES {
        return Err("it unpacks to more than 2 GiB, which is the limit".into());
    }
    let damaged = |error: meshoptimizer_rs::Error| format!("its meshopt data is damaged: {error}");
    let workspace = &mut Workspace::default();
    let mut bytes = match packed.mode.as_str() {
        "ATTRIBUTES" => codec::decode_vertex_buffer(count, stride, source, workspace),
        "TRIANGLES" => codec::decode_index_buffer(count, stride, source, workspace),
        "INDICES" => codec::decode_index_sequence(count, stride, source, workspace),
        mode => return Err(format!("\"{mode}\" is not one of meshopt's modes")),
    }
    .map_err(damaged)?;
    match packed.filter.as_deref().unwrap_or("NONE") {
        "NONE" => Ok(()),
        "OCTAHEDRAL" => codec::decode_filter_oct(&mut bytes, count, stride, workspace),
        "QUATERNION" => codec::decode_filter_quat(&mut bytes, count, stride, workspace),
        "EXPONENTIAL" => codec::decode_filter_exp(&mut bytes, count, stride, workspace),
        "COLOR" => codec::decode_filter_color(&mut bytes, count, stride, workspace),
        filter => return Err(format!("\"{filter}\" is not one of meshopt's filters")),
    }
    .map_err(damaged)?;
    Ok(bytes)
}

pub(super) struct DracoMesh(draco_core::Mesh);

impl DracoMesh {
    pub fn decode(source: &[u8]) -> Result<Self, String> {
        let mut mesh = draco_core::Mesh::new();
        let outcome = MeshDecoder::new().decode(&mut DecoderBuffer::new(source), &mut mesh);
        outcome.map(|()| Self(mesh)).map_err(|error| format!("its Draco data is damaged: {error}"))
    }

    /// Three for each triangle.
    pub fn indices(&self) -> Vec<usize> {
        self.0.faces().as_flattened().iter().map(|point| point.0 as usize).collect()
    }

    /// `width` numbers for each vertex, as they are stored.
    pub fn attribute(&self, id: usize, width: usize) -> Result<Vec<f64>, String> {
        let attribute = u32::try_from(id).ok().and_then(|id| self.0.attribute_by_unique_id(id));
        let attribute = attribute.filter(|attribute| usize::from(attribute.num_components()) == width);
        let attribute = attribute.ok_or_else(|| format!("its Draco data has no attribute {id} of {width} numbers"))?;
        Ok(attribute.read_f32s(self.0.num_points(), width).into_iter().map(f64::from).collect())
    }
}
