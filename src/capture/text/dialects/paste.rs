//! Pasted bytes: each line in some notation, with neither time nor direction.

use crate::capture::Output;
use crate::capture::text::speller::NotationDetector;
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, hex_row};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction};

pub(super) const ENTRY: Entry = Entry { name: "paste", fit, start: Start::Lines(start) };

/// How many lines are asked whether they are bytes.
const SAMPLE: usize = 100;

fn fit(head: &Head) -> Fit {
    if !head.is_text {
        return Fit::No;
    }
    let speller = NotationDetector::new(head, lines(head));
    // BEKA's traffic is itself text, and as it stands may be more thoroughly frames than as read.
    let as_read = u64::from(speller.sample_score) * head.length as u64;
    let as_it_stands = u64::from(head.raw_score) * speller.sample_length as u64;
    let is_typed = head.has_line_ends && head.line_end == b'\n';
    if speller.usual == Notation::Text && !is_typed || as_it_stands > as_read {
        return Fit::No;
    }
    let readings = lines(head).take(SAMPLE).filter_map(|line| Some(speller.read(line)?.0));
    let (spelt, plain): (Vec<_>, Vec<_>) =
        readings.partition(|reading| reading.notation != Notation::Text);
    if speller.sample_score > 0 || spelt.iter().any(|reading| speller.is_traffic(&reading.bytes)) {
        Fit::Sure
    } else if spelt.len() >= plain.len() && spelt.iter().any(|reading| !reading.bytes.is_empty()) {
        Fit::Maybe
    } else {
        Fit::No
    }
}

fn start(head: &Head, _: &mut Output) -> Box<dyn Dialect> {
    let is_one_string = head.is_pasted && head.lines().count() == 1;
    Box::new(Paste { speller: NotationDetector::new(head, lines(head)), is_one_string })
}

fn lines(head: &Head) -> impl Iterator<Item = &str> {
    head.lines().filter(|line| !is_remark(line))
}

/// A comment, a Markdown fence or rule, an array's lone bracket, or the length that `xxd -i` adds.
fn is_remark(line: &str) -> bool {
    pattern!(r"^\s*(?:#(?:[^\d$]|$)|//|/\*(?:.*\*/\s*|[^*]*|\*[^*]*)$|\*(?:/|\s+[a-z]{3})|```|[-=*]{3,}\s*$|[\[\](){}]+[,;]?\s*$|unsigned int \w+_len = )").is_match(line)
}

struct Paste {
    speller: NotationDetector,
    /// The user typed just this, so even plain characters are meant as bytes.
    is_one_string: bool,
}

impl Dialect for Paste {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if is_remark(line) && !self.is_one_string {
            return Ok(());
        }
        let (mut reading, rival) = self.speller.read(line).ok_or(Skip::Unreadable)?;
        if !self.speller.is_bytes(&reading) {
            // Rows copied out of a dump bring its text column along.
            match hex_row::with_remark(line) {
                Some((bytes, _)) => reading.bytes = bytes,
                None if self.is_one_string => out.warn_once("it is in no notation that tapline knows, so its characters were taken as the bytes"),
                None => return Err(Skip::Unreadable),
            }
        }
        self.speller.announce(reading.notation, rival, out);
        out.push(Chunk::new(Direction::Unknown, None, &reading.bytes));
        Ok(())
    }

    fn cut(&self, start: &[u8]) -> Option<usize> {
        hex_row::cut(start)
    }
}
