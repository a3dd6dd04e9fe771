//! `--bridge`, over loopback TCP and ptys.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use crate::common::*;

/// A display on a LAN port.
struct Display(TcpListener);

impl Display {
    fn new() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").unwrap())
    }

    fn address(&self) -> String {
        format!("tcp://{}", self.0.local_addr().unwrap())
    }

    fn accept(&self) -> TcpStream {
        let (stream, _) = self.0.accept().unwrap();
        stream.set_read_timeout(Some(WAIT_TIMEOUT)).unwrap();
        stream
    }

    fn bridge(&self) -> Running {
        let device = self.address();
        Running::start(&[
            "decode",
            "--json",
            "--bridge",
            "--host",
            "listen://0",
            "--device",
            &device,
        ])
        .ready()
    }
}

fn exchange(mut controller: &TcpStream, mut display: &TcpStream) {
    controller.write_all(NEC_SET).unwrap();
    assert_eq!(read_exactly(display, NEC_SET.len()), NEC_SET);
    display.write_all(NEC_REPLY).unwrap();
    assert_eq!(read_exactly(controller, NEC_REPLY.len()), NEC_REPLY);
}

#[test]
fn a_lan_display_is_watched_across_dropped_connections_on_either_side() {
    let display = Display::new();
    let bridge = display.bridge();
    let (controller, panel) = (bridge.connect(), display.accept());
    exchange(&controller, &panel);
    bridge.wait_for_records(2);

    drop(controller);
    bridge.wait_for_records(3);
    let controller = bridge.connect();
    bridge.wait_for_records(4);
    drop(panel);
    let panel = display.accept();
    bridge.wait_for_records(6);
    exchange(&controller, &panel);

    let expected = [
        "host ok",
        "device ok",
        "host disconnected",
        "host reconnected",
        "device disconnected",
        "device reconnected",
        "host ok",
        "device ok",
    ];
    assert_eq!(outline(&bridge.wait_for_records(8)), expected);
}

#[test]
fn bytes_for_an_absent_peer_are_shown_and_counted_but_not_sent_late() {
    let display = Display::new();
    let bridge = display.bridge();
    let mut panel = display.accept();
    panel.write_all(NEC_BAD).unwrap();
    bridge.wait_for_stderr("warning: cannot forward to listen://");
    assert_eq!(bytes_from(&bridge.wait_for_records(1), "device"), NEC_BAD);

    exchange(&bridge.connect(), &panel);
    bridge.wait_for_stderr("warning: 19 bytes did not reach");
}

#[test]
fn what_cannot_be_bridged_is_refused() {
    run(&["decode", "--bridge", "--host", "listen://0"]).refused(&["--device"]);
    run(&["decode", "--bridge", "--host", "listen://0", "--device", "demo"])
        .refused(&["two ports"]);
    let auto =
        ["decode", "--bridge", "--host", "listen://0", "--device", "listen://0", "-b", "auto"];
    run(&auto).refused(&["only while listening"]);
}

#[cfg(target_os = "linux")]
#[test]
fn every_byte_crosses_both_ways_at_once_while_stdout_is_blocked() {
    use std::fs::File;
    use std::{io, iter, thread};

    let (folder, display) = (Folder::new(), Pty::new());
    let (link, recording) = (folder.path("port"), folder.path("site.pcapng"));
    let host = format!("pty:{link}");
    let (_unread, stdout) = io::pipe().unwrap();
    let args = [
        "decode",
        "--json",
        "--bridge",
        "--host",
        &host,
        "--device",
        &display.path,
        "-w",
        &recording,
    ];
    let bridge = Running::spawn(command(&args).stdout(stdout)).ready();
    let controller = File::options().read(true).write(true).open(&link).unwrap();

    let mut random = fastrand::Rng::with_seed(3);
    let [down, up] =
        [(); 2].map(|()| iter::repeat_with(|| random.u8(..)).take(200_000).collect::<Vec<_>>());
    thread::scope(|scope| {
        for (mut from, to, bytes) in
            [(&controller, &display.master, &down), (&display.master, &controller, &up)]
        {
            scope.spawn(move || from.write_all(bytes).unwrap());
            scope.spawn(move || assert!(read_exactly(to, bytes.len()) == *bytes));
        }
    });

    bridge.interrupt();
    let records = decode(&recording);
    assert!(bytes_from(&records, "host") == down && bytes_from(&records, "device") == up);
}

#[cfg(target_os = "linux")]
#[test]
fn a_controller_that_never_reads_its_replies_does_not_stop_them_being_recorded() {
    let (controller, display, folder) = (Pty::new(), Pty::new(), Folder::new());
    let recording = folder.path("site.pcapng");
    let ports = ["--host", &controller.path, "--device", &display.path];
    let bridge = Running::start(
        &[&["decode", "--bridge", "-f", "bad", "-w", &recording], &ports[..]].concat(),
    )
    .ready();
    let replies = NEC_REPLY.repeat(10_000);
    display.send(&replies);
    let printed = bridge.interrupt().stderr;
    assert!(
        printed.contains("it is not reading") && printed.contains("bytes did not reach"),
        "{printed}"
    );
    assert!(bytes_from(&decode(&recording), "device") == replies);
}

#[cfg(target_os = "linux")]
#[test]
fn the_displays_port_follows_the_settings_of_the_program_on_the_pty() {
    use rustix::termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr};

    let (folder, display) = (Folder::new(), Pty::new());
    let link = folder.path("port");
    let ports = ["--host", &format!("pty:{link}"), "--device", &display.path];
    let args = [&["decode", "--json", "--bridge", "-b", "4800"], &ports[..]].concat();
    let bridge = Running::start(&args).ready();
    let program = std::fs::File::options().read(true).write(true).open(&link).unwrap();
    let send = || {
        (&program).write_all(NEC_SET).unwrap();
        assert_eq!(read_exactly(&display.master, NEC_SET.len()), NEC_SET);
        tcgetattr(&display.master).unwrap()
    };
    assert_eq!(send().output_speed(), 4800, "a program that sets nothing changes nothing");

    let format = ControlModes::CSTOPB | ControlModes::PARODD;
    let mut modes = tcgetattr(&program).unwrap();
    modes.set_speed(19200).unwrap();
    modes.control_modes.insert(format | ControlModes::PARENB);
    tcsetattr(&program, OptionalActions::Now, &modes).unwrap();
    let followed = send();
    assert_eq!(followed.output_speed(), 19200);
    assert!(followed.control_modes.contains(format));
    bridge.wait_for_stderr("set 19200 8O2");
    assert_eq!(outline(&bridge.wait_for_records(3)), ["host ok", "unknown settings", "host ok"]);
}

/// A bridge between two ptys, whose outputs fail.
#[cfg(target_os = "linux")]
mod failures {
    use std::fs::File;
    use std::io;
    use std::os::unix::fs::symlink;
    use std::process::Stdio;

    use rustix::process::Signal;

    use crate::common::*;

    /// Waits for `report` on stderr, and then checks that 20 exchanges cross the bridge.
    fn outlive(stdout: impl Into<Stdio>, options: &[&str], report: &str) -> Running {
        let (controller, display) = (Pty::new(), Pty::new());
        let ports = ["decode", "--bridge", "--host", &controller.path, "--device", &display.path];
        let bridge = Running::spawn(command(&[&ports, options].concat()).stdout(stdout));
        wait_until("the bridge", || bridge.stderr().contains("bridging"));
        let exchange = || {
            controller.send(NEC_SET);
            assert_eq!(read_exactly(&display.master, NEC_SET.len()), NEC_SET);
            display.send(NEC_REPLY);
            assert_eq!(read_exactly(&controller.master, NEC_REPLY.len()), NEC_REPLY);
        };
        wait_until(report, || {
            exchange();
            bridge.stderr().contains(report)
        });
        (0..20).for_each(|_| exchange());
        assert_eq!(bridge.stderr().matches("The bridge goes on forwarding").count(), 1);
        controller.send(NEC_BAD);
        assert_eq!(read_exactly(&display.master, NEC_BAD.len()), NEC_BAD);
        bridge
    }

    #[test]
    fn rows_on_a_full_disk_leave_the_bridge_and_its_stop_condition_working() {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let bridge = outlive(full, &["--stop-on", "bad"], "cannot write the output");
        bridge.wait().refused(&["--stop-on matched", "the output ended before the bridge did"]);
    }

    #[test]
    fn a_closed_pipe_is_only_a_warning() {
        let (_, closed) = io::pipe().unwrap();
        outlive(closed, &[], "warning: the output was closed").interrupt();
    }

    #[test]
    fn a_recording_on_a_pipe_that_closes_is_only_a_warning() {
        const MORE_THAN_A_HEADER: usize = 2000;
        let (pipe, stdout) = io::pipe().unwrap();
        let reader = std::thread::spawn(|| read_exactly(pipe, MORE_THAN_A_HEADER));
        outlive(stdout, &["-w", "-"], "warning: the recording was closed").interrupt();
        reader.join().unwrap();
    }

    #[test]
    fn an_export_on_a_full_disk_leaves_the_rows_working() {
        let folder = Folder::new();
        let export = folder.path("full.csv");
        symlink("/dev/full", &export).unwrap();
        let options = ["--export", &export, "--force", "--json"];
        let bridge = outlive(Stdio::piped(), &options, "full.csv");
        bridge.wait_for_records(43);
        bridge.signal(Signal::INT);
        bridge.wait().refused(&["the export ended before the bridge did"]);
    }
}
