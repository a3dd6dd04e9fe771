//! The state of the UI, and how it keeps up with the source. It does no terminal I/O.

mod answer;
mod input;
mod navigate;
mod rounds;
mod work;

use std::sync::Arc;

use jiff::tz::TimeZone;
use ratatui::Frame;
use rounds::DiagnosisJob;

use super::choice::Choice;
use super::clock::{Clock, Mode};
use super::feed::{Feed, Held, Snapshot, State};
use super::panes::{self, Drawn};
use super::prompt::{Prompt, Question};
use super::saving::ExportJob;
use super::search::{Search, Target};
use super::store::Store;
use super::view::View;
use super::{Notice, Source, Tape};
use crate::decode::Record;
use crate::doctor::Diagnosis;
use crate::protocol::Meaning;
use crate::wire::text::Visible;

const MAX_NOTICES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Page {
    Records,
    /// The doctor's view, with the keys on its findings or on its statistics.
    Findings,
    Statistics,
    Help,
}

impl Page {
    fn is_doctors(self) -> bool {
        matches!(self, Self::Findings | Self::Statistics)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pane {
    List,
    Fields,
    Bytes,
    Check,
}

/// What takes the next key, if not the page.
pub(super) enum Dialog {
    Prompt(Box<Prompt>),
    /// The user wants to quit, and would lose live traffic.
    Unsaved,
}

/// Where the user is in the list and in the chosen record.
#[derive(Default)]
pub(super) struct Cursor {
    /// A record's number, which outlives a change of filter. See [`View::position`].
    n: u64,
    /// The same for the first row on screen.
    pub(super) top: u64,
    /// It stays on the newest record.
    pub(super) follows: bool,
    pub(super) field: Option<usize>,
    pub(super) byte: usize,
    pub(super) finding: usize,
    /// How far the check, the help or the statistics are scrolled.
    pub(super) scroll: usize,
}

pub(super) struct App {
    pub(super) feed: Arc<Feed>,
    pub(super) title: String,
    pub(super) source: Source,
    pub(super) store: Store,
    pub(super) state: State,
    pub(super) choice: Choice,
    pub(super) view: View,
    /// Where the list of a live source ends while it is paused.
    pub(super) paused_at: Option<u64>,
    pub(super) cursor: Cursor,
    pub(super) page: Page,
    pub(super) focus: Pane,
    pub(super) is_enlarged: bool,
    pub(super) clock: Clock,
    /// Puts a record into words.
    pub(super) explain: fn(&Record<'_>, &mut Meaning),
    pub(super) dialog: Option<Dialog>,
    pub(super) notices: Vec<Notice>,
    pub(super) search: Option<Search>,
    pub(super) saving: Option<ExportJob>,
    pub(super) diagnosis: Option<Diagnosis>,
    rounds: DiagnosisJob,
    sought: Option<Target>,
    history: Vec<(Question, String)>,
    drawn: Drawn,
    pub(super) is_garbled: bool,
    pub(super) has_quit: bool,
}

impl App {
    pub(super) fn new(feed: Arc<Feed>, title: &str, source: Source, zone: TimeZone) -> Self {
        let Snapshot { store, state, notices } = feed.snapshot();
        Self {
            feed,
            title: Visible(title).to_string(),
            cursor: Cursor { follows: !matches!(source, Source::File), ..Cursor::default() },
            source,
            view: View::new(None, store.numbers()),
            store,
            state,
            choice: Choice::default(),
            paused_at: None,
            page: Page::Records,
            focus: Pane::List,
            is_enlarged: false,
            clock: Clock { mode: Mode::Absolute, zone },
            explain: |record, meaning| record.explain(meaning),
            dialog: None,
            notices,
            search: None,
            saving: None,
            diagnosis: None,
            rounds: DiagnosisJob::default(),
            sought: None,
            history: Vec::new(),
            drawn: Drawn::default(),
            is_garbled: false,
            has_quit: false,
        }
    }

    /// Takes in what the source has brought.
    pub(super) fn refresh(&mut self) {
        let Snapshot { store, state, notices } = self.feed.snapshot();
        (self.store, self.state) = (store, state);
        notices.into_iter().for_each(|notice| self.tell(notice));
        if self.state.has_ended {
            self.paused_at = None;
        }
        let held = self.store.numbers();
        self.view.offer(held.start..self.paused_at.unwrap_or(held.end).max(held.start));
        if let (Some(saving), Source::File) = (&mut self.saving, &self.source) {
            saving.left.end = held.end;
        }
        self.work();
        self.do_rounds();
    }

    pub(super) fn draw(&mut self, frame: &mut Frame<'_>) {
        self.drawn = panes::draw(self, frame);
        self.cursor.top = self.drawn.top.unwrap_or(self.cursor.top);
        self.cursor.scroll = self.drawn.scroll.unwrap_or(self.cursor.scroll);
    }

    pub(super) fn is_loading(&self) -> bool {
        matches!(self.source, Source::File) && !self.state.has_ended
    }

    pub(super) fn tape(&self) -> Option<&dyn Tape> {
        match &self.source {
            Source::Live(tape) => Some(&**tape),
            Source::File | Source::Played { .. } => None,
        }
    }

    /// The cursor's position in the view.
    pub(super) fn position(&self) -> usize {
        self.view.position(if self.cursor.follows { u64::MAX } else { self.cursor.n })
    }

    /// The record under the cursor.
    pub(super) fn record(&self) -> Option<Record<'_>> {
        self.store.with_hindsight(self.view.number(self.position())?)
    }

    pub(super) fn meaning(&self) -> Meaning {
        let mut meaning = Meaning::default();
        if let Some(record) = self.record() {
            (self.explain)(&record, &mut meaning);
        }
        meaning
    }

    /// The bytes that are on their way to being a record. A file's are merely unread.
    pub(super) fn pending(&self) -> &[Held] {
        let is_live = self.tape().is_some() && self.paused_at.is_none();
        if is_live { &self.state.pending } else { &[] }
    }

    fn tell(&mut self, notice: Notice) {
        self.notices.retain(|said| *said != notice);
        self.notices.push(notice);
        self.notices.drain(..self.notices.len().saturating_sub(MAX_NOTICES));
    }

    fn note(&mut self, text: impl Into<String>) {
        self.tell(Notice::Note(text.into()));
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
