//! Finds binary blocks. They may hold any byte, so they are skipped by count.

use super::form::{Block, Form, Kind};
use super::framer::{BekaFramer, Unit};
use super::grammar::{self, Terminator};
use super::walk::token;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Check, Command, Frame, FrameNote, Role, Status};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// How far past its due length a block's end is looked for.
const SLACK: usize = 64;
/// The longest reply, with a byte added.
const MAX_REPLY_LEN: usize = 10;

impl BekaFramer {
    pub(super) fn scan_block(&self, view: &ScanInput<'_>, block: Block) -> Scan {
        let other_side = if block.is_upload() { Direction::Host } else { Direction::Device };
        if view.wire == other_side || view.noise().len() > MAX_REPLY_LEN {
            return Ok(None);
        }
        // What opens like a frame is a block only if a check says so, and is not waited for.
        let is_doubtful = view.opening(0)?.is_some()
            || view.bytes().starts_with(b"<") && token(view, 0)?.is_some();
        let view = &if is_doubtful { view.settled() } else { *view };
        let stated = if block.is_bitmap() { view.parse(0, grammar::bitmap_size)? } else { None };
        let is_unmarked = self.batch_mode().is_none() && !view.bytes().starts_with(b"BM");
        if block.is_bitmap() && stated.is_none() && (is_doubtful || is_unmarked) {
            return Ok(None);
        }
        let len = stated.map_or(block.usual_len(), |(size, _)| size);
        let found = match self.batch_mode() {
            _ if block.is_upload() => self.upload(view, block, len)?,
            Some(mode) => self.terminated(view, block, len, mode)?,
            None => Some(self.bare(view, block, len)?),
        };
        Ok(found.filter(|found| !is_doubtful || found.frame.status == Status::Ok))
    }

    /// A download with nothing after it. If it is short, its count runs on into the next frame.
    fn bare(&self, view: &ScanInput<'_>, block: Block, len: usize) -> Result<FrameMatch, NeedMore> {
        if view.get(len - 1)?.is_none() {
            return self.cut(view, block, view.bytes().len());
        }
        let runs_on = self.next_frame(&view.settled(), len)?.is_some()
            && !view.is_boundary(len)?
            && !self.interrupts(&view.settled(), len)?;
        if runs_on { self.cut(view, block, len) } else { Ok(self.download(view, block, len, None)) }
    }

    /// A download that should be followed by a terminator.
    fn terminated(&self, view: &ScanInput<'_>, block: Block, len: usize, mode: BekaMode) -> Scan {
        let pattern = grammar::terminator_pattern(mode).len();
        // A sender that pauses after a terminator has finished, whatever length was due.
        let paused = view
            .bytes()
            .len()
            .checked_sub(pattern)
            .is_some_and(|at| grammar::terminator(&view.bytes()[at..]).is_ok());
        let view = &if paused { view.settled() } else { *view };
        if let Some((terminator, _)) = view.parse(len, grammar::terminator)? {
            let found = self.download(view, block, len, Some(terminator));
            if found.frame.status.is_valid() || self.next_frame(view, len)?.is_none() {
                return Ok(Some(found));
            }
        }
        for at in 0..len + SLACK {
            if let Some((terminator, _)) = view.parse(at, grammar::terminator)? {
                // The extra bytes are a damaged reply, if the block is sound without them.
                let is_sound_later = at > len
                    && view.wire == Direction::Unknown
                    && self.replies_due > 0
                    && terminator.mode.rule().is_none_or(|rule| {
                        rule.compute(&view.bytes()[at - len..at]) == terminator.received
                    });
                let found = self.download(view, block, at, Some(terminator));
                if is_sound_later {
                    return Ok(None);
                }
                if found.frame.check.is_some_and(Check::holds)
                    || self.next_frame(view, at)?.is_none()
                {
                    return Ok(Some(FrameMatch {
                        frame: found.frame.malformed(FrameNote::WrongLength),
                        ..found
                    }));
                }
                break;
            }
            let is_past_end = at + 1 >= len + pattern
                && view.get(at - 1)?.is_some()
                && grammar::nearly_terminated(view.span(0, at), mode)
                && (view.is_boundary(at)? || self.interrupts(view, at)?);
            if is_past_end {
                let found = self.download(view, block, at, None);
                return Ok(Some(FrameMatch {
                    frame: found.frame.malformed(FrameNote::BadDelimiter),
                    ..found
                }));
            }
            if view.get(at)?.is_none() {
                break;
            }
        }
        let longest =
            if view.get(len + pattern)?.is_some() { len + pattern } else { view.bytes().len() };
        self.cut(view, block, longest).map(Some)
    }

    /// A block from the host of `len` bytes, and its terminator.
    pub(super) fn download(
        &self,
        view: &ScanInput<'_>,
        block: Block,
        len: usize,
        terminator: Option<Terminator>,
    ) -> FrameMatch {
        let end = len + terminator.map_or(0, |found| grammar::terminator_pattern(found.mode).len());
        let mut frame = self.block_frame(block);
        if let Some(check) = terminator.and_then(|found| found.check(view.span(0, end), len)) {
            frame = frame.checked(check);
        }
        let expects_reply = self.mode != Some(BekaMode::Silent) && self.unit != Unit::Nobody;
        FrameMatch { expects_reply, is_continuation: true, ..FrameMatch::new(frame, end) }
    }

    /// A block from the display, and the reply that closes it.
    fn upload(&self, view: &ScanInput<'_>, block: Block, len: usize) -> Scan {
        let first = view.bytes()[0];
        if block == Block::Text && !(is_printable(first) || first == 0) {
            return Ok(None);
        }
        if view.get(len - 1)?.is_none() {
            return self.cut(view, block, view.bytes().len()).map(Some);
        }
        let frame = self.block_frame(block);
        let bare = FrameMatch { is_continuation: true, ..FrameMatch::new(frame, len) };
        // Only in mode 0 does the block come bare.
        let view = &if self.batch_mode().is_none() { view.settled() } else { *view };
        for at in [len, len - 1, len + 1] {
            if let Some(closing) = self.reply(view, 0, at)? {
                let form = Form { kind: Kind::Block(block), ..Form::of(&closing.frame) }.packed();
                let frame = Frame { form, command: frame.command, ..closing.frame };
                let frame = if at == len { frame } else { frame.malformed(FrameNote::WrongLength) };
                return Ok(Some(FrameMatch { frame, len: closing.len, ..bare }));
            }
            if self.batch_mode().is_none() {
                return Ok(Some(bare));
            }
        }
        self.cut(view, block, len).map(Some)
    }

    /// A block that has no proper end: up to the next frame, or else `longest` bytes.
    fn cut(
        &self,
        view: &ScanInput<'_>,
        block: Block,
        longest: usize,
    ) -> Result<FrameMatch, NeedMore> {
        let (len, remark) = match self.next_frame(view, longest)? {
            Some(at) => (at, FrameNote::CutShort),
            None if view.get(longest)?.is_none() => (longest, FrameNote::TimedOut),
            None => (longest, FrameNote::BadDelimiter),
        };
        Ok(FrameMatch {
            is_continuation: true,
            ..FrameMatch::new(self.block_frame(block).malformed(remark), len)
        })
    }

    /// Where, before `end`, a frame begins that is more than a few lucky bytes of a block.
    fn next_frame(&self, view: &ScanInput<'_>, end: usize) -> Result<Option<usize>, NeedMore> {
        for at in 1..end {
            let opens = match view.opening(at)? {
                Some(family) => family != self.family || token(view, at)?.is_some(),
                None => {
                    view.wire == Direction::Unknown && self.interrupts(view, at)? && {
                        let reply = self.reply(view, at, at)?;
                        reply.map_or(Ok(false), |reply| view.is_boundary(reply.len))?
                    }
                }
            };
            if opens {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    fn block_frame(&self, block: Block) -> Frame {
        let role = if block.is_upload() { Role::Reply } else { Role::Request };
        let command = if block == Block::Values { Command::new(b"CD") } else { self.block_command };
        Frame { command, ..self.frame(role, Kind::Block(block), None) }
    }
}
