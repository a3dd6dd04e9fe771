//! Finds replies. They have no delimiter and as few as two bytes, so they are accepted only where
//! the context makes a reply likely.

use super::form::RecordKind;
use super::grammar;
use super::state::BekaFramer;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::{Check, Role, Rule, Status};
use crate::wire::Direction;

/// The longer form first, since `K0` and `K1` are how it begins.
const KEY_MODES: [BekaKeys; 3] = [BekaKeys::Six, BekaKeys::Digit, BekaKeys::Bits];
/// A bracket within this many bytes of noise counts as the rest of a damaged command.
const MAX_FRAGMENT_LEN: usize = 80;
/// A reply is still expected after this much noise, such as a line ending.
const MAX_NOISE_BEFORE_REPLY: usize = 2;
/// A letter and one byte for the keys.
const MIN_REPLY_LEN: usize = 2;

impl BekaFramer {
    pub(super) fn scan_reply(&self, input: &ScanInput<'_>) -> Scan {
        let noise = input.noise();
        let follows_request = self.expected_replies > 0 && input.last_family == Some(self.family);
        let is_expected = follows_request
            && (noise.is_empty() || self.is_confirmed && noise.len() <= MAX_NOISE_BEFORE_REPLY);
        if is_expected
            && input.wire != Direction::Host
            && let Some(found) = self.routine_reply(input.bytes())
        {
            return Ok(Some(found));
        }
        self.scan_other_reply(input, follows_request, is_expected)
    }

    /// A reply with a valid checksum, in the format of the one before it: the usual reply.
    #[inline(always)]
    fn routine_reply(&self, bytes: &[u8]) -> Option<FrameMatch> {
        let (keys, rule) =
            (self.keys.filter(|_| self.replies_in_key_mode > 0)?, self.mode?.rule()?);
        let (after_keys, (letter, _)) = grammar::reply(keys)(bytes).ok()?;
        let (rest, received) = grammar::checksum(rule)(after_keys).ok()?;
        let at = bytes.len() - after_keys.len();
        let mut frame = self.frame(Role::Reply, RecordKind::Reply, Some(keys));
        frame.refused = letter != b'K';
        let frame = frame.checked(Check::new(rule, bytes, 0..at, at, received));
        (frame.status == Status::Ok).then(|| FrameMatch::new(frame, bytes.len() - rest.len()))
    }

    #[inline(never)]
    fn scan_other_reply(
        &self,
        input: &ScanInput<'_>,
        follows_request: bool,
        is_expected: bool,
    ) -> Scan {
        let noise = input.noise();
        let is_possible = match input.wire {
            Direction::Host => return Ok(None),
            Direction::Device => {
                self.accepts_weak_matches(input)
                    || noise.is_empty() && input.last_family.is_none_or(|last| last == self.family)
            }
            // A timeout is reported in place of a block, and a damaged command may be answered.
            Direction::Unknown => {
                let has_fragment =
                    noise.iter().rev().take(MAX_FRAGMENT_LEN).any(|c| b"<>".contains(c));
                self.is_confirmed
                    && (follows_request || has_fragment || self.expected_block.is_some())
            }
        };
        if !is_expected && !is_possible {
            return Ok(None);
        }
        let Some(found) = self.reply(input, 0, 0)? else { return Ok(None) };
        // In mode 0 the host's own text follows its commands, and may look like a reply.
        let is_certain = match found.frame.status {
            Status::Ok => is_expected || self.is_confirmed,
            _ => {
                is_expected
                    && (self.mode != Some(BekaMode::Silent) || self.expected_block.is_some())
            }
        };
        Ok((is_certain || self.may_end_at(input, found.len)?).then_some(found))
    }

    /// Whether a reply starts at this offset, among bytes that seemed to be the host's.
    pub(super) fn is_reply_at(&self, input: &ScanInput<'_>, at: usize) -> Result<bool, NeedMore> {
        if !input.get(at)?.is_some_and(grammar::is_reply_letter) {
            return Ok(false);
        }
        let Some(found) = self.reply(input, at, at)? else { return Ok(false) };
        let follows_command = input.bytes()[..at].ends_with(b">");
        Ok(match found.frame.status {
            Status::Ok => true,
            Status::Unchecked if !self.is_layout_confirmed => {
                follows_command && self.batch_mode().is_none()
                    || self.may_end_at(input, found.len)?
            }
            _ => follows_command && self.may_end_at(input, found.len)?,
        })
    }

    /// The reply at offset `at`, whose checksum covers the input from offset `from`.
    pub(super) fn reply(&self, input: &ScanInput<'_>, from: usize, at: usize) -> Scan {
        let expected = self.mode.and_then(BekaMode::rule);
        let mut first_fit = None;
        for keys in self.key_modes() {
            // A pause after two bytes ends a reply, unless this link's are known to be longer.
            let is_guess = keys == BekaKeys::Six && self.keys != Some(keys);
            let input = &if is_guess { input.ending_at_idle_gap() } else { *input };
            let Some(((letter, _), end)) = input.parse(at, grammar::reply(keys))? else { continue };
            let mut frame = self.frame(Role::Reply, RecordKind::Reply, Some(keys));
            frame.refused = letter != b'K';
            let bare = FrameMatch::new(frame, end);
            first_fit.get_or_insert(bare);
            let rules = match self.mode {
                Some(_) => [expected, None],
                None => [Some(Rule::Crc16), Some(Rule::Sum)],
            };
            for rule in rules.into_iter().flatten() {
                let checked = self.reply_with_checksum(input, bare, from, rule)?;
                if checked.is_some_and(|found| found.frame.status == Status::Ok) {
                    return Ok(checked);
                }
            }
            if self.mode.is_some() && expected.is_none() {
                break;
            }
        }
        match (first_fit, expected) {
            (Some(bare), Some(rule)) => {
                self.reply_with_bad_checksum(input, bare, from, rule).map(Some)
            }
            (Some(bare), None)
                if self.keys == Some(BekaKeys::Six) && bare.len == at + MIN_REPLY_LEN =>
            {
                self.short_six_key_reply(input, bare).map(Some)
            }
            _ => Ok(first_fit),
        }
    }

    /// The key modes to try, the likeliest first.
    fn key_modes(&self) -> impl Iterator<Item = BekaKeys> {
        let is_overridden = self.overrides.beka_keys.is_some();
        let known = self.keys.filter(|_| is_overridden || self.replies_in_key_mode > 0);
        let others =
            KEY_MODES.into_iter().filter(move |&keys| !is_overridden && known != Some(keys));
        known.into_iter().chain(others)
    }

    /// The reply `bare`, extended by a checksum under this rule.
    pub(super) fn reply_with_checksum(
        &self,
        input: &ScanInput<'_>,
        bare: FrameMatch,
        from: usize,
        rule: Rule,
    ) -> Scan {
        let input = &if self.is_layout_confirmed {
            input.ending_at_other_side()
        } else {
            input.ending_at_idle_gap()
        };
        Ok(input.parse(bare.len, grammar::checksum(rule))?.map(|(received, len)| {
            let check = Check::new(rule, input.bytes(), from..bare.len, bare.len, received);
            FrameMatch { frame: bare.frame.checked(check), len, ..bare }
        }))
    }

    /// Whether what follows this offset could follow a reply.
    pub(super) fn may_end_at(&self, input: &ScanInput<'_>, at: usize) -> Result<bool, NeedMore> {
        let next = input.ending_at_idle_gap().get(at)?;
        Ok(input.is_boundary(at)?
            || input.wire == Direction::Device && next.is_some_and(grammar::is_reply_letter)
            || input.wire == Direction::Unknown && next == Some(b'<') && self.is_confirmed)
    }
}
