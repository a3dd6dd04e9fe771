//! Reads the classic pcap file format.

use byteorder_slice::{BigEndian, LittleEndian};
use pcap_file::Endianness;
use pcap_file::pcap::{PcapHeader, PcapTsResolution, RawPcapPacket};

use super::{BlockError, ByteOrder, Container, Dissector, Packet};
use crate::capture::{Input, Output, ReadError};
use crate::wire::{Chunk, Direction, Time};

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;

pub(in crate::capture) struct Pcap {
    order: ByteOrder,
    link_type: u16,
    nanos_per_tick: i64,
}

impl Pcap {
    pub(in crate::capture) fn open(input: &mut Input) -> Result<Self, ReadError> {
        input.require(FILE_HEADER)?;
        let (_, header) =
            PcapHeader::from_slice(input.window()).map_err(|_| ReadError::CutInHeader)?;
        input.consume(FILE_HEADER);
        Ok(Self {
            order: ByteOrder(header.endianness),
            // The upper bits describe a frame check sequence.
            link_type: u32::from(header.datalink) as u16,
            nanos_per_tick: match header.ts_resolution {
                PcapTsResolution::MicroSecond => 1000,
                PcapTsResolution::NanoSecond => 1,
            },
        })
    }
}

impl Container for Pcap {
    fn read(
        &mut self,
        bytes: &[u8],
        dissector: &mut Dissector,
        out: &mut Output,
    ) -> Result<usize, BlockError> {
        dissector.note_link_type(self.link_type);
        let parsed = match self.order.0 {
            Endianness::Big => RawPcapPacket::from_slice::<BigEndian>(bytes),
            Endianness::Little => RawPcapPacket::from_slice::<LittleEndian>(bytes),
        };
        let Ok((rest, record)) = parsed else {
            return Err(BlockError::Incomplete(self.claimed_length(bytes)));
        };
        // A record has no end marker. If it ends in zeros that go on, they are not data.
        let from_last_byte = &bytes[bytes.len() - rest.len() - 1..];
        if from_last_byte.len() > RECORD_HEADER && from_last_byte.iter().all(|&byte| byte == 0) {
            return Err(BlockError::Damaged("a run of zeros"));
        }
        let nanos = i64::from(record.ts_sec) * 1_000_000_000
            + i64::from(record.ts_frac) * self.nanos_per_tick;
        let packet = Packet {
            link_type: self.link_type,
            interface: Chunk::ONLY_LINK,
            order: self.order,
            time: Some(Time::from_nanos(nanos)),
            duration: 0,
            direction: Direction::Unknown,
            comment: &[],
            data: &record.data,
            missing: record.orig_len.saturating_sub(record.incl_len) as usize,
        };
        dissector.packet(&packet, out);
        Ok(bytes.len() - rest.len())
    }

    fn claimed_length(&self, bytes: &[u8]) -> usize {
        (self.order.u32(bytes, 8).unwrap_or(0) as usize).saturating_add(RECORD_HEADER)
    }
}
