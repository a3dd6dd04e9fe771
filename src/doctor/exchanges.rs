//! Follows each sound request to its outcome, and sets aside the failures that damage explains.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use foldhash::HashMap;

use super::accident::{accident, bits_between};
use super::burst::Burst;
use super::case::Case;
use super::clue::{Clue, Clues, Survivors};
use super::outcomes::{Display, Outcome, Tally};
use super::pace::Timing;
use crate::decode::Record;
use crate::protocol::{Address, Command, Family, Frame, Status};
use crate::wire::{Direction, Time};

const MAX_OPEN: usize = 128;
const MAX_DISPLAYS: usize = 128;

/// A sound request.
#[derive(Clone, Debug)]
pub(super) struct Asked {
    pub(super) n: u64,
    pub(super) family: Family,
    pub(super) address: Option<Address>,
    pub(super) command: Option<Command>,
    pub(super) timing: Timing,
    pub(super) expects_reply: bool,
    /// Its check shows that it arrived as it was sent.
    pub(super) is_verified: bool,
    pub(super) outcome: Option<Outcome>,
    /// Damage came just before or after it, which may be why it failed.
    pub(super) is_excused: bool,
    quiet: Option<Duration>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Exchanges {
    open: VecDeque<Asked>,
    /// Where outcomes are counted, until `settle` puts them in order as `displays`.
    counted: HashMap<(Family, Option<Address>), Display>,
    pub(super) displays: BTreeMap<(Family, Option<Address>), Display>,
    pub(super) requests: u64,
    pub(super) replies: u64,
    pub(super) echoes: Tally,
    pub(super) runs: Runs,
    pub(super) is_untimed: bool,
    last: Option<Sent>,
    last_bytes: Vec<u8>,
    /// Damage has been heard since the last exchange that went well.
    is_disturbed: bool,
    /// The displays that are busy, since when, and with what.
    busy: Vec<(Asked, Time)>,
}

/// The latest request, for comparing with the next.
#[derive(Clone, Debug)]
struct Sent {
    n: u64,
    time: Option<Time>,
    wire: Direction,
    frame: Frame,
    replies_before: u64,
}

/// Runs of identical requests with no reply between them: a controller's retries, or an echo.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Runs {
    pub(super) all: u64,
    /// Those of two or more, and of three or more.
    pub(super) doubled: u64,
    pub(super) tripled: u64,
    length: u64,
}

impl Exchanges {
    /// Takes a sound request. If it shows that the one before was damaged after all, returns that.
    pub(super) fn ask(&mut self, record: &Record<'_>, frame: &Frame) -> Option<Case> {
        self.requests += 1;
        self.is_untimed = record.time.is_none();
        let is_unanswered =
            self.last.as_ref().is_some_and(|last| last.replies_before == self.replies);
        self.runs.add(is_unanswered && self.last_bytes == record.bytes);
        let unmasked = self.unmask(record.bytes);
        while self.open.len() >= MAX_OPEN
            || self.open.front().is_some_and(|first| first.outcome.is_some())
        {
            self.close_first();
        }

        let same_display =
            |asked: &Asked| (asked.family, asked.address) == (frame.family, frame.address);
        self.busy.retain(|(asked, since)| {
            record.time.zip(asked.quiet).is_some_and(|(now, quiet)| now.since(*since) < quiet)
        });
        let busy = self.busy.iter().rfind(|(asked, _)| same_display(asked));
        let busy = busy.and_then(|(asked, since)| {
            Some((asked.command?, asked.quiet?, record.time?.since(*since)))
        });
        self.open.push_back(Asked {
            n: record.n,
            family: frame.family,
            address: frame.address,
            command: frame.command,
            timing: Timing { gap: record.gap, is_retry: record.pairing.retry_of.is_some(), busy },
            expects_reply: record.pairing.expects_reply,
            is_verified: frame.status == Status::Ok,
            outcome: None,
            is_excused: self.is_disturbed,
            quiet: frame.family.protocol().quiet_after(frame, record.bytes),
        });
        self.last = Some(Sent {
            n: record.n,
            time: record.time,
            wire: record.wire,
            frame: *frame,
            replies_before: self.replies,
        });
        record.bytes.clone_into(&mut self.last_bytes);
        unmasked
    }

    pub(super) fn hear_reply(&mut self, record: &Record<'_>, frame: &Frame) {
        self.replies += 1;
        let outcome = if frame.refused { Outcome::Refused(record.n) } else { Outcome::Answered };
        let is_valid = frame.status.is_valid() || frame.lacks_only_line_end();
        let Some(asked) = self.conclude(record, if is_valid { outcome } else { Outcome::Garbled })
        else {
            return;
        };
        let busy =
            record.time.filter(|_| asked.quiet.is_some()).map(|since| (asked.clone(), since));
        if is_valid && !frame.refused {
            self.is_disturbed = false;
            self.busy.extend(busy.filter(|_| self.busy.len() < MAX_DISPLAYS));
        }
    }

    pub(super) fn hear_silence(&mut self, event: &Record<'_>) {
        self.conclude(event, Outcome::Unanswered);
    }

    pub(super) fn hear_damage(&mut self) {
        self.is_disturbed = true;
        if let Some(asked) = self.open.back_mut() {
            asked.is_excused |= asked.outcome.is_none();
        }
    }

    /// Whether this is part of the last request, on a line that echoes. A binary block is no frame
    /// when it comes from the wrong side.
    pub(super) fn is_scrap_of_echo(&self, record: &Record<'_>) -> bool {
        self.echoes.count * 2 > self.requests
            && record.wire == Direction::Device
            && memchr::memmem::find(&self.last_bytes, record.bytes).is_some()
    }

    /// The display that was spoken to last.
    pub(super) fn current_display(&self) -> Option<(Family, Address)> {
        let frame = self.last.as_ref()?.frame;
        Some((frame.family, frame.address?))
    }

    pub(super) fn settle(&mut self) {
        while !self.open.is_empty() {
            self.close_first();
        }
        self.displays.extend(self.counted.drain());
    }

    pub(super) fn answered(&self) -> u64 {
        self.displays.values().map(|display| display.answered).sum()
    }

    pub(super) fn answered_by(&self, family: Family, address: Address) -> u64 {
        self.displays.get(&(family, Some(address))).map_or(0, |display| display.answered)
    }

    fn conclude(&mut self, record: &Record<'_>, outcome: Outcome) -> Option<&Asked> {
        let asked = self.open.iter_mut().rfind(|asked| Some(asked.n) == record.pairing.reply_to)?;
        // A late reply overrules the silence, but a second reply does not overrule the first.
        if matches!(asked.outcome, None | Some(Outcome::Unanswered)) {
            asked.outcome = Some(outcome);
        }
        Some(asked)
    }

    /// A request without a check that failed, and whose retry differs by an accident, was damaged.
    fn unmask(&mut self, retry: &[u8]) -> Option<Case> {
        let (last, asked) = (self.last.as_ref()?, self.open.back_mut()?);
        let has_failed = asked.outcome.map_or(asked.expects_reply, |outcome| {
            !matches!(outcome, Outcome::Answered | Outcome::Garbled)
        });
        if asked.is_verified || !has_failed || asked.timing.is_retry || self.replies == 0 {
            return None;
        }
        let is_telling =
            |&clue: &Clue| clue == Clue::Lost || bits_between(retry, &self.last_bytes) == 1;
        let clue = accident(retry, &self.last_bytes).filter(is_telling)?;
        asked.is_excused = true;
        let mut clues = Clues::default();
        clues.add(clue);
        clues.add(Clue::Hidden);
        let burst = Burst {
            n: last.n,
            time: last.time,
            wire: last.wire,
            side: last.frame.sender,
            bytes: self.last_bytes.clone(),
            frame: Some(last.frame),
            is_one_frame: true,
            display: last.frame.address.map(|address| (last.frame.family, address)),
            is_beside_sound: true,
            is_on_proven_link: true,
            is_repeat: false,
        };
        Some(Case { burst, clues, meant: Some(retry.to_vec()), survivors: Survivors::default() })
    }

    fn close_first(&mut self) {
        let Some(asked) = self.open.pop_front() else { return };
        let key = (asked.family, asked.address);
        if let Some(display) = self.counted.get_mut(&key) {
            display.add(&asked);
        } else if self.counted.len() < MAX_DISPLAYS {
            self.counted.entry(key).or_default().add(&asked);
        }
    }
}

impl Runs {
    fn add(&mut self, repeats: bool) {
        self.length = if repeats { self.length + 1 } else { 1 };
        self.all += u64::from(self.length == 1);
        self.doubled += u64::from(self.length == 2);
        self.tripled += u64::from(self.length == 3);
    }
}
