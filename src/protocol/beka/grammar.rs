//! The grammar of valid BEKA traffic.
//!
//! ```text
//! command     '<' code(2) parameters '>'
//! terminator  "<CI>"  |  "<CC" sum(1) '>'  |  "<CR" crc(2) '>'
//! frame       command+ terminator    in modes 2 to 4; in modes 0 and 1, one command
//! reply       letter keys [checksum]
//! ```

use std::ops::Range;

use nom::Parser;
use nom::bytes::streaming::{tag, take_while_m_n};
use nom::combinator::{recognize, success, verify};
use nom::multi::fold_many_m_n;
use nom::number::streaming::{le_u16, le_u32, u8 as any_byte};
use nom::sequence::preceded;

use super::tables;
use crate::protocol::Rule;
use crate::protocol::framer::{Parsed, byte, byte_that, nearly_fits};
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::wire::text::is_printable;

/// The guide states no limits. These are well above what a screen of 120 by 64 pixels can use.
const MAX_PARAMETERS_LEN: usize = 64;
pub(super) const MAX_TEXT_LEN: usize = 255;
pub(super) const MAX_BLOCK_LEN: usize = 8192;

/// A command's two characters, in upper case.
pub(super) type Code = [u8; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// Text parameters still have each `>` doubled.
    Command {
        code: Code,
        parameters: &'a [u8],
    },
    Terminator(Terminator),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Terminator {
    /// The mode that this kind of terminator belongs to.
    pub(super) mode: BekaMode,
    /// The checksum that it carries; zero for `<CI>`.
    pub(super) received: u16,
}

/// The offset of the checksum within a terminator.
pub(super) const CHECKSUM_AT: usize = 3;

#[inline]
pub(super) fn code(input: &[u8]) -> Parsed<'_, Code> {
    preceded(
        byte(b'<'),
        (byte_that(|c| c.is_ascii_alphabetic()), byte_that(|c| c.is_ascii_alphanumeric())),
    )
    .map(|(first, second)| [first.to_ascii_uppercase(), second.to_ascii_uppercase()])
    .parse(input)
}

pub(super) fn takes_text(code: Code) -> bool {
    matches!(&code, b"WT" | b"CX" | b"DT" | b"DU")
}

/// A command or a terminator. Checksum bytes are read by position, since they can be brackets.
pub(super) fn token(input: &[u8]) -> Parsed<'_, Token<'_>> {
    let (rest, code) = code(input)?;
    let close = |mode| move |received| Token::Terminator(Terminator { mode, received });
    let command = |parameters| Token::Command { code, parameters };
    let (rest, token) = match &code {
        b"CI" => success(0).map(close(BekaMode::Batch)).parse(rest)?,
        b"CC" => any_byte.map(u16::from).map(close(BekaMode::Sum)).parse(rest)?,
        b"CR" => le_u16.map(close(BekaMode::Crc)).parse(rest)?,
        _ if takes_text(code) => text.map(command).parse(rest)?,
        _ => parameters.map(command).parse(rest)?,
    };
    byte(b'>').map(|_| token).parse(rest)
}

fn parameters(input: &[u8]) -> Parsed<'_, &[u8]> {
    take_while_m_n(0, MAX_PARAMETERS_LEN, |c| is_printable(c) && c != b'<' && c != b'>')
        .parse(input)
}

/// Any bytes up to a `>` that is not doubled. A `>` at the end of the input counts as the end, so
/// the caller must wait for one more byte, or a pause, before it accepts a text command.
fn text(input: &[u8]) -> Parsed<'_, &[u8]> {
    let doubled = nom::bytes::complete::tag(&b">>"[..]).map(drop);
    let character = byte_that(|c| c != b'>').map(drop).or(doubled);
    recognize(fold_many_m_n(0, MAX_TEXT_LEN, character, || (), |(), ()| ())).parse(input)
}

pub(super) fn terminator_start(input: &[u8]) -> Parsed<'_, ()> {
    verify(code, |code: &Code| matches!(code, b"CI" | b"CC" | b"CR")).map(drop).parse(input)
}

pub(super) fn terminator(input: &[u8]) -> Parsed<'_, Terminator> {
    terminator_start(input)?;
    match token(input)? {
        (rest, Token::Terminator(terminator)) => Ok((rest, terminator)),
        _ => Err(nom::Err::Error(())),
    }
}

/// A terminator with `?` for each checksum byte; empty for the modes that have none.
pub(super) fn terminator_pattern(mode: BekaMode) -> &'static [u8] {
    match mode {
        BekaMode::Silent | BekaMode::Immediate => b"",
        BekaMode::Batch => b"<CI>",
        BekaMode::Sum => b"<CC?>",
        BekaMode::Crc => b"<CR??>",
    }
}

/// Whether `bytes` end in this mode's terminator, with at most one byte changed, added or lost.
pub(super) fn nearly_terminated(bytes: &[u8], mode: BekaMode) -> bool {
    let pattern = terminator_pattern(mode);
    let fits = |at: usize, byte: u8| [b'?', byte.to_ascii_uppercase()].contains(&pattern[at]);
    mode.is_batched()
        && (pattern.len() - 1..=pattern.len() + 1)
            .filter_map(|len| bytes.len().checked_sub(len))
            .any(|from| nearly_fits(&bytes[from..], pattern.len(), fits))
}

/// The tokens of a batch, each with its offsets. Bytes between tokens are skipped.
pub(super) fn tokens(batch: &[u8]) -> impl Iterator<Item = (Token<'_>, Range<usize>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let start = at + batch.get(at..)?.iter().position(|&byte| byte == b'<')?;
            at = start + 1;
            if let Ok((rest, token)) = token(&batch[start..]) {
                at = batch.len() - rest.len();
                return Some((token, start..at));
            }
        }
    })
}

/// `<` and a known command code, which are unlikely to match by chance.
pub(super) fn opening(input: &[u8]) -> Parsed<'_, ()> {
    verify(code, |&code: &Code| tables::is_known(code)).map(drop).parse(input)
}

pub(super) fn is_reply_letter(byte: u8) -> bool {
    b"KE?XSBP".contains(&byte)
}

/// A reply's letter and key status.
pub(super) fn reply<'a>(keys: BekaKeys) -> impl Fn(&'a [u8]) -> Parsed<'a, (u8, &'a [u8])> {
    let (len, allowed) = match keys {
        BekaKeys::Digit => (1, b'0'..=b'6'),
        BekaKeys::Bits => (1, 0x80..=0xBF),
        BekaKeys::Six => (6, b'0'..=b'1'),
    };
    move |input| {
        let status =
            fold_many_m_n(len, len, byte_that(|c| allowed.contains(&c)), || (), |(), _| ());
        (byte_that(is_reply_letter), recognize(status)).parse(input)
    }
}

/// The checksum bytes that follow a reply. This layout is inferred: the guide has no example.
pub(super) fn reply_checksum(rule: Rule) -> impl Fn(&[u8]) -> Parsed<'_, u16> {
    move |input| {
        if rule == Rule::Crc16 { le_u16(input) } else { any_byte.map(u16::from).parse(input) }
    }
}

/// The size in a BMP file's header, if a display could accept that size.
pub(super) fn bitmap_size(input: &[u8]) -> Parsed<'_, usize> {
    let size = preceded(tag(&b"BM"[..]), le_u32).map(|size| size as usize);
    // The smallest header, OS/2's, has 26 bytes.
    verify(size, |size| (26..=MAX_BLOCK_LEN).contains(size)).parse(input)
}
