//! `tapline replay --to`.

use std::io::Write;

use super::{LONG_TIMEOUT, Peer, device};
use crate::common::{Folder, NEC_BAD, NEC_REPLY, NEC_SET, bytes_from, decode, read_exactly, run};

/// Sends these requests to a fresh simulator, and returns the recording's path.
fn record(folder: &Folder, display: &[&str], requests: &[&str]) -> String {
    let file = folder.path("talk.pcapng");
    let send = [&["send", "--pause=20ms", "-w", &file], requests, &display[1..]].concat();
    Peer::simulating(display).run_against(&send).success();
    file
}

#[test]
fn a_recording_of_each_simulator_replays_with_no_difference() {
    let beka = ["beka <CS><WTa>>b>", "beka cyclic 47 0.25", "beka <ZZ>"];
    let sessions: [(&[&str], &[&str], usize); 4] = [
        (&["nec"], &["nec 1 volume", "nec 1 volume 9", "nec 1 volume", "nec 1 model"], 4),
        (&["pioneer"], &["pioneer 01 VOL UP2", "pioneer 01 QSU", "pioneer 01 ZZZ"], 3),
        (&["beka"], &beka, 5),
        (&["beka", "--beka-mode=4"], &beka, 4),
    ];
    for (display, requests, count) in sessions {
        let folder = Folder::new();
        let file = record(&folder, display, requests);
        let summary = format!("{count} sent; replies: {count} as recorded, 0 different, 0 missing");
        Peer::simulating(display).run_against(&["replay", &file, "--wait"]).reports(0, &[&summary]);
    }
}

#[test]
fn a_second_pass_shows_what_the_first_has_changed() {
    let folder = Folder::new();
    let file = record(&folder, &["nec"], &["nec 1 brightness", "nec 1 brightness 5"]);
    let replayed = Peer::simulating(&["nec"]).run_against(&["replay", &file, "--loop", "2"]);
    replayed.reports(1, &["brightness was 70, now 5", "3 as recorded, 1 different"]);
}

#[test]
fn stop_on_ends_an_endless_replay_with_the_recording_and_the_export_complete() {
    let (folder, port) = (Folder::new(), device(|_| NEC_REPLY.into()));
    let file = folder.file("site.bin", [NEC_SET, NEC_REPLY].concat());
    let (recording, export) = (folder.path("live.pcapng"), folder.path("live.bin"));
    let outputs = ["-w", &recording, "--export", &export, "--stop-on", "device", "--timeout=30s"];
    run(&[&["replay", &file, "--to", &port, "--wait", "--loop"], &outputs[..]].concat()).success();
    assert!(bytes_from(&decode(&recording), "device").starts_with(NEC_REPLY));
    assert!(std::fs::read(export).unwrap().starts_with(&[NEC_SET, NEC_REPLY].concat()));
}

#[test]
fn a_fix_is_proved_on_a_display_with_another_id() {
    let folder = Folder::new();
    let (file, dead) = (folder.path("site.pcapng"), device(|_| Vec::new()));
    let send = ["send", "nec 6 power", "nec 6 set 00-FB 1", "--pause=0", "--timeout=20ms"];
    run(&[&send[..], &["--to", &dead, "-w", &file]].concat())
        .reports(1, &["no reply from monitor 6"]);
    let replay = ["replay", &file, "--expect", "answered"];
    run(&[&replay[..], &["--to", &dead, "--timeout=20ms"]].concat())
        .reports(1, &["was 2 unanswered, now 2"]);
    let fixed = Peer::simulating(&["nec"]).run_against(&[&replay[..], &["--id", "1"]].concat());
    fixed.reports(0, &["was 2 unanswered, now 0"]);
    assert!(fixed.stderr.contains("panel key lock"), "{}", fixed.stderr);
}

#[test]
fn a_missing_reply_is_a_fault() {
    let folder = Folder::new();
    let file = folder.file("site.bin", [NEC_SET, NEC_REPLY].concat());
    run(&["replay", &file, "--to", &device(|_| Vec::new()), "--timeout", "20ms"])
        .reports(1, &["missing: the reply to record 1"]);
}

#[test]
fn a_damaged_frame_goes_out_as_it_is_unless_it_is_repaired() {
    let (folder, monitor) = (Folder::new(), Peer::simulating(&["nec"]));
    let file = folder.file("site.bin", [NEC_SET, NEC_BAD].concat());
    let sent = |options: &[&str]| {
        let rows = monitor.run_against(&[&["replay", &file, "--json"], options].concat());
        bytes_from(&rows.success().records(), "host")
    };
    assert_eq!(sent(&[]), [NEC_SET, NEC_BAD].concat());
    assert_eq!(sent(&["--filter", "bad"]), NEC_BAD);
    assert_eq!(sent(&["--filter", "bad", "--repair"]), NEC_SET);
}

#[test]
fn as_the_device_it_gives_the_recorded_replies_and_reports_an_unknown_request() {
    let folder = Folder::new();
    let file = folder.file("site.bin", [NEC_SET, NEC_REPLY].concat());
    let replayer = Peer::start(&["replay", &file, "--as", "device", "--to", "listen://0"]).running;
    let mut line = replayer.connect();
    line.write_all(&[NEC_BAD, NEC_SET].concat()).unwrap();
    assert_eq!(read_exactly(&line, NEC_REPLY.len()), NEC_REPLY);
    replayer.wait().reports(1, &["unknown: ", "1 answered as recorded, 1 unknown"]);
}

#[test]
fn what_cannot_be_played_is_refused() {
    let folder = Folder::new();
    let (requests, replies) = (folder.file("host.bin", NEC_SET), folder.file("dev.bin", NEC_REPLY));
    let replay = |args: &[&str]| run(&[&["replay", "--to", "listen://0"], args].concat());
    replay(&[&replies]).refused(&["nothing from the host"]);
    replay(&[&requests, "-f", "bad"]).refused(&["--filter"]);
    replay(&[&requests, "--as", "device"]).refused(&["no replies"]);
    replay(&[&requests, "--strict"]).refused(&["--as device"]);
    replay(&[&requests, "--ignore", "brightnes"]).refused(&["`brightness`"]);
    replay(&[&requests, "--id", "101"]).refused(&["1 to 100"]);
    replay(&[&requests, "--speed", "0"]).refused(&["above zero"]);
    run(&["replay", &requests]).refused(&["needs a terminal", "--to"]);
}

#[test]
fn bytes_of_an_unknown_protocol_count_as_the_reply() {
    // Samsung, LG, and Panasonic, which looks like Pioneer.
    for (request, reply) in [
        ("AA 11 01 00 12", &b"\xAA\xFF\x01\x03\x41\x11\x01\x56"[..]),
        (r"ka 01 ff\r", b"a 01 OK01x"),
        (r"\x02QPW\x03", b"\x02001\x03"),
    ] {
        let (folder, port) = (Folder::new(), device(|_| reply.into()));
        let file = folder.path("sent.pcapng");
        let to = [&["--to", &port][..], &LONG_TIMEOUT].concat();
        run(&[&["send", request, "--repeat=2", "--pause=300ms", "-w", &file], &to[..]].concat())
            .reports(0, &["2 answered, 0 lost", "0 bad or malformed"]);
        run(&[&["replay", &file, "--wait"], &to[..]].concat())
            .reports(0, &["2 as recorded, 0 different, 0 missing"]);
    }
}
