//! Cuts a text into lines for its dialect, and accounts for each line that gave no bytes.

use super::encoding::line_text;
use super::head::{Head, is_blank};
use super::{Dialect, Skip};
use crate::capture::{Cause, Flow, Input, Output, Reader};

const MAX_LINE: usize = 1 << 20;
/// A step ends once it has made this much, since one line of a dump can stand for many.
const STEP_WEIGHT: usize = 1 << 20;
/// How many characters of a line a warning quotes.
const QUOTED: usize = 60;
/// How many lines of chatter the closing warning names.
const NAMED_CHATTER: usize = 5;

pub(super) struct Lines {
    input: Input,
    line_end: u8,
    /// How much of the window is known to hold no line end.
    searched: usize,
    reading: Reading,
}

struct Reading {
    dialect: Box<dyn Dialect>,
    number: u64,
    first_unreadable: Option<u64>,
    chatter: Vec<String>,
    chatter_count: u64,
}

impl Lines {
    pub(super) fn new(input: Input, head: &Head, dialect: Box<dyn Dialect>) -> Self {
        let reading = Reading {
            dialect,
            number: 1,
            first_unreadable: None,
            chatter: Vec::new(),
            chatter_count: 0,
        };
        Self { input, line_end: head.line_end, searched: 0, reading }
    }

    fn take(&mut self, length: usize, out: &mut Output) -> Result<(), Cause> {
        let outcome = self.reading.line(&self.input.window()[..length], out);
        self.input.consume(length);
        self.searched = 0;
        outcome
    }

    /// Deals with a window that holds no whole line.
    fn take_unfinished(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let window = self.input.window();
        self.searched = window.len();
        if window.len() >= Head::SIZE
            && let Some(cut @ 1..) = self.reading.dialect.cut(window)
        {
            self.take(cut, out)?;
        } else if window.len() > MAX_LINE {
            return Err(Cause::OverLimit(format!(
                "line {} is longer than the limit of {} MiB; if these are the line's own bytes, add --format raw",
                self.reading.number,
                MAX_LINE >> 20
            )));
        } else if !self.input.extend()? {
            self.take(self.input.window().len(), out)?;
            self.input.report_break(out);
            return self.reading.finish(out).map(|()| Flow::End);
        }
        Ok(Flow::More)
    }
}

impl Reader for Lines {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let began = self.input.position();
        while out.chunks.memory_size() < STEP_WEIGHT
            && let Some(at) = memchr::memchr(self.line_end, &self.input.window()[self.searched..])
        {
            self.take(self.searched + at, out)?;
            self.input.consume(1);
            self.reading.number += 1;
        }
        if self.input.position() > began { Ok(Flow::More) } else { self.take_unfinished(out) }
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}

impl Reading {
    fn line(&mut self, bytes: &[u8], out: &mut Output) -> Result<(), Cause> {
        let text = line_text(bytes);
        let text = text.trim_end_matches('\r');
        if is_blank(text) {
            return Ok(());
        }
        match self.dialect.line(text, out) {
            Ok(()) => {}
            Err(Skip::Unreadable) => {
                self.first_unreadable.get_or_insert(self.number);
                let quoted: String = text.trim().chars().take(QUOTED).collect();
                out.warn(format_args!(
                    "line {} was left out, as no bytes could be read in it: {quoted}",
                    self.number
                ));
            }
            Err(Skip::Chatter) => {
                self.chatter_count += 1;
                if self.chatter.len() < NAMED_CHATTER {
                    self.chatter.push(format!("line {}", self.number));
                }
            }
            Err(Skip::Refused(cause)) => return Err(cause),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.dialect.finish(out)?;
        match (self.chatter.join(", "), self.chatter_count - self.chatter.len() as u64) {
            (named, _) if named.is_empty() => {}
            (named, 0) => out.warn(format_args!("no traffic was seen in {named}")),
            (named, more) => {
                out.warn(format_args!("no traffic was seen in {named} and {more} more"))
            }
        }
        match self.first_unreadable {
            Some(number) if out.links().is_empty() => Err(Cause::NoSerialData(format!(
                "no bytes could be read in it as `{}`, from line {number} on; --format names another format",
                out.format
            ))),
            _ => Ok(()),
        }
    }
}
