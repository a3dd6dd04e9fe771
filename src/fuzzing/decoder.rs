//! Fuzzes the decoder: each family on one wire, and all of them in a timed conversation.

use std::time::Duration;

use super::checksum::assert_status;
use super::common::overrides;
use crate::decode::{Decoder, DecoderSettings, Record, Redactor};
use crate::protocol::described::Description;
use crate::protocol::{Family, Frame, Status};
use crate::wire::{Chunk, Direction, LineEvent, Time};

/// NEC on one wire.
pub fn nec(data: &[u8]) {
    built_in("nec", data);
}

/// Pioneer on one wire.
pub fn pioneer(data: &[u8]) {
    built_in("pioneer", data);
}

/// BEKA on one wire.
pub fn beka(data: &[u8]) {
    built_in("beka", data);
}

/// Timed reads in both directions, in the format of [`play`].
pub fn conversation(data: &[u8]) {
    let (mut decoder, mut checker) = (Decoder::new(), RecordChecker::default());
    let fed = play(data, Chunk::ONLY_LINK, &mut decoder, |record| checker.add(record));
    decoder.finish(|record| checker.add(record));
    assert_eq!(checker.bytes, fed);
}

/// Feeds reads, then a long silence, and returns each direction's bytes. Each read starts with a
/// control byte: bits 7 and 6 give its direction, bits 5 and 4 the pause before it, and the rest its
/// length. Length 0 is a line event. Under direction 3, the link or the marker is called `name`.
pub(super) fn play(
    mut data: &[u8],
    name: &str,
    decoder: &mut Decoder,
    mut sink: impl FnMut(&Record<'_>),
) -> [Vec<u8>; 3] {
    const PAUSES_MS: [u64; 4] = [1, 40, 150, 2500];
    let (mut now, mut fed) = (Time::default(), <[Vec<u8>; 3]>::default());
    while let Some((&control, rest)) = data.split_first() {
        let (wire, pause) = (usize::from(control >> 6), usize::from(control >> 4 & 3));
        let direction = Direction::ALL[wire % 3];
        let bytes;
        (bytes, data) = rest.split_at(rest.len().min(usize::from(control & 0xF)));
        now = now + Duration::from_millis(PAUSES_MS[pause]);
        fed[direction as usize].extend(bytes);
        let event = match (wire, pause) {
            (3, 0) => LineEvent::Lost(None),
            (3, 1) => LineEvent::Disconnected,
            (3, _) => LineEvent::Marker(name.into()),
            _ => LineEvent::Framing,
        };
        let chunk = match bytes {
            [] => Chunk::event(direction, Some(now), &event),
            _ => Chunk::new(direction, Some(now), bytes),
        };
        decoder.feed(if wire == 3 { chunk.on(name) } else { chunk }, &mut sink);
        if control & 1 == 1 {
            now = now + Duration::from_millis(20);
            decoder.advance(now, &mut sink);
            assert!(decoder.deadline().is_none_or(|next| next > now), "a live tap would busy-loop");
        }
    }
    // After a long silence the decoder must have emitted everything.
    decoder.advance(now + Duration::from_secs(60), &mut sink);
    assert_eq!(decoder.pending().count(), 0);
    assert_eq!(decoder.deadline(), None);
    fed
}

/// In the first byte, bit 7 adds the other families, and bit 6 overrides what is otherwise
/// detected. The rest is as for [`one_wire`].
fn built_in(name: &str, data: &[u8]) {
    let Some((&choice, data)) = data.split_first() else { return };
    let families = Family::all().filter(|family| choice > 0x7F || family.name() == name).collect();
    let overrides = if choice & 0x40 == 0 { Default::default() } else { overrides(choice & 0x3F) };
    one_wire(DecoderSettings { families, overrides, ..DecoderSettings::default() }, None, data);
}

/// The first byte selects the direction and how the input is split into reads. The rest is the
/// input.
pub(super) fn one_wire(settings: DecoderSettings, described: Option<&Description>, data: &[u8]) {
    let Some((&control, bytes)) = data.split_first() else { return };
    let direction = Direction::ALL[usize::from(control) % 3];
    let decode = |next_len: &mut dyn FnMut() -> usize, sink: &mut dyn FnMut(&Record<'_>)| {
        let (mut decoder, mut rest) = (Decoder::with(settings), bytes);
        while !rest.is_empty() {
            let read;
            (read, rest) = rest.split_at(next_len().min(rest.len()));
            decoder.feed(Chunk::new(direction, None, read), &mut *sink);
        }
        decoder.finish(sink);
    };
    let mut whole = RecordChecker { described, ..RecordChecker::default() };
    decode(&mut || usize::MAX, &mut |record| whole.add(record));
    assert_eq!(whole.bytes[direction as usize], bytes, "every byte lands in exactly one record");
    let (mut rng, mut cut) = (fastrand::Rng::with_seed(control.into()), Vec::new());
    decode(&mut || rng.usize(1..=1 + usize::from(control % 8)), &mut |it| cut.push(row(it)));
    assert_eq!(whole.rows, cut, "the split into reads changes no record");
}

/// What must not depend on the split into reads.
type Row = (usize, Status, Option<Frame>, Option<u64>);

fn row(record: &Record<'_>) -> Row {
    (record.bytes().len(), record.status(), record.frame().copied(), record.reply_to())
}

/// Checks each record, and stores what is compared at the end.
#[derive(Default)]
struct RecordChecker<'a> {
    described: Option<&'a Description>,
    redactor: Redactor,
    bytes: [Vec<u8>; 3],
    rows: Vec<Row>,
}

impl RecordChecker<'_> {
    fn add(&mut self, record: &Record<'_>) {
        let (bytes, earlier) = (record.bytes(), &mut self.bytes[record.wire as usize]);
        assert_eq!(record.n(), self.rows.len() as u64 + 1);
        assert_eq!(bytes.is_empty(), record.status() == Status::Event);
        assert!(record.reply_to().max(record.pairing.retry_of) < Some(record.n()));
        assert_status(record, earlier, self.described);
        if let Some(redacted) = self.redactor.redact(record) {
            assert_status(&redacted, earlier, self.described);
        }
        let meaning = record.meaning();
        let values = meaning.fields().iter().map(|field| &field.value);
        for text in
            meaning.notes().iter().chain(values).map(String::as_str).chain([meaning.summary()])
        {
            assert!(!text.contains(char::is_control), "{text:?} contains a control character");
        }
        assert!(meaning.fields().iter().all(|field| bytes.get(field.place.clone()).is_some()));
        earlier.extend(bytes);
        self.rows.push(row(record));
    }
}

/// A copy of `piece`. Each of four kinds of damage hits one copy in `rarity`.
#[cfg(test)]
pub(super) fn sometimes_damaged(piece: &[u8], rarity: u8, rng: &mut fastrand::Rng) -> Vec<u8> {
    let (mut piece, at) = (piece.to_vec(), rng.usize(..piece.len()));
    match rng.u8(..rarity) {
        0 => piece[at] ^= 1 << rng.u8(..8),
        1 => piece.truncate(at),
        2 => piece.insert(at, rng.u8(..)),
        3 => drop(piece.remove(at)),
        _ => {}
    }
    piece
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    const PIECES: [&[u8]; 30] = [
        b"\x010A0E0A\x0200100064\x03\x77\r",
        b"\x0100AB04\x02BE\x03\x01\r",
        b"\x010A0C06\x020060\x03\x03\r",
        b"\x0201GAA\x03",
        b"\x02GAA100128F5\x03",
        b"\x02GAA1001280B\x03",
        b"\x02**VOL050\x03",
        b"\x02VOL050\x03",
        b"\x02ERR\x03",
        b"\x02128127130016032\x03",
        b"<CS><CC\x10>",
        b"<CS><CR\x40\x80>",
        b"<CS><CI>",
        b"<CD><CC\x01>",
        b"<CD><CI>",
        b"<CD>",
        b"<DS>",
        b"<GE><CI>",
        b"<US>",
        b"<WTa>>b",
        b"<MC1>",
        b"<RC>",
        b">",
        b"K0",
        b"K0{",
        b"K07T",
        b"K100010",
        b"E\x80",
        b"BM\x20\0\0\0",
        b"\x01\x42\x3C\0\0\x01\x3E\x80\0\0",
    ];

    /// Pieces of real traffic, some of them damaged.
    pub(in crate::fuzzing) fn random_pieces(rng: &mut fastrand::Rng) -> Vec<Vec<u8>> {
        (0..rng.usize(1..30))
            .map(|_| sometimes_damaged(PIECES[rng.usize(..PIECES.len())], 12, rng))
            .collect()
    }

    #[test]
    fn random_traffic_keeps_the_invariants() {
        for seed in 0..600 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let data = [vec![rng.u8(..), rng.u8(..)], random_pieces(&mut rng).concat()].concat();
            [nec, pioneer, beka][seed as usize % 3](&data);
        }
    }

    pub(in crate::fuzzing) fn random_conversation(rng: &mut fastrand::Rng) -> Vec<u8> {
        let mut data = Vec::new();
        for piece in random_pieces(rng) {
            let control = rng.u8(..) & 0xF0;
            for read in piece.chunks(15) {
                data.push(control | read.len() as u8);
                data.extend(read);
            }
            data.extend((rng.u8(..10) == 0).then(|| rng.u8(..) & 0xF0));
        }
        data
    }

    #[test]
    fn random_conversations_keep_the_invariants() {
        for seed in 0..300 {
            conversation(&random_conversation(&mut fastrand::Rng::with_seed(seed)));
        }
    }
}
