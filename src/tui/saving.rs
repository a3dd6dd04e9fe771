//! An export of the view, which may have to go through millions of records.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Instant;

use super::store::Store;
use super::view::{BLOCK, RowFilter, View};
use crate::report::Export;

/// It keeps its own sieve, so the user may go on filtering.
pub(super) struct ExportJob {
    pub(super) path: PathBuf,
    pub(super) written: u64,
    export: Export,
    sieve: Option<Rc<RowFilter>>,
    first: u64,
    /// What is left. It grows while a file is still loading.
    pub(super) left: Range<u64>,
}

impl ExportJob {
    pub(super) fn new(path: PathBuf, export: Export, view: &View) -> Self {
        let (sieve, left) = (view.sieve.clone(), view.numbers.clone());
        Self { path, written: 0, export, sieve, first: left.start, left }
    }

    pub(super) fn progress(&self) -> f64 {
        (self.left.start - self.first) as f64 / (self.left.end - self.first).max(1) as f64
    }

    pub(super) fn run(&mut self, store: &Store, deadline: Instant) -> Result<(), String> {
        if self.left.start < store.numbers().start {
            return Err("the oldest rows left the view before they could be exported".into());
        }
        while !self.left.is_empty() {
            let block = self.left.start..self.left.end.min(self.left.start + BLOCK);
            self.left.start = block.end;
            for record in store.records(block) {
                if self.sieve.as_ref().is_none_or(|sieve| sieve.passes(&record)) {
                    self.export.write(&record).map_err(|error| error.to_string())?;
                    self.written += 1;
                }
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(), String> {
        self.export.finish().map_err(|error| error.to_string())
    }
}
