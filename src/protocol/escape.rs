//! Byte stuffing: inside a frame, each reserved byte is sent as two others.

use std::slice;

use nom::Needed;

use super::parse::Parsed;

/// Each reserved byte, and the pair that is sent for it. Empty if nothing is escaped.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Escape(pub(crate) Vec<(u8, [u8; 2])>);

impl Escape {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The pair that is sent for `byte`, if it is reserved.
    pub(crate) fn pair_for(&self, byte: u8) -> Option<&[u8; 2]> {
        self.0.iter().find(|(reserved, _)| *reserved == byte).map(|(_, pair)| pair)
    }

    /// Parses one pair, and gives the byte that it stands for.
    pub(crate) fn pair<'a>(&self, input: &'a [u8]) -> Parsed<'a, u8> {
        match self.0.iter().find(|(_, pair)| pair.iter().zip(input).all(|(a, b)| a == b)) {
            Some(_) if input.len() < 2 => Err(nom::Err::Incomplete(Needed::new(1))),
            Some(&(byte, _)) => Ok((&input[2..], byte)),
            None => Err(nom::Err::Error(())),
        }
    }

    pub(crate) fn encode(&self, plain: &[u8]) -> Vec<u8> {
        let sent =
            plain.iter().map(|it| self.pair_for(*it).map_or(slice::from_ref(it), |pair| pair));
        sent.flatten().copied().collect()
    }

    pub(crate) fn decode(&self, mut sent: &[u8]) -> Vec<u8> {
        let mut plain = Vec::new();
        while let Some((&first, after)) = sent.split_first() {
            let (rest, byte) = self.pair(sent).unwrap_or((after, first));
            plain.push(byte);
            sent = rest;
        }
        plain
    }
}
