//! The general reader, for the log of any program and for pasted bytes.
//!
//! It knows no program's layout. It learns the file's own, one block of lines at a time:
//!
//! 1. `unwrap` undoes what mail and log shippers did to the lines.
//! 2. `line` finds a line's time, and the fields that may be bytes. The text before a field is its
//!    *label*.
//! 3. `template` groups the fields whose labels have the same words. `shape` decides from all of
//!    them which templates hold traffic, and in which direction.
//! 4. `reader` outputs the fields of those templates. `repeats` drops bytes that were printed twice,
//!    and `links` finds the tag that separates displays.

mod direction;
mod line;
mod links;
mod reader;
mod repeats;
mod shape;
mod template;
mod unwrap;

use crate::capture::Output;
use crate::capture::text::notation_detector::NotationDetector;
use crate::capture::text::{BlockDialect, Constructor, DialectInfo, FileHead, Fit};
use crate::wire::Direction;
use crate::wire::notation::{Notation, Style};
pub(super) use direction::direction_of_word;
use reader::LogReader;
use shape::LogShape;
use unwrap::Unwrapper;

/// Lines with times or directions.
pub(super) const INFO: DialectInfo =
    DialectInfo { name: "log", fit: fit_log, start: Constructor::ByBlock(start) };
/// Lines with neither.
pub(super) const PASTE: DialectInfo =
    DialectInfo { name: "paste", fit: fit_paste, start: Constructor::ByBlock(start) };

/// What the general reader would find in the start of a file.
#[derive(Default)]
struct Survey {
    lines: usize,
    timed_lines: usize,
    payloads: Vec<String>,
    /// These are true if they hold for any payload.
    has_frames: bool,
    has_clear: bool,
    has_time: bool,
    has_encoded: bool,
    has_clear_apart: bool,
    /// The directions that labels give, indexed by `Direction as usize`.
    labelled: [bool; 3],
}

impl Survey {
    fn of(head: &FileHead) -> Self {
        let texts = Unwrapper::default().unwrap(head.lines().map(|line| (0, line)));
        let mut shape = LogShape::new(head);
        let lines = shape.learn(texts.iter().map(|(_, text)| &**text));
        let mut survey = Self { lines: lines.len(), ..Self::default() };
        for line in &lines {
            survey.timed_lines += usize::from(line.time.is_some());
            let Some(found) = shape.payloads(line).next() else { continue };
            let (template, field) = (shape.template(found), &found.field);
            survey.payloads.push(template.payload(line.text_of(field)).into());
            survey.has_frames |= template.has_frames;
            survey.has_clear |= field.is_clear;
            survey.has_clear_apart |= field.is_clear && line.is_apart_from_label(field);
            survey.has_time |= template.has_time;
            survey.has_encoded |= field.style != Style::Text;
            survey.labelled[template.labelled as usize] = true;
        }
        survey
    }

    fn has_direction(&self) -> bool {
        self.labelled[Direction::Host as usize] || self.labelled[Direction::Device as usize]
    }
}

fn fit_log(head: &FileHead) -> Fit {
    // A dump's text column and Wireshark's summaries can look like a direction.
    if head.has(pattern!(r"^\s*0{7,8}: |^Frame \d+.*bytes|→.*\b(?:TCP|UDP|RTAC|USB)"))
        && !head.lines().next().is_some_and(line::has_timestamp)
    {
        return Fit::No;
    }
    let survey = Survey::of(head);
    // A timestamp followed by raw bytes is a terminal's log, where line ends are data.
    let is_terminal = (!head.is_text || head.first_chars().contains("PuTTY log"))
        && !survey.has_direction()
        && !survey.has_encoded;
    if survey.payloads.is_empty() {
        let may_start_late =
            !head.is_whole && head.is_text && survey.timed_lines * 2 > survey.lines;
        if may_start_late { Fit::Maybe } else { Fit::No }
    } else if is_terminal || !survey.has_time && !survey.has_direction() {
        Fit::No
    } else if survey.has_frames || head.is_text && survey.has_clear && survey.has_direction() {
        Fit::Sure
    } else if head.is_text && (survey.has_time || survey.payloads.len() * 2 >= survey.lines) {
        Fit::Maybe
    } else {
        Fit::No
    }
}

fn fit_paste(head: &FileHead) -> Fit {
    if !head.is_text {
        return Fit::No;
    }
    let survey = Survey::of(head);
    let notations = NotationDetector::new(&head.options, survey.payloads.iter().map(|it| &**it));
    // BEKA traffic is itself text, so the raw file may score better per byte than any notation.
    let decoded_score = u64::from(notations.sample_score) * head.length as u64;
    let raw_score = u64::from(head.raw_score) * notations.sample.len() as u64;
    let is_typed = head.has_line_ends && head.line_end == b'\n';
    let is_raw = head.raw_score > 0 && notations.usual == Notation::Text && !is_typed;
    // A raw capture of a text protocol also has numbers, but they are not most of it.
    let is_mostly_bytes = survey.payloads.iter().map(String::len).sum::<usize>() * 3 >= head.length;
    let is_encoded = survey.has_clear_apart || !survey.has_clear && survey.has_encoded;
    // Raw frames can hold a run of hex, such as a hash. Each byte of a frame scores at least 2.
    let is_all_frames =
        head.raw_score as usize >= 2 * head.length && decoded_score == 0 && !is_typed;
    let has_lists = survey.has_clear_apart && notations.usual.is_list() && !is_all_frames;
    if is_raw || raw_score > decoded_score && !has_lists || survey.payloads.is_empty() {
        Fit::No
    } else if survey.has_frames {
        Fit::Sure
    } else if is_encoded && (is_mostly_bytes || survey.payloads.len() * 2 >= survey.lines) {
        Fit::Maybe
    } else {
        Fit::No
    }
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn BlockDialect> {
    let survey = Survey::of(head);
    let is_exchange = survey.has_time || matches!(survey.labelled, [true, true, _]);
    out.capabilities.trims_line_ends = out.format == INFO.name;
    out.capabilities.is_pasted_strings = head.is_few_strings() && !is_exchange;
    Box::new(LogReader::new(head, out))
}
