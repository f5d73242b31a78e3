//! Streams occurrences depth first. This is the one query whose cost is their number.

use std::ops::ControlFlow;

use glam::DAffine3;

use super::{
    Blueprint, Hop, Occurrences,
    variant::{Class, Variant},
};
use crate::{
    geometry::Mesh,
    model::{Attributes, Color, Treatment, deeper},
};

/// One occurrence, for as long as the walk stands on it.
pub(crate) struct Visited<'a> {
    pub blueprint: &'a Blueprint,
    pub trail: Vec<Hop>,
    classes: Vec<&'a Class>,
    pub component: usize,
    variant: &'a Variant,
    /// In the root's frame.
    pub pose: DAffine3,
    /// `None` for an assembly, and for a part that nothing colours.
    pub color: Option<Color>,
}

impl Occurrences {
    pub fn each<B>(&self, mut visit: impl FnMut(&Visited) -> ControlFlow<B>) -> ControlFlow<B> {
        let root = &*self.root;
        let mut walk = Visited {
            blueprint: &self.blueprint,
            trail: Vec::new(),
            classes: Vec::new(),
            component: root.component,
            variant: root,
            pose: DAffine3::IDENTITY,
            color: root.color_under(None),
        };
        if root.is_part() && root.parts > 0 {
            visit(&walk)
        } else {
            walk.descend(root, self.is_selection, DAffine3::IDENTITY, None, &mut visit)
        }
    }
}

impl<'a> Visited<'a> {
    fn descend<B>(
        &mut self,
        variant: &'a Variant,
        is_selection: bool,
        pose: DAffine3,
        color: Option<Color>,
        visit: &mut impl FnMut(&Visited) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        for used in &variant.uses {
            let wanted = |class: u32| {
                used.classes[class as usize].child.as_ref().is_some_and(|child| is_selection || child.parts > 0)
            };
            used.partition.each(wanted, |index, class| {
                let class = &used.classes[class as usize];
                let Some(child) = &class.child else { return ControlFlow::Continue(()) };
                self.trail.push(Hop { assembly: variant.component, slot: used.slot, index });
                self.classes.push(class);
                let (pose, color) = (pose * class.pose(self.blueprint, &self.trail), class.color.or(color));
                if (is_selection && class.selected) || child.is_part() {
                    (self.component, self.pose, self.color) =
                        (child.component, pose, child.color_under(color).filter(|_| child.is_part()));
                    self.variant = child;
                    visit(self)?;
                } else {
                    deeper(|| self.descend(child, is_selection, pose, color, visit))?;
                }
                self.trail.pop();
                self.classes.pop();
                ControlFlow::Continue(())
            })?;
        }
        ControlFlow::Continue(())
    }

    /// `None` for an assembly, and for a solid that is not evaluated.
    pub fn mesh(&self) -> Option<&'a Mesh> {
        self.variant.mesh.as_deref()
    }

    pub fn attributes(&self) -> Attributes {
        let mut values = Attributes::new();
        for (key, value, _) in claims(self.blueprint, &self.trail, &self.classes, self.component) {
            if !(values.contains_key(key) && self.blueprint.document.locked.contains(key)) {
                values.insert(key.clone(), value.clone());
            }
        }
        values
    }
}

/// Where a value of an attribute is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    Component(usize),
    Use { assembly: usize, slot: usize },
    Exception { owner: usize, position: usize },
}

/// A key and a value.
type Claim<'a> = (&'a String, &'a String, Source);

impl Occurrences {
    /// Every value that anything gives an attribute of the occurrence at the end of `trail`, from the inside out.
    pub fn claims_at(&self, trail: &[Hop]) -> Option<Vec<Claim<'_>>> {
        let (mut variant, mut classes) = (&*self.root, Vec::new());
        for hop in trail {
            variant = classes.push_mut(variant.class_at(hop.slot, hop.index)?).child.as_deref()?;
        }
        Some(claims(&self.blueprint, trail, &classes, variant.component))
    }
}

/// From the component out to the root: at each level the use's values, then the assembly's exceptions.
fn claims<'a>(blueprint: &'a Blueprint, trail: &[Hop], classes: &[&Class], component: usize) -> Vec<Claim<'a>> {
    let all = |attributes: &'a Attributes, source| attributes.iter().map(move |(key, value)| (key, value, source));
    let mut claims: Vec<Claim> =
        all(blueprint.component(component).attributes(), Source::Component(component)).collect();
    let mut rules: Vec<(usize, usize)> = (classes.iter().enumerate())
        .flat_map(|(level, class)| class.assignments.iter().map(move |rule| (level - rule.depth, rule.position)))
        .collect();
    rules.sort_unstable();
    for (level, hop) in trail.iter().enumerate().rev() {
        claims.extend(all(&blueprint.use_at(hop).attributes, Source::Use { assembly: hop.assembly, slot: hop.slot }));
        for &(_, position) in rules.iter().filter(|rule| rule.0 == level) {
            if let Treatment::Set(key, value) = &blueprint.component(hop.assembly).exceptions()[position].treat {
                claims.push((key, value, Source::Exception { owner: hop.assembly, position }));
            }
        }
    }
    claims
}
