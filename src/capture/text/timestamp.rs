//! Finds and parses timestamps in logs, in any date order.

use std::ops::Range;

use jiff::civil::{Date, Weekday};
use jiff::tz::{Offset, TimeZone};

use super::time_order::RUNS_BACKWARDS;
use super::{FileHead, groups};
use crate::capture::Output;
use crate::wire::Time;

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const DAY: i64 = 24 * HOUR;
/// When summer time ends, the clock steps back by an hour, less the time between two lines.
const SUMMER_STEP: Range<i64> = HOUR / 2..HOUR + 1;
/// The times of day that it steps back to, in Europe and America.
const SUMMER_END: Range<i64> = HOUR..4 * HOUR;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAY: &str = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?";
const MONTH: &str = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?";
/// Only the start of a line is searched, since the rest is data.
const MAX_SEARCH_LENGTH: usize = 120;

/// A date and time as written.
pub(super) struct Timestamp<'a> {
    pub(super) span: Range<usize>,
    date: &'a str,
    /// The year, if it follows the time as in `ctime` output.
    year: &'a str,
    nanos_of_day: i64,
    zone: &'a str,
}

/// Finds the first timestamp in a text.
pub(super) fn find(text: &str) -> Option<Timestamp<'_>> {
    let searched = &text[..text.floor_char_boundary(MAX_SEARCH_LENGTH)];
    // `grep -n` puts a number and a colon first, which look like the start of a time.
    let after_line_number = || {
        let prefix = pattern!(r"^(?:[^\s:]+:)??\d+:").find(searched)?;
        find_with_colons(text, prefix.end())
            .filter(|it| it.span.len() > "00:00:00".len() || text[it.span.end..].starts_with(' '))
    };
    find_with_colons(text, 0).or_else(after_line_number).or_else(|| find_without_colons(searched))
}

/// `14.3.2026 10.00.01,250` and `20260314T100001.250`. Without a date, the fraction must be there.
fn find_without_colons(text: &str) -> Option<Timestamp<'_>> {
    let timestamp = pattern!(
        r"^(?:\d+:)?[\s\[(\x22]*(?:(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|20\d{6})[T_ ,;-]*)?",
        r"(\d\d?)([.h-]?)(\d\d)[.m-]?(\d\d)(?:[.,_-]?(\d{3,9}))?s?(z)?\b",
    );
    let found = timestamp.captures(text)?;
    let part = |index| found.get(index).map_or("", |part| part.as_str());
    let [hour, minute, second] = [2, 4, 5].map(|index| part(index).parse::<i64>().unwrap_or(0));
    let is_marked = !part(1).is_empty()
        || !part(3).is_empty()
            && part(5).len() == 2
            && part(6).len() == 3
            && part(0).matches(['.', ',', 'h', 'm']).count() == 3;
    let span = found.get(1).or(found.get(2))?.start()..found.get_match().end();
    let nanos_of_day = ((hour * 60 + minute) * 60 + second) * SECOND + fraction_nanos(part(6));
    // Alone on its line, a row of digits is hex.
    (is_marked && span.end < text.len() && hour < 24 && minute < 60 && second < 60)
        .then(|| Timestamp { span, date: part(1), year: "", nanos_of_day, zone: part(7) })
}

fn find_with_colons(text: &str, from: usize) -> Option<Timestamp<'_>> {
    let timestamp = pattern!(
        r"\b(?:",
        WEEKDAY,
        r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d[-/]\d\d|(?:19|20)\d{6}|",
        MONTH,
        r"\s+\d\d?(?:,?\s+\d{4})?|\d\d?[-/ .]+",
        MONTH,
        r"[-/ ]\d{2,4})",
        r#"[T_\s,;:@"-]+)?(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,12})|:(\d{3})\b)?)?"#,
        r"(?:\s?([ap])(?:m\b|\.\s?m\.))?(z\b|\s?(?:utc|gmt)\b|\s?[+-]\d\d:?\d\d\b)?(?:\s(20\d\d)\b)?",
    );
    let found =
        timestamp.captures_at(&text[..text.floor_char_boundary(MAX_SEARCH_LENGTH)], from)?;
    let part = |index| found.get(index).map_or("", |part| part.as_str());
    let number = |index| part(index).parse::<i64>().unwrap_or(0);
    let (date, mut span) = (part(1), found.get_match().range());
    let year = if date.starts_with(char::is_alphabetic) { part(9) } else { "" };
    span.end -= if year.len() < part(9).len() { " 2000".len() } else { 0 };
    // Reject hex such as `01:30:41:30`, and AMX addresses such as `5001:1:1`.
    let continues_after =
        matches!(text.as_bytes()[span.end..], [b':', b'0'..=b'9', _, ..] | [b'0'..=b'9', ..]);
    let continues_before = matches!(text.as_bytes()[..span.start], [.., digit, b':'] if digit.is_ascii_hexdigit() && span.start == 3 && from == 0);
    if continues_after || continues_before {
        return None;
    }
    let hour = match part(7) {
        "" => number(2),
        half => number(2) % 12 + if half.eq_ignore_ascii_case("p") { 12 } else { 0 },
    };
    let is_time =
        hour < 24 && number(3) < 60 && number(4) <= 60 && !(date.is_empty() && part(4).is_empty());
    let fraction = fraction_nanos(if part(5).is_empty() { part(6) } else { part(5) });
    let nanos_of_day = ((hour * 60 + number(3)) * 60 + number(4)) * SECOND + fraction;
    is_time.then(|| Timestamp { span, date, year, nanos_of_day, zone: part(8).trim() })
}

fn fraction_nanos(digits: &str) -> i64 {
    digits
        .bytes()
        .chain(std::iter::repeat(b'0'))
        .take(9)
        .fold(0, |nanos, digit| nanos * 10 + i64::from(digit - b'0'))
}

/// A number of seconds, with a point or a comma, perhaps with an exponent.
pub(super) fn seconds(text: &str) -> Option<Time> {
    let text = text.trim().trim_end_matches([' ', 's']).replace(',', ".");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    // An `f64` is not precise enough for a Unix time with a fraction.
    let nanos = match whole.parse::<u32>() {
        Ok(whole) if fraction.bytes().all(|digit| digit.is_ascii_digit()) => {
            i64::from(whole) * SECOND + fraction_nanos(fraction)
        }
        _ => (text.parse::<f64>().ok().filter(|seconds| seconds.is_finite())? * 1e9).round() as i64,
    };
    Some(Time::from_nanos(nanos))
}

/// The time at which the local clock showed this many milliseconds after 1970.
pub(super) fn local_time(millis: i64) -> Option<Time> {
    let civil = Offset::UTC.to_datetime(jiff::Timestamp::from_millisecond(millis).ok()?);
    let instant = TimeZone::system().to_timestamp(civil).ok()?;
    Some(Time::from_nanos(instant.as_nanosecond().try_into().ok()?))
}

/// Converts one file's timestamps to times. It remembers the date order and the latest date.
pub(super) struct TimestampParser {
    zone: TimeZone,
    /// The date order, if a day above 12 has shown it.
    is_day_first: Option<bool>,
    /// The latest date, as written and as read.
    latest_date: Option<(String, Date)>,
    /// For timestamps without a date: the first and the latest, in nanoseconds after midnight.
    origin: Option<i64>,
    latest: i64,
    /// The latest time of day as written, and the latest time with a date.
    latest_written: i64,
    latest_dated: i64,
    /// Once the clock has gone from 12 to 1: true in the afternoon.
    is_afternoon: Option<bool>,
    /// What is added to each time, after summer time has ended in another zone than the system's.
    summer_shift: i64,
}

impl TimestampParser {
    pub(super) fn new(head: &FileHead) -> Self {
        let is_day_first =
            head.lines().filter_map(find).find_map(|timestamp| match numbers(timestamp.date)? {
                [13..=31, _, _] => Some(true),
                [..=12, 13..=31, _] => Some(false),
                _ => None,
            });
        if let Some(is_day_first) = is_day_first {
            let first = if is_day_first { "day" } else { "month" };
            log::debug!("dates have the {first} first: one has a day above 12");
        }
        // A file of one direction is merged with another, so both must count from midnight.
        let origin = head.is_one_wire.then_some(0);
        Self {
            zone: TimeZone::system(),
            is_day_first,
            latest_date: None,
            origin,
            latest: 0,
            latest_written: 0,
            latest_dated: i64::MIN,
            is_afternoon: None,
            summer_shift: 0,
        }
    }

    pub(super) fn in_utc(self) -> Self {
        Self { zone: TimeZone::UTC, ..self }
    }

    /// Parses the first timestamp in a text.
    pub(super) fn read(&mut self, text: &str, out: &mut Output) -> Option<Time> {
        find(text).map(|timestamp| self.time(&timestamp, out))
    }

    pub(super) fn time(&mut self, timestamp: &Timestamp<'_>, out: &mut Output) -> Time {
        let previous_date = self.latest_date.as_ref().map(|&(_, date)| date);
        let date = self.date(timestamp, out);
        let nanos_of_day = self.on_24_hour_clock(timestamp.nanos_of_day, date == previous_date);
        let step_back = std::mem::replace(&mut self.latest_written, timestamp.nanos_of_day)
            - timestamp.nanos_of_day;
        let ends_summer_time = SUMMER_STEP.contains(&step_back)
            && SUMMER_END.contains(&nanos_of_day)
            && date == previous_date;
        let dated =
            date.and_then(|date| self.dated(date, nanos_of_day, timestamp.zone, ends_summer_time));
        let is_resolved = dated.is_some_and(|nanos| nanos >= self.latest_dated);
        if ends_summer_time && !is_resolved && date.is_none_or(|it| it.weekday() == Weekday::Sunday)
        {
            self.summer_shift = HOUR;
            out.warn_once(
                "its clock goes back by an hour at night, which was read as the end of summer time",
            );
        }
        self.latest_dated = dated.unwrap_or(i64::MIN);
        let nanos = dated
            .unwrap_or_else(|| self.since_start(nanos_of_day))
            .saturating_add(self.summer_shift);
        out.clock_at_zero = self.origin.map(Time::from_nanos);
        if nanos < 0 && dated.is_none() {
            out.warn_once(RUNS_BACKWARDS);
            return Time::default();
        }
        Time::from_nanos(nanos)
    }

    /// An hour happens twice when summer time ends. The second starts where the clock steps back.
    fn dated(&self, date: Date, nanos_of_day: i64, zone: &str, steps_back: bool) -> Option<i64> {
        let civil =
            date.at(0, 0, 0, 0).checked_add(jiff::SignedDuration::from_nanos(nanos_of_day)).ok()?;
        let zone = offset(zone).map(TimeZone::fixed);
        let instants = zone.as_ref().unwrap_or(&self.zone).to_ambiguous_timestamp(civil);
        let nanos = |instant: jiff::Timestamp| i64::try_from(instant.as_nanosecond()).ok();
        let first = nanos(instants.compatible().ok()?)?;
        let is_second = steps_back || first < self.latest_dated.saturating_sub(60 * SECOND);
        if is_second { nanos(instants.later().ok()?) } else { Some(first) }
    }

    /// Corrects a 12-hour clock that has no AM or PM. It shows itself by going from 12 to 1.
    fn on_24_hour_clock(&mut self, written: i64, is_same_date: bool) -> i64 {
        let (before, now) = (self.latest_written / HOUR, written / HOUR);
        self.is_afternoon = match self.is_afternoon {
            _ if now == 0 || now > 12 => None,
            None => (before == 12 && now < 12 && is_same_date).then_some(true),
            Some(is_afternoon)
                if now % 12 < before % 12
                    && self.latest_written % (12 * HOUR) - written % (12 * HOUR) > HOUR =>
            {
                Some(!is_afternoon)
            }
            unchanged => unchanged,
        };
        self.is_afternoon.map_or(written, |is_afternoon| {
            written % (12 * HOUR) + i64::from(is_afternoon) * 12 * HOUR
        })
    }

    /// The time since the first timestamp. A step back of over 12 hours means that midnight passed.
    fn since_start(&mut self, nanos_of_day: i64) -> i64 {
        let today = (self.latest / DAY * DAY).saturating_add(nanos_of_day);
        self.latest = if today < self.latest - DAY / 2 { today.saturating_add(DAY) } else { today };
        self.latest - *self.origin.get_or_insert(nanos_of_day)
    }

    fn date(&mut self, timestamp: &Timestamp<'_>, out: &mut Output) -> Option<Date> {
        let written = [timestamp.date, timestamp.year].join(" ");
        let latest = match &self.latest_date {
            Some((text, date)) if *text == written || timestamp.date.is_empty() => {
                return Some(*date);
            }
            latest => latest.as_ref().map(|&(_, date)| date),
        };
        let date = match numbers(timestamp.date) {
            Some([year @ 32..=9999, month, day]) => date(year, month, day)?,
            Some([first, second, year]) => {
                let readings = [date(year, first, second), date(year, second, first)];
                let tomorrow = latest.and_then(|latest| latest.tomorrow().ok());
                match readings {
                    [Some(one), Some(other)] if one != other && !readings.contains(&tomorrow) => {
                        if self
                            .is_day_first
                            .unwrap_or_else(|| assume_day_first(timestamp.date, out))
                        {
                            other
                        } else {
                            one
                        }
                    }
                    [Some(one), Some(other)] if one != other => tomorrow?,
                    [one, other] => one.or(other)?,
                }
            }
            None => named_date(&written)?,
        };
        self.latest_date = Some((written, date));
        Some(date)
    }
}

fn assume_day_first(written: &str, out: &mut Output) -> bool {
    if written.contains('/') {
        out.warn_once("its dates could be in either order, and were read with the month first");
    }
    !written.contains('/')
}

fn numbers(date: &str) -> Option<[i16; 3]> {
    let [a, b, c] = groups(pattern!(r"^(\d{1,4})[-/.]?(\d\d?)[-/.]?(\d{1,4})$"), date)
        .filter(|_| date.len() > 5)?;
    Some([a.parse().ok()?, b.parse().ok()?, c.parse().ok()?])
}

/// `Dec 21 2026` or `21-Dec-26`. Without a year there is no date.
fn named_date(written: &str) -> Option<Date> {
    let lower = written.to_ascii_lowercase();
    let month = MONTHS.iter().position(|name| lower.contains(name))?;
    let mut numbers =
        lower.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    let (day, year) = (numbers.next()?, numbers.next()?);
    date(year, month as i16 + 1, day)
}

fn date(year: i16, month: i16, day: i16) -> Option<Date> {
    let century = match year {
        ..70 => 2000,
        70..100 => 1900,
        _ => 0,
    };
    Date::new(year + century, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn offset(zone: &str) -> Option<Offset> {
    if zone.starts_with(char::is_alphabetic) {
        return Some(Offset::UTC);
    }
    let signed: i32 = zone.replace(':', "").parse().ok()?;
    Offset::from_seconds(signed / 100 * 3600 + signed % 100 * 60).ok()
}
