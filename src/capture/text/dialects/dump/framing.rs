//! The headers that Wireshark's dump of each packet shows along with the line's bytes.

use crate::capture::census::PacketCounts;
use crate::capture::net::{self, Network};
use crate::capture::record::layout::{self, RTAC_HEADER};
use crate::capture::{Cause, Output};
use crate::wire::{Chunk, Direction};

pub(super) enum Framing {
    None,
    Rtac,
    Network(u16, Network, PacketCounts),
}

impl Framing {
    pub(super) fn of(packets: &[Vec<u8>]) -> Self {
        let is_used =
            |&link_type: &u16| packets.iter().any(|packet| net::is_transport(link_type, packet));
        let is_rtac = |packet: &Vec<u8>| layout::rtac_time(packet).is_some();
        match net::LINK_TYPES.into_iter().find(is_used) {
            Some(link_type) => {
                Self::Network(link_type, Network::default(), PacketCounts::default())
            }
            None if !packets.is_empty() && packets.iter().all(is_rtac) => Self::Rtac,
            None => Self::None,
        }
    }

    pub(super) fn packet(&mut self, bytes: &[u8], out: &mut Output) {
        match self {
            _ if bytes.is_empty() => {}
            Self::None => out.push(Chunk::new(Direction::Unknown, None, bytes)),
            Self::Rtac => {
                let direction = layout::sender(bytes.get(layout::CODE_AT).copied().unwrap_or(0));
                let data = bytes.get(RTAC_HEADER..).unwrap_or_default();
                out.push(Chunk::new(direction, layout::rtac_time(bytes), data));
            }
            Self::Network(link_type, network, census) => {
                network.packet(*link_type, (bytes, 0), None, census, out);
            }
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        let Self::Network(_, network, census) = self else { return Ok(()) };
        network.finish(census, out);
        census.verdict()
    }
}
