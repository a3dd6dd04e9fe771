//! `tapline simulate`.

use std::io::Write;

use super::{NEC_NULL, Peer};
use crate::common::{NEC_BAD, NEC_REPLY, NEC_SET, outline, read_exactly, run};

#[test]
fn a_monitor_answers_as_the_manual_says_and_shows_its_rows() {
    let monitor = Peer::simulating(&["nec"]).running;
    let mut line = monitor.connect();
    line.write_all(NEC_SET).unwrap();
    assert_eq!(read_exactly(&line, NEC_REPLY.len()), NEC_REPLY);
    line.write_all(NEC_BAD).unwrap();
    assert_eq!(read_exactly(&line, NEC_NULL.len()), NEC_NULL);
    let rows = outline(&monitor.wait_for_records(4));
    assert_eq!(rows, ["host ok", "device ok", "host bad", "device ok"]);
}

#[test]
fn each_display_keeps_its_settings_from_one_connection_to_the_next() {
    let sets = Peer::simulating(&["pioneer", "--id", "01,02"]);
    sets.run_against(&["send", "pioneer 02 volume 7"]).success();
    for (words, reply) in [("pioneer 01 VOL", "30 32 30 03"), ("pioneer 02 VOL", "30 30 37 03")] {
        let rows = sets.run_against(&["send", words, "--json"]).success().records();
        assert_eq!(rows[1]["hex"], format!("02 56 4F 4C {reply}"));
    }
}

#[test]
fn a_seed_injects_the_same_faults_again() {
    let replies = |seed| {
        let monitor = Peer::simulating(&["nec", "--fault", "bit-errors:50%", "--seed", seed]);
        let mut line = monitor.running.connect();
        line.write_all(&NEC_SET.repeat(20)).unwrap();
        read_exactly(&line, 20 * NEC_REPLY.len())
    };
    let first = replies("1");
    let intact = first.chunks(NEC_REPLY.len()).filter(|&reply| reply == NEC_REPLY).count();
    assert!((3..=17).contains(&intact), "{intact}");
    assert_eq!(first, replies("1"));
    assert_ne!(first, replies("2"));
}

#[test]
fn what_cannot_be_simulated_is_refused() {
    let simulate = |args: &[&str]| run(&[&["simulate", "--on", "listen://0"], args].concat());
    simulate(&["nec", "--id", "all"]).refused(&["an ID of its own"]);
    simulate(&["nec", "--fault", "gremlins"]).refused(&["bit-errors"]);
    simulate(&["nec", "--fault", "echo:2"]).refused(&["from 0 to 1"]);
}

#[test]
fn a_fault_that_would_not_show_gets_a_warning() {
    let unit = Peer::simulating(&["beka", "--fault", "checksum-bug"]);
    assert!(unit.running.wait_for_stderr("warning: ").starts_with("checksum-bug finds nothing"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_pty_is_served_and_its_link_removed_at_the_end() {
    use crate::common::{Folder, Running};

    let folder = Folder::new();
    let link = folder.path("unit");
    let unit = Running::start(&["simulate", "beka", "--on", &format!("pty:{link}")]).ready();
    let rows = run(&["send", "beka <CS>", "--to", &link, "--json", "--timeout", "30s"]);
    assert_eq!(rows.success().records()[1]["hex"], "4B 30");
    unit.interrupt();
    assert!(std::fs::symlink_metadata(link).is_err());
}
