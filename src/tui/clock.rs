//! The three ways to show a record's time.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::report::{self, cell};
use crate::wire::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TimeMode {
    Absolute,
    /// Since the first record.
    Relative,
    /// Since the row above.
    Delta,
}

pub(super) struct TimeDisplay {
    pub(super) mode: TimeMode,
    pub(super) zone: TimeZone,
}

impl TimeDisplay {
    /// The columns that `09:14:12.402` takes.
    pub(super) const WIDTH: usize = 12;

    pub(super) fn cycle(&mut self) {
        self.mode = match self.mode {
            TimeMode::Absolute => TimeMode::Relative,
            TimeMode::Relative => TimeMode::Delta,
            TimeMode::Delta => TimeMode::Absolute,
        };
    }

    pub(super) fn heading(&self) -> &'static str {
        match self.mode {
            TimeMode::Absolute => "time",
            TimeMode::Relative => "relative",
            TimeMode::Delta => "delta",
        }
    }

    /// Formats a time for the list. `start` is the first record's time, `above` the previous row's.
    pub(super) fn show(&self, time: Time, start: Option<Time>, above: Option<Time>) -> String {
        let since = |earlier: Option<Time>, plus| {
            let earlier = earlier.unwrap_or(time);
            let sign = if time < earlier { "-" } else { plus };
            format!("{sign}{}", cell::seconds(time.since(earlier).max(earlier.since(time))))
        };
        match self.mode {
            TimeMode::Absolute => self.format(time, "%T%.3f"),
            TimeMode::Relative => since(start, ""),
            TimeMode::Delta => since(above, "+"),
        }
    }

    /// The labels for the two ends of an axis.
    pub(super) fn ends(&self, from: Time, to: Time) -> [String; 2] {
        let pattern = if to.since(from).as_secs() < 86_400 { "%T" } else { "%b %d %R" };
        [from, to].map(|time| self.format(time, pattern))
    }

    /// Formats a local date with a `strftime` pattern. A time without a date is given in seconds.
    pub(super) fn format(&self, time: Time, pattern: &str) -> String {
        match Timestamp::from_nanosecond(time.as_nanos().into()) {
            Ok(date) if time.is_dated() => {
                self.zone.to_datetime(date).strftime(pattern).to_string()
            }
            _ => report::TimeFormatter::new(TimeZone::UTC).time(time).to_string(),
        }
    }
}
