//! `stop-bits`: the display wants two stop bits and gets one. Few displays check the second, so this
//! shows only where the display itself reports a framing error, as BEKA's does with `X`.

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{Exchange, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::{Family, ReplyHint};
use crate::wire::Direction;

impl Cause {
    pub(crate) const STOP_BITS: Self = Self {
        name: "stop-bits",
        headline: "the display expects another number of stop bits",
        damage: FrameDamage::None,
    };
}

const FIX: &str = "Give the controller two stop bits (8N2), or set the display to one.";
/// A wrong format fails nearly every request. Noise fails fewer.
const NEARLY_ALL: Fraction = Fraction(8, 10);
/// A byte that is one bit longer, within this many bit times, has a second stop bit.
const BIT_TOLERANCE: f64 = 0.25;

/// Counts the replies in which a display reports a parity or framing error.
#[derive(Clone, Default)]
pub(super) struct LineErrorReplies {
    family: Option<Family>,
    errors: FrameCount,
    /// That family's other replies between the first and the last error, and since the last.
    others_between: u64,
    others_since: u64,
}

impl Detector for LineErrorReplies {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let (Some(reply), family) = (exchange.reply, Some(exchange.request.family)) else { return };
        if reply.hint == Some(ReplyHint::LineError) {
            self.family = family;
            self.errors.add(reply.n);
            self.others_between += std::mem::take(&mut self.others_since);
        } else if self.family == family {
            self.others_since += 1;
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let (Some(family), count) = (self.family, self.errors.count) else { return };
        link.claim_failures(family, count);
        // Any fault that breaks a good part of the requests gives these replies too.
        let is_root = |it: &Finding| it.cause.damage != FrameDamage::None && it.count * 4 >= count;
        if link.findings.iter().any(is_root) {
            return;
        }
        let seen = format!(
            "In {count} replies the display reports a parity or framing error, although the requests are valid at the tap."
        );
        let finding = if count > 1 && NEARLY_ALL.is_reached(count, count + self.others_between) {
            wrong_format(link, count, seen)
        } else {
            let fix = "Look for noise between the tap and the display: tap at the display's end to confirm it.";
            Finding::new(
                Cause::BIT_ERRORS,
                by_count(count).min(Confidence::Likely),
                count,
                seen,
                fix,
            )
        };
        link.report(finding.with_frames(self.errors.frames()));
    }
}

fn wrong_format(link: &Attribution<'_>, count: u64, seen: String) -> Finding {
    let pace = link.bits_per_byte(Direction::Device);
    match pace.filter(|(bits, expected)| (bits - expected - 1.0).abs() <= BIT_TOLERANCE) {
        Some((bits, expected)) => {
            let evidence =
                format!("{seen} Its own bytes come {bits:.0} bit times apart, not {expected:.0}.");
            Finding::new(Cause::STOP_BITS, by_count(count), count, evidence, FIX)
        }
        None => {
            let fix = format!(
                "{FIX} A parity setting on the display gives the same replies: compare its menu with the controller's format."
            );
            Finding::new(Cause::STOP_BITS, Confidence::Likely, count, seen, fix)
        }
    }
}
