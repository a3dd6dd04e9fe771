//! Tracks a port's line settings, which a driver sets one field at a time.

use crate::wire::{CharFormat, LineEvent, LineSettings, Parity, StopBits};

/// A port's current settings. Drivers set defaults when a port opens, so a change is reported only
/// when data follows it.
#[derive(Clone, Copy, Default)]
pub(super) struct PortSettings {
    pub(super) baud: Option<u32>,
    pub(super) format: CharFormat,
    reported: Option<LineSettings>,
}

impl PortSettings {
    /// The event to put before the next data, if the settings have changed.
    pub(super) fn take_change(&mut self) -> Option<LineEvent> {
        let now = LineSettings { baud: self.baud.filter(|&baud| baud > 0)?, format: self.format };
        (self.reported.replace(now) != Some(now)).then_some(LineEvent::Settings(now))
    }

    /// Sets the data bits. Ignores a value that no UART supports.
    pub(super) fn set_data_bits(&mut self, bits: u8) {
        if (5..=8).contains(&bits) {
            self.format.data_bits = bits;
        }
    }

    /// Sets the parity from its Windows or USB CDC code.
    pub(super) fn set_parity(&mut self, code: u8) {
        let kinds = [Parity::None, Parity::Odd, Parity::Even, Parity::Mark, Parity::Space];
        self.format.parity = kinds.get(usize::from(code)).copied().unwrap_or(self.format.parity);
    }

    /// Sets the stop bits from their Windows or USB CDC code.
    pub(super) fn set_stop_bits(&mut self, code: u8) {
        let kinds = [StopBits::One, StopBits::OneAndHalf, StopBits::Two];
        self.format.stop_bits =
            kinds.get(usize::from(code)).copied().unwrap_or(self.format.stop_bits);
    }
}

/// The errors in a 16550 UART's line status register. FTDI chips and RFC 2217 use the same bits.
pub(super) fn line_status_events(status: u8) -> impl Iterator<Item = LineEvent> {
    // A break also sets the parity and framing bits, so clear those.
    let status = if status & 0x10 == 0 { status } else { status & !0x0C };
    let bits = [
        (0x02, LineEvent::Overrun),
        (0x04, LineEvent::Parity),
        (0x08, LineEvent::Framing),
        (0x10, LineEvent::Break),
    ];
    bits.into_iter().filter(move |(bit, _)| status & bit != 0).map(|(_, event)| event)
}
