//! One TCP or UDP stream: decides which end is the device, and whether the data is serial traffic.

use std::net::SocketAddr;

use super::headers::Segment;
use super::reassembly::Reassembly;
use super::telnet::{Telnet, TelnetItem};
use crate::capture::frame_score::FrameScore;
use crate::capture::packet_counts::PacketCounts;
use crate::capture::{Options, Output};
use crate::wire::{Chunk, Chunks, Coverage, Direction, LineEvent, Time};

const RFC_2217_PORT: u16 = 2217;
/// The device's port in the synthetic UDP packets that serial-pcap writes.
const SERIAL_PCAP_PORT: u16 = 1422;
/// The start of Linux's ephemeral port range. A client's port is usually at or above it.
const FIRST_EPHEMERAL: u16 = 32_768;
/// A stream with no frames in this many bytes is not serial. This bounds the buffer.
const PROBE_BYTES: usize = 16 * 1024;
const SIDES: [Direction; 2] = [Direction::Host, Direction::Device];

/// NEC's LAN port, then the defaults of Moxa, Global Caché and Lantronix device servers.
fn is_serial_port(port: u16, is_tcp: bool) -> bool {
    if is_tcp {
        matches!(port, 7142 | 4001..=4016 | 4999 | 10001 | 10002 | RFC_2217_PORT)
    } else {
        port == SERIAL_PCAP_PORT
    }
}

enum StreamKind {
    Serial,
    /// Chunks are buffered until frames are found. `length` counts their bytes, and `scored` is the
    /// length at the last attempt.
    Undecided {
        buffered: Chunks,
        length: usize,
        scored: usize,
    },
    Other,
}

pub(super) struct Stream {
    pub(super) last_activity: u64,
    name: String,
    host: SocketAddr,
    /// Why the other end is the device, for `--debug`.
    direction_reason: &'static str,
    sides: [Reassembly; 2],
    telnet: Telnet,
    kind: StreamKind,
    is_listed: bool,
}

impl Stream {
    pub(super) fn new(first: &Segment<'_>, options: &Options) -> Self {
        let is_known = |end: SocketAddr| is_serial_port(end.port(), first.tcp.is_some());
        let (is_from_device, direction_reason) = match first.tcp {
            _ if is_known(first.from) != is_known(first.to) => {
                (is_known(first.from), "it is on a known serial port")
            }
            Some(tcp) if tcp.syn => (tcp.acknowledged.is_some(), "it accepted the connection"),
            _ if first.from.port() < FIRST_EPHEMERAL && first.to.port() >= FIRST_EPHEMERAL => {
                (true, "the other end has an ephemeral port")
            }
            _ => (false, "the other end sent first"),
        };
        let (host, device) =
            if is_from_device { (first.to, first.from) } else { (first.from, first.to) };
        let name = format!("{host}-{device}");
        let mut telnet = Telnet::default();
        if device.port() == RFC_2217_PORT && first.tcp.is_some_and(|tcp| !tcp.syn) {
            log::debug!("{name} is assumed to be telnet: it uses the RFC 2217 port");
            telnet.assume_telnet();
        }
        let kind = if is_known(device) || options.selects_link(&name) {
            let reason =
                if is_known(device) { "it uses a known serial port" } else { "chosen by --link" };
            log::debug!("{name} is serial: {reason}");
            StreamKind::Serial
        } else {
            StreamKind::Undecided { buffered: Chunks::default(), length: 0, scored: 0 }
        };
        Self {
            last_activity: 0,
            name,
            host,
            direction_reason,
            sides: Default::default(),
            telnet,
            kind,
            is_listed: false,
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
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        let side = self.side_of(segment);
        match (&self.kind, segment.tcp) {
            (StreamKind::Other, _) => return,
            (_, None) => {
                self.emit(Chunk::new(SIDES[side], segment.time, segment.payload), out);
                self.emit_lost(segment.missing as u64, side, segment.time, out);
            }
            (_, Some(tcp)) => {
                self.sides[1 - side].on_peer_segment(tcp.acknowledged);
                self.drain(1 - side, false, out);
                if !self.sides[side].add(tcp, segment) && matches!(self.kind, StreamKind::Serial) {
                    out.warn_once(
                        "retransmitted data from before the start of the capture was left out",
                    );
                }
                self.drain(side, false, out);
            }
        }
        self.classify(false, counts, out);
    }

    pub(super) fn close(&mut self, counts: &mut PacketCounts, out: &mut Output) {
        for (side, direction) in SIDES.into_iter().enumerate() {
            self.drain(side, true, out);
            let opening = self.telnet.take_opening(side);
            self.emit(Chunk::new(direction, None, &opening), out);
        }
        self.classify(true, counts, out);
    }

    pub(super) fn memory_size(&self) -> usize {
        let buffered = if let StreamKind::Undecided { buffered, .. } = &self.kind {
            buffered.memory_size()
        } else {
            0
        };
        buffered + self.sides[0].memory_size() + self.sides[1].memory_size()
    }

    fn side_of(&self, segment: &Segment<'_>) -> usize {
        usize::from(segment.from != self.host)
    }

    fn drain(&mut self, side: usize, is_closing: bool, out: &mut Output) {
        while let Some(piece) = self.sides[side].pop(is_closing) {
            self.emit_lost(piece.lost, side, piece.time, out);
            let was_telnet = self.telnet.is_telnet();
            let items = self.telnet.read(side, piece.bytes);
            if self.telnet.is_telnet() && !was_telnet {
                log::debug!("{} is telnet: it has a telnet negotiation", self.name);
            }
            for item in items {
                match &item {
                    TelnetItem::Bytes(bytes) => {
                        self.emit(Chunk::new(SIDES[side], piece.time, bytes), out)
                    }
                    TelnetItem::Event(event) => {
                        self.emit(Chunk::event(SIDES[side], piece.time, event), out)
                    }
                }
            }
        }
    }

    fn emit_lost(&mut self, count: u64, side: usize, time: Option<Time>, out: &mut Output) {
        if count > 0 {
            self.emit(Chunk::event(SIDES[side], time, &LineEvent::Lost(Some(count))), out);
        }
    }

    fn emit(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        match &mut self.kind {
            StreamKind::Serial => out.push(chunk.on(&self.name)),
            StreamKind::Undecided { buffered, length, .. } => {
                *length += chunk.bytes().len();
                buffered.push(chunk);
            }
            StreamKind::Other => {}
        }
    }

    /// Decides whether the stream is serial. The buffer is scored again only when it has grown by
    /// half, which keeps the total work linear.
    fn classify(&mut self, is_closing: bool, counts: &mut PacketCounts, out: &mut Output) {
        if let StreamKind::Undecided { buffered, length, scored } = &mut self.kind {
            let must_decide = is_closing || *length >= PROBE_BYTES || buffered.len() >= PROBE_BYTES;
            if *length <= *scored + *scored / 2 && !must_decide {
                return;
            }
            *scored = *length;
            let score = FrameScore::new(buffered.iter(), &out.options);
            if score.is_serial() {
                log::debug!("{} is serial: {score}", self.name);
                buffered.iter().for_each(|chunk| out.push(chunk.on(&self.name)));
                self.kind = StreamKind::Serial;
            } else if must_decide {
                if *length > 0 {
                    log::debug!("{} is not serial: {score}", self.name);
                    counts.add_candidate(&self.name);
                }
                (self.kind, self.sides) = (StreamKind::Other, Default::default());
            }
        }
        if matches!(self.kind, StreamKind::Serial) && !self.is_listed {
            log::debug!(
                "{}: the second address is the device, because {}",
                self.name,
                self.direction_reason
            );
            self.is_listed = true;
            counts.has_serial = true;
            out.capabilities.coverage = Coverage::BothWays;
            out.list_link(&self.name);
        }
    }
}
