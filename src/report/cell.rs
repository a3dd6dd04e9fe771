//! The pieces of a row that people read, shared by the text rows and the terminal UI.

use std::fmt;
use std::ops::{Deref, Range};
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::decode::Record;
use crate::protocol::Status;
use crate::wire::{Direction, Time};

const NANOS_A_SECOND: i64 = 1_000_000_000;

/// A short ASCII text that needs no allocation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cell {
    bytes: [u8; 24],
    len: usize,
}

impl Cell {
    #[inline]
    fn put(mut self, text: &str) -> Self {
        self.bytes[self.len..][..text.len()].copy_from_slice(text.as_bytes());
        self.len += text.len();
        self
    }

    fn number(self, number: u64) -> Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// The last `count` digits of a number, with leading zeros.
    #[inline]
    fn digits(mut self, mut number: u64, count: usize) -> Self {
        for digit in self.bytes[self.len..][..count].iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
        self.len += count;
        self
    }
}

impl Deref for Cell {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(self.as_ref()).unwrap_or_default()
    }
}

impl AsRef<[u8]> for Cell {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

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

/// `12.402`
pub(crate) fn seconds(span: Duration) -> Cell {
    Cell::default().number(span.as_secs()).put(".").digits(span.subsec_millis().into(), 3)
}

/// A latency or another span in few characters: `0.4 ms`, `130 ms`, `1.25 s`, `5 min`.
pub(crate) fn latency(span: Duration) -> Cell {
    let rounded =
        |unit: u64| (u64::try_from(span.as_micros()).unwrap_or(u64::MAX) / (unit / 2)).div_ceil(2);
    let point = |count: u64, one: u64| {
        Cell::default().number(count / one).put(".").digits(count, one.ilog10() as usize)
    };
    match span.as_micros() {
        ..9_950 => point(rounded(100), 10).put(" ms"),
        9_950..999_500 => Cell::default().number(rounded(1_000)).put(" ms"),
        999_500..9_995_000 => point(rounded(10_000), 100).put(" s"),
        9_995_000..99_950_000 => point(rounded(100_000), 10).put(" s"),
        99_950_000..600_000_000 => Cell::default().number(rounded(1_000_000)).put(" s"),
        600_000_000..10_800_000_000 => Cell::default().number(rounded(60_000_000)).put(" min"),
        _ => Cell::default().number(rounded(3_600_000_000)).put(" h"),
    }
}

/// One column wide.
pub(crate) fn arrow(direction: Direction) -> &'static str {
    match direction {
        Direction::Host => "→",
        Direction::Device => "←",
        Direction::Unknown => "·",
    }
}

/// At most nine characters. Faults are in capitals, so that they stand out without colour.
pub(crate) fn status_word(record: &Record<'_>) -> &'static str {
    match record.status() {
        Status::Ok => "ok",
        Status::Unchecked => "-",
        Status::Bad => "BAD",
        Status::Malformed => "MALFORMED",
        Status::Noise => "NOISE",
        Status::Event if record.is_error() => "EVENT",
        Status::Event => "event",
    }
}

/// A bar one column wide. Anything above zero shows.
pub(crate) fn level(value: u64, most: u64) -> &'static str {
    const LEVELS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    LEVELS[(value * 8).div_ceil(most.max(value).max(1)) as usize]
}

/// A count with its thousands set off: `1,204`.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// `1 frame`, `1,204 frames`
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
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

    #[test]
    fn a_latency_is_rounded_to_what_matters() {
        let shown = [440, 9_960, 130_499, 999_600, 12_340_000, 120_000_000]
            .map(|micros| latency(Duration::from_micros(micros)).to_string());
        assert_eq!(shown, ["0.4 ms", "10 ms", "130 ms", "1.00 s", "12.3 s", "120 s"]);
        assert!(latency(Duration::MAX).ends_with(" h"));
    }
}
