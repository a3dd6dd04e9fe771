//! Recovers damaged BEKA batches, blocks and replies: finds where each starts and ends, without
//! taking bytes from the records next to it, and says what is wrong. `framer.rs` defines the terms.

use super::form::Block;
use super::grammar::{self, Batch, CHECKSUM_AT, KEY_COUNT, PARAMETERS_AT, Terminator, Token};
use super::sequence::token;
use super::state::BekaFramer;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Check, ETX, Frame, FrameNote, Rule};
use crate::wire::Direction;

/// A batch with a wrong checksum may be two batches. This many places are tried as the start of the
/// second. Each can match the checksum by chance, so there must be few.
const MAX_SPLITS: usize = 8;
/// How far to search back from a terminator for the rest of a damaged command.
const MAX_FRAGMENT_LEN: usize = 64;
/// The longest corrupted checksum: a CRC written as `\x40\x80` or `[064][128]`, and the closing
/// bracket.
const MAX_CORRUPTED_CHECKSUM_LEN: usize = 12;
/// How far past a block's expected length to look for its terminator.
const MAX_EXTRA_BYTES: usize = 64;

/// Damaged commands and batches.
impl BekaFramer {
    /// Finds damage in a batch of mode 2. Without a checksum, only the syntax can show it.
    /// `has_fragments` means that a `<` or `>` lies outside any command.
    pub(super) fn damage_in_unchecked_batch(
        &self,
        input: &ScanInput<'_>,
        batch: Batch,
        has_fragments: bool,
    ) -> Scan {
        let Batch { terminator, terminator_at, may_have_unclosed_text, .. } = batch;
        let end = terminator_at + terminator.wire_len();
        if may_have_unclosed_text && let Some(end) = self.unclosed_text_end(input, end)? {
            return Ok(Some(self.damaged_commands(input, end, FrameNote::BadDelimiter)));
        }
        Ok(has_fragments.then(|| match self.split_point(input, terminator, terminator_at) {
            Some(end) => self.damaged_commands(input, end, FrameNote::BadDelimiter),
            None => self.damaged_commands(input, end, FrameNote::UnknownFormat),
        }))
    }

    /// Looks for another start or end for a batch whose checksum is wrong: it may start earlier, or
    /// be two records.
    pub(super) fn damage_in_bad_batch(&self, input: &ScanInput<'_>, batch: Batch) -> Scan {
        let Batch { terminator, terminator_at: at, .. } = batch;
        if let Some(found) = self.batch_with_unframed(input, terminator, at) {
            return Ok(Some(found));
        }
        let end =
            self.first_interruption(input, at)?.or_else(|| self.split_point(input, terminator, at));
        Ok(end.map(|end| self.damaged_commands(input, end, FrameNote::BadDelimiter)))
    }

    /// A terminator with no command before it: an empty batch, or the end of a block or a damaged
    /// command.
    pub(super) fn bare_terminator(
        &self,
        input: &ScanInput<'_>,
        terminator: Terminator,
        end: usize,
    ) -> Option<FrameMatch> {
        let noise = input.noise();
        let empty = self.batch(input, 0, terminator, 0);
        let is_empty = empty.frame.status.is_valid() && (self.is_confirmed || noise.is_empty());
        if is_empty && (noise.is_empty() || empty.frame.check.is_some()) {
            return Some(empty);
        }
        let values_len = Block::Values.usual_len();
        if self.accepts_weak_matches(input) && noise.len() >= values_len {
            let block = self.download(
                &input.rewound(values_len),
                Block::Values,
                values_len,
                Some(terminator),
            );
            if block.frame.check.is_some_and(Check::is_valid) {
                return Some(FrameMatch { len: end, reach_back: values_len, ..block });
            }
        }
        let fragment_len = noise.len().min(MAX_FRAGMENT_LEN);
        let has_bracket =
            noise[noise.len() - fragment_len..].iter().any(|byte| b"<>".contains(byte));
        if !(self.accepts_weak_matches(input)
            || noise.len() == fragment_len && (has_bracket || fragment_len == 0))
        {
            return None;
        }
        self.batch_with_unframed(input, terminator, 0).or_else(|| {
            let mut found = self.batch(input, fragment_len, terminator, 0);
            if found.frame.check.is_none() && fragment_len > 0 {
                found.frame = found.frame.malformed(FrameNote::UnknownFormat);
            }
            Some(found)
        })
    }

    /// The batch extended back over the noise since the last frame, if its checksum then matches.
    /// The sender may have included those bytes in the checksum.
    fn batch_with_unframed(
        &self,
        input: &ScanInput<'_>,
        terminator: Terminator,
        at: usize,
    ) -> Option<FrameMatch> {
        let found = self.batch(input, input.noise().len(), terminator, at);
        let check = found.frame.check.filter(|_| input.noise().len() <= MAX_FRAGMENT_LEN)?;
        let extended_check =
            check.after(input.unframed_bytes, input.span(found.reach_back, found.len));
        let frame = found.frame.checked(extended_check).with_note(FrameNote::IncludesUnframed);
        check
            .is_valid()
            .then_some(found)
            .or(extended_check.is_valid().then_some(FrameMatch { frame, ..found }))
    }

    /// Where a second batch starts, if two look like one because the first one's terminator was
    /// damaged. `at` is the offset of the second one's terminator.
    fn split_point(
        &self,
        input: &ScanInput<'_>,
        terminator: Terminator,
        at: usize,
    ) -> Option<usize> {
        let bytes = input.span(0, at);
        let modes = [Some(terminator.mode), self.batch_mode()];
        let follows_terminator = |&start: &usize| {
            bytes[start] == b'<'
                && grammar::frame_start(&bytes[start..]).is_ok()
                && modes
                    .iter()
                    .flatten()
                    .any(|&mode| grammar::nearly_terminated(&bytes[..start], mode))
        };
        let checksum_matches = |&start: &usize| {
            terminator
                .mode
                .rule()
                .is_none_or(|rule| rule.compute(&bytes[start..]) == terminator.received)
        };
        // `<CS>` differs by one byte from `<CI>` and from `<CC?>`. Without a checksum, a valid
        // command must not be taken for a damaged terminator.
        let may_be_damaged = |&start: &usize| {
            terminator.mode.rule().is_some()
                || bytes[..start].last_chunk().is_none_or(|last: &[u8; 4]| {
                    grammar::frame_start(last).is_err() || last[3] != b'>'
                })
        };
        (1..at)
            .filter(follows_terminator)
            .filter(may_be_damaged)
            .take(MAX_SPLITS)
            .find(checksum_matches)
    }

    /// The first offset before `end` at which a reply or another family's frame starts.
    pub(super) fn first_interruption(
        &self,
        input: &ScanInput<'_>,
        end: usize,
    ) -> Result<Option<usize>, NeedMore> {
        for at in PARAMETERS_AT..end {
            if input.frame_start(at)?.is_some_and(|family| family != self.family)
                || input.wire == Direction::Unknown && self.is_reply_at(input, at)?
            {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Where to end a text command that lost its `>`, so that later frames look like its text.
    pub(super) fn unclosed_text_end(
        &self,
        input: &ScanInput<'_>,
        end: usize,
    ) -> Result<Option<usize>, NeedMore> {
        let bytes = input.span(0, end);
        let includes_other_traffic = |(token, _): (Token<'_>, _)| match token {
            Token::Command { parameters: text, .. } => {
                text.ends_with(&[ETX])
                    || (0..text.len()).any(|at| grammar::frame_start(&text[at..]).is_ok())
            }
            Token::Terminator(_) => false,
        };
        if grammar::tokens(bytes).any(includes_other_traffic) {
            self.first_interruption(input, end)
        } else {
            Ok(None)
        }
    }

    /// The first `len` bytes as a malformed request, with `note` as the reason.
    pub(super) fn damaged_commands(
        &self,
        input: &ScanInput<'_>,
        len: usize,
        note: FrameNote,
    ) -> FrameMatch {
        let found = self.commands(input, 0, len);
        FrameMatch { frame: found.frame.malformed(note), ..found }
    }

    /// The end of a terminator whose checksum was lost, doubled or sent as text: at a bracket, or
    /// where another frame starts.
    pub(super) fn end_of_broken_terminator(
        &self,
        input: &ScanInput<'_>,
        from: usize,
    ) -> Result<usize, NeedMore> {
        let check = from + CHECKSUM_AT;
        for at in check..check + MAX_CORRUPTED_CHECKSUM_LEN {
            let is_closed = input.bytes()[at - 1] == b'>';
            let input = &if is_closed { input.ending_at_idle_gap() } else { *input };
            if input.get(at)?.is_none()
                || input.frame_start(at)?.is_some()
                || input.wire == Direction::Unknown && self.is_reply_at(input, at)?
            {
                return Ok(at);
            }
        }
        let corrupted = &input.bytes()[check..check + MAX_CORRUPTED_CHECKSUM_LEN];
        Ok(check + corrupted.iter().position(|&byte| byte == b'>').map_or(0, |at| at + 1))
    }
}

/// Damaged blocks.
impl BekaFramer {
    /// A download whose terminator is misplaced, corrupted or missing. `len` is its expected length.
    pub(super) fn damaged_download(
        &self,
        input: &ScanInput<'_>,
        block: Block,
        len: usize,
        mode: BekaMode,
    ) -> Scan {
        let terminator_len = grammar::terminator_pattern(mode).len();
        for at in 0..len + MAX_EXTRA_BYTES {
            if let Some((terminator, _)) = input.parse(at, grammar::terminator)? {
                // If the last `len` bytes before the terminator are a valid block, the bytes before
                // them are a damaged reply, and the block does not start here.
                let block_starts_later = at > len
                    && input.wire == Direction::Unknown
                    && self.expected_replies > 0
                    && terminator.mode.rule().is_none_or(|rule| {
                        rule.compute(&input.bytes()[at - len..at]) == terminator.received
                    });
                let found = self.download(input, block, at, Some(terminator));
                if block_starts_later {
                    return Ok(None);
                }
                if found.frame.check.is_some_and(Check::is_valid)
                    || self.next_frame(input, at)?.is_none()
                {
                    return Ok(Some(FrameMatch {
                        frame: found.frame.malformed(FrameNote::WrongLength),
                        ..found
                    }));
                }
                break;
            }
            let is_past_end = at + 1 >= len + terminator_len
                && input.get(at - 1)?.is_some()
                && grammar::nearly_terminated(input.span(0, at), mode)
                && (input.is_boundary(at)? || self.is_reply_at(input, at)?);
            if is_past_end {
                let found = self.download(input, block, at, None);
                return Ok(Some(FrameMatch {
                    frame: found.frame.malformed(FrameNote::BadDelimiter),
                    ..found
                }));
            }
            if input.get(at)?.is_none() {
                break;
            }
        }
        let max_len = if input.get(len + terminator_len)?.is_some() {
            len + terminator_len
        } else {
            input.bytes().len()
        };
        self.truncated_block(input, block, max_len).map(Some)
    }

    /// A block without a proper end. It stops at the next frame, or else after `max_len` bytes.
    pub(super) fn truncated_block(
        &self,
        input: &ScanInput<'_>,
        block: Block,
        max_len: usize,
    ) -> Result<FrameMatch, NeedMore> {
        let (len, note) = match self.next_frame(input, max_len)? {
            Some(at) => (at, FrameNote::CutShort),
            None if input.get(max_len)?.is_none() => (max_len, FrameNote::TimedOut),
            None => (max_len, FrameNote::BadDelimiter),
        };
        Ok(FrameMatch {
            is_continuation: true,
            ..FrameMatch::new(self.block_frame(block).malformed(note), len)
        })
    }

    /// The first offset before `end` at which a frame starts. It needs more evidence than usual,
    /// because binary data can match a frame's start by chance.
    pub(super) fn next_frame(
        &self,
        input: &ScanInput<'_>,
        end: usize,
    ) -> Result<Option<usize>, NeedMore> {
        for at in 1..end {
            let starts_frame = match input.frame_start(at)? {
                Some(family) => family != self.family || token(input, at)?.is_some(),
                None => {
                    input.wire == Direction::Unknown && self.is_reply_at(input, at)? && {
                        let reply = self.reply(input, at, at)?;
                        reply.map_or(Ok(false), |reply| input.is_boundary(reply.len))?
                    }
                }
            };
            if starts_frame {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}

/// Damaged replies.
impl BekaFramer {
    /// A two-byte reply where seven bytes were expected: a letter and one byte for each of six
    /// keys. It is corrupted if more bytes follow; otherwise the key mode has changed.
    pub(super) fn short_six_key_reply(
        &self,
        input: &ScanInput<'_>,
        base: FrameMatch,
    ) -> Result<FrameMatch, NeedMore> {
        let mut len = base.len;
        while len < base.len + KEY_COUNT && !self.may_end_at(input, len)? {
            len += 1;
        }
        let frame = Frame { refused: false, ..base.frame.malformed(FrameNote::UnknownFormat) };
        let is_corrupted = len > base.len && self.may_end_at(input, len)?;
        Ok(if is_corrupted { FrameMatch { frame, len, ..base } } else { base })
    }

    /// A reply in mode 3 or 4 whose checksum is wrong or missing. `base` is the reply without its
    /// checksum.
    pub(super) fn reply_with_bad_checksum(
        &self,
        input: &ScanInput<'_>,
        base: FrameMatch,
        from: usize,
        rule: Rule,
    ) -> Result<FrameMatch, NeedMore> {
        let mut checksum_len = 0;
        while checksum_len < rule.wire_len() && !input.is_boundary(base.len + checksum_len)? {
            checksum_len += 1;
        }
        let mut found = FrameMatch { len: base.len + checksum_len, ..base };
        // BEKA's programming guide does not say whether the replies P, X, S and B carry a checksum.
        let letter =
            input.bytes()[..base.len].iter().rfind(|&&byte| grammar::is_reply_letter(byte));
        if !self.is_layout_confirmed
            || checksum_len == 0 && letter.is_some_and(|letter| b"PXSB".contains(letter))
        {
            if let Some((_, end)) =
                input.ending_at_idle_gap().parse(base.len, grammar::terminator)?
            {
                found.len = end;
            }
            found.frame = base.frame.with_note(FrameNote::UnprovenLayout);
            return Ok(found);
        }
        let checked = self
            .reply_with_checksum(input, base, from, rule)?
            .filter(|_| checksum_len == rule.wire_len());
        found = checked
            .unwrap_or(FrameMatch { frame: base.frame.malformed(FrameNote::CutShort), ..found });
        found.frame.refused = false;
        Ok(found)
    }
}
