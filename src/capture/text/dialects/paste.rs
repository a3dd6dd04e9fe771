//! Pasted bytes: each line is in some notation, with no timestamp or direction.

use crate::capture::Output;
use crate::capture::text::notation_detector::NotationDetector;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, hex_row};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "paste", fit, start: Constructor::ByLine(start) };

/// Lines examined for detection.
const SAMPLE_LINES: usize = 100;

fn fit(head: &FileHead) -> Fit {
    if !head.is_text {
        return Fit::No;
    }
    let notations = NotationDetector::new(head, lines(head));
    // BEKA traffic is itself text, so the raw file may score better per byte than any notation.
    let decoded_score = u64::from(notations.sample_score) * head.length as u64;
    let raw_score = u64::from(head.raw_score) * notations.sample_length as u64;
    let is_typed = head.has_line_ends && head.line_end == b'\n';
    if notations.usual == Notation::Text && !is_typed || raw_score > decoded_score {
        return Fit::No;
    }
    let readings = lines(head).take(SAMPLE_LINES).filter_map(|line| Some(notations.read(line)?.0));
    let (encoded, plain): (Vec<_>, Vec<_>) =
        readings.partition(|reading| reading.notation != Notation::Text);
    if notations.sample_score > 0
        || encoded.iter().any(|reading| notations.has_frames(&reading.bytes))
    {
        Fit::Sure
    } else if encoded.len() >= plain.len()
        && encoded.iter().any(|reading| !reading.bytes.is_empty())
    {
        Fit::Maybe
    } else {
        Fit::No
    }
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.is_pasted_strings = head.is_few_strings();
    let is_one_string = head.is_pasted && head.lines().count() == 1;
    Box::new(Paste { notations: NotationDetector::new(head, lines(head)).logged(), is_one_string })
}

fn lines(head: &FileHead) -> impl Iterator<Item = &str> {
    head.lines().filter(|line| !is_comment(line))
}

/// A comment, a Markdown fence or rule, an array's lone bracket, or the length that `xxd -i` adds.
fn is_comment(line: &str) -> bool {
    pattern!(r"^\s*(?:#(?:[^\d$]|$)|//|/\*(?:.*\*/\s*|[^*]*|\*[^*]*)$|\*(?:/|\s+[a-z]{3})|```|[-=*]{3,}\s*$|[\[\](){}]+[,;]?\s*$|unsigned int \w+_len = )").is_match(line)
}

struct Paste {
    notations: NotationDetector,
    /// True for a single `--text` line, where even plain characters are meant as bytes.
    is_one_string: bool,
}

impl Dialect for Paste {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if is_comment(line) && !self.is_one_string {
            return Ok(());
        }
        let (mut reading, rival) = self.notations.read(line).ok_or(SkipReason::Unreadable)?;
        if !self.notations.is_data(&reading) {
            // A row copied from a dump may include its text column.
            match hex_row::parse_with_comment(line) {
                Some((bytes, _)) => reading.bytes = bytes,
                None if self.is_one_string => out
                    .warn_once("its notation is unknown, so its characters were read as the bytes"),
                None => return Err(SkipReason::Unreadable),
            }
        }
        self.notations.warn_if_ambiguous(reading.notation, rival, out);
        out.capabilities.notation.get_or_insert(reading.notation);
        out.push(Chunk::new(Direction::Unknown, None, &reading.bytes));
        Ok(())
    }

    fn split_point(&self, start: &[u8]) -> Option<usize> {
        hex_row::split_point(start)
    }
}
