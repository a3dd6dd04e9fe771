//! Tests with missing, damaged, compressed and oversized files.

use std::io::{self, Read as _};
use std::iter;
use std::path::Path;

use super::testing::{QUERY, ReadResult, fixture, fixtures, gzip, options, pcap, read, read_with};
use super::*;
use crate::wire::{Chunks, Direction};

fn endless(start: &[u8], byte: u8) -> Result<Capture, CaptureError> {
    Capture::from_reader_with(
        "pipe",
        io::Cursor::new(start.to_vec()).chain(io::repeat(byte)),
        options(),
    )
}

#[test]
fn every_kind_of_packet_gives_the_exchange() {
    for (name, file) in fixtures("packets") {
        let got = read(&file);
        assert!(got.format.starts_with("pcap") && got.warnings.is_empty(), "{name}: {got:?}");
        got.assert_exchange();
    }
}

#[test]
fn a_file_that_cannot_be_opened_is_named_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let open = |path: &Path| ReadResult::all(Capture::open_with(path, options()));
    assert!(open(&folder.path().join("absent.log")).failed_with("absent.log: no such file"));
    assert!(open(folder.path()).failed_with("it is a folder"));
    for empty in [&b""[..], b"\r\n \r\n", b"\xEF\xBB\xBF", &gzip(b"")] {
        assert!(read(empty).failed_with("it is empty"), "{empty:?}");
    }
}

#[test]
fn a_truncated_capture_gives_its_whole_packets_and_a_warning() {
    let file = pcap(147, &[QUERY.into(), QUERY.into()]);
    let (header, record) = (24, 16 + QUERY.len());
    for length in 4..file.len() {
        let got = read(&file[..length]);
        if length < header {
            assert!(got.failed_with("inside its header"), "{length}");
            continue;
        }
        assert_eq!(got.sent_by(Direction::Unknown), QUERY.repeat((length - header) / record));
        assert_eq!(got.warned("cut short"), (length - header) % record != 0, "{length}");
    }
}

#[test]
fn broken_gzip_gives_what_it_holds_and_a_warning() {
    for file in [fixture("packets", "rtac"), fixture("text", "socat")] {
        let mut compressed = gzip(&file);
        let cut = read(&compressed[..compressed.len() - 4]);
        cut.assert_exchange();
        assert!(cut.warned("cut short"));

        let checksum = compressed.len() - 8;
        compressed[checksum] ^= 1;
        let damaged = read(&compressed);
        damaged.assert_exchange();
        assert!(damaged.warned("gzip data is damaged"));
    }
}

#[test]
fn gzip_within_gzip_is_refused() {
    let deep = iter::successors(Some(QUERY.to_vec()), |file| Some(gzip(file))).nth(5).unwrap();
    assert!(read(&deep).failed_with("gzipped twice"));
}

#[test]
fn a_huge_block_is_refused_before_it_is_read() {
    let huge = 0x7FFF_FFF0_u32.to_le_bytes();
    let pcap = [&fixture("packets", "rtac-early")[..], &[0; 8], &huge, &huge].concat();
    let pcapng = [&fixture("packets", "recording")[..], &[6, 0, 0, 0], &huge].concat();
    for start in [pcap, pcapng] {
        let got = ReadResult::all(endless(&start, 1));
        assert!(got.failed_with("over the limit of 16 MiB"), "{:?}", got.error);
        assert_eq!(got.host(), QUERY);
    }
}

#[test]
fn an_endless_line_of_a_log_is_refused() {
    let got = ReadResult::all(endless(&fixture("text", "log"), b'x'));
    assert!(got.failed_with("line 3 is longer than the limit"), "{:?}", got.error);
    assert_eq!(got.host(), QUERY);
}

#[test]
fn endless_bytes_and_endless_hex_come_in_small_batches() {
    for (written, meant) in [(0xAA, 0xAA), (b'5', 0x55)] {
        let (mut capture, mut batch) = (endless(b"", written).unwrap(), Chunks::default());
        for _ in 0..3 {
            assert!(capture.fill(&mut batch).unwrap() && batch.memory_size() < 1 << 20);
            assert!(batch.iter().flat_map(|chunk| chunk.bytes()).all(|&byte| byte == meant));
        }
    }
}

#[test]
fn a_capture_without_serial_data_lists_its_packets() {
    let got = read(&pcap(105, &vec![vec![0; 30]; 4]));
    assert!(got.failed_with("no serial data in its 4 packets (4 IEEE802_11)"), "{:?}", got.error);
}

#[test]
fn a_private_header_can_be_skipped() {
    let file = pcap(148, &[[b"\x0A", QUERY].concat()]);
    assert_eq!(
        read_with(&file, Options { skip: 1, ..options() }).sent_by(Direction::Unknown),
        QUERY
    );
}
