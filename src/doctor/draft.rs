//! The wording that findings share.

use std::time::Duration;

use super::case::Case;
use super::damage::Damage;
use super::{Cause, Confidence, Finding};
use crate::protocol::{Address, Family};
use crate::wire::Direction;

/// The most record numbers that a finding lists.
pub(super) const MAX_FRAMES: usize = 1000;
const MAX_EXAMPLES: usize = 3;

impl Finding {
    pub(super) fn new(
        cause: Cause,
        confidence: Confidence,
        count: u64,
        evidence: String,
        fix: impl Into<String>,
    ) -> Self {
        let (link, frames, examples) = Default::default();
        Self { cause, confidence, link, evidence, fix: fix.into(), frames, count, examples }
    }

    pub(super) fn shown_by(self, frames: impl IntoIterator<Item = u64>) -> Self {
        let mut frames: Vec<u64> = frames.into_iter().collect();
        frames.sort_unstable();
        frames.truncate(MAX_FRAMES);
        Self { frames, ..self }
    }
}

/// Some of a link's cases, taken together.
pub(super) struct Group<'a> {
    pub(super) damage: &'a Damage,
    pub(super) cases: Vec<&'a Case>,
}

impl Group<'_> {
    /// How many messages these stand for.
    pub(super) fn count(&self) -> u64 {
        self.cases.len() as u64 * self.damage.sample.memory_size()
    }

    /// The side that all but a few of them come from.
    pub(super) fn side(&self) -> Option<Direction> {
        let on = |side| self.cases.iter().filter(|case| case.burst.side == side).count();
        [Direction::Host, Direction::Device]
            .into_iter()
            .find(|&side| on(side) * 10 >= self.cases.len() * 9)
    }

    /// `23 of 400 requests`
    pub(super) fn share(&self) -> String {
        let about = if self.damage.sample.memory_size() > 1 { "About " } else { "" };
        let all = self.damage.messages(self.side());
        format!("{about}{} of {all} {}", self.count().min(all), messages(self.side()))
    }

    /// A finding that these cases show. `{end}` in the fix becomes their sender.
    pub(super) fn finding(
        &self,
        cause: Cause,
        confidence: Confidence,
        evidence: String,
        fix: &str,
    ) -> Finding {
        let end = match self.side() {
            Some(Direction::Host) => "controller",
            Some(Direction::Device) => "display",
            _ => "sender",
        };
        let fresh = self.cases.iter().filter(|case| !case.burst.is_repeat);
        let examples = fresh.filter_map(|case| case.example()).take(MAX_EXAMPLES).collect();
        let finding =
            Finding::new(cause, confidence, self.count(), evidence, fix.replace("{end}", end));
        Finding { examples, ..finding }.shown_by(self.cases.iter().map(|case| case.burst.n))
    }
}

pub(super) fn messages(side: Option<Direction>) -> &'static str {
    match side {
        Some(Direction::Host) => "requests",
        Some(Direction::Device) => "replies",
        _ => "messages",
    }
}

/// `NEC monitor 2`
pub(super) fn display_name(family: Family, address: Option<Address>) -> String {
    let info = family.info();
    match address {
        Some(address) => format!("{} {} {address}", info.title, info.display),
        None => format!("the {} {}", info.title, info.display),
    }
}

/// `150 ms`, `2.5 s` or `90 s`
pub(super) fn span(span: Duration) -> String {
    match span.as_millis() {
        ms @ ..1000 => format!("{ms} ms"),
        ..10_000 => format!("{:.1} s", span.as_secs_f64()),
        _ => format!("{:.0} s", span.as_secs_f64()),
    }
}

pub(super) fn percent(part: u64, whole: u64) -> String {
    let share = 100.0 * part as f64 / whole.max(part).max(1) as f64;
    format!("{share:.*}%", if share < 0.1 { 3 } else { usize::from(share < 10.0) })
}

/// `a, b and c`, or the first few and how many more.
pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    const MAX_NAMED: usize = 4;
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > MAX_NAMED {
        let more = items.drain(MAX_NAMED - 1..).count();
        items.push(format!("{more} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
