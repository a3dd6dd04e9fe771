//! For tests: a session with a simulator at its other end, on a virtual clock.

use std::io::{self, Cursor};
use std::time::Duration;

use super::session::{Line, Session, Watcher};
use super::simulator::Simulator;
use crate::capture::{Capture, Options, Recorder};
use crate::decode::{Record, Settings};
use crate::protocol::device::Device;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::{Fault, Injector, Planted, Side};
use crate::wire::{Chunk, Chunks, Coverage, Direction, LineSettings, SourceCapabilities, Time};

pub(super) struct Rig {
    wire: Wire,
    pub(super) log: Log,
    settings: Settings,
}

impl Rig {
    /// One display as it leaves the factory, with faults that strike every time.
    pub(super) fn new(family: &str, overrides: Overrides, faults: &[Fault]) -> Self {
        let family = Family::named(family).unwrap();
        let device =
            family.device_model().displays(&[family.device_model().default_address()], &overrides);
        Self::around(family, device, overrides, faults)
    }

    pub(super) fn around(
        family: Family,
        device: Box<dyn Device>,
        overrides: Overrides,
        faults: &[Fault],
    ) -> Self {
        let plant = |&fault| Planted { fault, side: Side::Device, rate: 1.0 };
        let planted: Vec<_> = faults.iter().map(plant).collect();
        let injector = Injector::new(&planted, LineSettings::default(), 1);
        let wire =
            Wire { simulator: Simulator::new(family, device, injector), now: Time::default() };
        let capabilities =
            SourceCapabilities { coverage: Coverage::BothWays, ..SourceCapabilities::default() };
        Self {
            wire,
            log: Log::default(),
            settings: Settings { overrides, capabilities, ..Settings::default() },
        }
    }

    pub(super) fn session(&mut self) -> Session<'_> {
        Session::new(&mut self.wire, &mut self.log, Direction::Host, self.settings)
    }

    /// What the display says to these bytes, given some time.
    pub(super) fn answer(&mut self, request: &[u8], seconds: u64) -> Vec<u8> {
        let (mut session, mut answer) = (self.session(), Vec::new());
        let sent = session.send(request).unwrap();
        session.wait(sent + Duration::from_secs(seconds), |heard| {
            answer.extend(heard.chunks.iter().flat_map(|chunk| chunk.bytes()));
        });
        answer
    }
}

struct Wire {
    simulator: Simulator,
    now: Time,
}

impl Line for Wire {
    fn now(&self) -> Time {
        self.now
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<Time> {
        self.simulator.hear(bytes, self.now);
        Ok(self.now)
    }

    fn read(&mut self, timeout: Duration, peer: Direction, heard: &mut Chunks) {
        // Time always moves, as it does for a real read.
        let until = self.now + timeout.max(Duration::from_nanos(1));
        self.now = self.simulator.deadline().map_or(until, |due| due.clamp(self.now, until));
        if let Some(bytes) = self.simulator.speak(self.now) {
            heard.push(Chunk::new(peer, Some(self.now), &bytes));
        }
    }
}

#[derive(Default)]
pub(super) struct Log {
    pub(super) chunks: Chunks,
    pub(super) findings: Vec<String>,
}

impl Watcher for Log {
    fn traffic(&mut self, chunks: &Chunks) {
        chunks.iter().for_each(|chunk| self.chunks.push(chunk));
    }

    fn record(&mut self, _record: &Record<'_>) {}

    fn report(&mut self, finding: &str) {
        self.findings.push(finding.into());
    }

    fn warn(&mut self, _warning: &str) {}

    fn progress(&mut self, _text: String) {}

    fn idle(&mut self) {}

    fn is_stopped(&self) -> bool {
        false
    }
}

/// These chunks as a capture that has been saved and opened again.
pub(super) fn saved(chunks: &Chunks) -> Capture {
    let mut file = Vec::new();
    let mut recorder = Recorder::new(&mut file, SourceCapabilities::default()).unwrap();
    chunks.iter().for_each(|chunk| recorder.write(chunk).unwrap());
    recorder.flush().unwrap();
    drop(recorder);
    Capture::from_reader("memory", Cursor::new(file), Options::default()).unwrap()
}
