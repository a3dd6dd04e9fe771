//! Tests of times and their units.

use std::time::Duration;

use super::{delay, read_text};

#[test]
fn every_way_to_write_a_time_gives_the_delay() {
    for (heading, first, second) in [
        ("", "2026-03-14 12:59:59.900 p.m.", "2026-03-14 1:00:00.150 p.m."),
        ("", "12:59:59.900", "01:00:00.150"),
        ("", "20260314 100001.000", "20260314 100001.250"),
        ("", "12:2026-03-14 10:00:01.000", "13:2026-03-14 10:00:01.250"),
        ("", "12:10:00:01.000", "13:10:00:01.250"),
        ("", "2026-10-25 02:59:59.900", "2026-10-25 02:00:00.150"),
        ("", "1773482401000", "1773482401250"),
        ("", "1000ms", "1250ms"),
        ("", "2026-03-14 10-00-01-000", "2026-03-14 10-00-01-250"),
        ("", "10h00m01.000s", "10h00m01.250s"),
        ("Time (ms);dir;hex\n", "1000", "1250"),
        ("Zeit [µs];Richtung;Daten\n", "1000000", "1250000"),
        ("time;dir;hex\n", "46095.41667824", "46095.41668113"),
    ] {
        let log = format!("{heading}{first};TX;{{query}}\n{second};RX;{{reply}}\n");
        assert_eq!(delay(&read_text(&log)), Some(Duration::from_millis(250)), "{log}");
    }
}

#[test]
fn a_time_that_is_unreadable_or_runs_backwards_is_a_warning() {
    assert!(read_text("10:00:05 TX {query}\n10:00:01 RX {reply}\n").warned("run backwards"));
    for time in ["noon", "2 min", "2 m", "2 units"] {
        let log = format!("time,dir,hex\n{time},TX,{{query}}\n");
        assert!(read_text(&log).warned("could not be read"), "{time}");
    }
}
