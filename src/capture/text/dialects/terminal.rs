//! Terminal logs: raw received bytes, with a banner or with a timestamp before each line.

use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::capture::text::timestamp::{self, TimestampParser};
use crate::capture::text::{Constructor, DialectInfo, FileHead, Fit};
use crate::capture::{Input, Output, ReadError, ReadStatus, Reader};
use crate::wire::{Chunk, Direction, Time};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "terminal", fit, start: Constructor::Stream(start) };

/// The longest banner or timestamp.
const MAX_MARKER_LENGTH: usize = 96;

/// Matches PuTTY's banner, or the timestamp that tio, Tera Term and minicom put before a line.
static MARKER: LazyLock<Regex> = LazyLock::new(|| {
    let banner = r"(?:=~){5,}= PuTTY log [0-9. :]{19} (?:=~){5,}=\r?\n";
    let timestamp =
        r"(?m:^)\[[0-9A-Za-z ./-]{0,24}[0-9]{2}:[0-9]{2}:[0-9]{2}[0-9.]{0,10}(?: [0-9]{4})?Z?\] ";
    Regex::new(&format!("(?i-u){banner}|{timestamp}")).expect("the pattern is valid")
});

fn fit(head: &FileHead) -> Fit {
    match MARKER.is_match(head.first_chars().as_bytes()) {
        true if head.is_text && head.raw_score == 0 => Fit::Maybe,
        is_marked => is_marked.into(),
    }
}

fn start(head: &FileHead, input: Input, out: &mut Output) -> Box<dyn Reader> {
    if head.is_text && head.raw_score == 0 {
        out.warn_once(
            "it has no control characters, so the terminal may have dropped SOH, STX and ETX; \
             log \"All session output\" in PuTTY, or tick \"Binary\" in Tera Term",
        );
    }
    let first_chars = head.first_chars();
    // tio's timestamps have no date. Unlike Tera Term and minicom, it does not change line ends.
    let adds_line_feeds =
        !first_chars.contains("=~=") && !pattern!(r"(?m)^\[\d\d:").is_match(&first_chars);
    out.capabilities.trims_line_ends = adds_line_feeds;
    Box::new(Terminal {
        input,
        timestamps: TimestampParser::new(head),
        time: None,
        adds_line_feeds,
        is_at_line_start: true,
    })
}

struct Terminal {
    input: Input,
    timestamps: TimestampParser,
    time: Option<Time>,
    adds_line_feeds: bool,
    is_at_line_start: bool,
}

impl Terminal {
    /// Outputs the window, except for a possible partial marker at its end. Returns the bytes used.
    fn emit_window(&mut self, is_last: bool, out: &mut Output) -> usize {
        let window = self.input.window();
        let mut done = 0;
        let emit = |bytes: &[u8], time, out: &mut Output| {
            let bytes = bytes.strip_suffix(b"\n").filter(|_| self.adds_line_feeds).unwrap_or(bytes);
            out.push(Chunk::new(Direction::Unknown, time, bytes));
        };
        for marker in MARKER.find_iter(window) {
            let text = String::from_utf8_lossy(marker.as_bytes());
            if text.starts_with('[') && marker.start() == 0 && !self.is_at_line_start {
                continue;
            }
            emit(&window[done..marker.start()], self.time, out);
            // A banner's time is when the log was opened, not when data arrived.
            self.time = timestamp::find(&text)
                .filter(|_| text.starts_with('['))
                .map(|timestamp| self.timestamps.time(&timestamp, out));
            done = marker.end();
        }
        let mut tail = window.len().saturating_sub(MAX_MARKER_LENGTH).max(done)..window.len();
        let may_start_a_marker = |&at: &usize| match window[at..] {
            [b'='] | [b'=', b'~', ..] => true,
            [b'[', ..] => {
                at.checked_sub(1).map_or(self.is_at_line_start, |before| window[before] == b'\n')
            }
            _ => false,
        };
        let end = tail.find(may_start_a_marker).filter(|_| !is_last).unwrap_or(window.len());
        emit(&window[done..end], self.time, out);
        if let Some(last) = window[..end].last() {
            self.is_at_line_start = *last == b'\n';
        }
        end
    }
}

impl Reader for Terminal {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let emitted = self.emit_window(false, out);
        self.input.consume(emitted);
        if emitted > 0 || self.input.extend()? {
            return Ok(ReadStatus::More);
        }
        self.emit_window(true, out);
        self.input.warn_if_truncated(out);
        Ok(ReadStatus::End)
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
