//! Builds Pioneer requests.

pub(super) mod builder;
mod correct;
mod list;
mod words;

use crate::protocol::encoder::{BuildError, CommandInfo, Correction, Encoder, FieldAlias};
use crate::protocol::{Address, Frame, Message, Overrides};

pub(super) struct PioneerEncoder;

impl Encoder for PioneerEncoder {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        Ok(vec![words::request(words)?])
    }

    fn commands(&self) -> Vec<CommandInfo> {
        list::commands()
    }

    fn field_aliases(&self) -> &'static [FieldAlias] {
        &list::FIELD_ALIASES
    }

    fn missing_data(&self, request: &[u8]) -> Option<String> {
        words::missing_data(request)
    }

    fn correct(&self, bytes: &[u8]) -> Option<Correction> {
        correct::correct(bytes)
    }

    fn readdressed(&self, frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
        builder::readdressed(frame, bytes, to)
    }

    fn line_advice(&self) -> &'static str {
        "Set the port to the rate in the set's menu, usually 9600 8N1. A monitor that has an ID never answers **."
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
