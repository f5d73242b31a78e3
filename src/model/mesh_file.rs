//! The triangles behind a mesh part.

use std::{ops::Range, path::PathBuf};

use glam::DVec3;

use super::{Color, Units};

/// Single precision is good enough if it moves no vertex by more than this many metres, nor by more than
/// [`HARMLESS_SHARE`] of the mesh's diagonal.
const HARMLESS_METERS: f64 = 1e-5;
const HARMLESS_SHARE: f64 = 1e-6;

/// The triangles behind a [`Shape::Mesh`](super::Shape::Mesh). They are held in memory, so saving never depends on
/// the file still being there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeshFile {
    pub triangles: Vec<[DVec3; 3]>,
    /// They cover the triangles in order. There are none unless the mesh has several colours.
    pub colors: Vec<ColorRun>,
    pub origin: Origin,
}

/// Triangles in a row that have one colour.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ColorRun {
    pub color: Option<Color>,
    pub triangles: Range<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    /// By its canonical path.
    File(PathBuf),
    /// An import or an edit made them.
    Made,
    /// The file was not found, and they are a stand-in that is never saved.
    Missing,
}

impl MeshFile {
    pub fn plain(triangles: Vec<[DVec3; 3]>) -> Self {
        Self { triangles, colors: Vec::new(), origin: Origin::Made }
    }

    /// Lists of triangles end to end, each in its colour. If that is the same for all, the mesh does not keep it.
    pub fn painted(lists: impl IntoIterator<Item = (Option<Color>, Vec<[DVec3; 3]>)>) -> Self {
        let mut mesh = Self::plain(Vec::new());
        for (color, mut triangles) in lists.into_iter().filter(|(_, triangles)| !triangles.is_empty()) {
            let start = mesh.triangles.len() as u32;
            mesh.triangles.append(&mut triangles);
            let end = mesh.triangles.len() as u32;
            match mesh.colors.last_mut() {
                Some(last) if last.color == color => last.triangles.end = end,
                _ => mesh.colors.push(ColorRun { color, triangles: start..end }),
            }
        }
        if mesh.colors.len() == 1 {
            mesh.colors.clear();
        }
        mesh
    }

    /// Its runs of one colour. A plain mesh is one run with none.
    pub fn by_color(&self) -> impl Iterator<Item = (Option<Color>, &[[DVec3; 3]])> {
        let runs = self.colors.iter();
        let runs =
            runs.map(|run| (run.color, &self.triangles[run.triangles.start as usize..run.triangles.end as usize]));
        runs.chain(self.colors.is_empty().then_some((None, &self.triangles[..])))
    }

    /// Whether single precision holds every vertex exactly.
    pub fn is_single(&self) -> bool {
        self.triangles.as_flattened().iter().all(|corner| corner.as_vec3().as_dvec3() == *corner)
    }

    /// Rounds the vertices to single precision if that does no harm, so that the mesh is saved as a binary STL file
    /// and is the same when it is read again. Its numbers are in `units`.
    pub fn narrow(&mut self, units: Units) {
        let corners = self.triangles.as_flattened_mut();
        let low = corners.iter().copied().fold(DVec3::INFINITY, DVec3::min);
        let high = corners.iter().copied().fold(DVec3::NEG_INFINITY, DVec3::max);
        let harmless = (HARMLESS_METERS / units.in_meters()).min(HARMLESS_SHARE * low.distance(high));
        if corners.iter().all(|corner| corner.as_vec3().as_dvec3().distance(*corner) <= harmless) {
            for corner in corners {
                *corner = corner.as_vec3().as_dvec3();
            }
        }
    }
}
