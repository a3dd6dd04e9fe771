//! What readers hand their findings to: chunks, warnings, links and the source's fidelity.

use std::collections::HashSet;
use std::fmt::Display;

use super::{Cause, Options};
use crate::wire::text::Visible;
use crate::wire::{
    Chunk, Chunks, Content, Coverage, Direction, LineEvent, LineSettings, SourceCapabilities,
};

/// Further warnings are only counted.
const MAX_WARNINGS: usize = 100;
/// Further links are read, but not listed.
const MAX_LISTED_LINKS: usize = 4096;

pub(super) struct Output {
    pub(super) options: Options,
    pub(super) chunks: Chunks,
    pub(super) format: &'static str,
    /// What the file says of itself, before the options are applied.
    pub(super) capabilities: SourceCapabilities,
    pub(super) settings_override: Option<LineSettings>,
    links: Links,
    /// The directions that the file itself has named, indexed by discriminant.
    named: [bool; 3],
    has_bytes: bool,
    warnings: Vec<String>,
    /// Warnings of the files that this capture is made of, which carry their names already.
    relayed: Vec<String>,
    warning_count: usize,
    said: HashSet<&'static str>,
}

impl Output {
    pub(super) fn new(options: Options) -> Self {
        Self {
            options,
            chunks: Chunks::default(),
            format: "",
            capabilities: SourceCapabilities::default(),
            settings_override: None,
            links: Links::default(),
            named: [false; 3],
            has_bytes: false,
            warnings: Vec::new(),
            relayed: Vec::new(),
            warning_count: 0,
            said: HashSet::new(),
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, mut chunk: Chunk<'_>) {
        if chunk.content == Content::Bytes(&[]) {
            return;
        }
        self.links.note(chunk.link);
        if self.options.link.is_some() && !self.options.names(chunk.link) {
            return;
        }
        match chunk.content {
            Content::Bytes(_) => {
                self.has_bytes = true;
                self.named[chunk.direction as usize] = true;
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

    /// Lists a link that has no chunks to show.
    pub(super) fn list(&mut self, link: &str) {
        self.links.note(link);
    }

    pub(super) fn warn(&mut self, warning: impl Display) {
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.warnings.push(warning.to_string());
        }
    }

    /// Warns of something that holds for the whole file, however often it shows.
    pub(super) fn warn_once(&mut self, warning: &'static str) {
        if self.said.insert(warning) {
            self.warnings.push(warning.into());
        }
    }

    pub(super) fn relay(&mut self, warnings: Vec<String>) {
        self.relayed.extend(warnings);
    }

    pub(super) fn take_warnings(&mut self, name: &str) -> Vec<String> {
        let own = self.warnings.drain(..);
        let named = own.map(|warning| format!("{}: {}", Visible(name), Visible(&warning)));
        self.relayed.drain(..).chain(named).collect()
    }

    pub(super) fn capabilities(&self) -> SourceCapabilities {
        let coverage = match self.options.direction {
            Direction::Unknown => self.capabilities.coverage,
            _ => Coverage::OneWay,
        };
        let settings = self.settings_override.or(self.capabilities.settings);
        SourceCapabilities { coverage, settings, ..self.capabilities }
    }

    pub(super) fn links(&self) -> &[String] {
        &self.links.in_order
    }

    /// Says what only the end of the input can show.
    pub(super) fn finish(&mut self) -> Result<(), Cause> {
        if let unsaid @ 1.. = self.warning_count.saturating_sub(MAX_WARNINGS) {
            self.warnings.push(format!("{unsaid} more warnings are not shown"));
        }
        if self.options.direction != Direction::Unknown && matches!(self.named, [true, true, _]) {
            self.warn_once(
                "it holds both directions, but was read as one wire; open it without --host or --device",
            );
        }
        match &self.options.link {
            Some(wanted)
                if !self.has_bytes
                    && !self.links().is_empty()
                    && !self.links().iter().any(|link| self.options.names(link)) =>
            {
                Err(Cause::NoSuchLink { wanted: wanted.clone(), found: self.links().to_vec() })
            }
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
struct Links {
    in_order: Vec<String>,
    known: HashSet<String>,
    /// Spares a look-up while one link follows itself.
    latest: Option<String>,
}

impl Links {
    #[inline]
    fn note(&mut self, link: &str) {
        // Names are so short that a loop is quicker than a call of `memcmp`.
        if !self.latest.as_ref().is_some_and(|latest| latest.bytes().eq(link.bytes())) {
            self.change_to(link);
        }
    }

    #[cold]
    fn change_to(&mut self, link: &str) {
        link.clone_into(self.latest.get_or_insert_default());
        if self.known.len() < MAX_LISTED_LINKS && !self.known.contains(link) {
            self.known.insert(link.into());
            self.in_order.push(link.into());
        }
    }
}
