//! Adds another document's components to the scene.

use std::sync::Arc;

use super::{Draft, EditError};
use crate::model::{Component, Document, Part, Shape, Transform, rounded, unique_name};

impl Draft {
    /// Defines the model's components above `user`, its root as `name`. Returns the factor from its units to the scene's.
    pub(super) fn import(
        &mut self,
        model: Document,
        name: &str,
        placeholders: &[String],
        user: &str,
    ) -> Result<f64, EditError> {
        let scale = rounded(model.units.in_meters() / self.document.units.in_meters(), 14);
        let is_known =
            |part: &str| placeholders.iter().any(|name| name == part) && self.document.components.contains_key(part);
        let mut guest = Draft { document: model.clone(), notes: Vec::new(), earlier: self.earlier.clone() };
        for old in model.names().filter(|old| *old != model.root && !is_known(old)) {
            let is_taken = |new: &str| {
                new == name
                    || self.document.components.contains_key(new)
                    || (new != old && guest.document.components.contains_key(new))
            };
            guest.rename_component(old, &unique_name(old, is_taken))?;
        }
        guest.rename_component(&model.root, name)?;
        let mut components = std::mem::take(&mut guest.document.components);
        components.retain(|name, _| !is_known(name));
        for component in components.values_mut() {
            if let Component::Assembly(assembly) = Arc::make_mut(component) {
                // The scene's own components are in its units already.
                for used in assembly.uses.iter_mut().filter(|used| is_known(&used.of)) {
                    used.place = Transform { scale: used.place.scale.map(|factor| factor / scale), ..used.place };
                }
            }
        }
        for component in components.values_mut() {
            if let Component::Part(Part { shape: Shape::Mesh { file }, .. }) = Arc::make_mut(component)
                && let Some(mesh) = model.meshes.get(file)
            {
                *file = self.keep_mesh(file, mesh.clone());
            }
        }
        let position = self.document.components.get_index_of(user).unwrap_or(0);
        if self.document.components.contains_key(name) {
            return Err(EditError::Refused(format!("there is already a component \"{name}\"")));
        }
        self.document.components.splice(position..position, components);
        let newly_locked: Vec<String> =
            model.locked.into_iter().filter(|key| !self.document.locked.contains(key)).collect();
        self.notes.extend(
            newly_locked
                .iter()
                .map(|key| format!("the attribute \"{key}\" is locked in the import, but not in this scene")),
        );
        Ok(scale)
    }
}
