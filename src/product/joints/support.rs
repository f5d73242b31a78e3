//! Finds the features whose attachment faces do not lie wholly on their supports.

use glam::DAffine3;
use indexmap::{IndexMap, IndexSet};

use super::pieces::{self, Membership, Piece};
use crate::{
    geometry::{
        Mesh,
        meeting::{Posed, abutting_area},
        solid::Watch,
    },
    model::{Path, Selection},
    product::{Finding, ProductError},
    resolve::{Blueprint, Cover, Hop, Resolved, Route},
};

/// The share of an attachment face that may lack support, for the rounding of its rim.
const FORGIVEN: f64 = 1e-4;

/// All solids of `scene` are evaluated. Each shape of a solid is looked at once, however often it occurs.
pub(crate) fn hanging(scene: &Resolved, watch: &Watch) -> Result<Vec<Finding>, ProductError> {
    let (document, blueprint) = (scene.document(), &*scene.all.blueprint);
    let is_feature = |component: usize| blueprint.component(component).product().feature.is_some();
    if !(0..blueprint.len()).any(is_feature) {
        return Ok(Vec::new());
    }
    // The state is whether a solid lies around it.
    let is_solid = |component: usize| document.is_solid(blueprint.name(component));
    let sifted = scene.all.sift(false, |inside, group| *inside || is_solid(group.assembly), |_, _| true)?;
    let root = sifted.nodes.len() - 1;
    let adrift = Finding::among(&sifted, "a feature is in no solid, so it has no support".into(), |node| {
        node.number != root && !node.state && is_feature(node.kind.component())
    });
    let (mut findings, mut trails) = (Vec::from_iter(adrift), vec![Vec::new(); sifted.nodes.len()]);
    for node in sifted.nodes.iter().rev() {
        let trail = std::mem::take(&mut trails[node.number]);
        node.inside.iter().for_each(|(group, inner)| trails[*inner] = [&trail[..], &[group.first()]].concat());
        let has_features = || {
            document
                .reachable([blueprint.name(node.kind.component())])
                .iter()
                .any(|name| document.feature(name).is_some())
        };
        if !node.kind.is_solid() || !has_features() {
            continue;
        }
        for (face, features) in in_solid(scene, &trail, watch)? {
            let everywhere = sifted.selection(|other| other.number == node.number)?;
            let ways =
                everywhere.as_ref().map_or(vec![Path::default()], |all| all.paths().into_iter().cloned().collect());
            let covers = Cover::by_route(features.iter().map(Vec::as_slice));
            let inner: Vec<Path> =
                covers.into_iter().flat_map(|(route, cover)| cover.paths(&route, blueprint)).collect();
            findings.push(Finding {
                text: format!("a feature hangs off its support at {face}"),
                count: node.count.saturating_mul(features.len() as u64),
                select: Selection::union_of(
                    ways.iter().flat_map(|way| inner.iter().map(|path| Path([&way.0[..], &path.0[..]].concat()))),
                ),
            });
        }
    }
    Ok(findings)
}

/// By attachment face, the trails from the solid at the end of `solid` to the features that hang there.
/// A feature's support is all of the solid but itself and the features after it.
fn in_solid(
    scene: &Resolved,
    solid: &[Hop],
    watch: &Watch,
) -> Result<IndexMap<String, IndexSet<Vec<Hop>>>, ProductError> {
    let blueprint = &*scene.all.blueprint;
    let operands = pieces::list(&scene.all, solid, usize::MAX, |_, is_nested| !is_nested).unwrap_or_default();
    let feature_at = |hop: &Hop| blueprint.component(hop.assembly).product().feature.as_ref();
    let depth_of =
        |piece: &Piece| (solid.len()..piece.trail.len()).find(|&depth| feature_at(&piece.trail[depth]).is_some());
    let (mut support, mut features) = (Vec::new(), IndexMap::<Route, Vec<&Piece>>::new());
    for piece in &operands {
        match depth_of(piece) {
            Some(depth) => features
                .entry(piece.trail[..depth].iter().map(|hop| (hop.assembly, hop.slot)).collect())
                .or_default()
                .push(piece),
            None => support.push(piece),
        }
    }
    let (mut hanging, mut membership) = (IndexMap::<_, IndexSet<_>>::new(), Membership::new(scene));
    for (route, own) in features {
        let material = pieces::combined(support.iter().copied(), watch)?;
        for piece in &own {
            let (outer, inner) = piece.trail.split_at(route.len());
            for face in feature_at(&inner[0]).into_iter().flat_map(|feature| &feature.attach) {
                let Some((select, name)) = face.select.as_ref().zip(face.name.as_ref()) else { continue };
                if membership.depth(select, inner) == Some(inner.len()) && !is_borne(blueprint, piece, name, &material)
                {
                    hanging.entry(face.to_string()).or_default().insert(outer[solid.len()..].to_vec());
                }
            }
        }
        support.extend(own);
    }
    Ok(hanging)
}

/// A face that the piece does not have is borne by nothing.
fn is_borne(blueprint: &Blueprint, piece: &Piece, face: &str, support: &Mesh) -> bool {
    let Some(face) = blueprint.faces(piece.kind.component()).and_then(|faces| faces.face(face)) else { return false };
    // A cutter's face lies on the support from the inside.
    let corners = |&triangle: &usize| {
        let [a, b, c] = piece.mesh.corners(triangle);
        if piece.cuts { [a, c, b] } else { [a, b, c] }
    };
    let sheet = Mesh::from_triangles(face.triangles.iter().map(corners));
    let both = [Posed { mesh: &sheet, pose: piece.pose }, Posed { mesh: support, pose: DAffine3::IDENTITY }];
    !support.triangles.is_empty() && abutting_area(both) >= sheet.area_under(&piece.pose.matrix3) * (1.0 - FORGIVEN)
}
