//! The result of comparing two captures.

use crate::protocol::Command;
use crate::stats::DisplayId;

/// The most important first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum DifferenceKind {
    DisplayGone,
    Settings,
    Errors,
    DisplayNew,
    Value,
    CommandGone,
    CommandNew,
    Latency,
    Rate,
}

impl DifferenceKind {
    /// The value of `kind` in `--json`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DisplayGone => "display-gone",
            Self::Settings => "settings",
            Self::Errors => "errors",
            Self::DisplayNew => "display-new",
            Self::Value => "value",
            Self::CommandGone => "command-gone",
            Self::CommandNew => "command-new",
            Self::Latency => "latency",
            Self::Rate => "rate",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Difference {
    pub(crate) kind: DifferenceKind,
    /// `None` if it concerns the whole line.
    pub(crate) display: Option<DisplayId>,
    /// Given if a capture has several links.
    pub(crate) link: Option<String>,
    /// `None` if it concerns all commands.
    pub(crate) command: Option<Command>,
    /// What differs, in words: `brightness`, `reply time`.
    pub(crate) what: String,
    pub(crate) before: String,
    pub(crate) after: String,
}

impl Difference {
    pub(super) fn new(
        kind: DifferenceKind,
        what: impl Into<String>,
        [before, after]: [String; 2],
    ) -> Self {
        Self { kind, display: None, link: None, command: None, what: what.into(), before, after }
    }

    pub(super) fn of_command(self, command: Option<Command>) -> Self {
        Self { command, ..self }
    }
}

#[derive(Default)]
pub(crate) struct Comparison {
    /// The most important first.
    pub(crate) differences: Vec<Difference>,
    /// What differs too, but was seen so rarely that it may be chance.
    pub(crate) too_rare: Vec<Difference>,
    /// What could not be compared.
    pub(crate) limits: Vec<String>,
}

impl Comparison {
    pub(super) fn add(&mut self, difference: Difference, is_sure: bool) {
        if is_sure { &mut self.differences } else { &mut self.too_rare }.push(difference);
    }
}
