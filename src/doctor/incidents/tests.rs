//! Tests of incidents, on scripted traffic that goes through the decoder.

use super::incident::{Incident, IncidentKind, MAX_INCIDENTS};
use crate::decode::Decoder;
use crate::doctor::{Diagnosis, Doctor};
use crate::wire::{Chunk, Direction, LineEvent, Time};

#[derive(Default)]
struct Script {
    decoder: Decoder,
    doctor: Doctor,
}

fn time(seconds: f64) -> Option<Time> {
    Some(Time::from_nanos((seconds * 1e3).round() as i64 * 1_000_000))
}

fn nec(header: [u8; 3], message: &str) -> Vec<u8> {
    let rest = format!("{:02X}\x02{message}\x03", message.len() + 2);
    let covered = [b"0", &header[..], rest.as_bytes()].concat();
    [&[1], &covered[..], &[covered.iter().fold(0, |sum, byte| sum ^ byte), b'\r']].concat()
}

impl Script {
    fn send(&mut self, at: f64, wire: Direction, bytes: &[u8]) {
        self.decoder.feed(Chunk::new(wire, time(at), bytes), |it| self.doctor.observe(it));
    }

    fn event(&mut self, at: f64, wire: Direction, event: &LineEvent) {
        self.decoder.feed(Chunk::event(wire, time(at), event), |it| self.doctor.observe(it));
    }

    /// Asks a monitor for its temperature, which it reports in half degrees.
    fn poll(&mut self, at: u32, monitor: u8, degrees: Option<u32>) {
        let (at, id) = (f64::from(at), b'@' + monitor);
        self.send(at, Direction::Host, &nec([id, b'0', b'C'], "0279"));
        if let Some(degrees) = degrees {
            let reply = nec([b'0', id, b'D'], &format!("00027900FFFF{:04X}", degrees * 2));
            self.send(at + 0.1, Direction::Device, &reply);
        }
    }

    fn diagnose(mut self) -> Diagnosis {
        self.decoder.finish(|it| self.doctor.observe(it));
        self.doctor.diagnose()
    }

    fn summaries(self) -> Vec<String> {
        self.diagnose().incidents.into_iter().map(|it| it.summary).collect()
    }
}

fn span(incident: &Incident) -> [Option<Time>; 2] {
    [incident.start.time, incident.end.time]
}

#[test]
fn an_outage_has_its_times_and_the_values_around_it() {
    let mut script = Script::default();
    for round in 0..200 {
        let degrees = (39 + round).min(79);
        script.poll(round * 10, 1, Some(40));
        script.poll(round * 10 + 1, 6, (!(50..62).contains(&round)).then_some(degrees));
    }
    script.poll(2000, 1, Some(40));
    let early = script.doctor.diagnose();
    assert_eq!(span(&early.incidents[0]), [time(501.0), time(621.1)]);
    assert!(
        early.verdict().starts_with("The link mostly works, but NEC monitor 6 stopped"),
        "{}",
        early.verdict()
    );
    let before = "Before: temperature of chosen sensor rose from 39 to 79 °C.";
    assert_eq!(
        script.summaries(),
        [format!("NEC monitor 6 did not answer (12 requests). {before}")]
    );
}

#[test]
fn a_display_that_comes_back_switched_off_is_said_to() {
    let mut script = Script::default();
    (0..10).for_each(|at| script.poll(at, 1, (at < 5).then_some(40)));
    script.send(10.0, Direction::Host, &nec(*b"A0A", "01D6"));
    script.send(10.1, Direction::Device, &nec(*b"0AB", "0200D60000040004"));
    assert_eq!(
        script.summaries(),
        ["NEC monitor 1 did not answer (5 requests). After: power off."]
    );
}

#[test]
fn displays_that_fall_silent_together_share_an_outage() {
    let mut script = Script::default();
    for at in 0..200 {
        script.poll(at, at as u8 % 2 + 1, (!(50..70).contains(&at)).then_some(40));
    }
    assert_eq!(
        script.summaries(),
        ["NEC monitor 1 and NEC monitor 2 did not answer (20 requests)."]
    );
}

#[test]
fn a_gap_in_the_capture_is_no_outage() {
    let kinds = |events: &[(u32, LineEvent)]| {
        let mut script = Script::default();
        for at in 0..100 {
            for (_, event) in events.iter().filter(|(when, _)| *when == at) {
                script.event(f64::from(at) - 0.5, Direction::Device, event);
            }
            script.poll(at, 1, (!(30..60).contains(&at)).then_some(40));
        }
        Vec::from_iter(script.diagnose().incidents.iter().map(|it| it.kind))
    };
    assert_eq!(kinds(&[]), [IncidentKind::Outage]);
    assert_eq!(kinds(&[(60, LineEvent::Lost(None))]), []);
    let unplugged = [(30, LineEvent::Disconnected), (60, LineEvent::Reconnected)];
    assert_eq!(kinds(&unplugged), [IncidentKind::Disconnected]);
}

#[test]
fn a_poll_that_stops_is_listed_but_the_pause_between_rounds_is_not() {
    let mut script = Script::default();
    for round in (0..20).chain(30..40) {
        (0..30).for_each(|id| script.poll(round * 100 + id, id as u8 + 1, Some(40)));
    }
    let incidents = script.diagnose().incidents;
    assert_eq!(Vec::from_iter(incidents.iter().map(span)), [[time(1929.0), time(3000.0)]]);
    assert_eq!(incidents[0].kind, IncidentKind::ControllerSilent);
}

#[test]
fn a_burst_is_listed_but_evenly_spread_errors_are_not() {
    let bursts = |is_damaged: fn(u32) -> bool| {
        let mut script = Script::default();
        for at in 0..400 {
            script.poll(at, 1, Some(40));
            if is_damaged(at) {
                script.event(f64::from(at) + 0.5, Direction::Device, &LineEvent::Framing);
            }
        }
        Vec::from_iter(script.diagnose().incidents.iter().map(span))
    };
    assert_eq!(
        bursts(|at| (100..110).contains(&at) || at % 100 == 50),
        [[time(100.5), time(109.5)]]
    );
    assert!(bursts(|at| at % 3 == 0).is_empty());
    assert!(bursts(|at| at % 40 < 15 && at % 3 == 0).is_empty());
}

#[test]
fn only_the_longest_incidents_of_a_kind_are_kept() {
    let (mut script, mut at) = (Script::default(), 0);
    script.event(0.0, Direction::Unknown, &LineEvent::Marker("start".into()));
    for outage in 0..MAX_INCIDENTS + 7 {
        for request in 0..if outage < 7 { 4 } else { 5 } {
            at += 1;
            script.poll(at, 1, (request == 0).then_some(40));
        }
    }
    script.poll(at + 1, 1, Some(40));
    let Diagnosis { incidents, omitted_incidents, .. } = script.diagnose();
    assert_eq!((incidents.len(), omitted_incidents), (MAX_INCIDENTS + 1, 7));
    assert_eq!(incidents[0].summary, "Marker: start");
    assert!(incidents[1..].iter().all(|it| it.summary.contains("(4 requests)")));
}

#[test]
fn an_input_that_goes_bad_freezes_or_is_swapped_is_listed() {
    let mut script = Script::default();
    for second in 0..100_u8 {
        let (at, live, is_faulty) = (f64::from(second), 20.0 + f32::from(second), second >= 50);
        let swapped = f32::from_bits(live.to_bits().rotate_left(16));
        let inputs = [
            (u8::from(!is_faulty), live),
            (1, live.min(80.0)),
            (1, if is_faulty { swapped } else { live }),
            // An unused input, a set point, and two normal inputs.
            (0, 0.0),
            (1, 50.0),
            (1, live),
            (1, -live),
            (1, 0.0),
        ];
        let block = inputs.map(|(status, value)| [&[status], &value.to_be_bytes()[..]].concat());
        script.send(at, Direction::Host, b"<CD><CI>");
        script.send(at + 0.1, Direction::Device, b"K0");
        script.send(at + 0.2, Direction::Host, &[&block.concat()[..], b"<CI>"].concat());
        script.send(at + 0.3, Direction::Device, b"K0");
    }
    let summaries = script.summaries();
    assert_eq!(summaries.len(), 3, "{summaries:?}");
    assert!(summaries[0].ends_with("input 1 went BAD. Before: 69."), "{summaries:?}");
    assert!(summaries[1].ends_with("look swapped: the other order gives 70."), "{summaries:?}");
    assert!(summaries[2].ends_with("input 2 froze at 80."), "{summaries:?}");
}
