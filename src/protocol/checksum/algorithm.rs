//! The checksum algorithms that a description can name.
//!
//! The CRC is computed here because the `crc` crate takes only parameters that are `'static`.

use std::sync::Arc;

use super::catalog::{ALIASES, CATALOG, CrcParameters};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    /// The low `bits` (1 to 32) of `init` plus all bytes.
    Sum {
        bits: u8,
        init: u32,
        sign: Sign,
    },
    Xor {
        init: u8,
    },
    /// Two running sums modulo 256. The first is the high byte, as u-blox sends it.
    Fletcher8,
    /// Two running sums modulo 255. The first is the low byte.
    Fletcher16,
    Crc(Crc),
}

/// What is done to a sum at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Plain,
    /// The two's complement.
    Negated,
    /// The ones' complement.
    Inverted,
}

impl Sign {
    pub(crate) const ALL: [Self; 3] = [Self::Plain, Self::Negated, Self::Inverted];

    fn prefix(self) -> &'static str {
        ["", "negated-", "inverted-"][self as usize]
    }
}

impl Algorithm {
    /// The algorithm with this name. Case and punctuation do not matter.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let letters = |name: &str| name.to_ascii_lowercase().replace(['-', '_', '/', ' '], "");
        let wanted = letters(name);
        let alias = ALIASES.iter().find(|(alias, _)| letters(alias) == wanted);
        let wanted = alias.map_or(wanted, |(_, name)| letters(name));
        let crc = CATALOG.iter().find(|crc| letters(&crc.name()) == wanted);
        crc.map(|crc| Self::Crc(Crc::new(crc.parameters)))
            .or_else(|| Self::simple().find(|it| letters(&it.name()) == wanted))
    }

    /// The names that [`named`](Self::named) knows.
    pub(crate) fn names() -> impl Iterator<Item = String> {
        Self::simple().map(|it| it.name()).chain(CATALOG.iter().map(|crc| crc.name()))
    }

    /// All but the CRCs, starting from 0. The most common come first.
    fn simple() -> impl Iterator<Item = Self> {
        let sums = |bits| Sign::ALL.map(|sign| Self::Sum { bits, init: 0, sign });
        let others = [Self::Xor { init: 0 }, Self::Fletcher8, Self::Fletcher16];
        others.into_iter().chain([8, 16].into_iter().chain(1..=32).flat_map(sums))
    }

    /// `sum8` or `crc-16/modbus`, or just `crc` for one that is not in the catalogue.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Sum { bits, sign, .. } => format!("{}sum{bits}", sign.prefix()),
            Self::Xor { .. } => "xor8".into(),
            Self::Fletcher8 => "fletcher8".into(),
            Self::Fletcher16 => "fletcher16".into(),
            Self::Crc(crc) => {
                let named = CATALOG.iter().find(|named| named.parameters == crc.parameters);
                named.map_or("crc".into(), |named| named.name())
            }
        }
    }

    /// The number of bits in a checksum.
    #[inline]
    pub(crate) fn width(&self) -> u32 {
        u32::from(match self {
            Self::Sum { bits, .. } => *bits,
            Self::Xor { .. } => 8,
            Self::Fletcher8 | Self::Fletcher16 => 16,
            Self::Crc(crc) => crc.parameters.width,
        })
    }

    /// The bits that a checksum can have.
    #[inline]
    pub(crate) fn mask(&self) -> u32 {
        u32::MAX >> (32 - self.width())
    }

    #[inline]
    pub(crate) fn compute(&self, bytes: &[u8]) -> u32 {
        self.finish(self.advance(self.start(), bytes))
    }

    /// The running value before any byte.
    pub(crate) fn start(&self) -> u32 {
        match self {
            Self::Sum { init, .. } => *init,
            Self::Xor { init } => u32::from(*init),
            Self::Fletcher8 | Self::Fletcher16 => 0,
            Self::Crc(crc) => crc.reflect_if(crc.parameters.refin, crc.parameters.init),
        }
    }

    /// Adds these bytes to a running value. A sum keeps its carries.
    pub(crate) fn advance(&self, running: u32, bytes: &[u8]) -> u32 {
        let values = bytes.iter().copied().map(u32::from);
        let fletcher = |sums, modulus| {
            values
                .clone()
                .fold(sums, |(a, b), byte| ((a + byte) % modulus, (b + a + byte) % modulus))
        };
        match self {
            Self::Sum { .. } => values.fold(running, u32::wrapping_add),
            Self::Xor { .. } => values.fold(running, |xor, byte| xor ^ byte),
            Self::Fletcher8 => {
                let (a, b) = fletcher((running >> 8, running & 0xFF), 256);
                a << 8 | b
            }
            Self::Fletcher16 => {
                let (a, b) = fletcher((running & 0xFF, running >> 8), 255);
                b << 8 | a
            }
            Self::Crc(crc) => crc.advance(running, bytes),
        }
    }

    /// Turns a running value into the checksum.
    pub(crate) fn finish(&self, running: u32) -> u32 {
        let value = match self {
            Self::Sum { sign: Sign::Negated, .. } => running.wrapping_neg(),
            Self::Sum { sign: Sign::Inverted, .. } => !running,
            Self::Crc(crc) => {
                let CrcParameters { refin, refout, xorout, .. } = crc.parameters;
                crc.reflect_if(refin != refout, running) ^ xorout
            }
            _ => running,
        };
        value & self.mask()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Crc {
    pub(crate) parameters: CrcParameters,
    /// The remainder for each byte. Unless the input is reflected, it is in the highest bits.
    table: Arc<[u32; 256]>,
}

impl Crc {
    pub(crate) fn new(parameters: CrcParameters) -> Self {
        let poly = parameters.poly << (32 - parameters.width);
        let shift = |crc: u32, _| crc << 1 ^ if crc >> 31 == 1 { poly } else { 0 };
        let remainder = |byte: u8| (0..8).fold(u32::from(byte) << 24, shift);
        let entry = |byte: usize| match parameters.refin {
            true => remainder((byte as u8).reverse_bits()).reverse_bits(),
            false => remainder(byte as u8),
        };
        Self { parameters, table: Arc::new(std::array::from_fn(entry)) }
    }

    fn advance(&self, running: u32, bytes: &[u8]) -> u32 {
        let entry = |index: u8| self.table[usize::from(index)];
        if self.parameters.refin {
            return bytes.iter().fold(running, |crc, &byte| crc >> 8 ^ entry(crc as u8 ^ byte));
        }
        let unused = 32 - self.parameters.width;
        let step = |crc: u32, &byte: &u8| crc << 8 ^ entry((crc >> 24) as u8 ^ byte);
        bytes.iter().fold(running << unused, step) >> unused
    }

    fn reflect_if(&self, is_reflected: bool, value: u32) -> u32 {
        if is_reflected { value.reverse_bits() >> (32 - self.parameters.width) } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_named_crc_gives_its_published_check_value() {
        for crc in CATALOG {
            let algorithm = Algorithm::named(&crc.name()).unwrap();
            assert_eq!(algorithm.compute(b"123456789"), crc.check, "{}", crc.name());
        }
        assert!(ALIASES.iter().all(|(alias, _)| Algorithm::named(alias).is_some()));
    }

    /// The bytes of `abcde` add up to 1EF. The Fletcher-16 value is the published test vector.
    #[test]
    fn sums_match_values_worked_out_by_hand() {
        for (name, value) in [
            ("sum8", 0xEF),
            ("sum7", 0x6F),
            ("sum16", 0x01EF),
            ("negated-sum8", 0x11),
            ("inverted-sum16", 0xFE10),
            ("XOR8", 0x61),
            ("fletcher8", 0xEFC3),
            ("fletcher16", 0xC8F0),
        ] {
            assert_eq!(Algorithm::named(name).unwrap().compute(b"abcde"), value, "{name}");
        }
    }
}
