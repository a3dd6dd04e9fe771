//! Exports the listed records in time slices, because there may be millions.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use super::feed::Feed;
use super::store::Store;
use super::view::{BATCH_SIZE, RecordView, RowFilter};
use crate::decode::{Body, Record};
use crate::report::{Export, ExportError};
use crate::wire::{Direction, LineEvent, SourceCapabilities};

/// Keeps the filter that it started with, so the user can change the list's filter meanwhile.
pub(super) struct ExportJob {
    pub(super) path: PathBuf,
    pub(super) written: u64,
    export: Export,
    /// The store does not keep these with its records.
    capabilities: SourceCapabilities,
    filter: Option<Rc<RowFilter>>,
    /// Takes the notice about any secrets in the file.
    feed: Arc<Feed>,
    notes: BTreeMap<u64, String>,
    /// The numbers of the records whose notes were written.
    pub(super) saved_notes: Vec<u64>,
    first: u64,
    /// The record numbers still to do. The range grows while a file is loading.
    pub(super) remaining: Range<u64>,
}

impl ExportJob {
    pub(super) fn new(
        path: PathBuf,
        export: Export,
        capabilities: SourceCapabilities,
        view: &RecordView,
        notes: BTreeMap<u64, String>,
        feed: Arc<Feed>,
    ) -> Self {
        let (filter, remaining) = (view.filter.clone(), view.numbers.clone());
        Self {
            path,
            written: 0,
            export,
            capabilities,
            filter,
            feed,
            notes,
            saved_notes: Vec::new(),
            first: remaining.start,
            remaining,
        }
    }

    pub(super) fn progress(&self) -> f64 {
        (self.remaining.start - self.first) as f64 / (self.remaining.end - self.first).max(1) as f64
    }

    pub(super) fn run(&mut self, store: &Store, deadline: Instant) -> Result<(), String> {
        if self.remaining.start < store.numbers().start {
            return Err(
                "the oldest rows were dropped from the list before they could be exported".into()
            );
        }
        while !self.remaining.is_empty() {
            let block =
                self.remaining.start..self.remaining.end.min(self.remaining.start + BATCH_SIZE);
            self.remaining.start = block.end;
            let capabilities = self.capabilities;
            for record in
                store.records(block).map(|it| Record { capabilities: &capabilities, ..it })
            {
                if self.filter.as_ref().is_none_or(|filter| filter.matches(&record)) {
                    self.write(&record).map_err(|error| error.to_string())?;
                } else {
                    self.export.skip(&record).map_err(|error| error.to_string())?;
                }
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    /// Writes a record, and its note as a marker with the same number.
    fn write(&mut self, record: &Record<'_>) -> Result<(), ExportError> {
        self.export.write(record)?;
        self.written += 1;
        let Some(note) = self.notes.remove(&record.n) else { return Ok(()) };
        let marker = LineEvent::Marker(note);
        let bare = Record::bare(record.link, Direction::Unknown, record.time, Body::Line(&marker));
        self.saved_notes.extend(self.export.holds_events().then_some(record.n));
        self.export.write(&Record { n: record.n, capabilities: record.capabilities, ..bare })
    }

    pub(super) fn finish(self) -> Result<(), String> {
        if let Some(notice) = self.export.secrets_notice() {
            self.feed.notice(notice);
        }
        self.export.finish().map_err(|error| error.to_string())
    }
}
