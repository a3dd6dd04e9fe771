//! What to fuzz, and the timing options.

use std::fmt;
use std::time::Duration;

use crate::protocol::fuzz::{Case, Defect, FuzzProfile};
use crate::protocol::{Address, Command, Family, Message, Overrides};
use crate::wire::Direction;

/// The display under test, and what may be sent to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) family: Family,
    pub(crate) address: Address,
    pub(crate) overrides: Overrides,
    pub(crate) dangerous: bool,
}

impl Target {
    pub(super) fn profile(&self) -> &'static dyn FuzzProfile {
        self.family.fuzz_profile()
    }

    /// Whether `case` may be sent: it is harmless and changes no other display, or `--dangerous`
    /// was given.
    pub(super) fn allows(&self, case: &Case) -> bool {
        let is_safe = |bytes: &[u8]| {
            self.profile().is_harmless(bytes) && !self.profile().changes_others(bytes, self.address)
        };
        // A display reads an unfinished step together with those after it.
        let is_whole = |step: &&Message| self.is_complete(std::slice::from_ref(step));
        let (whole, rest) = case.steps.split_at(case.steps.iter().take_while(is_whole).count());
        let rest: Vec<_> = rest.iter().flat_map(|step| &step.bytes).copied().collect();
        self.dangerous
            || whole.iter().all(|step| is_safe(&step.bytes)) && (rest.is_empty() || is_safe(&rest))
    }

    pub(super) fn is_complete(&self, steps: &[Message]) -> bool {
        self.profile().is_complete(steps, &self.overrides)
    }

    /// Why the display must not obey `request`.
    pub(super) fn defect(&self, request: &Message) -> Option<Defect> {
        match request.check {
            Some(check) if !check.is_valid() => Some(Defect::WrongChecksum),
            _ => self.profile().defect(&request.bytes, self.address),
        }
    }

    /// The command of a whole request.
    pub(super) fn command(&self, request: &Message) -> Option<Command> {
        let frame = self.family.recognise(&request.bytes, Direction::Host);
        frame.filter(|frame| frame.status.is_valid())?.command
    }

    /// The command that a case tests: that of the step with its field, or else the last.
    pub(super) fn main_command(&self, case: &Case) -> Option<Command> {
        match case.field.as_ref().and_then(|field| case.steps.get(field.step)) {
            Some(step) => self.command(step),
            None => case.steps.iter().rev().find_map(|step| self.command(step)),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.family.info();
        write!(f, "{} {} {}", info.title, info.display, self.address)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FuzzOptions {
    /// Overrides the protocol's pause after each exchange.
    pub(crate) pause: Option<Duration>,
    /// Overrides the reply timeout, which is otherwise derived from the first reply's latency.
    pub(crate) timeout: Option<Duration>,
    /// How long to wait for a display to recover after a failure.
    pub(crate) recovery: Duration,
}
