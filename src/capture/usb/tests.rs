//! Tests of USB captures: chip detection, line settings, line errors and multi-port devices.

use crate::capture::Options;
use crate::capture::testing::{QUERY, REPLY, ReadResult, options, pcap, read, read_with, settings};
use crate::wire::LineEvent;

/// A usbmon record of device 1.2, in the 48-byte form.
fn urb(stage: u8, kind: u8, endpoint: u8, setup: Option<[u8; 8]>, data: &[u8]) -> Vec<u8> {
    let mut header = [0; 48];
    header[8..15].copy_from_slice(&[stage, kind, endpoint, 2, 1, 0, u8::from(setup.is_none())]);
    header[32..36].copy_from_slice(&(data.len() as u32).to_le_bytes());
    header[40..].copy_from_slice(&setup.unwrap_or_default());
    [&header, data].concat()
}

fn request(bytes: &[u8]) -> Vec<u8> {
    urb(b'S', 2, 0, bytes.first_chunk().copied(), &bytes[8..])
}

fn descriptor(answer: &[u8]) -> [Vec<u8>; 2] {
    [request(&[0x80, 6, 0, answer[1], 0, 0, 255, 0]), urb(b'C', 2, 0x80, None, answer)]
}

fn bulk(endpoint: u8, data: &[u8]) -> Vec<u8> {
    urb(if endpoint < 0x80 { b'S' } else { b'C' }, 3, endpoint, None, data)
}

fn read_bus(records: &[Vec<u8>]) -> ReadResult {
    read(&pcap(189, records))
}

#[test]
fn each_chip_is_known_by_its_requests_and_gives_its_settings() {
    type Requests<'a> = &'a [&'a [u8]];
    let cases: [(&str, Requests<'_>, &[u8]); 7] = [
        ("19200 7E2", &[b"\x40\x03\x9C\x80\0\0\0\0", b"\x40\x04\x07\x12\0\0\0\0"], b"\x01\x60"),
        (
            "115200 8N1",
            &[b"\x40\x04\x08\0\x01\0\0\0", b"\x40\x03\x68\xC0\x01\x02\0\0"],
            b"\x32\x60",
        ),
        ("9600 7O1", &[b"\x21\x20\0\0\0\0\x07\0\x80\x25\0\0\0\x01\x07"], b""),
        ("250000 8N1", &[b"\x21\x20\0\0\0\0\x07\0\x80\x03\0\x80\0\0\x08"], b""),
        ("9600 7E2", &[b"\x41\x1E\0\0\0\0\x04\0\x80\x25\0\0", b"\x41\x03\x22\x07\0\0\0\0"], b""),
        ("19200 7E2", &[b"\x40\x9A\x12\x13\x82\xD9\0\0", b"\x40\x9A\x18\x25\xDE\0\0\0"], b""),
        ("115200 8N1", &[b"\x40\xA1\x9C\xC3\x83\xCC\0\0"], b""),
    ];
    for (expected, requests, status) in cases {
        let mut records: Vec<_> = requests.iter().map(|bytes| request(bytes)).collect();
        records.extend([bulk(0x02, QUERY), bulk(0x81, &[status, REPLY].concat())]);
        let got = read_bus(&records);
        got.assert_exchange();
        assert_eq!(got.events(), [settings(expected)]);
    }
}

#[test]
fn without_requests_the_traffic_shows_whether_there_are_status_bytes() {
    read_bus(&[bulk(0x02, QUERY), bulk(0x81, REPLY)]).assert_exchange();
    let replies = REPLY.repeat(5);
    for (size, status) in [(62, b"\x01\x60"), (510, b"\x32\x60")] {
        let transfer: Vec<u8> =
            replies.chunks(size).flat_map(|data| [status, data].concat()).collect();
        assert_eq!(read_bus(&[bulk(0x81, status), bulk(0x81, &transfer)]).device(), replies);
    }
}

#[test]
fn line_errors_become_events() {
    let ftdi = [b"\x01\x60a", b"\x01\x64b", b"\x01\x79\0", b"\x01\x60c", b"\x01\x60d"]
        .map(|data| bulk(0x81, data));
    assert_eq!(read_bus(&ftdi).events(), [LineEvent::Parity, LineEvent::Break]);
    let notification = urb(b'C', 1, 0x83, None, b"\xA1\x20\0\0\0\0\x02\0\x53\0");
    let got = read_bus(&[request(b"\x21\x22\x03\0\0\0\0\0"), notification]);
    assert_eq!(got.events(), [LineEvent::Framing, LineEvent::Overrun]);
}

#[test]
fn descriptors_keep_ports_apart_and_leave_a_disk_out() {
    let interface = |number, class, subclass| vec![9, 4, number, 0, 2, class, subclass, 0, 0];
    let pair = |out, from_device| vec![7, 5, out, 2, 64, 0, 0, 7, 5, from_device, 2, 64, 0, 0];
    let configuration = [
        vec![9, 2, 0, 0, 5, 1, 0, 0x80, 50],
        [interface(0, 8, 6), pair(0x01, 0x81)].concat(),
        [interface(1, 2, 2), interface(2, 10, 0), pair(0x02, 0x85)].concat(),
        [interface(3, 2, 2), interface(4, 10, 0), pair(0x04, 0x83)].concat(),
    ];
    let traffic =
        [bulk(0x81, b"a sector"), bulk(0x04, QUERY), bulk(0x02, b"other"), bulk(0x83, REPLY)];
    let file = pcap(189, &[&descriptor(&configuration.concat())[..], &traffic].concat());
    assert_eq!(read(&file).links, ["usb1.2/2", "usb1.2"]);
    read_with(&file, Options { link: Some("usb1.2/2".into()), ..options() }).assert_exchange();
}

#[test]
fn an_unknown_device_is_read_only_when_named() {
    let file = pcap(189, &[bulk(0x02, b"hello"), bulk(0x81, b"\x31\x68there")]);
    assert!(read(&file).failed_with(
        "2 packets (2 USB bulk); if one of these is serial, choose it with --link: usb1.2"
    ));
    assert_eq!(
        read_with(&file, Options { format: "ftdi".parse().ok(), ..options() }).device(),
        b"there"
    );
}

#[test]
fn usbpcap_is_read_with_a_request_and_its_data_in_separate_stages() {
    let record = |is_completion: u8, endpoint: u8, stage: Option<u8>, data: &[u8]| {
        let mut header = vec![0; 27];
        header[0] = 27 + u8::from(stage.is_some());
        header[16..24].copy_from_slice(&[
            is_completion,
            1,
            0,
            2,
            0,
            endpoint,
            3 - u8::from(stage.is_some()),
            data.len() as u8,
        ]);
        [&header, stage.as_slice(), data].concat()
    };
    let got = read(&pcap(
        249,
        &[
            record(0, 0, Some(0), b"\x21\x20\0\0\0\0\x07\0"),
            record(1, 0, Some(1), b"\xC0\x12\0\0\0\0\x08"),
            record(0, 0x02, None, QUERY),
            record(1, 0x81, None, REPLY),
        ],
    ));
    got.assert_exchange();
    assert_eq!(got.events(), [settings("4800 8N1")]);
}

#[test]
fn an_idle_ftdi_chip_that_repeats_an_overrun_reports_it_once() {
    let records = [&b"\x01\x62a"[..], b"\x01\x62", b"\x01\x62"].map(|data| bulk(0x81, data));
    let got = read_bus(&[&[request(b"\x40\x04\x08\0\0\0\0\0")], &records[..]].concat());
    assert_eq!(got.events(), [LineEvent::Overrun]);
}

/// 3,000,000 / 3.25 is 923,077, which is how Linux sets 921600.
#[test]
fn an_ft_x_has_a_port_number_in_its_baud_request() {
    let device = descriptor(b"\x12\x01\0\x02\0\0\0\x08\x03\x04\x15\x60");
    let rest = [request(b"\x40\x03\x03\x80\x01\0\0\0"), bulk(0x02, QUERY)];
    assert_eq!(read_bus(&[device, rest].concat()).events(), [settings("921600 8N1")]);
}

#[test]
fn cp210x_escapes_are_removed_wherever_the_transfers_are_cut() {
    let sent = b"a\xEC\0\xEC\x01\x04b\xEC\x03\x10\xEC\x02\x02c";
    for cut in 1..sent.len() {
        let got = read_bus(&[
            request(b"\x41\x03\x20\x08\0\0\0\0"),
            request(b"\x41\x15\xEC\0\0\0\0\0"),
            bulk(0x81, &sent[..cut]),
            bulk(0x81, &sent[cut..]),
            request(b"\x41\x00\0\0\0\0\0\0"),
            bulk(0x81, b"\xEC\0"),
        ]);
        assert_eq!(got.device(), b"a\xECbc\xEC\0", "cut at {cut}");
        assert_eq!(got.events(), [LineEvent::Parity, LineEvent::Overrun]);
    }
}

#[test]
fn without_descriptors_each_port_keeps_its_own_endpoints() {
    for [out_1, in_1, out_2, in_2] in [[1, 0x81, 2, 0x82], [2, 0x81, 4, 0x83], [1, 0x82, 3, 0x84]] {
        // The ports' frames interleave, and the second port answers first.
        let halves = [&QUERY[..7], &QUERY[7..]];
        let requests = halves.map(|half| [bulk(out_1, half), bulk(out_2, half)]).concat();
        let file = pcap(189, &[requests, vec![bulk(in_2, b"other"), bulk(in_1, REPLY)]].concat());
        assert_eq!(read(&file).links, ["usb1.2", "usb1.2/2"]);
        let choose =
            |link: &str| read_with(&file, Options { link: Some(link.into()), ..options() });
        choose("usb1.2").assert_exchange();
        assert_eq!(choose("usb1.2/2").device(), b"other");
    }
}
