//! The wrong ranges over which Pioneer's checksum may be computed.

use crate::protocol::ETX;
use crate::protocol::slip::{Misreading, within};

pub(super) static MISREADINGS: [Misreading; 6] = [
    Misreading {
        words: "the first letter is left out",
        bytes: |frame, right| within(frame, right.start + 1..right.end),
    },
    Misreading {
        words: "the last data byte is left out",
        bytes: |frame, right| within(frame, right.start..right.end - 1),
    },
    Misreading { words: "STX is included", bytes: |frame, right| within(frame, 0..right.end) },
    Misreading {
        words: "ETX is included",
        bytes: |frame, right| [within(frame, right), vec![ETX]].concat(),
    },
    Misreading {
        words: "STX and ETX are included",
        bytes: |frame, right| [within(frame, 0..right.end), vec![ETX]].concat(),
    },
    Misreading {
        words: "the echoed name is left out",
        bytes: |frame, right| within(frame, right.start + 3..right.end),
    },
];
