//! Adding parts, patterning and grouping uses, with first values that suit their size.

use std::{path::Path as FilePath, sync::Arc};

use glam::{DAffine3, DVec3};

use super::Session;
use crate::{
    edit::{Edit, UseRef, moved, suggest},
    formats,
    geometry::{Aabb, Mesh},
    model::{
        Assembly, Color, Document, MeshFile, Part, Path, Pattern, Shape, Transform, Units, Use, selection::Step, tidy,
    },
    resolve::Resolved,
};

/// Given to new parts in turn, so that they can be told apart.
const PART_COLORS: [[u8; 3]; 6] = [
    [0xb9, 0x8a, 0x55],
    [0x7f, 0xb0, 0xd8],
    [0x8f, 0xbf, 0x7f],
    [0xe3, 0xd5, 0xb8],
    [0xb3, 0x93, 0xcf],
    [0xd8, 0x8b, 0x7f],
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NewShape {
    Box,
    Cylinder,
    Cone,
    Sphere,
    Torus,
    Extrusion,
    Revolution,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NewPattern {
    Single,
    Linear,
    Circular,
    Helix,
    Mirror,
    Along,
}

impl NewShape {
    /// About as large as furniture, where a metre is `metre` units.
    fn shape(self, metre: f64) -> Shape {
        let segments = Shape::USUAL_SEGMENTS;
        let outline = |points: &[[f64; 2]]| points.iter().map(|point| point.map(|value| value * metre)).collect();
        match self {
            Self::Box => Shape::Box { size: [0.5 * metre; 3] },
            Self::Cylinder => Shape::Cylinder { radius: 0.5 * metre, height: 0.75 * metre, segments },
            Self::Cone => Shape::Cone { radius: 0.4 * metre, height: metre, top_radius: 0.0, segments },
            Self::Sphere => Shape::Sphere { radius: 0.4 * metre, segments },
            Self::Torus => Shape::Torus { radius: 0.4 * metre, tube_radius: 0.1 * metre, segments },
            Self::Extrusion => Shape::Extrude {
                outline: outline(&[[-0.3, -0.3], [0.3, -0.3], [0.3, -0.1], [-0.1, -0.1], [-0.1, 0.3], [-0.3, 0.3]]),
                height: 0.5 * metre,
            },
            Self::Revolution => Shape::Revolve {
                outline: outline(&[[0.0, 0.0], [0.2, 0.0], [0.35, 0.3], [0.1, 0.7], [0.2, 0.9], [0.0, 0.9]]),
                segments,
            },
        }
    }
}

impl NewPattern {
    /// `None` for a list of poses, which only an import makes.
    pub fn of(pattern: Option<&Pattern>) -> Option<Self> {
        Some(match pattern {
            None => Self::Single,
            Some(Pattern::Linear { .. }) => Self::Linear,
            Some(Pattern::Circular { .. }) => Self::Circular,
            Some(Pattern::Step { .. }) => Self::Helix,
            Some(Pattern::Mirror { .. }) => Self::Mirror,
            Some(Pattern::Along { .. }) => Self::Along,
            Some(Pattern::Listed { .. }) => return None,
        })
    }

    /// A pattern in which copies of `used`, each filling `extent`, do not overlap. It keeps the count.
    fn first_values(self, document: &Document, assembly: &str, used: &Use, extent: Aabb) -> Option<Pattern> {
        let (size, middle) = (extent.size(), extent.center().with_z(0.0));
        let count = |usual: u64| Some(used.count()).filter(|count| *count > 2).unwrap_or(usual);
        // Around the origin if the use stands clear of it, and otherwise around a point far enough beside it.
        let hub = |copies: f64| match middle.length() > size.x.min(size.y) / 2.0 {
            true => DVec3::ZERO,
            false => {
                middle.map(tidy)
                    - DVec3::X * suggest::round_up(size.x / 2.0 + size.y * 1.1 * copies / std::f64::consts::TAU)
            }
        };
        Some(match self {
            Self::Single => return None,
            Self::Linear => suggest::row(document, assembly, used, extent, count(3)),
            Self::Circular => Pattern::ring(count(6), hub(count(6) as f64).into()),
            Self::Helix => {
                let mut by = Transform::rotation([0.0, 0.0, 30.0]);
                let shift = hub(12.0) - by.matrix().transform_point3(hub(12.0));
                by.translate = shift.with_z(suggest::round_up(size.z.max(size.max_element() / 6.0))).map(tidy).into();
                Pattern::Step { count: count(12), by }
            }
            Self::Mirror => {
                let clear = extent.min.x > 0.0 || extent.max.x < 0.0;
                Pattern::Mirror {
                    normal: [1.0, 0.0, 0.0],
                    point: [if clear { 0.0 } else { suggest::round_up(extent.max.x + size.x / 4.0) }, 0.0, 0.0],
                }
            }
            Self::Along => {
                let leg = suggest::round_up(size.x.max(size.y) * 1.5) * (count(7) - 1) as f64 / 2.0;
                Pattern::Along {
                    count: count(7),
                    points: vec![[0.0; 3], [leg, 0.0, 0.0], [leg, leg, 0.0]],
                    turn: false,
                }
            }
        })
    }
}

impl Session {
    fn extent_of(&self, used: &Use) -> Aabb {
        suggest::extent_of(self.document(), &used.of, Some(&self.view.resolved)).transformed(&used.place.matrix())
    }

    /// On the ground, beside what the context already holds.
    pub(super) fn free_place(&self, extent: Aabb) -> Transform {
        let taken = self.view.resolved.all.rough_extent();
        let beside =
            if taken.is_empty() { 0.0 } else { suggest::round_up(taken.max.x - extent.min.x + extent.size().x / 4.0) };
        Transform::translation([beside, 0.0, tidy(-extent.min.z)])
    }

    /// Makes an edit that adds to the scene, then selects the use `name` and keeps everything in view.
    pub(super) fn build(&mut self, edit: Edit, assembly: &str, name: &str) {
        if self.perform(edit) {
            let message = self.message.take();
            self.select_use(&UseRef { assembly: assembly.to_owned(), name: name.to_owned() });
            self.message = message;
            self.keep_in_view();
        }
    }

    /// Frames the scene again if an edit has put some of it outside the view.
    pub fn keep_in_view(&mut self) {
        let (extent, camera) = (self.view.shown.rough_extent(), self.camera);
        let seen = Aabb::of_points(
            extent
                .corners()
                .map(|corner| camera.project(corner).map_or(DVec3::NEG_ONE, |at| (at / camera.size).extend(0.0))),
        );
        if !extent.is_empty()
            && (seen.min.min_element() < 0.0 || seen.max.max_element() > 1.0 || seen.size().max_element() < 0.2)
        {
            self.camera.frame(extent.grown(extent.diagonal() * 0.15));
        }
    }

    pub fn add_shape(&mut self, kind: NewShape) {
        let metre = match self.document().units {
            Units::Meters => 1.0,
            Units::Centimeters => 100.0,
            Units::Millimeters => 1000.0,
            Units::Inches => 40.0,
            Units::Feet => 4.0,
        };
        let shape = kind.shape(metre);
        let extent = Mesh::of_shape(&shape, self.document()).bounds;
        self.add_part(&format!("{kind:?}"), shape, extent, None);
    }

    pub fn add_mesh(&mut self, file: &FilePath) {
        match formats::read_mesh(file) {
            Ok(mesh) => {
                let extent = Aabb::of_points(mesh.triangles.as_flattened().iter().copied());
                let shape = Shape::Mesh { file: file.file_name().unwrap_or_default().to_string_lossy().into_owned() };
                self.add_part(&formats::stem(file), shape, extent, Some(Arc::new(mesh)));
            }
            Err(error) => self.complain(error),
        }
    }

    fn add_part(&mut self, name: &str, shape: Shape, extent: Aabb, mesh: Option<Arc<MeshFile>>) {
        let (document, assembly) = (self.document(), self.context().to_owned());
        let name = document.free_name(name, &assembly);
        let color = Color(PART_COLORS[(document.components.len() - document.assemblies().count()) % PART_COLORS.len()]);
        let edit = Edit::AddPart {
            assembly: assembly.clone(),
            name: name.clone(),
            // A part's colour would cover those of its faces.
            part: Part::new(shape, mesh.as_ref().is_none_or(|mesh| mesh.colors.is_empty()).then_some(color)),
            place: self.free_place(extent),
            mesh,
        };
        self.build(edit, &assembly, &name);
    }

    /// Adds another use of an existing component to the context.
    pub fn add_use(&mut self, component: &str) {
        let (assembly, mut used) = (self.context().to_owned(), Use::new(component));
        used.place = self.free_place(self.extent_of(&used));
        let name = self.document().assembly(&assembly).map_or(String::new(), |parent| parent.free_name(component));
        self.build(Edit::AddUse { assembly: assembly.clone(), used }, &assembly, &name);
    }

    pub fn set_pattern(&mut self, kind: NewPattern) {
        let Some((UseRef { assembly, name }, mut used)) = self.target_use() else { return };
        used.pattern = kind.first_values(self.document(), &assembly, &used, self.extent_of(&used));
        self.build(Edit::SetUse { assembly: assembly.clone(), used }, &assembly, &name);
    }

    /// The uses of one assembly at which the selection's paths part, or the anchor's alone.
    pub(super) fn selected_uses(&self) -> Option<(String, Vec<String>)> {
        let selection = self.selection()?;
        let routes: Vec<Vec<UseRef>> =
            selection.paths().into_iter().map(|path| self.route(path)).filter(|route| !route.is_empty()).collect();
        let Some(first) = routes.first() else {
            return self.target().map(|target| (target.assembly, vec![target.name]));
        };
        let level = (0..first.len())
            .find(|&level| routes.iter().any(|route| route.len() == level + 1 || route[level] != first[level]))?;
        let names: indexmap::IndexSet<String> = routes.iter().map(|route| route[level].name.clone()).collect();
        Some((first[level].assembly.clone(), names.into_iter().collect()))
    }

    /// Moves the selected uses into a new assembly, which with `repeat` becomes a row.
    pub fn group(&mut self, repeat: bool) {
        let Some((assembly, uses)) = self.selected_uses() else { return };
        let name = self.document().free_name("Group", &assembly);
        let group = Edit::Group { assembly: assembly.clone(), uses, name: name.clone() };
        // The row's spacing follows from the group, so that is tried out first, within the same undo step.
        self.commit();
        if !self.preview(0, group.clone()) {
            return;
        }
        let mut used = self.document().find_use(&assembly, &name).cloned().unwrap_or_else(|| Use::new(&name));
        used.pattern = NewPattern::Linear
            .first_values(self.document(), &assembly, &used, self.extent_of(&used))
            .filter(|_| repeat);
        self.workspace.cancel();
        self.build(Edit::Together(vec![group, Edit::SetUse { assembly: assembly.clone(), used }]), &assembly, &name);
    }

    /// Moves the anchor's use, with all its copies, until their middle lies over the origin of its assembly.
    pub fn center_use(&mut self) {
        let Some((UseRef { assembly, .. }, used)) = self.target_use() else { return };
        let mut alone = self.document().clone();
        alone
            .assembly_mut(&assembly)
            .into_iter()
            .for_each(|parent| *parent = Assembly::of(vec![Use { cut: false, ..used.clone() }]));
        let extent = Resolved::rooted_at(&alone, &assembly, Some(&self.view.resolved)).map(|scene| scene.all.extent());
        if let Some(extent) = extent.ok().filter(|extent| !extent.is_empty()) {
            let used = moved(&used, DAffine3::from_translation(-extent.center().with_z(0.0)));
            self.perform(Edit::SetUse { assembly, used });
        }
    }

    pub fn duplicate(&mut self) {
        let Some((target, used)) = self.target_use() else { return };
        let mut place = used.place;
        let axis = usize::from(matches!(used.pattern, Some(Pattern::Linear { step: [x, ..], .. }) if x != 0.0));
        place.translate[axis] =
            tidy(place.translate[axis] + suggest::round_up(self.extent_of(&used).size()[axis] * 1.2));
        let name =
            self.document().assembly(&target.assembly).map_or(String::new(), |parent| parent.free_name(&target.name));
        self.build(Edit::Duplicate { target: target.clone(), place }, &target.assembly, &name);
    }

    /// Moves the anchor's use one place up or down its assembly's list.
    pub fn reorder(&mut self, offset: isize) {
        let Some(target) = self.target() else { return };
        let slot = self.document().assembly(&target.assembly).and_then(|assembly| assembly.slot(&target.name));
        self.perform(Edit::MoveUse { target, to: slot.unwrap_or(0).saturating_add_signed(offset) });
    }

    /// Renames something, and keeps the anchor's use selected and the opened assembly open.
    pub fn rename(&mut self, edit: Edit) {
        let position = |document: &Document, target: &UseRef| {
            Some((
                document.components.get_index_of(&target.assembly)?,
                document.assembly(&target.assembly)?.slot(&target.name)?,
            ))
        };
        let target = self.target().and_then(|target| position(self.document(), &target));
        let opened = self.opened.as_ref().and_then(|opened| self.document().components.get_index_of(opened));
        if !self.perform(edit) {
            return;
        }
        let blueprint = self.workspace.resolved().all.blueprint.clone();
        self.opened = opened.map(|opened| blueprint.name(opened).to_owned());
        self.refresh();
        if let Some((assembly, slot)) = target.filter(|_| self.choice.is_none()) {
            self.select_in(
                blueprint.name(assembly),
                &Path(vec![Step::through(&blueprint.uses(assembly)[slot], None)]).into(),
            );
        }
    }
}
