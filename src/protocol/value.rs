//! The decoded value of a field. It is formatted only when it is shown.

use std::fmt::{self, Display};

use super::table::{MASK, Scale};
use crate::wire::text::Escaped;

/// `Display` gives the short form for a summary: `HDMI 1`. [`in_full`](Self::in_full) gives the
/// form for a field.
#[derive(Clone, Debug)]
pub(super) enum FieldValue<'a> {
    Number(u32),
    /// A number that has a name.
    Named(u32, &'static str),
    /// Characters that have a name.
    Coded(&'a [u8], &'static str),
    /// A number, and the names of its bits from bit 0 up.
    Bits(u32, &'static [&'static str]),
    Quantity(f64, &'static Scale),
    /// Characters of which nothing more is known.
    Raw(&'a [u8]),
    /// Text that is meant for people to read.
    Text(&'a [u8]),
    /// Text that is already formatted and safe to print.
    Formatted(String),
    /// A PIN or a password.
    Masked,
}

impl FieldValue<'_> {
    /// The raw value and its meaning: `17 (HDMI 1)`. A filter can match either.
    pub(super) fn in_full(&self) -> impl Display {
        fmt::from_fn(move |f| match *self {
            Self::Named(number, _) | Self::Bits(number, _) => write!(f, "{number} ({self})"),
            Self::Coded(code, name) => write!(f, "{} ({name})", Escaped(code)),
            Self::Text(text) => Escaped(text).fmt(f),
            _ => self.fmt(f),
        })
    }
}

impl Display for FieldValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => f.write_str(itoa::Buffer::new().format(number)),
            Self::Named(_, name) | Self::Coded(_, name) => f.write_str(name),
            Self::Bits(bits, names) => {
                let is_set = |&(bit, &name): &(usize, &&str)| bits >> bit & 1 == 1 && name != "-";
                let set: Vec<_> =
                    names.iter().enumerate().filter(is_set).map(|(_, &name)| name).collect();
                if set.is_empty() { f.write_str("none") } else { f.write_str(&set.join(" + ")) }
            }
            Self::Quantity(steps, scale) => scale.show(steps).fmt(f),
            Self::Raw(characters) => Escaped(characters).fmt(f),
            Self::Text(text) => write!(f, "\"{}\"", Escaped(text)),
            Self::Formatted(ref words) => f.write_str(words),
            Self::Masked => f.write_str(MASK),
        }
    }
}

/// `text` without the `filler` that pads it.
pub(super) fn unpadded(mut text: &[u8], filler: u8) -> &[u8] {
    while let Some(shorter) = text.strip_suffix(&[filler]).or_else(|| text.strip_prefix(&[filler]))
    {
        text = shorter;
    }
    text
}
