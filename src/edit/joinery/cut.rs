//! Makes a use cut one part, and no other. The part stays what it was in the bill, with its attributes and its label.

use glam::DAffine3;

use super::refuse;
use crate::{
    edit::{Draft, EditError, UseRef, carry::has_data, follow::Remap, moved},
    model::{Assembly, Component, Exception, Transform, Treatment, Use},
    resolve::{Hop, Resolved},
};

impl Draft {
    /// `face` leads to the part or operand that is cut, in `scene` as it was before the cutter moved. After `level` steps
    /// it reaches the assembly that has the cutter at `slot`.
    pub(super) fn cut_into(
        &mut self,
        scene: &Resolved,
        face: &[Hop],
        level: usize,
        slot: usize,
    ) -> Result<(), EditError> {
        let (blueprint, top) = (&*scene.all.blueprint, scene.all.top());
        let parent = blueprint.name(face[level].assembly);
        let part_at = |depth: usize| top.at(&face[..depth]).filter(|kind| kind.is_part()).map(|kind| (depth, kind));
        let is_in_solid = (0..=level).any(|depth| part_at(depth).is_some()) || self.document.feature(parent).is_some();
        let Some((depth, part)) = (level + 1..=face.len()).find_map(part_at).filter(|_| !is_in_solid) else {
            self.assembly(parent)?.uses[slot].cut = true;
            return Ok(());
        };
        let (support, component) = (blueprint.use_at(&face[level]), blueprint.name(part.component()));
        let is_whole_use = depth == level + 1 && support.count() == 1 && support.of == component;
        if is_whole_use && self.document.uses(parent).len() == 2 && !has_data(&self.document) {
            self.assembly(parent)?.uses[slot].cut = true;
            return Ok(());
        }
        let pose = |depth: usize| scene.all.pose_and_color(&face[..depth]).0;
        let into_part = pose(depth).inverse() * pose(level);
        let name = self.document.free_name(&format!("{}_cut", blueprint.use_at(&face[depth - 1]).name()), parent);
        if is_whole_use {
            let place = blueprint.placement(face[level].assembly, face[level].slot).pose(0);
            return self.cut_use(parent, [face[level].slot, slot], &name, [place, into_part]);
        }
        let select = blueprint.path(&face[level..depth]);
        self.cut_copy(parent, slot, component, &name, into_part)?;
        self.notes.push(format!("{name} is the {component} with the cut, and stands at {select}"));
        let rule = Exception::new(select.into(), Treatment::Replace(name.clone()));
        self.assembly(parent)?.exceptions.push(rule);
        self.follow_faces(&name, |_| vec![component.to_owned()])
    }

    /// Groups two uses into the solid `name`, which stands where the first did. `place` is that one's pose in `parent`,
    /// and `into_part` leads from there into its frame as exceptions leave it.
    fn cut_use(
        &mut self,
        parent: &str,
        slots: [usize; 2],
        name: &str,
        [place, into_part]: [DAffine3; 2],
    ) -> Result<(), EditError> {
        let [support, cutter] = slots.map(|slot| self.document.uses(parent)[slot].clone());
        self.group(parent, &[support.name().to_owned(), cutter.name().to_owned()], name)?;
        for used in &mut self.assembly(name)?.uses {
            *used = match used.name() == support.name() {
                true => Use { name: support.name.clone(), ..Use::new(&support.of) },
                false => Use { cut: true, ..moved(&cutter, into_part) },
            };
        }
        let (assembly, slot) = self.find(&UseRef { assembly: parent.to_owned(), name: name.to_owned() })?;
        let place = if support.pattern.is_none() { support.place } else { Transform::from_matrix(place) };
        assembly.uses[slot] = Use { place, color: support.color, attributes: support.attributes, ..Use::new(name) };
        let values = self.document.components[&support.of].attributes().clone();
        self.absorb(name, values, true)
    }

    /// Moves the cutter at `slot` of `parent` into the new solid `name`, which is `component` less that.
    fn cut_copy(
        &mut self,
        parent: &str,
        slot: usize,
        component: &str,
        name: &str,
        into_part: DAffine3,
    ) -> Result<(), EditError> {
        let old = self.document.clone();
        let cutter = self.assembly(parent)?.uses.remove(slot);
        let gone = (UseRef { assembly: parent.to_owned(), name: cutter.name().to_owned() }, Vec::new());
        if let Some(rule) = self.follow(&old, &Remap { gone: [gone].into_iter().collect(), ..Remap::default() }).first()
        {
            return refuse(format!(
                "{} cannot cut one part of several, since {rule} depends on it; remove that first",
                cutter.name()
            ));
        }
        let mut solid = match &*self.document.components[component] {
            Component::Assembly(solid) => solid.clone(),
            Component::Part(part) => Assembly {
                attributes: part.attributes.clone(),
                product: part.product.clone(),
                ..Assembly::of(vec![Use::new(component)])
            },
        };
        solid.product.view_of = None;
        solid.product.article = None;
        self.define(name, Component::Assembly(solid), parent)?;
        self.add_use(name, Use { cut: true, ..moved(&cutter, into_part) }, usize::MAX)
    }
}
