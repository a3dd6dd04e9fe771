//! A pattern of bytes, such as `AA 8? 01-04 '$'|'!' letter*4`: a set of bytes for each position.

use std::fmt;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_until1};
use nom::character::complete::{char, usize as count};
use nom::combinator::{all_consuming, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, separated_pair};
use nom::{Needed, Parser};

use crate::protocol::byte_set::ByteSet;
use crate::protocol::parse::Parsed;
use crate::wire::text::{hex_value, is_printable};

/// The most positions that `*` can repeat. No mark or header is longer.
const MAX_REPEAT: usize = 64;
/// Shorter runs of printable bytes are printed in hex, since they are often binary.
const MIN_QUOTED_LEN: usize = 4;

type Class = (&'static str, fn(&u8) -> bool);
const CLASSES: [Class; 4] = [
    ("hex", u8::is_ascii_hexdigit),
    ("digit", u8::is_ascii_digit),
    ("letter", u8::is_ascii_alphabetic),
    ("text", |&byte| is_printable(byte)),
];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pattern(pub(crate) Vec<ByteSet>);

impl Pattern {
    /// The pattern that matches only these bytes.
    pub(crate) fn exact(bytes: &[u8]) -> Self {
        Self(bytes.iter().map(|&byte| ByteSet::from_iter([byte])).collect())
    }

    /// Parses the words of a pattern. The error is the word that is wrong.
    pub(super) fn from_words<'a>(words: &[&'a str]) -> Result<Self, &'a str> {
        let sets = words.iter().map(|&word| positions(word).ok_or(word));
        Ok(Self(sets.collect::<Result<Vec<_>, _>>()?.concat()))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Its bytes, if it matches only one sequence.
    pub(crate) fn bytes(&self) -> Option<Vec<u8>> {
        self.0.iter().map(|set| set.only()).collect()
    }

    /// How unlikely random bytes are to match: 8 bits for each fixed byte, and 0 for `??`.
    pub(super) fn bits(&self) -> u32 {
        self.0.iter().map(|set| (256 / set.count().max(1)).ilog2()).sum()
    }

    /// Matches it at the start of `input`. Streaming.
    #[inline]
    pub(super) fn parse<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()> {
        if !self.0.iter().zip(input).all(|(set, &byte)| set.contains(byte)) {
            return Err(nom::Err::Error(()));
        }
        input.get(self.len()..).map(|rest| (rest, ())).ok_or(nom::Err::Incomplete(Needed::Unknown))
    }
}

/// Splits at white space outside single quotes.
pub(super) fn words(text: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let is_space = move |c: char| {
        is_quoted ^= c == '\'';
        c.is_whitespace() && !is_quoted
    };
    text.split(is_space).filter(|word| !word.is_empty()).collect()
}

/// The positions that one word stands for.
fn positions(word: &str) -> Option<Vec<ByteSet>> {
    let quoted = || delimited(char::<_, ()>('\''), take_until1("'"), char('\''));
    let byte = || {
        let character = quoted().map_opt(|text: &str| <[u8; 1]>::try_from(text.as_bytes()).ok());
        let digits = take(2_usize).map_opt(|digits: &str| hex_value(digits.as_bytes()));
        character.map(|[byte]| byte).or(digits.map(|byte| byte as u8))
    };
    let class = |index: usize| {
        let (name, test) = CLASSES[index];
        tag(name).map(move |_| (0..=u8::MAX).filter(test).collect())
    };
    let choice = alt((
        alt([0, 1, 2, 3].map(class)),
        separated_pair(byte(), char('-'), byte())
            .map_opt(|(low, high)| (low <= high).then(|| (low..=high).collect())),
        byte().map(|byte| ByteSet::from_iter([byte])),
        take(2_usize).map_opt(with_wildcards),
    ));
    let set = separated_list1(char('|'), choice)
        .map(|sets| sets.into_iter().fold(ByteSet::default(), ByteSet::union));
    let repeated = (set, opt(preceded(char('*'), count))).map_opt(|(set, times)| {
        Some(times.unwrap_or(1)).filter(|&times| times <= MAX_REPEAT).map(|times| vec![set; times])
    });
    let text = quoted().map(|text: &str| Pattern::exact(text.as_bytes()).0);
    all_consuming(text).or(all_consuming(repeated)).parse(word).ok().map(|(_, sets)| sets)
}

/// The bytes that two hex digits match, if `?` stands for any digit.
fn with_wildcards(digits: &str) -> Option<ByteSet> {
    let value = hex_value(digits.replace('?', "0").as_bytes())? as u8;
    let mask =
        digits.bytes().fold(0, |mask, digit| mask << 4 | if digit == b'?' { 0 } else { 0xF });
    Some((0..=u8::MAX).filter(|byte| byte & mask == value).collect())
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let character = |set: &ByteSet| {
            set.only().filter(|byte| is_printable(*byte) && !b"'\"\\".contains(byte))
        };
        let mut words = Vec::new();
        for run in self.0.chunk_by(|a, b| character(a).and(character(b)).is_some()) {
            if run.len() < MIN_QUOTED_LEN {
                words.extend(run.iter().map(|&set| word_for(set)));
            } else {
                let text: String = run.iter().filter_map(character).map(char::from).collect();
                words.push(format!("'{text}'"));
            }
        }
        f.write_str(&words.join(" "))
    }
}

fn word_for(set: ByteSet) -> String {
    let is_class = |(_, test): &&Class| set == (0..=u8::MAX).filter(test).collect();
    if set == ByteSet::ALL {
        return "??".into();
    } else if let Some((name, _)) = CLASSES.iter().find(is_class) {
        return name.to_string();
    }
    let bytes: Vec<_> = set.iter().collect();
    let ranges = bytes.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [low, .., high] => format!("{low:02X}-{high:02X}"),
        _ => format!("{:02X}", run[0]),
    });
    ranges.collect::<Vec<_>>().join("|")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_word_is_read() {
        for (text, plain) in [
            ("aa  8? ??", "AA 80-8F ??"),
            ("'$'|'!' 01-03|10", "21|24 01-03|10"),
            ("'a b' 0D", "61 20 62 0D"),
            ("'0'-'9'*2 'PJLINK '", "digit digit 'PJLINK '"),
        ] {
            assert_eq!(Pattern::from_words(&words(text)).unwrap().to_string(), plain);
        }
        for wrong in ["A", "AAB", "0xAA", "04-01", "'ab'|'c'", "'a", "''", "é?", "00*65", "01|"] {
            assert_eq!(Pattern::from_words(&[wrong]), Err(wrong));
        }
    }
}
