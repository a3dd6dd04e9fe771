//! pcap and pcapng: the two containers, and what each link type in them carries.

mod pcap;
mod pcapng;
mod serial;
mod ticks;
mod urb;

use pcap_file::Endianness;

pub(super) use pcap::Pcap;
pub(super) use pcapng::PcapNg;

use super::input::CUT_SHORT;
use super::net::{self, Network};
use super::packet_counts::PacketCounts;
use super::record::layout::RTAC_SERIAL;
use super::usb::Usb;
use super::{Input, Output, ReadError, ReadStatus, Reader};
use crate::wire::{Direction, Time};

/// The longest block or packet. Wireshark's own limit for most link types is 256 KiB.
const MAX_BLOCK: usize = 16 << 20;

/// A file format that holds packets.
pub(super) trait Container: Send + 'static {
    /// Reads the block or record at the start of `bytes`, and returns its length.
    fn read(
        &mut self,
        bytes: &[u8],
        dissector: &mut Dissector,
        out: &mut Output,
    ) -> Result<usize, BlockError>;
}

/// Why a block could not be read.
pub(super) enum BlockError {
    /// The block needs this many bytes, and fewer have arrived.
    Incomplete(usize),
    Damaged(&'static str),
    Fatal(ReadError),
}

/// One captured packet, from either container format.
struct Packet<'a> {
    link_type: u16,
    /// The interface's name, or else its number.
    interface: &'a str,
    order: ByteOrder,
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
struct ByteOrder(Endianness);

impl ByteOrder {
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

/// True for RTAC serial and for the user link types, `DLT_USER0` to `DLT_USER15`.
fn is_serial(link_type: u16) -> bool {
    matches!(link_type, RTAC_SERIAL | 147..=162)
}

/// Sends each packet to the reader of its link type.
#[derive(Default)]
pub(super) struct Dissector {
    serial: serial::SerialDissector,
    network: Network,
    usb: Usb,
    counts: PacketCounts,
}

impl Dissector {
    fn note_link_type(&mut self, link_type: u16) {
        self.counts.has_serial |= is_serial(link_type);
    }

    #[inline]
    fn packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        if is_serial(packet.link_type) {
            self.serial.packet(packet, out);
        } else {
            self.network_or_usb_packet(packet, out);
        }
    }

    /// A packet of a network or a bus, which may carry a serial line.
    fn network_or_usb_packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        let Packet { link_type, data, missing, time, .. } = *packet;
        if net::LINK_TYPES.contains(&link_type) {
            self.network.packet(link_type, (data, missing), time, &mut self.counts, out);
        } else if !urb::LINK_TYPES.contains(&link_type) {
            self.counts.count_link_type(link_type);
        } else if let Some(transfer) = urb::transfer(packet) {
            self.usb.transfer(&transfer, &mut self.counts, out);
        } else {
            self.counts.count("other USB");
        }
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.network.finish(&mut self.counts, out);
        self.usb.finish(&mut self.counts, out);
        self.counts.require_serial()
    }
}

pub(super) fn reader(container: impl Container, input: Input) -> Box<dyn Reader> {
    Box::new(PacketReader { container, input, dissector: Dissector::default() })
}

struct PacketReader<C> {
    container: C,
    input: Input,
    dissector: Dissector,
}

impl<C: Container> PacketReader<C> {
    fn end(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        self.input.warn_if_truncated(out);
        if !self.input.window().is_empty() {
            out.warn_once(CUT_SHORT);
        }
        self.dissector.finish(out).map(|()| ReadStatus::End)
    }

    fn fail(&mut self, cause: ReadError, out: &mut Output) -> Result<ReadStatus, ReadError> {
        // Flush buffered data. `cause` is more useful than a "no serial data" error.
        self.dissector.finish(out).ok();
        Err(cause)
    }
}

impl<C: Container> Reader for PacketReader<C> {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let start = self.input.position();
        let stop = loop {
            match self.container.read(self.input.window(), &mut self.dissector, out) {
                Ok(length) => self.input.consume(length),
                Err(stop) => break stop,
            }
        };
        let at = self.input.position();
        match stop {
            BlockError::Incomplete(length) if length > MAX_BLOCK => {
                let limit = MAX_BLOCK >> 20;
                let message = format!(
                    "the block at byte {at} claims {length} bytes, over the limit of {limit} MiB; \
                     the file is probably damaged, and `pcapfix` may repair it"
                );
                self.fail(ReadError::OverLimit(message), out)
            }
            BlockError::Incomplete(length) if at > start || self.input.require(length)? => {
                Ok(ReadStatus::More)
            }
            BlockError::Incomplete(_) => self.end(out),
            // After a power cut, a file system may fill the end of a file with zeros.
            BlockError::Damaged(_) if self.input.window().iter().all(|&byte| byte == 0) => {
                self.end(out)
            }
            BlockError::Damaged(what) => self.fail(ReadError::Damaged { at, what }, out),
            BlockError::Fatal(cause) => self.fail(cause, out),
        }
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
