//! Fuzzes the decoder, with all families and with each alone, and the doctor.

use std::time::Duration;

use crate::decode::{Decoder, DecoderSettings, Record};
use crate::doctor::Doctor;
use crate::protocol::{Family, Frame, Rule, Status};
use crate::wire::text::hex_value;
use crate::wire::{Chunk, Direction, LineEvent, Time};

/// Every family on one wire.
pub fn decoder(data: &[u8]) {
    one_wire(DecoderSettings::default(), data);
}

/// NEC alone.
pub fn nec(data: &[u8]) {
    one_family("nec", data);
}

/// Pioneer alone.
pub fn pioneer(data: &[u8]) {
    one_family("pioneer", data);
}

/// BEKA alone.
pub fn beka(data: &[u8]) {
    one_family("beka", data);
}

/// Timed reads in both directions. Each read starts with a control byte: bits 7 and 6 give its
/// direction, bits 5 and 4 the pause before it, and the rest its length. Length 0 is a line event.
pub fn conversation(mut data: &[u8]) {
    const PAUSES_MS: [u64; 4] = [1, 40, 150, 2500];
    let (mut decoder, mut doctor, mut checker) =
        (Decoder::new(), Doctor::new(), RecordChecker::default());
    let mut sink = |record: &Record<'_>| {
        checker.add(record);
        doctor.observe(record);
    };
    let (mut now, mut fed) = (Time::default(), <[Vec<u8>; 3]>::default());
    while let Some((&control, rest)) = data.split_first() {
        let direction = Direction::ALL[usize::from(control >> 6) % 3];
        let bytes;
        (bytes, data) = rest.split_at(rest.len().min(usize::from(control & 0xF)));
        now = now + Duration::from_millis(PAUSES_MS[usize::from(control >> 4 & 3)]);
        fed[direction as usize].extend(bytes);
        let event = if control >> 6 == 3 { &LineEvent::Lost(None) } else { &LineEvent::Framing };
        let chunk = match bytes {
            [] => Chunk::event(direction, Some(now), event),
            _ => Chunk::new(direction, Some(now), bytes),
        };
        decoder.feed(chunk, &mut sink);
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
    decoder.finish(sink);
    assert_eq!(checker.bytes, fed);
    for finding in doctor.diagnose().findings() {
        assert!(finding.frames().iter().all(|n| (1..=checker.rows.len() as u64).contains(n)));
    }
}

fn one_family(name: &str, data: &[u8]) {
    let families = Family::named(name).into_iter().collect();
    one_wire(DecoderSettings { families, ..DecoderSettings::default() }, data);
}

/// The first byte selects the direction and how the input is split into reads. The rest is the
/// input.
pub(super) fn one_wire(settings: DecoderSettings, data: &[u8]) {
    let Some((&control, bytes)) = data.split_first() else { return };
    let direction = Direction::ALL[usize::from(control) % 3];
    let decode = |mut next_len: Box<dyn FnMut() -> usize>| {
        let (mut decoder, mut checker, mut rest) =
            (Decoder::with(settings), RecordChecker::default(), bytes);
        while !rest.is_empty() {
            let read;
            (read, rest) = rest.split_at(next_len().min(rest.len()));
            decoder.feed(Chunk::new(direction, None, read), |record| checker.add(record));
        }
        decoder.finish(|record| checker.add(record));
        checker
    };
    let whole = decode(Box::new(|| usize::MAX));
    assert_eq!(whole.bytes[direction as usize], bytes, "every byte lands in exactly one record");
    let mut rng = fastrand::Rng::with_seed(control.into());
    let cut = decode(Box::new(move || rng.usize(1..=1 + usize::from(control % 8))));
    assert_eq!(whole.rows, cut.rows, "the split into reads changes no record");
}

/// Checks each record, and stores what is compared at the end.
#[derive(Default)]
struct RecordChecker {
    bytes: [Vec<u8>; 3],
    rows: Vec<(usize, Status, Option<Frame>, Option<u64>)>,
}

impl RecordChecker {
    fn add(&mut self, record: &Record<'_>) {
        let bytes = record.bytes();
        assert_eq!(record.n(), self.rows.len() as u64 + 1);
        assert_eq!(bytes.is_empty(), record.status() == Status::Event);
        assert!(record.reply_to().max(record.pairing.retry_of) < Some(record.n()));
        if record.status() == Status::Ok {
            assert_checksum_is_valid(record);
        }
        let meaning = record.meaning();
        let values = meaning.fields().iter().map(|field| &field.value);
        for text in
            meaning.notes().iter().chain(values).map(String::as_str).chain([meaning.summary()])
        {
            assert!(!text.contains(char::is_control), "{text:?} contains a control character");
        }
        assert!(meaning.fields().iter().all(|field| bytes.get(field.place.clone()).is_some()));
        self.bytes[record.wire as usize].extend(bytes);
        self.rows.push((bytes.len(), record.status(), record.frame().copied(), record.reply_to()));
    }
}

/// Recomputes the checksum from the manuals' descriptions, sharing no code with the decoder.
fn assert_checksum_is_valid(record: &Record<'_>) {
    let (bytes, check) = (record.bytes(), record.check().expect("an ok frame has a checksum"));
    let (len, seed) = (bytes.len(), check.seed);
    let sum = |bytes: &[u8]| bytes.iter().fold(seed as u8, |sum, &byte| sum.wrapping_add(byte));
    // A BEKA batch or download ends in `<C?`, the checksum and `>`. A reply ends in the checksum
    // alone.
    let from_host = record.frame().is_some_and(|frame| frame.sender == Direction::Host);
    let (prefix_len, suffix_len) = if from_host { (3, 1) } else { (0, 0) };
    let is_valid = match check.rule {
        Rule::Xor => bytes[1..len - 1].iter().fold(0, |xor, byte| xor ^ byte) == 0,
        Rule::Plain | Rule::Complement => {
            let (total, sent) = (sum(&bytes[1..len - 3]), hex_value(&bytes[len - 3..len - 1]));
            sent == Some(
                if check.rule == Rule::Plain { total } else { total.wrapping_neg() }.into(),
            )
        }
        Rule::Sum => {
            sum(&bytes[..len - suffix_len - 1 - prefix_len]) == bytes[len - suffix_len - 1]
        }
        Rule::Crc16 => {
            let shift = |crc: u16, _| crc >> 1 ^ if crc & 1 == 1 { 0xA001 } else { 0 };
            let covered = bytes[..len - suffix_len - 2 - prefix_len].iter();
            let crc = covered.fold(seed, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
            bytes[len - suffix_len - 2..len - suffix_len] == crc.to_le_bytes()
        }
        // The tests of each algorithm have their own independent values.
        Rule::Described => check.compute(&bytes[check.covered()]) == check.received_u32(),
    };
    assert!(is_valid, "{bytes:02X?} is ok, but its checksum is wrong");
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
mod tests {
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
    fn random_pieces(rng: &mut fastrand::Rng) -> Vec<Vec<u8>> {
        (0..rng.usize(1..30))
            .map(|_| sometimes_damaged(PIECES[rng.usize(..PIECES.len())], 12, rng))
            .collect()
    }

    #[test]
    fn random_traffic_keeps_the_invariants() {
        for seed in 0..600 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let data = [vec![rng.u8(..)], random_pieces(&mut rng).concat()].concat();
            [decoder, decoder, decoder, nec, pioneer, beka][seed as usize % 6](&data);
        }
    }

    #[test]
    fn a_read_may_end_between_doubled_brackets_in_a_block() {
        decoder(include_bytes!("../../tests/fuzzed/decoder-doubled-bracket"));
        beka(include_bytes!("../../tests/fuzzed/beka-doubled-bracket"));
        crate::fuzzing::capture::capture(include_bytes!(
            "../../tests/fuzzed/packets-zeros-in-pcap"
        ));
    }

    #[test]
    fn random_conversations_keep_the_invariants() {
        for seed in 0..300 {
            let (mut rng, mut data) = (fastrand::Rng::with_seed(seed), Vec::new());
            for piece in random_pieces(&mut rng) {
                let control = rng.u8(..) & 0xF0;
                for read in piece.chunks(15) {
                    data.push(control | read.len() as u8);
                    data.extend(read);
                }
            }
            conversation(&data);
        }
    }
}
