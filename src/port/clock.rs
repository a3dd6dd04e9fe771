//! The clock that timestamps live data.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use crate::wire::Time;

/// A smaller difference from the wall clock is treated as jitter. Following it would distort
/// latencies.
const MIN_CLOCK_JUMP: Duration = Duration::from_secs(1);

/// The date and time, on a clock that never runs backwards.
///
/// It follows the wall clock when that jumps forward, as after a laptop's sleep or the first NTP
/// synchronization.
pub(crate) fn now() -> Time {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    static DATE_AT_START: AtomicI64 = AtomicI64::new(0);

    let nanos = |span: Duration| (Time::default() + span).as_nanos();
    let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let running = START.elapsed();
    let implied_start = nanos(wall.saturating_sub(running));
    if implied_start - DATE_AT_START.load(Ordering::Relaxed) > nanos(MIN_CLOCK_JUMP) {
        DATE_AT_START.fetch_max(implied_start, Ordering::Relaxed);
    }
    Time::from_nanos(DATE_AT_START.load(Ordering::Relaxed)) + running
}
