//! Escapes text for HTML.

use std::fmt::{self, Display, Formatter, Write};

use crate::wire::text::Visible;

/// Use this for everything that may hold captured bytes or a name.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Visible(self.0).to_string().chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => f.write_char(c),
        })
    }
}
