//! What the first pass finds out about a frame. None of it allocates.

use std::fmt::{self, Write};
use std::num::NonZeroU64;

use arrayvec::ArrayString;

use super::{Check, Family};
use crate::wire::Direction;

/// How sound a record is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// A whole frame whose check matches.
    Ok,
    /// A whole frame whose check differs.
    Bad,
    /// A whole frame of a kind that carries no check.
    Unchecked,
    /// Plainly a frame, but cut short, of the wrong length or missing a part.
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

    /// A whole frame with nothing known against it.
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
    /// Who sent it, going by its content alone.
    pub(crate) sender: Direction,
    pub(crate) check: Option<Check>,
    /// A reply that has no address or command of its own is given its request's.
    pub(crate) address: Option<Address>,
    pub(crate) command: Option<Command>,
    pub(crate) refused: bool,
    pub(crate) remark: Option<FrameNote>,
    /// What the family's second pass needs from the link's history. Only the family reads it.
    pub(crate) form: u8,
}

impl Frame {
    /// A whole frame with no check, of which nothing else is known yet.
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
            remark: None,
            form: 0,
        }
    }

    pub(crate) fn checked(self, check: Check) -> Self {
        let status = if check.holds() { Status::Ok } else { Status::Bad };
        Self { status, check: Some(check), ..self }
    }

    pub(crate) fn malformed(self, remark: FrameNote) -> Self {
        Self { status: Status::Malformed, remark: Some(remark), ..self }
    }

    /// Whether this would be ok but for the line ending that many logs leave out.
    pub(crate) fn lacks_only_line_end(&self) -> bool {
        self.remark == Some(FrameNote::NoLineEnd) && self.check.is_some_and(Check::holds)
    }

    pub(crate) fn remarked(self, remark: FrameNote) -> Self {
        Self { remark: Some(remark), ..self }
    }
}

/// Why a frame has its status, where the check does not say it all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FrameNote {
    /// It stops before its end.
    CutShort,
    /// All is there but the final line ending, which many logs leave out.
    NoLineEnd,
    /// Its length is not the one that it states, or that its command calls for.
    WrongLength,
    /// A delimiter or another fixed byte is missing or wrong.
    BadDelimiter,
    /// What lies between its delimiters fits no form of the family.
    BadShape,
    /// The sender fell silent for longer than the protocol allows.
    TimedOut,
    /// The check fits only the rule that this display has not been using.
    OtherRule,
    /// Enough frames in a row fitted the other rule to take the display as swapped.
    RuleChanged,
    /// The bytes after a reply do not fit the inferred layout of its check, and this link has not
    /// yet shown that it uses that layout.
    UnprovenLayout,
    /// Its terminator belongs to another mode than the one that the user has pinned.
    AgainstPin,
    /// The check holds only with stray bytes that came before this record.
    CountsStrays,
    /// The check holds without the stray bytes before it, but the display would count them.
    IgnoresStrays,
}

/// The display that a frame is for or from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Address {
    Number(u8),
    /// Two upper-case characters, of which `*` matches any.
    Pattern([u8; 2]),
    /// A group's letter.
    Group(u8),
    All,
}

impl Address {
    /// Whether more than one display may take this as theirs.
    pub(crate) fn is_wild(self) -> bool {
        match self {
            Self::Number(_) => false,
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
        for (at, byte) in code.iter().enumerate() {
            let character = byte.is_ascii_graphic().then(|| byte.to_ascii_uppercase())?;
            packed |= u64::from(character) << (8 * 7_usize.checked_sub(at)?);
        }
        NonZeroU64::new(packed).map(Self)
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
