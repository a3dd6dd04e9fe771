//! Tests of control programs' logs in many layouts.

use std::time::Duration;

use super::{delay, read_text};
use crate::capture::testing::{QUERY, REPLY};
use crate::wire::notation::Notation;

#[test]
fn any_layout_is_read_in_any_notation() {
    let layouts = [
        ("2026-03-14 10:00:0@,123 - nec.serial - DEBUG - WAY BYTES", "Sending", "Received"),
        ("[10:00:0@.123] COM3 WAY BYTES", ">", "<"),
        ("14/03/2026 10:00:0@ WAY Display 1: BYTES", "To", "From"),
        ("3/14/2026 10:00:0@ AM\tWAY\tBYTES", "Send", "Receive"),
        ("Mar 14 10:00:0@ pi ctl[812]: WAY BYTES", "tx", "rx"),
        ("177348240@.123 WAY BYTES", "OUT", "IN"),
        ("10:00:0@.123 | INFO | port=COM4 | WAY | BYTES", "WRITE", "READ"),
        ("00:00:0@.125: Monitor_WAY$ -> BYTES", "TX", "RX"),
        ("10:00:0@ WAY 192.0.2.10:7142 BYTES", "Sent to", "Received from"),
        ("10:00:0@ WAY Display 1 BYTES", "Sent to", "Received from"),
        ("10:00:0@.123 WAY: BYTES", "PC -> Display", "Display -> PC"),
        ("7  10:00:0@.123  WAY  BYTES", "Write  15", "Read  27"),
        ("time=2026-03-14T10:00:0@Z level=debug msg=WAY data=BYTES", "tx", "rx"),
    ];
    for (layout, sent, received) in layouts {
        for notation in [Notation::Hex, Notation::C, Notation::Crestron, Notation::Extron] {
            let line = |second, direction_word, bytes| {
                let line = layout.replace('@', second).replace("WAY", direction_word);
                line.replace("BYTES", &notation.write(bytes)) + "\n"
            };
            let log = line("1", sent, QUERY) + &line("2", received, REPLY);
            let got = read_text(&log);
            assert_eq!((&*got.host(), &*got.device()), (QUERY, REPLY), "{log}");
            assert_eq!(delay(&got), Some(Duration::from_secs(1)), "{log}");
            assert!(got.capabilities.trims_line_ends);
        }
    }
}

#[test]
fn status_messages_give_no_bytes() {
    let got = read_text(
        "10:00:00 Opening COM3 at 9600\n10:00:01 TX: {query}\n10:00:02 RX: {reply}\n\
         10:00:02 Received power state 1\n10:00:03 Read 27 bytes\n10:00:04 Response time: 12\n",
    );
    got.assert_exchange();
    assert!(got.warned("no traffic was seen in line 1, line 4"), "{:?}", got.warnings);
}

#[test]
fn noise_and_reads_of_one_byte_are_kept() {
    let got = read_text("10:00:01 TX: {query}\n10:00:02 RX: 15\n10:00:02 RX: FF FF {reply}\n");
    assert_eq!(got.device(), [b"\x15\xFF\xFF", REPLY].concat());
}

#[test]
fn short_reads_among_escaped_text_are_their_characters() {
    for quote in ["", "'"] {
        let reads = ["0", "A", "E0", "K0{", "K0(", "E0;", "K0=1", "{", ",0>"];
        let lines = reads.map(|read| format!("RX: {quote}{read}{quote}\n")).concat();
        let got = read_text(&format!("TX: {}\n{lines}", Notation::Crestron.write(QUERY)));
        assert_eq!(got.device(), reads.concat().as_bytes(), "{lines}");
    }
    assert_eq!(read_text("TX b'\\x02**PON\\x03'\nRX b','\nRX b' '\nRX b'7'\n").device(), b", 7");
}

#[test]
fn a_reply_logged_in_pieces_is_joined() {
    let formatters: [fn(&[u8]) -> String; 4] = [
        |bytes| format!("b'{}'", bytes.escape_ascii()),
        |bytes| format!("{bytes:?}"),
        |bytes| Notation::Extron.write(bytes),
        |bytes| {
            Notation::Extron
                .write(bytes)
                .replace("%01", "<SOH>")
                .replace("%02", "<STX>")
                .replace("%03", "<ETX>")
                .replace("%0D", "<CR>")
        },
    ];
    for (format, size) in formatters.into_iter().flat_map(|format| [(format, 1), (format, 3)]) {
        let pieces = REPLY.chunks(size).map(|piece| format!("RX: {}\n", format(piece)));
        let log = format!("TX: {}\n{}", format(QUERY), pieces.collect::<String>());
        assert_eq!(read_text(&log).device(), REPLY, "{log}");
    }
}

#[test]
fn time_keeps_increasing_past_midnight() {
    let got = read_text("23:59:59.900 TX {query}\n00:00:00.100 RX {reply}\n");
    assert_eq!(delay(&got), Some(Duration::from_millis(200)));
}

#[test]
fn ports_are_links() {
    let got = read_text("COM3 TX {query}\nCOM4 TX {query}\nCOM3 RX {reply}\n");
    assert_eq!(got.links, ["COM3", "COM4"]);
}
