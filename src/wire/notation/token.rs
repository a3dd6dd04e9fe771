//! Parsers for the ways to write a single byte. The notations combine them.

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take, take_while_m_n, take_while1};
use nom::character::complete::{char, one_of, u8 as decimal};
use nom::combinator::{opt, value};
use nom::sequence::{delimited, preceded, terminated};
use nom::{AsChar, IResult, Parser};

use crate::wire::text::hex_value;

pub(super) type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// The ASCII control characters' names, indexed by value.
pub(super) const CONTROL_NAMES: [&str; 32] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US",
];
const OTHER_NAMES: [(&str, u8); 4] = [("TAB", 9), ("SP", b' '), ("DEL", 0x7F), ("NULL", 0)];
/// How a Windows console shows the control characters, indexed by value. A space stands for one
/// whose glyph is also a character of the Windows code page.
const CONSOLE_GLYPHS: &str = " ☺☻♥♦♣♠ ◘○◙♂♀♪♫☼►◄↕‼  ▬↨↑↓→←∟↔▲▼";
const PLACEHOLDERS: [&str; 7] = ["BCC", "CHK", "CHECK", "CHECKSUM", "SUM", "CRC", "XX"];

/// A line's characters as single bytes. Typographic quotes and dashes, as copied from a manual,
/// become plain ones; other characters take their value in the Windows code page.
pub(super) fn to_single_bytes(text: &str, fix_typography: bool) -> Vec<u8> {
    // This shortcut saves 15% of the instructions for a hex log of 2,400 lines (callgrind).
    if text.is_ascii() {
        return text.into();
    }
    let mut bytes = Vec::new();
    for c in text.chars() {
        match c {
            '‘' | '’' if fix_typography => bytes.push(b'\''),
            '“' | '”' if fix_typography => bytes.push(b'"'),
            '‐'..='—' | '−' if fix_typography => bytes.push(b'-'),
            '\u{A0}' | '\u{202F}' | '\u{3000}' if fix_typography => bytes.push(b' '),
            '␀'..='␟' => bytes.push((u32::from(c) - u32::from('␀')) as u8),
            _ if !c.is_ascii() && CONSOLE_GLYPHS.contains(c) => {
                bytes.extend(CONSOLE_GLYPHS.chars().position(|it| it == c).map(|it| it as u8));
            }
            _ => {
                let mut buffer = [0; 4];
                let utf8 = &*c.encode_utf8(&mut buffer);
                let (encoded, _, is_missing) = encoding_rs::WINDOWS_1252.encode(utf8);
                bytes.extend(if is_missing { utf8.as_bytes() } else { &encoded });
            }
        }
    }
    bytes
}

pub(super) fn word(input: &[u8]) -> Parsed<'_, &[u8]> {
    take_while1(|byte: u8| byte.is_ascii_alphanumeric()).parse(input)
}

pub(super) fn hex_byte(digits: &[u8]) -> Option<u8> {
    hex_value(digits)?.try_into().ok()
}

/// Exactly two hex digits.
pub(super) fn hex_pair(input: &[u8]) -> Parsed<'_, u8> {
    take(2_usize).map_opt(hex_byte).parse(input)
}

/// `0x02` or `02h`, with anything after it.
pub(super) fn marked_hex(input: &[u8]) -> Parsed<'_, u8> {
    alt((preceded(tag_no_case("0x"), hex_pair), terminated(hex_pair, one_of("hH")))).parse(input)
}

pub(super) fn control_named(name: &[u8]) -> Option<u8> {
    let mut names = CONTROL_NAMES.into_iter().zip(0..).chain(OTHER_NAMES);
    names.find(|(known, _)| name.eq_ignore_ascii_case(known.as_bytes())).map(|(_, byte)| byte)
}

pub(super) fn is_placeholder(name: &[u8]) -> bool {
    PLACEHOLDERS.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

/// A quick test that is true for every text with a placeholder.
pub(super) fn may_hold_placeholder(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    text.contains("??") || PLACEHOLDERS.iter().any(|name| text.contains(name))
}

/// `??`, also in place of an escape's digits.
pub(super) fn question_marks(input: &[u8]) -> Parsed<'_, ()> {
    let prefix = alt((tag("\\x"), tag("0x"), tag("$"), tag("%")));
    let marks = preceded(opt(prefix), tag("??"));
    value((), alt((marks, tag("[??]"), tag("<??>")))).parse(input)
}

/// A word in any kind of brackets, and its opening bracket.
pub(super) fn bracketed(input: &[u8]) -> Parsed<'_, (u8, &[u8])> {
    let between =
        |open, close| delimited(char(open), word, char(close)).map(move |name| (open as u8, name));
    alt((between('<', '>'), between('[', ']'), between('{', '}'), between('(', ')'))).parse(input)
}

/// A C or Python escape. `\x` takes exactly two digits, as in control systems.
pub(super) fn backslash(input: &[u8]) -> Parsed<'_, u8> {
    let octal = take_while_m_n(1, 3, AsChar::is_oct_digit)
        .map_opt(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok());
    let letter = take(1_usize).map_opt(|letter: &[u8]| {
        let index = br#"abtnvfre\"'"#.iter().position(|known| *known == letter[0])?;
        Some(b"\x07\x08\t\n\x0B\x0C\r\x1B\\\"'"[index])
    });
    let hex = preceded(alt((tag_no_case("x"), tag("u00"))), hex_pair);
    let rust = delimited(tag("u{"), word.map_opt(hex_byte), char('}'));
    preceded(char('\\'), alt((hex, rust, octal, letter))).parse(input)
}

/// `^B`, as terminals and `cat -v` show a control character.
pub(super) fn caret(input: &[u8]) -> Parsed<'_, u8> {
    let letter = take(1_usize)
        .map_opt(|letter: &[u8]| letter[0].checked_sub(b'@').filter(|&byte| byte < 32));
    preceded(char('^'), letter).parse(input)
}

/// `Chr(2)`, `Chr$(&H02)` or Pascal's `#2`.
pub(super) fn character_code(input: &[u8]) -> Parsed<'_, u8> {
    let number = || {
        let hex =
            preceded(alt((tag_no_case("0x"), tag_no_case("&h"), tag("$"))), word.map_opt(hex_byte));
        alt((hex, decimal))
    };
    let call = delimited((tag_no_case("chr"), opt(one_of("$Ww")), char('(')), number(), char(')'));
    alt((call, preceded(char('#'), number()))).parse(input)
}
