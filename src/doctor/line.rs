//! What the receiver itself reports: parity and framing errors, breaks and overruns.

use super::chance::by_count;
use super::outcomes::Tally;
use super::{Cause, Confidence, Finding};
use crate::wire::{LineEvent, LineSettings};

#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    pub(super) settings: Option<LineSettings>,
    errors: Tally,
    parity_errors: u64,
    breaks: Tally,
    overruns: Tally,
    /// How many bytes had an even count of ones, and how many an odd one.
    bytes: [u64; 2],
    messages: u64,
}

impl Line {
    pub(super) fn hear_event(&mut self, n: u64, event: &LineEvent) {
        match event {
            LineEvent::Parity | LineEvent::Framing | LineEvent::LineError => {
                self.errors.add(n);
                self.parity_errors += u64::from(*event == LineEvent::Parity);
            }
            LineEvent::Break => self.breaks.add(n),
            LineEvent::Overrun => self.overruns.add(n),
            LineEvent::Settings(settings) => self.settings = Some(*settings),
            _ => {}
        }
    }

    pub(super) fn hear_bytes(&mut self, bytes: &[u8]) {
        // An error is reported after its message, so the first is counted on spec.
        if self.errors.count > 0 || self.bytes == [0, 0] {
            self.messages += 1;
            bytes.iter().for_each(|byte| self.bytes[byte.count_ones() as usize % 2] += 1);
        }
    }

    /// Adds what the events show to what the bytes have shown. `sound` counts the sound frames.
    pub(super) fn add_findings(&self, findings: &mut Vec<Finding>, sound: u64) {
        let has =
            |findings: &[Finding], cause| findings.iter().any(|finding| finding.cause == cause);
        let signal = [Cause::WrongBaud, Cause::InvertedPolarity, Cause::ParityMismatch];
        if signal.into_iter().any(|cause| has(findings, cause)) {
            return;
        }
        let is_systematic =
            self.errors.count >= 5 && self.errors.count * 10 >= self.messages * 8 && sound > 0;
        if is_systematic {
            // Drivers that replace or drop the bytes in error make damage of every other kind.
            findings.retain(|finding| {
                !matches!(finding.cause, Cause::BitErrors | Cause::LostBytes | Cause::Unexplained)
            });
            findings.push(self.wrong_format());
        }
        let erring = [Cause::BitErrors, Cause::BusBias, Cause::TailCut, Cause::UnknownProtocol];
        let is_explained = is_systematic || erring.into_iter().any(|cause| has(findings, cause));
        let reports = [
            (
                &self.errors,
                "parity or framing errors",
                Cause::BitErrors,
                "Look for noise, a bad ground or missing termination.",
                is_explained,
            ),
            (
                &self.overruns,
                "overruns",
                Cause::LostBytes,
                "The receiver that made this capture is not keeping up. Try another adapter or a lower rate.",
                false,
            ),
            (
                &self.breaks,
                "breaks",
                Cause::BusBias,
                "The line drops low between frames. On RS-485, fit bias resistors; on RS-232, look for a loose wire or a device that loses power.",
                is_systematic,
            ),
        ];
        for (tally, what, cause, fix, is_explained) in
            reports.into_iter().filter(|report| report.0.count > 0)
        {
            let evidence = format!("The receiver reported {} {what}.", tally.count);
            let confidence = by_count(tally.count).min(Confidence::Likely);
            let finding = Finding::new(cause, confidence, tally.count, evidence, fix)
                .shown_by(tally.frames.clone());
            match findings.iter_mut().find(|earlier| earlier.cause == cause) {
                Some(earlier) => earlier.merge(finding),
                None => findings.extend((!is_explained).then_some(finding)),
            }
        }
    }

    /// A parity bit read as the stop bit is a framing error whenever it is zero.
    fn wrong_format(&self) -> Finding {
        let (errors, [even, odd]) = (self.errors.count, self.bytes);
        let fix = if self.parity_errors * 2 > errors {
            "The receiver expects a parity that is not sent. Try --line 8N1, or else the opposite parity.".to_owned()
        } else {
            let (first, second) = if errors.abs_diff(even) <= errors.abs_diff(odd) {
                ("8E1", "8O1")
            } else {
                ("8O1", "8E1")
            };
            format!("The sender adds a parity bit. Try --line {first}, or else {second}.")
        };
        let evidence = format!(
            "The receiver reported {errors} parity or framing errors in {} bytes, yet the frames can be read.",
            even + odd
        );
        let fix = format!("{fix} Then give both ends the same format.");
        Finding::new(Cause::ParityMismatch, Confidence::Certain, self.messages, evidence, fix)
            .shown_by(self.errors.frames.clone())
    }
}
