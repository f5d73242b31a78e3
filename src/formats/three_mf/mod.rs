//! Imports 3MF: the build, components, units, colours, objects in further model parts, and slicers' volumes.

mod model;
mod slicer;
mod xml;

use std::{
    collections::BTreeSet,
    io::{BufRead, BufReader, Cursor, Read},
    path::Path,
};

use glam::DAffine3;
use indexmap::IndexMap;
use model::{Model, Object, Reference, Triangle, mix};
use rustc_hash::FxHashMap;
use slicer::{Extent, ObjectSettings, Role, Settings};
use xml::each_element;
use zip::ZipArchive;

use super::{
    Loaded, MAX_FILE_BYTES,
    articles::Articles,
    assemble::{Builder, Item, Triangles},
    stem, text,
};
use crate::model::{Color, Document, MAX_DEPTH, Units, deeper};

/// Each colour of a mesh is drawn by itself, so a scan's thousands are averaged instead.
const MAX_COLORS: usize = 64;
/// A part in UTF-16 is decoded whole, and not as it is read.
const MAX_WIDE_BYTES: u64 = 256 << 20;

/// A package, with the model parts that have been read from it.
struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// Entries by their names as [`part_name`] gives them.
    entries: FxHashMap<String, usize>,
    /// How much more may be unpacked.
    allowance: u64,
    models: FxHashMap<String, Model>,
    left_out: BTreeSet<&'static str>,
}

struct Importer<'a> {
    /// Every model part that the build needs, by name.
    models: &'a FxHashMap<String, Model>,
    /// The name of the root model part.
    start: &'a str,
    settings: &'a Settings,
    articles: &'a Articles,
    /// By part and object. `None` while it is being made, and an inner `None` if it holds nothing.
    made: FxHashMap<(String, u32), Option<Option<Item>>>,
    /// The scene's, in metres.
    unit: f64,
    builder: Builder<'a>,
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
    let mut package = Package::open(bytes)?;
    let start = package.start_part()?;
    package.read_models(&start)?;
    let settings = package.slicer_settings()?;
    let root = &package.models[&start];
    let units = Units::ALL.into_iter().find(|units| units.in_meters() == root.unit).unwrap_or(Units::Millimeters);
    let object_names = package.models.values().flat_map(|model| model.objects.values()).map(|object| &object.name);
    let slicer_names = settings.values().flat_map(|own| own.volumes.iter().map(|it| &it.name).chain([&own.name]));
    let articles = Articles::among(object_names.chain(slicer_names).map(String::as_str).filter(|_| !root.is_own));
    let mut importer = Importer {
        models: &package.models,
        start: &start,
        settings: &settings,
        articles: &articles,
        made: FxHashMap::default(),
        unit: units.in_meters(),
        builder: if root.is_own { Builder::verbatim() } else { Builder::new(&articles) },
        left_out: package.left_out,
    };
    let items = importer.placed(&start, &root.build, None, 0)?;
    if items.is_empty() {
        return Err("the model's build holds no triangles".into());
    }
    Ok(Loaded::leaving_out(Document { units, ..importer.builder.finish(&stem(path), items) }, importer.left_out))
}

impl<'a> Package<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let archive = ZipArchive::new(Cursor::new(bytes))
            .map_err(|error| format!("this is no 3MF package, or it is cut short: {error}"))?;
        let entries = archive
            .file_names()
            .enumerate()
            .filter_map(|(index, name)| Some((part_name(&name.ok()?), index)))
            .collect();
        Ok(Self {
            archive,
            entries,
            allowance: MAX_FILE_BYTES,
            models: FxHashMap::default(),
            left_out: BTreeSet::new(),
        })
    }

    fn unpack<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut dyn BufRead, &mut BTreeSet<&'static str>) -> Result<T, String>,
    ) -> Result<T, String> {
        let index = *self.entries.get(name).ok_or_else(|| format!("the package has no part /{name}"))?;
        let entry = self.archive.by_index(index).map_err(|error| format!("/{name}: {error}"))?;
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
            read(&mut text::decode(&bytes).text.as_bytes(), &mut self.left_out)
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

    /// Reads the model part `start`, and those that the objects of its build refer to.
    fn read_models(&mut self, start: &str) -> Result<(), String> {
        let mut seen = BTreeSet::new();
        // Each is a part, and an object in it or with `None` its build.
        let mut waiting = vec![(start.to_owned(), None)];
        while let Some((part, id)) = waiting.pop() {
            if !self.models.contains_key(&part) {
                let model = self.unpack(&part, |source, left_out| model::read(source, left_out))?;
                self.models.insert(part.clone(), model);
            }
            let model = &self.models[&part];
            let references = id.map_or(Some(&model.build), |id| Some(&model.objects.get(&id)?.components));
            let targets =
                references.into_iter().flatten().map(|reference| (reference.part(&part), Some(reference.object)));
            waiting.extend(targets.filter(|target| seen.insert(target.clone())));
        }
        Ok(())
    }

    fn slicer_settings(&mut self) -> Result<Settings, String> {
        match slicer::PARTS.into_iter().find(|part| self.entries.contains_key(*part)) {
            Some(part) => self.unpack(part, |source, _| slicer::read(source)),
            None => Ok(Settings::default()),
        }
    }
}

impl Reference {
    /// The model part that its object is in, if it stands in `own`.
    fn part(&self, own: &str) -> String {
        self.path.as_deref().map_or(own.to_owned(), part_name)
    }
}

impl Importer<'_> {
    /// What `references`, which stand in the model part `part`, refer to. `settings` are those of their object.
    fn placed(
        &mut self,
        part: &str,
        references: &[Reference],
        settings: Option<&ObjectSettings>,
        depth: usize,
    ) -> Result<Vec<Item>, String> {
        let scale = self.models[part].unit / self.unit;
        let volumes = settings.map_or(&[][..], |settings| &settings.volumes);
        let mut items = Vec::new();
        for (position, reference) in references.iter().enumerate() {
            // One mesh may be material in one place and a hole in another, so its volume is first looked for in order.
            let is_its =
                |volume: &&slicer::Volume| matches!(volume.extent, Extent::Component(id) if id == reference.object);
            let volume = volumes.get(position).filter(is_its).or_else(|| volumes.iter().find(is_its));
            let Some(cut) = self.cuts(volume.map_or(Role::Material, |volume| volume.role)) else { continue };
            let called = volume.map_or("", |volume| &volume.name);
            let item = deeper(|| self.object(reference.part(part), reference.object, called, depth))?;
            if !reference.pose.matrix3.determinant().is_normal() {
                self.left_out.insert("objects scaled to nothing");
                continue;
            }
            let pose = DAffine3 { translation: reference.pose.translation * scale, ..reference.pose };
            items.extend(item.map(|item| Item { pose, cut, ..item }));
        }
        Ok(items)
    }

    /// Whether a volume is taken away from its object; `None` if it is no part of that at all.
    fn cuts(&mut self, role: Role) -> Option<bool> {
        if role == Role::Modifier {
            self.left_out.insert("a slicer's modifiers");
        }
        (role != Role::Modifier).then_some(role == Role::Negative)
    }

    /// `called` is its name if neither the model nor a slicer gives the object itself one.
    fn object(&mut self, part: String, id: u32, called: &str, depth: usize) -> Result<Option<Item>, String> {
        let key = (part.clone(), id);
        match self.made.get(&key) {
            Some(Some(item)) => return Ok(item.clone()),
            Some(None) => return Err(format!("object {id} of /{part} contains itself")),
            None if depth >= MAX_DEPTH => {
                return Err(format!("object {id} is nested more than {MAX_DEPTH} levels deep, which is the limit"));
            }
            None => self.made.insert(key.clone(), None),
        };
        let model = &self.models[&part];
        let object = model.objects.get(&id).ok_or_else(|| format!("/{part} has no object {id}"))?;
        let settings = self.settings.get(&id).filter(|_| part == self.start);
        let names = [object.name.as_str(), settings.map_or("", |settings| &settings.name), called, &object.part_number];
        let name = self.articles.unmarked(names.into_iter().find(|name| !name.is_empty()).unwrap_or(""));
        let mut items = self.placed(&part, &object.components, settings, depth + 1)?;
        let is_one_mesh = items.is_empty();
        let own =
            self.meshes(model, object, name, settings).map_err(|fault| format!("object {id} of /{part}: {fault}"));
        items.extend(own?);
        let is_solid = items.iter().any(|item| item.cut);
        if is_solid && !(items.iter().any(|item| !item.cut) && items.iter().all(|item| self.builder.is_closed(item))) {
            self.left_out.insert("negative volumes, where a mesh is open and so cannot be cut");
            items.retain(|item| !item.cut);
        }
        let item = match items.len() {
            0 => None,
            1 if is_one_mesh => items.pop(),
            _ => Some(self.builder.assembly(name, items)),
        };
        let item = item.map(|item| Item { name: name.to_owned(), ..item });
        self.made.insert(key, Some(item.clone()));
        Ok(item)
    }

    /// The object's own mesh as one part, or as one for each volume if a slicer says that some are no material.
    fn meshes(
        &mut self,
        model: &Model,
        object: &Object,
        name: &str,
        settings: Option<&ObjectSettings>,
    ) -> Result<Vec<Item>, String> {
        for (number, triangle) in (1..).zip(&object.triangles) {
            if let Some(corner) = triangle.corners.iter().find(|corner| **corner as usize >= object.vertices.len()) {
                let count = object.vertices.len();
                return Err(format!("triangle {number} uses vertex {corner}, but there are only {count}"));
            }
        }
        let volumes = settings.into_iter().flat_map(|settings| &settings.volumes);
        let volumes = volumes.filter_map(|volume| match &volume.extent {
            Extent::Triangles(range) => Some((volume, range.clone())),
            Extent::Component(_) => None,
        });
        if volumes.clone().all(|(volume, _)| volume.role == Role::Material) {
            let lists = self.triangles(model, object, &object.triangles);
            return Ok(Vec::from_iter(self.builder.painted_part(name, &object.part_number, lists)));
        }
        let mut items = Vec::new();
        for (volume, range) in volumes {
            let Some(cut) = self.cuts(volume.role) else { continue };
            let beyond = || format!("the slicer's volume \"{}\" has triangles that the mesh does not", volume.name);
            let lists = self.triangles(model, object, object.triangles.get(range).ok_or_else(beyond)?);
            let part = self.builder.painted_part(&volume.name, name, lists);
            items.extend(part.map(|part| Item { name: volume.name.clone(), cut, ..part }));
        }
        Ok(items)
    }

    /// Some triangles of an object, in lists of one colour.
    fn triangles(&mut self, model: &Model, object: &Object, triangles: &[Triangle]) -> Vec<(Option<Color>, Triangles)> {
        let scale = model.unit / self.unit;
        let corners = |triangle: &Triangle| triangle.corners.map(|corner| object.vertices[corner as usize] * scale);
        let mut runs: Vec<(Option<Color>, Triangles)> = Vec::new();
        for triangle in triangles {
            let color = triangle.property.and_then(|(resource, indices)| {
                self.left_out.extend((indices != [indices[0]; 3]).then_some("colour gradients"));
                mix(indices.into_iter().filter_map(|index| Some((model.color(resource, index)?, 1.0))))
            });
            match runs.last_mut() {
                Some((last, list)) if *last == color => list.push(corners(triangle)),
                _ => runs.push((color, vec![corners(triangle)])),
            }
        }
        // A mesh that a scene has stored must come back in its own order, by which its faces are numbered.
        if model.is_own {
            return runs;
        }
        let mut by_color = IndexMap::<Option<Color>, Triangles>::new();
        for (color, list) in runs {
            by_color.entry(color).or_default().extend(list);
        }
        if by_color.len() <= MAX_COLORS {
            return by_color.into_iter().collect();
        }
        self.left_out.insert("the colours of single triangles");
        let mean = mix(by_color.iter().filter_map(|(color, list)| Some(((*color)?, list.len() as f64))));
        vec![(mean, triangles.iter().map(corners).collect())]
    }
}
