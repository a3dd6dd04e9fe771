//! Detects that the host's wire and the device's wire were swapped.

use crate::decode::Record;
use crate::wire::{Direction, Notice};

/// Frames on the wrong wire must outnumber those on the right wire by this factor. An adapter that
/// receives its own echo gives equal numbers, and is not swapped.
const MIN_RATIO: u64 = 3;

pub(super) struct SwapDetector {
    /// The directions come from `--host` and `--device`, and not from a capture's own labels.
    has_named_wires: bool,
    on_right_wire: u64,
    /// Valid frames on the wrong wire: the host's, then the device's.
    on_wrong_wire: [u64; 2],
}

impl SwapDetector {
    pub(super) fn new(has_named_wires: bool) -> Self {
        Self { has_named_wires, on_right_wire: 0, on_wrong_wire: [0; 2] }
    }

    /// Counts one record, and returns true once the evidence is clear.
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>) -> bool {
        let sender = record.frame().filter(|f| f.status.is_valid()).map(|frame| frame.sender);
        match (sender.unwrap_or(Direction::Unknown), record.wire) {
            (Direction::Unknown, _) | (_, Direction::Unknown) => false,
            (sender, wire) if sender == wire => {
                self.on_right_wire += 1;
                false
            }
            (sender, _) => {
                self.on_wrong_wire[usize::from(sender == Direction::Device)] += 1;
                self.evidence() >= MIN_RATIO * (self.on_right_wire + 1)
            }
        }
    }

    /// For the end of a short run: some frames were on the wrong wire, and none on the right one.
    pub(super) fn is_likely(&self) -> bool {
        self.evidence() > 0 && self.on_right_wire == 0
    }

    #[cold]
    pub(super) fn warning(&self) -> Notice {
        let ([requests, replies], right) = (self.on_wrong_wire, self.on_right_wire);
        log::debug!(
            "the wires look swapped: {requests} requests and {replies} replies are on the wrong \
             wire, and {right} frames on the right one"
        );
        Notice::Warning(if self.has_named_wires {
            "--host and --device look swapped: requests arrive on the device's wire, or replies \
             on the host's; exchange the two options"
                .into()
        } else {
            "the capture's directions look swapped: requests are marked as the device's, and \
             replies as the host's; exchange the two wires before capturing again"
                .into()
        })
    }

    /// The frames that count as swapped. A capture's own labels must be wrong in both directions,
    /// because another maker's requests can look like Pioneer's replies.
    fn evidence(&self) -> u64 {
        let counts = self.has_named_wires || !self.on_wrong_wire.contains(&0);
        if counts { self.on_wrong_wire.iter().sum() } else { 0 }
    }
}
