//! The wrong byte ranges over which programs compute NEC's checksum.

use super::grammar::{MESSAGE_AT, STX_AT};
use crate::protocol::mistakes::{KnownMistake, within};
use crate::protocol::{CR, STX};

pub(super) static WRONG_RANGES: [KnownMistake; 10] = [
    KnownMistake { words: "SOH is included", bytes: |frame, right| within(frame, 0..right.end) },
    KnownMistake {
        words: "ETX is left out",
        bytes: |frame, right| within(frame, right.start..right.end - 1),
    },
    KnownMistake {
        words: "SOH is included and ETX is left out",
        bytes: |frame, right| within(frame, 0..right.end - 1),
    },
    KnownMistake {
        words: "STX and ETX are left out",
        bytes: |frame, right| {
            within(frame, right.start..right.end - 1)
                .into_iter()
                .filter(|&byte| byte != STX)
                .collect()
        },
    },
    KnownMistake {
        words: "the reserved byte after SOH is left out",
        bytes: |frame, right| within(frame, right.start + 1..right.end),
    },
    KnownMistake {
        words: "it covers only STX through ETX",
        bytes: |frame, right| within(frame, STX_AT..right.end),
    },
    KnownMistake {
        words: "it covers only the message and ETX",
        bytes: |frame, right| within(frame, MESSAGE_AT..right.end),
    },
    KnownMistake {
        words: "it covers only the message",
        bytes: |frame, right| within(frame, MESSAGE_AT..right.end - 1),
    },
    KnownMistake {
        words: "CR is included",
        bytes: |frame, right| [within(frame, right), vec![CR]].concat(),
    },
    KnownMistake {
        words: "SOH and CR are included",
        bytes: |frame, right| [within(frame, 0..right.end), vec![CR]].concat(),
    },
];
