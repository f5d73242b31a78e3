//! Assemblies that mean something only on a support: their uses add to the solid around them, and cut it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Address;
use crate::model::{Pattern, Shape, Use, arithmetic, tidy};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Feature {
    /// The faces that must lie on the support. The first is the one that it is placed by.
    pub attach: Vec<Address>,
    /// Lengths by name, from which the `driven` numbers of its uses follow.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub sizes: IndexMap<String, f64>,
    /// The size that is the support's thickness, unless it is given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub through: Option<String>,
}

const DRIVABLE: &str =
    "x, y, z, size_x, size_y, size_z, radius, top_radius, tube_radius, height, step_x, step_y or step_z";

impl Feature {
    pub(super) fn fault(&self) -> Option<String> {
        let faceless = self.attach.iter().find(|face| face.select.is_none() || face.name.is_none());
        let infinite = self.sizes.iter().find(|(_, size)| !size.is_finite());
        let unknown = self.through.as_ref().filter(|size| !self.sizes.contains_key(*size));
        (faceless.map(|face| format!("\"{face}\" is no face; write it as PATH:FACE")))
            .or(infinite.map(|(name, _)| format!("the size \"{name}\" is not finite")))
            .or(unknown.map(|name| format!("it has no size \"{name}\" to go through the support")))
    }

    /// Sets the driven numbers of `used`, and those of the `shape` of its part.
    pub fn drive(&self, used: &mut Use, mut shape: Option<&mut Shape>) -> Result<(), String> {
        for (field, formula) in &used.driven.clone() {
            let place = format!("{}.{field}", used.name());
            let value = arithmetic::evaluate_with(formula, &|name| self.sizes.get(name).copied()).ok_or_else(|| {
                let sizes = self.sizes.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
                format!("{place} = {formula} is not arithmetic on the sizes ({sizes})")
            })?;
            let number = number(field, used, shape.as_deref_mut());
            *number.ok_or_else(|| format!("there is no {place}; a size can drive {DRIVABLE}"))? = tidy(value);
        }
        Ok(())
    }
}

fn number<'a>(field: &str, used: &'a mut Use, shape: Option<&'a mut Shape>) -> Option<&'a mut f64> {
    use Shape::{Cone, Cylinder, Extrude, Sphere, Torus};
    let axis = |prefix: &str| ["x", "y", "z"].iter().position(|axis| field.strip_prefix(prefix) == Some(axis));
    Some(match (field, shape, &mut used.pattern) {
        _ if let Some(axis) = axis("") => &mut used.place.translate[axis],
        (.., Some(Pattern::Linear { step, .. })) if let Some(axis) = axis("step_") => &mut step[axis],
        (_, Some(Shape::Box { size }), _) => &mut size[axis("size_")?],
        (
            "radius",
            Some(Cylinder { radius, .. } | Cone { radius, .. } | Sphere { radius, .. } | Torus { radius, .. }),
            _,
        ) => radius,
        ("height", Some(Cylinder { height, .. } | Cone { height, .. } | Extrude { height, .. }), _) => height,
        ("top_radius", Some(Cone { top_radius, .. }), _) => top_radius,
        ("tube_radius", Some(Torus { tube_radius, .. }), _) => tube_radius,
        _ => return None,
    })
}
