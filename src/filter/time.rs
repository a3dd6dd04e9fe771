//! Times as a user types them: in a filter, for `--since` and `--until`, and in the UI.

use std::ops::Range;
use std::str::FromStr;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use super::literal::{Literal, SECOND};
use crate::wire::Time;

pub(super) const EXPECTED: &str =
    "a time of day such as 23:59, a date and time such as 2026-12-23T02:11, or seconds";

#[derive(Clone, Debug)]
pub(crate) enum TimeSpec {
    Exact(Time),
    OfDay(TimeOfDay),
}

/// A local time on no particular day.
#[derive(Clone, Debug)]
pub(crate) struct TimeOfDay {
    pub(super) time: civil::Time,
    zone: TimeZone,
}

impl TimeSpec {
    /// `zone` is called only for a local time, because loading the system's takes milliseconds.
    pub(crate) fn parse(text: &str, zone: impl FnOnce() -> TimeZone) -> Result<Self, String> {
        Self::from_text(text.trim(), zone).ok_or_else(|| format!("expected {EXPECTED}"))
    }

    fn from_text(text: &str, zone: impl FnOnce() -> TimeZone) -> Option<Self> {
        if let Some(nanos) = Literal::bare(text).nanos(SECOND) {
            return Some(Self::Exact(saturating_time(nanos)));
        }
        if let Ok(timestamp) = text.parse::<Timestamp>() {
            return Some(Self::Exact(saturating_time(timestamp.as_nanosecond())));
        }
        let time = match text.split_once(['T', 't', ' ']) {
            Some((date, time)) => date.parse::<civil::Date>().ok()?.to_datetime(clock_time(time)?),
            None if text.contains(':') => {
                return Some(Self::OfDay(TimeOfDay { time: clock_time(text)?, zone: zone() }));
            }
            None => text.parse::<civil::Date>().ok()?.into(),
        };
        Some(Self::Exact(saturating_time(zone().to_timestamp(time).ok()?.as_nanosecond())))
    }

    /// The moment that is meant in a capture that starts at `first`. A time of day is the first one
    /// in the capture or, if there is none, the one nearest to the capture.
    ///
    /// `last` returns the capture's last timestamp. It may stop at one that is past its argument.
    pub(crate) fn resolve(&self, first: Time, last: impl FnOnce(Time) -> Time) -> Time {
        match self {
            Self::Exact(time) => *time,
            Self::OfDay(time) => {
                let Range { start: before, end: next } = time.around(first);
                if first.since(before) <= next.since(last(next)) { before } else { next }
            }
        }
    }
}

impl FromStr for TimeSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text, TimeZone::system)
    }
}

/// Parses `09:14`, `9:14` or `09:14:12.402`. An offset is refused, since it would be ignored.
fn clock_time(text: &str) -> Option<civil::Time> {
    let padding = if text.find(':') == Some(1) { "0" } else { "" };
    let is_plain = text.bytes().all(|c| c.is_ascii_digit() || b":.,".contains(&c));
    format!("{padding}{text}").parse().ok().filter(|_| is_plain)
}

fn saturating_time(nanos: i128) -> Time {
    Time::from_nanos(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
}

impl TimeOfDay {
    /// The local date and time of a timestamp, to the millisecond, as rows show it.
    pub(super) fn local(&self, time: Time) -> civil::DateTime {
        let timestamp = Timestamp::from_millisecond(time.as_nanos().div_euclid(1_000_000));
        self.zone.to_datetime(timestamp.unwrap_or_default())
    }

    /// From the last time that the clock showed this, up to and including `now`, to the next time.
    fn around(&self, now: Time) -> Range<Time> {
        let on = |date: Result<civil::Date, jiff::Error>| {
            let timestamp =
                date.and_then(|date| self.zone.to_timestamp(date.to_datetime(self.time)));
            timestamp.map_or(now, |timestamp| saturating_time(timestamp.as_nanosecond()))
        };
        let date = self.local(now).date();
        match on(Ok(date)) {
            today if today <= now => today..on(date.tomorrow()),
            today => on(date.yesterday())..today,
        }
    }
}

/// From `since` up to, but not including, `until`.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeRange {
    pub(crate) since: Option<TimeSpec>,
    pub(crate) until: Option<TimeSpec>,
}

impl TimeRange {
    pub(crate) const ALL: Range<Time> = Time::from_nanos(i64::MIN)..Time::from_nanos(i64::MAX);

    pub(crate) fn is_set(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    pub(crate) fn has_time_of_day(&self) -> bool {
        [&self.since, &self.until].into_iter().any(|it| matches!(it, Some(TimeSpec::OfDay(_))))
    }

    /// Adapts the times of day to timestamps that count from this time after midnight.
    pub(crate) fn count_from(&mut self, clock_at_zero: Time) {
        for spec in [&mut self.since, &mut self.until] {
            if let Some(TimeSpec::OfDay(TimeOfDay { time, zone })) = spec {
                *time = time.wrapping_sub(clock_at_zero.since(Time::default()));
                *zone = TimeZone::UTC;
            }
        }
    }

    /// As [`TimeSpec::resolve`]. Of two ends, a time of day is the one nearest to the other end.
    pub(crate) fn resolve(&self, first: Time, last: impl FnOnce(Time) -> Time) -> Range<Time> {
        let (since, until) = match (&self.since, &self.until) {
            (None, None) => return Self::ALL,
            (Some(since), None) => return since.resolve(first, last)..Self::ALL.end,
            (None, Some(until)) => return Self::ALL.start..until.resolve(first, last),
            (Some(since), Some(until)) => (since, until),
        };
        let end = match (since, until) {
            (_, TimeSpec::Exact(end)) => *end,
            (TimeSpec::Exact(start), TimeSpec::OfDay(until)) => until.around(*start).end,
            (TimeSpec::OfDay(_), TimeSpec::OfDay(until)) => until.around(first).end,
        };
        match since {
            TimeSpec::Exact(start) => *start..end,
            TimeSpec::OfDay(since) => {
                since.around(Time::from_nanos(end.as_nanos().saturating_sub(1))).start..end
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(text: &str) -> Result<TimeSpec, String> {
        TimeSpec::parse(text, || TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap())
    }

    fn utc(text: &str) -> Time {
        saturating_time(format!("2026-{text}Z").parse::<Timestamp>().unwrap().as_nanosecond())
    }

    #[test]
    fn a_time_is_the_one_in_the_capture_or_else_the_nearest() {
        // From 22:00 to 06:00, local time.
        let (first, last) = (utc("12-22T21:00"), utc("12-23T05:00"));
        for (text, expected) in [
            ("22:00", "12-22T21:00"),
            ("23:59:30", "12-22T22:59:30"),
            ("2:11", "12-23T01:11"),
            ("21:00", "12-22T20:00"),
            ("07:00", "12-23T06:00"),
            ("2026-12-23", "12-22T23:00"),
            ("2026-12-23 2:11", "12-23T01:11"),
            ("2026-07-01T02:11", "07-01T00:11"),
            ("2026-12-23T02:11-05:00", "12-23T07:11"),
        ] {
            assert_eq!(spec(text).unwrap().resolve(first, |_| last), utc(expected), "{text}");
        }
        for text in ["", "25:00", "noon", "02:11+05:00", "2026-13-01", "2026-12-23T"] {
            assert!(spec(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_range_crosses_midnight_and_a_change_of_the_clocks() {
        for (first, since, until, start, end) in [
            ("12-22T21:00", "23:59", "00:02", "12-22T22:59", "12-22T23:02"),
            ("12-22T23:01", "23:59", "00:02", "12-22T22:59", "12-22T23:02"),
            ("12-20T12:00", "2026-12-22T23:59", "00:02", "12-22T22:59", "12-22T23:02"),
            ("12-20T12:00", "23:59", "2026-12-23T00:02", "12-22T22:59", "12-22T23:02"),
            ("03-28T12:00", "23:00", "04:00", "03-28T22:00", "03-29T02:00"),
        ] {
            let range = TimeRange { since: spec(since).ok(), until: spec(until).ok() };
            assert_eq!(range.resolve(utc(first), |it| it), utc(start)..utc(end), "{since}");
        }
    }
}
