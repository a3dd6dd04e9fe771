//! Follows one link's damaged messages, and holds each until the frames after it have been seen.

use std::collections::VecDeque;
use std::{mem, slice};

use super::burst::Burst;
use super::case::{Case, Sample};
use super::clue::{Clue, Survivors};
use crate::decode::Record;
use crate::protocol::{Address, Family, Frame, Role, Status};
use crate::wire::Direction;

/// How many sound frames before a damaged one, and after it, are searched for a sound copy.
const NEIGHBOURS: usize = 8;
const MAX_WAITING: usize = 16;
/// A sound frame longer than this is not kept as a copy to compare with.
const MAX_NEIGHBOUR_LEN: usize = 2048;

/// What one side has sent.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Side {
    pub(super) sound: u64,
    pub(super) damaged: u64,
    pub(super) survivors: Survivors,
}

#[derive(Clone, Debug)]
struct Waiting {
    burst: Burst,
    survivors: Survivors,
    /// The count of sound frames when it came.
    since: u64,
    /// The sound frame before it.
    before: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Damage {
    /// By [`Direction`].
    pub(super) sides: [Side; 3],
    pub(super) sample: Sample,
    /// The link has carried a frame that no other protocol would: a request, or a check that holds.
    pub(super) is_proven: bool,
    open: Option<Burst>,
    waiting: VecDeque<Waiting>,
    /// The latest sound frames, in a ring.
    neighbours: [Vec<u8>; 2 * NEIGHBOURS],
    sound: u64,
    follows_sound: bool,
    /// The last damaged message on each wire.
    last: [Vec<u8>; 3],
    /// Whether each wire has been heard since the capture began, or resumed after a hole.
    is_joined: [bool; 3],
    /// What may be no damage at all, but a frame that an edge of the capture has cut.
    at_edges: Vec<Burst>,
}

impl Damage {
    pub(super) fn hear_sound(&mut self, record: &Record<'_>, frame: &Frame) {
        if let Some(burst) = &mut self.open {
            burst.is_beside_sound = true;
            self.close();
        }
        let side = &mut self.sides[frame.sender as usize];
        side.sound += 1;
        side.survivors.count(record.bytes);
        self.is_proven |= frame.status == Status::Ok || frame.role == Role::Request;
        (self.follows_sound, self.is_joined[record.wire as usize]) = (true, true);

        self.sound += 1;
        let slot = &mut self.neighbours[self.sound as usize % (2 * NEIGHBOURS)];
        slot.clear();
        slot.extend(
            record.bytes.get(..record.bytes.len().min(MAX_NEIGHBOUR_LEN)).unwrap_or_default(),
        );
        while self
            .waiting
            .front()
            .is_some_and(|first| first.since + NEIGHBOURS as u64 <= self.sound)
        {
            self.examine_first();
        }
    }

    pub(super) fn hear_damaged(&mut self, record: &Record<'_>, display: Option<(Family, Address)>) {
        if !self.open.as_mut().is_some_and(|burst| burst.absorb(record)) {
            self.close();
            let is_beside_sound = mem::take(&mut self.follows_sound);
            let is_on_proven_link = self.is_proven;
            self.open =
                Some(Burst { is_beside_sound, is_on_proven_link, ..Burst::new(record, display) });
        }
    }

    /// Takes a frame that looked sound, until its retry showed what was meant.
    pub(super) fn unmask(&mut self, case: Case) {
        let side = &mut self.sides[case.burst.side as usize];
        (side.sound, side.damaged) = (side.sound.saturating_sub(1), side.damaged + 1);
        if self.sample.wants(case.burst.n) {
            self.sample.add(case);
        }
    }

    /// Says that the capture has a hole here, or has ended.
    pub(super) fn reach_edge(&mut self) {
        if let Some(burst) = self.open.take_if(|burst| burst.may_be_a_head()) {
            self.set_aside(burst);
        }
        self.close();
        self.is_joined = [false; 3];
    }

    /// Examines all that is still held.
    pub(super) fn settle(&mut self) {
        self.reach_edge();
        // With nothing sound to be the edge of, the edges are all there is.
        if self.sound == 0 {
            mem::take(&mut self.at_edges).into_iter().for_each(|burst| self.admit(burst));
        }
        while !self.waiting.is_empty() {
            self.examine_first();
        }
        // A controller that tries a neighbouring value after a refusal looks the same as a flipped
        // bit. Real accidents also break frames visibly, about as often.
        let hidden = self.sample.cases.iter().filter(|case| case.clues.has(Clue::Hidden)).count();
        if hidden == self.sample.cases.len() {
            self.sample.cases.clear();
            self.sides.iter_mut().for_each(|side| side.sound += mem::take(&mut side.damaged));
        }
        self.sample.cases.sort_by_key(|case| case.burst.n);
    }

    /// How many messages came from this side, or from any.
    pub(super) fn messages(&self, side: Option<Direction>) -> u64 {
        self.of(side).iter().map(|side| side.sound + side.damaged).sum()
    }

    pub(super) fn damaged(&self, side: Option<Direction>) -> u64 {
        self.of(side).iter().map(|side| side.damaged).sum()
    }

    fn of(&self, side: Option<Direction>) -> &[Side] {
        side.map_or(&self.sides, |side| slice::from_ref(&self.sides[side as usize]))
    }

    fn close(&mut self) {
        let Some(burst) = self.open.take() else { return };
        if !mem::replace(&mut self.is_joined[burst.wire as usize], true) && burst.may_be_a_tail() {
            self.set_aside(burst);
        } else {
            self.admit(burst);
        }
    }

    fn set_aside(&mut self, burst: Burst) {
        if self.at_edges.len() < MAX_WAITING {
            self.at_edges.push(burst);
        }
    }

    fn admit(&mut self, mut burst: Burst) {
        let side = &mut self.sides[burst.side as usize];
        side.damaged += 1;
        side.survivors.count(&burst.bytes);
        let last = &mut self.last[burst.wire as usize];
        burst.is_repeat = *last == burst.bytes;
        last.clone_from(&burst.bytes);
        if self.sample.wants(burst.n) {
            let before = self.neighbours[self.sound as usize % (2 * NEIGHBOURS)].clone();
            self.waiting.push_back(Waiting {
                burst,
                survivors: side.survivors,
                since: self.sound,
                before,
            });
        }
        if self.waiting.len() > MAX_WAITING {
            self.examine_first();
        }
    }

    fn examine_first(&mut self) {
        let Some(Waiting { burst, survivors, before, .. }) = self.waiting.pop_front() else {
            return;
        };
        if self.sample.wants(burst.n) {
            let neighbours =
                self.neighbours.iter().map(Vec::as_slice).filter(|bytes| !bytes.is_empty());
            self.sample.add(Case::examine(burst, survivors, neighbours, &before));
        }
    }
}
