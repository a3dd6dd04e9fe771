//! Tests that recordings read back exactly, also when truncated or split into a ring.

use std::fs;
use std::time::Duration;

use super::*;
use crate::capture::record::Recorder;
use crate::capture::record::file::whole_blocks;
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
        LineEvent::ClockStep(-5_000_000_001),
        LineEvent::Silence(Duration::from_millis(1500)),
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
        let meaning =
            if chunk.bytes().is_empty() { "" } else { "noise: 3 bytes outside any frame" };
        recorder.write_record(chunk, meaning, Duration::ZERO).unwrap();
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
        Recording::create(&base, SourceCapabilities::default(), ring, IfExists::Refuse).unwrap();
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
            Recording::create(&path, SourceCapabilities::default(), ring, IfExists::Refuse)
                .err()
                .unwrap();
        assert!(refusal.to_string().contains("--force"), "{refusal}");
        assert_eq!(fs::read(&existing).unwrap(), b"precious");
        Recording::create(&path, SourceCapabilities::default(), ring, IfExists::Overwrite).unwrap();
        assert_ne!(fs::read(&existing).unwrap_or_default(), b"precious");
    }
}

fn at(second: u32) -> Option<Time> {
    Some(Time::from_nanos(i64::from(second) * 1_000_000_000))
}

/// Continues the ring `2kB,4` with one message for each number, at that second.
fn append(base: &Path, numbers: std::ops::Range<u32>) -> Recording {
    let (capabilities, ring) = (SourceCapabilities::default(), "2kB,4".parse().ok());
    let mut recording = Recording::create(base, capabilities, ring, IfExists::Append).unwrap();
    for number in numbers {
        recording.write(Chunk::new(Direction::Host, at(number), &numbered(number))).unwrap();
    }
    recording
}

fn holds(base: &Path, number: u32) -> bool {
    memchr::memmem::find(&open(base).host(), &numbered(number)).is_some()
}

#[test]
fn zeros_from_any_offset_are_a_warning_and_later_files_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    let file_of = |numbers: &[u32]| {
        let mut recorder = Recorder::new(Vec::new(), SourceCapabilities::default()).unwrap();
        for &number in numbers {
            // The second message needs two bytes for its block's length.
            let bytes = numbered(number).repeat(if number == 2 { 20 } else { 1 });
            recorder.write(Chunk::new(Direction::Host, at(number), &bytes)).unwrap();
        }
        recorder.into_inner()
    };
    fs::write(ring::file_path(&base, 1), file_of(&[0])).unwrap();
    fs::write(ring::file_path(&base, 3), file_of(&[9])).unwrap();
    let (path, whole) = (ring::file_path(&base, 2), file_of(&[1, 2]));
    for offset in 0..=whole.len() {
        let damaged = [&whole[..offset], &vec![0; whole.len() + 100 - offset]].concat();
        fs::write(&path, &damaged).unwrap();
        let kept = match (damaged.starts_with(&whole), damaged.starts_with(&file_of(&[1]))) {
            (true, _) => [numbered(1), numbered(2).repeat(20)].concat(),
            (false, true) => numbered(1),
            (false, false) => Vec::new(),
        };
        let (alone, all) = (open(&path), open(&base));
        assert_eq!((alone.host(), &alone.error), (kept.clone(), &None), "from {offset}");
        assert_eq!(all.host(), [numbered(0), kept, numbered(9)].concat(), "from {offset}");
        assert!(alone.warned("cut short") && all.warned("000002"), "from {offset}");
        assert_eq!((all.events(), all.error), (vec![LineEvent::Lost(None)], None), "from {offset}");
    }
}

#[test]
fn zeros_that_traffic_follows_are_an_error_after_the_later_files() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    append(&base, 0..70).finish().unwrap();
    let file = fs::read(ring::file_path(&base, 2)).unwrap();
    fs::write(ring::file_path(&base, 2), [&file[..], &[0; 200_000], &file].concat()).unwrap();
    assert!(open(&base).failed_with("000002.pcapng: it is damaged at byte") && holds(&base, 69));
}

#[test]
fn a_missing_ring_file_is_a_warning_and_a_lost_event() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.v2.pcapng");
    append(&base, 0..70).finish().unwrap();
    fs::remove_file(ring::file_path(&base, 2)).unwrap();
    let got = open(&base);
    assert!(got.warned("site.v2-000002.pcapng is missing"), "{:?}", got.warnings);
    assert_eq!(got.events(), [LineEvent::Lost(None)]);
}

#[test]
fn restarts_mark_their_gaps_and_use_up_no_files() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    (0..5).for_each(|run| append(&base, run..run + 1).finish().unwrap());
    let got = open(&base);
    assert_eq!(got.host(), (0..5).flat_map(numbered).collect::<Vec<_>>());
    assert_eq!((got.events().len(), got.warnings.len(), ring_files(&base).len()), (4, 0, 1));

    // A damaged file is left as it is, and the gap is marked once.
    let first = ring::file_path(&base, 1);
    fs::write(&first, [fs::read(&first).unwrap(), vec![0; 64]].concat()).unwrap();
    append(&base, 5..6).finish().unwrap();
    assert!(holds(&base, 5));
    assert_eq!((open(&base).events().len(), ring_files(&base).len()), (5, 2));
}

#[test]
fn spared_files_outlast_rotation_and_restarts_up_to_half_of_the_ring() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    let mut recording = append(&base, 0..40);
    // The decoder may be behind the recorder, or ahead of it.
    for second in [3, 100] {
        recording.ring_files().unwrap().spare(at(second)).unwrap();
    }
    for number in 40..200 {
        recording.write(Chunk::new(Direction::Host, at(number), &numbered(number))).unwrap();
    }
    recording.finish().unwrap();
    let recording = append(&base, 200..400);
    recording.ring_files().unwrap().spare(at(399)).unwrap();
    recording.finish().unwrap();
    assert_eq!([3, 100, 200].map(|number| holds(&base, number)), [true, true, false]);

    append(&base, 400..600).finish().unwrap();
    assert_eq!([3, 100, 399, 599].map(|number| holds(&base, number)), [false, true, true, true]);
    assert_eq!(ring_files(&base).len(), 4);
}

#[test]
fn a_file_that_is_being_recorded_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let base = folder.path().join("site.pcapng");
    let mut first = append(&base, 0..40);
    first.flush().unwrap();
    let (newest, ring) = (ring_files(&base).pop().unwrap(), "2kB,4".parse().ok());
    for (path, ring, if_exists) in [
        (&base, ring, IfExists::Overwrite),
        (&base, ring, IfExists::Append),
        (&newest, None, IfExists::Overwrite),
    ] {
        let second = Recording::create(path, SourceCapabilities::default(), ring, if_exists);
        assert!(second.err().unwrap().to_string().contains("another tapline"));
    }
    assert!(holds(&base, 0) && holds(&base, 39));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let full = Recording::create(
        Path::new("/dev/full"),
        SourceCapabilities::default(),
        None,
        IfExists::Refuse,
    );
    assert!(full.err().unwrap().to_string().contains("the disk is full"));
}
