//! The stop conditions: `--count`, `--duration`, `--stop-on` and `--after`.
//!
//! A duration is measured on the wall clock for a port, and on the timestamps for a file. For a
//! pipe, whichever ends first applies.

use std::time::Duration;

use super::shared::Shared;
use crate::decode::Record;
use crate::filter::Filter;
use crate::wire::{Notice, Time};

#[derive(Clone, Default)]
pub(crate) struct StopConfig {
    /// Stop after this many records have passed the filter.
    pub(crate) count: Option<u64>,
    pub(crate) duration: Option<Duration>,
    /// Stop at the first record that matches, whether or not it passes the filter.
    pub(crate) trigger: Option<Filter>,
    /// How long to go on after `trigger` has matched.
    pub(crate) after_trigger: Duration,
}

pub(super) struct StopConditions {
    /// What is left: `count` counts down, the first timestamp turns `duration` into `end`, and
    /// `trigger` is removed when it matches.
    remaining: StopConfig,
    /// The last timestamp that belongs to the run.
    end: Option<Time>,
    is_reached: bool,
}

impl StopConditions {
    pub(super) fn start(mut config: StopConfig, shared: &Shared) -> Self {
        if let Some(duration) = config.duration {
            shared.stop_after(duration);
        }
        config.duration = config.duration.filter(|_| shared.kind.has_own_timestamps());
        Self { remaining: config, end: None, is_reached: false }
    }

    pub(super) fn is_reached(&self) -> bool {
        self.is_reached
    }

    /// Whether `record` still belongs to the run.
    #[inline]
    pub(super) fn admits(&mut self, record: &Record<'_>) -> bool {
        if let Some(time) = record.time() {
            if let Some(duration) = self.remaining.duration.take() {
                self.end_by(time + duration);
            }
            self.is_reached |= self.end.is_some_and(|end| time > end);
        }
        !self.is_reached
    }

    /// Counts a record that passed the filter.
    #[inline]
    pub(super) fn count(&mut self) {
        if let Some(left) = &mut self.remaining.count {
            *left = left.saturating_sub(1);
            self.is_reached |= *left == 0;
        }
    }

    /// Tests a record that belongs to the run against `--stop-on`.
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>, shared: &Shared) {
        if self.remaining.trigger.take_if(|trigger| trigger.matches(record)).is_some() {
            self.on_trigger(record, shared);
        }
    }

    /// At the end of a file, warns if it had no timestamp to measure `--duration` from.
    pub(super) fn warn_if_unused(&self, shared: &Shared) {
        if self.remaining.duration.is_some() && !shared.kind.is_live() {
            shared.notify(needs_timestamps("--duration"));
        }
    }

    #[cold]
    fn on_trigger(&mut self, record: &Record<'_>, shared: &Shared) {
        if shared.kind.is_live() {
            shared.notify(Notice::Note(format!("--stop-on matched record {}", record.n())));
        }
        let after = self.remaining.after_trigger;
        match record.time() {
            _ if after.is_zero() => self.is_reached = true,
            Some(time) if shared.kind.has_own_timestamps() => self.end_by(time + after),
            None if !shared.kind.is_live() => shared.notify(needs_timestamps("--after")),
            _ => {}
        }
        shared.stop_after(after);
    }

    fn end_by(&mut self, time: Time) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }
}

fn needs_timestamps(option: &str) -> Notice {
    Notice::Warning(format!("{option} has no effect on a capture without timestamps; use --count"))
}
