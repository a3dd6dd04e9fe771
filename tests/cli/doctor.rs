//! `tapline doctor`: its forms, its exit status and its page.

use std::fs;
use std::io::Write;

use crate::common::{Folder, NEC_BAD, NEC_REPLY, NEC_SET, Running, run, run_with_input};

/// One request in four has a flipped bit, and is sent again.
fn flaky() -> Vec<u8> {
    let exchange = [NEC_SET, NEC_REPLY].concat();
    [NEC_BAD, &exchange.repeat(3)].concat().repeat(20)
}

#[test]
fn a_healthy_link_exits_0_and_a_faulty_one_1() {
    let healthy = run_with_input(&["doctor", "-", "--json"], &[NEC_SET, NEC_REPLY].concat());
    assert_eq!(healthy.success().records()[0]["findings"], serde_json::json!([]));

    let faulty = run_with_input(&["doctor", "-", "--json"], &flaky());
    let report = &faulty.records()[0];
    assert_eq!((faulty.code, report["findings"][0]["frames"][0].as_u64()), (Some(1), Some(1)));
    let status = &report["links"][0]["directions"]["host"]["status"];
    assert_eq!([&status["ok"], &status["bad"]], [60, 20]);
}

#[test]
fn a_filter_that_hides_records_is_warned_of() {
    let finished = run_with_input(&["doctor", "-", "-f", "not bad"], &flaky());
    assert!(finished.stderr.contains("warning: --filter hid 20 records"), "{}", finished.stderr);
}

#[test]
fn the_page_overwrites_nothing_unasked_and_never_the_capture() {
    let folder = Folder::new();
    let (capture, page) = (folder.file("site.bin", flaky()), folder.file("report.html", "mine"));
    run(&["doctor", &capture, "--html", &page]).refused(&["exists", "--force"]);
    run(&["doctor", &capture, "--html", &capture, "--force"]).refused(&["is being read"]);
    assert_eq!(fs::read_to_string(&page).unwrap(), "mine");

    let finished = run(&["doctor", &capture, "--html", &page, "--force"]);
    assert!(finished.code == Some(1) && finished.text().contains("Fix: "));
    assert!(fs::read_to_string(&page).unwrap().contains("Link report: site.bin"));
}

#[test]
fn a_live_source_is_diagnosed_when_the_run_ends() {
    let doctor = Running::start(&["doctor", "listen://0", "--json", "--stop-on", "device and ok"]);
    let mut line = doctor.connect();
    line.write_all(&[NEC_SET, NEC_REPLY].concat()).unwrap();
    let report = &doctor.wait().success().records()[0];
    assert_eq!(report["links"][0]["displays"][0]["status"]["ok"], 2);
}

/// NEC's own client, recorded by `tests/fixtures/programs/record.py`. Every frame is valid.
#[test]
fn wrong_settings_of_a_real_program_are_named() {
    let recordings: [(&str, &[&str]); 4] = [
        ("healthy", &[]),
        ("icrnl", &["reply-not-heard"]),
        ("ixon", &["flow-control"]),
        ("short-timeout", &["late-reply"]),
    ];
    for (name, expected) in recordings {
        let path = format!("{}/tests/fixtures/programs/{name}.pcapng", env!("CARGO_MANIFEST_DIR"));
        let report = &run(&["doctor", &path, "--json"]).records()[0];
        let findings = report["findings"].as_array().unwrap();
        let causes: Vec<_> = findings.iter().map(|finding| &finding["cause"]).collect();
        assert_eq!(causes, expected, "{name}");
    }
}

#[test]
fn the_page_has_the_users_words_and_says_what_could_not_be_seen() {
    let folder = Folder::new();
    let (capture, page) = (folder.file("site.bin", flaky()), folder.file("report.html", ""));
    let words = ["--title", "Lobby <wall>", "--note", "Cable changed"];
    run(&[&["doctor", &capture, "-f", "host", "--force", "--html", &page], &words[..]].concat());
    let page = fs::read_to_string(&page).unwrap();
    for text in [
        "<h1>Lobby &#60;wall&#62;</h1>",
        "Cable changed",
        "hid 60 records",
        "has no times",
        "Line errors: unknown",
    ] {
        assert!(page.contains(text), "no {text} in {page}");
    }
}
