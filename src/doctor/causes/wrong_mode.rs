//! `wrong-mode`: the controller writes for one operational mode, and the display is set to another.

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::wording::display_name;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{Exchange, FrameCount, Outcome};
use crate::doctor::finding::{Cause, Finding, FrameDamage};
use crate::protocol::ModeMismatch;
use crate::wire::Direction;

impl Cause {
    pub(crate) const WRONG_MODE: Self = Self {
        name: "wrong-mode",
        headline: "the controller and the display use different modes",
        damage: FrameDamage::Systematic,
    };
}

/// From its first sign on, a wrong mode shows in this share of the replies. Lost bytes can imitate
/// it, but only now and then.
const MIN_SHARE: Fraction = Fraction(1, 2);
const MIN_REPLIES: u64 = 2;

/// By the index of the display.
#[derive(Clone, Default)]
pub(super) struct ModeMismatches(Vec<Option<Mismatches>>);

#[derive(Clone)]
struct Mismatches {
    modes: ModeMismatch,
    requests: FrameCount,
    /// The requests that were accepted since the first mismatch.
    accepted: u64,
}

impl Detector for ModeMismatches {
    fn observe_exchange(&mut self, display: usize, exchange: &Exchange) {
        if let Some(modes) = exchange.mode_mismatch {
            self.0.resize(self.0.len().max(display + 1), None);
            let new = || Mismatches { modes, requests: FrameCount::default(), accepted: 0 };
            let seen = self.0[display].get_or_insert_with(new);
            seen.modes = modes;
            seen.requests.add(exchange.n);
        } else if let Some(Some(seen)) = self.0.get_mut(display) {
            seen.accepted += u64::from(exchange.outcome == Some(Outcome::Answered));
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        for display in link.exchanges.displays() {
            let Some(Some(seen)) = self.0.get(display.index) else { continue };
            let (count, ModeMismatch { controller, display: mode }) =
                (seen.requests.count, seen.modes);
            if count < MIN_REPLIES || !MIN_SHARE.is_reached(count, count + seen.accepted) {
                continue;
            }
            let name = display_name(display.family, display.address);
            let evidence = format!(
                "The controller writes for mode {controller}, but {name} refused {count} requests with the replies of mode {mode}."
            );
            let fix = format!(
                "Set operational mode {controller} in the display's menu, or make the controller use mode {mode}."
            );
            // The decoder expects replies in the controller's mode, so these look damaged.
            link.claim(|case| case.message.sender != Direction::Host);
            link.claim_failures(display.family, display.unanswered.count + display.refused.count);
            let finding = Finding::new(Cause::WRONG_MODE, by_count(count), count, evidence, fix);
            link.report(finding.with_frames(seen.requests.frames()));
        }
    }
}
