//! Meshes, Booleans, bounds, rays and the camera. Nothing here knows of patterns or exceptions.

mod bounds;
mod camera;
pub(crate) mod congruence;
mod faces;
pub(crate) mod meeting;
mod mesh;
mod named_faces;
mod sets;
mod shading;
mod shapes;
pub(crate) mod solid;
pub(crate) mod tolerance;
mod topology;
mod tree;
mod weld;

pub(crate) use bounds::{Aabb, Probe, Ray, stretch};
pub(crate) use camera::{Camera, Lighting, Section};
pub(crate) use faces::Faces;
pub(crate) use mesh::Mesh;
pub(crate) use named_faces::{Face, NamedFaces};
pub(crate) use sets::DisjointSets;
pub(crate) use tolerance::Tolerance;
pub(crate) use topology::{HalfEdges, is_collapsed};
pub(crate) use tree::{BoxTree, Node, Tree};
