//! Moves the cursor: in the list, within a record, and between related records.

use super::App;
use crate::filter::{TimeRange, TimeSpec};
use crate::tui::filters::{FilterSettings, RecordRange};
use crate::tui::focus::{Page, Pane};
use crate::tui::keys::Motion;
use crate::tui::source::Source;
use crate::wire::Time;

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

    /// Goes to a number or a time, or limits the list and the doctor to a range `FROM..TO`.
    pub(super) fn go_to_typed(&mut self, text: &str) -> Result<(), String> {
        let number = |text: &str| text.trim().replace([',', '#'], "").parse::<u64>().ok();
        let (from, to) = text.split_once("..").unwrap_or((text, ""));
        let time = |text: &str| {
            let is_time = !text.trim().is_empty() && number(text).is_none();
            is_time.then(|| self.parse_time(text)).transpose()
        };
        let times = TimeRange { since: time(from)?, until: time(to)? };
        let (start, last) = (self.store.totals.start.unwrap_or_default(), self.store.totals.latest);
        let span = times.resolve(start, |_| last);
        let outside = || {
            let [start, last] = [start, last].map(|time| self.clock.format(time, "%F %T"));
            format!("the records run from {start} to {last}")
        };
        let first = match times.since {
            Some(_) => Some(self.store.first_from(span.start).ok_or_else(outside)?),
            None => number(from),
        };
        if !text.contains("..") {
            return first.map_or(Ok(()), |n| self.go_to(n));
        }
        let before_end = || Some(self.store.first_from(span.end)? - 1);
        let range = RecordRange { first, last: times.until.map_or(number(to), |_| before_end()) };
        if range.numbers().is_some_and(|numbers| self.store.records(numbers).next().is_none()) {
            return Err("no record is in this range".into());
        }
        self.change_filters(|filters| filters.range = range);
        self.select(first.unwrap_or(1));
        self.note("x exports this range, and d diagnoses it");
        Ok(())
    }

    /// Seconds count from the first record.
    fn parse_time(&self, text: &str) -> Result<TimeSpec, String> {
        let spec = TimeSpec::parse(text, || self.clock.zone.clone()).map_err(
            |_| "expected a number such as 814, or a time such as 23:59, 2026-12-23T02:11 or 90s",
        )?;
        let start = self.store.totals.start.ok_or("these records have no times; give a number")?;
        match spec {
            TimeSpec::OfDay(_) if !start.is_dated() => {
                Err("these records have no dates; give seconds, such as 90s".into())
            }
            TimeSpec::Exact(time) if start.is_dated() && !time.is_dated() => {
                Ok(TimeSpec::Exact(start + time.since(Time::default())))
            }
            spec => Ok(spec),
        }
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
