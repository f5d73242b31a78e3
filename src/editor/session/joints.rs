//! Checking how parts fit, mating faces, and placing features.

use std::{ops::ControlFlow, sync::Arc};

use glam::{DVec2, DVec3};

use super::{Session, background::Background};
use crate::{
    edit::{
        Edit, Joinery, UseRef,
        joinery::{Mate, Placing, Seat},
        suggest,
    },
    formats::features,
    geometry::{Aabb, solid::Watch},
    model::{
        Document, Path,
        product::{Address, Join},
        rounded, tidy,
    },
    product::{
        Finding, ProductError,
        faces::Site,
        joints::{self, Graph, views::Comparison},
    },
    resolve::{Resolved, touch::PairGroup},
};

/// A feature that would span more of its face than this, or less, is scaled to suit it.
const SUITABLE_SHARE: std::ops::Range<f64> = 0.03..0.7;

#[derive(Default)]
pub(super) struct State {
    fit: Background<Fit>,
    graph: Background<Graph>,
    views: Background<Vec<Comparison>>,
    /// The last mate or feature, and the document that it made.
    adjustable: Option<(Joinery, Document)>,
}

pub(crate) struct Fit {
    pub groups: Vec<PairGroup>,
    pub hanging: Vec<Finding>,
    pub unconnected: Option<Finding>,
}

type Latest<T> = Option<Arc<Result<T, String>>>;

fn when_evaluated<T>(
    scene: &Resolved,
    watch: &Watch,
    work: impl FnOnce(&Resolved) -> Result<T, ProductError>,
) -> Result<T, String> {
    let evaluated = Resolved::evaluated(scene.document(), scene.root(), scene, watch).map_err(ProductError::from);
    evaluated.and_then(|scene| work(&scene)).map_err(|error| error.to_string())
}

impl Session {
    pub fn fit(&mut self) -> Latest<Fit> {
        self.joints.fit.get(&self.view.resolved, |scene, watch| {
            when_evaluated(scene, watch, |scene| {
                let (groups, unconnected) = joints::findings(scene, &scene.all.survey(0.0, watch)?)?;
                Ok(Fit { hanging: joints::hanging(scene, watch)?, unconnected, groups })
            })
        })
    }

    pub fn graph(&mut self) -> Latest<Graph> {
        self.joints.graph.get(&self.view.resolved, |scene, watch| {
            when_evaluated(scene, watch, |scene| Graph::new(scene, &[], watch))
        })
    }

    pub fn views(&mut self) -> Latest<Vec<Comparison>> {
        self.joints.views.get(&self.view.resolved, |scene, watch| Ok(joints::views::compare_all(scene, watch)))
    }

    pub fn is_checking_joints(&self) -> bool {
        let State { fit, graph, views, .. } = &self.joints;
        fit.is_running() || graph.is_running() || views.is_running()
    }

    pub(super) fn collect_joints(&mut self) {
        self.joints.fit.collect();
        self.joints.graph.collect();
        self.joints.views.collect();
    }

    /// The last mate or feature, until another edit follows it.
    pub fn adjustable(&self) -> Option<&Joinery> {
        self.joints.adjustable.as_ref().filter(|(_, made)| made.is_identical(self.document())).map(|(last, _)| last)
    }

    /// Makes `joinery` in place of the adjustable one, in the same undo step.
    pub fn adjust(&mut self, gesture: u64, joinery: Joinery) {
        if self.adjustable().is_some() {
            self.begin(gesture);
            self.workspace.reopen();
            if self.preview(gesture, joinery.clone().into()) {
                self.joints.adjustable = Some((joinery, self.document().clone()));
            }
        }
    }

    /// If it is refused, the next click tries again.
    fn make_adjustable(&mut self, joinery: Joinery) -> bool {
        let before = self.document().clone();
        let is_made = self.perform(joinery.clone().into());
        // One that moved nothing has made no undo step, and so has none to take the place of.
        let is_step = !before.is_identical(self.document());
        self.joints.adjustable = is_step.then(|| (joinery, self.document().clone()));
        self.awaiting.take_if(|_| is_made);
        is_made
    }

    pub(super) fn mate(&mut self, moving: Address, fixed: Address) {
        let (owner, seat) = (self.context().to_owned(), Seat::default());
        if self.make_adjustable(Joinery::Compose(Mate {
            owner,
            moving,
            fixed,
            seat,
            cuts: false,
            join: Join::Touching,
        })) {
            self.tell("Mated. Set its offset and turn on the right, or let it cut.");
        }
    }

    pub(super) fn drop_feature(&mut self, name: &str, face: Address, point: Option<DVec2>) {
        let feature = match features::open(name) {
            Ok(feature) => feature,
            Err(error) => return self.complain(error),
        };
        let (owner, mut seat) = (self.context().to_owned(), Seat::default());
        let mut scale = feature.units.in_meters() / self.document().units.in_meters();
        if let Some(frame) =
            Site::of(&self.view.resolved, &face).ok().and_then(|site| site.frame()).map(|frame| frame.inverse())
        {
            let side =
                Aabb::of_points(self.rim_of(&face).as_flattened().iter().map(|corner| frame.transform_point3(*corner)));
            let side = side.size().truncate().min_element();
            let share =
                scale * suggest::extent_of(&feature, &feature.root, None).size().truncate().max_element() / side;
            if share.is_normal() && !SUITABLE_SHARE.contains(&share) {
                scale *= rounded(0.2 / share, 1);
            }
            let grid = 10f64.powf((side / 20.0).log10().floor());
            let clicked = point.and_then(|point| Some(self.camera.ray(point).at(self.hit(point)?.t)));
            let shift = clicked.map_or(DVec3::ZERO, |clicked| frame.transform_point3(clicked));
            seat.shift = [shift.x, shift.y].map(|along| tidy((along / grid).round() * grid));
        }
        let sizes = feature
            .feature(&feature.root)
            .into_iter()
            .flat_map(|it| it.sizes.iter().filter(|(size, _)| Some(*size) != it.through.as_ref()));
        let sizes = sizes.map(|(size, value)| (size.clone(), tidy(value * scale))).collect();
        let name = self.document().free_name(&feature.root, &owner);
        if self.make_adjustable(Joinery::PlaceFeature(Placing {
            owner,
            face,
            feature,
            name: name.clone(),
            seat,
            sizes,
        })) {
            let holder =
                self.document().assemblies().find(|(_, assembly)| assembly.uses.iter().any(|used| used.of == name));
            let target = holder.map(|(assembly, _)| UseRef { assembly: assembly.to_owned(), name });
            target.iter().for_each(|target| self.select_use(target));
            self.tell("Placed. Set its sizes on the right, or repeat it from the Pattern menu.");
        }
    }

    /// The innermost feature at or around the anchor, and the factor from its units to those of what holds it.
    pub fn picked_feature(&self) -> Option<(String, f64)> {
        let (anchor, blueprint) = (self.located_anchor()?, &self.view.resolved.all.blueprint);
        let level = anchor
            .components
            .iter()
            .rposition(|&component| blueprint.component(component).product().feature.is_some())?;
        Some((
            blueprint.name(anchor.components[level]).to_owned(),
            blueprint.use_at(&anchor.trail[level]).place.scale[0].abs(),
        ))
    }

    /// The face that was last clicked, from the picked assembly, if it is in that.
    pub fn face_in_picked(&self) -> Option<Address> {
        let (anchor, (leaf, face)) = (self.anchor()?, self.face.as_ref()?);
        let inner = leaf.0.strip_prefix(&anchor.0[..]).filter(|inner| !inner.is_empty())?;
        Some(Address::new(Path(inner.to_vec()), Some(face)))
    }

    /// Saves a copy of the assembly to the user's library, as a feature. The scene stays as it is.
    pub fn keep_feature(&mut self, component: &str, attach: Vec<Address>, lines: &str) {
        let define = Joinery::SetFeature {
            component: component.into(),
            attach,
            lines: lines.lines().map(str::to_owned).collect(),
        };
        let made =
            Edit::from(define).applied_to(self.document(), &self.view.resolved).map_err(|error| error.to_string());
        match made.and_then(|(document, _)| {
            features::keep(&document.extract(component), None, false).map_err(|error| error.to_string())
        }) {
            Ok(note) => self.tell(note.replacen("saved", "Saved", 1)),
            Err(error) => self.complain(error),
        }
    }

    /// A point and the normal of the section plane, in the anchor's frame.
    pub fn section_in_picked(&self) -> Option<[DVec3; 2]> {
        let (section, pose) =
            (self.camera.section?, self.view.resolved.all.pose_and_color(&self.located_anchor()?.trail).0);
        let normal = DVec3::AXES[section.axis];
        Some([pose.inverse().transform_point3(normal * section.at), (pose.matrix3.transpose() * normal).map(tidy)])
    }

    pub fn decompose(&mut self) {
        self.selected_uses()
            .into_iter()
            .for_each(|(assembly, uses)| _ = self.perform(Joinery::Decompose { assembly, uses }.into()));
    }

    /// Merges the two occurrences that are selected.
    pub fn merge(&mut self) {
        let mut paths = Vec::new();
        let _ = self.view.selected.iter().filter(|selected| selected.count() == 2).try_for_each(|selected| {
            selected.each(|one| {
                paths.push(one.blueprint.path(&one.trail));
                ControlFlow::<()>::Continue(())
            })
        });
        match paths.try_into() {
            Ok(nodes) => _ = self.perform(Joinery::Merge { owner: self.context().to_owned(), nodes }.into()),
            Err(_) => self.complain("Select two components to merge: click one, and Ctrl+click the other."),
        }
    }
}
