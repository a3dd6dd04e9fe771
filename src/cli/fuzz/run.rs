//! One run against a display: reports each failure, and saves it as a capture.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::report::{Finding, Report};
use crate::capture::IfExists;
use crate::cli::{Failure, Notice, Result};
use crate::drive::fuzz::{self, FuzzOptions, Fuzzer, Target, Verdict};
use crate::drive::session::Session;
use crate::pipeline::RecordingWriter;
use crate::protocol::fuzz::Case;
use crate::wire::SourceCapabilities;

pub(super) struct FuzzRun<'a> {
    pub(super) target: Target,
    pub(super) options: FuzzOptions,
    pub(super) reset_command: Option<&'a str>,
    /// The folder in which failures are saved.
    pub(super) out: &'a Path,
    pub(super) report: Option<&'a Path>,
    pub(super) port: String,
    pub(super) seed: u64,
    pub(super) last_case: Option<u64>,
    pub(super) stop_first: bool,
    pub(super) capabilities: SourceCapabilities,
    /// The number that the rows show.
    pub(super) case_number: &'a Cell<Option<u64>>,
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
        let mut report = Report::new(target, self.seed);
        report.write(self.report, &fuzzer)?;
        Notice::Note(format!("{target} answers; fuzzing with --seed {}", self.seed)).print();

        let of = self.last_case.map(|last| format!(" of {last}")).unwrap_or_default();
        for (number, case) in cases {
            self.case_number.set(Some(number));
            let verdict = fuzzer.run(&case);
            let is_stopped = fuzzer.session().is_stopped();
            if is_stopped && matches!(verdict, Verdict::Passed) {
                break;
            }
            self.record(verdict, (number, &case), &mut report, &mut fuzzer);
            let failed = report.findings.len();
            fuzzer.session().watcher.progress(format!("case {number}{of}, {failed} failed"));
            if is_stopped || fuzzer.is_down() || self.stop_first && failed > 0 {
                break;
            }
        }
        self.case_number.set(None);
        report.not_restored = fuzzer.restore();
        let written = report.write(self.report, &fuzzer);
        let is_down = fuzzer.is_down();
        let summary = report.summary(&fuzzer);
        session.finish();

        let watcher = &mut session.watcher;
        if is_down {
            watcher.warn("the display has not come back; see --reset-command and --recovery");
        }
        if !report.not_restored.is_empty() {
            watcher.warn(&format!("could not put back: {}", report.not_restored.join(", ")));
        }
        // Rows have followed the findings, so they are printed again.
        if !is_down || report.findings.len() > 1 {
            report.findings.iter().for_each(|finding| watcher.report(&finding.to_string()));
        }
        summary.iter().for_each(|line| watcher.report(line));
        written.map(|()| report.findings.is_empty() && !is_down)
    }

    fn record(
        &self,
        verdict: Verdict,
        (number, case): (u64, &Case),
        report: &mut Report,
        fuzzer: &mut Fuzzer<'_, '_>,
    ) {
        report.cases += 1;
        report.last_case = number;
        match verdict {
            Verdict::Passed => {}
            Verdict::Skipped => report.skipped += 1,
            Verdict::Duplicate(index) => report.findings[index].repeats += 1,
            Verdict::NotReproduced(symptom) => {
                report.not_reproduced += 1;
                let warning = format!("at case {number} {symptom}, but not when it is repeated");
                fuzzer.session().watcher.warn(&warning);
            }
            Verdict::Failed(failure) => {
                let finding = Finding {
                    number,
                    tactic: case.tactic,
                    capture: self.save(&failure, number),
                    port: self.port.clone(),
                    seed: self.seed,
                    stayed_down: fuzzer.is_down(),
                    repeats: 0,
                    failure,
                };
                fuzzer.session().watcher.report(&finding.to_string());
                report.findings.push(finding);
                // In case the run is killed. An error is reported when it is written at the end.
                let _ = report.write(self.report, fuzzer);
            }
        }
    }

    fn save(&self, failure: &fuzz::Failure, number: u64) -> Result<PathBuf> {
        let stem = format!("fuzz-{}-{}-{number}", self.target.family.name(), self.seed);
        let path = unused_path(self.out, &stem);
        let mut writer = RecordingWriter::file(&path, self.capabilities, None, IfExists::Refuse)?;
        writer.write(&failure.traffic)?;
        writer.finish()?;
        Ok(path)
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
