//! One TCP or UDP stream: decides which end is the device, and whether the data is serial traffic.

use std::mem;
use std::net::SocketAddr;

use super::headers::Segment;
use super::links::{Connection, Links};
use super::reassembly::Reassembly;
use super::telnet::{Telnet, TelnetItem};
use crate::capture::frame_score::FrameScore;
use crate::capture::packet_counts::PacketCounts;
use crate::capture::{Options, Output};
use crate::wire::{Chunk, Chunks, Content, Coverage, Direction, LineEvent, Time};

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
    connection: Connection,
    host: SocketAddr,
    /// Why the other end is the device, for `--debug`.
    direction_reason: &'static str,
    sides: [Reassembly; 2],
    telnet: Telnet,
    kind: StreamKind,
    is_listed: bool,
}

impl Stream {
    pub(super) fn new(first: &Segment<'_>, links: &Links, options: &Options) -> Self {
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
        let connection = Connection::new(host, device, first.tcp.is_some());
        let name = &connection.name;
        let mut telnet = Telnet::default();
        if device.port() == RFC_2217_PORT && first.tcp.is_some_and(|tcp| !tcp.syn) {
            log::debug!("{name} is assumed to be telnet: it uses the RFC 2217 port");
            telnet.assume_telnet();
        }
        let reasons = [
            (is_known(device), "it uses a known serial port"),
            (options.selects_link(name), "chosen by --link"),
            (links.has_route_of(&connection), "so was an earlier connection to that port"),
        ];
        let kind = if let Some((_, reason)) = reasons.iter().find(|(applies, _)| *applies) {
            log::debug!("{name} is serial: {reason}");
            StreamKind::Serial
        } else {
            StreamKind::Undecided { buffered: Chunks::default(), length: 0, scored: 0 }
        };
        Self {
            last_activity: 0,
            connection,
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
        links: &mut Links,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        let side = self.side_of(segment);
        match (&self.kind, segment.tcp) {
            (StreamKind::Other, _) => return,
            (_, None) => {
                self.emit(Chunk::new(SIDES[side], segment.time, segment.payload), links, out);
                self.emit_lost(segment.missing as u64, side, segment.time, links, out);
            }
            (_, Some(tcp)) => {
                self.sides[1 - side].on_peer_segment(tcp.acknowledged);
                self.drain(1 - side, false, links, out);
                if !self.sides[side].add(tcp, segment) && matches!(self.kind, StreamKind::Serial) {
                    out.warn_once(
                        "retransmitted data from before the start of the capture was left out",
                    );
                }
                self.drain(side, false, links, out);
            }
        }
        self.classify(false, links, counts, out);
        if segment.tcp.is_some_and(|tcp| tcp.fin || tcp.reset) {
            links.release(&self.connection);
        }
    }

    pub(super) fn close(&mut self, links: &mut Links, counts: &mut PacketCounts, out: &mut Output) {
        for (side, direction) in SIDES.into_iter().enumerate() {
            self.drain(side, true, links, out);
            let opening = self.telnet.take_opening(side);
            self.emit(Chunk::new(direction, None, &opening), links, out);
        }
        self.classify(true, links, counts, out);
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

    fn drain(&mut self, side: usize, is_closing: bool, links: &mut Links, out: &mut Output) {
        while let Some(piece) = self.sides[side].pop(is_closing) {
            self.emit_lost(piece.lost, side, piece.time, links, out);
            let was_telnet = self.telnet.is_telnet();
            let items = self.telnet.read(side, piece.bytes);
            if self.telnet.is_telnet() && !was_telnet {
                log::debug!("{} is telnet: it has a telnet negotiation", self.connection.name);
            }
            for item in items {
                match &item {
                    TelnetItem::Bytes(bytes) => {
                        self.emit(Chunk::new(SIDES[side], piece.time, bytes), links, out)
                    }
                    TelnetItem::Event(event) => {
                        self.emit(Chunk::event(SIDES[side], piece.time, event), links, out)
                    }
                }
            }
        }
    }

    fn emit_lost(
        &mut self,
        count: u64,
        side: usize,
        time: Option<Time>,
        links: &mut Links,
        out: &mut Output,
    ) {
        if count > 0 {
            self.emit(Chunk::event(SIDES[side], time, &LineEvent::Lost(Some(count))), links, out);
        }
    }

    fn emit(&mut self, chunk: Chunk<'_>, links: &mut Links, out: &mut Output) {
        match &mut self.kind {
            StreamKind::Serial if chunk.content == Content::Bytes(&[]) => {}
            StreamKind::Serial => {
                out.push(chunk.on(links.name_for(&mut self.connection, &chunk, &out.options)));
            }
            StreamKind::Undecided { buffered, length, .. } => {
                *length += chunk.bytes().len();
                buffered.push(chunk);
            }
            StreamKind::Other => {}
        }
    }

    /// Decides whether the stream is serial. The buffer is scored again only when it has grown by
    /// half, which keeps the total work linear.
    fn classify(
        &mut self,
        is_closing: bool,
        links: &mut Links,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        if let StreamKind::Undecided { buffered, length, scored } = &mut self.kind {
            let must_decide = is_closing || *length >= PROBE_BYTES || buffered.len() >= PROBE_BYTES;
            if *length <= *scored + *scored / 2 && !must_decide {
                return;
            }
            *scored = *length;
            let score = FrameScore::new(buffered.iter(), &out.options);
            if score.is_serial() {
                log::debug!("{} is serial: {score}", self.connection.name);
                let buffered = mem::take(buffered);
                self.kind = StreamKind::Serial;
                buffered.iter().for_each(|chunk| self.emit(chunk, links, out));
            } else if must_decide {
                if *length > 0 {
                    log::debug!("{} is not serial: {score}", self.connection.name);
                    counts.add_candidate(&self.connection.name);
                }
                (self.kind, self.sides) = (StreamKind::Other, Default::default());
            }
        }
        if matches!(self.kind, StreamKind::Serial) && !self.is_listed {
            log::debug!(
                "{}: the second address is the device, because {}",
                self.connection.name,
                self.direction_reason
            );
            self.is_listed = true;
            counts.has_serial = true;
            out.capabilities.coverage = Coverage::BothWays;
            if !links.has_route_of(&self.connection) {
                out.list_link(&self.connection.name);
            }
        }
    }
}
