//! Builds Pioneer requests.

pub(super) mod builder;
mod words;

use crate::protocol::encoder::{BuildError, Encoder};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct PioneerEncoder;

impl Encoder for PioneerEncoder {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        Ok(vec![words::request(words)?])
    }

    fn checksum_between(
        &self,
        before: &[u8],
        after: &[u8],
        overrides: &Overrides,
    ) -> Option<Vec<u8>> {
        builder::checksum_between(before, after, overrides)
    }
}
