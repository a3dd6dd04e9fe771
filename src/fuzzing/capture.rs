//! Fuzzes the capture readers. The `text` and `packets` targets share this code, with different
//! seeds.

use std::io::{self, Read};

use crate::capture::{Capture, CaptureError, Format, Options, Recorder};
use crate::wire::{Chunks, Content, Direction, SourceCapabilities};

/// Asserts that messages are safe to print, that a packet capture reads the same from a pipe as
/// from a file, and that recording the chunks and reading them again gives the same bytes.
pub fn capture(data: &[u8]) {
    let options = Options::for_families(Default::default());
    let (format, chunks) = read(Capture::from_bytes(data, options.clone()));

    let pipe = ShortReader { rest: io::Cursor::new(data.to_vec()), max_read: 1 + data.len() / 3 };
    let (_, piped) = read(Capture::from_reader_with("pipe", pipe, options.clone()));
    // Text is not compared, because a pipe's format is detected from its first lines only. Nor is
    // gzip: if it is damaged, the last read may be lost. Nor is a pcap with a record header of zeros:
    // the reader judges a zero tail by the bytes that have arrived, since a pipe must not wait.
    let may_end_in_zeros = format == "pcap" && data.windows(17).any(|bytes| bytes == [0; 17]);
    if format.starts_with("pcap") && !may_end_in_zeros && !data.starts_with(b"\x1F\x8B") {
        assert!(piped.iter().eq(chunks.iter()));
    }

    // The length chooses one more way to read it, so that each seed stays a plain capture.
    match data.len() % 4 {
        0 => _ = read(Capture::from_text(&String::from_utf8_lossy(data), options.clone())),
        1 => {
            let names = Vec::from_iter(Format::names());
            let (format, skip) = (names[data.len() / 4 % names.len()].parse().ok(), data.len() % 3);
            read(Capture::from_bytes(data, Options { format, skip, ..options.clone() }));
        }
        _ => {}
    }

    let mut recorder =
        Recorder::new(Vec::new(), SourceCapabilities::default()).expect("memory takes all");
    chunks.iter().try_for_each(|chunk| recorder.write(chunk)).expect("any chunk can be recorded");
    let (_, recorded) = read(Capture::from_bytes(recorder.get_mut(), options));
    assert_eq!(by_direction(&recorded), by_direction(&chunks));
}

fn read(opened: Result<Capture, CaptureError>) -> (&'static str, Chunks) {
    let (mut format, mut chunks, mut messages) = ("", Chunks::default(), Vec::new());
    let outcome = opened.and_then(|mut capture| {
        format = capture.format_name();
        while let Some(chunk) = capture.next_chunk()? {
            assert_ne!(chunk.content, Content::Bytes(&[]));
            chunks.push(chunk);
        }
        messages = capture.take_warnings();
        Ok(())
    });
    messages.extend(outcome.err().map(|error| error.to_string()));
    assert!(!messages.iter().any(|message| message.contains(char::is_control)), "{messages:?}");
    (format, chunks)
}

/// Each direction's bytes and its number of events.
fn by_direction(chunks: &Chunks) -> [(Vec<u8>, usize); Direction::ALL.len()] {
    let mut by_direction: [(Vec<u8>, usize); _] = Default::default();
    for chunk in chunks.iter() {
        let (bytes, events) = &mut by_direction[chunk.direction as usize];
        bytes.extend_from_slice(chunk.bytes());
        *events += usize::from(chunk.bytes().is_empty());
    }
    by_direction
}

struct ShortReader {
    rest: io::Cursor<Vec<u8>>,
    max_read: usize,
}

impl Read for ShortReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.rest.by_ref().take(self.max_read as u64).read(buffer)
    }
}

#[test]
fn damaged_seeds_keep_the_invariants() {
    let mut random = fastrand::Rng::with_seed(1);
    for (target, rounds) in [("text", 4), ("packets", 40)] {
        for (_, seed) in crate::capture::testing::fixtures(target) {
            for _ in 0..rounds {
                let mut data = seed.clone();
                for _ in 0..random.usize(1..4) {
                    let at = random.usize(..data.len());
                    match random.u8(..4) {
                        0 => drop(data.remove(at)),
                        1 => data[at] = random.u8(..),
                        2 => data[at] = 0xFF,
                        _ => data[at] = seed[random.usize(..seed.len())],
                    }
                }
                capture(&data);
            }
        }
    }
}
