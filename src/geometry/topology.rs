//! Whether a mesh is closed, and if so its volume, shells and genus.

use rustc_hash::FxHashMap;

use super::{DisjointSets, Mesh};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Topology {
    pub volume: f64,
    /// Its faces point inwards.
    pub is_inverted: bool,
    pub shells: u64,
    /// Summed over the shells.
    pub genus: u64,
}

impl Topology {
    /// `None` unless every edge is run through as often one way as the other.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let faces: Vec<&[u32; 3]> = mesh.triangles.iter().filter(|[a, b, c]| a != b && b != c && c != a).collect();
        let mut shells = DisjointSets::new(faces.len());
        // Corners joined across edges are the vertices, so shells that touch at a point stay apart.
        let mut vertices = DisjointSets::new(3 * faces.len());
        let mut unpaired: FxHashMap<(u32, u32), smallvec::SmallVec<[u32; 2]>> = FxHashMap::default();
        let next = |corner: usize| corner - corner % 3 + (corner + 1) % 3;
        for corner in 0..3 * faces.len() {
            let [from, to] = [corner, next(corner)].map(|corner| faces[corner / 3][corner % 3]);
            match unpaired.get_mut(&(to, from)).and_then(|corners| Some(corners.pop()? as usize)) {
                Some(twin) => {
                    shells.join(corner / 3, twin / 3);
                    vertices.join(corner, next(twin));
                    vertices.join(next(corner), twin);
                }
                None => unpaired.entry((from, to)).or_default().push(corner as u32),
            }
        }
        if unpaired.values().any(|corners| !corners.is_empty()) {
            return None;
        }
        // Euler: V − E + F = 2 (shells − genus), with E = 3F / 2.
        let (shells, vertices) = (i64::from(shells.numbered().1), i64::from(vertices.numbered().1));
        let characteristic = vertices - faces.len() as i64 / 2;
        let center = mesh.bounds.center();
        let cone = |triangle: usize| (mesh.corners(triangle)[0] - center).dot(mesh.face_vector(triangle));
        let volume = (0..mesh.triangles.len()).map(cone).sum::<f64>() / 6.0;
        Some(Self {
            volume: volume.abs(),
            is_inverted: volume < 0.0,
            shells: shells as u64,
            genus: (shells - characteristic / 2).max(0) as u64,
        })
    }
}
