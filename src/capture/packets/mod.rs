//! pcap and pcapng: the two containers, and what each link type in them carries.

mod pcap;
mod pcapng;
mod serial;
mod ticks;
mod urb;

use pcap_file::Endianness;

pub(super) use pcap::Pcap;
pub(super) use pcapng::PcapNg;

use super::census::PacketCounts;
use super::input::CUT_SHORT;
use super::net::{self, Network};
use super::record::layout::RTAC_SERIAL;
use super::usb::Usb;
use super::{Cause, Flow, Input, Output, Reader};
use crate::wire::{Direction, Time};

/// The longest block or packet. Wireshark's own limit for most link types is 256 KiB.
const MAX_BLOCK: usize = 16 << 20;

/// A file format that holds packets.
pub(super) trait Container: Send + 'static {
    /// Reads the block or record at the start of `bytes`, and says how long it was.
    fn read(&mut self, bytes: &[u8], to: &mut Dissector, out: &mut Output) -> Result<usize, Stop>;
}

/// Why a container read nothing.
pub(super) enum Stop {
    /// The block takes this many bytes, and they have not all arrived.
    Needs(usize),
    Damaged(&'static str),
    Refused(Cause),
}

struct Packet<'a> {
    link_type: u16,
    /// The interface's name, or else its number.
    interface: &'a str,
    order: Order,
    time: Option<Time>,
    direction: Direction,
    /// The first comment, if any.
    comment: &'a [u8],
    data: &'a [u8],
    /// How many bytes the snap length cut off.
    missing: usize,
}

/// Reads numbers in a file's byte order.
#[derive(Clone, Copy)]
struct Order(Endianness);

impl Order {
    const LITTLE: Self = Self(Endianness::Little);

    fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        let number = u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }

    fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        let number = u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }

    fn u64(self, bytes: &[u8], at: usize) -> Option<u64> {
        let number = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }
}

fn is_serial(link_type: u16) -> bool {
    matches!(link_type, RTAC_SERIAL | 147..=162)
}

/// Sends each packet to the reader of its link type.
#[derive(Default)]
pub(super) struct Dissector {
    serial: serial::Serial,
    network: Network,
    usb: Usb,
    census: PacketCounts,
}

impl Dissector {
    fn declare(&mut self, link_type: u16) {
        self.census.has_serial |= is_serial(link_type);
    }

    #[inline]
    fn packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        if is_serial(packet.link_type) {
            self.serial.packet(packet, out);
        } else {
            self.carrier(packet, out);
        }
    }

    /// A packet of a network or a bus, which may carry a serial line.
    fn carrier(&mut self, packet: &Packet<'_>, out: &mut Output) {
        let Packet { link_type, data, missing, time, .. } = *packet;
        if net::LINK_TYPES.contains(&link_type) {
            self.network.packet(link_type, (data, missing), time, &mut self.census, out);
        } else if !urb::LINK_TYPES.contains(&link_type) {
            self.census.count_link_type(link_type);
        } else if let Some(transfer) = urb::transfer(packet) {
            self.usb.transfer(&transfer, &mut self.census, out);
        } else {
            self.census.count("other USB");
        }
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.network.finish(&mut self.census, out);
        self.usb.finish(&mut self.census, out);
        self.census.verdict()
    }
}

pub(super) fn reader(container: impl Container, input: Input) -> Box<dyn Reader> {
    Box::new(Packets { container, input, dissector: Dissector::default() })
}

struct Packets<C> {
    container: C,
    input: Input,
    dissector: Dissector,
}

impl<C: Container> Packets<C> {
    fn end(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        self.input.report_break(out);
        if !self.input.window().is_empty() {
            out.warn_once(CUT_SHORT);
        }
        self.dissector.finish(out).map(|()| Flow::End)
    }

    fn fail(&mut self, cause: Cause, out: &mut Output) -> Result<Flow, Cause> {
        // What is held for reassembly still goes out; the failure matters more than its verdict.
        self.dissector.finish(out).ok();
        Err(cause)
    }
}

impl<C: Container> Reader for Packets<C> {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let began = self.input.position();
        let stop = loop {
            match self.container.read(self.input.window(), &mut self.dissector, out) {
                Ok(length) => self.input.consume(length),
                Err(stop) => break stop,
            }
        };
        let at = self.input.position();
        match stop {
            Stop::Needs(length) if length > MAX_BLOCK => {
                let limit = MAX_BLOCK >> 20;
                let message = format!(
                    "the block at byte {at} claims {length} bytes, over the limit of {limit} MiB; \
                     the file is probably damaged, and `pcapfix` may repair it"
                );
                self.fail(Cause::OverLimit(message), out)
            }
            Stop::Needs(length) if at > began || self.input.require(length)? => Ok(Flow::More),
            Stop::Needs(_) => self.end(out),
            // After a power cut, a file system may fill the end of a file with zeros.
            Stop::Damaged(_) if self.input.window().iter().all(|&byte| byte == 0) => self.end(out),
            Stop::Damaged(what) => self.fail(Cause::Damaged { at, what }, out),
            Stop::Refused(cause) => self.fail(cause, out),
        }
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
