//! The pieces of a row that people read, shared by the text rows and the terminal UI.

use std::fmt;
use std::ops::Deref;
use std::time::Duration;

use crate::decode::Record;
use crate::protocol::Status;
use crate::wire::Direction;

/// A short ASCII text that needs no allocation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cell {
    bytes: [u8; 24],
    len: usize,
}

impl Cell {
    #[inline]
    pub(super) fn put(mut self, text: &str) -> Self {
        self.bytes[self.len..][..text.len()].copy_from_slice(text.as_bytes());
        self.len += text.len();
        self
    }

    fn number(self, number: u64) -> Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// The last `count` digits of a number, with leading zeros.
    #[inline]
    pub(super) fn digits(mut self, mut number: u64, count: usize) -> Self {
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
    use super::*;

    #[test]
    fn a_latency_is_rounded_to_what_matters() {
        let shown = [440, 9_960, 130_499, 999_600, 12_340_000, 120_000_000]
            .map(|micros| latency(Duration::from_micros(micros)).to_string());
        assert_eq!(shown, ["0.4 ms", "10 ms", "130 ms", "1.00 s", "12.3 s", "120 s"]);
        assert!(latency(Duration::MAX).ends_with(" h"));
    }
}
