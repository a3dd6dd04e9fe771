//! A frame's received and computed checksum.

use std::fmt;
use std::ops::Range;

use arrayvec::ArrayString;

use super::algorithm::Algorithm;
use super::rule::Rule;
use super::scheme::{Scheme, SchemeId};
use crate::protocol::number::Encoding;
use crate::wire::text::{Hex, hex_digits};

/// A frame's received checksum, and the one computed from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Check {
    /// The rule that gave `computed`.
    pub rule: Rule,
    /// The value in the frame, or its low 16 bits.
    pub received: u16,
    /// The value that the covered bytes give, or its low 16 bits.
    pub computed: u16,
    /// The running value before the first covered byte. It is the rule's start value, unless bytes
    /// before the record are covered too.
    pub(crate) seed: u16,
    from: u16,
    to: u16,
    at: u16,
    /// The length of the checksum on the wire.
    len: u8,
    /// The high 16 bits of `received` and of `computed`.
    high: [u16; 2],
    /// Applies if the rule is [`Rule::Described`].
    scheme: SchemeId,
}

impl Check {
    /// The checksum that `frame` carries at offset `at`, over the bytes in `covered`.
    #[inline(always)]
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
        let (len, high, scheme) = (rule.wire_len() as u8, [0; 2], SchemeId::default());
        Self { rule, received, computed, seed: rule.start(), from, to, at, len, high, scheme }
    }

    /// The checksum of a described family's frame, which lies at `place`.
    #[inline]
    pub(crate) fn described(
        scheme: SchemeId,
        covered: Range<usize>,
        place: Range<usize>,
        received: u32,
        computed: u32,
    ) -> Self {
        Self {
            rule: Rule::Described,
            received: received as u16,
            computed: computed as u16,
            seed: 0,
            from: covered.start as u16,
            to: covered.end as u16,
            at: place.start as u16,
            len: place.len() as u8,
            high: [received, computed].map(|value| (value >> 16) as u16),
            scheme,
        }
    }

    #[inline]
    fn scheme(self) -> Option<&'static Scheme> {
        (self.rule == Rule::Described).then(|| self.scheme.scheme())
    }

    #[inline]
    fn algorithm(self) -> Option<&'static Algorithm> {
        self.scheme().map(|scheme| &scheme.checksum.algorithm)
    }

    /// This checksum, recomputed to cover the `earlier` bytes too.
    pub(crate) fn after(self, earlier: &[u8], frame: &[u8]) -> Self {
        let seed = self.rule.advance(self.seed, earlier);
        let computed = self.rule.finish(self.rule.advance(seed, &frame[self.covered()]));
        Self { computed, seed, ..self }
    }

    /// The value in the frame. Unlike the field, it holds a checksum of more than 16 bits.
    pub fn received_u32(self) -> u32 {
        u32::from(self.high[0]) << 16 | u32::from(self.received)
    }

    /// The value that the covered bytes give. Unlike the field, it holds more than 16 bits.
    pub fn computed_u32(self) -> u32 {
        u32::from(self.high[1]) << 16 | u32::from(self.computed)
    }

    /// The name of the rule, or of a described family's algorithm.
    pub(crate) fn rule_name(self) -> &'static str {
        self.scheme().map_or(self.rule.name(), |scheme| &scheme.name)
    }

    /// What is done with each byte: `xor`, `sum` or `crc`.
    pub(crate) fn operation(self) -> &'static str {
        match (self.rule, self.algorithm()) {
            (Rule::Xor, _) | (_, Some(Algorithm::Xor { .. })) => "xor",
            (Rule::Crc16, _) | (_, Some(Algorithm::Crc(_))) => "crc",
            _ => "sum",
        }
    }

    /// The bits that a checksum can have.
    pub(crate) fn mask(self) -> u32 {
        self.algorithm()
            .map_or(if self.rule == Rule::Crc16 { 0xFFFF } else { 0xFF }, Algorithm::mask)
    }

    /// Whether it is sent as digits.
    pub(crate) fn is_text(self) -> bool {
        matches!(self.rule, Rule::Plain | Rule::Complement)
            || self.scheme().is_some_and(|it| it.checksum.format.encoding != Encoding::Binary)
    }

    /// The running value before the first covered byte.
    pub(crate) fn start(self) -> u32 {
        self.algorithm().map_or(self.seed.into(), Algorithm::start)
    }

    /// The checksum of other bytes by the same rule.
    pub(crate) fn compute(self, covered: &[u8]) -> u32 {
        match self.scheme() {
            Some(scheme) => scheme.checksum.algorithm.compute(&scheme.input(covered)),
            None => self.rule.compute(covered).into(),
        }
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
        self.received == self.computed && self.high[0] == self.high[1]
    }

    /// The offsets of the bytes that the checksum covers.
    pub(crate) fn covered(self) -> Range<usize> {
        self.from.into()..self.to.into()
    }

    /// The offsets of the checksum itself.
    pub(crate) fn place(self) -> Range<usize> {
        self.at.into()..usize::from(self.at) + usize::from(self.len)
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
        let input = self.scheme().map_or_else(|| covered.to_vec(), |scheme| scheme.input(covered));
        input.into_iter().scan(self.start(), move |running, byte| {
            *running = match self.algorithm() {
                Some(algorithm) => algorithm.advance(*running, &[byte]),
                None => self.rule.advance(*running as u16, &[byte]).into(),
            };
            Some((byte, *running))
        })
    }

    /// `received F5, computed F7`
    pub(crate) fn comparison(self) -> impl fmt::Display {
        let (received, computed) = (self.show_received(), self.show_computed());
        fmt::from_fn(move |f| write!(f, "received {received}, computed {computed}"))
    }

    /// The arithmetic in one line: `sum 1F7, low byte F7 (plain); complement would be 09`.
    pub(crate) fn calculation(self, frame: &[u8]) -> String {
        let total = self.steps(frame).last().map_or(self.start(), |(_, running)| running);
        let (count, computed) = (self.steps(frame).count(), self.show_computed());
        let (low, negated) = (total & 0xFF, total.wrapping_neg() & 0xFF);
        match self.rule {
            Rule::Xor => format!("XOR of {count} bytes is {computed}"),
            Rule::Described => {
                let sent = self.on_wire(self.computed_u32());
                format!(
                    "{} of {count} bytes is {computed}, sent as {}",
                    self.rule_name(),
                    Hex(&sent)
                )
            }
            Rule::Sum => {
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
        let value = value & self.mask();
        (self.received, self.high[0]) = (value as u16, (value >> 16) as u16);
        if self.place().end <= frame.len() {
            let (place, sent) = (self.place(), self.on_wire(value));
            self.len = sent.len() as u8;
            frame.splice(place, sent);
        }
    }

    fn on_wire(self, value: u32) -> Vec<u8> {
        match self.scheme() {
            Some(scheme) => scheme.on_wire(value),
            None => self.rule.on_wire(value as u16).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
