//! Makes the evaluation of a solid permanent: as one mesh part, or as one for each piece.

use std::sync::Arc;

use super::{Draft, EditError, UseRef, follow::Remap};
use crate::{
    geometry::{Mesh, solid::pieces},
    model::{Assembly, Attributes, Color, Component, Exception, Part, Shape, Treatment, Use, rounded},
    product::{
        attributes::{amount, holders},
        bom::SUMMED,
    },
    resolve::{Concern, Resolved, Viewing},
};

impl Draft {
    pub(super) fn freeze(&mut self, name: &str) -> Result<(), EditError> {
        let (mesh, color) = self.shape_of(name)?;
        let attributes = self.assembly(name)?.attributes.clone();
        let part = Part { attributes, ..self.mesh_part(name, &mesh, color) };
        self.supplant(name, Component::Part(part));
        Ok(())
    }

    pub(super) fn separate(&mut self, name: &str) -> Result<(), EditError> {
        let (mesh, color) = self.shape_of(name)?;
        let mut pieces = pieces(&mesh);
        if pieces.len() < 2 {
            return Err(EditError::Refused(format!("\"{name}\" is in one piece, so there is nothing to separate")));
        }
        let corner = |piece: &Mesh| [2, 1, 0].map(|axis| piece.bounds.min[axis]);
        pieces.sort_by(|a, b| corner(a).partial_cmp(&corner(b)).unwrap_or(std::cmp::Ordering::Equal));
        // Each piece is of the solid's material, and has its share by volume of the mass and the cost.
        let (amounts, others): (Attributes, Attributes) = (self.assembly(name)?.attributes.clone().into_iter())
            .partition(|(key, value)| SUMMED.contains(&key.as_str()) && amount(value).is_some());
        let volume = |mesh: &Mesh| mesh.topology().map_or(0.0, |closed| closed.volume);
        let mut assembly = Assembly { attributes: others.clone(), ..Assembly::default() };
        for (number, piece) in (1..).zip(&pieces) {
            let piece_name = self.document.free_name(&format!("{name}_piece_{number}"), name);
            let part = Part { attributes: others.clone(), ..self.mesh_part(&piece_name, piece, color) };
            self.define(&piece_name, Component::Part(part), name)?;
            assembly.uses.push(Use::new(&piece_name));
        }
        let shares =
            assembly.uses.iter().zip(&pieces).map(|(used, piece)| (used.of.clone(), volume(piece) / volume(&mesh)));
        let shares: Vec<(String, f64)> = shares.collect();
        self.supplant(name, Component::Assembly(assembly));
        self.share_amounts(&shares, &amounts)
    }

    /// Gives each of the `pieces` its share of the solid's `own` mass and cost, and of those that uses and exceptions give
    /// the solid, which would otherwise reach every piece in full. The pieces have no amounts yet.
    fn share_amounts(&mut self, pieces: &[(String, f64)], own: &Attributes) -> Result<(), EditError> {
        let root = self.document.root.clone();
        let scene = Resolved::viewed(&self.document, Viewing::of(&root, Concern::Counts, &self.earlier))?;
        for (piece, share) in pieces {
            let part_of = |value: &str| Some(rounded(amount(value)? * share, 13).to_string());
            for key in SUMMED {
                // A locked key keeps the innermost value, which no exception can override.
                let given = if self.document.locked.iter().any(|it| it == key) {
                    Vec::new()
                } else {
                    holders(&scene, key, piece)?
                };
                for (value, select) in given {
                    let rule = part_of(&value).map(|value| Exception::new(select, Treatment::Set(key.into(), value)));
                    self.assembly(&root)?.exceptions.extend(rule);
                }
                let value = own.get(key).and_then(|value| part_of(value));
                if let Some((part, value)) = self.document.component_mut(piece).zip(value) {
                    part.attributes_mut().insert(key.into(), value);
                }
            }
        }
        Ok(())
    }

    /// The solid as the scene shows it, with the exceptions of outer owners too.
    fn shape_of(&mut self, name: &str) -> Result<(Arc<Mesh>, Option<Color>), EditError> {
        let refuse = |reason: &str| Err(EditError::Refused(format!("\"{name}\" {reason}")));
        if !self.assembly(name)?.is_solid() {
            return refuse("is no solid: it only collects its uses");
        }
        if let Some(file) = self.document.extract(name).missing_meshes().next() {
            return refuse(&format!("needs the mesh file \"{file}\", which is missing"));
        }
        let shapes = |root: &str| {
            let resolved = Resolved::rooted_at(&self.document, root, Some(&self.earlier))?;
            resolved.all.shapes_of(name).map_err(EditError::Refused)
        };
        let in_scene = shapes(&self.document.root)?;
        match &if in_scene.is_empty() { shapes(name)? } else { in_scene }[..] {
            [(mesh, _)] if mesh.triangles.is_empty() => refuse("is empty: nothing is left of its operands"),
            [only] => Ok(only.clone()),
            _ => refuse("has several shapes, since exceptions reach into some of its occurrences; remove those first"),
        }
    }

    fn mesh_part(&mut self, name: &str, mesh: &Mesh, color: Option<Color>) -> Part {
        let mut mesh = mesh.to_file();
        mesh.narrow(self.document.units);
        let file = self.keep_mesh(&format!("{}.stl", name.replace(['/', '\\'], "_")), Arc::new(mesh));
        Part::new(Shape::Mesh { file }, color)
    }

    /// The rules that reached its operands have done their work, and go.
    fn supplant(&mut self, name: &str, mut component: Component) {
        let old = self.document.clone();
        let product = old.components[name].product();
        *component.product_mut() = product.outside();
        if component.product() != product {
            self.notes.push(format!("removed the product data on the operands of \"{name}\""));
        }
        let operand = |used: &Use| (UseRef { assembly: name.to_owned(), name: used.name().to_owned() }, Vec::new());
        self.document.components.insert(name.to_owned(), Arc::new(component));
        self.follow_and_report(&old, &Remap { gone: old.uses(name).iter().map(operand).collect(), ..Remap::default() });
    }
}
