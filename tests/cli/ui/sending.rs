//! Sending from the UI: the console, a bridge and a tap.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use super::*;
use crate::common::read_exactly;

/// From NEC's manual: get the power state, and the reply.
const GET_POWER: &[u8] = b"\x010A0A06\x0201D6\x03\x74\r";
const POWER_REPLY: &[u8] = b"\x0100AB12\x020200D60000040001\x03\x74\r";

fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("tcp://{}", listener.local_addr().unwrap());
    (listener, address)
}

fn pass(mut from: &TcpStream, to: &TcpStream, bytes: &[u8]) {
    from.write_all(bytes).unwrap();
    assert_eq!(read_exactly(to, bytes.len()), bytes);
}

#[test]
fn a_console_sends_and_its_frames_stay_marked_in_an_export() {
    let ((listener, address), folder) = (listen(), Folder::new());
    let (saved, exported) = (folder.path("console.pcapng"), folder.path("export.pcapng"));
    let mut ui = open(&["send", "--to", &address, "-w", &saved]);
    ui.shows("talking to");
    let mut display = listener.accept().unwrap().0;
    ui.press("nec 1 get power").shows("01 30 41 30 41 30 36").press("\r");
    assert_eq!(read_exactly(&display, GET_POWER.len()), GET_POWER);
    display.write_all(POWER_REPLY).unwrap();
    ui.shows("2 frames").shows("»").press("\x03").assert_clean_exit();

    run(&["decode", &saved, "--export", &exported]).success();
    for file in [saved, exported] {
        let marks: Vec<_> = decode(&file).iter().map(|it| it["sent_by_tapline"] == true).collect();
        assert_eq!(marks, [true, false]);
    }
    run(&["send", "--to", &address]).refused(&["needs a terminal"]);
}

#[test]
fn a_bridge_sends_between_exchanges_and_withholds_the_reply() {
    let ((hosts, host), (devices, device), folder) = (listen(), listen(), Folder::new());
    let saved = folder.path("bridge.pcapng");
    let mut ui = open(&["--bridge", "--host", &host, "--device", &device, "-w", &saved]);
    let [mut controller, mut display] = [hosts, devices].map(|it| it.accept().unwrap().0);
    pass(&controller, &display, NEC_SET);
    ui.shows("1 frame").press("inec 1 get power\r").shows("next gap");
    pass(&display, &controller, NEC_REPLY);

    assert_eq!(read_exactly(&display, GET_POWER.len()), GET_POWER);
    display.write_all(POWER_REPLY).unwrap();
    pass(&controller, &display, NEC_SET);
    pass(&display, &controller, NEC_REPLY);
    ui.shows("6 frames").press("q").assert_clean_exit();
    assert_eq!(controller.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_tap_changes_its_rate_but_never_writes() {
    let line = Pty::new();
    let mut ui = open(&[&line.path]);
    ui.shows("watching").press("i").shows("never writes");
    ui.press("b19200\r").shows("line settings: 19200 8N1").press("q").assert_clean_exit();
}
