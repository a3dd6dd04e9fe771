//! How a command ends, and the exit status of each way.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use super::Notice;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// How a command that ran came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    /// The link or the device is at fault.
    Fault,
}

/// Why a command could not go on. Any error converts to it with `?`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// Names the cause and the way out.
    Error(String),
    /// Whoever read stdout has had enough, as `head` does. That is no error.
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

/// Reports a failure, and gives the exit status.
pub(super) fn conclude(result: Result<Outcome>) -> ExitCode {
    ExitCode::from(match result {
        Ok(Outcome::Done) | Err(Failure::ClosedPipe) => 0,
        Ok(Outcome::Fault) => 1,
        Err(Failure::Error(message)) => {
            Notice::Error(message).print();
            2
        }
    })
}
