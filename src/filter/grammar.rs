//! From text to a test.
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
use super::error::{Mistake, Wanted};
use super::literal::{self, Literal};
use super::test::Test;
use super::words::{self, FIELD_PREFIX, Key, Word};
use crate::wire::nearest;

/// Bounds the stack, both here and when a record is tested.
const DEEPEST: usize = 48;
/// Bounds the memory: each search may take its own share.
const MAX_SEARCHES: usize = 64;
const OPERATOR_SIGNS: &str = "=!<>~";

type Parsed<'a, T> = IResult<&'a str, T, Mistake<'a>>;

pub(super) fn filter(text: &str) -> Result<Test, Mistake<'_>> {
    match Grammar::default().any(text, 0) {
        Ok((rest, test)) if rest.trim_start().is_empty() => Ok(test),
        Ok((rest, _)) if next(rest) == ")" => {
            Err(Mistake::new(next(rest), "this `)` closes nothing"))
        }
        Ok((rest, _)) => Err(no_joiner(rest, "expected `and` or `or`")),
        Err(nom::Err::Error(mistake) | nom::Err::Failure(mistake)) => Err(mistake),
        Err(nom::Err::Incomplete(_)) => Err(no_test(&text[text.len()..])),
    }
}

#[derive(Default)]
struct Grammar {
    searches: Cell<usize>,
}

impl Grammar {
    fn any<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Test> {
        separated_list1(joiner("or", "||"), |input| self.all(input, depth))
            .map(|tests| Test::join(tests, Test::Any))
            .parse(input)
    }

    fn all<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Test> {
        separated_list1(joiner("and", "&&"), |input| self.one(input, depth))
            .map(|tests| Test::join(tests, Test::All))
            .parse(input)
    }

    fn one<'a>(&self, input: &'a str, depth: usize) -> Parsed<'a, Test> {
        let input = input.trim_start();
        if depth > DEEPEST {
            return Err(
                Mistake::new(next(input), format!("nested more than {DEEPEST} deep")).fatal()
            );
        }
        if let Ok((rest, _)) = joiner("not", "!").parse(input) {
            return self.one(rest, depth + 1).map(|(rest, test)| (rest, Test::Not(Box::new(test))));
        }
        if let Some(inside) = input.strip_prefix('(') {
            let (rest, test) = self.any(inside, depth + 1)?;
            let unclosed = || no_joiner(rest, "expected `and`, `or` or `)`").fatal();
            return Ok((rest.trim_start().strip_prefix(')').ok_or_else(unclosed)?, test));
        }
        let (rest, test) = simple(input)?;
        self.searches.set(self.searches.get() + usize::from(test.is_search()));
        if self.searches.get() > MAX_SEARCHES {
            let message = format!("more than {MAX_SEARCHES} searches; join some with `~ \"a|b\"`");
            return Err(Mistake::new(&input[..input.offset(rest)], message).fatal());
        }
        Ok((rest, test))
    }
}

/// A test that holds no other.
fn simple(input: &str) -> Parsed<'_, Test> {
    let (rest, first) = value(input).map_err(|error| instead(error, || no_test(input)))?;
    if first.is_quoted() {
        return Ok((
            rest,
            compare::build(Key::Summary, "contains", first).map_err(Mistake::fatal)?,
        ));
    }
    match (Key::named(first.text), Word::named(first.text), operator(rest)) {
        (Some(key), _, Ok((rest, operator))) => comparison(key, operator, rest),
        (_, Some(word), _) => Ok((rest, Test::Is(word))),
        (Some(Key::Field(name)), ..) => Ok((rest, Test::Field(name, None))),
        (Some(key), ..) => Err(no_operator(key, next(rest)).fatal()),
        (None, None, _) => Err(unknown(first.text).fatal()),
    }
}

fn comparison<'a>(key: Key, operator: &'a str, input: &'a str) -> Parsed<'a, Test> {
    let known = key.operators().iter().find(|known| known.eq_ignore_ascii_case(operator));
    let operator = known.ok_or_else(|| no_operator(key, operator).fatal())?;
    let input = input.trim_start();
    let missing = || {
        let message = format!("expected a value, as in `{}`", key.example());
        Mistake::new(next(input), message).wanting(Wanted::Value(key))
    };
    let (mut rest, mut literal) = value(input).map_err(|error| instead(error, missing))?;
    // Rows show `130 ms`, so a unit may stand apart from its number.
    if let (Key::Measure(_), Ok((after, _))) = (key, verify(word, literal::is_unit).parse(rest)) {
        (rest, literal) = (after, Literal::bare(&input[..input.offset(after)]));
    }
    Ok((rest, compare::build(key, operator, literal).map_err(Mistake::fatal)?))
}

pub(super) fn is_word_character(c: char) -> bool {
    !c.is_whitespace() && !OPERATOR_SIGNS.contains(c) && !"()\"'&|".contains(c)
}

fn word(input: &str) -> Parsed<'_, &str> {
    take_while1(is_word_character).parse(input.trim_start())
}

fn joiner<'a>(
    name: &str,
    sign: &str,
) -> impl Parser<&'a str, Output = &'a str, Error = Mistake<'a>> {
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
        let unclosed = || Mistake::new(input, format!("this text has no closing {mark}")).fatal();
        let rest = end.strip_prefix(mark).ok_or_else(unclosed)?;
        Ok((
            rest,
            Literal { text: &inside[..inside.offset(end)], place: &input[..input.offset(rest)] },
        ))
    }
}

/// The next word, or else the next character, for a caret to stand under.
fn next(input: &str) -> &str {
    let input = input.trim_start();
    word(input).map_or(&input[..input.ceil_char_boundary(1)], |(_, word)| word)
}

/// Says what was wanted, unless a deeper part of the grammar has said what is wrong.
fn instead<'a>(
    error: nom::Err<Mistake<'a>>,
    mistake: impl FnOnce() -> Mistake<'a>,
) -> nom::Err<Mistake<'a>> {
    if matches!(error, nom::Err::Failure(_)) { error } else { mistake().fatal() }
}

fn no_test(input: &str) -> Mistake<'_> {
    Mistake::new(next(input), "expected a test, such as `bad`, `addr == 2` or `\"power\"`")
        .wanting(Wanted::Test)
}

fn no_joiner<'a>(input: &'a str, message: &str) -> Mistake<'a> {
    let near = nearest(next(input), ["and", "or", "&&", "||"].into_iter());
    let mistake = Mistake::new(next(input), message).wanting(Wanted::Joiner);
    mistake.suggesting(near.filter(|_| Word::named(next(input)).is_none()))
}

fn no_operator(key: Key, place: &str) -> Mistake<'_> {
    let message =
        format!("expected one of {}, as in `{}`", key.operators().join(" "), key.example());
    let near = nearest(place, key.operators().iter()).filter(|_| place == "=" || place.len() > 2);
    Mistake::new(place, message).wanting(Wanted::Operator(key)).suggesting(near)
}

fn unknown(word: &str) -> Mistake<'_> {
    let name = word.to_ascii_lowercase();
    if name.starts_with(FIELD_PREFIX) {
        let mistake = Mistake::new(word, "no frame has a field of this name (-v shows them)");
        return mistake.suggesting(nearest(&name, words::fields()));
    }
    if matches!(&*name, "and" | "or") {
        return no_test(word);
    }
    let field = format!("{FIELD_PREFIX}{name}");
    let near = match &*name {
        "command" => Some("cmd"),
        "direction" => Some("dir"),
        "hex" => Some("bytes"),
        _ => nearest(&name, words::openers()).or(Key::named(&field).map(|_| &*field)),
    };
    let word_shown = &word[..word.floor_char_boundary(40)];
    match near {
        Some(_) => Mistake::new(word, format!("unknown word `{word_shown}`")).suggesting(near),
        None => Mistake::new(
            word,
            format!("unknown word `{word_shown}`; to search for text, put it in quotes"),
        ),
    }
}
