//! Notations in which each token is a number, a name or a quoted string.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_until};
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, recognize, rest, value};
use nom::sequence::{delimited, preceded};

use super::token::{self, Parsed, hex_byte, word};
use super::{Notation, Reading};

#[derive(Clone, Debug)]
pub(super) enum Token {
    /// Digits that may be hex or decimal.
    Bare(Vec<u8>),
    /// A signed byte, as Java and C# print one above 127.
    Negative(u8),
    /// Bytes whose prefix or name leaves no doubt, and the notation that writes them this way.
    Marked(Notation, Vec<u8>),
    Quoted(Vec<u8>),
    Placeholder,
}

pub(super) struct TokenList {
    tokens: Vec<Token>,
    has_commas: bool,
}

impl TokenList {
    /// Splits a text into tokens. `None` unless the whole text is a list.
    pub(super) fn of(text: &str, allow_placeholders: bool) -> Option<Self> {
        let bytes = token::to_single_bytes(text, true);
        let (mut input, mut tokens) = (&bytes[..], Vec::new());
        let (mut has_touching_escapes, mut has_separators) = (false, false);
        while !input.is_empty() {
            let before = bytes[..bytes.len() - input.len()].last().copied().unwrap_or(b' ');
            if let Ok((after, token)) = item(input, before) {
                has_touching_escapes |= before.is_ascii_hexdigit() && b"\\$%".contains(&input[0]);
                tokens.push(token);
                input = after;
            } else {
                input = separator(input).ok()?.0;
                has_separators = true;
            }
        }
        let is_list = match &tokens[..] {
            _ if !allow_placeholders
                && tokens.iter().any(|token| matches!(token, Token::Placeholder)) =>
            {
                false
            }
            // In `\x01\x02,\x03` the comma is a byte.
            _ if has_touching_escapes && has_separators => false,
            // A single quoted string is not a list, and neither is a date.
            [Token::Quoted(_)] => false,
            [Token::Bare(year), Token::Bare(month), ..] if year.len() > month.len() + 1 => {
                !bytes.contains(&b'-')
            }
            // `<CD>` and `<F1>` are BEKA commands, but `<01>` and `<FF>` are bytes.
            _ if matches!(bytes[..], [b'<', b'A'..=b'Z' | b'a'..=b'z', ..]) => {
                bytes.chunks(4).all(|it| matches!(it, [b'<', _, _, b'>']))
                    && tokens.iter().all(|token| matches!(token, Token::Bare(_)))
                    && bytes
                        .chunks(4)
                        .any(|it| it[1].is_ascii_digit() || it.eq_ignore_ascii_case(b"<FF>"))
            }
            _ => true,
        };
        is_list.then(|| Self { tokens, has_commas: bytes.contains(&b',') })
    }

    /// The notations that this list may be in, the most likely first.
    pub(super) fn notations(&self) -> Vec<Notation> {
        let mark = self.tokens.iter().find_map(|token| match token {
            Token::Marked(notation, _) if *notation != Notation::Hex => Some(*notation),
            _ => None,
        });
        let mut bare = self.tokens.iter().filter_map(|token| match token {
            Token::Bare(digits) => Some(digits),
            _ => None,
        });
        let is_binary =
            |digits: &Vec<u8>| digits.len() == 8 && digits.iter().all(|it| b"01".contains(it));
        if self.tokens.iter().any(|token| matches!(token, Token::Negative(_))) {
            return vec![mark.unwrap_or(Notation::Decimal)];
        } else if self.tokens.len() > 1
            && bare.clone().filter(|it| is_binary(it)).count() == self.tokens.len()
        {
            return vec![Notation::Binary, Notation::Hex];
        } else if bare.clone().next().is_none() {
            return vec![mark.unwrap_or(Notation::Hex)];
        }
        let has_strings = self.tokens.iter().any(|token| matches!(token, Token::Quoted(_)));
        let is_source = self.has_commas && (mark.is_some() || has_strings);
        let decimal = mark.unwrap_or(if is_source { Notation::Amx } else { Notation::Decimal });
        // Among pairs such as `01`, a single digit is a truncated pair.
        let is_paired = bare.clone().any(|digits| matches!(digits[..], [b'0', _]))
            && bare.clone().all(|digits| digits.len() <= 2);
        if is_source || !is_paired && bare.any(|digits| digits.len() % 2 == 1) {
            vec![decimal, Notation::Hex]
        } else {
            vec![Notation::Hex, decimal]
        }
    }

    pub(super) fn read(&self, notation: Notation) -> Option<Reading> {
        let mut reading = Reading::new(notation);
        let quoted =
            |token: &Token| matches!(token, Token::Quoted(text) if quoted_byte(text).is_some());
        // `['01', '30']`, as Python prints a list of hex strings.
        let is_quoted_hex = notation == Notation::Hex && self.tokens.iter().all(quoted);
        let is_short = |token: &Token| matches!(token, Token::Bare(digits) if digits.len() <= 2);
        let has_single_bytes = self.tokens.iter().any(is_short);
        for token in &self.tokens {
            match token {
                Token::Quoted(text) if is_quoted_hex || text.len() > 2 && quoted(token) => {
                    reading.bytes.extend(quoted_byte(text));
                }
                Token::Negative(_) if notation == Notation::Hex => return None,
                Token::Negative(byte) => reading.bytes.push(*byte),
                Token::Bare(digits) if notation == Notation::Binary => {
                    reading.bytes.push(u8::from_str_radix(str::from_utf8(digits).ok()?, 2).ok()?);
                }
                Token::Bare(digits) if notation == Notation::Hex && has_single_bytes => {
                    reading.bytes.extend(hex_run(without_sign_extension(digits))?);
                }
                Token::Bare(digits) if notation == Notation::Hex => {
                    reading.bytes.extend(hex_run(digits)?)
                }
                Token::Bare(digits) if digits.len() > 3 => return None,
                Token::Bare(digits) => {
                    reading.bytes.push(str::from_utf8(digits).ok()?.parse().ok()?)
                }
                Token::Marked(_, bytes) | Token::Quoted(bytes) => reading.bytes.extend(bytes),
                Token::Placeholder => reading.push_placeholder(),
            }
        }
        Some(reading)
    }

    /// True if it has a number without a prefix, which is another one in hex than in decimal.
    pub(super) fn has_bare_number(&self) -> bool {
        self.tokens
            .iter()
            .any(|token| matches!(token, Token::Bare(it) if matches!(it[..], [b'1'..=b'9', _])))
    }
}

/// The byte that a string such as `"0x1"`, `"&H43"` or `"0D"` spells.
pub(super) fn quoted_byte(text: &[u8]) -> Option<u8> {
    match text {
        [b'0', b'x', digits @ ..] | [b'&', b'H' | b'h', digits @ ..] | digits @ [_, _] => {
            hex_byte(digits)
        }
        _ => None,
    }
}

/// C prints the signed byte AD as `ffffffad`.
fn without_sign_extension(digits: &[u8]) -> &[u8] {
    let is_extended =
        digits.len() == 8 && digits[..6].eq_ignore_ascii_case(b"ffffff") && digits[6] >= b'8';
    if is_extended { &digits[6..] } else { digits }
}

/// One digit, or any number of pairs.
fn hex_run(digits: &[u8]) -> Option<Vec<u8>> {
    let is_whole = digits.len() == 1 || digits.len().is_multiple_of(2);
    digits.chunks(2).map(hex_byte).collect::<Option<_>>().filter(|_| is_whole)
}

/// Parses one token. `before` is the character before it, which tells a minus sign from a dash.
pub(super) fn item(input: &[u8], before: u8) -> Parsed<'_, Token> {
    match input {
        [b'-', b'1'..=b'9', ..] if b" \t,[({)".contains(&before) => {
            let signed =
                |digits| str::from_utf8(digits).ok()?.parse::<u8>().ok().filter(|&it| it <= 128);
            let negative = word.map_opt(signed).map(|it| Token::Negative(it.wrapping_neg()));
            return preceded(char('-'), negative).parse(input);
        }
        // Most tokens of most logs are pairs of digits.
        [a, b, after @ ..]
            if a.is_ascii_hexdigit()
                && b.is_ascii_hexdigit()
                && after.first().is_none_or(|&it| it == b' ') =>
        {
            return Ok((after, Token::Bare(vec![*a, *b])));
        }
        _ => {}
    }
    let marked = |notation| move |bytes| Token::Marked(notation, bytes);
    alt((
        value(Token::Placeholder, token::question_marks),
        token::character_code.map(|byte| Token::Marked(Notation::C, vec![byte])),
        preceded(opt(one_of("bB")), alt((quoted(b'\''), quoted(b'"')))).map(Token::Quoted),
        preceded(tag_no_case("0x"), prefixed_run).map(marked(Notation::C)),
        preceded(tag_no_case("&h"), one_byte).map(marked(Notation::C)),
        preceded(char('$'), one_byte).map(marked(Notation::Amx)),
        preceded(alt((tag_no_case("\\x"), tag("%"))), one_byte).map(marked(Notation::Hex)),
        word.map_opt(classify),
    ))
    .parse(input)
}

/// The digits after a prefix. More than two would be text that follows an escape.
fn one_byte(input: &[u8]) -> Parsed<'_, Vec<u8>> {
    word.map_opt(|digits: &[u8]| hex_run(digits).filter(|_| digits.len() <= 2)).parse(input)
}

fn prefixed_run(input: &[u8]) -> Parsed<'_, Vec<u8>> {
    word.map_opt(|digits| hex_run(without_sign_extension(digits))).parse(input)
}

fn classify(word: &[u8]) -> Option<Token> {
    let named = |bytes: &[u8]| Some(Token::Marked(Notation::Hex, bytes.into()));
    match word {
        _ if token::is_placeholder(word) => Some(Token::Placeholder),
        _ if word.iter().all(u8::is_ascii_hexdigit) => Some(Token::Bare(word.into())),
        [digits @ .., b'h' | b'H']
            if (2..=3).contains(&digits.len()) && hex_byte(digits).is_some() =>
        {
            named(&[hex_byte(digits)?])
        }
        b"CRLF" | b"vbCrLf" => named(b"\r\n"),
        // Of the names with two letters, most are also BEKA commands.
        b"CR" | b"vbCr" => named(b"\r"),
        b"LF" | b"vbLf" => named(b"\n"),
        [_, _, _] => named(&[token::control_named(word)?]),
        _ => None,
    }
}

/// A string's bytes. `'''` and `'\'` are the characters that they enclose.
fn quoted(quote: u8) -> impl Fn(&[u8]) -> Parsed<'_, Vec<u8>> {
    move |input| {
        let (mut input, _) = char(char::from(quote)).parse(input)?;
        let mut bytes = Vec::new();
        loop {
            let (after, byte) = match input {
                [only @ (b'\'' | b'\\'), b'\'', after @ ..]
                    if bytes.is_empty() && quote == b'\'' && !after.starts_with(b"'") =>
                {
                    return Ok((after, vec![*only]));
                }
                [first, after @ ..] if *first == quote => return Ok((after, bytes)),
                [first, after @ ..] => token::backslash(input).unwrap_or((after, *first)),
                [] => return Err(nom::Err::Error(())),
            };
            bytes.push(byte);
            input = after;
        }
    }
}

/// Text between tokens: punctuation, casts and comments.
fn separator(input: &[u8]) -> Parsed<'_, &[u8]> {
    alt((
        delimited(tag("/*"), take_until("*/"), tag("*/")),
        preceded(alt((tag("//"), tag("#"), tag("(*"))), rest),
        alt((tag("(byte)"), tag("(char)"))),
        recognize(one_of(" \t\r\n,;:-+&|[](){}<>")),
    ))
    .parse(input)
}
