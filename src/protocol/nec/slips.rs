//! The wrong ranges over which programs compute NEC's check code.

use super::grammar::MESSAGE_AT;
use crate::protocol::slip::{Misreading, within};
use crate::protocol::{CR, STX};

pub(super) static MISREADINGS: [Misreading; 10] = [
    Misreading { words: "SOH is included", bytes: |frame, right| within(frame, 0..right.end) },
    Misreading {
        words: "ETX is left out",
        bytes: |frame, right| within(frame, right.start..right.end - 1),
    },
    Misreading {
        words: "SOH is included and ETX is left out",
        bytes: |frame, right| within(frame, 0..right.end - 1),
    },
    Misreading {
        words: "STX and ETX are left out",
        bytes: |frame, right| {
            within(frame, right.start..right.end - 1)
                .into_iter()
                .filter(|&byte| byte != STX)
                .collect()
        },
    },
    Misreading {
        words: "the reserved byte after SOH is left out",
        bytes: |frame, right| within(frame, right.start + 1..right.end),
    },
    Misreading {
        words: "it covers only STX through ETX",
        bytes: |frame, right| within(frame, MESSAGE_AT - 1..right.end),
    },
    Misreading {
        words: "it covers only the message and ETX",
        bytes: |frame, right| within(frame, MESSAGE_AT..right.end),
    },
    Misreading {
        words: "it covers only the message",
        bytes: |frame, right| within(frame, MESSAGE_AT..right.end - 1),
    },
    Misreading {
        words: "CR is included",
        bytes: |frame, right| [within(frame, right), vec![CR]].concat(),
    },
    Misreading {
        words: "SOH and CR are included",
        bytes: |frame, right| [within(frame, 0..right.end), vec![CR]].concat(),
    },
];
