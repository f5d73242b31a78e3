//! SPLIT and MERGE change how a solid is divided, and never the solid. A half is the intersection of the whole with a
//! block on one side of the plane, so the whole can still be edited, and merging the halves gives it back exactly.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::refuse;
use crate::{
    edit::{
        Draft, EditError, UseRef,
        carry::has_data,
        follow::{Remap, Reroute},
        suggest,
    },
    geometry::solid::Watch,
    model::{
        Assembly, Combine, Component, Document, Part, Path, Selection, Shape, Transform, Use,
        product::Join,
        selection::{Scope, Step},
    },
    product::joints::{Graph, views},
    resolve::Hop,
};

impl Draft {
    pub(super) fn split(&mut self, name: &str, point: DVec3, normal: DVec3) -> Result<(), EditError> {
        let refused = |reason: &str| refuse(format!("\"{name}\" cannot be split: {reason}"));
        let scene = self.evaluated_from(name)?;
        let Some(mesh) = scene.all.top().mesh() else {
            return refused("it is an assembly of separate parts; split one of those");
        };
        let Some(normal) = normal.try_normalize().filter(|_| point.is_finite()) else {
            return refused("the plane's normal has no direction");
        };
        if mesh.topology().is_none() {
            return refused("it is an open mesh, which has no inside");
        }
        let is_beyond = |side: f64| {
            mesh.positions.iter().any(|vertex| side * normal.dot(*vertex - point) > 10.0 * mesh.tolerance())
        };
        if !is_beyond(1.0) || !is_beyond(-1.0) {
            return refused("the plane misses it");
        }
        // The blocks leave room for the whole to grow.
        let side = suggest::round_up(4.0 * mesh.bounds.diagonal());
        let middle = mesh.bounds.center() - normal * normal.dot(mesh.bounds.center() - point);
        let axes = if normal.abs().max_element() == 1.0 {
            DMat3::IDENTITY
        } else {
            let (x, y) = normal.any_orthonormal_pair();
            DMat3::from_cols(x, y, normal)
        };
        let [core, block, first, second] =
            ["whole", "side", "1", "2"].map(|ending| self.document.free_name(&format!("{name}_{ending}"), name));
        self.define(&block, Component::Part(Part::new(Shape::Box { size: [side; 3] }, None)), name)?;
        for (half, direction) in [(&first, -normal), (&second, normal)] {
            let place = Transform::from_matrix(DAffine3::from_mat3_translation(axes, middle + direction * side / 2.0));
            let uses = vec![Use::new(&core), Use { place, ..Use::new(&block) }];
            self.define(
                half,
                Component::Assembly(Assembly { combine: Combine::Intersect, whole: true, ..Assembly::of(uses) }),
                name,
            )?;
        }
        let shell = Assembly { combine: Combine::Union, ..Assembly::of(vec![Use::new(&first), Use::new(&second)]) };
        self.wrap(name, &core, shell, &[&first, &second].map(|half| vec![half.clone(), core.clone()]))?;
        let faces = scene.all.blueprint.faces(scene.all.top().component());
        self.follow_faces(name, |face| {
            let triangles = faces.as_ref().and_then(|faces| faces.face(face)).map_or(Vec::new(), |face| face.triangles);
            let mut corners = triangles.into_iter().flat_map(|triangle| mesh.corners(triangle));
            let is_in_first = corners.any(|corner| normal.dot(corner - point) < -10.0 * mesh.tolerance());
            vec![if is_in_first { &first } else { &second }.clone(), core.clone()]
        })?;
        self.notes.push(format!("\"{name}\" is now the union of {first} and {second}"));
        Ok(())
    }

    pub(super) fn merge(&mut self, owner: &str, paths: &[Path; 2]) -> Result<(), EditError> {
        let refused = |reason: String| refuse(format!("{} and {} cannot be merged: {reason}", paths[0], paths[1]));
        let (scene, watch) = (self.evaluated_from(owner)?, Watch::default());
        let (blueprint, scope) = (&*scene.all.blueprint, Scope::new(scene.document()));
        let locate = |path: &Path| {
            scene.all.locate(&scope.bind(owner, path)?).map_err(|error| EditError::Refused(error.to_string()))
        };
        let [a, b] = [locate(&paths[0])?.trail, locate(&paths[1])?.trail];
        let level = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
        if level == a.len().min(b.len()) {
            return refused("they are not two components".into());
        }
        let graph = Graph::new(&scene, &a[..level], &watch)?;
        let (Some(one), Some(other)) = (graph.node_at(&a), graph.node_at(&b)) else {
            return refused("each must be one component, and not an assembly of several".into());
        };
        let arcs: Vec<_> = graph.arcs.iter().filter(|arc| arc.ends == [one.min(other), one.max(other)]).collect();
        let [a, b] = [one, other].map(|node| &graph.nodes[node]);
        match arcs.iter().find(|arc| !arc.is_virtual()) {
            _ if arcs.is_empty() => return refused("they share no connection face".into()),
            Some(real) => {
                return refused(format!(
                    "they meet at a real face ({}), and only virtual ones can be merged away",
                    real.join
                ));
            }
            None if a.groups != b.groups => return refused("they are in different node groups".into()),
            None => {}
        }
        let ([.., first], [.., second]) = (&a.trail[..], &b.trail[..]) else {
            return refused("they are not two components".into());
        };
        if a.trail.len().max(b.trail.len()) > level + 1 {
            return refused("they are in different sub-assemblies; ungroup those first".into());
        }
        if let Some(repeated) =
            [first, second].map(|hop| blueprint.use_at(hop)).into_iter().find(|used| used.count() > 1)
        {
            return refused(format!("{} is a pattern, whose other copies would be left out", repeated.name()));
        }
        let parent = blueprint.name(first.assembly);
        let before = views::one_solid(&self.evaluated_from(parent)?, &watch)?;
        self.fuse(parent, [*first, *second])?;
        match views::difference([before, views::one_solid(&self.evaluated_from(parent)?, &watch)?], &watch)? {
            Some(_) => {
                refused("the cut also reaches other components, so the solid would change; merge those first".into())
            }
            None => Ok(()),
        }
    }

    /// Makes one component of two uses of `parent`.
    fn fuse(&mut self, parent: &str, hops: [Hop; 2]) -> Result<(), EditError> {
        let old = self.document.clone();
        let uses = hops.map(|hop| &old.uses(parent)[hop.slot]);
        // Two parts with product data become a part within their assembly, which keeps what it says of them.
        let joins_data = !old.is_solid(parent) && has_data(&old);
        let is_all = old.uses(parent).len() == 2 && !joins_data;
        let both = Selection::union_of(uses.map(|used| Path(vec![Step::through(used, None)])));
        let values = both.filter(|_| joins_data).map(|both| self.joint_values(parent, &both)).transpose()?;
        self.assembly(parent)?.product.joints.retain(|joint| {
            let first = |end: &crate::model::product::Address| {
                Some(end.select.as_ref()?.as_path()?.0.first()?.use_name()?.to_owned())
            };
            let is_theirs = |name: Option<String>| uses.iter().any(|used| name.as_deref() == Some(used.name()));
            !(joint.join == Join::Virtual && is_theirs(first(&joint.a)) && is_theirs(first(&joint.b)))
        });
        let name = if is_all {
            parent.to_owned()
        } else {
            old.free_name(&format!("{}_{}", uses[0].name(), uses[1].name()), parent)
        };
        if !is_all {
            self.group(parent, &uses.map(|used| used.name().to_owned()), &name)?;
        }
        if let Some([core, block]) = halves_of(&self.document, &name) {
            return self.unsplit(&name, &core, &block);
        }
        let merged = self.assembly(&name)?;
        (merged.combine, merged.whole) = (Combine::Union, true);
        values.map_or(Ok(()), |values| self.absorb(&name, values, false))?;
        self.notes.push(format!("they are now the one component \"{name}\""));
        Ok(())
    }

    /// Gives `name`, which holds the two halves of `core`, the definition of that.
    fn unsplit(&mut self, name: &str, core: &str, block: &str) -> Result<(), EditError> {
        let (old, mut body) = (self.document.clone(), (*self.document.components[core]).clone());
        let shell = &old.components[name];
        body.attributes_mut().extend(shell.attributes().clone());
        let (product, outside) = (body.product_mut(), shell.product().outside());
        product.view_of = outside.view_of;
        product.article = outside.article;
        product
            .ports
            .extend(outside.ports.into_iter().filter(|port| !old.components[core].product().ports.contains(port)));
        product
            .links
            .extend(outside.links.into_iter().filter(|link| !old.components[core].product().links.contains(link)));
        if !shell.exceptions().is_empty() || *shell.product() != shell.product().outside() {
            self.notes.push(format!("removed the exceptions and the product data on the halves of \"{name}\""));
        }
        self.document.components.insert(name.to_owned(), Arc::new(body));
        let reroutes = |half: &Use| {
            let reroute = |inner: &Use| Reroute {
                from: [half.name(), old.uses(&half.of)[0].name(), inner.name()].map(str::to_owned).to_vec(),
                to: vec![(inner.name().to_owned(), Some(2))],
            };
            // A part has no uses to go on to, so a path to it now ends at the whole.
            let to_part = Reroute {
                from: [half.name(), old.uses(&half.of)[0].name()].map(str::to_owned).to_vec(),
                to: Vec::new(),
            };
            let ways = old.uses(core).iter().map(reroute).chain(old.assembly(core).is_none().then_some(to_part));
            (UseRef { assembly: name.to_owned(), name: half.name().to_owned() }, ways.collect())
        };
        self.follow_and_report(&old, &Remap { gone: shell.uses().iter().map(reroutes).collect(), ..Remap::default() });
        // Whatever else uses one of them keeps it.
        shell
            .uses()
            .iter()
            .map(|half| half.of.as_str())
            .chain([core, block])
            .for_each(|spare| _ = self.remove_component(spare));
        self.notes.push(format!("\"{name}\" is whole again"));
        Ok(())
    }
}

/// The whole and the block, if `name` holds just the two halves of one split, where it left them.
fn halves_of(document: &Document, name: &str) -> Option<[String; 2]> {
    let is_plain = |used: &Use| Use { name: None, ..used.clone() } == Use::new(&used.of);
    let operands = |half: &Use| match document.assembly(&half.of).filter(|_| is_plain(half))? {
        Assembly { uses, combine: Combine::Intersect, exceptions, .. } if exceptions.is_empty() => match &uses[..] {
            [core, block] if is_plain(core) && document.assembly(&block.of).is_none() => {
                Some([core.of.clone(), block.of.clone()])
            }
            _ => None,
        },
        _ => None,
    };
    let [first, second] = document.uses(name) else { return None };
    operands(first).filter(|both| first.of != second.of && operands(second).as_ref() == Some(both))
}
