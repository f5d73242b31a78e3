//! Reads one model part of a 3MF package as it stands, following no reference.

use std::{collections::BTreeSet, io::BufRead, str::FromStr};

use glam::DAffine3;
use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};
use rustc_hash::FxHashMap;

use crate::model::{Color, Units};

/// The reader holds each tag or text whole, and a small package can unpack to gigabytes of one.
const MAX_EVENT_BYTES: u64 = 32 << 20;
/// The extensions that may be required, by a word of their namespaces.
const SUPPORTED: [&str; 4] = ["/core/", "/production/", "/material/", "/trianglesets/"];

#[derive(Default)]
pub(super) struct Model {
    /// In metres.
    pub unit: f64,
    pub objects: FxHashMap<u32, Object>,
    pub build: Vec<Reference>,
    /// By resource: a colour for each index, where it has one.
    pub palettes: FxHashMap<u32, Vec<Option<Color>>>,
}

#[derive(Default)]
pub(super) struct Object {
    pub name: String,
    pub vertices: Vec<[f32; 3]>,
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

/// An element's attributes, by their names without any prefix.
pub(super) struct Attributes<'a>(smallvec::SmallVec<[(&'a str, std::borrow::Cow<'a, str>); 8]>);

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

impl<'a> Attributes<'a> {
    pub fn of(element: &'a BytesStart) -> Result<Self, String> {
        let mut all = smallvec::SmallVec::new();
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let name = if attribute.key.0.starts_with("xmlns:") {
                attribute.key.0
            } else {
                attribute.key.local_name().into_inner()
            };
            all.push((name, attribute.normalized_value(XmlVersion::Explicit1_0).map_err(|error| error.to_string())?));
        }
        Ok(Self(all))
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    fn optional<T: FromStr>(&self, name: &str) -> Result<Option<T>, String> {
        self.text(name)
            .map(|text| text.parse().map_err(|_| format!("{name}=\"{text}\" is not a valid number")))
            .transpose()
    }

    fn number<T: FromStr>(&self, name: &str) -> Result<T, String> {
        self.optional(name)?.ok_or_else(|| format!("the attribute {name} is missing"))
    }

    fn list<T: FromStr>(&self, name: &str) -> Result<Vec<T>, String> {
        let text = self.text(name).unwrap_or("");
        text.split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| format!("{name}=\"{text}\" is not a list of numbers"))
    }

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

/// Calls `visit` at the start of each element with its name and attributes, and at its end with none.
pub(super) fn each_element(
    source: impl BufRead,
    mut visit: impl FnMut(&str, Option<&Attributes>) -> Result<(), String>,
) -> Result<(), String> {
    let (mut reader, mut buffer, mut depth) = (Reader::from_reader(source.take(0)), Vec::new(), 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        reader.get_mut().set_limit(MAX_EVENT_BYTES);
        let outcome = match reader.read_event_into(&mut buffer) {
            _ if reader.get_ref().limit() == 0 => {
                Err("one tag or text is longer than 32 MiB, which is the limit".into())
            }
            Ok(Event::Start(element)) => {
                depth += 1;
                let name = element.local_name().into_inner();
                Attributes::of(&element)
                    .and_then(|all| visit(name, Some(&all)))
                    .map_err(|fault| format!("in <{name}>: {fault}"))
            }
            Ok(Event::End(element)) => {
                depth -= 1;
                visit(element.local_name().into_inner(), None)
            }
            Ok(Event::Eof) if depth > 0 => Err("it is cut short".into()),
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => Ok(()),
            Err(error) => Err(error.to_string()),
        };
        outcome.map_err(|fault| format!("at byte {}: {fault}", reader.buffer_position()))?;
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
            "vertex" => {
                let position = [all.number::<f32>("x")?, all.number("y")?, all.number("z")?];
                if !position.iter().all(|number| number.is_finite()) {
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
                self.default_property = all.optional("pid")?.zip(all.optional("pindex")?.or(Some(0)));
            }
            "component" => self.object.components.push(all.reference()?),
            "item" => self.model.build.push(all.reference()?),
            "basematerials" | "colorgroup" => self.id = all.number("id")?,
            "base" => self.add_color(all.color("displaycolor")),
            "color" => self.add_color(all.color("color")),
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
