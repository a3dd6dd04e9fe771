//! Replays one side of a capture to a real peer.
//!
//! [`Script`] reads the capture as requests with their replies, and `rewrite` applies `--repair`
//! and `--id` to them.
//!
//! - [`Player`] acts as the controller, and passes the live replies to a [`ReplyCheck`]:
//!   [`SameCheck`] compares them with the recorded ones, and [`AnsweredCheck`] needs only valid ones.
//! - [`ReplayDevice`] acts as the display. `order` checks the controller's requests for `--strict`.

mod answered;
mod check;
mod device;
mod difference;
mod order;
mod player;
mod rewrite;
mod same;
mod script;
#[cfg(test)]
mod tests;
mod timing;

pub(crate) use answered::AnsweredCheck;
pub(crate) use check::ReplyCheck;
pub(crate) use device::{ReplayDevice, RequestOrder};
pub(crate) use difference::IgnoredFields;
pub(crate) use player::Player;
pub(crate) use same::SameCheck;
pub(crate) use script::Script;
pub(crate) use timing::ReplayTiming;
