//! Fuzzes the filter language.

use crate::decode::Decoder;
use crate::filter::{Filter, complete};
use crate::wire::{Chunk, Direction, Time};

const TRAFFIC: &[u8] =
    b"\x010A0E0A\x0200100064\x03w\r\x0201GAA\x03\x02GAA100328F5\x03\xFF<CS><CC\x10>";

/// Asserts that an error points into the text and is safe to print, that `not` inverts every
/// result, and that each completion continues the word at the cursor.
pub fn filter(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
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
    decoder
        .feed(Chunk::new(Direction::Unknown, Some(Time::from_nanos(1 << 60)), TRAFFIC), &mut check);
    decoder.finish(check);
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
