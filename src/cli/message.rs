//! What is said on stderr.

use std::fmt;
use std::io::{self, Write};

use crate::wire::text::Visible;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    /// Something the user needs to know, with nothing wrong: where a port is, what rate was found.
    Note(String),
    Warning(String),
    Error(String),
}

impl Message {
    /// Unlike `eprintln!`, this does not panic when the terminal has gone.
    pub(crate) fn print(&self) {
        let _ = io::stderr().write_all(format!("{self}\n").as_bytes());
    }
}

/// Messages quote paths and captured text, so they are escaped here once and for all.
impl fmt::Display for Message {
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
