//! The wrong byte ranges over which programs compute BEKA's sum or CRC.

use std::ops::Range;

use super::grammar::{self, CHECKSUM_AT};
use crate::protocol::mistakes::{KnownMistake, within};

pub(super) static WRONG_RANGES: [KnownMistake; 8] = [
    KnownMistake {
        words: "the brackets are left out",
        bytes: |frame, right| without(frame, right, b"<>"),
    },
    KnownMistake {
        words: "spaces are left out",
        bytes: |frame, right| without(frame, right, b" "),
    },
    KnownMistake {
        words: "the terminator's first three characters are included",
        bytes: |frame, right| within(frame, 0..right.end + CHECKSUM_AT),
    },
    KnownMistake {
        words: "the terminator's opening bracket is included",
        bytes: |frame, right| within(frame, 0..right.end + 1),
    },
    KnownMistake {
        words: "the first byte is left out",
        bytes: |frame, right| within(frame, 1..right.end),
    },
    KnownMistake {
        words: "the last byte is left out",
        bytes: |frame, right| within(frame, 0..right.end.saturating_sub(1)),
    },
    KnownMistake {
        words: "it covers only the first command",
        bytes: |frame, right| command(&within(frame, right), |places| places.next()),
    },
    KnownMistake {
        words: "it covers only the last command",
        bytes: |frame, right| command(&within(frame, right), |places| places.last()),
    },
];

fn without(frame: &[u8], range: Range<usize>, unwanted: &[u8]) -> Vec<u8> {
    within(frame, range).into_iter().filter(|byte| !unwanted.contains(byte)).collect()
}

fn command(
    batch: &[u8],
    pick: fn(&mut dyn Iterator<Item = Range<usize>>) -> Option<Range<usize>>,
) -> Vec<u8> {
    let place = pick(&mut grammar::tokens(batch).map(|(_, place)| place));
    within(batch, place.unwrap_or(0..batch.len()))
}
