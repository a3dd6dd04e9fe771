//! Gathers numbers about one link, in one pass and constant memory. It decides on no cause.
//!
//! [`LinkEvidence`] passes each record to its trackers:
//!
//! - [`DamageTracker`] joins damaged records into a [`DamagedMessage`], and waits for the valid
//!   frames after it. It then compares the message with those frames, tests it against each
//!   [`Signature`], and keeps the result as a [`DamageCase`] in a bounded sample.
//! - [`ExchangeTracker`] follows each valid request to its outcome, as an [`Exchange`], and counts
//!   the outcomes for each display.
//! - [`LineErrors`] counts what the UART reports, and [`ByteTimes`] how fast bytes follow each other.

mod byte_times;
mod case;
mod compare;
mod damage;
mod display;
mod exchange;
mod exchange_replies;
mod exchange_tracker;
mod frame_count;
mod gaps;
mod line;
mod link;
mod message;
mod outage;
mod quiet_times;
mod repair;
mod sample;
mod sensitive;
mod signature;

pub(super) use byte_times::ByteTimes;
pub(super) use case::DamageCase;
pub(super) use compare::{Difference, is_slipped};
pub(super) use damage::DamageTracker;
pub(super) use display::{CommandOutcomes, DisplayOutcomes};
pub(super) use exchange::{Content, Exchange, Outcome, QuietTime};
pub(super) use exchange_tracker::ExchangeTracker;
pub(super) use frame_count::FrameCount;
pub(super) use gaps::{Attempts, FailureRate, GapOutcomes};
pub(super) use line::{FlaggedFrames, LineErrors};
pub(super) use link::LinkEvidence;
pub(super) use message::DamagedMessage;
pub(super) use outage::Outage;
pub(super) use repair::{MAX_SEARCHED_LEN, Repairer, spliced};
pub(super) use sensitive::{SenderCounts, SensitiveByte};
pub(super) use signature::{MessageTest, Repeats, Signature, Strength, Support};
