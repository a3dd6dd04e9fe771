//! Notices that the two wires were named the wrong way round.

use crate::cli::Notice;
use crate::decode::Record;
use crate::wire::Direction;

/// An adapter that hears itself puts as many frames on the wrong wire as on the right one, so it
/// takes a clear lead to say so.
const LEAD: u64 = 3;

pub(super) struct Swapped {
    /// The user named the wires for this run, and not for the one that made a capture.
    is_named_now: bool,
    right: u64,
    /// Frames on the other side's wire, by their sender.
    wrong: [u64; 2],
}

impl Swapped {
    pub(super) fn new(is_named_now: bool) -> Self {
        Self { is_named_now, right: 0, wrong: [0; 2] }
    }

    /// Counts one record, and says whether the matter is now beyond doubt.
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>) -> bool {
        let sender = record.frame().filter(|f| f.status.is_valid()).map(|frame| frame.sender);
        match (sender.unwrap_or(Direction::Unknown), record.wire) {
            (Direction::Unknown, _) | (_, Direction::Unknown) => false,
            (sender, wire) if sender == wire => {
                self.right += 1;
                false
            }
            (sender, _) => {
                self.wrong[usize::from(sender == Direction::Device)] += 1;
                self.evidence() >= LEAD * (self.right + 1)
            }
        }
    }

    /// At the end of a short run, no frame to the contrary is enough.
    pub(super) fn is_likely(&self) -> bool {
        self.evidence() > 0 && self.right == 0
    }

    pub(super) fn warning(&self) -> Notice {
        Notice::Warning(if self.is_named_now {
            "--host and --device look swapped: requests arrive on the device's wire, or replies \
             on the host's; exchange the two options"
                .into()
        } else {
            "the capture's directions look swapped: requests are marked as the device's, and \
             replies as the host's; exchange the two wires before capturing again"
                .into()
        })
    }

    /// A capture must be wrong both ways: another maker's requests can pass for Pioneer's replies.
    fn evidence(&self) -> u64 {
        let is_telling = self.is_named_now || !self.wrong.contains(&0);
        if is_telling { self.wrong.iter().sum() } else { 0 }
    }
}
