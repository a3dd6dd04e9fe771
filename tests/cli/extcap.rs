//! The extcap interface, called as Wireshark calls it.

use std::fs::{self, File};
use std::io::Read;

use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::Signal;

use crate::common::*;

fn answer(args: &[&str]) -> String {
    run(args).success().text().to_owned()
}

#[test]
fn it_answers_wiresharks_questions() {
    let interfaces = answer(&["--extcap-interfaces", "--extcap-version=4.0"]);
    assert!(interfaces.starts_with("extcap {version="));
    assert!(interfaces.contains("\ninterface {value=tapline}{display="));
    let ask = |interface, question| answer(&["--extcap-interface", interface, question]);
    assert!(ask("tapline", "--extcap-dlts").starts_with("dlt {number=250}"));
    assert!(ask("tapline", "--extcap-config").contains("{call=--source}"));
    assert!(!ask("tapline:COM3", "--extcap-config").contains("{call=--source}"));
    assert_eq!(ask("tapline", "--extcap-capture-filter=bad"), "");
    assert_ne!(ask("tapline", "--extcap-capture-filter=bda"), "");
}

#[test]
fn each_frame_is_a_packet_with_its_meaning_as_the_comment() {
    let (line, folder) = (Pty::new(), Folder::new());
    let fifo = folder.path("fifo");
    mkfifoat(CWD, &fifo, Mode::RWXU).unwrap();
    let interface = format!("tapline:{}", line.path);
    let args = ["--capture", "--extcap-interface", &interface, "--fifo", &fifo, "--baud", "19200"];
    let extcap = Running::start(&args);

    let mut pipe = File::open(&fifo).unwrap();
    let mut capture = read_exactly(&pipe, 4);
    line.send(&[NEC_SET, NEC_REPLY].concat());
    while !capture.windows(NEC_REPLY.len()).any(|window| window == NEC_REPLY) {
        capture.extend(read_exactly(&pipe, 1));
    }
    extcap.signal(Signal::TERM);
    pipe.read_to_end(&mut capture).unwrap();
    assert_eq!(extcap.wait().success().stderr, "");

    assert!(String::from_utf8_lossy(&capture).contains("NEC ok, received 77, computed 77: "));
    fs::write(folder.path("saved.pcapng"), capture).unwrap();
    assert_eq!(outline(&decode(&folder.path("saved.pcapng"))), ["host ok", "device ok"]);
}
