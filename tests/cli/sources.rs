//! Files, stdin and pasted text as sources; `--write`, `--export` and `--force`.

use std::fs;
use std::io::{self, Write};
use std::process::Stdio;

use crate::common::*;

#[test]
fn a_file_and_stdin_give_the_same_record() {
    let folder = Folder::new();
    let pasted = "01 30 41 30 45 30 41 02 30 30 31 30 30 30 36 34 03 77 0D";
    let from_file = decode(&folder.file("frame.bin", NEC_SET));
    assert_eq!(outline(&from_file), ["host ok"]);
    assert_eq!(from_file[0]["hex"], pasted);
    assert_eq!(run_with_input(&["decode", "--json", "-"], NEC_SET).success().records(), from_file);
}

#[test]
fn without_a_terminal_the_bare_command_prints_the_rows_of_decode() {
    let rows = run(&["demo"]).success();
    assert!(rows.text().lines().count() > 3);
    assert_eq!(rows.text(), run(&["decode", "demo"]).text());
}

#[test]
fn one_file_for_each_wire_is_one_conversation() {
    let folder = Folder::new();
    let (host, device) = (folder.file("tx", NEC_SET), folder.file("rx", NEC_REPLY));
    let right = run(&["decode", "--json", "--host", &host, "--device", &device]).success();
    assert_eq!(outline(&right.records()), ["host ok", "device ok"]);
    assert_eq!(right.stderr, "");
    let recording = folder.path("swapped.pcapng");
    let swapped = run(&["decode", "--host", &device, "--device", &host, "-w", &recording]);
    assert!(swapped.stderr.contains("--host and --device look swapped"));
    assert!(run(&["doctor", &recording]).stderr.contains("directions look swapped"));
}

#[test]
fn the_recording_is_unfiltered_and_the_export_is_filtered() {
    let folder = Folder::new();
    let input = folder.file("in.bin", [NEC_SET, NEC_BAD].concat());
    let (all, bad) = (folder.path("all.pcapng"), folder.path("bad.bin"));
    run(&["decode", &input, "-f", "bad", "-w", &all, "--export", &bad]).success();
    assert_eq!(decode(&all), decode(&input));
    assert_eq!(fs::read(bad).unwrap(), NEC_BAD);
}

#[test]
fn nothing_is_overwritten_without_force_and_the_input_never_is() {
    let folder = Folder::new();
    let (input, old) = (folder.file("in.bin", NEC_SET), folder.file("old.pcapng", "precious"));
    let new = folder.path("new.pcapng");
    for (option, other) in [("--write", "--export"), ("--export", "--write")] {
        run(&["decode", &input, option, &old, other, &new]).refused(&["old.pcapng", "--force"]);
        run(&["decode", &input, option, &input, "--force"]).refused(&["being read"]);
        run(&["decode", &input, option, &new, other, &new, "--force"]).refused(&["same file"]);
        run(&["decode", &input, option, &folder.path("no/x.pcapng"), other, &new])
            .refused(&["folder"]);
        run(&["decode", &folder.path("absent"), option, &new]).refused(&["absent"]);
    }
    assert_eq!(
        (fs::read(&old).unwrap(), fs::read(&input).unwrap()),
        (b"precious".into(), NEC_SET.into())
    );
    assert!(!fs::exists(&new).unwrap());
    let member = folder.file("new-000001.pcapng", NEC_SET);
    run(&["decode", &member, "-w", &new, "--ring", "1MB,2", "--force"]).refused(&["being read"]);

    run(&["decode", &input, "-w", &old, "--force"]).success();
    assert_eq!(outline(&decode(&old)), ["host ok"]);
}

#[test]
fn write_to_stdout_takes_the_place_of_the_rows() {
    let recording = run_with_input(&["decode", "-", "-w", "-"], NEC_BAD).success().stdout;
    let read_back = run_with_input(&["decode", "--json", "-"], &recording).success();
    assert_eq!(
        (outline(&read_back.records()), read_back.stderr),
        (vec!["host bad".into()], String::new())
    );
}

#[test]
fn stop_conditions_use_a_captures_timestamps() {
    let mut pcap = b"\xD4\xC3\xB2\xA1\x02\0\x04\0\0\0\0\0\0\0\0\0\xFF\xFF\0\0\x93\0\0\0".to_vec();
    for (second, frame) in [(100, NEC_SET), (101, NEC_BAD), (102, NEC_SET), (110, NEC_SET)] {
        pcap.extend([second, 0, 19, 19].into_iter().flat_map(u32::to_le_bytes));
        pcap.extend(frame);
    }
    let frames = |options: &[&str]| {
        let args = [&["decode", "--json", "-f", "not event", "-"], options].concat();
        run_with_input(&args, &pcap).success().records().len()
    };
    assert_eq!(frames(&[]), 4);
    assert_eq!(frames(&["-c", "1"]), 1);
    assert_eq!(frames(&["--stop-on", "bad"]), 2);
    assert_eq!(frames(&["--stop-on", "bad", "--after", "1m"]), 4);

    let folder = Folder::new();
    let file = folder.file("timed.pcap", &pcap);
    for options in [&["--duration", "2.5s"][..], &["--stop-on", "bad", "--after", "5s"]] {
        let args = [&["decode", "--json", "-f", "not event", &file], options].concat();
        assert_eq!(run(&args).success().records().len(), 3, "{options:?}");
    }
}

#[test]
fn a_duration_without_timestamps_is_a_warning() {
    let folder = Folder::new();
    let decoded = run(&["decode", &folder.file("raw", NEC_SET), "--duration", "1s"]).success();
    assert!(decoded.stderr.starts_with("warning: --duration"), "{}", decoded.stderr);
}

#[test]
fn count_ends_a_run_whose_stdin_stays_open() {
    let (stdin, mut feed) = io::pipe().unwrap();
    let running = Running::spawn(command(&["decode", "--json", "-c", "1", "-"]).stdin(stdin));
    feed.write_all(&NEC_SET.repeat(2)).unwrap();
    assert_eq!(running.wait().success().records().len(), 1);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for args in
        [&["decode", "demo"][..], &["decode", "demo", "-w", "-"], &["man"], &["completions", "zsh"]]
    {
        let (_, closed) = io::pipe().unwrap();
        let finished = Running::spawn(command(args).stdout(Stdio::from(closed))).wait();
        assert_eq!(finished.success().stderr, "", "{args:?}");
    }
}

#[test]
fn a_source_that_cannot_be_read_gets_an_error_with_advice() {
    let folder = Folder::new();
    run(&["decode"]).refused(&["no source", "demo"]);
    run(&["decode", &folder.file("blank", "")]).refused(&["blank", "empty"]);
    run(&["decode", "tcp://nowhere"]).refused(&["tcp://HOST:PORT"]);
    run(&["decode", "--host", "demo", "--device", "listen://0"])
        .refused(&["two ports, or two files"]);
    run(&["decode", "listen://0", "listen://0"]).refused(&["--host PORT --device PORT"]);
    run(&["decode", "listen://0", "--skip", "2"]).refused(&["for captures"]);
    run(&["decode", "demo", "-b", "auto"]).refused(&["serial port"]);

    let first = Running::start(&["decode", "listen://0"]);
    let taken = format!("listen://{}", first.wait_for_stderr("listen://"));
    run(&["decode", &taken]).refused(&["in use"]);
}
