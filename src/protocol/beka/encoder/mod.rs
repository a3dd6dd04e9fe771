//! Builds BEKA requests.

pub(super) mod builder;
mod correct;
mod list;
mod names;
mod words;

use crate::protocol::encoder::{BuildError, CommandInfo, Correction, Encoder, FieldAlias};
use crate::protocol::{Address, Frame, Message, Overrides};
use builder::UnitSettings;

pub(super) struct BekaEncoder;

impl Encoder for BekaEncoder {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        words::requests(words, overrides)
    }

    fn commands(&self) -> Vec<CommandInfo> {
        list::commands()
    }

    fn field_aliases(&self) -> &'static [FieldAlias] {
        &list::FIELD_ALIASES
    }

    fn missing_data(&self, request: &[u8]) -> Option<String> {
        names::missing_data(request)
    }

    fn correct(&self, bytes: &[u8]) -> Option<Correction> {
        correct::correct(bytes)
    }

    fn readdressed(&self, frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
        Some(builder::readdressed(frame, bytes, to))
    }

    fn line_advice(&self) -> &'static str {
        "Match the unit's baud rate, parity and stop bits, and end commands as its mode requires: with nothing in modes 0 and 1, <CI> in 2, <CC> in 3 and <CR> in 4. On RS-485, try swapping A and B."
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
