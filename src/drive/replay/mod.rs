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
mod timing;

pub(crate) use device::ReplayDevice;
pub(crate) use player::Player;
pub(crate) use script::Script;
pub(crate) use timing::ReplayTiming;
