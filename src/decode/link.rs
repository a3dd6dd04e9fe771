//! One link: merges its lanes and its events into one sequence of records.

use std::collections::VecDeque;

use super::clerk::{RecordBuilder, Run};
use super::lane::{DirectionBuffer, SKEW};
use super::scanner::{Next, Scanner};
use super::{Output, Pending, Settings};
use crate::wire::{Chunk, Content, Coverage, Direction, LineEvent, Time};

/// A lane waits for an unfinished frame on another only until it holds this much.
const MAX_BACKLOG_LEN: usize = 64 * 1024;
const MAX_WAITING_EVENTS: usize = 256;

struct WaitingEvent {
    order: u64,
    wire: Direction,
    time: Option<Time>,
    event: LineEvent,
}

pub(super) struct Link {
    lanes: [DirectionBuffer; 3],
    events: VecDeque<WaitingEvent>,
    scanner: Scanner,
    clerk: RecordBuilder,
    chunks: u64,
    now: Option<Time>,
    /// A reply that fits no request waits until then for one that was stamped late.
    reply_waits_until: Option<Time>,
    waits_for_requests: bool,
}

impl Link {
    pub(super) fn new(name: &str, settings: &Settings) -> Self {
        Self {
            lanes: Default::default(),
            events: VecDeque::new(),
            scanner: Scanner::new(settings),
            clerk: RecordBuilder::new(name, settings),
            chunks: 0,
            now: None,
            reply_waits_until: None,
            waits_for_requests: settings.capabilities.coverage != Coverage::OneWay,
        }
    }

    pub(super) fn set_coverage(&mut self, coverage: Coverage) {
        self.waits_for_requests = coverage != Coverage::OneWay;
        self.clerk.pairing.set_coverage(coverage);
    }

    pub(super) fn is_named(&self, name: &str) -> bool {
        // Names are so short that a loop is quicker than a call of `memcmp`.
        self.clerk.link.bytes().eq(name.bytes())
    }

    pub(super) fn feed(&mut self, chunk: Chunk<'_>, out: &mut Output<'_>) {
        let Chunk { direction: wire, time, .. } = chunk;
        self.chunks += 1;
        if self.is_idle()
            && let Content::Bytes(bytes) = chunk.content
        {
            self.now = time.or(self.now);
            let rest = self.report_leading_frames(Run { wire, time, end: time, bytes }, out);
            if !rest.is_empty() {
                self.hold(wire, time, rest, out);
            }
            return;
        }
        if let Some(now) = time {
            self.pass_time(now);
        }
        match chunk.content {
            Content::Bytes(bytes) => {
                if let Some(&first) = bytes.first().filter(|_| wire != Direction::Unknown) {
                    self.lanes[wire.opposite() as usize].hear_other_side(first);
                }
                self.hold(wire, time, bytes, out);
            }
            Content::Event(event) => {
                for side in Direction::ALL {
                    if event.is_discontinuity() && wire.or(side) == side {
                        self.lanes[side as usize].seal();
                    }
                }
                let (order, event) = (self.chunks, event.clone());
                self.events.push_back(WaitingEvent { order, wire, time, event });
                self.drain(out);
            }
        }
    }

    pub(super) fn advance(&mut self, now: Time, out: &mut Output<'_>) {
        self.pass_time(now.max(self.now.unwrap_or(now)));
        self.lanes.iter_mut().for_each(DirectionBuffer::make_due);
        self.drain(out);
        if self.oldest_lane().is_none() {
            self.clerk.pairing.expire(self.now);
            self.clerk.missed(out);
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output<'_>) {
        self.lanes.iter_mut().for_each(DirectionBuffer::seal);
        self.waits_for_requests = false;
        self.drain(out);
        self.clerk.pairing.finish(self.now);
        self.clerk.missed(out);
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let lanes = self.lanes.iter().filter_map(DirectionBuffer::deadline);
        let reply = self.reply_waits_until.filter(|&until| Some(until) > self.now);
        let request = self.clerk.pairing.deadline().filter(|_| self.oldest_lane().is_none());
        lanes.chain(reply).chain(request).min()
    }

    pub(super) fn pending(&self) -> impl Iterator<Item = Pending<'_>> {
        Direction::ALL.into_iter().zip(&self.lanes).filter_map(|(wire, lane)| {
            Some(Pending { wire, time: lane.first_read()?.time, bytes: lane.held() })
        })
    }

    fn is_idle(&self) -> bool {
        self.events.is_empty() && self.lanes.iter().all(DirectionBuffer::is_clear)
    }

    /// The usual case, which needs no lane: nothing is held, and a read starts with whole frames
    /// that wait for nothing. Returns what is left of it.
    fn report_leading_frames<'a>(&mut self, read: Run<'a>, out: &mut Output<'_>) -> &'a [u8] {
        let (wire, mut rest) = (read.wire, read.bytes);
        while !rest.is_empty()
            && let Ok(Some(found)) = &mut self.scanner.leading(rest, wire)
            && let (bytes, after) = rest.split_at(found.len)
            && (wire != Direction::Device || self.clerk.pairing.expects(found, bytes))
        {
            self.scanner.learn(found, bytes, wire);
            self.clerk.frame(found, Run { bytes, ..read }, out);
            rest = after;
        }
        rest
    }

    fn hold(&mut self, wire: Direction, time: Option<Time>, bytes: &[u8], out: &mut Output<'_>) {
        for piece in bytes.chunks(MAX_BACKLOG_LEN) {
            self.lanes[wire as usize].push(piece, time, self.chunks);
            self.drain(out);
        }
    }

    fn pass_time(&mut self, now: Time) {
        self.now = Some(now);
        self.lanes.iter_mut().for_each(|lane| lane.stay_silent(now));
    }

    /// Reports all that is certain, oldest first. What is not yet certain holds up what is younger.
    fn drain(&mut self, out: &mut Output<'_>) {
        loop {
            let oldest = self.oldest_lane();
            let crowded = self.events.len() > MAX_WAITING_EVENTS;
            let is_next = |event: &mut WaitingEvent| {
                crowded || oldest.is_none_or(|(order, _)| event.order < order)
            };
            if let Some(waiting) = self.events.pop_front_if(is_next) {
                self.clerk.event(&waiting.event, waiting.wire, waiting.time, out);
                continue;
            }
            let Some((_, wire)) = oldest else { return };
            let relieved = |link: &mut Self, out: &mut Output<'_>| {
                Direction::ALL.into_iter().any(|other| {
                    link.lanes[other as usize].memory_size() > MAX_BACKLOG_LEN
                        && link.step(other, false, out)
                })
            };
            if !self.step(wire, self.waits_for_requests, out) && !relieved(self, out) {
                return;
            }
        }
    }

    fn oldest_lane(&self) -> Option<(u64, Direction)> {
        let mut oldest = None;
        for (lane, wire) in self.lanes.iter().zip(Direction::ALL) {
            if let Some(read) = lane.first_read()
                && oldest.is_none_or(|(order, _)| read.order < order)
            {
                oldest = Some((read.order, wire));
            }
        }
        oldest
    }

    /// Reports what one lane starts with. `false` if that cannot be told yet.
    fn step(&mut self, wire: Direction, may_wait: bool, out: &mut Output<'_>) -> bool {
        let lane = &mut self.lanes[wire as usize];
        let mut found = match self.scanner.next(lane, wire) {
            Next::Frame(found) => found,
            Next::Noise(len) => {
                self.report_noise(wire, len, out);
                return true;
            }
            Next::Unknown => return false,
        };
        let (noise, len) = (lane.noise() - found.reach_back, found.reach_back + found.len);
        if wire == Direction::Device
            && let Some(time) = lane.time_of_last(noise + 1)
            && !self.clerk.pairing.expects(&found, &lane.held()[noise..][..len])
        {
            let until = time + SKEW;
            let request = self.lanes[Direction::Host as usize].first_read();
            if request.is_some_and(|read| read.time <= Some(until)) {
                if self.step(Direction::Host, false, out) {
                    return true;
                } else if may_wait {
                    return false;
                }
            } else if may_wait && self.now <= Some(until) {
                self.reply_waits_until = Some(until + SKEW / 16);
                return false;
            }
        }
        if noise > 0 {
            self.report_noise(wire, noise, out);
        }
        let lane = &mut self.lanes[wire as usize];
        let run = lane.run(wire, len);
        self.scanner.learn(&found, run.bytes, wire);
        self.clerk.frame(&mut found, run, out);
        lane.release_frame(len);
        true
    }

    fn report_noise(&mut self, wire: Direction, len: usize, out: &mut Output<'_>) {
        let lane = &mut self.lanes[wire as usize];
        let run = lane.run(wire, len);
        self.clerk.noise(run, self.scanner.excuses(run.bytes, wire), out);
        lane.release_noise(len);
    }
}
