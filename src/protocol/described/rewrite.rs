//! Changes a frame of a described family, and corrects its length and its checksum.

use super::description::{Description, Extent, Shape};
use super::grammar::Parts;
use crate::protocol::Address;
use crate::wire::Direction;

impl Shape {
    /// The bytes to send for `plain`, with the checksum corrected. `None` if it has no ending.
    pub(super) fn sealed(&self, mut plain: Vec<u8>) -> Option<Vec<u8>> {
        let parts @ Parts { checksum_at, .. } = self.parts(&plain)?;
        if let Some(checksum) = &self.checksum {
            let covered = plain.get(checksum.from..checksum_at.checked_sub(checksum.skip)?)?;
            let sent = checksum.on_wire(checksum.compute(covered));
            plain.splice(checksum_at..checksum_at + sent.len(), sent);
        }
        let escaped = self.start.len()..self.escaped_end(parts);
        let sent = self.escape.encode(&plain[escaped.clone()]);
        plain.splice(escaped, sent);
        Some(plain)
    }

    /// Makes the length field agree with the length of `plain`, if it can.
    pub(super) fn correct_length(&self, plain: &mut [u8]) {
        if let Extent::Length { place, times, plus } = self.extent
            && let Some(count) = plain.len().checked_add_signed(-plus)
        {
            place.set_number(plain, (count / times) as u32);
        }
    }
}

impl Description {
    /// A valid frame with its content changed by `change`. `None` if the result is not valid.
    pub(super) fn rewritten(
        &self,
        frame: &[u8],
        wire: Direction,
        change: impl FnOnce(&Shape, &mut [u8]) -> Option<()>,
    ) -> Option<Vec<u8>> {
        let (index, fit) = self.whole_frame(frame, wire)?;
        let (shape, mut plain) = (&self.shapes[index], fit.plain.into_owned());
        change(shape, &mut plain[..fit.parts.content_len])?;
        shape.sealed(plain).filter(|bytes| self.whole_frame(bytes, wire).is_some())
    }

    /// A valid frame with another address. One that has no address stays as it is. `None` if the
    /// address does not fit.
    pub(super) fn readdressed(
        &self,
        frame: &[u8],
        wire: Direction,
        to: Address,
    ) -> Option<Vec<u8>> {
        self.rewritten(frame, wire, |shape, content| match (shape.address, to.number()) {
            (None, _) => Some(()),
            (Some(place), Some(number)) => place.set_number(content, number),
            (Some(place), None) if to == Address::All => place.set_code(content, shape.broadcast?),
            (Some(place), None) => place.set_bytes(content, to.to_string().as_bytes()),
        })
    }
}
