//! Follows a path to the one occurrence that it names.

use glam::DAffine3;

use super::{Hop, Occurrences};
use crate::{
    geometry::Aabb,
    model::{Color, Path, suggestion},
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Located {
    pub trail: Vec<Hop>,
    /// What stands at each step, after replacements.
    pub components: Vec<usize>,
    /// False if it is deleted, or outside the selection that was searched.
    pub present: bool,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum LocateError {
    #[error("\"{0}\" is not one occurrence; give each step a name and one index")]
    NotSingle(String),
    #[error("\"{path}\" does not exist: \"{parent}\" has no use named \"{name}\"{hint}")]
    NoUse { path: String, parent: String, name: String, hint: String },
    #[error("\"{path}\" does not exist: the count of \"{name}\" is {count}")]
    OutOfRange { path: String, name: String, count: u64 },
}

impl Occurrences {
    pub fn locate(&self, path: &Path) -> Result<Located, LocateError> {
        let blueprint = &*self.blueprint;
        let mut located = Located { trail: Vec::new(), components: Vec::new(), present: true };
        let (mut assembly, mut variant) = (self.root.component, Some(&*self.root));
        for step in &path.0 {
            let name = step.use_name().ok_or_else(|| LocateError::NotSingle(path.to_string()))?;
            let slot = blueprint.slot(assembly, name).ok_or_else(|| LocateError::NoUse {
                path: path.to_string(),
                parent: blueprint.name(assembly).to_owned(),
                name: name.to_owned(),
                hint: suggestion(name, blueprint.uses(assembly).iter().map(|used| used.name())),
            })?;
            let count = blueprint.placement(assembly, slot).count;
            let mut named = step.indices.within(count);
            let index = match (named.next(), named.next()) {
                (None, _) => {
                    return Err(LocateError::OutOfRange { path: path.to_string(), name: name.to_owned(), count });
                }
                (Some(only), None) if only.len == 1 => only.first,
                _ => return Err(LocateError::NotSingle(path.to_string())),
            };
            located.trail.push(Hop { assembly, slot, index });
            variant = variant.and_then(|variant| variant.class_at(slot, index)?.child.as_deref());
            assembly = variant.map_or(blueprint.child(assembly, slot), |variant| variant.component);
            located.components.push(assembly);
        }
        located.present = variant.is_some();
        Ok(located)
    }

    /// The pose in the root's frame, and the colour, at the end of `trail`. Below something
    /// deleted, the patterns alone decide.
    pub fn pose_and_color(&self, trail: &[Hop]) -> (DAffine3, Option<Color>) {
        let (mut pose, mut color, mut variant) = (DAffine3::IDENTITY, None, Some(&*self.root));
        for (level, hop) in trail.iter().enumerate() {
            let class = variant.and_then(|variant| variant.class_at(hop.slot, hop.index));
            pose *= class.map_or_else(
                || self.blueprint.pattern_pose(&[*hop]),
                |class| class.pose(&self.blueprint, &trail[..=level]),
            );
            color = class.and_then(|class| class.color).or(color);
            variant = class.and_then(|class| class.child.as_deref());
        }
        (pose, color.or(variant.and_then(|variant| variant.color)))
    }

    /// Bounds on what stands at the end of `trail`, in its own frame; `None` if nothing does.
    pub fn bounds_at(&self, trail: &[Hop]) -> Option<Aabb> {
        self.root.at(trail).map(|variant| variant.bounds)
    }

    /// After how many of its steps `trail` reaches a selected occurrence, if it does.
    pub fn selected_depth(&self, trail: &[Hop]) -> Option<usize> {
        let mut variant = &*self.root;
        for (level, hop) in trail.iter().enumerate() {
            let class = variant.class_at(hop.slot, hop.index)?;
            if class.selected {
                return Some(level + 1);
            }
            variant = class.child.as_deref()?;
        }
        None
    }

    /// Whether the part at the end of `trail` is in or below one of the occurrences.
    pub fn holds(&self, trail: &[Hop]) -> bool {
        self.bounds_at(trail).is_some()
    }
}
