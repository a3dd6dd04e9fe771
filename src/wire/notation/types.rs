//! The notations, their names, and the result of reading a text in one of them.

use std::fmt;

/// A way of writing bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// `01 30`, `0130`, `01h-'0'`, `[01][30]`
    Hex,
    /// `1, 48`
    Decimal,
    /// `00000001 00110000`
    Binary,
    /// `{0x01, 0x30}`, in which bare numbers are decimal
    C,
    /// `$01,'0',13`
    Amx,
    /// `\x010\r`, which is also a C or Python string
    Crestron,
    /// `$010$0D`, as in AMX's notifications
    Dollar,
    /// `%010%0D`
    Extron,
    /// `<SOH>0[0D]`
    Names,
    /// `<CS><CC[16]>`, with decimal in the brackets
    Beka,
    /// `02h ** PON ETX`: any escapes among characters, and spaces only for layout
    Manual,
    /// `!010!0D`: any other mark before two hex digits, or `#` before three octal ones
    Marked,
    /// `ATBB`
    Base64,
    /// The characters themselves
    Text,
}

impl Notation {
    pub(crate) const ALL: [Self; 14] = [
        Self::Hex,
        Self::Decimal,
        Self::Binary,
        Self::C,
        Self::Amx,
        Self::Crestron,
        Self::Dollar,
        Self::Extron,
        Self::Names,
        Self::Beka,
        Self::Manual,
        Self::Marked,
        Self::Base64,
        Self::Text,
    ];

    /// The name that `--format` takes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hex => "hex",
            Self::Decimal => "decimal",
            Self::C => "c",
            Self::Amx => "amx",
            Self::Crestron => "crestron",
            Self::Dollar => "dollar",
            Self::Extron => "extron",
            Self::Names => "names",
            Self::Beka => "beka",
            Self::Manual => "manual",
            Self::Binary => "binary",
            Self::Marked => "marked",
            Self::Base64 => "base64",
            Self::Text => "text",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|notation| notation.name() == name)
    }

    /// True if every byte is a token of its own, false if characters stand for themselves.
    pub(crate) fn is_list(self) -> bool {
        matches!(self, Self::Hex | Self::Decimal | Self::Binary | Self::C | Self::Amx)
    }
}

/// Describes the notation in words, to follow "read as".
impl fmt::Display for Notation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hex => "hex",
            Self::Decimal => "decimal",
            Self::C => "a C array",
            Self::Amx => "an AMX string",
            Self::Crestron => r"text with \x escapes",
            Self::Dollar => "text with $ escapes",
            Self::Extron => "text with % escapes",
            Self::Names => "text with control names or hex in brackets",
            Self::Beka => "text with decimal in brackets",
            Self::Manual => "text mixed with hex",
            Self::Binary => "binary digits",
            Self::Marked => "text with a mark before each hex byte",
            Self::Base64 => "base64",
            Self::Text => "plain characters",
        })
    }
}

/// The bytes that a text means in one notation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub(crate) notation: Notation,
    pub(crate) bytes: Vec<u8>,
    /// The offsets in `bytes` of checksum placeholders. A placeholder adds no bytes, and `?? ??`
    /// counts as one. They stay as a record after `filled`.
    pub(crate) placeholders: Vec<usize>,
}

impl Reading {
    pub(super) fn new(notation: Notation) -> Self {
        Self { notation, bytes: Vec::new(), placeholders: Vec::new() }
    }

    /// Replaces each placeholder with the checksum that belongs between the bytes before and after
    /// it. `None` if there is no such checksum.
    pub(crate) fn filled(self, checksum: impl Fn(&[u8], &[u8]) -> Option<Vec<u8>>) -> Option<Self> {
        let (mut bytes, mut from) = (Vec::new(), 0);
        for &offset in &self.placeholders {
            bytes.extend(&self.bytes[from..offset]);
            bytes.extend(checksum(&bytes, &self.bytes[offset..])?);
            from = offset;
        }
        bytes.extend(&self.bytes[from..]);
        Some(Self { bytes, ..self })
    }

    pub(super) fn push_placeholder(&mut self) {
        if self.placeholders.last() != Some(&self.bytes.len()) {
            self.placeholders.push(self.bytes.len());
        }
    }
}
