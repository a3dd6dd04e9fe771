//! Captures that are text: pasted bytes, logs, dumps and exports, each read by a small dialect.

/// A regular expression that is compiled once. It ignores case, `\h` is a hex digit, and `\d`,
/// `\w` and `\b` know only ASCII, which keeps it quick to compile.
macro_rules! pattern {
    ($($part:expr),+ $(,)?) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| $crate::capture::text::compile(&[$($part),+].concat()));
        &*PATTERN
    }};
}

mod dialects;
mod encoding;
mod head;
mod hex_row;
mod ioctl;
mod lines;
mod speller;
mod stamp;
mod table;
#[cfg(test)]
mod tests;
mod wires;

use regex::{Regex, RegexBuilder};

use super::raw::Raw;
use super::{Cause, Format, Input, Output, Reader};
use crate::wire::notation::Notation;
use dialects::{DIALECTS, PASTE};
use head::Head;
use lines::Lines;

/// One program's way of writing traffic down, line by line.
trait Dialect: Send {
    /// Reads a line that is not blank, given without its line end.
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip>;

    /// Where a line that goes on and on can be cut in two without changing its meaning.
    fn cut(&self, _start: &[u8]) -> Option<usize> {
        None
    }

    fn finish(&mut self, _out: &mut Output) -> Result<(), Cause> {
        Ok(())
    }
}

/// Why a line gave no bytes.
enum Skip {
    /// It should have held traffic.
    Unreadable,
    /// It seems to be the program's own talk.
    Chatter,
    Refused(Cause),
}

/// How well the start of a file fits a dialect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    No,
    Maybe,
    /// It is this dialect, but a pipe must bring more before its habits can be learnt.
    Early,
    Sure,
}

impl Fit {
    /// For a dialect that learns from so many lines. The end of the input settles it too.
    fn after(self, lines: usize, head: &Head) -> Self {
        if self == Self::Sure && head.lines().count() < lines { Self::Early } else { self }
    }
}

impl From<bool> for Fit {
    fn from(is_sure: bool) -> Self {
        if is_sure { Self::Sure } else { Self::No }
    }
}

/// A dialect as `--format` and detection know it.
struct Entry {
    name: &'static str,
    fit: fn(&Head) -> Fit,
    start: Start,
}

enum Start {
    Lines(fn(&Head, &mut Output) -> Box<dyn Dialect>),
    /// For a format that is not made of lines.
    Stream(fn(&Head, Input, &mut Output) -> Box<dyn Reader>),
}

pub(super) fn format_names() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().map(|entry| entry.name).chain(Notation::ALL.map(Notation::name))
}

/// The reader for anything that has no magic number: a dialect's, or else the raw one.
pub(super) fn reader(
    input: Input,
    is_pasted: bool,
    out: &mut Output,
) -> Result<Box<dyn Reader>, Cause> {
    let mut input = encoding::decoded(input)?;
    let (head, detected) = detect(&mut input, is_pasted, out)?;
    let format = out.options.format.map(Format::name);
    let named = DIALECTS.iter().find(|entry| Some(entry.name) == format);
    let is_in_notation = is_pasted || head.notation.is_some();
    if named.is_none() {
        dialects::refuse(&head)?;
    }
    let Some(entry) = named.or(detected).or(is_in_notation.then_some(PASTE)) else {
        if head.is_text && head.lines().next().is_none() && input.has_ended() {
            return Err(Cause::Empty);
        }
        if head.is_text && head.raw_score == 0 {
            out.warn_once("it is text in no format that tapline knows, so its characters were taken as the bytes; --format names a format");
        }
        out.format = Format::RAW.name();
        return Ok(Box::new(Raw(input)));
    };
    out.format = entry.name;
    Ok(match entry.start {
        Start::Lines(start) => Box::new(Lines::new(input, &head, start(&head, out))),
        Start::Stream(start) => start(&head, input, out),
    })
}

/// Reads the start of a file, or just as much of a pipe as it takes to be sure.
fn detect(
    input: &mut Input,
    is_pasted: bool,
    out: &Output,
) -> Result<(Head, Option<&'static Entry>), Cause> {
    loop {
        input.require(if input.is_whole() { Head::SIZE } else { 1 })?;
        let has_ended = input.has_ended();
        let head = Head::new(input.window(), has_ended, is_pasted, &out.options);
        let (fit, entry) = best_fit(&head);
        let is_traffic = head.raw_score > 0 || !head.is_text;
        let is_settled =
            fit == Fit::Sure || fit != Fit::Early && is_traffic && !head.may_be_a_line();
        if is_settled || has_ended || input.window().len() >= Head::SIZE {
            return Ok((head, entry));
        }
        input.extend()?;
    }
}

fn best_fit(head: &Head) -> (Fit, Option<&'static Entry>) {
    let mut best = (Fit::No, None);
    for entry in DIALECTS.iter().filter(|_| head.starts_as_text()) {
        match (entry.fit)(head) {
            fit @ (Fit::Early | Fit::Sure) => return (fit, Some(entry)),
            fit if fit > best.0 => best = (fit, Some(entry)),
            _ => {}
        }
    }
    best
}

fn compile(pattern: &str) -> Regex {
    let ascii = [(r"\h", "[0-9a-f]"), (r"\d", "[0-9]"), (r"\w", "[0-9a-z_]"), (r"\b", r"(?-u:\b)")];
    let pattern =
        ascii.iter().fold(pattern.to_owned(), |pattern, (class, set)| pattern.replace(class, set));
    RegexBuilder::new(&pattern).case_insensitive(true).build().expect("the pattern is valid")
}

/// The groups of a match, with an empty string for each that took no part.
fn groups<'a, const N: usize>(pattern: &Regex, text: &'a str) -> Option<[&'a str; N]> {
    let found = pattern.captures(text)?;
    Some(std::array::from_fn(|index| found.get(index + 1).map_or("", |group| group.as_str())))
}
