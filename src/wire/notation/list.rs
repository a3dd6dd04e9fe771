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
enum Token {
    /// Digits that may be hex or decimal.
    Bare(Vec<u8>),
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
        while !input.is_empty() {
            if let Ok((after, token)) = item(input) {
                tokens.push(token);
                input = after;
            } else {
                input = separator(input).ok()?.0;
            }
        }
        let is_list = match &tokens[..] {
            _ if !allow_placeholders
                && tokens.iter().any(|token| matches!(token, Token::Placeholder)) =>
            {
                false
            }
            // A single quoted string is not a list, and neither is a date.
            [Token::Quoted(_)] => false,
            [Token::Bare(year), Token::Bare(month), ..] if year.len() > month.len() + 1 => {
                !bytes.contains(&b'-')
            }
            // `<CD>` and `<F1>` are BEKA commands, but `<01>` is a byte.
            _ if matches!(bytes[..], [b'<', b'A'..=b'Z' | b'a'..=b'z', ..]) => false,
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
        if bare.clone().next().is_none() {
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
        if let Some(bytes) = self.quoted_hex().filter(|_| notation == Notation::Hex) {
            return Some(Reading { bytes, ..reading });
        }
        for token in &self.tokens {
            match token {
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

    /// `['0x1', '0x30']`, as Python prints a list of hex strings.
    fn quoted_hex(&self) -> Option<Vec<u8>> {
        let byte = |token: &Token| match token {
            Token::Quoted(text) => {
                hex_byte(text.strip_prefix(b"0x").or((text.len() == 2).then_some(text))?)
            }
            _ => None,
        };
        self.tokens.iter().map(byte).collect()
    }
}

/// One digit, or any number of pairs.
fn hex_run(digits: &[u8]) -> Option<Vec<u8>> {
    let is_whole = digits.len() == 1 || digits.len().is_multiple_of(2);
    digits.chunks(2).map(hex_byte).collect::<Option<_>>().filter(|_| is_whole)
}

fn item(input: &[u8]) -> Parsed<'_, Token> {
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
    word.map_opt(hex_run).parse(input)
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
