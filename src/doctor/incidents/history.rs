//! What a display reported before and after an outage. Replies are kept as bytes, and explained only
//! when an outage needs them.

use std::collections::VecDeque;
use std::time::Duration;

use crate::decode::Record;
use crate::protocol::{Command, Frame};
use crate::stats::{DisplayValue, Position, values_in};

/// These bound the memory for one display.
const MAX_COMMANDS: usize = 12;
const MAX_REPLY_LEN: usize = 128;
/// A reply to each command is kept at this interval, so a trend covers about the last hour.
const SAMPLE_INTERVAL: Duration = Duration::from_secs(20 * 60);
const MAX_SAMPLES: usize = 4;
/// A number is worth mentioning if it has moved by this share and by this much. Less is the usual
/// drift of a temperature.
const MIN_RELATIVE_CHANGE: f64 = 0.2;
const MIN_CHANGE: f64 = 5.0;
/// Keeps an incident's summary short.
const MAX_MENTIONED: usize = 2;
/// The parts of a display's clock, which always change.
const CLOCK: [&str; 7] = ["year", "month", "day", "weekday", "hour", "minute", "second"];

#[derive(Clone)]
struct Reply {
    at: Position,
    frame: Frame,
    bytes: Vec<u8>,
}

#[derive(Clone)]
struct CommandReplies {
    /// Earlier replies, the oldest first.
    samples: VecDeque<Reply>,
    latest: Reply,
}

/// One display's replies since its last outage.
#[derive(Clone, Default)]
pub(super) struct ReplyHistory(Vec<CommandReplies>);

impl ReplyHistory {
    pub(super) fn add(&mut self, record: &Record<'_>, frame: &Frame) {
        if !frame.status.is_valid() || frame.refused || record.bytes.len() > MAX_REPLY_LEN {
            return;
        }
        let at = Position::of(record);
        let known = self.0.iter().position(|it| it.latest.frame.command == frame.command);
        let index = known.unwrap_or_else(|| self.add_command(at, frame));
        let CommandReplies { samples, latest } = &mut self.0[index];
        (latest.at, latest.frame) = (at, *frame);
        record.bytes.clone_into(&mut latest.bytes);
        if samples.back().is_none_or(|sample| at.since(sample.at) >= Some(SAMPLE_INTERVAL)) {
            samples.drain(..samples.len().saturating_sub(MAX_SAMPLES - 1));
            samples.push_back(latest.clone());
        }
    }

    /// Returns the index for a new command. If the list is full, it replaces the one that has been
    /// unused longest, and reuses its memory.
    fn add_command(&mut self, at: Position, frame: &Frame) -> usize {
        if self.0.len() < MAX_COMMANDS {
            let latest = Reply { at, frame: *frame, bytes: Vec::new() };
            self.0.push(CommandReplies { samples: VecDeque::new(), latest });
            return self.0.len() - 1;
        }
        let oldest = (0..self.0.len()).min_by_key(|&it| self.0[it].latest.at.n).unwrap_or(0);
        self.0[oldest].samples.clear();
        oldest
    }

    pub(super) fn values(&self) -> Reported {
        let ends = self.0.iter().flat_map(|it| it.samples.front().into_iter().chain([&it.latest]));
        let mut replies: Vec<_> = ends.collect();
        replies.sort_by_key(|reply| reply.at.n);
        let mut reported: Vec<Series> = Vec::new();
        for reply in replies {
            for value in values_in(&reply.frame, &reply.bytes) {
                // Several commands report the power state. Other names can mean different things.
                let command = reply.frame.command.filter(|_| !is_power(&value));
                match reported.iter_mut().find(|it| it.is(command, &value.name)) {
                    Some(series) => series.last = value,
                    None if CLOCK.contains(&&*value.name) => {}
                    None => reported.push(Series { command, first: value.clone(), last: value }),
                }
            }
        }
        Reported(reported)
    }
}

/// The first and the last report of one value.
#[derive(Clone)]
struct Series {
    command: Option<Command>,
    first: DisplayValue,
    last: DisplayValue,
}

impl Series {
    fn is(&self, command: Option<Command>, name: &str) -> bool {
        self.command == command && self.first.name == name
    }
}

/// The values in a [`ReplyHistory`].
#[derive(Clone)]
pub(super) struct Reported(Vec<Series>);

impl Reported {
    /// ` Before: temperature rose from 39 to 79 °C.`, or nothing.
    pub(super) fn trend(&self) -> String {
        sentence("Before", self.0.iter().map(|it| (Some(&it.first), &it.last)))
    }

    /// ` After: power off.`, or nothing.
    pub(super) fn change_from(&self, before: &Self) -> String {
        let old = |new: &Series| before.0.iter().find(|old| old.is(new.command, &new.first.name));
        sentence("After", self.0.iter().map(|new| (old(new).map(|it| &it.last), &new.first)))
    }
}

/// Names the changes that matter most: power, then measurements, then settings.
fn sentence<'a>(
    label: &str,
    pairs: impl Iterator<Item = (Option<&'a DisplayValue>, &'a DisplayValue)>,
) -> String {
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_by_key(|(_, new)| (!is_power(new), new.unit().is_empty()));
    let changes = pairs.into_iter().filter_map(|(old, new)| change(old, new));
    let changes: Vec<_> = changes.take(MAX_MENTIONED).collect();
    if changes.is_empty() { String::new() } else { format!(" {label}: {}.", changes.join("; ")) }
}

fn change(old: Option<&DisplayValue>, new: &DisplayValue) -> Option<String> {
    let DisplayValue { name, text, .. } = new;
    if is_power(new) {
        let is_news = text != "on" || old.is_some_and(|old| old.text != *text);
        return is_news.then(|| format!("power {text}"));
    }
    let old = old.filter(|old| old.text != *text)?;
    let Some((from, to)) = old.number.zip(new.number) else {
        return Some(format!("{name} changed from {} to {text}", old.text));
    };
    let verb = if to > from { "rose" } else { "fell" };
    ((to - from).abs() >= MIN_CHANGE.max(from.abs() * MIN_RELATIVE_CHANGE))
        .then(|| format!("{name} {verb} from {from} to {to} {}", new.unit()).trim_end().to_owned())
}

fn is_power(value: &DisplayValue) -> bool {
    matches!(&*value.name, "power" | "power state") && value.number.is_none()
}
