//! Plays a capture back with its original timing, with pause, single step and speed control.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::sync::lock;
use crate::wire::Time;

/// The interval between the records of a capture without timestamps: slow enough to read.
const UNTIMED_INTERVAL: Duration = Duration::from_millis(250);
/// The speed limits. They are powers of two, because the keys double and halve the speed.
const MIN_SPEED: f64 = 1.0 / 64.0;
const MAX_SPEED: f64 = 4096.0;

/// Blocks the decoding thread until each record is due. The UI thread controls it.
pub(super) struct Player {
    playback: Mutex<PlaybackState>,
    changed: Condvar,
}

/// The caller passes in the current time, so tests need not sleep.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlaybackState {
    pub(super) speed: f64,
    pub(super) is_paused: bool,
    /// Single steps that were requested and not yet taken.
    steps: u32,
    /// The latest timestamp that has been played.
    last_played: Option<Time>,
    /// How far playback had advanced beyond `last_played` at `since`, in seconds of capture time.
    advanced: f64,
    since: Instant,
    is_released: bool,
}

#[derive(Debug, PartialEq)]
enum Due {
    Now,
    After(Duration),
}

impl PlaybackState {
    fn new(speed: f64, now: Instant) -> Self {
        let (speed, last_played) = (speed.clamp(MIN_SPEED, MAX_SPEED), None);
        Self {
            speed,
            is_paused: false,
            steps: 0,
            last_played,
            advanced: 0.0,
            since: now,
            is_released: false,
        }
    }

    fn run_until(&mut self, now: Instant) {
        if !self.is_paused {
            self.advanced += now.duration_since(self.since).as_secs_f64() * self.speed;
        }
        self.since = now;
    }

    /// Plays a record with this timestamp if it is due, or else returns how long to wait.
    fn try_play(&mut self, time: Option<Time>, now: Instant) -> Due {
        self.run_until(now);
        let gap =
            time.map_or(UNTIMED_INTERVAL, |time| time.since(self.last_played.unwrap_or(time)));
        let remaining = gap.as_secs_f64() - self.advanced;
        if self.steps > 0 || self.is_released {
            (self.steps, self.advanced) = (self.steps.saturating_sub(1), 0.0);
        } else if self.is_paused {
            return Due::After(Duration::MAX);
        } else if remaining > 0.0 {
            return Due::After(Duration::from_secs_f64(remaining / self.speed));
        } else {
            // Carry the delay over to the next record, so that playback does not drift.
            self.advanced = -remaining;
        }
        self.last_played = self.last_played.max(time);
        Due::Now
    }
}

impl Player {
    pub(super) fn new(speed: f64) -> Self {
        Self {
            playback: Mutex::new(PlaybackState::new(speed, Instant::now())),
            changed: Condvar::new(),
        }
    }

    pub(super) fn playback(&self) -> PlaybackState {
        *lock(&self.playback)
    }

    /// Blocks until a record with this timestamp is due.
    pub(super) fn wait_for(&self, time: Option<Time>) {
        let mut playback = lock(&self.playback);
        while let Due::After(wait) = playback.try_play(time, Instant::now()) {
            playback =
                self.changed.wait_timeout(playback, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    pub(super) fn set_paused(&self, is_paused: bool) {
        self.change(|playback| (playback.is_paused, playback.steps) = (is_paused, 0));
    }

    /// Plays one record, and pauses.
    pub(super) fn step(&self) {
        self.change(|playback| {
            (playback.is_paused, playback.steps) = (true, playback.steps.saturating_add(1))
        });
    }

    pub(super) fn scale_speed(&self, factor: f64) {
        self.change(|playback| {
            playback.speed = (playback.speed * factor).clamp(MIN_SPEED, MAX_SPEED)
        });
    }

    /// Stops all waiting from now on, so that the decoding thread can finish.
    pub(super) fn release(&self) {
        self.change(|playback| playback.is_released = true);
    }

    fn change(&self, change: impl FnOnce(&mut PlaybackState)) {
        let mut playback = lock(&self.playback);
        playback.run_until(Instant::now());
        change(&mut playback);
        self.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timestamp(seconds: i64) -> Option<Time> {
        Some(Time::from_nanos(seconds * 1_000_000_000))
    }

    #[test]
    fn records_are_due_by_their_timestamps_and_the_speed_without_drift() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut playback = PlaybackState::new(2.0, start);
        assert_eq!(playback.try_play(timestamp(100), at(0)), Due::Now);
        assert_eq!(playback.try_play(timestamp(110), at(1)), Due::After(Duration::from_secs(4)));
        assert_eq!(playback.try_play(timestamp(110), at(7)), Due::Now);
        assert_eq!(playback.try_play(timestamp(120), at(7)), Due::After(Duration::from_secs(3)));
    }

    #[test]
    fn a_pause_stops_the_clock_and_a_step_passes_one_record() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut playback =
            PlaybackState { is_paused: true, steps: 1, ..PlaybackState::new(1.0, start) };
        assert_eq!(playback.try_play(timestamp(100), at(0)), Due::Now);
        assert_eq!(playback.try_play(timestamp(105), at(60)), Due::After(Duration::MAX));
        playback.is_paused = false;
        assert_eq!(playback.try_play(timestamp(105), at(61)), Due::After(Duration::from_secs(4)));
    }
}
