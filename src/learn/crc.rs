//! Computes the parameters of a CRC that is in no catalogue.
//!
//! The XOR of two frames of one length, read as a polynomial, is a multiple of the CRC's
//! polynomial, whatever its start value and its final XOR. So that polynomial is the greatest
//! common divisor of a few such differences. The other two values follow from linear equations.

use super::chance::{count_values, evenly_spaced, mode};
use super::effort::Effort;
use crate::protocol::checksum::algorithm::{Algorithm, Crc};
use crate::protocol::checksum::catalog::CrcParameters;

/// The bytes that a checksum covers, and its value in the frame.
pub(super) type CheckedBytes<'a> = (&'a [u8], u32);

/// Enough differences that two in a row are free of damage.
const DIFFERENCES: usize = 6;
/// The divisor of two differences often has a small extra factor, which a third removes.
const MAX_EXTRA_DEGREE: usize = 24;

/// The CRCs of this width that may fit, with 0 as their start value and final XOR.
pub(super) fn polynomials(
    frames: &[CheckedBytes<'_>],
    width: u8,
    effort: &mut Effort,
) -> Vec<CrcParameters> {
    let mut sorted = frames.to_vec();
    sorted.sort_by_key(|(covered, _)| covered.len());
    let runs = sorted.chunk_by(|a, b| a.0.len() == b.0.len());
    let pairs =
        runs.flat_map(|run| run.windows(2).step_by(if run.len() > DIFFERENCES { 2 } else { 1 }));
    let pairs = Vec::from_iter(pairs.filter(|pair| pair[0].0 != pair[1].0).take(4 * DIFFERENCES));
    let mut found = Vec::new();
    for refin in [false, true] {
        let differences = evenly_spaced(&pairs, DIFFERENCES);
        let differences = differences.map(|it| Polynomial::difference(it[0], it[1], width, refin));
        let differences = Vec::from_iter(differences);
        for pair in differences.chunks_exact(2) {
            let mut divisor = pair[0].clone().gcd(pair[1].clone(), effort);
            for other in &differences {
                if divisor.degree() > width.into() {
                    let smaller = divisor.clone().gcd(other.clone(), effort);
                    divisor = if smaller.degree() >= width.into() { smaller } else { divisor };
                }
            }
            if (width.into()..=usize::from(width) + MAX_EXTRA_DEGREE).contains(&divisor.degree()) {
                let poly = divisor.factor(width);
                let crc =
                    |poly| CrcParameters { width, poly, init: 0, refin, refout: refin, xorout: 0 };
                found.extend(poly.map(crc).filter(|crc| !found.contains(crc)));
            }
        }
    }
    found
}

/// `plain` with each start value and final XOR that may fit.
pub(super) fn completed(plain: CrcParameters, frames: &[CheckedBytes<'_>]) -> Vec<Algorithm> {
    let with = |init, xorout| Algorithm::Crc(Crc::new(CrcParameters { init, xorout, ..plain }));
    let remainders = |init| {
        let crc = with(init, 0);
        frames
            .iter()
            .map(move |(covered, received)| (covered.len(), crc.compute(covered) ^ received))
    };
    // What the start value and the final XOR add to a frame depends only on its length.
    let mut added = count_values(remainders(0));
    added.truncate(DIFFERENCES);
    let Some(&((first_len, first), _)) = added.first() else { return Vec::new() };
    let single_bits = Vec::from_iter((0..plain.width).map(|bit| with(1 << bit, 0)));
    let solved = added.iter().filter(|it| it.0.0 != first_len).filter_map(|&((len, other), _)| {
        let effect =
            |crc: &Algorithm| crc.compute(&vec![0; len]) ^ crc.compute(&vec![0; first_len]);
        solve(single_bits.iter().map(effect), first ^ other)
    });
    let mut inits = vec![0, with(0, 0).mask()];
    inits.extend(count_values(solved).iter().map(|it| it.0));
    let complete = |init| Some(with(init, mode(remainders(init).map(|it| it.1))?.0));
    inits.into_iter().filter_map(complete).collect()
}

/// The bits whose `effects`, XORed together, give `wanted`.
fn solve(effects: impl Iterator<Item = u32>, wanted: u32) -> Option<u32> {
    let reduce = |rows: &[(u32, u32)], row| {
        rows.iter().fold(row, |(effect, bits): (u32, u32), other| match effect ^ other.0 < effect {
            true => (effect ^ other.0, bits ^ other.1),
            false => (effect, bits),
        })
    };
    let mut rows = Vec::new();
    for (bit, effect) in effects.enumerate() {
        rows.push(reduce(&rows, (effect, 1 << bit)));
    }
    let (rest, bits) = reduce(&rows, (wanted, 0));
    (rest == 0).then_some(bits)
}

/// A polynomial over GF(2), lowest word first, with no zero word at the top.
#[derive(Clone)]
struct Polynomial(Vec<u64>);

impl Polynomial {
    fn difference(a: CheckedBytes<'_>, b: CheckedBytes<'_>, width: u8, is_reflected: bool) -> Self {
        let mut data = Self(vec![0; a.0.len() / 8 + 1]);
        for (at, (a, b)) in a.0.iter().zip(b.0).rev().enumerate() {
            let byte = if is_reflected { (a ^ b).reverse_bits() } else { a ^ b };
            data.0[at / 8] |= u64::from(byte) << (at % 8 * 8);
        }
        let value =
            if is_reflected { (a.1 ^ b.1).reverse_bits() >> (32 - width) } else { a.1 ^ b.1 };
        let mut sum = Self(vec![0; data.0.len() + 1]);
        sum.0[0] = value.into();
        sum.add_shifted(&data, width.into());
        sum
    }

    fn degree(&self) -> usize {
        self.0.last().map_or(0, |top| 64 * (self.0.len() - 1) + top.ilog2() as usize)
    }

    /// Adds `other` times x to the power of `shift`. The sum must fit in this one's words.
    fn add_shifted(&mut self, other: &Self, shift: usize) {
        let (mut carry, mut words) = (0, other.0.iter());
        for word in self.0.iter_mut().skip(shift / 64) {
            let moved = u128::from(words.next().copied().unwrap_or(0)) << (shift % 64);
            *word ^= moved as u64 | carry;
            carry = (moved >> 64) as u64;
        }
        while self.0.pop_if(|top| *top == 0).is_some() {}
    }

    fn gcd(mut self, mut other: Self, effort: &mut Effort) -> Self {
        while !other.0.is_empty() {
            while !self.0.is_empty() && self.degree() >= other.degree() {
                effort.spend(4 + other.0.len() / 2);
                self.add_shifted(&other, self.degree() - other.degree());
            }
            (self, other) = (other, self);
        }
        self
    }

    /// Its low bits, if it has this degree once all factors x are removed. With such a factor, a
    /// wider CRC would fit a narrower one and the constant byte after it.
    fn factor(&self, width: u8) -> Option<u32> {
        let &[word] = &self.0[..] else { return None };
        let extra = self.degree() as u32 - u32::from(width);
        (word.trailing_zeros() == extra).then(|| (word >> extra ^ 1 << width) as u32)
    }
}
