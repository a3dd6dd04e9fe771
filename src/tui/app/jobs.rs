//! Takes in new records, and runs the long jobs (filter, search and export) in time slices.

use std::fs;
use std::time::{Duration, Instant};

use super::App;
use crate::report::cell::counted;
use crate::tui::feed::Snapshot;
use crate::tui::search::{Search, SearchResult, SearchTarget};
use crate::tui::source::Source;
use crate::wire::Notice;

/// A key press waits for at most two slices before it is drawn, which is well within one 60 Hz
/// frame.
const TIME_SLICE: Duration = Duration::from_millis(3);

impl App {
    /// Takes a new snapshot of the feed, and advances the background jobs.
    pub(crate) fn refresh(&mut self) {
        let Snapshot { store, state, notices } = self.feed.snapshot();
        (self.store, self.state) = (store, state);
        notices.into_iter().for_each(|notice| self.show_notice(notice));
        if self.state.has_ended {
            self.paused_at = None;
        }
        let stored = self.store.numbers();
        self.view.set_range(stored.start..self.paused_at.unwrap_or(stored.end).max(stored.start));
        if let (Some(export_job), Source::File) = (&mut self.export_job, &self.source) {
            export_job.remaining.end = stored.end;
        }
        self.work();
        self.update_diagnosis();
        self.apply_learnt_family();
    }

    /// Whether [`work`](Self::work) has anything to do.
    pub(crate) fn is_busy(&self) -> bool {
        let is_exporting =
            self.export_job.as_ref().is_some_and(|export_job| !export_job.remaining.is_empty());
        self.view.progress().is_some()
            || self.search.is_some()
            || is_exporting
            || self.is_reading_values()
    }

    pub(crate) fn work(&mut self) {
        let deadline = Instant::now() + TIME_SLICE;
        self.view.apply_filter(&self.store, deadline);
        self.search_until(deadline);
        self.export_until(deadline);
        if self.is_reading_values() {
            self.values.read_until(&self.store, deadline);
        }
    }

    pub(super) fn start_search(&mut self, target: SearchTarget, is_forward: bool) {
        let mut from = self.view.number(self.position()).unwrap_or(0);
        // If the cursor has not been moved yet, include the first record in the search.
        if is_forward && self.cursor.n == 0 && !self.cursor.follows {
            from = 0;
        }
        self.search = Some(Search::new(target, is_forward, from, &self.view));
    }

    fn search_until(&mut self, deadline: Instant) {
        let Some(mut search) = self.search.take() else { return };
        let what =
            if matches!(search.target, SearchTarget::Error { .. }) { "error" } else { "match" };
        match search.run(&self.store, &self.view, deadline) {
            None => self.search = Some(search),
            Some(SearchResult::At { n, has_wrapped }) => {
                self.select(n);
                if has_wrapped {
                    let end = if search.is_forward { "first" } else { "last" };
                    self.note(format!("wrapped around to the {end} {what}"));
                }
            }
            Some(SearchResult::Nothing) => {
                let scope = if self.view.filter.is_some() { " in this view" } else { "" };
                let yet = if self.state.has_ended { "" } else { " so far" };
                self.note(format!("no {what}{scope}{yet}"));
            }
        }
    }

    fn export_until(&mut self, deadline: Instant) {
        let Some(mut export_job) = self.export_job.take() else { return };
        let ran = export_job.run(&self.store, deadline);
        if ran.is_ok() && (!export_job.remaining.is_empty() || self.is_loading()) {
            self.export_job = Some(export_job);
            return;
        }
        let (count, path) =
            (counted(export_job.written, "record"), export_job.path.display().to_string());
        let saved_notes = export_job.saved_notes.clone();
        match ran.and(export_job.finish()) {
            Ok(()) => {
                self.unsaved_notes.retain(|n| !saved_notes.contains(n));
                self.note(format!("exported {count} to {path}"));
            }
            Err(error) => self.show_notice(Notice::Error(error)),
        }
    }

    /// Also deletes the file, because a partial export could be mistaken for a complete one.
    pub(super) fn cancel_export(&mut self) {
        let Some(path) = self.export_job.take().map(|export_job| export_job.path) else { return };
        self.show_notice(match fs::remove_file(&path) {
            Ok(()) => Notice::Note("export cancelled".into()),
            Err(error) => Notice::Error(format!("{} is incomplete: {error}", path.display())),
        });
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.cancel_export();
        if let Some(player) = &self.feed.player {
            player.release();
        }
    }
}
