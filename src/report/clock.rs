//! Stamps as the time of day.

use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::cell::{Cell, seconds};
use crate::wire::Time;

const NANOS_A_SECOND: i64 = 1_000_000_000;

/// Shows stamps as the time of day in one zone, which it consults once a minute of capture.
#[derive(Clone)]
pub(crate) struct Clock {
    zone: TimeZone,
    /// The Unix seconds for which `date` and `prefix` hold.
    minute: Range<i64>,
    date: Date,
    /// `09:14:`
    prefix: Cell,
}

impl Clock {
    pub(crate) fn local() -> Self {
        Self::new(TimeZone::system())
    }

    pub(crate) fn new(zone: TimeZone) -> Self {
        Self { zone, minute: 0..0, date: Date::ZERO, prefix: Cell::default() }
    }

    /// `09:14:12.402`, or `12.402` where the source has no date.
    pub(crate) fn time(&mut self, time: Time) -> Cell {
        let nanos = time.as_nanos();
        if !time.is_dated() {
            let sign = Cell::default().put(if nanos < 0 { "-" } else { "" });
            return sign.put(&seconds(Duration::from_nanos(nanos.unsigned_abs())));
        }
        let second = self.turn_to(time) - self.minute.start;
        let millis = nanos.unsigned_abs() / 1_000_000;
        self.prefix.digits(second.unsigned_abs(), 2).put(".").digits(millis, 3)
    }

    pub(crate) fn date(&mut self, time: Time) -> Option<Date> {
        time.is_dated().then(|| {
            self.turn_to(time);
            self.date
        })
    }

    /// `2026-09-21 09:14:12 +02:00`, for a reader in another zone.
    pub(super) fn in_full(&self, time: Time) -> Option<String> {
        let stamp = Timestamp::from_nanosecond(time.as_nanos().into()).ok()?;
        time.is_dated().then(|| stamp.to_zoned(self.zone.clone()).strftime("%F %T %:z").to_string())
    }

    /// Returns the Unix second.
    fn turn_to(&mut self, time: Time) -> i64 {
        let second = time.as_nanos() / NANOS_A_SECOND;
        if !self.minute.contains(&second) {
            let local = self.zone.to_datetime(Timestamp::from_second(second).unwrap_or_default());
            let start = second - i64::from(local.second());
            let two = |cell: Cell, part: i8| cell.digits(part.unsigned_abs().into(), 2).put(":");
            self.prefix = two(two(Cell::default(), local.hour()), local.minute());
            (self.minute, self.date) = (start..start + 60, local.date());
        }
        second
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::offset;

    use super::*;

    #[test]
    fn a_stamp_is_shown_in_the_clocks_zone() {
        // 1,000,000,000 is 01:46:40 UTC on 9 September 2001.
        let at = |millis: i64| Time::from_nanos((1_000_000_000_000 + millis) * 1_000_000);
        let mut clock = Clock::new(TimeZone::fixed(offset(-2)));
        assert_eq!(&*clock.time(at(7)), "23:46:40.007");
        assert_eq!(&*clock.time(at(20_500)), "23:47:00.500");
        assert_eq!(clock.date(at(0)), Some(jiff::civil::date(2001, 9, 8)));
        assert_eq!(&*clock.time(Time::from_nanos(-1_500_000_000)), "-1.500");
        for extreme in [i64::MIN, i64::MAX] {
            assert!(clock.time(Time::from_nanos(extreme)).contains(".854"));
        }
    }
}
