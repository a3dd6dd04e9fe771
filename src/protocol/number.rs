//! How a number is written in a frame of a described family.

use crate::wire::text::{hex_digits, hex_value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    #[default]
    Binary,
    /// Two ASCII hex digits for each byte.
    Hex,
    /// ASCII decimal digits.
    Decimal,
    /// Characters that are no number.
    Text,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    #[default]
    Big,
    Little,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct NumberFormat {
    pub(crate) encoding: Encoding,
    pub(crate) order: ByteOrder,
}

impl NumberFormat {
    /// The most bytes on the wire that a number can take.
    pub(crate) fn max_len(self) -> usize {
        match self.encoding {
            Encoding::Binary => 4,
            Encoding::Hex | Encoding::Text => 8,
            Encoding::Decimal => 10,
        }
    }

    /// How many bytes on the wire hold any number up to `largest`.
    #[inline]
    pub(crate) fn len_for(self, largest: u32) -> usize {
        let bytes = (largest | 1).ilog2() as usize / 8 + 1;
        match self.encoding {
            Encoding::Binary | Encoding::Text => bytes,
            Encoding::Hex => 2 * bytes,
            Encoding::Decimal => (largest | 1).ilog10() as usize + 1,
        }
    }

    /// `None` if `bytes` are no number in this format, or one of more than 32 bits.
    #[inline]
    pub(crate) fn read(self, bytes: &[u8]) -> Option<u32> {
        let (value, len) = match self.encoding {
            _ if bytes.is_empty() || bytes.len() > self.max_len() => return None,
            Encoding::Binary => {
                (bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte)), bytes.len())
            }
            Encoding::Hex => (hex_value(bytes)?, bytes.len().div_ceil(2)),
            Encoding::Decimal => return str::from_utf8(bytes).ok()?.trim_start().parse().ok(),
            Encoding::Text => return None,
        };
        Some(self.reorder(value, len))
    }

    /// `value` as `len` bytes on the wire. Digits that do not fit are dropped.
    pub(crate) fn write(self, value: u32, len: usize) -> Vec<u8> {
        let bytes = match self.encoding {
            Encoding::Binary | Encoding::Text => self.reorder(value, len).to_be_bytes().to_vec(),
            Encoding::Hex => {
                self.reorder(value, len.div_ceil(2)).to_be_bytes().map(hex_digits).concat()
            }
            Encoding::Decimal => format!("{value:010}").into_bytes(),
        };
        bytes[bytes.len().saturating_sub(len)..].to_vec()
    }

    /// Converts the low `len` bytes between this order and big-endian.
    fn reorder(self, value: u32, len: usize) -> u32 {
        match self.order {
            ByteOrder::Big => value,
            ByteOrder::Little => value.swap_bytes() >> (8 * (4 - len.clamp(1, 4))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_reads_and_writes_the_same_bytes() {
        use {ByteOrder::*, Encoding::*};
        let cases: [(_, _, &[u8]); 5] = [
            (Binary, Big, b"\x00\x12\xAB"),
            (Binary, Little, b"\xAB\x12\x00"),
            (Hex, Big, b"12AB"),
            (Hex, Little, b"AB12"),
            (Decimal, Big, b"04779"),
        ];
        for (encoding, order, bytes) in cases {
            let format = NumberFormat { encoding, order };
            assert_eq!(format.read(bytes), Some(0x12AB));
            assert_eq!(format.write(0x12AB, bytes.len()), bytes);
        }
    }
}
