//! From a point in the view, or a row of a panel, to a selection.

use std::ops::ControlFlow;

use glam::{DVec2, DVec3};

use super::{Choice, Click, Session, Treating, choice::Pick};
use crate::{
    edit::UseRef,
    model::{
        Path, Selection, Use,
        product::Address,
        selection::{Scope, Step},
    },
    resolve::{Hit, Hop, Located},
};

/// Within this many points of a mark, a click picks the marked occurrence even if it is hidden.
const MARK_RADIUS: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Awaiting {
    MaskTarget,
    Center,
    Axes,
    /// A face or an occurrence for a dimension, a mate or a feature.
    End,
}

impl Session {
    pub fn choice(&self) -> Option<&Choice> {
        self.choice.as_ref()
    }

    pub fn selection(&self) -> Option<Selection> {
        self.choice.as_ref().map(Choice::selection)
    }

    pub fn anchor(&self) -> Option<Path> {
        Some(self.choice.as_ref()?.picks.first()?.path())
    }

    pub fn located_anchor(&self) -> Option<Located> {
        self.view.resolved.all.locate(&self.anchor()?).ok()
    }

    /// The uses that a path of names runs through. Its occurrence need not exist.
    pub fn route(&self, path: &Path) -> Vec<UseRef> {
        let all = &self.view.resolved.all;
        let located = all.locate(path).ok();
        let mut assembly = self.context();
        let step = |(level, step): (usize, &Step)| {
            let used = self.document().find_use(assembly, step.use_name()?)?;
            let here = UseRef { assembly: assembly.to_owned(), name: used.name().to_owned() };
            assembly = located.as_ref().map_or(&used.of, |located| all.blueprint.name(located.components[level]));
            Some(here)
        };
        path.0.iter().enumerate().map(step).collect::<Option<_>>().unwrap_or_default()
    }

    /// The use that the inspector shows: the anchor's.
    pub fn target(&self) -> Option<UseRef> {
        self.route(&self.anchor().or_else(|| self.choice.as_ref()?.term.as_path().cloned())?).pop()
    }

    pub fn target_use(&self) -> Option<(UseRef, Use)> {
        let target = self.target()?;
        let used = self.document().find_use(&target.assembly, &target.name)?.clone();
        Some((target, used))
    }

    /// The first part under a point of the view. Ghosts show through everything, and so come first.
    pub fn hit(&self, point: DVec2) -> Option<Hit> {
        let ray = self.camera.ray(point);
        let seen = self.camera.section.map_or(Some((0.0, f64::MAX)), |section| section.kept(&ray))?;
        let layers = self.view.ghosts.iter().chain([self.view.isolated.as_ref().unwrap_or(&self.view.shown)]);
        layers.into_iter().find_map(|layer| layer.pick_between(&ray, seen))
    }

    /// The middle of what stands at the end of `trail`.
    pub(super) fn middle_of(&self, trail: &[Hop]) -> Option<DVec3> {
        let all = &self.view.resolved.all;
        let bounds = all.bounds_at(trail).filter(|bounds| !bounds.is_empty())?;
        Some(all.pose_and_color(trail).0.transform_point3(bounds.center()))
    }

    /// How far away what the user sees at a point is: a part there or close by, or else the ground.
    pub fn depth_at(&self, point: DVec2) -> Option<f64> {
        // A sunflower spiral covers a disc evenly, from the middle out.
        let nearby = (0..48).map(f64::from).map(|turn| point + DVec2::from_angle(2.4 * turn) * 6.0 * turn.sqrt());
        let ray = self.camera.ray(point);
        let ground = Some(-ray.origin.z / ray.direction.z).filter(|t| (0.2..3.0).contains(&(t / self.camera.distance)));
        nearby.filter_map(|point| Some(self.hit(point)?.t)).next().or(ground)
    }

    /// The occurrence whose mark lies at a point of the view.
    pub fn marked(&self, point: DVec2) -> Option<Path> {
        let is_near = |middle| self.camera.project(middle).is_some_and(|at| at.distance(point) < MARK_RADIUS);
        self.view
            .marks
            .iter()
            .find(|(_, middle)| is_near(*middle) && self.awaiting.is_none())
            .map(|(path, _)| path.clone())
    }

    /// The occurrence on the way to `leaf` that a click means. It is the outermost `whole` assembly
    /// that the anchor is not inside, or before that one of the anchor's own component. Adding a solid to itself would
    /// change nothing, so that picks the operand under the pointer, such as a half of what has just been split.
    fn pick_on(&self, leaf: Path, click: Click) -> Option<Pick> {
        let all = &self.view.resolved.all;
        let components = all.locate(&leaf).ok()?.components;
        let anchor = self.located_anchor().map_or(Vec::new(), |anchor| anchor.components);
        let (own, entered) = match anchor.split_last() {
            Some((own, entered)) if !self.enters_solid(&leaf, click) => (Some(own), entered),
            _ => (None, &anchor[..]),
        };
        let follows = match click {
            Click::Double => false,
            Click::Plain => {
                self.awaiting == Some(Awaiting::MaskTarget)
                    || self.awaiting.is_none() && self.choice.as_ref().is_some_and(|choice| choice.is_open)
            }
            _ => true,
        };
        let stops = |component: &usize| {
            let is_whole = all.blueprint.component(*component).assembly().is_some_and(|assembly| assembly.whole);
            (follows && own == Some(component)) || (is_whole && !entered.contains(component))
        };
        Some(Pick { depth: components.iter().position(stops).map_or(components.len(), |level| level + 1), leaf })
            .filter(|pick| pick.depth > 0)
    }

    /// Whether the click adds something inside a solid that is all that is selected.
    fn enters_solid(&self, leaf: &Path, click: Click) -> bool {
        let is_inside = |anchor: Path| {
            leaf.0.len() > anchor.0.len() && leaf.0.starts_with(&anchor.0) && self.selection() == Some(anchor.into())
        };
        let is_solid = |anchor: Located| {
            let component = anchor.components.last().map(|last| self.view.resolved.all.blueprint.component(*last));
            component.and_then(|component| component.assembly()).is_some_and(|assembly| assembly.is_solid())
        };
        click == Click::Add && self.anchor().is_some_and(is_inside) && self.located_anchor().is_some_and(is_solid)
    }

    fn choice_after(&self, pick: Pick, click: Click) -> Option<Choice> {
        let all = &self.view.resolved.all;
        if self.enters_solid(&pick.path(), click) {
            return Some(Choice::one(pick));
        }
        let Some(choice) = &self.choice else { return (click != Click::Subtract).then(|| Choice::one(pick)) };
        let kinds = |located: Located| {
            Some((*located.components.last()?, all.blueprint.use_at(located.trail.last()?).of.clone()))
        };
        let pair = self.located_anchor().and_then(kinds).zip(all.locate(&pick.path()).ok().and_then(kinds));
        Some(match self.awaiting {
            Some(Awaiting::MaskTarget) => choice.moved_to(pick),
            Some(_) => Choice::one(pick),
            None => choice.after(click, pick, pair.is_some_and(|(a, b)| a.0 == b.0 || a.1 == b.1), all),
        })
    }

    /// Previews a click on `leaf`, or with `None` ends the preview.
    pub fn hover(&mut self, leaf: Option<Path>, click: Click) {
        let selection =
            leaf.and_then(|leaf| self.choice_after(self.pick_on(leaf, click)?, click)).map(|choice| choice.selection());
        if selection.as_ref() != self.view.preview.as_ref().map(|(selection, _)| selection) {
            self.view.preview = selection
                .and_then(|selection| Some((self.view.resolved.select(&selection).ok()?, selection)))
                .map(|(found, selection)| (selection, found));
        }
    }

    pub fn click_at(&mut self, point: DVec2, click: Click) {
        self.face = self.face_at(point);
        if self.gathering().is_some_and(|gathering| gathering.on_faces) {
            return self
                .face
                .clone()
                .into_iter()
                .for_each(|(path, face)| self.take_end(Address::new(path, Some(&face)), Some(point)));
        }
        let leaf = self.marked(point).or_else(|| Some(self.view.shown.blueprint.path(&self.hit(point)?.trail)));
        match leaf.and_then(|leaf| self.pick_on(leaf, click)) {
            Some(pick) => self.take(pick, click),
            None if matches!(click, Click::Plain | Click::Double) => self.escape(),
            None => {}
        }
    }

    /// A click on exactly this occurrence, as in the outliner.
    pub fn click_exactly(&mut self, path: Path, click: Click) {
        self.take(Pick::at(path), click);
    }

    fn take(&mut self, pick: Pick, click: Click) {
        match self.awaiting {
            Some(which @ (Awaiting::Center | Awaiting::Axes)) => self.take_frame(which, &pick.path()),
            Some(Awaiting::End) => return self.take_end(Address::new(pick.path(), None), None),
            _ => self.choose(self.choice_after(pick, click)),
        }
        self.awaiting = None;
    }

    /// Leaves a waiting mode, or else clears the selection.
    pub fn escape(&mut self) {
        if self.awaiting.take().is_none() {
            self.choose(None);
        }
    }

    pub fn choose(&mut self, choice: Option<Choice>) {
        self.commit();
        let anchor = self.anchor();
        (self.choice, self.message) = (choice, None);
        if self.anchor() != anchor {
            self.treating = Treating::default();
        }
        self.refresh_selection();
    }

    /// Selects by a selection that was typed, saved or taken from an exception.
    pub fn select(&mut self, selection: &Selection) -> Result<(), String> {
        let selection =
            Scope::new(self.document()).canonical(self.context(), selection).map_err(|error| error.to_string())?;
        let found = self.view.resolved.select(&selection).map_err(|error| error.to_string())?;
        let first = found.each(|visited| ControlFlow::Break(visited.blueprint.path(&visited.trail))).break_value();
        self.choose(Some(Choice::given(selection, first.map(Pick::at))));
        Ok(())
    }

    /// A shortest path from the context to `assembly`, through every copy; `None` if it is not in there.
    pub fn way_to(&self, assembly: &str) -> Option<Path> {
        let mut ways = indexmap::IndexMap::from([(self.context(), Path::default())]);
        let mut next = 0;
        while !ways.contains_key(assembly) {
            let (parent, way) = ways.get_index(next).map(|(parent, way)| (*parent, way.clone()))?;
            for used in self.document().uses(parent) {
                ways.entry(&used.of).or_insert_with(|| Path([&way.0[..], &[Step::through(used, None)]].concat()));
            }
            next += 1;
        }
        ways.swap_remove(assembly)
    }

    /// Selects `selection`, which starts at `owner`, in every occurrence of that. Returns how deep the owner lies.
    pub fn select_in(&mut self, owner: &str, selection: &Selection) -> usize {
        let way = self.way_to(owner).unwrap_or_else(|| {
            self.open_component(Some(owner));
            Path::default()
        });
        self.select(&selection.below(&way)).unwrap_or_else(|error| self.complain(error));
        way.0.len()
    }

    /// Selects every copy of a use.
    pub fn select_use(&mut self, UseRef { assembly, name }: &UseRef) {
        if let Some(step) = self.document().find_use(assembly, name).map(|used| Step::through(used, None)) {
            self.select_in(assembly, &Path(vec![step]).into());
        }
    }

    pub fn select_all(&mut self) {
        let paths = self.document().uses(self.context()).iter().map(|used| Path(vec![Step::through(used, None)]));
        if let Some(selection) = Selection::union_of(paths) {
            self.select(&selection).unwrap_or_else(|error| self.complain(error));
        }
    }

    pub(super) fn refresh_selection(&mut self) {
        let selected = self.selection().map(|selection| self.view.resolved.select(&selection)).transpose();
        self.view.selected = selected.unwrap_or_else(|error| {
            self.complain(error);
            None
        });
        self.view.preview = None;
        let shown = &self.view.shown;
        let is_first_pick = |choice: &Choice| {
            choice.is_open && choice.picks.len() == 1 && choice.term.as_path() == self.anchor().as_ref()
        };
        let first = self.located_anchor().filter(|_| self.choice.as_ref().is_some_and(is_first_pick));
        // Inside a replacement the same positions may mean other uses, so each neighbour is found again by name.
        let exists = |trail: &[_]| {
            let is_in = |layer: &crate::resolve::Occurrences| {
                layer.locate(&layer.blueprint.path(trail)).is_ok_and(|found| found.present && found.trail == trail)
            };
            is_in(shown) || self.view.ghosts.as_ref().is_some_and(is_in)
        };
        let middle = |trail: &[_]| self.middle_of(trail);
        let neighbours = first.into_iter().flat_map(|first| shown.blueprint.neighbours(&first.trail, exists));
        let marks = neighbours.filter_map(|trail| Some((shown.blueprint.path(&trail), middle(&trail)?))).collect();
        let picks = self.choice.iter().filter(|choice| choice.picks.len() > 1).flat_map(|choice| &choice.picks);
        (self.view.marks, self.view.picks) =
            (marks, picks.filter_map(|pick| middle(&shown.locate(&pick.path()).ok()?.trail)).collect());
    }
}
