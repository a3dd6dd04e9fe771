//! Finds the frames of a described family: first by the grammar, then by recovery.

use super::description::ShapeRole;
use super::grammar::Fit;
use super::loaded::Loaded;
use super::recovery::{Damaged, damaged_frame};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::framer::{After, FrameMatch, Framer, Scan, ScanInput};
use crate::protocol::{Family, FrameNote, Role};
use crate::wire::Direction;

pub(super) struct DescribedFramer {
    family: Family,
    loaded: &'static Loaded,
    /// The last frame, if it is a request that waits for its reply.
    request: Vec<u8>,
    /// The last frame was an interim reply, so the next reply continues it.
    follows_interim: bool,
}

impl DescribedFramer {
    pub(super) fn new(family: Family, loaded: &'static Loaded) -> Self {
        Self { family, loaded, request: Vec::new(), follows_interim: false }
    }

    #[inline]
    fn whole(&self, index: usize, fit: &Fit<'_>, wire: Direction) -> FrameMatch {
        let mut found = self.loaded.identify(self.family, index, fit.content(), wire, fit.len);
        if let Some(check) = self.loaded.check(index, fit) {
            found.frame = found.frame.checked(check);
        }
        found.is_continuation = self.follows_interim && found.frame.role == Role::Reply;
        found
    }

    fn scan_damaged(&self, input: &ScanInput<'_>) -> Scan {
        let (description, wire) = (&self.loaded.description, input.wire);
        let Some((index, damaged)) = damaged_frame(description, input)? else { return Ok(None) };
        let (mut found, note) = match damaged {
            Damaged::Bad(fit) => (self.whole(index, &fit, wire), None),
            Damaged::NoLineEnd { len, fit } => {
                (FrameMatch { len, ..self.whole(index, &fit, wire) }, Some(FrameNote::NoLineEnd))
            }
            Damaged::Malformed { len, note } => {
                let shape = &description.shapes[index];
                let content = shape.loosely_unescaped(&input.bytes()[..len]);
                let mut found = self.loaded.identify(self.family, index, &content, wire, len);
                // The start of a command is not a shorter command.
                if shape.command_range(&content).is_some_and(|it| it.end == content.len()) {
                    found.frame.command = shape.command.and_then(|place| place.code(&content));
                }
                (found, Some(note))
            }
        };
        let frame = &mut found.frame;
        *frame = note.map_or(*frame, |note| frame.malformed(note));
        if note != Some(FrameNote::NoLineEnd) {
            // Any byte may be damaged, so trust the wire's direction if it is known.
            frame.sender = wire.or(frame.sender);
            frame.role = if frame.sender == Direction::Host { Role::Request } else { Role::Reply };
            frame.refused = false;
        }
        Ok(Some(found))
    }
}

impl Framer for DescribedFramer {
    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        let (description, is_paused) = (&self.loaded.description, input.after != After::More);
        let valid = |bytes| description.valid_frame(bytes, input.wire, is_paused);
        let Some(((index, fit), len)) = input.parse(0, valid)? else {
            return self.scan_damaged(input);
        };
        // Some replies are a copy of their request. On a wire with no direction, only the order
        // tells the two apart.
        let bytes = &input.bytes()[..len];
        if input.wire == Direction::Unknown
            && bytes == self.request
            && let Some((index, fit)) = description.whole_frame(bytes, Direction::Device)
        {
            return Ok(Some(self.whole(index, &fit, input.wire)));
        }
        Ok(Some(self.whole(index, &fit, input.wire)))
    }

    fn first_bytes(&self) -> ByteSet {
        let shapes = self.loaded.description.shapes.iter();
        let firsts = shapes.map(|shape| shape.start.0.first().copied().unwrap_or(ByteSet::ALL));
        firsts.fold(ByteSet::default(), ByteSet::union)
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        let role = self.loaded.description.shapes[usize::from(found.frame.form)].role;
        self.follows_interim = role == Some(ShapeRole::Interim);
        self.request.clear();
        if found.expects_reply && wire == Direction::Unknown {
            self.request.extend(bytes);
        }
    }
}
