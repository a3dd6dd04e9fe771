//! Counts the outcomes of the requests to one display.

use std::collections::BTreeMap;

use super::exchange::{Exchange, Outcome};
use super::frame_count::FrameCount;
use crate::protocol::{Address, Command, Family};

/// Bounds memory. A finding names only the first few.
const MAX_REFUSED_COMMANDS: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct DisplayOutcomes {
    /// Displays are numbered from 0 as they appear, so a detector can keep its state in a `Vec`.
    pub(crate) index: usize,
    pub(crate) family: Family,
    pub(crate) address: Option<Address>,
    /// Requests that got any reply, even a refusal or a damaged one.
    pub(crate) replied: u64,
    /// Requests that got none, whether or not a reply was expected or could be captured.
    pub(crate) without_reply: FrameCount,
    pub(crate) expecting_reply: u64,
    /// Timeouts that damage does not explain.
    pub(crate) unanswered: FrameCount,
    pub(crate) longest_unanswered_run: u64,
    /// Refusals that damage does not explain.
    pub(crate) refused: FrameCount,
    pub(crate) refused_commands: BTreeMap<Command, u64>,
    /// Failed requests that had no checksum, and so may have been damaged without showing it.
    pub(crate) unverified_failures: u64,
    unanswered_run: u64,
}

impl DisplayOutcomes {
    pub(super) fn new(index: usize, family: Family, address: Option<Address>) -> Self {
        Self {
            index,
            family,
            address,
            replied: 0,
            without_reply: FrameCount::default(),
            expecting_reply: 0,
            unanswered: FrameCount::default(),
            longest_unanswered_run: 0,
            refused: FrameCount::default(),
            refused_commands: BTreeMap::new(),
            unverified_failures: 0,
            unanswered_run: 0,
        }
    }

    pub(super) fn add(&mut self, exchange: &Exchange) {
        self.expecting_reply += u64::from(exchange.expects_reply);
        if exchange.has_reply() {
            self.replied += 1;
            self.unanswered_run = 0;
        } else {
            self.without_reply.add(exchange.n);
        }
        if exchange.has_failed() != Some(true) {
            return;
        }
        self.unverified_failures += u64::from(!exchange.is_verified());
        if let Some(Outcome::Refused(reply)) = exchange.outcome {
            self.add_refusal(reply, exchange.request.command);
        } else {
            self.unanswered.add(exchange.n);
            self.unanswered_run += 1;
            self.longest_unanswered_run = self.longest_unanswered_run.max(self.unanswered_run);
        }
    }

    fn add_refusal(&mut self, reply: u64, command: Option<Command>) {
        self.refused.add(reply);
        let commands = &mut self.refused_commands;
        if let Some(command) = command
            && (commands.len() < MAX_REFUSED_COMMANDS || commands.contains_key(&command))
        {
            *commands.entry(command).or_default() += 1;
        }
    }
}
