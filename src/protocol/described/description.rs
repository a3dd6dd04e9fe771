//! A description as plain data. `Description::parse` reads one from TOML, and `Display` prints it
//! as TOML. Only `parse` verifies it, so print and parse a description that code has built.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use super::pattern::Pattern;
use super::place::Place;
use crate::protocol::Command;
use crate::protocol::byte_set::ByteSet;
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::escape::Escape;
use crate::protocol::number::Encoding;
use crate::wire::{Direction, LineSettings};

/// The largest `max`. It bounds the memory, and the work for each byte of noise.
pub(crate) const MAX_FRAME_LEN: usize = 8192;
/// The `max` of a shape that gives none. A damaged length field can hold up this many bytes.
pub(crate) const DEFAULT_MAX_LEN: usize = 2048;

/// The names of commands or values, by their [code](Place::code).
pub(crate) type Names = BTreeMap<Command, String>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Description {
    /// For JSON, filters and the command line.
    pub(crate) name: String,
    /// For the family column.
    pub(crate) title: Option<String>,
    /// What the family calls a device: `projector`.
    pub(crate) device: Option<String>,
    pub(crate) about: Option<String>,
    /// What the description was tried against.
    pub(crate) tried: Option<String>,
    pub(crate) line: Option<LineSettings>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) pause: Option<Duration>,
    pub(crate) commands: Names,
    /// The commands that do no lasting harm, whatever their data.
    pub(crate) harmless: Vec<Command>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) exchanges: Vec<Exchange>,
}

/// One `[[frame]]`: `start`, a body, then one of the `endings`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub(crate) name: Option<String>,
    /// Without a role, the wire on which a frame arrives says who sent it.
    pub(crate) role: Option<ShapeRole>,
    pub(crate) start: Pattern,
    pub(crate) extent: Extent,
    /// The alternatives, in order. There is at least one, which may have no marks.
    pub(crate) endings: Vec<Ending>,
    /// The bytes that may lie between the start and the ending.
    pub(crate) body: ByteSet,
    pub(crate) min: usize,
    pub(crate) max: usize,
    pub(crate) escape: Escape,
    pub(crate) checksum: Option<Checksum>,
    pub(crate) address: Option<Place>,
    /// The code of the address that every device obeys and none answers.
    pub(crate) broadcast: Option<Command>,
    pub(crate) command: Option<Place>,
    pub(crate) fields: Vec<NamedField>,
    pub(crate) examples: Vec<Vec<u8>>,
}

impl Shape {
    /// A shape with no marks at its end, no checksum and no meaning.
    pub(crate) fn new(start: Pattern, extent: Extent) -> Self {
        Self {
            name: None,
            role: None,
            start,
            extent,
            endings: vec![Ending::default()],
            body: ByteSet::ALL,
            min: 1,
            max: if let Extent::Size(size) = extent { size } else { DEFAULT_MAX_LEN },
            escape: Escape::default(),
            checksum: None,
            address: None,
            broadcast: None,
            command: None,
            fields: Vec::new(),
            examples: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn sender(&self) -> Direction {
        match self.role {
            None => Direction::Unknown,
            Some(ShapeRole::Request | ShapeRole::OneWay) => Direction::Host,
            Some(_) => Direction::Device,
        }
    }

    /// Whether it can be sent on this wire.
    #[inline]
    pub(super) fn suits(&self, wire: Direction) -> bool {
        wire == Direction::Unknown || self.sender().or(wire) == wire
    }

    #[inline]
    pub(super) fn checksum_len(&self) -> usize {
        self.checksum.as_ref().map_or(0, Checksum::wire_len)
    }

    /// Where the command lies. A text command is one word, which may be shorter than its place.
    #[inline]
    pub(super) fn command_range(&self, content: &[u8]) -> Option<Range<usize>> {
        let place = self.command?;
        if place.format.encoding != Encoding::Text {
            return place.range(content.len());
        }
        let text = content.get(place.at..content.len().min(place.at + place.len?))?;
        let word = text.trim_ascii_start();
        let start = place.at + text.len() - word.len();
        Some(start..start + word.iter().take_while(|it| !it.is_ascii_whitespace()).count())
    }

    #[inline]
    pub(super) fn command_in(&self, content: &[u8]) -> Option<Command> {
        match self.command? {
            place if place.format.encoding != Encoding::Text => place.code(content),
            _ => Command::new(&content[self.command_range(content)?]),
        }
    }

    #[inline]
    pub(super) fn is_broadcast(&self, content: &[u8]) -> bool {
        self.broadcast.is_some() && self.address.and_then(|it| it.code(content)) == self.broadcast
    }
}

/// How the length of a frame is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    Size(usize),
    /// The whole frame has `times` the number at `place`, `plus` so many bytes.
    Length {
        place: Place,
        times: usize,
        plus: isize,
    },
    /// It stops at the first ending.
    Mark,
}

/// The marks before and after the checksum. Without a checksum, the mark is in `after`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ending {
    pub(crate) before: Pattern,
    pub(crate) after: Pattern,
}

impl Ending {
    pub(super) fn marks_len(&self) -> usize {
        self.before.len() + self.after.len()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ShapeRole {
    Request,
    /// From the host, and never answered.
    OneWay,
    Reply,
    /// A reply that another one follows.
    Interim,
    Refusal,
    /// From the device, without a request.
    Unsolicited,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NamedField {
    pub(crate) name: String,
    pub(crate) place: Place,
    /// The field exists only in frames with this command.
    pub(crate) command: Option<Command>,
    pub(crate) names: Names,
    /// Its value is never shown, and `--redact` overwrites it.
    pub(crate) is_secret: bool,
}

impl NamedField {
    /// Its offsets in a frame with this command. Part of a secret counts too.
    pub(super) fn range(
        &self,
        command: Option<Command>,
        content_len: usize,
    ) -> Option<Range<usize>> {
        let part =
            || Place { len: None, ..self.place }.range(content_len).filter(|_| self.is_secret);
        let applies = self.command.is_none() || self.command == command;
        self.place.range(content_len).or_else(part).filter(|_| applies)
    }
}

/// An example of a request and its replies.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Exchange {
    /// The words by which `send` finds it.
    pub(crate) name: Option<String>,
    pub(crate) request: Vec<u8>,
    pub(crate) replies: Vec<Vec<u8>>,
    /// The request changes nothing.
    pub(crate) is_harmless: bool,
}
