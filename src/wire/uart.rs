//! Simulates a UART, to show what a receiver gets when its settings differ from the sender's.
//!
//! It starts a character at a falling edge and samples each bit once, in the middle. Real UARTs
//! differ a little in how they recover from a framing error.

use super::{CharFormat, LineEvent, LineSettings, Parity, StopBits};

/// A sender and a receiver at the two ends of one wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Uart {
    pub(crate) sender: LineSettings,
    pub(crate) receiver: LineSettings,
    /// The receiver sees inverted levels, as when A and B are swapped.
    pub(crate) inverted: bool,
}

/// One character as the receiver delivers it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReceivedChar {
    pub(crate) byte: u8,
    /// A parity error, a framing error or a break.
    pub(crate) error: Option<LineEvent>,
}

impl Uart {
    /// What is received when `burst` is sent without pauses, on a line that is idle before and after.
    pub(crate) fn receive(self, burst: &[u8]) -> Vec<ReceivedChar> {
        // A tick is 1 / (2 * sender baud * receiver baud) seconds, so half a bit is a whole number
        // of ticks at both ends.
        let sent_half_bit = u64::from(self.receiver.baud.max(1));
        let read_half_bit = u64::from(self.sender.baud.max(1));
        let levels = half_bits(burst, self.sender.format);
        let level = |index: usize| levels.get(index).unwrap_or(&true) ^ self.inverted;

        let mut received = Vec::new();
        let mut busy_until = 0;
        for index in 0..=levels.len() {
            let before = index.checked_sub(1).map_or(!self.inverted, level);
            let start = index as u64 * sent_half_bit;
            if level(index) || !before || start < busy_until {
                continue;
            }
            let mut bits = (0..).map(|bit| {
                busy_until = start + (2 * bit + 1) * read_half_bit;
                level((busy_until / sent_half_bit) as usize)
            });
            received.extend(read_char(&mut bits, self.receiver.format));
        }
        received
    }

    /// As [`receive`](Self::receive), for a driver that does not report errors.
    pub(crate) fn bytes(self, burst: &[u8]) -> Vec<u8> {
        self.receive(burst).iter().map(|received| received.byte).collect()
    }
}

/// The line's level in each half of a bit, since there can be one and a half stop bits.
fn half_bits(burst: &[u8], format: CharFormat) -> Vec<bool> {
    let stop_halves = match format.stop_bits {
        StopBits::One => 2,
        StopBits::OneAndHalf => 3,
        StopBits::Two => 4,
    };
    let mut levels = Vec::new();
    for &byte in burst {
        let byte = byte & (u8::MAX >> (8 - format.data_bits));
        let data = (0..format.data_bits).map(|bit| byte >> bit & 1 == 1);
        let bits = [false].into_iter().chain(data).chain(parity_bit(byte, format.parity));
        levels.extend(bits.flat_map(|bit| [bit; 2]));
        levels.resize(levels.len() + stop_halves, true);
    }
    levels
}

/// `None` if the start bit is over by the time that it is sampled.
fn read_char(bits: &mut impl Iterator<Item = bool>, format: CharFormat) -> Option<ReceivedChar> {
    if bits.next()? {
        return None;
    }
    let byte = (0..format.data_bits).zip(&mut *bits).map(|(n, bit)| u8::from(bit) << n).sum();
    let expected_parity = parity_bit(byte, format.parity);
    let parity = expected_parity.and_then(|_| bits.next());
    let error = match bits.next()? {
        false if byte == 0 && parity != Some(true) => Some(LineEvent::Break),
        false => Some(LineEvent::Framing),
        true => (parity != expected_parity).then_some(LineEvent::Parity),
    };
    Some(ReceivedChar { byte, error })
}

fn parity_bit(byte: u8, parity: Parity) -> Option<bool> {
    let is_odd = byte.count_ones() % 2 == 1;
    match parity {
        Parity::None => None,
        Parity::Even => Some(is_odd),
        Parity::Odd => Some(!is_odd),
        Parity::Mark => Some(true),
        Parity::Space => Some(false),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: &[u8] = b"\x010A0E0A\x0200100064\x03w\r";

    fn between(sender: &str, receiver: &str) -> Uart {
        Uart {
            sender: sender.parse().unwrap(),
            receiver: receiver.parse().unwrap(),
            inverted: false,
        }
    }

    #[test]
    fn equal_settings_carry_every_byte_without_error() {
        let every: Vec<u8> = (0..=255).collect();
        for settings in ["9600 8N1", "300 8E1.5", "115200 8O2"] {
            let uart = between(settings, settings);
            assert_eq!(uart.bytes(&every), every);
            assert!(uart.receive(&every).iter().all(|received| received.error.is_none()));
        }
    }

    #[test]
    fn a_receiver_that_is_too_fast_gets_few_distinct_bytes() {
        let fourfold = between("9600 8N1", "38400 8N1").bytes(FRAME);
        assert!(fourfold.len() > FRAME.len());
        assert!(fourfold.iter().all(|byte| [0x00, 0x78, 0x80, 0xF8].contains(byte)));
        assert!(between("9600 8N1", "115200 8N1").bytes(FRAME).iter().all(|&byte| byte == 0));
    }

    #[test]
    fn seven_bits_with_parity_read_as_eight() {
        assert_eq!(between("9600 7E1", "9600 8N1").bytes(b"01A"), [0x30, 0xB1, 0x41]);
        assert_eq!(between("9600 7O1", "9600 8N1").bytes(b"01A"), [0xB0, 0x31, 0xC1]);
    }

    #[test]
    fn a_parity_bit_is_checked_or_taken_for_the_stop_bit() {
        let errors = |uart: Uart| uart.receive(b"01").into_iter().map(|received| received.error);
        assert!(errors(between("9600 8E1", "9600 8N1")).eq([Some(LineEvent::Framing), None]));
        assert!(errors(between("9600 8E1", "9600 8M1")).eq([Some(LineEvent::Parity), None]));
    }

    #[test]
    fn inverted_levels_do_not_give_inverted_bytes() {
        let received = Uart { inverted: true, ..Uart::default() }.bytes(FRAME);
        assert!(received.contains(&0x9F));
        assert!(received.ends_with(&[0xE5, 0x00]));
    }
}
