//! Changes to attributes, ports, links, labels, dimensions, plans and joints.

use std::ops::ControlFlow;

use super::{Draft, EditError, UseRef, move_item, no_component};
use crate::{
    model::{
        Path, Product, Selection,
        product::{Dimension, Joint, Label, Link, Measure, Operation, Plan, StepNumber},
        selection::{Scope, Step},
    },
    product::{attributes, dimensions},
    resolve::{Concern, Resolved, Viewing},
};

/// So many parts are looked at for one that a locked attribute keeps from changing.
const LOOKED_AT: usize = 1000;

/// What has attributes of its own, other than an exception.
#[derive(Clone, Debug)]
pub(crate) enum Holder {
    Component(String),
    Use(UseRef),
}

/// Positions count from 0.
#[derive(Clone, Debug)]
pub(crate) enum Change {
    AddPort(String),
    /// With the component's own links to it.
    RemovePort(String),
    AddLink(Link),
    RemoveLink(usize),
    /// In place of any label on the same selection.
    SetLabel(Label),
    RemoveLabel(usize),
    AddDimension(Measure),
    /// Takes a dimension's present value as the right one.
    Accept(usize),
    RemoveDimension(usize),
    /// After the step `after` or at the end of that stage; with none, at the end. The plan is made if need be.
    AddStep {
        plan: String,
        after: Option<StepNumber>,
        step: Operation,
    },
    SetStep {
        plan: String,
        number: StepNumber,
        step: Operation,
    },
    RemoveStep {
        plan: String,
        number: StepNumber,
    },
    /// Among the steps of its stage.
    MoveStep {
        plan: String,
        number: StepNumber,
        by: isize,
    },
    RemovePlan(String),
    SetPlan(String, Plan),
    /// In place of any joint between the same ends.
    SetJoint(Joint),
    RemoveJoint(usize),
    SetBase(Option<Selection>),
    SetViewOf(Option<String>),
}

impl Change {
    pub(super) fn label(&self) -> &'static str {
        match self {
            Self::AddPort(_) | Self::RemovePort(_) => "Port",
            Self::AddLink(_) | Self::RemoveLink(_) => "Link",
            Self::SetLabel(_) | Self::RemoveLabel(_) => "Label",
            Self::AddDimension(_) | Self::RemoveDimension(_) => "Dimension",
            Self::Accept(_) => "Accept dimension",
            Self::AddStep { .. }
            | Self::SetStep { .. }
            | Self::RemoveStep { .. }
            | Self::MoveStep { .. }
            | Self::SetPlan(..)
            | Self::RemovePlan(_) => "Plan",
            Self::SetJoint(_) | Self::RemoveJoint(_) => "Joint",
            Self::SetBase(_) => "Base",
            Self::SetViewOf(_) => "View",
        }
    }
}

impl Draft {
    pub(super) fn set_attribute(&mut self, holder: &Holder, key: &str, value: Option<String>) -> Result<(), EditError> {
        let attributes = match holder {
            Holder::Component(name) => {
                self.exists(name)?;
                std::sync::Arc::make_mut(&mut self.document.components[name]).attributes_mut()
            }
            Holder::Use(target) => {
                let (assembly, slot) = self.find(target)?;
                &mut assembly.uses[slot].attributes
            }
        };
        let Some(value) = value else {
            let missing = || EditError::Refused(format!("the attribute \"{key}\" is not set there"));
            return attributes.shift_remove(key).map(drop).ok_or_else(missing);
        };
        attributes.insert(key.to_owned(), value.clone());
        if let Holder::Use(UseRef { assembly, name }) = holder {
            self.explain_lock(
                assembly,
                &Path(vec![Step::named(name, crate::model::selection::Indices::Bare)]).into(),
                key,
                &value,
            );
        }
        Ok(())
    }

    /// Says so if `select`, which starts at `owner`, has been given a value that a lock keeps from holding.
    pub(super) fn explain_lock(&mut self, owner: &str, select: &Selection, key: &str, value: &str) {
        if !self.document.locked.iter().any(|locked| locked == key) {
            return;
        }
        let Ok((scene, selected)) = self.seen_from(owner, Concern::Attributes).and_then(|scene| {
            let selected = scene.select(select)?;
            Ok((scene, selected))
        }) else {
            return;
        };
        let mut looked_at = 0..LOOKED_AT;
        let note = selected.every_part().each(|part| {
            let own = attributes::explain(&scene.all, &part.trail)
                .into_iter()
                .find(|own| own.key == key && own.holds.value != value);
            match (own, looked_at.next()) {
                (None, Some(_)) => ControlFlow::Continue(()),
                (own, _) => ControlFlow::Break(own.map(|own| {
                    let (path, kept) = (part.blueprint.path(&part.trail), own.holds);
                    format!(
                        "{key} is locked, so its first value holds: {path} keeps {:?} from {}",
                        kept.value, kept.from
                    )
                })),
            }
        });
        self.notes.extend(note.break_value().flatten());
    }

    pub(super) fn seen_from(&self, root: &str, concern: Concern) -> Result<Resolved, EditError> {
        Ok(Resolved::viewed(&self.document, Viewing::of(root, concern, &self.earlier))?)
    }

    pub(super) fn change_product(&mut self, name: &str, change: Change) -> Result<(), EditError> {
        let component = self.document.components.get(name).ok_or_else(|| no_component(&self.document, name))?;
        let mut product = component.product().clone();
        let missing =
            |kind: &str, which: &dyn std::fmt::Display| EditError::Refused(format!("\"{name}\" has no {kind} {which}"));
        let within = |kind: &str, position: usize, len: usize| {
            (position < len).then_some(position).ok_or_else(|| missing(kind, &(position + 1)))
        };
        match self.spelt(name, change)? {
            Change::AddPort(port) => product.ports.push(port),
            Change::RemovePort(port) => {
                product
                    .ports
                    .remove(product.ports.iter().position(|own| *own == port).ok_or_else(|| missing("port", &port))?);
                product.links.retain_mut(|link| match link {
                    Link::Join(ends) => {
                        ends.extract_if(.., |end| end.select.is_none() && end.name.as_ref() == Some(&port)).count() == 0
                            || ends.len() > 1
                    }
                    Link::Chain { .. } => true,
                });
            }
            Change::AddLink(link) => product.links.push(link),
            Change::RemoveLink(position) => _ = product.links.remove(within("link", position, product.links.len())?),
            Change::SetLabel(label) => match product.labels.iter_mut().find(|old| old.select == label.select) {
                Some(old) => *old = label,
                None => product.labels.push(label),
            },
            Change::RemoveLabel(position) => {
                _ = product.labels.remove(within("label", position, product.labels.len())?)
            }
            Change::AddDimension(measure) => product.dimensions.push(self.accepted(name, measure)?),
            Change::Accept(position) => {
                let position = within("dimension", position, product.dimensions.len())?;
                product.dimensions[position] = self.accepted(name, product.dimensions[position].measure.clone())?;
            }
            Change::RemoveDimension(position) => {
                _ = product.dimensions.remove(within("dimension", position, product.dimensions.len())?)
            }
            Change::AddStep { plan, after: None, step } => product.plans.entry(plan).or_default().0.push(step),
            Change::AddStep { plan, after: Some(number), step } => {
                let (list, position) = step_of(&mut product, &plan, &number)?;
                match &mut list[position] {
                    Operation::Stage { steps, .. } => steps.0.push(step),
                    _ => list.insert(position + 1, step),
                }
            }
            Change::SetStep { plan, number, step } => {
                let (list, position) = step_of(&mut product, &plan, &number)?;
                list[position] = step;
            }
            Change::RemoveStep { plan, number } => {
                let (list, position) = step_of(&mut product, &plan, &number)?;
                list.remove(position);
            }
            Change::MoveStep { plan, number, by } => {
                let (list, position) = step_of(&mut product, &plan, &number)?;
                move_item(list, position, position.saturating_add_signed(by));
            }
            Change::SetPlan(name, plan) => _ = product.plans.insert(name, plan),
            Change::SetJoint(joint) => {
                product.joints.retain(|old| !old.is_between(&joint.a, &joint.b));
                product.joints.push(joint);
            }
            Change::RemoveJoint(position) => {
                _ = product.joints.remove(within("joint", position, product.joints.len())?)
            }
            Change::SetBase(base) => product.base = base,
            Change::SetViewOf(design) => {
                design.iter().try_for_each(|design| self.exists(design))?;
                product.view_of = design.filter(|design| design != name);
            }
            Change::RemovePlan(plan) => {
                _ = product.plans.shift_remove(&plan).ok_or_else(|| missing("plan", &format!("\"{plan}\"")))?
            }
        }
        if !(product.labels.is_empty()
            && product.dimensions.is_empty()
            && product.plans.is_empty()
            && product.joints.is_empty())
        {
            self.assembly(name)?;
        }
        self.document
            .component_mut(name)
            .into_iter()
            .for_each(|component| *component.product_mut() = std::mem::take(&mut product));
        Ok(())
    }

    /// The change with its paths checked, and written as Octor prints them.
    fn spelt(&self, owner: &str, mut change: Change) -> Result<Change, EditError> {
        let scope = Scope::new(&self.document);
        let selections = match &mut change {
            Change::AddLink(link) => link.selections_mut(),
            Change::SetLabel(label) => {
                scope.check_template(owner, &label.text)?;
                vec![&mut label.select]
            }
            Change::SetJoint(Joint { a, b, .. }) => a.select.iter_mut().chain(&mut b.select).collect(),
            Change::SetBase(base) => base.iter_mut().collect(),
            Change::AddDimension(measure) => measure.selections_mut().collect(),
            Change::AddStep { step, .. } | Change::SetStep { step, .. } => step.selection_mut().into_iter().collect(),
            _ => Vec::new(),
        };
        for select in selections {
            *select = scope.canonical(owner, select)?;
        }
        Ok(change)
    }

    fn accepted(&self, owner: &str, measure: Measure) -> Result<Dimension, EditError> {
        let value =
            dimensions::measure(&self.seen_from(owner, Concern::Shapes)?, &measure).map_err(EditError::Refused)?;
        Ok(Dimension { measure, accepted: Some(value.text) })
    }
}

fn step_of<'a>(
    product: &'a mut Product,
    plan: &str,
    number: &StepNumber,
) -> Result<(&'a mut Vec<Operation>, usize), EditError> {
    let found = product.plans.get_mut(plan).and_then(|plan: &mut Plan| plan.list_of(number));
    found.ok_or_else(|| EditError::Refused(format!("the plan \"{plan}\" has no step {number} of its own")))
}
