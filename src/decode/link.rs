//! One link: merges its lanes and its events into one sequence of records.

use std::collections::VecDeque;

use super::lane::{Lane, SKEW};
use super::pairing::{Heard, Missed, Pairing};
use super::scanner::{Next, Scanner};
use super::{Body, Output, Pending, Record, Settings, Ties};
use crate::protocol::framer::Found;
use crate::protocol::{Frame, Status};
use crate::wire::{Chunk, Content, Direction, Hearing, LineEvent, Time};

/// A lane waits for an unfinished frame on another only until it holds this much.
const LONGEST_BACKLOG: usize = 64 * 1024;
const MOST_WAITING_EVENTS: usize = 256;

struct WaitingEvent {
    order: u64,
    wire: Direction,
    time: Option<Time>,
    event: LineEvent,
}

pub(super) struct Link {
    pub(super) name: String,
    lanes: [Lane; 3],
    events: VecDeque<WaitingEvent>,
    scanner: Scanner,
    pairing: Pairing,
    chunks: u64,
    now: Option<Time>,
    /// The stamp of the last byte that is in a record.
    last_byte: Option<Time>,
    /// A reply that fits no request waits until then for one that was stamped late.
    reply_waits_until: Option<Time>,
    waits_for_requests: bool,
    trims_line_ends: bool,
}

impl Link {
    pub(super) fn new(name: &str, settings: &Settings) -> Self {
        Self {
            name: name.to_owned(),
            lanes: Default::default(),
            events: VecDeque::new(),
            scanner: Scanner::new(settings),
            pairing: Pairing::new(settings.fidelity.hearing),
            chunks: 0,
            now: None,
            last_byte: None,
            reply_waits_until: None,
            waits_for_requests: settings.fidelity.hearing != Hearing::OneWay,
            trims_line_ends: settings.fidelity.trims_line_ends,
        }
    }

    pub(super) fn feed(&mut self, chunk: Chunk<'_>, out: &mut Output<'_>) {
        let Chunk { direction: wire, time, .. } = chunk;
        self.chunks += 1;
        if let Some(now) = time {
            self.pass_time(now);
        }
        match chunk.content {
            Content::Bytes(bytes) => {
                if let Some(&first) = bytes.first().filter(|_| wire != Direction::Unknown) {
                    self.lanes[wire.opposite() as usize].hear_other_side(first);
                }
                for piece in bytes.chunks(LONGEST_BACKLOG) {
                    self.lanes[wire as usize].push(piece, time, self.chunks);
                    self.drain(out);
                }
            }
            Content::Event(event) => {
                for side in Direction::ALL {
                    if breaks_the_stream(event) && wire.or(side) == side {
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
        self.lanes.iter_mut().for_each(Lane::make_due);
        self.drain(out);
        if self.oldest_lane().is_none() {
            self.pairing.expire(self.now);
            self.report_missed(out);
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output<'_>) {
        self.lanes.iter_mut().for_each(Lane::seal);
        self.waits_for_requests = false;
        self.drain(out);
        self.pairing.finish(self.now);
        self.report_missed(out);
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let lanes = self.lanes.iter().filter_map(Lane::deadline);
        let reply = self.reply_waits_until.filter(|&until| Some(until) > self.now);
        let request = self.pairing.deadline().filter(|_| self.oldest_lane().is_none());
        lanes.chain(reply).chain(request).min()
    }

    pub(super) fn pending(&self) -> impl Iterator<Item = Pending<'_>> {
        Direction::ALL.into_iter().zip(&self.lanes).filter_map(|(wire, lane)| {
            Some(Pending { wire, time: lane.first_read()?.time, bytes: lane.held() })
        })
    }

    fn pass_time(&mut self, now: Time) {
        self.now = Some(now);
        self.lanes.iter_mut().for_each(|lane| lane.stay_silent(now));
    }

    /// Reports all that is certain, oldest first. What is not yet certain holds up what is younger.
    fn drain(&mut self, out: &mut Output<'_>) {
        loop {
            let oldest = self.oldest_lane();
            let crowded = self.events.len() > MOST_WAITING_EVENTS;
            let is_next = |event: &mut WaitingEvent| {
                crowded || oldest.is_none_or(|(order, _)| event.order < order)
            };
            if let Some(event) = self.events.pop_front_if(is_next) {
                self.report_event(&event, out);
                continue;
            }
            let Some((_, wire)) = oldest else { return };
            let relieved = |link: &mut Self, out: &mut Output<'_>| {
                Direction::ALL.into_iter().any(|other| {
                    link.lanes[other as usize].weight() > LONGEST_BACKLOG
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
        let found = match self.scanner.next(lane, wire) {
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
            && !self.pairing.expects(&found, &lane.held()[noise..][..len])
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
        self.report_frame(wire, found, len, out);
        true
    }

    fn report_noise(&mut self, wire: Direction, len: usize, out: &mut Output<'_>) {
        let lane = &self.lanes[wire as usize];
        let (time, bytes) = (lane.first_read().and_then(|read| read.time), &lane.held()[..len]);
        let excused = self.scanner.excuses(bytes, wire);
        self.pairing.expire(time);
        if !excused {
            self.pairing.hear_noise(wire, len);
        }
        report_missed(&mut self.pairing, &self.name, out);
        let mut record = Record::bare(&self.name, wire, time, Body::Noise { excused });
        (record.bytes, record.gap) = (bytes, gap(self.last_byte, time));
        out.report(&mut record);
        self.last_byte = lane.time_of_last(len);
        self.lanes[wire as usize].release_noise(len);
    }

    fn report_frame(&mut self, wire: Direction, found: Found, len: usize, out: &mut Output<'_>) {
        let lane = &self.lanes[wire as usize];
        let (time, bytes) = (lane.first_read().and_then(|read| read.time), &lane.held()[..len]);
        let (end, gap) = (lane.time_of_last(len), gap(self.last_byte, time));
        self.scanner.learn(&found, bytes, wire);

        let mut heard = Heard { found, wire, time, end, gap, bytes };
        // What the log has cut off was on the line, so the exchange went as if it were here.
        if self.trims_line_ends && found.frame.lacks_only_line_end() {
            heard.found.frame.status = Status::Ok;
        }
        self.pairing.expire(time);
        let ties = self.pairing.tie(&mut heard);
        report_missed(&mut self.pairing, &self.name, out);
        let frame = Frame { status: found.frame.status, ..heard.found.frame };
        let mut record = Record::bare(&self.name, wire, time, Body::Frame(frame));
        (record.bytes, record.gap, record.ties) = (bytes, gap, ties);
        record.attempt = self.pairing.attempt();
        let n = out.report(&mut record);
        self.pairing.remember(n, &heard, ties);

        self.last_byte = end;
        self.lanes[wire as usize].release_frame(len);
    }

    fn report_event(&mut self, waiting: &WaitingEvent, out: &mut Output<'_>) {
        self.pairing.expire(waiting.time);
        self.report_missed(out);
        if breaks_the_stream(&waiting.event) {
            self.pairing.forgive();
        }
        out.report(&mut Record::bare(
            &self.name,
            waiting.wire,
            waiting.time,
            Body::Line(&waiting.event),
        ));
    }

    fn report_missed(&mut self, out: &mut Output<'_>) {
        report_missed(&mut self.pairing, &self.name, out);
    }
}

fn report_missed(pairing: &mut Pairing, link: &str, out: &mut Output<'_>) {
    while let Some(Missed { n, frame, time }) = pairing.next_missed() {
        let record = Record::bare(link, frame.sender.opposite(), time, Body::Unanswered(frame));
        out.report(&mut Record { ties: Ties { reply_to: Some(n), ..Ties::default() }, ..record });
    }
}

fn gap(before: Option<Time>, time: Option<Time>) -> Option<std::time::Duration> {
    Some(time?.since(before?))
}

/// Whether bytes are missing here, so that no frame and no exchange can be followed across it.
fn breaks_the_stream(event: &LineEvent) -> bool {
    matches!(event, LineEvent::Lost(_) | LineEvent::Disconnected)
}
