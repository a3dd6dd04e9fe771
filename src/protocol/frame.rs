//! What a framer finds out about a frame: its status, address and command. Nothing here allocates,
//! because it is built for every frame.

use std::fmt::{self, Write};
use std::num::NonZeroU64;

use arrayvec::ArrayString;

use super::{Check, Family};
use crate::wire::Direction;

/// Whether a record is a valid frame, a damaged one, or no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// A whole frame whose checksum matches.
    Ok,
    /// A whole frame whose checksum does not match.
    Bad,
    /// A whole frame of a kind that carries no checksum.
    Unchecked,
    /// Clearly a frame, but truncated, of the wrong length or missing a part.
    Malformed,
    /// Bytes that belong to no frame.
    Noise,
    /// No bytes: something happened on the line.
    Event,
}

impl Status {
    /// In the order of their discriminants.
    pub(crate) const ALL: [Self; 6] =
        [Self::Ok, Self::Bad, Self::Unchecked, Self::Malformed, Self::Noise, Self::Event];

    /// The name used in JSON and in filters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Bad => "bad",
            Self::Unchecked => "unchecked",
            Self::Malformed => "malformed",
            Self::Noise => "noise",
            Self::Event => "event",
        }
    }

    /// Whether this is a whole frame with no detected error.
    pub(crate) fn is_valid(self) -> bool {
        matches!(self, Self::Ok | Self::Unchecked)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Request,
    Reply,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Frame {
    pub(crate) family: Family,
    pub(crate) status: Status,
    pub(crate) role: Role,
    /// The sender, inferred from the frame's content.
    pub(crate) sender: Direction,
    pub(crate) check: Option<Check>,
    /// A reply without an address or a command of its own gets those of its request.
    pub(crate) address: Option<Address>,
    pub(crate) command: Option<Command>,
    pub(crate) refused: bool,
    pub(crate) note: Option<FrameNote>,
    /// The kind of message, and any link state that `Protocol::explain` needs. Each family has its
    /// own encoding.
    pub(crate) form: u8,
}

// It is copied several times for each record.
const _: () = assert!(size_of::<Frame>() <= 40);

impl Frame {
    /// A whole frame with no checksum, of which nothing else is known yet.
    pub(crate) fn new(family: Family, role: Role) -> Self {
        Self {
            family,
            status: Status::Unchecked,
            role,
            sender: if role == Role::Request { Direction::Host } else { Direction::Device },
            check: None,
            address: None,
            command: None,
            refused: false,
            note: None,
            form: 0,
        }
    }

    pub(crate) fn checked(self, check: Check) -> Self {
        let status = if check.is_valid() { Status::Ok } else { Status::Bad };
        Self { status, check: Some(check), ..self }
    }

    pub(crate) fn malformed(self, note: FrameNote) -> Self {
        Self { status: Status::Malformed, note: Some(note), ..self }
    }

    /// Whether the only error is a missing line ending, which many logs leave out.
    pub(crate) fn lacks_only_line_end(&self) -> bool {
        self.note == Some(FrameNote::NoLineEnd) && self.check.is_some_and(Check::is_valid)
    }

    pub(crate) fn with_note(self, note: FrameNote) -> Self {
        Self { note: Some(note), ..self }
    }
}

/// Why a frame has its status, where the checksum does not explain it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FrameNote {
    /// It stops before its end.
    CutShort,
    /// Only the final line ending is missing. Many logs leave it out.
    NoLineEnd,
    /// Its length differs from its length field, or from what its command requires.
    WrongLength,
    /// A delimiter or another fixed byte is missing or wrong.
    BadDelimiter,
    /// The bytes between its delimiters match no message format of the family.
    UnknownFormat,
    /// The sender paused for longer than the protocol allows.
    TimedOut,
    /// The checksum matches only under the rule that this display has not been using.
    OtherRule,
    /// Enough frames in a row matched the other rule to assume that the display was replaced.
    RuleChanged,
    /// The bytes after a reply do not match the inferred checksum layout, and no reply on this link
    /// has confirmed that layout yet.
    UnprovenLayout,
    /// Its terminator does not belong to the mode that the user set.
    ConflictsWithOverride,
    /// The checksum matches only if it also covers the unframed bytes before this record.
    IncludesUnframed,
    /// The checksum leaves out the unframed bytes before the record, but the display would include
    /// them.
    ExcludesUnframed,
}

/// The display that a frame is for or from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Address {
    Number(u8),
    /// A number above 255, high byte first. As a `u32` it would make every frame larger.
    Large([u8; 4]),
    /// Up to four upper-case letters and digits, padded with 00.
    Text([u8; 4]),
    /// Two upper-case characters, of which `*` matches any.
    Pattern([u8; 2]),
    /// A group's letter.
    Group(u8),
    All,
}

impl Address {
    pub(crate) fn from_number(number: u32) -> Self {
        number.try_into().map_or(Self::Large(number.to_be_bytes()), Self::Number)
    }

    /// `None` unless `text` is one to four letters and digits.
    pub(crate) fn from_text(text: &[u8]) -> Option<Self> {
        let mut padded = [0; 4];
        padded.get_mut(..text.len())?.copy_from_slice(text);
        padded.make_ascii_uppercase();
        let is_plain = !text.is_empty() && text.iter().all(u8::is_ascii_alphanumeric);
        is_plain.then_some(Self::Text(padded))
    }

    pub(crate) fn number(self) -> Option<u32> {
        match self {
            Self::Number(number) => Some(number.into()),
            Self::Large(bytes) => Some(u32::from_be_bytes(bytes)),
            _ => None,
        }
    }

    /// A number that is different for each address, and never zero.
    #[inline]
    pub(crate) fn key(self) -> u64 {
        let (kind, value) = match self {
            Self::Number(number) => (1, number.into()),
            Self::Large(bytes) => (2, u32::from_ne_bytes(bytes)),
            Self::Text(text) => (3, u32::from_ne_bytes(text)),
            Self::Pattern(pattern) => (4, u16::from_ne_bytes(pattern).into()),
            Self::Group(letter) => (5, letter.into()),
            Self::All => (6, 0),
        };
        kind << u32::BITS | u64::from(value)
    }

    /// Whether this address can select more than one display.
    pub(crate) fn is_wildcard(self) -> bool {
        match self {
            Self::Number(_) | Self::Large(_) | Self::Text(_) => false,
            Self::Pattern(pattern) => pattern.contains(&b'*'),
            Self::Group(_) | Self::All => true,
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => f.write_str(itoa::Buffer::new().format(number)),
            Self::Pattern(pattern) => pattern.iter().try_for_each(|&c| f.write_char(c.into())),
            Self::Large(bytes) => write!(f, "{}", u32::from_be_bytes(bytes)),
            Self::Text(text) => {
                text.iter().take_while(|&&c| c != 0).try_for_each(|&c| f.write_char(c.into()))
            }
            Self::Group(letter) => write!(f, "group {}", char::from(letter)),
            Self::All => f.write_str("all"),
        }
    }
}

/// A command's code: up to eight printable characters, in upper case. They are packed into one
/// number, first character highest, since every frame's is copied and compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Command(NonZeroU64);

impl Command {
    /// `None` if `code` is empty, too long or not printable.
    #[inline]
    pub(crate) fn new(code: &[u8]) -> Option<Self> {
        let mut packed = 0;
        for (at, &byte) in code.iter().enumerate() {
            let is_unchanged = (b'!'..b'a').contains(&byte);
            let character = if is_unchanged { byte } else { Self::upper_case(byte)? };
            packed |= u64::from(character) << (8 * 7_usize.checked_sub(at)?);
        }
        NonZeroU64::new(packed).map(Self)
    }

    /// The first three characters.
    pub(crate) fn start(self) -> [u8; 3] {
        let [a, b, c, ..] = self.0.get().to_be_bytes();
        [a, b, c]
    }

    #[cold]
    fn upper_case(byte: u8) -> Option<u8> {
        byte.is_ascii_graphic().then(|| byte.to_ascii_uppercase())
    }

    pub(crate) fn text(self) -> ArrayString<8> {
        let len = 8 - self.0.trailing_zeros() as usize / 8;
        let mut text =
            ArrayString::from_byte_string(&self.0.get().to_be_bytes()).unwrap_or_default();
        text.truncate(len.min(text.len()));
        text
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.text(), f)
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&*self.text(), f)
    }
}
