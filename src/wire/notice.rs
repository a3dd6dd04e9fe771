//! A message for the user, shown on stderr or in the UI.

use std::fmt;
use std::io::{self, Write};

use super::text::Visible;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    /// Something the user needs to know, with nothing wrong: where a port is, what rate was found.
    Note(String),
    Warning(String),
    Error(String),
}

impl Notice {
    pub(crate) fn is_note(&self) -> bool {
        matches!(self, Self::Note(_))
    }

    /// The message on one line, for a status bar. A note has no label there.
    pub(crate) fn one_line(&self) -> String {
        let text = self.to_string().replace('\n', " ");
        text.strip_prefix("note: ").unwrap_or(&text).to_owned()
    }

    /// Unlike `eprintln!`, this does not panic if stderr is closed.
    pub(crate) fn print(&self) {
        let _ = io::stderr().write_all(format!("{self}\n").as_bytes());
    }
}

/// Messages quote paths and captured text, so all of them are escaped here.
impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, text) = match self {
            Self::Note(text) => ("note", text),
            Self::Warning(text) => ("warning", text),
            Self::Error(text) => ("error", text),
        };
        let mut lines = text.lines().map(Visible);
        write!(f, "{label}: {}", lines.next().unwrap_or(Visible("")))?;
        lines.try_for_each(|line| write!(f, "\n{line}"))
    }
}
