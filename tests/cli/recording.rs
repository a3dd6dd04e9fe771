//! A live recording survives whatever ends the run.

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::common::*;

/// A tap on a pty that records into `site.pcapng`.
struct RecordingTap {
    line: Pty,
    folder: Folder,
}

impl RecordingTap {
    fn new() -> Self {
        Self { line: Pty::new(), folder: Folder::new() }
    }

    fn recording(&self) -> String {
        self.folder.path("site.pcapng")
    }

    fn tap(&self, options: &[&str]) -> Command {
        let mut tap =
            command(&["decode", "--json", "--host", &self.line.path, "-w", &self.recording()]);
        tap.args(options);
        tap
    }

    /// The same, started by a shell that runs `setup` first.
    fn tap_after(&self, setup: &str, options: &[&str]) -> Running {
        let (tap, mut shell) = (self.tap(options), Command::new("sh"));
        shell
            .args(["-c", &format!("{setup}; exec \"$@\""), "sh"])
            .arg(tap.get_program())
            .args(tap.get_args());
        Running::spawn(shell.stdout(Stdio::piped()).stderr(Stdio::piped())).ready()
    }

    fn recorded(&self) -> Vec<u8> {
        let decoded = run(&["decode", "--json", &self.recording()]).success();
        assert_eq!(decoded.stderr, "", "the recording is not complete");
        bytes_from(&decoded.records(), "host")
    }
}

#[test]
fn after_kill_9_the_recording_opens_with_what_was_read() {
    let site = RecordingTap::new();
    let tap = Running::spawn(&mut site.tap(&[])).ready();
    site.line.send(&NEC_SET.repeat(50));
    wait_until("the frames to be on disk", || decode(&site.recording()).len() == 50);
    tap.signal(Signal::KILL);
    assert_eq!(tap.wait().code, None);
    assert_eq!(site.recorded(), NEC_SET.repeat(50));
}

#[test]
fn each_ending_signal_closes_the_recording_with_the_last_byte_in_it() {
    for signal in [Signal::INT, Signal::TERM, Signal::QUIT, Signal::HUP] {
        let site = RecordingTap::new();
        let tap = Running::spawn(&mut site.tap(&[])).ready();
        let traffic = [NEC_SET, &NEC_SET[..7]].concat();
        site.line.send(&traffic);
        tap.signal(signal);
        assert_eq!(bytes_from(&tap.wait().success().records(), "host"), traffic);
        assert_eq!(site.recorded(), traffic);
    }
}

#[test]
fn two_quick_interrupts_as_sent_by_timeout_count_as_one() {
    let site = RecordingTap::new();
    let tap = Running::spawn(&mut site.tap(&[])).ready();
    tap.signal(Signal::INT);
    // Long enough for the system not to merge them.
    thread::sleep(Duration::from_millis(1));
    tap.interrupt();
}

#[test]
fn under_nohup_a_hang_up_does_not_end_the_run() {
    let site = RecordingTap::new();
    let tap = site.tap_after("trap '' HUP", &[]);
    tap.signal(Signal::HUP);
    // Half a frame is reported only after a silence, long after a signal would have acted.
    for count in 1..=2 {
        site.line.send(&NEC_SET[..12]);
        tap.wait_for_records(count);
    }
    tap.interrupt();
}

#[test]
fn a_full_disk_is_an_error_that_corrupts_nothing_written_before() {
    let site = RecordingTap::new();
    let tap = site.tap_after("ulimit -f 2", &[]);
    site.line.send(NEC_SET);
    wait_until("the first frame to be on disk", || decode(&site.recording()).len() == 1);
    site.line.send(&NEC_SET.repeat(150));
    tap.wait().refused(&["site.pcapng", "full"]);
    let recorded = site.recorded();
    assert!(recorded.starts_with(NEC_SET) && NEC_SET.repeat(151).starts_with(&recorded));
}

#[test]
fn a_full_disk_does_not_take_a_bridged_link_down() {
    let (site, display) = (RecordingTap::new(), Pty::new());
    let bridge = site.tap_after("ulimit -f 2", &["--bridge", "--device", &display.path]);
    let cross = |traffic: &[u8]| {
        site.line.send(traffic);
        assert_eq!(read_exactly(&display.master, traffic.len()), traffic);
    };
    cross(&NEC_SET.repeat(150));
    bridge.wait_for_stderr("goes on forwarding");
    cross(NEC_BAD);
    bridge.signal(Signal::TERM);
    bridge.wait().refused(&["full"]);
}

#[test]
fn a_ring_keeps_the_newest_traffic_within_its_budget() {
    let site = RecordingTap::new();
    let tap = Running::spawn(&mut site.tap(&["--ring", "2kB,3"])).ready();
    let traffic = [&NEC_SET.repeat(1000), NEC_BAD].concat();
    site.line.send(&traffic);
    tap.wait_for_records(1001);
    tap.interrupt();

    let files = fs::read_dir(site.folder.path("")).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = files.map(|path| path.to_str().unwrap().to_owned()).collect();
    files.sort();
    assert_eq!(files.len(), 3);
    assert!(files.iter().all(|file| fs::metadata(file).unwrap().len() <= 2000));
    let kept = site.recorded();
    assert!(kept.len() > 1000 && traffic.ends_with(&kept));
    let named = run(&["decode", "--json", &files[0], &files[1], &files[2]]).success();
    assert_eq!(bytes_from(&named.records(), "host"), kept);
}

#[test]
fn a_blocked_stdout_loses_rows_and_says_how_many_bytes_but_the_recording_loses_nothing() {
    let site = RecordingTap::new();
    let (rows, stdout) = io::pipe().unwrap();
    let tap = Running::spawn(site.tap(&["--family", "nec"]).stdout(stdout)).ready();
    // More than the two batches that can be waiting for the decoder.
    let traffic = vec![b'.'; 9 << 20];
    site.line.send(&traffic);
    let is_lost = |row: &String| row.contains(r#""event":"lost""#);
    let lost = BufReader::new(&rows).lines().map(Result::unwrap).find(is_lost).unwrap();
    assert!(lost.contains(" bytes"), "{lost}");
    tap.interrupt();

    let bytes = site.folder.path("bytes.bin");
    let mut export = command(&["decode", &site.recording(), "--family", "nec", "--export", &bytes]);
    Running::spawn(export.stdout(Stdio::null())).wait().success();
    assert!(fs::read(bytes).unwrap() == traffic);
}

#[test]
fn a_remote_line_is_watched_live_through_a_pipe() {
    let line = Pty::new();
    let (from_remote, to_local) = io::pipe().unwrap();
    let remote =
        Running::spawn(command(&["decode", "--host", &line.path, "-w", "-"]).stdout(to_local));
    let local = Running::spawn(command(&["--json", "-"]).stdin(from_remote));
    let mut remote = remote.ready();
    line.send(NEC_SET);
    assert_eq!(outline(&local.wait_for_records(1)), ["host ok"]);

    // When the viewer leaves, the remote end does too, as soon as it has something to send.
    local.interrupt();
    wait_until("the remote end to leave", || {
        line.send(NEC_SET);
        remote.has_ended()
    });
    assert!(!remote.wait().success().stderr.contains("error"));
}

#[test]
fn a_ring_is_continued_after_a_restart_and_no_display_is_blamed_for_the_gap() {
    let (site, display) = (RecordingTap::new(), Pty::new());
    let options = ["--device", &display.path, "--ring", "1MB,3", "--append"];
    for _ in 0..2 {
        let tap = Running::spawn(&mut site.tap(&options)).ready();
        site.line.send(NEC_SET);
        tap.wait_for_records(1);
        run(&["decode", "demo", "-w", &site.recording(), "--ring", "1MB,3", "--force"])
            .refused(&["another tapline"]);
        tap.interrupt();
    }
    let records = decode(&site.recording());
    let events: Vec<_> = records.iter().map(|record| record["event"].as_str()).collect();
    assert_eq!(events, [None, Some("lost"), None]);
}

#[test]
fn a_command_gets_each_match_on_stdin_at_most_once_in_the_holdoff() {
    let folder = Folder::new();
    let (log, alerts) = (folder.path("site.log"), folder.path("alerts.jsonl"));
    let lines = ["00", "05", "09", "10", "30"].map(|second| log_line(second, "TX", NEC_BAD));
    fs::write(&log, lines.concat()).unwrap();
    let command = format!("cat >> {alerts}; exit 3");
    let ran =
        run(&["decode", &log, "--on", "bad", "--run", &command, "--holdoff", "10s"]).success();
    let number = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["n"].as_u64();
    let alerts = fs::read_to_string(alerts).unwrap();
    let mut numbers: Vec<_> = alerts.lines().filter_map(number).collect();
    numbers.sort_unstable();
    assert_eq!(numbers, [1, 4, 5]);
    assert!(ran.stderr.contains("--run failed for record 4: exit status: 3"), "{}", ran.stderr);
}

#[test]
fn the_ring_file_with_a_match_is_spared_even_if_the_recorder_is_ahead() {
    let folder = Folder::new();
    let (log, ring) = (folder.path("site.log"), folder.path("site.pcapng"));
    let frame = |number| if number == 30 { NEC_BAD } else { NEC_SET };
    let line = |number| log_line(&format!("00.{number:03}"), "TX", frame(number));
    fs::write(&log, (0..300).map(line).collect::<String>()).unwrap();
    run(&["decode", &log, "-w", &ring, "--ring", "1kB,4", "--on", "bad"]).success();
    let kept = outline(&decode(&ring));
    assert!(kept.len() < 60 && kept.contains(&"host bad".into()), "{kept:?}");
}

#[test]
fn a_silent_line_starts_a_command_that_holds_nothing_up() {
    let site = RecordingTap::new();
    let alert = site.folder.path("alert.json");
    // The command goes on until the test's folder is removed.
    let command = format!("cat > {alert}; while [ -e {alert} ]; do sleep 0.2; done");
    let options = ["--silence", "50ms", "--on", "silence", "--run", &command, "-f", "nec"];
    let tap = Running::spawn(&mut site.tap(&options)).ready();
    let has_alert =
        || fs::read_to_string(&alert).is_ok_and(|it| it.contains(r#""event":"silence""#));
    wait_until("the command to get the event", has_alert);
    site.line.send(NEC_SET);
    tap.wait_for_records(1);
    tap.interrupt();
    assert_eq!(site.recorded(), NEC_SET);
}

#[test]
fn a_pcapng_export_reopens_with_the_same_latencies() {
    let folder = Folder::new();
    let export = folder.path("all.pcapng");
    let original = run(&["decode", "--json", "demo", "--export", &export]).success().records();
    let essentials = |records: Vec<serde_json::Value>| {
        let keys = ["time", "hex", "status", "reply_to", "latency_ms"];
        records.iter().map(|record| keys.map(|key| record[key].clone())).collect::<Vec<_>>()
    };
    assert!(essentials(decode(&export)) == essentials(original));
}

#[test]
fn a_pcapng_export_of_timeouts_holds_their_requests() {
    let folder = Folder::new();
    let (log, export) = (folder.path("site.log"), folder.path("unanswered.pcapng"));
    let lines = [("00", "TX", NEC_SET), ("20", "TX", NEC_SET), ("21", "RX", NEC_REPLY)];
    fs::write(&log, lines.map(|(second, wire, bytes)| log_line(second, wire, bytes)).concat())
        .unwrap();
    run(&["decode", &log, "-f", "unanswered", "--export", &export]).success();
    let exported = decode(&export);
    assert_eq!((exported.len(), &exported[0]["time"]), (1, &decode(&log)[0]["time"]));
    assert_eq!(bytes_from(&exported, "host"), NEC_SET);
}

fn log_line(second: &str, wire: &str, bytes: &[u8]) -> String {
    let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    format!("10:00:{second} {wire} {}\n", hex.join(" "))
}
