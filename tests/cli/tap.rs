//! Watching serial ports, simulated by ptys.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::symlink;

use rustix::process::Signal;
use rustix::termios::{InputModes, OptionalActions, tcgetattr, tcsetattr};

use crate::common::*;

#[test]
fn two_wires_are_merged_and_paired_and_never_written_to() {
    let (host, device) = (Pty::new(), Pty::new());
    let tap = Running::start(&["decode", "--json", "--host", &host.path, "--device", &device.path])
        .ready();
    host.send(NEC_SET);
    tap.wait_for_records(1);
    device.send(NEC_REPLY);
    let records = tap.wait_for_records(2);
    assert_eq!(outline(&records), ["host ok", "device ok"]);
    assert_eq!(records[1]["reply_to"], 1);

    for wire in [&host, &device] {
        assert_eq!(rustix::io::ioctl_fionread(&wire.master), Ok(0));
    }
    assert!(!tap.interrupt().stderr.contains("warning"));
}

#[test]
fn swapped_wires_are_pointed_out_while_the_tap_runs() {
    let (host, device) = (Pty::new(), Pty::new());
    let tap = Running::start(&["decode", "--host", &device.path, "--device", &host.path]).ready();
    for _ in 0..3 {
        host.send(NEC_SET);
        device.send(NEC_REPLY);
    }
    tap.wait_for_stderr("warning: --host and --device look swapped");
    assert_eq!(tap.interrupt().stderr.matches("swapped").count(), 1);
}

#[test]
fn threads_have_names_and_start_only_when_they_have_work() {
    let (line, host, device, folder) = (Pty::new(), Pty::new(), Pty::new(), Folder::new());
    let recording = folder.path("site.pcapng");
    let two_ports = ["--host", &host.path, "--device", &device.path, "-w", &recording];
    for (args, expected) in [
        (&[line.path.as_str()][..], &["reader", "tapline", "watchdog"][..]),
        (&two_ports, &["disk-sync", "reader", "reader-device", "recorder", "tapline", "watchdog"]),
    ] {
        let tap = Running::start(&[&["decode"], args].concat()).ready();
        wait_until(&format!("the threads {expected:?}"), || tap.thread_names() == expected);
    }
}

#[test]
fn half_a_frame_is_reported_after_a_silence() {
    let line = Pty::new();
    let tap = Running::start(&["decode", "--json", "--host", &line.path]).ready();
    line.send(&NEC_SET[..12]);
    assert_eq!(outline(&tap.wait_for_records(1)), ["host malformed"]);
}

#[test]
fn line_errors_are_events_in_the_rows_and_the_recording_but_a_real_ff_is_data() {
    let (line, folder) = (Pty::new(), Folder::new());
    let recording = folder.path("site.pcapng");
    let tap = Running::start(&[
        "decode", "--json", "--host", &line.path, "--line", "8E1", "-w", &recording,
    ])
    .ready();
    let valid = [b"\xFF\x00\x00\xFF\xFF", NEC_SET].concat();
    line.send(&valid);
    assert_eq!(bytes_from(&tap.wait_for_records(2), "host"), valid);

    // With the kernel's marking switched off, the test can write the marks that a driver would.
    let mut modes = tcgetattr(&line.master).unwrap();
    modes.input_modes.remove(InputModes::PARMRK);
    tcsetattr(&line.master, OptionalActions::Now, &modes).unwrap();
    line.send(b"\xFF\x00\x00\xFF\x00x");
    tap.wait_for_records(4);

    let records = tap.interrupt().records();
    let events: Vec<_> = records.iter().filter_map(|record| record["event"].as_str()).collect();
    assert_eq!(events, ["line-error"]);
    assert_eq!(bytes_from(&records, "host"), [&valid[..], b"\0x"].concat());
    assert_eq!(decode(&recording), records);
}

#[test]
fn the_port_gets_its_rate_and_is_restored_for_the_next_program() {
    let line = Pty::new();
    let modes = || tcgetattr(&line.master).unwrap();
    let before = format!("{:?}", modes());
    let tap = Running::start(&["decode", &line.path, "-b", "250000", "--line", "8N2"]).ready();
    assert_eq!(modes().output_speed(), 250_000);
    assert!(!tap.interrupt().stderr.contains("warning"));
    assert_eq!(format!("{:?}", modes()), before);

    run(&["send", "nec 1 power", "--to", &line.path, "-b", "300", "--timeout", "1ms"]);
    assert_eq!(format!("{:?}", modes()), before);
}

#[test]
fn settings_that_the_driver_drops_are_reported() {
    let line = Pty::new();
    for command in [&["decode"][..], &["simulate", "nec", "--on"]] {
        let args = [command, &[&line.path, "--line", "7E1", "--duration", "1ms"]].concat();
        let printed = run(&args).success().stderr;
        assert!(printed.contains("did not accept 9600 7E1, and runs at 9600 8N1"), "{printed}");
        assert!(!printed.contains("at 9600 7E1"), "{printed}");
    }
}

#[test]
fn no_command_takes_a_port_from_a_running_program_unless_told_to() {
    // This terminal device is no pty's slave, and this process holds it. Each open makes a new pty.
    let (port, free) = ("/dev/ptmx", Pty::new());
    for command in [
        &["decode", "--host", &free.path, "--device"][..],
        &["doctor"],
        &["send", "nec 1 power", "--to"],
        &["simulate", "nec", "--on"],
        &["replay", "demo", "--to"],
    ] {
        run(&[command, &[port]].concat()).refused(&["(process ", "has it open", "--take-port"]);
    }
    let taken = run(&["decode", port, "--take-port", "--duration", "1ms"]).success();
    assert!(taken.stderr.contains("also has /dev/ptmx open"), "{}", taken.stderr);
}

#[test]
fn the_other_holder_of_a_pty_is_only_a_warning() {
    let line = Pty::new();
    let flags = rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
    let _held = rustix::fs::open(&line.path, flags, rustix::fs::Mode::empty()).unwrap();
    let printed = run(&["decode", &line.path, "--duration", "1ms"]).success().stderr;
    let warning = format!("(process {}) also has {} open", std::process::id(), line.path);
    assert!(printed.contains(&warning), "{printed}");
}

#[test]
fn an_unplugged_adapter_is_an_event_and_the_tap_goes_on() {
    let folder = Folder::new();
    let (name, recording) = (folder.path("adapter"), folder.path("site.pcapng"));
    let (first, second) = (Pty::new(), Pty::new());
    symlink(&first.path, &name).unwrap();
    let tap = Running::start(&["decode", "--json", "--host", &name, "-w", &recording]).ready();
    first.send(NEC_SET);
    tap.wait_for_records(1);

    fs::remove_file(&name).unwrap();
    drop(first);
    tap.wait_for_records(2);
    symlink(&second.path, &name).unwrap();
    tap.wait_for_records(3);
    second.send(NEC_BAD);
    tap.wait_for_records(4);

    let seen = outline(&tap.interrupt().records());
    assert_eq!(seen, ["host ok", "host disconnected", "host reconnected", "host bad"]);
    assert_eq!(outline(&decode(&recording)), seen);
}

#[test]
fn a_created_pty_serves_one_program_after_another_and_is_removed() {
    let link = Folder::new();
    let tap =
        Running::start(&["decode", "--json", "--host", &format!("pty:{}", link.path("x"))]).ready();
    for count in 1..=2 {
        fs::write(link.path("x"), NEC_SET).unwrap();
        tap.wait_for_records(count);
    }
    assert_eq!(outline(&tap.interrupt().records()), ["host ok", "host ok"]);
    assert!(fs::symlink_metadata(link.path("x")).is_err());
}

#[test]
fn count_ends_a_live_run_and_counts_what_passes_the_filter() {
    let line = Pty::new();
    let tap =
        Running::start(&["decode", "--json", "--host", &line.path, "-f", "bad", "-c", "2"]).ready();
    line.send(&[NEC_BAD, NEC_SET, NEC_BAD, NEC_BAD].concat());
    let numbers: Vec<_> = tap.wait().success().records().iter().map(|r| r["n"].clone()).collect();
    assert_eq!(numbers, [1, 3]);
}

#[test]
fn duration_ends_the_run_on_a_silent_line() {
    let (line, folder) = (Pty::new(), Folder::new());
    let recording = folder.path("silence.pcapng");
    assert_eq!(
        run(&["decode", &line.path, "--duration", "100ms", "-w", &recording]).success().text(),
        ""
    );
    assert!(decode(&recording).is_empty());
}

#[test]
fn stop_on_ends_with_its_trigger_unless_told_to_go_on() {
    let traffic = [NEC_SET, NEC_BAD, NEC_SET].concat();
    for (after, expected) in [("0s", 2), ("300ms", 3)] {
        let line = Pty::new();
        let args = ["decode", "--json", "--host", &line.path, "--stop-on", "bad", "--after", after];
        let tap = Running::start(&args).ready();
        line.send(&traffic);
        assert_eq!(
            outline(&tap.wait().success().records()),
            ["host ok", "host bad", "host ok"][..expected]
        );
    }
}

#[test]
fn after_records_what_comes_later_than_the_trigger() {
    let (line, folder) = (Pty::new(), Folder::new());
    let recording = folder.path("fault.pcapng");
    let args =
        ["decode", "--host", &line.path, "-w", &recording, "--stop-on", "bad", "--after", "1h"];
    let tap = Running::start(&args).ready();
    line.send(NEC_BAD);
    tap.wait_for_stderr("--stop-on matched record 1");
    line.send(NEC_SET);
    wait_until("the later frame", || decode(&recording).len() == 2);
    tap.interrupt();
}

#[test]
fn baud_auto_says_what_it_found_and_keeps_the_frame_that_proved_it() {
    let line = Pty::new();
    let tap = Running::start(&["decode", "--json", "--host", &line.path, "--baud", "auto"]).ready();
    line.send(NEC_SET);
    tap.wait_for_stderr("--baud auto found 9600 8N1");
    assert_eq!(outline(&tap.wait_for_records(2)), ["unknown settings", "host ok"]);
}

#[test]
fn baud_auto_says_when_it_finds_nothing() {
    let line = Pty::new();
    run(&["decode", &line.path, "-b", "auto", "--duration", "50ms"]).refused(&["received nothing"]);

    let tap = Running::start(&["decode", &line.path, "-b", "auto", "--line", "8N1"]).ready();
    rustix::io::ioctl_fionbio(&line.master, true).unwrap();
    wait_until("the search to give up", || {
        let _ = (&line.master).write(&[b'x'; 300]);
        tap.stderr().contains("error")
    });
    tap.wait().refused(&["no frame was valid with any of 10 settings"]);
}

#[test]
fn a_port_that_is_busy_or_absent_says_what_to_do() {
    let line = Pty::new();
    let _first = Running::start(&["decode", &line.path]).ready();
    run(&["decode", &line.path]).refused(&[&line.path, "tapline (process ", "busy", "--bridge"]);
    run(&["decode", "/dev/ttyUSB987"]).refused(&["no such port", "tapline ports"]);
}

#[test]
fn a_second_sigterm_ends_a_run_whose_output_is_stalled() {
    let fill = |mut pipe: &io::PipeWriter| {
        let room = rustix::pipe::fcntl_setpipe_size(pipe, 1).unwrap();
        let used = rustix::io::ioctl_fionread(pipe).unwrap() as usize;
        pipe.write_all(&vec![0; room - used]).unwrap();
    };
    let terminate = |mut run: Running| {
        wait_until("the end", || {
            run.signal(Signal::TERM);
            run.has_ended()
        });
        assert_eq!(run.wait().code, None);
    };

    let (line, (_unread, stdout)) = (Pty::new(), io::pipe().unwrap());
    let args = ["decode", &line.path, "-w", "-"];
    let tap = Running::spawn(command(&args).stdout(stdout.try_clone().unwrap())).ready();
    fill(&stdout);
    line.send(NEC_SET);
    terminate(tap);

    let line = Pty::new();
    let args = ["send", "nec 1 set brightness 100", "--json", "--to", &line.path];
    let send = Running::spawn(command(&args).stdout(stdout));
    assert_eq!(read_exactly(&line.master, NEC_SET.len()), NEC_SET);
    terminate(send);
    assert!(!tcgetattr(&line.master).unwrap().input_modes.contains(InputModes::PARMRK));
}
