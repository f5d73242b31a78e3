//! Works out the finest picture of a view in the background, and hands it over a batch at a time,
//! so that neither the memory nor the length of a frame depends on its size.

use std::{
    ops::ControlFlow,
    sync::{
        Arc, Mutex,
        mpsc::{Receiver, sync_channel},
    },
};

use super::renderer::Coat;
use crate::{
    geometry::Camera,
    resolve::{Occurrences, visible::Batch},
};

/// Dropping it stops the work.
pub(super) struct Refinement {
    batches: Mutex<Receiver<(Batch, Coat)>>,
    _wanted: Arc<()>,
}

/// The coat for a batch of the `layer`-th of `layers`, all but the last of which are faded.
pub(super) fn coat(layer: usize, layers: usize, starts_layer: bool, ends_layer: bool) -> Coat {
    let is_top = layer + 1 == layers;
    Coat {
        clears_color: starts_layer && layer == 0,
        clears_depth: starts_layer,
        faded: !is_top,
        is_last: ends_layer && is_top,
    }
}

impl Refinement {
    /// `budget` is for each layer, and `slice` for each batch, in triangles.
    pub fn start(layers: Vec<Occurrences>, camera: Camera, budget: u64, slice: u64) -> Self {
        let ((sender, batches), wanted) = (sync_channel(1), Arc::new(()));
        let watcher = Arc::downgrade(&wanted);
        std::thread::spawn(move || {
            layers.iter().enumerate().try_for_each(|(layer, occurrences)| {
                let Some(detail) = occurrences.finest_within(&camera, budget, || watcher.strong_count() > 0) else {
                    return ControlFlow::Break(());
                };
                let (mut batch, mut is_first) = (Batch::default(), true);
                let mut send = |batch: &mut Batch, is_last: bool| {
                    let sent = sender.send((
                        std::mem::take(batch),
                        coat(layer, layers.len(), std::mem::take(&mut is_first), is_last),
                    ));
                    sent.map_or(ControlFlow::Break(()), ControlFlow::Continue)
                };
                occurrences.emit(&camera, detail, &mut batch, slice, &mut |batch| send(batch, false))?;
                send(&mut batch, true)
            })
        });
        Self { batches: Mutex::new(batches), _wanted: wanted }
    }

    /// `Ok(None)` while the next batch is not ready, and an error if none will come.
    pub fn next_batch(&mut self) -> Result<Option<(Batch, Coat)>, ()> {
        match self.batches.get_mut().map_err(drop)?.recv_timeout(std::time::Duration::from_millis(4)) {
            Ok(batch) => Ok(Some(batch)),
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => Ok(None),
            Err(std::sync::mpsc::RecvTimeoutError::Disconnected) => Err(()),
        }
    }
}
