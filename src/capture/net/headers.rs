//! Parses a packet's link, IP and transport headers.

use std::net::{IpAddr, SocketAddr};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};

use crate::wire::Time;

// Link types from tcpdump.org's registry.
const BSD_LOOPBACK: u16 = 0;
const ETHERNET: u16 = 1;
const BARE_IP: u16 = 101;
const OPENBSD_LOOPBACK: u16 = 108;
const LINUX_COOKED: u16 = 113;
const BARE_IPV4: u16 = 228;
const BARE_IPV6: u16 = 229;
const LINUX_COOKED_2: u16 = 276;

pub(in crate::capture) const LINK_TYPES: [u16; 8] = [
    ETHERNET,
    LINUX_COOKED,
    LINUX_COOKED_2,
    BSD_LOOPBACK,
    OPENBSD_LOOPBACK,
    BARE_IP,
    BARE_IPV4,
    BARE_IPV6,
];

/// Identifies a stream in both directions: the lower address, the higher one, and whether it is
/// TCP.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct StreamKey(SocketAddr, SocketAddr, bool);

/// A TCP segment or a UDP datagram.
pub(super) struct Segment<'a> {
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    pub(super) tcp: Option<TcpFields>,
    pub(super) payload: &'a [u8],
    /// How much of the payload the snap length cut off.
    pub(super) missing: usize,
    pub(super) time: Option<Time>,
}

#[derive(Clone, Copy)]
pub(super) struct TcpFields {
    pub(super) sequence: u32,
    pub(super) acknowledged: Option<u32>,
    pub(super) syn: bool,
    pub(super) fin: bool,
    pub(super) reset: bool,
    pub(super) push: bool,
}

impl Segment<'_> {
    pub(super) fn key(&self) -> StreamKey {
        StreamKey(self.from.min(self.to), self.from.max(self.to), self.tcp.is_some())
    }

    pub(super) fn opens_a_stream(&self) -> bool {
        self.payload.len() + self.missing > 0 || self.tcp.is_some_and(|tcp| tcp.syn)
    }
}

/// True if these bytes are a TCP or UDP packet of this link type.
pub(in crate::capture) fn is_transport(link_type: u16, data: &[u8]) -> bool {
    segment(link_type, data, 1).is_ok_and(|segment| segment.missing == 0)
}

/// Parses a TCP or UDP packet. For any other packet, the error is the name of its type.
pub(super) fn segment(
    link_type: u16,
    data: &[u8],
    missing: usize,
) -> Result<Segment<'_>, &'static str> {
    let packet = slice(link_type, data).ok_or("not IP")?;
    let (from, to, ip): (IpAddr, IpAddr, _) = match &packet.net {
        Some(LaxNetSlice::Ipv4(ip)) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into(), ip.payload())
        }
        Some(LaxNetSlice::Ipv6(ip)) => {
            (ip.header().source_addr().into(), ip.header().destination_addr().into(), ip.payload())
        }
        Some(LaxNetSlice::Arp(_)) => return Err("ARP"),
        None => return Err("not IP"),
    };
    let (ports, tcp, payload) = match &packet.transport {
        Some(TransportSlice::Tcp(tcp)) => {
            let fields = TcpFields {
                sequence: tcp.sequence_number(),
                acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
                syn: tcp.syn(),
                fin: tcp.fin(),
                reset: tcp.rst(),
                push: tcp.psh(),
            };
            // The payload of a RST is diagnostic text, not stream data.
            let payload = if tcp.rst() { &[] } else { tcp.payload() };
            ((tcp.source_port(), tcp.destination_port()), Some(fields), payload)
        }
        Some(TransportSlice::Udp(udp)) => {
            ((udp.source_port(), udp.destination_port()), None, udp.payload())
        }
        Some(TransportSlice::Icmpv4(_) | TransportSlice::Icmpv6(_)) => return Err("ICMP"),
        _ if ip.fragmented => return Err("IP fragments"),
        _ => return Err("other IP"),
    };
    Ok(Segment {
        from: SocketAddr::new(from, ports.0),
        to: SocketAddr::new(to, ports.1),
        tcp,
        payload,
        missing: if ip.incomplete { missing.min(usize::from(u16::MAX)) } else { 0 },
        time: None,
    })
}

fn slice(link_type: u16, data: &[u8]) -> Option<LaxSlicedPacket<'_>> {
    let cooked = |protocol_at: usize, length: usize| {
        let protocol = u16::from_be_bytes(*data.get(protocol_at..)?.first_chunk()?);
        Some(LaxSlicedPacket::from_ether_type(EtherType(protocol), data.get(length..)?))
    };
    match link_type {
        ETHERNET => LaxSlicedPacket::from_ethernet(data).ok(),
        LINUX_COOKED => cooked(14, 16),
        LINUX_COOKED_2 => cooked(0, 20),
        BSD_LOOPBACK | OPENBSD_LOOPBACK => LaxSlicedPacket::from_ip(data.get(4..)?).ok(),
        _ => LaxSlicedPacket::from_ip(data).ok(),
    }
}
