//! A line on stderr that shows how far a long job has come.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crossterm::terminal::{self, Clear, ClearType};

/// A job that ends sooner than this shows nothing.
const FIRST: Duration = Duration::from_millis(500);
const EVERY: Duration = Duration::from_millis(100);

/// It shows only on a terminal, and leaves nothing behind.
pub(crate) struct Progress {
    next: Option<Instant>,
    /// The line that is on show; empty if none is.
    shown: String,
}

impl Progress {
    pub(crate) fn new() -> Self {
        Self {
            next: io::stderr().is_terminal().then(|| Instant::now() + FIRST),
            shown: String::new(),
        }
    }

    /// Cheap enough to call often.
    pub(crate) fn show(&mut self, text: impl fmt::Display) {
        if self.next.is_some_and(|next| next <= Instant::now()) {
            self.next = Some(Instant::now() + EVERY);
            // A line that wraps could not be overwritten.
            let width = terminal::size().ok().filter(|size| size.0 > 0).map_or(80, |size| size.0);
            self.shown = text.to_string().chars().take(usize::from(width) - 1).collect();
            draw(&self.shown);
        }
    }

    /// Shows a share from 0 to 1 as a bar, where the share is known.
    pub(crate) fn show_share(&mut self, doing: &str, share: Option<f64>) {
        const WIDTH: usize = 30;
        if let Some(share) = share.map(|share| share.clamp(0.0, 1.0)) {
            let (done, percent) = ((share * WIDTH as f64) as usize, (share * 100.0) as u8);
            self.show(format_args!("{doing} [{:#<done$}{:2$}] {percent}%", "", "", WIDTH - done));
        }
    }

    /// Keeps the line beneath whatever `print` adds to the terminal.
    pub(crate) fn beneath<T>(&self, print: impl FnOnce() -> T) -> T {
        if self.shown.is_empty() {
            return print();
        }
        draw("");
        let printed = print();
        draw(&self.shown);
        printed
    }

    /// Makes way for other output.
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
