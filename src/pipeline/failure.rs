//! The error that ends a run or a command.

use std::io::{self, ErrorKind};

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why a run could not go on. Any error converts to it with `?`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// A message that names the cause and what to do about it.
    Error(String),
    /// The program that reads stdout has closed it, as `head` does. The exit status is 0.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::Error(message.into())
    }

    /// For a failed write to stdout.
    pub(crate) fn output(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::new(format!("cannot write the output: {error}")),
        }
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Error(error.to_string())
    }
}
