//! Rules that treat some occurrences differently from their pattern.

use serde::{Deserialize, Serialize};

use super::{Color, Path, Selection, Transform, is_default};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Exception {
    pub select: Selection,
    pub treat: Treatment,
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// It replaces its occurrences by their own copy of what stood there, and can be merged back.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unique: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Treatment {
    Color(Color),
    Delete,
    Transform {
        by: Transform,
        #[serde(default, skip_serializing_if = "is_default")]
        center: Frame,
        #[serde(default, skip_serializing_if = "is_default")]
        axes: Frame,
    },
    Replace(String),
    Set(String, String),
}

/// Where a transform takes its centre or its axes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Frame {
    #[default]
    Own,
    Owner,
    /// Given in the owner's frame.
    Fixed(Box<Transform>),
    /// Another occurrence, by a path from the owner.
    Of(Path),
}

impl Exception {
    pub fn new(select: Selection, treat: Treatment) -> Self {
        Self { select, treat, disabled: false, unique: false }
    }
}

impl Treatment {
    /// A transform in each occurrence's own frame.
    pub fn moved(by: Transform) -> Self {
        Self::Transform { by, center: Frame::Own, axes: Frame::Own }
    }

    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        match self {
            Self::Transform { center, axes, .. } => Some([center, axes]),
            _ => None,
        }
        .into_iter()
        .flatten()
    }

    pub fn frames_mut(&mut self) -> impl Iterator<Item = &mut Frame> {
        match self {
            Self::Transform { center, axes, .. } => Some([center, axes]),
            _ => None,
        }
        .into_iter()
        .flatten()
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Color(_) => "Color",
            Self::Delete => "Delete",
            Self::Transform { .. } => "Transform",
            Self::Replace(_) => "Replace",
            Self::Set(..) => "Set",
        }
    }
}
