//! The start of a text file, which is used to detect its dialect and that dialect's options.

use regex::Regex;

use super::encoding::line_text;
use super::hex_row;
use crate::capture::Options;
use crate::wire::Direction;
use crate::wire::notation::Notation;

/// An unfinished line of this length is used for detection, since it may be the only line.
const LONG_LINE: usize = 4096;
/// A log line's timestamp and tags fit in this many bytes.
const LINE_PREFIX: usize = 200;
/// Pasted text with more lines or bytes than this is a capture, not a few strings to review.
const FEW_STRINGS_LINES: usize = 12;
const FEW_STRINGS_BYTES: usize = 2048;

pub(super) struct FileHead {
    lines: Vec<String>,
    start: Vec<u8>,
    /// The byte that ends a line: LF, or CR in a text that has no LF.
    pub(super) line_end: u8,
    /// True if there are no control characters except white space, Ctrl-Z and ESC.
    pub(super) is_text: bool,
    pub(super) has_line_ends: bool,
    /// True if the head is all of the file.
    pub(super) is_whole: bool,
    /// True if the text came from `--text`.
    pub(super) is_pasted: bool,
    /// True if the file was given with `--host` or `--device`.
    pub(super) is_one_wire: bool,
    /// The frame score of the head as raw bytes.
    pub(super) raw_score: u32,
    /// The number of bytes in the head.
    pub(super) length: usize,
    pub(super) options: Options,
    /// The notation that `--format` selects.
    pub(super) notation: Option<Notation>,
}

impl FileHead {
    /// Enough for hundreds of lines, and small enough to try every dialect on.
    pub(super) const SIZE: usize = 64 * 1024;

    pub(super) fn new(window: &[u8], has_ended: bool, is_pasted: bool, options: &Options) -> Self {
        let bytes = &window[..window.len().min(Self::SIZE)];
        let is_text = bytes.iter().all(|&byte| is_text(byte));
        let line_end = if is_text && !bytes.contains(&b'\n') { b'\r' } else { b'\n' };
        let mut lines: Vec<_> = bytes.split(|&byte| byte == line_end).collect();
        if !has_ended || bytes.len() < window.len() {
            let unfinished = lines.pop().filter(|line| is_text && line.len() >= LONG_LINE);
            lines.extend(
                unfinished.map(|line| &line[..hex_row::split_point(line).unwrap_or(line.len())]),
            );
        }
        let texts = lines.into_iter().map(|line| line_text(line).trim_end_matches('\r').to_owned());
        Self {
            lines: texts.filter(|line| !is_blank(line)).collect(),
            start: bytes[..bytes.len().min(LINE_PREFIX)].into(),
            line_end,
            is_text,
            has_line_ends: bytes.contains(&line_end),
            is_whole: has_ended && bytes.len() == window.len(),
            is_pasted,
            is_one_wire: options.direction != Direction::Unknown,
            raw_score: options.score(bytes),
            length: bytes.len(),
            options: options.clone(),
            notation: options.format.and_then(|format| Notation::named(format.name())),
        }
    }

    /// The lines that are not blank.
    pub(super) fn lines(&self) -> impl Iterator<Item = &str> + Clone {
        self.lines.iter().map(String::as_str)
    }

    /// True if the text is so short that it may be a few commands that someone typed.
    pub(super) fn is_few_strings(&self) -> bool {
        self.is_whole && self.length <= FEW_STRINGS_BYTES && self.lines.len() <= FEW_STRINGS_LINES
    }

    pub(super) fn has(&self, pattern: &Regex) -> bool {
        self.lines().any(|line| pattern.is_match(line))
    }

    /// The first characters, whether or not a line ends among them.
    pub(super) fn first_chars(&self) -> String {
        line_text(&self.start).into_owned()
    }

    /// False for most binary files, so that no dialect is tried on them.
    pub(super) fn starts_as_text(&self) -> bool {
        self.is_pasted || self.start.iter().take(2).all(|&byte| is_text(byte))
    }

    /// True if this may be the start of a log line whose end has not arrived from a pipe.
    pub(super) fn may_be_partial_line(&self) -> bool {
        let starts_as_a_log = matches!(self.start.first(), Some(b'0'..=b'9' | b'[' | b'='));
        starts_as_a_log && self.lines.is_empty() && self.length < LINE_PREFIX
    }
}

/// True for a blank line, or an empty spreadsheet row such as `;;;`.
pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| matches!(c, ' ' | '\t' | '\r' | '\x0C' | '\x1A' | '\u{A0}' | ',' | ';'))
}

fn is_text(byte: u8) -> bool {
    byte >= b' ' || matches!(byte, b'\t' | b'\n' | b'\r' | 0x0C | 0x1A | 0x1B)
}
