//! Finds out which display sent the bytes that a sweep has received, and reports it.

use std::time::Duration;

use super::link::{Answer, Exchange};
use super::plan::{FINAL_WAIT, Sweep};
use super::state::{Scan, name};
use crate::protocol::Family;
use crate::protocol::scan::Probe;
use crate::wire::Time;

/// How much a display's reply time may vary, beyond half of itself.
const JITTER: Duration = Duration::from_millis(50);
/// If a further ID answers after this many were found, they may all be one display that ignores IDs.
const SUSPICIOUS_DISPLAY_COUNT: usize = 2;
/// A display that answers for this many unlikely addresses ignores IDs.
const UNLIKELY_PROBE_COUNT: usize = 2;

/// Bytes that came back, and the probes that may have caused them.
pub(super) struct Response {
    pub(super) time: Time,
    /// Each with the time at which it was sent, the latest first.
    pub(super) probes: Vec<(Time, Probe)>,
}

impl Scan<'_, '_> {
    /// Sends each probe again with a long wait. Returns whether the response's sender was found.
    pub(super) fn find_sender(&mut self, sweep: &mut Sweep, response: Response) -> bool {
        let (family, mut is_explained) = (sweep.family, false);
        // The longest reply time to expect, once a display is found that may be the sender.
        let mut max_latency = None;
        for (sent, probe) in response.probes {
            // The replies of slow neighbours can arrive together, so there may be more senders.
            if max_latency.is_some_and(|latency| sent + latency < response.time) {
                break;
            } else if self.is_known(family, probe.to) {
                return true;
            } else if !family.device_model().can_have(probe.to, false) {
                continue;
            }
            self.link.release(family, &probe, FINAL_WAIT.max(sweep.wait));
            let Exchange { answer, latency, .. } = self.link.ask(family, &probe, self.timeout());
            log::debug!("scan: asked {family:?} {} again, and waited {latency:?}", probe.to);
            let wait = latency + latency / 2 + JITTER;
            let has_answered = match answer {
                Answer::Silence => false,
                Answer::Valid(replies) => {
                    let is_anonymous = replies.frame.is_none_or(|frame| frame.address.is_none());
                    let checks_id =
                        is_anonymous && self.may_ask_any_id(family, replies.is_accepted);
                    self.identify(sweep, &probe, wait, checks_id)
                }
                Answer::Garbage(_) => self.examine_garbage(sweep, &probe, wait),
            };
            is_explained |= has_answered;
            // If this display is too slow to be the sender, an earlier one did.
            if has_answered && sent + latency <= response.time + JITTER {
                max_latency = Some(wait);
            }
        }
        is_explained
    }

    /// IDs that the user has left out are asked only if there are signs that a display ignores IDs.
    fn may_ask_any_id(&self, family: Family, is_accepted: bool) -> bool {
        let all = family.scan_profile().addresses();
        match self.result.displays.len() {
            0 => !is_accepted || self.options.spaces.iter().any(|space| space.addresses == all),
            count => count == SUSPICIOUS_DISPLAY_COUNT,
        }
    }

    /// The same probe for the family's least likely addresses.
    fn unlikely_probes(family: Family, probe: &Probe) -> Vec<Probe> {
        let profile = family.scan_profile();
        let others = profile.addresses().into_iter().rev().filter(|&to| to != probe.to);
        others
            .flat_map(|to| profile.probes(to))
            .filter(|it| it.round == probe.round)
            .take(UNLIKELY_PROBE_COUNT)
            .collect()
    }

    /// Confirms and reports the display that has answered `probe`.
    fn identify(
        &mut self,
        sweep: &mut Sweep,
        probe: &Probe,
        wait: Duration,
        checks_id: bool,
    ) -> bool {
        let (family, timeout) = (sweep.family, wait.max(sweep.wait) + JITTER);
        let Some(mut display) = self.link.confirm(family, probe, timeout) else { return false };
        let needs_own_line = |address| !family.device_model().can_have(address, true);
        let unlikely = Self::unlikely_probes(family, probe);
        let mut answers = |probe: &Probe| {
            matches!(self.link.ask_alone(family, probe, timeout).answer, Answer::Valid(_))
        };
        let ignores_id = checks_id
            && !needs_own_line(probe.to)
            && !unlikely.is_empty()
            && unlikely.iter().all(&mut answers);
        if ignores_id {
            let profile = family.scan_profile();
            let lone = profile.addresses().into_iter().filter(|&address| needs_own_line(address));
            let lone = lone.flat_map(|to| profile.probes(to)).find(|it| it.mode == probe.mode);
            display =
                lone.and_then(|it| self.link.confirm(family, &it, timeout)).unwrap_or(display);
        }
        self.link.add_details(&mut display, self.timeout());
        self.link.session.watcher.report(&(self.options.describe)(&display));
        let name = name(family, display.probe.to);
        if display.is_duplicate {
            self.warn(&format!(
                "{name} answers each request twice: two displays have this ID; give one of them \
                 another"
            ));
        }
        if ignores_id {
            self.warn(&format!("{name} answers to any ID, so it must be alone on its line"));
        }
        self.narrow(sweep, &display, probe, ignores_id || needs_own_line(display.probe.to));
        self.result.displays.push(display);
        true
    }

    /// For a probe that was answered with garbage twice. If other addresses are silent, the
    /// display is at another rate, or two displays answer at once.
    fn examine_garbage(&mut self, sweep: &mut Sweep, probe: &Probe, wait: Duration) -> bool {
        let (family, timeout) = (sweep.family, wait.max(FINAL_WAIT));
        let mut spaces = self.options.spaces.iter().filter(|space| space.family == family);
        let Some(space) = spaces.next() else { return false };
        let is_silent =
            |probe| matches!(self.link.ask_alone(family, probe, timeout).answer, Answer::Silence);
        if !Self::unlikely_probes(family, probe).iter().take(1).all(is_silent) {
            return false;
        }
        match self.link.ask_alone(family, probe, timeout).answer {
            Answer::Silence => return false,
            Answer::Valid(_) => return self.identify(sweep, probe, wait, false),
            Answer::Garbage(_) => {}
        }
        for &line in space.lines.iter().filter(|&&line| line != sweep.line) {
            if self.link.switch_to(line)
                && family.scan_profile().probes(probe.to).iter().any(|probe| {
                    matches!(self.link.ask_alone(family, probe, timeout).answer, Answer::Valid(_))
                })
            {
                self.try_first(family, line);
                return true;
            }
        }
        self.link.switch_to(sweep.line);
        self.result.collisions.push((family, probe.to));
        self.warn(&format!(
            "{} answers with garbage at {}, and other IDs do not: probably two displays have this \
             ID and answer at once; disconnect one, or else check the parity",
            name(family, probe.to),
            sweep.line
        ));
        true
    }
}
