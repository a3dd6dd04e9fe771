//! Notations in which characters stand for themselves, and escapes for the other bytes.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take;
use nom::character::complete::{char, u8 as decimal};
use nom::sequence::{delimited, preceded};

use super::token::{self, Parsed, hex_pair};
use super::{Notation, Reading};

/// Those with escapes, the likeliest first.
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

/// Any text has a reading. The flag says whether it used one of the notation's escapes.
pub(super) fn read(text: &str, notation: Notation, with_holes: bool) -> (Reading, bool) {
    let bytes = token::narrow(text, notation == Notation::Manual);
    let (mut input, mut reading, mut is_plausible) = (&bytes[..], Reading::new(notation), false);
    while let [first, after @ ..] = input {
        let before = reading.bytes.last().copied();
        if with_holes && let Some(after) = placeholder(input, before) {
            reading.push_hole();
            input = after;
        } else if let Ok((after, byte)) = escape(notation, input, before) {
            // Ordinary words hold such things as `ACK` and `12h`; a framing byte is a better sign.
            is_plausible |=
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
    (reading, is_plausible)
}

fn escape(notation: Notation, input: &[u8], before: Option<u8>) -> Parsed<'_, u8> {
    let names = |input| in_brackets(input, before);
    match notation {
        Notation::Crestron => token::backslash(input),
        Notation::Dollar => preceded(char('$'), hex_pair).parse(input),
        Notation::Extron => preceded(char('%'), hex_pair).parse(input),
        Notation::Names => alt((names, token::caret)).parse(input),
        Notation::Beka => delimited(char('['), decimal, char(']')).parse(input),
        Notation::Manual => alt((names, token::backslash, among_letters, bare_name)).parse(input),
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
fn among_letters(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        [first, _, b'H', after @ ..] if *first != b'0' && !matches!(after, [] | [b' ', ..]) => {
            Err(NO_MATCH)
        }
        _ => token::marked_hex(input),
    }
}

fn bare_name(input: &[u8]) -> Parsed<'_, u8> {
    match input {
        b"CR" => Ok((&[], b'\r')),
        [b'S', b'O', b'H', ..] | [b'S' | b'E', b'T', b'X', ..] => {
            take(3_usize).map_opt(token::control_named).parse(input)
        }
        _ => Err(NO_MATCH),
    }
}

/// What follows a placeholder, if one stands here. `BCC` in a run of hex digits is none.
fn placeholder(input: &[u8], before: Option<u8>) -> Option<&[u8]> {
    match (token::question_marks(input), token::bracketed(input)) {
        (Ok((after, ())), _) => Some(after),
        (_, Ok((after, (_, name)))) if token::is_placeholder(name) => Some(after),
        _ => input.strip_prefix(b"BCC").filter(|_| before == Some(0x03)),
    }
}
