//! The wrong byte ranges over which programs compute Pioneer's checksum.

use crate::protocol::ETX;
use crate::protocol::mistakes::{KnownMistake, within};

pub(super) static WRONG_RANGES: [KnownMistake; 6] = [
    KnownMistake {
        words: "the first letter is left out",
        bytes: |frame, right| within(frame, right.start + 1..right.end),
    },
    KnownMistake {
        words: "the last data byte is left out",
        bytes: |frame, right| within(frame, right.start..right.end - 1),
    },
    KnownMistake { words: "STX is included", bytes: |frame, right| within(frame, 0..right.end) },
    KnownMistake {
        words: "ETX is included",
        bytes: |frame, right| [within(frame, right), vec![ETX]].concat(),
    },
    KnownMistake {
        words: "STX and ETX are included",
        bytes: |frame, right| [within(frame, 0..right.end), vec![ETX]].concat(),
    },
    KnownMistake {
        words: "the echoed name is left out",
        bytes: |frame, right| within(frame, right.start + 3..right.end),
    },
];
