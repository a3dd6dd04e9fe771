//! Fuzzes a display's parser.
//!
//! For each case the fuzzer sends the requests, then a probe: a harmless query that shows whether
//! the display still answers. After a request that must be ignored, it reads the settings back.
//!
//! After a failure it waits for the display to recover, and repeats the case. If that does not fail,
//! it repeats more and more of the history: the cases since the last failure. What fails again is
//! shrunk. A display that went down has failed even if nothing repeats it.

mod cases;
mod coverage;
mod device_under_test;
mod findings;
mod link;
mod samples;
mod settings;
mod shrink;
mod sweep;
mod symptom;
mod target;
#[cfg(test)]
mod tests;
mod verdict;

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use super::session::Session;
use crate::protocol::Message;
use crate::protocol::fuzz::{Case, FIRST_COMMAND};
use crate::wire::{Chunks, Direction};
pub(crate) use cases::Cases;
pub(crate) use coverage::Coverage;
use device_under_test::{DeviceUnderTest, Outcome};
use findings::Findings;
pub(crate) use link::StartError;
use link::{Link, MAX_SILENCE};
pub(crate) use samples::samples;
pub(crate) use symptom::Symptom;
pub(crate) use target::{FuzzOptions, Target};
pub(crate) use verdict::{Failure, Verdict};

/// Bounds the memory for the history, and the time that it takes to repeat it.
const MAX_HISTORY: usize = 2000;
/// How many of the last cases are repeated, one number after the other, before the whole history.
const HISTORY_LENGTHS: [usize; 3] = [1, 2, 8];
/// A symptom that a busy display or a noisy line could also cause must repeat this often.
const CONFIRMATIONS: usize = 3;
/// Shrinking may take as long as this many cases without a reply.
const SHRINK_BUDGET: u32 = 150;

/// The cases that have shown a symptom again, and their traffic.
type Reproduction = (Vec<Case>, Chunks);

pub(crate) struct Fuzzer<'a, 'b> {
    device: DeviceUnderTest<'a, 'b>,
    recovery: Duration,
    /// Runs `--reset-command`, if there is one.
    reset: &'a mut dyn FnMut(),
    is_down: bool,
    unread: settings::Unread,
    /// The display has had no case since it last restarted.
    is_fresh: bool,
    /// The display misses probes even when it gets no cases.
    misses_probes: bool,
    history: VecDeque<(Case, Chunks)>,
    /// The requests that were not accepted when cases were last repeated.
    refused: Vec<Message>,
    findings: Findings,
    coverage: Coverage,
}

impl<'a, 'b> Fuzzer<'a, 'b> {
    /// Checks that the display answers a probe.
    pub(crate) fn start(
        session: &'a mut Session<'b>,
        target: Target,
        options: FuzzOptions,
        reset: &'a mut dyn FnMut(),
    ) -> Result<Self, StartError> {
        let link = Link::connect(session, target, options)?;
        Ok(Self {
            findings: Findings::new(target, link.probe.bytes.len()),
            device: DeviceUnderTest { link, target, saved: Vec::new() },
            recovery: options.recovery,
            reset,
            is_down: false,
            unread: target
                .profile()
                .settings(target.address, &target.overrides)
                .into_iter()
                .enumerate(),
            is_fresh: false,
            misses_probes: false,
            history: VecDeque::new(),
            refused: Vec::new(),
            coverage: Coverage::default(),
        })
    }

    pub(crate) fn session(&mut self) -> &mut Session<'b> {
        self.device.link.session
    }

    /// Whether the display has failed and not recovered, so that fuzzing cannot continue.
    pub(crate) fn is_down(&self) -> bool {
        self.is_down
    }

    pub(crate) fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The names of the settings that are read back.
    pub(crate) fn settings(&self) -> Vec<&'static str> {
        self.device.saved.iter().map(|saved| saved.setting.name).collect()
    }

    /// Puts the settings back, and returns the names of those for which that failed.
    pub(crate) fn restore(&mut self) -> Vec<&'static str> {
        if self.is_down && !self.session().is_stopped() {
            return self.settings();
        }
        self.device.link.ignores_stop = true;
        let mut failed = settings::restore(&mut self.device.link, &self.device.saved);
        self.is_down = !self.device.link.is_up(MAX_SILENCE);
        // With no finding to explain it, this is a failure of its own, so the display stays down.
        if self.is_down && self.findings.any() && self.recovers(self.recovery) {
            self.is_down = false;
            failed = settings::restore(&mut self.device.link, &self.device.saved);
        }
        failed
    }

    pub(crate) fn run(&mut self, case: &Case) -> Verdict {
        if self.findings.should_skip(case) {
            return Verdict::Skipped;
        }
        if case.tactic != FIRST_COMMAND && self.unread.len() > 0 {
            self.save_settings();
        }
        let (outcome, traffic) = self.try_case(case, MAX_SILENCE);
        self.coverage.add(self.device.target, case, &outcome.accepted);
        if self.history.len() >= MAX_HISTORY {
            self.history.pop_front();
        }
        self.history.push_back((case.clone(), traffic));
        let Some(symptom) = outcome.symptom else { return Verdict::Passed };
        let verdict = self.investigate(case, symptom, &outcome);
        if self.is_fresh {
            self.history.clear();
        }
        verdict
    }

    /// The queries become part of the history, since they too may cause a failure.
    fn save_settings(&mut self) {
        let DeviceUnderTest { link, target, saved } = &mut self.device;
        settings::save(link, &mut self.unread, saved);
        let traffic = mem::take(&mut link.traffic);
        let queries = traffic
            .iter()
            .filter(|it| it.direction == Direction::Host && it.bytes() != link.probe.bytes);
        let steps = queries
            .map(|it| target.profile().fix_checksum(it.bytes().into(), false, &target.overrides));
        self.history
            .push_back((Case::new("reading the settings", steps.collect::<Vec<_>>()), traffic));
    }

    fn investigate(&mut self, case: &Case, symptom: Symptom, outcome: &Outcome) -> Verdict {
        if let Some(index) = self.findings.find(symptom, case) {
            // A bug that needs history fails at any case, so that says nothing about this one.
            if self.is_fresh && self.findings.find_with_history(symptom) != Some(index) {
                self.findings.count_stop(case);
            }
            return Verdict::Duplicate(index);
        }
        let history: Vec<_> = self.history.iter().map(|(case, _)| case.clone()).collect();
        let is_long_gap =
            symptom == Symptom::Restarted && outcome.missed > 1 && !self.misses_probes;
        let whole = (outcome.is_down || is_long_gap).then_some(history.len());
        let mut lengths: Vec<_> =
            HISTORY_LENGTHS.into_iter().chain(whole).map(|len| len.min(history.len())).collect();
        lengths.dedup();
        let (mut confirmed, mut repeated) = (None, 0);
        for len in lengths {
            if let Some(index) = self.findings.find_with_history(symptom).filter(|_| len > 1) {
                return Verdict::Duplicate(index);
            }
            confirmed = self.confirm(&history[history.len() - len..], symptom, outcome.is_down);
            repeated = len;
            if confirmed.is_some() {
                break;
            }
        }
        let len = |cases: &[Case]| cases.iter().map(|case| case.bytes().len()).sum();
        let is_confirmed = confirmed.is_some();
        let original_cases = if is_confirmed { repeated } else { history.len() };
        let (original_len, (cases, traffic)) = match confirmed {
            Some(found) => (len(&found.0), self.shrink(found, symptom)),
            None if outcome.is_down || self.is_down => {
                let traffic = joined(self.history.iter().map(|(_, traffic)| traffic));
                (len(&history), (history, traffic))
            }
            None => return Verdict::NotReproduced(symptom),
        };
        self.history.clear();
        match self.findings.add(symptom, case, &cases) {
            Some(index) => Verdict::Duplicate(index),
            None => Verdict::Failed(Failure {
                symptom,
                cases,
                original_cases,
                original_len,
                is_confirmed,
                traffic,
            }),
        }
    }

    fn confirm(
        &mut self,
        cases: &[Case],
        symptom: Symptom,
        was_down: bool,
    ) -> Option<Reproduction> {
        let mut found = self.reproduce(cases, symptom, MAX_SILENCE)?;
        let start = self.session().now();
        for _ in (1..CONFIRMATIONS).filter(|_| !was_down) {
            let again = self.repeat(&found.0, symptom, MAX_SILENCE);
            found = again.filter(|(again, _)| again.len() == found.0.len())?;
        }
        if symptom == Symptom::Restarted {
            // As many probes alone, for as long, must not have the same effect.
            let end = self.session().now() + self.session().now().since(start);
            let probe = Case::new("probe", [self.device.link.probe.clone()]);
            let mut left =
                CONFIRMATIONS * found.0.iter().map(|case| case.steps.len()).sum::<usize>();
            while (left > 0 || self.session().now() < end) && !self.is_over() {
                left = left.saturating_sub(1);
                if self.try_case(&probe, MAX_SILENCE).0.symptom.is_some() {
                    self.misses_probes = true;
                    return None;
                }
            }
        }
        Some(found)
    }

    fn shrink(&mut self, mut found: Reproduction, symptom: Symptom) -> Reproduction {
        // If the display counts bad frames, this saves most of the tries.
        let refused = [Case::new(sweep::SEQUENCE, mem::take(&mut self.refused))];
        if found.0.len() > 1 && self.device.target.allows(&refused[0]) {
            found = self.reproduce(&refused, symptom, MAX_SILENCE).unwrap_or(found);
        }
        let (cases, mut traffic) = found;
        let deadline = self.session().now() + self.device.link.case_time() * SHRINK_BUDGET;
        // It is known by now that this silence is not a slow reply.
        let max_silence = if symptom == Symptom::Silent { Duration::ZERO } else { MAX_SILENCE };
        let cases = shrink::shrink(cases, self.device.target, |candidate| {
            if self.is_over() || self.session().now() > deadline {
                return None;
            }
            let found = self.reproduce(candidate, symptom, max_silence);
            Some(found.map(|(_, shorter)| traffic = shorter).is_some())
        });
        (cases, traffic)
    }

    /// As [`repeat`](Self::repeat), but what earlier tries have left in the display must not be
    /// part of the cause. So the cases run again after they have made it restart.
    fn reproduce(
        &mut self,
        cases: &[Case],
        symptom: Symptom,
        max_silence: Duration,
    ) -> Option<Reproduction> {
        let was_fresh = self.is_fresh;
        let found = self.repeat(cases, symptom, max_silence)?;
        if was_fresh || !self.is_fresh || self.is_down {
            return Some(found);
        }
        self.repeat(cases, symptom, max_silence)
    }

    /// Runs cases up to the first that shows the symptom.
    fn repeat(
        &mut self,
        cases: &[Case],
        symptom: Symptom,
        max_silence: Duration,
    ) -> Option<Reproduction> {
        let mut traffic = Vec::new();
        self.refused.clear();
        self.device.link.traffic.clear();
        for case in cases {
            if self.is_over() {
                break;
            }
            if traffic.is_empty() {
                self.device.link.probe();
            }
            let (outcome, chunks) = self.try_case(case, max_silence);
            traffic.push(chunks);
            let refused =
                case.steps.iter().zip(&outcome.accepted).filter(|(_, is_accepted)| !**is_accepted);
            self.refused.extend(refused.map(|(step, _)| step.clone()));
            if outcome.symptom == Some(symptom) {
                return Some((cases[..traffic.len()].to_vec(), joined(&traffic)));
            }
        }
        None
    }

    fn is_over(&self) -> bool {
        self.is_down || self.device.link.is_stopped()
    }

    /// Runs a case, and recovers the display if it goes down.
    fn try_case(&mut self, case: &Case, max_silence: Duration) -> (Outcome, Chunks) {
        let outcome = self.device.try_case(case, max_silence);
        let traffic = mem::take(&mut self.device.link.traffic);
        self.is_fresh = outcome.is_down || outcome.symptom == Some(Symptom::Restarted);
        if outcome.is_down {
            self.is_down = !self.recovers(self.recovery + MAX_SILENCE.saturating_sub(max_silence));
        }
        (outcome, traffic)
    }

    fn recovers(&mut self, time: Duration) -> bool {
        (self.reset)();
        let link = &mut self.device.link;
        let deadline = link.session.now() + time;
        loop {
            link.traffic.clear();
            if link.probe() {
                return true;
            }
            if link.session.now() >= deadline || link.is_stopped() {
                return false;
            }
        }
    }
}

fn joined<'a>(parts: impl IntoIterator<Item = &'a Chunks>) -> Chunks {
    let mut all = Chunks::default();
    parts.into_iter().flat_map(Chunks::iter).for_each(|chunk| all.push(chunk));
    all
}
