//! Loads a model's buffers and reads numbers from them. Every offset is checked, since the
//! `gltf` crate's own readers panic on some damaged files and do not read quantised positions.

use std::{borrow::Cow, path::Path};

use base64::Engine;
use gltf::json::{
    Root,
    accessor::{ComponentType, GenericComponentType, IndexComponentType},
    validation::{Checked, USize64},
};

use super::entry;
use crate::formats::{folder_of, read};

/// An accessor with no buffer behind it costs memory that the file's size does not bound.
const MAX_UNBACKED: usize = 1 << 24;

pub(super) struct Buffers<'a> {
    root: &'a Root,
    data: Vec<Cow<'a, [u8]>>,
}

/// Elements in a buffer view.
struct Layout {
    view: usize,
    offset: u64,
    count: usize,
    width: usize,
    component: ComponentType,
}

impl<'a> Buffers<'a> {
    /// `embedded` is a GLB file's binary chunk.
    pub fn load(root: &'a Root, embedded: Option<&'a [u8]>, model: &Path) -> Result<Self, String> {
        let load = |(index, buffer): (usize, &gltf::json::Buffer)| match &buffer.uri {
            Some(uri) => fetch(uri, model).map(Cow::Owned).map_err(|fault| format!("buffer {index}: {fault}")),
            None => Ok(Cow::Borrowed(embedded.unwrap_or_default())),
        };
        Ok(Self { root, data: root.buffers.iter().enumerate().map(load).collect::<Result<_, String>>()? })
    }

    pub fn vectors<const N: usize>(&self, accessor: usize) -> Result<Vec<[f32; N]>, String> {
        Ok(self
            .numbers(accessor, N)?
            .as_chunks::<N>()
            .0
            .iter()
            .map(|vector| vector.map(|number| number as f32))
            .collect())
    }

    /// An accessor's elements, each of `width` numbers, with sparse values in place.
    pub fn numbers(&self, index: usize, width: usize) -> Result<Vec<f64>, String> {
        self.decode(entry(&self.root.accessors, index, "accessor")?, width)
            .map_err(|fault| format!("accessor {index}: {fault}"))
    }

    fn decode(&self, accessor: &gltf::json::Accessor, width: usize) -> Result<Vec<f64>, String> {
        let (Checked::Valid(GenericComponentType(component)), Checked::Valid(kind)) =
            (accessor.component_type, accessor.type_)
        else {
            return Err("its type is not one of glTF's".into());
        };
        if kind.multiplicity() != width {
            return Err(format!("it has {} numbers an element, where {width} are needed", kind.multiplicity()));
        }
        let count = accessor.count.0 as usize;
        let mut numbers = match accessor.buffer_view {
            Some(view) => self.elements(Layout {
                view: view.value(),
                offset: accessor.byte_offset.map_or(0, |offset| offset.0),
                count,
                width,
                component,
            })?,
            None if count <= MAX_UNBACKED => vec![0.0; count * width],
            None => return Err("it has too many elements and no data".into()),
        };
        if let Some(sparse) = &accessor.sparse {
            let Checked::Valid(IndexComponentType(index_type)) = sparse.indices.component_type else {
                return Err("its sparse indices have no valid type".into());
            };
            let layout = |view: usize, USize64(offset), width, component| Layout {
                view,
                offset,
                count: sparse.count.0 as usize,
                width,
                component,
            };
            let indices =
                self.elements(layout(sparse.indices.buffer_view.value(), sparse.indices.byte_offset, 1, index_type))?;
            let values =
                self.elements(layout(sparse.values.buffer_view.value(), sparse.values.byte_offset, width, component))?;
            for (index, value) in indices.into_iter().zip(values.chunks_exact(width)) {
                numbers
                    .chunks_exact_mut(width)
                    .nth(index as usize)
                    .ok_or("a sparse index is out of range")?
                    .copy_from_slice(value);
            }
        }
        if accessor.normalized {
            let full = match component {
                ComponentType::I8 => 127.0,
                ComponentType::U8 => 255.0,
                ComponentType::I16 => 32767.0,
                ComponentType::U16 => 65535.0,
                ComponentType::U32 | ComponentType::F32 => {
                    return Err("numbers of its type cannot be normalised".into());
                }
            };
            numbers.iter_mut().for_each(|number| *number = (*number / full).max(-1.0));
        }
        if numbers.iter().all(|number| number.is_finite()) {
            Ok(numbers)
        } else {
            Err("it holds a number that is not finite".into())
        }
    }

    fn elements(&self, Layout { view, offset, count, width, component }: Layout) -> Result<Vec<f64>, String> {
        let view = entry(&self.root.buffer_views, view, "buffer view")?;
        let buffer = entry(&self.data, view.buffer.value(), "buffer")?;
        let size = component.size() * width;
        let stride = view.byte_stride.map_or(size, |stride| stride.0.max(size));
        let bytes = (|| {
            let in_view = buffer
                .get(view.byte_offset.map_or(0, |offset| offset.0) as usize..)?
                .get(..view.byte_length.0 as usize)?;
            let needed = count.checked_sub(1).map_or(Some(0), |gaps| gaps.checked_mul(stride)?.checked_add(size))?;
            in_view.get(offset as usize..)?.get(..needed)
        })();
        let number = |bytes: &[u8]| match (component, bytes) {
            (ComponentType::I8, &[byte]) => f64::from(byte as i8),
            (ComponentType::I16, &[low, high]) => i16::from_le_bytes([low, high]).into(),
            (ComponentType::F32, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.iter().rev().fold(0.0, |value, &byte| value * 256.0 + f64::from(byte)),
        };
        let bytes = bytes.ok_or("it reaches past the end of its data; the file may be cut short")?;
        Ok(bytes
            .chunks(stride)
            .flat_map(|element| element[..size].chunks_exact(component.size()).map(number))
            .collect())
    }
}

/// Reads a `data:` URI or a file beside the model. Nothing is ever fetched from a network.
fn fetch(uri: &str, model: &Path) -> Result<Vec<u8>, String> {
    if let Some(data) = uri.strip_prefix("data:") {
        let (_, encoded) = data.split_once(";base64,").ok_or("its data is not in base64")?;
        return base64::engine::general_purpose::STANDARD_NO_PAD
            .decode(encoded.trim_end_matches('='))
            .map_err(|error| format!("its base64 data is damaged: {error}"));
    }
    let decoded = percent_encoding::percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
    if decoded.contains("://") || decoded.starts_with("//") {
        return Err(format!(
            "\"{uri}\" is not a local file, and Octor never downloads; put the file beside the model and refer to it by name"
        ));
    }
    let folder = folder_of(model);
    // Some exporters do not escape a percent sign in a name.
    let path = Some(folder.join(uri)).filter(|literal| literal.is_file()).unwrap_or_else(|| folder.join(decoded));
    read(&path).map_err(|error| error.to_string())
}
