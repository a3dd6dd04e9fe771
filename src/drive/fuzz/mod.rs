//! Fuzzes a display's parser.
//!
//! For each case the fuzzer sends the requests, then a probe: a harmless query that shows whether
//! the display still answers. After a failure it waits for the display to recover, repeats the case
//! to confirm it, and shrinks it.

mod cases;
mod device_under_test;
mod samples;
mod shrink;
mod target;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::time::Duration;

use super::session::Session;
use crate::protocol::fuzz::Case;
use crate::wire::Chunks;
pub(crate) use cases::Cases;
use device_under_test::DeviceUnderTest;
pub(crate) use device_under_test::{StartError, Symptom};
pub(crate) use samples::samples;
pub(crate) use target::{FuzzOptions, Target};

/// A case that makes the display fail.
pub(crate) struct Failure {
    pub(crate) symptom: Symptom,
    pub(crate) case: Case,
    /// How many bytes the case had before it was shrunk.
    pub(crate) original_len: usize,
    /// Whether it failed again when repeated. False if the display did not recover.
    pub(crate) is_confirmed: bool,
    /// The traffic that `replay` needs: an answered probe, the case, and what followed.
    pub(crate) traffic: Chunks,
}

pub(crate) enum Verdict {
    Passed,
    Failed(Failure),
    /// It failed in the same way as an earlier case.
    Duplicate,
    /// It failed once, and not when it was repeated.
    NotReproduced(Symptom),
}

pub(crate) struct Fuzzer<'a, 'b> {
    device: DeviceUnderTest<'a, 'b>,
    target: Target,
    recovery: Duration,
    /// Runs `--reset-command`, if there is one.
    reset: &'a mut dyn FnMut(),
    is_down: bool,
    previous: Option<Case>,
    failed_tactics: HashSet<(Symptom, &'static str)>,
    shrunk_cases: HashSet<Vec<u8>>,
}

impl<'a, 'b> Fuzzer<'a, 'b> {
    /// Checks that the display answers a probe.
    pub(crate) fn start(
        session: &'a mut Session<'b>,
        target: Target,
        options: FuzzOptions,
        reset: &'a mut dyn FnMut(),
    ) -> Result<Self, StartError> {
        Ok(Self {
            device: DeviceUnderTest::connect(session, target, options)?,
            target,
            recovery: options.recovery,
            reset,
            is_down: false,
            previous: None,
            failed_tactics: HashSet::new(),
            shrunk_cases: HashSet::new(),
        })
    }

    pub(crate) fn session(&mut self) -> &mut Session<'b> {
        self.device.session
    }

    /// Whether the display has failed and not recovered, so that fuzzing cannot continue.
    pub(crate) fn is_down(&self) -> bool {
        self.is_down
    }

    pub(crate) fn run(&mut self, case: Case) -> Verdict {
        let previous = self.previous.replace(case.clone());
        let Some((symptom, traffic)) = self.fails(&case) else { return Verdict::Passed };
        if self.is_down {
            let (original_len, is_confirmed) = (case.bytes().len(), false);
            return Verdict::Failed(Failure { symptom, case, original_len, is_confirmed, traffic });
        }
        if self.failed_tactics.contains(&(symptom, case.tactic)) {
            return Verdict::Duplicate;
        }
        // Try the previous case too: a display may answer one more probe before it crashes.
        let confirmed = [case].into_iter().chain(previous).find_map(|case| {
            let (_, traffic) = self.fails(&case).filter(|(again, _)| *again == symptom)?;
            Some((case, traffic))
        });
        let Some((case, mut traffic)) = confirmed else { return Verdict::NotReproduced(symptom) };
        self.failed_tactics.insert((symptom, case.tactic));
        let original_len = case.bytes().len();
        let case = shrink::shrink(case, self.target, |candidate| {
            if self.is_down || self.session().is_stopped() {
                return None;
            }
            let failure = self.fails(candidate).filter(|(again, _)| *again == symptom);
            Some(failure.map(|(_, shorter)| traffic = shorter).is_some())
        });
        if !self.shrunk_cases.insert(case.bytes()) {
            return Verdict::Duplicate;
        }
        Verdict::Failed(Failure { symptom, case, original_len, is_confirmed: true, traffic })
    }

    /// Runs a case. If it fails, tries to recover the display, and returns the symptom and the
    /// traffic.
    fn fails(&mut self, case: &Case) -> Option<(Symptom, Chunks)> {
        if self.is_down {
            return None;
        }
        let symptom = self.device.try_case(case)?;
        let traffic = std::mem::take(&mut self.device.traffic);
        self.is_down = !self.recovers();
        Some((symptom, traffic))
    }

    fn recovers(&mut self) -> bool {
        if self.device.probe(&mut Vec::new()) {
            return true;
        }
        (self.reset)();
        let deadline = self.session().now() + self.recovery;
        while self.session().now() < deadline && !self.session().is_stopped() {
            self.device.traffic.clear();
            if self.device.probe(&mut Vec::new()) {
                return true;
            }
        }
        false
    }
}
