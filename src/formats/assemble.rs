//! Builds a document from an imported hierarchy. Equal geometry and equal sub-assemblies become one
//! component, and siblings of one component become one listed pattern.

use std::sync::Arc;

use glam::DAffine3;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::clean_name;
use crate::model::{
    Assembly, Color, Component, Document, Exception, MeshFile, Origin, Part, Path, Pattern, Shape, Transform,
    Treatment, Use,
    selection::{Indices, Step},
};

pub(super) type Triangles = Vec<[[f32; 3]; 3]>;

/// One placed copy of a component.
#[derive(Clone)]
pub(super) struct Item {
    pub component: usize,
    /// As the file calls this copy; may be empty.
    pub name: String,
    pub pose: DAffine3,
    /// Overrides the component's own.
    pub color: Option<Color>,
}

enum Draft {
    Part {
        triangles: Triangles,
        color: Option<Color>,
    },
    Assembly {
        items: Vec<Item>,
        whole: bool,
    },
    /// Stands for a part of which only the name is known.
    Placeholder {
        size: f64,
    },
}

#[derive(Default)]
pub(super) struct Builder {
    /// By contents, children before parents, each with the name that the file gives the thing itself.
    drafts: IndexMap<Vec<u32>, (Draft, String), FxBuildHasher>,
}

/// Hands out names that are not yet taken, without counting up from 2 each time.
#[derive(Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    last_number: FxHashMap<String, usize>,
}

impl Names {
    pub fn claim(&mut self, base: &str) -> String {
        let number = self.last_number.entry(base.to_owned()).or_insert(1);
        let mut name = base.to_owned();
        while !self.taken.insert(name.clone()) {
            *number += 1;
            name = format!("{base}_{number}");
        }
        name
    }
}

impl Builder {
    fn add(&mut self, key: Vec<u32>, draft: Draft, name: &str) -> Item {
        let entry = self.drafts.entry(key);
        let component = entry.index();
        entry.or_insert((draft, name.to_owned()));
        Item { component, name: String::new(), pose: DAffine3::IDENTITY, color: None }
    }

    pub fn part(&mut self, name: &str, triangles: Triangles, color: Option<Color>) -> Item {
        let key = [0]
            .into_iter()
            .chain(triangles.as_flattened().as_flattened().iter().map(|number| (number + 0.0).to_bits()))
            .collect();
        let item = self.add(key, Draft::Part { triangles, color }, name);
        // A use can give its part a colour, but not take one away.
        if let (Draft::Part { color: own, .. }, None) = (&mut self.drafts[item.component].0, color) {
            *own = None;
        }
        Item { color, ..item }
    }

    /// A cube for the part called `name`.
    pub fn placeholder(&mut self, name: &str, size: f64) -> Item {
        let item =
            self.add([3].into_iter().chain(name.chars().map(u32::from)).collect(), Draft::Placeholder { size }, name);
        Item { name: name.to_owned(), ..item }
    }

    /// One part, or for several colours an assembly of parts that is picked as one. `None` for none.
    pub fn colored_parts(&mut self, name: &str, by_color: IndexMap<Option<Color>, Triangles>) -> Option<Item> {
        let mut parts: Vec<Item> =
            by_color.into_iter().map(|(color, triangles)| self.part(name, triangles, color)).collect();
        if parts.len() <= 1 {
            return parts.pop();
        }
        let item = self.assembly(parts, true);
        name.clone_into(&mut self.drafts[item.component].1);
        Some(item)
    }

    pub fn assembly(&mut self, items: Vec<Item>, whole: bool) -> Item {
        let mut key = vec![1 + u32::from(whole)];
        for item in &items {
            key.extend([
                item.component as u32,
                item.color.map_or(0, |Color([r, g, b])| u32::from_le_bytes([r, g, b, 1])),
            ]);
            key.extend(
                item.pose.to_cols_array().into_iter().flat_map(|number| bytemuck::cast::<f64, [u32; 2]>(number + 0.0)),
            );
        }
        self.add(key, Draft::Assembly { items, whole }, "")
    }

    /// `items` are the top of the model, and `name` is for the assembly that holds them.
    pub fn finish(mut self, name: &str, items: Vec<Item>) -> Document {
        let top = match &items[..] {
            [only]
                if only.pose == DAffine3::IDENTITY
                    && matches!(self.drafts[only.component].0, Draft::Assembly { whole: false, .. }) =>
            {
                only.clone()
            }
            _ => self.assembly(items, false),
        };
        let root_name = clean_name(&top.name).unwrap_or_else(|| name.to_owned());
        let names = self.names(top.component, &root_name);
        let mut document = Document::empty("");
        document.components.clear();
        let own_color =
            |(draft, _): &(Draft, String)| if let Draft::Part { color, .. } = draft { *color } else { None };
        let own_colors: Vec<Option<Color>> = self.drafts.values().map(own_color).collect();
        for ((draft, _), name) in self.drafts.into_values().zip(&names) {
            let Some(name) = name else { continue };
            let component = match draft {
                Draft::Part { triangles, color } => {
                    let file = format!("{}/{}.stl", document.meshes.len(), name.replace(['/', '\\'], "_"));
                    document.meshes.insert(file.clone(), Arc::new(MeshFile { triangles, origin: Origin::Made }));
                    Component::Part(Part::new(Shape::Mesh { file }, color))
                }
                Draft::Placeholder { size } => Component::Part(Part::new(Shape::Box { size: [size; 3] }, None)),
                Draft::Assembly { mut items, whole } => {
                    items.iter_mut().for_each(|item| {
                        item.color = item.color.filter(|color| Some(*color) != own_colors[item.component])
                    });
                    Component::Assembly(Assembly { whole, ..patterns(&items, &names) })
                }
            };
            document.components.insert(name.clone(), Arc::new(component));
        }
        document.root = names[top.component].clone().unwrap_or(root_name);
        document
    }

    /// Names each component that is in use after the first group of siblings that it occurs in.
    fn names(&self, root: usize, root_name: &str) -> Vec<Option<String>> {
        let (mut names, mut taken) = (vec![None; self.drafts.len()], Names::default());
        let (mut order, mut next) = (IndexSet::from([root]), 0);
        while let Some(&parent) = order.get_index(next) {
            next += 1;
            let Draft::Assembly { items, .. } = &self.drafts[parent].0 else { continue };
            for (component, siblings) in by_component(items) {
                if order.insert(component) {
                    let (draft, own) = &self.drafts[component];
                    let kind = if matches!(draft, Draft::Assembly { .. }) { "Group" } else { "Part" };
                    let name = shared_name(&siblings).or(clean_name(own)).or(clean_name(&siblings[0].name));
                    names[component] = Some(taken.claim(name.as_deref().unwrap_or(kind)));
                }
            }
        }
        names[root] = Some(taken.claim(root_name));
        names
    }
}

/// A name without the copy number that CAD tools (`Screw:3`), Blender (`Screw.003`) and Octor (`Screw[3]`) add.
pub(super) fn base_name(name: &str) -> &str {
    let (numbered, is_bracketed) = name.strip_suffix(']').map_or((name, false), |rest| (rest, true));
    let stripped = numbered.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let marked =
        |mark: char, digits: usize| stripped.strip_suffix(mark).filter(|_| numbered.len() - stripped.len() >= digits);
    if is_bracketed { marked('[', 1) } else { marked(':', 1).or(marked('.', 3)) }.unwrap_or(name)
}

fn by_component(items: &[Item]) -> IndexMap<usize, Vec<&Item>> {
    let mut groups = IndexMap::<usize, Vec<&Item>>::new();
    items.iter().for_each(|item| groups.entry(item.component).or_default().push(item));
    groups
}

/// The name that siblings have in common once their numbers are left off.
fn shared_name(siblings: &[&Item]) -> Option<String> {
    let unnumbered = |name: &str| {
        name.trim_end_matches(|letter: char| letter.is_ascii_digit() || " _-.#".contains(letter)).to_owned()
    };
    let first = &siblings[0].name;
    if siblings.iter().all(|item| item.name == *first) {
        return clean_name(first);
    }
    clean_name(&unnumbered(first)).filter(|_| siblings.iter().all(|item| unnumbered(&item.name) == unnumbered(first)))
}

fn patterns(items: &[Item], names: &[Option<String>]) -> Assembly {
    let (mut assembly, mut taken) = (Assembly::default(), Names::default());
    for (component, siblings) in by_component(items) {
        let mut used = Use::new(names[component].as_deref().unwrap_or_default());
        used.set_name(&taken.claim(&shared_name(&siblings).unwrap_or_else(|| used.of.clone())));
        match siblings[..] {
            [only] => used.place = Transform::from_matrix(only.pose),
            _ => {
                used.pattern = Some(Pattern::Listed {
                    poses: siblings.iter().map(|item| Transform::from_matrix(item.pose)).collect(),
                })
            }
        }
        if siblings.iter().all(|item| item.color == siblings[0].color) {
            used.color = siblings[0].color;
        } else {
            let mut by_color = IndexMap::<Color, Vec<u64>>::new();
            (0..)
                .zip(&siblings)
                .filter_map(|(index, item)| Some((index, item.color?)))
                .for_each(|(index, color)| by_color.entry(color).or_default().push(index));
            assembly.exceptions.extend(by_color.into_iter().map(|(color, indices)| {
                Exception::new(
                    Path(vec![Step::named(used.name(), Indices::listing(&indices))]).into(),
                    Treatment::Color(color),
                )
            }));
        }
        assembly.uses.push(used);
    }
    assembly
}
