//! Finds and parses timestamps in logs, in any date order.

use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};

use super::{FileHead, groups};
use crate::capture::Output;
use crate::wire::Time;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;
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
    let timestamp = pattern!(
        r"\b(?:",
        WEEKDAY,
        r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d[-/]\d\d|(?:19|20)\d{6}|",
        MONTH,
        r"\s+\d\d?(?:,?\s+\d{4})?|\d\d?[-/ .]+",
        MONTH,
        r"[-/ ]\d{2,4})",
        r#"[T_\s,;:@"-]+)?(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,12})|:(\d{3})\b)?)?"#,
        r"(?:\s?([ap])m\b)?(z\b|\s?(?:utc|gmt)\b|\s?[+-]\d\d:?\d\d\b)?(?:\s(20\d\d)\b)?",
    );
    let found = timestamp.captures(&text[..text.floor_char_boundary(MAX_SEARCH_LENGTH)])?;
    let part = |index| found.get(index).map_or("", |part| part.as_str());
    let number = |index| part(index).parse::<i64>().unwrap_or(0);
    let (date, mut span) = (part(1), found.get_match().range());
    let year = if date.starts_with(char::is_alphabetic) { part(9) } else { "" };
    span.end -= if year.len() < part(9).len() { " 2000".len() } else { 0 };
    // Reject hex such as `01:30:41:30`, and AMX addresses such as `5001:1:1`.
    let continues_after =
        matches!(text.as_bytes()[span.end..], [b':', b'0'..=b'9', _, ..] | [b'0'..=b'9', ..]);
    let continues_before = matches!(text.as_bytes()[..span.start], [.., digit, b':'] if digit.is_ascii_hexdigit() && span.start == 3);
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

/// Parses seconds, or Unix time in milliseconds, microseconds or nanoseconds (by its length).
pub(super) fn unix_time(text: &str) -> Option<Time> {
    match (text.parse::<i64>(), text.len()) {
        (Ok(count), digits @ (13 | 16 | 19)) => {
            Some(Time::from_nanos(count.saturating_mul(10_i64.pow(19 - digits as u32))))
        }
        _ => seconds(text),
    }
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
        Self { zone: TimeZone::system(), is_day_first, latest_date: None, origin, latest: 0 }
    }

    pub(super) fn in_utc(self) -> Self {
        Self { zone: TimeZone::UTC, ..self }
    }

    /// Parses the first timestamp in a text.
    pub(super) fn read(&mut self, text: &str, out: &mut Output) -> Option<Time> {
        find(text).map(|timestamp| self.time(&timestamp, out))
    }

    pub(super) fn time(&mut self, timestamp: &Timestamp<'_>, out: &mut Output) -> Time {
        let dated = self.date(timestamp, out).and_then(|date| {
            let civil = date
                .at(0, 0, 0, 0)
                .checked_add(jiff::SignedDuration::from_nanos(timestamp.nanos_of_day))
                .ok()?;
            let zone = offset(timestamp.zone).map(TimeZone::fixed);
            let instant = zone.as_ref().unwrap_or(&self.zone).to_timestamp(civil).ok()?;
            i64::try_from(instant.as_nanosecond()).ok()
        });
        Time::from_nanos(dated.unwrap_or_else(|| self.since_start(timestamp.nanos_of_day)))
    }

    /// The time since the first timestamp. A step back of over 12 hours means that midnight passed.
    fn since_start(&mut self, nanos_of_day: i64) -> i64 {
        let today = (self.latest / DAY * DAY).saturating_add(nanos_of_day);
        self.latest = if today < self.latest - DAY / 2 { today.saturating_add(DAY) } else { today };
        (self.latest - *self.origin.get_or_insert(nanos_of_day)).max(0)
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
