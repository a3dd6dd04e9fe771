//! What each fault does to the bytes of one message.

use fastrand::Rng;

use super::Fault;
use crate::protocol::{CR, LF, Message, XOFF, XON};
use crate::wire::uart::Uart;
use crate::wire::{CharFormat, LineEvent, LineSettings};

/// What a terminal driver does to line ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Newline {
    CrToLf,
    CrDropped,
    LfToCrLf,
}

/// What a text encoder makes of a byte from 80 up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    QuestionMark,
    Replacement,
}

/// A notation that is sent in the place of the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// `01 30 41`
    Spaced,
    /// `013041`
    Packed,
    /// `0x01 0x30 0x41`
    Prefixed,
    /// `01h 30h 41h`
    Suffixed,
    /// `\x01\x30\x41`
    Escaped,
    /// `\x010A`: only what is not printable.
    Mixed,
}

/// The byte that a floating bus adds to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stray {
    Before(u8),
    After(u8),
}

/// What is left of the last byte when the driver is released early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tail {
    Missing,
    HighBitsSet,
}

impl Newline {
    pub(super) const ALL: [Self; 3] = [Self::CrToLf, Self::CrDropped, Self::LfToCrLf];

    fn translate(self, byte: u8) -> Vec<u8> {
        match (self, byte) {
            (Self::CrToLf, CR) => vec![LF],
            (Self::CrDropped, CR) => vec![],
            (Self::LfToCrLf, LF) => vec![CR, LF],
            _ => vec![byte],
        }
    }
}

impl Encoding {
    pub(super) const ALL: [Self; 3] = [Self::Utf8, Self::QuestionMark, Self::Replacement];

    fn encode(self, byte: u8) -> char {
        match self {
            Self::QuestionMark if !byte.is_ascii() => '?',
            Self::Replacement if !byte.is_ascii() => char::REPLACEMENT_CHARACTER,
            _ => byte.into(),
        }
    }
}

impl Spelling {
    pub(super) const ALL: [Self; 6] =
        [Self::Spaced, Self::Packed, Self::Prefixed, Self::Suffixed, Self::Escaped, Self::Mixed];

    fn spell(self, bytes: &[u8]) -> String {
        let each = |before: &str, after: &str, between: &str| {
            let words = bytes.iter().map(|byte| format!("{before}{byte:02X}{after}"));
            words.collect::<Vec<_>>().join(between)
        };
        match self {
            Self::Spaced => each("", "", " "),
            Self::Packed => each("", "", ""),
            Self::Prefixed => each("0x", "", " "),
            Self::Suffixed => each("", "h", " "),
            Self::Escaped => each(r"\x", "", ""),
            Self::Mixed => crate::wire::text::Escaped(bytes).to_string(),
        }
    }
}

impl Stray {
    pub(super) const ALL: [Self; 4] =
        [Self::Before(0x00), Self::Before(0xFF), Self::After(0x00), Self::After(0xFF)];
}

impl Tail {
    pub(super) const ALL: [Self; 2] = [Self::Missing, Self::HighBitsSet];
}

impl Fault {
    fn uart(self, line: LineSettings) -> Uart {
        let mut uart =
            Uart { sender: line, receiver: line, inverted: self == Self::InvertedPolarity };
        match self {
            Self::WrongBaud(ratio) => uart.receiver.baud = (f64::from(line.baud) * ratio) as u32,
            Self::ParityMismatch(format) => {
                (uart.sender.format, uart.receiver.format) = (format, CharFormat::default());
            }
            _ => {}
        }
        uart
    }

    /// The errors that the receiver reports. Only a ninth bit needs them, as it changes no byte.
    pub(super) fn line_errors(self, bytes: &[u8], line: LineSettings) -> Vec<LineEvent> {
        if !matches!(self, Self::ParityMismatch(CharFormat { data_bits: 8, .. })) {
            return Vec::new();
        }
        self.uart(line).hear(bytes).into_iter().filter_map(|heard| heard.error).collect()
    }

    /// The bytes of a message, which is not empty, once this fault has had its chance at them.
    pub(super) fn damage(self, message: &Message, line: LineSettings, rng: &mut Rng) -> Vec<u8> {
        let mut bytes = message.bytes.clone();
        let last = bytes.len() - 1;
        match self {
            Self::WrongBaud(_) | Self::ParityMismatch(_) | Self::InvertedPolarity => {
                bytes = self.uart(line).bytes(&bytes);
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
            Self::SentAsText(spelling) => bytes = spelling.spell(&bytes).into(),
            Self::ChecksumBug(slip) => bytes = slip.apply(message),
            Self::BusBias(Stray::Before(stray)) => bytes.insert(0, stray),
            Self::BusBias(Stray::After(stray)) => bytes.push(stray),
            Self::TailCut(Tail::Missing) => bytes.truncate(last),
            Self::TailCut(Tail::HighBitsSet) => bytes[last] |= 0xFF << rng.u8(4..8),
            Self::TooFast | Self::NoReply | Self::Echo | Self::Refused => {}
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_leaves_its_signature() {
        let sent = Message::new(*b"A\x11\n\x00\xE9\r");
        let cases: [(Fault, &[u8]); 11] = [
            (Fault::FlowControl, b"A\n\x00\xE9\r"),
            (Fault::NewlineTranslation(Newline::CrToLf), b"A\x11\n\x00\xE9\n"),
            (Fault::NewlineTranslation(Newline::CrDropped), b"A\x11\n\x00\xE9"),
            (Fault::NewlineTranslation(Newline::LfToCrLf), b"A\x11\r\n\x00\xE9\r"),
            (Fault::NulTruncation, b"A\x11\n"),
            (Fault::TextEncoding(Encoding::Utf8), b"A\x11\n\x00\xC3\xA9\r"),
            (Fault::TextEncoding(Encoding::QuestionMark), b"A\x11\n\x00?\r"),
            (Fault::TextEncoding(Encoding::Replacement), b"A\x11\n\x00\xEF\xBF\xBD\r"),
            (Fault::SentAsText(Spelling::Suffixed), b"41h 11h 0Ah 00h E9h 0Dh"),
            (Fault::BusBias(Stray::Before(0xFF)), b"\xFFA\x11\n\x00\xE9\r"),
            (Fault::TailCut(Tail::Missing), b"A\x11\n\x00\xE9"),
        ];
        for (fault, expected) in cases {
            let damaged = fault.damage(&sent, LineSettings::default(), &mut Rng::with_seed(1));
            assert_eq!(damaged, expected, "{fault:?}");
        }
    }
}
