//! The way a healthy link was saved, or a wrong option, must not be reported as a fault of the link.

use std::fs;

use serde_json::Value;

use crate::common::{NEC_REPLY, NEC_SET, bytes_from, decode, run};

const PIONEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/healthy-pioneer.pcapng");

fn first_finding(args: &[&str]) -> Value {
    let report: Value = run(&[&["doctor", "--json"], args].concat()).text().parse().unwrap();
    report["findings"][0].clone()
}

#[test]
fn a_family_that_was_left_out_is_not_taken_for_noise() {
    let finding = first_finding(&[PIONEER, "--family", "nec"]);
    assert!(finding["fix"].as_str().unwrap().contains("without --family"), "{finding}");
}

#[test]
fn a_wrong_rule_override_is_not_taken_for_noise() {
    let finding = first_finding(&[PIONEER, "--pioneer-rule", "plain"]);
    assert!(finding["fix"].as_str().unwrap().contains("run again without it"), "{finding}");
}

#[test]
fn one_untimed_file_for_each_wire_leaves_no_request_unanswered() {
    let folder = tempfile::tempdir().unwrap();
    let [host, device] = [("host", NEC_SET), ("device", NEC_REPLY)].map(|(name, frame)| {
        let path = folder.path().join(name);
        fs::write(&path, frame.repeat(60)).unwrap();
        path.display().to_string()
    });
    assert_eq!(first_finding(&["--host", &host, "--device", &device]), Value::Null);
}

#[test]
fn the_text_column_of_xxd_is_not_taken_for_a_log() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dump");
    let dump = "00000000: 3c43 533e 3c43 4310 3e3c 4353 3e3c 4343  <CS><CC.><CS><CC\n\
                00000010: 103e 3c43 533e 3c43 4310 3e              .><CS><CC.>\n";
    fs::write(&path, dump).unwrap();
    assert_eq!(bytes_from(&decode(path.to_str().unwrap()), "host"), b"<CS><CC\x10>".repeat(3));
}
