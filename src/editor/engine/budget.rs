//! How many triangles a picture may cost.

use bevy::prelude::Resource;

#[derive(Resource, Clone, Copy)]
pub(crate) struct Budget {
    /// While the camera or the scene changes.
    pub moving: u64,
    /// At rest, spread over as many frames as it takes.
    pub resting: u64,
}

impl Budget {
    pub const SOFTWARE: Self = Self { moving: 400_000, resting: 20_000_000 };

    pub(super) fn for_device(kind: wgpu::DeviceType) -> Self {
        match kind {
            wgpu::DeviceType::Cpu => Self::SOFTWARE,
            wgpu::DeviceType::DiscreteGpu => Self { moving: 4_000_000, resting: 200_000_000 },
            _ => Self { moving: 2_000_000, resting: 100_000_000 },
        }
    }

    /// For the selection, which is drawn twice, and for the hover preview.
    pub fn highlight(self) -> u64 {
        self.moving / 3
    }
}
