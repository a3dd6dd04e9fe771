//! Helpers and fixtures for the tests of the readers.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::{Capture, CaptureError, Options};
use crate::wire::{Chunks, Content, Direction, Families, LineEvent, SourceCapabilities};

/// NEC's power status query, and a monitor's answer.
pub(super) const QUERY: &[u8] = b"\x010A0A06\x0201D6\x03t\r";
pub(super) const REPLY: &[u8] = b"\x0100AB12\x020200D60000040001\x03t\r";

/// The result of reading a capture to its end.
#[derive(Debug, Default)]
pub(super) struct ReadResult {
    pub(super) chunks: Chunks,
    pub(super) warnings: Vec<String>,
    pub(super) error: Option<String>,
    pub(super) capabilities: SourceCapabilities,
    pub(super) links: Vec<String>,
    pub(super) format: &'static str,
}

impl ReadResult {
    pub(super) fn all(opened: Result<Capture, CaptureError>) -> Self {
        let mut read = Self::default();
        let outcome = opened.and_then(|mut capture| {
            let outcome = read.drain(&mut capture);
            (read.warnings, read.capabilities) = (capture.take_warnings(), capture.capabilities());
            (read.links, read.format) = (capture.links().to_vec(), capture.format_name());
            outcome
        });
        Self { error: outcome.err().map(|error| error.to_string()), ..read }
    }

    fn drain(&mut self, capture: &mut Capture) -> Result<(), CaptureError> {
        while let Some(chunk) = capture.next_chunk()? {
            self.chunks.push(chunk);
        }
        Ok(())
    }

    pub(super) fn sent_by(&self, direction: Direction) -> Vec<u8> {
        let chunks = self.chunks.iter().filter(|chunk| chunk.direction == direction);
        chunks.flat_map(|chunk| chunk.bytes()).copied().collect()
    }

    pub(super) fn host(&self) -> Vec<u8> {
        self.sent_by(Direction::Host)
    }

    pub(super) fn device(&self) -> Vec<u8> {
        self.sent_by(Direction::Device)
    }

    pub(super) fn events(&self) -> Vec<LineEvent> {
        let event = |content: Content<'_>| match content {
            Content::Event(event) => Some(event.clone()),
            Content::Bytes(_) => None,
        };
        self.chunks.iter().filter_map(|chunk| event(chunk.content)).collect()
    }

    pub(super) fn warned(&self, text: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(text))
    }

    pub(super) fn failed_with(&self, text: &str) -> bool {
        self.error.as_ref().is_some_and(|error| error.contains(text))
    }

    /// Asserts that the host sent the query and the device the reply, and that nothing failed.
    #[track_caller]
    pub(super) fn assert_exchange(&self) {
        assert_eq!(
            (&self.host()[..], &self.device()[..], &self.error),
            (QUERY, REPLY, &None),
            "{:?}",
            self.warnings
        );
    }
}

/// Replaces the decoder's score in tests. It recognises only these four frames.
fn score(_: Families, bytes: &[u8]) -> u32 {
    let frames = [QUERY, REPLY, b"\x02**PON\x03", b"<CS><CC\x10>"];
    frames
        .iter()
        .map(|frame| (memchr::memmem::find_iter(bytes, frame).count() * frame.len() * 4) as u32)
        .sum()
}

fn only_sender(_: Families, bytes: &[u8]) -> Option<Direction> {
    match [QUERY, REPLY].map(|frame| memchr::memmem::find(bytes, frame).is_some()) {
        [true, false] => Some(Direction::Host),
        [false, true] => Some(Direction::Device),
        [true, true] => Some(Direction::Unknown),
        [false, false] => None,
    }
}

pub(super) fn options() -> Options {
    Options { score, only_sender, ..Options::default() }
}

pub(super) fn read(file: &[u8]) -> ReadResult {
    read_with(file, options())
}

pub(super) fn read_with(file: &[u8], options: Options) -> ReadResult {
    ReadResult::all(Capture::from_bytes(file, options))
}

pub(super) fn settings(text: &str) -> LineEvent {
    LineEvent::Settings(text.parse().unwrap())
}

/// A little-endian pcap file with a packet each second.
pub(super) fn pcap(link_type: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 0, link_type].map(u32::to_le_bytes).concat();
    for (second, packet) in (1..).zip(packets) {
        let length = packet.len() as u32;
        file.extend([second, 0, length, length].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

pub(super) fn gzip(file: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(file).unwrap();
    encoder.finish().unwrap()
}

fn fixture_folder(group: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", group].iter().collect()
}

pub(super) fn fixture(group: &str, name: &str) -> Vec<u8> {
    fs::read(fixture_folder(group).join(name)).unwrap()
}

/// The files of `tests/fixtures/GROUP`, sorted by name. They are also the seeds of the fuzz target
/// with that name.
pub(crate) fn fixtures(group: &str) -> Vec<(String, Vec<u8>)> {
    let entries = fs::read_dir(fixture_folder(group)).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names.into_iter().map(|name| (name.clone(), fixture(group, &name))).collect()
}
