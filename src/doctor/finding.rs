//! The doctor's result: a cause, with its confidence, evidence and fix.

/// The most record numbers that a finding lists. It bounds memory and the size of a report.
pub(super) const MAX_FRAMES: usize = 1000;

/// Why a link fails. Each file in `causes/` defines its own as a constant, such as `Cause::ECHO`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    /// The value of `cause` in `--json`. It never changes once released.
    pub(super) name: &'static str,
    /// Completes "The link is failing: ...".
    pub(super) headline: &'static str,
    pub(super) damage: FrameDamage,
}

/// What a cause does to frames. This decides how many failed requests it can explain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameDamage {
    /// Frames arrive intact.
    None,
    /// The same frame is damaged in the same way each time.
    Systematic,
    /// Any frame can be hit, and the damage may not show in a frame that has no checksum.
    Random,
}

impl Cause {
    pub(crate) fn name(self) -> &'static str {
        self.name
    }

    pub(crate) fn headline(self) -> &'static str {
        self.headline
    }
}

/// How sure a finding is, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Confidence {
    Ambiguous,
    Likely,
    Certain,
}

impl Confidence {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ambiguous => "ambiguous",
            Self::Likely => "likely",
            Self::Certain => "certain",
        }
    }
}

/// One cause of trouble on one link, or a note about something harmless.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub(crate) cause: Cause,
    pub(crate) confidence: Confidence,
    pub(crate) link: String,
    pub(crate) evidence: String,
    pub(crate) fix: String,
    /// The numbers of the first records that show it, in order.
    pub(crate) frames: Vec<u64>,
    /// How many messages are affected.
    pub(crate) count: u64,
    pub(crate) examples: Vec<Example>,
}

/// A damaged message for a report. A frame that may hold a password is never used as one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Example {
    pub(crate) n: u64,
    pub(crate) received: Vec<u8>,
    /// The bytes before the damage, if a repair or a valid copy shows them.
    pub(crate) intended: Option<Vec<u8>>,
}

impl Finding {
    /// The cause's name, such as `flow-control`.
    pub fn cause(&self) -> &'static str {
        self.cause.name()
    }

    /// `certain`, `likely` or `ambiguous`.
    pub fn confidence(&self) -> &'static str {
        self.confidence.name()
    }

    /// What shows it, in numbers. The wording may change between releases.
    pub fn evidence(&self) -> &str {
        &self.evidence
    }

    /// What to do about it. The wording may change between releases.
    pub fn fix(&self) -> &str {
        &self.fix
    }

    /// The numbers of the first records that show it.
    pub fn frames(&self) -> &[u64] {
        &self.frames
    }

    pub(super) fn new(
        cause: Cause,
        confidence: Confidence,
        count: u64,
        evidence: String,
        fix: impl Into<String>,
    ) -> Self {
        let (link, frames, examples) = Default::default();
        Self { cause, confidence, link, evidence, fix: fix.into(), frames, count, examples }
    }

    pub(super) fn with_frames(mut self, frames: impl IntoIterator<Item = u64>) -> Self {
        self.add_frames(frames);
        self
    }

    /// Adds more evidence for the same cause. The fix stays as it is.
    pub(super) fn merge(&mut self, other: Self) {
        self.confidence = self.confidence.max(other.confidence);
        self.count += other.count;
        self.evidence = format!("{} {}", self.evidence, other.evidence);
        self.examples.extend(other.examples.into_iter().take(1));
        self.add_frames(other.frames);
    }

    fn add_frames(&mut self, frames: impl IntoIterator<Item = u64>) {
        self.frames.extend(frames);
        self.frames.sort_unstable();
        self.frames.truncate(MAX_FRAMES);
    }
}
