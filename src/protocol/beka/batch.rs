//! Finds the commands that the host sends: single commands and batches.

use super::form::{Block, RecordKind};
use super::framer::{BekaFramer, Selection};
use super::grammar::{self, CHECKSUM_AT, Terminator, Token};
use super::run::{CommandRun, LONG_SINGLE_RUN, token};
use super::tables;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Check, Command, ETX, Frame, FrameNote, Role};
use crate::wire::Direction;

/// How many split points are tried in a batch with a wrong checksum. Each can match by chance, so
/// there must be few.
const MAX_SPLITS: usize = 8;
/// How far to search back from a terminator for the rest of a damaged command.
const MAX_FRAGMENT_LEN: usize = 64;

impl BekaFramer {
    pub(super) fn scan_commands(&self, input: &ScanInput<'_>) -> Scan {
        let Some((first, first_end)) = token(input, 0)? else { return Ok(None) };
        let code = match first {
            Token::Terminator(terminator) => {
                return Ok(self.bare_terminator(input, terminator, first_end));
            }
            Token::Command { code, .. } => code,
        };
        // Angle brackets are common. An unknown code in lower case is more likely HTML.
        if !self.is_trusted(input) && !tables::is_known(code) && input.bytes()[1..3] != code {
            return Ok(None);
        }
        let ahead = self.singles_ahead[input.wire as usize];
        if ahead > 0 || self.overrides.beka_mode.is_some_and(|mode| !mode.is_batched()) {
            return self.single_command(input, first_end, ahead.saturating_sub(1));
        }

        let run = self.scan_run(input, (first, first_end))?;
        if let Some((terminator, at)) = run.terminator {
            return self.terminated_batch(input, &run, terminator, at).map(Some);
        }
        if run.has_broken_terminator && self.single_run < LONG_SINGLE_RUN {
            let end = self.first_interruption(input, run.end)?.unwrap_or(run.end);
            return Ok(Some(self.damaged_commands(input, end, FrameNote::BadDelimiter)));
        }
        // Valid commands without a terminator mean that the mode has changed, if the display
        // answers them or if it happens twice in a row.
        let is_well_formed = !run.has_fragments && !run.may_have_unclosed_text;
        let has_changed_mode = |mode| {
            self.overrides.beka_mode.is_none()
                && is_well_formed
                && !grammar::nearly_terminated(input.span(0, run.commands_end), mode)
                && (run.is_answered || self.unterminated_run > 0)
        };
        if self.batch_mode().is_none_or(has_changed_mode) {
            return self.single_command(input, first_end, run.commands - 1);
        }
        let end = if run.has_fragments { run.end } else { run.commands_end };
        let end = self.first_interruption(input, end)?.unwrap_or(end);
        Ok(Some(self.damaged_commands(
            input,
            end,
            if is_well_formed { FrameNote::CutShort } else { FrameNote::BadDelimiter },
        )))
    }

    /// One command without a terminator, as in modes 0 and 1. `ahead` more are known to follow.
    fn single_command(&self, input: &ScanInput<'_>, end: usize, ahead: u16) -> Scan {
        Ok(Some(match self.unclosed_text_end(input, end)? {
            Some(end) => self.damaged_commands(input, end, FrameNote::BadDelimiter),
            None => {
                let found = self.commands(input, 0, end);
                let is_poll = found.frame.command == Command::new(b"RS");
                let is_answered = self.mode == Some(BekaMode::Immediate) || is_poll;
                FrameMatch { expects_reply: found.expects_reply && is_answered, ahead, ..found }
            }
        }))
    }

    /// A run of commands that ends in a terminator at offset `at`. It may still prove to be
    /// damaged.
    fn terminated_batch(
        &self,
        input: &ScanInput<'_>,
        run: &CommandRun,
        terminator: Terminator,
        at: usize,
    ) -> Result<FrameMatch, NeedMore> {
        let batch = self.batch(input, 0, terminator, at);
        let Some(check) = batch.frame.check else {
            // Without a checksum, only the syntax can show that a batch is damaged.
            let unclosed_text_end = if run.may_have_unclosed_text {
                self.unclosed_text_end(input, run.end)?
            } else {
                None
            };
            let split_point =
                || self.split_point(input, terminator, at).filter(|_| run.has_fragments);
            return Ok(match unclosed_text_end.or_else(split_point) {
                Some(end) => self.damaged_commands(input, end, FrameNote::BadDelimiter),
                None if run.has_fragments => {
                    self.damaged_commands(input, run.end, FrameNote::BadShape)
                }
                None => batch,
            });
        };
        let has_unframed = !input.noise().is_empty() || !input.strays.is_empty();
        if check.holds() {
            let remark = (has_unframed && input.wire == Direction::Host)
                .then_some(FrameNote::IgnoresStrays)
                .or(batch.frame.remark);
            return Ok(FrameMatch { frame: Frame { remark, ..batch.frame }, ..batch });
        }
        if let Some(found) = self.batch_with_unframed(input, terminator, at) {
            return Ok(found);
        }
        let cut =
            self.first_interruption(input, at)?.or_else(|| self.split_point(input, terminator, at));
        Ok(cut.map_or(batch, |end| self.damaged_commands(input, end, FrameNote::BadDelimiter)))
    }

    /// A terminator with no command before it: an empty batch, or the end of a block or a damaged
    /// command.
    fn bare_terminator(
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
        let values = Block::Values.usual_len();
        if self.is_trusted(input) && noise.len() >= values {
            let block =
                self.download(&input.rewound(values), Block::Values, values, Some(terminator));
            if block.frame.check.is_some_and(Check::holds) {
                return Some(FrameMatch { len: end, reach_back: values, ..block });
            }
        }
        let fragment = noise.len().min(MAX_FRAGMENT_LEN);
        let has_bracket = noise[noise.len() - fragment..].iter().any(|byte| b"<>".contains(byte));
        if !(self.is_trusted(input) || noise.len() == fragment && (has_bracket || fragment == 0)) {
            return None;
        }
        self.batch_with_unframed(input, terminator, 0).or_else(|| {
            let mut found = self.batch(input, fragment, terminator, 0);
            if found.frame.check.is_none() && fragment > 0 {
                found.frame = found.frame.malformed(FrameNote::BadShape);
            }
            Some(found)
        })
    }

    /// The batch together with all unframed bytes since the last record, if its checksum then
    /// matches.
    fn batch_with_unframed(
        &self,
        input: &ScanInput<'_>,
        terminator: Terminator,
        at: usize,
    ) -> Option<FrameMatch> {
        let found = self.batch(input, input.noise().len(), terminator, at);
        let check = found.frame.check.filter(|_| input.noise().len() <= MAX_FRAGMENT_LEN)?;
        let carried = check.after(input.strays, input.span(found.reach_back, found.len));
        let frame = found.frame.checked(carried).with_note(FrameNote::CountsStrays);
        check.holds().then_some(found).or(carried.holds().then_some(FrameMatch { frame, ..found }))
    }

    /// Where a second batch starts within a run, if the first batch's terminator was damaged.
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
                && grammar::opening(&bytes[start..]).is_ok()
                && modes
                    .iter()
                    .flatten()
                    .any(|&mode| grammar::nearly_terminated(&bytes[..start], mode))
        };
        let holds = |&start: &usize| {
            terminator
                .mode
                .rule()
                .is_none_or(|rule| rule.compute(&bytes[start..]) == terminator.received)
        };
        // `<CS>` differs by one byte from `<CI>` and from `<CC?>`. Without a checksum, a valid
        // command must not be taken for a damaged terminator.
        let may_be_damaged = |&start: &usize| {
            terminator.mode.rule().is_some()
                || bytes[..start]
                    .last_chunk()
                    .is_none_or(|last: &[u8; 4]| grammar::opening(last).is_err() || last[3] != b'>')
        };
        (1..at).filter(follows_terminator).filter(may_be_damaged).take(MAX_SPLITS).find(holds)
    }

    /// The first offset before `end` at which a reply or another family's frame starts.
    fn first_interruption(
        &self,
        input: &ScanInput<'_>,
        end: usize,
    ) -> Result<Option<usize>, NeedMore> {
        for at in 3..end {
            if input.opening(at)?.is_some_and(|family| family != self.family)
                || input.wire == Direction::Unknown && self.is_reply_at(input, at)?
            {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Where to cut a text command that lost its `>`, and so includes later traffic.
    fn unclosed_text_end(
        &self,
        input: &ScanInput<'_>,
        end: usize,
    ) -> Result<Option<usize>, NeedMore> {
        let bytes = input.span(0, end);
        let includes_other_traffic = |(token, _): (Token<'_>, _)| match token {
            Token::Command { parameters: text, .. } => {
                text.ends_with(&[ETX])
                    || (0..text.len()).any(|at| grammar::opening(&text[at..]).is_ok())
            }
            Token::Terminator(_) => false,
        };
        if grammar::tokens(bytes).any(includes_other_traffic) {
            self.first_interruption(input, end)
        } else {
            Ok(None)
        }
    }

    /// The batch that starts `back` bytes before the input, and has its terminator at offset `at`.
    fn batch(
        &self,
        input: &ScanInput<'_>,
        back: usize,
        terminator: Terminator,
        at: usize,
    ) -> FrameMatch {
        let len = at + grammar::terminator_pattern(terminator.mode).len();
        let mut found = self.commands(input, back, len);
        if let Some(check) = terminator.check(input.span(back, len), back + at) {
            found.frame = found.frame.checked(check);
        }
        if self.overrides.beka_mode.is_some_and(|mode| mode != terminator.mode) {
            found.frame = found.frame.with_note(FrameNote::AgainstPin);
        }
        found
    }

    fn damaged_commands(&self, input: &ScanInput<'_>, len: usize, remark: FrameNote) -> FrameMatch {
        let found = self.commands(input, 0, len);
        FrameMatch { frame: found.frame.malformed(remark), ..found }
    }

    /// A request with these bounds, with its first command and the unit that it addresses.
    fn commands(&self, input: &ScanInput<'_>, back: usize, len: usize) -> FrameMatch {
        let bytes = input.span(back, len);
        let mut frame = self.frame(Role::Request, RecordKind::Commands, None);
        let first = bytes.iter().position(|&byte| byte == b'<').unwrap_or_default();
        frame.command =
            grammar::code(&bytes[first..]).ok().and_then(|(_, code)| Command::new(&code));
        // `<RC>` is still answered by the unit that it releases.
        let mut unit = self.unit;
        if bytes.array_windows().any(|start| matches!(start, [b'<', b'M' | b'm', b'C' | b'c'])) {
            for (token, _) in grammar::tokens(bytes) {
                if let Token::Command { code: code @ [b'M', b'C'], parameters } = token {
                    unit = unit.after(code, parameters);
                }
            }
        }
        frame.address = unit.address();
        FrameMatch {
            reach_back: back,
            expects_reply: unit != Selection::Nobody,
            ..FrameMatch::new(frame, len)
        }
    }
}

impl Terminator {
    /// The checksum of a record that has this terminator at offset `at`.
    pub(super) fn check(self, record: &[u8], at: usize) -> Option<Check> {
        Some(Check::new(self.mode.rule()?, record, 0..at, at + CHECKSUM_AT, self.received))
    }
}
