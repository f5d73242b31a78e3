//! A document compiled for queries: numbers for names, meshes for shapes, formulas for patterns.

use std::sync::Arc;

use glam::DAffine3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    placement::Placement,
    solid::{Skin, Store},
};
use crate::{
    geometry::{Mesh, NamedFaces},
    model::{Component, Document, Path, Shape, Treatment, Use, selection::Step},
};

/// Components are numbered by their position in the document.
pub(crate) struct Blueprint {
    pub document: Document,
    compiled: Vec<Arc<Compiled>>,
    /// For each component, the number of the component behind each use.
    children: Vec<Vec<usize>>,
    /// The components that Make unique has put in place.
    unique_copies: FxHashSet<usize>,
    /// Shared with the blueprints of earlier and later states of the document.
    pub(super) solids: Arc<Store>,
}

#[derive(Default)]
struct Compiled {
    mesh: Option<Arc<Mesh>>,
    /// Of a mesh in several colours.
    face_colors: Option<Arc<Skin>>,
    placements: Vec<Placement>,
    slots: FxHashMap<String, usize>,
}

/// One step of an occurrence's path. Both `slot`, the use's position, and `index` count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hop {
    pub assembly: usize,
    pub slot: usize,
    pub index: u64,
}

impl Blueprint {
    /// `document` is valid. What it has in common with `earlier` is not compiled again.
    pub fn new(document: &Document, earlier: Option<&Self>) -> Self {
        let compile = |(name, component): (&String, &Arc<Component>)| {
            let before = earlier.and_then(|earlier| Some((earlier, earlier.id(name)?)));
            match (&**component, before) {
                (_, Some((earlier, id))) if earlier.compiles_alike(id, component, document) => {
                    earlier.compiled[id].clone()
                }
                (Component::Part(part), _) => {
                    let mesh = Arc::new(Mesh::of_shape(&part.shape, document));
                    Arc::new(Compiled { face_colors: Skin::of_part(&mesh), mesh: Some(mesh), ..Compiled::default() })
                }
                (Component::Assembly(assembly), _) => {
                    let place = |used: &Use| {
                        let earlier = before.and_then(|(earlier, id)| {
                            let slot = earlier.slot(id, used.name())?;
                            Some((&earlier.uses(id)[slot], earlier.placement(id, slot)))
                        });
                        Placement::new(used, earlier)
                    };
                    let slots =
                        assembly.uses.iter().enumerate().map(|(slot, used)| (used.name().to_owned(), slot)).collect();
                    Arc::new(Compiled {
                        placements: assembly.uses.iter().map(place).collect(),
                        slots,
                        ..Compiled::default()
                    })
                }
            }
        };
        let children = |component: &Arc<Component>| {
            component.uses().iter().filter_map(|used| document.components.get_index_of(&used.of)).collect()
        };
        let rules = document.assemblies().flat_map(|(_, assembly)| &assembly.exceptions);
        let unique_copies = rules.filter(|rule| rule.unique).filter_map(|rule| match &rule.treat {
            Treatment::Replace(copy) => document.components.get_index_of(copy),
            _ => None,
        });
        Self {
            unique_copies: unique_copies.collect(),
            compiled: document.components.iter().map(compile).collect(),
            children: document.components.values().map(children).collect(),
            document: document.clone(),
            solids: earlier.map(|earlier| earlier.solids.clone()).unwrap_or_default(),
        }
    }

    fn compiles_alike(&self, id: usize, component: &Arc<Component>, document: &Document) -> bool {
        let old = &self.document.components[id];
        match (&**old, &**component) {
            (Component::Part(old), Component::Part(new)) if old.shape == new.shape => match &new.shape {
                Shape::Mesh { file } => {
                    self.document.meshes.get(file).map(Arc::as_ptr) == document.meshes.get(file).map(Arc::as_ptr)
                }
                _ => true,
            },
            _ => Arc::ptr_eq(old, component),
        }
    }

    pub fn len(&self) -> usize {
        self.compiled.len()
    }

    pub fn id(&self, name: &str) -> Option<usize> {
        self.document.components.get_index_of(name)
    }

    pub fn name(&self, component: usize) -> &str {
        self.document.components.get_index(component).map_or("", |(name, _)| name)
    }

    /// What a bill calls the component.
    pub fn article(&self, component: usize) -> &str {
        self.component(component).product().article.as_deref().unwrap_or(self.name(component))
    }

    pub fn component(&self, component: usize) -> &Component {
        &self.document.components[component]
    }

    pub(super) fn is_unique_copy(&self, component: usize) -> bool {
        self.unique_copies.contains(&component)
    }

    /// `None` for an assembly.
    pub fn mesh(&self, component: usize) -> Option<&Arc<Mesh>> {
        self.compiled[component].mesh.as_ref()
    }

    /// `None` unless the component is a mesh in several colours.
    pub(super) fn face_colors(&self, component: usize) -> Option<&Arc<Skin>> {
        self.compiled[component].face_colors.as_ref()
    }

    /// `None` for an assembly.
    pub fn faces(&self, component: usize) -> Option<NamedFaces<'_>> {
        let Component::Part(part) = self.component(component) else { return None };
        Some(NamedFaces::new(&part.shape, self.mesh(component)?))
    }

    pub fn uses(&self, assembly: usize) -> &[Use] {
        self.component(assembly).uses()
    }

    pub fn slot(&self, assembly: usize, use_name: &str) -> Option<usize> {
        self.compiled[assembly].slots.get(use_name).copied()
    }

    /// The component that a use names, before any replacement.
    pub fn child(&self, assembly: usize, slot: usize) -> usize {
        self.children[assembly][slot]
    }

    pub fn placement(&self, assembly: usize, slot: usize) -> &Placement {
        &self.compiled[assembly].placements[slot]
    }

    pub fn use_at(&self, hop: &Hop) -> &Use {
        &self.uses(hop.assembly)[hop.slot]
    }

    /// The pose that the patterns alone give the end of `trail`, in the frame of its start.
    pub fn pattern_pose(&self, trail: &[Hop]) -> DAffine3 {
        trail.iter().fold(DAffine3::IDENTITY, |pose, hop| pose * self.placement(hop.assembly, hop.slot).pose(hop.index))
    }

    pub fn path(&self, trail: &[Hop]) -> Path {
        Path(trail.iter().map(|hop| Step::through(self.use_at(hop), Some(hop.index))).collect())
    }
}
