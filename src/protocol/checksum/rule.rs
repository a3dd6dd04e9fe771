//! The checksum rules of the built-in families.

use arrayvec::ArrayString;
use crc::{CRC_16_MODBUS, Crc};

use crate::wire::text::hex_digits;

static MODBUS: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// How a checksum is computed from the bytes that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// NEC: the bytes XORed together, sent as one byte.
    Xor,
    /// Pioneer: the low byte of the sum, sent as two hex digits.
    Plain,
    /// Pioneer: the two's complement of the sum's low byte, sent as two hex digits.
    Complement,
    /// BEKA: the low byte of the sum, sent as one byte.
    Sum,
    /// BEKA: CRC-16/MODBUS, sent low byte first.
    Crc16,
    /// The checksum of a family that was loaded from a description, which gives its algorithm.
    Described,
}

impl Rule {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Xor => "xor",
            Self::Plain => "plain",
            Self::Complement => "complement",
            Self::Sum => "sum",
            Self::Crc16 => "crc16",
            Self::Described => "described",
        }
    }

    /// The checksum of these bytes.
    pub(crate) fn compute(self, bytes: &[u8]) -> u16 {
        self.finish(self.advance(self.start(), bytes))
    }

    /// The running value before any byte.
    pub(crate) fn start(self) -> u16 {
        if self == Self::Crc16 { 0xFFFF } else { 0 }
    }

    /// Adds these bytes to a running value. A sum keeps its carries, as in the manuals' examples.
    pub(crate) fn advance(self, running: u16, bytes: &[u8]) -> u16 {
        match self {
            Self::Xor => running ^ u16::from(bytes.iter().fold(0, |xor, byte| xor ^ byte)),
            Self::Plain | Self::Complement | Self::Sum | Self::Described => {
                bytes.iter().fold(running, |sum, &byte| sum.wrapping_add(byte.into()))
            }
            Self::Crc16 => {
                // The crate reflects the initial value of a reflected CRC.
                let mut digest = MODBUS.digest_with_initial(running.reverse_bits());
                digest.update(bytes);
                digest.finalize()
            }
        }
    }

    /// Turns a running value into the checksum.
    pub(crate) fn finish(self, running: u16) -> u16 {
        match self {
            Self::Xor | Self::Plain | Self::Sum => running & 0xFF,
            Self::Complement => running.wrapping_neg() & 0xFF,
            Self::Crc16 | Self::Described => running,
        }
    }

    /// The length of the checksum on the wire.
    pub(crate) fn wire_len(self) -> usize {
        if matches!(self, Self::Xor | Self::Sum) { 1 } else { 2 }
    }

    /// The bytes of a checksum as they are sent.
    pub(crate) fn on_wire(self, value: u16) -> impl Iterator<Item = u8> {
        let bytes = match self {
            Self::Plain | Self::Complement => hex_digits(value as u8),
            _ => value.to_le_bytes(),
        };
        bytes.into_iter().take(self.wire_len())
    }

    /// A checksum as text: `77`, or `8040` for a CRC.
    #[inline]
    pub(crate) fn show(self, value: u16) -> ArrayString<4> {
        let ([a, b], [c, d]) = (hex_digits((value >> 8) as u8), hex_digits(value as u8));
        let digits: &[u8] = if self == Self::Crc16 { &[a, b, c, d] } else { &[c, d] };
        let mut text = ArrayString::new();
        digits.iter().for_each(|&digit| text.push(digit.into()));
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checksums_match_the_examples_in_the_manuals() {
        assert_eq!(Rule::Xor.compute(b"0A0E0A\x0200100064\x03"), 0x77);
        assert_eq!(Rule::Plain.compute(b"GAA100128"), 0xF5);
        assert_eq!(Rule::Complement.compute(b"GAA100128"), 0x0B);
        assert_eq!(Rule::Sum.compute(b"<CS>"), 0x10);
        assert_eq!(Rule::Crc16.compute(b"<CS>"), 0x8040);
        assert_eq!(Rule::Crc16.compute(b"<WTHello World>"), 0x721B);
    }
}
