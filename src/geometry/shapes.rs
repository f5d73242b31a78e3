//! Turns each kind of shape into triangles.

use glam::DVec3;

use super::Mesh;
use crate::model::{Document, Shape, sin_cos_degrees};

impl Mesh {
    /// `shape` belongs to the valid `document`, which holds the triangles of mesh files.
    pub fn of_shape(shape: &Shape, document: &Document) -> Self {
        match *shape {
            Shape::Box { size } => Self::cuboid(size),
            Shape::Cylinder { radius, height, segments } => frustum(radius, radius, height, segments),
            Shape::Cone { radius, height, top_radius, segments } => frustum(radius, top_radius, height, segments),
            Shape::Sphere { radius, segments } => {
                let bands = segments.div_ceil(2);
                let latitude = |band: u32| sin_cos_degrees(180.0 * f64::from(band) / f64::from(bands) - 90.0);
                let outline: Vec<_> =
                    (0..=bands).map(latitude).map(|(sin, cos)| [radius * cos, radius * sin]).collect();
                revolve(&outline, segments)
            }
            Shape::Torus { radius, tube_radius, segments } => {
                let tube =
                    circle((segments / 2).max(3)).map(|(sin, cos)| [radius + tube_radius * cos, tube_radius * sin]);
                revolve(&tube.collect::<Vec<_>>(), segments)
            }
            Shape::Extrude { ref outline, height } => extrude(&Shape::clean_outline(outline), height),
            Shape::Revolve { ref outline, segments } => revolve(&Shape::clean_outline(outline), segments),
            Shape::Mesh { ref file } => {
                document.meshes.get(file).map_or_else(|| Self::from_triangles([]), |file| Self::of_file(file))
            }
        }
    }

    pub fn cuboid(size: [f64; 3]) -> Self {
        let [x, y] = [size[0] / 2.0, size[1] / 2.0];
        let mut mesh = extrude(&[[-x, -y], [x, -y], [x, y], [-x, y]], size[2]);
        mesh.is_box = true;
        mesh
    }
}

/// The sines and cosines of a regular polygon's corners, the first on +X.
fn circle(segments: u32) -> impl Iterator<Item = (f64, f64)> {
    (0..segments).map(move |corner| sin_cos_degrees(360.0 * f64::from(corner) / f64::from(segments)))
}

/// Each item with the one after it, wrapping around.
pub(super) fn edges<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// Leaves out the triangles that collapse where a quad touches the axis.
fn quad([a, b, c, d]: [DVec3; 4]) -> impl Iterator<Item = [DVec3; 3]> {
    [[a, b, c], [a, c, d]].into_iter().filter(|[a, b, c]| a != b && b != c && c != a)
}

fn frustum(radius: f64, top_radius: f64, height: f64, segments: u32) -> Mesh {
    let half = height / 2.0;
    revolve(&[[0.0, -half], [radius, -half], [top_radius, half], [0.0, half]], segments)
}

/// `outline` is (radius, z), counter-clockwise.
fn revolve(outline: &[[f64; 2]], segments: u32) -> Mesh {
    let turns: Vec<_> = circle(segments).collect();
    let point = |[radius, z]: [f64; 2], (sin, cos): (f64, f64)| DVec3::new(radius * cos, radius * sin, z);
    Mesh::from_triangles(edges(outline).flat_map(|(low, high)| {
        edges(&turns)
            .flat_map(move |(from, to)| quad([point(low, from), point(low, to), point(high, to), point(high, from)]))
    }))
}

/// `outline` is counter-clockwise.
fn extrude(outline: &[[f64; 2]], height: f64) -> Mesh {
    let mut indices: Vec<u32> = Vec::new();
    earcut::Earcut::new().earcut(outline.iter().copied(), &[], &mut indices);
    // The triangulation may skip points that lie in line; walls that kept them would not meet the caps.
    let kept: Vec<[f64; 2]> =
        (0..).zip(outline).filter(|(index, _)| indices.contains(index)).map(|(_, point)| *point).collect();
    let at = |[x, y]: [f64; 2], side: f64| DVec3::new(x, y, side * height / 2.0);
    let caps = indices.chunks_exact(3).flat_map(|corners| {
        // Taken in the outline's order, the corners of any triangle inside it run counter-clockwise.
        let mut corners = [corners[0], corners[1], corners[2]];
        corners.sort_unstable();
        let [a, b, c] = corners.map(|corner| outline[corner as usize]);
        [[at(a, 1.0), at(b, 1.0), at(c, 1.0)], [at(c, -1.0), at(b, -1.0), at(a, -1.0)]]
    });
    let walls = edges(&kept).flat_map(|(from, to)| quad([at(from, -1.0), at(to, -1.0), at(to, 1.0), at(from, 1.0)]));
    Mesh::from_triangles(caps.chain(walls))
}
