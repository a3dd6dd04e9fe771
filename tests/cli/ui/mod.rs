//! The terminal UI, through the real binary on a real pty.

mod sending;
mod terminal;

use std::fs;

use rustix::process::{Pid, Signal, kill_process};
use rustix::termios::{LocalModes, tcgetattr};
use terminal::Terminal;
use vt100::{Color, MouseProtocolMode};

use crate::common::{
    Folder, NEC_BAD, NEC_REPLY, NEC_SET, Pty, bytes_from, command, decode, run, wait_until,
};

fn open(args: &[&str]) -> Terminal {
    Terminal::run(command(args).env_remove("NO_COLOR"), 80, 24)
}

impl Terminal {
    /// Asserts that tapline exits with code 0, and restores the terminal.
    #[track_caller]
    fn assert_clean_exit(&mut self) {
        self.until("the end", |terminal| terminal.child.try_wait().unwrap().is_some());
        while self.read() {}
        assert_eq!(self.child.wait().unwrap().code(), Some(0), "{}", self.text());
        let Some(master) = &self.master else { return };
        let screen = self.emulator.screen();
        assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
        assert_eq!(screen.mouse_protocol_mode(), MouseProtocolMode::None);
        let modes = tcgetattr(master).unwrap().local_modes;
        assert!(modes.contains(LocalModes::ICANON | LocalModes::ECHO));
    }

    fn has_colour(&self) -> bool {
        let screen = self.emulator.screen();
        let mut cells = (0..24).flat_map(|row| (0..80).filter_map(move |at| screen.cell(row, at)));
        cells.any(|cell| cell.fgcolor() != Color::Default)
    }
}

fn capture(folder: &Folder) -> String {
    folder.file("site.bin", [NEC_SET, NEC_REPLY, NEC_BAD].concat())
}

#[test]
fn one_key_finds_the_bad_frame_in_a_capture() {
    let folder = Folder::new();
    let mut ui = open(&[&capture(&folder)]);
    ui.shows("3 frames  1 bad").press("e").shows("received 76, computed 77");
    assert!(ui.has_colour());
    ui.press("q").assert_clean_exit();
}

#[test]
fn the_doctor_knows_the_sources_settings_from_the_first_record() {
    let folder = Folder::new();
    let mut ui = open(&[&capture(&folder), "--baud", "19200"]);
    ui.shows("3 frames").press("d\t").shows("frames at 19200 8N1").press("q").assert_clean_exit();
}

#[test]
fn no_color_is_honoured_and_the_filter_option_can_be_cleared() {
    let folder = Folder::new();
    let mut command = command(&[&capture(&folder), "-f", "bad"]);
    let mut ui = Terminal::run(command.env("NO_COLOR", "1"), 80, 24);
    ui.shows("filter: bad  1 of 3 records").press("/\r").shows("ok  04/04");
    assert!(!ui.has_colour());
    ui.press("\x03").assert_clean_exit();
}

#[test]
fn live_traffic_is_shown_marked_and_saved_on_quitting() {
    let (line, folder) = (Pty::new(), Folder::new());
    let saved = folder.path("kept.pcapng");
    let mut ui = open(&[&line.path]);
    ui.shows("LIVE");
    line.send(&NEC_SET[..9]);
    ui.until("some bytes", |ui| ui.text().contains("pending") || ui.text().contains("MALF"));
    line.send(&[&NEC_SET[9..], NEC_BAD].concat());
    ui.shows("1 bad").press("mtouched the cable\r").shows("marker: touched");
    ui.press("q").shows("has not been saved").press(&format!("s{saved}\r")).assert_clean_exit();

    let records = decode(&saved);
    assert_eq!(records.last().unwrap()["event"], "marker");
    assert!(bytes_from(&records, "host").ends_with(NEC_BAD));
}

#[test]
fn a_signal_or_a_closed_terminal_ends_it_with_the_recording_whole() {
    for signal in
        [Some(Signal::TERM), Some(Signal::HUP), Some(Signal::INT), Some(Signal::QUIT), None]
    {
        let (line, folder) = (Pty::new(), Folder::new());
        let recording = folder.path("site.pcapng");
        let mut ui = open(&[&line.path, "-w", &recording]);
        ui.shows("REC");
        line.send(NEC_SET);
        ui.shows("1 frame");
        match signal {
            Some(signal) => kill_process(Pid::from_child(&ui.child), signal).unwrap(),
            None => ui.master = None,
        }
        ui.assert_clean_exit();
        assert_eq!(bytes_from(&decode(&recording), "host"), NEC_SET, "{signal:?}");
    }
}

#[test]
fn a_bridge_under_nohup_outlives_its_terminal() {
    let (controller, display) = (Pty::new(), Pty::new());
    let mut nohup = std::process::Command::new("sh");
    nohup.args(["-c", "trap '' HUP; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_tapline")]);
    nohup.args(["--bridge", "--host", &controller.path, "--device", &display.path]);
    let mut ui = Terminal::run(&mut nohup, 80, 24);
    ui.shows("0 frames").master = None;
    // Several times as long as the UI takes to notice.
    for _ in 0..20 {
        std::thread::sleep(std::time::Duration::from_millis(40));
        controller.send(NEC_SET);
        assert_eq!(crate::common::read_exactly(&display.master, NEC_SET.len()), NEC_SET);
    }
    kill_process(Pid::from_child(&ui.child), Signal::TERM).unwrap();
    assert!(ui.child.wait().unwrap().success());
}

#[test]
fn a_frozen_terminal_blocks_neither_the_recording_nor_a_signal() {
    let (line, folder) = (Pty::new(), Folder::new());
    let recording = folder.path("site.pcapng");
    let mut ui = open(&[&line.path, "-w", &recording]);
    ui.shows("REC").freeze();
    // Far more than a pty holds, so sending ends only if tapline goes on reading.
    let traffic = NEC_SET.repeat(10_000);
    line.send(&traffic);
    let bytes = folder.path("site.bin");
    wait_until("all is recorded", || {
        run(&["decode", &recording, "--family", "beka", "--export", &bytes, "--force"]);
        fs::read(&bytes).is_ok_and(|bytes| bytes == traffic)
    });
    kill_process(Pid::from_child(&ui.child), Signal::TERM).unwrap();
    ui.until("the end", |ui| ui.child.try_wait().unwrap().is_some());
    let modes = tcgetattr(ui.master.as_ref().unwrap()).unwrap().local_modes;
    assert!(modes.contains(LocalModes::ICANON | LocalModes::ECHO));
}

#[test]
fn a_capture_without_a_port_to_go_to_is_played_and_stepped() {
    let folder = Folder::new();
    // At this speed, records without times come 16 s apart.
    let mut ui = open(&["replay", &capture(&folder), "--speed", "0.015625"]);
    ui.shows("PLAYING").press(" ").shows("PAUSED ×0.016").shows("0 frames");
    ui.press(".").shows("1 frame ").press(".").shows("2 frames");
    ui.press("++++++++").shows("PAUSED ×4").press(" ").shows("ENDED").shows("3 frames");
    ui.press("q").assert_clean_exit();
}

#[test]
fn with_no_source_the_demo_can_be_picked() {
    let mut ui = open(&[]);
    ui.shows("Listen to")
        .press("G\r")
        .shows("next error")
        .shows(" demo ")
        .press("q")
        .assert_clean_exit();
}

#[test]
fn one_key_applies_the_family_that_fits_and_another_learns_one() {
    let folder = Folder::new();
    let samsung = b"\xAA\x11\x01\x00\x12\xAA\xFF\x01\x03\x41\x11\x01\x56";
    let mut ui = open(&[&folder.file("samsung.bin", samsung.repeat(3))]);
    ui.shows("press a").shows("noise").press("a").shows("6 frames").shows("get power");
    ui.press("q").assert_clean_exit();

    let frame = |n: u8| [0x5B, n, n.wrapping_mul(37), 9, n ^ n.wrapping_mul(37) ^ 9];
    let mut ui = open(&[&folder.file("other.bin", Vec::from_iter((0..100).flat_map(frame)))]);
    ui.shows("noise").press("L").shows("decoded as learnt").shows("100 frames");
    ui.press("q").assert_clean_exit();
}
