//! Finds the programming mistake that would give a wrong checksum: a wrong range of bytes, a wrong
//! algorithm, or swapped bytes.

use std::fmt;
use std::ops::Range;

use crc::Crc;

use super::{Check, Family, Rule};

/// A wrong choice of the bytes that a checksum covers.
pub(crate) struct KnownMistake {
    /// Completes "the checksum matches if ...".
    pub(crate) words: &'static str,
    /// The bytes that it would cover, given the frame and the correct range.
    pub(crate) bytes: fn(&[u8], Range<usize>) -> Vec<u8>,
}

struct Algorithm {
    name: &'static str,
    /// The rules that use this algorithm.
    rules: &'static [Rule],
    compute: fn(&[u8]) -> u16,
}

macro_rules! crc {
    ($name:literal, $width:ty, $parameters:ident) => {
        Algorithm {
            name: $name,
            rules: &[],
            compute: |bytes| {
                static CRC: Crc<$width> = Crc::<$width>::new(&crc::$parameters);
                CRC.checksum(bytes).into()
            },
        }
    };
}

const fn other(name: &'static str, compute: fn(&[u8]) -> u16) -> Algorithm {
    Algorithm { name, rules: &[], compute }
}

/// The algorithms that give 8 bits.
static NARROW: [Algorithm; 9] = [
    Algorithm { name: "an XOR", rules: &[Rule::Xor], compute: |b| Rule::Xor.compute(b) },
    Algorithm {
        name: "a sum",
        rules: &[Rule::Plain, Rule::Sum],
        compute: |b| Rule::Sum.compute(b),
    },
    Algorithm {
        name: "the two's complement of the sum",
        rules: &[Rule::Complement],
        compute: |b| Rule::Complement.compute(b),
    },
    other("the ones' complement of the sum", |b| Rule::Sum.compute(b) ^ 0xFF),
    other("an inverted XOR", |b| Rule::Xor.compute(b) ^ 0xFF),
    other("a sum cut to seven bits", |b| Rule::Sum.compute(b) & 0x7F),
    other("a sum modulo 255", |b| Rule::Sum.advance(0, b) % 255),
    crc!("CRC-8/SMBUS", u8, CRC_8_SMBUS),
    crc!("CRC-8/MAXIM", u8, CRC_8_MAXIM_DOW),
];

/// The algorithms that give 16 bits.
static WIDE: [Algorithm; 10] = [
    Algorithm { name: "CRC-16/MODBUS", rules: &[Rule::Crc16], compute: |b| Rule::Crc16.compute(b) },
    crc!("CRC-16/ARC (starting at 0, not FFFF)", u16, CRC_16_ARC),
    crc!("CRC-16/USB (inverted at the end)", u16, CRC_16_USB),
    crc!("CRC-16/CCITT-FALSE", u16, CRC_16_IBM_3740),
    crc!("CRC-16/XMODEM", u16, CRC_16_XMODEM),
    crc!("CRC-16/KERMIT", u16, CRC_16_KERMIT),
    crc!("CRC-16/X-25", u16, CRC_16_IBM_SDLC),
    crc!("CRC-16/UMTS (not reflected)", u16, CRC_16_UMTS),
    crc!("CRC-16/CMS (not reflected)", u16, CRC_16_CMS),
    other("a 16-bit sum", |b| Rule::Sum.advance(0, b)),
];

/// A way in which a sender may be computing its checksum wrongly. It is shown as a clause that
/// completes "the checksum matches if ...".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChecksumMistake {
    wrong_range: Option<&'static str>,
    algorithm: Option<&'static str>,
    swapped: bool,
}

impl ChecksumMistake {
    /// How many things are wrong at once. Of two mistakes that match, the simpler is more likely.
    pub(crate) fn mistakes(self) -> usize {
        [self.wrong_range.is_some(), self.algorithm.is_some(), self.swapped]
            .map(usize::from)
            .iter()
            .sum()
    }
}

impl fmt::Display for ChecksumMistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let algorithm = self.algorithm.map(|name| format!("it is computed as {name}"));
        let swapped = self.swapped.then_some("its two bytes are swapped");
        let clauses = [self.wrong_range, algorithm.as_deref(), swapped];
        f.write_str(&clauses.into_iter().flatten().collect::<Vec<_>>().join(" and "))
    }
}

/// Every mistake with up to `max_errors` things wrong that gives the checksum received in `frame`.
pub(crate) fn matching_mistakes(
    family: Family,
    check: Check,
    frame: &[u8],
    max_errors: usize,
) -> Vec<ChecksumMistake> {
    let Some(covered) = frame.get(check.covered()) else { return Vec::new() };
    if check.rule == Rule::Described {
        return mistakes_in_described(family, check, frame);
    }
    let is_wide = check.rule == Rule::Crc16;
    let wrong_ranges =
        |known: &KnownMistake| (Some(known.words), (known.bytes)(frame, check.covered()));
    let wrong_ranges =
        family.info().known_mistakes.iter().map(wrong_ranges).filter(|(_, bytes)| bytes != covered);
    let mut found = Vec::new();
    for (wrong_range, bytes) in [(None, covered.to_vec())].into_iter().chain(wrong_ranges) {
        for algorithm in if is_wide { &WIDE[..] } else { &NARROW } {
            let is_right = algorithm.rules.contains(&check.rule);
            // Both of Pioneer's rules are correct.
            let is_allowed =
                check.other().is_some_and(|other| algorithm.rules.contains(&other.rule));
            let name = Some(algorithm.name).filter(|_| !is_right && !is_allowed);
            for swapped in [false, true].into_iter().take(check.rule.wire_len()) {
                let mistake = ChecksumMistake { wrong_range, algorithm: name, swapped };
                let received = match (swapped, is_wide) {
                    (false, _) => check.received,
                    (true, true) => check.received.swap_bytes(),
                    (true, false) => (check.received as u8).rotate_left(4).into(),
                };
                if (1..=max_errors).contains(&mistake.mistakes())
                    && (algorithm.compute)(&bytes) == received
                    && !found.contains(&mistake)
                {
                    found.push(mistake);
                }
            }
        }
    }
    found
}

/// The single mistakes that give the received checksum of a described family.
fn mistakes_in_described(family: Family, check: Check, frame: &[u8]) -> Vec<ChecksumMistake> {
    let none = ChecksumMistake { wrong_range: None, algorithm: None, swapped: false };
    let (received, covered) = (check.received_u32(), within(frame, check.covered()));
    let ranges = family.info().known_mistakes.iter();
    let ranges =
        ranges.filter(|known| check.compute(&(known.bytes)(frame, check.covered())) == received);
    let algorithms = match check.mask() {
        0xFF => &NARROW[..],
        0xFFFF => &WIDE,
        _ => &[],
    };
    let algorithms = algorithms.iter().filter(|it| u32::from((it.compute)(&covered)) == received);
    let is_swapped = check.mask() == 0xFFFF && check.received.swap_bytes() == check.computed;
    (ranges.map(|known| ChecksumMistake { wrong_range: Some(known.words), ..none }))
        .chain(algorithms.map(|it| ChecksumMistake { algorithm: Some(it.name), ..none }))
        .chain(is_swapped.then_some(ChecksumMistake { swapped: true, ..none }))
        .filter(|_| !check.is_valid())
        .collect()
}

/// The bytes of `frame` in a range, or none if it lies outside.
pub(super) fn within(frame: &[u8], range: Range<usize>) -> Vec<u8> {
    frame.get(range).unwrap_or_default().to_vec()
}
