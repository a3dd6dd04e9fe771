//! The findings and the coverage of a run, as text and as JSON.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::cli::{Failure, Result};
use crate::drive::fuzz::{self, Fuzzer, Target};
use crate::protocol::Message;
use crate::wire::text::{Hex, Visible};

/// The text shows only the last requests of a failure. The capture and the JSON have them all.
const MAX_SHOWN_REQUESTS: usize = 4;

pub(super) struct Finding {
    /// The case at which the display first failed.
    pub(super) number: u64,
    pub(super) tactic: &'static str,
    pub(super) failure: fuzz::Failure,
    pub(super) stayed_down: bool,
    pub(super) capture: Result<PathBuf>,
    pub(super) port: String,
    pub(super) seed: u64,
    /// How many later cases failed in the same way.
    pub(super) repeats: u64,
}

impl Finding {
    fn requests(&self) -> Vec<&Message> {
        self.failure.cases.iter().flat_map(|case| &case.steps).collect()
    }

    /// The command that tests a fix. A display with a bug that is not a missing reply answers
    /// everything, and so would pass it.
    fn replay(&self) -> Option<String> {
        let capture =
            self.capture.as_ref().ok().filter(|_| self.failure.symptom.is_missing_reply())?;
        let (capture, port) = (quoted(&capture.display().to_string()), quoted(&self.port));
        Some(format!("tapline replay {capture} --to {port} --expect answered"))
    }

    fn json(&self) -> Value {
        let hex = |request: &&Message| Hex(&request.bytes).to_string();
        json!({
            "case": self.number,
            "symptom": self.failure.symptom.name(),
            "summary": self.failure.symptom.to_string(),
            "tactic": self.tactic,
            "confirmed": self.failure.is_confirmed,
            "requests": self.requests().iter().map(hex).collect::<Vec<_>>(),
            "repeats": self.repeats,
            "capture": self.capture.as_ref().ok().map(|path| path.display().to_string()),
            "replay": self.replay(),
        })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, tactic, failure, .. } = self;
        writeln!(f, "failure: {} (case {number}, {tactic})", failure.symptom)?;
        let requests = self.requests();
        let len: usize = requests.iter().map(|request| request.bytes.len()).sum();
        match (failure.is_confirmed, self.stayed_down) {
            (true, _) => {
                write!(f, "  confirmed, and shrunk from {} bytes to {len}", failure.original_len)
            }
            (false, true) => {
                write!(f, "  it stayed down, so the case was neither repeated nor shrunk")
            }
            (false, false) => write!(f, "  not confirmed: it did not fail again"),
        }?;
        let hidden = requests.len().saturating_sub(MAX_SHOWN_REQUESTS);
        if hidden > 0 {
            write!(f, "\n  {} in all; the last are:", counted(requests.len() as u64, "request"))?;
        }
        for request in &requests[hidden..] {
            write!(f, "\n  {}", Hex(&request.bytes))?;
        }
        match &self.capture {
            Ok(path) => write!(f, "\n  saved as {}", Visible(&path.display().to_string()))?,
            Err(Failure::Error(error)) => write!(f, "\n  not saved: {}", Visible(error))?,
            Err(_) => write!(f, "\n  not saved")?,
        }
        match self.replay() {
            Some(replay) => write!(f, "\n  to test a fix: {}", Visible(&replay)),
            None => {
                let (seed, start) =
                    (self.seed, (number + 1).saturating_sub(failure.original_cases as u64).max(1));
                let count = number + 1 - start;
                write!(
                    f,
                    "\n  to test a fix, fuzz again with --seed {seed} --start {start} --count {count}"
                )
            }
        }
    }
}

pub(super) struct Report {
    target: Target,
    seed: u64,
    /// This includes those that were skipped.
    pub(super) cases: u64,
    pub(super) last_case: u64,
    pub(super) skipped: u64,
    pub(super) not_reproduced: u64,
    pub(super) findings: Vec<Finding>,
    pub(super) not_restored: Vec<&'static str>,
}

impl Report {
    pub(super) fn new(target: Target, seed: u64) -> Self {
        let (findings, not_restored) = (Vec::new(), Vec::new());
        Self {
            target,
            seed,
            cases: 0,
            last_case: 0,
            skipped: 0,
            not_reproduced: 0,
            findings,
            not_restored,
        }
    }

    /// The last lines of a run.
    pub(super) fn summary(&self, fuzzer: &Fuzzer<'_, '_>) -> [String; 2] {
        let commands = fuzzer.coverage().commands.values();
        let accepted = commands.clone().filter(|command| command.accepted > 0).count();
        let fields: usize = commands.clone().map(|command| command.fields.len()).sum();
        let coverage = format!(
            "covered {} ({accepted} accepted) and the boundaries of {}; could read back {}",
            counted(commands.len() as u64, "command"),
            counted(fields as u64, "field"),
            counted(fuzzer.settings().len() as u64, "setting"),
        );
        let (cases, failed) = (counted(self.cases, "case"), self.findings.len());
        let mut totals = format!("{cases} with --seed {}: {failed} failed", self.seed);
        let repeats = self.findings.iter().map(|finding| finding.repeats).sum();
        for (count, before, after) in [
            (repeats, ", and", "more like them"),
            (self.skipped, ";", "similar ones skipped"),
            (self.not_reproduced, ";", "did not repeat"),
        ] {
            if count > 0 {
                totals += &format!("{before} {count} {after}");
            }
        }
        [coverage, totals]
    }

    /// Writes the JSON report, if one is wanted.
    pub(super) fn write(&self, path: Option<&Path>, fuzzer: &Fuzzer<'_, '_>) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        let commands = fuzzer.coverage().commands.iter().map(|(&command, counts)| {
            json!({
                "command": command.to_string(),
                "name": self.target.family.device_model().command_name(command),
                "sent": counts.sent,
                "accepted": counts.accepted,
                "fields": counts.fields,
            })
        });
        let report = json!({
            "family": self.target.family.name(),
            "id": self.target.address.to_string(),
            "seed": self.seed,
            "cases": self.cases,
            "last_case": self.last_case,
            "skipped": self.skipped,
            "not_reproduced": self.not_reproduced,
            "findings": self.findings.iter().map(Finding::json).collect::<Vec<_>>(),
            "coverage": {
                "commands": commands.collect::<Vec<_>>(),
                "tactics": fuzzer.coverage().tactics,
                "settings": fuzzer.settings(),
            },
            "not_restored": self.not_restored,
        });
        std::fs::write(path, format!("{report:#}\n"))
            .map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The word as it must be typed in a shell.
fn quoted(word: &str) -> String {
    let is_plain =
        |c: char| c.is_alphanumeric() || "/.:_-".contains(c) || cfg!(windows) && c == '\\';
    match word.chars().all(is_plain) {
        true => word.into(),
        false if cfg!(windows) => format!("\"{word}\""),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
