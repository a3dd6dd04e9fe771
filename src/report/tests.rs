//! Tests of the row formats and of exports.

use std::fs;

use serde_json::{Value, json};

use super::*;
use crate::capture::{Capture, Options};
use crate::decode::Record;
use crate::decode::sample::{bad_reply, event, noise};
use crate::wire::{LineEvent, SourceCapabilities, Time};

fn rows(style: Style, is_verbose: bool, records: &[Record<'_>]) -> String {
    let mut out = Vec::new();
    let mut rows = Rows::new(&mut out, style).verbose(is_verbose);
    records.iter().for_each(|record| rows.write(record).unwrap());
    rows.flush().unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn json_has_every_promised_key() {
    let mut row: Value = serde_json::from_str(&rows(Style::Json, false, &[bad_reply()])).unwrap();
    assert!(row["summary"].take().is_string() && row["notes"].take().is_array());
    assert_eq!(
        row,
        json!({"n":7,"time":1790000003.25,"link":"0","dir":"device","family":"pioneer","status":"bad",
            "check":{"rule":"plain","received":"F5","computed":"F7","other":{"rule":"complement","computed":"09"}},
            "address":"01","command":"GAA","summary":null,"notes":null,"reply_to":6,"latency_ms":28.1,
            "retry_of":null,"refused":false,"event":null,"hex":"02 47 41 41 31 30 30 33 32 38 46 35 03"})
    );
}

#[test]
fn a_time_keeps_its_digits() {
    for (nanos, digits) in
        [(1_790_000_003_000_000_001, "1790000003.000000001"), (0, "0.0"), (-20_000_000, "-0.02")]
    {
        let record = Record { time: Some(Time::from_nanos(nanos)), ..bad_reply() };
        assert!(rows(Style::Json, false, &[record]).contains(&format!("\"time\":{digits},")));
        assert!(rows(Style::Csv, false, &[record]).contains(&format!("\n7,{digits},")));
    }
}

#[test]
fn csv_has_a_cell_for_each_column_and_always_its_heading() {
    let text = rows(Style::Csv, true, &[bad_reply(), noise(b"a,\"b"), event(&LineEvent::Break)]);
    let commas =
        |line: &str| line.split('"').step_by(2).map(|bare| bare.matches(',').count()).sum();
    assert_eq!(text.lines().map(commas).collect::<Vec<usize>>(), [21; 4]);
    assert!(
        text.contains("\n7,1790000003.25,0,device,pioneer,bad,plain,F5,F7,complement,09,01,GAA,")
    );
    assert!(rows(Style::Csv, false, &[]).starts_with("n,time,link,"));
}

#[test]
fn text_puts_received_beside_computed_under_their_headings() {
    let text = rows(Style::Text, false, &[bad_reply()]).replace('←', "<");
    let (heading, row) = text.split_once('\n').unwrap();
    for (title, cell) in [
        ("family", "Pioneer"),
        ("status", "BAD"),
        ("recv", "F5"),
        ("calc", "F7"),
        ("reply", "28 ms"),
    ] {
        assert_eq!(heading.find(title), row.find(cell), "{text}");
    }
    assert!(rows(Style::Text, true, &[bad_reply()]).contains("sum 1F7, low byte F7"));
}

#[test]
fn control_characters_from_a_capture_are_escaped() {
    let records =
        [bad_reply(), Record { link: "\x1B[2J\u{9B}\u{202E}", ..noise(b"\x1B[2J\r\n\x9B") }];
    for style in [Style::Text, Style::Json, Style::Csv] {
        let text = rows(style, true, &records);
        assert!(!text.contains(['\x1B', '\r', '\u{9B}', '\u{202E}']), "{text:?}");
    }
}

#[test]
fn an_export_takes_its_format_from_its_name_and_overwrites_only_with_force() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, force| {
        let path = folder.path().join(name);
        let mut export = Export::create(&path, SourceCapabilities::default(), force)?;
        export.write(&bad_reply())?;
        export.finish().map(|()| path)
    };
    assert_eq!(fs::read(save("a.bin", false).unwrap()).unwrap(), bad_reply().bytes());
    assert!(save("a.bin", false).unwrap_err().to_string().contains("--force"));
    assert!(save("a.bin", true).is_ok());
    assert!(fs::read(save("a.JSONL", false).unwrap()).unwrap().starts_with(b"{\"n\":7,"));
    assert!(save("a.xlsx", false).unwrap_err().to_string().contains(".csv"));
    assert!(!folder.path().join("a.xlsx").exists());

    let packets = save("a.pcapng", false).unwrap();
    let comment = b"Pioneer bad, received F5, computed F7";
    assert!(memchr::memmem::find(&fs::read(&packets).unwrap(), comment).is_some());
    let mut capture = Capture::open_with(packets, Options::default()).unwrap();
    assert_eq!(capture.next_chunk().unwrap().unwrap().bytes(), bad_reply().bytes());
}
