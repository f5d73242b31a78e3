//! The steps of coarseness among which a picture is fitted to its budget.

use super::batch::Batch;

/// Tolerances in pixels: the first above exact, and the last before a picture is cut short.
const FINEST: f64 = 0.7;
const COARSEST: f64 = 4096.0;

/// How a picture may depart from the exact one, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Detail {
    /// Zero draws every part.
    pub tolerance: f64,
    /// Smaller things are drawn this large, so that they cannot fall between pixels.
    pub least_size: f64,
}

impl Detail {
    pub const EXACT: Self = Self { tolerance: 0.0, least_size: 0.0 };

    /// For a selection's outline, on a screen with `scale` pixels a point. Nothing in it is too small to see.
    pub fn highlight(scale: f64) -> Self {
        Self { tolerance: scale, least_size: 2.0 * scale }
    }

    pub fn no_finer_than(self, limit: Self) -> Self {
        Self { tolerance: self.tolerance.max(limit.tolerance), least_size: self.least_size.max(limit.least_size) }
    }

    pub fn finer(self) -> Self {
        if self.tolerance <= FINEST {
            Self { tolerance: 0.0, least_size: if self.least_size > FINEST { self.least_size } else { 0.0 } }
        } else {
            Self { tolerance: self.tolerance / 1.5, ..self }
        }
    }

    /// Where to start for the next frame, given what this detail cost: finer if there was room to spare.
    pub fn next_start(self, batch: &Batch, budget: u64) -> Self {
        if batch.cost < budget / 3 { self.finer() } else { self }
    }

    fn coarser(self) -> Self {
        Self { tolerance: (self.tolerance * 1.5).max(FINEST), least_size: self.least_size.max(FINEST) }
    }

    pub(super) fn and_coarser(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |detail| Some(detail.coarser()).filter(|next| next.tolerance < COARSEST))
    }
}
