//! Replays one side of a capture to a real peer.
//!
//! [`Script`] reads the capture as requests with their replies. [`Player`] acts as the controller,
//! and [`ReplayDevice`] as the display.

mod device;
mod difference;
mod player;
mod script;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use device::ReplayDevice;
pub(crate) use player::Player;
pub(crate) use script::Script;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// How many times faster than recorded.
    pub(crate) speed: f64,
    /// Ignore the recorded times: wait for each reply, and then for this pause.
    pub(crate) wait: Option<Duration>,
    /// How much later than recorded a reply may be.
    pub(crate) timeout: Duration,
}

impl Pace {
    fn scaled(self, recorded: Duration) -> Duration {
        Duration::try_from_secs_f64(recorded.as_secs_f64() / self.speed).unwrap_or(Duration::MAX)
    }
}
