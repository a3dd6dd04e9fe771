//! `sent-as-text`: the sender transmits a notation, such as `01 30 41` or `\x02`, as characters.

use crate::decode::score;
use crate::doctor::evidence::{MAX_SEARCHED_LEN, MessageTest, Repairer, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};
use crate::protocol::Family;
use crate::wire::notation::{Notation, readings};
use crate::wire::text::is_printable;

impl Cause {
    pub(crate) const SENT_AS_TEXT: Self = Self {
        name: "sent-as-text",
        headline: "frames are sent as text, not as bytes",
        damage: FrameDamage::Systematic,
    };
}

/// Fewer characters, or fewer parsed bytes, can look like a frame by chance.
const MIN_LEN: usize = 4;
/// The longest token of a notation, as in `0x01, `.
const MAX_TOKEN_LEN: usize = 6;
/// The score for two parsed bytes, at least. Only frames with a checksum score this high.
const MIN_SCORE_PER_TWO_BYTES: usize = 3;

pub(super) static NOTATION: [Signature; 1] = [Signature {
    cause: Cause::SENT_AS_TEXT,
    tests: &[MessageTest::Repair(parse_notation)],
    // Damage practically never spells out a valid frame.
    strength: Strength { false_match_rate: 0.0001, ..Strength::DEFAULT },
    symptom: "are text that spells out a valid frame, not the frame's bytes",
    fix: "Make the {sender} send the bytes, not their notation: switch its command to hex mode, or use the escapes that it understands. `tapline send` prints a frame in each system's notation.",
}];

fn parse_notation(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let text = str::from_utf8(message.bytes.trim_ascii()).ok().filter(|it| may_be_notation(it))?;
    // The decoder splits a long run at a fixed length, which may be inside a token.
    let max_trim = if text.len() > MAX_SEARCHED_LEN { MAX_TOKEN_LEN } else { 1 };
    let trims = (0..max_trim).flat_map(|start| (0..max_trim).map(move |end| (start, end)));
    let texts = trims.filter_map(|(start, end)| text.get(start..text.len() - end));
    let parsed = texts.flat_map(readings).filter(|reading| reading.notation != Notation::Text);
    parsed.map(|reading| reading.bytes).find(|bytes| {
        let min_score = bytes.len().max(MIN_LEN) * MIN_SCORE_PER_TWO_BYTES / 2;
        bytes.len() < text.len() && (message.is_valid(bytes) || score(bytes) as usize >= min_score)
    })
}

fn may_be_notation(text: &str) -> bool {
    let has_escapes = text.contains(['\\', '$', '%', '[']) || text.contains("STX");
    let is_all_printable = text.bytes().all(|it| is_printable(it) || it.is_ascii_whitespace());
    let starts_as_frame = Family::in_use()
        .filter_map(|it| it.info().start_byte)
        .any(|start| text.as_bytes().starts_with(&[start]));
    text.len() >= MIN_LEN && (has_escapes || is_all_printable && !starts_as_frame)
}
