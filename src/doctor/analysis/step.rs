//! The three ways in which a cause can take part in a diagnosis.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::attribution::Attribution;
use crate::decode::Record;
use crate::doctor::evidence::{Exchange, Signature};

pub(crate) enum Step {
    /// For a cause that shows in single damaged messages. It is reported if enough of them match.
    Signatures(&'static [Signature]),
    /// For a cause that can be decided from the evidence that is always gathered.
    Rule(fn(&mut Attribution<'_>)),
    /// For a cause that needs its own counters. Write `Step::Detector(detector::<MyCause>)`.
    Detector(fn() -> Box<dyn Detector>),
}

impl Step {
    pub(crate) fn signatures(&self) -> &'static [Signature] {
        if let Self::Signatures(signatures) = self { signatures } else { &[] }
    }

    pub(crate) fn new_detector(&self) -> Option<Box<dyn Detector>> {
        if let Self::Detector(new) = self { Some(new()) } else { None }
    }
}

/// A cause's own counters for one link. Derive `Clone` and `Default`, and keep the memory bounded.
/// The `observe` methods run for all traffic, so they should only count.
pub(crate) trait Detector: CloneDetector + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Takes every record of the link: frames, noise, timeouts and line events.
    fn observe_record(&mut self, _record: &Record<'_>) {}

    /// Takes every valid request, in order, once its outcome is final. `display` is the `index` of
    /// its `DisplayOutcomes`.
    fn observe_exchange(&mut self, _display: usize, _exchange: &Exchange) {}

    fn diagnose(&self, link: &mut Attribution<'_>);
}

pub(crate) fn detector<D: Detector + Default + 'static>() -> Box<dyn Detector> {
    Box::<D>::default()
}

/// Lets a boxed detector be cloned, since a diagnosis works on a copy.
pub(crate) trait CloneDetector {
    fn clone_boxed(&self) -> Box<dyn Detector>;
}

impl<D: Detector + Clone + 'static> CloneDetector for D {
    fn clone_boxed(&self) -> Box<dyn Detector> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Detector> {
    fn clone(&self) -> Self {
        self.clone_boxed()
    }
}
