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
mod words;

use std::str::FromStr;

pub(crate) use complete::{Completion, complete};
pub use error::FilterError;
use expr::{Detail, Expr, LazyRecord};

use crate::decode::Record;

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
        let expr = grammar::filter(text).map_err(|error| FilterError::new(text, &error))?;
        Ok(Self { detail: expr.detail(), expr, text: text.into() })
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
    #[inline]
    pub fn matches(&self, record: &Record<'_>) -> bool {
        self.expr.matches(&mut LazyRecord::new(record, self.detail))
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::parse(text)
    }
}
