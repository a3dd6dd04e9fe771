//! The terminal UI.
//!
//! The decoding thread adds records to a [`Feed`]. The UI draws from a snapshot of the feed, so a
//! frozen terminal blocks nothing. `app` holds the state and handles input, `panes` draws that
//! state, and the loop in this file runs both. Long jobs (a filter, a search, an export) run in
//! short time slices between key presses.

mod app;
mod clock;
mod diagnosis_job;
mod export_job;
mod family_change;
mod feed;
mod filters;
mod focus;
mod keys;
mod match_set;
mod panes;
mod picker;
mod player;
mod prompt;
mod screen_map;
mod search;
pub(crate) mod send_text;
mod source;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod values_view;
mod view;
mod windows_keys;

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem};

use app::App;
pub(crate) use feed::Feed;
use jiff::tz::TimeZone;
pub(crate) use picker::{Pick, Picker};
use player::Player;
pub(crate) use source::{LiveControl, PortControl, Source};
pub(crate) use terminal::Screen;
use terminal::Wake;

use crate::protocol::{Families, Family};

/// The minimum time between redraws for live traffic: too short to notice, but a burst of frames
/// causes only one redraw.
const LIVE_REDRAW_INTERVAL: Duration = Duration::from_millis(10);
/// The minimum time between redraws during a long job, which leaves most of the time to the job.
const PROGRESS_REDRAW_INTERVAL: Duration = Duration::from_millis(50);

/// The UI on one source.
pub(crate) struct Ui {
    screen: Screen,
    app: App,
}

/// A request to read the file again with another family, on the same screen.
pub(crate) struct Reopen {
    pub(crate) screen: Screen,
    pub(crate) family: Family,
    /// What to tell the user then.
    pub(crate) note: String,
}

impl Ui {
    /// The list starts with `filter` applied, unless that is empty.
    pub(crate) fn new(
        screen: Screen,
        title: &str,
        source: Source,
        filter: &str,
        families: Families,
    ) -> Self {
        let (memory_limit, player) = match source {
            Source::File => (usize::MAX, None),
            Source::Played { speed } => (usize::MAX, Some(Player::new(speed))),
            Source::Live(_) => (feed::LIVE_MEMORY_LIMIT, None),
        };
        let feed = Feed::new(memory_limit, player, screen.waker());
        let mut app = App::new(feed, title, source, TimeZone::system());
        app.families = families;
        app.set_filter(filter);
        Self { screen, app }
    }

    /// Lets the user send frames and change the rate.
    pub(crate) fn set_port(&mut self, port: Box<dyn PortControl>) {
        self.app.set_port(port);
    }

    /// The feed that the decoding thread must write to.
    pub(crate) fn feed(&self) -> Arc<Feed> {
        Arc::clone(&self.app.feed)
    }

    /// Runs until the user quits, a signal comes or the terminal closes, and restores the terminal.
    /// If the user chooses another family for a file, it keeps the terminal and returns it.
    pub(crate) fn run(self) -> io::Result<Option<Reopen>> {
        let Self { mut screen, mut app } = self;
        let mut last_draw = Instant::now();
        let mut next_draw = Some(last_draw);
        while !app.has_quit {
            if next_draw.is_some_and(|due| due <= Instant::now()) {
                app.refresh();
                if app.has_quit {
                    break;
                }
                if mem::take(&mut app.needs_full_redraw) {
                    screen.invalidate()?;
                }
                screen.draw(|frame| panes::draw(&mut app, frame))?;
                (last_draw, next_draw) = (Instant::now(), app.next_diagnosis_at());
            }
            let idle = next_draw.map_or(Duration::MAX, |due| due - Instant::now().min(due));
            let has_rows = app.view.len() > 0;
            let pause = match screen.wait(if app.is_busy() { Duration::ZERO } else { idle }) {
                Wake::End => break,
                Wake::User(event) => {
                    app.handle(&event);
                    if let Some(text) = app.clipboard.take() {
                        screen.copy(&text);
                    }
                    Duration::ZERO
                }
                Wake::Traffic if app.is_loading() && has_rows => PROGRESS_REDRAW_INTERVAL,
                Wake::Traffic => LIVE_REDRAW_INTERVAL,
                Wake::Timeout if app.is_busy() => {
                    app.work();
                    if app.is_busy() { PROGRESS_REDRAW_INTERVAL } else { Duration::ZERO }
                }
                Wake::Timeout => continue,
            };
            next_draw = next_draw.into_iter().chain([last_draw + pause]).min();
        }
        if let Some((family, note)) = app.family_change.reopen_with.take() {
            return Ok(Some(Reopen { screen, family, note }));
        }
        screen.release();
        Ok(None)
    }
}
