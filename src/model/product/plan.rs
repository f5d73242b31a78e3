//! The order in which an assembly is put together.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::model::{Selection, Transform, is_default};

/// Stages inside stages. The reader of scene files recurses through them.
const MAX_STAGES: usize = 12;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Plan(pub Vec<Operation>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Operation {
    Install(Selection),
    /// A tool that is the name of a component is shown at `place` until it is taken out.
    PutIn {
        tool: String,
        #[serde(default, skip_serializing_if = "is_default")]
        place: Transform,
    },
    TakeOut(String),
    /// Builds each selected sub-assembly by the plan of this name that its component has.
    Each {
        select: Selection,
        plan: String,
    },
    Stage {
        name: String,
        steps: Plan,
    },
}

/// Where a step stands: positions from 0, outermost first. It prints from 1, as `2.1`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StepNumber(pub Vec<usize>);

impl Operation {
    pub fn selection_mut(&mut self) -> Option<&mut Selection> {
        match self {
            Self::Install(select) | Self::Each { select, .. } => Some(select),
            _ => None,
        }
    }
}

impl Plan {
    pub const USUAL_NAME: &str = "Build";

    /// Every step in order, each stage before those in it.
    pub fn numbered(&self) -> Vec<(StepNumber, &Operation)> {
        let mut all = Vec::new();
        for (position, step) in self.0.iter().enumerate() {
            all.push((StepNumber(vec![position]), step));
            if let Operation::Stage { steps, .. } = step {
                let inside = steps.numbered().into_iter();
                all.extend(inside.map(|(number, step)| (StepNumber(vec![position]).then(&number), step)));
            }
        }
        all
    }

    /// All but the stages themselves.
    pub fn steps_mut(&mut self) -> Vec<&mut Operation> {
        let steps = self.0.iter_mut().flat_map(|step| match step {
            Operation::Stage { steps, .. } => steps.steps_mut(),
            step => vec![step],
        });
        steps.collect()
    }

    pub(super) fn retain(&mut self, keep: &mut impl FnMut(&mut Operation) -> bool) {
        self.0.retain_mut(|step| {
            if let Operation::Stage { steps, .. } = step {
                steps.retain(keep);
            }
            keep(step)
        });
    }

    /// The list that holds the step `number`, and its position in that.
    pub fn list_of(&mut self, number: &StepNumber) -> Option<(&mut Vec<Operation>, usize)> {
        let (&position, stages) = number.0.split_last()?;
        let list = stages.iter().try_fold(&mut self.0, |list, &stage| match list.get_mut(stage)? {
            Operation::Stage { steps, .. } => Some(&mut steps.0),
            _ => None,
        })?;
        (position < list.len()).then_some((list, position))
    }

    pub(super) fn fault(&self) -> Option<String> {
        self.numbered().into_iter().find_map(|(number, step)| match step {
            _ if number.0.len() > MAX_STAGES + 1 => {
                Some(format!("stages are nested more than {MAX_STAGES} deep, which is the limit"))
            }
            Operation::PutIn { place, .. } => Some(format!("the place in step {number} {}", place.fault()?)),
            _ => None,
        })
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Install(select) => write!(out, "Install {select}"),
            Self::PutIn { tool, .. } => write!(out, "Put in {tool}"),
            Self::TakeOut(tool) => write!(out, "Take out {tool}"),
            Self::Each { select, plan } => write!(out, "Each {select}: {plan}"),
            Self::Stage { name, .. } => out.write_str(name),
        }
    }
}

impl StepNumber {
    pub fn then(&self, inner: &Self) -> Self {
        Self([&self.0[..], &inner.0[..]].concat())
    }
}

impl fmt::Display for StepNumber {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&self.0.iter().map(|position| (position + 1).to_string()).collect::<Vec<_>>().join("."))
    }
}

impl FromStr for StepNumber {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let positions = text.split('.').map(|number| number.parse::<usize>().ok()?.checked_sub(1));
        positions.collect::<Option<_>>().map(Self).ok_or("expected the number of a step, such as 3 or 2.1")
    }
}
