//! Builds a document from an imported hierarchy. Things of one shape and one article become one component, and siblings
//! of one component become one listed pattern.

use std::sync::{Arc, LazyLock};

use glam::{DAffine3, DVec3};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{articles::Articles, clean_name};
use crate::model::{
    Assembly, Color, Component, Document, Exception, MeshFile, Part, Path, Pattern, Shape, Transform, Treatment, Use,
    selection::{Indices, Step},
};

pub(super) type Triangles = Vec<[DVec3; 3]>;

/// One placed copy of a component.
#[derive(Clone)]
pub(super) struct Item {
    pub component: usize,
    /// As the file calls this copy; may be empty.
    pub name: String,
    pub pose: DAffine3,
    /// Overrides the component's own.
    pub color: Option<Color>,
    /// It is taken away from its siblings.
    pub cut: bool,
}

enum Draft {
    Part {
        mesh: MeshFile,
        color: Option<Color>,
    },
    Assembly(Vec<Item>),
    /// Stands for a part of which only the name is known.
    Placeholder {
        size: f64,
    },
}

/// What makes two things one component.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    /// Those of all the names that the file gives the thing.
    articles: [String; 2],
    contents: Vec<u64>,
}

pub(super) struct Builder<'a> {
    articles: &'a Articles,
    /// Each component is called exactly as the file calls the thing itself, whatever its copies are called.
    is_verbatim: bool,
    /// Children come before parents. Each has the name that the file gives the thing itself.
    drafts: IndexMap<Identity, (Draft, String), FxBuildHasher>,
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

fn color_code(color: Option<Color>) -> u64 {
    color.map_or(0, |Color([red, green, blue])| u32::from_le_bytes([red, green, blue, 1]).into())
}

impl<'a> Builder<'a> {
    /// For a file whose names may end in copy numbers.
    pub fn new(articles: &'a Articles) -> Self {
        Self { articles, is_verbatim: false, drafts: IndexMap::default() }
    }

    /// For a file whose names are those of its articles, such as a table or an export of Octor's own.
    pub fn verbatim() -> Self {
        static AS_WRITTEN: LazyLock<Articles> = LazyLock::new(Articles::default);
        Self { is_verbatim: true, ..Self::new(&AS_WRITTEN) }
    }

    fn add(&mut self, names: [&str; 2], contents: Vec<u64>, draft: Draft) -> Item {
        let articles = names.map(|name| clean_name(self.articles.article(name)).unwrap_or_default());
        let entry = self.drafts.entry(Identity { articles, contents });
        let component = entry.index();
        entry.or_insert((draft, names[0].to_owned()));
        Item { component, name: String::new(), pose: DAffine3::IDENTITY, color: None, cut: false }
    }

    /// `alias` is a second name that tells articles apart, such as a part number. Either name may be empty.
    pub fn part(&mut self, name: &str, alias: &str, mesh: MeshFile, color: Option<Color>) -> Item {
        let runs = mesh.colors.iter().flat_map(|run| [color_code(run.color), run.triangles.end.into()]);
        let numbers = mesh.triangles.as_flattened().iter().flat_map(DVec3::to_array);
        // Rotated, since the low bits of a number from single precision are zero, and the hash goes by those.
        let numbers = numbers.map(|number| (number + 0.0).to_bits().rotate_right(29));
        let contents = [0, mesh.colors.len() as u64].into_iter().chain(runs).chain(numbers).collect();
        let item = self.add([name, alias], contents, Draft::Part { mesh, color });
        // A use can give its part a colour, but not take one away.
        if let (Draft::Part { color: own, .. }, None) = (&mut self.drafts[item.component].0, color) {
            *own = None;
        }
        Item { color, ..item }
    }

    /// One part from lists of triangles in their colours; `None` if there are no triangles.
    pub fn painted_part(
        &mut self,
        name: &str,
        alias: &str,
        lists: impl IntoIterator<Item = (Option<Color>, Triangles)>,
    ) -> Option<Item> {
        let lists: Vec<_> = lists.into_iter().filter(|(_, triangles)| !triangles.is_empty()).collect();
        let first_color = lists.first()?.0;
        let mesh = MeshFile::painted(lists);
        let color = first_color.filter(|_| mesh.colors.is_empty());
        Some(self.part(name, alias, mesh, color))
    }

    /// A cube for the part called `name`.
    pub fn placeholder(&mut self, name: &str, size: f64) -> Item {
        Item { name: name.to_owned(), ..self.add([name, ""], vec![2], Draft::Placeholder { size }) }
    }

    /// It is a solid if any of the `items` cuts.
    pub fn assembly(&mut self, name: &str, items: Vec<Item>) -> Item {
        let mut contents = vec![1];
        for item in &items {
            contents.extend([item.component as u64, color_code(item.color), item.cut.into()]);
            contents.extend(item.pose.to_cols_array().map(|number| (number + 0.0).to_bits().rotate_right(29)));
        }
        self.add([name, ""], contents, Draft::Assembly(items))
    }

    /// Whether every mesh in and below the item's component encloses a volume.
    pub fn is_closed(&self, item: &Item) -> bool {
        match &self.drafts[item.component].0 {
            Draft::Part { mesh, .. } => crate::geometry::Mesh::of_file(mesh).topology().is_some(),
            Draft::Assembly(items) => items.iter().all(|item| crate::model::deeper(|| self.is_closed(item))),
            Draft::Placeholder { .. } => true,
        }
    }

    /// `items` are the top of the model, and `name` is for the assembly that holds them.
    pub fn finish(mut self, name: &str, items: Vec<Item>) -> Document {
        let is_collection = |item: &Item| matches!(&self.drafts[item.component].0, Draft::Assembly(inner) if inner.iter().all(|it| !it.cut));
        let top = match &items[..] {
            [only] if only.pose == DAffine3::IDENTITY && is_collection(only) => only.clone(),
            _ => self.assembly("", items),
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
                Draft::Part { mesh, color } => {
                    let file = format!("{}/{}.stl", document.meshes.len(), name.replace(['/', '\\'], "_"));
                    document.meshes.insert(file.clone(), Arc::new(mesh));
                    Component::Part(Part::new(Shape::Mesh { file }, color))
                }
                Draft::Placeholder { size } => Component::Part(Part::new(Shape::Box { size: [size; 3] }, None)),
                Draft::Assembly(mut items) => {
                    items.iter_mut().for_each(|item| {
                        item.color = item.color.filter(|color| Some(*color) != own_colors[item.component])
                    });
                    Component::Assembly(patterns(&items, &names, self.articles))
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
            let Draft::Assembly(items) = &self.drafts[parent].0 else { continue };
            for ((component, _), siblings) in by_component(items) {
                if order.insert(component) {
                    let (draft, own) = &self.drafts[component];
                    let kind = if matches!(draft, Draft::Assembly(_)) { "Group" } else { "Part" };
                    let own = clean_name(own);
                    let shared = shared_name(&siblings, self.articles).filter(|_| !self.is_verbatim || own.is_none());
                    let name = shared.or(own).or(clean_name(&siblings[0].name));
                    names[component] = Some(taken.claim(name.as_deref().unwrap_or(kind)));
                }
            }
        }
        names[root] = Some(taken.claim(root_name));
        names
    }
}

/// By component, and by whether they cut.
fn by_component(items: &[Item]) -> IndexMap<(usize, bool), Vec<&Item>> {
    let mut groups = IndexMap::<_, Vec<&Item>>::new();
    for item in items {
        groups.entry((item.component, item.cut)).or_default().push(item);
    }
    groups
}

/// The name that siblings have in common once their copy numbers are left off.
fn shared_name(siblings: &[&Item], articles: &Articles) -> Option<String> {
    let first = &siblings[0].name;
    if siblings.iter().all(|item| item.name == *first) {
        return clean_name(first);
    }
    let article = articles.article(first);
    clean_name(article).filter(|_| siblings.iter().all(|item| articles.article(&item.name) == article))
}

fn patterns(items: &[Item], names: &[Option<String>], articles: &Articles) -> Assembly {
    let (mut assembly, mut taken) = (Assembly::default(), Names::default());
    for ((component, cut), siblings) in by_component(items) {
        let mut used = Use { cut, ..Use::new(names[component].as_deref().unwrap_or_default()) };
        used.set_name(&taken.claim(&shared_name(&siblings, articles).unwrap_or_else(|| used.of.clone())));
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
