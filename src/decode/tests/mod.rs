//! Tests the decoder with the manuals' examples, and with frames built from the manuals' rules.

mod beka;
mod nec;
mod pairing;
mod pioneer;

use std::time::Duration;

use super::{Decoder, DecoderSettings, Event, Pairing, Record};
use crate::protocol::{Frame, Status};
use crate::wire::Direction::{self, Device, Host, Unknown};
use crate::wire::{Chunk, Time};

#[derive(Debug)]
struct TestRecord {
    status: Status,
    direction: Direction,
    bytes: Vec<u8>,
    frame: Option<Frame>,
    pairing: Pairing,
    event: Option<Event>,
    notes: String,
}

impl TestRecord {
    fn of(record: &Record<'_>) -> Self {
        Self {
            status: record.status(),
            direction: record.direction(),
            bytes: record.bytes().to_vec(),
            frame: record.frame().copied(),
            pairing: record.pairing,
            event: record.event_kind(),
            notes: record.meaning().notes().join("\n"),
        }
    }

    /// Received and computed.
    fn check(&self) -> Option<(u16, u16)> {
        self.frame?.check.map(|check| (check.received, check.computed))
    }

    fn address(&self) -> Option<String> {
        Some(self.frame?.address?.to_string())
    }

    fn command(&self) -> Option<String> {
        Some(self.frame?.command?.to_string())
    }
}

fn at_ms(ms: u64) -> Time {
    Time::default() + Duration::from_millis(ms)
}

fn decode<'a>(
    settings: DecoderSettings,
    chunks: impl IntoIterator<Item = Chunk<'a>>,
) -> Vec<TestRecord> {
    let (mut decoder, mut rows) = (Decoder::with(settings), Vec::new());
    for chunk in chunks {
        decoder.feed(chunk, |record| rows.push(TestRecord::of(record)));
    }
    decoder.finish(|record| rows.push(TestRecord::of(record)));
    rows
}

/// Messages run together on one wire, with no times and no directions.
fn stream(messages: &[&[u8]]) -> Vec<TestRecord> {
    decode(DecoderSettings::default(), [Chunk::new(Unknown, None, &messages.concat())])
}

/// Reads with their direction and their time in milliseconds.
fn decode_reads(reads: &[(u64, Direction, &[u8])]) -> Vec<TestRecord> {
    let chunks = reads.iter().map(|&(ms, wire, bytes)| Chunk::new(wire, Some(at_ms(ms)), bytes));
    decode(DecoderSettings::default(), chunks)
}

/// Asserts that each message of a stream becomes one record with the given status.
#[track_caller]
fn assert_stream(messages: &[(&[u8], Status)]) -> Vec<TestRecord> {
    let rows = stream(&messages.iter().map(|&(bytes, _)| bytes).collect::<Vec<_>>());
    let shown = |bytes: &[u8], status| (bytes.escape_ascii().to_string(), status);
    assert_eq!(
        rows.iter()
            .filter(|row| row.event.is_none())
            .map(|row| shown(&row.bytes, row.status))
            .collect::<Vec<_>>(),
        messages.iter().map(|&(bytes, status)| shown(bytes, status)).collect::<Vec<_>>()
    );
    rows
}

/// An NEC frame around `text`, which is the destination, source and type, then the message.
fn nec(text: &[u8]) -> Vec<u8> {
    let length = format!("{:02X}", text.len() - 1);
    let covered = [b"0", &text[..3], length.as_bytes(), b"\x02", &text[3..], b"\x03"].concat();
    let check = covered.iter().fold(0, |xor, byte| xor ^ byte);
    [b"\x01", &covered[..], &[check, b'\r']].concat()
}

/// BEKA bytes with their mode 3 terminator.
fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    let sum = bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    [bytes, b"<CC", &[sum, b'>']].concat()
}

#[test]
fn random_bytes_yield_no_ok() {
    let mut rng = fastrand::Rng::with_seed(1);
    let bytes: Vec<u8> = (0..2_000_000).map(|_| rng.u8(..)).collect();
    let mut frames = 0;
    super::decode_whole(DecoderSettings::default(), Unknown, &bytes, |record| {
        assert_ne!(record.status(), Status::Ok);
        frames += usize::from(record.status() != Status::Noise);
    });
    assert!(frames < 20, "{frames} frames were seen in noise");
    assert_eq!(super::score(Default::default(), &bytes[..100_000]), 0);
}

#[test]
fn endless_bytes_are_never_held_without_limit() {
    for pattern in
        [&b"<"[..], b"\x01", b"\x02", b"<CS>", b"<WT", b"\x010A0AFF\x02", b"\x02QST", b"<DS><CI>BM"]
    {
        let (mut decoder, bytes) = (Decoder::new(), pattern.repeat(1000 / pattern.len()));
        for _ in 0..30 {
            decoder.feed(Chunk::new(Host, None, &bytes), |_| {});
            let held: usize = decoder.pending().map(|pending| pending.bytes.len()).sum();
            assert!(held < 12_000, "{held} bytes of {pattern:?} are held");
        }
    }
}

#[test]
fn an_unfinished_frame_is_pending_until_two_seconds_of_silence() {
    let (mut decoder, mut statuses) = (Decoder::new(), Vec::new());
    decoder.feed(Chunk::new(Host, Some(at_ms(0)), b"\x010A0E0A\x020010"), |_| panic!("too early"));
    decoder.advance(at_ms(1999), |_| panic!("too early"));
    assert_eq!(decoder.pending().map(|pending| pending.bytes.len()).sum::<usize>(), 12);
    assert_eq!(decoder.deadline(), Some(at_ms(2000)));
    decoder.advance(at_ms(2000), |record| statuses.push(record.status()));
    assert_eq!(statuses, [Status::Malformed]);
}

#[test]
fn links_are_kept_apart() {
    let frame = nec(b"A0C0010");
    let (head, tail) = frame.split_at(5);
    let chunks = [("a", head), ("b", head), ("a", tail), ("b", tail)];
    let rows = decode(
        DecoderSettings::default(),
        chunks.map(|(link, bytes)| Chunk::new(Device, None, bytes).on(link)),
    );
    assert_eq!(rows.iter().map(|row| row.status).collect::<Vec<_>>(), [Status::Ok; 2]);
}
