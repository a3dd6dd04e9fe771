//! The filter settings of the list: a typed filter and the one-key filters, or a finding's frames.

use std::ops::Range;

use super::view::RowFilter;
use crate::doctor::Finding;
use crate::filter::Filter;
use crate::protocol::{Families, Family};
use crate::wire::Direction;

#[derive(Default)]
pub(super) struct FilterSettings {
    /// Empty, or a filter that parses.
    pub(super) typed: String,
    pub(super) errors: bool,
    pub(super) family: Option<Family>,
    pub(super) direction: Option<Direction>,
    /// Unlike the other fields, this limits the diagnosis too.
    pub(super) range: RecordRange,
    /// Shows only this finding's frames. While it is set, the other fields are ignored.
    pub(super) finding: Option<Finding>,
}

/// The first and the last record to show, where the user has chosen them.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct RecordRange {
    pub(super) first: Option<u64>,
    pub(super) last: Option<u64>,
}

impl RecordRange {
    /// `None` if neither end is chosen.
    pub(super) fn numbers(self) -> Option<Range<u64>> {
        let end = self.last.map_or(u64::MAX, |last| last.saturating_add(1));
        (self != Self::default()).then(|| self.first.unwrap_or(0).min(end)..end)
    }

    pub(super) fn describe(self) -> Option<String> {
        let last = self.last.map_or("the end".into(), |last| last.to_string());
        self.numbers().map(|_| format!("records {} to {last}", self.first.unwrap_or(1)))
    }
}

impl FilterSettings {
    /// The text for the filter bar. One-key filters appear as their filter words.
    pub(super) fn text(&self) -> String {
        if let Some(finding) = &self.finding {
            return format!("the frames that show {}", finding.cause());
        }
        let first = self.range.first.map(|n| format!("n >= {n}"));
        let last = self.range.last.map(|n| format!("n <= {n}"));
        let words = [
            first.as_deref(),
            last.as_deref(),
            self.errors.then_some("errors"),
            self.family.map(Family::name),
            self.direction.map(Direction::name),
        ];
        let words = words.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        match (words.as_str(), self.typed.as_str()) {
            (only, "") | ("", only) => only.into(),
            (words, typed) if typed.contains([' ', '|']) => format!("{words} and ({typed})"),
            (words, typed) => format!("{words} and {typed}"),
        }
    }

    /// `None` if no filter is set.
    pub(super) fn filter(&self, families: Families) -> Option<RowFilter> {
        match &self.finding {
            Some(finding) => Some(RowFilter::Frames(finding.frames().into())),
            None => Some(self.text())
                .filter(|text| !text.is_empty())
                .and_then(|text| Filter::parse_among(&text, families).ok().map(RowFilter::Filter)),
        }
    }
}

/// Sets `slot` to `value`, or clears it if it already has that value.
pub(super) fn toggle<T: PartialEq>(slot: &mut Option<T>, value: T) {
    *slot = Some(value).filter(|value| slot.as_ref() != Some(value));
}
