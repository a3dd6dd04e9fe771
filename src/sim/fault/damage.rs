//! What each fault does to the bytes of one message.

use fastrand::Rng;

use super::catalog::Fault;
use super::variants::{BiasByte, TailDamage};
use crate::protocol::{CR, Message, XOFF, XON};
use crate::wire::{LineEvent, LineSettings};

impl Fault {
    /// Applies this fault to `message`, which must not be empty. Returns the bytes, which may be
    /// unchanged, and the errors that the receiver reports.
    pub(super) fn damage(
        self,
        message: &Message,
        settings: LineSettings,
        rng: &mut Rng,
    ) -> (Vec<u8>, Vec<LineEvent>) {
        match self.receive(&message.bytes, settings, rng) {
            Some(received) => (
                received.iter().map(|it| it.byte).collect(),
                received.into_iter().filter_map(|it| it.error).collect(),
            ),
            None => (self.change_bytes(message, rng), Vec::new()),
        }
    }

    fn change_bytes(self, message: &Message, rng: &mut Rng) -> Vec<u8> {
        let mut bytes = message.bytes.clone();
        let last = bytes.len() - 1;
        match self {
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
            Self::StuckBit(mask, true) => bytes.iter_mut().for_each(|byte| *byte |= mask),
            Self::StuckBit(mask, false) => bytes.iter_mut().for_each(|byte| *byte &= !mask),
            Self::Telnet(pads_cr) => {
                let escape = |byte| match byte {
                    0xFF => vec![0xFF, 0xFF],
                    CR if pads_cr => vec![CR, 0],
                    _ => vec![byte],
                };
                bytes = bytes.into_iter().flat_map(escape).collect();
            }
            Self::PortShared(text) => bytes = [text.as_bytes(), &bytes].concat(),
            Self::StopBits => bytes = as_line_error(message).unwrap_or(bytes),
            Self::Crosstalk => bytes.clear(),
            // The others act on the waveform, on the other wire, or on behaviour.
            _ => {}
        }
        bytes
    }
}

/// A BEKA reply, changed into the one that reports a parity or framing error.
fn as_line_error(reply: &Message) -> Option<Vec<u8>> {
    let mut reply = reply.clone();
    *reply.bytes.first_mut().filter(|letter| letter.is_ascii_uppercase())? = b'X';
    let checksum = reply.check.map(|check| check.compute(&reply.bytes[check.covered()]));
    Some(match checksum {
        Some(value) => reply.with_checksum(value).bytes,
        None => reply.bytes,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::fault::variants::{NewlineChange, TextEncoder, TextNotation};

    #[test]
    fn each_fault_changes_the_bytes_as_expected() {
        let sent = Message::new(*b"A\x11\n\x00\xE9\r");
        let cases: [(Fault, &[u8]); 13] = [
            (Fault::StuckBit(0x40, true), b"AQJ@\xE9M"),
            (Fault::Telnet(true), b"A\x11\n\x00\xE9\r\x00"),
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
            let (damaged, _) = fault.damage(&sent, LineSettings::default(), &mut Rng::with_seed(1));
            assert_eq!(damaged, expected, "{fault:?}");
        }
    }
}
