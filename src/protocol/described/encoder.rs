//! Builds a described family's requests: from the name of an exchange, or by filling in `??`.

use super::description::{MAX_FRAME_LEN, Shape};
use super::loaded::Loaded;
use crate::protocol::encoder::{BuildError, CommandInfo, Encoder, first_word, normalized};
use crate::protocol::number::Encoding;
use crate::protocol::{Address, Frame, Message, Overrides};
use crate::wire::Direction;
use crate::wire::text::{Visible, hex_value};

impl Encoder for Loaded {
    fn parse_address(&self, word: &str) -> Result<Address, BuildError> {
        let mut places = self.description.shapes.iter().filter_map(|shape| shape.address);
        let address = if word.eq_ignore_ascii_case("all") {
            Some(Address::All)
        } else if places.any(|place| place.format.encoding == Encoding::Text) {
            Address::from_text(word.as_bytes())
        } else {
            let hex = word.strip_prefix("0x").and_then(|digits| hex_value(digits.as_bytes()));
            hex.or(word.parse().ok()).map(Address::from_number)
        };
        address.ok_or_else(|| {
            BuildError(format!(
                "`{}` is no address; give one such as 1, 0x1F or all",
                Visible(word)
            ))
        })
    }

    /// The words are an optional address, then the name of an exchange.
    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        let exchanges = self.description.exchanges.iter();
        let named = exchanges.filter_map(|it| Some((it.name.as_deref()?, &it.request)));
        let find = |words| named.clone().find(|(name, _)| normalized(name) == normalized(words));
        if let Some((_, request)) = find(words) {
            return Ok(vec![self.message(request.clone(), Direction::Host)]);
        }
        let ((id, rest), family) = (first_word(words), &self.description.name);
        let Some((name, request)) = find(rest) else {
            let names: Vec<_> = named.map(|(name, _)| name).collect();
            let list = if names.is_empty() { "none".into() } else { names.join(", ") };
            return Err(BuildError(format!(
                "{family} has no exchange named `{}` (it has: {list}); for any other frame, give \
                 --family and the bytes, with ?? for the checksum",
                Visible(words)
            )));
        };
        if self.address_of(request).is_none() {
            return Err(BuildError(format!(
                "`{name}` has no address; leave out `{}`",
                Visible(id)
            )));
        }
        let message = self.example(request, Direction::Host, self.parse_address(id)?);
        let no_fit = || BuildError(format!("{family} cannot have the address `{}`", Visible(id)));
        Ok(vec![message.ok_or_else(no_fit)?])
    }

    fn commands(&self) -> Vec<CommandInfo> {
        let names = self.description.exchanges.iter().filter_map(|it| it.name.clone());
        names.map(|name| CommandInfo { name, ..CommandInfo::default() }).collect()
    }

    fn has_secret_fields(&self) -> bool {
        self.description.shapes.iter().flat_map(|shape| &shape.fields).any(|field| field.is_secret)
    }

    fn without_secrets(&self, frame: &Frame, bytes: &[u8]) -> Option<(Frame, Vec<u8>)> {
        self.zeroed(frame, bytes)
    }

    fn readdressed(&self, frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
        self.description.readdressed(bytes, frame.sender, to)
    }

    fn checksum_between(&self, before: &[u8], after: &[u8], _: &Overrides) -> Option<Vec<u8>> {
        let (description, after) = (&self.description, &after[..after.len().min(MAX_FRAME_LEN)]);
        // Skip the whole frames before the one that has the placeholder.
        let mut starts = vec![before];
        while let Some(Ok((rest, _))) =
            starts.last().map(|it| description.valid_frame(it, Direction::Unknown, true))
        {
            starts.push(rest);
        }
        // `?? ??` stands for one checksum of two bytes, which the first `??` has filled in.
        let shapes = || description.shapes.iter();
        let last_two = || starts.iter().rev().take(2);
        let is_filled = |start: &&[u8]| {
            let is_wide = |shape: &&Shape| {
                shape.checksum.as_ref().is_some_and(|it| it.algorithm.mask() > 0xFF)
            };
            shapes().filter(is_wide).any(|shape| has_checksum_up_to(shape, start, after))
        };
        if last_two().any(is_filled) {
            return Some(Vec::new());
        }
        last_two().find_map(|start| shapes().find_map(|shape| checksum_after(shape, start, after)))
    }
}

/// The checksum that makes `before`, itself and `after` start with a valid frame.
fn checksum_after(shape: &Shape, before: &[u8], after: &[u8]) -> Option<Vec<u8>> {
    let (checksum, plain) = (shape.checksum.as_ref()?, shape.loosely_unescaped(before));
    let covered = plain.get(checksum.from..plain.len().checked_sub(checksum.skip)?)?;
    let mut sent = checksum.on_wire(checksum.compute(covered));
    if shape.is_checksum_escaped() {
        sent = shape.escape.encode(&sent);
    }
    has_checksum_up_to(shape, &[before, &sent].concat(), after).then_some(sent)
}

/// Whether `before` and `after` start with a valid frame whose checksum ends `before`.
fn has_checksum_up_to(shape: &Shape, before: &[u8], after: &[u8]) -> bool {
    shape.frame(&[before, after].concat(), true).is_ok_and(|(_, fit)| {
        let end = fit.parts.checksum_at + shape.checksum_len();
        fit.is_valid() && shape.wire_offset(&fit.plain, fit.parts, end) == before.len()
    })
}
