//! Defining features, sizing them, and placing them on faces.

use glam::{DAffine3, DVec3};

use super::{Seat, flat_face, frame_of, refuse};
use crate::{
    edit::{Draft, EditError, UseRef},
    geometry::{Mesh, Ray},
    model::{
        Assembly, Combine, Component, Document, Transform, Use, arithmetic,
        product::{Address, Feature},
        rotation_about, suggestion, tidy,
    },
    resolve::Concern,
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Placing {
    pub owner: String,
    pub face: Address,
    /// Its root is the feature.
    pub feature: Document,
    /// For the new component and its use; it is free.
    pub name: String,
    pub seat: Seat,
    /// In the scene's units.
    pub sizes: Vec<(String, f64)>,
}

impl Draft {
    /// The feature joins the outermost solid that the face is in, and so every occurrence of that.
    pub(super) fn place_feature(
        &mut self,
        Placing { owner, face, feature, name, seat, sizes }: Placing,
    ) -> Result<(), EditError> {
        let scene = self.evaluated_from(&owner)?;
        let (site, _) = flat_face(&scene, &face)?;
        let groups = scene.all.top().along(&site.trail).unwrap_or_default();
        let mut kinds = [scene.all.top()].into_iter().chain(groups.iter().map(|group| group.child)).enumerate();
        let Some((depth, kind, mesh)) = kinds.find_map(|(depth, kind)| Some((depth, kind, kind.mesh()?))) else {
            return refuse(format!("{face} is on no part"));
        };
        let support = scene.all.blueprint.name(kind.component());
        if mesh.topology().is_none() {
            return refuse(format!("\"{support}\" is an open mesh, which has no inside for a feature to act on"));
        }
        let Some(Feature { attach, through, .. }) =
            feature.feature(&feature.root).filter(|it| !it.attach.is_empty()).cloned()
        else {
            return refuse(format!("\"{}\" is no feature: it has no attachment face", feature.root));
        };
        let seat = seat.on(frame_of(&site, &scene.all.pose_and_color(&site.trail[..depth]).0));
        if !self.document.assembly(support).is_some_and(|solid| solid.combine != Combine::Intersect) {
            self.make_room_in(support)?;
        }
        let scale = self.import(feature, &name, &[], support)?;
        let through = through.zip(distance_to_surface(mesh, seat.translation, -seat.z_axis, true));
        self.resize(
            &name,
            through.into_iter().chain(sizes).map(|(size, length)| (size, tidy(length / scale))).collect(),
        )?;

        // Importing may have renamed the feature's uses.
        let attach = self.document.feature(&name).map_or(attach, |placed| placed.attach.clone());
        let (inside, scaled) = (self.seen_from(&name, Concern::Shapes)?, DAffine3::from_scale(DVec3::splat(scale)));
        let faces = attach.iter().map(|face| Ok(frame_of(&flat_face(&inside, face)?.0, &scaled.inverse())));
        let faces = faces.collect::<Result<Vec<_>, EditError>>()?;
        let mut pose = seat * DAffine3::from_mat3(rotation_about(DVec3::X, 180.0)) * faces[0].inverse();
        // A second face that stands square to the first slides up to whatever wall lies before it.
        if let Some(wall) = faces.iter().map(|face| pose * *face).find(|face| face.z_axis.dot(seat.z_axis).abs() < 1e-9)
        {
            let back = (seat.translation - wall.translation).dot(wall.z_axis);
            let distance = distance_to_surface(mesh, wall.translation + wall.z_axis * back, wall.z_axis, false);
            pose.translation += wall.z_axis * distance.map_or(0.0, |distance| distance + back);
        }
        self.add_use(support, Use { place: Transform::from_matrix(pose * scaled), ..Use::new(&name) }, usize::MAX)
    }

    /// Makes `name` a union of what it was. Dimensions on its faces follow.
    fn make_room_in(&mut self, name: &str) -> Result<(), EditError> {
        let core = self.document.free_name(&format!("{name}_body"), name);
        let shell = Assembly { combine: Combine::Union, ..Assembly::of(vec![Use::new(&core)]) };
        self.wrap(name, &core, shell, &[vec![core.clone()]])?;
        self.follow_faces(name, |_| vec![core.clone()])
    }

    /// From the lengths in the feature `name` to those of the solid that it is placed in.
    fn feature_scale(&self, name: &str) -> Result<f64, EditError> {
        let scene = self.seen_from(&self.document.root, Concern::Counts)?;
        let sifted = scene.all.sift((), |(), _| (), |(), _| true)?;
        let mut groups = sifted.nodes.iter().flat_map(|node| &node.inside).map(|(group, _)| group);
        let placed = groups.find(|group| sifted.blueprint.name(group.child.component()) == name);
        let placed = placed.map(|group| &sifted.blueprint.uses(group.assembly)[group.slot()]);
        let mut unplaced = self.document.assemblies().flat_map(|(_, it)| &it.uses).filter(|used| used.of == name);
        Ok(placed.or(unplaced.next()).map_or(1.0, |used| used.place.scale[0].abs()))
    }

    pub(super) fn set_feature(&mut self, name: &str, attach: Vec<Address>, lines: &[String]) -> Result<(), EditError> {
        let assembly = self.assembly(name)?;
        let is_new = assembly.product.feature.is_none();
        if is_new && attach.is_empty() {
            return refuse(format!("\"{name}\" is no feature; to make it one, name the face that it is attached by"));
        }
        if is_new {
            (assembly.combine, assembly.whole, assembly.product.feature) =
                (Combine::Collect, true, Some(Feature::default()));
        }
        let inside = self.seen_from(name, Concern::Shapes)?;
        let attach =
            attach.iter().map(|face| Ok(flat_face(&inside, face)?.1)).collect::<Result<Vec<_>, EditError>>()?;
        let (mut sizes, scale) = (Vec::new(), self.feature_scale(name)?);
        for line in lines.iter().filter(|line| !line.trim().is_empty()) {
            let Some((left, right)) = line.split_once('=').map(|(left, right)| (left.trim(), right.trim())) else {
                return refuse(format!("expected SIZE = NUMBER or USE.FIELD = ARITHMETIC, not \"{line}\""));
            };
            match (left.rsplit_once('.'), arithmetic::evaluate(right)) {
                (Some((used, field)), _) => {
                    let (assembly, slot) = self.find(&UseRef { assembly: name.to_owned(), name: used.to_owned() })?;
                    assembly.uses[slot].driven.insert(field.to_owned(), right.to_owned());
                }
                (None, Some(value)) => sizes.push((left.to_owned(), tidy(value / scale))),
                (None, None) => return refuse(format!("the size \"{left}\" must be a number, not \"{right}\"")),
            }
        }
        // A line that drives something may bring new sizes with it; otherwise an unknown one is a slip.
        let defines = is_new || sizes.len() < lines.iter().filter(|line| !line.trim().is_empty()).count();
        if let Some(feature) = &mut self.assembly(name)?.product.feature {
            feature.attach = if attach.is_empty() { std::mem::take(&mut feature.attach) } else { attach };
            feature.sizes.extend(sizes.iter().filter(|_| defines).cloned());
        }
        self.resize(name, sizes)
    }

    /// Gives a use in the feature `name` a part of its own, if its sizes would reshape one that is used elsewhere too.
    fn unshare(&mut self, feature: &Feature, used: &mut Use, name: &str) -> Result<(), EditError> {
        let Component::Part(part) = &*self.document.components[&used.of] else { return Ok(()) };
        let mut shape = part.shape.clone();
        let is_reshaped = feature.drive(&mut used.clone(), Some(&mut shape)).is_ok() && shape != part.shape;
        let mut others = self.document.components.iter().filter(|(other, _)| *other != name);
        if is_reshaped && others.any(|(_, other)| other.dependencies().any(|inner| inner == used.of)) {
            let (copy, own_name) = (self.document.free_name(&used.of, name), used.name().to_owned());
            self.define(&copy, Component::Part(part.clone()), name)?;
            used.of = copy;
            used.set_name(&own_name);
        }
        Ok(())
    }

    /// Sets sizes of the feature `name`, in its own units, and works out all that they drive.
    fn resize(&mut self, name: &str, sizes: Vec<(String, f64)>) -> Result<(), EditError> {
        let mut assembly = self.assembly(name)?.clone();
        let Some(feature) = &mut assembly.product.feature else { return Ok(()) };
        for (size, value) in sizes {
            let hint = suggestion(&size, feature.sizes.keys().map(String::as_str));
            let missing = || EditError::Refused(format!("the feature \"{name}\" has no size \"{size}\"{hint}"));
            *feature.sizes.get_mut(&size).ok_or_else(missing)? = value;
        }
        for used in assembly.uses.iter_mut().filter(|used| !used.driven.is_empty()) {
            self.unshare(feature, used, name)?;
            let mut shape = match self.document.component_mut(&used.of) {
                Some(Component::Part(part)) => Some(&mut part.shape),
                _ => None,
            };
            feature
                .drive(used, shape.as_deref_mut())
                .map_err(|fault| EditError::Refused(format!("in \"{name}\": {fault}")))?;
            if let Some(fault) = shape.and_then(|shape| shape.fault()) {
                return refuse(format!("these sizes do not suit \"{}\" in \"{name}\": {fault}", used.name()));
            }
        }
        *self.assembly(name)? = assembly;
        Ok(())
    }
}

/// How far it is from `point` to where a ray first leaves the mesh, or else to where it first enters it.
fn distance_to_surface(mesh: &Mesh, point: DVec3, direction: DVec3, leaves: bool) -> Option<f64> {
    let is_inverted = mesh.is_inverted();
    let wanted = |triangle: usize| (mesh.face_vector(triangle).dot(direction) > 0.0) == (leaves != is_inverted);
    let (distance, _) = mesh.cast_among(&Ray { origin: point, direction }, f64::MAX, wanted)?;
    Some(tidy(distance)).filter(|distance| *distance > 0.0)
}
