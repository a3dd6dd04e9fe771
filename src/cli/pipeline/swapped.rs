//! Notices that `--host` and `--device` were given the wrong way round.

use crate::cli::Message;
use crate::decode::Record;
use crate::wire::Direction;

/// An adapter that hears itself puts as many frames on the wrong wire as on the right one, so it
/// takes a clear lead to say so.
const LEAD: u64 = 3;

#[derive(Default)]
pub(super) struct Swapped {
    right: u64,
    wrong: u64,
}

impl Swapped {
    /// Counts one record, and says whether the matter is now beyond doubt.
    pub(super) fn observe(&mut self, record: &Record<'_>) -> bool {
        let sender = record.frame().filter(|f| f.status.is_sound()).map(|frame| frame.sender);
        match (sender.unwrap_or(Direction::Unknown), record.wire) {
            (Direction::Unknown, _) | (_, Direction::Unknown) => {}
            (sender, wire) if sender == wire => self.right += 1,
            _ => self.wrong += 1,
        }
        self.wrong >= LEAD * (self.right + 1)
    }

    /// At the end of a short run, no frame to the contrary is enough.
    pub(super) fn is_likely(&self) -> bool {
        self.wrong > 0 && self.right == 0
    }

    pub(super) fn warning() -> Message {
        Message::Warning(
            "--host and --device look swapped: requests arrive on the device's wire, or replies \
             on the host's; exchange the two options"
                .into(),
        )
    }
}
