//! The three ways to show a record's time.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::report::{self, cell};
use crate::wire::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Absolute,
    /// Since the first record.
    Relative,
    /// Since the row above.
    Delta,
}

pub(super) struct Clock {
    pub(super) mode: Mode,
    pub(super) zone: TimeZone,
}

impl Clock {
    /// The columns that `09:14:12.402` takes.
    pub(super) const WIDTH: usize = 12;

    pub(super) fn cycle(&mut self) {
        self.mode = match self.mode {
            Mode::Absolute => Mode::Relative,
            Mode::Relative => Mode::Delta,
            Mode::Delta => Mode::Absolute,
        };
    }

    pub(super) fn heading(&self) -> &'static str {
        match self.mode {
            Mode::Absolute => "time",
            Mode::Relative => "relative",
            Mode::Delta => "delta",
        }
    }

    /// A time for the list, given the first record's and the time of the row above.
    pub(super) fn show(&self, time: Time, start: Option<Time>, above: Option<Time>) -> String {
        let since = |earlier: Option<Time>, plus| {
            let earlier = earlier.unwrap_or(time);
            let sign = if time < earlier { "-" } else { plus };
            format!("{sign}{}", cell::seconds(time.since(earlier).max(earlier.since(time))))
        };
        match self.mode {
            Mode::Absolute => self.format(time, "%T%.3f"),
            Mode::Relative => since(start, ""),
            Mode::Delta => since(above, "+"),
        }
    }

    /// The labels for the two ends of an axis.
    pub(super) fn ends(&self, from: Time, to: Time) -> [String; 2] {
        let pattern = if to.since(from).as_secs() < 86_400 { "%T" } else { "%b %d %R" };
        [from, to].map(|time| self.format(time, pattern))
    }

    /// A date by this `strftime` pattern in the local zone, or seconds where there is no date.
    pub(super) fn format(&self, time: Time, pattern: &str) -> String {
        match Timestamp::from_nanosecond(time.as_nanos().into()) {
            Ok(date) if time.is_dated() => {
                self.zone.to_datetime(date).strftime(pattern).to_string()
            }
            _ => report::Clock::new(TimeZone::UTC).time(time).to_string(),
        }
    }
}
