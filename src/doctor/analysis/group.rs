//! The damaged messages that one cause has claimed, and the finding that is made from them.

use super::significance::Fraction;
use super::wording::{messages_from, percent};
use crate::doctor::evidence::{DamageCase, DamageTracker};
use crate::doctor::finding::{Cause, Confidence, Example, Finding};
use crate::protocol::secret::may_hold_secret;
use crate::wire::Direction;

/// Enough to show a pattern, and few enough for one screen.
const MAX_EXAMPLES: usize = 3;
/// One sender is named if it has this share of the cases. Damage can hide the sender of the rest.
const ONE_SENDER: Fraction = Fraction(9, 10);

pub(crate) struct CaseGroup<'a> {
    pub(crate) damage: &'a DamageTracker,
    pub(crate) cases: Vec<&'a DamageCase>,
}

impl CaseGroup<'_> {
    /// How many messages these sampled cases stand for.
    pub(crate) fn count(&self) -> u64 {
        self.cases.len() as u64 * self.damage.sample.weight()
    }

    pub(crate) fn cases_from(&self, sender: Direction) -> usize {
        self.cases.iter().filter(|case| case.message.sender == sender).count()
    }

    /// The sender of nearly all of them, if there is one.
    pub(crate) fn sender(&self) -> Option<Direction> {
        [Direction::Host, Direction::Device]
            .into_iter()
            .find(|&sender| ONE_SENDER.is_reached(self.cases_from(sender), self.cases.len()))
    }

    /// `23 of 400 requests`
    pub(crate) fn share(&self) -> String {
        let about = if self.damage.sample.weight() > 1 { "About " } else { "" };
        let all = self.damage.messages(self.sender());
        format!("{about}{} of {all} {}", self.count().min(all), messages_from(self.sender()))
    }

    /// `23 of 400 requests (5.8%)`
    pub(crate) fn share_with_percent(&self) -> String {
        format!("{} ({})", self.share(), percent(self.count(), self.damage.messages(self.sender())))
    }

    /// A finding with these cases as its frames and examples. `{sender}` in the fix is filled in.
    pub(crate) fn finding(
        &self,
        cause: Cause,
        confidence: Confidence,
        evidence: String,
        fix: &str,
    ) -> Finding {
        let sender = match self.sender() {
            Some(Direction::Host) => "controller",
            Some(Direction::Device) => "display",
            _ => "sender",
        };
        let distinct = self.cases.iter().filter(|case| !case.message.is_repeat);
        let examples = distinct.filter_map(|case| example(case)).take(MAX_EXAMPLES).collect();
        let fix = fix.replace("{sender}", sender);
        Finding { examples, ..Finding::new(cause, confidence, self.count(), evidence, fix) }
            .with_frames(self.cases.iter().map(|case| case.message.n))
    }
}

/// The case as an example for a report, unless it may hold a password.
fn example(case: &DamageCase) -> Option<Example> {
    let (received, original) = (&case.message.bytes, &case.original);
    let is_secret = may_hold_secret(received) || original.as_deref().is_some_and(may_hold_secret);
    (!is_secret).then(|| Example {
        n: case.message.n,
        received: received.clone(),
        intended: original.clone(),
    })
}
