//! Gives the parts of a table their shapes: the mesh file of a part's name beside the table, or else a cube.

use std::path::{Path, PathBuf};

use glam::DVec3;
use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use super::Row;
use crate::{
    edit::suggest::round_up,
    formats::{
        FileError, Format, Loaded,
        assemble::{Builder, Item},
        folder_of,
        import::read_mesh_and_units,
        stem,
    },
    model::{Document, MeshFile, Units, rounded},
};

/// By the part's name: its mesh and the units that its file states, if it has a file.
pub(super) struct Shapes(IndexMap<String, Option<(MeshFile, Option<Units>)>>);

fn file_of(part: &str, table: &Path) -> Option<PathBuf> {
    // Files from macOS have their accents as separate characters.
    let spellings = [part.to_owned(), part.nfd().collect()];
    let extensions =
        Format::EXTENSIONS.iter().flat_map(|(extension, _)| [extension.to_string(), extension.to_uppercase()]);
    let endings = extensions.map(|extension| format!(".{extension}")).chain([String::new()]);
    let files =
        endings.flat_map(|ending| spellings.each_ref().map(|name| folder_of(table).join(format!("{name}{ending}"))));
    // A model of the table's own name is an export of the same scene, not a part of it.
    files.take_while(|_| !part.contains(['/', '\\', ':'])).find(|file| {
        Format::of(file).is_some_and(Format::holds_meshes) && file.file_stem() != table.file_stem() && file.is_file()
    })
}

impl Shapes {
    pub fn beside<'a>(table: &Path, parts: impl Iterator<Item = &'a str>) -> Result<Self, FileError> {
        let mut shapes = IndexMap::new();
        for part in parts {
            if !shapes.contains_key(part) {
                shapes
                    .insert(part.to_owned(), file_of(part, table).map(|file| read_mesh_and_units(&file)).transpose()?);
            }
        }
        Ok(Self(shapes))
    }

    /// The first part whose file states its units, with those.
    pub fn first_units(&self) -> Option<(&str, Units)> {
        self.0.iter().find_map(|(part, shape)| Some((part.as_str(), shape.as_ref()?.1?)))
    }

    /// The positions of `rows` are in `units`, and each mesh is scaled to those.
    pub fn placed(self, rows: &[Row], units: Units, table: &Path) -> Loaded {
        let mut builder = Builder::verbatim();
        let (mut placeholders, mut unitless) = (Vec::new(), Vec::new());
        let size = placeholder_size(rows);
        let mut kinds = IndexMap::new();
        for (part, shape) in self.0 {
            let item = match shape {
                Some((mut mesh, own_units)) => {
                    let scale = rounded(own_units.unwrap_or(units).in_meters() / units.in_meters(), 14);
                    for corner in mesh.triangles.as_flattened_mut() {
                        *corner *= scale;
                    }
                    unitless.extend(own_units.is_none().then(|| part.clone()));
                    builder.part(&part, "", mesh, None)
                }
                None => builder.placeholder(placeholders.push_mut(part.clone()), size),
            };
            kinds.insert(part.clone(), Item { name: part, ..item });
        }
        let item = |row: &Row| Item { pose: row.pose, color: row.color, ..kinds[&row.part].clone() };
        let document = Document { units, ..builder.finish(&stem(table), rows.iter().map(item).collect()) };
        let note = unitless.first().map(|first| {
            let others = if unitless.len() > 1 { " and others" } else { "" };
            format!(
                "the mesh file of {first}{others} states no units, so it is taken to be in {}, as the table is",
                units.symbol()
            )
        });
        Loaded { document, notes: note.into_iter().collect(), placeholders, encoding: None }
    }
}

/// Small enough that typical neighbours do not touch.
fn placeholder_size(rows: &[Row]) -> f64 {
    let gap = |own: DVec3| {
        rows.iter().map(|other| other.pose.translation.distance(own)).filter(|gap| *gap > 0.0).reduce(f64::min)
    };
    let sample = rows.iter().step_by(rows.len().div_ceil(31));
    let mut gaps: Vec<f64> = sample.filter_map(|row| gap(row.pose.translation)).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len() / 2).map_or(1.0, |gap| round_up(gap * 0.4))
}
