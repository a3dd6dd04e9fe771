//! The clock that stamps reads.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crate::wire::Time;

/// A smaller difference from the wall clock is jitter, and following it would distort latencies.
const STEP: Duration = Duration::from_secs(1);

/// The date and time, on a clock that never runs backwards.
///
/// It jumps ahead with the wall clock, as after a laptop's sleep or a first contact with NTP.
pub(crate) fn now() -> Time {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    static DATE_AT_START: AtomicI64 = AtomicI64::new(0);

    let nanos = |span: Duration| (Time::default() + span).as_nanos();
    let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let running = START.elapsed();
    let implied = nanos(wall.saturating_sub(running));
    if implied - DATE_AT_START.load(Ordering::Relaxed) > nanos(STEP) {
        DATE_AT_START.fetch_max(implied, Ordering::Relaxed);
    }
    Time::from_nanos(DATE_AT_START.load(Ordering::Relaxed)) + running
}
