//! Counts what the UART reports: parity and framing errors, breaks and overruns.

use super::frame_count::FrameCount;
use crate::wire::{LineEvent, LineSettings};

#[derive(Clone, Debug, Default)]
pub(crate) struct LineErrors {
    /// The latest settings that the capture states for this link.
    pub(crate) settings: Option<LineSettings>,
    /// Parity and framing errors together, since some drivers do not tell them apart.
    pub(crate) errors: FrameCount,
    pub(crate) parity_errors: u64,
    pub(crate) breaks: FrameCount,
    pub(crate) overruns: FrameCount,
    /// Since the first error: the bytes with an even number of ones, and those with an odd number.
    pub(crate) bytes_by_parity: [u64; 2],
    /// The messages since the first error.
    pub(crate) messages: u64,
}

impl LineErrors {
    pub(super) fn add_event(&mut self, n: u64, event: &LineEvent) {
        match event {
            LineEvent::Parity | LineEvent::Framing | LineEvent::LineError => {
                self.errors.add(n);
                self.parity_errors += u64::from(*event == LineEvent::Parity);
            }
            LineEvent::Break => self.breaks.add(n),
            LineEvent::Overrun => self.overruns.add(n),
            LineEvent::Settings(settings) => self.settings = Some(*settings),
            _ => {}
        }
    }

    pub(super) fn add_message(&mut self, bytes: &[u8]) {
        // An error is reported after its message, so the first message is always counted.
        if self.errors.count > 0 || self.bytes_by_parity == [0, 0] {
            self.messages += 1;
            for byte in bytes {
                self.bytes_by_parity[byte.count_ones() as usize % 2] += 1;
            }
        }
    }
}
