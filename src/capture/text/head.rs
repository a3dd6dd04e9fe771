//! The start of a file, from which its dialect and that dialect's habits are learnt.

use regex::Regex;

use super::encoding::line_text;
use super::hex_row;
use crate::capture::Options;
use crate::wire::Direction;
use crate::wire::notation::Notation;

/// An unfinished line counts once it is this long, since it may be the only one.
const LONG_LINE: usize = 4096;
/// A log's line has shown its time and its tags by this length.
const LINE_PREFIX: usize = 200;

pub(super) struct Head {
    lines: Vec<String>,
    start: Vec<u8>,
    /// The byte that ends a line: LF, or CR in a text that has no LF.
    pub(super) line_end: u8,
    /// It has no control characters other than those of layout.
    pub(super) is_text: bool,
    pub(super) has_line_ends: bool,
    /// It came from `--text`.
    pub(super) is_pasted: bool,
    pub(super) is_one_wire: bool,
    /// The score of the bytes as they are, with their number.
    pub(super) raw_score: u32,
    pub(super) length: usize,
    pub(super) score: fn(&[u8]) -> u32,
    /// The one that `--format` names.
    pub(super) notation: Option<Notation>,
}

impl Head {
    pub(super) const SIZE: usize = 64 * 1024;

    pub(super) fn new(window: &[u8], has_ended: bool, is_pasted: bool, options: &Options) -> Self {
        let bytes = &window[..window.len().min(Self::SIZE)];
        let is_text = bytes.iter().all(|&byte| is_text(byte));
        let line_end = if is_text && !bytes.contains(&b'\n') { b'\r' } else { b'\n' };
        let mut lines: Vec<_> = bytes.split(|&byte| byte == line_end).collect();
        if !has_ended || bytes.len() < window.len() {
            let unfinished = lines.pop().filter(|line| is_text && line.len() >= LONG_LINE);
            lines.extend(unfinished.map(|line| &line[..hex_row::cut(line).unwrap_or(line.len())]));
        }
        let texts = lines.into_iter().map(|line| line_text(line).trim_end_matches('\r').to_owned());
        Self {
            lines: texts.filter(|line| !is_blank(line)).collect(),
            start: bytes[..bytes.len().min(LINE_PREFIX)].into(),
            line_end,
            is_text,
            has_line_ends: bytes.contains(&line_end),
            is_pasted,
            is_one_wire: options.direction != Direction::Unknown,
            raw_score: (options.score)(bytes),
            length: bytes.len(),
            score: options.score,
            notation: options.format.and_then(|format| Notation::named(format.name())),
        }
    }

    /// The lines that are not blank.
    pub(super) fn lines(&self) -> impl Iterator<Item = &str> + Clone {
        self.lines.iter().map(String::as_str)
    }

    pub(super) fn has(&self, pattern: &Regex) -> bool {
        self.lines().any(|line| pattern.is_match(line))
    }

    /// The first characters, whether or not a line ends among them.
    pub(super) fn opening(&self) -> String {
        line_text(&self.start).into_owned()
    }

    /// False for most binary files, which then cost no pattern a look.
    pub(super) fn starts_as_text(&self) -> bool {
        self.is_pasted || self.start.iter().take(2).all(|&byte| is_text(byte))
    }

    /// True if this may be the first line of a log, of which a pipe has not yet brought the end.
    pub(super) fn may_be_a_line(&self) -> bool {
        let starts_as_a_log = matches!(self.start.first(), Some(b'0'..=b'9' | b'[' | b'='));
        starts_as_a_log && self.lines.is_empty() && self.length < LINE_PREFIX
    }
}

/// True also for the empty rows that a spreadsheet leaves.
pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| matches!(c, ' ' | '\t' | '\r' | '\x0C' | '\x1A' | '\u{A0}' | ',' | ';'))
}

fn is_text(byte: u8) -> bool {
    byte >= b' ' || matches!(byte, b'\t' | b'\n' | b'\r' | 0x0C | 0x1A | 0x1B)
}
