//! Adding, removing and renaming uses and components.

use std::sync::Arc;

use super::{
    Draft, EditError, UseRef,
    follow::{Remap, Reroute},
    no_component,
};
use crate::model::{Component, MeshFile, Treatment, Use};

impl Draft {
    /// Defines a component just above `user`, so that a file reads from parts up to the root.
    pub(super) fn define(&mut self, name: &str, component: Component, user: &str) -> Result<(), EditError> {
        self.check_free(name)?;
        let components = &mut self.document.components;
        components.shift_insert(
            components.get_index_of(user).unwrap_or(components.len()),
            name.to_owned(),
            Arc::new(component),
        );
        Ok(())
    }

    /// Returns the reference under which the document now holds `mesh`: `file`, unless that is taken.
    pub(super) fn keep_mesh(&mut self, file: &str, mesh: Arc<MeshFile>) -> String {
        let meshes = &mut self.document.meshes;
        let free = if meshes.contains_key(file) { format!("{}/{file}", meshes.len()) } else { file.to_owned() };
        meshes.insert(free.clone(), mesh);
        free
    }

    fn check_free(&self, name: &str) -> Result<(), EditError> {
        match self.document.components.contains_key(name) {
            true => Err(EditError::Refused(format!("there is already a component \"{name}\""))),
            false => Ok(()),
        }
    }

    /// The use is numbered if its name is taken.
    pub(super) fn add_use(&mut self, assembly: &str, mut used: Use, position: usize) -> Result<(), EditError> {
        let assembly = self.assembly(assembly)?;
        used.set_name(&assembly.free_name(used.name()));
        assembly.uses.insert(position.min(assembly.uses.len()), used);
        Ok(())
    }

    pub(super) fn remove_use(&mut self, target: &UseRef) -> Result<(), EditError> {
        let old = self.document.clone();
        let (assembly, slot) = self.find(target)?;
        assembly.uses.remove(slot);
        self.follow_and_report(
            &old,
            &Remap { gone: [(target.clone(), Vec::new())].into_iter().collect(), ..Remap::default() },
        );
        Ok(())
    }

    pub(super) fn remove_component(&mut self, name: &str) -> Result<(), EditError> {
        if name == self.document.root {
            return Err(EditError::Refused(format!("\"{name}\" is the root; choose another root first")));
        }
        if let Some((user, _)) =
            self.document.components.iter().find(|(_, component)| component.dependencies().any(|other| other == name))
        {
            return Err(EditError::Refused(format!("\"{name}\" is used in \"{user}\"; remove it there first")));
        }
        self.document.redirect_views(|design| (design != name).then(|| design.to_owned()));
        self.document.components.shift_remove(name).map(drop).ok_or_else(|| no_component(&self.document, name))
    }

    pub(super) fn rename_use(&mut self, target: &UseRef, to: &str) -> Result<(), EditError> {
        let old = self.document.clone();
        let (assembly, slot) = self.find(target)?;
        assembly.uses[slot].set_name(to);
        let gone = [(target.clone(), vec![Reroute::renamed(&target.name, to)])].into_iter().collect();
        self.follow_and_report(&old, &Remap { gone, ..Remap::default() });
        Ok(())
    }

    /// The user's name for a component is what its bill calls it, even if it was a copy of another.
    pub(super) fn rename_article(&mut self, from: &str, to: &str) -> Result<(), EditError> {
        self.rename_component(from, to)?;
        if from != to && self.document.components[to].product().article.is_some() {
            Arc::make_mut(&mut self.document.components[to]).product_mut().article = None;
        }
        Ok(())
    }

    /// Uses that were named after the component are renamed with it, where the new name is free.
    pub(super) fn rename_component(&mut self, from: &str, to: &str) -> Result<(), EditError> {
        let position = self.document.components.get_index_of(from).ok_or_else(|| no_component(&self.document, from))?;
        if from == to {
            return Ok(());
        }
        self.check_free(to)?;
        let old = self.document.clone();
        let mut remap = Remap { renamed: Some((from.to_owned(), to.to_owned())), ..Remap::default() };
        for (owner, _) in
            old.components.iter().filter(|(_, component)| component.dependencies().any(|other| other == from))
        {
            let assembly = self.assembly(owner)?;
            let free = assembly.slot(to).is_none();
            for used in assembly.uses.iter_mut().filter(|used| used.of == from) {
                let name = if used.name() == from && free { to } else { used.name() }.to_owned();
                if name != used.name() {
                    remap.gone.insert(
                        UseRef { assembly: owner.clone(), name: from.to_owned() },
                        vec![Reroute::renamed(from, to)],
                    );
                }
                to.clone_into(&mut used.of);
                used.set_name(&name);
            }
            for exception in assembly
                .exceptions
                .iter_mut()
                .filter(|exception| matches!(&exception.treat, Treatment::Replace(name) if name == from))
            {
                exception.treat = Treatment::Replace(to.to_owned());
            }
        }
        let _ = self.document.components.replace_index(position, to.to_owned());
        self.document.redirect_views(|design| Some(if design == from { to } else { design }.to_owned()));
        for copy in self.document.components.values_mut().filter(|it| it.product().article.as_deref() == Some(from)) {
            Arc::make_mut(copy).product_mut().article = Some(to.to_owned());
        }
        if self.document.root == from {
            to.clone_into(&mut self.document.root);
        }
        self.follow_and_report(&old, &remap);
        Ok(())
    }
}
