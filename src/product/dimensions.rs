//! Distances, angles and notes, and whether they still say what the user accepted.

use glam::{DMat3, DVec3};

use super::faces::Site;
use crate::{
    model::{
        product::{Dimension, Measure},
        rounded,
    },
    resolve::{Concern, Group, ResolveError, Resolved, Viewing},
};

/// A dimension, measured in its owner.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub owner: String,
    pub position: usize,
    pub dimension: Dimension,
    /// Or why it has none.
    pub value: Result<Value, String>,
    unit: &'static str,
    /// From its owner's lengths to the scene's; `None` unless the owner has one even scale everywhere.
    scale: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Value {
    pub text: String,
    /// Where it is drawn from and to, in the owner's frame.
    pub ends: [DVec3; 2],
}

/// Every dimension of the scene. Each is measured under its owner's own exceptions.
pub(crate) fn read_all(scene: &Resolved) -> Result<Vec<Reading>, ResolveError> {
    let (document, mut readings) = (scene.document(), Vec::new());
    for (owner, assembly) in document.assemblies().filter(|(_, assembly)| !assembly.product.dimensions.is_empty()) {
        let inside = Resolved::viewed(document, Viewing::of(owner, Concern::Shapes, scene))?;
        let scale = scale_in_scene(scene, owner);
        readings.extend(assembly.product.dimensions.iter().enumerate().map(|(position, dimension)| Reading {
            owner: owner.to_owned(),
            position,
            dimension: dimension.clone(),
            value: measure(&inside, &dimension.measure),
            unit: document.units.symbol(),
            scale,
        }));
    }
    Ok(readings)
}

/// The even scale that the uses on the way to a component give all its occurrences, as they do to a scene that was added
/// in other units. It is 1 for a component that does not occur.
pub(crate) fn scale_in_scene(scene: &Resolved, component: &str) -> Option<f64> {
    let blueprint = &*scene.all.blueprint;
    let enter = |outer: &Option<u64>, group: Group| {
        let scale = DVec3::from(blueprint.uses(group.assembly)[group.slot()].place.scale).abs();
        let even = Some(scale.x).filter(|_| scale.max_element() <= scale.min_element() * (1.0 + 1e-6));
        Some(rounded(f64::from_bits((*outer)?) * even?, 12).to_bits())
    };
    let sifted = scene.all.sift(Some(1f64.to_bits()), enter, |_, _| true).ok()?;
    let own = sifted.nodes.iter().filter(|node| blueprint.name(node.kind.component()) == component);
    let mut scales = own.map(|node| node.state.map(f64::from_bits));
    let first = scales.next().unwrap_or(Some(1.0));
    first.filter(|_| scales.all(|other| other == first))
}

/// Seven digits, and none below a billionth, hide the rounding of poses. A survey coordinate keeps four decimals.
fn short(value: f64) -> f64 {
    if value.abs() >= 1e5 {
        return (value * 1e4).round() / 1e4;
    }
    rounded((value * 1e9).round() / 1e9, 7) + 0.0
}

fn vector(vector: DVec3) -> String {
    vector.to_array().map(|entry| short(entry).to_string()).join(",")
}

/// `owner` is the scene as seen from the assembly that holds the dimension.
pub(crate) fn measure(owner: &Resolved, measure: &Measure) -> Result<Value, String> {
    let sites = measure.ends().into_iter().map(|end| Site::of(owner, end)).collect::<Result<Vec<_>, _>>()?;
    let (a, b) = (&sites[0], &sites[sites.len() - 1]);
    let mut ends = [a.point(), b.point()];
    let text = match measure {
        Measure::Distance(..) => {
            let onto = |point: DVec3, (on_plane, normal): (DVec3, DVec3)| point - normal * normal.dot(point - on_plane);
            match (a.normal(), b.normal()) {
                (Some(one), Some(other)) if one.cross(other).length() > 1e-9 => {}
                (_, Some(normal)) => ends[1] = onto(ends[0], (ends[1], normal)),
                (Some(normal), None) => ends[0] = onto(ends[1], (ends[0], normal)),
                (None, None) => {}
            }
            short(ends[0].distance(ends[1])).to_string()
        }
        Measure::Angle(..) if a.face.is_none() && b.face.is_none() => {
            short(turn_between(a.pose.matrix3, b.pose.matrix3)).to_string()
        }
        Measure::Angle(..) => {
            let (one, other) = (a.direction(), b.direction());
            short(one.cross(other).length().atan2(one.dot(other)).to_degrees()).to_string()
        }
        Measure::Note(..) => {
            let bounds = owner.all.bounds_at(&a.trail).filter(|bounds| !bounds.is_empty());
            let size = match &a.face {
                Some(face) => format!("area {}", short(face.area * a.pose.matrix3.determinant().abs().powf(2.0 / 3.0))),
                None => {
                    format!("size {}", vector(bounds.map_or(DVec3::ZERO, |bounds| bounds.transformed(&a.pose).size())))
                }
            };
            format!("at {}, facing {}, {size}", vector(a.point()), vector(a.direction()))
        }
    };
    Ok(Value { text, ends })
}

/// The angle of the turn that takes one frame to the other, in degrees. A mirrored frame has its X axis reversed first.
fn turn_between(a: DMat3, b: DMat3) -> f64 {
    let upright = |frame: DMat3| {
        let z = frame.z_axis.normalize();
        let y = frame.y_axis.reject_from(z).normalize();
        glam::DQuat::from_mat3(&DMat3::from_cols(y.cross(z), y, z))
    };
    let turn = upright(a).inverse() * upright(b);
    2.0 * turn.xyz().length().atan2(turn.w.abs()).to_degrees()
}

impl Reading {
    pub fn is_stale(&self) -> bool {
        let (Ok(Value { text: now, .. }), Some(was)) = (&self.value, &self.dimension.accepted) else { return true };
        match (now.parse::<f64>(), was.parse::<f64>()) {
            (Ok(now), Ok(was)) => (now - was).abs() > 2e-6 * was.abs() + 2e-9 || !was.is_finite(),
            _ => now != was,
        }
    }

    fn with_unit(&self, value: &str) -> String {
        match (&self.dimension.measure, self.scale) {
            (Measure::Angle(..), _) => format!("{value}°"),
            (Measure::Distance(..), Some(scale)) => {
                let scaled =
                    value.parse::<f64>().ok().filter(|_| scale != 1.0).map(|own| short(own * scale).to_string());
                format!("{} {}", scaled.as_deref().unwrap_or(value), self.unit)
            }
            (Measure::Note(..), Some(1.0)) => value.to_owned(),
            _ => format!("{value} before \"{}\" is scaled", self.owner),
        }
    }

    /// Its value, and if it is stale the old one too.
    pub fn status(&self) -> String {
        match (&self.value, self.dimension.accepted.as_ref().map(|was| self.with_unit(was))) {
            (Ok(now), _) if !self.is_stale() => self.with_unit(&now.text),
            (Ok(now), Some(was)) => format!("stale: was {was}, is now {}", self.with_unit(&now.text)),
            (Ok(now), None) => format!("not yet accepted: {}", self.with_unit(&now.text)),
            (Err(reason), Some(was)) => format!("stale: was {was}, but {reason}"),
            (Err(reason), None) => format!("stale: {reason}"),
        }
    }

    /// What is written beside it in the view.
    pub fn caption(&self) -> String {
        match &self.dimension.measure {
            Measure::Note(_, text) if self.is_stale() => format!("{text} (stale)"),
            Measure::Note(_, text) => text.clone(),
            _ => self.status(),
        }
    }
}

impl std::fmt::Display for Reading {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            out,
            "dimension {} of \"{}\" ({}): {}",
            self.position + 1,
            self.owner,
            self.dimension.measure,
            self.status()
        )
    }
}
