//! A template: all the fields whose labels have the same words, and the evidence that they give.

use super::direction::direction_hint;
use crate::capture::Options;
use crate::capture::text::notation_detector::{NotationDetector, is_sentence};
use crate::wire::Direction;
use crate::wire::notation::{self, Field, Style};

/// Enough text for several frames, even if each line has one byte.
const MAX_SAMPLES: usize = 200;
const MAX_SAMPLE_BYTES: usize = 4096;
/// The score for each byte of a frame whose checksum is valid, at least.
const VERIFIED_SCORE: usize = 3;
/// Short fields are evidence only if they add up to this many bytes of text.
const MIN_SAMPLE_BYTES: usize = 2;
/// The key of a field that follows another on its line starts with this.
pub(super) const LATER_FIELD: &str = "… ";

/// The words and arrows of a label, with `#` for each word that has a digit.
pub(super) fn key(label: &str) -> String {
    let mut key = String::with_capacity(label.len());
    let is_kept = |c: char| c.is_alphanumeric() || "<>→←…".contains(c);
    // An opening bracket belongs to the field.
    for word in label.trim_end_matches('<').split(|c| !is_kept(c)).filter(|word| !word.is_empty()) {
        let word = if word.contains(|c: char| c.is_ascii_digit()) {
            // `TX1` and `RX1` must stay apart.
            Some(word.trim_end_matches(|c: char| c.is_ascii_digit()))
                .filter(|it| matches!(it.as_bytes(), [_, b'X' | b'x']))
                .unwrap_or("#")
        } else {
            // `1 byte` and `2 bytes` are one template.
            word.strip_suffix('s').unwrap_or(word)
        };
        if word != "#" || !key.ends_with("# ") {
            key.push_str(word);
            key.push(' ');
        }
    }
    key
}

pub(super) struct Template {
    pub(super) key: String,
    /// The direction that the label's words give.
    pub(super) labelled: Direction,
    /// False if that is an arrow or an everyday word, which programs use in both senses.
    pub(super) is_label_certain: bool,
    /// False for `Response time:`, where a word after the direction names something else.
    pub(super) ends_with_direction: bool,
    pub(super) has_time: bool,
    pub(super) style: Style,
    pub(super) count: usize,
    pub(super) has_clear: bool,
    samples: Vec<String>,
    sample_bytes: usize,
    /// True if there are samples that `examine` has not seen.
    is_stale: bool,

    pub(super) has_frames: bool,
    /// True if most of the bytes are frames with a valid checksum.
    pub(super) is_verified: bool,
    /// Who sent the valid frames, by their own form.
    pub(super) sender: Option<Direction>,
    /// True if every list starts with the number of bytes after it.
    starts_with_count: bool,

    /// What `LogShape` has decided.
    pub(super) is_payload: bool,
    pub(super) direction: Direction,
}

impl Template {
    pub(super) fn new(key: String, label: &str, has_time: bool, style: Style) -> Self {
        let hint = direction_hint(label, has_time);
        Self {
            key,
            labelled: hint.as_ref().map_or(Direction::Unknown, |hint| hint.direction),
            ends_with_direction: hint.as_ref().is_some_and(|hint| !is_sentence(&label[hint.end..])),
            is_label_certain: hint.is_some_and(|hint| hint.is_certain),
            has_time,
            style,
            count: 0,
            has_clear: false,
            samples: Vec::new(),
            sample_bytes: 0,
            is_stale: false,
            has_frames: false,
            is_verified: false,
            sender: None,
            starts_with_count: false,
            is_payload: false,
            direction: Direction::Unknown,
        }
    }

    pub(super) fn add(&mut self, field: &Field, text: &str) {
        self.count += 1;
        if field.is_clear && !self.has_clear
            || !self.has_clear && field.style == Style::Text && self.count <= 2
        {
            self.style = field.style;
        }
        self.has_clear |= field.is_clear;
        if self.samples.len() < MAX_SAMPLES && self.sample_bytes < MAX_SAMPLE_BYTES {
            let text = &text[..text.floor_char_boundary(MAX_SAMPLE_BYTES)];
            self.samples.push(text.into());
            self.sample_bytes += text.len();
            self.is_stale = true;
        }
    }

    /// Looks for frames in the samples, joined, since a frame may be logged in pieces.
    pub(super) fn examine(&mut self, options: &Options) {
        let is_lone_number = !self.has_clear
            && self.style != Style::Text
            && self.sample_bytes <= 2 * MIN_SAMPLE_BYTES;
        if !std::mem::take(&mut self.is_stale) || is_lone_number {
            return;
        }
        self.starts_with_count =
            self.has_clear && self.samples.iter().all(|text| after_count(text).is_some());
        let mut found =
            NotationDetector::new(options, self.samples.iter().map(|text| self.payload(text)));
        // A protocol's own length byte looks like a count in decimal.
        if self.starts_with_count
            && found.sample_score == 0
            && found.usual != notation::Notation::Hex
        {
            self.starts_with_count = false;
            found = NotationDetector::new(options, self.samples.iter().map(String::as_str));
        }
        let (score, length) = (found.sample_score as usize, found.sample.len());
        // Numbers in sentences add up to a short frame by chance, but not to mostly frames.
        self.has_frames |= score > 0 && (self.has_clear || score >= length);
        self.is_verified = score > 0 && score * 4 >= length * VERIFIED_SCORE * 3;
        self.sender = options.only_sender(&found.sample).filter(|_| self.has_frames);
    }

    /// A field's text without the count before it.
    pub(super) fn payload<'a>(&self, text: &'a str) -> &'a str {
        if self.starts_with_count { after_count(text).unwrap_or(text) } else { text }
    }

    /// The words of the label, without its numbers.
    pub(super) fn words(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.key.split(' ').filter(|word| !matches!(*word, "" | "#"))
    }

    /// The number of words and numbers in the label.
    pub(super) fn length(&self) -> usize {
        self.key.split_terminator(' ').count()
    }

    /// True for bytes that are never on the wire: a driver's control request, or a MAC address.
    pub(super) fn is_off_the_wire(&self) -> bool {
        let is_address = self.style == Style::Joined
            && !self.has_frames
            && self.samples.iter().all(|text| text.len() == "00:11:22:33:44:55".len());
        self.key.contains("IOCTL") || is_address && self.labelled == Direction::Unknown
    }

    pub(super) fn is_later_field(&self) -> bool {
        self.key.contains(LATER_FIELD)
    }

    /// True if the samples are written as bytes are, and as counts are not: `0D`, `06`, `0x6`.
    pub(super) fn looks_like_hex(&self) -> bool {
        self.samples
            .iter()
            .all(|text| pattern!(r"^(?:(?:\h\h|(?:0x|\$|%)\h\h?)[\s,]*)+$").is_match(text))
            && self.samples.iter().any(|text| pattern!(r"\b0\d|[a-fx$%]").is_match(text))
    }
}

/// The rest of a list whose first number counts it. The count may include a CR that the log dropped.
fn after_count(text: &str) -> Option<&str> {
    let (count, rest) = text.split_once([' ', ',', '\t']).filter(|_| !text.starts_with('0'))?;
    let length = rest.split([' ', ',', '\t']).filter(|item| !item.is_empty()).count();
    (count.parse::<usize>().ok()?.wrapping_sub(length) <= 1).then_some(rest.trim_start())
}
