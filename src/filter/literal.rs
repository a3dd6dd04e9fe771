//! The value on the right of an operator: a number, a duration, bytes or a pattern.

use nom::branch::alt;
use nom::bytes::complete::{tag, take};
use nom::character::complete::{char, one_of};
use nom::combinator::{all_consuming, map_opt};
use nom::multi::many0;
use nom::sequence::preceded;
use nom::{IResult, Parser};
use regex::bytes::{Regex, RegexBuilder};

use super::error::SyntaxError;
use crate::wire::text::hex_value;

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const MILLISECOND: i128 = 1_000_000;
/// In nanoseconds.
const UNITS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("ms", MILLISECOND),
    ("s", SECOND),
    ("m", 60 * SECOND),
    ("min", 60 * SECOND),
    ("h", 3600 * SECOND),
];
/// The memory that one compiled pattern may take.
const MAX_PATTERN_SIZE: usize = 1 << 20;
/// Bounds the stack while a pattern is compiled.
const MAX_PATTERN_NESTING: u32 = 32;

fn unit(word: &str) -> Option<i128> {
    UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, nanos)| nanos)
}

pub(super) fn is_unit(word: &str) -> bool {
    unit(word).is_some()
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Literal<'a> {
    /// Without its quotation marks, and with its escapes as they were typed.
    pub(super) text: &'a str,
    /// The whole literal in the expression, for an error to point at.
    pub(super) place: &'a str,
}

impl<'a> Literal<'a> {
    pub(super) fn bare(text: &'a str) -> Self {
        Self { text, place: text }
    }

    pub(super) fn is_quoted(self) -> bool {
        self.text.len() != self.place.len()
    }

    /// A whole number, in decimal or with `0x`.
    pub(super) fn count(self) -> Option<i128> {
        if self.text.starts_with("0x") { self.hex() } else { self.text.parse().ok() }
    }

    pub(super) fn hex(self) -> Option<i128> {
        let digits = self.text.to_ascii_lowercase();
        hex_value(digits.strip_prefix("0x").unwrap_or(&digits).as_bytes()).map(i128::from)
    }

    /// A duration in nanoseconds, without floating-point rounding. A bare number is in `default_unit`.
    pub(super) fn nanos(self, default_unit: i128) -> Option<i128> {
        let number = self.text.trim_end_matches(char::is_alphabetic);
        let name = &self.text[number.len()..];
        let unit = if name.is_empty() { default_unit } else { unit(name)? };
        let (whole, fraction) =
            number.trim_end().split_once('.').unwrap_or((number.trim_end(), ""));
        let digits: i128 = [whole, fraction].concat().parse().ok()?;
        Some(digits.checked_mul(unit)? / 10_i128.checked_pow(fraction.len().try_into().ok()?)?)
    }

    /// The text itself. Only quotation marks and the backslash are escaped, so that `\x0D` finds
    /// what a summary shows.
    pub(super) fn plain(self) -> String {
        let parts =
            self.text.split(r"\\").map(|part| part.replace("\\\"", "\"").replace(r"\'", "'"));
        parts.collect::<Vec<_>>().join(r"\")
    }

    /// Hex with colons, or quoted text in which `\x02`, `\r`, `\n` and `\t` are bytes.
    pub(super) fn bytes(self) -> Option<Vec<u8>> {
        if self.is_quoted() {
            return all_consuming(many0(text_byte))
                .parse(self.text.as_bytes())
                .ok()
                .map(|(_, bytes)| bytes);
        }
        let byte = |pair: &str| {
            hex_value(pair.as_bytes()).filter(|_| pair.len() == 2).map(|byte| byte as u8)
        };
        self.text.split(':').map(byte).collect()
    }

    /// Finds this text, in any case.
    pub(super) fn search(self) -> Result<Regex, SyntaxError<'a>> {
        self.compile(RegexBuilder::new(&regex::escape(&self.plain())).case_insensitive(true))
    }

    /// A regular expression for text, in any case.
    pub(super) fn pattern(self) -> Result<Regex, SyntaxError<'a>> {
        self.compile(RegexBuilder::new(self.text).case_insensitive(true))
    }

    /// A regular expression in which `.` and `\xFF` are single bytes.
    pub(super) fn byte_pattern(self) -> Result<Regex, SyntaxError<'a>> {
        self.compile(RegexBuilder::new(self.text).unicode(false).dot_matches_new_line(true))
    }

    fn compile(self, builder: &mut RegexBuilder) -> Result<Regex, SyntaxError<'a>> {
        let built = builder
            .size_limit(MAX_PATTERN_SIZE)
            .dfa_size_limit(MAX_PATTERN_SIZE)
            .nest_limit(MAX_PATTERN_NESTING)
            .build();
        built.map_err(|error| {
            let message = match &error {
                // The crate draws its own caret first, and ends with the cause.
                regex::Error::Syntax(drawn) => {
                    let cause =
                        drawn.lines().last().unwrap_or_default().trim_start_matches("error: ");
                    format!("not a regular expression: {cause}")
                }
                _ => "this pattern is too large; shorten it, or repeat less".into(),
            };
            SyntaxError::new(self.place, message)
        })
    }
}

fn text_byte(input: &[u8]) -> IResult<&[u8], u8, ()> {
    let hex = preceded(tag("x"), map_opt(take(2_usize), hex_value)).map(|byte| byte as u8);
    let control =
        alt((char('r').map(|_| b'\r'), char('n').map(|_| b'\n'), char('t').map(|_| b'\t')));
    match input {
        [b'\\', escape @ ..] => alt((hex, control, one_of("\\\"'").map(|c| c as u8))).parse(escape),
        _ => nom::number::complete::u8(input),
    }
}
