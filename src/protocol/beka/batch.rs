//! Makes records of what the host sends in brackets: lone commands, and batches whole or damaged.

use super::form::{Block, Kind};
use super::framer::{BekaFramer, Unit};
use super::grammar::{self, CHECK_AT, Terminator, Token};
use super::tables;
use super::walk::{LONG_LONE_RUN, Walk, token};
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Check, Command, ETX, Frame, FrameNote, Role};
use crate::wire::Direction;

/// How many later starts are tried for a batch that fails its check. Each may fit by chance.
const MAX_SPLITS: usize = 8;
/// How far a terminator with no command before it reaches back for what is left of one.
const MAX_REMNANT_LEN: usize = 64;

impl BekaFramer {
    pub(super) fn scan_commands(&self, view: &ScanInput<'_>) -> Scan {
        let Some((first, first_end)) = token(view, 0)? else { return Ok(None) };
        let code = match first {
            Token::Terminator(terminator) => {
                return Ok(self.bare_terminator(view, terminator, first_end));
            }
            Token::Command { code, .. } => code,
        };
        // Angle brackets are common: HTML must not pass for commands.
        if !self.is_trusted(view) && !tables::is_known(code) && view.bytes()[1..3] != code {
            return Ok(None);
        }
        let ahead = self.lone_ahead[view.wire as usize];
        if ahead > 0 || self.overrides.beka_mode.is_some_and(|mode| !mode.is_batched()) {
            return self.lone(view, first_end, ahead.saturating_sub(1));
        }

        let walk = self.walk(view, (first, first_end))?;
        if let Some((terminator, at)) = walk.terminator {
            return self.closed(view, &walk, terminator, at).map(Some);
        }
        if walk.is_broken && self.lone_run < LONG_LONE_RUN {
            let end = self.interruption(view, walk.end)?.unwrap_or(walk.end);
            return Ok(Some(self.damaged(view, end, FrameNote::BadDelimiter)));
        }
        // A display answers an unfinished batch only if it is no longer in a batch mode.
        let is_flawless = !walk.has_remnants && !walk.has_doubtful_text;
        let has_changed_mode = |mode| {
            self.overrides.beka_mode.is_none()
                && is_flawless
                && !grammar::nearly_terminated(view.span(0, walk.commands_end), mode)
                && (walk.is_answered || self.open_run > 0)
        };
        if self.batch_mode().is_none_or(has_changed_mode) {
            return self.lone(view, first_end, walk.commands - 1);
        }
        let end = if walk.has_remnants { walk.end } else { walk.commands_end };
        let end = self.interruption(view, end)?.unwrap_or(end);
        Ok(Some(self.damaged(
            view,
            end,
            if is_flawless { FrameNote::CutShort } else { FrameNote::BadDelimiter },
        )))
    }

    fn lone(&self, view: &ScanInput<'_>, end: usize, ahead: u16) -> Scan {
        Ok(Some(match self.swallowed(view, end)? {
            Some(end) => self.damaged(view, end, FrameNote::BadDelimiter),
            None => {
                let found = self.commands(view, 0, end);
                let is_poll = found.frame.command == Command::new(b"RS");
                let is_answered = self.mode == Some(BekaMode::Immediate) || is_poll;
                FrameMatch { expects_reply: found.expects_reply && is_answered, ahead, ..found }
            }
        }))
    }

    fn closed(
        &self,
        view: &ScanInput<'_>,
        walk: &Walk,
        terminator: Terminator,
        at: usize,
    ) -> Result<FrameMatch, NeedMore> {
        let batch = self.batch(view, 0, terminator, at);
        let Some(check) = batch.frame.check else {
            // Only its shape can show that a batch without a check is damaged.
            let swallowed =
                if walk.has_doubtful_text { self.swallowed(view, walk.end)? } else { None };
            let split = || self.split(view, terminator, at).filter(|_| walk.has_remnants);
            return Ok(match swallowed.or_else(split) {
                Some(end) => self.damaged(view, end, FrameNote::BadDelimiter),
                None if walk.has_remnants => self.damaged(view, walk.end, FrameNote::BadShape),
                None => batch,
            });
        };
        let has_strays = !view.noise().is_empty() || !view.strays.is_empty();
        if check.holds() {
            let remark = (has_strays && view.wire == Direction::Host)
                .then_some(FrameNote::IgnoresStrays)
                .or(batch.frame.remark);
            return Ok(FrameMatch { frame: Frame { remark, ..batch.frame }, ..batch });
        }
        if let Some(found) = self.with_strays(view, terminator, at) {
            return Ok(found);
        }
        let cut = self.interruption(view, at)?.or_else(|| self.split(view, terminator, at));
        Ok(cut.map_or(batch, |end| self.damaged(view, end, FrameNote::BadDelimiter)))
    }

    /// A terminator with no command before it: an empty batch, or the end of something unrecognised.
    fn bare_terminator(
        &self,
        view: &ScanInput<'_>,
        terminator: Terminator,
        end: usize,
    ) -> Option<FrameMatch> {
        let noise = view.noise();
        let empty = self.batch(view, 0, terminator, 0);
        let is_empty = empty.frame.status.is_valid() && (self.believed || noise.is_empty());
        if is_empty && (noise.is_empty() || empty.frame.check.is_some()) {
            return Some(empty);
        }
        let values = Block::Values.usual_len();
        if self.is_trusted(view) && noise.len() >= values {
            let block =
                self.download(&view.rewound(values), Block::Values, values, Some(terminator));
            if block.frame.check.is_some_and(Check::holds) {
                return Some(FrameMatch { len: end, reach_back: values, ..block });
            }
        }
        let remnant = noise.len().min(MAX_REMNANT_LEN);
        let has_bracket = noise[noise.len() - remnant..].iter().any(|byte| b"<>".contains(byte));
        if !(self.is_trusted(view) || noise.len() == remnant && (has_bracket || remnant == 0)) {
            return None;
        }
        self.with_strays(view, terminator, 0).or_else(|| {
            let mut found = self.batch(view, remnant, terminator, 0);
            if found.frame.check.is_none() && remnant > 0 {
                found.frame = found.frame.malformed(FrameNote::BadShape);
            }
            Some(found)
        })
    }

    /// The batch with all the stray bytes since the last record, if its check holds that way.
    fn with_strays(
        &self,
        view: &ScanInput<'_>,
        terminator: Terminator,
        at: usize,
    ) -> Option<FrameMatch> {
        let found = self.batch(view, view.noise().len(), terminator, at);
        let check = found.frame.check.filter(|_| view.noise().len() <= MAX_REMNANT_LEN)?;
        let carried = check.after(view.strays, view.span(found.reach_back, found.len));
        let frame = found.frame.checked(carried).remarked(FrameNote::CountsStrays);
        check.holds().then_some(found).or(carried.holds().then_some(FrameMatch { frame, ..found }))
    }

    /// Where a second batch starts within a run, because the first one's terminator was damaged.
    fn split(&self, view: &ScanInput<'_>, terminator: Terminator, at: usize) -> Option<usize> {
        let bytes = view.span(0, at);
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
        // `<CS>` is one slip from `<CI>` and from `<CC?>`, so only the check can tell them apart.
        let is_suspect = |&start: &usize| {
            terminator.mode.rule().is_some()
                || bytes[..start]
                    .last_chunk()
                    .is_none_or(|last: &[u8; 4]| grammar::opening(last).is_err() || last[3] != b'>')
        };
        (1..at).filter(follows_terminator).filter(is_suspect).take(MAX_SPLITS).find(holds)
    }

    /// Where, before `end`, something that cannot be part of a batch begins.
    fn interruption(&self, view: &ScanInput<'_>, end: usize) -> Result<Option<usize>, NeedMore> {
        for at in 3..end {
            if view.opening(at)?.is_some_and(|family| family != self.family)
                || view.wire == Direction::Unknown && self.interrupts(view, at)?
            {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Where text that lost its closing bracket ran on into later traffic, up to a bracket of that.
    fn swallowed(&self, view: &ScanInput<'_>, end: usize) -> Result<Option<usize>, NeedMore> {
        let bytes = view.span(0, end);
        let runs_on = |(token, _): (Token<'_>, _)| match token {
            Token::Command { parameters: text, .. } => {
                text.ends_with(&[ETX])
                    || (0..text.len()).any(|at| grammar::opening(&text[at..]).is_ok())
            }
            Token::Terminator(_) => false,
        };
        if grammar::tokens(bytes).any(runs_on) { self.interruption(view, end) } else { Ok(None) }
    }

    /// The batch that reaches back by `back` and has its terminator at offset `at` of the view.
    fn batch(
        &self,
        view: &ScanInput<'_>,
        back: usize,
        terminator: Terminator,
        at: usize,
    ) -> FrameMatch {
        let len = at + grammar::terminator_pattern(terminator.mode).len();
        let mut found = self.commands(view, back, len);
        if let Some(check) = terminator.check(view.span(back, len), back + at) {
            found.frame = found.frame.checked(check);
        }
        if self.overrides.beka_mode.is_some_and(|pinned| pinned != terminator.mode) {
            found.frame = found.frame.remarked(FrameNote::AgainstPin);
        }
        found
    }

    fn damaged(&self, view: &ScanInput<'_>, len: usize, remark: FrameNote) -> FrameMatch {
        let found = self.commands(view, 0, len);
        FrameMatch { frame: found.frame.malformed(remark), ..found }
    }

    /// A request of these bounds, with its first command and the unit that it speaks to.
    fn commands(&self, view: &ScanInput<'_>, back: usize, len: usize) -> FrameMatch {
        let bytes = view.span(back, len);
        let mut frame = self.frame(Role::Request, Kind::Commands, None);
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
            expects_reply: unit != Unit::Nobody,
            ..FrameMatch::new(frame, len)
        }
    }
}

impl Terminator {
    /// The check of a record that has this terminator at offset `at`.
    pub(super) fn check(self, record: &[u8], at: usize) -> Option<Check> {
        Some(Check::new(self.mode.rule()?, record, 0..at, at + CHECK_AT, self.received))
    }
}
