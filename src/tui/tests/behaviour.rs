//! What the keys and the mouse do.

use std::fs;

use ratatui::style::Modifier;

use super::*;
use crate::doctor::{Cause, Confidence, Finding};
use crate::tui::focus::Page;
use crate::wire::LineEvent;

#[test]
fn jumps_reach_errors_numbers_replies_and_retries() {
    let mut ui = TestUi::file();
    ui.keys("e").is_on(4).keys("r").is_on(3).keys("r").is_on(4);
    ui.keys("e").is_on(5).keys("R").is_on(6).keys("R").is_on(5).keys("E").is_on(4);
    ui.keys(":2\n").is_on(2).keys("j↓k").is_on(3).keys("g").is_on(1);
    ui.keys(":99\n").shows("the records run from 1 to").keys("\x1B").is_on(1);
}

#[test]
fn a_time_leads_to_the_first_record_from_then_on() {
    let mut ui = TestUi::file();
    ui.keys(":1:46:42\n").is_on(5).keys(":2001-09-09 01:46:40.5\n").is_on(3);
    ui.keys(":3s\n").is_on(6).keys(":01:00\n").is_on(1);
    ui.keys(":02:00\n").shows("run from 2001-09-09 01:46:40 to");
}

#[test]
fn a_range_is_listed_and_diagnosed_alone() {
    let mut ui = TestUi::file();
    let whole = ui.app.diagnosis.as_ref().unwrap().verdict().to_owned();
    ui.keys(":1:46:41..1:46:42\n").lists(&[3, 4]);
    ui.keys(":6..7\n").lists(&[6, 7]).keys("d").shows("only records 6 to 7");
    assert_ne!(ui.app.diagnosis.as_ref().unwrap().verdict(), whole);
    ui.keys("\x1B\x1B").lacks("filter:");
    assert_eq!(ui.app.diagnosis.as_ref().unwrap().verdict(), whole);
}

#[test]
fn a_jump_clears_a_filter_that_hides_its_target() {
    TestUi::file().keys("<").is_on(2).keys("r").is_on(1).shows("the filter hid record 1");
}

#[test]
fn one_key_filters_combine_with_a_typed_one_and_toggle() {
    let mut ui = TestUi::file();
    ui.keys("/bad or n == 1\n").lists(&[1, 4, 5]);
    ui.keys("1").lists(&[1, 5]).shows("nec and (bad or n == 1)");
    ui.keys("!").lists(&[5]).keys("2<").lists(&[4]).keys(">").shows("Nothing matches");
    ui.keys(">2!").lists(&[1, 4, 5]).keys("\x1B").lacks("filter:");
}

#[test]
fn the_filter_bar_shows_mistakes_completes_and_recalls() {
    let mut ui = TestUi::file();
    ui.keys("/bad or pion").shows(" filter: bad or pion\n                ^^^^\n");
    ui.keys("\n").shows("^^^^").keys("\t").shows("bad or pioneer\n").keys("\n").lists(&[3, 4, 5]);
    ui.keys("/ok\n/↑↑").shows("filter: bad or pioneer\n").keys("↓\n").lists(&[1, 2, 6, 7]);
}

#[test]
fn a_search_finds_text_and_hex_and_wraps_around() {
    let mut ui = TestUi::file();
    ui.keys("fgaa1003\n").is_on(4).keys("f03 04\n").is_on(7);
    ui.keys("n").is_on(2).shows("wrapped around").keys("N").is_on(7);
    ui.keys("fzebra\n").is_on(7).shows("no match");
}

#[test]
fn time_is_absolute_relative_or_since_the_row_above() {
    let mut ui = TestUi::file();
    ui.shows("01:46:41.028").keys("t").shows(" 1.028 ").keys("t").shows("+0.028");
    ui.keys("<").shows("+0.898");
}

#[test]
fn selecting_a_field_highlights_its_bytes_and_a_byte_selects_its_field() {
    let highlighted = |ui: &TestUi| -> String {
        let cells = ui.terminal.backend().buffer().content.chunks(80).skip(15);
        let cells = cells.flat_map(|row| &row[37..]);
        let highlighted = cells.filter(|cell| cell.modifier.contains(Modifier::REVERSED));
        highlighted.map(|cell| cell.symbol()).collect()
    };
    let mut ui = TestUi::file();
    assert_eq!(highlighted(ui.keys("e")), "");
    assert_eq!(highlighted(ui.keys("→→")), ["47 41 41", "GAA"].concat());
    ui.click("46 35").shows("▶checksum").shows("byte 10: 70 = 01000110");
}

#[test]
fn a_damaged_frame_and_its_retry_each_show_the_difference() {
    let mut ui = TestUi::file();
    ui.keys(":5\n").shows("differs from #6").shows("36 became 37");
    ui.keys("j").shows("differs from #5").shows("36 became 37");
}

#[test]
fn the_mouse_chooses_rows_scrolls_and_presses_hints() {
    let mut ui = TestUi::file();
    ui.click("01:46:41.028").is_on(4).send(&mouse(MouseEventKind::ScrollUp, 5, 5)).is_on(1);
    ui.click("next error").is_on(4).click("×").is_on(5);
}

#[test]
fn a_live_list_follows_until_it_is_paused() {
    let mut ui = TestUi::live();
    ui.is_on(7).receive(&[(4000, Direction::Host, NEC_SET)]).is_on(8);
    ui.keys(" ").receive(&[(4100, Direction::Device, NEC_REPLY)]).is_on(8).shows("PAUSED, 1 new");
    ui.lacks("01:46:44.100").keys(" ").is_on(9).keys("k").shows("PAUSED").keys("G").is_on(9);
    ui.shows("LIVE");
}

#[test]
fn rows_dropped_from_a_full_list_are_reported() {
    let mut ui = TestUi::new(0, Source::Live);
    let flood = NEC_SET.repeat(17_000);
    ui.keys("1 ").receive(&[(0, Direction::Host, &flood)]).shows("16,384 older rows dropped");
    ui.keys(" g")
        .shows("▶16385")
        .keys(":5\n")
        .shows("record 5 was dropped from the list to save memory");
}

#[test]
fn quitting_with_unsaved_traffic_offers_to_save_it() {
    let mut ui = TestUi::live();
    ui.keys("q").shows("has not been saved").keys("\x1B").lacks("has not been saved");
    assert!(!ui.keys("/\x03").app.has_quit);
    assert!(ui.keys("q").app.has_quit);

    let mut ui = TestUi::live();
    assert!(ui.keys("qskept.pcapng\n").app.has_quit);
    assert_eq!(ui.recording.borrow().name.as_deref(), Some("kept.pcapng"));
    assert!(TestUi::file().keys("q").app.has_quit);
}

#[test]
fn keys_start_a_recording_and_add_a_marker() {
    let mut ui = TestUi::live();
    ui.lacks("REC").keys("w\n").shows("● REC").keys("mtouched the cable\n");
    assert_eq!(ui.recording.borrow().markers, ["touched the cable"]);
    assert!(ui.keys("q").app.has_quit);
}

#[test]
fn the_view_is_exported_and_nothing_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bad.bin");
    let export = format!("x{}\n", path.display());
    let mut ui = TestUi::file();
    ui.keys("/bad\n").keys(&export).shows("exported 2 records");
    ui.keys("\x1B").keys(&export).shows("exists");
    assert_eq!(fs::read(path).unwrap(), [PIONEER_BAD, NEC_DAMAGED].concat());
}

#[test]
fn half_an_export_is_not_left_behind() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("half.csv");
    let mut ui = TestUi::new(usize::MAX, |_| Source::File);
    ui.receive(&TRAFFIC).keys(&format!("x{}\n", path.display())).keys("q").shows("not finished");
    assert!(path.exists());
    drop(ui);
    assert!(!path.exists());
}

#[test]
fn a_slow_filter_shows_progress_and_can_be_cancelled() {
    let mut ui = TestUi::file();
    ui.app.set_filter("\"power\"");
    ui.terminal.draw(|frame| panes::draw(&mut ui.app, frame)).unwrap();
    ui.shows("filtering 0%; Esc cancels").keys("\x1B").shows("filter cancelled").is_on(1);
}

#[test]
fn the_doctors_view_keeps_up_with_a_line_and_is_saved_as_a_page() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.html");
    let mut ui = TestUi::live();
    ui.keys("d\t").shows("7 frames in").shows("NEC monitor 1").shows("20-30 ms");
    ui.receive(&[(4000, Direction::Host, NEC_SET)]).end().shows("8 frames in");
    ui.keys(&format!("x{}\n", path.display())).shows("the report is in");
    assert!(fs::read_to_string(path).unwrap().contains("8 frames in"));
    ui.keys("↑").shows("Findings").keys("d").is_on(8);
}

#[test]
fn a_marker_shows_on_the_timeline() {
    let mut ui = TestUi::live();
    let (marker, feed) = (LineEvent::Marker("here".into()), &ui.app.feed);
    let chunk = Chunk::event(Direction::Unknown, Some(timestamp(3500)), &marker);
    ui.decoder.feed(chunk, |record| feed.record(record));
    ui.receive(&[(4000, Direction::Host, NEC_SET)]);
    let screen = ui.screen();
    assert_eq!(
        Vec::from_iter(screen.lines().nth(2).unwrap().split_whitespace()),
        ["errors", "×", "×", "m", "▲"]
    );
}

#[test]
fn enter_on_a_finding_filters_the_list_to_its_frames() {
    let finding = |cause, frames: &[u64]| Finding {
        cause,
        confidence: Confidence::Likely,
        link: "0".into(),
        evidence: "what shows it".into(),
        fix: "what to do".into(),
        frames: frames.into(),
        count: frames.len() as u64,
        examples: Vec::new(),
    };
    let mut ui = TestUi::file();
    ui.keys("d").app.diagnosis.as_mut().unwrap().findings =
        vec![finding(Cause::ECHO, &[1]), finding(Cause::BIT_ERRORS, &[4, 5])];
    ui.keys("↓").shows("▶ bit-errors (likely)").keys("\n").lists(&[4, 5]).is_on(4);
    assert!(ui.app.page == Page::Records);
    ui.shows("the frames that show bit-errors").keys("\x1B").lacks("filter:").is_on(4);
}

#[test]
fn enter_on_an_incident_goes_to_its_first_unanswered_request() {
    let mut ui = TestUi::new(usize::MAX, |_| Source::File);
    for second in 0..10 {
        ui.receive(&[(second * 1000, Direction::Host, NEC_SET)]);
        if !(2..8).contains(&second) {
            ui.receive(&[(second * 1000 + 130, Direction::Device, NEC_REPLY)]);
        }
    }
    ui.end().keys("d↓").shows("▶ 01:46:42-01:46:48  NEC monitor 1 did not answer (6 requests).");
    ui.keys("\n").is_on(5).shows("NO REPLY set");
}

#[test]
fn the_next_error_can_be_a_refusal_behind_a_finding() {
    let mut ui = TestUi::new(usize::MAX, |_| Source::File);
    for second in 0..10 {
        ui.receive(&[
            (second * 1000, Direction::Host, b"\x0201VOL020\x03"),
            (second * 1000 + 30, Direction::Device, b"\x02XXX\x03"),
        ]);
    }
    ui.end().keys("e").is_on(2).keys("e").is_on(4).keys("E").is_on(2);
}

#[test]
fn a_note_is_shown_and_follows_its_row_into_the_export() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("part.txt");
    let mut ui = TestUi::file();
    ui.keys(":4\nmlift\nm starts\n").shows("[lift starts]").keys("q").shows("1 note not exported");
    assert!(!ui.app.has_quit);
    ui.keys(&format!("x{}\n", path.display()));
    let text = std::fs::read_to_string(path).unwrap();
    let last_row_4 = text.lines().rfind(|row| row.trim_start().starts_with("4 "));
    assert!(last_row_4.unwrap().contains("lift starts"), "{text}");
}
