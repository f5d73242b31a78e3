//! Faces of occurrences: which one a ray hit, and where a named one is.

use std::ops::ControlFlow;

use glam::{DAffine3, DMat3, DVec3};

use crate::{
    geometry::{Face, Ray},
    model::{product::Address, suggestion},
    resolve::{Hit, Hop, Occurrences, Resolved},
};

/// What an address stands for.
#[derive(Clone)]
pub(crate) struct Site {
    pub trail: Vec<Hop>,
    /// In the root's frame.
    pub pose: DAffine3,
    pub face: Option<Face>,
    /// It cuts, so that the faces that it leaves look into it.
    is_inverted: bool,
}

/// The name of the face that `ray` hit, on the part or operand at the end of the hit's trail.
pub(crate) fn hit(all: &Occurrences, ray: &Ray, hit: &Hit) -> Option<String> {
    let component = all.top().at(&hit.trail)?.component();
    let local = all.pose_and_color(&hit.trail).0.inverse().transform_point3(ray.at(hit.t));
    all.blueprint.faces(component)?.name_at(local).map(str::to_owned)
}

impl Site {
    /// The first occurrence that `address` selects. The error says what is not there.
    pub fn of(scene: &Resolved, address: &Address) -> Result<Self, String> {
        let select = address.select.as_ref().ok_or_else(|| format!("{address} names no occurrence"))?;
        let selected = scene.select(select).map_err(|error| error.to_string())?;
        let first = selected.each(|first| ControlFlow::Break((first.trail.clone(), first.component, first.pose)));
        let (trail, component, pose) = first.break_value().ok_or_else(|| format!("{select} is not there"))?;
        let blueprint = &*scene.all.blueprint;
        let face = |name: &String| {
            let faces = blueprint
                .faces(component)
                .ok_or_else(|| format!("{select} is an assembly, and only parts have faces"))?;
            let hint = || suggestion(name, faces.names().iter().map(String::as_str));
            let face = faces.face(name).ok_or_else(|| format!("{select} has no face \"{name}\"{}", hint()))?;
            match scene.all.shows_any(&trail, &face.triangles) {
                true => Ok(face),
                false => Err(format!("nothing is left of {address} in its solid")),
            }
        };
        let is_inverted = trail.iter().filter(|hop| blueprint.use_at(hop).cut).count() % 2 == 1;
        Ok(Self { face: address.name.as_ref().map(face).transpose()?, trail, pose, is_inverted })
    }

    /// The middle of the face, or else the occurrence's origin.
    pub fn point(&self) -> DVec3 {
        self.pose.transform_point3(self.face.as_ref().map_or(DVec3::ZERO, |face| face.center))
    }

    /// Of a flat face, out of the material.
    pub fn normal(&self) -> Option<DVec3> {
        let normal = (self.pose.matrix3.inverse().transpose() * self.face.as_ref()?.normal?).normalize();
        Some(if self.is_inverted { -normal } else { normal })
    }

    /// The same site in the frame that has the pose `frame`.
    pub fn within(self, frame: &DAffine3) -> Self {
        Self { pose: frame.inverse() * self.pose, ..self }
    }

    /// Of a flat face: at its middle, with Z along its normal. Y points up the part's side, or else X is the part's.
    pub fn frame(&self) -> Option<DAffine3> {
        let (own, normal) = (self.face.as_ref()?.normal?, self.normal()?);
        let along = |axis: DVec3| self.pose.transform_vector3(axis.reject_from(own)).normalize();
        let x = if own.z.abs() > 0.9 { along(DVec3::X) } else { along(DVec3::Z).cross(normal) };
        Some(DAffine3::from_mat3_translation(DMat3::from_cols(x, normal.cross(x), normal), self.point()))
    }

    /// The normal of a flat face, or else the occurrence's Z axis.
    pub fn direction(&self) -> DVec3 {
        self.normal().unwrap_or_else(|| self.pose.matrix3.z_axis.normalize())
    }
}
