//! Loads a model's buffers and reads numbers from them. Every offset is checked.

use std::{borrow::Cow, cell::OnceCell, path::Path};

use base64::Engine;

use super::{
    compression, entry,
    schema::{Accessor, Root, SparseList, Whole},
};
use crate::formats::{folder_of, read};

/// An accessor with no buffer behind it costs memory that the file's size does not bound.
const MAX_UNBACKED: usize = 1 << 24;

/// Bytes that are fetched or unpacked when they are first needed. A fallback for compressed data is then never missed.
type Lazy<'a> = OnceCell<Result<Cow<'a, [u8]>, String>>;

pub(super) struct Buffers<'a> {
    root: &'a Root,
    embedded: Option<&'a [u8]>,
    model: &'a Path,
    buffers: Vec<Lazy<'a>>,
    /// By buffer view, for those that are compressed.
    unpacked: Vec<Lazy<'a>>,
}

/// The type of the numbers in an accessor.
#[derive(Clone, Copy)]
enum Number {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

/// Elements in a buffer view.
struct Layout {
    view: usize,
    offset: usize,
    count: usize,
    width: usize,
    number: Number,
}

impl Number {
    fn of(Whole(code): Whole) -> Result<Self, String> {
        Ok(match code {
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            5125 => Self::U32,
            5126 => Self::F32,
            _ => return Err("its type is not one of glTF's".into()),
        })
    }

    fn bytes(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    fn read(self, bytes: &[u8]) -> f64 {
        match (self, bytes) {
            (Self::I8, &[byte]) => f64::from(byte as i8),
            (Self::I16, &[low, high]) => i16::from_le_bytes([low, high]).into(),
            (Self::F32, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.iter().rev().fold(0.0, |value, &byte| value * 256.0 + f64::from(byte)),
        }
    }

    /// The stored number that stands for 1 in a normalised accessor.
    fn full_scale(self) -> Result<f64, String> {
        match self {
            Self::I8 => Ok(127.0),
            Self::U8 => Ok(255.0),
            Self::I16 => Ok(32767.0),
            Self::U16 => Ok(65535.0),
            Self::U32 | Self::F32 => Err("numbers of its type cannot be normalised".into()),
        }
    }
}

const CUT_SHORT: &str = "it reaches past the end of its data; the file may be cut short";

impl<'a> Buffers<'a> {
    /// `embedded` is a GLB file's binary chunk.
    pub fn new(root: &'a Root, embedded: Option<&'a [u8]>, model: &'a Path) -> Self {
        let [buffers, unpacked] = [root.buffers.len(), root.buffer_views.len()].map(|count| vec![Lazy::new(); count]);
        Self { root, embedded, model, buffers, unpacked }
    }

    fn bytes(&self, Whole(buffer): Whole, Whole(offset): Whole, Whole(length): Whole) -> Result<&[u8], String> {
        let loaded = entry(&self.buffers, buffer, "buffer")?.get_or_init(|| match &self.root.buffers[buffer].uri {
            Some(uri) => fetch(uri, self.model).map(Cow::Owned).map_err(|fault| format!("buffer {buffer}: {fault}")),
            None => Ok(Cow::Borrowed(self.embedded.filter(|_| buffer == 0).unwrap_or_default())),
        });
        let bytes = loaded.as_deref().map_err(String::clone)?;
        bytes.get(offset..).and_then(|rest| rest.get(..length)).ok_or_else(|| CUT_SHORT.into())
    }

    pub fn view(&self, index: usize) -> Result<&[u8], String> {
        let view = entry(&self.root.buffer_views, index, "buffer view")?;
        let Some(packed) = &view.extensions.meshopt else {
            return self.bytes(view.buffer, view.byte_offset, view.byte_length);
        };
        let unpack =
            || compression::meshopt(packed, self.bytes(packed.buffer, packed.byte_offset, packed.byte_length)?);
        self.unpacked[index].get_or_init(|| unpack().map(Cow::Owned)).as_deref().map_err(String::clone)
    }

    pub fn vectors<const N: usize>(&self, accessor: usize) -> Result<Vec<[f64; N]>, String> {
        Ok(self.numbers(accessor, N)?.as_chunks().0.to_vec())
    }

    /// An accessor's elements, each of `width` numbers, with sparse values in place.
    pub fn numbers(&self, index: usize, width: usize) -> Result<Vec<f64>, String> {
        let stored = self.stored(entry(&self.root.accessors, index, "accessor")?, width);
        self.normalised(index, stored.map_err(|fault| format!("accessor {index}: {fault}"))?)
    }

    /// What the `stored` numbers of an accessor mean.
    pub fn normalised(&self, index: usize, mut stored: Vec<f64>) -> Result<Vec<f64>, String> {
        let accessor = entry(&self.root.accessors, index, "accessor")?;
        if accessor.normalized {
            let full = Number::of(accessor.component_type).and_then(Number::full_scale);
            let full = full.map_err(|fault| format!("accessor {index}: {fault}"))?;
            for number in &mut stored {
                *number = (*number / full).max(-1.0);
            }
        }
        match stored.iter().all(|number| number.is_finite()) {
            true => Ok(stored),
            false => Err(format!("accessor {index}: it holds a number that is not finite")),
        }
    }

    fn stored(&self, accessor: &Accessor, width: usize) -> Result<Vec<f64>, String> {
        let number = Number::of(accessor.component_type)?;
        let widths = [("SCALAR", 1), ("VEC2", 2), ("VEC3", 3), ("VEC4", 4), ("MAT2", 4), ("MAT3", 9), ("MAT4", 16)];
        match widths.into_iter().find(|(kind, _)| *kind == accessor.kind) {
            None => return Err("its type is not one of glTF's".into()),
            Some((_, own)) if own != width => {
                return Err(format!("it has {own} numbers an element, where {width} are needed"));
            }
            Some(_) => {}
        }
        let (count, offset) = (accessor.count.0, accessor.byte_offset.0);
        let mut numbers = match accessor.buffer_view {
            Some(Whole(view)) => self.elements(Layout { view, offset, count, width, number })?,
            None if count <= MAX_UNBACKED => vec![0.0; count * width],
            None => return Err("it has too many elements and no data".into()),
        };
        if let Some(sparse) = &accessor.sparse {
            let read = |list: &SparseList, width: usize, number: Number| {
                let (view, offset) = (list.buffer_view.0, list.byte_offset.0);
                self.elements(Layout { view, offset, count: sparse.count.0, width, number })
            };
            let indices = read(&sparse.indices, 1, Number::of(sparse.indices.component_type)?)?;
            let values = read(&sparse.values, width, number)?;
            for (index, value) in indices.into_iter().zip(values.chunks_exact(width)) {
                let element = numbers.chunks_exact_mut(width).nth(index as usize);
                element.ok_or("a sparse index is out of range")?.copy_from_slice(value);
            }
        }
        Ok(numbers)
    }

    fn elements(&self, Layout { view, offset, count, width, number }: Layout) -> Result<Vec<f64>, String> {
        let in_view = self.view(view)?;
        let size = number.bytes() * width;
        let stride = self.root.buffer_views[view].byte_stride.0.max(size);
        let needed = count.checked_sub(1).map_or(Some(0), |gaps| gaps.checked_mul(stride)?.checked_add(size));
        let bytes = needed.and_then(|needed| in_view.get(offset..)?.get(..needed)).ok_or(CUT_SHORT)?;
        let numbers = bytes.chunks(stride).flat_map(|element| element[..size].chunks_exact(number.bytes()));
        Ok(numbers.map(|bytes| number.read(bytes)).collect())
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
