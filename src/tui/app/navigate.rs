//! Moves the cursor: in the list, within a record, and between related records.

use super::App;
use crate::tui::filters::FilterSettings;
use crate::tui::focus::{Page, Pane};
use crate::tui::keys::Motion;
use crate::tui::source::Source;

impl App {
    pub(super) fn move_cursor(&mut self, pane: Pane, motion: Motion) {
        let height = self.screen_map.height;
        let is_sideways = matches!(motion, Motion::Sideways(_));
        match (self.page, pane) {
            (Page::Values, _) => self.move_in_values(motion),
            (Page::Findings, _) => self.move_in_findings(motion),
            (Page::Statistics, _) if self.cursor.scroll == 0 && motion.is_backward() => {
                self.show_page(Page::Findings);
            }
            (Page::Records, Pane::List) if !is_sideways => self.move_in_list(motion),
            (Page::Records, Pane::List | Pane::Fields) => {
                let count = self.meaning().fields().len();
                let to = self.cursor.field.map(|field| motion.apply(field, count, height));
                self.select_field(to.unwrap_or(0));
            }
            (Page::Records, Pane::Bytes) => {
                let len = self.record().map_or(0, |record| record.bytes.len());
                let row = self.screen_map.bytes_per_row;
                let motion = match motion {
                    Motion::Lines(by) => Motion::Lines(by * row as isize),
                    other => other,
                };
                self.select_byte(motion.apply(self.cursor.byte, len, row * height));
            }
            (Page::Help | Page::Statistics, _) | (Page::Records, Pane::Checksum) => {
                // The next draw limits this to the real number of lines.
                self.cursor.scroll = motion.apply(self.cursor.scroll, usize::MAX, height);
            }
        }
    }

    fn move_in_list(&mut self, motion: Motion) {
        let (from, len) = (self.position(), self.view.len());
        let to = motion.apply(from, len, self.screen_map.height);
        if motion == Motion::Last && !self.state.has_ended {
            self.resume();
        } else if let Some(n) = self.view.number(to).filter(|_| to != from) {
            if let Motion::HalfPages(_) = motion {
                let top = (self.view.position(self.cursor.top) + to).saturating_sub(from);
                self.cursor.top = self.view.number(top).unwrap_or(n);
            }
            self.select(n);
        }
    }

    /// Steps through the findings and incidents, and from the last of them on to the statistics.
    fn move_in_findings(&mut self, motion: Motion) {
        let step = if let Motion::Lines(by) = motion { Motion::Lines(by.signum()) } else { motion };
        let to = step.apply(self.cursor.finding, self.entry_count(), self.screen_map.height);
        if to == self.cursor.finding && !motion.is_backward() {
            self.show_page(Page::Statistics);
        }
        self.cursor.finding = to;
    }

    pub(super) fn focus_on(&mut self, pane: Pane) {
        self.focus = pane;
        match pane {
            Pane::List => self.cursor.field = None,
            Pane::Fields => self.select_field(self.cursor.field.unwrap_or(0)),
            Pane::Bytes => self.select_byte(self.cursor.byte),
            Pane::Checksum => self.cursor.scroll = 0,
        }
    }

    /// Selects record `n`, or the next listed one. This pauses a live list or a playback.
    pub(super) fn select(&mut self, n: u64) {
        self.pause();
        let cursor = &mut self.cursor;
        (cursor.n, cursor.field, cursor.byte, cursor.scroll) = (n, None, 0, 0);
    }

    pub(super) fn select_field(&mut self, index: usize) {
        if let Some(field) = self.meaning().fields().get(index) {
            self.pause();
            (self.cursor.field, self.cursor.byte) = (Some(index), field.place.start);
        }
    }

    /// Selects a byte, and the narrowest field that contains it.
    pub(super) fn select_byte(&mut self, at: usize) {
        self.pause();
        let meaning = self.meaning();
        let holders = meaning.fields().iter().enumerate().filter(|(_, it)| it.place.contains(&at));
        self.cursor.field = holders.min_by_key(|(_, it)| it.place.len()).map(|(index, _)| index);
        self.cursor.byte = at;
    }

    /// Selects record `n`, and clears the filter if that hides it.
    pub(super) fn go_to(&mut self, n: u64) -> Result<(), String> {
        let stored = self.store.numbers();
        let Some(record) = self.store.record(n) else {
            return Err(match n {
                _ if stored.is_empty() => "there are no records yet".into(),
                _ if (1..stored.start).contains(&n) => {
                    format!("record {n} was dropped from the list to save memory")
                }
                _ => format!("the records run from {} to {}", stored.start, stored.end - 1),
            });
        };
        if self.view.filter.as_ref().is_some_and(|filter| !filter.matches(&record)) {
            self.change_filters(|filters| *filters = FilterSettings::default());
            self.note(format!("the filter hid record {n}, so it was cleared"));
        }
        self.page = Page::Records;
        self.select(n);
        self.paused_at = self.paused_at.map(|end| end.max(n + 1));
        Ok(())
    }

    pub(super) fn go_to_request_or_reply(&mut self) {
        let Some(record) = self.record() else { return };
        let partner = record.pairing.reply_to.or_else(|| Some(self.store.answer(record.n)?.n));
        self.go_to_related(partner, "no request or reply is paired with this record");
    }

    pub(super) fn go_to_retry(&mut self) {
        let Some(record) = self.record() else { return };
        let other = record.attempt.map(|attempt| attempt.n).or(record.pairing.retry_of);
        let other = other.or_else(|| Some(self.store.retry(record.n)?.n));
        self.go_to_related(other, "this record is not a retry, and was not retried");
    }

    fn go_to_related(&mut self, n: Option<u64>, otherwise: &str) {
        if let Err(why) = n.ok_or_else(|| otherwise.into()).and_then(|n| self.go_to(n)) {
            self.note(why);
        }
    }

    pub(crate) fn is_paused(&self) -> bool {
        let is_playback_paused =
            self.feed.player.as_ref().is_some_and(|player| player.playback().is_paused);
        is_playback_paused || self.paused_at.is_some()
    }

    pub(super) fn toggle_pause(&mut self) {
        if self.state.has_ended || matches!(self.source, Source::File) {
            self.move_cursor(self.focus, Motion::HalfPages(2));
        } else if self.is_paused() {
            self.resume();
        } else {
            self.pause();
        }
    }

    /// Pauses the list. A live source is still read and recorded.
    fn pause(&mut self) {
        if self.cursor.follows {
            self.cursor.n = self.view.number(self.position()).unwrap_or(0);
            self.cursor.follows = false;
        }
        if let Some(player) = &self.feed.player {
            player.set_paused(true);
        } else if self.recording().is_some() {
            self.paused_at.get_or_insert(self.view.numbers.end);
        }
    }

    fn resume(&mut self) {
        (self.cursor.follows, self.paused_at) = (true, None);
        (self.cursor.field, self.focus) = (None, Pane::List);
        if let Some(player) = &self.feed.player {
            player.set_paused(false);
        }
    }
}
