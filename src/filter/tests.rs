//! Tests parsing, matching, errors and completion.

use super::*;
use crate::decode::sample::{bad_reply, event, noise};
use crate::wire::LineEvent;

#[track_caller]
fn assert_matches(record: &Record<'_>, passing: &[&str], failing: &[&str]) {
    for (texts, verdict) in [(passing, true), (failing, false)] {
        for text in texts {
            let filter = Filter::parse(text).unwrap_or_else(|error| panic!("{error}"));
            assert_eq!(filter.matches(record), verdict, "{text}");
        }
    }
}

#[test]
fn words_and_connectives() {
    assert_matches(
        &bad_reply(),
        &[
            "bad",
            "errors",
            "Pioneer AND device",
            "!ok&&(nec||bad)",
            "bad or ok and nec",
            "not not bad",
            "family != nec",
        ],
        &[
            "ok",
            "event",
            "retry",
            "refused",
            "(bad or ok) and nec",
            "not bad or nec",
            "status == ok",
            "event != lost",
        ],
    );
    assert_matches(
        &event(&LineEvent::LineError),
        &["line-error", "errors", "event"],
        &["parity", "family != nec"],
    );
    assert_matches(&event(&LineEvent::Reconnected), &["event == reconnected"], &["errors"]);
}

#[test]
fn numbers_and_times_compare_exactly() {
    assert_matches(
        &bad_reply(),
        &[
            "n == 7",
            "len>=0xD",
            "latency == 28.1ms",
            "latency > 28",
            "latency < 1 s",
            "gap == 20000us",
            "received == f5",
            "computed > 0xF6",
            "time == 1790000003.25",
            "time > 1790000003.249999999",
            "time == 2026-09-21T14:13:23.25Z",
            "time >= 00:00",
        ],
        &[
            "n != 7",
            "latency > 0.0281s",
            "time > 1790000003.25",
            "computed == 09",
            "time > 23:59:59.999",
        ],
    );
}

#[test]
fn labels_ignore_case_and_leading_zeros() {
    assert_matches(
        &bad_reply(),
        &[
            "addr == 1",
            "addr == \"001\"",
            "addr < 10",
            "addr != **",
            "cmd == gaa",
            "cmd ~ '^G'",
            "link == 0",
        ],
        &["addr == 10", "addr != 01", "cmd == GA", "addr > all"],
    );
}

#[test]
fn a_comparison_with_a_missing_value_is_false() {
    let missing = [
        "addr != 1",
        "cmd != QST",
        "latency >= 0",
        "gap != 1s",
        "time < 5",
        "received != 00",
        "field.brightness != 1",
    ];
    assert_matches(&noise(b"x"), &["not addr == 1"], &missing);
}

#[test]
fn text_and_bytes_are_searched() {
    assert_matches(
        &bad_reply(),
        &[
            "\"gaa\"",
            r#"summary ~ "g.a.*\d{6}""#,
            "bytes contains 46:35:03",
            r#"bytes contains "\x02GAA""#,
            r#"bytes ~ "^\x02G""#,
        ],
        &["\"g.a\"", "bytes contains 35:46", "bytes contains \"gaa\"", "bytes == 02"],
    );
    assert_eq!(Filter::parse("bad or 'x'").unwrap().detail, Detail::Summary);
    assert_eq!(Filter::parse("bad or bytes contains 'x'").unwrap().detail, Detail::FirstPass);
}

#[test]
fn an_error_gets_a_caret_and_the_nearest_word() {
    assert_eq!(
        Filter::parse("'é' and malfromed").unwrap_err().to_string(),
        "unknown word `malfromed`; did you mean `malformed`?\n  'é' and malfromed\n          ^^^^^^^^^"
    );
    for (text, place, hint) in [
        ("", "", "expected a test"),
        ("bad or", "", "expected a test"),
        ("bad adn nec", "adn", "`and`?"),
        ("(bad", "", "`)`"),
        ("bad)", ")", "closes nothing"),
        ("address == 2", "address", "`addr`?"),
        ("addr = 2", "=", "`==`?"),
        ("brightness > 2", "brightness", "`field.brightness`?"),
        ("field.brightnes > 2", "field.brightnes", "`field.brightness`?"),
        ("field.brightness > high", "high", "a number"),
        ("latency > soon", "soon", "200ms"),
        ("latency ~ 3", "~", "<="),
        ("dir == hots", "hots", "`host`?"),
        ("bytes contains 3:0D", "3:0D", "colons"),
        ("summary ~ \"(\"", "\"(\"", "unclosed group"),
        ("nec and \"power", "\"power", "closing"),
        ("power on", "power", "field.power"),
    ] {
        let error = Filter::parse(text).unwrap_err();
        assert_eq!(&text[error.place()], place, "{error}");
        assert!(error.message().contains(hint), "{error}");
    }
}

#[test]
fn nesting_and_patterns_are_bounded_and_long_lists_are_not() {
    let refusal = |text: &str| Filter::parse(text).unwrap_err().to_string();
    assert!(refusal(&"(".repeat(100_000)).contains("nested"));
    assert!(refusal(&"!".repeat(100_000)).contains("nested"));
    assert!(refusal("summary ~ '(a{1000}){1000}'").contains("too large"));
    assert!(refusal(&["'a'"; 100].join(" or ")).contains("searches"));
    let list: Vec<_> = (0..5000).rev().map(|n| format!("n == {n}")).collect();
    assert_matches(&bad_reply(), &[&list.join(" or ")], &[]);
}

#[test]
fn completion_follows_the_grammar() {
    let candidates = |text: &str| complete(text, text.len(), Families::BUILT_IN).candidates;
    assert_eq!(
        complete("nec and (MAL) or", 12, Families::BUILT_IN),
        Completion { place: 9..12, candidates: vec!["malformed".into()] }
    );
    assert_eq!(candidates("bad "), ["and", "or"]);
    assert_eq!(candidates("(bad o"), ["or"]);
    assert_eq!(candidates("bytes c"), ["contains"]);
    assert_eq!(candidates("dir == h"), ["host"]);
    assert_eq!(candidates("field.brightn"), ["field.brightness"]);
    assert!(candidates("\"ba").is_empty() && candidates("cmd == b").is_empty());
}

/// The frames follow NEC's manual, and the checksums are filled in.
#[test]
fn a_name_that_send_takes_finds_its_field() {
    let matches = |frame: &str, text: &str| {
        let (bytes, filter) = (crate::build_frame(frame).unwrap(), Filter::parse(text).unwrap());
        let (mut decoder, mut is_match) = (crate::Decoder::new(), false);
        let mut test = |record: &Record<'_>| is_match |= filter.matches(record);
        decoder.feed(crate::Chunk::new(crate::Direction::Unknown, None, &bytes), &mut test);
        decoder.finish(test);
        is_match
    };
    // 82 (hex) half degrees are 65 °C.
    let hot = "<SOH>00AD12<STX>00027900FFFF0082<ETX><BCC><CR>";
    for (frame, text, expected) in [
        (hot, "field.temperature > 60", true),
        (hot, "field.temperature > 65", false),
        ("nec 1 backlight 80", "field.backlight == 80", true),
        ("pioneer 01 brightness 80", "field.backlight", false),
        ("nec 1 input hdmi1", "field.input == hdmi1 and field.inputsource", true),
        ("nec 1 power on", "field.power == on", true),
        ("nec 1 set tv channel 7", "field.tv_channel == 7", true),
        ("<SOH>00AB0E<STX>C31750343033<ETX><BCC><CR>", "field.model == P403", true),
        ("<SOH>00AB0E<STX>C31650343033<ETX><BCC><CR>", "field.model", false),
        ("nec 1 mute on", "field.mute == on and field.mute != off and field.mute == mute", true),
        ("nec 1 mute off", "field.mute == off and field.mute != on", true),
        ("pioneer 01 mute on", "field.mute == on and field.amt", true),
        ("beka set backlight 20", "field.backlight == 20", true),
    ] {
        assert_eq!(matches(frame, text), expected, "{frame}: {text}");
    }
}
