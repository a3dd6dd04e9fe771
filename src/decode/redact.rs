//! `--redact`: replaces PINs and passwords in the bytes of records with 0000.
//!
//! In a valid frame only the secret's field changes. Damage can move a secret anywhere, so in a
//! damaged frame or in noise every digit changes that is not known to be something else. The
//! checksum is rewritten, and stays right or wrong as it was.

use std::ops::Range;

use super::{Body, Record};
use crate::protocol::secret::{blank, may_be_secret_fragment, may_hold_secret};
use crate::protocol::{CR, Check, ETX, Frame, FrameNote, Meaning, Rule, Status};
use crate::wire::Direction;

/// How much of a wire's earlier fragments is kept: more than the longest frame with a secret.
const MAX_FRAGMENTS_LEN: usize = 48;
/// An XOR checksum stays wrong by the same bits, which keeps a programming mistake recognisable. A
/// larger error may be a lost digit of the secret.
const MAX_KEPT_ERROR: u16 = 0x0F;
/// Bounds the memory. The wire whose fragment is oldest is forgotten first.
const MAX_WIRES: usize = 64;

#[derive(Default)]
pub(crate) struct Redactor {
    /// The wires whose latest records were fragments, which the next record may continue.
    fragments: Vec<Fragments>,
    bytes: Vec<u8>,
    meaning: Meaning,
}

struct Fragments {
    link: String,
    wire: Direction,
    bytes: Vec<u8>,
}

impl Redactor {
    /// The record without its secret, or `None` if it has none. Give it all records, in order.
    pub(crate) fn redact<'a>(&'a mut self, record: &Record<'a>) -> Option<Record<'a>> {
        if record.bytes.is_empty() {
            return None;
        }
        let is_secret_fragment = self.is_secret_fragment(record);
        let holds_secret = |it: &Frame| it.family.protocol().holds_secret(it, record.bytes);
        let is_described = record.family().is_some_and(|family| !family.is_built_in());
        let is_broken = record.frame().is_none_or(|frame| {
            is_described
                && frame.status == Status::Malformed
                && frame.note != Some(FrameNote::NoLineEnd)
        });
        if is_broken && record.capabilities.families.has_secret_fields()
            || is_described && record.frame().is_some_and(holds_secret)
        {
            return self.redact_described(record, is_broken);
        }
        if !is_secret_fragment && !record.frame().is_some_and(holds_secret) {
            return None;
        }
        self.bytes.clear();
        self.bytes.extend_from_slice(record.bytes);
        let mut body = record.body;
        match &mut body {
            Body::Frame(frame) => {
                record.explain(&mut self.meaning);
                self.blank_frame(frame, is_secret_fragment);
                frame.check = frame.check.map(|check| self.adjust_checksum(frame, check));
            }
            _ => zero_digits(&mut self.bytes),
        }
        // A comparison with another attempt would show the old digits.
        let redacted = Record { bytes: &self.bytes, body, attempt: None, ..*record };
        (redacted.bytes != record.bytes).then_some(redacted)
    }

    /// A description says where a secret is only in a whole frame, so of other bytes none is kept.
    fn redact_described<'a>(
        &'a mut self,
        record: &Record<'a>,
        is_broken: bool,
    ) -> Option<Record<'a>> {
        let whole = record.frame().filter(|_| !is_broken);
        let rebuilt = whole.and_then(|it| it.family.encoder().without_secrets(it, record.bytes));
        let body;
        (body, self.bytes) = match rebuilt {
            Some((frame, bytes)) => (Body::Frame(frame), bytes),
            None => (Body::Noise { is_allowed: false }, vec![b'0'; record.bytes.len()]),
        };
        let redacted = Record { bytes: &self.bytes, body, attempt: None, ..*record };
        (redacted.bytes != record.bytes).then_some(redacted)
    }

    /// Whether the record is a piece of a frame with a secret, alone or with the pieces before it.
    fn is_secret_fragment(&mut self, record: &Record<'_>) -> bool {
        let is_own = |it: &Fragments| it.wire == record.wire && it.link == record.link;
        let earlier = self.fragments.iter().position(is_own).map(|at| self.fragments.remove(at));
        let is_whole = match record.status() {
            Status::Ok | Status::Bad => true,
            // The tail of a broken frame can pass for a frame that has no checksum.
            Status::Unchecked => earlier.is_none() || record.frame_command().is_some(),
            _ => false,
        };
        if is_whole {
            return false;
        }
        let mut bytes = earlier.map_or_else(Vec::new, |earlier| earlier.bytes);
        let is_continuation = !bytes.is_empty();
        bytes.extend_from_slice(record.bytes);
        let is_secret = may_hold_secret(record.bytes)
            || is_continuation && may_hold_secret(&bytes)
            || record.body == Body::Noise { is_allowed: false }
                && record.bytes.split_inclusive(|&it| it == ETX).any(may_be_secret_fragment);
        bytes.drain(..bytes.len().saturating_sub(MAX_FRAGMENTS_LEN));
        self.fragments.drain(..self.fragments.len().saturating_sub(MAX_WIRES));
        self.fragments.push(Fragments { link: record.link.into(), wire: record.wire, bytes });
        is_secret
    }

    fn blank_frame(&mut self, frame: &Frame, is_fragment: bool) {
        let code = frame.command.map(|command| command.text()).unwrap_or_default();
        let mut masked = self.meaning.masked_places().peekable();
        // What is before the masked data is a header or a name, if the frame's start is intact.
        let has_start = frame.family.protocol().frame_start(&self.bytes).is_ok();
        let start = masked.peek().filter(|_| has_start).map_or(0, |place| place.start);
        let after_code = |Range { start, end }: Range<usize>, bytes: &[u8]| {
            let has_code = bytes[start..end].starts_with(code.as_bytes());
            (if has_code { start + code.len() } else { start })..end
        };
        for place in masked {
            let place = after_code(place, &self.bytes);
            blank(&mut self.bytes[place], frame.status);
        }
        if is_fragment {
            let rest = after_code(start..self.bytes.len(), &self.bytes);
            let checksum = frame.check.map_or(0..0, Check::place);
            for at in rest.filter(|at| !checksum.contains(at)) {
                zero_digits(&mut self.bytes[at..=at]);
            }
        }
    }

    /// Rewrites the checksum for the new bytes. The old one would tell something about the secret.
    fn adjust_checksum(&mut self, frame: &Frame, old: Check) -> Check {
        if old.rule == Rule::Described {
            return old;
        }
        let mut new = old.after(&[], &self.bytes);
        if frame.note == Some(FrameNote::NoLineEnd)
            && old.received == u16::from(CR)
            && !old.is_valid()
        {
            // The checksum is missing, and this is the line end.
            return new;
        }
        let under_other_rule = |check: Check| check.other().map(|other| other.computed);
        let received = match (under_other_rule(new), old.computed ^ old.received) {
            (_, 0) => new.computed,
            (Some(other), _)
                if under_other_rule(old) == Some(old.received) && other != new.computed =>
            {
                other
            }
            // Digits that were taken for the checksum may be the secret's, so they are not used.
            (Some(other), _) => new.computed ^ if new.computed ^ 1 == other { 2 } else { 1 },
            (None, error @ ..=MAX_KEPT_ERROR) => new.computed ^ error,
            (None, _) => new.computed ^ MAX_KEPT_ERROR,
        };
        new.write(received.into(), &mut self.bytes);
        new
    }
}

/// Bit 7 may be a parity bit, which would tell something about the digit.
fn zero_digits(bytes: &mut [u8]) {
    bytes.iter_mut().filter(|byte| (**byte & 0x7F).is_ascii_digit()).for_each(|byte| *byte = b'0');
}
