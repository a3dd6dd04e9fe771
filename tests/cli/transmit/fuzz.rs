//! `tapline fuzz`.

use std::fs;
use std::sync::mpsc;

use super::{LONG_TIMEOUT, NEC_NULL, Peer, device};
use crate::common::{Folder, NEC_REPLY, run, run_with_input};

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
}

#[test]
fn nothing_is_sent_without_confirmation() {
    let (folder, (sender, received)) = (Folder::new(), mpsc::channel());
    let port = device(move |bytes| {
        sender.send(bytes.to_vec()).unwrap();
        NEC_REPLY.into()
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
fn an_ignored_checksum_is_found_and_its_capture_replays_differently_on_a_correct_monitor() {
    let (folder, port) = (Folder::new(), device(ignore_checksums));
    let out = folder.path("out");
    run(&fuzz(&port, &out, &["--yes", "--count=60", "--timeout=30s"]))
        .reports(1, &["accepts a frame whose checksum is wrong", "confirmed", "1 failed"]);
    let [capture] = &saved(&out)[..] else { panic!("{:?}", saved(&out)) };
    run(&[&["replay", capture, "--to", &port], &LONG_TIMEOUT[..]].concat()).success();
    Peer::simulating(&["nec"]).run_against(&["replay", capture]).reports(1, &["differs: "]);
}

#[test]
fn a_display_that_stays_down_is_reset_and_its_last_case_saved() {
    let mut replies_left = 0..1;
    let port = device(move |_| replies_left.next().map_or(Vec::new(), |_| NEC_REPLY.into()));
    let (folder, reset) = (Folder::new(), "--reset-command=echo pulled the plug");
    let out = folder.path("out");
    let ended = run(&fuzz(&port, &out, &["--yes", "--timeout=1s", "--recovery=0", reset]));
    ended.reports(1, &["stops answering", "neither repeated nor shrunk"]);
    assert!(ended.stderr.contains("pulled the plug") && ended.stderr.contains("not come back"));
    assert_eq!(saved(&out).len(), 1);
}
