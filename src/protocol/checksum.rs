//! The five checksum rules, and a frame's received and computed checksum.

use std::fmt;
use std::ops::Range;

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
    /// The checksum of a family that was loaded from a description.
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

/// A frame's received checksum, and the one computed from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Check {
    /// The rule that gave `computed`.
    pub rule: Rule,
    /// The value in the frame.
    pub received: u16,
    /// The value that the covered bytes give.
    pub computed: u16,
    /// The running value before the first covered byte. It is the rule's start value, unless bytes
    /// before the record are covered too.
    pub(crate) seed: u16,
    from: u16,
    to: u16,
    at: u16,
}

impl Check {
    /// The checksum that `frame` carries at offset `at`, over the bytes in `covered`.
    pub(crate) fn new(
        rule: Rule,
        frame: &[u8],
        covered: Range<usize>,
        at: usize,
        received: u16,
    ) -> Self {
        // No family's longest frame comes near 65,535 bytes.
        let (from, to, at) = (covered.start as u16, covered.end as u16, at as u16);
        let computed = rule.compute(&frame[covered]);
        Self { rule, received, computed, seed: rule.start(), from, to, at }
    }

    /// This checksum, recomputed to cover the `earlier` bytes too.
    pub(crate) fn after(self, earlier: &[u8], frame: &[u8]) -> Self {
        let seed = self.rule.advance(self.seed, earlier);
        let computed = self.rule.finish(self.rule.advance(seed, &frame[self.covered()]));
        Self { computed, seed, ..self }
    }

    /// The value in the frame. Unlike the field, it holds a checksum of more than 16 bits.
    pub fn received_u32(self) -> u32 {
        self.received.into()
    }

    /// The value that the covered bytes give. Unlike the field, it holds more than 16 bits.
    pub fn computed_u32(self) -> u32 {
        self.computed.into()
    }

    pub(crate) fn rule_name(self) -> &'static str {
        self.rule.name()
    }

    /// What is done with each byte: `xor`, `sum` or `crc`.
    pub(crate) fn operation(self) -> &'static str {
        match self.rule {
            Rule::Xor => "xor",
            Rule::Crc16 => "crc",
            _ => "sum",
        }
    }

    /// The bits that a checksum can have.
    pub(crate) fn mask(self) -> u32 {
        if self.rule == Rule::Crc16 { 0xFFFF } else { 0xFF }
    }

    /// Whether it is sent as digits.
    pub(crate) fn is_text(self) -> bool {
        matches!(self.rule, Rule::Plain | Rule::Complement)
    }

    /// The running value before the first covered byte.
    pub(crate) fn start(self) -> u32 {
        self.seed.into()
    }

    /// The checksum of other bytes by the same rule.
    pub(crate) fn compute(self, covered: &[u8]) -> u32 {
        self.rule.compute(covered).into()
    }

    /// A value in hex, with at least as many digits as the checksum has.
    #[inline]
    pub(crate) fn show(self, value: u32) -> ArrayString<8> {
        let bits = 32 - (value | self.mask()).leading_zeros();
        let mut text = ArrayString::new();
        for digit in (0..bits.div_ceil(4)).rev() {
            text.push(hex_digits((value >> (4 * digit)) as u8)[1].into());
        }
        text
    }

    #[inline]
    pub(crate) fn show_received(self) -> ArrayString<8> {
        self.show(self.received_u32())
    }

    #[inline]
    pub(crate) fn show_computed(self) -> ArrayString<8> {
        self.show(self.computed_u32())
    }

    pub(crate) fn is_valid(self) -> bool {
        self.received == self.computed
    }

    /// The offsets of the bytes that the checksum covers.
    pub(crate) fn covered(self) -> Range<usize> {
        self.from.into()..self.to.into()
    }

    /// The offsets of the checksum itself.
    pub(crate) fn place(self) -> Range<usize> {
        self.at.into()..usize::from(self.at) + self.rule.wire_len()
    }

    /// The same checksum under Pioneer's other rule.
    pub(crate) fn other(self) -> Option<Self> {
        let rule = match self.rule {
            Rule::Plain => Rule::Complement,
            Rule::Complement => Rule::Plain,
            _ => return None,
        };
        Some(Self { rule, computed: self.computed.wrapping_neg() & 0xFF, ..self })
    }

    /// Each covered byte of `frame`, with the running value after it.
    pub(crate) fn steps(self, frame: &[u8]) -> impl Iterator<Item = (u8, u32)> {
        let covered = frame.get(self.covered()).unwrap_or_default();
        covered.iter().scan(self.seed, move |running, &byte| {
            *running = self.rule.advance(*running, &[byte]);
            Some((byte, u32::from(*running)))
        })
    }

    /// `received F5, computed F7`
    pub(crate) fn comparison(self) -> impl fmt::Display {
        let [received, computed] =
            [self.received, self.computed].map(|value| self.rule.show(value));
        fmt::from_fn(move |f| write!(f, "received {received}, computed {computed}"))
    }

    /// The arithmetic in one line: `sum 1F7, low byte F7 (plain); complement would be 09`.
    pub(crate) fn calculation(self, frame: &[u8]) -> String {
        let total = self.steps(frame).last().map_or(self.start(), |(_, running)| running);
        let (count, computed) = (self.covered().len(), self.rule.show(self.computed));
        let (low, negated) = (total & 0xFF, total.wrapping_neg() & 0xFF);
        match self.rule {
            Rule::Xor => format!("XOR of {count} bytes is {computed}"),
            Rule::Sum | Rule::Described => {
                format!("sum of {count} bytes is {total:X}, low byte {computed}")
            }
            Rule::Plain => {
                format!(
                    "sum {total:X}, low byte {computed} (plain); complement would be {negated:02X}"
                )
            }
            Rule::Complement => {
                format!(
                    "sum {total:X}, 100 - {low:02X} = {computed} (complement); plain would be {low:02X}"
                )
            }
            Rule::Crc16 => {
                format!(
                    "CRC-16 of {count} bytes is {computed}, sent as {low:02X} {:02X}",
                    total >> 8
                )
            }
        }
    }

    /// Writes the computed checksum over the received one.
    pub(crate) fn repair(mut self, frame: &mut Vec<u8>) {
        self.write(self.computed_u32(), frame);
    }

    /// Makes `value` the received checksum, here and in `frame`.
    pub(crate) fn write(&mut self, value: u32, frame: &mut Vec<u8>) {
        self.received = (value & self.mask()) as u16;
        if self.place().end <= frame.len() {
            frame.splice(self.place(), self.rule.on_wire(self.received));
        }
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

    #[test]
    fn a_crc_can_be_continued_byte_by_byte() {
        let check = Check::new(Rule::Crc16, b"56789", 0..5, 5, 0x4B37).after(b"1234", b"56789");
        assert!(check.is_valid());
        assert_eq!(check.steps(b"56789").last(), Some((b'9', 0x4B37)));
    }

    #[test]
    fn the_calculation_names_both_pioneer_rules() {
        let frame = b"\x02GAA100328F5\x03";
        assert_eq!(
            Check::new(Rule::Plain, frame, 1..10, 10, 0xF5).calculation(frame),
            "sum 1F7, low byte F7 (plain); complement would be 09"
        );
    }
}
