//! Tests what the general reader learns about a log: its payloads, directions and links.

use super::read_text;
use crate::capture::testing::{QUERY, REPLY, read};
use crate::wire::Direction;

fn all_bytes(text: &str) -> Vec<u8> {
    read_text(text).chunks.iter().flat_map(|chunk| chunk.bytes()).copied().collect()
}

#[test]
fn a_valid_frame_outranks_its_label() {
    for log in [
        "10:00:01 Senden: {query}\n10:00:02 Rückgabe vom Gerät: {reply}\n",
        "10:00:01 (<<) {query}\n10:00:02 (>>) {reply}\n",
        "10:00:01 RX {query}\n10:00:02 TX {reply}\n",
    ] {
        read_text(log).assert_exchange();
    }
    assert_eq!(read_text("> it answers\n> {reply}\n").sent_by(Direction::Unknown), REPLY);
}

#[test]
fn an_echo_stays_on_the_receiving_wire() {
    let got =
        read_text("10:00:01.000 TX {query}\n10:00:01.001 RX {query}\n10:00:02.000 RX {reply}\n");
    assert_eq!(got.device(), [QUERY, REPLY].concat());
}

#[test]
fn bytes_that_are_printed_twice_count_once() {
    for log in [
        "> {\n text: '\\x010A0A06\\x0201D6\\x03t\\r',\n raw: <Buffer {query}>\n}\n< {\n raw: <Buffer {reply}>\n}\n",
        "10:00:01 TX <SOH>0A0A06<STX>01D6<ETX>t<CR> [{query}]\n10:00:02 RX {reply}\n",
        "10:00:01.000 TX {query}\n10:00:01.250 RX {reply}\n10:00:01.251 parsed {reply}\n",
    ] {
        read_text(log).assert_exchange();
    }
    let retried = read_text("10:00:01 TX {query}\n10:00:03 Retry {query}\n10:00:04 RX {reply}\n");
    assert_eq!(retried.host(), QUERY.repeat(2));
}

#[test]
fn only_a_tag_that_separates_displays_makes_links() {
    let log = "10:00:01 [A] TX {query}\n10:00:01 [B] TX {query}\n10:00:02 [A] RX {reply}\n";
    let links = |a, b| read_text(&log.replace("[A]", a).replace("[B]", b)).links;
    assert_eq!(links("[lobby]", "[bar]"), ["lobby", "bar"]);
    assert_eq!(links("Display 1", "Display 2"), ["Display 1", "Display 2"]);
    assert_eq!(links("[Thread-1]", "[Thread-2]").len(), 1);
    assert_eq!(links("#17", "#18").len(), 1);
}

#[test]
fn wrapped_and_rotated_logs_are_restored() {
    let log = "2026-03-14 10:00:01.000 TX {query}\n2026-03-14 10:00:01.250 RX {reply}\n";
    let cut = "2026-03-14 10:00:01.000 TX {query}\n\
               2026-03-14 10:00:01.250 RX 01 30 30 41 42 31 32 02 30 32 30 30 44 36 30 30 30 3\n\
               0 30 34 30 30 30 31 03 74 0D\n";
    let json = |line| format!("{{\"log\":\"{line}\\n\",\"stream\":\"stdout\"}}\n");
    let late =
        "2026-03-14 09:00:00.000 INFO loading a module of the control program\n".repeat(1000);
    for saved in [cut.into(), log.lines().map(json).collect(), "\0".repeat(100) + log, late + log] {
        read_text(&saved).assert_exchange();
    }
}

#[test]
fn pasted_bytes_keep_their_values() {
    for (text, bytes) in [
        ("[60, 67, 82, 3, -83, 62]", &b"<CR\x03\xAD>"[..]),
        ("3c 43 52 3 ffffffad 3e", b"<CR\x03\xAD>"),
        ("\"$02,$2A,$2A,$51,$03\" - a remark", b"\x02**Q\x03"),
        ("Display 1 2 42 42 80 79 78 3", b"\x02**PON\x03"),
        ("<FF><01><30><41>", b"\xFF\x010A"),
        ("00000010 00110000 00110001 00000011", b"\x0201\x03"),
        ("☻**PON♥", b"\x02**PON\x03"),
        ("!02**PON!03", b"\x02**PON\x03"),
        ("AioqUE9OAw==", b"\x02**PON\x03"),
    ] {
        assert_eq!(all_bytes(text), bytes, "{text}");
    }
}

#[test]
fn hex_digits_in_a_decimal_array_give_the_meant_frame_and_a_warning() {
    let got = read_text("Dim f() As Byte = {2, 2A, 2A, 50, 4F, 4E, 3}");
    assert_eq!(got.sent_by(Direction::Unknown), b"\x02**PON\x03");
    assert!(got.warned("written as decimal") && got.capabilities.has_hex_as_decimal);
}

#[test]
fn a_raw_capture_of_a_text_protocol_keeps_every_byte() {
    for raw in [
        &b"\r\nPID\t0x203\r\nV\t12800\r\n"[..],
        b":010300000002FA\r\n:0103040001000AED\r\n",
        b"$GPGSV,3,1,11,03,03,111,00,04,15*74\r\n",
        b"\0\0\0\0\0\0\0\0\0OK\r\n",
    ] {
        assert_eq!(read(raw).sent_by(Direction::Unknown), raw, "{}", raw.escape_ascii());
    }
}

#[test]
fn the_last_chunk_tells_of_lines_left_out_after_it() {
    let got = read_text("10:00:01 TX {query}\n10:00:02 RX 01 30 4G 30 41");
    assert!(got.chunks.iter().last().and_then(|it| it.capabilities).unwrap().has_unread_lines);
}
