//! For tests: a session connected to a simulated display, on a virtual clock.

use std::io::{self, Cursor};
use std::time::Duration;

use super::session::{Session, Transport, Watcher};
use super::simulator::Simulator;
use crate::capture::{Capture, Options, Recorder};
use crate::decode::{DecoderSettings, OwnedRecord, Record};
use crate::filter::Filter;
use crate::protocol::device::Device;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::{Fault, InjectedFault, Injector, Side};
use crate::wire::{Chunk, Chunks, Coverage, Direction, LineSettings, SourceCapabilities, Time};

pub(super) struct TestRig {
    transport: SimulatedTransport,
    pub(super) log: SessionLog,
    settings: DecoderSettings,
}

impl TestRig {
    /// One display with factory settings. The faults affect every message.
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
        let always = |&fault| InjectedFault { fault, side: Side::Device, rate: 1.0 };
        let planted: Vec<_> = faults.iter().map(always).collect();
        let injector = Injector::new(&planted, LineSettings::default(), 1);
        let transport = SimulatedTransport {
            simulator: Simulator::new(family, device, injector),
            now: Time::default(),
        };
        let capabilities =
            SourceCapabilities { coverage: Coverage::BothWays, ..SourceCapabilities::default() };
        Self {
            transport,
            log: SessionLog::default(),
            settings: DecoderSettings { overrides, capabilities, ..DecoderSettings::default() },
        }
    }

    pub(super) fn session(&mut self) -> Session<'_> {
        Session::new(&mut self.transport, &mut self.log, Direction::Host, self.settings)
    }

    /// Sends `request`, and returns the bytes received in the next `seconds`.
    pub(super) fn answer(&mut self, request: &[u8], seconds: u64) -> Vec<u8> {
        let (mut session, mut answer) = (self.session(), Vec::new());
        let sent = session.send(request).unwrap();
        session.wait(sent + Duration::from_secs(seconds), |received| {
            answer.extend(received.chunks.iter().flat_map(|chunk| chunk.bytes()));
        });
        answer
    }
}

struct SimulatedTransport {
    simulator: Simulator,
    now: Time,
}

impl Transport for SimulatedTransport {
    fn now(&self) -> Time {
        self.now
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<Time> {
        self.simulator.receive(bytes, self.now);
        Ok(self.now)
    }

    fn read(&mut self, timeout: Duration, peer: Direction, received: &mut Chunks) {
        // Time always advances, as it does during a real read.
        let until = self.now + timeout.max(Duration::from_nanos(1));
        self.now = self.simulator.deadline().map_or(until, |due| due.clamp(self.now, until));
        if let Some(bytes) = self.simulator.transmit(self.now) {
            received.push(Chunk::new(peer, Some(self.now), &bytes));
        }
    }
}

#[derive(Default)]
pub(super) struct SessionLog {
    pub(super) chunks: Chunks,
    pub(super) findings: Vec<String>,
    rows: Vec<OwnedRecord>,
}

impl SessionLog {
    /// How many rows match the filter.
    pub(super) fn count(&self, filter: &str) -> u64 {
        let filter = Filter::parse(filter).unwrap();
        self.rows.iter().filter(|row| filter.matches(&row.as_record())).count() as u64
    }
}

impl Watcher for SessionLog {
    fn traffic(&mut self, chunks: &Chunks) {
        chunks.iter().for_each(|chunk| self.chunks.push(chunk));
    }

    fn record(&mut self, record: &Record<'_>) {
        self.rows.push(record.into());
    }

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

/// Records the chunks, and opens the recording as a capture.
pub(super) fn saved(chunks: &Chunks) -> Capture {
    let mut file = Vec::new();
    let mut recorder = Recorder::new(&mut file, SourceCapabilities::default()).unwrap();
    chunks.iter().for_each(|chunk| recorder.write(chunk).unwrap());
    recorder.flush().unwrap();
    drop(recorder);
    Capture::from_reader_with("memory", Cursor::new(file), Options::default()).unwrap()
}
