//! The state of the UI, and the ways to change it. Nothing here draws or does terminal I/O.

mod answer;
mod console;
mod diagnosis;
mod family;
mod input;
mod jobs;
mod navigate;
mod notes;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::clock::{TimeDisplay, TimeMode};
use super::diagnosis_job::DiagnosisJob;
use super::export_job::ExportJob;
use super::family_change::FamilyChange;
use super::feed::{Feed, PendingBytes, Snapshot, SourceState};
use super::filters::FilterSettings;
use super::focus::{Page, Pane};
use super::prompt::{Prompt, PromptKind};
use super::screen_map::ScreenMap;
use super::search::{Search, SearchTarget};
use super::source::{LiveControl, PortControl, Source};
use super::store::Store;
use super::values_view::ValuesView;
use super::view::RecordView;
use crate::decode::Record;
use crate::doctor::Diagnosis;
use crate::protocol::{Families, Meaning};
use crate::report::bitmap::Bitmap;
use crate::wire::Notice;
use crate::wire::text::Visible;

/// More notices than this would crowd out the list.
const MAX_NOTICES: usize = 3;

/// While a dialog is open, it receives the keys.
pub(super) enum Dialog {
    Prompt(Box<Prompt>),
    /// Asks whether to save live traffic before quitting.
    Unsaved,
}

/// The user's position in the list and in the selected record.
#[derive(Default)]
pub(super) struct Cursor {
    /// The selected record's number. Unlike a list position, it stays valid when the filter
    /// changes.
    n: u64,
    /// The number of the record in the first row on screen.
    pub(super) top: u64,
    /// The cursor stays on the newest record.
    pub(super) follows: bool,
    pub(super) field: Option<usize>,
    pub(super) byte: usize,
    /// The selected entry of the doctor's view: a finding, or after those an incident.
    pub(super) finding: usize,
    /// The scroll position of the checksum pane, the help or the statistics.
    pub(super) scroll: usize,
}

pub(super) struct App {
    pub(super) feed: Arc<Feed>,
    pub(super) title: String,
    pub(super) source: Source,
    port: Option<Box<dyn PortControl>>,
    pub(super) store: Store,
    pub(super) state: SourceState,
    pub(super) filters: FilterSettings,
    pub(super) view: RecordView,
    /// Where the list of a live source ends while it is paused.
    pub(super) paused_at: Option<u64>,
    pub(super) cursor: Cursor,
    pub(super) page: Page,
    pub(super) focus: Pane,
    pub(super) is_enlarged: bool,
    pub(super) clock: TimeDisplay,
    pub(super) dialog: Option<Dialog>,
    pub(super) notices: Vec<Notice>,
    /// The user's notes on a saved capture, by record number.
    pub(super) notes: BTreeMap<u64, String>,
    /// The numbers of the records whose notes are in no export yet.
    unsaved_notes: BTreeSet<u64>,
    pub(super) search: Option<Search>,
    pub(super) export_job: Option<ExportJob>,
    pub(super) diagnosis: Option<Diagnosis>,
    pub(super) values: ValuesView,
    diagnosis_job: DiagnosisJob,
    /// The built-in families, and those that the user has named or applied.
    pub(super) families: Families,
    pub(super) family_change: FamilyChange,
    last_search: Option<SearchTarget>,
    history: Vec<(PromptKind, String)>,
    screen_map: ScreenMap,
    /// Text that waits to be sent to the terminal's clipboard.
    pub(super) clipboard: Option<String>,
    pub(super) needs_full_redraw: bool,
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
            port: None,
            view: RecordView::new(None, store.numbers()),
            store,
            state,
            filters: FilterSettings::default(),
            paused_at: None,
            page: Page::Records,
            focus: Pane::List,
            is_enlarged: false,
            clock: TimeDisplay { mode: TimeMode::Absolute, zone },
            dialog: None,
            notices,
            notes: BTreeMap::new(),
            unsaved_notes: BTreeSet::new(),
            search: None,
            export_job: None,
            diagnosis: None,
            values: ValuesView::default(),
            diagnosis_job: DiagnosisJob::default(),
            families: Families::BUILT_IN,
            family_change: FamilyChange::default(),
            last_search: None,
            history: Vec::new(),
            screen_map: ScreenMap::default(),
            clipboard: None,
            needs_full_redraw: false,
            has_quit: false,
        }
    }

    /// Keeps the layout and the scroll positions of the last draw.
    pub(super) fn set_screen_map(&mut self, screen_map: ScreenMap) {
        self.screen_map = screen_map;
        self.cursor.top = self.screen_map.top.unwrap_or(self.cursor.top);
        self.cursor.scroll = self.screen_map.scroll.unwrap_or(self.cursor.scroll);
    }

    pub(super) fn is_loading(&self) -> bool {
        matches!(self.source, Source::File) && !self.state.has_ended
    }

    pub(super) fn recording(&self) -> Option<&dyn LiveControl> {
        match &self.source {
            Source::Live(recording) => Some(&**recording),
            Source::File | Source::Played { .. } => None,
        }
    }

    /// The cursor's position in the view.
    pub(super) fn position(&self) -> usize {
        self.view.position(if self.cursor.follows { u64::MAX } else { self.cursor.n })
    }

    /// The record under the cursor.
    pub(super) fn record(&self) -> Option<Record<'_>> {
        self.store.record_with_retry(self.view.number(self.position())?)
    }

    pub(super) fn meaning(&self) -> Meaning {
        self.record().map(|record| record.meaning()).unwrap_or_default()
    }

    /// The BMP file in the record under the cursor.
    pub(super) fn bitmap_file(&self) -> Option<&[u8]> {
        Bitmap::file_in(self.record().filter(|record| record.frame().is_some())?.bytes)
    }

    /// Received bytes that are not yet part of a record. Only a running live list shows them.
    pub(super) fn pending(&self) -> &[PendingBytes] {
        let is_live = self.recording().is_some() && self.paused_at.is_none();
        if is_live { &self.state.pending } else { &[] }
    }

    fn show_notice(&mut self, notice: Notice) {
        self.notices.retain(|earlier| *earlier != notice);
        self.notices.push(notice);
        self.notices.drain(..self.notices.len().saturating_sub(MAX_NOTICES));
    }

    fn note(&mut self, text: impl Into<String>) {
        self.show_notice(Notice::Note(text.into()));
    }
}
