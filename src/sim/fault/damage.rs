//! What each fault does to the bytes of one message.

use fastrand::Rng;

use super::catalog::Fault;
use super::variants::{BiasByte, TailDamage};
use crate::protocol::{Message, XOFF, XON};
use crate::wire::uart::Uart;
use crate::wire::{CharFormat, LineEvent, LineSettings};

impl Fault {
    fn uart(self, settings: LineSettings) -> Uart {
        let mut uart =
            Uart { sender: settings, receiver: settings, inverted: self == Self::InvertedPolarity };
        match self {
            Self::WrongBaud(ratio) => {
                uart.receiver.baud = (f64::from(settings.baud) * ratio) as u32
            }
            Self::ParityMismatch(format) => {
                (uart.sender.format, uart.receiver.format) = (format, CharFormat::default());
            }
            _ => {}
        }
        uart
    }

    /// The line errors that the receiver reports. They are simulated only for 8 data bits with
    /// parity, where no byte changes and the errors are the only evidence.
    pub(super) fn line_errors(self, bytes: &[u8], settings: LineSettings) -> Vec<LineEvent> {
        if !matches!(self, Self::ParityMismatch(CharFormat { data_bits: 8, .. })) {
            return Vec::new();
        }
        self.uart(settings)
            .receive(bytes)
            .into_iter()
            .filter_map(|received| received.error)
            .collect()
    }

    /// Applies this fault to `message`, which must not be empty. The result may be unchanged.
    pub(super) fn damage(
        self,
        message: &Message,
        settings: LineSettings,
        rng: &mut Rng,
    ) -> Vec<u8> {
        let mut bytes = message.bytes.clone();
        let last = bytes.len() - 1;
        match self {
            Self::WrongBaud(_) | Self::ParityMismatch(_) | Self::InvertedPolarity => {
                bytes = self.uart(settings).bytes(&bytes);
            }
            Self::BitErrors => bytes[rng.usize(..=last)] ^= 1 << rng.u8(..8),
            Self::LostBytes => {
                let len = rng.usize(1..=last.clamp(1, 4));
                let from = rng.usize(..=bytes.len() - len);
                bytes.drain(from..from + len);
            }
            Self::FlowControl => bytes.retain(|&byte| byte != XON && byte != XOFF),
            Self::NewlineTranslation(newline) => {
                bytes = bytes.into_iter().flat_map(|byte| newline.translate(byte)).collect();
            }
            Self::NulTruncation => bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(last + 1)),
            Self::TextEncoding(encoding) => {
                bytes = bytes.iter().map(|&byte| encoding.encode(byte)).collect::<String>().into();
            }
            Self::SentAsText(notation) => bytes = notation.write(&bytes).into(),
            Self::ChecksumBug(mistake) => bytes = mistake.apply(message),
            Self::BusBias(BiasByte::Before(byte)) => bytes.insert(0, byte),
            Self::BusBias(BiasByte::After(byte)) => bytes.push(byte),
            Self::TailCut(TailDamage::Missing) => bytes.truncate(last),
            Self::TailCut(TailDamage::HighBitsSet) => bytes[last] |= 0xFF << rng.u8(4..8),
            Self::TooFast | Self::NoReply | Self::Echo | Self::Refused => {}
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fault::variants::{NewlineChange, TextEncoder, TextNotation};

    #[test]
    fn each_fault_changes_the_bytes_as_expected() {
        let sent = Message::new(*b"A\x11\n\x00\xE9\r");
        let cases: [(Fault, &[u8]); 11] = [
            (Fault::FlowControl, b"A\n\x00\xE9\r"),
            (Fault::NewlineTranslation(NewlineChange::CrToLf), b"A\x11\n\x00\xE9\n"),
            (Fault::NewlineTranslation(NewlineChange::CrDropped), b"A\x11\n\x00\xE9"),
            (Fault::NewlineTranslation(NewlineChange::LfToCrLf), b"A\x11\r\n\x00\xE9\r"),
            (Fault::NulTruncation, b"A\x11\n"),
            (Fault::TextEncoding(TextEncoder::Utf8), b"A\x11\n\x00\xC3\xA9\r"),
            (Fault::TextEncoding(TextEncoder::QuestionMark), b"A\x11\n\x00?\r"),
            (Fault::TextEncoding(TextEncoder::Replacement), b"A\x11\n\x00\xEF\xBF\xBD\r"),
            (Fault::SentAsText(TextNotation::Suffixed), b"41h 11h 0Ah 00h E9h 0Dh"),
            (Fault::BusBias(BiasByte::Before(0xFF)), b"\xFFA\x11\n\x00\xE9\r"),
            (Fault::TailCut(TailDamage::Missing), b"A\x11\n\x00\xE9"),
        ];
        for (fault, expected) in cases {
            let damaged = fault.damage(&sent, LineSettings::default(), &mut Rng::with_seed(1));
            assert_eq!(damaged, expected, "{fault:?}");
        }
    }
}
