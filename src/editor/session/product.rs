//! Product data in the view: colouring by an attribute, playing a plan, picking faces and making dimensions.

use std::{ops::Range, sync::Arc};

use glam::{DVec2, DVec3};

use super::{Awaiting, Session};
use crate::{
    edit::{Change, Edit},
    model::{
        Document, Path, Selection,
        product::{Address, Measure},
    },
    product::{
        attributes::{self, Share},
        faces::{self, Site},
        plan,
    },
    resolve::{Concern, Resolved, Viewing},
};

/// A way of looking at the scene. It is not saved.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Lens {
    pub color_by: Option<String>,
    /// A plan of the context, and how many steps of its account are done.
    pub playing: Option<(String, usize)>,
}

/// What the ends that are being clicked together will make.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Purpose {
    Distance,
    Angle,
    Note(String),
    Mate,
    /// By its name in the library.
    Feature(String),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gathering {
    pub purpose: Purpose,
    pub on_faces: bool,
    pub first: Option<Address>,
}

impl Session {
    pub fn lens(&self) -> &Lens {
        &self.lens
    }

    pub fn look_through(&mut self, lens: Lens) {
        self.lens = lens;
        self.refresh();
    }

    /// The document as the lens shows it, with the legend of its colours. A lens that cannot be used is put away.
    pub(super) fn through_lens(&mut self, scene: &Resolved) -> (Option<Document>, Vec<Share>) {
        let plans = &scene.document().components[scene.root()].product().plans;
        self.lens.playing.take_if(|(name, _)| !plans.contains_key(name));
        let played = self.lens.playing.as_ref().map(|(name, done)| plan::play(scene, name, *done, &(0..0))).transpose();
        let colored = self.lens.color_by.as_ref().map(|key| attributes::coloring(scene, key)).transpose();
        match played.and_then(|played| Ok((played.map(|played| played.0), colored?))) {
            Ok((played, None)) => (played, Vec::new()),
            Ok((played, Some((legend, colors)))) => {
                let mut document = played.unwrap_or_else(|| scene.document().clone());
                document
                    .assembly_mut(scene.root())
                    .into_iter()
                    .for_each(|root| root.exceptions.extend_from_slice(&colors));
                (Some(document), legend)
            }
            Err(error) => {
                self.lens = Lens::default();
                self.complain(error);
                (None, Vec::new())
            }
        }
    }

    /// Selects what a search found, or says why it found nothing.
    pub fn select_found(&mut self, found: Result<Option<Selection>, impl ToString>) {
        match found {
            Ok(Some(selection)) => self.select(&selection).unwrap_or_else(|error| self.complain(error)),
            Ok(None) => self.choose(None),
            Err(error) => self.complain(error),
        }
    }

    pub fn select_by(&mut self, key: &str, wanted: Option<&str>) {
        self.select_found(attributes::find(&self.view.resolved, key, |value| value == wanted));
    }

    /// Selects what the steps in `span` of the plan's account install.
    pub fn select_steps(&mut self, name: &str, span: &Range<usize>) {
        self.select_found(plan::play(&self.view.resolved, name, 0, span).map(|played| played.1));
    }

    /// The scene as last saved, if it has the context's plan `name` and has changed since.
    pub fn saved_design(&self, name: &str) -> Option<Resolved> {
        let has_plan = self.saved.assembly(self.context()).is_some_and(|saved| saved.product.plans.contains_key(name));
        let viewing = Viewing::of(self.context(), Concern::Counts, &self.view.resolved);
        (has_plan && self.view.is_unsaved).then(|| Resolved::viewed(&self.saved, viewing).ok()).flatten()
    }

    /// Changes the product data of the assembly being worked in.
    pub fn change_product(&mut self, change: Change) -> bool {
        self.perform(Edit::Product { component: self.context().to_owned(), change })
    }

    /// What stands at the anchor, after replacements.
    pub fn picked_component(&self) -> Option<String> {
        let standing = self.located_anchor().and_then(|anchor| anchor.components.last().copied());
        standing
            .map(|id| self.view.resolved.all.blueprint.name(id).to_owned())
            .or_else(|| Some(self.target_use()?.1.of))
    }

    pub fn make_unique(&mut self) {
        self.owned_selection()
            .into_iter()
            .for_each(|(owner, select)| _ = self.perform(Edit::MakeUnique { owner, select, name: None }));
    }

    /// In whichever assembly on the way made it unique.
    pub fn merge_back(&mut self) {
        let edits: Vec<Edit> = (self.owners().into_iter())
            .filter_map(|owner| Some(Edit::MergeBack { select: self.selection_for(&owner)?, owner }))
            .collect();
        let works = |edit: &&Edit| (*edit).clone().applied_to(self.document(), &self.view.resolved).is_ok();
        edits.iter().find(works).or(edits.first()).cloned().into_iter().for_each(|edit| _ = self.perform(edit));
    }

    /// The part or operand under a point of the view, and its face there.
    pub fn face_at(&self, point: DVec2) -> Option<(Path, String)> {
        let (hit, all) = (self.hit(point)?, &self.view.resolved.all);
        let face = faces::hit(all, &self.camera.ray(point), &hit)?;
        Some((all.blueprint.path(&hit.trail), face))
    }

    /// The edges around a face, in the context's frame.
    pub fn rim_of(&self, address: &Address) -> Arc<[[DVec3; 2]]> {
        let all = &self.view.resolved.all;
        let rim = Site::of(&self.view.resolved, address).ok().and_then(|site| {
            let mesh = all.blueprint.mesh(all.top().along(&site.trail)?.last()?.child.component())?;
            Some(
                site.face?
                    .rim(mesh)
                    .into_iter()
                    .map(|edge| edge.map(|corner| site.pose.transform_point3(corner)))
                    .collect(),
            )
        });
        rim.unwrap_or_default()
    }

    pub fn gather(&mut self, purpose: Purpose, on_faces: bool) {
        self.choose(None);
        (self.gathering, self.awaiting) = (Some(Gathering { purpose, on_faces, first: None }), Some(Awaiting::End));
    }

    pub fn gathering(&self) -> Option<&Gathering> {
        self.gathering.as_ref().filter(|_| self.awaiting == Some(Awaiting::End))
    }

    /// Takes `end`, which was clicked at `point` of the view, as the next end of what is being made.
    pub(super) fn take_end(&mut self, end: Address, point: Option<DVec2>) {
        let Some(gathering) = &mut self.gathering else { return };
        let measure = match (&gathering.purpose, gathering.first.take()) {
            (Purpose::Note(text), _) => Measure::Note(end, text.clone()),
            (Purpose::Feature(name), _) => {
                let name = name.clone();
                return self.drop_feature(&name, end, point);
            }
            (_, None) => return gathering.first = Some(end),
            (Purpose::Mate, Some(first)) => return self.mate(first, end),
            (Purpose::Distance, Some(first)) => Measure::Distance(first, end),
            (Purpose::Angle, Some(first)) => Measure::Angle(first, end),
        };
        self.awaiting = None;
        self.change_product(Change::AddDimension(measure));
    }
}
