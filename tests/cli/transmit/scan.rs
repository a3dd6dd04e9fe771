//! `tapline scan`.

use super::{LONG_TIMEOUT, Peer, device};
use crate::common::run;

#[test]
fn a_display_is_printed_with_a_command_that_reaches_it() {
    let unit = Peer::simulating(&["beka", "--id", "12", "--beka-mode", "4"]);
    let scan = ["scan", &unit.port, "--family", "beka", "--id", "11-12", "--json"];
    // On a loaded machine a reply can be late.
    let printed = run(&[&scan[..], &["--timeout", "300ms"]].concat()).success();
    let found: serde_json::Value = serde_json::from_str(printed.text()).unwrap();
    assert_eq!((&found["family"], &found["address"]), (&"beka".into(), &"12".into()));
    assert_eq!(found["mode"], 4);
    let command: Vec<_> = found["command"].as_str().unwrap().split(' ').skip(1).collect();
    run(&[&command[..], &LONG_TIMEOUT].concat()).success();
}

#[test]
fn silence_is_a_fault_and_comes_with_advice() {
    let silent = device(|_| Vec::new());
    let scanned = run(&["scan", &silent, "--family", "nec", "--id", "1", "--timeout", "10ms"]);
    assert_eq!((scanned.code, scanned.stdout.len()), (Some(1), 0));
    assert!(scanned.stderr.contains("cable is crossed"), "{}", scanned.stderr);
}

#[test]
fn an_id_that_no_family_has_is_refused() {
    run(&["scan", "pty:unused", "--family", "nec", "--id", "101"]).refused(&["1 to 100"]);
    run(&["scan", "pty:unused", "--id", "9-1"]).refused(&["1-9"]);
}
