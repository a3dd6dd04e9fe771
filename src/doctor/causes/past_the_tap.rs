//! Requests that are valid at the tap, but damaged between it and the display. Only the display's
//! reaction shows that: `bit-errors` if it is random, and `flow-control` if it follows the bytes.

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::{Attribution, Contrast, Detector, FamilyFailures};
use crate::doctor::evidence::{Content, Exchange, FrameCount, Outcome};
use crate::doctor::finding::{Cause, Confidence, Finding};
use crate::protocol::{Family, ReplyHint};

/// Noise spares this share of the retries at least. A display that is busy, or lacks the command,
/// refuses them too.
const RETRIES_THAT_WORK: Fraction = Fraction(1, 2);
/// Most hits give no sign but a lost request, or a value that is refused. Each sign stands for this many.
const FAILURES_PER_SIGN: u64 = 4;
/// Fewer retries show no pattern.
const MIN_RETRIES: u64 = 2;

const NOISE_FIX: &str = "Look for noise, a bad ground or missing termination between the tap and the display. To be sure, tap at the display's end: the requests should be damaged there. If they are valid, the display is at times too busy.";
const FLOW_CONTROL_FIX: &str = "Turn off XON/XOFF (software flow control) on the serial server or extender between the tap and the display.";

#[derive(Clone, Default)]
pub(super) struct DisplayReactions {
    with_xon_xoff: Contrast,
    xon_xoff_family: Option<Family>,
    corrupted_echoes: FrameCount,
    echoing_family: Option<Family>,
    /// The refusals that a corrupted request would get, of requests that are valid at the tap.
    not_understood: FrameCount,
    refusing_family: Option<Family>,
    /// The latest such request, until it is sent again.
    refused: Option<Content>,
    retries: u64,
    accepted_retries: u64,
}

impl Detector for DisplayReactions {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let Some(was_missed) = exchange.was_missed() else { return };
        let family = Some(exchange.request.family);
        self.with_xon_xoff.add(exchange.n, exchange.content.has_xon_xoff, was_missed);
        if was_missed && exchange.content.has_xon_xoff {
            self.xon_xoff_family = family;
        }
        if self.refused.take_if(|it| *it == exchange.content).is_some() {
            self.retries += 1;
            self.accepted_retries += u64::from(exchange.outcome == Some(Outcome::Answered));
        }
        match exchange.reply.and_then(|reply| Some((reply.n, reply.hint?))) {
            // Where requests overlap, the echo may be that of another.
            Some((n, ReplyHint::CorruptedEcho))
                if !exchange.is_overtaken() && !exchange.follows_unanswered =>
            {
                self.corrupted_echoes.add(n);
                self.echoing_family = family;
            }
            Some((n, ReplyHint::NotUnderstood)) if exchange.in_quiet_time.is_none() => {
                self.not_understood.add(n);
                (self.refused, self.refusing_family) = (Some(exchange.content), family);
            }
            _ => {}
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        self.report_flow_control(link);
        self.report_refusals(link);
        self.report_echoes(link);
    }
}

impl DisplayReactions {
    fn report_flow_control(&self, link: &mut Attribution<'_>) {
        let contrast = &self.with_xon_xoff;
        let Some((confidence, family)) = contrast.confidence().zip(self.xon_xoff_family) else {
            return;
        };
        // The requests of one display, or one request that it lacks, may hold them by chance.
        let is_unexplained = |it: &FamilyFailures<'_>| {
            it.family == family && it.absent.is_empty() && !it.are_claimed()
        };
        if confidence == Confidence::Ambiguous || !link.failures().iter().any(is_unexplained) {
            return;
        }
        let (subject, failed) = ("valid requests with an 11 or a 13 failed", &contrast.failed_with);
        let evidence = format!("{}.", contrast.describe(subject));
        let (cause, confidence) = (Cause::FLOW_CONTROL, Confidence::Likely);
        let finding = Finding::new(cause, confidence, failed.count, evidence, FLOW_CONTROL_FIX);
        link.explain_failures(family, finding.with_frames(failed.frames()));
    }

    fn report_echoes(&self, link: &mut Attribution<'_>) {
        let count = self.corrupted_echoes.count;
        if count == 0 || link.harmful_damage() > 0 && !link.has_found(Cause::BIT_ERRORS) {
            return;
        }
        let evidence = format!(
            "{count} echoes differ from their requests in one or two bits, so the display may have carried out other commands than were sent."
        );
        let fix = "Look for noise, a bad ground or missing termination. These frames have no checksum, so make the controller compare each echo with its request.";
        let finding = Finding::new(Cause::BIT_ERRORS, by_count(count), count, evidence, fix);
        link.report(finding.with_frames(self.corrupted_echoes.frames()));
        if let Some(family) = self.echoing_family {
            link.claim_failures(family, FAILURES_PER_SIGN * count);
        }
    }

    fn report_refusals(&self, link: &mut Attribution<'_>) {
        let (count, retries) = (self.not_understood.count, self.retries);
        let is_random =
            retries >= MIN_RETRIES && RETRIES_THAT_WORK.is_reached(self.accepted_retries, retries);
        let Some(family) = self.refusing_family.filter(|_| is_random) else { return };
        let is_unexplained =
            |it: &FamilyFailures<'_>| it.has_unexplained_refusals() && it.family == family;
        if !link.failures().iter().any(is_unexplained) {
            return;
        }
        let evidence = format!(
            "The display did not understand {count} requests that were valid at the tap, and then accepted {} of {retries} repeats of them.",
            self.accepted_retries
        );
        let finding =
            Finding::new(Cause::BIT_ERRORS, Confidence::Likely, count, evidence, NOISE_FIX);
        link.claim_failures(family, FAILURES_PER_SIGN * count);
        link.report(finding.with_frames(self.not_understood.frames()));
    }
}
