//! Running the filter, the search and the export, a slice at a time.

use std::fs;
use std::time::{Duration, Instant};

use super::App;
use crate::report::cell::counted;
use crate::tui::Notice;
use crate::tui::search::{Found, Search, Target};

/// A key waits for one slice to end, and is drawn after another: both fit well within 16 ms.
const SLICE: Duration = Duration::from_millis(3);

impl App {
    /// Whether [`work`](Self::work) has anything to do.
    pub(in crate::tui) fn is_busy(&self) -> bool {
        let is_saving = self.saving.as_ref().is_some_and(|saving| !saving.left.is_empty());
        self.view.progress().is_some() || self.search.is_some() || is_saving
    }

    pub(in crate::tui) fn work(&mut self) {
        let deadline = Instant::now() + SLICE;
        self.view.sift(&self.store, deadline);
        self.search_until(deadline);
        self.export_until(deadline);
    }

    pub(super) fn seek(&mut self, target: Target, is_forward: bool) {
        let mut from = self.view.number(self.position()).unwrap_or(0);
        // Until the cursor has been moved, the first record is as good a find as any.
        if is_forward && self.cursor.n == 0 && !self.cursor.follows {
            from = 0;
        }
        self.search = Some(Search::new(target, is_forward, from, &self.view));
    }

    fn search_until(&mut self, deadline: Instant) {
        let Some(mut search) = self.search.take() else { return };
        let what = if matches!(search.target, Target::Error) { "error" } else { "match" };
        match search.run(&self.store, &self.view, deadline) {
            None => self.search = Some(search),
            Some(Found::At { n, has_wrapped }) => {
                self.select(n);
                if has_wrapped {
                    let end = if search.is_forward { "first" } else { "last" };
                    self.note(format!("round again to the {end} {what}"));
                }
            }
            Some(Found::Nothing) => {
                let scope = if self.view.sieve.is_some() { " in this view" } else { "" };
                let yet = if self.state.has_ended { "" } else { " so far" };
                self.note(format!("no {what}{scope}{yet}"));
            }
        }
    }

    fn export_until(&mut self, deadline: Instant) {
        let Some(mut saving) = self.saving.take() else { return };
        let ran = saving.run(&self.store, deadline);
        if ran.is_ok() && (!saving.left.is_empty() || self.is_loading()) {
            self.saving = Some(saving);
            return;
        }
        let (count, path) = (counted(saving.written, "record"), saving.path.display().to_string());
        self.tell(match ran.and(saving.finish()) {
            Ok(()) => Notice::Note(format!("exported {count} to {path}")),
            Err(error) => Notice::Error(error),
        });
    }

    /// Half an export could be taken for a whole one, so the file goes too.
    pub(super) fn cancel_export(&mut self) {
        let Some(path) = self.saving.take().map(|saving| saving.path) else { return };
        self.tell(match fs::remove_file(&path) {
            Ok(()) => Notice::Note("export cancelled".into()),
            Err(error) => Notice::Error(format!("{} is incomplete: {error}", path.display())),
        });
    }
}
