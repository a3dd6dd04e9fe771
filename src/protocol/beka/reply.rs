//! Finds replies. They have no delimiter and as few as two bytes, so context must vouch for them.

use super::form::Kind;
use super::framer::BekaFramer;
use super::grammar;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::{Check, Frame, FrameNote, Role, Rule, Status};
use crate::wire::Direction;

/// The longer form first, since `K0` and `K1` are how it begins.
const KEY_MODES: [BekaKeys; 3] = [BekaKeys::Six, BekaKeys::Digit, BekaKeys::Bits];
/// Noise up to this long with a bracket in it is taken for what is left of a command.
const MAX_REMNANT_LEN: usize = 80;

impl BekaFramer {
    pub(super) fn scan_reply(&self, view: &ScanInput<'_>) -> Scan {
        let noise = view.noise();
        let follows_request = self.replies_due > 0 && view.last_family == Some(self.family);
        let is_due = follows_request && (noise.is_empty() || self.believed && noise.len() <= 2);
        let is_possible = match view.wire {
            Direction::Host => return Ok(None),
            Direction::Device => {
                self.is_trusted(view)
                    || noise.is_empty() && view.last_family.is_none_or(|last| last == self.family)
            }
            // A timeout is reported in place of a block, and a damaged command may be answered.
            Direction::Unknown => {
                let remnant = noise.iter().rev().take(MAX_REMNANT_LEN).any(|c| b"<>".contains(c));
                self.believed && (follows_request || remnant || self.block_due.is_some())
            }
        };
        if !is_due && !is_possible {
            return Ok(None);
        }
        let Some(found) = self.reply(view, 0, 0)? else { return Ok(None) };
        // In mode 0 the host's own text follows its commands, and may look like a reply.
        let is_certain = match found.frame.status {
            Status::Ok => is_due || self.believed,
            _ => is_due && (self.mode != Some(BekaMode::Silent) || self.block_due.is_some()),
        };
        Ok((is_certain || self.may_end_at(view, found.len)?).then_some(found))
    }

    /// Whether a reply stands at this offset, amid what was taken for the host's bytes.
    pub(super) fn interrupts(&self, view: &ScanInput<'_>, at: usize) -> Result<bool, NeedMore> {
        if !view.get(at)?.is_some_and(grammar::is_reply_letter) {
            return Ok(false);
        }
        let Some(found) = self.reply(view, at, at)? else { return Ok(false) };
        let follows_command = view.bytes()[..at].ends_with(b">");
        Ok(match found.frame.status {
            Status::Ok => true,
            Status::Unchecked if !self.layout_proven => {
                follows_command && self.batch_mode().is_none()
                    || self.may_end_at(view, found.len)?
            }
            _ => follows_command && self.may_end_at(view, found.len)?,
        })
    }

    /// The reply at offset `at`, whose check covers the view from offset `from`.
    pub(super) fn reply(&self, view: &ScanInput<'_>, from: usize, at: usize) -> Scan {
        let expected = self.mode.and_then(BekaMode::rule);
        let mut first_fit = None;
        for keys in self.key_modes() {
            // A pause after two bytes ends a reply, unless this link's are known to be longer.
            let is_guess = keys == BekaKeys::Six && self.keys != Some(keys);
            let view = &if is_guess { view.settled() } else { *view };
            let Some(((letter, _), end)) = view.parse(at, grammar::reply(keys))? else { continue };
            let mut frame = self.frame(Role::Reply, Kind::Reply, Some(keys));
            frame.refused = letter != b'K';
            let bare = FrameMatch::new(frame, end);
            first_fit.get_or_insert(bare);
            let rules = match self.mode {
                Some(_) => [expected, None],
                None => [Some(Rule::Crc16), Some(Rule::Sum)],
            };
            for rule in rules.into_iter().flatten() {
                let checked = self.with_check(view, bare, from, rule)?;
                if checked.is_some_and(|found| found.frame.status == Status::Ok) {
                    return Ok(checked);
                }
            }
            if self.mode.is_some() && expected.is_none() {
                break;
            }
        }
        match (first_fit, expected) {
            (Some(bare), Some(rule)) => self.misfit(view, bare, from, rule).map(Some),
            (Some(bare), None) if self.keys == Some(BekaKeys::Six) && bare.len == at + 2 => {
                self.six_keys_spoilt(view, bare).map(Some)
            }
            _ => Ok(first_fit),
        }
    }

    /// The key modes to try, the likeliest first.
    fn key_modes(&self) -> impl Iterator<Item = BekaKeys> {
        let is_pinned = self.overrides.beka_keys.is_some();
        let known = self.keys.filter(|_| is_pinned || self.keys_run > 0);
        let others = KEY_MODES.into_iter().filter(move |&keys| !is_pinned && known != Some(keys));
        known.into_iter().chain(others)
    }

    /// A short reply where a long one was due: in another key mode, unless more of it follows.
    fn six_keys_spoilt(
        &self,
        view: &ScanInput<'_>,
        bare: FrameMatch,
    ) -> Result<FrameMatch, NeedMore> {
        let mut len = bare.len;
        while len < bare.len + 6 && !self.may_end_at(view, len)? {
            len += 1;
        }
        let frame = Frame { refused: false, ..bare.frame.malformed(FrameNote::BadShape) };
        let is_spoilt = len > bare.len && self.may_end_at(view, len)?;
        Ok(if is_spoilt { FrameMatch { frame, len, ..bare } } else { bare })
    }

    fn with_check(&self, view: &ScanInput<'_>, bare: FrameMatch, from: usize, rule: Rule) -> Scan {
        let view = &if self.layout_proven { view.settled_by_turn() } else { view.settled() };
        Ok(view.parse(bare.len, grammar::reply_check(rule))?.map(|(received, len)| {
            let check = Check::new(rule, view.bytes(), from..bare.len, bare.len, received);
            FrameMatch { frame: bare.frame.checked(check), len, ..bare }
        }))
    }

    /// A reply in a checked mode whose check bytes do not fit.
    fn misfit(
        &self,
        view: &ScanInput<'_>,
        bare: FrameMatch,
        from: usize,
        rule: Rule,
    ) -> Result<FrameMatch, NeedMore> {
        let mut room = 0;
        while room < rule.wire_len() && !view.is_boundary(bare.len + room)? {
            room += 1;
        }
        let mut found = FrameMatch { len: bare.len + room, ..bare };
        // The guide does not say whether a unit that is not listening adds a check.
        let letter = view.bytes()[..bare.len].iter().rfind(|&&byte| grammar::is_reply_letter(byte));
        if !self.layout_proven || room == 0 && letter.is_some_and(|letter| b"PXSB".contains(letter))
        {
            if let Some((_, end)) = view.settled().parse(bare.len, grammar::terminator)? {
                found.len = end;
            }
            found.frame = bare.frame.remarked(FrameNote::UnprovenLayout);
            return Ok(found);
        }
        let checked = self.with_check(view, bare, from, rule)?.filter(|_| room == rule.wire_len());
        found = checked
            .unwrap_or(FrameMatch { frame: bare.frame.malformed(FrameNote::CutShort), ..found });
        found.frame.refused = false;
        Ok(found)
    }

    /// Whether what follows this offset could follow a reply.
    fn may_end_at(&self, view: &ScanInput<'_>, at: usize) -> Result<bool, NeedMore> {
        let next = view.settled().get(at)?;
        Ok(view.is_boundary(at)?
            || view.wire == Direction::Device && next.is_some_and(grammar::is_reply_letter)
            || view.wire == Direction::Unknown && next == Some(b'<') && self.believed)
    }
}
