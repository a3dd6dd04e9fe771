//! Finds the commands that the host sends: single commands and batches. `framer.rs` defines the
//! terms.

use super::form::RecordKind;
use super::grammar::{self, Batch, CODE_AT, PARAMETERS_AT, Terminator, Token};
use super::sequence::{MANY_SINGLES, token};
use super::state::{BekaFramer, Selection};
use super::tables;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Command, Frame, FrameNote, Role};
use crate::wire::Direction;

impl BekaFramer {
    /// Finds the commands at the start of the input. On a link that is known to use batches, it
    /// first tries to parse a whole batch, which is the usual case.
    pub(super) fn scan_commands(&self, input: &ScanInput<'_>) -> Scan {
        if self.batch_mode().is_some()
            && self.accepts_weak_matches(input)
            && self.singles_ahead[input.wire as usize] == 0
        {
            let bytes = input.bytes();
            if let Ok((_, batch)) = grammar::frame(&bytes[..bytes.len().min(self.max_batch_len())])
            {
                if let Some(found) = self.routine_batch(input, batch) {
                    return Ok(Some(found));
                }
                return self.terminated_batch(input, batch, false).map(Some);
            }
        }
        self.scan_tokens(input)
    }

    /// A batch with a valid checksum that changes nothing about the link: the usual request. With
    /// `routine_reply`, this fast path saves a third of the instructions for BEKA traffic.
    #[inline(always)]
    fn routine_batch(&self, input: &ScanInput<'_>, batch: Batch) -> Option<FrameMatch> {
        let Batch { terminator, terminator_at, may_change_link_state, .. } = batch;
        let has_unframed = !input.noise().is_empty() || !input.unframed_bytes.is_empty();
        if may_change_link_state
            || has_unframed
            || !self.is_confirmed
            || self.mode != Some(terminator.mode)
        {
            return None;
        }
        let bytes = input.span(0, terminator_at + terminator.wire_len());
        let check = terminator.check(bytes, terminator_at).filter(|check| check.is_valid())?;
        let command = Command::new(&bytes[CODE_AT..PARAMETERS_AT]);
        let frame = Frame { command, ..self.frame(Role::Request, RecordKind::Commands, None) };
        Some(FrameMatch {
            expects_reply: self.unit != Selection::Nobody,
            is_routine: true,
            ..FrameMatch::new(frame.checked(check), bytes.len())
        })
    }

    /// Finds a single command, the link's first batch, or a damaged batch.
    #[inline(never)]
    fn scan_tokens(&self, input: &ScanInput<'_>) -> Scan {
        let Some((first, first_end)) = token(input, 0)? else { return Ok(None) };
        let code = match first {
            Token::Terminator(terminator) => {
                return Ok(self.bare_terminator(input, terminator, first_end));
            }
            Token::Command { code, .. } => code,
        };
        // Angle brackets are common. An unknown code in lower case is more likely HTML.
        if !self.accepts_weak_matches(input)
            && !tables::is_known(code)
            && input.bytes()[CODE_AT..PARAMETERS_AT] != code
        {
            return Ok(None);
        }
        let ahead = self.singles_ahead[input.wire as usize];
        if ahead > 0 || self.overrides.beka_mode.is_some_and(|mode| !mode.is_batched()) {
            return self.single_command(input, first_end, ahead.saturating_sub(1));
        }

        let sequence = self.scan_sequence(input, (first, first_end))?;
        if let Some((terminator, terminator_at)) = sequence.terminator {
            let batch = Batch {
                terminator,
                terminator_at,
                may_have_unclosed_text: sequence.may_have_unclosed_text,
                may_change_link_state: true,
            };
            return self.terminated_batch(input, batch, sequence.has_fragments).map(Some);
        }
        if sequence.has_broken_terminator && self.singles_in_a_row < MANY_SINGLES {
            let end = self.first_interruption(input, sequence.end)?.unwrap_or(sequence.end);
            return Ok(Some(self.damaged_commands(input, end, FrameNote::BadDelimiter)));
        }
        // Valid commands without a terminator mean that the mode has changed, if the display
        // answers them or if it happens twice in a row.
        let is_well_formed = !sequence.has_fragments && !sequence.may_have_unclosed_text;
        let has_changed_mode = |mode| {
            self.overrides.beka_mode.is_none()
                && is_well_formed
                && !grammar::nearly_terminated(input.span(0, sequence.commands_end), mode)
                && (sequence.is_answered || self.unterminated_in_a_row > 0)
        };
        if self.batch_mode().is_none_or(has_changed_mode) {
            return self.single_command(input, first_end, sequence.commands - 1);
        }
        let end = if sequence.has_fragments { sequence.end } else { sequence.commands_end };
        let end = self.first_interruption(input, end)?.unwrap_or(end);
        Ok(Some(self.damaged_commands(
            input,
            end,
            if is_well_formed { FrameNote::CutShort } else { FrameNote::BadDelimiter },
        )))
    }

    /// One command without a terminator, as in modes 0 and 1. `ahead` is how many more such
    /// commands this scan has seen after it, so that they need no new search for a terminator.
    fn single_command(&self, input: &ScanInput<'_>, end: usize, ahead: u16) -> Scan {
        Ok(Some(match self.unclosed_text_end(input, end)? {
            Some(end) => self.damaged_commands(input, end, FrameNote::BadDelimiter),
            None => {
                let found = self.commands(input, 0, end);
                let is_status_request = found.frame.command == Command::new(b"RS");
                let is_answered = self.mode == Some(BekaMode::Immediate) || is_status_request;
                FrameMatch { expects_reply: found.expects_reply && is_answered, ahead, ..found }
            }
        }))
    }

    /// Commands that end in a terminator. They may still prove to be damaged. `has_fragments` means
    /// that a `<` or `>` lies outside any command.
    #[inline(never)]
    fn terminated_batch(
        &self,
        input: &ScanInput<'_>,
        batch: Batch,
        has_fragments: bool,
    ) -> Result<FrameMatch, NeedMore> {
        let mut found = self.batch(input, 0, batch.terminator, batch.terminator_at);
        let damaged = match found.frame.check {
            None => self.damage_in_unchecked_batch(input, batch, has_fragments)?,
            Some(check) if !check.is_valid() => self.damage_in_bad_batch(input, batch)?,
            Some(_) => {
                let has_unframed = !input.noise().is_empty() || !input.unframed_bytes.is_empty();
                if has_unframed && input.wire == Direction::Host {
                    found.frame = found.frame.with_note(FrameNote::ExcludesUnframed);
                }
                None
            }
        };
        Ok(damaged.unwrap_or(found))
    }

    /// The batch that starts `back` bytes before the input, and has its terminator at offset `at`.
    pub(super) fn batch(
        &self,
        input: &ScanInput<'_>,
        back: usize,
        terminator: Terminator,
        at: usize,
    ) -> FrameMatch {
        let len = at + terminator.wire_len();
        let mut found = self.commands(input, back, len);
        if let Some(check) = terminator.check(input.span(back, len), back + at) {
            found.frame = found.frame.checked(check);
        }
        if self.overrides.beka_mode.is_some_and(|mode| mode != terminator.mode) {
            found.frame = found.frame.with_note(FrameNote::ConflictsWithOverride);
        }
        found
    }

    /// The request from `back` bytes before the input to offset `len`, with its first command and
    /// the address of the display (unit) that it is for.
    pub(super) fn commands(&self, input: &ScanInput<'_>, back: usize, len: usize) -> FrameMatch {
        let bytes = input.span(back, len);
        let mut frame = self.frame(Role::Request, RecordKind::Commands, None);
        let first = bytes.iter().position(|&byte| byte == b'<').unwrap_or_default();
        frame.command =
            grammar::code(&bytes[first..]).ok().and_then(|(_, code)| Command::new(&code));
        // `<MCn>` selects unit n, and `<RC>` deselects it. Only `<MCn>` changes the address here,
        // because the deselected unit still answers the `<RC>`.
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
