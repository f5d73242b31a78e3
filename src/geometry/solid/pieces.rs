//! Takes apart a solid that has fallen into pieces.

use glam::DVec3;

use crate::geometry::{BoxTree, DisjointSets, Mesh, Ray};

/// Each connected piece of a mesh, with the cavities that are in it.
pub(crate) fn pieces(mesh: &Mesh) -> Vec<Mesh> {
    let mut joined = DisjointSets::new(mesh.positions.len());
    for &[a, b, c] in &mesh.triangles {
        joined.join(a as usize, b as usize);
        joined.join(a as usize, c as usize);
    }
    let (shell_of, count) = joined.numbered();
    let mut shells = vec![Vec::new(); count as usize];
    mesh.triangles
        .iter()
        .for_each(|corners| shells[shell_of[corners[0] as usize] as usize].push(mesh_corners(mesh, corners)));
    let shells = shells.into_iter().map(Mesh::from_triangles);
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
            shells.into_iter().flat_map(|shell| shell.triangles.iter().map(|corners| mesh_corners(shell, corners))),
        )
    };
    contents.into_iter().map(merge).collect()
}

fn mesh_corners(mesh: &Mesh, corners: &[u32; 3]) -> [DVec3; 3] {
    corners.map(|vertex| mesh.positions[vertex as usize])
}
