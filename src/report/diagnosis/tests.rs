//! Tests of the diagnosis as text, JSON and HTML.

use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::*;
use crate::decode::Record;
use crate::decode::sample::{bad_reply, noise};
use crate::doctor::{Cause, Confidence, Doctor, Example, Finding};
use crate::report::TimeFormatter;
use crate::wire::{LineSettings, SourceCapabilities, Time};

/// Three bad replies of 13 bytes, a second apart.
fn diagnosis(link: &str) -> Diagnosis {
    let mut doctor = Doctor::new();
    let settings = Some(LineSettings { baud: 1300, ..LineSettings::default() });
    let capabilities = &SourceCapabilities { settings, ..SourceCapabilities::default() };
    for second in 0..3 {
        let time = Some(Time::from_nanos((1_000_000_000 + second) * 1_000_000_000));
        doctor.observe(&Record { link, time, capabilities, ..bad_reply() });
    }
    let finding = Finding {
        cause: Cause::BIT_ERRORS,
        confidence: Confidence::Likely,
        link: link.into(),
        evidence: format!("Seen on {link}."),
        fix: "Shield the cable.".into(),
        frames: vec![7],
        count: 3,
        examples: vec![Example { n: 7, received: b"<b>".into(), intended: Some(b"<c>".into()) }],
    };
    Diagnosis { verdict: format!("{link} fails."), findings: vec![finding], ..doctor.diagnose() }
}

fn all_formats(source: &str, diagnosis: &Diagnosis) -> [String; 3] {
    let report = Report::new(source, diagnosis);
    [report.text(80, false), report.json(), report.page(&TimeFormatter::new(TimeZone::UTC))]
}

#[test]
fn json_has_every_promised_key() {
    let [_, text, _] = all_formats("site", &diagnosis("0"));
    let mut whole: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(
        whole["findings"],
        json!([{"cause": "bit-errors", "confidence": "likely", "link": "0",
            "evidence": "Seen on 0.", "fix": "Shield the cable.", "frames": [7]}])
    );
    // Each reply takes 100 ms at 1300 baud, so the line is busy for 0.3 s of 2.1.
    let counts = json!({"status": {"ok": 0, "bad": 3, "unchecked": 0, "malformed": 0, "noise": 0,
        "event": 0}, "bytes": 39, "retries": 0, "unanswered": 0, "refused": 0, "load": 0.142857});
    let link = whole["links"][0].take();
    for part in [&link, &link["directions"]["device"], &link["displays"][0]] {
        counts.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&part[key], value));
    }
    assert_eq!(
        link["latency_ms"],
        json!({"count": 3, "median": 28.1, "p95": 28.1, "p99": 28.1, "worst": 28.1,
            "histogram": [{"from": 20.0, "to": 30.0, "count": 3}]})
    );
    let (display, timeline) = (&link["displays"][0], &link["timeline"]);
    assert_eq!(
        json!([link["settings"], link["start"], display["family"], display["address"]]),
        json!(["1300 8N1", 1e9, "pioneer", "01"])
    );
    assert_eq!(
        json!([
            timeline["unit"],
            timeline["width"],
            timeline["errors"][100],
            timeline["records"][1]
        ]),
        json!(["ms", 10, 1, 0])
    );
}

#[test]
fn the_text_opens_with_the_verdict_and_fits_its_width() {
    let [text, ..] = all_formats("site", &diagnosis("0"));
    assert!(text.starts_with("0 fails.\n\nbit-errors (likely)\n  Seen on 0.\n"), "{text}");
    assert!(text.contains("3 frames in 2.10 s at 1300 8N1; the line is busy 14% of the time."));
    assert!(text.replace("\n ", "").contains("Line errors: unknown."), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
}

#[test]
fn the_page_marks_the_damaged_byte_and_dates_the_capture() {
    let [.., page] = all_formats("site", &diagnosis("0"));
    let marked = page.split("<mark>").skip(1).map(|rest| &rest[..2]);
    assert_eq!(Vec::from_iter(marked), ["62", "63"]);
    assert!(page.contains("2001-09-09 01:46:40 +00:00"));
}

#[test]
fn a_frame_sent_as_hex_text_is_shown_beside_its_bytes_without_marks() {
    let mut diagnosis = diagnosis("0");
    let (received, intended) = (b"02 50 4F 4E 03".into(), Some(b"\x02PON\x03".into()));
    diagnosis.findings[0].examples = vec![Example { n: 1, received, intended }];
    let [.., page] = all_formats("site", &diagnosis);
    assert_eq!([page.matches("<mark>").count(), page.matches("<td><span>").count()], [0, 14 + 5]);
}

#[test]
fn names_and_bytes_from_a_capture_stay_text() {
    let name = "<script>\x1B[2J\u{9B}\"";
    let mut diagnosis = diagnosis(name);
    diagnosis.links.push(diagnosis.links[0].clone());
    let [text, json, page] = all_formats(name, &diagnosis);
    assert!(![text, json, page.clone()].concat().contains(['\x1B', '\u{9B}']));
    assert!(!page.contains("<script") && !page.contains("<small><<"));
    assert!(page.contains(r"&#60;script&#62;\x1B[2J\x9B&#34;"));
}

#[test]
fn a_capture_that_is_empty_or_has_extreme_times_is_still_reported() {
    for times in
        [&[][..], &[None], &[Some(i64::MIN), Some(i64::MAX)], &[Some(1 << 62), Some(i64::MAX)]]
    {
        let mut doctor = Doctor::new();
        for time in times {
            doctor.observe(&Record { time: time.map(Time::from_nanos), ..noise(b"?") });
        }
        let diagnosis = Diagnosis { verdict: "Nothing".into(), ..doctor.diagnose() };
        assert!(all_formats("site", &diagnosis).iter().all(|form| form.contains("Nothing")));
    }
}
