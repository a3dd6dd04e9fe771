//! The timing options of a replay.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ReplayTiming {
    /// How many times faster than recorded.
    pub(crate) speed: f64,
    /// Ignore the recorded times: wait for each reply, and then for this pause.
    pub(crate) wait: Option<Duration>,
    /// How much later than recorded a reply may be.
    pub(crate) timeout: Duration,
}

impl ReplayTiming {
    /// A recorded duration at the replay's speed.
    pub(super) fn scaled(self, recorded: Duration) -> Duration {
        Duration::try_from_secs_f64(recorded.as_secs_f64() / self.speed).unwrap_or(Duration::MAX)
    }
}
