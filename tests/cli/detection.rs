//! `--debug` explains how a capture was read.

use crate::common::{run, run_with_input};

#[test]
fn debug_gives_each_choice_once_with_its_reason() {
    for (fixture, explanation) in [
        ("text/log", "format log: the first candidate with the best fit"),
        ("text/log", "candidate text: scores 0"),
        ("text/log", "direction Host: 1 of 2 lines"),
        ("text/table", "notation hex: best score per byte"),
        ("text/saleae", r#"wire "TX" is the host and "RX" the device: by name"#),
        ("packets/rfc2217", "2217 is serial: it uses a known serial port"),
        ("packets/cdc-acm", "detected as CdcAcm: its descriptors identify it"),
        ("packets/ftdi", "endpoint 0x81 belongs to usb1.2, by FTDI's numbering"),
    ] {
        let path = format!("{}/tests/fixtures/{fixture}", env!("CARGO_MANIFEST_DIR"));
        let stderr = run(&["decode", "--debug", &path]).success().stderr;
        assert_eq!(stderr.matches(explanation).count(), 1, "`{explanation}` in: {stderr}");
    }
}

#[test]
fn debug_does_not_change_the_output_or_grow_with_the_capture() {
    let line = "10:00:01 TX: 02 2A 2A 50 4F 4E 03\n";
    let decode = |args: &[&str], lines| run_with_input(args, line.repeat(lines).as_bytes());
    let [short, long] = [2, 50].map(|lines| decode(&["decode", "--debug", "-"], lines));
    let count = |stderr: &str| stderr.matches("debug: capture::").count();
    assert!(count(&short.stderr) > 0);
    assert_eq!(count(&short.stderr), count(&long.stderr), "{}", long.stderr);
    assert_eq!(long.stdout, decode(&["decode", "-"], 50).stdout);
}
