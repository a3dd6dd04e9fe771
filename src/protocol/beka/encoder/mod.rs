//! Builds BEKA requests.

pub(super) mod builder;
mod words;

use crate::protocol::encoder::{BuildError, Encoder};
use crate::protocol::{Address, Message, Overrides};
use builder::UnitSettings;

pub(super) struct BekaEncoder;

impl Encoder for BekaEncoder {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        words::requests(words, overrides)
    }

    fn checksum_between(
        &self,
        before: &[u8],
        _after: &[u8],
        _overrides: &Overrides,
    ) -> Option<Vec<u8>> {
        builder::checksum_after(before)
    }

    fn select_display(
        &self,
        from: Option<Address>,
        to: Address,
        overrides: &Overrides,
    ) -> Vec<Message> {
        UnitSettings::of(overrides).select(from, to)
    }
}
