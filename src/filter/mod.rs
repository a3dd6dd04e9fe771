//! The filter language of `--filter`, `--stop-on` and the UI's filter bar.

mod compare;
mod complete;
mod error;
mod expr;
mod grammar;
mod literal;
mod matcher;
#[cfg(test)]
mod tests;
mod time;
mod words;

use std::str::FromStr;

pub(crate) use complete::{Completion, complete};
pub use error::FilterError;
use expr::{Detail, Expr, LazyRecord};
use matcher::Relation;
pub(crate) use time::{TimeRange, TimeSpec};
pub(crate) use words::FieldName;

use crate::decode::Record;
use crate::protocol::{Families, Family};

/// A test that a record passes or fails.
///
/// ```
/// use tapline::Filter;
///
/// assert!(Filter::parse("nec and addr == 2 and not ok").is_ok());
/// assert!(Filter::parse("latncy > 200ms").unwrap_err().to_string().contains("`latency`"));
/// ```
#[derive(Clone, Debug)]
pub struct Filter {
    expr: Expr,
    detail: Detail,
    text: Box<str>,
}

impl Filter {
    /// Parses an expression such as `bad or latency > 200ms`.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        Self::parse_among(text, Families::BUILT_IN)
    }

    /// As [`parse`](Self::parse), with the names and the fields of these described families too.
    pub fn parse_with_families(text: &str, families: &[Family]) -> Result<Self, FilterError> {
        Self::parse_among(text, Families::built_in_and(families.iter().copied()))
    }

    pub(crate) fn parse_among(text: &str, families: Families) -> Result<Self, FilterError> {
        let expr =
            grammar::filter(text, families).map_err(|error| FilterError::new(text, &error))?;
        Ok(Self { detail: expr.detail(), expr, text: text.into() })
    }

    /// Narrows a filter, or the lack of one, to a range of time. Its text stays as it was.
    pub(crate) fn within(filter: Option<Self>, range: TimeRange) -> Option<Self> {
        let bounds = [(range.since, ">="), (range.until, "<")].into_iter();
        let bounds = bounds.filter_map(|(time, sign)| Some(Expr::time(Relation::of(sign), time?)));
        let bounds: Vec<_> = bounds.collect();
        if bounds.is_empty() {
            return filter;
        }
        let (expr, text) = filter.map(|filter| (filter.expr, filter.text)).unzip();
        let expr = Expr::All([Expr::all(bounds)].into_iter().chain(expr).collect());
        Some(Self { detail: expr.detail(), expr, text: text.unwrap_or_default() })
    }

    /// The expression as it was written.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Whether all records of one kind give the same result, so that the UI can test just one.
    pub(crate) fn depends_only_on_kind(&self) -> bool {
        self.expr.depends_only_on_kind()
    }

    /// Whether the record passes.
    #[inline(always)]
    pub fn matches(&self, record: &Record<'_>) -> bool {
        match self.expr {
            Expr::Is(word) => word.matches(record),
            _ => self.evaluate(record),
        }
    }

    #[inline(never)]
    fn evaluate(&self, record: &Record<'_>) -> bool {
        self.expr.matches(&mut LazyRecord::new(record, self.detail))
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::parse(text)
    }
}
