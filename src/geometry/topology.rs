//! Whether a mesh is closed, and if so its volume, shells and genus.

use rustc_hash::FxHashMap;

use super::Mesh;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Topology {
    pub volume: f64,
    pub shells: u64,
    /// Summed over the shells.
    pub genus: u64,
}

struct DisjointSets(Vec<usize>);

impl DisjointSets {
    fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a] = b;
    }

    fn count(&self) -> i64 {
        self.0.iter().enumerate().filter(|(item, parent)| item == *parent).count() as i64
    }
}

impl Topology {
    /// `None` unless every edge is run through as often one way as the other.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let faces: Vec<&[u32; 3]> = mesh.triangles.iter().filter(|[a, b, c]| a != b && b != c && c != a).collect();
        let mut shells = DisjointSets((0..faces.len()).collect());
        // Corners joined across edges are the vertices, so shells that touch at a point stay apart.
        let mut vertices = DisjointSets((0..3 * faces.len()).collect());
        let mut unpaired: FxHashMap<(u32, u32), Vec<usize>> = FxHashMap::default();
        let next = |corner: usize| corner - corner % 3 + (corner + 1) % 3;
        for corner in 0..3 * faces.len() {
            let [from, to] = [corner, next(corner)].map(|corner| faces[corner / 3][corner % 3]);
            match unpaired.get_mut(&(to, from)).and_then(Vec::pop) {
                Some(twin) => {
                    shells.join(corner / 3, twin / 3);
                    vertices.join(corner, next(twin));
                    vertices.join(next(corner), twin);
                }
                None => unpaired.entry((from, to)).or_default().push(corner),
            }
        }
        if unpaired.values().any(|corners| !corners.is_empty()) {
            return None;
        }
        // Euler: V − E + F = 2 (shells − genus), with E = 3F / 2.
        let characteristic = vertices.count() - faces.len() as i64 / 2;
        let center = mesh.bounds.center();
        let cone = |triangle: usize| (mesh.corners(triangle)[0] - center).dot(mesh.face_vector(triangle));
        Some(Self {
            volume: (0..mesh.triangles.len()).map(cone).sum::<f64>().abs() / 6.0,
            shells: shells.count() as u64,
            genus: (shells.count() - characteristic / 2).max(0) as u64,
        })
    }
}
