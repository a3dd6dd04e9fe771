//! Connects one link's evidence to the list of causes.

use super::Diagnosis;
use super::analysis::{Attribution, Detector, Step};
use super::causes::{SIGNATURES, STEPS};
use super::evidence::{Exchange, LinkEvidence};
use super::finding::Finding;
use crate::decode::Record;
use crate::wire::SourceCapabilities;

#[derive(Clone)]
pub(super) struct LinkDoctor {
    pub(super) name: String,
    pub(super) evidence: LinkEvidence,
    /// One for each [`Step::Detector`], in the order of [`STEPS`].
    detectors: Vec<Box<dyn Detector>>,
}

impl LinkDoctor {
    pub(super) fn new(name: &str) -> Self {
        let detectors = STEPS.iter().filter_map(Step::new_detector).collect();
        Self { name: name.to_owned(), evidence: LinkEvidence::new(&SIGNATURES), detectors }
    }

    pub(super) fn observe(&mut self, record: &Record<'_>) {
        self.evidence.exchanges.add_bytes(record);
        self.evidence.observe(record, notify(&mut self.detectors));
        self.detectors.iter_mut().for_each(|detector| detector.observe_record(record));
    }

    /// A copy of this link as if the capture ended here.
    pub(super) fn finished(&self) -> Self {
        let mut link = self.clone();
        link.evidence.finish(notify(&mut link.detectors));
        link
    }

    /// Runs every step, and adds what they find. Call it on the result of [`Self::finished`].
    pub(super) fn diagnose(&self, capabilities: &SourceCapabilities, diagnosis: &mut Diagnosis) {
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
        let on_this_link = |finding| Finding { link: self.name.clone(), ..finding };
        diagnosis.findings.extend(link.findings.into_iter().map(on_this_link));
        diagnosis.notes.extend(link.notes.into_iter().map(on_this_link));
    }
}

/// A callback that passes each closed exchange to every detector.
fn notify(detectors: &mut [Box<dyn Detector>]) -> impl FnMut(usize, &Exchange) {
    |display, exchange| detectors.iter_mut().for_each(|it| it.observe_exchange(display, exchange))
}
