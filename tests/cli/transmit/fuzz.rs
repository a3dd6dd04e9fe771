//! `tapline fuzz`.

use std::fs;
use std::sync::mpsc;

use serde_json::Value;

use super::{NEC_NULL, Peer, device};
use crate::common::{Folder, run, run_with_input};

fn fuzz<'a>(port: &'a str, out: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    [&["fuzz", "nec", "--to", port, "--out", out, "--seed=1", "--pause=0"], more].concat()
}

fn saved(folder: &str) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|it| it.unwrap().path().display().to_string()).collect()
}

/// A monitor that ignores checksums.
fn ignore_checksums(request: &[u8]) -> Vec<u8> {
    let (kind, message) = match request.split_at_checked(8) {
        Some((b"\x010A0A06\x02", [b'0', b'1', b'D', b'6', 3, _, b'\r'])) => {
            (b"B", b"0200D60000040001".to_vec())
        }
        Some((b"\x010A0E0A\x02", [set @ .., 3, _, b'\r'])) if set.len() == 8 => {
            (b"F", [b"00", &set[..4], b"000064", &set[4..]].concat())
        }
        _ => return NEC_NULL.into(),
    };
    let covered = [&b"00A"[..], kind, b"12\x02", &message, b"\x03"].concat();
    [&[1], &covered[..], &[covered.iter().fold(0, |xor, byte| xor ^ byte), b'\r']].concat()
}

#[test]
fn a_dry_run_prints_the_cases_of_its_seed() {
    let cases = |seed| run(&["fuzz", "beka", "--dry-run", "-c50", "--seed", seed]).success().stdout;
    assert_eq!(cases("1").iter().filter(|&&byte| byte == b'\n').count(), 50);
    assert_eq!(cases("1"), cases("1"));
    assert_ne!(cases("1"), cases("2"));
    let resumed = run(&["fuzz", "beka", "--dry-run", "--start=41", "-c10", "--seed=1"]).success();
    assert!(cases("1").ends_with(&resumed.stdout) && resumed.text().lines().count() == 10);
}

#[test]
fn rows_carry_the_case_number() {
    let (folder, port) = (Folder::new(), device(ignore_checksums));
    let out = folder.path("out");
    for (style, phrase) in [("-v", "\ncase 7 "), ("--json", ",\"case\":7}\n"), ("--csv", ",7\n")] {
        let args = fuzz(&port, &out, &["--yes", "--start=7", "-c1", "--timeout=30s", style]);
        assert!(run(&args).text().contains(phrase), "{style}");
    }
}

#[test]
fn nothing_is_sent_without_confirmation() {
    let (folder, (sender, received)) = (Folder::new(), mpsc::channel());
    let port = device(move |bytes| {
        sender.send(bytes.to_vec()).unwrap();
        ignore_checksums(bytes)
    });
    let out = folder.path("out");
    let args = fuzz(&port, &out, &["--count=1", "--timeout=30s"]);
    for answer in ["", "n\n"] {
        run_with_input(&args, answer.as_bytes()).refused(&["Is it yours", "--yes"]);
    }
    assert!(received.try_recv().is_err());
    run_with_input(&args, b"y\n").reports(0, &["1 case"]);
    assert_eq!(received.recv().unwrap(), b"\x010A0A06\x0201D6\x03\x74\r");
}

#[test]
fn a_silent_display_is_not_fuzzed() {
    let (folder, port) = (Folder::new(), device(|_| Vec::new()));
    run(&fuzz(&port, &folder.path("out"), &["--yes", "--timeout=20ms"]))
        .refused(&["does not answer a harmless query"]);
}

#[test]
fn an_ignored_checksum_is_found_and_its_case_passes_on_a_correct_monitor() {
    let (folder, port) = (Folder::new(), device(ignore_checksums));
    let out = folder.path("out");
    let report = folder.path("report.json");
    run(&fuzz(&port, &out, &["--yes", "--stop-first", "--timeout=30s", "--report", &report]))
        .reports(1, &["accepts a frame whose checksum is wrong", "confirmed", "1 failed"]);
    let [capture] = &saved(&out)[..] else { panic!("{:?}", saved(&out)) };
    let report: Value = serde_json::from_slice(&fs::read(report).unwrap()).unwrap();
    let finding = &report["findings"][0];
    assert_eq!(
        (&finding["case"], &finding["capture"]),
        (&report["last_case"], &capture[..].into())
    );
    assert_eq!(finding["symptom"], "wrong-checksum");
    assert!(report["coverage"]["tactics"]["wrong checksum"].as_u64() > Some(0));
    let again = ["--yes", "--count=1", &format!("--start={}", finding["case"]), "--timeout=30s"];
    run(&fuzz(&port, &out, &again)).reports(1, &["1 failed"]);
    let fixed = Peer::simulating(&["nec"]);
    run(&fuzz(&fixed.port, &out, &again)).reports(0, &["0 failed"]);
}

#[test]
fn a_display_that_stays_down_is_reset_and_its_last_case_saved() {
    let mut replies_left = 0..1;
    let port = device(move |it| replies_left.next().map_or(Vec::new(), |_| ignore_checksums(it)));
    let (folder, reset) = (Folder::new(), "--reset-command=echo pulled the plug");
    let out = folder.path("out");
    let ended = run(&fuzz(&port, &out, &["--yes", "--timeout=500ms", "--recovery=0", reset]));
    ended.reports(1, &["stops answering", "neither repeated nor shrunk", "--expect answered"]);
    assert!(ended.stderr.contains("pulled the plug") && ended.stderr.contains("not come back"));
    assert_eq!(saved(&out).len(), 1);
}
