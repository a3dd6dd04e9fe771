//! The queue sizes and time thresholds of pairing.

use std::time::Duration;

/// Enough for a burst to all of NEC's 100 monitors.
pub(super) const MAX_WAITING: usize = 128;
/// A controller retries soon, so only the latest failures are kept.
pub(super) const MAX_FAILED: usize = 8;
/// Bounds the memory on a capture that never shows the display's side.
pub(super) const MAX_UNANSWERED: usize = 256;
/// Requests closer together than this were sent without waiting for a reply.
pub(super) const BURST_GAP: Duration = Duration::from_millis(100);
/// Without directions, a copy that follows sooner than this is an echo. A retry needs a timeout
/// first.
pub(super) const ECHO_GAP: Duration = Duration::from_millis(50);
/// A request times out once the same display has answered one that was sent this much later.
pub(super) const OVERTAKEN_AFTER: Duration = Duration::from_secs(1);
/// Without timestamps, a request times out after this many later bursts.
pub(super) const UNTIMED_TIMEOUT_BURSTS: u64 = 4;
/// A request this close to the end of the capture may have been answered just after it.
pub(super) const END_OF_CAPTURE_GRACE: Duration = Duration::from_secs(2);
/// A repeat that comes this long after a failure is the next poll, not a retry.
pub(super) const RETRY_WINDOW: Duration = Duration::from_secs(30);
/// The length of the shortest reply of any family, BEKA's `K0`.
pub(crate) const MIN_REPLY_LEN: usize = 2;
