//! Totals over all parts, computed once a variant wherever copies are congruent.

use glam::{DMat3, DVec3};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{
    Blueprint, Hop, Occurrences,
    envelope::Envelope,
    variant::{Class, Variant},
};
use crate::{geometry::stretch, model::deeper};

/// Totals over a scene or a selection, in the scene's units. Overlaps between parts are not subtracted.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurements {
    /// The number of parts.
    pub parts: u64,
    /// The number of triangles.
    pub triangles: u128,
    /// The surface area.
    pub area: f64,
    /// The volume; `None` if a mesh is open.
    pub volume: Option<f64>,
    /// The number of closed surfaces; `None` if a mesh is open.
    pub shells: Option<u128>,
    /// The number of handles, summed over the shells; `None` if a mesh is open.
    pub genus: Option<u128>,
    /// The low corner of the bounds; `None` if there is nothing to bound.
    pub min: Option<[f64; 3]>,
    /// The high corner of the bounds; `None` if there is nothing to bound.
    pub max: Option<[f64; 3]>,
}

#[derive(Clone, Copy, Default)]
struct Totals {
    triangles: u128,
    area: f64,
    volume: f64,
    shells: u128,
    genus: u128,
    open: bool,
}

struct Adder<'a> {
    blueprint: &'a Blueprint,
    trail: Vec<Hop>,
    /// By variant and by how it is distorted, at unit volume scale.
    known: FxHashMap<(*const Variant, [i64; 9]), Totals>,
}

impl Occurrences {
    pub fn measure(&self) -> Measurements {
        let totals = Adder { blueprint: &self.blueprint, trail: Vec::new(), known: FxHashMap::default() }
            .variant(&self.root, DMat3::IDENTITY);
        let extent = Some(self.extent()).filter(|extent| !extent.is_empty());
        let corner = |corner: DVec3| corner.to_array().map(crate::model::tidy);
        Measurements {
            parts: self.root.parts,
            triangles: totals.triangles,
            area: totals.area,
            volume: (!totals.open).then_some(totals.volume),
            shells: (!totals.open).then_some(totals.shells),
            genus: (!totals.open).then_some(totals.genus),
            min: extent.map(|extent| corner(extent.min)),
            max: extent.map(|extent| corner(extent.max)),
        }
    }
}

impl Totals {
    fn add(&mut self, other: Self, copies: u64) {
        self.triangles += other.triangles * u128::from(copies);
        self.area += other.area * copies as f64;
        self.volume += other.volume * copies as f64;
        self.shells += other.shells * u128::from(copies);
        self.genus += other.genus * u128::from(copies);
        self.open |= other.open;
    }

    fn scaled(self, factor: f64) -> Self {
        Self { area: self.area * factor.powi(2), volume: self.volume * factor.powi(3), ..self }
    }
}

fn is_similar(linear: &DMat3) -> bool {
    stretch(linear) * stretch(&linear.inverse()) < 1.0 + 1e-10
}

impl Adder<'_> {
    /// Whether the variant's totals under `linear` are the same whichever path leads to it.
    fn is_same_everywhere(variant: &Variant, linear: &DMat3) -> bool {
        !variant.turning || (variant.similar && is_similar(linear))
    }

    fn variant(&mut self, variant: &Variant, linear: DMat3) -> Totals {
        if !Self::is_same_everywhere(variant, &linear) {
            return deeper(|| self.add_up(variant, linear));
        }
        // Areas depend on a map only through linearᵀ · linear, so turned copies share an entry.
        let scale = linear.determinant().abs().cbrt();
        let unit = linear * scale.recip();
        let distortion = (unit.transpose() * unit).to_cols_array().map(|entry| (entry.asinh() * 1e12).round() as i64);
        let key = (std::ptr::from_ref(variant), distortion);
        let totals = self.known.get(&key).copied().unwrap_or_else(|| deeper(|| self.add_up(variant, unit)));
        self.known.insert(key, totals);
        totals.scaled(scale)
    }

    fn add_up(&mut self, variant: &Variant, linear: DMat3) -> Totals {
        if let Some(mesh) = &variant.mesh {
            let topology = mesh.topology();
            return Totals {
                triangles: mesh.triangles.len() as u128,
                area: mesh.area_under(&linear),
                volume: topology.map_or(0.0, |closed| closed.volume * linear.determinant().abs()),
                shells: topology.map_or(0, |closed| closed.shells.into()),
                genus: topology.map_or(0, |closed| closed.genus.into()),
                open: topology.is_none(),
            };
        }
        let mut totals = Totals::default();
        for used in &variant.uses {
            // A class whose members are congruent is finished by its first.
            let (mut finished, mut is_begun) = (vec![false; used.classes.len()], vec![false; used.classes.len()]);
            for (segment, share) in used
                .partition
                .segments
                .iter()
                .flat_map(|segment| segment.shares.iter().map(move |share| (segment, share)))
            {
                let class = &used.classes[share.class as usize];
                let Some(child) = class.visible().filter(|_| !finished[share.class as usize]) else { continue };
                for index in (0..share.hull.len)
                    .map(|member| share.hull.nth(member))
                    .filter(|&index| segment.class_of(index) == share.class)
                {
                    self.trail.push(Hop { assembly: variant.component, slot: used.slot, index });
                    let posed = linear * class.pose(self.blueprint, &self.trail).matrix3;
                    let steps = self.blueprint.placement(variant.component, used.slot).step_envelope;
                    let is_first = !std::mem::replace(&mut is_begun[share.class as usize], true);
                    let congruent = is_first
                        && Self::keeps_shape(class, &steps, &linear)
                        && Self::is_same_everywhere(child, &posed);
                    totals.add(self.variant(child, posed), if congruent { class.count } else { 1 });
                    self.trail.pop();
                    if congruent {
                        finished[share.class as usize] = true;
                        break;
                    }
                }
            }
        }
        totals
    }

    /// Whether the poses of a class, under `linear`, differ only by rigid motions.
    fn keeps_shape(class: &Class, steps: &Envelope, linear: &DMat3) -> bool {
        match &class.motion {
            Some(motion) if motion.turns => motion.similar && is_similar(linear),
            motion => {
                let outer = motion.as_ref().map_or(*linear, |motion| *linear * motion.before.matrix3);
                steps.linear.is_some() || (steps.is_similar() && is_similar(&outer))
            }
        }
    }
}
