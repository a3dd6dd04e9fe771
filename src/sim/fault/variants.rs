//! The variants of the faults that can change bytes in more than one way.

use crate::protocol::{CR, LF};

/// What a terminal driver does to line ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NewlineChange {
    CrToLf,
    CrDropped,
    LfToCrLf,
}

/// What a text encoder does to bytes from 0x80 up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextEncoder {
    Utf8,
    QuestionMark,
    Replacement,
}

/// A text notation that is sent by mistake instead of the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextNotation {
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
    /// `\x010A`: only unprintable bytes are escaped.
    Mixed,
}

/// The byte that a floating bus adds to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BiasByte {
    Before(u8),
    After(u8),
}

/// What happens to the last byte when the RS-485 driver is switched off too early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TailDamage {
    Missing,
    HighBitsSet,
}

/// The noise that hits one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pulses {
    Single,
    Burst,
}

/// How a terminal driver echoes what it receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TerminalEcho {
    Plain,
    /// Control characters are written as `^A`.
    Carets,
}

/// What other programs write to a serial port.
pub(super) const OTHER_PROGRAMS: [&str; 3] =
    ["\r\nDebian GNU/Linux 12 player ttyS0\r\n\r\nplayer login: ", "AT+GCAP\r", "AMX\r"];

impl TerminalEcho {
    pub(super) const ALL: [Self; 2] = [Self::Plain, Self::Carets];

    pub(super) fn write(self, bytes: &[u8]) -> Vec<u8> {
        let write = |&byte: &u8| match self {
            Self::Carets if byte.is_ascii_control() => vec![b'^', byte ^ 0x40],
            _ => vec![byte],
        };
        bytes.iter().flat_map(write).collect()
    }
}

impl NewlineChange {
    pub(super) const ALL: [Self; 3] = [Self::CrToLf, Self::CrDropped, Self::LfToCrLf];

    pub(super) fn translate(self, byte: u8) -> Vec<u8> {
        match (self, byte) {
            (Self::CrToLf, CR) => vec![LF],
            (Self::CrDropped, CR) => vec![],
            (Self::LfToCrLf, LF) => vec![CR, LF],
            _ => vec![byte],
        }
    }
}

impl TextEncoder {
    pub(super) const ALL: [Self; 3] = [Self::Utf8, Self::QuestionMark, Self::Replacement];

    pub(super) fn encode(self, byte: u8) -> char {
        match self {
            Self::QuestionMark if !byte.is_ascii() => '?',
            Self::Replacement if !byte.is_ascii() => char::REPLACEMENT_CHARACTER,
            _ => byte.into(),
        }
    }
}

impl TextNotation {
    pub(super) const ALL: [Self; 6] =
        [Self::Spaced, Self::Packed, Self::Prefixed, Self::Suffixed, Self::Escaped, Self::Mixed];

    pub(super) fn write(self, bytes: &[u8]) -> String {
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

impl BiasByte {
    pub(super) const ALL: [Self; 4] =
        [Self::Before(0x00), Self::Before(0xFF), Self::After(0x00), Self::After(0xFF)];
}

impl TailDamage {
    pub(super) const ALL: [Self; 2] = [Self::Missing, Self::HighBitsSet];
}
