//! One run against a display: reports each failure, and saves it as a capture.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::capture::IfExists;
use crate::cli::{Failure, Notice, Result};
use crate::drive::fuzz::{self, FuzzOptions, Fuzzer, Target, Verdict};
use crate::drive::session::Session;
use crate::pipeline::RecordingWriter;
use crate::protocol::fuzz::Case;
use crate::wire::SourceCapabilities;
use crate::wire::text::{Hex, Visible};

pub(super) struct FuzzRun<'a> {
    pub(super) target: Target,
    pub(super) options: FuzzOptions,
    pub(super) reset_command: Option<&'a str>,
    /// The folder in which failures are saved.
    pub(super) out: &'a Path,
    pub(super) seed: u64,
    pub(super) count: Option<u64>,
    pub(super) capabilities: SourceCapabilities,
}

impl FuzzRun<'_> {
    /// Returns whether the display passed every case.
    pub(super) fn all(
        &self,
        session: &mut Session<'_>,
        cases: impl Iterator<Item = (u64, Case)>,
    ) -> Result<bool> {
        let target = self.target;
        let reset = &mut || self.reset_command.into_iter().for_each(reset);
        let started = Fuzzer::start(session, target, self.options, reset);
        let mut fuzzer = started.map_err(|error| {
            let advice = target.family.info().silence_advice;
            Failure::new(format!("{error}, so no case was sent. {advice} See --id and --baud."))
        })?;
        let seed = self.seed;
        Notice::Note(format!("{target} answers; fuzzing with --seed {seed}")).print();

        let of = self.count.map(|count| format!(" of {count}")).unwrap_or_default();
        let (mut tried, mut repeats, mut findings) = (0, 0, Vec::new());
        // Rows have followed a finding, so the findings are printed again at the end.
        let mut has_rows_after_finding = false;
        for (number, case) in cases {
            if fuzzer.is_down() || fuzzer.session().is_stopped() {
                break;
            }
            let verdict = fuzzer.run(case);
            let watcher = &mut fuzzer.session().watcher;
            (tried, has_rows_after_finding) = (number, !findings.is_empty());
            match verdict {
                Verdict::Passed => {}
                Verdict::Duplicate => repeats += 1,
                Verdict::NotReproduced(symptom) => watcher
                    .warn(&format!("at case {number} {symptom}, but not when it is repeated")),
                Verdict::Failed(failure) => {
                    let finding = self.save(&failure, number);
                    watcher.report(&finding);
                    findings.push(finding);
                }
            }
            watcher.progress(format!("case {number}{of}, {} failed", findings.len()));
        }
        let is_down = fuzzer.is_down() && !session.is_stopped();
        session.finish();
        let watcher = &mut session.watcher;
        if is_down {
            watcher.warn("the display has not come back; see --reset-command and --recovery");
        }
        if has_rows_after_finding {
            findings.iter().for_each(|finding| watcher.report(finding));
        }
        let again = if repeats > 0 { format!(", and {repeats} more like them") } else { "".into() };
        let (cases, found) = (if tried == 1 { "case" } else { "cases" }, findings.len());
        watcher.report(&format!("{tried} {cases} with --seed {seed}: {found} failed{again}"));
        Ok(findings.is_empty())
    }

    /// Saves a failure, and describes it. It is described even if it cannot be saved.
    fn save(&self, failure: &fuzz::Failure, number: u64) -> String {
        let stem = format!("fuzz-{}-{}-{number}", self.target.family.name(), self.seed);
        let path = unused_path(self.out, &stem);
        let saved = RecordingWriter::file(&path, self.capabilities, None, IfExists::Refuse)
            .and_then(|mut writer| {
                writer.write(&failure.traffic)?;
                writer.finish()
            });
        let saved = match saved {
            Err(Failure::Error(error)) => format!("not saved: {error}"),
            _ => format!("saved as {}", path.display()),
        };
        let (bytes, original_len) = (failure.case.bytes(), failure.original_len);
        let history = match failure.is_confirmed {
            true => format!("confirmed, and shrunk from {original_len} bytes to {}", bytes.len()),
            false => "it stayed down, so the case was neither repeated nor shrunk".into(),
        };
        let (symptom, tactic, bytes) = (failure.symptom, failure.case.tactic, Hex(&bytes));
        let saved = Visible(&saved);
        format!("failure: {symptom} (case {number}, {tactic})\n  {history}\n  {bytes}\n  {saved}")
    }
}

/// Adds a number to `stem` if needed, so that no earlier failure is overwritten.
fn unused_path(folder: &Path, stem: &str) -> PathBuf {
    let mut path = folder.join(format!("{stem}.pcapng"));
    for copy in 2_u64.. {
        if !path.exists() {
            break;
        }
        path = folder.join(format!("{stem}-{copy}.pcapng"));
    }
    path
}

fn reset(command: &str) {
    let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
    // Its output must not mix with the rows.
    let run = Command::new(shell)
        .args([flag, command])
        .stdin(Stdio::null())
        .stdout(io::stderr())
        .status();
    match run {
        Ok(status) if status.success() => {}
        Ok(status) => Notice::Warning(format!("--reset-command ended with {status}")).print(),
        Err(error) => Notice::Warning(format!("cannot run --reset-command: {error}")).print(),
    }
}
