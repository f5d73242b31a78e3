//! The threads that look after the user's work while the window rests: one copies unsaved edits, and one wakes the
//! window when the scene's file changes.

use std::{
    path::{Path, PathBuf},
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel},
    thread::JoinHandle,
    time::Duration,
};

use super::session::{Session, disk};
use crate::{
    formats::unsaved::{Heading, Locker, Orphan},
    model::Document,
};

/// Files are polled, since that works alike on every system and on network drives.
const POLL: Duration = Duration::from_millis(300);

/// `None` when all is saved.
type Work = Option<(Heading, Document)>;

enum Order {
    Keep(Work),
    /// Once what it held is in this editor's own folder.
    Release(Orphan),
}

/// Dropping it finishes the copy under way.
pub(crate) struct Autosave {
    orders: Option<Sender<Order>>,
    thread: Option<JoinHandle<()>>,
    failures: std::sync::Mutex<Receiver<String>>,
    latest: Work,
}

pub(crate) struct Watcher {
    orders: Sender<Vec<PathBuf>>,
    paths: Vec<PathBuf>,
}

impl Autosave {
    pub fn start(settings: PathBuf) -> Self {
        let ((orders, inbox), (report, failures)) = (channel(), channel());
        let thread = std::thread::spawn(move || serve(&settings, &inbox, &report));
        Self { orders: Some(orders), thread: Some(thread), failures: failures.into(), latest: None }
    }

    /// Has the session's unsaved work copied, or with `None` the copy removed. Returns why an earlier copy failed, if one did.
    pub fn follow(&mut self, session: Option<&Session>) -> Option<String> {
        let heading = |session: &Session| Heading { name: session.name.clone(), file: session.file.clone() };
        let unsaved = session.filter(|session| session.view.is_unsaved);
        let is_current = match (&self.latest, unsaved) {
            (Some((kept, document)), Some(session)) => {
                *kept == heading(session) && document.is_identical(session.document())
            }
            (kept, now) => kept.is_none() && now.is_none(),
        };
        if !is_current {
            self.latest = unsaved.map(|session| (heading(session), session.document().clone()));
            self.send(Order::Keep(self.latest.clone()));
        }
        self.failures.get_mut().ok()?.try_iter().last()
    }

    /// Removes an orphan, once the session that was restored from it has been copied.
    pub fn take_over(&mut self, orphan: Orphan, session: &Session) {
        self.follow(Some(session));
        self.send(Order::Release(orphan));
    }

    fn send(&self, order: Order) {
        if let Some(orders) = &self.orders {
            let _ = orders.send(order);
        }
    }
}

impl Drop for Autosave {
    fn drop(&mut self) {
        self.orders = None;
        self.thread.take().map(JoinHandle::join);
    }
}

fn serve(settings: &Path, inbox: &Receiver<Order>, report: &Sender<String>) {
    let (mut locker, mut is_failing) = (None::<Locker>, false);
    while let Ok(first) = inbox.recv() {
        let (mut latest, mut released) = (None, Vec::new());
        for order in [first].into_iter().chain(inbox.try_iter()) {
            match order {
                Order::Keep(work) => latest = Some(work),
                Order::Release(orphan) => released.push(orphan),
            }
        }
        match latest {
            Some(Some((heading, document))) => {
                let own = locker.take().map_or_else(|| Locker::new(settings), Ok);
                let outcome = own.and_then(|own| locker.insert(own).keep(&heading, &document));
                // One message is enough for a disk that stays full.
                if let (false, Err(error)) = (std::mem::replace(&mut is_failing, outcome.is_err()), outcome) {
                    let _ = report.send(error.to_string());
                }
            }
            Some(None) => locker.take().into_iter().for_each(Locker::remove),
            None => {}
        }
        released.into_iter().filter(|_| !is_failing).for_each(|orphan| orphan.locker.remove());
    }
}

impl Watcher {
    pub fn start(wake: impl Fn() + Send + 'static) -> Self {
        let (orders, inbox) = channel::<Vec<PathBuf>>();
        std::thread::spawn(move || {
            let (mut paths, mut known) = (Vec::new(), Vec::new());
            loop {
                match inbox.recv_timeout(if paths.is_empty() { Duration::MAX } else { POLL }) {
                    Ok(new) => paths = new,
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                if std::mem::replace(&mut known, disk::stamps(&paths)) != known {
                    wake();
                }
            }
        });
        Self { orders, paths: Vec::new() }
    }

    pub fn watch(&mut self, paths: &[PathBuf]) {
        if self.paths != paths {
            self.paths = paths.to_vec();
            let _ = self.orders.send(self.paths.clone());
        }
    }
}
