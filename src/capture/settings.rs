//! Line settings that a source states piece by piece, as drivers set them.

use crate::wire::{CharFormat, LineEvent, LineSettings, Parity, StopBits};

/// Drivers set defaults as a port opens, so settings are announced only when data follows them.
#[derive(Clone, Copy, Default)]
pub(super) struct PortSettings {
    pub(super) baud: Option<u32>,
    pub(super) format: CharFormat,
    announced: Option<LineSettings>,
}

impl PortSettings {
    /// The event to put before the next data, if the settings have changed.
    pub(super) fn announce(&mut self) -> Option<LineEvent> {
        let now = LineSettings { baud: self.baud.filter(|&baud| baud > 0)?, format: self.format };
        (self.announced.replace(now) != Some(now)).then_some(LineEvent::Settings(now))
    }

    /// Takes a character size if it is a possible one.
    pub(super) fn set_data_bits(&mut self, bits: u8) {
        if (5..=8).contains(&bits) {
            self.format.data_bits = bits;
        }
    }

    /// Takes parity as Windows and USB number it.
    pub(super) fn set_parity(&mut self, code: u8) {
        let kinds = [Parity::None, Parity::Odd, Parity::Even, Parity::Mark, Parity::Space];
        self.format.parity = kinds.get(usize::from(code)).copied().unwrap_or(self.format.parity);
    }

    /// Takes stop bits as Windows and USB number them.
    pub(super) fn set_stop_bits(&mut self, code: u8) {
        let kinds = [StopBits::One, StopBits::OneAndHalf, StopBits::Two];
        self.format.stop_bits =
            kinds.get(usize::from(code)).copied().unwrap_or(self.format.stop_bits);
    }
}

/// The errors in a 16550's line status register, which FTDI chips and RFC 2217 both pass on.
pub(super) fn line_status_events(status: u8) -> impl Iterator<Item = LineEvent> {
    // A break fails the parity and framing checks too.
    let status = if status & 0x10 == 0 { status } else { status & !0x0C };
    let bits = [
        (0x02, LineEvent::Overrun),
        (0x04, LineEvent::Parity),
        (0x08, LineEvent::Framing),
        (0x10, LineEvent::Break),
    ];
    bits.into_iter().filter(move |(bit, _)| status & bit != 0).map(|(_, event)| event)
}
