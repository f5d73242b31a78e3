//! A model that is one mesh may be many things: STL and some OBJ files keep no parts apart.

use std::sync::Arc;

use crate::{
    formats::assemble::Names,
    geometry::{Mesh, solid::pieces},
    model::{Assembly, Component, Document, Part, Shape, Use},
};

/// `document` with each of the named mesh parts that is in several pieces made an assembly of those; `None` if none is.
pub(super) fn taken_apart(document: &Document, parts: &[&str]) -> Option<Document> {
    let (mut result, mut names) = (document.clone(), Names::default());
    document.names().for_each(|name| _ = names.claim(name));
    for &name in parts {
        let Component::Part(part) = &*document.components[name] else { continue };
        let whole = Mesh::of_shape(&part.shape, document);
        let pieces = pieces(&whole);
        if pieces.len() < 2 || !whole.colors.is_empty() {
            continue;
        }
        let mut assembly = Assembly { attributes: part.attributes.clone(), ..Assembly::default() };
        for piece in pieces {
            let name = names.claim("Piece");
            let file = format!("{}/{name}.stl", result.meshes.len());
            result.meshes.insert(file.clone(), Arc::new(piece.to_file()));
            assembly.uses.push(Use::new(&name));
            result.components.insert(name, Arc::new(Component::Part(Part::new(Shape::Mesh { file }, part.color))));
        }
        result.components[name] = Arc::new(Component::Assembly(assembly));
    }
    (result.components.len() > document.components.len()).then_some(result)
}
