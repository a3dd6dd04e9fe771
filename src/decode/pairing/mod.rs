//! Matches replies with requests and retries with first attempts, and finds unanswered requests.
//!
//! Each request moves through these states:
//!
//! ```text
//!              valid reply
//!   waiting ----------------> answered    until the next request is answered
//!      |
//!      |  refused, damaged or timed out
//!      +--------------------> failed      until a retry, or another request to that display
//! ```
//!
//! - A **waiting** request takes the reply that matches it best. It times out after its family's
//!   reply timeout, when the controller repeats it, or when a much later request is answered.
//! - An **answered** or **failed** request can still take an extra or late reply.
//! - A repeat of a **failed** request is a retry. A repeat of an answered one is the next poll.
//! - A timeout is also reported as an `unanswered` event, but only once the source is known to
//!   show the display's side.
//!
//! Requests that are sent without waiting for each other form a **burst**. Replies within a burst
//! come in order. A new burst shows that the controller has stopped waiting for the earlier ones.

mod limits;
mod request;
mod tracker;

pub(super) use limits::MIN_REPLY_LEN;
pub(super) use request::IncomingFrame;
pub(super) use tracker::{RequestTracker, UnansweredRequest};
