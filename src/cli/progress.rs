//! Shows on a terminal how long work is getting on.

use std::{
    io::IsTerminal,
    sync::mpsc::{RecvTimeoutError, channel},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::geometry::solid::Watch;

/// Work that ends within one tick shows nothing.
const TICK: Duration = Duration::from_millis(150);

/// `work` reports to `watch`.
pub(super) fn shown<T>(watch: &Watch, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (working, ended) = channel::<()>();
    std::thread::scope(|threads| {
        threads.spawn(move || {
            let bar = ProgressBar::new_spinner();
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let progress = watch.progress();
                let template = if progress.total > 1 {
                    "{spinner} {msg} {bar:24} {percent}%"
                } else {
                    "{spinner} {msg} {elapsed}"
                };
                ProgressStyle::with_template(template).into_iter().for_each(|style| bar.set_style(style));
                if !progress.task.is_empty() {
                    bar.update(|state| {
                        state.set_len(progress.total);
                        state.set_pos(progress.done);
                    });
                    bar.set_message(progress.to_string());
                }
            }
            bar.finish_and_clear();
        });
        let _working = working;
        work()
    })
}
