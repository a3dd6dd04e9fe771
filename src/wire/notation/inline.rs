//! Notations in which characters stand for themselves, and other bytes are escaped.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::general_purpose::{GeneralPurpose, PAD};
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take;
use nom::character::complete::{char, u8 as decimal};
use nom::sequence::{delimited, preceded};

use super::token::{self, Parsed, hex_pair};
use super::{Notation, Reading};

/// The notations that have escapes, the most likely first.
pub(super) const NOTATIONS: [Notation; 7] = [
    Notation::Crestron,
    Notation::Names,
    Notation::Dollar,
    Notation::Extron,
    Notation::Beka,
    Notation::Marked,
    Notation::Manual,
];

/// Control names that are BEKA commands as well.
const COMMANDS: [&[u8]; 5] = [b"FS", b"LF", b"RS", b"SO", b"US"];
/// Four bytes. A shorter word is base64 by chance too often.
const MIN_BASE64_LENGTH: usize = 8;
const NO_MATCH: nom::Err<()> = nom::Err::Error(());

/// Reads any text. The flag is true if the text uses one of the notation's escapes.
pub(super) fn read(text: &str, notation: Notation, allow_placeholders: bool) -> (Reading, bool) {
    let bytes = token::to_single_bytes(text, notation == Notation::Manual);
    let (mut input, mut reading, mut uses_escapes) = (&bytes[..], Reading::new(notation), false);
    let has_bytes_in_brackets = notation == Notation::Names && has_hex_in_angle_brackets(text);
    let mark = escape_mark(&bytes).filter(|_| notation == Notation::Marked);
    while let [first, after @ ..] = input {
        let before = reading.bytes.last().copied();
        if has_bytes_in_brackets
            && let [b'<', high, low, b'>', after @ ..] = input
            && let Some(byte) = token::hex_byte(&[*high, *low])
        {
            reading.bytes.push(byte);
            (input, uses_escapes) = (after, true);
            continue;
        }
        if allow_placeholders && let Some(after) = placeholder(input, before) {
            reading.push_placeholder();
            input = after;
        } else if let Some((after, byte)) = mark.and_then(|mark| marked(input, mark)) {
            uses_escapes = true;
            reading.bytes.push(byte);
            input = after;
        } else if let Ok((after, byte)) = escape(notation, input, before) {
            // Prose can contain `ACK` or `12h`, so `Manual` needs a framing byte or a leading zero.
            // A backslash does not count: in a program's string, spaces are bytes.
            uses_escapes |= notation != Notation::Manual
                || *first != b'\\' && (matches!(byte, 1..=3 | b'\r') || *first == b'0');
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

/// True for text such as `<81>0<B1>`, in which `<B1>` is a byte too and no BEKA command.
pub(crate) fn has_hex_in_angle_brackets(text: &str) -> bool {
    let is_byte =
        |four: &[u8]| matches!(four, [b'<', b'0'..=b'9', low, b'>'] if low.is_ascii_hexdigit());
    // In `<CC<10>>` it is a BEKA checksum.
    text.as_bytes().windows(4).any(is_byte) && !text.contains(">>")
}

/// The mark that stands before a frame's first byte, as in `!02`, and its number of digits.
fn escape_mark(text: &[u8]) -> Option<(u8, usize)> {
    text.windows(4).find_map(|four| match *four {
        [b'#', b'0', b'0', b'1' | b'2'] => Some((b'#', 3)),
        [mark, b'0', b'1' | b'2', _] if b"!#~@=".contains(&mark) => {
            (text.iter().filter(|&&byte| byte == mark).nth(1).is_some()).then_some((mark, 2))
        }
        _ => None,
    })
}

/// A mark and two hex digits, or three octal ones as syslog writes them.
fn marked(input: &[u8], (mark, width): (u8, usize)) -> Option<(&[u8], u8)> {
    let (digits, after) = input.strip_prefix(&[mark])?.split_at_checked(width)?;
    let byte = if width == 2 {
        token::hex_byte(digits)
    } else {
        u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok()
    };
    Some((after, byte?))
}

pub(super) fn base64(text: &str) -> Option<Reading> {
    Some(Reading { bytes: decode_base64(text.as_bytes())?, ..Reading::new(Notation::Base64) })
}

fn decode_base64(text: &[u8]) -> Option<Vec<u8>> {
    // Some encoders leave the unused bits of the last digit set.
    const LENIENT: GeneralPurpose =
        GeneralPurpose::new(&STANDARD, PAD.with_decode_allow_trailing_bits(true));
    LENIENT.decode(text).ok()
}

/// True for valid base64 that is not also a likely word: it is padded, or has many capitals.
pub(super) fn looks_like_base64(word: &[u8]) -> bool {
    let count = |test: fn(&u8) -> bool| word.iter().filter(|byte| test(byte)).count();
    word.len() >= MIN_BASE64_LENGTH
        && word.len().is_multiple_of(4)
        && (word.ends_with(b"=") || count(u8::is_ascii_lowercase) > 0)
        && count(u8::is_ascii_uppercase) * 3 >= word.len()
        && decode_base64(word).is_some()
}

fn escape(notation: Notation, input: &[u8], before: Option<u8>) -> Parsed<'_, u8> {
    let names = |input| in_brackets(input, before);
    match notation {
        Notation::Crestron => token::backslash(input),
        Notation::Dollar => preceded(char('$'), hex_pair).parse(input),
        Notation::Extron => preceded(char('%'), hex_pair).parse(input),
        Notation::Names => alt((names, token::caret)).parse(input),
        Notation::Beka => {
            let between = |open, close| delimited(char(open), decimal, char(close));
            alt((between('[', ']'), between('<', '>'), between('{', '}'))).parse(input)
        }
        Notation::Manual => {
            alt((names, token::backslash, hex_among_letters, bare_name)).parse(input)
        }
        _ => Err(NO_MATCH),
    }
}

/// `<STX>`, `[0D]` or `{0x0D}`, unless it is a BEKA command where a command can start.
fn in_brackets(input: &[u8], before: Option<u8>) -> Parsed<'_, u8> {
    let (after, (bracket, name)) = token::bracketed(input)?;
    let hex = match alt((token::marked_hex, preceded(char('x'), hex_pair), hex_pair)).parse(name) {
        Ok(([], byte)) if bracket != b'(' || name.len() > 2 => Some(byte),
        _ => None,
    };
    let is_command = bracket == b'<'
        && matches!(before, None | Some(b'>'))
        && match name {
            // A CRC whose low byte is `>`.
            b"CR" => after.get(1) == Some(&b'>'),
            // Noise before a frame, and no command.
            b"FF" if before.is_none() => return Ok((after, 0xFF)),
            [first, _] if hex.is_some() => {
                first.is_ascii_alphabetic()
                    && !after.starts_with(b"<SOH")
                    && !after.starts_with(b"<STX")
            }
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
