//! Cutting a part out of a capture, and exporting it without its secrets.

use crate::common::{
    Finished, Folder, NEC_BAD, NEC_SET, Running, bytes_from, command, decode, run,
};

/// Lock monitor 1 with the PIN 7395, and the same with 0000. 7 ^ 3 ^ 9 ^ 5 is 8.
const LOCK: &[u8] = b"\x010A0A10\x02C21D0107030905\x03\x0D\r";
const LOCK_REDACTED: &[u8] = b"\x010A0A10\x02C21D0100000000\x03\x05\r";

/// A log with a request each minute from 23:57 to 00:04 UTC. The fifth is bad, and the third locks.
fn night(folder: &Folder) -> String {
    let times =
        (57..60).map(|it| format!("22T23:{it}")).chain((0..5).map(|it| format!("23T00:0{it}")));
    let frames = [NEC_SET, NEC_SET, LOCK, NEC_SET, NEC_BAD, NEC_SET, NEC_SET, NEC_SET];
    let line = |(time, frame): (String, &[u8])| {
        let hex: String = frame.iter().map(|byte| format!(" {byte:02X}")).collect();
        format!("2026-12-{time}:00.000Z TX{hex}\n")
    };
    folder.file("night.log", times.zip(frames).map(line).collect::<String>())
}

fn decode_in_utc(log: &str, options: &[&str]) -> Finished {
    let args = [&["decode", "--json", log], options].concat();
    Running::spawn(command(&args).env("TZ", "UTC0")).wait().success()
}

/// The minutes of the frames, counted from 23:57.
fn minutes(finished: &Finished) -> Vec<u64> {
    let frames = finished.records().into_iter().filter(|it| it["status"] != "event");
    frames.map(|it| (it["time"].as_f64().unwrap() as u64 / 60 + 3) % 60).collect()
}

#[test]
fn a_part_is_cut_across_midnight() {
    let folder = Folder::new();
    let log = night(&folder);
    for (options, expected) in [
        (&["--since", "23:59", "--until", "00:02"][..], &[2, 3, 4][..]),
        (&["-f", "time >= 23:59 and nec and time < 00:02"], &[2, 3, 4]),
        (&["-f", "time >= 2026-12-23 00:03"], &[6, 7]),
        (&["--since", "00:03"], &[6, 7]),
        (&["--since", "23:00", "--count", "1"], &[0]),
        (&["--until", "2026-12-22T23:59"], &[0, 1]),
        (&["--around", "bad,1m"], &[3, 4, 5]),
        (&["--around", "bad,2m", "--since", "00:00", "-f", "ok"], &[3, 5, 6]),
    ] {
        assert_eq!(minutes(&decode_in_utc(&log, options)), expected, "{options:?}");
    }
    let text = std::fs::read_to_string(&log).unwrap().replace("Z TX", " TX");
    let undated = text.replace("2026-12-22T", "").replace("2026-12-23T", "");
    let part =
        decode_in_utc(&folder.file("undated.log", undated), &["--since", "00:03", "-f", "ok"]);
    assert_eq!(
        Vec::from_iter(part.records().iter().map(|it| it["time"].as_f64())),
        [Some(360.0), Some(420.0)]
    );
    let empty = decode_in_utc(&log, &["--since", "01:00"]);
    assert!(empty.stdout.is_empty() && empty.stderr.contains("runs from 2026-12-22 23:57:00"));
    run(&["decode", "--text", "01 02", "--since", "01:00"]).refused(&["timestamps"]);
}

#[test]
fn an_export_has_no_secret_or_else_a_warning() {
    let folder = Folder::new();
    let log = night(&folder);
    for name in ["a.pcapng", "a.bin", "a.csv", "a.jsonl", "a.txt"] {
        let path = folder.path(name);
        let has_pin = || {
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).replace(' ', "");
            text.contains("030905") || text.contains("303330393035")
        };
        let plain = decode_in_utc(&log, &["-v", "--export", &path]);
        assert!(plain.stderr.contains("--redact") && has_pin(), "{name}");
        let redacted = decode_in_utc(&log, &["-v", "--export", &path, "--force", "--redact"]);
        assert!(!has_pin() && !redacted.text().contains("30 37 30 33"), "{name}");
    }
    let sent = bytes_from(&decode(&folder.path("a.pcapng")), "host");
    assert_eq!(&sent[2 * NEC_SET.len()..][..LOCK.len()], LOCK_REDACTED);
    run(&["decode", &log, "--redact", "-w", &folder.path("b.pcapng")]).refused(&["--export"]);
}
