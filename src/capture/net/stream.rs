//! One connection: which end is the device, and whether it carries serial traffic at all.

use std::net::SocketAddr;

use super::headers::Segment;
use super::reassembly::Reassembly;
use super::telnet::{Item, Telnet};
use crate::capture::census::PacketCounts;
use crate::capture::{Options, Output};
use crate::wire::{Chunk, Chunks, Coverage, Direction, LineEvent, Time};

const RFC_2217_PORT: u16 = 2217;
/// The device's port in the made-up UDP packets that serial-pcap writes.
const SERIAL_PCAP_PORT: u16 = 1422;
/// Clients' ports are drawn from here up.
const FIRST_EPHEMERAL: u16 = 32_768;
/// A stream that shows no frames in this many bytes is something else.
const PROBE: usize = 16 * 1024;
const SIDES: [Direction; 2] = [Direction::Host, Direction::Device];

/// NEC's LAN port, then the defaults of Moxa, Global Caché and Lantronix device servers.
fn is_serial_port(port: u16, is_tcp: bool) -> bool {
    if is_tcp {
        matches!(port, 7142 | 4001..=4016 | 4999 | 10001 | 10002 | RFC_2217_PORT)
    } else {
        port == SERIAL_PCAP_PORT
    }
}

enum Verdict {
    Serial,
    /// The chunks so far, their bytes, and how many bytes there were when they were last scored.
    Open {
        held: Chunks,
        length: usize,
        scored: usize,
    },
    Other,
}

pub(super) struct Stream {
    pub(super) last_heard: u64,
    name: String,
    host: SocketAddr,
    sides: [Reassembly; 2],
    telnet: Telnet,
    verdict: Verdict,
    has_begun: bool,
}

impl Stream {
    pub(super) fn new(first: &Segment<'_>, options: &Options) -> Self {
        let is_known = |end: SocketAddr| is_serial_port(end.port(), first.tcp.is_some());
        let is_from_device = match first.tcp {
            _ if is_known(first.from) != is_known(first.to) => is_known(first.from),
            Some(tcp) if tcp.syn => tcp.acknowledged.is_some(),
            // Failing all else, the host speaks first.
            _ => first.from.port() < FIRST_EPHEMERAL && first.to.port() >= FIRST_EPHEMERAL,
        };
        let (host, device) =
            if is_from_device { (first.to, first.from) } else { (first.from, first.to) };
        let name = format!("{host}-{device}");
        let mut telnet = Telnet::default();
        if device.port() == RFC_2217_PORT && first.tcp.is_some_and(|tcp| !tcp.syn) {
            telnet.assume();
        }
        let verdict = if is_known(device) || options.names(&name) {
            Verdict::Serial
        } else {
            Verdict::Open { held: Chunks::default(), length: 0, scored: 0 }
        };
        Self {
            last_heard: 0,
            name,
            host,
            sides: Default::default(),
            telnet,
            verdict,
            has_begun: false,
        }
    }

    /// True if this segment opens a new connection between the same two ports.
    pub(super) fn is_replaced_by(&self, segment: &Segment<'_>) -> bool {
        let known = self.sides[self.side_of(segment)].syn;
        segment
            .tcp
            .is_some_and(|tcp| tcp.syn && tcp.acknowledged.is_none() && known != Some(tcp.sequence))
    }

    pub(super) fn segment(
        &mut self,
        segment: &Segment<'_>,
        census: &mut PacketCounts,
        out: &mut Output,
    ) {
        let side = self.side_of(segment);
        match (&self.verdict, segment.tcp) {
            (Verdict::Other, _) => return,
            (_, None) => {
                self.pass(Chunk::new(SIDES[side], segment.time, segment.payload), out);
                self.lose(segment.missing as u64, side, segment.time, out);
            }
            (_, Some(tcp)) => {
                self.sides[1 - side].hear_peer(tcp.acknowledged);
                self.drain(1 - side, false, out);
                if !self.sides[side].add(tcp, segment) && matches!(self.verdict, Verdict::Serial) {
                    out.warn_once("data sent again from before the capture began was left out");
                }
                self.drain(side, false, out);
            }
        }
        self.judge(false, census, out);
    }

    pub(super) fn close(&mut self, census: &mut PacketCounts, out: &mut Output) {
        for (side, direction) in SIDES.into_iter().enumerate() {
            self.drain(side, true, out);
            let opening = self.telnet.take_opening(side);
            self.pass(Chunk::new(direction, None, &opening), out);
        }
        self.judge(true, census, out);
    }

    pub(super) fn memory_size(&self) -> usize {
        let held =
            if let Verdict::Open { held, .. } = &self.verdict { held.memory_size() } else { 0 };
        held + self.sides[0].memory_size() + self.sides[1].memory_size()
    }

    fn side_of(&self, segment: &Segment<'_>) -> usize {
        usize::from(segment.from != self.host)
    }

    fn drain(&mut self, side: usize, is_closing: bool, out: &mut Output) {
        while let Some(piece) = self.sides[side].pop(is_closing) {
            self.lose(piece.lost, side, piece.time, out);
            for item in self.telnet.read(side, piece.bytes) {
                match &item {
                    Item::Bytes(bytes) => {
                        self.pass(Chunk::new(SIDES[side], piece.time, bytes), out)
                    }
                    Item::Event(event) => {
                        self.pass(Chunk::event(SIDES[side], piece.time, event), out)
                    }
                }
            }
        }
    }

    fn lose(&mut self, count: u64, side: usize, time: Option<Time>, out: &mut Output) {
        if count > 0 {
            self.pass(Chunk::event(SIDES[side], time, &LineEvent::Lost(Some(count))), out);
        }
    }

    fn pass(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        match &mut self.verdict {
            Verdict::Serial => out.push(chunk.on(&self.name)),
            Verdict::Open { held, length, .. } => {
                *length += chunk.bytes().len();
                held.push(chunk);
            }
            Verdict::Other => {}
        }
    }

    /// Scores what is held each time it has grown by half, so that the work stays linear.
    fn judge(&mut self, is_closing: bool, census: &mut PacketCounts, out: &mut Output) {
        if let Verdict::Open { held, length, scored } = &mut self.verdict {
            let is_last_chance = is_closing || *length >= PROBE || held.len() >= PROBE;
            if *length <= *scored + *scored / 2 && !is_last_chance {
                return;
            }
            *scored = *length;
            if out.options.finds_frames_in(held.iter()) {
                held.iter().for_each(|chunk| out.push(chunk.on(&self.name)));
                self.verdict = Verdict::Serial;
            } else if is_last_chance {
                if *length > 0 {
                    census.offer(&self.name);
                }
                (self.verdict, self.sides) = (Verdict::Other, Default::default());
            }
        }
        if matches!(self.verdict, Verdict::Serial) && !self.has_begun {
            self.has_begun = true;
            census.has_serial = true;
            out.capabilities.coverage = Coverage::BothWays;
            out.list(&self.name);
        }
    }
}
