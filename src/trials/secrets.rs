//! No damage to a frame, and no choice of families, shows its PIN or password.

use crate::decode::{Decoder, DecoderSettings, Record, Redactor};
use crate::doctor::Doctor;
use crate::protocol::{Families, Family, Status};
use crate::wire::{Chunk, Direction, Time};

/// The secret 7395 as each frame sends it: as text, as four hex bytes, and as hex of hex text.
const SECRETS: [&[u8]; 3] = [b"7395", b"07030905", b"3337333333393335"];

/// Every layout with a secret, with the checksums of the manuals' rules.
fn secret_frames() -> Vec<(Direction, Vec<u8>)> {
    frames_with("7395")
}

fn frames_with(pin: &str) -> Vec<(Direction, Vec<u8>)> {
    let each = |prefix| pin.chars().map(|digit| format!("{prefix}{digit}")).collect::<String>();
    let nec = |message: &str| {
        let covered = format!("0A0A{:02X}\x02{message}\x03", message.len() + 2).into_bytes();
        let check = covered.iter().fold(0, |sum, byte| sum ^ byte);
        (Direction::Host, [&[1], &covered[..], &[check, b'\r']].concat())
    };
    let pioneer = |data: &str| {
        let sum = format!("QSE{data}").bytes().fold(0u8, u8::wrapping_sub);
        (Direction::Device, format!("\x02QSE{data}{sum:02X}\x03").into_bytes())
    };
    vec![
        nec(&format!("C21D01{}", each("0"))),
        nec(&format!("CA0C010100{}", each("333"))),
        pioneer(&format!("****{pin}")),
        pioneer(&format!("S102H104****{pin}")),
        pioneer(&format!("1***A1B2{pin}VVVVVVVVVVVVVVVVH001")),
    ]
}

/// Each damaged copy of `frame`, as the reads in which it arrives.
fn damaged_copies(frame: &[u8]) -> Vec<Vec<Vec<u8>>> {
    let mut copies = vec![vec![frame.to_vec()]];
    for at in 0..frame.len() {
        let (before, after) = (&frame[..at], &frame[at + 1..]);
        let flipped = (0..8).map(|bit| frame[at] ^ 1 << bit);
        for byte in flipped.chain(*b"\0\x01\x02\x03\r<") {
            copies.push(vec![[before, &[byte], after].concat()]);
        }
        for byte in *b"\xFF\x02\x03<" {
            copies.push(vec![[before, &[byte], &frame[at..]].concat()]);
        }
        copies.extend((at + 1..=frame.len()).map(|to| vec![[before, &frame[to..]].concat()]));
        copies.push(vec![before.to_vec(), frame[at..].to_vec()]);
    }
    copies
}

fn shows_secret(shown: &[u8]) -> bool {
    let without_spaces: Vec<u8> = shown.iter().copied().filter(|&byte| byte != b' ').collect();
    let in_hex = [&b"37333935"[..], b"3037303330393035"];
    SECRETS.iter().chain(&in_hex).any(|it| memchr::memmem::find(&without_spaces, it).is_some())
}

/// All text of a record that rows, JSON, CSV, exports and the UI show beside its bytes.
fn shown_text(record: &Record<'_>) -> String {
    let meaning = record.meaning();
    let values: Vec<_> = meaning.fields().iter().map(|field| &*field.value).collect();
    let command = record.frame_command().map(|command| command.to_string());
    format!("{}|{:?}|{values:?}|{command:?}", meaning.summary(), meaning.notes())
}

/// Decodes reads that are 3 s apart, and returns whatever shows the secret.
fn leaks(reads: &[(Direction, &[u8])], families: Families) -> Vec<String> {
    let mut decoder = Decoder::with(DecoderSettings { families, ..DecoderSettings::default() });
    let mut shown = Vec::new();
    for (second, &(wire, bytes)) in (0..).step_by(3).zip(reads) {
        let chunk = Chunk::new(wire, Some(Time::from_nanos(second * 1_000_000_000)), bytes);
        decoder.feed(chunk, |record| shown.push(shown_text(record)));
    }
    decoder.finish(|record| shown.push(shown_text(record)));
    shown.retain(|text| shows_secret(text.as_bytes()));
    shown
}

fn family_choices() -> impl Iterator<Item = Families> {
    Family::all().map(|family| [family].into_iter().collect()).chain([Families::default()])
}

#[test]
fn no_record_shows_a_secret() {
    let mut found = Vec::new();
    for (wire, frame) in secret_frames() {
        for copy in damaged_copies(&frame) {
            let pieces = copy.iter().map(|piece| (wire, &piece[..]));
            let query = (Direction::Host, &b"\x02**QSE\x03"[..]);
            // Alone and without directions; and after a query, with a retry that is compared with it.
            let alone: Vec<_> = pieces.clone().map(|(_, it)| (Direction::Unknown, it)).collect();
            let retried: Vec<_> =
                [query].into_iter().chain(pieces).chain([query, (wire, &frame)]).collect();
            for families in family_choices() {
                found.extend(leaks(&alone, families));
            }
            found.extend(leaks(&retried, Families::default()));
        }
    }
    found.dedup();
    assert!(
        found.is_empty(),
        "{} leaks, such as {:#?}",
        found.len(),
        &found[..found.len().min(40)]
    );
}

/// The text, the JSON and the HTML page all take captured bytes from the findings.
#[test]
fn no_finding_shows_a_secret() {
    for (wire, frame) in secret_frames() {
        let copies = damaged_copies(&frame);
        for piece in copies.iter().flatten().filter(|piece| shows_secret(piece)) {
            let is_withheld = crate::protocol::secret::may_hold_secret(piece);
            assert!(is_withheld, "{} could be an example", piece.escape_ascii());
        }
        for families in family_choices() {
            let mut decoder = Decoder::with(DecoderSettings { families, ..Default::default() });
            let mut doctor = Doctor::new();
            let reads = copies.iter().step_by(17).flatten().flat_map(|piece| [piece, &frame]);
            for (second, bytes) in (0..).step_by(3).zip(reads) {
                let time = Some(Time::from_nanos(second * 1_000_000_000));
                decoder.feed(Chunk::new(wire, time, bytes), |record| doctor.observe(record));
            }
            decoder.finish(|record| doctor.observe(record));
            let diagnosis = doctor.diagnose();
            for finding in diagnosis.findings().iter().chain(diagnosis.notes()) {
                let text = [diagnosis.verdict(), finding.evidence(), finding.fix()].join("|");
                assert!(!shows_secret(text.as_bytes()), "{text}");
                assert!(!finding.examples.iter().any(|it| shows_secret(&it.received)), "{text}");
            }
        }
    }
}

/// Decodes reads that are 3 s apart, and returns each record's status and its redacted bytes.
fn redacted(wire: Direction, reads: &[Vec<u8>]) -> (Vec<Status>, Vec<Vec<u8>>) {
    let (mut decoder, mut redactor) = (Decoder::new(), Redactor::default());
    let mut records = (Vec::new(), Vec::new());
    let mut keep = |record: &Record<'_>| {
        if !record.bytes().is_empty() {
            let record = redactor.redact(record).unwrap_or(*record);
            records.extend([(record.status(), record.bytes().to_vec())]);
        }
    };
    for (second, bytes) in (0..).step_by(3).zip(reads) {
        let time = Some(Time::from_nanos(second * 1_000_000_000));
        decoder.feed(Chunk::new(wire, time, bytes), &mut keep);
    }
    decoder.finish(&mut keep);
    records
}

#[test]
fn redaction_gives_the_frame_with_the_pin_0000() {
    for ((wire, frame), (_, expected)) in secret_frames().into_iter().zip(frames_with("0000")) {
        assert_eq!(redacted(wire, &[frame]), (vec![Status::Ok], vec![expected]));
    }
}

#[test]
fn redaction_removes_the_secret_and_keeps_a_frame_valid_or_bad() {
    let mut wrong = Vec::new();
    for (wire, frame) in secret_frames() {
        for copy in damaged_copies(&frame).into_iter().step_by(3) {
            let (before, bytes) = redacted(wire, &copy);
            let after = redacted(wire, &bytes).0;
            let is_kept = match before[..] {
                [Status::Ok | Status::Bad] => before == after,
                _ => before.contains(&Status::Ok) || !after.contains(&Status::Ok),
            };
            if !is_kept || shows_secret(&bytes.concat()) {
                let (old, new) = (copy.concat(), bytes.concat());
                let (old, new) = (old.escape_ascii(), new.escape_ascii());
                wrong.push(format!("{old} {before:?} became {new} {after:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{} such as {:#?}", wrong.len(), &wrong[..wrong.len().min(30)]);
}

/// The two PINs have the same checksum, and differ in each digit.
#[test]
fn no_digit_is_left_when_pauses_break_a_frame_in_three() {
    for ((wire, one), (_, other)) in secret_frames().into_iter().zip(frames_with("5937")) {
        for (first, second) in (1..one.len()).flat_map(|at| [(at, at), (at, one.len().min(at + 3))])
        {
            let [one, other] = [&one, &other].map(|frame| {
                let pieces = [&frame[..first], &frame[first..second], &frame[second..]];
                redacted(wire, &pieces.map(<[u8]>::to_vec)).1.concat().escape_ascii().to_string()
            });
            assert_eq!(one, other, "broken at {first} and {second}");
        }
    }
}
