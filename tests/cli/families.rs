//! Traffic of a shipped description, with and without `--family`.

use crate::common::{Folder, run, run_with_input};

/// Sentences with the XOR of their text, computed here. `T` and `A` look like a log's directions.
fn sentences() -> String {
    let sentence = |text: String| format!("${text}*{:02X}\r\n", text.bytes().fold(0, |a, b| a ^ b));
    let texts = (10..40).flat_map(|n| {
        [format!("GPVTG,,T,,M,0.{n},N,0.0,K,A"), format!("GPGSV,1,1,02,{n},20,30,40,11,21,31,41")]
    });
    texts.map(sentence).collect()
}

#[test]
fn lines_that_are_frames_are_read_raw_and_their_family_is_named() {
    let input = sentences();
    let named = run_with_input(&["decode", "--json", "--family", "nmea", "-"], input.as_bytes());
    assert_eq!(String::from_utf8_lossy(&named.stdout).matches(r#""status":"ok""#).count(), 60);
    assert_eq!(named.stderr, "");
    let unnamed = run_with_input(&["decode", "-"], input.as_bytes());
    assert_eq!(unnamed.stderr.lines().count(), 1, "{}", unnamed.stderr);
    assert!(unnamed.stderr.contains("--family nmea"));
}

#[test]
fn a_raw_login_is_not_read_as_hex_and_its_hash_is_redacted() {
    let login = b"PJLINK 1 498e4a67\r5d8409bc1c3fa39749434aa3a5c38682%1POWR ?\r%1POWR=1\r";
    let folder = Folder::new();
    let file = folder.file("login.bin", login);
    let records = run(&["decode", "--json", "--redact", "--family", "pjlink", &file]).records();
    assert_eq!(records.len(), 3);
    assert!(records[1]["hex"].as_str().unwrap().starts_with(&("30 ".repeat(32) + "25")));
}

#[test]
fn a_pasted_request_with_a_wrong_checksum_is_a_checksum_bug() {
    let report = run(&["doctor", "--json", "--family", "samsung-mdc", "-t", "AA 11 01 00 BC"]);
    assert_eq!(report.records()[0]["findings"][0]["cause"], "checksum-bug");
}

#[test]
fn the_doctor_names_a_shipped_family_or_else_points_to_learn() {
    for (text, advice) in [
        ("AA 11 01 00 12 AA FF 01 03 41 11 01 56", "--family samsung-mdc"),
        (r"kf 01 ff\r", "--family lg"),
        (r"\x02PON\x03", "--family panasonic"),
        (r"SET POWER ON\r", "tapline learn"),
    ] {
        let report = String::from_utf8(run(&["doctor", "--json", "--text", text]).stdout).unwrap();
        assert!(report.contains(advice), "{report}");
    }
}
