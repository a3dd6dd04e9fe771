//! Builds NEC requests.

pub(super) mod builder;
mod words;

use crate::protocol::encoder::{BuildError, Encoder};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct NecEncoder;

impl Encoder for NecEncoder {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        Ok(vec![words::request(words)?])
    }

    fn checksum_between(
        &self,
        before: &[u8],
        _after: &[u8],
        _overrides: &Overrides,
    ) -> Option<Vec<u8>> {
        builder::checksum_after(before)
    }
}
