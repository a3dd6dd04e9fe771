//! `bad-request`: the controller builds a request wrongly. Its family says what is wrong, and gives
//! the corrected frame.

use std::collections::BTreeMap;
use std::mem;

use foldhash::HashMap;

use crate::decode::{Body, Record};
use crate::doctor::analysis::significance::by_count;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{DamageCase, Exchange, FrameCount, MAX_SEARCHED_LEN};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::encoder::{Correction, MistakeKind};
use crate::protocol::secret::may_hold_secret;
use crate::protocol::{Command, Families, Family, Frame, Role, Status};
use crate::wire::Direction;
use crate::wire::text::Hex;

impl Cause {
    pub(crate) const BAD_REQUEST: Self = Self {
        name: "bad-request",
        headline: "a request is built wrongly",
        damage: FrameDamage::Systematic,
    };
}

/// Without a checksum to prove it, a mistake must occur this often. Once may be damage.
const MIN_REPEATS: usize = 2;
/// Bounds memory: how many different requests, and how many wrong ones, are remembered.
const MAX_KNOWN_REQUESTS: usize = 1024;
const MAX_MISTAKES: usize = 16;
/// Bounds memory: more wrong requests than this never wait for their outcome at once.
const MAX_WAITING: usize = 256;

/// What some family finds wrong with these bytes as a request.
pub(crate) fn correct(families: Families, bytes: &[u8]) -> Option<Correction> {
    families.iter().find_map(|family| family.encoder().correct(bytes))
}

/// Splits bytes into wrong requests, if they consist of nothing else. Requests that lack their
/// delimiters run together where a capture has no gaps.
pub(crate) fn split_requests(families: Families, bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let (mut requests, mut rest) = (Vec::new(), bytes);
    while !rest.is_empty() {
        let is_request =
            |len: &usize| correct(families, &rest[..*len]).is_some_and(|it| it.frame.is_some());
        let len = (1..=rest.len().min(MAX_SEARCHED_LEN)).rev().find(is_request)?;
        requests.push(rest.split_off(..len)?);
    }
    Some(requests)
}

fn fix(correction: &Correction) -> String {
    let frame = correction.frame.as_deref().filter(|frame| !may_hold_secret(frame));
    let example = frame.map(|frame| format!(" The first should be {}.", Hex(frame)));
    format!("Correct these requests in the controller's program.{}", example.unwrap_or_default())
}

/// Requests that are not valid frames. Damage on the line can look the same, but it varies, leaves
/// valid copies, and breaks the checksum.
pub(super) fn diagnose_malformed(link: &mut Attribution<'_>) {
    let mut by_mistake: BTreeMap<String, (Correction, Vec<&DamageCase>)> = BTreeMap::new();
    let sent = link.unclaimed.iter().filter(|case| case.message.sender != Direction::Device);
    for &case in sent.clone().filter(|case| case.difference.is_none()) {
        let bytes = &case.message.bytes;
        let unframed = || {
            correct(
                link.families,
                split_requests(link.families, bytes).filter(|_| case.message.frame.is_none())?[0],
            )
        };
        let correction = correct(link.families, bytes).or_else(unframed);
        if let Some(correction) = correction.filter(|it| it.kind == MistakeKind::Request) {
            let key = correction.mistakes[0].clone();
            by_mistake.entry(key).or_insert((correction, Vec::new())).1.push(case);
        }
    }
    let has_checksum = |case: &DamageCase| {
        case.message.frame.and_then(|it| it.check).is_some_and(|it| it.is_valid())
    };
    by_mistake.retain(|_, (_, cases)| cases.len() >= MIN_REPEATS || has_checksum(cases[0]));
    let matches: Vec<u64> =
        by_mistake.values().flat_map(|it| &it.1).map(|it| it.message.n).collect();
    // Beside a cause that cuts or changes frames, a few more such frames are its symptom.
    let is_symptom = !link.findings.is_empty() && !link.is_most_damage(matches.len());
    if matches.len() * 2 <= sent.count() || is_symptom {
        return;
    }
    let Some((correction, _)) = by_mistake.values().max_by_key(|it| it.1.len()) else { return };
    let group = link.claim(|case| matches.contains(&case.message.n));
    let evidence = format!(
        "{} are built wrongly. In most, {}.",
        group.share(),
        correction.mistakes.join("; ")
    );
    let confidence = by_count(group.count()).max(Confidence::Likely);
    link.report(group.finding(Cause::BAD_REQUEST, confidence, evidence, &fix(correction)));
}

/// Valid frames with wrong content. They are a finding if they fail, and a note if they work.
#[derive(Clone, Default)]
pub(super) struct WrongContent {
    /// For each request that has been examined, its index in `mistakes`. Most controllers repeat a
    /// few requests, so this saves nearly all examinations.
    known: HashMap<Vec<u8>, Option<usize>>,
    /// Once `known` is full, a request is examined only if it is not accepted, or if its command has
    /// had a mistake. This is the latest request's number and frame, until that is decided.
    postponed: Option<(u64, Frame)>,
    postponed_bytes: Vec<u8>,
    mistakes: Vec<Mistake>,
    /// The record number and the mistake of each wrong request that has no outcome yet.
    waiting: Vec<(u64, usize)>,
    /// A request to one display's own address has been answered.
    has_addressed_reply: bool,
}

#[derive(Clone)]
struct Mistake {
    family: Family,
    command: Option<Command>,
    correction: Correction,
    is_verified: bool,
    accepted: FrameCount,
    failed: FrameCount,
    /// Requests with no reply and no timeout.
    undecided: FrameCount,
}

impl WrongContent {
    fn add_request(&mut self, n: u64, frame: &Frame, bytes: &[u8]) {
        let mistake = self.known.get(bytes).copied().unwrap_or_else(|| {
            let mistake = self.examine(frame, bytes);
            if self.known.len() < MAX_KNOWN_REQUESTS {
                self.known.insert(bytes.to_vec(), mistake);
            }
            mistake
        });
        if let Some(index) = mistake.filter(|_| self.waiting.len() < MAX_WAITING) {
            self.waiting.push((n, index));
        }
    }

    fn add_postponed(&mut self) {
        if let Some((n, frame)) = self.postponed.take() {
            let bytes = mem::take(&mut self.postponed_bytes);
            self.add_request(n, &frame, &bytes);
            self.postponed_bytes = bytes;
        }
    }

    #[cold]
    fn examine(&mut self, frame: &Frame, bytes: &[u8]) -> Option<usize> {
        let Frame { family, command, .. } = *frame;
        let correction = family.encoder().correct(bytes).or_else(|| {
            let record = Record::bare("", Direction::Host, None, Body::Frame(*frame));
            let meaning = Record { bytes, ..record }.meaning();
            let mistakes: Vec<_> = meaning.faults().cloned().collect();
            (!mistakes.is_empty()).then(|| Correction { mistakes, ..Correction::default() })
        })?;
        let known =
            self.mistakes.iter().position(|it| it.correction.mistakes == correction.mistakes);
        if known.is_some() || self.mistakes.len() == MAX_MISTAKES {
            return known;
        }
        let (accepted, failed, undecided) = Default::default();
        let is_verified = frame.status == Status::Ok;
        self.mistakes.push(Mistake {
            family,
            command,
            correction,
            is_verified,
            accepted,
            failed,
            undecided,
        });
        Some(self.mistakes.len() - 1)
    }

    /// The requests that count against this mistake.
    fn failures(&self, mistake: &Mistake, link: &Attribution<'_>) -> Option<FrameCount> {
        let mut failures = mistake.failed.clone();
        if mistake.correction.kind == MistakeKind::Possible {
            // A wildcard expects no reply, so its silence counts only beside other replies.
            failures = mistake.undecided.clone();
            let is_ignored = mistake.accepted.count + mistake.failed.count == 0;
            let is_wildcard = mistake.correction.frame.is_none() && !mistake.is_verified;
            if !(is_ignored && is_wildcard && self.has_addressed_reply) {
                return None;
            }
        } else if mistake.accepted.count == 0 && link.can_judge_replies {
            failures.merge(&mistake.undecided);
        }
        // Noise makes a request without a checksum wrong too.
        let has_noise = link.findings.iter().any(|it| it.cause.damage == FrameDamage::Random);
        let is_proven = mistake.is_verified || !has_noise && failures.count >= MIN_REPEATS as u64;
        (is_proven && failures.count > 0 && failures.count * 2 >= mistake.accepted.count)
            .then_some(failures)
    }
}

impl Detector for WrongContent {
    fn observe_record(&mut self, record: &Record<'_>) {
        let Some(frame) = record.frame().filter(|it| it.status.is_valid()) else { return };
        if frame.role == Role::Reply {
            self.postponed.take_if(|(n, _)| record.pairing.reply_to == Some(*n) && !frame.refused);
        } else if !record.pairing.echo && record.bytes.len() <= MAX_SEARCHED_LEN {
            self.add_postponed();
            let has_had_mistake = self.mistakes.iter().any(|it| it.command == frame.command);
            if self.known.len() < MAX_KNOWN_REQUESTS || has_had_mistake {
                self.add_request(record.n, frame, record.bytes);
            } else {
                self.postponed = Some((record.n, *frame));
                record.bytes.clone_into(&mut self.postponed_bytes);
            }
        }
    }

    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        if self.postponed.is_some_and(|(n, _)| n == exchange.n) {
            self.add_postponed();
        }
        let is_addressed = exchange.request.address.is_some_and(|it| !it.is_wildcard());
        self.has_addressed_reply |= is_addressed && exchange.has_reply();
        let Some(at) = self.waiting.iter().position(|&(n, _)| n == exchange.n) else { return };
        let mistake = &mut self.mistakes[self.waiting.remove(at).1];
        match exchange.has_failed() {
            Some(true) => mistake.failed.add(exchange.n),
            _ if exchange.has_reply() => mistake.accepted.add(exchange.n),
            _ => mistake.undecided.add(exchange.n),
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        for mistake in &self.mistakes {
            let (title, what) =
                (mistake.family.info().title, mistake.correction.mistakes.join("; "));
            let finding = |requests: &FrameCount, confidence, outcome| {
                let count = requests.count;
                let evidence =
                    format!("{count} valid {title} requests {outcome} a mistake: {what}.");
                Finding::new(
                    Cause::BAD_REQUEST,
                    confidence,
                    count,
                    evidence,
                    fix(&mistake.correction),
                )
                .with_frames(requests.frames())
            };
            if let Some(failures) = self.failures(mistake, link) {
                // Without a correction, only tapline's tables say that the request is wrong.
                let limit = if mistake.correction.frame.is_some() {
                    Confidence::Certain
                } else {
                    Confidence::Likely
                };
                let confidence = by_count(failures.count).clamp(Confidence::Likely, limit);
                link.claim_failures(mistake.family, mistake.failed.count);
                link.report_separately(finding(&failures, confidence, "failed, and have"));
            } else if mistake.correction.kind == MistakeKind::Request && mistake.is_verified {
                let mut requests = mistake.accepted.clone();
                [&mistake.failed, &mistake.undecided].into_iter().for_each(|it| requests.merge(it));
                link.notes.push(finding(&requests, Confidence::Likely, "have"));
            }
        }
    }
}

/// Drops the findings about failed requests, such as `no-reply`, that rest only on wrong requests.
pub(super) fn hide_symptoms(link: &mut Attribution<'_>) {
    let wrong = link.findings.iter().filter(|it| it.cause == Cause::BAD_REQUEST);
    let wrong: Vec<u64> = wrong.flat_map(|it| it.frames.clone()).collect();
    let is_symptom =
        |it: &Finding| !it.frames.is_empty() && it.frames.iter().all(|n| wrong.contains(n));
    link.findings.retain(|it| it.cause.damage != FrameDamage::None || !is_symptom(it));
}
