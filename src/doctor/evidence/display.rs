//! Counts the outcomes of the requests to one display, in all and for each command.

use std::collections::VecDeque;
use std::mem;

use super::exchange::{Exchange, Outcome};
use super::frame_count::FrameCount;
use super::outage::Outages;
use crate::protocol::{Address, Command, Family, ReplyHint};

/// Bounds memory and time, with room for a long polling cycle. Further commands are not listed.
const MAX_COMMANDS: usize = 32;
/// Bounds memory: a long polling cycle between two reports of the power state, with retries.
const MAX_RECENT_REFUSALS: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct DisplayOutcomes {
    /// Displays are numbered from 0 as they appear, so a detector can keep its state in a `Vec`.
    pub(crate) index: usize,
    pub(crate) family: Family,
    pub(crate) address: Option<Address>,
    /// The record numbers of its first request and of its latest.
    pub(crate) first_request: u64,
    pub(crate) last_request: u64,
    /// Requests that got any reply, even a refusal or a damaged one.
    pub(crate) replied: u64,
    /// Requests that got none, whether or not a reply was expected or could be captured.
    pub(crate) without_reply: FrameCount,
    pub(crate) expecting_reply: u64,
    /// Timeouts that damage does not explain.
    pub(crate) unanswered: FrameCount,
    pub(crate) outages: Outages,
    /// Refusals that neither damage nor standby explains.
    pub(crate) refused: FrameCount,
    /// Those of them that noise could cause: a command that works at other times is not understood.
    pub(crate) scattered_refusals: u64,
    pub(crate) refused_in_standby: FrameCount,
    pub(crate) commands: Vec<CommandOutcomes>,
    /// Failed requests that had no checksum, and so may have been damaged without showing it.
    pub(crate) unverified_failures: u64,
    pub(crate) answers_only_queries: bool,
    /// `None` until a reply shows the power state.
    pub(crate) is_in_standby: Option<bool>,
    /// The latest refusals since then: the index in `commands`, and the record number.
    recent_refusals: VecDeque<(usize, u64)>,
}

/// The outcomes of one command. Its query and its setting differ in length, and count separately.
#[derive(Clone, Debug)]
pub(crate) struct CommandOutcomes {
    pub(crate) command: Option<Command>,
    len: usize,
    pub(crate) is_query: bool,
    pub(crate) answered: u64,
    pub(crate) refused: u64,
    pub(crate) unanswered: u64,
}

impl DisplayOutcomes {
    pub(super) fn new(index: usize, family: Family, address: Option<Address>) -> Self {
        Self {
            index,
            family,
            address,
            first_request: u64::MAX,
            last_request: 0,
            replied: 0,
            without_reply: FrameCount::default(),
            expecting_reply: 0,
            unanswered: FrameCount::default(),
            outages: Outages::default(),
            refused: FrameCount::default(),
            scattered_refusals: 0,
            refused_in_standby: FrameCount::default(),
            commands: Vec::new(),
            unverified_failures: 0,
            answers_only_queries: false,
            is_in_standby: None,
            recent_refusals: VecDeque::new(),
        }
    }

    pub(crate) fn requests(&self) -> u64 {
        self.replied + self.without_reply.count
    }

    pub(super) fn add(&mut self, exchange: &Exchange) {
        (self.first_request, self.last_request) = (self.first_request.min(exchange.n), exchange.n);
        self.expecting_reply += u64::from(exchange.expects_reply);
        if exchange.has_reply() {
            self.replied += 1;
        } else {
            self.without_reply.add(exchange.n);
        }
        self.add_hint(exchange);

        let (has_failed, is_in_standby) = (exchange.has_failed(), self.is_in_standby == Some(true));
        let mut unlisted = None;
        let index = command_index(&mut self.commands, exchange);
        let command = match index {
            Some(index) => &mut self.commands[index],
            None => unlisted.insert(CommandOutcomes::new(exchange)),
        };
        self.outages.add(exchange, command.answered > 0, is_in_standby);
        match (has_failed, exchange.outcome) {
            (None, _) => return,
            (Some(false), _) => return command.answered += 1,
            (_, Some(Outcome::Refused(n))) if is_in_standby => {
                return self.refused_in_standby.add(n);
            }
            (_, Some(Outcome::Refused(n))) => {
                command.refused += 1;
                let was_missed = exchange.was_missed() == Some(true);
                self.scattered_refusals += u64::from(was_missed && command.answered > 0);
                self.refused.add(n);
                if self.recent_refusals.len() == MAX_RECENT_REFUSALS {
                    self.recent_refusals.pop_front();
                }
                self.recent_refusals.extend(index.map(|index| (index, n)));
            }
            _ => {
                command.unanswered += 1;
                self.unanswered.add(exchange.n);
            }
        }
        self.unverified_failures += u64::from(!exchange.is_verified());
    }

    fn add_hint(&mut self, exchange: &Exchange) {
        match exchange.hint() {
            Some(ReplyHint::AnswersOnlyQueries) => self.answers_only_queries = true,
            Some(hint @ (ReplyHint::PowerOn | ReplyHint::Standby)) => {
                self.is_in_standby = Some(hint == ReplyHint::Standby);
                let recent = mem::take(&mut self.recent_refusals);
                // Unless this request turned it off, it may have been in standby since its last report.
                if hint == ReplyHint::Standby && exchange.needs_quiet.is_none() {
                    for (command, n) in recent {
                        self.commands[command].refused -= 1;
                        self.refused.remove(n);
                        self.refused_in_standby.add(n);
                    }
                }
            }
            _ => {}
        }
    }
}

impl CommandOutcomes {
    fn new(exchange: &Exchange) -> Self {
        let (command, len) = (exchange.request.command, exchange.content.len);
        Self { command, len, is_query: exchange.is_query(), answered: 0, refused: 0, unanswered: 0 }
    }
}

fn command_index(commands: &mut Vec<CommandOutcomes>, exchange: &Exchange) -> Option<usize> {
    let key = (exchange.request.command, exchange.content.len);
    commands.iter().position(|it| (it.command, it.len) == key).or_else(|| {
        (commands.len() < MAX_COMMANDS).then(|| {
            commands.push(CommandOutcomes::new(exchange));
            commands.len() - 1
        })
    })
}
