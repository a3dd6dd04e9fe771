//! Fuzzes the parser of descriptions, and the framer that a description drives.

use std::sync::LazyLock;

use super::checksum::as_described;
use super::common::assert_printable;
use super::decoder::one_wire;
use crate::decode::DecoderSettings;
use crate::protocol::Family;
use crate::protocol::described::grammar::Fit;
use crate::protocol::described::recovery::{Damaged, damaged_frame};
use crate::protocol::described::{Description, Shipped};
use crate::protocol::framer::{After, ScanInput};
use crate::wire::Direction;

const FRAMINGS: &str = include_str!("../../tests/descriptions/framings.toml");

/// A description, then 00 and some traffic for it. Only so many families can be loaded, so the
/// traffic goes to the grammar and the recovery, not to a decoder.
pub fn description(data: &[u8]) {
    let (text, traffic) = data.split_at(memchr::memchr(0, data).unwrap_or(data.len()));
    let description = match Description::parse(&String::from_utf8_lossy(text)) {
        Ok(description) => description,
        Err(error) => {
            let error = error.to_string();
            assert!(error.starts_with("line ") && error.ends_with('^'), "{error}");
            return assert_printable(&error);
        }
    };
    // Printing repeats the shared keys in each frame, which can exceed the size limit.
    let printed = description.to_string();
    if printed.len() <= crate::protocol::described::MAX_TEXT_LEN {
        assert_eq!(Description::parse(&printed).as_ref(), Ok(&description), "{printed}");
    }
    let mut input = ScanInput {
        buffer: traffic,
        start: 0,
        after: After::End,
        wire: Direction::Unknown,
        unframed_bytes: &[],
        families: Family::all().collect(),
        last_family: None,
    };
    while !input.bytes().is_empty() {
        let valid = description.valid_frame(input.bytes(), input.wire, true);
        let damaged = || damaged_frame(&description, &input).expect("the input has ended");
        let checked_len = |shape: usize, fit: Fit<'_>, is_valid: bool| {
            let is_right = description.shapes[shape].checksum.as_ref().is_none_or(|checksum| {
                let (before, rest) = fit.plain.split_at(fit.parts.checksum_at);
                let values = as_described(checksum, before, &rest[..checksum.wire_len()]);
                values.0 == values.1
            });
            assert_eq!(is_right, is_valid, "is {:02X?} valid?", fit.plain);
            fit.len
        };
        let len = valid.map_or_else(
            |_| match damaged() {
                Some((shape, Damaged::Bad(fit))) => checked_len(shape, fit, false),
                Some((_, Damaged::NoLineEnd { len, .. } | Damaged::Malformed { len, .. })) => len,
                None => 1,
            },
            |(_, (shape, fit))| checked_len(shape, fit, true),
        );
        assert!((1..=input.bytes().len()).contains(&len));
        input.start += len;
    }
}

/// The shipped descriptions, and one with the framings that they lack.
fn texts() -> impl Iterator<Item = &'static str> {
    Shipped::all().iter().map(|shipped| shipped.text).chain([FRAMINGS])
}

/// The first byte selects a described family, and whether the built-in ones scan too. The rest is
/// as for `one_wire`.
pub fn framer(data: &[u8]) {
    static FAMILIES: LazyLock<Vec<(Family, Description)>> = LazyLock::new(|| {
        let descriptions = texts().map(|text| Description::parse(text).expect(text));
        descriptions.map(|it| (it.clone().load().expect("there is room"), it)).collect()
    });
    let Some((&choice, data)) = data.split_first() else { return };
    let (family, description) = &FAMILIES[usize::from(choice & 0x7F) % FAMILIES.len()];
    let families = Family::all().filter(|_| choice > 0x7F).chain([*family]).collect();
    one_wire(DecoderSettings { families, ..DecoderSettings::default() }, Some(description), data);
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::fuzzing::decoder::sometimes_damaged;

    /// A description's examples in random order, some of them damaged.
    fn traffic(description: &Description, rng: &mut Rng) -> Vec<u8> {
        let exchanges =
            description.exchanges.iter().flat_map(|it| it.replies.iter().chain([&it.request]));
        let examples: Vec<_> =
            description.shapes.iter().flat_map(|it| &it.examples).chain(exchanges).collect();
        (0..12)
            .flat_map(|_| sometimes_damaged(examples[rng.usize(..examples.len())], 8, rng))
            .collect()
    }

    #[test]
    fn damaged_examples_keep_the_invariants() {
        for (text, index) in texts().zip(0..) {
            let (description, mut rng) = (Description::parse(text).unwrap(), Rng::with_seed(1));
            for _ in 0..25 {
                let choices = vec![index | rng.u8(..) & 0x80, rng.u8(..)];
                framer(&[choices, traffic(&description, &mut rng)].concat());
            }
        }
    }

    #[test]
    fn changed_descriptions_are_refused_or_keep_the_invariants() {
        for text in texts() {
            let (parsed, mut rng) = (Description::parse(text).unwrap(), Rng::with_seed(2));
            description(text.as_bytes());
            // Without its examples, a changed description is more often accepted.
            let lines = text.lines().take_while(|&line| line != "[[exchange]]");
            let bare = Vec::from_iter(lines.filter(|line| !line.starts_with("example"))).join("\n");
            for _ in 0..12 {
                let mut changed = bare.clone().into_bytes();
                let digits = (0..changed.len()).filter(|&at| changed[at].is_ascii_digit());
                let at = rng.choice(Vec::from_iter(digits)).unwrap();
                changed[at] = b"0123456789?'\"\x1B\xC3"[rng.usize(..15)];
                description(&[changed, vec![0], traffic(&parsed, &mut rng)].concat());
            }
        }
    }
}
