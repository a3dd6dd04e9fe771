//! Examines one string. It undoes what a sender may have done to the bytes, asks each family to
//! correct the result, and decodes the corrected frame.

use crate::decode::{DecoderSettings, Record, decode_whole};
use crate::doctor::analysis::Neighbour;
use crate::doctor::causes::{SIGNATURES, bad_request, sent_as_text};
use crate::doctor::evidence::DamageCase;
use crate::doctor::finding::{Cause, Confidence};
use crate::protocol::described::Shipped;
use crate::protocol::encoder::{Correction, MistakeKind};
use crate::protocol::{Families, Family, Frame, Role, Status};
use crate::wire::Direction;

/// The causes whose repair one string can prove, each with what it means for a string.
const PROVABLE: [(Cause, &str); 3] = [
    (Cause::PARITY_MISMATCH, "bit 7 of its bytes is a parity bit"),
    (Cause::TEXT_ENCODING, "a text encoder has changed its bytes from 80 up"),
    (Cause::NEWLINE_TRANSLATION, "its line ends have been translated between CR and LF"),
];
const SPELLED: &str = "it holds the characters of a notation, not the bytes that they stand for";
const SEND_AS_BYTES: &str =
    "Make the program send bytes: use its hex mode, or the escapes that it understands.";
const BUILD_IT: &str = "`tapline send` builds a whole frame from words, such as `nec 1 power on`.";

/// What the decoder says about one record.
#[derive(Clone)]
pub(super) struct DecodedPart {
    pub(super) n: u64,
    pub(super) bytes: Vec<u8>,
    pub(super) frame: Option<Frame>,
    pub(super) is_valid: bool,
    summary: String,
    notes: Vec<String>,
    faults: Vec<String>,
}

impl DecodedPart {
    pub(super) fn new(record: &Record<'_>) -> Self {
        let meaning = record.meaning();
        Self {
            n: record.n,
            bytes: record.bytes.to_vec(),
            frame: record.frame().copied(),
            is_valid: record.status().is_valid(),
            summary: meaning.summary().into(),
            notes: meaning.notes().to_vec(),
            faults: meaning.faults().cloned().collect(),
        }
    }

    fn is_valid_request(&self) -> bool {
        self.is_valid && self.frame.is_some_and(|frame| frame.role == Role::Request)
    }
}

pub(super) struct Examination {
    /// `None` if the string is valid, or if nothing explains it.
    pub(super) cause: Option<Cause>,
    pub(super) confidence: Confidence,
    pub(super) family: Option<Family>,
    pub(super) is_request: bool,
    pub(super) meaning: String,
    pub(super) problems: Vec<String>,
    pub(super) notes: Vec<String>,
    pub(super) corrected: Option<Vec<u8>>,
    pub(super) advice: Option<&'static str>,
    /// What is wrong with a valid string if it was meant in another way.
    pub(super) alternative: Option<Correction>,
}

/// `record` is the decoder's view, if the string is exactly one record. `cases` are the
/// link's damaged messages, with the repairs that work on them.
pub(super) fn examine(
    families: Families,
    bytes: &[u8],
    record: Option<&DecodedPart>,
    cases: &[DamageCase],
) -> Examination {
    let sent = record.map_or_else(|| decode(families, bytes), |part| vec![part.clone()]);
    let mut found = Examination::of(&sent);
    let is_valid = sent.iter().all(|part| part.is_valid);
    if !is_valid && let Some(neighbour) = Neighbour::of(bytes) {
        let mut found = Examination::of(&[]);
        found.add(Cause::UNKNOWN_PROTOCOL, [format!("it is {}", neighbour.name)]);
        return Examination {
            advice: Some(neighbour.advice),
            confidence: Confidence::Likely,
            ..found
        };
    }
    if !is_valid && let Some((cause, problem, repaired)) = repair(families, bytes, cases) {
        found.add(cause, [problem.into()]);
        found.advice = (cause == Cause::SENT_AS_TEXT).then_some(SEND_AS_BYTES);
        found.corrected = Some(repaired);
    }
    match bad_request::correct(families, found.corrected.as_deref().unwrap_or(bytes)) {
        Some(mut alternative) if alternative.kind == MistakeKind::Possible => {
            alternative.mistakes.extend(Shipped::recognise(&[bytes]).map(|it| {
                format!("it is also a valid frame of {}: see --family {}", it.label(), it.name)
            }));
            found.alternative = found.cause.is_none().then_some(alternative)
        }
        Some(Correction { kind, mistakes, frame }) => {
            let is_checksum = kind == MistakeKind::Checksum;
            found.add(if is_checksum { Cause::CHECKSUM_BUG } else { Cause::BAD_REQUEST }, mistakes);
            found.corrected = frame;
        }
        None => {}
    }

    let corrected = found.corrected.as_deref().map(|bytes| decode(families, bytes));
    if let Some(corrected) = &corrected {
        let Examination { family, is_request, meaning, notes, .. } = Examination::of(corrected);
        // For a wrong checksum, the decoder's notes name the mistake in computing it.
        let has_bad_checksum =
            |part: &DecodedPart| part.frame.is_some_and(|it| it.status == Status::Bad);
        found.notes.retain(|note| sent.iter().any(has_bad_checksum) && note.contains("checksum"));
        found.notes.extend(notes);
        // A valid frame keeps its own meaning, which the correction may change.
        let meaning = if is_valid { found.meaning } else { meaning };
        found = Examination { family, is_request, meaning, ..found };
    }
    let requests = corrected.as_ref().unwrap_or(&sent).iter().filter(|it| it.is_valid_request());
    let faults: Vec<String> = requests.flat_map(|part| part.faults.clone()).collect();
    if !faults.is_empty() && (is_valid || corrected.is_some()) {
        // The tables are not complete, and nothing shows which value was meant.
        found.confidence =
            if found.cause.is_some() { found.confidence } else { Confidence::Likely };
        found.notes.retain(|note| !faults.contains(note));
        found.add(Cause::BAD_REQUEST, faults);
        found.corrected = None;
    }
    if found.cause.is_some() && found.corrected.is_none() {
        found.advice.get_or_insert(BUILD_IT);
    }
    if let ([DecodedPart { frame: Some(frame), .. }], None) = (&sent[..], found.cause) {
        found.add_wrong_checksum(frame, bytes);
    }
    found
}

impl Examination {
    fn of(parts: &[DecodedPart]) -> Self {
        let frame = parts.iter().find_map(|part| part.frame);
        let frames = parts.iter().filter(|part| part.frame.is_some());
        Self {
            cause: None,
            confidence: Confidence::Certain,
            family: frame.map(|frame| frame.family),
            is_request: frame.is_some_and(|frame| frame.role == Role::Request),
            meaning: Vec::from_iter(frames.clone().map(|part| part.summary.as_str())).join("; "),
            problems: Vec::new(),
            notes: frames.flat_map(|part| part.notes.clone()).collect(),
            corrected: None,
            advice: None,
            alternative: None,
        }
    }

    /// Adds problems. The first cause that was found stays.
    fn add(&mut self, cause: Cause, problems: impl IntoIterator<Item = String>) {
        self.cause.get_or_insert(cause);
        self.problems.extend(problems);
    }

    /// A reply has crossed the line, so any byte of it may be the wrong one. It gets no cause.
    fn add_wrong_checksum(&mut self, frame: &Frame, bytes: &[u8]) {
        if let Some(check) = frame.check.filter(|_| frame.status == Status::Bad) {
            let (received, computed) = (check.show_received(), check.show_computed());
            self.problems.push(format!("the checksum is {received} and should be {computed}"));
            self.cause = (frame.role == Role::Request).then_some(Cause::CHECKSUM_BUG);
            check.repair(self.corrected.insert(bytes.to_vec()));
        }
    }
}

fn decode(families: Families, bytes: &[u8]) -> Vec<DecodedPart> {
    let mut parts = Vec::new();
    decode_whole(DecoderSettings::for_families(families), Direction::Unknown, bytes, |record| {
        parts.extend((!record.bytes.is_empty()).then(|| DecodedPart::new(record)));
    });
    parts
}

/// The first provable cause whose repair works, with its problem and the repaired bytes.
fn repair(
    families: Families,
    bytes: &[u8],
    cases: &[DamageCase],
) -> Option<(Cause, &'static str, Vec<u8>)> {
    let is_valid = |bytes: &[u8]| decode(families, bytes).iter().all(|part| part.is_valid);
    if let Some(frame) =
        sent_as_text::spelled_frame(families, bytes, |it| !it.is_empty() && is_valid(it))
    {
        return Some((Cause::SENT_AS_TEXT, SPELLED, frame));
    }
    let case = cases.iter().find(|case| case.message.bytes == bytes)?;
    // A byte that is simply missing was never typed.
    let repaired = case.original.clone().filter(|it| it.len() <= bytes.len() && it != bytes)?;
    let is_proven = |cause| SIGNATURES.iter().any(|it| it.cause == cause && case.has(it));
    let (cause, problem) = PROVABLE.into_iter().find(|&(cause, _)| is_proven(cause))?;
    Some((cause, problem, repaired))
}
