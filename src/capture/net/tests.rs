//! Tests of network captures: link headers, TCP reassembly, telnet and the choice of streams.

use etherparse::PacketBuilder;

use crate::capture::Options;
use crate::capture::testing::{QUERY, REPLY, ReadResult, options, pcap, read, read_with, settings};
use crate::wire::LineEvent;

/// Builds the IP packets of one connection. Each side's sequence numbers wrap within ten bytes.
#[derive(Clone, Copy)]
pub(in crate::capture) struct Connection {
    pub(in crate::capture) ports: [u16; 2],
    pub(in crate::capture) is_v6: bool,
}

pub(in crate::capture) const NEC: Connection = Connection { ports: [50_000, 7142], is_v6: false };
const HOST: usize = 0;
const DEVICE: usize = 1;
const FIRST: u32 = u32::MAX - 9;

impl Connection {
    fn to_port(port: u16) -> Self {
        Self { ports: [50_000, port], ..NEC }
    }

    fn builder(
        self,
        side: usize,
        offset: u32,
    ) -> etherparse::PacketBuilderStep<etherparse::TcpHeader> {
        let (from, to) = (side as u8 + 1, 2 - side as u8);
        let ip = if self.is_v6 {
            PacketBuilder::ipv6([from; 16], [to; 16], 64)
        } else {
            PacketBuilder::ipv4([192, 0, 2, from], [192, 0, 2, to], 64)
        };
        ip.tcp(self.ports[side], self.ports[1 - side], FIRST.wrapping_add(offset), 1000)
    }

    pub(in crate::capture) fn data(self, side: usize, offset: u32, payload: &[u8]) -> Vec<u8> {
        written(self.builder(side, offset).psh(), payload)
    }

    fn syn(self) -> Vec<u8> {
        written(self.builder(HOST, u32::MAX).syn(), &[])
    }

    fn exchange(self) -> Vec<Vec<u8>> {
        vec![self.data(HOST, 0, QUERY), self.data(DEVICE, 0, REPLY)]
    }
}

fn written(
    builder: etherparse::PacketBuilderStep<etherparse::TcpHeader>,
    payload: &[u8],
) -> Vec<u8> {
    let mut packet = Vec::new();
    builder.write(&mut packet, payload).unwrap();
    packet
}

fn read_ip(packets: &[Vec<u8>]) -> ReadResult {
    read(&pcap(101, packets))
}

#[test]
fn every_link_header_is_taken_off_and_padding_is_not_data() {
    for (is_v6, protocol) in [(false, [0x08, 0x00]), (true, [0x86, 0xDD])] {
        let headers = [
            (1, [&[0; 12][..], &protocol].concat()),
            (1, [&[0; 12][..], &[0x81, 0, 0, 5], &protocol].concat()),
            (113, [&[0; 14][..], &protocol].concat()),
            (276, [&protocol[..], &[0; 18]].concat()),
            (0, vec![2, 0, 0, 0]),
            (if is_v6 { 229 } else { 228 }, vec![]),
        ];
        for (link_type, header) in headers {
            let packets = Connection { is_v6, ..NEC }.exchange();
            let framed: Vec<_> =
                packets.iter().map(|ip| [&header, ip, &[0; 6][..]].concat()).collect();
            read(&pcap(link_type, &framed)).assert_exchange();
        }
    }
}

#[test]
fn segments_in_any_order_and_any_overlap_give_the_stream() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..200 {
        let mut packets: Vec<_> = (0..3)
            .map(|third| NEC.data(HOST, third * 5, &QUERY[third as usize * 5..][..5]))
            .collect();
        for start in [random.usize(..15), random.usize(..15)] {
            packets.push(NEC.data(HOST, start as u32, &QUERY[start..random.usize(start..=15)]));
        }
        random.shuffle(&mut packets);
        packets.splice(..0, (round % 2 == 0).then(|| NEC.syn()));
        packets.push(NEC.data(DEVICE, 0, REPLY));
        let got = read_ip(&packets);
        got.assert_exchange();
        assert_eq!(got.events(), []);
    }
}

#[test]
fn an_acknowledged_gap_is_reported_before_the_reply() {
    let reply = written(NEC.builder(DEVICE, 0).ack(FIRST.wrapping_add(15)), REPLY);
    let got = read_ip(&[
        NEC.syn(),
        NEC.data(HOST, 0, &QUERY[..4]),
        NEC.data(HOST, 9, &QUERY[9..]),
        reply,
    ]);
    assert_eq!(got.events(), [LineEvent::Lost(Some(5))]);
    let order: Vec<_> = got.chunks.iter().map(|chunk| chunk.bytes()).collect();
    assert_eq!(order, [&QUERY[..4], &[], &QUERY[9..], REPLY]);
}

#[test]
fn telnet_is_removed_wherever_the_segments_are_cut() {
    let port = Connection::to_port(2217);
    let sent = [
        &b"\xFF\xFB\x2C\xFF\xFA\x2C\x01\x00\x00\x4B\x00\xFF\xF0\xFF\xFA\x2C\x02\x07\xFF\xF0"[..],
        b"\xFF\xFA\x2C\x03\x03\xFF\xF0\xFF\xFA\x2C\x04\x02\xFF\xF0a\xFF\xFF\r\0\xFF\xF1b",
    ]
    .concat();
    for cut in 1..sent.len() {
        let parts = [port.data(HOST, 0, &sent[..cut]), port.data(HOST, cut as u32, &sent[cut..])];
        let error = port.data(DEVICE, 0, b"\xFF\xFA\x2C\x6A\x08\xFF\xF0");
        let got = read_ip(&[&[port.syn()], &parts[..], &[error]].concat());
        assert_eq!(got.host(), b"a\xFF\r\0b", "cut at {cut}");
        assert_eq!(got.events(), [settings("19200 7E2"), LineEvent::Framing]);
    }
}

#[test]
fn a_bare_stream_is_never_unescaped() {
    let sent = b"\xFF\xFF\r\0\xFF\xFB\x01";
    assert_eq!(read_ip(&[NEC.data(HOST, 0, sent)]).host(), sent);
}

#[test]
fn a_stream_is_serial_by_its_port_or_its_frames_or_by_choice() {
    let web = Connection::to_port(80).data(HOST, 0, b"GET / HTTP/1.1\r\n\r\n");
    let packets =
        [NEC.exchange(), vec![web.clone()], Connection::to_port(8899).exchange()].concat();
    let got = read_ip(&packets);
    assert_eq!(got.links, ["192.0.2.1:50000-192.0.2.2:7142", "192.0.2.1:50000-192.0.2.2:8899"]);
    assert_eq!(got.device(), REPLY.repeat(2));

    let choose = |link: &str| {
        read_with(&pcap(101, &packets), Options { link: Some(link.into()), ..options() })
    };
    choose("192.0.2.2:8899").assert_exchange();
    assert_eq!(choose("80").host(), b"GET / HTTP/1.1\r\n\r\n");
    assert!(choose("81").failed_with("192.0.2.2:7142"));
    assert!(read_ip(&[web]).failed_with("1 packet (1 TCP); if one of these is serial"));
}

#[test]
fn a_new_connection_between_the_same_ports_starts_afresh() {
    let again = written(NEC.builder(HOST, 4999).syn(), &[]);
    let got = read_ip(&[NEC.syn(), NEC.data(HOST, 0, QUERY), again, NEC.data(HOST, 5000, QUERY)]);
    assert_eq!((got.host(), got.events()), (QUERY.repeat(2), vec![]));
}

#[test]
fn a_flood_of_connections_loses_no_serial_bytes() {
    let flood = (0..40_000).map(|port| Connection { ports: [port, 80], ..NEC }.syn());
    let mut packets = vec![NEC.data(HOST, 0, QUERY)];
    packets.extend(flood.chain([NEC.data(DEVICE, 0, REPLY)]));
    read_ip(&packets).assert_exchange();
}

/// The connection from the host's port 50000 plus `number`.
fn numbered(number: u16, device_port: u16) -> Connection {
    Connection { ports: [50_000 + number, device_port], ..NEC }
}

#[test]
fn a_controller_that_reconnects_has_one_link() {
    let [first, second] = [50_000, 50_001].map(|port| format!("192.0.2.1:{port}-192.0.2.2:8899"));
    // The last connection has no frame, and its port is not a known one.
    let last = vec![numbered(2, 8899).data(HOST, 0, b"damaged")];
    let packets = [numbered(0, 8899).exchange(), numbered(1, 8899).exchange(), last].concat();
    let choose = |link: Option<&str>| {
        read_with(&pcap(101, &packets), Options { link: link.map(Into::into), ..options() })
    };
    for got in [choose(None), choose(Some(&first)), choose(Some("192.0.2.2"))] {
        assert_eq!(got.links, [first.as_str()]);
        assert_eq!(got.host(), [QUERY, QUERY, b"damaged"].concat());
    }
    choose(Some(&second)).assert_exchange();
    choose(Some("50001")).assert_exchange();
}

#[test]
fn connections_that_take_turns_are_separate_links() {
    let [a, b] = [0, 1].map(|number| numbered(number, 7142));
    let again = |it: Connection| vec![it.data(HOST, 15, QUERY), it.data(DEVICE, 27, REPLY)];
    let got = read_ip(&[a.exchange(), b.exchange(), again(a), again(b)].concat());
    let is_first: Vec<_> = got.chunks.iter().map(|chunk| chunk.link == got.links[0]).collect();
    assert_eq!(is_first, [true, true, true, true, true, true, false, false]);
}
