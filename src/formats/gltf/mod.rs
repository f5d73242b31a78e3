//! Imports glTF and GLB: the hierarchy, names, base colours and `EXT_mesh_gpu_instancing`.

mod accessor;
mod primitive;

use std::{collections::BTreeSet, path::Path};

use accessor::Buffers;
use glam::{DAffine3, DMat3, DQuat, DVec3, Mat4};
use gltf::json::{Node, Root};

use super::{
    Loaded,
    assemble::{Builder, Item, Triangles, base_name},
    stem,
};
use crate::model::{Color, MAX_DEPTH, deeper};

pub(super) const INSTANCING: &str = "EXT_mesh_gpu_instancing";
/// Turns glTF's Y up into Z up.
pub(super) const UPRIGHT: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y);

struct Importer<'a> {
    root: &'a Root,
    buffers: Buffers<'a>,
    builder: Builder,
    /// What each mesh became; the inner `None` if it has no triangles.
    meshes: Vec<Option<Option<Item>>>,
    visited: Vec<bool>,
    left_out: BTreeSet<&'static str>,
}

pub(super) fn import(bytes: &[u8], path: &Path) -> Result<Loaded, String> {
    let container = bytes.starts_with(b"glTF").then(|| gltf::Glb::from_slice(bytes)).transpose();
    let container = container.map_err(|error| format!("this GLB file is damaged or cut short: {error}"))?;
    let json = super::text::decode(container.as_ref().map_or(bytes, |container| &container.json));
    let root =
        Root::from_str(json.trim_end_matches('\0')).map_err(|error| format!("this is no valid glTF file: {error}"))?;
    check_support(&root)?;
    let mut importer = Importer {
        root: &root,
        buffers: Buffers::load(&root, container.as_ref().and_then(|container| container.bin.as_deref()), path)?,
        builder: Builder::default(),
        meshes: vec![None; root.meshes.len()],
        visited: vec![false; root.nodes.len()],
        left_out: BTreeSet::new(),
    };
    let extras = [
        ("textures", root.textures.len()),
        ("animation", root.animations.len()),
        ("skins", root.skins.len()),
        ("cameras", root.cameras.len()),
        ("other scenes", root.scenes.len().saturating_sub(1)),
    ];
    importer.left_out.extend(extras.iter().filter(|(_, count)| *count > 0).map(|(what, _)| what));
    let items = importer.nodes(top_nodes(&root)?, "", 0)?;
    if items.is_empty() {
        return Err("the model holds no triangles".into());
    }
    Ok(Loaded::leaving_out(importer.builder.finish(&stem(path), items), importer.left_out))
}

fn check_support(root: &Root) -> Result<(), String> {
    if !root.asset.version.starts_with("2.") {
        return Err(format!("this is glTF {}; export it as glTF 2.0", root.asset.version));
    }
    // These change only how surfaces look, or how numbers are stored.
    let harmless = |name: &str| {
        [INSTANCING, "KHR_mesh_quantization", "KHR_lights_punctual"].contains(&name)
            || name.contains("_materials_")
            || name.contains("_texture_")
    };
    match root.extensions_required.iter().find(|name| !harmless(name)) {
        Some(name) => Err(format!(
            "the model requires the extension {name}, which Octor does not support; export it again without that, and uncompressed"
        )),
        None => Ok(()),
    }
}

/// The default scene's nodes, or with no scene every node that has no parent.
fn top_nodes(root: &Root) -> Result<Vec<usize>, String> {
    if root.scenes.is_empty() {
        let children: BTreeSet<usize> = root.nodes.iter().flat_map(children).collect();
        return Ok((0..root.nodes.len()).filter(|node| !children.contains(node)).collect());
    }
    Ok(entry(&root.scenes, root.scene.map_or(0, |scene| scene.value()), "scene")?
        .nodes
        .iter()
        .map(|node| node.value())
        .collect())
}

fn children(node: &Node) -> Vec<usize> {
    node.children.iter().flatten().map(|child| child.value()).collect()
}

fn entry<'a, T>(list: &'a [T], index: usize, kind: &str) -> Result<&'a T, String> {
    list.get(index).ok_or_else(|| format!("the file refers to {kind} {index}, but has only {}", list.len()))
}

/// The decimal that the exporter meant by an `f32`, so that 0.1 stays 0.1 in the scene.
fn widen(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

fn pose(translation: [f32; 3], rotation: [f32; 4], scale: [f32; 3]) -> DAffine3 {
    let rotation = DQuat::from_array(rotation.map(f64::from));
    let rotation = if rotation.length_squared() > 0.0 { rotation.normalize() } else { DQuat::IDENTITY };
    DAffine3::from_scale_rotation_translation(scale.map(widen).into(), rotation, translation.map(widen).into())
}

fn upright(pose: DAffine3) -> DAffine3 {
    DAffine3::from_mat3(UPRIGHT) * pose * DAffine3::from_mat3(UPRIGHT.transpose())
}

impl Importer<'_> {
    fn nodes(&mut self, nodes: Vec<usize>, parent: &str, depth: usize) -> Result<Vec<Item>, String> {
        let mut items = Vec::new();
        for index in nodes {
            let node = entry(&self.root.nodes, index, "node")?;
            if std::mem::replace(&mut self.visited[index], true) {
                return Err(format!("node {index} is reached twice, but nodes must form a tree"));
            }
            if depth >= MAX_DEPTH {
                return Err(format!("node {index} is nested more than {MAX_DEPTH} levels deep, which is the limit"));
            }
            let mut made = deeper(|| self.node(node, parent, depth))?;
            if made.iter().any(|item| !item.pose.is_finite()) {
                return Err(format!("the transform of node {index} is not finite"));
            }
            let before = made.len();
            made.retain(|item| item.pose.matrix3.determinant().is_normal());
            if made.len() < before {
                self.left_out.insert("nodes scaled to nothing");
            }
            items.append(&mut made);
        }
        Ok(items)
    }

    /// The items that a node adds to its parent: one, or one for each instance.
    fn node(&mut self, node: &Node, parent: &str, depth: usize) -> Result<Vec<Item>, String> {
        let mesh = node.mesh.map(|mesh| entry(&self.root.meshes, mesh.value(), "mesh")).transpose()?;
        // OpenCASCADE labels the bodies of a part like "=>[0:1:1:5]".
        let name = match (
            node.name.as_deref().filter(|name| !name.is_empty() && !name.starts_with("=>")),
            mesh.and_then(|mesh| mesh.name.as_deref()),
        ) {
            (Some(name), _) => base_name(name).to_owned(),
            (None, Some(mesh)) if node.name.is_some() && !parent.is_empty() => format!("{parent}_{mesh}"),
            (None, mesh) => mesh.unwrap_or("").to_owned(),
        };
        let place = upright(match node.matrix {
            Some(matrix) => DAffine3::from_mat4(glam::DMat4::from_cols_array(
                &Mat4::from_cols_array(&matrix).to_cols_array().map(widen),
            )),
            None => pose(
                node.translation.unwrap_or_default(),
                node.rotation.unwrap_or_default().0,
                node.scale.unwrap_or([1.0; 3]),
            ),
        });
        let mut items = Vec::new();
        if let Some(shape) = node.mesh.map(|mesh| self.mesh(mesh.value())).transpose()?.flatten() {
            items = self
                .instances(node)?
                .into_iter()
                .map(|pose| Item { name: name.clone(), pose, ..shape.clone() })
                .collect();
        }
        let mut inner = self.nodes(children(node), &name, depth + 1)?;
        if inner.is_empty() {
            return Ok(items.into_iter().map(|item| Item { pose: place * item.pose, ..item }).collect());
        }
        items.retain(|item| item.pose.matrix3.determinant().is_normal());
        items.append(&mut inner);
        Ok(vec![Item { name, pose: place, ..self.builder.assembly(items, false) }])
    }

    fn instances(&self, node: &Node) -> Result<Vec<DAffine3>, String> {
        let Some(extension) = node.extensions.as_ref().and_then(|all| all.others.get(INSTANCING)) else {
            return Ok(vec![DAffine3::IDENTITY]);
        };
        let accessor = |name: &str| extension["attributes"][name].as_u64().map(|index| index as usize);
        let translations = accessor("TRANSLATION").map(|index| self.buffers.vectors::<3>(index)).transpose()?;
        let rotations = accessor("ROTATION").map(|index| self.buffers.vectors::<4>(index)).transpose()?;
        let scales = accessor("SCALE").map(|index| self.buffers.vectors::<3>(index)).transpose()?;
        let counts: BTreeSet<usize> =
            [translations.as_ref().map(Vec::len), rotations.as_ref().map(Vec::len), scales.as_ref().map(Vec::len)]
                .into_iter()
                .flatten()
                .collect();
        if counts.len() > 1 {
            return Err(format!("the attributes of {INSTANCING} differ in length"));
        }
        let instance = |index: usize| {
            let translation = translations.as_ref().map_or([0.0; 3], |all| all[index]);
            upright(pose(
                translation,
                rotations.as_ref().map_or([0.0; 4], |all| all[index]),
                scales.as_ref().map_or([1.0; 3], |all| all[index]),
            ))
        };
        Ok((0..counts.first().copied().unwrap_or(1)).map(instance).collect())
    }

    /// A part, or with several colours an assembly of parts that is picked as one.
    fn mesh(&mut self, index: usize) -> Result<Option<Item>, String> {
        if let Some(known) = &self.meshes[index] {
            return Ok(known.clone());
        }
        let mesh = &self.root.meshes[index];
        let mut by_color = indexmap::IndexMap::<Option<Color>, Triangles>::new();
        for primitive in &mesh.primitives {
            let triangles = primitive::triangles(primitive, &self.buffers, &mut self.left_out)
                .map_err(|fault| format!("mesh {index}: {fault}"))?;
            let material = primitive
                .material
                .map(|material| entry(&self.root.materials, material.value(), "material"))
                .transpose()?;
            let color = material
                .map(|material| material.pbr_metallic_roughness.base_color_factor.0)
                .map(|[r, g, b, _]| Color::from_linear([r, g, b]));
            if !triangles.is_empty() {
                by_color.entry(color).or_default().extend(triangles);
            }
        }
        let made = self.builder.colored_parts(mesh.name.as_deref().map_or("", base_name), by_color);
        Ok(self.meshes[index].insert(made).clone())
    }
}
