//! The place of a checksum in a frame.

use std::borrow::Cow;
use std::ops::Range;

use crate::protocol::number::{ByteOrder, Encoding, NumberFormat};
use crate::wire::text::hex_value;

/// Where a checksum lies in the spans of a split, and what it covers.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The first covered byte, counted from the start of a span.
    pub(super) from: isize,
    pub(super) skip: usize,
    /// The end of the checksum, counted from the end of a span.
    pub(super) end: isize,
    /// Its length on the wire.
    pub(super) len: usize,
    pub(super) format: NumberFormat,
    pub(super) is_over_hex: bool,
}

impl Layout {
    /// Each way to send a checksum that has this `end`.
    pub(super) fn all_ending_at(end: isize) -> impl Iterator<Item = Self> {
        use {ByteOrder::*, Encoding::*};
        let lens: [(_, _, &[usize]); 6] = [
            // Digits come first, since binary frames rule them out at no cost.
            (Hex, Big, &[2, 4, 6, 8]),
            (Hex, Little, &[4, 6, 8]),
            (Binary, Big, &[1, 2]),
            (Binary, Little, &[2, 4, 3]),
            (Binary, Big, &[4, 3]),
            (Decimal, Big, &[3, 5, 10]),
        ];
        lens.into_iter().flat_map(move |(encoding, order, lens)| {
            let format = NumberFormat { encoding, order };
            lens.iter().map(move |&len| Self {
                from: 0,
                skip: 0,
                end,
                len,
                format,
                is_over_hex: false,
            })
        })
    }

    /// The value in the frame.
    pub(super) fn received(&self, sample: &[u8], span: &Range<usize>) -> Option<u32> {
        let end = span.end.checked_add_signed(self.end)?;
        self.format.read(sample.get(end.checked_sub(self.len)?..end)?)
    }

    /// The input of the algorithm, and the value in the frame.
    pub(super) fn read<'a>(
        &self,
        sample: &'a [u8],
        span: &Range<usize>,
    ) -> Option<(Cow<'a, [u8]>, u32)> {
        let to = span.end.checked_add_signed(self.end - (self.len + self.skip) as isize)?;
        let covered = sample.get(span.start.checked_add_signed(self.from)?..to)?;
        let input = match self.is_over_hex {
            _ if covered.is_empty() => return None,
            true if covered.len() % 2 == 1 => return None,
            true => {
                covered.chunks(2).map(|it| Some(hex_value(it)? as u8)).collect::<Option<_>>()?
            }
            false => Cow::from(covered),
        };
        Some((input, self.received(sample, span)?))
    }
}
