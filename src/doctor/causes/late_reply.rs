//! `late-reply`: the controller repeats or moves on before the reply comes.
//!
//! A controller that sends several requests on purpose (pipelining) does so too. A timeout differs
//! in being a fixed time, long enough for the usual reply.

use std::time::Duration;

use crate::doctor::analysis::durations::{Durations, TIMER_JITTER};
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::wording::duration;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{Exchange, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::Family;

impl Cause {
    pub(crate) const LATE_REPLY: Self = Self {
        name: "late-reply",
        headline: "the controller gives up before the reply comes",
        damage: FrameDamage::None,
    };
}

/// A different request that follows sooner is part of a burst. The shortest usual timeout is 100 ms.
const MIN_WAIT_BEFORE_NEXT: Duration = Duration::from_millis(90);
/// A copy that follows sooner is an echo, or the controller sends everything twice.
const MIN_WAIT_BEFORE_REPEAT: Duration = Duration::from_millis(40);
/// With two USB adapters, a reply can seem this much later than the request that follows it.
const MAX_TIMESTAMP_ERROR: Duration = Duration::from_millis(20);
/// One slow reply, as after power on, does not make a timeout too short.
const MIN_LATE: u64 = 2;
/// Beside more failed requests than this for each late reply, the late ones are a side effect.
const MAX_LOST_PER_LATE: u64 = 4;
/// A wait that varies suggests a timeout only if it is this many times the usual reply time...
const MIN_WAIT_IN_REPLY_TIMES: u32 = 3;
/// ...and if fewer than this share of the replies are late.
const MAX_LATE_SHARE: Fraction = Fraction(1, 2);
/// The suggested timeout is a multiple of this.
const TIMEOUT_STEP_MS: u128 = 500;

#[derive(Clone, Default)]
pub(super) struct LateReplies {
    late: FrameCount,
    /// How many of them the controller had asked for again.
    repeated: u64,
    family: Option<Family>,
    waits: Durations,
    late_reply_times: Durations,
    timely_reply_times: Durations,
}

impl Detector for LateReplies {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let Some((reply_time, next)) = exchange.reply_time().zip(exchange.next) else { return };
        let min_wait = if next.is_repeat { MIN_WAIT_BEFORE_REPEAT } else { MIN_WAIT_BEFORE_NEXT };
        if exchange.was_missed() != Some(false) && exchange.reply.is_some_and(|it| it.is_refusal) {
            // A display that got part of a request refuses it after a timeout of its own.
        } else if next.interval.is_none_or(|it| reply_time <= it + MAX_TIMESTAMP_ERROR) {
            self.timely_reply_times.add(reply_time);
        } else if let Some(wait) = next.interval.map(|it| it.saturating_sub(exchange.span))
            && wait >= min_wait
            && exchange.expects_reply
        {
            self.late.add(exchange.n);
            self.repeated += u64::from(next.is_repeat);
            self.family = Some(exchange.request.family);
            self.waits.add(wait);
            self.late_reply_times.add(reply_time);
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let Some((wait, family)) = self.waits.median().zip(self.family) else { return };
        if is_pairing_unreliable(link) {
            return;
        }
        let count = self.late.count;
        let is_fixed = self.waits.constant(TIMER_JITTER).is_some();
        let (all, longest) = (count + self.timely_reply_times.count, self.late_reply_times.longest);
        let usual = self.timely_reply_times.median();
        let is_exception = !MAX_LATE_SHARE.is_reached(count, all)
            && usual.is_some_and(|usual| wait > usual * MIN_WAIT_IN_REPLY_TIMES);
        let does_repeat = self.repeated * 2 > count;
        // With this cause every reply still comes. Lost requests can leave replies that seem late.
        let lost: u64 = link
            .exchanges
            .displays()
            .iter()
            .filter(|it| it.replied > 0)
            .map(|it| it.unanswered.count + it.refused.count)
            .sum();
        let sure = if lost < count { by_count(count) } else { Confidence::Likely };
        let confidence = match (is_fixed, does_repeat, is_exception) {
            _ if count < MIN_LATE || lost > MAX_LOST_PER_LATE * count => None,
            (true, true, _) | (true, _, true) => Some(sure),
            (true, ..) | (_, true, _) => Some(Confidence::Likely),
            (.., true) => Some(Confidence::Ambiguous),
            _ => None,
        };
        let evidence = format!(
            "{count} of {all} replies came after the controller had {}, which it did after {}{}. They took up to {}.",
            if does_repeat { "repeated the request" } else { "sent its next request" },
            if is_fixed { "" } else { "a varying time, typically " },
            duration(wait),
            duration(longest),
        );
        let mut fix = fix(longest);
        if confidence != Some(Confidence::Certain) && !does_repeat {
            fix.push_str(" This is harmless if the controller sends ahead on purpose (pipelining): its log shows whether it reports timeouts.");
        }
        let level = confidence.unwrap_or(Confidence::Ambiguous);
        let finding = Finding::new(Cause::LATE_REPLY, level, count, evidence, fix)
            .with_frames(self.late.frames());
        if confidence.is_none() {
            return link.notes.push(finding);
        }
        // A late reply is taken for that of another request, which upsets one or two more.
        link.claim_failures(family, count);
        link.explain_failures(family, finding);
    }
}

/// Whether a cause has been found that gives extra requests or extra replies.
pub(super) fn is_pairing_unreliable(link: &Attribution<'_>) -> bool {
    let causes =
        [Cause::TWO_CONTROLLERS, Cause::DUPLICATE_ID, Cause::WRONG_MODE, Cause::LATE_REPLY];
    causes.into_iter().any(|cause| link.has_found(cause))
}

/// Names a timeout with half as much again as the slowest reply.
pub(super) fn fix(slowest: Duration) -> String {
    let millis = (slowest.as_millis() * 3 / 2).next_multiple_of(TIMEOUT_STEP_MS);
    let timeout = Duration::from_millis(millis.try_into().unwrap_or(u64::MAX));
    format!("Set the controller's reply timeout to {} or more.", duration(timeout))
}
