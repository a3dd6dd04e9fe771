//! `byte-gap`: a request has a pause inside, and the display drops the part before it.
//!
//! A capturing computer that stalls puts pauses into frames too, but those requests work.

use std::time::Duration;

use crate::decode::{Body, Record};
use crate::doctor::analysis::significance::by_count;
use crate::doctor::analysis::wording::duration;
use crate::doctor::analysis::{Attribution, Contrast, Detector};
use crate::doctor::evidence::{Exchange, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::{Family, FrameNote, Role};
use crate::wire::{Direction, LineEvent, LineSettings};

impl Cause {
    pub(crate) const BYTE_GAP: Self = Self {
        name: "byte-gap",
        headline: "the controller pauses inside its requests",
        damage: FrameDamage::Systematic,
    };
}

/// NEC allows 100 ms between bytes. A USB adapter can hide 16 ms of that.
const MIN_PAUSE: Duration = Duration::from_millis(84);
/// Where no request is without a pause, nothing can be compared, and this many must fail.
const MIN_FAILURES_WITHOUT_CONTRAST: u64 = 3;
/// Bounds memory. The longest everyday frame is a BEKA screen, of 1,086 bytes.
const MAX_JOINED_LEN: usize = 2048;

const FIX: &str = "Make the controller write each frame with one call. If a serial server is in the line, make it collect whole frames (its packing length or delimiter). NEC allows 100 ms between bytes, and BEKA 2 s within a download.";

#[derive(Clone, Default)]
pub(super) struct PausedRequests {
    settings: Option<LineSettings>,
    paused: Contrast,
    /// The family of the failed requests, and the shortest and longest pause in them.
    failed: Option<(Family, Duration, Duration)>,
    /// A request that the decoder ended because of a pause.
    cut: Option<CutRequest>,
    /// The first parts of such requests whose rest came later, and the records with that rest.
    first_parts: FrameCount,
    last_parts: FrameCount,
}

#[derive(Clone)]
struct CutRequest {
    n: u64,
    family: Family,
    wire: Direction,
    bytes: Vec<u8>,
}

impl Detector for PausedRequests {
    fn observe_record(&mut self, record: &Record<'_>) {
        if let Body::Line(LineEvent::Settings(settings)) = record.body {
            self.settings = Some(*settings);
        }
        let frame = record.frame();
        if record.bytes.is_empty() || frame.is_some_and(|it| it.role == Role::Reply) {
            return;
        }
        self.settings = self.settings.or(record.capabilities.settings);
        if let Some(cut) = self.cut.take_if(|cut| cut.wire == record.wire)
            && !record.status().is_valid()
            && record.time.is_some()
            && cut.is_completed_by(record)
        {
            self.first_parts.add(cut.n);
            self.last_parts.add(record.n);
        } else if let Some(frame) = frame
            && matches!(frame.note, Some(FrameNote::TimedOut | FrameNote::CutShort))
            && record.bytes.len() <= MAX_JOINED_LEN
        {
            let (n, wire, bytes) = (record.n, record.wire, record.bytes.to_vec());
            self.cut = Some(CutRequest { n, family: frame.family, wire, bytes });
        }
    }

    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let Some(was_missed) = exchange.was_missed() else { return };
        let pause = match exchange.span {
            span if span < MIN_PAUSE => Duration::ZERO,
            span => {
                let char_time = self.settings.unwrap_or_default().char_time();
                span.saturating_sub(char_time * exchange.content.len as u32)
            }
        };
        self.paused.add(exchange.n, pause >= MIN_PAUSE, was_missed);
        if was_missed && pause >= MIN_PAUSE {
            let failed = self.failed.get_or_insert((exchange.request.family, pause, pause));
            (failed.1, failed.2) = (failed.1.min(pause), failed.2.max(pause));
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        self.report_cut_requests(link);
        self.report_valid_requests(link);
    }
}

impl PausedRequests {
    fn report_valid_requests(&self, link: &mut Attribution<'_>) {
        let Some((family, shortest, longest)) = self.failed else { return };
        let (paused, count) = (&self.paused, self.paused.failed_with.count);
        let all_fail = paused.without.sent == 0
            && count == paused.sent_with
            && count >= MIN_FAILURES_WITHOUT_CONTRAST
            && self.settings.is_some();
        let confidence = paused.confidence().or(all_fail.then_some(Confidence::Likely));
        let Some(confidence) = confidence.filter(|_| link.can_judge_replies) else { return };
        let evidence = format!(
            "{}. The pauses were {} to {}.",
            paused.describe("requests with a pause inside failed"),
            duration(shortest),
            duration(longest),
        );
        let finding = Finding::new(Cause::BYTE_GAP, confidence, count, evidence, FIX);
        link.explain_failures(family, finding.with_frames(paused.failed_with.frames()));
        link.can_judge_replies &= !all_fail;
    }

    fn report_cut_requests(&self, link: &mut Attribution<'_>) {
        let count = self.first_parts.count;
        if count == 0 {
            return;
        }
        // The rest may be several records of noise, which come before the next valid frame.
        let spans: Vec<_> = self.first_parts.frames().zip(self.last_parts.frames()).collect();
        link.claim(|case| {
            spans.iter().any(|&(first, last)| (first..=last + 1).contains(&case.message.n))
        });
        let evidence = format!("{count} requests stop for 2 s or more, and then continue.");
        let finding = Finding::new(Cause::BYTE_GAP, by_count(count), count, evidence, FIX);
        link.report(finding.with_frames(self.first_parts.frames()));
    }
}

impl CutRequest {
    fn is_completed_by(&self, rest: &Record<'_>) -> bool {
        // A binary block cannot be recognised alone. Its rest starts as no request does.
        let start_byte = self.family.info().start_byte;
        let is_block = self.family.is_built_in() && self.bytes.first().copied() != start_byte;
        if is_block {
            return rest.bytes.first().copied() != start_byte
                && rest.wire != Direction::Device
                && rest.bytes != self.bytes;
        }
        let whole = self.family.recognise(&[&self.bytes, rest.bytes].concat(), Direction::Host);
        whole.is_some_and(|frame| frame.status.is_valid())
    }
}
