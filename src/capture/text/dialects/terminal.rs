//! Terminals' logs: the received bytes themselves, with a banner or with a time before each line.

use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::capture::text::stamp::{self, Clock};
use crate::capture::text::{Entry, Fit, Head, Start};
use crate::capture::{Cause, Flow, Input, Output, Reader};
use crate::wire::{Chunk, Direction, Time};

pub(super) const ENTRY: Entry = Entry { name: "terminal", fit, start: Start::Stream(start) };

/// No banner or stamp is longer.
const MAX_MARK_LEN: usize = 96;

/// PuTTY's banner, or the stamp that tio, Tera Term and minicom put before a line.
static MARK: LazyLock<Regex> = LazyLock::new(|| {
    let banner = r"(?:=~){5,}= PuTTY log [0-9. :]{19} (?:=~){5,}=\r?\n";
    let stamp =
        r"(?m:^)\[[0-9A-Za-z ./-]{0,24}[0-9]{2}:[0-9]{2}:[0-9]{2}[0-9.]{0,10}(?: [0-9]{4})?Z?\] ";
    Regex::new(&format!("(?i-u){banner}|{stamp}")).expect("the pattern is valid")
});

fn fit(head: &Head) -> Fit {
    match MARK.is_match(head.opening().as_bytes()) {
        true if head.is_text && head.raw_score == 0 => Fit::Maybe,
        is_marked => is_marked.into(),
    }
}

fn start(head: &Head, input: Input, out: &mut Output) -> Box<dyn Reader> {
    if head.is_text && head.raw_score == 0 {
        out.warn_once(
            "it has no control characters, so the terminal may have dropped SOH, STX and ETX; \
             log \"All session output\" in PuTTY, or tick \"Binary\" in Tera Term",
        );
    }
    let opening = head.opening();
    // Only tio stamps without a date, and only tio leaves line ends as they came.
    let adds_line_feeds = !opening.contains("=~=") && !pattern!(r"(?m)^\[\d\d:").is_match(&opening);
    out.capabilities.trims_line_ends = adds_line_feeds;
    Box::new(Terminal {
        input,
        clock: Clock::new(head),
        time: None,
        adds_line_feeds,
        is_at_line_start: true,
    })
}

struct Terminal {
    input: Input,
    clock: Clock,
    time: Option<Time>,
    adds_line_feeds: bool,
    is_at_line_start: bool,
}

impl Terminal {
    /// Passes on the window, short of what may be the start of a mark. Returns how much that was.
    fn pass(&mut self, is_last: bool, out: &mut Output) -> usize {
        let window = self.input.window();
        let mut done = 0;
        let emit = |bytes: &[u8], time, out: &mut Output| {
            let bytes = bytes.strip_suffix(b"\n").filter(|_| self.adds_line_feeds).unwrap_or(bytes);
            out.push(Chunk::new(Direction::Unknown, time, bytes));
        };
        for mark in MARK.find_iter(window) {
            let text = String::from_utf8_lossy(mark.as_bytes());
            if text.starts_with('[') && mark.start() == 0 && !self.is_at_line_start {
                continue;
            }
            emit(&window[done..mark.start()], self.time, out);
            // A banner says when the log was opened, and not when anything arrived.
            self.time = stamp::find(&text)
                .filter(|_| text.starts_with('['))
                .map(|stamp| self.clock.time(&stamp, out));
            done = mark.end();
        }
        let mut tail = window.len().saturating_sub(MAX_MARK_LEN).max(done)..window.len();
        let may_start_a_mark = |&at: &usize| match window[at..] {
            [b'='] | [b'=', b'~', ..] => true,
            [b'[', ..] => {
                at.checked_sub(1).map_or(self.is_at_line_start, |before| window[before] == b'\n')
            }
            _ => false,
        };
        let end = tail.find(may_start_a_mark).filter(|_| !is_last).unwrap_or(window.len());
        emit(&window[done..end], self.time, out);
        if let Some(last) = window[..end].last() {
            self.is_at_line_start = *last == b'\n';
        }
        end
    }
}

impl Reader for Terminal {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let passed = self.pass(false, out);
        self.input.consume(passed);
        if passed > 0 || self.input.extend()? {
            return Ok(Flow::More);
        }
        self.pass(true, out);
        self.input.report_break(out);
        Ok(Flow::End)
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
