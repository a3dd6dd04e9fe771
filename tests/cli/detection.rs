//! `--debug` explains how a capture was read.

use crate::common::{run, run_with_input};

#[test]
fn debug_gives_each_choice_once_with_its_reason() {
    for (fixture, explanation) in [
        ("text/log", "format log: the first candidate with the best fit"),
        ("text/log", "candidate text: scores 0"),
        ("text/log", "are traffic, with direction Host: they hold frames"),
        ("text/table", "notation hex: best score per byte"),
        ("text/saleae", r#"wire "TX" is the host and "RX" the device: by name"#),
        ("packets/rfc2217", "2217 is serial: it uses a known serial port"),
        ("packets/cdc-acm", "detected as CdcAcm: its descriptors identify it"),
        ("packets/ftdi", "detected as Ftdi: its driver sent request"),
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

#[test]
fn the_verdict_says_when_the_file_was_not_fully_read() {
    let exchange = "TX 02 30 31 50 4F 4E 03\nRX 02 50 4F 4E 03\n".repeat(40);
    for (file, doubt) in [
        (exchange + "RX 02 50 4G 4E 03\n", "could not be read"),
        ("Dear colleague,\nthe display is dark.\n".repeat(10), "unknown format"),
    ] {
        let report = run_with_input(&["doctor", "-"], file.as_bytes()).text().to_owned();
        let verdict = report.split("\n\n").next().unwrap().replace('\n', " ");
        assert!(verdict.contains(doubt) && !verdict.contains("healthy"), "{report}");
    }
}

#[test]
fn decode_and_send_read_a_text_alike() {
    let frame = "01 30 41 30 41 30 36 02 30 31 44 36 03 74 0D";
    for text in [
        r#"Query 1 = "$01,'0A0A06',$02,'01D6',$03,BCC,$0D" - a remark"#,
        "echo '01304130413036023031443603740d' | xxd -r -p",
    ] {
        assert_eq!(run(&["send", text]).success().text().trim(), frame);
        assert!(run(&["decode", "--json", "-t", text]).text().contains(frame), "{text}");
    }
}

#[test]
fn a_space_in_a_string_with_backslash_escapes_is_a_byte() {
    let records = run(&["decode", "--json", "-t", r"\x02** PON\x03"]).success().records();
    assert_eq!(
        records.iter().map(|it| it["hex"].as_str().unwrap()).collect::<Vec<_>>().join(" "),
        "02 2A 2A 20 50 4F 4E 03"
    );
}

#[test]
fn binary_frames_that_hold_text_like_a_log_are_read_raw() {
    // Samsung replies whose data looks like a log line. The checksum is the sum after the first byte.
    let frame = |n: u8| {
        let data =
            [b"A\x0B", format!("\n10:00:{n:02} RX: 01 02 <{n}>\n").as_bytes(), b"\0\x81\x02\0"]
                .concat();
        let body = [&[0xFF, 0x01, data.len() as u8], &data[..]].concat();
        let sum = body.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
        [&[0xAA], &body[..], &[sum]].concat()
    };
    let bytes: Vec<u8> = (0..50).flat_map(frame).collect();
    let records =
        run_with_input(&["decode", "--json", "--family", "samsung-mdc", "-"], &bytes).records();
    assert_eq!(records.iter().filter(|it| it["status"] == "ok").count(), 50);
}
