//! Whether two ways of dividing one object, such as the designer's and the workshop's, are the same solid.

use std::sync::Arc;

use glam::DAffine3;

use super::pieces::{self, Piece};
use crate::{
    geometry::{
        Mesh,
        solid::{Combination, Operand, Watch},
    },
    model::{rounded, suggestion},
    product::ProductError,
    resolve::Resolved,
};

const MAX_PARTS: usize = 100_000;

pub(crate) struct Comparison {
    pub view: String,
    pub design: String,
    /// Why they are not known to be the same.
    pub fault: Option<String>,
}

/// Every view in the scene's document against what it is a view of, each under its own exceptions.
pub(crate) fn compare_all(scene: &Resolved, watch: &Watch) -> Vec<Comparison> {
    let document = scene.document();
    let compare = |view: &str, design: &str| {
        if !document.components.contains_key(design) {
            return Err(ProductError::Refused(format!(
                "there is no such component{}",
                suggestion(design, document.names())
            )));
        }
        let [ours, theirs] =
            [view, design].map(|name| one_solid(&Resolved::evaluated(document, name, scene, watch)?, watch));
        let unit = document.units.symbol();
        Ok(difference([ours?, theirs?], watch)?
            .map(|[more, less]| format!("it has {more} {unit}³ that the other lacks, and lacks {less} {unit}³")))
    };
    let views = document.components.iter().filter_map(|(view, it)| Some((view.clone(), it.product().view_of.clone()?)));
    let compared = views.map(|(view, design)| {
        let fault = compare(&view, &design).unwrap_or_else(|error| Some(error.to_string()));
        Comparison { view, design, fault }
    });
    compared.collect()
}

/// The union of all parts of `scene`, whose solids are evaluated.
pub(crate) fn one_solid(scene: &Resolved, watch: &Watch) -> Result<Mesh, ProductError> {
    let refused =
        |reason: String| ProductError::Refused(format!("\"{}\" cannot be taken as one solid: {reason}", scene.root()));
    let parts = pieces::list(&scene.all, &[], MAX_PARTS, |_, _| false);
    let parts = parts.ok_or_else(|| refused("it has more than 100,000 parts, which is the limit".into()))?;
    if let Some(open) = parts.iter().find(|part| part.mesh.topology().is_none()) {
        return Err(refused(format!("\"{}\" is an open mesh", scene.all.blueprint.name(open.kind.component()))));
    }
    let parts: Vec<Piece> = parts.into_iter().map(|part| Piece { pose: part.frame, ..part }).collect();
    pieces::combined(&parts, watch)
}

/// The volume that each has and the other lacks; `None` if they differ by no more than their tolerance anywhere.
pub(crate) fn difference(meshes: [Mesh; 2], watch: &Watch) -> Result<Option<[f64; 2]>, ProductError> {
    let meshes = meshes.map(Arc::new);
    // Booleans leave no film, so whatever is left is a real difference, however small beside the whole.
    let own_volume = |own: usize| {
        let operands = |side: usize| {
            let filled = Some(meshes[side].clone()).filter(|mesh| !mesh.triangles.is_empty());
            Vec::from_iter(filled.map(|mesh| Operand { mesh, pose: DAffine3::IDENTITY, first_face: 0 }))
        };
        let rest = Combination { kept: vec![operands(own)], cut: operands(1 - own) }.evaluate(watch)?;
        Ok::<_, ProductError>(rounded(rest.topology().map_or(0.0, |closed| closed.volume), 6))
    };
    Ok(Some([own_volume(0)?, own_volume(1)?]).filter(|volumes| *volumes != [0.0; 2]))
}

impl std::fmt::Display for Comparison {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { view, design, fault } = self;
        match fault {
            None => write!(out, "the view \"{view}\" is the same solid as \"{design}\""),
            Some(fault) => write!(out, "the view \"{view}\" does not match \"{design}\": {fault}"),
        }
    }
}
