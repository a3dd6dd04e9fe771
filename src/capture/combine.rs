//! Reads several files as one capture: in sequence, or merged from one file per direction.

use std::mem;
use std::path::{Path, PathBuf};

use super::record::missing_between;
use super::{Capture, CaptureError, Output, ReadError, ReadStatus, Reader};
use crate::wire::text::Visible;
use crate::wire::{Chunk, Chunks, Coverage, Direction, LineEvent, SourceCapabilities, Time};

/// Chunks that a merge outputs per step. This bounds the memory of a batch.
const MERGE_BATCH: usize = 1024;

/// Files read in sequence, such as the files of a ring. Only one is open at a time.
///
/// Where a file is missing or cut short, a `lost` event comes before the next traffic, so that no
/// display is blamed for the gap.
pub(super) struct FileSequence<F> {
    paths: Vec<PathBuf>,
    /// The files belong to a ring, so a gap in their numbers is a missing file.
    is_ring: bool,
    open: F,
    /// How many of `paths` have been opened.
    opened: usize,
    current: Option<Capture>,
    batch: Chunks,
    /// The links of the last file that had traffic, and its last timestamp.
    links: Vec<String>,
    latest: Option<Time>,
    is_in_gap: bool,
    /// The first damaged file. It fails the capture only after the later files have been read.
    damage: Option<CaptureError>,
}

impl<F: Fn(&Path) -> Result<Capture, CaptureError>> FileSequence<F> {
    pub(super) fn new(paths: Vec<PathBuf>, is_ring: bool, open: F) -> Self {
        let (batch, links, damage) = Default::default();
        Self {
            paths,
            is_ring,
            open,
            opened: 0,
            current: None,
            batch,
            links,
            latest: None,
            is_in_gap: false,
            damage,
        }
    }

    fn open_next(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let Some(path) = self.paths.get(self.opened) else {
            return self.damage.take().map_or(Ok(ReadStatus::End), |error| Err(error.into()));
        };
        let previous = self.paths[..self.opened].last().filter(|_| self.is_ring);
        if let Some([first, last]) = previous.and_then(|previous| missing_between(previous, path)) {
            let files = if first == last {
                format!("{} is", first.display())
            } else {
                format!("{} to {} are", first.display(), last.display())
            };
            let warning = format!("{} missing from the ring, so traffic is lost", Visible(&files));
            out.forward_warnings(vec![warning]);
            self.is_in_gap = true;
        }
        self.opened += 1;
        match (self.open)(path) {
            Ok(capture) => {
                if out.format.is_empty() {
                    (out.format, out.capabilities) =
                        (capture.format_name(), capture.capabilities());
                }
                self.current = Some(capture);
            }
            Err(error) => self.skip_rest_of_file(error, out)?,
        }
        Ok(ReadStatus::More)
    }

    fn skip_rest_of_file(
        &mut self,
        error: CaptureError,
        out: &mut Output,
    ) -> Result<(), ReadError> {
        self.is_in_gap = true;
        if error.is_damage() && self.damage.is_none() {
            self.damage = Some(error);
        } else if error.is_damage() || error.is_too_short() {
            // After a power cut, a ring's newest file may be empty.
            out.forward_warnings(vec![error.to_string()]);
        } else {
            return Err(error.into());
        }
        Ok(())
    }

    fn output_batch(&mut self, out: &mut Output) {
        let lost = Chunk::event(Direction::Unknown, self.latest, &LineEvent::Lost(None));
        // A recording that was continued with `--append` marks the gap itself.
        let marked = self.batch.get(0).filter(|first| first.content == lost.content);
        if mem::take(&mut self.is_in_gap) {
            let unmarked = |link: &&String| marked.is_none_or(|first| first.link != *link);
            self.links.iter().filter(unmarked).for_each(|link| out.push(lost.on(link)));
        }
        for chunk in self.batch.iter() {
            self.latest = chunk.time;
            out.push(chunk);
        }
    }
}

impl<F: Fn(&Path) -> Result<Capture, CaptureError> + Send> Reader for FileSequence<F> {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let Some(capture) = &mut self.current else { return self.open_next(out) };
        let filled = capture.fill(&mut self.batch);
        out.forward_warnings(capture.take_warnings());
        if matches!(filled, Ok(true)) {
            out.capabilities = capture.capabilities();
            self.output_batch(out);
        } else {
            self.is_in_gap |= capture.is_cut_short();
            if !capture.links().is_empty() {
                self.links = capture.links().to_vec();
            }
            self.current = None;
            filled.map(drop).or_else(|error| self.skip_rest_of_file(error, out))?;
        }
        Ok(ReadStatus::More)
    }

    fn progress(&self) -> Option<f64> {
        let unread = 1.0 - self.current.as_ref().map_or(Some(1.0), Capture::progress)?;
        Some((self.opened as f64 - unread) / self.paths.len() as f64)
    }
}

/// Merges the host's file and the device's by timestamp. Without timestamps it alternates.
pub(super) struct WireMerge {
    host: Capture,
    device: Capture,
    latest: Direction,
}

impl WireMerge {
    pub(super) fn new(host: Capture, device: Capture, out: &mut Output) -> Self {
        let (first, second) = (host.capabilities(), device.capabilities());
        let is_timed = |wire: &Capture| wire.buffered_chunk().is_none_or(|it| it.time.is_some());
        let by_time = is_timed(&host) && is_timed(&device);
        log::debug!(
            "merging the two files {}",
            if by_time { "by time" } else { "in turns: one or both have no timestamps" }
        );
        out.format = host.format_name();
        out.capabilities = SourceCapabilities {
            // Without timestamps the order is unknown, so no reply can be called missing.
            coverage: if by_time { Coverage::BothWays } else { Coverage::OneWay },
            reports_line_errors: first.reports_line_errors && second.reports_line_errors,
            trims_line_ends: first.trims_line_ends || second.trims_line_ends,
            has_unread_lines: first.has_unread_lines || second.has_unread_lines,
            is_fallback_format: first.is_fallback_format || second.is_fallback_format,
            settings: first.settings.or(second.settings),
            ..SourceCapabilities::UNKNOWN
        };
        Self { host, device, latest: Direction::Device }
    }

    /// Outputs the next chunk of whichever file is earlier.
    fn take_one(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let host_time = self.host.peek()?.map(|chunk| chunk.time);
        let device_time = self.device.peek()?.map(|chunk| chunk.time);
        self.latest = match (host_time, device_time) {
            (None, None) => return Ok(ReadStatus::End),
            (Some(_), None) => Direction::Host,
            (None, Some(_)) => Direction::Device,
            (Some(Some(host)), Some(Some(device))) if host <= device => Direction::Host,
            (Some(Some(_)), Some(Some(_))) => Direction::Device,
            (Some(_), Some(_)) => self.latest.opposite(),
        };
        let wire = if self.latest == Direction::Host { &mut self.host } else { &mut self.device };
        if let Some(chunk) = wire.buffered_chunk() {
            // Each file may name the link after its own port, but the two wires are one link.

            let link = if wire.is_main_link(chunk.link) { Chunk::ONLY_LINK } else { chunk.link };
            out.push(Chunk { link, direction: self.latest, ..chunk });
            wire.next_chunk()?;
        }
        Ok(ReadStatus::More)
    }
}

impl Reader for WireMerge {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        // A read from a pipe can block, so output each chunk at once.
        let batch = if self.progress().is_some() { MERGE_BATCH } else { 1 };
        let mut status = self.take_one(out);
        while matches!(status, Ok(ReadStatus::More)) && out.chunks.len() < batch {
            status = self.take_one(out);
        }
        out.capabilities.has_unread_lines = self.host.capabilities().has_unread_lines
            || self.device.capabilities().has_unread_lines;
        out.forward_warnings(self.host.take_warnings());
        out.forward_warnings(self.device.take_warnings());
        status
    }

    fn progress(&self) -> Option<f64> {
        Some(self.host.progress()?.midpoint(self.device.progress()?))
    }
}
