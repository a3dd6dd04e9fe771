//! A line on stderr that shows how far a long job has come.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crossterm::terminal::{self, Clear, ClearType};

/// A job that ends sooner than this needs no progress line.
const START_DELAY: Duration = Duration::from_millis(500);
/// Often enough to look smooth, and too rare to slow the job.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// It is drawn only on a terminal, and erased when it is dropped.
pub(crate) struct Progress {
    next: Option<Instant>,
    /// The text on the screen; empty if there is none.
    shown: String,
}

impl Progress {
    pub(crate) fn new() -> Self {
        Self {
            next: io::stderr().is_terminal().then(|| Instant::now() + START_DELAY),
            shown: String::new(),
        }
    }

    /// Draws `text` if a redraw is due, so it is cheap to call often.
    pub(crate) fn show(&mut self, text: impl fmt::Display) {
        if self.next.is_some_and(|next| next <= Instant::now()) {
            self.next = Some(Instant::now() + REDRAW_INTERVAL);
            // A line that wraps could not be overwritten.
            let width = terminal::size().ok().filter(|size| size.0 > 0).map_or(80, |size| size.0);
            self.shown = text.to_string().chars().take(usize::from(width) - 1).collect();
            draw(&self.shown);
        }
    }

    /// Draws a fraction from 0 to 1 as a bar, if it is known.
    pub(crate) fn show_bar(&mut self, action: &str, fraction: Option<f64>) {
        const WIDTH: usize = 30;
        if let Some(fraction) = fraction.map(|fraction| fraction.clamp(0.0, 1.0)) {
            let (done, percent) = ((fraction * WIDTH as f64) as usize, (fraction * 100.0) as u8);
            self.show(format_args!("{action} [{:#<done$}{:2$}] {percent}%", "", "", WIDTH - done));
        }
    }

    /// Erases the line, calls `print`, and draws the line again below its output.
    pub(crate) fn print_above<T>(&self, print: impl FnOnce() -> T) -> T {
        if self.shown.is_empty() {
            return print();
        }
        draw("");
        let printed = print();
        draw(&self.shown);
        printed
    }

    /// Erases the line, so that other output can follow.
    pub(crate) fn clear(&mut self) {
        if !std::mem::take(&mut self.shown).is_empty() {
            draw("");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

fn draw(text: &str) {
    let mut stderr = io::stderr().lock();
    let _ = write!(stderr, "\r{text}");
    let _ = crossterm::execute!(stderr, Clear(ClearType::UntilNewLine));
}
