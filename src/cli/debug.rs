//! `--debug`: prints the reason for each of tapline's guesses on stderr.

use std::io::{self, Write};

use log::{LevelFilter, Log, Metadata, Record};

use crate::wire::text::Visible;

/// Turns on the `log::debug!` messages for the rest of the run.
pub(super) fn enable() {
    if log::set_logger(&StderrLogger).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
}

struct StderrLogger;

impl Log for StderrLogger {
    /// Dependencies also log, but their messages explain nothing about a capture.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("tapline::")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            let module = record.target().trim_start_matches("tapline::");
            let line = format!("debug: {module}: {}\n", Visible(&record.args().to_string()));
            let _ = io::stderr().write_all(line.as_bytes());
        }
    }

    fn flush(&self) {}
}
