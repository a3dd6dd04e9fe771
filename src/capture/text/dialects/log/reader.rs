//! Outputs the payloads of a log, and accounts for every line that has none.

use std::collections::HashSet;

use super::direction::direction_hint;
use super::line::{Candidate, LineTime, LogLine, MAX_LABEL};
use super::links::Links;
use super::repeats::{Printing, Repeat, Repeats};
use super::shape::LogShape;
use super::template::Template;
use super::unwrap::Unwrapper;
use crate::capture::text::notation_detector::{NotationDetector, is_sentence};
use crate::capture::text::time_order::TimeOrder;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{Block, BlockDialect, FileHead, SkipReason, SkippedLines, hex_row};
use crate::capture::{Output, ReadError};
use crate::wire::notation::{self, Notation, Reading, Style};
use crate::wire::{Chunk, Chunks, Direction, Time};

/// A line with this many hex digits and no words may hold bytes in an unknown notation.
const MIN_SUSPECT_DIGITS: usize = 10;
/// `--debug` describes this many templates.
const MAX_LOGGED_TEMPLATES: usize = 20;

pub(super) struct LogReader {
    unwrapper: Unwrapper,
    shape: LogShape,
    /// Made from the first block that has traffic.
    notations: NotationDetector,
    has_traffic: bool,
    timestamps: TimestampParser,
    order: TimeOrder,
    links: Links,
    repeats: Repeats,
    /// The time of the current entry. `None` before the first line with a time or a direction.
    entry_time: Option<Option<Time>>,
    /// A file's last line so far, since the next block may continue it.
    carried: Option<(u64, String)>,
    /// A file's latest chunk. It is output late, so that it can tell of lines left out after it.
    held: Chunks,
    /// The keys of the first templates that gave bytes.
    used: HashSet<String>,
    is_paste: bool,
    /// True for text from `--text`.
    is_typed: bool,
}

impl LogReader {
    pub(super) fn new(head: &FileHead, out: &Output) -> Self {
        Self {
            unwrapper: Unwrapper::default(),
            shape: LogShape::new(head),
            notations: NotationDetector::new(&out.options, std::iter::empty()),
            has_traffic: false,
            timestamps: TimestampParser::new(head),
            order: TimeOrder::default(),
            links: Links::default(),
            repeats: Repeats::default(),
            entry_time: None,
            carried: None,
            held: Chunks::default(),
            used: HashSet::new(),
            is_paste: !out.capabilities.trims_line_ends,
            is_typed: head.is_pasted,
        }
    }

    /// Learns the notation and the links, from the first traffic and whenever a label is new.
    fn learn(&mut self, lines: &[LogLine<'_>], out: &Output) {
        let shape = &self.shape;
        let payloads = lines.iter().flat_map(|line| shape.payloads(line).map(move |it| (line, it)));
        let is_new = |it: &Candidate| !self.used.contains(&shape.template(it).key);
        if self.used.len() >= MAX_LOGGED_TEMPLATES || !payloads.clone().any(|(_, it)| is_new(it)) {
            return;
        }
        let samples: Vec<_> = payloads
            .map(|(line, it)| {
                let (template, text) = (shape.template(it), line.text_of(&it.field));
                (&*it.label, template.direction, template.payload(text))
            })
            .collect();
        if !std::mem::replace(&mut self.has_traffic, true) {
            self.notations =
                NotationDetector::new(&out.options, samples.iter().map(|it| it.2)).logged();
        }
        self.links.learn(&samples);
    }

    fn line(&mut self, line: &LogLine<'_>, out: &mut Output) -> Result<(), SkipReason> {
        if line.starts_entry {
            self.repeats.start_entry();
            self.entry_time = Some(line.time.as_ref().map(|time| match time {
                LineTime::Timestamp(timestamp) => self.timestamps.time(timestamp, out),
                LineTime::Number(time) => *time,
            }));
        }
        let mut payloads: Vec<_> =
            self.shape.payloads(line).map(|it| it.field.span.start).collect();
        if payloads.is_empty() {
            // A valid frame, or a copy of the latest traffic, is bytes whatever its template.
            let has_frames = |it: &&Candidate| {
                it.field.is_clear
                    && self.notations.read(line.text_of(&it.field), false).is_some_and(
                        |(reading, _)| {
                            self.notations.has_frames(&reading.bytes)
                                || self.repeats.is_recent(&reading.bytes)
                        },
                    )
            };
            let found = line.candidates.iter().find(has_frames);
            payloads.push(found.ok_or_else(|| self.skip_reason(line))?.field.span.start);
        }
        for candidate in line.candidates.iter().filter(|it| payloads.contains(&it.field.span.start))
        {
            let reading = self.read(line, candidate, out)?;
            self.output(line, candidate, &reading, out);
        }
        Ok(())
    }

    fn read(
        &mut self,
        line: &LogLine<'_>,
        found: &Candidate,
        out: &mut Output,
    ) -> Result<Reading, SkipReason> {
        let (field, template) = (&found.field, self.shape.template(found));
        let (text, after) = (template.payload(line.text_of(field)), &line.text[field.span.end..]);
        // A checksum byte can be a space.
        let spaced = (after == " " && field.style == Style::Text).then(|| format!("{text} "));
        let quoted = if field.is_quoted && field.style == Style::Text { text } else { "" };
        let text = text.trim_matches(' ');
        let is_source = line.time.is_none() && notation::is_source_string(&line.text, field);
        let (mut reading, rival) = self
            .notations
            .read(spaced.as_deref().unwrap_or(text), is_source)
            .ok_or(SkipReason::Unreadable)?;
        // Between quotes, spaces at the ends are data.
        if quoted.len() > text.len() && (text.is_empty() || !reading.notation.is_list()) {
            let (before, after) = quoted.split_at(quoted.find(text).unwrap_or(0));
            reading.bytes =
                [before.as_bytes(), &reading.bytes, &after.as_bytes()[text.len()..]].concat();
        } else if reading.notation == Notation::Text && !self.notations.has_frames(&reading.bytes) {
            if field.style != Style::Text && field.is_clear {
                reading = Reading {
                    bytes: hex_row::parse_all(text).ok_or(SkipReason::Unreadable)?,
                    ..reading
                };
            } else if self.is_typed && !field.is_clear {
                out.warn_once("its notation is unknown, so its characters were read as the bytes");
            } else if template.style != Style::Text
                && !field.is_clear
                && !self.notations.is_data(&reading)
            {
                let is_words = !text.contains(|c: char| c.is_ascii_digit());
                return Err(if is_words { SkipReason::NotTraffic } else { SkipReason::Unreadable });
            }
        }
        if pattern!(r"^[\s,]*(?:\.\.\.|…)\s*(?:$|[\])>]|\(?\d+ more)").is_match(after)
            && field.style != Style::Text
        {
            out.capabilities.has_unread_lines = true;
            out.warn_once(
                "some lines end in `...`, so the log has left out bytes; raise its limit on length",
            );
        }
        let warning =
            notation::hex_as_decimal(&line.text, field, &reading).filter(|_| line.time.is_none());
        if let Some(warning) = warning {
            out.capabilities.has_hex_as_decimal = true;
            out.warn_once(warning);
            reading.notation = Notation::C;
        } else {
            self.notations.warn_if_guessed(&reading, rival, out);
        }
        if out.capabilities.is_pasted_strings {
            out.capabilities.notation.get_or_insert(reading.notation);
        }
        Ok(reading)
    }

    fn output(
        &mut self,
        line: &LogLine<'_>,
        found: &Candidate,
        reading: &Reading,
        out: &mut Output,
    ) {
        let template = self.shape.template(found);
        if self.used.len() < MAX_LOGGED_TEMPLATES && self.used.insert(template.key.clone()) {
            describe(template, &found.label, out);
        }
        // Some programs put the direction after the bytes.
        let after = &line.text[found.field.span.end..];
        let trailing = || {
            direction_hint(&after[..after.floor_char_boundary(MAX_LABEL)], true)
                .filter(|hint| hint.is_certain && after[hint.end..].len() <= 2)
        };
        let direction = match template.direction {
            Direction::Unknown
                if line.time.is_some() && template.labelled == Direction::Unknown =>
            {
                trailing().map_or(Direction::Unknown, |hint| hint.direction)
            }
            direction => direction,
        };
        let time = self.entry_time.flatten();
        let chunk = Chunk::new(direction, time, &reading.bytes)
            .on(self.links.link(&found.label, direction));
        let printing = Printing {
            ending: template.words().next_back().unwrap_or_default().into(),
            template: found.template,
            notation: reading.notation,
            is_first_line: line.starts_entry,
        };
        match self.repeats.check(&chunk, printing, self.entry_time.is_some()) {
            Some(Repeat::InEntry) => {}
            Some(Repeat::OfEntry) => {
                out.warn_once("some lines repeat the bytes just before them under another label; they were counted once");
            }
            None => {
                self.order.check(time, time.is_none() && looks_timed(&found.label), out);
                drain(&mut self.held, out);
                self.held.push(chunk);
            }
        }
    }

    /// Tells a status message from a line whose bytes could not be read.
    fn skip_reason(&self, line: &LogLine<'_>) -> SkipReason {
        let may_be_traffic = |it: &Candidate| {
            let (template, text) = (self.shape.template(it), line.text_of(&it.field));
            let is_long = text.bytes().filter(u8::is_ascii_hexdigit).count() >= MIN_SUSPECT_DIGITS;
            let is_introduced = template.is_label_certain || template.words().next().is_none();
            let is_like_traffic = if it.field.is_clear {
                Some(it.field.style) == self.shape.style && !template.is_off_the_wire()
            } else {
                it.field.style == Style::Text && is_introduced && !is_sentence(text)
            };
            is_long && is_like_traffic
        };
        if line.candidates.iter().any(may_be_traffic) {
            SkipReason::Unreadable
        } else {
            SkipReason::NotTraffic
        }
    }
}

fn drain(chunks: &mut Chunks, out: &mut Output) {
    chunks.iter().for_each(|chunk| out.push(chunk));
    chunks.clear();
}

/// True if a label has something like a time: `10.00.01`, `00:01.2`, or a counter such as `[1250]`.
fn looks_timed(label: &str) -> bool {
    let time = pattern!(r"\d[:.h]\d\d[:.m]\d\d|\b\d\d:\d\d\.\d|^(?:[a-z] )?[\[(]\s*\d{4,}[\])]");
    let address = pattern!(r"\d+\.\d+\.\d+\.\d+|\h\h:\h\h:\h\h:\h\h");
    time.is_match(label) && !address.is_match(label)
}

fn describe(template: &Template, label: &str, out: &mut Output) {
    let (label, direction) = (label.trim_matches(['~', ' ']), template.direction);
    let evidence = if template.has_frames { "they hold frames" } else { "they look like bytes" };
    log::debug!("fields after {label:?} are traffic, with direction {direction:?}: {evidence}");
    if template.is_label_certain && direction == template.labelled.opposite() {
        let sender = if direction == Direction::Host { "controller" } else { "display" };
        out.warn(format_args!(
            "the frames after `{label}` have the form of the {sender}'s, so they were read as that"
        ));
    }
}

impl BlockDialect for LogReader {
    fn block(
        &mut self,
        block: &Block<'_>,
        skipped: &mut SkippedLines,
        out: &mut Output,
    ) -> Result<(), ReadError> {
        let carried = self.carried.take();
        let mut texts: Vec<_> =
            carried.iter().map(|(number, text)| (*number, &**text)).chain(block.lines()).collect();
        if block.may_hold_back {
            self.carried = texts.pop().map(|(number, text)| (number, text.into()));
        }
        let texts = self.unwrapper.unwrap(texts.into_iter());
        let lines = self.shape.learn(texts.iter().map(|(_, text)| &**text));
        self.learn(&lines, out);
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_comment) {
            let Err(reason) = self.line(line, out) else { continue };
            let next = lines.get(index + 1).filter(|next| !next.starts_entry);
            let is_header = next.is_some_and(|next| self.shape.payloads(next).next().is_some());
            if !(is_header && matches!(reason, SkipReason::NotTraffic)) {
                skipped.add(texts[index].0, &texts[index].1, reason, out)?;
            }
        }
        if !block.may_hold_back {
            drain(&mut self.held, out);
        }
        Ok(())
    }

    fn split_point(&self, start: &[u8]) -> Option<usize> {
        // A log line that is cut would lose its time and direction.
        hex_row::split_point(start).filter(|_| self.is_paste)
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        if out.links().is_empty() {
            return Err(ReadError::NoSerialData(format!(
                "no bytes could be read in it as `{}`; --format names another format, and `raw` takes its characters as the bytes",
                out.format
            )));
        }
        Ok(())
    }
}
