//! The clock that timestamps live data.
//!
//! It runs steadily from the wall clock's first reading. The wall clock can *step*, as after a
//! laptop's sleep or the first NTP synchronization. This clock follows only in
//! [`follow_wall_clock`], so that every step is reported before any timestamp shows it.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant, SystemTime};

use crate::sync::lock;
use crate::wire::{LineEvent, Time};

/// A smaller difference from the wall clock is treated as jitter. Following it would distort
/// latencies.
const MIN_STEP: Duration = Duration::from_secs(1);
/// If reading both clocks took longer, the thread was suspended, and they cannot be compared.
const MAX_READ_TIME: Duration = Duration::from_millis(10);

static CLOCK: LazyLock<Clock> = LazyLock::new(|| Clock::new(wall_time()));

/// The date and time, on a clock that never runs backwards.
pub(crate) fn now() -> Time {
    CLOCK.time_at(CLOCK.started.elapsed())
}

/// If the wall clock has stepped, calls `report` with the event and its time. After that, [`now`]
/// follows a step forward.
pub(crate) fn follow_wall_clock(report: impl FnOnce(&LineEvent, Time)) {
    let (running, wall) = (CLOCK.started.elapsed(), wall_time());
    if CLOCK.started.elapsed() - running < MAX_READ_TIME {
        CLOCK.follow(running, wall, report);
    }
}

fn wall_time() -> Time {
    Time::default() + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

struct Clock {
    started: Instant,
    /// The date of `started` that timestamps are based on, in nanoseconds. It never decreases.
    start_date: AtomicI64,
    /// The date of `started` according to the wall clock since its last step.
    wall_start_date: Mutex<i64>,
}

impl Clock {
    fn new(wall: Time) -> Self {
        let date = wall.as_nanos();
        Self { started: Instant::now(), start_date: date.into(), wall_start_date: date.into() }
    }

    fn time_at(&self, running: Duration) -> Time {
        Time::from_nanos(self.start_date.load(Ordering::Acquire)) + running
    }

    fn follow(&self, running: Duration, wall: Time, report: impl FnOnce(&LineEvent, Time)) {
        let mut known = lock(&self.wall_start_date);
        let implied = wall.as_nanos() - (Time::default() + running).as_nanos();
        let step = implied - *known;
        if Duration::from_nanos(step.unsigned_abs()) > MIN_STEP {
            *known = implied;
            report(&LineEvent::ClockStep(step), wall.max(self.time_at(running)));
            self.start_date.fetch_max(implied, Ordering::Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_is_reported_once_and_only_a_step_forward_is_followed() {
        const SECOND: i64 = 1_000_000_000;
        let at = |seconds| Time::from_nanos(seconds * SECOND);
        let clock = Clock::new(at(1000));
        for (running, wall, step, time) in [
            (5, 1005, None, 1005),
            (6, 4606, Some(3600), 4606),
            (7, 4607, None, 4607),
            (8, 4508, Some(-100), 4608),
            (9, 4509, None, 4609),
        ] {
            let (running, mut reported) = (Duration::from_secs(running), None);
            clock.follow(running, at(wall), |event, time| reported = Some((event.clone(), time)));
            assert_eq!(reported, step.map(|step| (LineEvent::ClockStep(step * SECOND), at(time))));
            assert_eq!(clock.time_at(running), at(time));
        }
    }
}
