//! The library and the command give the same records and the same diagnosis for every fixture.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tapline::{Capture, CaptureError, Decoder, Diagnosis, Doctor, Family, Record};

use crate::common::{Folder, NEC_REPLY, NEC_SET, run};

/// A log of a healthy link, from a program that omits each message's CR.
const LOG_WITHOUT_CR: &str = "tests/fixtures/no-cr.log";

const RECORD_KEYS: [&str; 13] = [
    "n", "dir", "family", "status", "reply_to", "summary", "notes", "hex", "address", "command",
    "retry_of", "refused", "event",
];
const INCIDENT_KEYS: [&str; 4] = ["kind", "displays", "frames", "summary"];
const FINDING_KEYS: [&str; 5] = ["cause", "confidence", "evidence", "fix", "frames"];

/// Does what the crate's example does. Each record becomes its values for `RECORD_KEYS`.
fn use_library(path: &Path) -> Result<(Vec<Value>, Diagnosis), CaptureError> {
    let mut capture = Capture::open(path)?;
    let (mut decoder, mut doctor, mut records) = (Decoder::new(), Doctor::new(), Vec::new());
    let mut take = |record: &Record<'_>| {
        doctor.observe(record);
        let meaning = record.meaning();
        let hex: Vec<_> = record.bytes().iter().map(|byte| format!("{byte:02X}")).collect();
        records.push(json!([
            record.n(),
            record.direction().name(),
            record.family().map(Family::name),
            record.status().name(),
            record.reply_to(),
            meaning.summary(),
            meaning.notes(),
            (!hex.is_empty()).then(|| hex.join(" ")),
            record.address(),
            record.command(),
            record.retry_of(),
            record.is_refusal(),
            record.event(),
        ]));
    };
    while let Some(chunk) = capture.next_chunk()? {
        decoder.feed(chunk, &mut take);
    }
    decoder.finish(take);
    Ok((records, doctor.diagnose()))
}

fn values_of(objects: &[Value], keys: &[&str]) -> Vec<Value> {
    objects.iter().map(|object| keys.iter().map(|&key| object[key].clone()).collect()).collect()
}

/// Every file under `path` that is not Rust source.
fn fixtures(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        fs::read_dir(path).unwrap().flat_map(|entry| fixtures(&entry.unwrap().path())).collect()
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        Vec::new()
    } else {
        vec![path.into()]
    }
}

#[test]
fn the_library_agrees_with_the_command_on_every_fixture() {
    let paths = ["captures", "tests"].map(|folder| fixtures(Path::new(folder))).concat();
    assert!(paths.contains(&LOG_WITHOUT_CR.into()));
    for path in paths {
        let name = path.to_str().unwrap();
        let decoded = run(&["decode", "--json", name]);
        let Ok((records, diagnosis)) = use_library(&path) else {
            assert_eq!(decoded.code, Some(2), "only the library refuses {name}");
            continue;
        };
        let printed = values_of(&decoded.success().records(), &RECORD_KEYS);
        assert_eq!(records.len(), printed.len(), "{name}");
        for (record, printed) in records.iter().zip(&printed) {
            assert_eq!(record, printed, "{name}");
        }

        let report = &run(&["doctor", "--json", name]).records()[0];
        assert_eq!(diagnosis.verdict(), report["verdict"], "{name}");
        let findings = diagnosis.findings().iter().map(|finding| {
            let (cause, confidence) = (finding.cause(), finding.confidence());
            json!([cause, confidence, finding.evidence(), finding.fix(), finding.frames()])
        });
        let printed = values_of(report["findings"].as_array().unwrap(), &FINDING_KEYS);
        assert_eq!(findings.collect::<Vec<_>>(), printed, "{name}");
        let incidents = diagnosis.incidents().iter().map(|incident| {
            let display = |(family, address): (Family, _)| json!({"family": family.name(), "address": address});
            let displays = Value::from_iter(incident.displays().map(display));
            json!([incident.kind(), displays, incident.frames(), incident.summary()])
        });
        let printed = values_of(report["incidents"].as_array().unwrap(), &INCIDENT_KEYS);
        assert_eq!(incidents.collect::<Vec<_>>(), printed, "{name}");
    }
}

#[test]
fn a_reader_gives_the_latencies_and_the_warnings_of_the_command() {
    let (folder, demo) = (Folder::new(), fs::read("captures/demo.pcapng").unwrap());
    let cut = demo[..demo.len() / 2 + 1].to_vec();
    let printed = run(&["decode", "--json", &folder.file("cut.pcapng", &cut)]).records();
    let mut capture = Capture::from_reader(Cursor::new(cut)).unwrap();
    let (mut decoder, mut latencies) = (Decoder::new(), Vec::new());
    while let Some(chunk) = capture.next_chunk().unwrap() {
        decoder.feed(chunk, |record| latencies.push(record.latency()));
    }
    assert!(capture.take_warnings().concat().contains("cut short"));
    assert!(latencies.iter().any(Option::is_some));
    for (latency, row) in latencies.iter().zip(printed) {
        let nanos = row["latency_ms"].as_f64().map(|millis| (millis * 1e6).round() as u128);
        assert_eq!(latency.map(|latency| latency.as_nanos()), nanos);
    }
}

#[test]
fn a_log_that_omits_line_ends_is_healthy() {
    let (_, diagnosis) = use_library(Path::new(LOG_WITHOUT_CR)).unwrap();
    assert!(diagnosis.findings().is_empty(), "{}", diagnosis.verdict());
}

#[test]
fn each_of_several_files_keeps_its_own_capabilities() {
    let folder = Folder::new();
    let raw = folder.file("first.bin", [NEC_SET, NEC_REPLY].concat());
    let report = &run(&["doctor", "--json", &raw, LOG_WITHOUT_CR]).records()[0];
    assert_eq!(report["findings"], json!([]));
}

#[test]
fn a_described_family_gives_the_commands_answer_and_changes_no_other_decoder() {
    use tapline::{Family, Filter, build_frame, build_frame_with_families};

    let text = String::from_utf8(run(&["families", "samsung-mdc"]).stdout).unwrap();
    let families = [Family::shipped("samsung-mdc").unwrap()];
    // More often than there is room for.
    assert!((0..70).all(|_| Family::from_description(&text) == Ok(families[0])));
    let request = build_frame_with_families("samsung-mdc 2 power", &families);
    assert_eq!(request.unwrap(), [0xAA, 0x11, 0x02, 0x00, 0x13]);

    // Each checksum includes the start byte, which it must not.
    let line = |id: u8| format!("AA 11 {id:02X} 00 {:02X}\n", 0xBB + id);
    let folder = Folder::new();
    let path = folder.file("site.txt", (1..40).map(line).collect::<String>());
    let verdict = |mut decoder: Decoder| {
        let mut capture = Capture::open_with_families(&path, &families).unwrap();
        let mut doctor = Doctor::new();
        while let Some(chunk) = capture.next_chunk().unwrap() {
            decoder.feed(chunk, |record| doctor.observe(record));
        }
        decoder.finish(|record| doctor.observe(record));
        doctor.diagnose().verdict().to_owned()
    };
    let named = &run(&["doctor", "--json", "--family", "samsung-mdc", &path]).records()[0];
    assert_eq!(named["findings"][0]["cause"], "checksum-bug");
    assert_eq!(verdict(Decoder::with_families(&families)), named["verdict"]);

    assert_eq!(verdict(Decoder::new()), run(&["doctor", "--json", &path]).records()[0]["verdict"]);
    assert!(Filter::parse("samsung-mdc").is_err() && build_frame("samsung-mdc 2 power").is_err());
}
