//! Finds binary blocks. They may hold any byte, so they are framed by their length.

use super::form::{Block, Form, RecordKind};
use super::grammar::{self, Terminator};
use super::sequence::token;
use super::state::{BekaFramer, Selection};
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Command, Frame, FrameNote, Role, Status};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// The longest reply, with one byte added. After more noise than this, no block is expected.
const MAX_REPLY_LEN: usize = 10;

impl BekaFramer {
    #[inline(never)]
    pub(super) fn scan_block(&self, input: &ScanInput<'_>, block: Block) -> Scan {
        let other_side = if block.is_upload() { Direction::Host } else { Direction::Device };
        if input.wire == other_side || input.noise().len() > MAX_REPLY_LEN {
            return Ok(None);
        }
        // Data that starts like a frame counts as a block only if its checksum matches. Do not wait
        // for more of it.
        let starts_like_frame = input.frame_start(0)?.is_some()
            || input.bytes().starts_with(b"<") && token(input, 0)?.is_some();
        let input = &if starts_like_frame { input.ending_at_idle_gap() } else { *input };
        let stated = if block.is_bitmap() { input.parse(0, grammar::bitmap_size)? } else { None };
        let is_unmarked = self.batch_mode().is_none() && !input.bytes().starts_with(b"BM");
        if block.is_bitmap() && stated.is_none() && (starts_like_frame || is_unmarked) {
            return Ok(None);
        }
        let len = stated.map_or(block.usual_len(), |(size, _)| size);
        let found = match self.batch_mode() {
            _ if block.is_upload() => self.upload(input, block, len)?,
            Some(mode) => self.terminated_download(input, block, len, mode)?,
            None => Some(self.unterminated_download(input, block, len)?),
        };
        Ok(found.filter(|found| !starts_like_frame || found.frame.status == Status::Ok))
    }

    /// A download without a terminator, in modes 0 and 1. If it is too short, its expected length
    /// reaches into the next frame.
    fn unterminated_download(
        &self,
        input: &ScanInput<'_>,
        block: Block,
        len: usize,
    ) -> Result<FrameMatch, NeedMore> {
        if input.get(len - 1)?.is_none() {
            return self.truncated_block(input, block, input.bytes().len());
        }
        let is_too_short = self.next_frame(&input.ending_at_idle_gap(), len)?.is_some()
            && !input.is_boundary(len)?
            && !self.is_reply_at(&input.ending_at_idle_gap(), len)?;
        if is_too_short {
            self.truncated_block(input, block, len)
        } else {
            Ok(self.download(input, block, len, None))
        }
    }

    /// A download that should be followed by a terminator.
    fn terminated_download(
        &self,
        input: &ScanInput<'_>,
        block: Block,
        len: usize,
        mode: BekaMode,
    ) -> Scan {
        let terminator_len = grammar::terminator_pattern(mode).len();
        // A sender that pauses after a terminator has finished, whatever length was expected.
        let paused = input
            .bytes()
            .len()
            .checked_sub(terminator_len)
            .is_some_and(|at| grammar::terminator(&input.bytes()[at..]).is_ok());
        let input = &if paused { input.ending_at_idle_gap() } else { *input };
        if let Some((terminator, _)) = input.parse(len, grammar::terminator)? {
            let found = self.download(input, block, len, Some(terminator));
            if found.frame.status.is_valid() || self.next_frame(input, len)?.is_none() {
                return Ok(Some(found));
            }
        }
        self.damaged_download(input, block, len, mode)
    }

    /// A block from the host of `len` bytes, and its terminator.
    pub(super) fn download(
        &self,
        input: &ScanInput<'_>,
        block: Block,
        len: usize,
        terminator: Option<Terminator>,
    ) -> FrameMatch {
        let end = len + terminator.map_or(0, Terminator::wire_len);
        let mut frame = self.block_frame(block);
        if let Some(check) = terminator.and_then(|found| found.check(input.span(0, end), len)) {
            frame = frame.checked(check);
        }
        let expects_reply = self.mode != Some(BekaMode::Silent) && self.unit != Selection::Nobody;
        FrameMatch { expects_reply, is_continuation: true, ..FrameMatch::new(frame, end) }
    }

    /// A block from the display, and the reply that closes it.
    fn upload(&self, input: &ScanInput<'_>, block: Block, len: usize) -> Scan {
        let first = input.bytes()[0];
        if block == Block::Text && !(is_printable(first) || first == 0) {
            return Ok(None);
        }
        if input.get(len - 1)?.is_none() {
            return self.truncated_block(input, block, input.bytes().len()).map(Some);
        }
        let frame = self.block_frame(block);
        let bare = FrameMatch { is_continuation: true, ..FrameMatch::new(frame, len) };
        // Only in mode 0 does no reply follow the block.
        let input = &if self.batch_mode().is_none() { input.ending_at_idle_gap() } else { *input };
        for at in [len, len - 1, len + 1] {
            if let Some(closing) = self.reply(input, 0, at)? {
                let form =
                    Form { kind: RecordKind::Block(block), ..Form::of(&closing.frame) }.packed();
                let frame = Frame { form, command: frame.command, ..closing.frame };
                let frame = if at == len { frame } else { frame.malformed(FrameNote::WrongLength) };
                return Ok(Some(FrameMatch { frame, len: closing.len, ..bare }));
            }
            if self.batch_mode().is_none() {
                return Ok(Some(bare));
            }
        }
        self.truncated_block(input, block, len).map(Some)
    }

    pub(super) fn block_frame(&self, block: Block) -> Frame {
        let role = if block.is_upload() { Role::Reply } else { Role::Request };
        let command = if block == Block::Values { Command::new(b"CD") } else { self.block_command };
        Frame { command, ..self.frame(role, RecordKind::Block(block), None) }
    }
}
