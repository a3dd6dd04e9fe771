//! The details of findings about behaviour and time, and the notes for harmless habits.

use std::time::Duration;

use fastrand::Rng;

use super::setup::{TapSetup, causes, family, seeds};
use crate::doctor::{Diagnosis, Finding, Incident, IncidentKind};
use crate::protocol::Overrides;
use crate::sim::site::{Behaviour, Site};
use crate::wire::Direction::{self, Device, Host};
use crate::wire::{Chunk, Chunks, Time};

/// Messages with their times in milliseconds.
#[derive(Default)]
struct Script(Vec<(u64, Direction, Vec<u8>)>);

impl Script {
    fn add(&mut self, millis: u64, wire: Direction, bytes: &[u8]) {
        self.0.push((millis, wire, bytes.to_vec()));
    }

    /// An NEC request, and after `delay` the reply with this type and message, if there is one.
    fn nec(&mut self, millis: u64, id: u8, words: &str, reply: Option<(u64, &str)>) {
        let request =
            family("nec").encoder().build(&format!("{id} {words}"), &Overrides::default());
        self.add(millis, Host, &request.unwrap()[0].bytes);
        if let Some((delay, (kind, message))) = reply.map(|(delay, text)| (delay, text.split_at(1)))
        {
            let (source, len) = (char::from(b'@' + id), message.len() + 2);
            let covered = format!("00{source}{kind}{len:02X}\x02{message}\x03").into_bytes();
            let checksum = covered.iter().fold(0, |sum, byte| sum ^ byte);
            self.add(millis + delay, Device, &[b"\x01", &covered[..], &[checksum, b'\r']].concat());
        }
    }

    fn diagnose(mut self) -> Diagnosis {
        self.0.sort_by_key(|message| message.0);
        let mut chunks = Chunks::default();
        for (millis, wire, bytes) in &self.0 {
            let time = Time::default() + Duration::from_millis(*millis);
            chunks.push(Chunk::new(*wire, Some(time), bytes));
        }
        TapSetup::TwoWires.diagnose(&chunks)
    }
}

const POWER_ON: &str = "B0200D60000040001";
const STANDBY: &str = "B0200D60000040002";
const VOLUME: &str = "D0000620000640032";
const VOLUME_REFUSED: &str = "D0100620000640000";

#[track_caller]
fn only_finding(diagnosis: &Diagnosis, cause: &str, confidence: &str) -> Finding {
    assert_eq!(causes(diagnosis), [cause], "{:?}", diagnosis.findings());
    assert_eq!(diagnosis.findings()[0].confidence(), confidence);
    diagnosis.findings()[0].clone()
}

fn notes(diagnosis: &Diagnosis) -> Vec<&'static str> {
    assert_eq!(causes(diagnosis), [""; 0], "{:#?}", diagnosis.findings());
    diagnosis.notes().iter().map(Finding::cause).collect()
}

#[test]
fn harmless_habits_are_notes() {
    let habits =
        [(Behaviour::UnsupportedQuery, "unsupported-query"), (Behaviour::IdSearch, "id-search")];
    for (behaviour, note) in habits {
        let site = Site::simulate(behaviour, &mut Rng::with_seed(1));
        assert_eq!(notes(&TapSetup::TwoWires.diagnose(&site.chunks)), [note]);
    }
}

#[test]
fn refusals_are_harmless_if_the_next_power_report_is_standby() {
    let polls = |power_later| {
        let mut script = Script::default();
        for round in 0..12 {
            let (power, volume) = match round {
                ..5 => (POWER_ON, VOLUME),
                5 => (POWER_ON, VOLUME_REFUSED),
                _ => (power_later, VOLUME_REFUSED),
            };
            script.nec(round * 2000, 1, "power", Some((100, power)));
            script.nec(round * 2000 + 1000, 1, "get volume", Some((100, volume)));
        }
        script.diagnose()
    };
    assert_eq!(notes(&polls(STANDBY)), ["standby"]);
    only_finding(&polls(POWER_ON), "refused", "certain");
}

#[test]
fn replies_that_a_slow_clock_puts_before_their_requests_are_a_note() {
    let mut script = Script::default();
    for step in 0..200 {
        let (words, reply) = [("power", POWER_ON), ("get volume", VOLUME)][step as usize % 2];
        script.nec(1000 + step * 1000, 1, words, Some((90, reply)));
        script.0.last_mut().unwrap().0 -= step;
    }
    assert_eq!(notes(&script.diagnose()), ["clock-drift"]);
}

#[test]
fn an_old_set_that_acknowledges_no_setting_is_a_note() {
    let mut script = Script::default();
    for start in [0, 30_000, 60_000] {
        script.add(start, Host, b"\x0201AJY\x03");
        script.add(start + 10_000, Host, b"\x0201CNT128\x03");
        script.add(start + 20_000, Host, b"\x0201GPS\x03");
        script.add(start + 20_100, Device, b"\x02128127130016032\x03");
    }
    assert_eq!(notes(&script.diagnose()), ["no-acknowledgement"]);
}

#[test]
fn a_timeout_that_covers_the_slowest_reply_is_named() {
    let mut script = Script::default();
    for round in 0..24 {
        let (start, is_slow) = (round * 3000, round % 4 == 0);
        script.nec(start, 1, "power", Some((if is_slow { 900 } else { 100 }, POWER_ON)));
        let (next, delay) = if is_slow { (500, 450) } else { (1000, 100) };
        script.nec(start + next, 1, "get volume", Some((delay, VOLUME)));
    }
    let finding = only_finding(&script.diagnose(), "late-reply", "certain");
    assert!(finding.evidence().contains("after 500 ms") && finding.fix().contains("1.5 s"));
}

#[test]
fn a_chain_that_never_worked_names_both_causes() {
    let mut script = Script::default();
    for step in 0..40 {
        let id = 1 + step as u8 % 4;
        script.nec(step * 3000, id, "power", (id <= 2).then_some((100, POWER_ON)));
    }
    let finding = only_finding(&script.diagnose(), "no-reply", "likely");
    assert!(finding.fix().contains("chain is broken after NEC monitor 2"), "{finding:?}");
}

#[test]
fn one_cut_reply_does_not_hide_the_outage_after_it() {
    let mut script = Script::default();
    for step in 0..60 {
        script.nec(step * 3000, 1, "power", (step <= 30).then_some((100, POWER_ON)));
        if step == 30 {
            script.0.last_mut().unwrap().2.truncate(12);
        }
    }
    assert_eq!(causes(&script.diagnose())[0], "no-reply");
}

#[test]
fn a_download_that_pauses_for_over_two_seconds_is_a_byte_gap() {
    let mut script = Script::default();
    let block = [&[1, 0x42, 0x3A, 0x10, 0x20].repeat(8)[..], b"<CI>"].concat();
    for round in 0..20 {
        let start = round * 6000;
        script.add(start, Host, b"<CD><CI>");
        script.add(start + 50, Device, b"K0");
        if round % 4 == 3 {
            script.add(start + 100, Host, &block[..22]);
            script.add(start + 2150, Device, b"E0");
            script.add(start + 2600, Host, &block[22..]);
        } else {
            script.add(start + 100, Host, &block);
            script.add(start + 200, Device, b"K0");
        }
    }
    only_finding(&script.diagnose(), "byte-gap", "certain");
}

#[test]
fn a_television_that_answers_no_query_is_not_healthy() {
    let mut script = Script::default();
    for (step, request) in (0..12).zip([b"\x02**PON\x03", b"\x02**INP\x03"].iter().cycle()) {
        script.add(step * 4000, Host, *request);
    }
    only_finding(&script.diagnose(), "no-reply", "likely");
}

#[test]
fn a_chain_that_wakes_on_any_request_is_a_sleeping_display() {
    let mut script = Script::default();
    for (burst, step) in (0..10).flat_map(|burst| (0..6).map(move |step| (burst, step))) {
        let id = 1 + (burst + step) as u8 % 3;
        script.nec(
            burst * 600_000 + step * 3000,
            id,
            "power",
            (step > 0).then_some((100, POWER_ON)),
        );
    }
    only_finding(&script.diagnose(), "sleeping-display", "certain");
}

#[test]
fn repeats_show_although_some_requests_are_due_twice_in_a_row() {
    let (mut script, polls) = (Script::default(), [("power", POWER_ON), ("get volume", VOLUME)]);
    for attempt in 0..36 {
        let (words, reply) = polls[usize::from(attempt / 3 % 3 == 2)];
        script.nec(attempt * 3000, 1, words, Some((100, reply)));
    }
    let finding = only_finding(&script.diagnose(), "reply-not-heard", "likely");
    assert!(finding.evidence().contains("sent 3 times"), "{finding:?}");
}

#[test]
fn the_command_before_a_quiet_time_is_named_in_words() {
    let mut script = Script::default();
    script.nec(0, 1, "power on", Some((100, "B00C203D60001")));
    for step in 1..40 {
        script.nec(step * 3000, 1, "power", (step > 4).then_some((100, POWER_ON)));
    }
    let diagnosis = script.diagnose();
    assert_eq!(causes(&diagnosis), ["too-fast"]);
    assert!(diagnosis.findings()[0].fix().contains("power"), "{:?}", diagnosis.findings());
}

#[test]
fn clocks_that_drift_give_no_outage() {
    for seed in seeds(6) {
        let site = Site::simulate(Behaviour::ClockDrift, &mut Rng::with_seed(seed));
        let diagnosis = TapSetup::TwoWires.diagnose(&site.chunks);
        let is_outage = |it: &&Incident| it.kind == IncidentKind::Outage;
        assert_eq!(diagnosis.incidents.iter().find(is_outage), None, "{}", site.description);
    }
}

#[test]
fn refusals_of_commands_that_do_not_exist_may_be_damage() {
    let mut script = Script::default();
    for step in 0..30 {
        let (request, reply) = match step {
            ..10 => ("VOL010", "VOL010"),
            _ => (["RKH010", "IJ1"][step as usize % 2], "ERR"),
        };
        script.add(step * 2000, Host, format!("\x0201{request}\x03").as_bytes());
        script.add(step * 2000 + 80, Device, format!("\x02{reply}\x03").as_bytes());
    }
    only_finding(&script.diagnose(), "refused", "likely");
}
