//! Moving the cursor: through the list, within a record, and between records that belong together.

use super::{App, Page, Pane};
use crate::tui::Source;
use crate::tui::choice::Choice;
use crate::tui::keys::Motion;

impl App {
    pub(super) fn travel(&mut self, pane: Pane, motion: Motion) {
        let height = self.drawn.height;
        let is_sideways = matches!(motion, Motion::Sideways(_));
        match (self.page, pane) {
            (Page::Findings, _) => self.travel_findings(motion),
            (Page::Statistics, _) if self.cursor.scroll == 0 && motion.is_backward() => {
                self.turn_to(Page::Findings);
            }
            (Page::Records, Pane::List) if !is_sideways => self.travel_list(motion),
            (Page::Records, Pane::List | Pane::Fields) => {
                let count = self.meaning().fields().len();
                let to = self.cursor.field.map(|field| motion.apply(field, count, height));
                self.select_field(to.unwrap_or(0));
            }
            (Page::Records, Pane::Bytes) => {
                let len = self.record().map_or(0, |record| record.bytes.len());
                let row = self.drawn.bytes_per_row;
                let motion = match motion {
                    Motion::Lines(by) => Motion::Lines(by * row as isize),
                    other => other,
                };
                self.select_byte(motion.apply(self.cursor.byte, len, row * height));
            }
            (Page::Help | Page::Statistics, _) | (Page::Records, Pane::Check) => {
                // Drawing brings it back within what there is to see.
                self.cursor.scroll = motion.apply(self.cursor.scroll, usize::MAX, height);
            }
        }
    }

    fn travel_list(&mut self, motion: Motion) {
        let (from, len) = (self.position(), self.view.len());
        let to = motion.apply(from, len, self.drawn.height);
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

    /// Steps through the findings, and from the last of them on to the statistics.
    fn travel_findings(&mut self, motion: Motion) {
        let step = if let Motion::Lines(by) = motion { Motion::Lines(by.signum()) } else { motion };
        let to = step.apply(self.cursor.finding, self.findings().len(), self.drawn.height);
        if to == self.cursor.finding && !motion.is_backward() {
            self.turn_to(Page::Statistics);
        }
        self.cursor.finding = to;
    }

    pub(super) fn focus_on(&mut self, pane: Pane) {
        self.focus = pane;
        match pane {
            Pane::List => self.cursor.field = None,
            Pane::Fields => self.select_field(self.cursor.field.unwrap_or(0)),
            Pane::Bytes => self.select_byte(self.cursor.byte),
            Pane::Check => self.cursor.scroll = 0,
        }
    }

    /// Puts the cursor on record `n`, or the next that is shown. A moving list is paused for it.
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

    /// Also chooses the narrowest field that holds the byte.
    pub(super) fn select_byte(&mut self, at: usize) {
        self.pause();
        let meaning = self.meaning();
        let holders = meaning.fields().iter().enumerate().filter(|(_, it)| it.place.contains(&at));
        self.cursor.field = holders.min_by_key(|(_, it)| it.place.len()).map(|(index, _)| index);
        self.cursor.byte = at;
    }

    /// Goes to record `n`, whatever hides it.
    pub(super) fn go_to(&mut self, n: u64) -> Result<(), String> {
        let held = self.store.numbers();
        let Some(record) = self.store.record(n) else {
            return Err(match n {
                _ if held.is_empty() => "there are no records yet".into(),
                _ if (1..held.start).contains(&n) => format!("record {n} has left the view"),
                _ => format!("the records run from {} to {}", held.start, held.end - 1),
            });
        };
        if self.view.sieve.as_ref().is_some_and(|sieve| !sieve.passes(&record)) {
            self.choose(|choice| *choice = Choice::default());
            self.note(format!("the filter hid record {n}, so it is off"));
        }
        self.page = Page::Records;
        self.select(n);
        self.paused_at = self.paused_at.map(|end| end.max(n + 1));
        Ok(())
    }

    pub(super) fn go_to_partner(&mut self) {
        let Some(record) = self.record() else { return };
        let partner = record.pairing.reply_to.or_else(|| Some(self.store.answer(record.n)?.n));
        self.follow_tie(partner, "no request or reply is paired with this record");
    }

    pub(super) fn go_to_retry(&mut self) {
        let Some(record) = self.record() else { return };
        let other = record.attempt.map(|attempt| attempt.n).or(record.pairing.retry_of);
        let other = other.or_else(|| Some(self.store.retry(record.n)?.n));
        self.follow_tie(other, "this record is no retry, and has none");
    }

    fn follow_tie(&mut self, n: Option<u64>, otherwise: &str) {
        if let Err(why) = n.ok_or_else(|| otherwise.into()).and_then(|n| self.go_to(n)) {
            self.note(why);
        }
    }

    pub(in crate::tui) fn is_paused(&self) -> bool {
        let is_held = self.feed.player.as_ref().is_some_and(|player| player.deck().is_paused);
        is_held || self.paused_at.is_some()
    }

    pub(super) fn toggle_pause(&mut self) {
        if self.state.has_ended || matches!(self.source, Source::File) {
            self.travel(self.focus, Motion::HalfPages(2));
        } else if self.is_paused() {
            self.resume();
        } else {
            self.pause();
        }
    }

    /// Holds the list still. A live source is read and recorded all the same.
    fn pause(&mut self) {
        if self.cursor.follows {
            self.cursor.n = self.view.number(self.position()).unwrap_or(0);
            self.cursor.follows = false;
        }
        if let Some(player) = &self.feed.player {
            player.set_paused(true);
        } else if self.tape().is_some() {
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
