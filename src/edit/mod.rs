//! Every change to a document, and the history that makes each one undoable.

mod bake;
mod carry;
mod follow;
pub(crate) mod formula;
mod freeze;
mod history;
mod import;
pub(crate) mod joinery;
mod levels;
mod product;
mod stand_ins;
mod structure;
pub(crate) mod suggest;
mod treat;
mod unique;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use carry::Intent;
pub(crate) use history::Workspace;
pub(crate) use joinery::Joinery;
pub(crate) use levels::moved;
pub(crate) use product::{Change, Holder};
pub(crate) use treat::updatable;

use crate::{
    model::{
        Assembly, Combine, Component, Document, Exception, Invalid, MeshFile, Part, Selection, Shape, Transform,
        Treatment, Units, Use, selection::NameError, suggestion, syntax::SyntaxError,
    },
    resolve::{ResolveError, Resolved},
};

/// A use, by its assembly and its name there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct UseRef {
    pub assembly: String,
    pub name: String,
}

/// Exceptions are addressed by their owner and their position in its list, from 0.
#[derive(Clone, Debug)]
pub(crate) enum Edit {
    /// Adds an exception, or updates one where that has the same result.
    Treat {
        owner: String,
        select: Selection,
        treat: Treatment,
    },
    SetException {
        owner: String,
        index: usize,
        exception: Exception,
    },
    RemoveException {
        owner: String,
        index: usize,
    },
    MoveException {
        owner: String,
        from: usize,
        to: usize,
    },
    /// `None` forgets the name.
    SaveSelection {
        owner: String,
        name: String,
        select: Option<Selection>,
    },
    /// Changes the placement, pattern, colour and attributes of the use of the same name, and whether it cuts.
    SetUse {
        assembly: String,
        used: Use,
    },
    SetPart {
        name: String,
        part: Part,
    },
    SetWhole {
        name: String,
        whole: bool,
    },
    SetCombine {
        name: String,
        combine: Combine,
    },
    /// Turns a solid into a mesh part.
    Freeze(String),
    /// Turns a solid into an assembly with a mesh part for each of its pieces.
    Separate(String),
    SetUnits(Units),
    SetRoot(String),
    /// Defines a part and uses it. `mesh` holds the triangles of a mesh shape.
    AddPart {
        assembly: String,
        name: String,
        part: Part,
        place: Transform,
        mesh: Option<Arc<MeshFile>>,
    },
    AddUse {
        assembly: String,
        used: Use,
    },
    Duplicate {
        target: UseRef,
        place: Transform,
    },
    RemoveUse(UseRef),
    /// Only a component that nothing uses.
    RemoveComponent(String),
    MoveUse {
        target: UseRef,
        to: usize,
    },
    RenameUse {
        target: UseRef,
        to: String,
    },
    RenameComponent {
        from: String,
        to: String,
    },
    /// Moves uses into the new assembly `name`.
    Group {
        assembly: String,
        uses: Vec<String>,
        name: String,
    },
    Ungroup(UseRef),
    Formulas(String),
    /// Brings in the components of `model`, and uses its root as `name`, which is free.
    Import {
        assembly: String,
        name: String,
        model: Box<Document>,
        /// Its parts that only stand for a name. A component of that name in the scene is used instead.
        placeholders: Vec<String>,
        place: Transform,
    },
    /// Takes a document in which patterns were recovered in place of the present one.
    Recover(Box<Document>),
    /// Takes the document as its file now has it.
    Reload(Box<Document>),
    /// `None` removes the attribute.
    SetAttribute {
        holder: Holder,
        key: String,
        value: Option<String>,
    },
    SetLocked {
        key: String,
        locked: bool,
    },
    Product {
        component: String,
        change: Change,
    },
    /// Gives the selection its own copy of each component in it. `name` is for the copy, if there is one.
    MakeUnique {
        owner: String,
        select: Selection,
        name: Option<String>,
    },
    MergeBack {
        owner: String,
        select: Selection,
    },
    /// Makes the same parts with no exceptions.
    Bake,
    Joinery(Box<Joinery>),
    /// All of them, or none.
    Together(Vec<Edit>),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum EditError {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Name(#[from] NameError),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    #[error("{0}")]
    Refused(String),
}

/// A document being changed, and what the user should be told about the change.
struct Draft {
    document: Document,
    notes: Vec<String>,
    /// The scene before the edit, whose meshes and solids are at hand.
    earlier: Arc<Resolved>,
}

impl Edit {
    /// The valid document that the edit makes of a valid one, and notes for the user. `earlier` lends its meshes and solids.
    pub fn applied_to(
        self,
        document: &Document,
        earlier: &Arc<Resolved>,
    ) -> Result<(Document, Vec<String>), EditError> {
        let mut draft = Draft { document: document.clone(), notes: Vec::new(), earlier: earlier.clone() };
        draft.apply(self)?;
        Ok((draft.document, draft.notes))
    }

    /// `None` unless it can change which things count as parts, or how product data reach them.
    fn intent(&self, document: &Document) -> Option<Intent> {
        match self {
            Self::Freeze(_) | Self::Separate(_) | Self::Group { .. } | Self::Ungroup(_) | Self::Recover(_) => {
                Some(Intent::Keep)
            }
            Self::MakeUnique { .. } | Self::MergeBack { .. } | Self::Bake | Self::SetCombine { .. } => {
                Some(Intent::Keep)
            }
            Self::Joinery(joinery) => joinery.divides_anew().then_some(Intent::Keep),
            Self::SetUse { assembly, used } => {
                document.find_use(assembly, used.name()).filter(|old| old.cut != used.cut).map(|_| Intent::Keep)
            }
            Self::Formulas(_) => Some(Intent::Redefine),
            _ => None,
        }
    }

    /// What Undo calls it.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Treat { treat, .. } => treat.name(),
            Self::SetException { .. } => "Change exception",
            Self::RemoveException { .. } => "Remove exception",
            Self::MoveException { .. } | Self::MoveUse { .. } => "Reorder",
            Self::SaveSelection { .. } => "Saved selection",
            Self::SetUse { .. } => "Change use",
            Self::SetPart { .. } | Self::SetWhole { .. } => "Change component",
            Self::SetCombine { .. } => "Combine",
            Self::Freeze(_) => "Freeze",
            Self::Separate(_) => "Separate",
            Self::SetUnits(_) => "Units",
            Self::SetRoot(_) => "Choose root",
            Self::AddPart { .. } | Self::AddUse { .. } => "Add",
            Self::Duplicate { .. } => "Duplicate",
            Self::RemoveUse(_) | Self::RemoveComponent(_) => "Remove",
            Self::RenameUse { .. } | Self::RenameComponent { .. } => "Rename",
            Self::Group { .. } => "Group",
            Self::Ungroup(_) => "Ungroup",
            Self::Formulas(_) => "Formulas",
            Self::Import { .. } => "Import",
            Self::Reload(_) => "Reload",
            Self::Recover(_) => "Find patterns",
            Self::SetAttribute { .. } => "Attribute",
            Self::SetLocked { .. } => "Lock",
            Self::Product { change, .. } => change.label(),
            Self::MakeUnique { .. } => "Make unique",
            Self::MergeBack { .. } => "Merge back",
            Self::Bake => "Bake",
            Self::Joinery(joinery) => joinery.label(),
            Self::Together(edits) => edits.first().map_or("Edit", Self::label),
        }
    }
}

fn no_component(document: &Document, name: &str) -> EditError {
    NameError::NoComponent { name: name.to_owned(), hint: suggestion(name, document.names()) }.into()
}

impl Draft {
    /// Each step leaves a valid document, so the next may rely on one.
    fn apply(&mut self, edit: Edit) -> Result<(), EditError> {
        let before = self.document.clone();
        let intent = edit.intent(&before);
        self.change(edit)?;
        crate::model::validate(&self.document, Some(&before))?;
        intent.map_or(Ok(()), |intent| self.carry_data(&before, intent))
    }

    fn change(&mut self, edit: Edit) -> Result<(), EditError> {
        match edit {
            Edit::Treat { owner, select, treat } => self.treat(&owner, Exception::new(select, treat))?,
            Edit::SetException { owner, index, exception } => {
                let keeps_paths =
                    |old: &Exception| old.select == exception.select && old.treat.frames().eq(exception.treat.frames());
                // A rule with a misspelt name can still be disabled or recoloured.
                let exception = if keeps_paths(self.exception(&owner, index)?) {
                    exception
                } else {
                    self.canonical(&owner, exception)?
                };
                *self.exception(&owner, index)? = exception;
            }
            Edit::RemoveException { owner, index } => {
                self.exception(&owner, index)?;
                self.assembly(&owner)?.exceptions.remove(index);
            }
            Edit::MoveException { owner, from, to } => {
                self.exception(&owner, from)?;
                move_item(&mut self.assembly(&owner)?.exceptions, from, to);
            }
            Edit::SaveSelection { owner, name, select: Some(select) } => {
                let select = self.canonical(&owner, Exception::new(select, Treatment::Delete))?.select;
                self.assembly(&owner)?.selections.insert(name, select);
            }
            Edit::SaveSelection { owner, name, select: None } => {
                _ = self.assembly(&owner)?.selections.shift_remove(&name)
            }
            Edit::SetUse { assembly, used } => {
                let (assembly, slot) = self.find(&UseRef { assembly, name: used.name().to_owned() })?;
                let old = &mut assembly.uses[slot];
                *old = Use { of: old.of.clone(), name: old.name.clone(), ..used };
            }
            Edit::SetPart { name, part } => match self.document.components.get_mut(&name) {
                Some(component) if component.assembly().is_none() => *component = Arc::new(Component::Part(part)),
                _ => return Err(EditError::Refused(format!("there is no part \"{name}\""))),
            },
            Edit::SetWhole { name, whole } => self.assembly(&name)?.whole = whole,
            Edit::SetCombine { name, combine } => self.assembly(&name)?.combine = combine,
            Edit::Freeze(name) => self.freeze(&name)?,
            Edit::Separate(name) => self.separate(&name)?,
            Edit::SetUnits(units) => self.document.units = units,
            Edit::SetRoot(root) => self.document.root = root,
            Edit::AddPart { assembly, name, mut part, place, mesh } => {
                if let (Shape::Mesh { file }, Some(mesh)) = (&mut part.shape, mesh) {
                    *file = self.keep_mesh(file, mesh);
                }
                self.define(&name, Component::Part(part), &assembly)?;
                self.add_use(&assembly, Use { place, ..Use::new(&name) }, usize::MAX)?;
            }
            Edit::AddUse { assembly, used } => self.add_use(&assembly, used, usize::MAX)?,
            Edit::Duplicate { target, place } => {
                let (assembly, slot) = self.find(&target)?;
                let copy = Use { place, ..assembly.uses[slot].clone() };
                self.add_use(&target.assembly, copy, slot + 1)?;
            }
            Edit::RemoveUse(target) => self.remove_use(&target)?,
            Edit::RemoveComponent(name) => self.remove_component(&name)?,
            Edit::MoveUse { target, to } => {
                let (assembly, slot) = self.find(&target)?;
                move_item(&mut assembly.uses, slot, to);
            }
            Edit::RenameUse { target, to } => self.rename_use(&target, &to)?,
            Edit::RenameComponent { from, to } => self.rename_article(&from, &to)?,
            Edit::Group { assembly, uses, name } => self.group(&assembly, &uses, &name)?,
            Edit::Ungroup(target) => self.ungroup(&target)?,
            Edit::Formulas(text) => self.formulas(&text)?,
            Edit::Import { assembly, name, model, placeholders, place } => {
                let scale = self.import(*model, &name, &placeholders, &assembly)?;
                let place = Transform { scale: place.scale.map(|factor| factor * scale), ..place };
                self.add_use(&assembly, Use { place, ..Use::new(&name) }, usize::MAX)?;
            }
            Edit::Recover(document) | Edit::Reload(document) => self.document = *document,
            Edit::SetAttribute { holder, key, value } => self.set_attribute(&holder, &key, value)?,
            Edit::SetLocked { key, locked } if locked == self.document.locked.contains(&key) => {}
            Edit::SetLocked { key, locked: true } => self.document.locked.push(key),
            Edit::SetLocked { key, locked: false } => self.document.locked.retain(|other| *other != key),
            Edit::Product { component, change } => self.change_product(&component, change)?,
            Edit::MakeUnique { owner, select, name } => self.make_unique(&owner, select, name.as_deref())?,
            Edit::MergeBack { owner, select } => self.merge_back(&owner, select)?,
            Edit::Bake => self.bake()?,
            Edit::Joinery(joinery) => self.join(*joinery)?,
            Edit::Together(edits) => edits.into_iter().try_for_each(|edit| self.apply(edit))?,
        }
        Ok(())
    }

    fn exists(&self, component: &str) -> Result<(), EditError> {
        self.document.components.get(component).map(drop).ok_or_else(|| no_component(&self.document, component))
    }

    fn assembly(&mut self, name: &str) -> Result<&mut Assembly, EditError> {
        self.exists(name)?;
        self.document
            .assembly_mut(name)
            .ok_or_else(|| EditError::Refused(format!("\"{name}\" is a part, which holds no uses or exceptions")))
    }

    fn exception(&mut self, owner: &str, index: usize) -> Result<&mut Exception, EditError> {
        self.assembly(owner)?
            .exceptions
            .get_mut(index)
            .ok_or_else(|| EditError::Refused(format!("\"{owner}\" has no exception {}", index + 1)))
    }

    /// The use's assembly, and its position there.
    fn find(&mut self, UseRef { assembly: parent, name }: &UseRef) -> Result<(&mut Assembly, usize), EditError> {
        let assembly = self.assembly(parent)?;
        let missing = || NameError::NoUse {
            parent: parent.clone(),
            name: name.clone(),
            hint: suggestion(name, assembly.uses.iter().map(Use::name)),
        };
        let slot = assembly.slot(name).ok_or_else(missing)?;
        Ok((assembly, slot))
    }
}

fn move_item<T>(list: &mut Vec<T>, from: usize, to: usize) {
    let item = list.remove(from);
    list.insert(to.min(list.len()), item);
}
