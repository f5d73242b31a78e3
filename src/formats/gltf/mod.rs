//! Imports glTF and GLB: the hierarchy, names and base colours of the default scene, as a viewer shows it at rest.

mod accessor;
mod compression;
mod container;
mod poses;
mod primitive;
mod schema;

use std::{collections::BTreeSet, path::Path};

use accessor::Buffers;
use container::Container;
use glam::{DAffine3, DMat3, DVec3};
use indexmap::IndexMap;
use poses::Skeleton;
use primitive::Deformation;
use rustc_hash::FxHashMap;
use schema::{Node, Root, Versioned, Whole};

use super::{
    GENERATOR, Loaded,
    articles::{Articles, without_index},
    assemble::{Builder, Item, Triangles},
    stem, text,
};
use crate::model::{Color, MAX_DEPTH, deeper};

pub(super) const INSTANCING: &str = "EXT_mesh_gpu_instancing";
/// The key in a node's extras under which Octor's exports name its component, where the node is named after a use.
pub(super) const COMPONENT: &str = "component";
/// Turns glTF's Y up into Z up.
pub(super) const UPRIGHT: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y);

/// Extensions that a model may require: those that Octor reads, and those that change no shape and no place.
const SUPPORTED: [&str; 6] = [
    INSTANCING,
    "KHR_mesh_quantization",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
];
const HARMLESS: [&str; 9] = [
    "_materials_",
    "_texture_",
    "_lights_",
    "_animation_",
    "_audio",
    "_xmp",
    "_interactivity",
    "_node_hoverability",
    "_node_selectability",
];

struct Importer<'a> {
    root: &'a Root,
    buffers: Buffers<'a>,
    skeleton: Skeleton<'a>,
    builder: Builder<'a>,
    articles: &'a Articles,
    /// Octor wrote the file, so its meshes bear the very names of the components.
    is_own: bool,
    /// By mesh: whether its nodes are named after where they stand, and not after what they are.
    is_named_by_place: Vec<bool>,
    /// What each undeformed mesh became under each name; `None` if it has no triangles.
    made: FxHashMap<(usize, String), Option<Item>>,
    visited: Vec<bool>,
    left_out: BTreeSet<&'static str>,
}

pub(super) fn import(bytes: &[u8], path: &Path) -> Result<Loaded, String> {
    let container = Container::of(bytes)?;
    let root = parse(text::decode(container.json).text.trim_end_matches('\0'))?;
    let is_own = root.asset.generator == GENERATOR;
    let node_names = root.nodes.iter().filter_map(|node| node.name.as_deref());
    let names = node_names.chain(root.meshes.iter().filter_map(|mesh| mesh.name.as_deref()));
    let articles = Articles::among(names.filter(|_| !is_own));
    let mut importer = Importer {
        root: &root,
        buffers: Buffers::new(&root, container.binary, path),
        skeleton: Skeleton::new(&root),
        builder: if is_own { Builder::verbatim() } else { Builder::new(&articles) },
        articles: &articles,
        is_own,
        is_named_by_place: named_by_place(&root, &articles),
        made: FxHashMap::default(),
        visited: vec![false; root.nodes.len()],
        left_out: BTreeSet::new(),
    };
    let extras = [
        ("textures", root.textures.len()),
        ("animation", root.animations.len()),
        ("cameras", root.cameras.len()),
        ("other scenes", root.scenes.len().saturating_sub(1)),
    ];
    importer.left_out.extend(extras.iter().filter(|(_, count)| *count > 0).map(|(what, _)| what));
    let top: Vec<Whole> = match root.scenes.is_empty() {
        true => (0..root.nodes.len()).filter(|&node| importer.skeleton.is_top(node)).map(Whole).collect(),
        false => entry(&root.scenes, root.scene.0, "scene")?.nodes.clone(),
    };
    let items = importer.nodes(&top, "", 0)?;
    if items.is_empty() {
        return Err("the model holds no triangles".into());
    }
    Ok(Loaded::leaving_out(importer.builder.finish(&stem(path), items), importer.left_out))
}

fn parse(json: &str) -> Result<Root, String> {
    let parsed = serde_json::from_str::<Root>(json);
    let version = match &parsed {
        Ok(root) => Some(root.asset.version.clone()),
        Err(_) => serde_json::from_str(json).ok().map(|Versioned { asset }| asset.version),
    };
    match version {
        Some(version) if version.is_empty() => return Err("this is no valid glTF file: it names no version".into()),
        Some(version) if !version.starts_with("2.") => {
            return Err(format!("this is glTF {version}; export it as glTF 2.0"));
        }
        _ => {}
    }
    let root = parsed.map_err(|error| format!("this is no valid glTF file: {error}"))?;
    let is_supported = |name: &str| SUPPORTED.contains(&name) || HARMLESS.iter().any(|word| name.contains(word));
    match root.extensions_required.iter().find(|name| !is_supported(name)) {
        Some(name) => Err(format!(
            "the model requires the extension {name}, which Octor does not support; export it again without that"
        )),
        None => Ok(root),
    }
}

/// For each mesh, whether nodes such as `Wheel_FL` and `Wheel_FR` share it, which are then copies of what the mesh is
/// called. Nodes such as `M4x10` and `M4x12`, whose names differ in a size alone, are articles of their own all the same.
fn named_by_place(root: &Root, articles: &Articles) -> Vec<bool> {
    let mut users = vec![BTreeSet::new(); root.meshes.len()];
    for node in &root.nodes {
        if let Some(names) = node.mesh.and_then(|mesh| users.get_mut(mesh.0)) {
            names.extend(own_name(node).map(|name| articles.article(name)));
        }
    }
    let judge = |(mesh, names): (&schema::Mesh, BTreeSet<&str>)| {
        let words = |name: &&str| name.replace(|letter: char| letter.is_ascii_digit() || letter == '.', "");
        // Exporters build identifiers such as `dowel#1:9:6` with these signs.
        let are_sizes = names.iter().map(words).collect::<BTreeSet<_>>().len() == 1
            && names.iter().all(|name| !name.contains('#') && name.matches(':').count() < 2);
        names.len() > 1 && mesh.name.as_ref().is_some_and(|name| !name.is_empty()) && !are_sizes
    };
    root.meshes.iter().zip(users).map(judge).collect()
}

fn own_name(node: &Node) -> Option<&str> {
    // OpenCASCADE labels the bodies of a part like "=>[0:1:1:5]".
    node.name.as_deref().filter(|name| !name.is_empty() && !name.starts_with("=>"))
}

fn entry<'a, T>(list: &'a [T], index: usize, kind: &str) -> Result<&'a T, String> {
    list.get(index).ok_or_else(|| format!("the file refers to {kind} {index}, but has only {}", list.len()))
}

fn upright(pose: DAffine3) -> DAffine3 {
    DAffine3::from_mat3(UPRIGHT) * pose * DAffine3::from_mat3(UPRIGHT.transpose())
}

impl Importer<'_> {
    fn nodes(&mut self, nodes: &[Whole], parent: &str, depth: usize) -> Result<Vec<Item>, String> {
        let mut items = Vec::new();
        for &Whole(index) in nodes {
            let node = entry(&self.root.nodes, index, "node")?;
            if std::mem::replace(&mut self.visited[index], true) {
                return Err(format!("node {index} is reached twice, but nodes must form a tree"));
            }
            if depth >= MAX_DEPTH {
                return Err(format!("node {index} is nested more than {MAX_DEPTH} levels deep, which is the limit"));
            }
            if node.extensions.visibility.visible == Some(false) {
                self.left_out.insert("hidden nodes");
                continue;
            }
            let mut made = deeper(|| self.node(index, parent, depth))?;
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
    fn node(&mut self, index: usize, parent: &str, depth: usize) -> Result<Vec<Item>, String> {
        let node = &self.root.nodes[index];
        let mesh = node.mesh.map(|mesh| entry(&self.root.meshes, mesh.0, "mesh")).transpose()?;
        let mesh_name = mesh.and_then(|mesh| mesh.name.as_deref()).map(|name| self.articles.unmarked(name));
        let name = match (own_name(node), mesh_name) {
            (Some(name), Some(mesh)) if name == mesh => name.to_owned(),
            (Some(name), _) if self.is_own => without_index(name).to_owned(),
            (Some(name), _) => self.articles.unmarked(name).to_owned(),
            (None, Some(mesh)) if node.name.is_some() && !parent.is_empty() => format!("{parent}_{mesh}"),
            (None, mesh) => mesh.unwrap_or("").to_owned(),
        };
        let mut items = Vec::new();
        if let Some(Whole(mesh)) = node.mesh {
            let called = if self.is_own || self.is_named_by_place[mesh] { mesh_name.unwrap_or("") } else { &name };
            if let Some(part) = self.part(index, mesh, called).map_err(|fault| format!("mesh {mesh}: {fault}"))? {
                let copy = |pose: DAffine3| Item { name: name.clone(), pose: upright(pose), ..part.clone() };
                items = poses::of_instances(node, &self.buffers)?.into_iter().map(copy).collect();
            }
        }
        let place = upright(poses::of_node(node));
        let mut inner = self.nodes(&node.children, &name, depth + 1)?;
        if inner.is_empty() {
            return Ok(items.into_iter().map(|item| Item { pose: place * item.pose, ..item }).collect());
        }
        items.retain(|item| item.pose.matrix3.determinant().is_normal());
        items.append(&mut inner);
        let called = node.extras[COMPONENT].as_str().filter(|_| self.is_own).unwrap_or(&name);
        let group = self.builder.assembly(called, items);
        Ok(vec![Item { name, pose: place, ..group }])
    }

    /// The part that the mesh `index` is at a node, as the article `name`. `None` if it has no triangles.
    fn part(&mut self, node: usize, index: usize, name: &str) -> Result<Option<Item>, String> {
        let mesh = &self.root.meshes[index];
        let own_weights = self.root.nodes[node].weights.as_deref();
        let deformation = Deformation {
            weights: own_weights.unwrap_or(&mesh.weights),
            joints: self.skeleton.joints(node, &self.buffers)?,
        };
        let is_shared = own_weights.is_none() && deformation.joints.is_empty();
        let key = (index, self.articles.article(name).to_owned());
        if let Some(known) = self.made.get(&key).filter(|_| is_shared) {
            return Ok(known.clone());
        }
        let mut by_color = IndexMap::<Option<Color>, Triangles>::new();
        for primitive in &mesh.primitives {
            let triangles = primitive::triangles(primitive, &self.buffers, &deformation, &mut self.left_out)?;
            let color = primitive.material.map(|material| self.color(material.0)).transpose()?.flatten();
            by_color.entry(color).or_default().extend(triangles);
        }
        let made = self.builder.painted_part(name, mesh.name.as_deref().unwrap_or(""), by_color);
        if is_shared {
            self.made.insert(key, made.clone());
        }
        Ok(made)
    }

    fn color(&mut self, material: usize) -> Result<Option<Color>, String> {
        let material = entry(&self.root.materials, material, "material")?;
        let reflectance = material.extensions.specular_glossiness.as_ref().unwrap_or(&material.pbr_metallic_roughness);
        let [red, green, blue, alpha] = reflectance.color.unwrap_or([1.0; 4]);
        let is_blended = material.alpha_mode.as_deref().is_some_and(|mode| mode != "OPAQUE");
        if is_blended || alpha < 1.0 || material.extensions.transmission.is_some() {
            self.left_out.insert("transparency (alpha)");
        }
        // Octor gives a part with no colour a material that names none.
        Ok((reflectance.color.is_some() || !self.is_own).then(|| Color::from_linear([red, green, blue])))
    }
}
