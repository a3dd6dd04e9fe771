//! Chooses the notation (hex, decimal, C string and so on) of each line.
//!
//! A line can often be read in several notations. The reading with the best frame score wins. On a
//! tie, the file's usual notation wins, which is detected from its first lines.

use std::cmp::Reverse;

use crate::capture::{Options, Output};
use crate::wire::notation::{self, Notation, Reading};
use crate::wire::text::is_printable;

/// Lines examined to detect the usual notation.
const SAMPLE_LINES: usize = 200;
/// Data up to this length is too short to score, and may be any characters.
const SHORT_READ: usize = 4;
/// The characters to trim. Other white space, such as CR, may be data.
const BLANKS: [char; 3] = [' ', '\t', '\u{A0}'];

pub(super) struct NotationDetector {
    /// The notation that `--format` names.
    forced: Option<Notation>,
    /// The file's usual notation. It decides for a line with no score, such as half a frame.
    pub(super) usual: Notation,
    options: Options,
    /// Notations that need no warning: one was given already, or a line had no other reading.
    unambiguous: Vec<Notation>,
    /// The frame score of the sampled lines, and their bytes.
    pub(super) sample_score: u32,
    pub(super) sample: Vec<u8>,
    /// Each candidate's frame score and number of bytes. Filled only for `--debug`.
    candidate_scores: Vec<(Notation, u32, usize)>,
    /// The notations other than the usual one that lines have been read in.
    used: Vec<Notation>,
}

impl NotationDetector {
    pub(super) fn new<'a>(options: &Options, texts: impl Iterator<Item = &'a str>) -> Self {
        let forced = options.format.and_then(|format| Notation::named(format.name()));
        let readings = |text: &str| {
            let text = text.trim_matches(BLANKS);
            filled(text, options).map_or_else(|| plausible_readings(text), |it| vec![it])
        };
        let lines: Vec<_> = texts.take(SAMPLE_LINES).map(readings).collect();
        let candidates = candidate_readings(&lines);
        let logged = candidates.iter().filter(|_| log::log_enabled!(log::Level::Debug));
        let candidate_scores =
            logged.map(|it| (it.notation, options.score(&it.bytes), it.bytes.len())).collect();
        let sample =
            notation::best(candidates, |bytes| options.score(bytes)).filter(|_| !lines.is_empty());
        let usual = forced.or(sample.as_ref().map(|sample| sample.notation));
        let unambiguous =
            lines.iter().filter(|readings| rival(readings, readings[0].notation).is_none());
        Self {
            forced,
            usual: usual.unwrap_or(Notation::Hex),
            options: options.clone(),
            unambiguous: unambiguous.map(|readings| readings[0].notation).collect(),
            sample_score: sample.as_ref().map_or(0, |sample| options.score(&sample.bytes)),
            sample: sample.map(|sample| sample.bytes).unwrap_or_default(),
            candidate_scores,
            used: Vec::new(),
        }
    }

    /// Logs the usual notation and its rivals. `new` cannot, since dialects call it to test a fit.
    pub(super) fn logged(self) -> Self {
        for (notation, score, length) in &self.candidate_scores {
            log::debug!("candidate {}: scores {score} in {length} bytes", notation.name());
        }
        let reason = if self.forced.is_some() {
            "chosen by --format"
        } else {
            "best score per byte; the earlier candidate wins a tie"
        };
        log::debug!("notation {}: {reason}", self.usual.name());
        self
    }

    /// The best reading of a text, and another notation that would give different bytes, if any.
    /// In a string of source code, `02h` and `STX` are only characters.
    pub(super) fn read(&self, text: &str, is_source: bool) -> Option<(Reading, Option<Notation>)> {
        let trimmed = text.trim_matches(BLANKS);
        if let Some(notation) = self.forced {
            return Some((notation.read(trimmed)?, None));
        }
        if let Some(reading) = filled(trimmed, &self.options) {
            return Some((reading, None));
        }
        let mut readings = plausible_readings(trimmed);
        readings.retain(|reading| !is_source || reading.notation != Notation::Manual);
        // A short read in base64 looks like any word.
        if self.usual == Notation::Base64
            && let Some(reading) = self.usual.read(trimmed)
        {
            return Some((reading, None));
        }
        if readings[0].notation == self.usual
            && self.usual.is_list()
            && readings.get(1).is_none_or(|next| next.notation == Notation::Text)
        {
            return Some((readings.swap_remove(0), None));
        }
        let is_characters = as_characters(&readings, self.usual).is_some();
        let is_usual = |notation| notation == self.usual && notation != Notation::Text;
        readings.sort_by_key(|reading| {
            !(is_usual(reading.notation) || is_characters && reading.notation == Notation::Text)
        });
        // As plain characters, a lone `<STX>` would score as a BEKA command.
        if is_usual(readings[0].notation) && !self.usual.is_list() {
            readings.retain(|reading| reading.notation != Notation::Text);
        }
        // A checksum byte can be a space, so also try the reading with the trailing space.
        if text.ends_with(' ') && !readings[0].notation.is_list() {
            readings.push(Reading {
                bytes: [&readings[0].bytes, &b" "[..]].concat(),
                ..readings[0].clone()
            });
        }
        let chosen = notation::best(readings.clone(), |bytes| self.options.score(bytes))?;
        let rival = match chosen.notation {
            Notation::Text if is_characters => None,
            // Almost any text fits the `manual` notation, so it is ambiguous without frames.
            Notation::Manual => (!self.has_frames(&chosen.bytes)).then_some(Notation::Text),
            // Decimal is rarely written with a leading zero, so this is not ambiguous.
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

    /// Warns that a line has two readings. Warns once per notation. Also warns of a placeholder.
    pub(super) fn warn_if_guessed(
        &mut self,
        reading: &Reading,
        rival: Option<Notation>,
        out: &mut Output,
    ) {
        let chosen = reading.notation;
        if !reading.placeholders.is_empty() {
            out.warn_once(
                "it has a placeholder for a checksum, and the right checksum was put there",
            );
        }
        if chosen != self.usual && !self.used.contains(&chosen) {
            self.used.push(chosen);
            log::debug!("notation {} for some lines: it fits them better", chosen.name());
        }
        if let Some(rival) = rival.filter(|_| !self.unambiguous.contains(&chosen)) {
            self.unambiguous.push(chosen);
            out.warn(format_args!(
                "read as {chosen}; to have it read as {rival}, add --format {}",
                rival.name()
            ));
        }
    }

    /// True if these bytes hold a frame.
    pub(super) fn has_frames(&self, bytes: &[u8]) -> bool {
        self.options.score(bytes) > 0
    }

    /// True if a reading is serial data rather than an ordinary sentence.
    pub(super) fn is_data(&self, reading: &Reading) -> bool {
        reading.notation != Notation::Text
            || self.forced.is_some()
            || self.has_frames(&reading.bytes)
            || !self.usual.is_list() && !is_prose(reading)
    }
}

fn plausible_readings(text: &str) -> Vec<Reading> {
    let mut readings = notation::exact(text);
    // In any other notation, `<C3>` and `<B1>` would stay, and score as BEKA commands.
    let is_hex = |it: &Reading| it.notation.is_list() || it.notation == Notation::Names;
    if notation::has_hex_in_angle_brackets(text)
        && pattern!(r"<(?:[a-f]\h|\d[a-f])>").is_match(text)
        && is_hex(&readings[0])
    {
        let is_list = readings[0].notation.is_list();
        readings.retain(|it| is_hex(it) && it.notation.is_list() == is_list);
    }
    readings
}

/// The best reading of a text that has a placeholder for its checksum, if that makes a frame.
fn filled(text: &str, options: &Options) -> Option<Reading> {
    let filled = notation::templates(text).into_iter().filter_map(|it| {
        it.filled(|before, after| (options.checksum)(options.families, before, after))
    });
    notation::best(filled.collect(), |bytes| options.score(bytes))
        .filter(|it| options.score(&it.bytes) > 0)
}

/// True for text with a word in it. The commands of text protocols are short or in capitals.
pub(super) fn is_sentence(text: &str) -> bool {
    let is_lower = |c: char| c.is_alphabetic() && !c.is_uppercase();
    let is_word =
        |word: &str| word.chars().count() > 2 && !word.chars().all(|c| c.is_ascii_hexdigit());
    text.split(|c| !is_lower(c)).any(is_word)
}

/// The joined lines in each notation that fits enough of them, the most common first.
fn candidate_readings(lines: &[Vec<Reading>]) -> Vec<Reading> {
    // Count bytes rather than lines, since a very short line fits many notations.
    let count_bytes = |counts: &dyn Fn(&[Reading]) -> bool| -> usize {
        let counted = lines.iter().filter(|readings| counts(readings) && !is_prose(&readings[0]));
        counted.map(|readings| readings[0].bytes.len()).sum()
    };
    let votes = |notation| count_bytes(&|readings| readings[0].notation == notation);
    let readable_bytes =
        |notation| count_bytes(&|readings| reading_in(notation, readings).is_some());
    let mut candidates = Notation::ALL.to_vec();
    candidates.sort_by_cached_key(|&notation| Reverse(votes(notation)));
    // Drop notations that fit few lines. They would get credit for frames in the other lines.
    let min_bytes = votes(candidates[0]) / 2;
    candidates
        .retain(|&notation| notation == Notation::Text || readable_bytes(notation) > min_bytes);
    let joined = |notation| {
        let chosen = lines.iter().map(|readings| {
            let own = reading_in(notation, readings);
            own.or_else(|| as_characters(readings, notation)).unwrap_or(&readings[0])
        });
        let bytes = chosen.filter(|reading| !is_prose(reading)).flat_map(|reading| &reading.bytes);
        Reading { notation, bytes: bytes.copied().collect(), placeholders: Vec::new() }
    };
    candidates.into_iter().map(joined).collect()
}

fn reading_in(notation: Notation, readings: &[Reading]) -> Option<&Reading> {
    readings.iter().find(|reading| reading.notation == notation)
}

/// The plain-text reading, if it should win. In a file of escaped strings, `E0`, `0200` and `','`
/// are characters, not lists of numbers.
fn as_characters(readings: &[Reading], usual: Notation) -> Option<&Reading> {
    let first = readings.iter().find(|reading| !reading.notation.is_list())?;
    let is_plain = first.notation == Notation::Text
        && (first.bytes.len() <= SHORT_READ || first.bytes.iter().all(u8::is_ascii_alphanumeric));
    (is_plain && !usual.is_list()).then_some(first)
}

/// True for plain text with words in it, and no BEKA command or control character.
fn is_prose(reading: &Reading) -> bool {
    let bytes = &reading.bytes[..];
    let has_words = bytes.len() > SHORT_READ && bytes.contains(&b' ')
        || bytes.windows(3).any(|three| three.iter().all(u8::is_ascii_lowercase));
    let has_controls =
        bytes.iter().any(|&byte| byte.is_ascii() && !is_printable(byte) && byte != b'\t');
    let is_command = matches!(bytes, [b'<', b'A'..=b'Z', b'A'..=b'Z' | b'1'..=b'5', ..]);
    let is_separator_line =
        bytes.len() > SHORT_READ && !bytes.iter().any(u8::is_ascii_alphanumeric);
    reading.notation == Notation::Text
        && (has_words || is_separator_line)
        && !has_controls
        && !is_command
}

/// Another notation that the writer may have meant.
fn rival(readings: &[Reading], chosen: Notation) -> Option<Notation> {
    let is_hex_in_brackets = |four: &[u8]| matches!(four, [b'[', _, b'A'..=b'F', b']']);
    let own = reading_in(chosen, readings);
    let is_rival = |reading: &&Reading| match reading.notation {
        // Almost every text has these two readings, so they are not worth a warning.
        Notation::Text | Notation::Manual => false,
        _ if own.is_some_and(|own| own.bytes == reading.bytes) => false,
        notation if notation == chosen => false,
        Notation::Beka => !reading.bytes.windows(4).any(is_hex_in_brackets),
        // The commas and quotes of a list are not meant as bytes.
        notation => notation.is_list() || !chosen.is_list(),
    };
    readings.iter().find(is_rival).map(|reading| reading.notation)
}
