//! Where a number or a text lies in a frame: a length, an address, a command or a field.

use std::ops::Range;

use crate::protocol::number::{Encoding, NumberFormat};
use crate::protocol::{Address, Command};
use crate::wire::text::{hex_digits, hex_value};

/// Offsets count from the frame's first byte, after escapes are removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) at: usize,
    /// `None` reaches to the end of the frame's content.
    pub(crate) len: Option<usize>,
    pub(crate) format: NumberFormat,
    /// The bits that hold the number. It is never 0.
    pub(crate) mask: Option<u32>,
}

impl Place {
    /// Its offsets, if it lies within the first `content_len` bytes.
    #[inline]
    pub(super) fn range(&self, content_len: usize) -> Option<Range<usize>> {
        let end = self.len.map_or(content_len, |len| self.at + len);
        (self.at < end && end <= content_len).then_some(self.at..end)
    }

    #[inline]
    pub(super) fn number(&self, content: &[u8]) -> Option<u32> {
        let value = self.format.read(&content[self.range(content.len())?])?;
        Some(self.mask.map_or(value, |mask| (value & mask) >> mask.trailing_zeros()))
    }

    /// Its value as a description writes it: hex digits for a binary number, else its characters.
    #[inline]
    pub(super) fn code(&self, content: &[u8]) -> Option<Command> {
        let bytes = &content[self.range(content.len())?];
        if self.format.encoding == Encoding::Text || self.format.encoding == Encoding::Decimal {
            return Command::new(bytes.trim_ascii());
        }
        let digits = self.number(content)?.to_be_bytes().map(hex_digits);
        Command::new(&digits.as_flattened()[8 - self.code_len(bytes.len())..])
    }

    /// The length of the code of `len` bytes.
    pub(super) fn code_len(&self, len: usize) -> usize {
        if self.format.encoding == Encoding::Binary { 2 * len } else { len }
    }

    #[inline]
    pub(super) fn address(&self, content: &[u8]) -> Option<Address> {
        match self.format.encoding {
            Encoding::Text => Address::from_text(&content[self.range(content.len())?]),
            _ => self.number(content).map(Address::from_number),
        }
    }

    /// Writes a number, and keeps the bits outside the mask. `None` if it does not fit.
    pub(super) fn set_number(&self, content: &mut [u8], number: u32) -> Option<()> {
        let range = self.range(content.len())?;
        let mask = self.mask.unwrap_or(u32::MAX);
        let others = self.format.read(&content[range.clone()]).unwrap_or(0) & !mask;
        let value = others | (number << mask.trailing_zeros()) & mask;
        self.set_bytes(content, &self.format.write(value, range.len()))?;
        (self.number(content) == Some(number)).then_some(())
    }

    /// Writes the value that has this [code](Self::code). `None` if it does not fit.
    pub(super) fn set_code(&self, content: &mut [u8], code: Command) -> Option<()> {
        let code = code.text();
        match self.format.encoding {
            Encoding::Binary | Encoding::Hex => {
                self.set_number(content, hex_value(code.as_bytes())?)
            }
            Encoding::Decimal | Encoding::Text => self.set_bytes(content, code.as_bytes()),
        }
    }

    /// `None` unless `bytes` fill the place exactly.
    pub(super) fn set_bytes(&self, content: &mut [u8], bytes: &[u8]) -> Option<()> {
        let range = self.range(content.len()).filter(|range| range.len() == bytes.len())?;
        content[range].copy_from_slice(bytes);
        Some(())
    }
}
