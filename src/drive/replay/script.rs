//! Reads a capture as a series of steps: a request, its timing, and its replies.

use std::collections::VecDeque;

use super::difference;
use super::rewrite::Rewriter;
use crate::capture::{Capture, CaptureError};
use crate::decode::{Decoder, DecoderSettings, OwnedRecord, Record};
use crate::drive::send::is_unknown_protocol;
use crate::filter::Filter;
use crate::protocol::Role;
use crate::protocol::encoder::BuildError;
use crate::wire::{Chunks, Coverage, Direction, SourceCapabilities, Time};

/// A step is released only after this many later steps, so that its replies have been read.
const LOOK_AHEAD: usize = 64;
/// Bounds the memory for one step, in case the display never stops sending.
const MAX_REPLIES: usize = 256;
/// How many dangerous requests get a warning each. The rest are counted.
const MAX_DANGERS_LISTED: usize = 10;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ScriptError {
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error("--id: {0}")]
    Id(#[from] BuildError),
}

/// One record from the controller, and the replies to it.
pub(super) struct Step {
    pub(super) request: OwnedRecord,
    /// The timestamp and length of each read that the request arrived in.
    pub(super) reads: Vec<TimedRead>,
    pub(super) replies: Vec<OwnedRecord>,
    is_selected: bool,
}

type TimedRead = (Option<Time>, usize);

impl Step {
    /// When the request's last byte was received.
    pub(super) fn end(&self) -> Option<Time> {
        self.reads.last()?.0
    }

    /// A warning if the request locks, resets, re-addresses, reprograms or switches off a display.
    pub(super) fn danger_warning(&self) -> Option<String> {
        let request = &self.request;
        request.frame.filter(|it| it.family.device_model().is_dangerous(it, &request.bytes))?;
        Some(format!("{} is a lock, a reset or the like", difference::name(request)))
    }
}

/// Reads a capture a little ahead of its replay, so memory does not grow with its length.
pub(crate) struct Script<'a> {
    capture: Capture,
    decoder: Decoder,
    settings: DecoderSettings,
    rewriter: Rewriter,
    steps: StepQueue<'a>,
    /// The link that is played: the first that carries bytes.
    link: Option<String>,
    has_other_links: bool,
    is_at_end: bool,
    /// How many more steps may be played.
    left: u64,
}

struct StepQueue<'a> {
    filter: Option<&'a Filter>,
    queue: VecDeque<Step>,
    count: usize,
    /// For each wire, the reads whose bytes the decoder has not emitted yet.
    reads: [VecDeque<TimedRead>; 3],
    has_device_side: bool,
    /// A valid request has been read, so the protocol is known.
    has_valid_request: bool,
    unattributed: usize,
}

impl<'a> Script<'a> {
    /// Only requests that match `filter` are played. Wrong checksums are corrected in the direction
    /// `repair`.
    pub(crate) fn new(
        capture: Capture,
        settings: DecoderSettings,
        filter: Option<&'a Filter>,
        repair: Option<Direction>,
    ) -> Self {
        let steps = StepQueue {
            filter,
            queue: VecDeque::new(),
            count: 0,
            reads: Default::default(),
            has_device_side: capture.capabilities().coverage == Coverage::BothWays,
            has_valid_request: false,
            unattributed: 0,
        };
        let decoder = Decoder::with(settings);
        Self {
            capture,
            decoder,
            settings,
            rewriter: Rewriter::new(settings, repair),
            steps,
            link: None,
            has_other_links: false,
            is_at_end: false,
            left: u64::MAX,
        }
    }

    pub(crate) fn limited(self, count: Option<u64>) -> Self {
        Self { left: count.unwrap_or(self.left), ..self }
    }

    /// Gives each frame that names one display this address instead.
    pub(crate) fn addressed_to(mut self, id: Option<String>) -> Self {
        self.rewriter.id = id;
        self
    }

    pub(super) fn settings(&self) -> DecoderSettings {
        self.settings
    }

    pub(crate) fn capabilities(&self) -> SourceCapabilities {
        self.capture.capabilities()
    }

    /// Whether no steps remain. It reads ahead to find out.
    pub(crate) fn is_empty(&mut self) -> Result<bool, CaptureError> {
        let mut batch = Chunks::default();
        loop {
            if !self.is_at_end && self.steps.queue.len() <= LOOK_AHEAD {
                self.is_at_end = !self.capture.fill(&mut batch)?;
                self.decode(&batch);
            } else if self.steps.queue.pop_front_if(|step| !step.is_selected).is_none() {
                return Ok(self.steps.queue.is_empty() || self.left == 0);
            }
        }
    }

    pub(super) fn next_step(&mut self) -> Result<Option<Step>, ScriptError> {
        if self.is_empty()? {
            return Ok(None);
        }
        self.left -= 1;
        let Some(mut step) = self.steps.queue.pop_front() else { return Ok(None) };
        let len = step.request.bytes.len();
        for record in step.replies.iter_mut().chain([&mut step.request]) {
            self.rewriter.apply(record)?;
        }
        // A longer ID, or an escape in the checksum, changes the length.
        if step.request.bytes.len() != len {
            step.reads = vec![(step.request.time, step.request.bytes.len())];
        }
        Ok(Some(step))
    }

    /// Reads all steps, and returns the warnings about the dangerous ones.
    pub(crate) fn danger_warnings(mut self) -> Result<Vec<String>, ScriptError> {
        let (mut warnings, mut unlisted) = (Vec::new(), 0_u64);
        loop {
            match self.next_step().map(|step| step.map(|step| step.danger_warning())) {
                Ok(Some(Some(_))) if warnings.len() == MAX_DANGERS_LISTED => unlisted += 1,
                Ok(Some(warning)) => warnings.extend(warning),
                // A damaged capture is played up to the damage, and then fails.
                Ok(None) | Err(ScriptError::Capture(_)) => break,
                Err(error) => return Err(error),
            }
        }
        warnings.extend((unlisted > 0).then(|| format!("so are {unlisted} more requests")));
        Ok(warnings)
    }

    fn decode(&mut self, batch: &Chunks) {
        for chunk in batch.iter().filter(|chunk| !chunk.bytes().is_empty()) {
            if self.link.get_or_insert_with(|| chunk.link.into()) != chunk.link {
                self.has_other_links = true;
                continue;
            }
            if chunk.direction == Direction::Host && self.has_whole_unknown_exchange() {
                self.decoder.finish(|record| self.steps.add(record));
            }
            self.steps.reads[chunk.direction as usize].push_back((chunk.time, chunk.bytes().len()));
            self.decoder.feed(chunk, |record| self.steps.add(record));
        }
        if self.is_at_end {
            self.decoder.finish(|record| self.steps.add(record));
        }
    }

    /// Whether the decoder holds a request in an unknown protocol, and bytes that came back. With no
    /// pause before the next request, it would join the two into one run of noise.
    fn has_whole_unknown_exchange(&self) -> bool {
        let pending = |wire| self.decoder.pending().find(|it| it.wire == wire);
        !self.steps.has_valid_request
            && pending(Direction::Device).is_some()
            && pending(Direction::Host)
                .is_some_and(|it| is_unknown_protocol(self.settings.families, it.bytes))
    }

    /// Whether a valid request has been read, so that the protocol is known.
    pub(super) fn has_valid_request(&self) -> bool {
        self.steps.has_valid_request
    }

    /// Whether the capture includes the display's side of the link.
    pub(super) fn has_device_side(&self) -> bool {
        self.steps.has_device_side
    }

    /// How much has been played, from 0 to 1, where that is known.
    pub(super) fn progress(&self) -> Option<f64> {
        let played = self.steps.count - self.steps.queue.len();
        Some(self.capture.progress()? * played as f64 / self.steps.count.max(1) as f64)
    }

    /// Warnings about the parts of the capture that were skipped so far.
    pub(crate) fn warnings(&mut self) -> Vec<String> {
        let mut warnings = self.capture.take_warnings();
        if let Some(link) = self.link.as_ref().filter(|_| self.has_other_links) {
            let links = self.capture.links().join(", ");
            warnings.push(format!("only link {link} is played; choose with --link from: {links}"));
        }
        if let count @ 1.. = self.steps.unattributed {
            warnings.push(format!(
                "{count} bytes are not frames and have no direction, so they were skipped; if \
                 the file holds only what the controller sent, give it as --host FILE"
            ));
        }
        warnings.extend(self.rewriter.warning());
        warnings
    }
}

impl StepQueue<'_> {
    fn add(&mut self, record: &Record<'_>) {
        let (reads, owned) = (self.take_reads(record), OwnedRecord::from(record));
        match owned.direction {
            _ if owned.bytes.is_empty() || owned.pairing.echo => {}
            Direction::Host => {
                self.count += 1;
                self.has_valid_request |=
                    owned.is_valid() && owned.frame.is_some_and(|it| it.role == Role::Request);
                let is_selected = self.filter.is_none_or(|filter| filter.matches(record));
                self.queue.push_back(Step {
                    request: owned,
                    reads,
                    replies: Vec::new(),
                    is_selected,
                });
            }
            Direction::Device => {
                self.has_device_side = true;
                let reply_to = owned.pairing.reply_to;
                let step =
                    self.queue.iter_mut().rfind(|it| reply_to.is_none_or(|n| n == it.request.n));
                if let Some(step) = step.filter(|step| step.replies.len() < MAX_REPLIES) {
                    step.replies.push(owned);
                }
            }
            Direction::Unknown => self.unattributed += owned.bytes.len(),
        }
    }

    /// Removes and returns the reads that make up `record`. This works because a wire's records are
    /// in order and contain all of its bytes.
    fn take_reads(&mut self, record: &Record<'_>) -> Vec<TimedRead> {
        let waiting = &mut self.reads[record.wire as usize];
        let (mut reads, mut left) = (Vec::new(), record.bytes.len());
        while let Some((time, len)) = waiting.front_mut().filter(|_| left > 0) {
            let taken = left.min(*len);
            reads.push((*time, taken));
            (left, *len) = (left - taken, *len - taken);
            waiting.pop_front_if(|(_, len)| *len == 0);
        }
        reads
    }
}
