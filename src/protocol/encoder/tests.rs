//! Tests that requests can be built by the names that their summaries have.

use crate::protocol::{Family, Meaning, Overrides};
use crate::wire::Direction;

fn build(words: &str) -> Result<(Family, Vec<u8>), String> {
    let (name, words) = words.split_once(' ').unwrap();
    let family = Family::named(name).unwrap();
    let messages = family.encoder().build(words, &Overrides::default());
    Ok((family, messages.map_err(|error| error.to_string())?.remove(0).bytes))
}

fn meaning(family: Family, bytes: &[u8]) -> Meaning {
    let mut meaning = Meaning::default();
    let frame = family.recognise(bytes, Direction::Host).expect("it is one frame");
    family.protocol().explain(&frame, bytes, &mut meaning);
    meaning
}

/// The names in the table that `decode` reads, except those of replies.
fn names_in_table(table: &'static str, column: usize) -> impl Iterator<Item = &'static str> {
    let names = table.lines().skip(1).filter_map(move |row| row.split('\t').nth(column));
    names.filter(|name| !["null message", "command not known", "command refused"].contains(name))
}

#[test]
fn every_command_that_decode_names_is_listed_and_is_built_by_that_name() {
    let mut failures = Vec::new();
    for (start, table, column) in [
        ("nec 1", include_str!("../nec/commands.tsv"), 2),
        ("nec 1", include_str!("../nec/parameters.tsv"), 1),
        ("pioneer 01", include_str!("../pioneer/commands.tsv"), 1),
        ("beka 0", include_str!("../beka/commands.tsv"), 1),
    ] {
        let listed = Family::named(super::first_word(start).0).unwrap().encoder().commands();
        for name in names_in_table(table, column) {
            let summary = build(&format!("{start} {name}")).map(|(family, bytes)| {
                let meaning = meaning(family, &bytes);
                let command = meaning.fields().iter().map(|field| field.value.as_str());
                command.chain([meaning.summary()]).collect::<String>()
            });
            // A summary does not name BEKA's terminators.
            if !summary.as_ref().is_ok_and(|it| it.contains(name) || it.ends_with("empty batch")) {
                failures.push(format!("{name}: {summary:?}"));
            }
            assert!(listed.iter().any(|command| command.name == name), "{name}");
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

/// The expected data follows the layouts in the manuals.
#[test]
fn values_are_given_as_a_summary_shows_them() {
    for (words, expected) in [
        ("nec 1 set tv channel 7", "\x02C22D000000070000\x03"),
        ("nec 1 set TV channel: major 300, minor 2", "\x02C22D0000012C0002\x03"),
        ("nec 1 tv channel", "\x02C22C\x03"),
        ("nec 1 set time zone +1", "\x02C2311A\x03"),
        ("nec 1 turn a schedule on or off 1 on", "\x02C2150001\x03"),
        ("nec 1 set weekend days Saturday+Sunday", "\x02CA1A0160\x03"),
        ("nec 1 security lock both locks 1234", "\x02C21D0301020304\x03"),
        ("nec 1 set security mode off 1234", "\x02CA0C0100003331333233333334\x03"),
        ("nec 1 rename a given input HDMI 1 PC", "\x02CA0404115043\x03"),
        ("nec 1 ping an address 4 192.168.0.10", "\x02C22B0E04C0A8000A\x03"),
        ("nec 1 remote-control press menu", "\x02C210002003\x03"),
        (
            "nec 1 set summer-time rule 3 last Sunday 2 0 10 last Sunday 3 0 -1 h",
            "0A0501030003\x03",
        ),
        ("nec 1 set brightness = 100", "\x0200100064\x03"),
        ("nec 1 colour temperature 6500 K", "\x0200540027\x03"),
        ("pioneer 01 set volume = 20", "\x0201VOL020\x03"),
        ("pioneer 01 select input 2", "\x0201IN2\x03"),
        ("beka cursor move row 4, column 90", "<CM4,90>"),
        ("beka write text a > b <CI>", "<WTa >> b><CI>"),
        ("beka command implement", "<CI>"),
        ("beka cyclic variable 1 21.5", "<CV1,21.5>"),
    ] {
        let (family, bytes) = build(words).unwrap_or_else(|error| panic!("{words}: {error}"));
        let text = String::from_utf8_lossy(&bytes);
        assert!(text.contains(expected), "{words}: {}", bytes.escape_ascii());
        assert_eq!(family.encoder().missing_data(&bytes), None, "{words}");
    }
}

#[test]
fn missing_data_is_named_and_wrong_data_is_refused() {
    for (words, missing) in [
        ("nec 1 set tv channel", "(major, minor)"),
        ("nec 1 command C22D", "(major, minor)"),
        ("nec 1 set video wall size 2", "(rows)"),
        ("pioneer 01 remote key", "(a value)"),
        ("beka <CM4>", "(column)"),
    ] {
        let (family, bytes) = build(words).unwrap();
        assert!(family.encoder().missing_data(&bytes).unwrap().contains(missing), "{words}");
    }
    for (words, problem) in [
        ("nec 1 set video wall size 2 256", "too large rows"),
        ("nec 1 set video wall size 2 2 2", "no place for `2`"),
        ("nec 1 security lock off 12345", "4 digits"),
        ("nec 1 set time zone 0.3", "zone"),
        ("beka cursor move up", "is a number"),
    ] {
        let error = build(words).unwrap_err();
        assert!(error.contains(problem) && !error.contains("12345"), "{words}: {error}");
    }
}
