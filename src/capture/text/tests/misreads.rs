//! Tests that data which is lost or may be misread gives a warning or an error.

use super::read_text;
use crate::capture::testing::read;
use crate::wire::{Direction, LineEvent};

#[test]
fn a_line_that_cannot_be_read_is_a_warning_with_its_number() {
    for text in [
        "{query}\n\n01 30 4G 30 41 30 36\n{reply}\n",
        "10:00:01 TX {query}\n\n10:00:02 RX 01 30 4G 30\n",
        "Docklight Log File (HEX)\n10:00:01.00 [TX] - {query} \n10:00:02.00 [RX] - 01 3G \n",
        "Time [s],Value,Parity Error,Framing Error\n0.1,0x01,,\n0.2,0x1FF,,\n",
        "Time,Dir,Data\n0.1,TX,{query}\n0.2,RX,01 3G 30\n",
        "< 0x01\n< 0x02\n< 0x3\n",
        "00000000: 0102  ..\n00000002: 0304  ..\n00000004: 05G6  ..\n",
    ] {
        let got = read_text(text);
        assert!(got.warned("line 3 was left out"), "{text}: {got:?}");
        assert!(!got.chunks.is_empty() && got.error.is_none(), "{text}");
    }
}

#[test]
fn a_lossy_log_gives_capture_advice() {
    let putty = "=~=~=~=~=~=~= PuTTY log 2026.03.14 10:00:00 =~=~=~=~=~=~=\r\n0A0A0601D6t\r";
    for (text, advice) in [
        (putty, "All session output"),
        ("> 2026/03/14 10:00:01.5  length=7 from=0 to=6\n.**PON.", "`socat -x`"),
        ("ffff8801 1000 S Bo:1:002:2 -115 7 = 022a2a50 4f4e03\n", "tcpdump -i usbmon0"),
        ("write(3, \"\\2**PON\\3\"..., 40) = 40\n", "-s 4096"),
        ("1  0.1  a.exe  IRP_MJ_WRITE  Serial0  SUCCESS  Length 7: .**PON.\n", "Show Hex"),
        ("1  0.1  a.exe  IRP_MJ_WRITE  Serial0  SUCCESS  Length 7: 02 2A\n", "Max Output Bytes"),
    ] {
        assert!(read_text(text).warned(advice), "{text}");
    }
}

#[test]
fn rows_that_are_missing_from_a_dump_are_lost_bytes() {
    let got = read_text("00000000: 0102  ..\n00000002: 0304  ..\n00000008: 0506  ..\n");
    assert_eq!(got.events(), [LineEvent::Lost(Some(4))]);
}

#[test]
fn repeated_rows_in_a_dump_are_limited() {
    assert!(read_text("00000000  01 02\n*\nffffff00  01 02\n").failed_with("over 16 MiB"));
}

#[test]
fn an_unsupported_format_gives_advice() {
    for (file, advice) in [
        ("PK\x03\x04metadata", "sigrok-cli -i FILE"),
        ("Docklight Log File (ASCII) - Started\n", "_hex.txt"),
        ("<html><head><title>Docklight Log</title></head>\n", "_hex.txt"),
        ("[\n  {\n    \"data\": \"01 30\"\n  }\n]\n", "one object a line"),
        ("     #  2026-03-01   family  status    recv calc   reply  summary\n", "--export"),
        ("Time [s],Channel 0\n0.1,1\n", "add a serial (UART) analyzer"),
    ] {
        assert!(read(file.as_bytes()).failed_with(advice), "{file}");
    }
}

#[test]
fn ambiguous_text_uses_the_notation_with_frames_and_warns() {
    let got = read_text("60 67 83 62 60 67 67 16 62\n");
    assert_eq!(got.sent_by(Direction::Unknown), b"<CS><CC\x10>");
    assert!(got.warned("read as decimal"), "{:?}", got.warnings);
    assert_eq!(read_text("02 47 41 41 31 30 30 33 32 38 46 35 03").warnings, [""; 0]);
}

#[test]
fn hex_that_has_lost_its_last_digit_is_still_hex() {
    let got = read_text("01 30 41 30 45 30 41 02 30 30 31 30 30 30 36 34 03 77 0\n");
    assert_eq!(got.sent_by(Direction::Unknown), b"\x010A0E0A\x0200100064\x03\x77\0");
}

#[test]
fn text_in_no_format_is_taken_as_bytes_with_a_warning() {
    let got = read_text("Dear colleague,\nthe display is dark.\n");
    assert!(got.format == "raw" && got.warned("unknown format"));
}
