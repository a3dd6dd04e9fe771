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
use nom::bytes::streaming::tag;
use nom::combinator::{map_opt, recognize, verify};
use nom::multi::{fold_many_m_n, fold_many1};
use nom::number::streaming::{le_u16, le_u32, u8 as any_byte};
use nom::sequence::preceded;

use super::tables;
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::parse::{Parsed, byte, byte_that, bytes_while, nearly_fits};
use crate::protocol::{Check, Rule};
use crate::wire::text::is_printable;

/// The guide states no limits. These are well above what a screen of 120 by 64 pixels can use.
const MAX_PARAMETERS_LEN: usize = 64;
const MAX_TEXT_LEN: usize = 255;
pub(super) const MAX_BLOCK_LEN: usize = 8192;
/// The guide states no longest batch. This is twice its longest script.
pub(super) const MAX_BATCH_LEN: usize = 4096;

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

impl Terminator {
    pub(super) fn wire_len(self) -> usize {
        terminator_pattern(self.mode).len()
    }

    /// The checksum of a record that has this terminator at offset `at`.
    pub(super) fn check(self, record: &[u8], at: usize) -> Option<Check> {
        Some(Check::new(self.mode.rule()?, record, 0..at, at + CHECKSUM_AT, self.received))
    }
}

/// Commands that end in a terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Batch {
    pub(super) terminator: Terminator,
    pub(super) terminator_at: usize,
    /// Whether [`may_be_unclosed`] is true of any command.
    pub(super) may_have_unclosed_text: bool,
    /// Whether [`changes_link_state`] may be true of any command.
    pub(super) may_change_link_state: bool,
}

/// The keys on a display.
pub(super) const KEY_COUNT: usize = 6;
/// The offset of the code within a command, after `<`.
pub(super) const CODE_AT: usize = 1;
/// The offset of the parameters within a command.
pub(super) const PARAMETERS_AT: usize = 3;
/// The offset of the checksum within a terminator.
pub(super) const CHECKSUM_AT: usize = 3;

#[inline(always)]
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

/// Whether this command selects a unit, asks for a reply in any mode, or announces a block.
pub(super) fn changes_link_state(code: Code) -> bool {
    matches!(
        &code,
        b"MC" | b"RC" | b"RS" | b"CD" | b"DS" | b"DG" | b"DF" | b"DP" | b"US" | b"GE" | b"GL"
    )
}

/// A batch of one or more commands, with nothing between them, and its terminator. The checksum may
/// be wrong.
#[inline(always)]
pub(super) fn frame(input: &[u8]) -> Parsed<'_, Batch> {
    let mut commands = fold_many1(
        command,
        || (false, false),
        |(is_unclosed, changes_state), (code, parameters)| {
            (
                is_unclosed || may_be_unclosed(code, parameters),
                changes_state || changes_link_state(code),
            )
        },
    );
    let (rest, (may_have_unclosed_text, may_change_link_state)) = commands.parse(input)?;
    let terminator_at = input.len() - rest.len();
    terminator
        .map(|terminator| Batch {
            terminator,
            terminator_at,
            may_have_unclosed_text,
            may_change_link_state,
        })
        .parse(rest)
}

/// A command or a terminator.
pub(super) fn token(input: &[u8]) -> Parsed<'_, Token<'_>> {
    let (rest, code) = code(input)?;
    match terminator_mode(code) {
        Some(mode) => {
            terminator_end(mode, rest).map(|(rest, found)| (rest, Token::Terminator(found)))
        }
        None => command_end(code, rest)
            .map(|(rest, parameters)| (rest, Token::Command { code, parameters })),
    }
}

/// A command's code and parameters.
#[inline(always)]
fn command(input: &[u8]) -> Parsed<'_, (Code, &[u8])> {
    let (rest, code) = verify(code, |&code| terminator_mode(code).is_none()).parse(input)?;
    command_end(code, rest).map(|(rest, parameters)| (rest, (code, parameters)))
}

/// The parameters and the `>` that follow this code.
#[inline(always)]
fn command_end(code: Code, input: &[u8]) -> Parsed<'_, &[u8]> {
    let (rest, parameters) = if takes_text(code) { text(input) } else { parameters(input) }?;
    byte(b'>').map(|_| parameters).parse(rest)
}

/// Whether this is a text command with a byte that could start a frame. If so, the text may have
/// lost its `>` and run into later traffic.
pub(super) fn may_be_unclosed(code: Code, parameters: &[u8]) -> bool {
    takes_text(code) && parameters.iter().any(|&byte| byte < b' ' || byte == b'<')
}

fn parameters(input: &[u8]) -> Parsed<'_, &[u8]> {
    bytes_while(MAX_PARAMETERS_LEN, |c| is_printable(c) && c != b'<' && c != b'>').parse(input)
}

/// Any bytes up to a `>` that is not doubled. A `>` at the end of the input counts as the end, so
/// the caller must wait for one more byte, or a pause, before it accepts a text command.
fn text(input: &[u8]) -> Parsed<'_, &[u8]> {
    let doubled = nom::bytes::complete::tag(&b">>"[..]).map(drop);
    let character = byte_that(|c| c != b'>').map(drop).or(doubled);
    recognize(fold_many_m_n(0, MAX_TEXT_LEN, character, || (), |(), ()| ())).parse(input)
}

pub(super) fn terminator(input: &[u8]) -> Parsed<'_, Terminator> {
    let (rest, mode) = terminator_start(input)?;
    terminator_end(mode, rest)
}

/// The `<` and the code of a terminator.
pub(super) fn terminator_start(input: &[u8]) -> Parsed<'_, BekaMode> {
    map_opt(code, terminator_mode).parse(input)
}

/// The checksum and the `>` of a terminator. The checksum is read by position, since its bytes can
/// be brackets.
#[inline]
fn terminator_end(mode: BekaMode, input: &[u8]) -> Parsed<'_, Terminator> {
    let (rest, received) = mode.rule().map_or(Ok((input, 0)), |rule| checksum(rule)(input))?;
    byte(b'>').map(|_| Terminator { mode, received }).parse(rest)
}

/// The mode whose terminator has this code.
fn terminator_mode(code: Code) -> Option<BekaMode> {
    match &code {
        b"CI" => Some(BekaMode::Batch),
        b"CC" => Some(BekaMode::Sum),
        b"CR" => Some(BekaMode::Crc),
        _ => None,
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
pub(super) fn frame_start(input: &[u8]) -> Parsed<'_, ()> {
    verify(code, |&code: &Code| tables::is_known(code)).map(drop).parse(input)
}

pub(super) fn is_reply_letter(byte: u8) -> bool {
    b"KE?XSBP".contains(&byte)
}

/// Whether these bytes have the letter, the length and the checksum of a reply in some mode.
pub(super) fn may_be_reply(bytes: &[u8]) -> bool {
    let is_valid = |(reply, received): (&[u8], &[u8])| match *received {
        [] => true,
        [sum] => Rule::Sum.compute(reply) == u16::from(sum),
        [low, high] => Rule::Crc16.compute(reply) == u16::from_le_bytes([low, high]),
        _ => false,
    };
    bytes.first().is_some_and(|&first| is_reply_letter(first))
        && [1, KEY_COUNT].iter().any(|keys| bytes.split_at_checked(1 + keys).is_some_and(is_valid))
}

/// A reply's letter and key status.
pub(super) fn reply<'a>(keys: BekaKeys) -> impl Fn(&'a [u8]) -> Parsed<'a, (u8, &'a [u8])> {
    let (len, allowed) = match keys {
        BekaKeys::Digit => (1, b'0'..=b'6'),
        BekaKeys::Bits => (1, 0x80..=0xBF),
        BekaKeys::Six => (KEY_COUNT, b'0'..=b'1'),
    };
    move |input| {
        let status =
            fold_many_m_n(len, len, byte_that(|c| allowed.contains(&c)), || (), |(), _| ());
        (byte_that(is_reply_letter), recognize(status)).parse(input)
    }
}

/// The raw bytes of a checksum. That a reply has them straight after its keys is inferred: the
/// guide has no example.
pub(super) fn checksum(rule: Rule) -> impl Fn(&[u8]) -> Parsed<'_, u16> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_parses_once_its_last_byte_has_arrived() {
        // Both bytes of this CRC are brackets.
        let bytes = b"<CS><WTa>>b><CR><>";
        let terminator = Terminator { mode: BekaMode::Crc, received: 0x3C3E };
        let batch = Batch {
            terminator,
            terminator_at: 12,
            may_have_unclosed_text: false,
            may_change_link_state: false,
        };
        assert_eq!(frame(bytes), Ok((&b""[..], batch)));
        assert!((0..bytes.len()).all(|len| frame(&bytes[..len]).is_err()));
    }

    #[test]
    fn a_batch_needs_a_command_and_has_nothing_between_commands() {
        assert!(frame(b"<CI>").is_err() && frame(b"<CS> <CI>").is_err());
        assert!(frame(b"<WTa<CS><CI>").unwrap().1.may_have_unclosed_text);
    }
}
