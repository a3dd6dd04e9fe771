//! Parses a filter expression.
//!
//! ```text
//! any  = all { ("or" | "||") all }
//! all  = one { ("and" | "&&") one }
//! one  = ("not" | "!") one | "(" any ")" | quoted | word | key operator value
//! ```

use std::cell::Cell;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_while1};
use nom::character::complete::{char, none_of};
use nom::combinator::verify;
use nom::multi::{many0_count, separated_list1};
use nom::sequence::preceded;
use nom::{IResult, Offset, Parser};

use super::compare;
use super::error::{Expected, SyntaxError};
use super::expr::Expr;
use super::literal::{self, Literal};
use super::words::{self, FIELD_PREFIX, FieldName, Key, NumberKey, Word};
use crate::protocol::Families;
use crate::wire::nearest;

/// Bounds the stack, both in parsing and in matching.
const MAX_NESTING: usize = 48;
/// Bounds the memory, since each search compiles a regular expression.
const MAX_SEARCHES: usize = 64;
/// An unknown word is cut to this length in its error, so that the message fits on a line.
const MAX_WORD_SHOWN: usize = 40;
const OPERATOR_SIGNS: &str = "=!<>~";

type Parsed<'a, T> = IResult<&'a str, T, SyntaxError<'a>>;

pub(super) fn filter(text: &str, families: Families) -> Result<Expr, SyntaxError<'_>> {
    match (Grammar { families, searches: Cell::new(0) }).any(text, 0) {
        Ok((rest, expr)) if rest.trim_start().is_empty() => Ok(expr),
        Ok((rest, _)) if next_token(rest) == ")" => {
            Err(SyntaxError::new(next_token(rest), "this `)` closes nothing"))
        }
        Ok((rest, _)) => Err(expected_connective(rest, "expected `and` or `or`", families)),
        Err(nom::Err::Error(error) | nom::Err::Failure(error)) => Err(error),
        Err(nom::Err::Incomplete(_)) => Err(expected_expr(&text[text.len()..])),
    }
}

struct Grammar {
    /// Their names and their fields are words.
    families: Families,
    searches: Cell<usize>,
}

impl Grammar {
    fn any<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Expr> {
        separated_list1(connective("or", "||"), |input| self.all(input, depth))
            .map(|exprs| Expr::join(exprs, Expr::Any))
            .parse(input)
    }

    fn all<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Expr> {
        separated_list1(connective("and", "&&"), |input| self.one(input, depth))
            .map(Expr::all)
            .parse(input)
    }

    fn one<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Expr> {
        let input = input.trim_start();
        if depth > MAX_NESTING {
            return Err(SyntaxError::new(
                next_token(input),
                format!("nested more than {MAX_NESTING} deep"),
            )
            .fatal());
        }
        if let Ok((rest, _)) = connective("not", "!").parse(input) {
            return self.one(rest, depth + 1).map(|(rest, expr)| (rest, Expr::Not(Box::new(expr))));
        }
        if let Some(inside) = input.strip_prefix('(') {
            let (rest, expr) = self.any(inside, depth + 1)?;
            let unclosed =
                || expected_connective(rest, "expected `and`, `or` or `)`", self.families).fatal();
            return Ok((rest.trim_start().strip_prefix(')').ok_or_else(unclosed)?, expr));
        }
        let (rest, expr) = simple_expr(input, self.families)?;
        self.searches.set(self.searches.get() + usize::from(expr.has_regex()));
        if self.searches.get() > MAX_SEARCHES {
            let message = format!("more than {MAX_SEARCHES} searches; join some with `~ \"a|b\"`");
            return Err(SyntaxError::new(&input[..input.offset(rest)], message).fatal());
        }
        Ok((rest, expr))
    }
}

/// A word, a quoted text or a comparison.
fn simple_expr(input: &str, families: Families) -> Parsed<'_, Expr> {
    let (rest, first) = value(input).map_err(|error| or_fatal(error, || expected_expr(input)))?;
    if first.is_quoted() {
        return Ok((
            rest,
            compare::build(Key::Summary, "contains", first, families)
                .map_err(SyntaxError::fatal)?,
        ));
    }
    match (Key::named(first.text, families), Word::named(first.text, families), operator(rest)) {
        (Some(key), _, Ok((rest, operator))) => comparison(key, operator, rest, families),
        (_, Some(word), _) => Ok((rest, Expr::Is(word))),
        (Some(Key::Field(name)), ..) => {
            Ok((rest, Expr::Field(FieldName::new(name, families), None)))
        }
        (Some(key), ..) => Err(expected_operator(key, next_token(rest)).fatal()),
        (None, None, _) => Err(unknown_word(first.text, families).fatal()),
    }
}

fn comparison<'a>(
    key: Key,
    operator: &'a str,
    input: &'a str,
    families: Families,
) -> Parsed<'a, Expr> {
    let known = key.operators().iter().find(|known| known.eq_ignore_ascii_case(operator));
    let operator = known.ok_or_else(|| expected_operator(key, operator).fatal())?;
    let input = input.trim_start();
    let missing = || {
        let message = format!("expected a value, as in `{}`", key.example());
        SyntaxError::new(next_token(input), message).expecting(Expected::Value(key))
    };
    let (mut rest, mut literal) = value(input).map_err(|error| or_fatal(error, missing))?;
    // Rows show `130 ms`, so a unit may stand apart from its number. So may a time from its date.
    let is_time = key == Key::NumberKey(NumberKey::Time);
    let is_second_part = |word: &str| literal::is_unit(word) || is_time && word.contains(':');
    if let (Key::NumberKey(_), Ok((after, _))) = (key, verify(word, is_second_part).parse(rest)) {
        (rest, literal) = (after, Literal::bare(&input[..input.offset(after)]));
    }
    Ok((rest, compare::build(key, operator, literal, families).map_err(SyntaxError::fatal)?))
}

pub(super) fn is_word_character(c: char) -> bool {
    !c.is_whitespace() && !OPERATOR_SIGNS.contains(c) && !"()\"'&|".contains(c)
}

fn word(input: &str) -> Parsed<'_, &str> {
    take_while1(is_word_character).parse(input.trim_start())
}

fn connective<'a>(
    name: &str,
    sign: &str,
) -> impl Parser<&'a str, Output = &'a str, Error = SyntaxError<'a>> {
    let name = verify(word, move |word: &str| word.eq_ignore_ascii_case(name));
    name.or(move |input: &'a str| tag(sign).parse(input.trim_start()))
}

fn operator(input: &str) -> Parsed<'_, &str> {
    let signs = take_while1(|c| OPERATOR_SIGNS.contains(c));
    let contains = verify(word, |word: &str| word.eq_ignore_ascii_case("contains"));
    signs.or(contains).parse(input.trim_start())
}

fn value(input: &str) -> Parsed<'_, Literal<'_>> {
    alt((quoted("\"\\"), quoted("'\\"), word.map(Literal::bare))).parse(input)
}

/// `stops` is the quotation mark and the backslash.
fn quoted(stops: &'static str) -> impl Fn(&str) -> Parsed<'_, Literal<'_>> {
    move |input| {
        let mark = &stops[..1];
        let (inside, _) = tag(mark).parse(input)?;
        let escape = preceded(char('\\'), take(1_usize)).map(drop);
        let (end, _) = many0_count(none_of(stops).map(drop).or(escape)).parse(inside)?;
        let unclosed =
            || SyntaxError::new(input, format!("this text has no closing {mark}")).fatal();
        let rest = end.strip_prefix(mark).ok_or_else(unclosed)?;
        Ok((
            rest,
            Literal { text: &inside[..inside.offset(end)], place: &input[..input.offset(rest)] },
        ))
    }
}

/// The next word, or else the next character. An error points at it.
fn next_token(input: &str) -> &str {
    let input = input.trim_start();
    word(input).map_or(&input[..input.ceil_char_boundary(1)], |(_, word)| word)
}

/// Replaces an error with `fallback`, unless an inner parser has already given a specific one.
fn or_fatal<'a>(
    error: nom::Err<SyntaxError<'a>>,
    fallback: impl FnOnce() -> SyntaxError<'a>,
) -> nom::Err<SyntaxError<'a>> {
    if matches!(error, nom::Err::Failure(_)) { error } else { fallback().fatal() }
}

fn expected_expr(input: &str) -> SyntaxError<'_> {
    SyntaxError::new(
        next_token(input),
        "expected a test, such as `bad`, `addr == 2` or `\"power\"`",
    )
    .expecting(Expected::Expr)
}

fn expected_connective<'a>(input: &'a str, message: &str, families: Families) -> SyntaxError<'a> {
    let near = nearest(next_token(input), ["and", "or", "&&", "||"].into_iter());
    let error = SyntaxError::new(next_token(input), message).expecting(Expected::Connective);
    error.suggesting(near.filter(|_| Word::named(next_token(input), families).is_none()))
}

fn expected_operator(key: Key, place: &str) -> SyntaxError<'_> {
    let message =
        format!("expected one of {}, as in `{}`", key.operators().join(" "), key.example());
    let near = nearest(place, key.operators().iter()).filter(|_| place == "=" || place.len() > 2);
    SyntaxError::new(place, message).expecting(Expected::Operator(key)).suggesting(near)
}

fn unknown_word(word: &str, families: Families) -> SyntaxError<'_> {
    let name = word.to_ascii_lowercase();
    if name.starts_with(FIELD_PREFIX) {
        let error = SyntaxError::new(word, "no frame has a field of this name (-v shows them)");
        return error.suggesting(nearest(&name, words::fields(families)));
    }
    if matches!(&*name, "and" | "or") {
        return expected_expr(word);
    }
    let field = format!("{FIELD_PREFIX}{name}");
    let near = match &*name {
        "command" => Some("cmd"),
        "direction" => Some("dir"),
        "hex" => Some("bytes"),
        _ => nearest(&name, words::first_words(families))
            .or(Key::named(&field, families).map(|_| &*field)),
    };
    let word_shown = &word[..word.floor_char_boundary(MAX_WORD_SHOWN)];
    match near {
        Some(_) => SyntaxError::new(word, format!("unknown word `{word_shown}`")).suggesting(near),
        None => SyntaxError::new(
            word,
            format!("unknown word `{word_shown}`; to search for text, put it in quotes"),
        ),
    }
}
