//! `text-encoding`: the sender passes a frame through a text encoder, which rewrites bytes from 80 up.

use crate::decode::Record;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{
    FrameCount, MessageTest, Repairer, SensitiveByte, Signature, Strength, spliced,
};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::{Role, Status};

impl Cause {
    pub(crate) const TEXT_ENCODING: Self = Self {
        name: "text-encoding",
        headline: "frames pass through a text encoder",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Make the {sender} send a byte array. Its program puts the frame in a text string, whose encoder rewrites every byte from 80 up.";

pub(super) static ENCODED: [Signature; 3] = [
    Signature {
        cause: Cause::TEXT_ENCODING,
        tests: &[MessageTest::Repair(decode_utf8)],
        // Noise must create two particular bytes next to each other.
        strength: Strength { false_match_rate: 0.002, ..Strength::DEFAULT },
        symptom: "have a C2 or C3 pair (UTF-8) in place of each byte from 80 up",
        fix: FIX,
    },
    Signature {
        cause: Cause::TEXT_ENCODING,
        tests: &[MessageTest::Repair(undo_replacement_characters)],
        // Noise must create three exact bytes.
        strength: Strength { false_match_rate: 0.0001, ..Strength::DEFAULT },
        symptom: "have EF BF BD in place of each byte from 80 up",
        fix: FIX,
    },
    Signature {
        cause: Cause::TEXT_ENCODING,
        tests: &[MessageTest::Repair(|it| {
            it.bytes.is_ascii().then(|| guess_byte(it, it.bytes))?
        })],
        // 3F is one bit from several common characters, and the repair makes 128 guesses.
        strength: Strength {
            false_match_rate: 0.03,
            ruled_out_by: Some(SensitiveByte::High),
            ..Strength::DEFAULT
        },
        symptom: "have 3F (a question mark) in place of each byte from 80 up",
        fix: FIX,
    },
];

/// Binary data of this length nearly always has a byte from 80 up.
const MIN_BLOCK_LEN: usize = 32;
/// One block can lack such bytes by chance.
const MIN_BLOCKS: u64 = 2;

/// Binary requests without a checksum stay valid when their bytes become question marks. This
/// counts them, since the last one that had a byte from 80 up.
#[derive(Clone, Default)]
pub(super) struct QuestionMarks(FrameCount);

impl Detector for QuestionMarks {
    fn observe_record(&mut self, record: &Record<'_>) {
        let bytes = record.bytes;
        if bytes.len() < MIN_BLOCK_LEN
            || record
                .frame()
                .is_none_or(|it| (it.status, it.role) != (Status::Unchecked, Role::Request))
        {
            return;
        }
        if !bytes.is_ascii() {
            self.0 = FrameCount::default();
        } else if bytes.iter().any(|&byte| byte < b'\t')
            && bytes.array_windows().any(|it| it == b"??")
        {
            self.0.add(record.n);
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let count = self.0.count;
        if count >= MIN_BLOCKS && !link.has_found(Cause::TEXT_ENCODING) {
            let evidence = format!(
                "{count} binary requests have runs of 3F (a question mark), and no byte from 80 up. They have no checksum, so the display accepts the wrong data."
            );
            let fix = FIX.replace("{sender}", "controller");
            let finding =
                Finding::new(Cause::TEXT_ENCODING, Confidence::Likely, count, evidence, fix);
            link.report(finding.with_frames(self.0.frames()));
        }
    }
}

fn decode_utf8(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let text = str::from_utf8(message.bytes).ok().filter(|text| !text.is_ascii())?;
    let encoded = text.chars().filter(|&c| !c.is_ascii() && c != char::REPLACEMENT_CHARACTER);
    // A character outside Latin-1 comes from an unknown code page, so its byte must be guessed.
    let latin1: Vec<u8> = text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
    match encoded.count() {
        2.. if message.is_known_protocol => Some(latin1),
        1.. if message.is_valid(&latin1) => Some(latin1),
        1 => guess_byte(message, &latin1),
        _ => None,
    }
}

fn undo_replacement_characters(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let text =
        str::from_utf8(message.bytes).ok().filter(|it| it.contains(char::REPLACEMENT_CHARACTER))?;
    let marked = text.replace(char::REPLACEMENT_CHARACTER, "?").into_bytes();
    guess_byte(message, &marked).or(message.is_known_protocol.then_some(marked))
}

/// Finds the byte that one question mark replaced. Several cannot be guessed, but several in a
/// frame are evidence enough, so the bytes are then returned unchanged.
fn guess_byte(message: &Repairer<'_>, bytes: &[u8]) -> Option<Vec<u8>> {
    let positions: Vec<usize> = (1..bytes.len()).filter(|&at| bytes[at] == b'?').collect();
    let is_binary = || message.is_known_protocol && bytes.iter().any(|&byte| byte < b' ');
    match positions[..] {
        [at] => message.first_valid((0x80..=0xFF).map(|high| spliced(bytes, at, 1, &[high]))),
        [_, _, ..] if message.family.is_some() || is_binary() => Some(bytes.to_vec()),
        _ => None,
    }
}
