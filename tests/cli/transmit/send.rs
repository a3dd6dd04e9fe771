//! `tapline send`.

use super::{LONG_TIMEOUT, Peer, device};
use crate::common::{Folder, NEC_REPLY, NEC_SET, bytes_from, decode, outline, run};

#[test]
fn a_frame_is_printed_in_each_notation_and_reads_back() {
    for (notation, line) in [
        ("hex", "02 30 31 51 53 54 03"),
        ("crestron", r"\x0201QST\x03"),
        ("amx", r#""$02,'01QST',$03""#),
        ("extron", "%0201QST%03"),
        ("decimal", "2, 48, 49, 81, 83, 84, 3"),
        ("python", r#"b"\x0201QST\x03""#),
        ("vb", r#"Chr(2) & "01QST" & Chr(3)"#),
        ("shell", r"printf '\00201QST\003'"),
        ("c", "{0x02, 0x30, 0x31, 0x51, 0x53, 0x54, 0x03}"),
    ] {
        let printed = run(&["send", "pioneer", "01", "QST", "--notation", notation]).success();
        assert_eq!(printed.text().trim_end(), line);
        assert_eq!(run(&["send", line]).success().text().trim_end(), "02 30 31 51 53 54 03");
    }
}

#[test]
fn a_placeholder_is_filled_in_and_a_wrong_checksum_only_gets_a_warning() {
    let pasted = |checksum: &str| format!("01 30 41 30 41 30 36 02 30 31 44 36 03 {checksum} 0D\n");
    for placeholder in ["??", "BCC"] {
        assert_eq!(run(&["send", &pasted(placeholder)]).success().text(), pasted("74"));
    }
    let wrong = run(&["send", &pasted("75")]).success();
    assert_eq!(wrong.text(), pasted("75"));
    assert!(wrong.stderr.contains("is 75 and should be 74"), "{}", wrong.stderr);
}

#[test]
fn a_command_is_found_by_a_word_and_gets_a_warning_without_its_data() {
    run(&["send", "nec", "--list", "tv", "channel"])
        .reports(0, &["C22D", "set TV channel", "major"]);
    run(&["send", "--list", "hdmi1"]).reports(0, &["nec", "input source (or input)"]);
    assert!(run(&["send", "nec 1 set tv channel"]).success().stderr.contains("lacks its data"));
    assert_eq!(run(&["send", "nec 1 set tv channel 7"]).success().stderr, "");
}

#[test]
fn a_mistake_is_refused_with_advice() {
    run(&["send", "nec", "1", "set", "brightnes", "5"]).refused(&["`brightness`"]);
    run(&["send", "nec 1 power", "--repeat", "3"]).refused(&["--to"]);
}

#[test]
fn the_reply_is_shown_and_both_sides_are_recorded() {
    let (folder, monitor) = (Folder::new(), Peer::simulating(&["nec"]));
    let file = folder.path("sent.pcapng");
    let rows = monitor.run_against(&["send", "nec 1 set brightness 100", "--json", "-w", &file]);
    assert_eq!(outline(&rows.success().records()), ["host ok", "device ok"]);
    assert_eq!(bytes_from(&decode(&file), "host"), NEC_SET);
    assert_eq!(bytes_from(&decode(&file), "device"), NEC_REPLY);
}

#[test]
fn a_link_test_fails_on_a_bad_checksum_or_a_loss() {
    let ping = |port: &str, timeout: [&str; 2]| {
        let args = ["send", "nec 1 set brightness 100", "--repeat=3", "--pause=0", "--to", port];
        run(&[&args[..], &timeout].concat())
    };
    ping(&device(|_| NEC_REPLY.into()), LONG_TIMEOUT)
        .reports(0, &["3 answered, 0 lost", "latency"]);
    let damaged = |_: &[u8]| [&NEC_REPLY[..NEC_REPLY.len() - 2], b"\x05\r"].concat();
    ping(&device(damaged), LONG_TIMEOUT).reports(1, &["3 bad or malformed"]);
    ping(&device(|_| Vec::new()), ["--timeout", "20ms"]).reports(1, &["3 lost (100.0%)"]);
}
