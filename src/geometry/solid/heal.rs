//! Removes from the result of a Boolean all that is thinner than the tolerance.
//!
//! Faces that are meant to be flush are not, once they are turned: rounding leaves a film of air between two bricks, or
//! a film of material over a hole. A film is two sheets that face opposite ways, so as a sum of oriented triangles it is
//! nothing. Healing makes that cancellation exact:
//!
//! 1. Vertices within the tolerance of each other are welded.
//! 2. Triangles that lie on each other back to back are gathered into films, and a vertex is put where their rims cross.
//! 3. Every edge is split at the vertices that lie on it, alike for the triangles on both sides.
//! 4. Each film, and each other triangle with a split edge, is triangulated anew from what is left of its edges after
//!    opposite ones cancel. Nothing is left of a sliver, nor of a film where both sheets cover it.
//!
//! Each step keeps the surface closed, whatever the rounding. Where a 2 × 1 face lies on half of a 2 × 2 one, the film
//! is both faces, and what comes out is the other half of the larger.

use glam::DVec3;
use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Body, resurface};
use crate::geometry::{
    Aabb, BoxTree, DisjointSets, HalfEdges, is_collapsed,
    meeting::{polygon_area, seen_through},
    weld,
};

/// A round can bring edges within the tolerance of other vertices, which the next one then sees.
const MAX_ROUNDS: usize = 4;
/// The two sheets of a film face each other at least this squarely.
const OPPOSED_COSINE: f64 = -0.99;
/// A thread is given at least this many triangles or vertices.
const BATCH: usize = 1024;

/// The vertices on each edge, by its ends in rising order, and in their order from the first.
type Splits = FxHashMap<[u32; 2], Vec<u32>>;

/// A sum of directed edges: how often each is run through, by its ends in rising order and the face on whose rim it is.
#[derive(Default)]
struct Chain(IndexMap<([u32; 2], u32), i32, FxBuildHasher>);

/// Triangles that are triangulated anew together. They lie in one plane.
struct Patch {
    triangles: Vec<usize>,
    normal: DVec3,
}

struct Healer {
    body: Body,
    tolerance: f64,
    /// Over the triangles.
    tree: BoxTree,
}

/// `body` is closed, and so is the result. Parts of it that only touch along an edge or at a point stay apart.
pub(super) fn healed(mut body: Body, tolerance: f64) -> Body {
    for _ in 0..MAX_ROUNDS {
        weld_vertices(&mut body, tolerance);
        if body.is_empty() {
            return Body::default();
        }
        let boxes: Vec<Aabb> =
            (0..body.triangles.len()).map(|triangle| Aabb::of_points(body.corners(triangle))).collect();
        let mut healer = Healer { tree: BoxTree::new(&boxes, 2), body, tolerance };
        let has_changed = healer.cancel_films_and_slivers();
        body = healer.body;
        if !has_changed {
            break;
        }
    }
    match HalfEdges::new(&body.positions, &body.triangles, false).map(|edges| edges.unpinched()) {
        Some((positions, triangles)) => Body::new(positions, triangles, body.faces),
        None => body,
    }
}

/// Leaves only the vertices that triangles use.
fn weld_vertices(body: &mut Body, tolerance: f64) {
    let leaders = weld::leaders(&body.positions, tolerance);
    let mut welded = Body::default();
    let mut renumbered = vec![u32::MAX; leaders.len()];
    for (corners, &face) in body.triangles.iter().zip(&body.faces) {
        let corners = corners.map(|corner| leaders[corner as usize]);
        if is_collapsed(&corners) {
            continue;
        }
        welded.triangles.push(corners.map(|vertex| {
            if renumbered[vertex as usize] == u32::MAX {
                renumbered[vertex as usize] = welded.positions.len() as u32;
                welded.positions.push(body.positions[vertex as usize]);
            }
            renumbered[vertex as usize]
        }));
        welded.faces.push(face);
    }
    *body = Body { bounds: body.bounds, ..welded };
}

fn sides([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn rising([from, to]: [u32; 2]) -> [u32; 2] {
    [from.min(to), from.max(to)]
}

impl Chain {
    fn add(&mut self, edge: [u32; 2], face: u32) {
        *self.0.entry((rising(edge), face)).or_default() += if edge[0] < edge[1] { 1 } else { -1 };
    }

    /// The edges that have not cancelled.
    fn edges(&self) -> impl Iterator<Item = resurface::Rim> {
        let left = self.0.iter().filter(|(_, times)| **times != 0);
        left.map(|(&(ends, face), &times)| resurface::Rim { ends, face, times })
    }
}

impl Healer {
    fn point(&self, vertex: u32) -> DVec3 {
        self.body.positions[vertex as usize]
    }

    /// One round of steps 2 to 4. Returns whether there was anything to do.
    fn cancel_films_and_slivers(&mut self) -> bool {
        let mut patches = self.films();
        let crossings: Vec<DVec3> = patches.par_iter().flat_map_iter(|film| self.crossings(film)).collect();
        let leaders = weld::leaders(&crossings, self.tolerance);
        let is_new = |(number, point): &(usize, DVec3)| {
            let mut near = self.triangles_near(*point).flat_map(|triangle| self.body.corners(triangle));
            leaders[*number] as usize == *number && near.all(|corner| corner.distance(*point) > self.tolerance)
        };
        let new: Vec<DVec3> = crossings.iter().copied().enumerate().filter(is_new).map(|(_, point)| point).collect();
        self.body.positions.extend(new);

        let splits = self.splits();
        if patches.is_empty() && splits.is_empty() {
            return false;
        }
        let mut is_patched = vec![false; self.body.triangles.len()];
        for &triangle in patches.iter().flat_map(|film| &film.triangles) {
            is_patched[triangle] = true;
        }
        let mut result = Body::default();
        for (triangle, &corners) in self.body.triangles.iter().enumerate().filter(|(own, _)| !is_patched[*own]) {
            if sides(corners).iter().any(|side| splits.contains_key(&rising(*side))) {
                patches.push(Patch { triangles: vec![triangle], normal: self.body.face_vector(triangle) });
            } else {
                result.triangles.push(corners);
                result.faces.push(self.body.faces[triangle]);
            }
        }
        let cover = |patch: &Patch| {
            let rims: Vec<_> = self.outline(patch, &splits).edges().collect();
            resurface::cover(&self.body.positions, &rims, patch.normal)
        };
        for (corners, face) in patches.par_iter().flat_map_iter(cover).collect::<Vec<_>>() {
            result.triangles.push(corners);
            result.faces.push(face);
        }
        self.body.triangles = result.triangles;
        self.body.faces = result.faces;
        true
    }

    fn triangles_near(&self, point: DVec3) -> impl Iterator<Item = usize> {
        self.tree.near(Aabb::around(point, DVec3::splat(self.tolerance)))
    }

    /// The groups of triangles that lie back to back, each with another of its group.
    fn films(&self) -> Vec<Patch> {
        let count = self.body.triangles.len();
        // A sliver has no direction to speak of. It vanishes once its long edge is split.
        let normal = |triangle: usize| {
            let vector = self.body.face_vector(triangle);
            let length = Aabb::of_points(self.body.corners(triangle)).diagonal();
            if vector.length() > self.tolerance * length / 2.0 { vector.normalize() } else { DVec3::ZERO }
        };
        let normals: Vec<DVec3> = (0..count).into_par_iter().with_min_len(BATCH).map(normal).collect();
        let normals = &normals;
        let opposite = |own: usize| {
            let near = self.tree.near(Aabb::of_points(self.body.corners(own)).grown(self.tolerance));
            near.filter(move |&other| other > own && normals[own].dot(normals[other]) < OPPOSED_COSINE)
                .filter(move |&other| self.lie_on_each_other([own, other], normals[own]))
                .map(move |other| [own, other])
        };
        let pairs: Vec<[usize; 2]> = (0..count).into_par_iter().with_min_len(BATCH).flat_map_iter(opposite).collect();
        if pairs.is_empty() {
            return Vec::new();
        }
        let mut joined = DisjointSets::new(count);
        for [own, other] in pairs {
            joined.join(own, other);
        }
        joined.groups().into_iter().filter(|group| group.len() > 1).filter_map(|group| self.flat_patch(group)).collect()
    }

    /// Whether the two triangles have more than an edge in common. `normal` is that of the first.
    fn lie_on_each_other(&self, triangles: [usize; 2], normal: DVec3) -> bool {
        let [own, other] = triangles.map(|triangle| self.body.corners(triangle));
        let common = seen_through(other, own, normal);
        !common.is_empty()
            && common.iter().all(|point| normal.dot(*point - own[0]).abs() <= self.tolerance)
            && polygon_area(&common) > self.tolerance * Aabb::of_points(common.iter().copied()).diagonal() / 4.0
    }

    /// `None` if the triangles only seem to be a film, as along the edge of a blade.
    fn flat_patch(&self, triangles: Vec<usize>) -> Option<Patch> {
        let first = self.body.face_vector(triangles[0]);
        let vectors = triangles.iter().map(|&triangle| self.body.face_vector(triangle));
        let normal = vectors.map(|vector| vector * vector.dot(first).signum()).sum::<DVec3>().try_normalize()?;
        let origin = self.body.corners(triangles[0])[0];
        let mut corners = triangles.iter().flat_map(|&triangle| self.body.corners(triangle));
        let is_flat = corners.all(|corner| normal.dot(corner - origin).abs() <= 4.0 * self.tolerance);
        is_flat.then_some(Patch { triangles, normal })
    }

    /// The rims of the faces in a patch, with their edges split.
    fn outline(&self, patch: &Patch, splits: &Splits) -> Chain {
        let mut chain = Chain::default();
        for &triangle in &patch.triangles {
            for side in sides(self.body.triangles[triangle]) {
                let [low, high] = rising(side);
                let between = splits.get(&[low, high]).into_iter().flatten().copied();
                let mut from = low;
                for to in between.chain([high]) {
                    chain.add(if side[0] == low { [from, to] } else { [to, from] }, self.body.faces[triangle]);
                    from = to;
                }
            }
        }
        chain
    }

    /// The points at which the rims in a film cross, away from their ends.
    fn crossings(&self, film: &Patch) -> Vec<DVec3> {
        let outline = self.outline(film, &Splits::default());
        let edges: Vec<[DVec3; 2]> = outline.edges().map(|rim| rim.ends.map(|end| self.point(end))).collect();
        let boxes: Vec<Aabb> = edges.iter().map(|ends| Aabb::of_points(*ends).grown(self.tolerance)).collect();
        let tree = BoxTree::new(&boxes, 4);
        // How far the ends of an edge are on the left of another, if they are well on both sides of it.
        let straddles = |[from, to]: [DVec3; 2], ends: [DVec3; 2]| {
            let left = film.normal.cross(to - from).normalize_or_zero();
            let [a, b] = ends.map(|end| left.dot(end - from));
            (a * b < 0.0 && a.abs().min(b.abs()) > self.tolerance).then_some([a, b])
        };
        let mut points = Vec::new();
        for (own, &edge) in edges.iter().enumerate() {
            for other in tree.near(boxes[own]).filter(|&other| other > own).map(|other| edges[other]) {
                if let Some([a, b]) = straddles(edge, other).and(straddles(other, edge)) {
                    points.push(edge[0].lerp(edge[1], a / (a - b)));
                }
            }
        }
        points
    }

    fn splits(&self) -> Splits {
        let edges_through = |vertex: u32| {
            let point = self.point(vertex);
            let edges = self.triangles_near(point).flat_map(|triangle| sides(self.body.triangles[triangle]));
            // A closed surface has each edge both ways, so one of them will do.
            edges.filter(move |&[from, to]| from < to && from != vertex && to != vertex).filter_map(move |ends| {
                let [from, to] = ends.map(|end| self.point(end));
                let share = (point - from).dot(to - from) / (to - from).length_squared();
                let is_on = share > 0.0 && share < 1.0 && from.lerp(to, share).distance(point) <= self.tolerance;
                is_on.then_some((ends, share, vertex))
            })
        };
        let vertices = (0..self.body.positions.len() as u32).into_par_iter().with_min_len(BATCH);
        let mut found: Vec<([u32; 2], f64, u32)> = vertices.flat_map_iter(edges_through).collect();
        found.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)));
        found.dedup();
        let on_one_edge = found.chunk_by(|a, b| a.0 == b.0);
        on_one_edge.map(|all| (all[0].0, all.iter().map(|(.., vertex)| *vertex).collect())).collect()
    }
}
