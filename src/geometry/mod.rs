//! Meshes, bounds, rays and the camera. Nothing here knows of patterns or exceptions.

mod bounds;
mod camera;
mod mesh;
mod shapes;
mod topology;
mod tree;

pub(crate) use bounds::{Aabb, Ray, stretch};
pub(crate) use camera::{Camera, Lighting};
pub(crate) use mesh::Mesh;
pub(crate) use tree::{BoxTree, Node, Tree};
