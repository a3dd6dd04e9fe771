//! Captures that are text: pasted bytes, logs, dumps and exports, each read by a small dialect.

/// A regular expression that is compiled on first use. It ignores case, and `\h` is a hex digit.
/// `\d`, `\w` and `\b` match only ASCII.
macro_rules! pattern {
    ($($part:expr),+ $(,)?) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| $crate::capture::text::compile(&[$($part),+].concat()));
        &*PATTERN
    }};
}

mod csv_table;
mod dialects;
mod encoding;
mod head;
mod hex_row;
mod ioctl;
mod lines;
mod notation_detector;
#[cfg(test)]
mod tests;
mod timestamp;
mod wire_names;

use regex::{Regex, RegexBuilder};

use super::raw::RawReader;
use super::{Format, Input, Output, ReadError, Reader};
use crate::wire::notation::Notation;
use dialects::{DIALECTS, PASTE};
use head::FileHead;
use lines::LineReader;

/// Parses the lines of one program's log format.
trait Dialect: Send {
    /// Reads a line that is not blank, given without its line end.
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason>;

    /// Where a very long line can be split without changing its meaning.
    fn split_point(&self, _start: &[u8]) -> Option<usize> {
        None
    }

    fn finish(&mut self, _out: &mut Output) -> Result<(), ReadError> {
        Ok(())
    }
}

/// Why a line gave no bytes.
enum SkipReason {
    /// The line should hold traffic, but could not be parsed.
    Unreadable,
    /// The line seems to be a status message.
    NotTraffic,
    /// Reading cannot continue.
    Fatal(ReadError),
}

/// How well the start of a file fits a dialect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    No,
    Maybe,
    /// The dialect matches, but needs more lines from a pipe to detect its options.
    NeedsMoreInput,
    Sure,
}

impl Fit {
    /// Turns `Sure` into `NeedsMoreInput` if the head has fewer than `lines` lines.
    fn needing_lines(self, lines: usize, head: &FileHead) -> Self {
        if self == Self::Sure && head.lines().count() < lines { Self::NeedsMoreInput } else { self }
    }
}

impl From<bool> for Fit {
    fn from(is_sure: bool) -> Self {
        if is_sure { Self::Sure } else { Self::No }
    }
}

/// A dialect's name for `--format`, its detector and its constructor.
struct DialectInfo {
    name: &'static str,
    fit: fn(&FileHead) -> Fit,
    start: Constructor,
}

enum Constructor {
    ByLine(fn(&FileHead, &mut Output) -> Box<dyn Dialect>),
    /// For a format that is not made of lines.
    Stream(fn(&FileHead, Input, &mut Output) -> Box<dyn Reader>),
}

pub(super) fn format_names() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().map(|info| info.name).chain(Notation::ALL.map(Notation::name))
}

/// Creates the reader for a file with no magic number: a dialect's reader, or else the raw one.
pub(super) fn reader(
    input: Input,
    is_pasted: bool,
    out: &mut Output,
) -> Result<Box<dyn Reader>, ReadError> {
    let mut input = encoding::decoded(input)?;
    let (head, detected) = detect(&mut input, is_pasted, out)?;
    let format = out.options.format.map(Format::name);
    let named = DIALECTS.iter().find(|info| Some(info.name) == format);
    let is_in_notation = is_pasted || head.notation.is_some();
    if named.is_none() {
        dialects::reject_unsupported(&head)?;
    }
    let Some(info) = named.or(detected).or(is_in_notation.then_some(PASTE)) else {
        if head.is_text && head.lines().next().is_none() && input.has_ended() {
            return Err(ReadError::Empty);
        }
        if head.is_text && head.raw_score == 0 {
            out.warn_once("it is text in an unknown format, so its characters were read as the bytes; choose a format with --format");
        }
        out.format = Format::RAW.name();
        return Ok(Box::new(RawReader(input)));
    };
    out.format = info.name;
    Ok(match info.start {
        Constructor::ByLine(start) => Box::new(LineReader::new(input, &head, start(&head, out))),
        Constructor::Stream(start) => start(&head, input, out),
    })
}

/// Detects the dialect. Reads the whole head of a file, but only as much of a pipe as is needed.
fn detect(
    input: &mut Input,
    is_pasted: bool,
    out: &Output,
) -> Result<(FileHead, Option<&'static DialectInfo>), ReadError> {
    loop {
        input.require(if input.has_known_length() { FileHead::SIZE } else { 1 })?;
        let has_ended = input.has_ended();
        let head = FileHead::new(input.window(), has_ended, is_pasted, &out.options);
        let (fit, info) = best_fit(&head);
        let is_raw_data = head.raw_score > 0 || !head.is_text;
        let is_decided = fit == Fit::Sure
            || fit != Fit::NeedsMoreInput && is_raw_data && !head.may_be_partial_line();
        if is_decided || has_ended || input.window().len() >= FileHead::SIZE {
            return Ok((head, info));
        }
        input.extend()?;
    }
}

fn best_fit(head: &FileHead) -> (Fit, Option<&'static DialectInfo>) {
    let mut best = (Fit::No, None);
    for info in DIALECTS.iter().filter(|_| head.starts_as_text()) {
        match (info.fit)(head) {
            fit @ (Fit::NeedsMoreInput | Fit::Sure) => return (fit, Some(info)),
            fit if fit > best.0 => best = (fit, Some(info)),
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

/// The capture groups of a match. A group that did not match is an empty string.
fn groups<'a, const N: usize>(pattern: &Regex, text: &'a str) -> Option<[&'a str; N]> {
    let found = pattern.captures(text)?;
    Some(std::array::from_fn(|index| found.get(index + 1).map_or("", |group| group.as_str())))
}
