//! The terminal UI.
//!
//! The decoding thread packs records into a [`Feed`]. The UI draws from a snapshot of it, so a
//! frozen screen stops nothing. Long work (a filter, a search, an export) is done in short slices
//! between keys.

mod app;
mod choice;
mod clock;
mod feed;
mod keys;
mod panes;
mod picker;
mod player;
mod prompt;
mod saving;
mod search;
mod selection;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod view;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem};

use crate::wire::Notice;
use app::App;
pub(crate) use feed::Feed;
use jiff::tz::TimeZone;
pub(crate) use picker::{Pick, Picker};
use player::Player;
pub(crate) use terminal::Screen;
use terminal::Wake;

/// The least time between two draws that no key asked for: for live traffic, and for progress.
const LIVE_FRAME: Duration = Duration::from_millis(10);
const PROGRESS_FRAME: Duration = Duration::from_millis(50);

/// Where the records come from.
pub(crate) enum Source {
    /// A capture, read as fast as it can be.
    File,
    /// A capture, played at this many times its own pace.
    Played { speed: f64 },
    /// Traffic that is gone unless it is recorded.
    Live(Box<dyn Tape>),
}

/// The recording of a live source.
pub(crate) trait Tape {
    /// Starts to record into a new file, beginning with the traffic so far.
    fn start(&self, path: &Path) -> Result<(), String>;
    /// The file that is being recorded.
    fn name(&self) -> Option<String>;
    fn has_unsaved(&self) -> bool;
    fn mark(&self, note: String);
}

/// The UI on one source.
pub(crate) struct Ui {
    screen: Screen,
    app: App,
}

impl Ui {
    /// The list starts with `filter` in force, unless that is empty.
    pub(crate) fn new(screen: Screen, title: &str, source: Source, filter: &str) -> Self {
        let (cap, player) = match source {
            Source::File => (usize::MAX, None),
            Source::Played { speed } => (usize::MAX, Some(Player::new(speed))),
            Source::Live(_) => (feed::LIVE_CAP, None),
        };
        let feed = Feed::new(cap, player, screen.waker());
        let mut app = App::new(feed, title, source, TimeZone::system());
        app.set_filter(filter);
        Self { screen, app }
    }

    /// What the decoding thread must fill.
    pub(crate) fn feed(&self) -> Arc<Feed> {
        Arc::clone(&self.app.feed)
    }

    /// Runs until the user quits, a signal comes or the terminal closes, and restores the terminal.
    pub(crate) fn run(self) -> io::Result<()> {
        let Self { mut screen, mut app } = self;
        let mut drawn = Instant::now();
        let mut next_draw = Some(drawn);
        while !app.has_quit {
            if next_draw.is_some_and(|due| due <= Instant::now()) {
                app.refresh();
                if mem::take(&mut app.is_garbled) {
                    screen.wipe()?;
                }
                screen.draw(|frame| app.draw(frame))?;
                (drawn, next_draw) = (Instant::now(), app.next_round());
            }
            let idle = next_draw.map_or(Duration::MAX, |due| due - Instant::now().min(due));
            let has_rows = app.view.len() > 0;
            let pause = match screen.wait(if app.is_busy() { Duration::ZERO } else { idle }) {
                Wake::End => break,
                Wake::User(event) => {
                    app.handle(&event);
                    Duration::ZERO
                }
                Wake::Traffic if app.is_loading() && has_rows => PROGRESS_FRAME,
                Wake::Traffic => LIVE_FRAME,
                Wake::Timeout if app.is_busy() => {
                    app.work();
                    if app.is_busy() { PROGRESS_FRAME } else { Duration::ZERO }
                }
                Wake::Timeout => continue,
            };
            next_draw = next_draw.into_iter().chain([drawn + pause]).min();
        }
        screen.release();
        Ok(())
    }
}
