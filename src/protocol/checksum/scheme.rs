//! The checksum of a described family: its algorithm, its range and how it is sent.

use std::borrow::Cow;

use super::algorithm::Algorithm;
use crate::protocol::escape::Escape;
use crate::protocol::number::NumberFormat;
use crate::protocol::slots::Slots;
use crate::wire::text::hex_value;

static SCHEMES: Slots<Scheme, 256> = Slots::new();

/// A checksum as a description gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Checksum {
    pub(crate) algorithm: Algorithm,
    pub(crate) format: NumberFormat,
    /// The offset of the first byte that it covers.
    pub(crate) from: usize,
    /// How many bytes just before it are not covered.
    pub(crate) skip: usize,
    /// The covered bytes are hex digits, and it is computed over the bytes that they stand for.
    pub(crate) is_over_hex: bool,
}

impl Checksum {
    /// Its length on the wire, before any escaping.
    #[inline]
    pub(crate) fn wire_len(&self) -> usize {
        self.format.len_for(self.algorithm.mask())
    }

    #[inline]
    pub(crate) fn compute(&self, covered: &[u8]) -> u32 {
        self.algorithm.compute(&self.input(covered))
    }

    pub(crate) fn on_wire(&self, value: u32) -> Vec<u8> {
        self.format.write(value, self.wire_len())
    }

    /// The bytes that go into the algorithm. Two characters that are not hex digits go in as they
    /// are, so that damage to them changes the checksum.
    #[inline]
    fn input<'a>(&self, covered: &'a [u8]) -> Cow<'a, [u8]> {
        if !self.is_over_hex {
            return covered.into();
        }
        let mut bytes = Vec::with_capacity(covered.len() / 2);
        for digits in covered.chunks(2) {
            match hex_value(digits) {
                Some(byte) => bytes.push(byte as u8),
                None => bytes.extend(digits),
            }
        }
        bytes.into()
    }
}

/// All that is needed to recompute and rewrite a checksum in the bytes of a frame.
#[derive(Debug, PartialEq)]
pub(super) struct Scheme {
    pub(super) name: String,
    pub(super) checksum: Checksum,
    escape: Escape,
    /// The checksum itself is escaped too.
    is_escaped: bool,
}

impl Scheme {
    /// The bytes that go into the algorithm, given the covered bytes as they were sent.
    pub(super) fn input(&self, sent: &[u8]) -> Vec<u8> {
        self.checksum.input(&self.escape.decode(sent)).into_owned()
    }

    pub(super) fn on_wire(&self, value: u32) -> Vec<u8> {
        let plain = self.checksum.on_wire(value);
        if self.is_escaped { self.escape.encode(&plain) } else { plain }
    }
}

/// Refers to a [`Scheme`] in one byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SchemeId(u8);

impl SchemeId {
    /// `None` if too many different checksums have been loaded.
    pub(crate) fn new(checksum: Checksum, escape: Escape, is_escaped: bool) -> Option<Self> {
        let scheme = Scheme { name: checksum.algorithm.name(), checksum, escape, is_escaped };
        SCHEMES.add(scheme, Scheme::eq).map(Self)
    }

    pub(super) fn scheme(self) -> &'static Scheme {
        SCHEMES.get(self.0)
    }
}
