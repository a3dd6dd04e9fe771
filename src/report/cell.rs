//! Formats the cells of a row (times, counts, status), for both the text rows and the terminal UI.

use std::time::Duration;

use arrayvec::ArrayString;

use crate::decode::Record;
use crate::protocol::Status;
use crate::wire::Direction;

/// A time or a duration as text, on the stack. The longest is `u64::MAX` seconds with three decimals.
pub(crate) type CellText = ArrayString<24>;

/// Appends the last `count` decimal digits of `number`, with leading zeros. This saves about 400
/// instructions a text row over `write!`.
pub(super) fn push_digits(text: &mut CellText, number: u64, count: u32) {
    for place in (0..count).rev() {
        text.push(char::from(b'0' + (number / 10_u64.pow(place) % 10) as u8));
    }
}

/// `whole`, then a point and the last `decimals` digits of `fraction` if `decimals` is not zero.
fn decimal(whole: u64, fraction: u64, decimals: u32) -> CellText {
    let mut text = CellText::new();
    text.push_str(itoa::Buffer::new().format(whole));
    if decimals > 0 {
        text.push('.');
        push_digits(&mut text, fraction, decimals);
    }
    text
}

/// A duration in seconds: `12.402`.
pub(crate) fn seconds(span: Duration) -> CellText {
    decimal(span.as_secs(), span.subsec_millis().into(), 3)
}

/// A latency or other duration, rounded to a few characters: `0.4 ms`, `130 ms`, `1.25 s`, `5 min`.
pub(crate) fn latency(span: Duration) -> CellText {
    let micros = u64::try_from(span.as_micros()).unwrap_or(u64::MAX);
    let rounded = |unit: u64| (micros / (unit / 2)).div_ceil(2);
    let (count, decimals, unit) = match micros {
        ..9_950 => (rounded(100), 1, " ms"),
        9_950..999_500 => (rounded(1_000), 0, " ms"),
        999_500..9_995_000 => (rounded(10_000), 2, " s"),
        9_995_000..99_950_000 => (rounded(100_000), 1, " s"),
        99_950_000..600_000_000 => (rounded(1_000_000), 0, " s"),
        600_000_000..10_800_000_000 => (rounded(60_000_000), 0, " min"),
        _ => (rounded(3_600_000_000), 0, " h"),
    };
    let mut text = decimal(count / 10_u64.pow(decimals), count, decimals);
    text.push_str(unit);
    text
}

/// The direction as an arrow, one column wide.
pub(crate) fn arrow(direction: Direction) -> &'static str {
    match direction {
        Direction::Host => "→",
        Direction::Device => "←",
        Direction::Unknown => "·",
    }
}

/// The status in at most nine characters. Errors are in capitals, to stand out without colour.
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

/// One character of a bar chart. Any value above zero is visible.
pub(crate) fn level(value: u64, max: u64) -> &'static str {
    const LEVELS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    LEVELS[(value * 8).div_ceil(max.max(value).max(1)) as usize]
}

/// A count with thousands separators: `1,204`.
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
    fn a_latency_is_rounded_to_two_or_three_digits() {
        let shown = [440, 9_960, 130_499, 999_600, 12_340_000, 120_000_000]
            .map(|micros| latency(Duration::from_micros(micros)).to_string());
        assert_eq!(shown, ["0.4 ms", "10 ms", "130 ms", "1.00 s", "12.3 s", "120 s"]);
        assert!(latency(Duration::MAX).ends_with(" h"));
    }
}
