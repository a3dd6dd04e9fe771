//! Connects one link's evidence to the list of causes.

use super::analysis::{Attribution, Detector, Step};
use super::causes::{SIGNATURES, STEPS};
use super::evidence::{Exchange, LinkEvidence};
use super::finding::Finding;
use super::incidents::{IncidentLog, LinkIncidents};
use super::symptoms;
use crate::decode::Record;
use crate::stats::Position;
use crate::wire::SourceCapabilities;

#[derive(Clone)]
pub(super) struct LinkDoctor {
    pub(super) name: String,
    pub(super) evidence: LinkEvidence,
    /// One for each [`Step::Detector`], in the order of [`STEPS`].
    detectors: Vec<Box<dyn Detector>>,
    incidents: LinkIncidents,
}

impl LinkDoctor {
    pub(super) fn new(name: &str) -> Self {
        let detectors = STEPS.iter().filter_map(Step::new_detector).collect();
        let (evidence, incidents) = (LinkEvidence::new(&SIGNATURES), LinkIncidents::default());
        Self { name: name.to_owned(), evidence, detectors, incidents }
    }

    pub(super) fn observe(&mut self, record: &Record<'_>, log: &mut IncidentLog) {
        self.incidents.observe(record, log);
        self.evidence.observe(record, notify(&mut self.detectors));
        self.detectors.iter_mut().for_each(|detector| detector.observe_record(record));
    }

    /// A copy of this link as if the capture ended at `end`.
    pub(super) fn finished(&self, end: Position, log: &mut IncidentLog) -> Self {
        let mut link = self.clone();
        link.incidents.finish(&self.name, end, log);
        link.evidence.finish(notify(&mut link.detectors));
        link
    }

    /// Runs every step, and returns the findings and the notes. Call it on the result of
    /// [`Self::finished`].
    pub(super) fn diagnose(&self, capabilities: &SourceCapabilities) -> [Vec<Finding>; 2] {
        let mut link = Attribution::new(&self.evidence, capabilities);
        log::debug!(
            "link {:?}: {} of {} messages are damaged; {} requests, {} replies",
            self.name,
            link.damage.damaged(None),
            link.damage.messages(None),
            link.exchanges.requests,
            link.exchanges.replies,
        );
        let mut detectors = self.detectors.iter();
        for step in STEPS {
            match step {
                Step::Signatures(all) => all.iter().for_each(|it| link.try_signature(it)),
                Step::Rule(diagnose) => diagnose(&mut link),
                Step::Detector(_) => {
                    if let Some(detector) = detectors.next() {
                        detector.diagnose(&mut link);
                    }
                }
            }
        }
        // Pasted strings are no conversation: each has its own fault.
        if !capabilities.is_pasted_strings {
            symptoms::discount(&mut link);
        }
        let on_this_link = |finding| Finding { link: self.name.clone(), ..finding };
        [link.findings, link.notes].map(|all| all.into_iter().map(on_this_link).collect())
    }
}

/// A callback that passes each closed exchange to every detector.
fn notify(detectors: &mut [Box<dyn Detector>]) -> impl FnMut(usize, &Exchange) {
    |display, exchange| detectors.iter_mut().for_each(|it| it.observe_exchange(display, exchange))
}
