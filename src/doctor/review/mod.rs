//! Reviews pasted strings one by one: what each means, what is wrong with it, and its correction.
//!
//! The causes in `causes/` need many messages, and one string has no line to blame. So a string that
//! the review explains gets its finding from here.

mod examine;
#[cfg(test)]
mod tests;

use super::analysis::wording::list;
use super::causes::bad_request::split_requests;
use super::evidence::DamageCase;
use super::finding::{Cause, Confidence, Finding};
use crate::decode::Record;
use crate::protocol::secret::may_hold_secret;
use crate::protocol::{Family, Status};
use crate::wire::SourceCapabilities;
use crate::wire::notation::Notation;
use examine::{DecodedPart, Examination, examine};

/// Bounds the time and the report. More records than this are diagnosed as a capture.
const MAX_RECORDS: usize = 64;
const MAX_BYTES: usize = 4096;
/// The decoder may split one wrong string into this many records.
const MAX_RECORDS_IN_STRING: usize = 16;

const SEND_BYTES: &str = "Check that the program sends bytes, not their notation as text: an escape or a pair of hex digits must become one byte.";
const SEND_IT: &str = "To test the cable and the display without the controller, send the string with `tapline send`.";

/// What takes the place of a capture's verdict and statistics.
pub(super) struct Review {
    pub(super) verdict: String,
    pub(super) strings: Vec<StringReview>,
    pub(super) checklist: Vec<String>,
}

/// The review of one string.
#[derive(Clone, Debug)]
pub(crate) struct StringReview {
    /// The string in the notation it came in. `None` if it may hold a password.
    pub(crate) text: Option<String>,
    /// The numbers of its records.
    pub(crate) frames: Vec<u64>,
    pub(crate) family: Option<Family>,
    pub(crate) is_valid: bool,
    pub(crate) meaning: String,
    pub(crate) problems: Vec<String>,
    /// What is odd, but may be intended.
    pub(crate) notes: Vec<String>,
    /// In the notation of `text`.
    pub(crate) corrected: Option<String>,
    pub(crate) advice: Option<&'static str>,
    /// It is among the diagnosis's findings too.
    pub(crate) finding: Option<Finding>,
}

/// Keeps the records of a source that is only a few pasted strings.
#[derive(Clone, Default)]
pub(super) struct Reviewer {
    parts: Vec<DecodedPart>,
    bytes: usize,
    link: String,
    capabilities: SourceCapabilities,
}

impl Reviewer {
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        self.bytes += record.bytes.len();
        if !record.bytes.is_empty() && self.is_few() {
            self.parts.push(DecodedPart::new(record));
            self.capabilities = *record.capabilities;
            record.link.clone_into(&mut self.link);
        }
    }

    /// Reviews the strings, and replaces the findings and notes that this explains better.
    pub(super) fn review(
        &self,
        cases: &[DamageCase],
        findings: &mut Vec<Finding>,
        notes: &mut Vec<Finding>,
    ) -> Option<Review> {
        if self.parts.is_empty() || !self.is_few() {
            return None;
        }
        let (mut strings, mut asked) = (Vec::new(), Vec::new());
        for (parts, bytes, mut found) in self.strings(cases) {
            let is_asked = found.family.is_some_and(|family| asked.contains(&family));
            asked.extend(found.family.filter(|_| found.is_request && !is_asked));
            if let Some(alternative) =
                found.alternative.take().filter(|_| found.is_request || !is_asked)
            {
                found.notes.extend(alternative.mistakes);
                found.corrected = alternative.frame;
            }
            strings.push(self.describe(strings.len() + 1, parts, &bytes, found));
        }
        // White space alone is not a string.
        if strings.is_empty() {
            return None;
        }
        let explained = strings.iter().filter(|it| it.finding.is_some());
        let explained: Vec<u64> = explained.flat_map(|it| it.frames.iter().copied()).collect();
        let is_replaced = |it: &Finding| it.frames.iter().any(|n| explained.contains(n));
        findings.retain(|finding| !is_replaced(finding));
        notes.retain(|note| !is_replaced(note));
        findings.splice(..0, strings.iter().filter_map(|it| it.finding.clone()));

        // A string that nothing explains must not lose its finding, or lack one.
        for (number, string) in (1..).zip(&strings).filter(|(_, it)| !it.is_valid) {
            let is_covered = |it: &Finding| it.frames.iter().any(|n| string.frames.contains(n));
            if !findings.iter().any(is_covered) {
                let evidence = format!("String {number} is not a valid frame.");
                let fix = "Compare it with the frame that `tapline send` builds.";
                let finding =
                    Finding::new(Cause::UNEXPLAINED, Confidence::Ambiguous, 1, evidence, fix);
                findings.push(self.on_link(finding, &string.frames));
            }
        }
        let checklist = if findings.is_empty() { checklist(asked.into_iter()) } else { Vec::new() };
        let mut verdict = verdict(&strings, findings);
        if self.capabilities.has_unread_lines {
            verdict += " Some lines could not be read, and were left out.";
        }
        Some(Review { verdict, strings, checklist })
    }

    fn is_few(&self) -> bool {
        self.parts.len() < MAX_RECORDS && self.bytes <= MAX_BYTES
    }

    /// Groups the records into strings. Records do not show where a line ended, so a string is the
    /// longest run of them that has one explanation.
    fn strings(&self, cases: &[DamageCase]) -> Vec<(&[DecodedPart], Vec<u8>, Examination)> {
        let (mut strings, mut rest) = (Vec::new(), &self.parts[..]);
        let families = self.capabilities.families;
        while let [first, ..] = rest {
            let joined = |len: usize| {
                let parts = &rest[..len];
                // Printable frames, such as BEKA's, can be pieces of a wrong string. Others cannot.
                let is_piece =
                    |it: &DecodedPart| !it.is_valid || !it.bytes.iter().any(u8::is_ascii_control);
                if parts.iter().all(|part| part.is_valid) || !parts.iter().all(is_piece) {
                    return None;
                }
                let bytes: Vec<u8> = parts.iter().flat_map(|part| part.bytes.clone()).collect();
                let found = examine(families, &bytes, None, cases);
                found.cause.is_some().then_some((parts, bytes, found))
            };
            let longest = (2..=rest.len().min(MAX_RECORDS_IN_STRING)).rev().find_map(joined);
            let (parts, bytes, found) = longest.unwrap_or_else(|| {
                (
                    &rest[..1],
                    first.bytes.clone(),
                    examine(families, &first.bytes, Some(first), cases),
                )
            });
            rest = &rest[parts.len()..];
            if found.cause.is_none()
                && first.frame.is_none()
                && let Some(requests) = split_requests(families, &bytes)
            {
                strings.extend(
                    requests
                        .iter()
                        .map(|it| (parts, it.to_vec(), examine(families, it, None, cases))),
                );
            } else if !bytes.trim_ascii().is_empty() {
                strings.push((parts, bytes, found));
            }
        }
        strings
    }

    fn describe(
        &self,
        number: usize,
        parts: &[DecodedPart],
        bytes: &[u8],
        found: Examination,
    ) -> StringReview {
        let has_secret_field =
            |part: &DecodedPart| match part.frame.filter(|it| it.status != Status::Malformed) {
                Some(frame) => frame.family.protocol().holds_secret(&frame, &part.bytes),
                None => self.capabilities.families.has_secret_fields(),
            };
        let is_secret = parts.iter().any(has_secret_field)
            || may_hold_secret(bytes)
            || found.corrected.as_deref().is_some_and(may_hold_secret);
        // Plain characters cannot show a control byte.
        let notation = self
            .capabilities
            .notation
            .filter(|&it| it != Notation::Text)
            .unwrap_or(Notation::Crestron);
        let write = |bytes: &[u8]| (!is_secret).then(|| notation.write(bytes));
        let corrected = found.corrected.as_deref().and_then(write);
        let frames: Vec<u64> = parts.iter().map(|part| part.n).collect();
        let finding = found.cause.map(|cause| {
            let evidence = format!("String {number}: {}.", found.problems.join("; "));
            let send = corrected.as_ref().map(|corrected| format!("Send {corrected}"));
            let fix = Vec::from_iter(found.advice.map(String::from).into_iter().chain(send));
            let finding = Finding::new(cause, found.confidence, 1, evidence, fix.join(" "));
            self.on_link(finding, &frames)
        });
        StringReview {
            text: write(bytes),
            frames,
            family: found.family,
            is_valid: finding.is_none() && parts.iter().all(|part| part.is_valid),
            meaning: found.meaning,
            problems: found.problems,
            notes: found.notes,
            corrected,
            advice: found.advice,
            finding,
        }
    }

    fn on_link(&self, finding: Finding, frames: &[u64]) -> Finding {
        Finding { link: self.link.clone(), ..finding }.with_frames(frames.iter().copied())
    }
}

fn verdict(strings: &[StringReview], findings: &[Finding]) -> String {
    let (all, invalid) = (strings.len(), strings.iter().filter(|it| !it.is_valid).count());
    let is_foreign = |finding: &Finding| finding.cause == Cause::UNKNOWN_PROTOCOL;
    let subject = match (all, invalid) {
        (1, 0) => "The string is valid".into(),
        (_, 0) => format!("All {all} strings are valid"),
        (1, _) if findings.iter().all(is_foreign) => "The string cannot be judged".into(),
        _ if findings.iter().all(is_foreign) => {
            format!("{invalid} of {all} strings cannot be judged")
        }
        (1, _) => "The string is wrong".into(),
        (_, 1) => format!("1 of {all} strings is wrong"),
        _ => format!("{invalid} of {all} strings are wrong"),
    };
    let mut headlines: Vec<String> = Vec::new();
    for finding in
        findings.iter().filter(|it| it.confidence != Confidence::Ambiguous || is_foreign(it))
    {
        let headline = finding.cause.headline().to_owned();
        headlines.extend((!headlines.contains(&headline)).then_some(headline));
    }
    match (list(headlines), invalid) {
        (causes, _) if causes.is_empty() => format!("{subject}."),
        (causes, 0) => format!("{subject}, but {causes}."),
        (causes, _) => format!("{subject}: {causes}."),
    }
}

/// What else can keep a display of these families from answering a valid request.
fn checklist(families: impl Iterator<Item = Family>) -> Vec<String> {
    let advice = families.flat_map(|it| [it.encoder().line_advice(), it.info().silence_advice]);
    let advice: Vec<_> = advice.collect();
    if advice.is_empty() {
        return Vec::new();
    }
    [&[SEND_BYTES], &advice[..], &[SEND_IT]].concat().into_iter().map(String::from).collect()
}
