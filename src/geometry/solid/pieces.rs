//! Takes apart a solid that has fallen into pieces.

use glam::DVec3;

use crate::geometry::{BoxTree, DisjointSets, HalfEdges, Mesh, Ray, is_collapsed};

/// Each connected piece of a mesh, with the cavities that are in it.
pub(crate) fn pieces(mesh: &Mesh) -> Vec<Mesh> {
    let shells = match HalfEdges::new(&mesh.positions, &mesh.triangles, mesh.is_inverted()) {
        Some(edges) => edges.shells().groups(),
        None => joined_at_vertices(mesh),
    };
    let shells =
        shells.into_iter().filter(|triangles| !triangles.iter().all(|&own| is_collapsed(&mesh.triangles[own])));
    let shells = shells.map(|triangles| Mesh::from_triangles(triangles.into_iter().map(|own| mesh.corners(own))));
    let (cavities, hulls): (Vec<Mesh>, Vec<Mesh>) = shells.partition(Mesh::is_inverted);

    let tree = BoxTree::new(&hulls.iter().map(|hull| hull.bounds).collect::<Vec<_>>(), 1);
    let mut contents: Vec<Vec<&Mesh>> = hulls.iter().map(|hull| vec![hull]).collect();
    for cavity in &cavities {
        // The direction follows no axis, so that the ray does not run along a face.
        let ray =
            Ray { origin: cavity.corners(0).into_iter().sum::<DVec3>() / 3.0, direction: DVec3::new(0.37, 0.53, 0.76) };
        let exit = |hull: usize| {
            let (distance, triangle) = hulls[hull].cast(&ray, f64::MAX)?;
            (hulls[hull].face_vector(triangle).dot(ray.direction) > 0.0).then_some((distance, hull))
        };
        let innermost = tree.near(cavity.bounds).filter_map(exit).min_by(|a, b| a.0.total_cmp(&b.0));
        match innermost {
            Some((_, hull)) => contents[hull].push(cavity),
            // It is no cavity, only inside out.
            None => contents.push(vec![cavity]),
        }
    }
    let merge = |shells: Vec<&Mesh>| {
        Mesh::from_triangles(
            shells.into_iter().flat_map(|shell| (0..shell.triangles.len()).map(|own| shell.corners(own))),
        )
    };
    contents.into_iter().map(merge).collect()
}

/// The triangles of each connected piece of an open mesh.
fn joined_at_vertices(mesh: &Mesh) -> Vec<Vec<usize>> {
    let mut joined = DisjointSets::new(mesh.triangles.len());
    let mut first_at = vec![None; mesh.positions.len()];
    for (triangle, corners) in mesh.triangles.iter().enumerate() {
        for &vertex in corners {
            joined.join(triangle, *first_at[vertex as usize].get_or_insert(triangle));
        }
    }
    joined.groups()
}
