//! Several files as one capture: one after another, or one for each wire.

use std::path::PathBuf;
use std::vec;

use super::{Capture, Cause, Flow, Options, Output, Reader};
use crate::wire::{Chunk, Chunks, Coverage, Direction, SourceCapabilities, Time};

/// How many chunks a merge hands on in one step.
const MERGE_BATCH: usize = 1024;

/// Files read one after another, as those of a ring are. Only one is open at a time.
pub(super) struct Chain {
    waiting: vec::IntoIter<PathBuf>,
    count: usize,
    current: Option<Capture>,
    options: Options,
    batch: Chunks,
}

impl Chain {
    pub(super) fn new(paths: Vec<PathBuf>, options: Options) -> Self {
        let (count, batch) = (paths.len(), Chunks::default());
        Self { waiting: paths.into_iter(), count, current: None, options, batch }
    }

    fn open_next(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let Some(path) = self.waiting.next() else { return Ok(Flow::End) };
        match Capture::open_with(path, self.options.clone()) {
            Ok(capture) => {
                if out.format.is_empty() {
                    (out.format, out.capabilities) =
                        (capture.format_name(), capture.capabilities());
                }
                self.current = Some(capture);
            }
            // A power cut can leave a ring's newest file so.
            Err(error) if error.is_stub() => out.relay(vec![error.to_string()]),
            Err(error) => return Err(error.into()),
        }
        Ok(Flow::More)
    }
}

impl Reader for Chain {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let Some(capture) = &mut self.current else { return self.open_next(out) };
        let filled = capture.fill(&mut self.batch);
        out.relay(capture.take_warnings());
        self.batch.iter().for_each(|chunk| out.push(chunk));
        if !filled? {
            self.current = None;
        }
        Ok(Flow::More)
    }

    fn progress(&self) -> Option<f64> {
        let opened = (self.count - self.waiting.len()) as f64;
        let unread = 1.0 - self.current.as_ref().map_or(Some(1.0), Capture::progress)?;
        Some((opened - unread) / self.count as f64)
    }
}

/// The host's wire and the device's, in time order. Without times they take turns.
pub(super) struct Merge {
    host: Capture,
    device: Capture,
    latest: Direction,
}

impl Merge {
    pub(super) fn new(host: Capture, device: Capture, out: &mut Output) -> Self {
        let (first, second) = (host.capabilities(), device.capabilities());
        let is_timed =
            |wire: &Capture| wire.out.chunks.get(wire.taken).is_none_or(|it| it.time.is_some());
        out.format = host.format_name();
        out.capabilities = SourceCapabilities {
            // Without times, a reply that is not next in turn may yet be there.
            coverage: if is_timed(&host) && is_timed(&device) {
                Coverage::BothWays
            } else {
                Coverage::OneWay
            },
            reports_line_errors: first.reports_line_errors && second.reports_line_errors,
            trims_line_ends: first.trims_line_ends || second.trims_line_ends,
            settings: first.settings.or(second.settings),
        };
        Self { host, device, latest: Direction::Device }
    }

    /// Hands on the earlier of the two next chunks.
    fn take_one(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        self.latest = match (next_time(&mut self.host)?, next_time(&mut self.device)?) {
            (None, None) => return Ok(Flow::End),
            (Some(_), None) => Direction::Host,
            (None, Some(_)) => Direction::Device,
            (Some(Some(host)), Some(Some(device))) if host <= device => Direction::Host,
            (Some(Some(_)), Some(Some(_))) => Direction::Device,
            (Some(_), Some(_)) => self.latest.opposite(),
        };
        let wire = if self.latest == Direction::Host { &mut self.host } else { &mut self.device };
        if let Some(chunk) = wire.out.chunks.get(wire.taken) {
            // Each file may name the link after its own port, but the two wires are one link.
            let is_main = wire.out.options.names(chunk.link)
                || wire.links().first().is_some_and(|link| link == chunk.link);
            let link = if is_main { Chunk::ONLY_LINK } else { chunk.link };
            out.push(Chunk { link, direction: self.latest, ..chunk });
            wire.taken += 1;
        }
        Ok(Flow::More)
    }
}

/// The stamp of a capture's next chunk, if there is such a chunk.
fn next_time(capture: &mut Capture) -> Result<Option<Option<Time>>, Cause> {
    capture.advance()?;
    Ok(capture.out.chunks.get(capture.taken).map(|chunk| chunk.time))
}

impl Reader for Merge {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        // A pipe's next chunk may be long in coming.
        let batch = if self.progress().is_some() { MERGE_BATCH } else { 1 };
        let mut flow = self.take_one(out);
        while matches!(flow, Ok(Flow::More)) && out.chunks.len() < batch {
            flow = self.take_one(out);
        }
        out.relay(self.host.take_warnings());
        out.relay(self.device.take_warnings());
        flow
    }

    fn progress(&self) -> Option<f64> {
        Some(self.host.progress()?.midpoint(self.device.progress()?))
    }
}
