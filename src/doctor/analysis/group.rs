//! The damaged messages that one cause has claimed, and the finding that is made from them.

use super::significance::Fraction;
use super::wording::{messages_from, percent};
use crate::doctor::evidence::{DamageCase, DamageTracker, SenderCounts};
use crate::doctor::finding::{Cause, Confidence, Example, Finding};
use crate::protocol::secret::may_hold_secret;
use crate::wire::Direction;

/// Enough to show a pattern, and few enough for one screen.
const MAX_EXAMPLES: usize = 3;
/// Bounds the time for a comparison with the UART models. More bytes do not change the result.
const MAX_BYTES_COMPARED: usize = 4096;
/// At each end of a group, one case in this many is left out when its period is measured.
const CASES_PER_OUTLIER: usize = 8;
/// One sender is named if it has this share of the cases. Damage can hide the sender of the rest.
const ONE_SENDER: Fraction = Fraction(9, 10);

pub(crate) struct CaseGroup<'a> {
    pub(crate) damage: &'a DamageTracker,
    pub(crate) cases: Vec<&'a DamageCase>,
}

impl<'a> CaseGroup<'a> {
    /// How many messages these sampled cases stand for.
    pub(crate) fn count(&self) -> u64 {
        self.cases.len() as u64 * self.damage.sample.weight()
    }

    pub(crate) fn cases_from(&self, sender: Direction) -> usize {
        self.cases.iter().filter(|case| case.message.sender == sender).count()
    }

    /// Whether at least this share of the cases passes the test. False if there are none.
    pub(crate) fn has_share(&self, share: Fraction, test: impl Fn(&DamageCase) -> bool) -> bool {
        let passing = self.cases.iter().filter(|case| test(case)).count();
        passing > 0 && share.is_reached(passing, self.cases.len())
    }

    /// How many valid frames this sender sent while the cases occurred. A fault may begin or end
    /// during a capture, so only these frames can speak against it.
    pub(crate) fn valid_meanwhile(&self, sender: Direction) -> u64 {
        self.sent_meanwhile(sender, |sent| sent.valid)
    }

    /// How much one of the sender's counts grew while the cases occurred. The first and the last
    /// cases may have another cause, so this is estimated from those in the middle.
    pub(crate) fn sent_meanwhile(&self, sender: Direction, count: fn(&SenderCounts) -> u64) -> u64 {
        let outliers = self.cases.len() / CASES_PER_OUTLIER;
        let middle = &self.cases[outliers..self.cases.len() - outliers];
        let [first, .., last] = middle else { return 0 };
        let at = |case: &DamageCase| count(&case.sent_before[sender as usize]);
        at(last).saturating_sub(at(first)) * (self.cases.len() as u64 - 1)
            / (middle.len() as u64 - 1)
    }

    /// Whether the cases are at least this share of the sender's messages while they occur.
    pub(crate) fn affects(&self, share: Fraction, sender: Direction) -> bool {
        share.is_reached(self.count(), self.count() + self.valid_meanwhile(sender))
    }

    /// As [`Self::affects`]. A wire without directions is affected if either sender is.
    pub(crate) fn affects_wire(&self, share: Fraction, wire: Direction) -> bool {
        [Direction::Host, Direction::Device].into_iter().any(|it| self.affects(share, wire.or(it)))
    }

    /// The bytes of the first cases, to compare with the UART models.
    pub(crate) fn first_messages(&self) -> Vec<&'a [u8]> {
        let mut len = 0;
        let messages = self.cases.iter().map(|case| &case.message.bytes[..]);
        let is_needed = |bytes: &&[u8]| {
            len += bytes.len();
            len - bytes.len() < MAX_BYTES_COMPARED
        };
        messages.take_while(is_needed).collect()
    }

    pub(crate) fn bytes(&self) -> impl Iterator<Item = u8> {
        self.cases.iter().flat_map(|case| case.message.bytes.iter().copied())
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
    let is_secret = case.message.families.has_secret_fields()
        || may_hold_secret(received)
        || original.as_deref().is_some_and(may_hold_secret);
    (!is_secret).then(|| Example {
        n: case.message.n,
        received: received.clone(),
        intended: original.clone(),
    })
}
