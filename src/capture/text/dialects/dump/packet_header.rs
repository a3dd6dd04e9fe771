//! Detects and removes the packet headers in a Wireshark hex dump.

use crate::capture::net::{self, Network};
use crate::capture::packet_counts::PacketCounts;
use crate::capture::record::layout::{self, RTAC_HEADER};
use crate::capture::{Output, ReadError};
use crate::wire::{Chunk, Direction};

pub(super) enum PacketHeader {
    None,
    Rtac,
    Network(u16, Network, PacketCounts),
}

impl PacketHeader {
    pub(super) fn of(packets: &[Vec<u8>]) -> Self {
        let is_used =
            |&link_type: &u16| packets.iter().any(|packet| net::is_transport(link_type, packet));
        let is_rtac = |packet: &Vec<u8>| layout::parse_rtac_time(packet).is_some();
        match net::LINK_TYPES.into_iter().find(is_used) {
            Some(link_type) => {
                log::debug!("link type {link_type}: a packet parses as TCP or UDP with it");
                Self::Network(link_type, Network::default(), PacketCounts::default())
            }
            None if !packets.is_empty() && packets.iter().all(is_rtac) => {
                log::debug!("RTAC headers: every packet starts with one");
                Self::Rtac
            }
            None => Self::None,
        }
    }

    pub(super) fn packet(&mut self, bytes: &[u8], out: &mut Output) {
        match self {
            _ if bytes.is_empty() => {}
            Self::None => out.push(Chunk::new(Direction::Unknown, None, bytes)),
            Self::Rtac => {
                let direction =
                    layout::sender(bytes.get(layout::EVENT_CODE_OFFSET).copied().unwrap_or(0));
                let data = bytes.get(RTAC_HEADER..).unwrap_or_default();
                out.push(Chunk::new(direction, layout::parse_rtac_time(bytes), data));
            }
            Self::Network(link_type, network, counts) => {
                network.packet(*link_type, (bytes, 0), None, counts, out);
            }
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        let Self::Network(_, network, counts) = self else { return Ok(()) };
        network.finish(counts, out);
        counts.require_serial()
    }
}
