//! Sums up one capture, in one pass and bounded memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use foldhash::HashMap;

use super::presence::Presence;
use crate::decode::{Body, Record};
use crate::protocol::{Command, Frame, Role};
use crate::stats::latency::LatencyHistogram;
use crate::stats::{DisplayId, MAX_DISPLAYS, ValueLog};
use crate::wire::{Coverage, LineEvent, LineSettings};

/// Bounds memory, over all displays.
const MAX_COMMANDS: usize = 4096;
/// The steps in which timestamps may come, in nanoseconds. A log may have only whole seconds.
const CLOCK_STEPS: [i64; 4] = [1_000_000_000, 100_000_000, 10_000_000, 0];

/// The two scales on which a capture is measured.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Seconds,
    /// For captures without times.
    Exchanges,
}

/// One [`Presence`] for each [`Scale`].
#[derive(Default)]
pub(super) struct Occurrences([Presence; 2]);

impl Occurrences {
    fn add(&mut self, now: [f64; 2]) {
        self.0.iter_mut().zip(now).for_each(|(presence, at)| presence.add(at));
    }

    pub(super) fn on(&self, scale: Scale) -> &Presence {
        &self.0[scale as usize]
    }

    pub(super) fn count(&self) -> u64 {
        self.0[0].count
    }
}

#[derive(Default)]
pub(super) struct CommandProfile {
    /// The valid requests, without retries.
    pub(super) requests: Occurrences,
    pub(super) replies: u64,
    pub(super) refusals: u64,
    pub(super) latencies: LatencyHistogram,
    /// How its requests and its replies are checked.
    pub(super) checks: [Option<String>; 2],
    /// The latest record that held it. A batch can hold a command many times.
    latest: u64,
}

#[derive(Default)]
pub(super) struct DisplayProfile {
    pub(super) exchanges: Occurrences,
    pub(super) commands: BTreeMap<Command, CommandProfile>,
    pub(super) valid: u64,
    pub(super) damaged: u64,
    /// Valid or damaged.
    pub(super) replies: u64,
    pub(super) expected_replies: u64,
    pub(super) unanswered: u64,
}

#[derive(Default)]
struct LinkProfile {
    settings: Option<LineSettings>,
    /// The settings at the latest bytes. Those of a port that is being opened or closed do not count.
    used_settings: Option<LineSettings>,
    /// The latest request's number and command.
    request: (u64, Option<Command>),
}

/// What one capture shows of its displays.
#[derive(Default)]
pub(crate) struct Profile {
    pub(super) values: ValueLog,
    /// By the link's index in `values`, and the display.
    pub(super) displays: HashMap<(usize, DisplayId), DisplayProfile>,
    /// The records that hold bytes.
    pub(super) messages: u64,
    pub(super) noise: u64,
    /// `None` if the source does not report them.
    pub(super) line_errors: Option<u64>,
    pub(super) is_one_way: bool,
    pub(super) is_incomplete: bool,
    links: Vec<LinkProfile>,
    exchanges: u64,
    commands: usize,
    /// An index into [`CLOCK_STEPS`].
    clock_step: usize,
}

impl Profile {
    pub(crate) fn observe(&mut self, record: &Record<'_>) {
        self.values.observe(record, |_| {});
        let Some(index) = self.values.link_index(record.link) else { return };
        if index >= self.links.len() {
            self.links.resize_with(index + 1, LinkProfile::default);
        }
        self.is_one_way = record.capabilities.coverage == Coverage::OneWay;
        if record.capabilities.reports_line_errors {
            self.line_errors.get_or_insert(0);
        }
        let link = &mut self.links[index];
        if !record.bytes.is_empty() {
            self.messages += 1;
            link.used_settings = link.settings.or(record.capabilities.settings);
        }
        match &record.body {
            Body::Frame(_) if record.pairing.echo => {}
            Body::Frame(frame) => self.add_frame(record, frame, index),
            Body::Noise { is_allowed } => self.noise += u64::from(!is_allowed),
            Body::Unanswered(request) => {
                if let Some(display) = self.displays.get_mut(&(index, DisplayId::of(request))) {
                    display.unanswered += 1;
                }
            }
            Body::Line(LineEvent::Settings(settings)) => link.settings = Some(*settings),
            Body::Line(event) if event.is_character_error() => {
                *self.line_errors.get_or_insert(0) += 1
            }
            Body::Line(_) => {}
        }
    }

    pub(crate) fn valid_frames(&self) -> u64 {
        self.displays.values().map(|display| display.valid).sum()
    }

    pub(crate) fn duration(&self) -> Option<Duration> {
        self.values.axis.end.since(self.values.axis.start).filter(|it| !it.is_zero())
    }

    pub(super) fn length(&self, scale: Scale) -> f64 {
        match scale {
            Scale::Seconds => self.duration().unwrap_or_default().as_secs_f64(),
            Scale::Exchanges => self.exchanges as f64,
        }
    }

    /// The step in which the timestamps come, or zero if it is too fine to matter.
    pub(super) fn clock_step(&self) -> Duration {
        Duration::from_nanos(CLOCK_STEPS[self.clock_step].unsigned_abs())
    }

    /// The distinct line settings, such as `9600 8N1`. It is empty if the source states none.
    pub(super) fn settings(&self) -> String {
        let mut all: Vec<_> =
            self.links.iter().filter_map(|it| Some(it.used_settings?.to_string())).collect();
        all.sort();
        all.dedup();
        all.join(", ")
    }

    fn add_frame(&mut self, record: &Record<'_>, frame: &Frame, link: usize) {
        let nanos = record.time.map_or(0, |time| time.as_nanos());
        while nanos.checked_rem(CLOCK_STEPS[self.clock_step]).is_some_and(|rest| rest != 0) {
            self.clock_step += 1;
        }
        let is_valid = frame.status.is_valid() || frame.lacks_only_line_end();
        let key = (link, DisplayId::of(frame));
        // Damaged addresses must not use up the room for real displays.
        let room = if is_valid { MAX_DISPLAYS } else { MAX_DISPLAYS / 2 };
        if self.displays.len() >= room && !self.displays.contains_key(&key) {
            self.is_incomplete |= is_valid;
            self.noise += u64::from(!is_valid);
            return;
        }
        let now = [Scale::Seconds, Scale::Exchanges].map(|scale| self.length(scale));
        let Self { displays, links, commands, exchanges, is_incomplete, .. } = self;
        let display = displays.entry(key).or_default();
        display.replies += u64::from(frame.role == Role::Reply);
        display.expected_replies += u64::from(record.pairing.expects_reply);
        if !is_valid {
            display.damaged += 1;
            return;
        }
        display.valid += 1;
        // A retry of a damaged request is the first valid one, but too rare to change a rate.
        if record.pairing.reply_to.is_none() && record.pairing.retry_of.is_none() {
            *exchanges += 1;
            display.exchanges.add(now);
        }
        let mut add = |command: Command| {
            if *commands == MAX_COMMANDS && !display.commands.contains_key(&command) {
                *is_incomplete = true;
                return;
            }
            let entry = display.commands.entry(command).or_insert_with(|| {
                *commands += 1;
                CommandProfile::default()
            });
            entry.add(record, frame, command, now);
        };
        let request = &mut links[link].request;
        if frame.role == Role::Request {
            *request = (record.n, frame.command);
            let add = RefCell::new(add);
            frame.family.protocol().any_command(frame, record.bytes, &|command| {
                add.borrow_mut()(command);
                false
            });
        } else {
            // A refusal may not name the command that it refuses.
            let asked = request.1.filter(|_| record.pairing.reply_to == Some(request.0));
            asked.or(frame.command).into_iter().for_each(&mut add);
        }
    }
}

impl CommandProfile {
    fn add(&mut self, record: &Record<'_>, frame: &Frame, command: Command, now: [f64; 2]) {
        if std::mem::replace(&mut self.latest, record.n) == record.n {
            return;
        }
        let count = match frame.role {
            Role::Request if record.pairing.retry_of.is_some() => return,
            Role::Request => {
                self.requests.add(now);
                self.requests.count()
            }
            Role::Reply => {
                self.replies += 1;
                self.refusals += u64::from(frame.refused);
                record.pairing.latency.into_iter().for_each(|it| self.latencies.add(it));
                self.replies
            }
        };
        // Explaining a frame is slow, and a sample is enough.
        if count.is_power_of_two() && !frame.refused && frame.command == Some(command) {
            self.checks[frame.role as usize] = Some(check_name(record));
        }
    }
}

/// A batch's terminator, or else the checksum's rule.
fn check_name(record: &Record<'_>) -> String {
    let meaning = record.meaning();
    let terminator = meaning.fields().iter().find(|field| field.name == "terminator");
    let rule = || record.check().map_or("none".into(), |check| check.rule_name().to_string());
    terminator.map_or_else(rule, |field| field.value.clone())
}
