//! Reads one model part of a 3MF package as it stands, following no reference.

use std::{collections::BTreeSet, io::BufRead};

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::xml::{Attributes, each_element};
use crate::{
    formats::GENERATOR,
    model::{Color, Units},
};

/// The extensions that may be required, by a word of their namespaces.
const SUPPORTED: [&str; 4] = ["/core/", "/production/", "/material/", "/trianglesets/"];

#[derive(Default)]
pub(super) struct Model {
    /// In metres.
    pub unit: f64,
    /// Octor wrote it.
    pub is_own: bool,
    pub objects: FxHashMap<u32, Object>,
    pub build: Vec<Reference>,
    /// By resource: a colour for each index, where it has one.
    pub palettes: FxHashMap<u32, Vec<Option<Color>>>,
}

#[derive(Default)]
pub(super) struct Object {
    pub name: String,
    pub part_number: String,
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<Triangle>,
    pub components: Vec<Reference>,
}

pub(super) struct Triangle {
    pub corners: [u32; 3],
    /// A resource, and each corner's index in it.
    pub property: Option<(u32, [u32; 3])>,
}

#[derive(Clone)]
pub(super) struct Reference {
    pub object: u32,
    /// Of another model part.
    pub path: Option<String>,
    pub pose: DAffine3,
}

struct Parser<'a> {
    model: Model,
    /// The resource being read.
    id: u32,
    object: Object,
    default_property: Option<(u32, u32)>,
    /// The resources that a layered or mixed material draws on, or its indices in one.
    layers: Vec<u32>,
    mixed: Vec<Option<Color>>,
    left_out: &'a mut BTreeSet<&'static str>,
}

impl Attributes<'_> {
    /// Any alpha is ignored.
    fn color(&self, name: &str) -> Option<Color> {
        self.text(name)?.get(..7)?.parse().ok()
    }

    fn reference(&self) -> Result<Reference, String> {
        let pose = match self.list::<f64>("transform")?[..] {
            [] => DAffine3::IDENTITY,
            ref numbers if numbers.len() == 12 && numbers.iter().all(|number| number.is_finite()) => {
                DAffine3::from_cols_slice(numbers)
            }
            _ => return Err("a transform is twelve finite numbers".into()),
        };
        Ok(Reference { object: self.number("objectid")?, path: self.text("path").map(str::to_owned), pose })
    }
}

pub(super) fn read(source: impl BufRead, left_out: &mut BTreeSet<&'static str>) -> Result<Model, String> {
    let (model, object, layers, mixed) = Default::default();
    let mut parser = Parser { model, id: 0, object, default_property: None, layers, mixed, left_out };
    each_element(source, |name, attributes| match attributes {
        Some(attributes) => parser.start(name, attributes),
        None if name == "object" => match parser.model.objects.insert(parser.id, std::mem::take(&mut parser.object)) {
            Some(_) => Err(format!("two objects have the id {}", parser.id)),
            None => Ok(()),
        },
        None => Ok(()),
    })?;
    if parser.model.unit == 0.0 { Err("it is no 3MF model".into()) } else { Ok(parser.model) }
}

impl Parser<'_> {
    fn start(&mut self, name: &str, all: &Attributes) -> Result<(), String> {
        match name {
            "model" => self.model.unit = header(all)?,
            "metadata" if all.text("name") == Some("Application") => self.model.is_own = all.content == GENERATOR,
            "vertex" => {
                let position = DVec3::new(all.number("x")?, all.number("y")?, all.number("z")?);
                if !position.as_vec3().is_finite() {
                    return Err("a coordinate is not finite".into());
                }
                self.object.vertices.push(position);
            }
            "triangle" => {
                let resource = all.optional("pid")?.or(self.default_property.map(|(resource, _)| resource));
                let property = match (resource, all.optional("p1")?) {
                    (Some(resource), Some(first)) => Some((
                        resource,
                        [first, all.optional("p2")?.unwrap_or(first), all.optional("p3")?.unwrap_or(first)],
                    )),
                    _ => self.default_property.map(|(resource, index)| (resource, [index; 3])),
                };
                self.left_out
                    .extend(all.text("paint_color").or(all.text("mmu_segmentation")).map(|_| "a slicer's painting"));
                self.object
                    .triangles
                    .push(Triangle { corners: [all.number("v1")?, all.number("v2")?, all.number("v3")?], property });
            }
            "object" => {
                (self.id, self.object.name) = (all.number("id")?, all.text("name").unwrap_or("").to_owned());
                self.object.part_number = all.text("partnumber").unwrap_or("").to_owned();
                self.default_property = all.optional("pid")?.zip(all.optional("pindex")?.or(Some(0)));
            }
            "component" => self.object.components.push(all.reference()?),
            "item" => self.model.build.push(all.reference()?),
            "basematerials" | "colorgroup" => self.id = all.number("id")?,
            "base" | "color" => {
                let attribute = if name == "base" { "displaycolor" } else { "color" };
                let alpha = all.text(attribute).and_then(|color| color.get(7..9));
                self.left_out
                    .extend(alpha.filter(|alpha| !alpha.eq_ignore_ascii_case("ff")).map(|_| "transparency (alpha)"));
                self.add_color(all.color(attribute));
            }
            "multiproperties" => (self.id, self.layers) = (all.number("id")?, all.list("pids")?),
            "multi" => {
                let indices = all.list::<u32>("pindices")?.into_iter().chain(std::iter::repeat(0));
                let colors: Vec<Color> = self
                    .layers
                    .iter()
                    .zip(indices)
                    .filter_map(|(layer, index)| self.model.color(*layer, index))
                    .collect();
                self.add_color(colors.last().copied());
            }
            "compositematerials" => {
                let base = all.number("matid")?;
                self.mixed = all.list("matindices")?.into_iter().map(|index| self.model.color(base, index)).collect();
                self.id = all.number("id")?;
            }
            "composite" => {
                let shares = self
                    .mixed
                    .iter()
                    .zip(all.list::<f64>("values")?)
                    .filter_map(|(color, share)| Some(((*color)?, share)));
                self.add_color(mix(shares));
            }
            "texture2d" | "texture2dgroup" => _ = self.left_out.insert("textures"),
            "beamlattice" => _ = self.left_out.insert("beam lattices"),
            "slicestack" => _ = self.left_out.insert("slices"),
            "booleanshape" | "displacementmesh" | "levelset" => _ = self.left_out.insert("shapes that are no meshes"),
            _ => {}
        }
        Ok(())
    }

    fn add_color(&mut self, color: Option<Color>) {
        self.model.palettes.entry(self.id).or_default().push(color);
    }
}

/// Checks the required extensions, and returns the unit in metres.
fn header(all: &Attributes) -> Result<f64, String> {
    for prefix in all.text("requiredextensions").unwrap_or("").split_whitespace() {
        let namespace = all.text(&format!("xmlns:{prefix}")).unwrap_or(prefix);
        if !SUPPORTED.iter().any(|word| namespace.contains(word)) {
            return Err(format!(
                "the model requires the extension {namespace}, which Octor does not support; export it again as plain meshes"
            ));
        }
    }
    match all.text("unit").unwrap_or("millimeter") {
        "micron" => Ok(1e-6),
        name => Units::named(name).map(Units::in_meters).ok_or_else(|| format!("\"{name}\" is not one of 3MF's units")),
    }
}

/// The mean of colours by their weights; `None` if those add up to nothing.
pub(super) fn mix(shares: impl Iterator<Item = (Color, f64)>) -> Option<Color> {
    let weighted = shares.map(|(color, share)| glam::DVec3::from(color.0.map(f64::from)).extend(1.0) * share);
    let sum: glam::DVec4 = weighted.sum();
    (sum.w > 0.0).then(|| Color((sum.truncate() / sum.w).round().to_array().map(|channel| channel as u8)))
}

impl Model {
    pub fn color(&self, resource: u32, index: u32) -> Option<Color> {
        *self.palettes.get(&resource)?.get(index as usize)?
    }
}
