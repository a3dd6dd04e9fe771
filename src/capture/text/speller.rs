//! Chooses among the readings of each line, with what the rest of the file has shown.

use std::cmp::Reverse;

use super::Head;
use crate::capture::Output;
use crate::wire::notation::{self, Notation, Reading};
use crate::wire::text::is_printable;

/// How many lines show a file's usual notation.
const SAMPLE: usize = 200;
/// A read of up to this length has too little in it to score, and may be any characters.
const SHORT_READ: usize = 4;
/// Other white space around a text may be bytes of the line.
const BLANKS: [char; 3] = [' ', '\t', '\u{A0}'];

pub(super) struct NotationDetector {
    /// The notation that `--format` names.
    forced: Option<Notation>,
    /// It settles a line that holds too little to score, such as half a frame.
    pub(super) usual: Notation,
    score: fn(&[u8]) -> u32,
    /// The notations that need no announcing: some line allowed no other, or they have been.
    settled: Vec<Notation>,
    /// The score of the sampled lines, with their number of bytes.
    pub(super) sample_score: u32,
    pub(super) sample_length: usize,
}

impl NotationDetector {
    pub(super) fn new<'a>(head: &Head, texts: impl Iterator<Item = &'a str>) -> Self {
        let lines: Vec<_> =
            texts.take(SAMPLE).map(|text| notation::readings(text.trim_matches(BLANKS))).collect();
        let sample = likeliest(&lines, head.score);
        let usual = head.notation.or(sample.as_ref().map(|sample| sample.notation));
        let settled =
            lines.iter().filter(|readings| rival(readings, readings[0].notation).is_none());
        Self {
            forced: head.notation,
            usual: usual.unwrap_or(Notation::Hex),
            score: head.score,
            settled: settled.map(|readings| readings[0].notation).collect(),
            sample_score: sample.as_ref().map_or(0, |sample| (head.score)(&sample.bytes)),
            sample_length: sample.map_or(0, |sample| sample.bytes.len()),
        }
    }

    /// The best reading of a text, and a notation in which it would give other bytes.
    pub(super) fn read(&self, text: &str) -> Option<(Reading, Option<Notation>)> {
        let trimmed = text.trim_matches(BLANKS);
        if let Some(notation) = self.forced {
            return Some((notation.read(trimmed)?, None));
        }
        let mut readings = notation::readings(trimmed);
        if readings[0].notation == self.usual
            && self.usual.is_list()
            && readings[1].notation == Notation::Text
        {
            return Some((readings.swap_remove(0), None));
        }
        let is_characters = characters(&readings, self.usual).is_some();
        let is_usual = |notation| notation == self.usual && notation != Notation::Text;
        readings.sort_by_key(|reading| {
            !(is_usual(reading.notation) || is_characters && reading.notation == Notation::Text)
        });
        // As plain characters, a lone `<STX>` would score as a BEKA command.
        if is_usual(readings[0].notation) && !self.usual.is_list() {
            readings.retain(|reading| reading.notation != Notation::Text);
        }
        // A check code can be a space, and then it may be the last thing on the line.
        if text.ends_with(' ') && !readings[0].notation.is_list() {
            readings.push(Reading {
                bytes: [&readings[0].bytes, &b" "[..]].concat(),
                ..readings[0].clone()
            });
        }
        let chosen = notation::best(readings.clone(), self.score)?;
        let rival = match chosen.notation {
            Notation::Text if is_characters => None,
            // Almost anything can be read as a manual's mixture, so only frames vouch for it.
            Notation::Manual => (!self.is_traffic(&chosen.bytes)).then_some(Notation::Text),
            // Decimal is seldom written as `02`, so hex needs no defence.
            Notation::Hex
                if pattern!(r"^\d\d(?:[ ,]+\d\d)*$").is_match(trimmed)
                    && pattern!(r"\b0").is_match(trimmed) =>
            {
                None
            }
            notation => rival(&readings, notation),
        };
        Some((chosen, rival))
    }

    /// Says which of two readings was taken, once for each notation.
    pub(super) fn announce(&mut self, chosen: Notation, rival: Option<Notation>, out: &mut Output) {
        if let Some(rival) = rival.filter(|_| !self.settled.contains(&chosen)) {
            self.settled.push(chosen);
            out.warn(format_args!(
                "read as {chosen}; to have it read as {rival}, add --format {}",
                rival.name()
            ));
        }
    }

    /// True if these bytes hold a frame.
    pub(super) fn is_traffic(&self, bytes: &[u8]) -> bool {
        (self.score)(bytes) > 0
    }

    /// True if a reading is bytes from the line, and not just words that fit no notation.
    pub(super) fn is_bytes(&self, reading: &Reading) -> bool {
        reading.notation != Notation::Text
            || self.forced.is_some()
            || self.is_traffic(&reading.bytes)
            || !self.usual.is_list() && !is_prose(reading)
    }
}

/// The lines joined, in the notation that makes the most of them.
fn likeliest(lines: &[Vec<Reading>], score: fn(&[u8]) -> u32) -> Option<Reading> {
    // By bytes and not by lines, since a read of one or two fits many notations.
    let memory_size = |counts: &dyn Fn(&[Reading]) -> bool| -> usize {
        let counted = lines.iter().filter(|readings| counts(readings) && !is_prose(&readings[0]));
        counted.map(|readings| readings[0].bytes.len()).sum()
    };
    let votes = |notation| memory_size(&|readings| readings[0].notation == notation);
    let reach = |notation| memory_size(&|readings| reading_in(notation, readings).is_some());
    let mut candidates = Notation::ALL.to_vec();
    candidates.sort_by_cached_key(|&notation| Reverse(votes(notation)));
    // One that fits few lines would win on the frames of the others.
    let least = votes(candidates[0]) / 2;
    candidates.retain(|&notation| notation == Notation::Text || reach(notation) > least);
    let joined = |notation| {
        let chosen = lines.iter().map(|readings| {
            let own = reading_in(notation, readings);
            own.or_else(|| characters(readings, notation)).unwrap_or(&readings[0])
        });
        let bytes = chosen.filter(|reading| !is_prose(reading)).flat_map(|reading| &reading.bytes);
        Reading { notation, bytes: bytes.copied().collect(), holes: Vec::new() }
    };
    notation::best(candidates.into_iter().map(joined).collect(), score)
        .filter(|_| !lines.is_empty())
}

fn reading_in(notation: Notation, readings: &[Reading]) -> Option<&Reading> {
    readings.iter().find(|reading| reading.notation == notation)
}

/// Among escaped text, `E0`, `0200` and `','` are characters, and not lists.
fn characters(readings: &[Reading], usual: Notation) -> Option<&Reading> {
    let first = readings.iter().find(|reading| !reading.notation.is_list())?;
    let is_plain = first.notation == Notation::Text
        && (first.bytes.len() <= SHORT_READ || first.bytes.iter().all(u8::is_ascii_alphanumeric));
    (is_plain && !usual.is_list()).then_some(first)
}

/// Plain characters with words in them, and no command or control character.
fn is_prose(reading: &Reading) -> bool {
    let bytes = &reading.bytes[..];
    let has_words = bytes.len() > SHORT_READ && bytes.contains(&b' ')
        || bytes.windows(3).any(|three| three.iter().all(u8::is_ascii_lowercase));
    let has_controls =
        bytes.iter().any(|&byte| byte.is_ascii() && !is_printable(byte) && byte != b'\t');
    let is_command = matches!(bytes, [b'<', b'A'..=b'Z', b'A'..=b'Z' | b'1'..=b'5', ..]);
    let is_rule = bytes.len() > SHORT_READ && !bytes.iter().any(u8::is_ascii_alphanumeric);
    reading.notation == Notation::Text && (has_words || is_rule) && !has_controls && !is_command
}

/// Another notation that the writer may have meant.
fn rival(readings: &[Reading], chosen: Notation) -> Option<Notation> {
    let is_hex_in_brackets = |four: &[u8]| matches!(four, [b'[', _, b'A'..=b'F', b']']);
    let own = reading_in(chosen, readings);
    let is_rival = |reading: &&Reading| match reading.notation {
        // Every text is also its own characters, or those without their spaces.
        Notation::Text | Notation::Manual => false,
        _ if own.is_some_and(|own| own.bytes == reading.bytes) => false,
        notation if notation == chosen => false,
        Notation::Beka => !reading.bytes.windows(4).any(is_hex_in_brackets),
        // Nobody means the commas and quotes of a list as bytes.
        notation => notation.is_list() || !chosen.is_list(),
    };
    readings.iter().find(is_rival).map(|reading| reading.notation)
}
