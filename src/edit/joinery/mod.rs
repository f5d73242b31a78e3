//! The operators of the Face-to-Face Composition graph, and features.

mod compose;
mod cut;
mod features;
mod split;

use std::{ops::ControlFlow, sync::Arc};

pub(crate) use compose::Mate;
pub(crate) use features::Placing;
use glam::{DAffine3, DVec3};

use super::{
    Draft, Edit, EditError, UseRef,
    follow::{Remap, Reroute},
};
use crate::{
    geometry::solid::Watch,
    model::{
        Assembly, Component, Path, Selection, Use,
        product::Address,
        rotation_about,
        selection::{Indices, Scope, Step},
    },
    product::{ProductError, faces::Site},
    resolve::{Concern, Resolved},
};

/// Paths and addresses start at `owner`.
#[derive(Clone, Debug)]
pub(crate) enum Joinery {
    Compose(Mate),
    /// Separates these uses of `assembly` from its others.
    Decompose {
        assembly: String,
        uses: Vec<String>,
    },
    /// The plane is in the component's frame.
    Split {
        component: String,
        point: DVec3,
        normal: DVec3,
    },
    Merge {
        owner: String,
        nodes: [Path; 2],
    },
    /// Copies `of`, with all that is in it, as a view called `name`.
    AddView {
        of: String,
        name: String,
    },
    PlaceFeature(Placing),
    /// Makes an assembly a feature, or changes one. Each of `lines` is `SIZE = NUMBER` or `USE.FIELD = ARITHMETIC`.
    /// Sizes are in the units of the solid that it is placed in. With no faces to `attach`, it keeps those that it has.
    SetFeature {
        component: String,
        attach: Vec<Address>,
        lines: Vec<String>,
    },
}

/// Where on a face something is put, from the middle of that and along its axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Seat {
    pub shift: [f64; 2],
    /// Along the normal.
    pub offset: f64,
    /// About the normal, in degrees.
    pub turn: f64,
}

impl Seat {
    fn on(&self, face: DAffine3) -> DAffine3 {
        let [x, y] = self.shift;
        face * DAffine3::from_mat3_translation(rotation_about(DVec3::Z, self.turn), DVec3::new(x, y, self.offset))
    }
}

impl From<Joinery> for Edit {
    fn from(joinery: Joinery) -> Self {
        Self::Joinery(Box::new(joinery))
    }
}

impl From<ProductError> for EditError {
    fn from(error: ProductError) -> Self {
        Self::Refused(error.to_string())
    }
}

impl Joinery {
    /// Whether it can change which things count as parts.
    pub(super) fn divides_anew(&self) -> bool {
        !matches!(self, Self::Compose(Mate { cuts: false, .. }) | Self::AddView { .. })
    }

    pub(super) fn label(&self) -> &'static str {
        match self {
            Self::Compose(_) => "Mate",
            Self::Decompose { .. } => "Decompose",
            Self::Split { .. } => "Split",
            Self::Merge { .. } => "Merge",
            Self::AddView { .. } => "View",
            Self::PlaceFeature(_) | Self::SetFeature { .. } => "Feature",
        }
    }
}

fn refuse<T>(reason: String) -> Result<T, EditError> {
    Err(EditError::Refused(reason))
}

/// The one flat face that `address` names, and the address as Octor prints it.
fn flat_face(scene: &Resolved, address: &Address) -> Result<(Site, Address), EditError> {
    let scope = Scope::new(scene.document());
    let select = address.select.as_ref().map(|select| scope.canonical(scene.root(), select)).transpose()?;
    let address = Address { select, ..address.clone() };
    let site = Site::of(scene, &address).map_err(EditError::Refused)?;
    match (&site.face, site.normal()) {
        (None, _) => refuse(format!("{address} names no face; write it as {address}:FACE")),
        (_, None) => refuse(format!("{address} is curved; choose a flat face")),
        _ => Ok((site, address)),
    }
}

/// The frame of a site from [`flat_face`], in the frame that has the pose `within`.
fn frame_of(site: &Site, within: &DAffine3) -> DAffine3 {
    site.clone().within(within).frame().unwrap_or_default()
}

impl Draft {
    pub(super) fn join(&mut self, joinery: Joinery) -> Result<(), EditError> {
        match joinery {
            Joinery::Compose(mate) => self.compose(mate),
            Joinery::Decompose { assembly, uses } => self.decompose(&assembly, &uses),
            Joinery::Split { component, point, normal } => self.split(&component, point, normal),
            Joinery::Merge { owner, nodes } => self.merge(&owner, &nodes),
            Joinery::AddView { of, name } => {
                self.exists(&of)?;
                self.import(self.document.extract(&of), &name, &[], &self.document.root.clone())?;
                self.document
                    .component_mut(&name)
                    .into_iter()
                    .for_each(|view| view.product_mut().view_of = Some(of.clone()));
                Ok(())
            }
            Joinery::PlaceFeature(placing) => self.place_feature(placing),
            Joinery::SetFeature { component, attach, lines } => self.set_feature(&component, attach, &lines),
        }
    }

    fn evaluated_from(&self, root: &str) -> Result<Resolved, EditError> {
        self.exists(root)?;
        Ok(Resolved::evaluated(&self.document, root, &self.earlier, &Watch::default())?)
    }

    /// A part has become an operand of the `solid` that stands in its place. Dimensions on its faces go on to it, by the
    /// uses that `way` gives for a face's name.
    fn follow_faces(&mut self, solid: &str, way: impl Fn(&str) -> Vec<String>) -> Result<(), EditError> {
        let document = self.document.clone();
        for (owner, _) in document.assemblies().filter(|(_, it)| !it.product.dimensions.is_empty()) {
            let scene = self.seen_from(owner, Concern::Counts)?;
            let dimensions = &mut self.assembly(owner)?.product.dimensions;
            for end in dimensions.iter_mut().flat_map(|dimension| dimension.measure.ends_mut()) {
                let (Some(select), Some(face)) = (&end.select, &end.name) else { continue };
                let first = scene.select(select)?.each(|first| ControlFlow::Break(first.component));
                if first.break_value().is_some_and(|component| scene.all.blueprint.name(component) == solid) {
                    let steps: Vec<Step> = way(face).iter().map(|used| Step::named(used, Indices::Bare)).collect();
                    end.select = select.map_paths(&mut |path| Some(Path([&path.0[..], &steps].concat()).into()));
                }
            }
        }
        Ok(())
    }

    /// Moves the definition of `name` to the new component `core`, and puts `shell` in its place. That reaches the
    /// core by each of `ways`, and takes over what the component says of itself.
    fn wrap(&mut self, name: &str, core: &str, mut shell: Assembly, ways: &[Vec<String>]) -> Result<(), EditError> {
        let (old, mut body) = (self.document.clone(), (*self.document.components[name]).clone());
        (shell.attributes, shell.product) = (std::mem::take(body.attributes_mut()), body.product().outside());
        // The attributes of faces are read from the operand that has the faces, and searched for on the part.
        body.attributes_mut().extend(shell.attributes.clone().into_iter().filter(|(key, _)| key.contains(':')));
        body.product_mut().view_of = None;
        body.product_mut().article = None;
        self.define(core, body, name)?;
        self.document.components.insert(name.to_owned(), Arc::new(Component::Assembly(shell)));
        let reroutes = |used: &Use| {
            let reroute = |way: &Vec<String>| Reroute {
                from: vec![used.name().to_owned()],
                to: way.iter().map(|step| (step.clone(), None)).chain([(used.name().to_owned(), Some(0))]).collect(),
            };
            (UseRef { assembly: name.to_owned(), name: used.name().to_owned() }, ways.iter().map(reroute).collect())
        };
        self.follow_and_report(
            &old,
            &Remap { gone: old.uses(name).iter().map(reroutes).collect(), ..Remap::default() },
        );
        Ok(())
    }
}

fn selection_of(path: Path) -> Option<Selection> {
    (!path.0.is_empty()).then(|| path.into())
}
