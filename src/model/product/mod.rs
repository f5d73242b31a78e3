//! What a component says of itself as a product, beyond its shape: ports, links, labels, dimensions, plans and joints.

mod address;
mod feature;
mod joint;
mod plan;
mod template;

pub(crate) use address::Address;
pub(crate) use feature::Feature;
use indexmap::IndexMap;
pub(crate) use joint::{Join, Joint};
pub(crate) use plan::{Operation, Plan, StepNumber};
use serde::{Deserialize, Serialize};
pub(crate) use template::{Numbering, Piece, Template};

use super::{Selection, is_default};

/// Its selections start at the component's uses, so a part has only ports, links between those, `view_of` and `article`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Product {
    pub ports: Vec<String>,
    pub links: Vec<Link>,
    pub labels: Vec<Label>,
    pub dimensions: Vec<Dimension>,
    pub plans: IndexMap<String, Plan>,
    pub joints: Vec<Joint>,
    /// What the rest is built on.
    pub base: Option<Selection>,
    pub feature: Option<Feature>,
    /// The component that is the same solid, divided in another way.
    pub view_of: Option<String>,
    /// What a bill calls it, in place of its name. The copies that baking makes keep that of their original so.
    pub article: Option<String>,
}

/// What a selection is wanted for, which decides what may take the place of an occurrence that an edit dissolves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    /// What is in the occurrences, so that their children will do.
    Contents,
    /// The occurrences themselves, with their frames.
    Occurrence,
    /// Their faces or ports, which stay with the component that has them.
    Detail,
    /// They are described as parts. Their children will do, and so will a solid that they become operands of.
    Description,
    /// As [`Self::Description`], by an amount such as a cost, which a solid of several operands cannot take from one.
    Amount,
}

impl Aim {
    pub fn children_will_do(self) -> bool {
        !matches!(self, Self::Occurrence | Self::Detail)
    }

    pub fn of(address: &Address, otherwise: Self) -> Self {
        if address.name.is_some() { Self::Detail } else { otherwise }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Link {
    /// Every port that these name is on one net.
    Join(Vec<Address>),
    /// The port `from` of each selected occurrence meets the port `to` of the next.
    Chain { select: Selection, from: String, to: String },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Label {
    pub select: Selection,
    pub text: Template,
    /// Deleted copies take no number.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skip_deleted: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Dimension {
    pub measure: Measure,
    /// Its value when the user last agreed with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
}

/// Each address stands for the first occurrence that it selects, or a face of that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Measure {
    Distance(Address, Address),
    Angle(Address, Address),
    Note(Address, String),
}

impl Link {
    pub fn selections_mut(&mut self) -> Vec<&mut Selection> {
        match self {
            Self::Join(ends) => ends.iter_mut().filter_map(|end| end.select.as_mut()).collect(),
            Self::Chain { select, .. } => vec![select],
        }
    }
}

impl std::fmt::Display for Link {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Join(ends) => {
                write!(out, "join {}", ends.iter().map(Address::to_string).collect::<Vec<_>>().join(", "))
            }
            Self::Chain { select, from, to } => write!(out, "chain {select}, each {from} to the next {to}"),
        }
    }
}

impl Measure {
    pub fn ends(&self) -> Vec<&Address> {
        match self {
            Self::Distance(a, b) | Self::Angle(a, b) => vec![a, b],
            Self::Note(at, _) => vec![at],
        }
    }

    pub fn ends_mut(&mut self) -> Vec<&mut Address> {
        match self {
            Self::Distance(a, b) | Self::Angle(a, b) => vec![a, b],
            Self::Note(at, _) => vec![at],
        }
    }

    pub fn selections_mut(&mut self) -> impl Iterator<Item = &mut Selection> {
        self.ends_mut().into_iter().filter_map(|end| end.select.as_mut())
    }
}

impl std::fmt::Display for Measure {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Distance(a, b) => write!(out, "distance from {a} to {b}"),
            Self::Angle(a, b) => write!(out, "angle between {a} and {b}"),
            Self::Note(at, text) => write!(out, "note {text:?} on {at}"),
        }
    }
}

impl Product {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// What stays true of the component once it has no uses.
    pub fn outside(&self) -> Self {
        let is_own = |link: &&Link| matches!(link, Link::Join(ends) if ends.iter().all(|end| end.select.is_none()));
        Self {
            ports: self.ports.clone(),
            links: self.links.iter().filter(is_own).cloned().collect(),
            view_of: self.view_of.clone(),
            article: self.article.clone(),
            ..Self::default()
        }
    }

    /// Every selection, with what holds it. Those of dimensions come only if `with_dimensions`.
    pub fn selections_mut(&mut self, with_dimensions: bool) -> Vec<(String, &mut Selection)> {
        let mut all = Vec::new();
        for (number, link) in (1..).zip(&mut self.links) {
            all.extend(link.selections_mut().into_iter().map(|select| (format!("link {number}"), select)));
        }
        all.extend((1..).zip(&mut self.labels).map(|(number, label)| (format!("label {number}"), &mut label.select)));
        for (number, dimension) in (1..).zip(&mut self.dimensions).filter(|_| with_dimensions) {
            all.extend(dimension.measure.selections_mut().map(|select| (format!("dimension {number}"), select)));
        }
        for (name, plan) in &mut self.plans {
            let selections = plan.steps_mut().into_iter().filter_map(Operation::selection_mut);
            all.extend(selections.map(|select| (format!("the plan \"{name}\""), select)));
        }
        for (number, Joint { a, b, .. }) in (1..).zip(&mut self.joints) {
            all.extend(a.select.iter_mut().chain(&mut b.select).map(|select| (format!("joint {number}"), select)));
        }
        all.extend(self.base.iter_mut().map(|select| ("the base".to_owned(), select)));
        let faces = self.feature.iter_mut().flat_map(|feature| &mut feature.attach).flat_map(|face| &mut face.select);
        all.extend(faces.map(|select| ("an attachment face".to_owned(), select)));
        all
    }

    /// Rewrites the selections of all but dimensions, and removes what is left without one. Returns a description of
    /// each thing removed.
    pub fn rewrite(&mut self, mut rewrite: impl FnMut(&Selection, Aim) -> Option<Selection>) -> Vec<String> {
        let mut keep = |select: &mut Selection, aim: Aim| rewrite(select, aim).map(|new| *select = new).is_some();
        let mut removed = Vec::new();
        self.links.retain_mut(|link| match link {
            Link::Join(ends) => {
                let lost =
                    ends.extract_if(.., |end| end.select.as_mut().is_some_and(|select| !keep(select, Aim::Detail)));
                removed.extend(lost.map(|end| format!("the link to {end}")));
                ends.len() > 1
            }
            Link::Chain { select, .. } => {
                let kept = keep(select, Aim::Detail);
                removed.extend((!kept).then(|| format!("the chain through {select}")));
                kept
            }
        });
        let lost = self.labels.extract_if(.., |label| !keep(&mut label.select, Aim::Description));
        removed.extend(lost.map(|label| format!("the labels on {}", label.select)));
        for (name, plan) in &mut self.plans {
            plan.retain(&mut |step| {
                let aim = if matches!(step, Operation::Install(_)) { Aim::Description } else { Aim::Detail };
                let kept = step.selection_mut().is_none_or(|select| keep(select, aim));
                removed.extend((!kept).then(|| format!("the step \"{step}\" of the plan \"{name}\"")));
                kept
            });
        }
        removed.extend(self.base.take_if(|base| !keep(base, Aim::Contents)).map(|base| format!("the base {base}")));
        let mut stays = |end: &mut Address| {
            let aim = Aim::of(end, Aim::Contents);
            end.select.as_mut().is_none_or(|select| keep(select, aim))
        };
        let lost = self.joints.extract_if(.., |joint| !(stays(&mut joint.a) && stays(&mut joint.b)));
        removed.extend(lost.map(|joint| format!("the joint of {} and {}", joint.a, joint.b)));
        if let Some(feature) = &mut self.feature {
            let lost = feature.attach.extract_if(.., |face| !stays(face));
            removed.extend(lost.map(|face| format!("the attachment face {face}")));
        }
        removed
    }

    /// What is wrong with it, and where.
    pub(super) fn fault(&self, is_part: bool) -> Option<(String, String)> {
        let repeated = self.ports.iter().enumerate().find(|(position, port)| self.ports[..*position].contains(port));
        let ports = repeated.map(|(_, port)| ("ports".to_owned(), format!("\"{port}\" is there twice")));
        let end_fault = |end: &Address| match (&end.select, &end.name) {
            (_, None) => Some(format!("\"{end}\" names no port; write it as \"{end}:PORT\"")),
            (None, Some(port)) if !self.ports.contains(port) => {
                let hint = super::suggestion(port, self.ports.iter().map(String::as_str));
                Some(format!("the component has no port \"{port}\"{hint}"))
            }
            _ => None,
        };
        let links = (1..).zip(&self.links).find_map(|(number, link)| {
            let fault = match link {
                _ if is_part && !self.outside().links.contains(link) => {
                    Some("a part can join only its own ports".into())
                }
                Link::Join(ends) if ends.is_empty() => Some("it joins no ports".into()),
                Link::Join(ends) => ends.iter().find_map(end_fault),
                Link::Chain { .. } => None,
            };
            Some((format!("link {number}"), fault?))
        });
        let dimensions = (1..).zip(&self.dimensions).find_map(|(number, dimension)| {
            let bare = dimension.measure.ends().into_iter().find(|end| end.select.is_none())?;
            Some((format!("dimension {number}"), format!("\"{bare}\" names no occurrence")))
        });
        let plans = self.plans.iter().find_map(|(name, plan)| Some((format!("plan \"{name}\""), plan.fault()?)));
        let joints = (1..).zip(&self.joints).find_map(|(number, joint)| {
            let bare = [&joint.a, &joint.b].into_iter().find(|end| end.select.is_none())?;
            Some((format!("joint {number}"), format!("\"{bare}\" names no occurrence")))
        });
        let feature = self.feature.as_ref().and_then(Feature::fault).map(|fault| ("feature".to_owned(), fault));
        let article = self
            .article
            .as_ref()
            .filter(|name| name.trim().is_empty())
            .map(|_| ("article".into(), "it is blank".into()));
        ports.or(article).or(links).or(dimensions).or(plans).or(joints).or(feature)
    }
}
