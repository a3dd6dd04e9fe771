//! Tests of the text readers. Each file in `tests/fixtures/text` is named after its dialect, and
//! holds the same query and reply.

mod generated;
mod logs;
mod misreads;
mod saved_forms;
mod shapes;
mod times;

use std::time::Duration;

use super::dialects::DIALECTS;
use crate::capture::testing::{QUERY, REPLY, ReadResult, fixture, fixtures, read, settings};
use crate::wire::text::Hex;
use crate::wire::{Direction, LineEvent};

/// Reads a text in which `{query}` and `{reply}` stand for those frames in hex.
fn read_text(text: &str) -> ReadResult {
    let text = text.replace("{query}", &Hex(QUERY).to_string());
    read(text.replace("{reply}", &Hex(REPLY).to_string()).as_bytes())
}

/// The time from the host's first byte to the device's first byte.
fn delay(read: &ReadResult) -> Option<Duration> {
    let first = |side| {
        read.chunks.iter().find(|chunk| chunk.direction == side && !chunk.bytes().is_empty())?.time
    };
    Some(first(Direction::Device)?.since(first(Direction::Host)?))
}

#[test]
fn each_dialect_is_detected_and_gives_the_exchange() {
    let mut untested: Vec<_> = DIALECTS.iter().map(|info| info.name).collect();
    for (name, file) in fixtures("text") {
        let got = read(&file);
        assert_eq!(Some(got.format), name.split('.').next());
        untested.retain(|&dialect| dialect != got.format);
        let is_one_wire = ["hexdump", "terminal", "paste", "saleae.logic1"]
            .iter()
            .any(|start| name.starts_with(start) && name != "hexdump.wireshark");
        if is_one_wire {
            assert_eq!(got.sent_by(Direction::Unknown), [QUERY, REPLY].concat(), "{name}");
        } else {
            assert_eq!((&*got.host(), &*got.device()), (QUERY, REPLY), "{name}");
        }
        assert_eq!(got.warnings.is_empty(), name != "usbmon", "{name}: {:?}", got.warnings);
    }
    assert_eq!(untested, [""; 0], "each dialect needs a fixture");
}

#[test]
fn times_are_kept() {
    let fine = "docklight portmon portsniffer socat strace usbmon saleae jpnevulator table \
                table.json log log.rows";
    for (names, millis) in [(fine, 250), ("ser2net amx-notifications", 1000)] {
        for name in names.split(' ') {
            let delay = delay(&read(&fixture("text", name)));
            assert_eq!(delay, Some(Duration::from_millis(millis)), "{name}");
        }
    }
}

#[test]
fn line_settings_are_kept() {
    for name in ["portmon", "portsniffer", "strace"] {
        assert_eq!(read(&fixture("text", name)).events(), [settings("19200 7E1")], "{name}");
    }
}

#[test]
fn a_logic_analysers_errors_become_events() {
    let saleae = "Time [s],Value,Parity Error,Framing Error\n0.1,0x01,Error,\n0.2,0x02,,Error\n";
    let sigrok = "uart-1: 01\nuart-1: Parity error\nuart-1: 02\nuart-1: Frame error\n";
    for got in [saleae, sigrok].map(read_text) {
        assert_eq!(got.events(), [LineEvent::Parity, LineEvent::Framing]);
        assert_eq!(got.sent_by(Direction::Unknown), [1, 2]);
    }
}

#[test]
fn a_star_in_a_dump_repeats_the_row_before_it() {
    let got = read_text("0000000 0201 0403\n*\n000000c 0005\n000000d\n");
    assert_eq!(got.sent_by(Direction::Unknown), [1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 3, 4, 5]);
}

#[test]
fn strace_follows_a_descriptor_that_is_copied_or_reused() {
    let query = r#""\0010A0A06\00201D6\3t\r", 15) = 15"#;
    let copied = r#"open("/dev/ttyS0", O_WRONLY) = 3|dup2(3, 1) = 1|close(3) = 0|write(1, "#;
    let reused = r#"openat(AT_FDCWD, "/etc/hosts", O_RDONLY) = 3|socket(AF_INET) = 3|send(3, "#;
    for calls in [copied, reused] {
        assert_eq!(read_text(&[calls, query].concat().replace('|', "\n")).host(), QUERY);
    }
}

#[test]
fn strace_keeps_the_reads_that_came_before_a_frame_was_whole() {
    let reads = REPLY.iter().map(|byte| format!("read(7, \"\\x{byte:02x}\", 1) = 1\n"));
    let trace = format!("open(\"/etc/hosts\", O_RDONLY) = 3\n{}", reads.collect::<String>());
    assert_eq!(read_text(&trace).device(), REPLY);
}

#[test]
fn pasted_bytes_are_found_inside_other_text() {
    for text in [
        "| Power | {query} |",
        "1. {query} (power status)",
        "- `{query}`",
        "<Buffer {query}>",
        r"printf '\x010A0A06\x0201D6\x03t\r' > /dev/ttyUSB0",
        "[]byte{0x1, 0x30, 0x41, 0x30, 0x41, 0x30, 0x36, 0x2, 0x30, 0x31, 0x44, 0x36, 0x3, 0x74, 0xd}",
    ] {
        assert_eq!(read_text(text).sent_by(Direction::Unknown), QUERY, "{text}");
    }
}
