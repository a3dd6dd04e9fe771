//! The fuzz profile of a described family. Only what the description marks as harmless is allowed:
//! an exchange's request exactly as it stands, or a listed command with any data.

use std::time::Duration;

use fastrand::Rng;

use super::description::{Extent, Shape, ShapeRole};
use super::device::is_refused;
use super::loaded::Loaded;
use crate::protocol::fuzz::{Case, FuzzProfile, long_text};
use crate::protocol::random::pick;
use crate::protocol::{Address, Message, Overrides};
use crate::wire::Direction;

/// The longest data that a case adds: more than a length field of one byte can count.
const MAX_ADDED_LEN: usize = 300;
/// The silence after which a device is assumed to have dropped an unfinished request.
const UNBLOCK_SILENCE: Duration = Duration::from_secs(1);

impl Loaded {
    fn request_shapes(&self) -> impl Iterator<Item = &Shape> {
        self.description.shapes.iter().filter(|shape| shape.suits(Direction::Host))
    }

    /// The tactic and the bytes of an unusual form of a valid request.
    fn vary(&self, request: &[u8], rng: &mut Rng) -> Option<(&'static str, Vec<u8>)> {
        let (index, fit) = self.description.whole_frame(request, Direction::Host)?;
        let (shape, end) = (&self.description.shapes[index], fit.parts.content_len);
        let mut plain = fit.plain.into_owned();
        let tactic = match (rng.u8(..5), shape.extent) {
            (0, _) => return Some(("two requests at once", request.repeat(2))),
            (1, _) => {
                plain.splice(end..end, long_text(rng, MAX_ADDED_LEN));
                shape.correct_length(&mut plain);
                "long data"
            }
            (2, Extent::Length { place, .. }) => {
                let length = place.number(&plain)?;
                let wrong = [0, length.wrapping_sub(1), length.wrapping_add(1), u32::MAX];
                place.set_number(&mut plain, pick(rng, &wrong));
                "wrong length"
            }
            _ => {
                let at = end.checked_sub(rng.usize(1..=2))?;
                plain[at] = if rng.bool() { rng.u8(..) } else { pick(rng, &[0, 0x7F, 0x80, 0xFF]) };
                "odd value"
            }
        };
        Some((tactic, shape.sealed(plain)?))
    }

    /// The length of the harmless exchange's request that starts `bytes`.
    fn harmless_request_len(&self, bytes: &[u8]) -> Option<usize> {
        let (_, (_, fit)) = self.description.valid_frame(bytes, Direction::Host, true).ok()?;
        let mut harmless = self.description.exchanges.iter().filter(|it| it.is_harmless);
        harmless.any(|it| self.is_example(&it.request, &bytes[..fit.len])).then_some(fit.len)
    }

    /// Whether every request that could start `bytes` has a harmless command. `None` if none could.
    fn starts_harmless_command(&self, bytes: &[u8]) -> Option<bool> {
        let is_harmless = |shape: &Shape| {
            let command = shape.command.and_then(|it| it.code(&shape.loosely_unescaped(bytes)));
            command.is_some_and(|command| self.description.harmless.contains(&command))
        };
        let starting = self.request_shapes().filter(|shape| shape.start.parse(bytes).is_ok());
        starting.map(is_harmless).reduce(|a, b| a && b)
    }
}

impl FuzzProfile for Loaded {
    /// Empty if no harmless exchange is accepted.
    fn probes(&self, to: Address, _overrides: &Overrides) -> Vec<Message> {
        let exchanges = self.description.exchanges.iter();
        let answered = exchanges
            .filter(|it| it.is_harmless && !it.replies.is_empty() && !is_refused(self, it));
        answered.filter_map(|it| self.example(&it.request, Direction::Host, to)).collect()
    }

    fn examples(&self, to: Address, _overrides: &Overrides, _rng: &mut Rng) -> Vec<Message> {
        let exchanges = self.description.exchanges.iter();
        exchanges.filter_map(|it| self.example(&it.request, Direction::Host, to)).collect()
    }

    fn case(&self, to: Address, _overrides: &Overrides, rng: &mut Rng) -> Case {
        let exchange = rng.choice(&self.description.exchanges);
        let request = exchange.and_then(|it| self.example(&it.request, Direction::Host, to));
        let request = request.unwrap_or_default();
        match self.vary(&request.bytes, rng) {
            Some((tactic, bytes)) => Case::new(tactic, [self.message(bytes, Direction::Host)]),
            None => Case::new("valid request", [request]),
        }
    }

    fn fix_checksum(&self, bytes: Vec<u8>, fix_length: bool, _overrides: &Overrides) -> Message {
        let sealed = |shape: &Shape| {
            shape.start.parse(&bytes).ok()?;
            let mut plain = shape.loosely_unescaped(&bytes).into_owned();
            if fix_length {
                shape.correct_length(&mut plain);
            }
            shape.sealed(plain)
        };
        let sealed = self.request_shapes().find_map(sealed);
        self.message(sealed.unwrap_or(bytes), Direction::Host)
    }

    fn is_harmless(&self, mut bytes: &[u8]) -> bool {
        while let Some(len) = self.harmless_request_len(bytes) {
            bytes = &bytes[len..];
            if bytes.is_empty() {
                return true;
            }
        }
        // A device that loses its place may start a request at any byte.
        self.starts_harmless_command(bytes) == Some(true)
            && (1..bytes.len()).all(|at| self.starts_harmless_command(&bytes[at..]) != Some(false))
    }

    fn changes_others(&self, bytes: &[u8], to: Address) -> bool {
        (0..bytes.len()).any(|at| {
            let frame = self.description.valid_frame(&bytes[at..], Direction::Host, true);
            let address =
                frame.ok().and_then(|(_, (_, fit))| self.address_of(&bytes[at..][..fit.len]));
            address.is_some_and(|address| address != to)
        })
    }

    fn is_complete(&self, steps: &[Message], _overrides: &Overrides) -> bool {
        steps.iter().all(|it| self.description.whole_frame(&it.bytes, Direction::Host).is_some())
    }

    fn verdicts(&self, _sent: &[u8], mut received: &[u8], _: &Overrides) -> Option<Vec<bool>> {
        let mut verdicts = Vec::new();
        while !received.is_empty() {
            let (rest, (index, _)) =
                self.description.valid_frame(received, Direction::Device, true).ok()?;
            match self.description.shapes[index].role {
                Some(ShapeRole::Refusal) => verdicts.push(false),
                Some(ShapeRole::Reply | ShapeRole::Interim) | None => verdicts.push(true),
                Some(ShapeRole::Request | ShapeRole::OneWay | ShapeRole::Unsolicited) => {}
            }
            received = rest;
        }
        Some(verdicts)
    }

    /// Only an end mark and silence: filler could be a command in a protocol that is not known.
    fn unblock(&self, _sent: &[u8]) -> Message {
        let mut marked = self.request_shapes().filter(|shape| shape.extent == Extent::Mark);
        let mark = marked.find_map(|shape| shape.endings.first()?.after.bytes());
        Message { busy: UNBLOCK_SILENCE, ..Message::new(mark.unwrap_or_default()) }
    }
}
