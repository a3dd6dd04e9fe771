//! Text that is too short to be worth an allocation: a time, a check, a command's code.

use std::fmt;
use std::ops::Deref;

/// A few ASCII characters. It is built in place, since a copy just after a write stalls the
/// processor.
#[derive(Clone, Copy, Default)]
pub(crate) struct Short {
    bytes: [u8; 24],
    len: usize,
}

impl Short {
    /// The first `len` of these characters.
    #[inline]
    pub(crate) fn first<const N: usize>(len: usize, characters: [u8; N]) -> Self {
        let mut bytes = [0; 24];
        bytes[..N].copy_from_slice(&characters);
        Self { bytes, len }
    }

    #[inline]
    pub(crate) fn put(&mut self, text: &str) -> &mut Self {
        self.bytes[self.len..][..text.len()].copy_from_slice(text.as_bytes());
        self.len += text.len();
        self
    }

    #[inline]
    pub(crate) fn number(&mut self, number: u64) -> &mut Self {
        self.digits(number, number.max(1).ilog10() as usize + 1)
    }

    /// The last `count` digits of a number, with leading zeros.
    #[inline]
    pub(crate) fn digits(&mut self, mut number: u64, count: usize) -> &mut Self {
        for digit in self.bytes[self.len..][..count].iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
        self.len += count;
        self
    }
}

impl Deref for Short {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(self.as_ref()).unwrap_or_default()
    }
}

impl AsRef<[u8]> for Short {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}
