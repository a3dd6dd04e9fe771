//! Formats timestamps as the local time of day.

use std::ops::Range;
use std::sync::OnceLock;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::cell::{CellText, push_digits, seconds};
use crate::wire::Time;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// Formats timestamps in one time zone. It caches the current minute, which saves about 1,000
/// instructions a row over `strftime`.
#[derive(Clone)]
pub(crate) struct TimeFormatter {
    /// The system's zone, unless one was given. Loading it takes milliseconds, so that is put off
    /// until a timestamp has a date.
    zone: OnceLock<TimeZone>,
    /// The cached minute, in Unix seconds. `date` and `prefix` belong to it.
    minute: Range<i64>,
    date: Date,
    /// `09:14:`
    prefix: CellText,
}

impl TimeFormatter {
    pub(crate) fn local() -> Self {
        Self { zone: OnceLock::new(), minute: 0..0, date: Date::ZERO, prefix: CellText::new() }
    }

    pub(crate) fn new(zone: TimeZone) -> Self {
        Self { zone: zone.into(), ..Self::local() }
    }

    /// `09:14:12.402`, or `12.402` where the source has no date.
    pub(crate) fn time(&mut self, time: Time) -> CellText {
        let nanos = time.as_nanos();
        if !time.is_dated() {
            let mut text = CellText::new();
            text.push_str(if nanos < 0 { "-" } else { "" });
            text.push_str(&seconds(Duration::from_nanos(nanos.unsigned_abs())));
            return text;
        }
        let second = self.cache_minute_of(time) - self.minute.start;
        let mut text = self.prefix;
        push_digits(&mut text, second.unsigned_abs(), 2);
        text.push('.');
        push_digits(&mut text, nanos.unsigned_abs() / 1_000_000, 3);
        text
    }

    pub(crate) fn date(&mut self, time: Time) -> Option<Date> {
        time.is_dated().then(|| {
            self.cache_minute_of(time);
            self.date
        })
    }

    /// The milliseconds since local midnight, or since time zero where the source has no date.
    pub(super) fn millis_of_day(&self, time: Time) -> u64 {
        let millis = time.as_nanos().div_euclid(1_000_000);
        let timestamp = Timestamp::from_millisecond(millis).ok().filter(|_| time.is_dated());
        let offset = timestamp.map_or(0, |it| self.zone().to_offset(it).seconds());
        (millis + i64::from(offset) * 1000).rem_euclid(86_400_000).unsigned_abs()
    }

    /// The date, time and UTC offset, for a reader in another zone: `2026-09-21 09:14:12 +02:00`.
    pub(super) fn date_and_time(&self, time: Time) -> Option<String> {
        let timestamp = Timestamp::from_nanosecond(time.as_nanos().into()).ok()?;
        time.is_dated()
            .then(|| timestamp.to_zoned(self.zone().clone()).strftime("%F %T %:z").to_string())
    }

    fn zone(&self) -> &TimeZone {
        self.zone.get_or_init(TimeZone::system)
    }

    /// Updates the cache to the minute of `time`, and returns `time` in Unix seconds.
    fn cache_minute_of(&mut self, time: Time) -> i64 {
        let second = time.as_nanos() / NANOS_PER_SECOND;
        if !self.minute.contains(&second) {
            self.load_minute(second);
        }
        second
    }

    #[cold]
    fn load_minute(&mut self, second: i64) {
        let local = self.zone().to_datetime(Timestamp::from_second(second).unwrap_or_default());
        let start = second - i64::from(local.second());
        self.prefix.clear();
        self.prefix.push_str(&local.strftime("%H:%M:").to_string());
        (self.minute, self.date) = (start..start + 60, local.date());
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::offset;

    use super::*;

    #[test]
    fn a_timestamp_is_shown_in_the_given_zone() {
        // 1,000,000,000 is 01:46:40 UTC on 9 September 2001.
        let at = |millis: i64| Time::from_nanos((1_000_000_000_000 + millis) * 1_000_000);
        let mut clock = TimeFormatter::new(TimeZone::fixed(offset(-2)));
        assert_eq!(&*clock.time(at(7)), "23:46:40.007");
        assert_eq!(&*clock.time(at(20_500)), "23:47:00.500");
        assert_eq!(clock.date(at(0)), Some(jiff::civil::date(2001, 9, 8)));
        assert_eq!(&*clock.time(Time::from_nanos(-1_500_000_000)), "-1.500");
        for extreme in [i64::MIN, i64::MAX] {
            assert!(clock.time(Time::from_nanos(extreme)).contains(".854"));
        }
    }
}
