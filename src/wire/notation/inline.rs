//! Notations in which characters stand for themselves, and other bytes are escaped.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take;
use nom::character::complete::{char, u8 as decimal};
use nom::sequence::{delimited, preceded};

use super::token::{self, Parsed, hex_pair};
use super::{Notation, Reading};

/// The notations that have escapes, the most likely first.
pub(super) const NOTATIONS: [Notation; 6] = [
    Notation::Crestron,
    Notation::Names,
    Notation::Dollar,
    Notation::Extron,
    Notation::Beka,
    Notation::Manual,
];

/// Control names that are BEKA commands as well.
const COMMANDS: [&[u8]; 5] = [b"FS", b"LF", b"RS", b"SO", b"US"];
const NO_MATCH: nom::Err<()> = nom::Err::Error(());

/// Reads any text. The flag is true if the text uses one of the notation's escapes.
pub(super) fn read(text: &str, notation: Notation, allow_placeholders: bool) -> (Reading, bool) {
    let bytes = token::to_single_bytes(text, notation == Notation::Manual);
    let (mut input, mut reading, mut uses_escapes) = (&bytes[..], Reading::new(notation), false);
    while let [first, after @ ..] = input {
        let before = reading.bytes.last().copied();
        if allow_placeholders && let Some(after) = placeholder(input, before) {
            reading.push_placeholder();
            input = after;
        } else if let Ok((after, byte)) = escape(notation, input, before) {
            // Prose can contain `ACK` or `12h`, so `Manual` needs a framing byte or a leading zero.
            uses_escapes |=
                notation != Notation::Manual || matches!(byte, 1..=3 | b'\r') || *first == b'0';
            reading.bytes.push(byte);
            input = after;
        } else {
            if notation != Notation::Manual || !first.is_ascii_whitespace() {
                reading.bytes.push(*first);
            }
            input = after;
        }
    }
    (reading, uses_escapes)
}

fn escape(notation: Notation, input: &[u8], before: Option<u8>) -> Parsed<'_, u8> {
    let names = |input| in_brackets(input, before);
    match notation {
        Notation::Crestron => token::backslash(input),
        Notation::Dollar => preceded(char('$'), hex_pair).parse(input),
        Notation::Extron => preceded(char('%'), hex_pair).parse(input),
        Notation::Names => alt((names, token::caret)).parse(input),
        Notation::Beka => delimited(char('['), decimal, char(']')).parse(input),
        Notation::Manual => {
            alt((names, token::backslash, hex_among_letters, bare_name)).parse(input)
        }
        _ => Err(NO_MATCH),
    }
}

/// `<STX>`, `[0D]` or `{0x0D}`, unless it is a BEKA command where a command can start.
fn in_brackets(input: &[u8], before: Option<u8>) -> Parsed<'_, u8> {
    let (after, (bracket, name)) = token::bracketed(input)?;
    let hex = match alt((token::marked_hex, hex_pair)).parse(name) {
        Ok(([], byte)) if bracket != b'(' || name.len() > 2 => Some(byte),
        _ => None,
    };
    let is_command = bracket == b'<'
        && matches!(before, None | Some(b'>'))
        && match name {
            // A CRC whose low byte is `>`.
            b"CR" => after.get(1) == Some(&b'>'),
            [first, _] if hex.is_some() => first.is_ascii_alphabetic(),
            _ => COMMANDS.iter().any(|command| name.eq_ignore_ascii_case(command)),
        };
    let named = token::control_named(name);
    let byte = if bracket == b'<' { named.or(hex) } else { hex.or(named) };
    byte.filter(|_| !is_command).map(|byte| (after, byte)).ok_or(NO_MATCH)
}

/// `0x02` or `02h`. A capital H is too common in commands to count after any other first digit.
fn hex_among_letters(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        [first, _, b'H', after @ ..] if *first != b'0' && !matches!(after, [] | [b' ', ..]) => {
            Err(NO_MATCH)
        }
        _ => token::marked_hex(input),
    }
}

/// A control name without brackets: `SOH`, `STX`, `ETX`, or `CR` at the end.
fn bare_name(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        b"CR" => Ok((&[], b'\r')),
        [b'S', b'O', b'H', ..] | [b'S' | b'E', b'T', b'X', ..] => {
            take(3_usize).map_opt(token::control_named).parse(input)
        }
        _ => Err(NO_MATCH),
    }
}

/// If `input` starts with a placeholder, returns what follows it. A bare `BCC` counts only after
/// ETX, since it could be hex digits.
fn placeholder(input: &[u8], before: Option<u8>) -> Option<&[u8]> {
    match (token::question_marks(input), token::bracketed(input)) {
        (Ok((after, ())), _) => Some(after),
        (_, Ok((after, (_, name)))) if token::is_placeholder(name) => Some(after),
        _ => input.strip_prefix(b"BCC").filter(|_| before == Some(0x03)),
    }
}
