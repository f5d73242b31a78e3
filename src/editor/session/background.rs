//! Works something out from the scene on another thread, whenever it is asked for and out of date.

use std::{
    sync::{Arc, Weak},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use crate::{geometry::solid::Watch, resolve::Resolved};

/// Work that ends this soon is shown in the same frame as the edit that called for it.
const AT_ONCE: Duration = Duration::from_millis(12);

/// Dropping it stops the work.
pub(crate) struct Job<T> {
    pub watch: Arc<Watch>,
    thread: Option<JoinHandle<Result<T, String>>>,
}

pub(super) struct Background<T> {
    of: Weak<Resolved>,
    job: Option<Job<T>>,
    latest: Option<Arc<Result<T, String>>>,
}

impl<T: Send + 'static> Job<T> {
    /// Returns when the work is done, if that is soon.
    pub fn start(watch: Arc<Watch>, work: impl FnOnce(&Watch) -> Result<T, String> + Send + 'static) -> Self {
        let (shared, start) = (watch.clone(), Instant::now());
        let job = Self { watch, thread: Some(std::thread::spawn(move || work(&shared))) };
        while !job.is_finished() && start.elapsed() < AT_ONCE {
            std::thread::sleep(Duration::from_micros(300));
        }
        job
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub fn outcome(mut self) -> Result<T, String> {
        let ended = self.thread.take().and_then(|thread| thread.join().ok());
        ended.unwrap_or_else(|| Err("an internal error stopped the work; the scene is unchanged".into()))
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.watch.cancel();
    }
}

impl<T> Default for Background<T> {
    fn default() -> Self {
        Self { of: Weak::new(), job: None, latest: None }
    }
}

impl<T: Send + 'static> Background<T> {
    /// The latest result, which is that of an earlier scene for as long as [`Self::is_running`].
    pub fn get(
        &mut self,
        scene: &Arc<Resolved>,
        work: fn(&Resolved, &Watch) -> Result<T, String>,
    ) -> Option<Arc<Result<T, String>>> {
        if self.of.as_ptr() != Arc::as_ptr(scene) {
            let scene = scene.clone();
            self.of = Arc::downgrade(&scene);
            self.job = Some(Job::start(Arc::default(), move |watch| work(&scene, watch)));
        }
        self.collect();
        self.latest.clone()
    }

    pub fn collect(&mut self) {
        self.job
            .take_if(|job| job.is_finished())
            .into_iter()
            .for_each(|job| self.latest = Some(Arc::new(job.outcome())));
    }

    pub fn is_running(&self) -> bool {
        self.job.is_some()
    }
}
