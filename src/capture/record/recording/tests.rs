//! Tests that recordings read back exactly, also when truncated or split into a ring.

use super::*;
use crate::capture::testing::{ReadResult, read, settings};
use crate::capture::{Capture, Options};
use crate::wire::{Coverage, Direction, Time};

fn numbered(number: u32) -> Vec<u8> {
    format!("message {number:05}").into_bytes()
}

fn open(path: &Path) -> ReadResult {
    ReadResult::all(Capture::open_with(path, Options::default()))
}

#[test]
fn a_recording_reads_back_as_the_chunks_written() {
    let capabilities = SourceCapabilities {
        coverage: Coverage::BothWays,
        reports_line_errors: true,
        trims_line_ends: true,
        settings: "19200 7E2".parse().ok(),
        ..SourceCapabilities::UNKNOWN
    };
    let events = [
        LineEvent::Parity,
        LineEvent::Framing,
        LineEvent::LineError,
        LineEvent::Break,
        LineEvent::Overrun,
        LineEvent::Lost(None),
        LineEvent::Lost(Some(12)),
        settings("300 5M1.5"),
        LineEvent::Disconnected,
        LineEvent::Reconnected,
        LineEvent::Marker("touched: the câble\n".into()),
        LineEvent::Marker(String::new()),
    ];
    let times = [None, Some(-5), Some(0), Some(1_790_000_000_123_456_789)];
    let mut written = Vec::new();
    for (direction, link) in Direction::ALL.into_iter().zip(["0", "COM3", "[::1]:7142"]) {
        for time in times.map(|nanos| nanos.map(Time::from_nanos)) {
            written.push(Chunk::new(direction, time, b"\x00\xFF\r").on(link));
            written
                .extend(events.iter().map(|event| Chunk::event(direction, time, event).on(link)));
        }
    }
    let mut recorder = Recorder::new(Vec::new(), capabilities).unwrap();
    for &chunk in &written {
        recorder.write_commented(chunk, "marker: only a remark").unwrap();
    }
    let got = read(recorder.get_mut());
    assert_eq!(got.chunks.iter().collect::<Vec<_>>(), written);
    assert_eq!((got.capabilities, got.warnings), (capabilities, vec![]));
}

#[test]
fn a_recording_holds_more_links_than_one_section_has_interfaces() {
    let links: Vec<_> = (0..5000).chain(0..2).map(|number| format!("link {number}")).collect();
    let written = links.iter().map(|link| Chunk::new(Direction::Host, None, b"x").on(link));
    let mut recorder = Recorder::new(Vec::new(), SourceCapabilities::default()).unwrap();
    written.clone().for_each(|chunk| recorder.write(chunk).unwrap());
    let file = recorder.into_inner();
    assert_eq!(memchr::memmem::find_iter(&file, "tapline: format=1").count(), 2);
    assert!(read(&file).chunks.iter().eq(written));
}

#[test]
fn a_recording_of_an_idle_line_is_valid_and_empty() {
    let got = read(Recorder::new(Vec::new(), SourceCapabilities::default()).unwrap().get_mut());
    assert_eq!((got.chunks.len(), got.error, got.warnings), (0, None, vec![]));
}

#[test]
fn truncation_anywhere_keeps_every_whole_packet() {
    let mut recorder = Recorder::new(Vec::new(), SourceCapabilities::default()).unwrap();
    let mut ends = vec![recorder.get_mut().len()];
    for number in 0..3 {
        recorder
            .write(Chunk::new(Direction::Host, Some(Time::default()), &numbered(number)))
            .unwrap();
        ends.push(recorder.get_mut().len());
    }
    let file = recorder.into_inner();
    for cut in ends[0]..=file.len() {
        let got = read(&file[..cut]);
        let whole = ends.iter().rposition(|&end| end <= cut).unwrap();
        assert_eq!((got.chunks.len(), &got.error), (whole, &None), "cut at {cut}");
        assert_eq!(got.warned("cut short"), cut != ends[whole], "cut at {cut}");
        assert_eq!(whole_blocks(&file, cut as u64), ends[whole] as u64);
    }
}

#[test]
fn a_ring_keeps_the_newest_traffic_within_its_budget() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    let ring = "2kB,3".parse().ok();
    let mut recording =
        Recording::create(&base, SourceCapabilities::default(), ring, false).unwrap();
    recording.write(Chunk::event(Direction::Unknown, None, &settings("4800 8N1"))).unwrap();
    let mut sent = Vec::new();
    for number in 0..300 {
        let bytes = numbered(number).repeat(if number == 290 { 200 } else { 1 });
        recording.write(Chunk::new(Direction::Host, None, &bytes)).unwrap();
        recording.flush().unwrap();
        sent.extend(bytes);
        let files = ring_files(&base);
        assert!(
            files.len() <= 3 && files.iter().all(|file| file.metadata().unwrap().len() <= 2000)
        );
    }
    recording.finish().unwrap();
    let got = open(&base);
    assert!(got.host().len() > 2000 && sent.ends_with(&got.host()));
    assert_eq!(got.capabilities.settings, "4800 8N1".parse().ok());
}

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = tempfile::tempdir().unwrap();
    for (ring, existing) in [(None, "a.pcapng"), ("1MB,2".parse().ok(), "a-000007.pcapng")] {
        let (path, existing) = (folder.path().join("a.pcapng"), folder.path().join(existing));
        fs::write(&existing, "precious").unwrap();
        let refusal =
            Recording::create(&path, SourceCapabilities::default(), ring, false).err().unwrap();
        assert!(refusal.to_string().contains("--force"), "{refusal}");
        assert_eq!(fs::read(&existing).unwrap(), b"precious");
        Recording::create(&path, SourceCapabilities::default(), ring, true).unwrap();
        assert_ne!(fs::read(&existing).unwrap_or_default(), b"precious");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let full =
        Recording::create(Path::new("/dev/full"), SourceCapabilities::default(), None, false);
    assert!(full.err().unwrap().to_string().contains("the disk is full"));
}
