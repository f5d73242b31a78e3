//! Names the face that a triangle of a part or of a solid lies on.

use rustc_hash::FxHashMap;

use super::{Blueprint, Hop, Kind};
use crate::{
    geometry::NamedFaces,
    model::{Path, product::Address},
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FaceName {
    /// From a solid to the operand that made the face; empty for a part.
    pub operand: Vec<Hop>,
    pub name: String,
}

pub(crate) struct Namer<'a> {
    blueprint: &'a Blueprint,
    parts: FxHashMap<usize, Option<NamedFaces<'a>>>,
    /// By the mesh's fingerprint: a triangle of each of its numbered faces.
    samples: FxHashMap<u64, FxHashMap<u32, usize>>,
}

impl FaceName {
    /// `part` is the path to the part or solid.
    pub fn on(&self, mut part: Path, blueprint: &Blueprint) -> Address {
        part.0.extend(blueprint.path(&self.operand).0);
        Address::new(part, Some(&self.name))
    }
}

impl<'a> Namer<'a> {
    pub fn new(blueprint: &'a Blueprint) -> Self {
        Self { blueprint, parts: FxHashMap::default(), samples: FxHashMap::default() }
    }

    pub fn of_triangle(&mut self, kind: Kind, triangle: usize) -> FaceName {
        if let Some(origin) = kind.0.skin.as_ref().filter(|_| kind.is_solid()).map(|skin| skin.source(triangle))
            && let Some(operand) = kind.0.at(origin.trail)
        {
            return FaceName { operand: origin.trail.to_vec(), ..self.of_face(Kind(operand), origin.face) };
        }
        let faces = self.parts.entry(kind.component()).or_insert_with(|| self.blueprint.faces(kind.component()));
        FaceName { operand: Vec::new(), name: faces.as_ref().map_or("", |faces| faces.name_of(triangle)).to_owned() }
    }

    /// `face` is one of those that the kind's mesh numbers.
    pub fn of_face(&mut self, kind: Kind, face: u32) -> FaceName {
        let triangle = kind.mesh().and_then(|mesh| {
            let all = || mesh.faces().of_triangle.iter().copied().zip(0..).collect();
            self.samples.entry(mesh.fingerprint()).or_insert_with(all).get(&face).copied()
        });
        self.of_triangle(kind, triangle.unwrap_or(0))
    }
}
