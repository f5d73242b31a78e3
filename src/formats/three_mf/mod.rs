//! Imports 3MF: the build, components, units, colours, and objects in further model parts.

mod model;

use std::{
    collections::BTreeSet,
    io::{BufRead, BufReader, Cursor, Read},
    path::Path,
    rc::Rc,
};

use glam::DAffine3;
use indexmap::IndexMap;
use model::{Model, Object, Reference, each_element, mix};
use rustc_hash::FxHashMap;
use zip::ZipArchive;

use super::{
    Loaded, MAX_FILE_BYTES,
    assemble::{Builder, Item, Triangles},
    stem, text,
};
use crate::model::{Color, Document, MAX_DEPTH, Units, deeper};

/// Each colour of a mesh becomes a part, so a scan's thousands are averaged instead.
const MAX_COLORS: usize = 64;
/// A part in UTF-16 is decoded whole, and not as it is read.
const MAX_WIDE_BYTES: u64 = 256 << 20;

struct Importer<'a> {
    package: ZipArchive<Cursor<&'a [u8]>>,
    /// Entries by their names as [`part_name`] gives them.
    entries: FxHashMap<String, usize>,
    /// How much more may be unpacked.
    allowance: u64,
    models: FxHashMap<String, Rc<Model>>,
    /// By part and object. `None` while it is being made, and an inner `None` if it holds nothing.
    made: FxHashMap<(String, u32), Option<Option<Item>>>,
    /// The scene's, in metres.
    unit: f64,
    builder: Builder,
    left_out: BTreeSet<&'static str>,
}

/// Names in a package ignore case, and may be percent-encoded.
fn part_name(name: &str) -> String {
    percent_encoding::percent_decode_str(name)
        .decode_utf8_lossy()
        .replace('\\', "/")
        .trim_start_matches("./")
        .trim_start_matches('/')
        .to_lowercase()
}

pub(super) fn import(bytes: &[u8], path: &Path) -> Result<Loaded, String> {
    let package = ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| format!("this is no 3MF package, or it is cut short: {error}"))?;
    let entries =
        package.file_names().enumerate().filter_map(|(index, name)| Some((part_name(&name.ok()?), index))).collect();
    let (models, made, builder, left_out) = Default::default();
    let mut importer =
        Importer { package, entries, allowance: MAX_FILE_BYTES, models, made, unit: 1.0, builder, left_out };
    let start = importer.start_part()?;
    let root = importer.model(&start)?;
    let units = Units::ALL.into_iter().find(|units| units.in_meters() == root.unit).unwrap_or(Units::Millimeters);
    importer.unit = units.in_meters();
    let items = importer.placed(&start, &root.build, 0)?;
    if items.is_empty() {
        return Err("the model's build holds no triangles".into());
    }
    Ok(Loaded::leaving_out(Document { units, ..importer.builder.finish(&stem(path), items) }, importer.left_out))
}

impl Importer<'_> {
    fn unpack<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut dyn BufRead, &mut BTreeSet<&'static str>) -> Result<T, String>,
    ) -> Result<T, String> {
        let index = *self.entries.get(name).ok_or_else(|| format!("the package has no part /{name}"))?;
        let entry = self.package.by_index(index).map_err(|error| format!("/{name}: {error}"))?;
        let size = entry.size();
        self.allowance =
            self.allowance.checked_sub(size).ok_or("the package unpacks to more than 2 GiB, which is the limit")?;
        // The stated size may be a lie, so no more than that is read.
        let mut source = BufReader::with_capacity(1 << 16, entry.take(size));
        let is_wide = source.fill_buf().is_ok_and(|head| head.iter().take(4).any(|byte| *byte == 0));
        if is_wide && size > MAX_WIDE_BYTES {
            return Err(format!("/{name} is more than 256 MiB of UTF-16, which is the limit; save it as UTF-8"));
        }
        let outcome = if is_wide {
            let mut bytes = Vec::new();
            source.read_to_end(&mut bytes).map_err(|error| format!("/{name}: {error}"))?;
            read(&mut text::decode(&bytes).as_bytes(), &mut self.left_out)
        } else {
            read(&mut source, &mut self.left_out)
        };
        outcome.map_err(|fault| format!("/{name}, {fault}"))
    }

    fn start_part(&mut self) -> Result<String, String> {
        let mut start = None;
        if self.entries.contains_key("_rels/.rels") {
            self.unpack("_rels/.rels", |source, _| {
                each_element(source, |_, attributes| {
                    let link = attributes.filter(|all| all.text("Type").is_some_and(|kind| kind.ends_with("/3dmodel")));
                    start = start.take().or(link.and_then(|all| all.text("Target")).map(part_name));
                    Ok(())
                })
            })?;
        }
        Ok(start.unwrap_or_else(|| "3d/3dmodel.model".into()))
    }

    fn model(&mut self, name: &str) -> Result<Rc<Model>, String> {
        if !self.models.contains_key(name) {
            let model = self.unpack(name, |source, left_out| model::read(source, left_out))?;
            self.models.insert(name.to_owned(), Rc::new(model));
        }
        Ok(self.models[name].clone())
    }

    /// What `references`, which stand in the model part `part`, refer to.
    fn placed(&mut self, part: &str, references: &[Reference], depth: usize) -> Result<Vec<Item>, String> {
        let (scale, mut items) = (self.model(part)?.unit / self.unit, Vec::new());
        for Reference { object, path, pose } in references {
            let item = deeper(|| self.object(path.as_deref().map_or(part.to_owned(), part_name), *object, depth))?;
            if !pose.matrix3.determinant().is_normal() {
                self.left_out.insert("objects scaled to nothing");
                continue;
            }
            items.extend(
                item.map(|item| Item { pose: DAffine3 { translation: pose.translation * scale, ..*pose }, ..item }),
            );
        }
        Ok(items)
    }

    fn object(&mut self, part: String, id: u32, depth: usize) -> Result<Option<Item>, String> {
        let key = (part.clone(), id);
        match self.made.get(&key) {
            Some(Some(item)) => return Ok(item.clone()),
            Some(None) => return Err(format!("object {id} of /{part} contains itself")),
            None if depth >= MAX_DEPTH => {
                return Err(format!("object {id} is nested more than {MAX_DEPTH} levels deep, which is the limit"));
            }
            None => self.made.insert(key.clone(), None),
        };
        let model = self.model(&part)?;
        let object = model.objects.get(&id).ok_or_else(|| format!("/{part} has no object {id}"))?;
        let by_color = self.triangles(&model, object).map_err(|fault| format!("object {id} of /{part}: {fault}"))?;
        let mut items = self.placed(&part, &object.components, depth + 1)?;
        let own = self.builder.colored_parts(&object.name, by_color);
        let item = if items.is_empty() {
            own
        } else {
            items.extend(own);
            Some(self.builder.assembly(items, false))
        };
        let item = item.map(|item| Item { name: object.name.clone(), ..item });
        self.made.insert(key, Some(item.clone()));
        Ok(item)
    }

    fn triangles(&mut self, model: &Model, object: &Object) -> Result<IndexMap<Option<Color>, Triangles>, String> {
        let (scale, mut by_color) = (model.unit / self.unit, IndexMap::<Option<Color>, Triangles>::new());
        let mut all = Vec::with_capacity(object.triangles.len());
        for (number, triangle) in (1..).zip(&object.triangles) {
            if let Some(corner) = triangle.corners.iter().find(|corner| **corner as usize >= object.vertices.len()) {
                return Err(format!(
                    "triangle {number} uses vertex {corner}, but there are only {}",
                    object.vertices.len()
                ));
            }
            let color = triangle.property.and_then(|(resource, indices)| {
                self.left_out.extend((indices != [indices[0]; 3]).then_some("colour gradients"));
                mix(indices.into_iter().filter_map(|index| Some((model.color(resource, index)?, 1.0))))
            });
            let corners = triangle
                .corners
                .map(|corner| object.vertices[corner as usize].map(|value| (f64::from(value) * scale) as f32));
            by_color.entry(color).or_default().push(corners);
            all.push(corners);
        }
        if by_color.len() <= MAX_COLORS {
            return Ok(by_color);
        }
        self.left_out.insert("the colours of single triangles");
        Ok(IndexMap::from([(
            mix(by_color.iter().filter_map(|(color, triangles)| Some(((*color)?, triangles.len() as f64)))),
            all,
        )]))
    }
}
