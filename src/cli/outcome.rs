//! The result of a command, and its exit status.

use std::process::ExitCode;

use crate::pipeline::{Failure, Result};
use crate::wire::Notice;

/// The result of a command that ran to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Done,
    /// The link or the device is at fault.
    Fault,
}

/// Prints the error, if any, and returns the exit status.
pub(super) fn exit_code(result: Result<Outcome>) -> ExitCode {
    ExitCode::from(match result {
        Ok(Outcome::Done) | Err(Failure::ClosedPipe) => 0,
        Ok(Outcome::Fault) => 1,
        Err(Failure::Error(message)) => {
            Notice::Error(message).print();
            2
        }
    })
}
