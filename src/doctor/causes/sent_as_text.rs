//! `sent-as-text`: the sender transmits a notation, such as `01 30 41` or `\x02`, as characters.

use crate::decode::score;
use crate::doctor::evidence::{MAX_SEARCHED_LEN, MessageTest, Repairer, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};
use crate::protocol::{Families, Frame, Role, Status};
use crate::wire::Direction;
use crate::wire::notation::{Notation, readings};
use crate::wire::text::{hex_value, is_printable};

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
/// A run of this many bytes holds several frames, so it needs no checksum to rule out chance.
const MIN_RUN_LEN: usize = 24;

pub(super) static NOTATION: [Signature; 1] = [Signature {
    cause: Cause::SENT_AS_TEXT,
    tests: &[MessageTest::Repair(parse_notation)],
    // Damage practically never spells out a valid frame.
    strength: Strength { false_match_rate: 0.0001, ..Strength::DEFAULT },
    symptom: "are text that spells out a valid frame, not the frame's bytes",
    fix: "Make the {sender} send the bytes, not their notation: switch its command to hex mode, or use the escapes that it understands. `tapline send` prints a frame in each system's notation.",
}];

fn parse_notation(message: &Repairer<'_>) -> Option<Vec<u8>> {
    spelled_frame(message.families, message.bytes, |bytes| message.is_valid(bytes))
        .or_else(|| spelled_run(message.families, message.bytes))
}

/// The frames that a long run of hex spells. Without times, nothing separates one frame's text from
/// the next, as in `0x0D0x01`, and the run may start inside a byte.
fn spelled_run(families: Families, bytes: &[u8]) -> Option<Vec<u8>> {
    let text = str::from_utf8(bytes).ok().filter(|it| it.len() >= 2 * MIN_RUN_LEN)?;
    let digits = text.replace("0x", "").replace(['x', 'h', ',', ' ', '\r', '\n'], "");
    (0..2).find_map(|start| {
        let pairs = digits.as_bytes().get(start..)?.chunks_exact(2);
        let run: Vec<u8> = pairs.map(|it| Some(hex_value(it)? as u8)).collect::<Option<_>>()?;
        (run.len() >= MIN_RUN_LEN && score(families, &run) as usize * 4 >= run.len() * 3)
            .then_some(run)
    })
}

/// The frame that these characters spell, in a notation or in a near miss of one.
pub(crate) fn spelled_frame(
    families: Families,
    bytes: &[u8],
    is_valid: impl Fn(&[u8]) -> bool,
) -> Option<Vec<u8>> {
    let whole = str::from_utf8(bytes).ok()?.replace("/x", "\\x");
    let text = Some(whole.trim_ascii()).filter(|it| may_be_notation(families, it))?;
    // The decoder splits a long run at a fixed length, which may be inside a token.
    let max_trim = if text.len() > MAX_SEARCHED_LEN { MAX_TOKEN_LEN } else { 1 };
    let trims = (0..max_trim).flat_map(|start| (0..max_trim).map(move |end| (start, end)));
    let texts = trims.filter_map(|(start, end)| text.get(start..text.len() - end));
    let parsed = texts.flat_map(readings).filter(|reading| reading.notation != Notation::Text);
    // Escapes may also stand inside a frame that has real delimiters.
    let unescaped = whole.contains("\\x").then(|| Notation::Crestron.unescape(&whole));
    let bare =
        bare_hex(text).filter(|it| frame(families, it).is_some_and(|it| it.role == Role::Request));
    // A wrong checksum that happens to look like an escape is still wrong once it is parsed.
    let is_bad =
        |bytes: &[u8]| frame(families, bytes).is_some_and(|frame| frame.status == Status::Bad);
    let mut all = unescaped.into_iter().chain(parsed.map(|reading| reading.bytes)).chain(bare);
    all.find(|parsed| {
        let min_score = parsed.len().max(MIN_LEN) * MIN_SCORE_PER_TWO_BYTES / 2;
        let is_whole = || is_bad(parsed) && !is_bad(bytes) && !is_bad(text.as_bytes());
        parsed.len() < text.len()
            && (is_valid(parsed) || score(families, parsed) as usize >= min_score || is_whole())
    })
}

fn frame(families: Families, bytes: &[u8]) -> Option<Frame> {
    families.iter().find_map(|family| family.recognise(bytes, Direction::Unknown))
}

/// Readings of text in which control bytes are hex digits with no mark, as in `02,**,POF,03`: with
/// every pair of digits as a byte, and with only the first and the last.
fn bare_hex(text: &str) -> impl Iterator<Item = Vec<u8>> {
    let byte = |pair: &[u8]| hex_value(pair).filter(|_| pair.len() == 2).map(|it| it as u8);
    let words = text.split([',', ' ']).map(str::as_bytes);
    let every = words.clone().flat_map(|word| byte(word).map_or(word.to_vec(), |it| vec![it]));
    let ends = match &words.collect::<Vec<_>>().concat()[..] {
        [a, b, middle @ .., y, z] => byte(&[*a, *b])
            .zip(byte(&[*y, *z]))
            .map(|(first, last)| [&[first], middle, &[last]].concat()),
        _ => None,
    };
    ends.into_iter().chain([every.collect()])
}

fn may_be_notation(families: Families, text: &str) -> bool {
    let has_escapes = text.contains(['\\', '$', '%', '[']) || text.contains("STX");
    let is_all_printable = text.bytes().all(|it| is_printable(it) || it.is_ascii_whitespace());
    let starts_as_frame = families
        .iter()
        .filter_map(|it| it.info().start_byte)
        .any(|start| text.as_bytes().starts_with(&[start]));
    text.len() >= MIN_LEN && (has_escapes || is_all_printable && !starts_as_frame)
}
