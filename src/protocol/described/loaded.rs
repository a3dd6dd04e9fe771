//! A description that has become a family. It turns what the grammar found into frames and messages.

use super::description::{Description, Shape, ShapeRole};
use super::grammar::Fit;
use crate::protocol::checksum::scheme::SchemeId;
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Address, Check, Family, Frame, Message, Role};
use crate::wire::Direction;

pub(super) struct Loaded {
    pub(super) description: Description,
    /// The checksum of each shape.
    schemes: Vec<Option<SchemeId>>,
}

impl Loaded {
    /// `None` if too many different checksums have been loaded.
    pub(super) fn new(description: Description) -> Option<Self> {
        let scheme = |shape: &Shape| match shape.checksum.clone() {
            Some(it) => {
                SchemeId::new(it, shape.escape.clone(), shape.is_checksum_escaped()).map(Some)
            }
            None => Some(None),
        };
        let schemes = description.shapes.iter().map(scheme).collect::<Option<_>>()?;
        Some(Self { description, schemes })
    }

    /// The checksum of a frame of the shape at `index`.
    #[inline]
    pub(super) fn check(&self, index: usize, fit: &Fit<'_>) -> Option<Check> {
        let (shape, sum) = (&self.description.shapes[index], fit.sum.as_ref()?);
        let on_wire = |at| shape.wire_offset(&fit.plain, fit.parts, at);
        let covered = on_wire(sum.covered.start)..on_wire(sum.covered.end);
        let at = fit.parts.checksum_at;
        let place = on_wire(at)..on_wire(at + shape.checksum_len());
        Some(Check::described(self.schemes[index]?, covered, place, sum.received, sum.computed))
    }

    /// A frame of the shape at `index`, with what its `content` says, and with no checksum yet.
    #[inline]
    pub(super) fn identify(
        &self,
        family: Family,
        index: usize,
        content: &[u8],
        wire: Direction,
        len: usize,
    ) -> FrameMatch {
        let shape = &self.description.shapes[index];
        let sender = shape.sender().or(wire);
        let role = if sender == Direction::Host { Role::Request } else { Role::Reply };
        let is_broadcast = shape.is_broadcast(content);
        let address = shape.address.and_then(|place| place.address(content));
        let frame = Frame {
            sender,
            address: if is_broadcast { Some(Address::All) } else { address },
            command: shape.command_in(content),
            refused: shape.role == Some(ShapeRole::Refusal),
            form: index as u8,
            ..Frame::new(family, role)
        };
        FrameMatch {
            expects_reply: shape.role == Some(ShapeRole::Request) && !is_broadcast,
            is_unpaired: sender == Direction::Unknown || shape.role == Some(ShapeRole::Unsolicited),
            ..FrameMatch::new(frame, len)
        }
    }

    /// A message of these bytes. If they are no valid frame, a reply is still waited for.
    pub(super) fn message(&self, bytes: Vec<u8>, wire: Direction) -> Message {
        let Some((index, fit)) = self.description.whole_frame(&bytes, wire) else {
            return Message::new(bytes).expects_reply(wire == Direction::Host);
        };
        let shape = &self.description.shapes[index];
        Message {
            check: self.check(index, &fit),
            expects_reply: shape.role == Some(ShapeRole::Request)
                && !shape.is_broadcast(fit.content()),
            refusal: shape.role == Some(ShapeRole::Refusal),
            ..Message::new(bytes.clone())
        }
    }

    /// An example with the address `to`.
    pub(super) fn example(&self, bytes: &[u8], wire: Direction, to: Address) -> Option<Message> {
        Some(self.message(self.description.readdressed(bytes, wire, to)?, wire))
    }

    /// The address in a valid request.
    pub(super) fn address_of(&self, request: &[u8]) -> Option<Address> {
        let (index, fit) = self.description.whole_frame(request, Direction::Host)?;
        let shape = &self.description.shapes[index];
        if shape.is_broadcast(fit.content()) {
            return Some(Address::All);
        }
        shape.address?.address(fit.content())
    }

    /// Whether `request` is this example, sent to any address.
    pub(super) fn is_example(&self, example: &[u8], request: &[u8]) -> bool {
        let readdressed = |to| self.description.readdressed(example, Direction::Host, to);
        example == request
            || self.address_of(request).and_then(readdressed).is_some_and(|it| it == request)
    }
}
