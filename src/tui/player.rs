//! Lets a capture's records through at their own pace, with pause, step and speed.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::sync::lock;
use crate::wire::Time;

/// The pace of a capture that has no times.
const UNTIMED: Duration = Duration::from_millis(250);
const SLOWEST: f64 = 1.0 / 64.0;
const FASTEST: f64 = 4096.0;

/// The gate at which the decoding thread waits, and the keys that work it.
pub(super) struct Player {
    deck: Mutex<Deck>,
    changed: Condvar,
}

/// The player's state. It owns no clock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Deck {
    pub(super) speed: f64,
    pub(super) is_paused: bool,
    /// Records that may pass at once.
    steps: u32,
    /// The latest stamp that has passed.
    passed: Option<Time>,
    /// The seconds of the capture that had been played beyond that stamp, as of `since`.
    credit: f64,
    since: Instant,
    is_released: bool,
}

#[derive(Debug, PartialEq)]
enum Turn {
    Now,
    After(Duration),
}

impl Deck {
    fn new(speed: f64, now: Instant) -> Self {
        let (speed, passed) = (speed.clamp(SLOWEST, FASTEST), None);
        Self {
            speed,
            is_paused: false,
            steps: 0,
            passed,
            credit: 0.0,
            since: now,
            is_released: false,
        }
    }

    fn run_until(&mut self, now: Instant) {
        if !self.is_paused {
            self.credit += now.duration_since(self.since).as_secs_f64() * self.speed;
        }
        self.since = now;
    }

    /// Lets a record with this stamp pass, or says when to ask again.
    fn admit(&mut self, time: Option<Time>, now: Instant) -> Turn {
        self.run_until(now);
        let gap = time.map_or(UNTIMED, |time| time.since(self.passed.unwrap_or(time)));
        let left = gap.as_secs_f64() - self.credit;
        if self.steps > 0 || self.is_released {
            (self.steps, self.credit) = (self.steps.saturating_sub(1), 0.0);
        } else if self.is_paused {
            return Turn::After(Duration::MAX);
        } else if left > 0.0 {
            return Turn::After(Duration::from_secs_f64(left / self.speed));
        } else {
            // Lateness is carried over, so that it does not add up to drift.
            self.credit = -left;
        }
        self.passed = self.passed.max(time);
        Turn::Now
    }
}

impl Player {
    pub(super) fn new(speed: f64) -> Self {
        Self { deck: Mutex::new(Deck::new(speed, Instant::now())), changed: Condvar::new() }
    }

    pub(super) fn deck(&self) -> Deck {
        *lock(&self.deck)
    }

    /// Returns when a record with this stamp is due.
    pub(super) fn wait_for(&self, time: Option<Time>) {
        let mut deck = lock(&self.deck);
        while let Turn::After(wait) = deck.admit(time, Instant::now()) {
            deck = self.changed.wait_timeout(deck, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    pub(super) fn set_paused(&self, is_paused: bool) {
        self.change(|deck| (deck.is_paused, deck.steps) = (is_paused, 0));
    }

    /// Lets one record pass, and pauses.
    pub(super) fn step(&self) {
        self.change(|deck| (deck.is_paused, deck.steps) = (true, deck.steps.saturating_add(1)));
    }

    pub(super) fn scale_speed(&self, factor: f64) {
        self.change(|deck| deck.speed = (deck.speed * factor).clamp(SLOWEST, FASTEST));
    }

    /// Opens the gate for good, so that the thread behind it can end.
    pub(super) fn release(&self) {
        self.change(|deck| deck.is_released = true);
    }

    fn change(&self, change: impl FnOnce(&mut Deck)) {
        let mut deck = lock(&self.deck);
        deck.run_until(Instant::now());
        change(&mut deck);
        self.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamp(seconds: i64) -> Option<Time> {
        Some(Time::from_nanos(seconds * 1_000_000_000))
    }

    #[test]
    fn records_are_due_by_their_stamps_and_the_speed_without_drift() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut deck = Deck::new(2.0, start);
        assert_eq!(deck.admit(stamp(100), at(0)), Turn::Now);
        assert_eq!(deck.admit(stamp(110), at(1)), Turn::After(Duration::from_secs(4)));
        assert_eq!(deck.admit(stamp(110), at(7)), Turn::Now);
        assert_eq!(deck.admit(stamp(120), at(7)), Turn::After(Duration::from_secs(3)));
    }

    #[test]
    fn a_pause_stops_the_clock_and_a_step_passes_one_record() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut deck = Deck { is_paused: true, steps: 1, ..Deck::new(1.0, start) };
        assert_eq!(deck.admit(stamp(100), at(0)), Turn::Now);
        assert_eq!(deck.admit(stamp(105), at(60)), Turn::After(Duration::MAX));
        deck.is_paused = false;
        assert_eq!(deck.admit(stamp(105), at(61)), Turn::After(Duration::from_secs(4)));
    }
}
