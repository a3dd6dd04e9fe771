//! Plays one side of a capture to a real peer.

mod difference;
mod player;
mod script;
mod stand_in;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use player::Player;
pub(crate) use script::Script;
pub(crate) use stand_in::ReplayDevice;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// How many times faster than recorded.
    pub(crate) speed: f64,
    /// Go by replies, and leave this gap after each, instead of going by the clock.
    pub(crate) wait: Option<Duration>,
    /// How much later than recorded a reply may be.
    pub(crate) timeout: Duration,
}

impl Pace {
    fn scaled(self, recorded: Duration) -> Duration {
        Duration::try_from_secs_f64(recorded.as_secs_f64() / self.speed).unwrap_or(Duration::MAX)
    }
}
