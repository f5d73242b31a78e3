//! glTF and GLB, in metres with Y up. Meshes are shared; nodes cannot be, so each occurrence has one,
//! unless `EXT_mesh_gpu_instancing` lists them all under one node a shape.

use std::io::{self, Seek, SeekFrom, Write};

use base64::{engine::general_purpose::STANDARD, write::EncoderWriter};
use glam::{DAffine3, DMat3, DQuat, DVec3, Vec3};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::blur_of;
use crate::{
    formats::{
        GENERATOR,
        articles::without_index,
        gltf::{COMPONENT, INSTANCING, UPRIGHT},
    },
    geometry::Aabb,
    model::{Color, Units, deeper, tidy},
    resolve::shared::{Node, Shape, Shared},
};

const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;

/// A mesh's address, the map applied to it, and some of its triangles.
type Stretch = (usize, [u64; 9], Vec<std::ops::Range<u32>>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Material {
    color: Option<Color>,
    /// Viewers draw only the front of a triangle unless told so, which would leave holes in an open mesh.
    is_double_sided: bool,
}

/// The copies of one shape, for `EXT_mesh_gpu_instancing`.
#[derive(Clone, Default)]
struct Instances {
    translations: Vec<DVec3>,
    rotations: Vec<f32>,
    scales: Vec<f32>,
}

struct Writer<'a> {
    shared: &'a Shared,
    /// From the scene's frame to glTF's.
    into_gltf: DMat3,
    buffer: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
    materials: IndexSet<Material>,
    /// Shapes that differ in colour alone share them.
    primitives: FxHashMap<Stretch, Value>,
    nodes_written: usize,
    /// The farthest that single precision has moved an instance, in metres.
    blur: f64,
}

impl Material {
    fn to_json(self) -> Value {
        // Without a material glTF shows metal, so a part with no colour gets one too, which names none.
        let mut surface = json!({"metallicFactor": 0, "roughnessFactor": 0.7});
        if let Some(color) = self.color {
            let [red, green, blue] = color.to_linear().map(|light| crate::model::rounded(light, 7));
            surface["baseColorFactor"] = json!([red, green, blue, 1]);
        }
        let name = self.color.map_or("plain".to_owned(), String::from);
        let mut material = json!({"name": name, "pbrMetallicRoughness": surface});
        if self.is_double_sided {
            material["doubleSided"] = true.into();
        }
        material
    }
}

/// Returns the farthest that single precision has moved an instance, in `units`.
pub(super) fn write(
    shared: &Shared,
    units: Units,
    is_binary: bool,
    is_instanced: bool,
    out: &mut (impl Write + Seek),
) -> io::Result<f64> {
    let (buffer, views, accessors, materials, primitives) = Default::default();
    let into_gltf = UPRIGHT.transpose() * units.in_meters();
    let mut writer =
        Writer { shared, into_gltf, buffer, views, accessors, materials, primitives, nodes_written: 0, blur: 0.0 };
    if !is_binary {
        writer.json(is_instanced, out)?;
        write!(out, r#","uri":"data:application/octet-stream;base64,"#)?;
        let mut encoder = EncoderWriter::new(&mut *out, &STANDARD);
        encoder.write_all(&writer.buffer)?;
        encoder.finish()?.write_all(b"\"}]}\n")?;
        return Ok(writer.blur / units.in_meters());
    }
    // The header holds lengths that are known only at the end.
    out.write_all(&[0; 20])?;
    writer.json(is_instanced, out)?;
    out.write_all(b"}]}")?;
    let unpadded = out.stream_position()?;
    let json_end = unpadded.next_multiple_of(4);
    out.write_all(&b"   "[..(json_end - unpadded) as usize])?;
    let word = |length: u64| {
        u32::try_from(length).map(u32::to_le_bytes).map_err(|_| io::Error::other("a GLB file holds at most 4 GiB"))
    };
    out.write_all([word(writer.buffer.len() as u64)?, *b"BIN\0"].as_flattened())?;
    out.write_all(&writer.buffer)?;
    let header = [*b"glTF", word(2)?, word(out.stream_position()?)?, word(json_end - 20)?, *b"JSON"];
    out.seek(SeekFrom::Start(0))?;
    out.write_all(header.as_flattened())?;
    Ok(writer.blur / units.in_meters())
}

impl Writer<'_> {
    /// Writes all of the JSON but its end, which is left open within the one buffer.
    fn json(&mut self, is_instanced: bool, out: &mut impl Write) -> io::Result<()> {
        let (shared, Some(root)) = (self.shared, self.shared.root) else { return Ok(()) };
        let mut meshes: Vec<Value> = shared.shapes.iter().map(|shape| self.mesh(shape, DMat3::IDENTITY)).collect();
        write!(out, r#"{{"asset":{{"version":"2.0","generator":"{GENERATOR}"}},"nodes":["#)?;
        let top = match is_instanced {
            true => self.instanced(shared.name(root), &mut meshes, out)?,
            false => self.node(root, shared.name(root), DAffine3::from_translation(shared.origin), out)?,
        };
        let extensions = || Vec::from_iter(is_instanced.then(|| json!(INSTANCING)));
        let lists = [
            ("extensionsUsed", extensions()),
            ("extensionsRequired", extensions()),
            ("scenes", vec![json!({"nodes": [top]})]),
            ("meshes", meshes),
            ("materials", self.materials.iter().map(|material| material.to_json()).collect()),
            ("accessors", std::mem::take(&mut self.accessors)),
            ("bufferViews", std::mem::take(&mut self.views)),
        ];
        write!(out, r#"],"scene":0"#)?;
        for (name, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
            write!(out, r#","{name}":{}"#, Value::Array(list))?;
        }
        write!(out, r#","buffers":[{{"byteLength":{}"#, self.buffer.len())
    }

    /// Children come before their parents, so that their numbers are known. Returns the node's own.
    fn node(&mut self, node: Node, name: &str, pose: DAffine3, out: &mut impl Write) -> io::Result<usize> {
        let (shared, mut entry) = (self.shared, json!({"name": name}));
        match node {
            Node::Shape(shape) => entry["mesh"] = shape.into(),
            Node::Group(group) => {
                let members = shared.groups[group].members.iter();
                let children = members
                    .map(|member| deeper(|| self.node(member.node, &shared.label(&member.hop), member.pose, out)));
                entry["children"] = children.collect::<io::Result<Vec<usize>>>()?.into();
                if without_index(name) != shared.name(node) {
                    entry["extras"] = json!({COMPONENT: shared.name(node)});
                }
            }
        }
        let (scale, rotation, translation) = self.in_gltf(&pose).to_scale_rotation_translation();
        let fields = [
            ("translation", &translation.to_array()[..], &[0.0; 3][..]),
            ("rotation", &rotation.normalize().to_array(), &DQuat::IDENTITY.to_array()),
            ("scale", &scale.to_array(), &[1.0; 3]),
        ];
        for (field, numbers, usual) in fields {
            let numbers: Vec<f64> = numbers.iter().copied().map(tidy).collect();
            if numbers != usual {
                entry[field] = numbers.into();
            }
        }
        self.write_node(&entry, out)
    }

    fn write_node(&mut self, entry: &Value, out: &mut impl Write) -> io::Result<usize> {
        writeln!(out, "{}{entry}", if self.nodes_written > 0 { "," } else { "" })?;
        self.nodes_written += 1;
        Ok(self.nodes_written - 1)
    }

    fn in_gltf(&self, pose: &DAffine3) -> DAffine3 {
        DAffine3::from_mat3(self.into_gltf) * *pose * DAffine3::from_mat3(self.into_gltf.inverse())
    }

    /// Turns and uneven scales on different levels multiply to a shear. A copy with one gets a mesh of its own.
    fn instanced(&mut self, name: &str, meshes: &mut Vec<Value>, out: &mut impl Write) -> io::Result<usize> {
        let (shared, mut children) = (self.shared, Vec::new());
        let mut instances = vec![Instances::default(); shared.shapes.len()];
        shared.each_shape(&mut |number, pose, _| {
            let (shape, placed) = (&shared.shapes[number], self.in_gltf(pose));
            let (scale, rotation, translation) = placed.to_scale_rotation_translation();
            let rebuilt = DMat3::from_quat(rotation.normalize()) * DMat3::from_diagonal(scale);
            if !rebuilt.abs_diff_eq(placed.matrix3, 1e-7 * scale.max_element()) {
                meshes.push(self.mesh(shape, pose.matrix3));
                let entry = json!({"name": shared.name(Node::Shape(number)), "mesh": meshes.len() - 1, "translation": translation.to_array()});
                return self.write_node(&entry, out).map(|node| children.push(node));
            }
            let Instances { translations, rotations, scales } = &mut instances[number];
            translations.push(translation);
            rotations.extend(rotation.normalize().as_quat().to_array());
            scales.extend(scale.as_vec3().to_array());
            Ok(())
        })?;
        for (number, Instances { translations, rotations, scales }) in
            instances.iter().enumerate().filter(|(_, copies)| !copies.translations.is_empty())
        {
            // The node's own translation is in double precision, so it takes the distance from the origin.
            let spread = Aabb::of_points(translations.iter().copied()).grown(1.0);
            let origin = if spread.is_remote() { spread.round_center() } else { DVec3::ZERO };
            self.blur = translations.iter().map(|at| blur_of(*at - origin)).fold(self.blur, f64::max);
            let offsets: Vec<f32> = translations.iter().flat_map(|at| (*at - origin).as_vec3().to_array()).collect();
            let attributes = json!({
                "TRANSLATION": self.floats(&offsets, 3, None),
                "ROTATION": self.floats(rotations, 4, None),
                "SCALE": self.floats(scales, 3, None),
            });
            let mut entry = json!({"name": shared.name(Node::Shape(number)), "mesh": number, "extensions": {INSTANCING: {"attributes": attributes}}});
            if origin != DVec3::ZERO {
                entry["translation"] = json!(origin.to_array());
            }
            children.push(self.write_node(&entry, out)?);
        }
        self.write_node(&json!({"name": name, "children": children}), out)
    }

    /// `map`, which does not mirror, is applied after the shape's own.
    fn mesh(&mut self, shape: &Shape, map: DMat3) -> Value {
        let (whole, mut attributes, mut primitives) = (self.into_gltf * map, None, Vec::new());
        for (color, ranges) in &shape.coats {
            let key = (
                std::sync::Arc::as_ptr(&shape.mesh).addr(),
                (map * shape.map).to_cols_array().map(f64::to_bits),
                ranges.clone(),
            );
            if !self.primitives.contains_key(&key) {
                let attributes = attributes.get_or_insert_with(|| self.vertices(shape, whole)).clone();
                let indices: Vec<u32> = shape.shaded_triangles(ranges).flatten().collect();
                let accessor = json!({"componentType": UNSIGNED_INT, "count": indices.len(), "type": "SCALAR"});
                let indices = self.accessor(indices.iter().map(|index| index.to_le_bytes()), Some(INDICES), accessor);
                self.primitives.insert(key.clone(), json!({"attributes": attributes, "indices": indices}));
            }
            let mut primitive = self.primitives[&key].clone();
            let is_double_sided = shape.mesh.topology().is_none_or(|closed| closed.is_inverted);
            primitive["material"] = self.materials.insert_full(Material { color: *color, is_double_sided }).0.into();
            primitives.push(primitive);
        }
        json!({"name": self.shared.blueprint.name(shape.component), "primitives": primitives})
    }

    fn vertices(&mut self, shape: &Shape, map: DMat3) -> Value {
        let turning = map.inverse().transpose();
        let convert = |[position, normal]: [DVec3; 2]| {
            ((map * position).as_vec3().to_array(), (turning * normal).normalize().as_vec3().to_array())
        };
        let (positions, normals): (Vec<[f32; 3]>, Vec<[f32; 3]>) = shape.shaded().map(convert).unzip();
        let accessor = self.floats(positions.as_flattened(), 3, Some(VERTICES));
        for (bound, pick) in [("min", Vec3::min as fn(Vec3, Vec3) -> Vec3), ("max", Vec3::max)] {
            self.accessors[accessor][bound] =
                json!(positions.iter().copied().map(Vec3::from).reduce(pick).unwrap_or_default().to_array());
        }
        json!({"POSITION": accessor, "NORMAL": self.floats(normals.as_flattened(), 3, Some(VERTICES))})
    }

    fn floats(&mut self, numbers: &[f32], width: usize, target: Option<u32>) -> usize {
        let accessor = json!({"componentType": FLOAT, "count": numbers.len() / width, "type": format!("VEC{width}")});
        self.accessor(numbers.iter().map(|number| number.to_le_bytes()), target, accessor)
    }

    fn accessor(&mut self, words: impl Iterator<Item = [u8; 4]>, target: Option<u32>, mut accessor: Value) -> usize {
        let start = self.buffer.len();
        self.buffer.extend(words.flatten());
        let mut view = json!({"buffer": 0, "byteOffset": start, "byteLength": self.buffer.len() - start});
        target.into_iter().for_each(|target| view["target"] = target.into());
        accessor["bufferView"] = self.views.len().into();
        self.views.push(view);
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }
}
