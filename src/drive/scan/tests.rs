//! Scans simulated lines on a virtual clock. Requests and replies take their real time on the wire.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use super::*;
use crate::decode::DecoderSettings;
use crate::drive::session::{Session, Transport};
use crate::drive::test_rig::SessionLog;
use crate::protocol::described::Shipped;
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Family, Overrides};
use crate::wire::{Chunk, Chunks, Direction, LineSettings, Time};

const TWO_MINUTES: Duration = Duration::from_secs(120);

#[derive(Default)]
struct Line {
    /// Each with its rate and its reply time. At any other rate it receives nothing.
    displays: Vec<(Box<dyn Device>, u32, Duration)>,
    echoes: bool,
    /// Every request at another rate draws garbage.
    garbles: bool,
    settings: LineSettings,
    now: Time,
    due: BTreeMap<Time, Vec<u8>>,
    sent: Vec<Vec<u8>>,
}

impl Line {
    fn with(
        mut self,
        family: Family,
        id: &str,
        baud: u32,
        mode: Option<BekaMode>,
        millis: u64,
    ) -> Self {
        let address = family.encoder().parse_address(id).unwrap();
        let overrides = Overrides { beka_mode: mode, ..Overrides::default() };
        let device = family.device_model().displays(&[address], &overrides);
        self.displays.push((device, baud, Duration::from_millis(millis)));
        self
    }

    /// Returns the displays too, as `nec 37 9600`.
    fn scan(&mut self, spaces: &[SearchSpace]) -> (Vec<String>, ScanResult) {
        let describe =
            |it: &FoundDisplay| format!("{:?} {} {}", it.family, it.probe.to, it.line.baud);
        let line = self.settings;
        let options =
            ScanOptions { spaces, line, wait: None, is_exhaustive: false, describe: &describe };
        let mut log = SessionLog::default();
        let settings = DecoderSettings::default();
        let result = run(&mut Session::new(self, &mut log, Direction::Host, settings), &options);
        (log.findings, result)
    }
}

impl Transport for Line {
    fn now(&self) -> Time {
        self.now
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<Time> {
        let char_time = self.settings.char_time();
        let end = self.now + char_time * bytes.len() as u32;
        self.sent.push(bytes.into());
        self.due.extend(self.echoes.then(|| (end, bytes.into())));
        for (device, baud, delay) in &mut self.displays {
            let mut replies = Vec::new();
            if *baud == self.settings.baud {
                bytes.iter().for_each(|&byte| device.receive(byte, end, &mut replies));
            } else if self.garbles {
                self.due.insert(end + *delay, vec![0xF8, 0x80, 0x1E]);
            }
            let reply: Vec<_> = replies.into_iter().flat_map(|reply| reply.bytes).collect();
            for (count, piece) in (1..).zip(reply.chunks(8)) {
                // Displays that send at the same time damage each other's bytes.
                let collide = |bytes: &mut Vec<u8>| bytes[0] = 0x55;
                let time = end + *delay + char_time * 8 * count;
                self.due.entry(time).and_modify(collide).or_insert(piece.into());
            }
        }
        Ok(end)
    }

    fn read(&mut self, timeout: Duration, peer: Direction, received: &mut Chunks) {
        self.now = self.now + timeout.max(Duration::from_nanos(1));
        if let Some(next) = self.due.first_entry().filter(|next| *next.key() <= self.now) {
            self.now = *next.key();
            received.push(Chunk::new(peer, Some(self.now), &next.remove()));
        }
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.settings = settings;
        Ok(())
    }
}

fn family(name: &str) -> Family {
    Family::named(name).unwrap()
}

/// The likeliest 12 addresses, at the two likeliest settings.
fn likeliest(family: Family) -> [SearchSpace; 1] {
    let mut space = SearchSpace::whole(family);
    space.addresses.truncate(12);
    space.lines.truncate(2);
    [space]
}

#[test]
fn without_hints_the_scan_ends_within_two_minutes() {
    let spaces: Vec<_> = Family::all().map(SearchSpace::whole).collect();
    for (name, id, baud, mode, millis) in [
        ("nec", "37", 9600, None, 150),
        ("pioneer", "05", 19200, None, 50),
        ("beka", "12", 4800, Some(BekaMode::Crc), 50),
    ] {
        let mut line =
            Line { garbles: true, ..Line::default() }.with(family(name), id, baud, mode, millis);
        assert_eq!(line.scan(&spaces).0, [format!("{name} {id} {baud}")]);
        let elapsed = line.now.since(Time::default());
        assert!(elapsed < TWO_MINUTES, "{name}: {elapsed:?}");
    }
}

#[test]
fn a_beka_unit_is_found_with_its_mode_alone_or_on_a_bus() {
    for (mode, id) in BekaMode::ALL.into_iter().flat_map(|mode| [(mode, "0"), (mode, "7")]) {
        let mut line = Line::default().with(family("beka"), id, 19200, Some(mode), 20);
        let (found, result) = line.scan(&likeliest(family("beka")));
        assert_eq!(found, [format!("beka {id} 19200")], "{mode:?}");
        assert_eq!(result.displays[0].probe.mode.beka_mode, Some(mode), "unit {id}");
        assert!(!result.displays[0].is_duplicate && result.collisions.is_empty());
    }
}

#[test]
fn a_late_reply_is_given_to_the_display_that_sent_it() {
    let pioneer = family("pioneer");
    let slow = |line: Line, id| line.with(pioneer, id, 9600, None, 400);
    let (mut found, result) =
        ["04", "05", "0A"].into_iter().fold(Line::default(), slow).scan(&likeliest(pioneer));
    found.sort();
    assert_eq!(found, ["pioneer 04 9600", "pioneer 05 9600", "pioneer 0A 9600"]);
    assert!(
        result.displays.iter().all(|it| it.power.as_deref() == Some("on") && it.model.is_some())
    );
}

#[test]
fn an_echo_is_no_display_and_hides_none() {
    for name in ["nec", "pioneer", "beka"] {
        let echoing = || Line { echoes: true, ..Line::default() };
        let (found, result) = echoing().scan(&likeliest(family(name)));
        assert!(found.is_empty() && result.has_echo && result.garbled_lines.is_empty(), "{name}");
        let mut line = echoing().with(family(name), "6", 9600, None, 20);
        assert_eq!(line.scan(&likeliest(family(name))).0.len(), 1, "{name}");
    }
}

#[test]
fn two_displays_on_one_id_differ_from_one_at_a_wrong_rate() {
    let nec = family("nec");
    let pair =
        |millis| Line::default().with(nec, "5", 9600, None, 100).with(nec, "5", 9600, None, millis);
    assert!(pair(160).scan(&likeliest(nec)).1.displays[0].is_duplicate);
    let (found, result) = pair(100).scan(&likeliest(nec));
    assert!(found.is_empty());
    assert_eq!(result.collisions, [(nec, nec.encoder().parse_address("5").unwrap())]);

    let mut line = Line { garbles: true, ..Line::default() }.with(nec, "5", 19200, None, 100);
    let (found, result) = line.scan(&likeliest(nec));
    assert!(found.is_empty() && result.collisions.is_empty());
    assert_eq!(result.garbled_lines, [LineSettings::default()]);
}

#[test]
fn a_described_family_gets_only_its_harmless_requests() {
    let samsung = Shipped::named("samsung-mdc").unwrap().family().unwrap();
    let mut line = Line::default().with(samsung, "9", 19200, None, 20);
    let (found, result) = line.scan(&likeliest(samsung));
    assert_eq!(found, ["samsung-mdc 9 19200"]);
    assert_eq!(result.displays[0].power.as_deref(), Some("on"));
    // Command 11 with no data reads the power state.
    assert!(line.sent.iter().all(|request| matches!(request[..], [0xAA, 0x11, _, 0, _])));
}
