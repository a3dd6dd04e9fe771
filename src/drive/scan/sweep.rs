//! Runs the sweeps, and collects the responses to their probes.

use std::collections::{BTreeSet, VecDeque};

use super::link::{Answer, Link};
use super::plan::{self, Sweep};
use super::response::Response;
use super::state::{Scan, ScanOptions, ScanResult};
use crate::drive::session::Session;
use crate::protocol::scan::Probe;
use crate::protocol::{Address, Family};
use crate::wire::Time;

/// After this many responses in a sweep whose sender was not found, the rest are ignored.
const MAX_UNEXPLAINED_RESPONSES: usize = 3;

pub(crate) fn run(session: &mut Session<'_>, options: &ScanOptions<'_>) -> ScanResult {
    let mut scan = Scan {
        link: Link::new(session, options.line),
        options,
        sweeps: plan::sweeps(options.spaces, options.wait),
        result: ScanResult::default(),
    };
    while let Some(sweep) = scan.sweeps.pop_front().filter(|_| !scan.link.session.is_stopped()) {
        if scan.link.switch_to(sweep.line) {
            scan.sweep(sweep);
        }
    }
    scan.link.session.finish();
    scan.result
}

impl Scan<'_, '_> {
    fn sweep(&mut self, mut sweep: Sweep) {
        let (family, timeout) = (sweep.family, self.timeout());
        let address_count = BTreeSet::from_iter(sweep.probes.iter().map(|probe| probe.to)).len();
        let (mut recent, mut garbled) =
            (VecDeque::<(Time, Probe)>::new(), Vec::<(Probe, Response)>::new());
        let (mut unexplained, mut sample) = (0, None);
        while let Some(probe) = sweep.probes.pop_front().filter(|_| !self.link.session.is_stopped())
        {
            self.show_progress(&sweep, probe.to);
            let mut exchange = self.link.probe(family, &probe, sweep.wait);
            recent.retain(|(sent, it)| {
                *sent + timeout > exchange.sent && it.message != probe.message
            });
            recent.push_front((exchange.sent, probe.clone()));
            if sweep.probes.is_empty() && !matches!(exchange.answer, Answer::Valid(_)) {
                let late = self.link.wait_for_late_reply(family, &probe, sweep.final_wait());
                exchange = if matches!(late.answer, Answer::Silence) { exchange } else { late };
            }
            self.warn_of_echo();
            let response = || Response {
                time: exchange.sent + exchange.latency,
                probes: recent.clone().into(),
            };
            match exchange.answer {
                Answer::Silence => {}
                Answer::Valid(ref replies) if unexplained < MAX_UNEXPLAINED_RESPONSES => {
                    let sender = replies.frame.and_then(|frame| frame.address);
                    let named = sender.and_then(|address| self.probe_for(family, address));
                    let mut response = response();
                    if let Some(probe) = named {
                        response.probes = vec![(exchange.sent, probe)];
                    }
                    if self.find_sender(&mut sweep, response) {
                        // A display answers the probes for another mode with errors.
                        garbled.retain(|(it, _)| it.mode == probe.mode);
                    } else {
                        unexplained += 1;
                        self.result.unexplained_reply = Some((family, sweep.line));
                        self.try_first(family, sweep.line);
                    }
                    recent.clear();
                }
                Answer::Valid(_) => {}
                Answer::Garbage(bytes) => {
                    sample = sample.or(Some(bytes));
                    garbled.push((probe.clone(), response()));
                }
            }
        }
        let garbled_count = BTreeSet::from_iter(garbled.iter().map(|(probe, _)| probe.to)).len();
        if garbled_count <= address_count.div_ceil(2) {
            for (probe, response) in garbled {
                // A probe for another mode would leave bytes in the display's buffer.
                let displays = self.result.displays.iter();
                let mut here = displays.filter(|it| (it.family, it.line) == (family, sweep.line));
                if here.all(|it| it.probe.mode == probe.mode)
                    && unexplained < MAX_UNEXPLAINED_RESPONSES
                    && self.link.switch_to(sweep.line)
                {
                    unexplained += usize::from(!self.find_sender(&mut sweep, response));
                }
            }
        }
        if let Some(sample) = sample {
            self.note_garbage(sweep.line, &sample);
        }
    }

    /// The first probe for an address, if the scan covers it.
    fn probe_for(&self, family: Family, address: Address) -> Option<Probe> {
        let mut spaces = self.options.spaces.iter().filter(|space| space.family == family);
        spaces.find(|space| space.addresses.contains(&address) && !address.is_wildcard())?;
        family.scan_profile().probes(address).into_iter().next()
    }
}
