//! Keeps the start of the traffic, to name its protocol if the families in use do not read it.

use super::{Body, Record};
use crate::protocol::described::Shipped;
use crate::protocol::{Families, Role, Status};
use crate::wire::{Direction, LineEvent};

/// Hundreds of frames, and few enough bytes to try every shipped description on.
const MAX_LEN: usize = 4096;
/// Foreign bytes form requests or right checksums only rarely: in less than one byte of this many.
const BYTES_PER_CONFIRMED_BYTE: usize = 10;
/// At least one byte in this many must be unread, even if a similar family reads the rest.
const BYTES_PER_UNREAD_BYTE: usize = 5;
/// With a line error in more than one byte of this many, the rate or the format is wrong, and the
/// bytes say nothing about the protocol.
const BYTES_PER_LINE_ERROR: usize = 50;

#[derive(Clone, Default)]
pub(crate) struct TrafficSample {
    /// Indexed by [`Direction`].
    wires: [Vec<u8>; Direction::ALL.len()],
    /// All bytes, including those that were not kept.
    len: usize,
    /// The bytes of valid requests, and of frames with a right checksum.
    confirmed_len: usize,
    /// The bytes of noise, of damaged frames, and of replies on the host's wire.
    unread_len: usize,
    line_errors: usize,
}

impl TrafficSample {
    #[inline]
    pub(crate) fn observe(&mut self, record: &Record<'_>) {
        let len = record.bytes.len();
        match record.frame().filter(|frame| frame.status.is_valid()) {
            Some(frame) if frame.status == Status::Ok || frame.role == Role::Request => {
                self.confirmed_len += len;
            }
            Some(_) if record.wire != Direction::Host => {}
            _ => self.unread_len += len,
        }
        if let Body::Line(LineEvent::Parity | LineEvent::Framing | LineEvent::LineError) =
            record.body
        {
            self.line_errors += 1;
        }
        if !self.is_full() {
            self.wires[record.wire as usize].extend(record.bytes);
        }
        self.len += len;
    }

    pub(crate) fn observed_len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_full(&self) -> bool {
        self.len >= MAX_LEN
    }

    /// The shipped description that the traffic plainly follows, if that is not among `known`.
    pub(crate) fn suggestion(&self, known: Families) -> Option<&'static Shipped> {
        if self.confirmed_len * BYTES_PER_CONFIRMED_BYTE >= self.len
            || self.unread_len * BYTES_PER_UNREAD_BYTE < self.len
            || self.line_errors * BYTES_PER_LINE_ERROR > self.len
        {
            return None;
        }
        let shipped = Shipped::recognise(&self.wires.each_ref().map(Vec::as_slice))?;
        known.named(shipped.name).is_none().then_some(shipped)
    }
}
