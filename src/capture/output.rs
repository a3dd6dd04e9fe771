//! Collects what a reader produces: chunks, warnings, link names and the source's capabilities.

use std::collections::HashSet;
use std::fmt::Display;

use super::{Options, ReadError};
use crate::wire::text::Visible;
use crate::wire::{
    Chunk, Chunks, Content, Coverage, Direction, LineEvent, LineSettings, SourceCapabilities, Time,
    is_same_link,
};

/// Further warnings are only counted, so a bad file cannot flood the terminal.
const MAX_WARNINGS: usize = 100;
/// Further links are read but not listed, which bounds memory.
const MAX_LISTED_LINKS: usize = 4096;
/// The limits of the statistics and of the decoder, each with the warning for passing it.
const LINK_LIMITS: [(usize, &str); 2] = [
    (64, "it has over 64 links, and the doctor examines only the first 64; choose one with --link"),
    (1024, "it has over 1024 links, so tapline may cut frames and report them as damaged"),
];

pub(super) struct Output {
    pub(super) options: Options,
    pub(super) chunks: Chunks,
    pub(super) format: &'static str,
    /// The capabilities that the file states, before the user's options are applied.
    pub(super) capabilities: SourceCapabilities,
    pub(super) settings_override: Option<LineSettings>,
    /// The end of the file is missing, so traffic may be missing before the next file.
    pub(super) is_cut_short: bool,
    /// The time of day at time zero, in a log whose timestamps have no date.
    pub(super) clock_at_zero: Option<Time>,
    links: LinkList,
    /// The directions that the file has given to bytes, indexed by `Direction as usize`.
    seen_directions: [bool; 3],
    has_bytes: bool,
    warnings: Vec<String>,
    /// Warnings from the parts of a multi-file capture. They already have their file names.
    forwarded_warnings: Vec<String>,
    warning_count: usize,
    warned_once: HashSet<&'static str>,
}

impl Output {
    pub(super) fn new(options: Options) -> Self {
        Self {
            options,
            chunks: Chunks::default(),
            format: "",
            capabilities: SourceCapabilities::default(),
            settings_override: None,
            is_cut_short: false,
            clock_at_zero: None,
            links: LinkList::default(),
            seen_directions: [false; 3],
            has_bytes: false,
            warnings: Vec::new(),
            forwarded_warnings: Vec::new(),
            warning_count: 0,
            warned_once: HashSet::new(),
        }
    }

    /// Adds a chunk, unless it is empty or `--link` excludes it.
    #[inline(always)] // For the measured gain, see `packets`.
    pub(super) fn push(&mut self, mut chunk: Chunk<'_>) {
        if let Content::Bytes([]) = chunk.content {
            return;
        }
        self.links.record(chunk.link);
        if self.options.link.is_some() && !self.options.selects_link(chunk.link) {
            return;
        }
        match chunk.content {
            Content::Bytes(_) => {
                self.has_bytes = true;
                self.seen_directions[chunk.direction as usize] = true;
            }
            Content::Event(LineEvent::Settings(settings)) if !self.has_bytes => {
                self.capabilities.settings = Some(*settings);
            }
            Content::Event(LineEvent::Parity | LineEvent::Framing | LineEvent::LineError) => {
                self.capabilities.reports_line_errors = true;
            }
            Content::Event(_) => {}
        }
        chunk.direction = self.options.direction.or(chunk.direction);
        self.chunks.push(chunk);
    }

    /// Lists a link even if it has no chunks.
    pub(super) fn list_link(&mut self, link: &str) {
        self.links.record(link);
    }

    pub(super) fn warn(&mut self, warning: impl Display) {
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.warnings.push(warning.to_string());
        }
    }

    /// Adds a warning about the whole file, unless it has been given already.
    pub(super) fn warn_once(&mut self, warning: &'static str) {
        if self.warned_once.insert(warning) {
            self.warnings.push(warning.into());
        }
    }

    pub(super) fn forward_warnings(&mut self, warnings: Vec<String>) {
        self.forwarded_warnings.extend(warnings);
    }

    pub(super) fn take_warnings(&mut self, name: &str) -> Vec<String> {
        let own = self.warnings.drain(..);
        let named = own.map(|warning| format!("{}: {}", Visible(name), Visible(&warning)));
        self.forwarded_warnings.drain(..).chain(named).collect()
    }

    pub(super) fn capabilities(&self) -> SourceCapabilities {
        let coverage = match self.options.direction {
            Direction::Unknown => self.capabilities.coverage,
            _ => Coverage::OneWay,
        };
        let settings = self.settings_override.or(self.capabilities.settings);
        SourceCapabilities { coverage, settings, ..self.capabilities }
    }

    /// The link of the last chunk.
    pub(super) fn latest_link(&self) -> Option<&str> {
        self.links.latest.as_deref()
    }

    pub(super) fn links(&self) -> &[String] {
        &self.links.in_order
    }

    /// Reports the problems that are known only at the end of the input.
    pub(super) fn finish(&mut self) -> Result<(), ReadError> {
        if let hidden @ 1.. = self.warning_count.saturating_sub(MAX_WARNINGS) {
            self.warnings.push(format!("{hidden} more warnings are not shown"));
        }
        let is_read =
            |link: &&String| self.options.link.is_none() || self.options.selects_link(link);
        let links = self.links().iter().filter(is_read).count();
        for (_, warning) in LINK_LIMITS.into_iter().filter(|&(limit, _)| links > limit) {
            self.warn_once(warning);
        }
        if self.options.direction != Direction::Unknown
            && matches!(self.seen_directions, [true, true, _])
        {
            self.warn_once(
                "it holds both directions, but was read as one wire; open it without --host or --device",
            );
        }
        match &self.options.link {
            Some(wanted)
                if !self.has_bytes
                    && !self.links().is_empty()
                    && !self.links().iter().any(|link| self.options.selects_link(link)) =>
            {
                Err(ReadError::NoSuchLink { wanted: wanted.clone(), found: self.links().to_vec() })
            }
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
struct LinkList {
    in_order: Vec<String>,
    known: HashSet<String>,
    /// Avoids a hash lookup per chunk, which saves 32% of the instructions to read a recording.
    latest: Option<String>,
}

impl LinkList {
    #[inline]
    fn record(&mut self, link: &str) {
        if !self.latest.as_ref().is_some_and(|latest| is_same_link(latest, link)) {
            self.switch_to(link);
        }
    }

    #[cold]
    fn switch_to(&mut self, link: &str) {
        link.clone_into(self.latest.get_or_insert_default());
        if self.known.len() < MAX_LISTED_LINKS && !self.known.contains(link) {
            self.known.insert(link.into());
            self.in_order.push(link.into());
        }
    }
}
