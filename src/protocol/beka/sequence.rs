//! Scans a sequence of commands token by token, where the grammar finds no whole batch: on a link whose
//! mode is 0, 1 or unknown, and in a batch that is incomplete or damaged.

use std::time::Duration;

use super::grammar::{self, MAX_BATCH_LEN, Terminator, Token};
use super::state::BekaFramer;
use crate::protocol::framer::{After, NeedMore, ScanInput};
use crate::wire::Direction;

/// How far to look for a terminator on a link that seems to be in mode 0 or 1. A short limit keeps
/// the output prompt.
const MAX_SINGLE_LOOKAHEAD: usize = 128;
/// After this many single commands in a row, the link is taken to be in mode 0 or 1.
pub(super) const MANY_SINGLES: u8 = 8;
/// More bytes than this between two commands are not part of one batch.
const MAX_BYTES_BETWEEN_COMMANDS: usize = 80;
/// A sequence with no terminator after this long is reported at the next idle gap. It is the display's
/// own timeout for a download.
const MAX_WAIT: Duration = Duration::from_secs(2);

/// What a scan found in a sequence of commands.
pub(super) struct CommandSequence {
    /// The terminator and its offset.
    pub(super) terminator: Option<(Terminator, usize)>,
    /// The end of the terminator, or else the offset at which the scan stopped.
    pub(super) end: usize,
    /// The end of the last command.
    pub(super) commands_end: usize,
    pub(super) commands: u16,
    /// A bracket lies outside any command, so one has been damaged.
    pub(super) has_fragments: bool,
    /// The sequence ends in a damaged terminator.
    pub(super) has_broken_terminator: bool,
    /// The display answered straight after the last command.
    pub(super) is_answered: bool,
    /// Some text holds a byte that could begin a frame, so it may have lost its closing bracket.
    pub(super) may_have_unclosed_text: bool,
}

impl BekaFramer {
    /// How far to look for a terminator.
    pub(super) fn max_batch_len(&self) -> usize {
        if self.singles_in_a_row >= MANY_SINGLES { MAX_SINGLE_LOOKAHEAD } else { MAX_BATCH_LEN }
    }

    /// `first` is the token at the start of the input, with its end.
    pub(super) fn scan_sequence(
        &self,
        input: &ScanInput<'_>,
        first: (Token<'_>, usize),
    ) -> Result<CommandSequence, NeedMore> {
        let limit = self.max_batch_len();
        let mut sequence = CommandSequence {
            terminator: None,
            end: 0,
            commands_end: 0,
            commands: 0,
            has_fragments: false,
            has_broken_terminator: false,
            is_answered: false,
            may_have_unclosed_text: false,
        };
        while sequence.end < limit
            && sequence.end - sequence.commands_end <= MAX_BYTES_BETWEEN_COMMANDS
        {
            let at = sequence.end;
            if at == input.bytes().len() && self.stops_at_idle_gap(input, &mut sequence) {
                break;
            }
            let Some(byte) = input.get(at)? else { break };
            let next = if at == 0 { Some(first) } else { token(input, at)? };
            match next {
                Some((Token::Terminator(terminator), end)) => {
                    return Ok(CommandSequence {
                        terminator: Some((terminator, at)),
                        end,
                        ..sequence
                    });
                }
                Some((Token::Command { code, parameters }, end)) => {
                    sequence.may_have_unclosed_text |= grammar::may_be_unclosed(code, parameters);
                    (sequence.end, sequence.commands_end, sequence.commands) =
                        (end, end, sequence.commands + 1);
                }
                None if input.parse(at, grammar::terminator_start)?.is_some() => {
                    let end = self.end_of_broken_terminator(input, at)?;
                    return Ok(CommandSequence { end, has_broken_terminator: true, ..sequence });
                }
                None if input.frame_start(at)?.is_some_and(|family| family != self.family) => break,
                None if input.wire == Direction::Unknown && self.is_reply_at(input, at)? => {
                    sequence.is_answered = at == sequence.commands_end;
                    break;
                }
                None => {
                    sequence.has_fragments |= b"<>".contains(&byte);
                    sequence.end += 1;
                }
            }
        }
        Ok(sequence)
    }

    /// Whether a pause after the bytes scanned so far shows that no terminator is coming.
    fn stops_at_idle_gap(&self, input: &ScanInput<'_>, sequence: &mut CommandSequence) -> bool {
        let After::IdleGap { other_side_byte, span } = input.after else { return false };
        let is_answered = other_side_byte.is_some_and(grammar::is_reply_letter);
        sequence.is_answered = is_answered && sequence.end == sequence.commands_end;
        match self.batch_mode() {
            Some(mode) => is_answered && grammar::nearly_terminated(input.bytes(), mode),
            None => is_answered || span >= MAX_WAIT || self.singles_in_a_row >= MANY_SINGLES,
        }
    }
}

/// The token at this offset. A text command is complete only once the byte after its `>` is known
/// not to be a second `>`.
#[inline]
pub(super) fn token<'a>(
    input: &ScanInput<'a>,
    at: usize,
) -> Result<Option<(Token<'a>, usize)>, NeedMore> {
    let token = input.parse(at, grammar::token)?;
    if let Some((Token::Command { code, .. }, end)) = token
        && grammar::takes_text(code)
    {
        input.ending_at_idle_gap().get(end)?;
    }
    Ok(token)
}
