//! Warns about times that are missing or that run backwards, since latencies then are wrong.

use crate::capture::Output;
use crate::wire::Time;

pub(super) const RUNS_BACKWARDS: &str =
    "its times run backwards in places, so latencies and timeouts there may be wrong";

#[derive(Default)]
pub(super) struct TimeOrder {
    latest: Option<Time>,
}

impl TimeOrder {
    /// Checks the time of the next traffic. `is_unreadable` says that it has one in an unknown form.
    pub(super) fn check(&mut self, time: Option<Time>, is_unreadable: bool, out: &mut Output) {
        match (time, self.latest) {
            (Some(time), Some(latest)) if time < latest => out.warn_once(RUNS_BACKWARDS),
            (None, latest) if is_unreadable || latest.is_some() => {
                out.warn_once(
                    "some of its times could not be read, so that traffic has no latency",
                );
            }
            _ => {}
        }
        self.latest = time.or(self.latest);
    }
}
