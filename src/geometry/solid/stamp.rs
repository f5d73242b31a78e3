//! A feature that meets a body only inside flat, parallel faces needs no general Boolean. Near it
//! the body is a stack of slabs, so its surface is clipped by planes, and the rims that this
//! leaves become holes in those faces.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Body, Operation, overlap::are_apart, resurface};
use crate::geometry::{Aabb, BoxTree};

/// A body, ready to take stamps.
pub(super) struct Host<'a> {
    body: &'a Body,
    tolerance: f64,
    tree: BoxTree,
    flats: Vec<Flat>,
    /// By triangle.
    flat_of: Vec<usize>,
}

/// Connected triangles of one face that lie in one plane.
struct Flat {
    /// Outward; zero if the triangles have no area.
    normal: DVec3,
    offset: f64,
    triangles: Vec<usize>,
}

/// What a feature adds to the host's surface.
pub(super) struct Stamp {
    /// Open along the rims, and facing as it will in the result.
    shell: Body,
    /// Edges between the shell's vertices, each with the flat that it now bounds, which lies on its left.
    rims: Vec<(usize, [u32; 2])>,
}

/// The flats that a feature crosses, from low to high along their common normal.
struct Stack {
    up: DVec3,
    /// Each with its height.
    flats: SmallVec<[(f64, usize); 2]>,
}

impl<'a> Host<'a> {
    pub fn new(body: &'a Body, tolerance: f64) -> Self {
        let count = body.triangles.len();
        let edges = |triangle: usize| {
            let [a, b, c] = body.triangles[triangle];
            [(a, b), (b, c), (c, a)]
        };
        let beside: FxHashMap<(u32, u32), usize> =
            (0..count).flat_map(|triangle| edges(triangle).map(|(from, to)| ((to, from), triangle))).collect();
        // Large triangles give the truest planes, so flats grow from them.
        let mut seeds: Vec<(f64, usize)> =
            (0..count).map(|triangle| (body.face_vector(triangle).length_squared(), triangle)).collect();
        seeds.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut flats, mut flat_of) = (Vec::new(), vec![usize::MAX; count]);
        for (_, seed) in seeds {
            if flat_of[seed] != usize::MAX {
                continue;
            }
            let normal = body.face_vector(seed).normalize_or_zero();
            let mut flat = Flat { normal, offset: normal.dot(body.corners(seed)[0]), triangles: vec![seed] };
            flat_of[seed] = flats.len();
            let mut next = 0;
            while let Some(&triangle) = flat.triangles.get(next).filter(|_| normal != DVec3::ZERO) {
                for &other in edges(triangle).iter().filter_map(|edge| beside.get(edge)) {
                    let in_plane = |corner: &DVec3| (normal.dot(*corner) - flat.offset).abs() <= tolerance;
                    if flat_of[other] == usize::MAX
                        && body.faces[other] == body.faces[seed]
                        && body.corners(other).iter().all(in_plane)
                    {
                        flat_of[other] = flats.len();
                        flat.triangles.push(other);
                    }
                }
                next += 1;
            }
            flats.push(flat);
        }
        let boxes: Vec<Aabb> = (0..count).map(|triangle| Aabb::of_points(body.corners(triangle))).collect();
        Self { body, tolerance, tree: BoxTree::new(&boxes, 1), flats, flat_of }
    }

    /// `None` if the feature needs the general Boolean.
    pub fn fit(&self, feature: &Body, operation: Operation) -> Option<Stamp> {
        let stack = self.stack_around(feature)?;
        let mut clipper = Clipper::new(feature, &stack, self.tolerance);
        let faces_up = |level: usize| self.flats[stack.flats[level].1].normal.dot(stack.up) > 0.0;
        if !(1..stack.flats.len()).all(|level| faces_up(level) != faces_up(level - 1)) {
            return None;
        }
        // A cut keeps the surface that lies in the material, and an addition the surface outside it.
        let first_kept = usize::from(faces_up(0) != (operation == Operation::Subtract));
        for (polygon, face) in polygons(feature, self.tolerance) {
            for gap in (first_kept..=stack.flats.len()).step_by(2) {
                clipper.keep(&polygon, face, gap, operation == Operation::Subtract);
            }
        }
        clipper.finish()
    }

    /// An edge of a flat that came near would bring its neighbour along, which is either not parallel or
    /// at the same height. So each flat of a stack holds the whole of the feature's cross-section.
    fn stack_around(&self, feature: &Body) -> Option<Stack> {
        let gap = 4.0 * self.tolerance;
        let (mut crossed, mut doubtful) = (SmallVec::<[usize; 2]>::new(), SmallVec::<[usize; 4]>::new());
        let mut known_point: Option<(usize, Option<DVec3>)> = None;
        for triangle in self.tree.near(feature.bounds.grown(gap)) {
            let (number, corners) = (self.flat_of[triangle], self.body.corners(triangle));
            let flat = &self.flats[number];
            if crossed.contains(&number) {
                continue;
            }
            if known_point.is_none_or(|known| known.0 != number) {
                known_point = Some((number, point_on(feature, flat, gap)));
            }
            let Some((_, Some(point))) = known_point else { continue };
            let edges = [0, 1, 2].map(|corner| corners[(corner + 1) % 3] - corners[corner]);
            let inward = edges.map(|edge| flat.normal.cross(edge).normalize_or_zero());
            let depth = |side: usize| inward[side].dot(point - corners[side]);
            if flat.normal != DVec3::ZERO
                && (0..3).all(|side| depth(side) >= -self.tolerance)
                && Aabb::of_points(corners).grown(2.0 * gap).holds(point)
            {
                crossed.push(number);
            } else if !doubtful.contains(&number) {
                let toward = corners.map(|corner| corner - feature.bounds.center());
                let directions = inward.into_iter().chain(edges).chain(toward);
                doubtful.extend((!are_apart(&corners, &feature.positions, directions, gap)).then_some(number));
            }
            if crossed.len() + doubtful.len() > 64 {
                return None;
            }
        }
        let (up, middle) = (self.flats[*crossed.first()?].normal, feature.bounds.center());
        let height = |&number: &usize| {
            let Flat { normal, offset, .. } = self.flats[number];
            let is_parallel = normal.cross(up).length() * feature.bounds.diagonal() <= self.tolerance;
            is_parallel.then(|| (middle.dot(up) + (offset - normal.dot(middle)) / normal.dot(up), number))
        };
        let mut flats: SmallVec<[(f64, usize); 2]> = crossed.iter().map(height).collect::<Option<_>>()?;
        flats.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_clear = doubtful.iter().all(|number| crossed.contains(number))
            && flats.windows(2).all(|pair| pair[1].0 - pair[0].0 > 4.0 * gap);
        is_clear.then_some(Stack { up, flats })
    }

    /// The host with all of `stamps`; `None` if a face cannot be triangulated around them.
    pub fn stamped(&self, stamps: Vec<Stamp>) -> Option<Body> {
        let mut result = Body::new(self.body.positions.clone(), Vec::new(), Vec::new());
        let mut outlines = vec![Vec::new(); self.flats.len()];
        for Stamp { shell, rims } in stamps {
            let offset = result.positions.len() as u32;
            rims.into_iter().for_each(|(flat, edge)| outlines[flat].push(edge.map(|vertex| vertex + offset)));
            result.append(&shell);
        }
        let cover = |(flat, mut outline): (&Flat, Vec<[u32; 2]>)| {
            let old = flat.triangles.iter().map(|&triangle| self.body.triangles[triangle]);
            if outline.is_empty() {
                return Some(old.collect());
            }
            let edges: Vec<[u32; 2]> = old.flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
            let present: FxHashSet<&[u32; 2]> = edges.iter().collect();
            outline.extend(edges.iter().filter(|[from, to]| !present.contains(&[*to, *from])));
            resurface::fill(&result.positions, &outline, flat.normal)
        };
        let covers: Vec<Vec<[u32; 3]>> =
            self.flats.par_iter().zip(outlines).with_max_len(1).map(cover).collect::<Option<_>>()?;
        for (flat, triangles) in self.flats.iter().zip(covers) {
            result.faces.extend(std::iter::repeat_n(self.body.faces[flat.triangles[0]], triangles.len()));
            result.triangles.extend(triangles);
        }
        Some(result)
    }
}

/// A point of the flat's plane within `gap` of the feature's convex hull, if there is one.
fn point_on(feature: &Body, flat: &Flat, gap: f64) -> Option<DVec3> {
    let heights = feature.positions.iter().map(|point| (flat.normal.dot(*point) - flat.offset, *point));
    let low = heights.clone().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let high = heights.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let share = if high.0 > low.0 { (-low.0 / (high.0 - low.0)).clamp(0.0, 1.0) } else { 0.0 };
    (low.0 <= gap && high.0 >= -gap).then(|| low.1.lerp(high.1, share))
}

/// The triangles with their faces. Two in a row that make a flat, convex quadrilateral come as that,
/// since clipping its diagonal would double the vertices of a rim.
fn polygons(body: &Body, tolerance: f64) -> impl Iterator<Item = (SmallVec<[u32; 4]>, u32)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let (first, face) = (*body.triangles.get(next)?, body.faces[next]);
        let normal = body.face_vector(next).normalize_or_zero();
        next += 1;
        let quad = match (first, body.triangles.get(next).filter(|_| body.faces[next] == face)) {
            ([a, b, c], Some(&[a2, c2, d])) if (a, c) == (a2, c2) => Some([a, b, c, d]),
            ([a, c, d], Some(&[a2, b, c2])) if (a, c) == (a2, c2) => Some([a, b, c, d]),
            _ => None,
        };
        let quad = quad.filter(|quad| {
            let point = |corner: usize| body.positions[quad[corner % 4] as usize];
            (0..4).all(|corner| {
                let (arriving, leaving) = (point(corner + 1) - point(corner), point(corner + 2) - point(corner + 1));
                arriving.dot(normal).abs() <= tolerance && arriving.cross(leaving).dot(normal) > 0.0
            })
        });
        next += usize::from(quad.is_some());
        Some((quad.map_or_else(|| SmallVec::from_slice(&first), SmallVec::from), face))
    })
}

/// Cuts a feature's polygons along the planes of a stack.
///
/// A vertex's level is `2k` in the `k`-th gap from below, and `2k + 1` on the `k`-th plane.
struct Clipper<'a> {
    stack: &'a Stack,
    positions: Vec<DVec3>,
    levels: Vec<usize>,
    /// The vertex at which an edge, from its lower end, crosses a level.
    crossings: FxHashMap<(u32, u32, usize), u32>,
    triangles: Vec<[u32; 3]>,
    faces: Vec<u32>,
    rims: Vec<(usize, [u32; 2])>,
}

impl<'a> Clipper<'a> {
    fn new(feature: &Body, stack: &'a Stack, tolerance: f64) -> Self {
        let place = |point: &DVec3| {
            let height = point.dot(stack.up);
            let below = stack.flats.iter().take_while(|(plane, _)| *plane < height - tolerance).count();
            match stack.flats.get(below) {
                Some((plane, _)) if *plane <= height + tolerance => {
                    (point + stack.up * (plane - height), 2 * below + 1)
                }
                _ => (*point, 2 * below),
            }
        };
        let (positions, levels) = feature.positions.iter().map(place).unzip();
        let (triangles, faces, rims) = Default::default();
        Self { stack, positions, levels, crossings: FxHashMap::default(), triangles, faces, rims }
    }

    fn crossing(&mut self, low: u32, high: u32, level: usize) -> u32 {
        *self.crossings.entry((low, high, level)).or_insert_with(|| {
            let ([from, to], up) = ([low, high].map(|end| self.positions[end as usize]), self.stack.up);
            let plane = self.stack.flats[level / 2].0;
            let point = from + (to - from) * ((plane - from.dot(up)) / (to - from).dot(up));
            self.positions.push(point + up * (plane - point.dot(up)));
            self.levels.push(level);
            self.positions.len() as u32 - 1
        })
    }

    /// Keeps what a convex polygon has in the `gap`-th gap. One that lies in a plane is in no gap.
    fn keep(&mut self, polygon: &[u32], face: u32, gap: usize, flips: bool) {
        let levels: SmallVec<[usize; 4]> = polygon.iter().map(|&vertex| self.levels[vertex as usize]).collect();
        if levels.iter().all(|&level| level < 2 * gap) || levels.iter().all(|&level| level > 2 * gap) {
            return;
        }
        let mut kept = SmallVec::<[u32; 8]>::new();
        for corner in 0..polygon.len() {
            let following = (corner + 1) % polygon.len();
            kept.extend((levels[corner].abs_diff(2 * gap) <= 1).then_some(polygon[corner]));
            let (low, high) =
                if levels[corner] < levels[following] { (corner, following) } else { (following, corner) };
            let mut planes = [(2 * gap).wrapping_sub(1), 2 * gap + 1];
            if low != corner {
                planes.reverse();
            }
            for level in planes.into_iter().filter(|&level| levels[low] < level && level < levels[high]) {
                kept.push(self.crossing(polygon[low], polygon[high], level));
            }
        }
        if flips {
            kept.reverse();
        }
        for (&from, &to) in kept.iter().zip(kept.iter().cycle().skip(1)) {
            let level = self.levels[from as usize];
            if level % 2 == 1 && level == self.levels[to as usize] {
                self.rims.push((self.stack.flats[level / 2].1, [to, from]));
            }
        }
        self.triangles.extend(kept[1..].windows(2).map(|pair| [kept[0], pair[0], pair[1]]));
        self.faces.resize(self.triangles.len(), face);
    }

    /// `None` if the surface touches a plane anywhere but along simple loops, as a tangent one does.
    fn finish(self) -> Option<Stamp> {
        let mut leaving = vec![0u32; self.positions.len()];
        self.rims.iter().for_each(|(_, [from, _])| leaving[*from as usize] += 1);
        let is_regular = |&vertex: &u32| self.levels[vertex as usize] % 2 == leaving[vertex as usize] as usize;
        let present: FxHashSet<[u32; 2]> = self.rims.iter().map(|rim| rim.1).collect();
        let is_simple = self.triangles.as_flattened().iter().all(is_regular)
            && !present.iter().any(|&[from, to]| present.contains(&[to, from]));
        let (mut positions, mut renumbered) = (Vec::new(), vec![u32::MAX; self.positions.len()]);
        let mut renumber = |vertex: u32| {
            if renumbered[vertex as usize] == u32::MAX {
                renumbered[vertex as usize] = positions.len() as u32;
                positions.push(self.positions[vertex as usize]);
            }
            renumbered[vertex as usize]
        };
        let triangles = self.triangles.iter().map(|corners| corners.map(&mut renumber)).collect();
        let rims = self.rims.iter().map(|(flat, edge)| (*flat, edge.map(&mut renumber))).collect();
        is_simple.then(|| Stamp { shell: Body::new(positions, triangles, self.faces), rims })
    }
}
