//! Tests whether a guessed repair of a damaged message gives a valid frame.

use super::message::DamagedMessage;
use crate::protocol::{Check, Families, Family, Status};
use crate::wire::Direction;

/// Repairs that try every position stop at this length. With more guesses, one passes by chance.
pub(crate) const MAX_SEARCHED_LEN: usize = 160;
/// The longest run of added bytes that is looked for, such as a word from another program.
const MAX_ADDED_RUN: usize = 12;
/// No request is this short, so on a wire without directions such a message is a reply.
const MAX_BARE_REPLY_LEN: usize = 3;

/// A damaged message, with what is known about the frame that it should be.
pub(crate) struct Repairer<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) sender: Direction,
    /// Known if the message is exactly one frame.
    pub(crate) family: Option<Family>,
    pub(crate) families: Families,
    /// The message or its link shows a known family. If not, a question mark or an accented letter
    /// may be ordinary text of another protocol.
    pub(crate) is_known_protocol: bool,
    /// A binary block's checksum. A framer cannot recognise a block without the command before it.
    block_checksum: Option<Check>,
}

impl<'a> Repairer<'a> {
    pub(super) fn new(message: &'a DamagedMessage) -> Self {
        let is_reply = message.bytes.len() <= MAX_BARE_REPLY_LEN;
        let frame = message.frame.filter(|_| message.is_one_frame);
        Self {
            bytes: &message.bytes,
            sender: message.sender.or(if is_reply {
                Direction::Device
            } else {
                Direction::Unknown
            }),
            family: frame.map(|frame| frame.family),
            families: message.families,
            is_known_protocol: message.frame.is_some() || message.is_family_confirmed,
            block_checksum: frame.filter(|_| message.is_block()).and_then(|frame| frame.check),
        }
    }

    pub(crate) fn is_valid(&self, candidate: &[u8]) -> bool {
        self.valid_status(candidate).is_some()
    }

    /// The first candidate that is a valid frame, with or without a checksum.
    pub(crate) fn first_valid(&self, all: impl IntoIterator<Item = Vec<u8>>) -> Option<Vec<u8>> {
        all.into_iter().find(|candidate| self.is_valid(candidate))
    }

    /// The first candidate with a correct checksum. For repairs that make many guesses.
    pub(crate) fn first_verified(&self, all: impl IntoIterator<Item = Vec<u8>>) -> Option<Vec<u8>> {
        all.into_iter().find(|candidate| self.valid_status(candidate) == Some(Status::Ok))
    }

    /// Repairs the message by inserting one of the `dropped` bytes. A port that drops these bytes
    /// drops all of them, so the message must contain none.
    pub(crate) fn insert_one_of(&self, dropped: &[u8]) -> Option<Vec<u8>> {
        let bytes = self.searchable().filter(|bytes| !bytes.iter().any(|b| dropped.contains(b)))?;
        let insertions = |at| dropped.iter().map(move |&byte| spliced(bytes, at, 0, &[byte]));
        self.first_verified((1..=bytes.len()).rev().flat_map(insertions))
    }

    /// Repairs the message by flipping one bit.
    pub(super) fn flip_one_bit(&self) -> Option<Vec<u8>> {
        let mut bytes = self.searchable()?.to_vec();
        (0..self.bytes.len() * 8).find_map(|bit| {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let repaired = self.is_valid(&bytes).then(|| bytes.clone());
            bytes[bit / 8] ^= 1 << (bit % 8);
            repaired
        })
    }

    /// Whether removing one run of bytes gives a frame with a correct checksum.
    pub(super) fn has_added_bytes(&self) -> bool {
        let Some(bytes) = self.searchable() else { return false };
        let runs = (1..=MAX_ADDED_RUN)
            .flat_map(|len| (1..bytes.len().saturating_sub(len)).map(move |at| (at, len)));
        // A block has no length field, so some shorter block would pass an 8-bit checksum by chance.
        self.block_checksum.is_none()
            && self.first_verified(runs.map(|(at, len)| spliced(bytes, at, len, &[]))).is_some()
    }

    fn searchable(&self) -> Option<&[u8]> {
        (self.bytes.len() <= MAX_SEARCHED_LEN).then_some(self.bytes)
    }

    /// `Ok` or `Unchecked` if the candidate is exactly one valid frame.
    fn valid_status(&self, candidate: &[u8]) -> Option<Status> {
        if let Some(checksum) = self.block_checksum {
            let trailer = &self.bytes[checksum.covered().end..];
            let matches = |block| checksum.compute(block) == checksum.received_u32();
            if candidate.strip_suffix(trailer).is_some_and(matches) {
                return Some(Status::Ok);
            }
        }
        let is_possible = |&family: &Family| {
            self.family.is_none_or(|it| it == family) && family.protocol().may_be_valid(candidate)
        };
        let families = self.families.iter().filter(is_possible);
        let mut frames = families.filter_map(|family| family.recognise(candidate, self.sender));
        frames.find(|frame| frame.status.is_valid()).map(|frame| frame.status)
    }
}

/// A copy of `bytes` in which `added` replaces the `removed` bytes that start at `at`.
pub(crate) fn spliced(bytes: &[u8], at: usize, removed: usize, added: &[u8]) -> Vec<u8> {
    [&bytes[..at], added, &bytes[at + removed..]].concat()
}
