//! Fuzzes the filter language, and the values of other options.

use std::ops::Range;
use std::time::Duration;

use jiff::tz::TimeZone;

use crate::capture::Ring;
use crate::cli::parse_duration;
use crate::decode::Decoder;
use crate::filter::{Filter, TimeRange, TimeSpec, complete};
use crate::pipeline::Baud;
use crate::port::Address;
use crate::wire::{Chunk, Direction, LineSettings, Time};

const START: Time = Time::from_nanos(1 << 60);
const TRAFFIC: &[u8] =
    b"\x010A0E0A\x0200100064\x03w\r\x0201GAA\x03\x02GAA100328F5\x03\xFF<CS><CC\x10>";

/// Asserts that an error points into the text and is safe to print, that `not` inverts every
/// result, and that each completion continues the word at the cursor.
pub fn filter(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    option_values(&text);
    let completion = complete(&text, data.len() / 2, Default::default());
    let stem = text[completion.place].to_ascii_lowercase();
    assert!(completion.candidates.iter().all(|word| word.starts_with(&stem)));

    let filter = match Filter::parse(&text) {
        Ok(filter) => filter,
        Err(error) => {
            assert!(text.get(error.place()).is_some() && !error.message().is_empty());
            let shown = error.to_string();
            assert!(shown.ends_with('^') && shown.matches(char::is_control).eq(["\n"; 2]));
            return;
        }
    };
    let opposite = match Filter::parse(&format!("not ({text})")) {
        Ok(opposite) => opposite,
        Err(error) => return assert!(error.message().starts_with("nested"), "{error}"),
    };
    let mut check =
        |record: &crate::Record<'_>| assert_ne!(filter.matches(record), opposite.matches(record));
    let mut decoder = Decoder::new();
    decoder.feed(Chunk::new(Direction::Unknown, Some(START), TRAFFIC), &mut check);
    decoder.finish(check);
}

/// Asserts that a value which can be printed reads back the same, and that a range with a time of
/// day lasts about a day at most.
fn option_values(text: &str) {
    if let Ok(address) = text.parse::<Address>() {
        assert_eq!(address.to_string().parse().ok(), Some(address));
    }
    if let Ok(settings) = text.parse::<LineSettings>() {
        assert_eq!(settings.to_string().parse().ok(), Some(settings));
    }
    // As a deadline is computed.
    let _ = parse_duration(text).map(|duration| START + duration);
    let _ = (text.parse::<Ring>(), text.parse::<Baud>());

    let zone = || TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").expect("a valid zone");
    let (since, until) = text.split_once('|').unwrap_or((text, ""));
    let [since, until] = [since, until].map(|it| TimeSpec::parse(it, zone).ok());
    let has_both_ends = since.is_some() && until.is_some();
    let range = TimeRange { since, until };
    let Range { start, end } = range.resolve(START, |_| START);
    if has_both_ends && range.has_time_of_day() {
        assert!(start <= end && end.since(start) <= Duration::from_hours(25), "{text}");
    }
}

#[test]
fn option_values_keep_the_invariants() {
    let values = "23:59|0:02 2026-03-29T02:30|02:30 1e30|9:14 7d 100MB,10 listen://:7142 9600,8E2";
    values.split(' ').for_each(option_values);
}

#[test]
fn random_filter_tokens_keep_the_invariants() {
    let pieces: Vec<_> = r#"bad nec not ! ( ) ( ) and or && || addr cmd time latency bytes summary field.command field.x == != < >= ~ contains 2 0x 1.5ms s 09:14 03:0D "a.*" '\x0' " \ é 999999999999999999999999999999999999999h"#.split(' ').chain(["\n", "\x1B", "addr == 1", "ok or"]).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let words: Vec<_> =
            (0..random.usize(..6)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        filter(words.join(if random.u8(..4) == 0 { "" } else { " " }).as_bytes());
    }
}
