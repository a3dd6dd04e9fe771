//! Walks a run of commands to its terminator, or to where it plainly has none.

use std::time::Duration;

use super::framer::BekaFramer;
use super::grammar::{self, CHECK_AT, Terminator, Token};
use crate::protocol::framer::{After, NeedMore, ScanInput};
use crate::wire::Direction;

/// The guide states no longest batch. This is twice its longest script.
const MAX_BATCH_LEN: usize = 4096;
/// How far to look for a terminator on a link whose commands have long stood alone.
const MAX_DOUBT_LEN: usize = 128;
pub(super) const LONG_LONE_RUN: u8 = 8;
/// More bytes than this between two commands are not part of one batch.
const MAX_STRAYS: usize = 80;
/// A CRC written as `\x40\x80` or `[064][128]`, and the closing bracket.
const MAX_SPOILT_CHECK_LEN: usize = 12;
/// A run that has gone on this long without a terminator is reported at the next lull.
const MAX_WAIT: Duration = Duration::from_secs(2);

pub(super) struct Walk {
    /// The terminator and its offset.
    pub(super) terminator: Option<(Terminator, usize)>,
    /// The end of the terminator, or else the place where the walk stopped.
    pub(super) end: usize,
    /// The end of the last command.
    pub(super) commands_end: usize,
    pub(super) commands: u16,
    /// A bracket lies outside any command, so one has been damaged.
    pub(super) has_remnants: bool,
    /// The run ends in what began as a terminator.
    pub(super) is_broken: bool,
    /// The display answered straight after the last command.
    pub(super) is_answered: bool,
    /// Some text holds a byte that could begin a frame, so it may have lost its closing bracket.
    pub(super) has_doubtful_text: bool,
}

impl BekaFramer {
    /// `first` is the token at the view's start, with its end.
    pub(super) fn walk(
        &self,
        view: &ScanInput<'_>,
        first: (Token<'_>, usize),
    ) -> Result<Walk, NeedMore> {
        let limit = if self.lone_run >= LONG_LONE_RUN { MAX_DOUBT_LEN } else { MAX_BATCH_LEN };
        let mut walk = Walk {
            terminator: None,
            end: 0,
            commands_end: 0,
            commands: 0,
            has_remnants: false,
            is_broken: false,
            is_answered: false,
            has_doubtful_text: false,
        };
        while walk.end < limit && walk.end - walk.commands_end <= MAX_STRAYS {
            let at = walk.end;
            if at == view.bytes().len() && self.stops_at_idle_gap(view, &mut walk) {
                break;
            }
            let Some(byte) = view.get(at)? else { break };
            let next = if at == 0 { Some(first) } else { token(view, at)? };
            match next {
                Some((Token::Terminator(terminator), end)) => {
                    return Ok(Walk { terminator: Some((terminator, at)), end, ..walk });
                }
                Some((Token::Command { code, parameters }, end)) => {
                    let may_open = |&byte: &u8| byte < b' ' || byte == b'<';
                    walk.has_doubtful_text |=
                        grammar::takes_text(code) && parameters.iter().any(may_open);
                    (walk.end, walk.commands_end, walk.commands) = (end, end, walk.commands + 1);
                }
                None if view.parse(at, grammar::terminator_start)?.is_some() => {
                    let end = self.end_of_broken_terminator(view, at)?;
                    return Ok(Walk { end, is_broken: true, ..walk });
                }
                None if view.opening(at)?.is_some_and(|family| family != self.family) => break,
                None if view.wire == Direction::Unknown && self.interrupts(view, at)? => {
                    walk.is_answered = at == walk.commands_end;
                    break;
                }
                None => {
                    walk.has_remnants |= b"<>".contains(&byte);
                    walk.end += 1;
                }
            }
        }
        Ok(walk)
    }

    /// Check bytes that were lost, doubled or spelt out end at a bracket, or where another frame begins.
    fn end_of_broken_terminator(
        &self,
        view: &ScanInput<'_>,
        from: usize,
    ) -> Result<usize, NeedMore> {
        let check = from + CHECK_AT;
        for at in check..check + MAX_SPOILT_CHECK_LEN {
            let is_closed = view.bytes()[at - 1] == b'>';
            let view = &if is_closed { view.settled() } else { *view };
            if view.get(at)?.is_none()
                || view.opening(at)?.is_some()
                || view.wire == Direction::Unknown && self.interrupts(view, at)?
            {
                return Ok(at);
            }
        }
        let spoilt = &view.bytes()[check..check + MAX_SPOILT_CHECK_LEN];
        Ok(check + spoilt.iter().position(|&byte| byte == b'>').map_or(0, |at| at + 1))
    }

    /// Whether a pause after the bytes walked so far shows that no terminator is coming.
    fn stops_at_idle_gap(&self, view: &ScanInput<'_>, walk: &mut Walk) -> bool {
        let After::IdleGap { turn, span } = view.after else { return false };
        let is_answered = turn.is_some_and(grammar::is_reply_letter);
        walk.is_answered = is_answered && walk.end == walk.commands_end;
        match self.batch_mode() {
            Some(mode) => is_answered && grammar::nearly_terminated(view.bytes(), mode),
            None => is_answered || span >= MAX_WAIT || self.lone_run >= LONG_LONE_RUN,
        }
    }
}

/// The token at this offset. Text is over only once the byte after its `>` is no second `>`.
#[inline]
pub(super) fn token<'a>(
    view: &ScanInput<'a>,
    at: usize,
) -> Result<Option<(Token<'a>, usize)>, NeedMore> {
    let token = view.parse(at, grammar::token)?;
    if let Some((Token::Command { code, .. }, end)) = token
        && grammar::takes_text(code)
    {
        view.settled().get(end)?;
    }
    Ok(token)
}
