//! The one language of `--filter`, `--stop-on` and the UI's filter bar.

mod compare;
mod complete;
mod error;
mod grammar;
mod kind;
mod literal;
mod test;
#[cfg(test)]
mod tests;
mod words;

use std::str::FromStr;

pub(crate) use complete::{Completion, complete};
pub use error::FilterError;
use test::{Subject, Test};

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
    test: Test,
    depth: Depth,
    text: Box<str>,
}

/// How much of a record must be worked out to test it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Depth {
    FirstPass,
    Prose,
    Fields,
}

impl Filter {
    /// Reads an expression such as `bad or latency > 200ms`.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        let test = grammar::filter(text).map_err(|mistake| FilterError::new(text, &mistake))?;
        Ok(Self { depth: test.depth(), test, text: text.into() })
    }

    /// The expression as it was written.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Whether the record passes.
    #[inline]
    pub fn matches(&self, record: &Record<'_>) -> bool {
        self.test.holds(&mut Subject::new(record, self.depth))
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::parse(text)
    }
}
