//! `--count`, `--duration`, `--stop-on` and `--after`, as far as records decide them.

use std::time::{Duration, Instant};

use super::hub::Hub;
use crate::cli::Notice;
use crate::cli::args::StopArgs;
use crate::decode::Record;
use crate::filter::Filter;
use crate::wire::Time;

/// A span is measured on the wall clock of a live source, and on the stamps of a capture.
pub(super) struct Stop {
    rows_left: Option<u64>,
    /// `--duration`, until the first stamp turns it into `end`.
    duration: Option<Duration>,
    trigger: Option<Filter>,
    after: Duration,
    end: Option<Time>,
    is_reached: bool,
}

impl Stop {
    pub(super) fn new(args: StopArgs, hub: &Hub) -> Self {
        if let Some(duration) = args.duration {
            start_timer(hub, duration);
        }
        Self {
            rows_left: args.count,
            duration: args.duration.filter(|_| hub.pace.has_own_stamps()),
            trigger: args.stop_on,
            after: args.after.unwrap_or_default(),
            end: None,
            is_reached: false,
        }
    }

    pub(super) fn is_reached(&self) -> bool {
        self.is_reached
    }

    /// Whether `record` still belongs to the run.
    #[inline]
    pub(super) fn admits(&mut self, record: &Record<'_>) -> bool {
        if let Some(time) = record.time() {
            if let Some(duration) = self.duration.take() {
                self.end_by(time + duration);
            }
            self.is_reached |= self.end.is_some_and(|end| time > end);
        }
        !self.is_reached
    }

    /// Takes note of a record that was admitted. `--count` counts those that passed the filter.
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>, is_selected: bool, hub: &Hub) {
        if let Some(left) = self.rows_left.as_mut().filter(|_| is_selected) {
            *left = left.saturating_sub(1);
            self.is_reached |= *left == 0;
        }
        if self.trigger.take_if(|trigger| trigger.matches(record)).is_some() {
            self.fire(record, hub);
        }
    }

    fn fire(&mut self, record: &Record<'_>, hub: &Hub) {
        if hub.pace.is_live() {
            hub.say(Notice::Note(format!("--stop-on matched record {}", record.n())));
        }
        match record.time() {
            _ if self.after.is_zero() => self.is_reached = true,
            Some(time) if hub.pace.has_own_stamps() => self.end_by(time + self.after),
            None if !hub.pace.is_live() => {
                hub.say(Notice::Warning(without_times("--after")));
            }
            _ => {}
        }
        start_timer(hub, self.after);
    }

    /// Says so if `--duration` had nothing to go by.
    pub(super) fn finish(&self, hub: &Hub) {
        if self.duration.is_some() && !hub.pace.is_live() {
            hub.say(Notice::Warning(without_times("--duration")));
        }
    }

    fn end_by(&mut self, time: Time) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }
}

fn start_timer(hub: &Hub, span: Duration) {
    if let Some(when) = Instant::now().checked_add(span).filter(|_| hub.pace.is_live()) {
        hub.stop_at(when);
    }
}

fn without_times(option: &str) -> String {
    format!("{option} has no effect on a capture without times; use --count")
}
