//! One decoded value, which is put into words only where it is shown.

use std::fmt::{self, Display};

use super::table::{MASK, Scale};
use crate::wire::text::Escaped;

/// It is shown as a summary has it: `HDMI 1`. A field has [`in_full`](Self::in_full).
#[derive(Clone, Debug)]
pub(super) enum Reading<'a> {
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
    /// Words that were meant for people.
    Text(&'a [u8]),
    /// Already in words that are safe to print.
    Worded(String),
    Masked,
}

impl Reading<'_> {
    /// What was sent as well as what it means: `17 (HDMI 1)`. A filter can match either.
    pub(super) fn in_full(&self) -> impl Display {
        fmt::from_fn(move |f| match *self {
            Self::Named(number, _) | Self::Bits(number, _) => write!(f, "{number} ({self})"),
            Self::Coded(code, name) => write!(f, "{} ({name})", Escaped(code)),
            Self::Text(text) => Escaped(text).fmt(f),
            _ => self.fmt(f),
        })
    }
}

impl Display for Reading<'_> {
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
            Self::Worded(ref words) => f.write_str(words),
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
