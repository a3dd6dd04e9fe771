//! Runs one case on a display, and judges what the display did.

use std::time::Duration;

use super::link::{Health, Link};
use super::settings::{self, Saved};
use super::symptom::Symptom;
use super::target::Target;
use crate::protocol::fuzz::{BURST, Case, Defect, Exchange, LEAK, WRONG_CHECKSUM, holds_marker};
use crate::protocol::{Address, Message};

/// What one case did.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) symptom: Option<Symptom>,
    /// The display no longer accepts the probe.
    pub(super) is_down: bool,
    /// How many probes it never answered.
    pub(super) missed: usize,
    /// For each step, whether it was accepted.
    pub(super) accepted: Vec<bool>,
}

pub(super) struct DeviceUnderTest<'a, 'b> {
    pub(super) link: Link<'a, 'b>,
    pub(super) target: Target,
    pub(super) saved: Vec<Saved>,
}

/// The index of a saved setting, and its value before a request that must not change it.
type Reading = (usize, Vec<u8>);

impl DeviceUnderTest<'_, '_> {
    /// A display that is silent for `max_silence` is down. There is no symptom if the session is
    /// stopped.
    pub(super) fn try_case(&mut self, case: &Case, max_silence: Duration) -> Outcome {
        // In a longer case, a query before the last step would break the sequence.
        let is_read_back = case.steps.len() == 1 || case.tactic == WRONG_CHECKSUM;
        let last = case.steps.last().filter(|_| is_read_back);
        let defect = last.and_then(|last| self.target.defect(last));
        let (exchanges, readings) = self.send(case, defect);
        let mut outcome = self.probe_after(&exchanges, max_silence);
        if outcome.symptom.is_none() {
            outcome.symptom = self.judge_replies(case, &exchanges);
        }
        if let Some(defect) = defect.filter(|_| !outcome.is_down) {
            // This also undoes the change, so it runs even if there is a symptom already.
            let changed = self.changed_setting(readings);
            outcome.symptom =
                outcome.symptom.or(changed.map(|name| Symptom::Changed(defect, name)));
        }
        outcome.accepted = exchanges.iter().map(|exchange| exchange.is_accepted).collect();
        if self.link.is_stopped() { Outcome::default() } else { outcome }
    }

    /// Sends the steps. If the last has a defect, the settings at risk are read just before it.
    fn send<'c>(
        &mut self,
        case: &'c Case,
        defect: Option<Defect>,
    ) -> (Vec<Exchange<'c>>, Vec<Reading>) {
        let (mut exchanges, mut readings) = (Vec::new(), Vec::new());
        let is_complete = self.target.is_complete(&case.steps);
        for (number, request) in (1..).zip(&case.steps) {
            if let Some(defect) = defect.filter(|_| number == case.steps.len()) {
                let saved = self.saved.iter().enumerate();
                let at_risk = saved.filter(|(_, it)| it.is_at_risk(&request.bytes, defect));
                readings.extend(at_risk.filter_map(|(index, it)| {
                    Some((index, settings::read(&mut self.link, &it.setting)?))
                }));
            }
            let reply = self.link.step(request, is_complete);
            let is_accepted = self.link.accepts(request, &reply);
            let is_refused = request.expects_reply && !is_accepted;
            // The probes must follow at once, or a short restart would be over before them.
            let is_unexpected_silence = is_refused
                && reply.is_empty()
                && match case.tactic {
                    BURST => exchanges.last().is_some_and(|it: &Exchange<'_>| !it.reply.is_empty()),
                    LEAK => false,
                    _ => {
                        is_complete
                            && case.other_address.is_none()
                            && self.target.defect(request).is_none()
                    }
                };
            exchanges.push(Exchange { request, reply, is_accepted });
            if is_unexpected_silence
                || is_refused && self.target.profile().announces_block(&request.bytes)
            {
                break;
            }
        }
        (exchanges, readings)
    }

    /// Ends whatever the steps have left open, and tests whether the display still works.
    fn probe_after(&mut self, exchanges: &[Exchange<'_>], max_silence: Duration) -> Outcome {
        let steps: Vec<_> = exchanges.iter().map(|it| it.request.clone()).collect();
        let sent: Vec<_> = steps.iter().flat_map(|step| &step.bytes).copied().collect();
        let mut received: Vec<_> = exchanges.iter().flat_map(|it| &it.reply).copied().collect();
        let longest =
            |time: fn(&Message) -> Duration| steps.iter().map(time).max().unwrap_or_default();

        let is_complete = self.target.is_complete(&steps);
        let unblock = self.target.profile().unblock(&sent);
        if !is_complete && !unblock.bytes.is_empty() {
            received.extend(self.link.step(&Message::new(unblock.bytes), false));
        }
        let busy = longest(|step| step.busy);
        let health = self.link.health(max_silence + busy, unblock.busy, is_complete, &mut received);
        // A probe can complete a request for an upload. Read it now, or it would fail the next case.
        let gap = longest(|step| step.max_reply_gap);
        if !gap.is_zero() && !is_complete {
            received.extend(self.link.listen(gap));
        }

        let missed = match health {
            Health::Up { missed } => missed,
            Health::Down(symptom) => {
                return Outcome { symptom: Some(symptom), is_down: true, ..Outcome::default() };
            }
        };
        // A working display may read one probe as the rest of a frame, or miss one that comes
        // straight after its reply. While it is busy or waits for a block, it may miss any number.
        let has_waited =
            exchanges.last().is_some_and(|it| it.request.expects_reply && it.reply.is_empty());
        let may_miss = usize::from(!is_complete || !has_waited);
        let symptom = if self.link.verdicts(&sent, &received).is_none() {
            Some(Symptom::Malformed)
        } else {
            let may_be_busy = !busy.is_zero() || !is_complete && !unblock.busy.is_zero();
            (missed > may_miss && !may_be_busy).then_some(Symptom::Restarted)
        };
        Outcome { symptom, missed, ..Outcome::default() }
    }

    fn judge_replies(&mut self, case: &Case, exchanges: &[Exchange<'_>]) -> Option<Symptom> {
        let last = exchanges.last().filter(|_| exchanges.len() == case.steps.len())?;
        if let Some(other) = case.other_address {
            let is_own = self.answers_for(other, exchanges);
            return is_own.then_some(Symptom::AnsweredOtherAddress);
        }
        match case.tactic {
            WRONG_CHECKSUM if last.is_accepted => Some(Symptom::AcceptedWrongChecksum),
            LEAK if holds_marker(&last.reply) || self.target.profile().leaks(exchanges) => {
                Some(Symptom::Leak)
            }
            _ => None,
        }
    }

    /// Whether the display under test gave the replies to queries for `other`.
    fn answers_for(&mut self, other: Address, exchanges: &[Exchange<'_>]) -> bool {
        if !exchanges.iter().any(|exchange| exchange.is_accepted) {
            return false;
        }
        settings::answers_for(&mut self.link, self.target, &self.saved, other).unwrap_or_else(
            || {
                // Without a setting to change, the evidence is that every reply is the same as its own.
                let own = self.target.profile().probes(self.target.address, &self.target.overrides);
                own.iter()
                    .zip(exchanges)
                    .all(|(query, other)| self.link.query(query) == other.reply)
            },
        )
    }

    /// Puts back each setting that has changed, and returns the name of the first.
    fn changed_setting(&mut self, readings: Vec<Reading>) -> Option<&'static str> {
        let mut changed = None;
        for (index, before) in readings {
            let (link, setting) = (&mut self.link, &self.saved[index].setting);
            let Some(after) = settings::read(link, setting).filter(|it| *it != before) else {
                continue;
            };
            // A value that changes again, with no request, changes by itself.
            link.listen(link.timeout);
            if settings::read(link, setting) == Some(after) {
                changed.get_or_insert(setting.name);
            }
            settings::write(link, setting, &before);
        }
        changed
    }
}
