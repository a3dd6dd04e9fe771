//! Builds NEC requests.

pub(super) mod builder;
mod correct;
mod data;
mod list;
mod words;

use crate::protocol::encoder::{BuildError, CommandInfo, Correction, Encoder, FieldAlias};
use crate::protocol::{Address, Frame, Message, Overrides};

pub(super) struct NecEncoder;

impl Encoder for NecEncoder {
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

    fn value_alias(&self, field: &str, value: &str) -> Option<&'static str> {
        match (field, value.split_once(' ')?.1) {
            ("audio_mute", "(mute)") => Some("on"),
            ("audio_mute", "(unmute)") => Some("off"),
            _ => None,
        }
    }

    fn missing_data(&self, request: &[u8]) -> Option<String> {
        data::missing_data(request)
    }

    fn correct(&self, bytes: &[u8]) -> Option<Correction> {
        correct::correct(bytes)
    }

    fn readdressed(&self, frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
        builder::readdressed(frame, bytes, to)
    }

    fn line_advice(&self) -> &'static str {
        "Set the port to 9600 8N1 with no flow control. Wait 600 ms between commands, and 15 s after power on or off."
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
