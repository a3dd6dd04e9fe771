//! Reads the pcapng file format.
//!
//! `pcap_file` splits the file into blocks. Block bodies are parsed here, because the crate rejects
//! files that Wireshark reads, such as one with an interface name that is not UTF-8.

use std::iter;

use byteorder_slice::{BigEndian, LittleEndian};
use pcap_file::Endianness;
use pcap_file::pcapng::blocks::{
    ENHANCED_PACKET_BLOCK, INTERFACE_DESCRIPTION_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK,
    SIMPLE_PACKET_BLOCK,
};
use pcap_file::pcapng::{RawBlock, RawBlockParseError};

use super::ticks::TickClock;
use super::{BlockError, ByteOrder, Container, Dissector, MAX_BLOCK, Packet, is_serial};
use crate::capture::record::layout;
use crate::capture::{Input, Output, ReadError};
use crate::wire::{Direction, LineSettings};

/// Bounds memory. A recording starts a new section long before this.
const MAX_INTERFACES: usize = 65_536;
/// Longer interface names are truncated, which bounds memory.
const MAX_NAME: usize = 256;
/// A name is checked for duplicates among only this many interfaces, to avoid quadratic time.
const MAX_NAME_COMPARISONS: usize = 256;
/// An empty block: its type, and its length at both ends.
const MIN_BLOCK_LENGTH: usize = 12;
/// The fields of a packet block before its data.
const PACKET_HEADER: usize = 20;

// Option codes from the pcapng specification.
const COMMENT: u16 = 1;
const PACKET_FLAGS: u16 = 2;
const INTERFACE_NAME: u16 = 2;
const INTERFACE_DESCRIPTION: u16 = 3;
const INTERFACE_SPEED: u16 = 8;
const INTERFACE_RESOLUTION: u16 = 9;
const INTERFACE_OFFSET: u16 = 14;

pub(in crate::capture) struct PcapNg {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// Sections read so far. Only the first one sets the capabilities.
    sections: u64,
    is_recording: bool,
}

struct Interface {
    link_type: u16,
    snap_length: usize,
    name: String,
    clock: Option<TickClock>,
}

impl PcapNg {
    /// Waits for the section header, which holds a recording's capabilities.
    pub(in crate::capture) fn open(input: &mut Input) -> Result<Self, ReadError> {
        while let Err(BlockError::Incomplete(length @ ..=MAX_BLOCK)) =
            block(ByteOrder::LITTLE, input.window())
        {
            if !input.require(length)? {
                return Err(ReadError::CutInHeader);
            }
        }
        Ok(Self::new())
    }

    pub(in crate::capture) fn new() -> Self {
        Self { order: ByteOrder::LITTLE, interfaces: Vec::new(), sections: 0, is_recording: false }
    }

    #[cold]
    fn section(&mut self, body: &[u8], out: &mut Output) {
        self.order =
            ByteOrder(if body.starts_with(&[0x1A]) { Endianness::Big } else { Endianness::Little });
        self.interfaces.clear();
        self.sections += 1;
        let comments = options(self.order, body, 16).filter(|&(code, _)| code == COMMENT);
        let header = comments.filter_map(|(_, text)| layout::Header::parse(text)).next();
        self.is_recording = header.is_some();
        if let Some(header) = header {
            if header.version > layout::VERSION {
                out.warn_once("it was recorded by a newer tapline; upgrade to read all of it");
            }
            if self.sections == 1 {
                out.capabilities = header.capabilities;
            }
        }
    }

    fn interface(&self, body: &[u8], out: &mut Output) -> Option<Interface> {
        let option = |wanted| {
            options(self.order, body, 8).find_map(|(code, value)| (code == wanted).then_some(value))
        };
        let number = |code| self.order.u64(option(code)?, 0);
        let link_type = self.order.u16(body, 0)?;
        if is_serial(link_type) && !self.is_recording && out.capabilities.settings.is_none() {
            out.capabilities.settings =
                settings(option(INTERFACE_DESCRIPTION), number(INTERFACE_SPEED));
        }
        let name = option(INTERFACE_NAME).map(|name| &name[..name.len().min(MAX_NAME)]);
        let name = name.map(|name| String::from_utf8_lossy(name).trim_end_matches('\0').to_owned());
        let is_unused = |name: &String| {
            self.interfaces.iter().take(MAX_NAME_COMPARISONS).all(|other| other.name != *name)
        };
        let name = name.filter(|name| self.is_recording || !name.is_empty() && is_unused(name));
        let resolution = option(INTERFACE_RESOLUTION).and_then(<[u8]>::first);
        let clock =
            TickClock::new(resolution.copied(), number(INTERFACE_OFFSET).unwrap_or(0) as i64);
        Some(Interface {
            link_type,
            snap_length: self.order.u32(body, 4)? as usize,
            name: name.unwrap_or_else(|| self.interfaces.len().to_string()),
            clock: (option(COMMENT) != Some(layout::UNTIMED.as_bytes())).then_some(clock),
        })
    }

    /// An enhanced packet block, or the obsolete one that differs only in its interface field.
    #[inline]
    fn packet<'a>(&'a self, kind: u32, body: &'a [u8]) -> Option<Packet<'a>> {
        let (fixed, rest) = body.split_first_chunk::<PACKET_HEADER>()?;
        let field = |at| self.order.u32(fixed, at);
        let number =
            if kind == PACKET_BLOCK { self.order.u16(fixed, 0)?.into() } else { field(0)? };
        let interface = self.interfaces.get(number as usize)?;
        let ticks = u64::from(field(4)?) << 32 | u64::from(field(8)?);
        let data = rest.get(..field(12)? as usize)?;
        let mut packet = interface.packet(self.order, data, field(16)? as usize);
        packet.time = interface.clock.map(|clock| clock.time(ticks));
        for (code, value) in options(self.order, rest, data.len().next_multiple_of(4)) {
            match code {
                PACKET_FLAGS => {
                    packet.direction =
                        layout::direction_from_flags(self.order.u32(value, 0).unwrap_or(0));
                }
                COMMENT if packet.comment.is_empty() => packet.comment = value,
                layout::DURATION_OPTION if self.is_recording => {
                    packet.duration = self.order.u64(value, 0).unwrap_or(0);
                }
                _ => {}
            }
        }
        Some(packet)
    }

    fn simple_packet<'a>(&'a self, body: &'a [u8]) -> Option<Packet<'a>> {
        let interface = self.interfaces.first()?;
        let (original, padded) = (self.order.u32(body, 0)? as usize, body.get(4..)?);
        let limit = if interface.snap_length == 0 { usize::MAX } else { interface.snap_length };
        Some(interface.packet(
            self.order,
            &padded[..original.min(limit).min(padded.len())],
            original,
        ))
    }

    #[cold]
    fn add_interface(
        &mut self,
        body: &[u8],
        dissector: &mut Dissector,
        out: &mut Output,
    ) -> Result<(), BlockError> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(BlockError::Fatal(ReadError::OverLimit(format!(
                "it has over {MAX_INTERFACES} interfaces; export the ones that matter from Wireshark"
            ))));
        }
        let interface =
            self.interface(body, out).ok_or(BlockError::Damaged("a short interface block"))?;
        dissector.note_link_type(interface.link_type);
        if is_serial(interface.link_type) && !self.is_recording {
            dissector.serial.wires.add_interface(&interface.name);
        }
        self.interfaces.push(interface);
        Ok(())
    }
}

impl Container for PcapNg {
    fn read(
        &mut self,
        bytes: &[u8],
        dissector: &mut Dissector,
        out: &mut Output,
    ) -> Result<usize, BlockError> {
        let block = block(self.order, bytes)?;
        let (body, length) = (&*block.body, block.initial_len as usize);
        let packet = match block.type_ {
            kind @ (ENHANCED_PACKET_BLOCK | PACKET_BLOCK) => self.packet(kind, body),
            SIMPLE_PACKET_BLOCK => self.simple_packet(body),
            INTERFACE_DESCRIPTION_BLOCK => {
                return self.add_interface(body, dissector, out).map(|()| length);
            }
            SECTION_HEADER_BLOCK => {
                self.section(body, out);
                dissector.counts.has_serial |= self.is_recording;
                return Ok(length);
            }
            _ => return Ok(length),
        };
        match packet {
            Some(packet) => {
                dissector.packet(&packet, out);
                if !packet.comment.is_empty() {
                    let start = PACKET_HEADER + packet.data.len().next_multiple_of(4);
                    let comments = options(self.order, body, start).filter(|it| it.0 == COMMENT);
                    dissector.comments(&packet, comments.map(|(_, text)| text), out);
                }
            }
            None => out.warn("a packet was left out: its length or its interface is wrong"),
        }
        Ok(length)
    }

    fn claimed_length(&self, bytes: &[u8]) -> usize {
        (self.order.u32(bytes, 4).unwrap_or(0) as usize).max(MIN_BLOCK_LENGTH)
    }
}

impl Interface {
    fn packet<'a>(&'a self, order: ByteOrder, data: &'a [u8], original: usize) -> Packet<'a> {
        Packet {
            link_type: self.link_type,
            interface: &self.name,
            order,
            time: None,
            duration: 0,
            direction: Direction::Unknown,
            comment: &[],
            data,
            missing: original.saturating_sub(data.len()),
        }
    }
}

#[inline]
fn block(order: ByteOrder, bytes: &[u8]) -> Result<RawBlock<'_>, BlockError> {
    let parsed = match order.0 {
        Endianness::Big => RawBlock::from_slice::<BigEndian>(bytes),
        Endianness::Little => RawBlock::from_slice::<LittleEndian>(bytes),
    };
    match parsed {
        Ok((_, block)) => Ok(block),
        Err(RawBlockParseError::IncompleteBuffer(..)) if bytes.len() < MIN_BLOCK_LENGTH => {
            Err(BlockError::Incomplete(MIN_BLOCK_LENGTH))
        }
        // The crate leaves the type and the first length out of its count.
        Err(RawBlockParseError::IncompleteBuffer(rest, _)) => {
            Err(BlockError::Incomplete(rest.saturating_add(8).max(bytes.len() + 1)))
        }
        Err(_) => Err(BlockError::Damaged("a block's length is wrong")),
    }
}

/// The options that start at `at`, up to the first invalid one.
fn options(order: ByteOrder, body: &[u8], mut at: usize) -> impl Iterator<Item = (u16, &[u8])> {
    iter::from_fn(move || {
        let code = order.u16(body, at).filter(|&code| code != 0)?;
        let length = usize::from(order.u16(body, at + 2)?);
        let value = body.get(at + 4..at + 4 + length)?;
        at += 4 + length.next_multiple_of(4);
        Some((code, value))
    })
}

/// Finds `9600 8N1` in a description, or else takes the speed alone.
fn settings(description: Option<&[u8]>, speed: Option<u64>) -> Option<LineSettings> {
    let description = String::from_utf8_lossy(description.unwrap_or_default());
    let words: Vec<_> = description.split([' ', ',', ';', '(', ')', '\0']).collect();
    words.windows(2).find_map(|pair| pair.join(" ").parse().ok()).or_else(|| {
        let baud = u32::try_from(speed?).ok().filter(|&baud| baud > 0)?;
        Some(LineSettings { baud, ..LineSettings::default() })
    })
}
