//! Finds one display's *outages*: runs of unanswered requests after it had replied.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::exchange::{Exchange, Outcome};
use crate::wire::Time;

/// Bounds memory. Past this number, the outages with the most requests are kept.
const MAX_OUTAGES: usize = 32;
/// One unanswered request may have been lost on the line.
const MIN_REQUESTS: u64 = 2;

#[derive(Clone, Debug)]
pub(crate) struct Outage {
    pub(crate) requests: u64,
    /// The record numbers of the first and the last unanswered request.
    pub(crate) unanswered: RangeInclusive<u64>,
    /// The requests around it that got a reply. There is none after an outage that has not ended.
    pub(crate) before: Moment,
    pub(crate) after: Option<Moment>,
    /// The display was in standby, or busy after a command such as power on.
    pub(crate) follows_power_command: bool,
    first_time: Option<Time>,
    last_time: Option<Time>,
    /// It includes a command that the display answers at other times, or several commands.
    has_usual_command: bool,
}

/// A request's record number and time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub(crate) n: u64,
    time: Option<Time>,
}

impl Outage {
    /// The least and the most that it can have lasted. `None` without an end or without times.
    pub(crate) fn duration(&self) -> Option<RangeInclusive<Duration>> {
        let least = self.last_time?.since(self.first_time?);
        Some(least..=self.after?.time?.since(self.before.time?))
    }

    /// Whether record `n` lies between the requests before and after it.
    pub(crate) fn surrounds(&self, n: u64) -> bool {
        self.before.n < n && self.after.is_none_or(|after| n < after.n)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outages {
    ended: Vec<Outage>,
    current: Option<Outage>,
    last_reply: Option<Moment>,
    /// Runs of unanswered requests of any length, and the requests in them.
    pub(crate) runs: u64,
    pub(crate) unanswered: u64,
    pub(crate) longest_run: u64,
}

impl Outages {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Outage> {
        self.ended.iter().chain(self.current.iter().filter(|it| is_outage(it)))
    }

    pub(super) fn add(&mut self, exchange: &Exchange, is_usual_command: bool, is_in_standby: bool) {
        let (n, time) = (exchange.n, exchange.time);
        if exchange.has_reply() {
            self.last_reply = Some(Moment { n, time });
            if let Some(outage) = self.current.take().filter(is_outage) {
                self.keep(Outage { after: self.last_reply, ..outage });
            }
        } else if !exchange.follows_damaged_request
            && let (Some(Outcome::Unanswered), Some(before)) = (exchange.outcome, self.last_reply)
        {
            self.runs += u64::from(self.current.is_none());
            let outage = self.current.get_or_insert(Outage {
                requests: 0,
                unanswered: n..=n,
                before,
                after: None,
                follows_power_command: is_in_standby || exchange.in_quiet_time.is_some(),
                first_time: time,
                last_time: time,
                has_usual_command: false,
            });
            outage.has_usual_command |=
                is_usual_command || outage.requests > 0 && !exchange.is_retry;
            outage.requests += 1;
            (outage.unanswered, outage.last_time) = (*outage.unanswered.start()..=n, time);
            self.unanswered += 1;
            self.longest_run = self.longest_run.max(outage.requests);
        }
    }

    fn keep(&mut self, outage: Outage) {
        self.ended.push(outage);
        if self.ended.len() > MAX_OUTAGES
            && let Some(shortest) = (0..self.ended.len()).min_by_key(|&at| self.ended[at].requests)
        {
            self.ended.remove(shortest);
        }
    }
}

/// A command that the display never answers is not an outage, however often it is retried.
fn is_outage(run: &Outage) -> bool {
    run.requests >= MIN_REQUESTS && run.has_usual_command
}
