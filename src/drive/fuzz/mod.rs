//! Tests a display's parser with odd requests, and confirms and shrinks what makes it fail.

mod cases;
mod samples;
mod shrink;
#[cfg(test)]
mod tests;
mod trial;

use std::collections::HashSet;
use std::fmt;
use std::time::Duration;

use super::session::Session;
use crate::protocol::fuzz::Case;
use crate::protocol::{Address, Family, Overrides};
use crate::wire::Chunks;
pub(crate) use cases::Cases;
pub(crate) use samples::samples;
use trial::Subject;
pub(crate) use trial::{Symptom, Unfit};

/// The display under test, and what may be sent to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) family: Family,
    pub(crate) address: Address,
    pub(crate) overrides: Overrides,
    pub(crate) dangerous: bool,
}

impl Target {
    fn allows(&self, case: &Case) -> bool {
        self.dangerous || self.family.fuzz_profile().is_harmless(&case.bytes())
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.family.info();
        write!(f, "{} {} {}", info.title, info.display, self.address)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    /// The gap after each exchange, in place of the protocol's own.
    pub(crate) pause: Option<Duration>,
    /// How long an answer may take, in place of what the first answer suggests.
    pub(crate) timeout: Option<Duration>,
    /// How long a display that has failed is given to come back.
    pub(crate) recovery: Duration,
}

/// A case that makes the display fail.
pub(crate) struct Failure {
    pub(crate) symptom: Symptom,
    pub(crate) case: Case,
    /// How many bytes the case had before it was shrunk.
    pub(crate) first_len: usize,
    /// Whether it failed again when it was repeated. A display that stays down allows no repeat.
    pub(crate) is_confirmed: bool,
    /// An answered probe, the case and what followed: what `replay` needs.
    pub(crate) tape: Chunks,
}

pub(crate) enum Verdict {
    Sound,
    Failed(Failure),
    /// It failed as an earlier case did.
    Again,
    /// It failed once, and not when it was repeated.
    NotReproduced(Symptom),
}

pub(crate) struct Fuzzer<'a, 'b> {
    subject: Subject<'a, 'b>,
    target: Target,
    recovery: Duration,
    /// Restarts the display, where the user has said how.
    reset: &'a mut dyn FnMut(),
    is_down: bool,
    previous: Option<Case>,
    tactics: HashSet<(Symptom, &'static str)>,
    shrunk: HashSet<Vec<u8>>,
}

impl<'a, 'b> Fuzzer<'a, 'b> {
    /// Proves that the display answers a harmless query.
    pub(crate) fn start(
        session: &'a mut Session<'b>,
        target: Target,
        options: Options,
        reset: &'a mut dyn FnMut(),
    ) -> Result<Self, Unfit> {
        Ok(Self {
            subject: Subject::greet(session, target, options)?,
            target,
            recovery: options.recovery,
            reset,
            is_down: false,
            previous: None,
            tactics: HashSet::new(),
            shrunk: HashSet::new(),
        })
    }

    pub(crate) fn session(&mut self) -> &mut Session<'b> {
        self.subject.session
    }

    /// Whether the display has failed and not come back, so that there is no use in going on.
    pub(crate) fn is_down(&self) -> bool {
        self.is_down
    }

    pub(crate) fn run(&mut self, case: Case) -> Verdict {
        let previous = self.previous.replace(case.clone());
        let Some((symptom, tape)) = self.fails(&case) else { return Verdict::Sound };
        if self.is_down {
            let (first_len, is_confirmed) = (case.bytes().len(), false);
            return Verdict::Failed(Failure { symptom, case, first_len, is_confirmed, tape });
        }
        if self.tactics.contains(&(symptom, case.tactic)) {
            return Verdict::Again;
        }
        // A display may answer one more probe before it goes down.
        let confirmed = [case].into_iter().chain(previous).find_map(|case| {
            let (_, tape) = self.fails(&case).filter(|(again, _)| *again == symptom)?;
            Some((case, tape))
        });
        let Some((case, mut tape)) = confirmed else { return Verdict::NotReproduced(symptom) };
        self.tactics.insert((symptom, case.tactic));
        let first_len = case.bytes().len();
        let case = shrink::shrink(case, self.target, |candidate| {
            if self.is_down || self.session().is_stopped() {
                return None;
            }
            let failure = self.fails(candidate).filter(|(again, _)| *again == symptom);
            Some(failure.map(|(_, shorter)| tape = shorter).is_some())
        });
        if !self.shrunk.insert(case.bytes()) {
            return Verdict::Again;
        }
        Verdict::Failed(Failure { symptom, case, first_len, is_confirmed: true, tape })
    }

    /// Tries a case, and after a failure tries to get the display back.
    fn fails(&mut self, case: &Case) -> Option<(Symptom, Chunks)> {
        if self.is_down {
            return None;
        }
        let symptom = self.subject.try_case(case)?;
        let tape = std::mem::take(&mut self.subject.tape);
        self.is_down = !self.recovers();
        Some((symptom, tape))
    }

    fn recovers(&mut self) -> bool {
        if self.subject.probe(&mut Vec::new()) {
            return true;
        }
        (self.reset)();
        let deadline = self.session().now() + self.recovery;
        while self.session().now() < deadline && !self.session().is_stopped() {
            self.subject.tape.clear();
            if self.subject.probe(&mut Vec::new()) {
                return true;
            }
        }
        false
    }
}
